"""Split delimited or aligned text into cells."""

import csv
import io
import itertools
import re
from collections.abc import Callable

from pydispatch import limits
from pydispatch.errors import CaseError

from .cells import is_number
from .headings import Vocabulary
from .sheet import HEAD_CELLS, HEAD_ROWS, MAX_CELLS, Sheet, count_numbers, find_end, find_start, is_comment

_DELIMITERS = "\t;|,"
_SAMPLE_CHARACTERS = 2**16
_DECLARED = re.compile(r"\"?sep=([^\w\s\"]|\t)\"?[,;\t]*\n", re.IGNORECASE)
# A bracketed unit of measure belongs to the heading before it.
_TOKEN = re.compile(r'"([^"]*)"|(\[[^\[\]]*\]|\S+(?: [(\[](?!\d)[^()\[\]]*[)\]])?)')
_TIMESTAMP = re.compile(r"\d+[-/.]\w+[-/.]\d+ \d\d?:\d\d")
_GAP = re.compile(r"\s{2,}|\t")


def split_text(text: str, vocabulary: Vocabulary | None) -> Sheet:
    """Split ``text`` at its delimiter. Without a ``vocabulary`` its rows need not be of one length."""
    limits.check_limit(text.count("\n") - HEAD_ROWS, limits.MAX_UNITS, "rows")
    if declared := _DECLARED.match(text):
        return split_at(text[declared.end() - 1 :], declared[1])
    sample = [line for line in text.lstrip()[:_SAMPLE_CHARACTERS].split("\n") if line.strip()][:HEAD_ROWS]
    delimiter = _find_delimiter(sample)
    return split_at(text, delimiter) if delimiter else _aligned(text, vocabulary)


def _find_delimiter(sample: list[str]) -> str | None:
    """The delimiter that sets the most numbers free, or ``None`` where spaces do that."""
    present = [mark for mark in _DELIMITERS if any(mark in line for line in sample)]
    if not present:
        return None
    splits = {mark: [_split_line(line, mark) for line in sample] for mark in present}
    counts = {mark: [count_numbers(row) for row in rows] for mark, rows in splits.items()}
    best = max(present, key=lambda mark: (sum(counts[mark]), sum(len(row) > 1 for row in splits[mark])))
    if _is_tight_header(sample[0], best) and len(set(map(len, splits[best]))) == 1:
        return best
    spaced = [count_numbers(_tokens(line)) for line in sample]
    if sum(spaced) > sum(counts[best]) and (not any(counts[best]) or _holds_spaced_numbers(splits[best])):
        return None
    return None if best == "," and _has_decimal_commas(sample, counts[best], spaced) else best


def _is_tight_header(line: str, delimiter: str) -> bool:
    """Whether the line is words with ``delimiter`` between them, and no spaces."""
    return len(line.split()) == 1 and all(cell[:1].isalpha() for cell in line.split(delimiter))


def _has_decimal_commas(sample: list[str], by_comma: list[int], by_space: list[int]) -> bool:
    """Whether the commas lie within spaced numbers, or below a header that has none."""
    first = next((index for index, count in enumerate(by_comma) if count), 0)
    if by_space[first] == len(sample[first].split()) > 1:
        return True
    return first > 0 and "," not in sample[first - 1] and sum(map(bool, by_space)) >= sum(map(bool, by_comma))


def _split_line(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells[:HEAD_CELLS]]


def _holds_spaced_numbers(rows: list[list[str]]) -> bool:
    words = (cell.split() for row in rows for cell in row if not is_number(cell))
    return any(
        is_number(left) and is_number(right) for cell in words for left, right in itertools.pairwise(cell)
    )


def split_at(text: str, delimiter: str) -> Sheet:
    """Split ``text`` at a delimiter that is known."""
    limits.check_limit(text.count(delimiter) + text.count("\n"), MAX_CELLS, "cells")
    source = itertools.chain(io.StringIO(text), ["\n", "\0"])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    lines = [1]
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            rows.append(cells if any(cells) else [])
            lines.append(reader.line_num + 1)
    except csv.Error:
        raise CaseError(f"row {lines[-1]}: a cell is too long, or a quotation mark is never closed") from None
    # An open quotation swallows all that follows it, the end mark included.
    if rows.pop() != ["\0"]:
        raise CaseError(f"row {lines[-2]}: a quotation mark is never closed")
    return Sheet(rows, lines, delimiter)


def _tokens(line: str) -> list[str]:
    if '"' not in line and "(" not in line and "[" not in line:
        return line.split()
    return [inside.strip() or bare for inside, bare in _TOKEN.findall(line)]


def _with_timestamps(cells: list[str]) -> list[str]:
    if len(cells) > 1 and _TIMESTAMP.match(stamp := " ".join(cells[:2])):
        return [stamp, *cells[2:]]
    return cells


def _aligned(text: str, vocabulary: Vocabulary | None) -> Sheet:
    if len(text) > 2 * MAX_CELLS:
        limits.check_limit(sum(1 for _ in re.finditer(r"\S+", text)), MAX_CELLS, "cells")
    lines = text.split("\n")
    numbers = range(1, len(lines) + 1)
    rows = list(map(_tokens, lines))
    # A date and its time of day are one cell, if they have one heading between them.
    top = [row for row in rows[:HEAD_ROWS] if row][:2]
    if len(top) == 2 and len(top[0]) == len(_with_timestamps(top[1])) < len(top[1]):
        return Sheet(list(map(_with_timestamps, rows)), numbers)
    if vocabulary is not None:
        start, headed = find_start(rows, vocabulary)
        end = find_end(rows, start, headed)
        below = (i for i in range(start + 1, end) if not is_comment(rows[i]))
        body = [start, *(i for i in below if any(map(is_number, rows[i])))]
        if len({len(rows[i]) for i in body}) > 1:
            split = _even_split([lines[i] for i in body], [numbers[i] for i in body])
            for i in range(start, end):
                if i == start or (rows[i] and not is_comment(rows[i])):
                    rows[i] = split(lines[i])
    return Sheet(rows, numbers)


def _even_split(lines: list[str], numbers: list[int]) -> Callable[[str], list[str]]:
    """A way to split that gives each line as many cells, though names hold spaces or cells are empty."""
    for split in (lambda line: _tokens(line.lstrip("#% ")), lambda line: _GAP.split(line.strip())):
        widths = {len(split(line)) for line in lines}
        if len(widths) == 1 and (widths != {1} or all(map(is_number, map(str.strip, lines[1:])))):
            return split
    spans = _column_spans(lines)
    if len(spans) < 2 or any(
        count_numbers(line.expandtabs()[span].split()) > 1 for line in lines for span in spans
    ):
        widths_found = [len(_tokens(line)) for line in lines]
        odd = next(i for i, width in enumerate(widths_found) if width != widths_found[0])
        raise CaseError(
            f"row {numbers[odd]} has {widths_found[odd]} cells where row {numbers[0]} has {widths_found[0]}, "
            "and the columns are not aligned; write NA in an empty cell, and quote a name that holds spaces"
        )
    return lambda line: [line.expandtabs()[span].strip() for span in spans]


def _column_spans(lines: list[str]) -> list[slice]:
    """The stretches between the gutters, two or more spaces wide, that run down all ``lines``."""
    ink = bytearray(max(len(line.expandtabs()) for line in lines))
    for line in lines:
        for word in re.finditer(r"\S+", line.expandtabs()):
            ink[word.start() : word.end()] = b"x" * len(word[0])
    spans = [slice(*stretch.span()) for stretch in re.finditer(rb"x+(?:\0x+)*", ink)]
    limits.check_limit(len(spans) * len(lines), MAX_CELLS, "cells")
    return spans
