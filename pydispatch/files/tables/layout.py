"""Find the table in a file: below its titles, above its totals or another table, or lying on its side."""

import itertools
import re
from collections.abc import Container

from pydispatch import limits
from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import Cell, cell_text, is_blank, quoted
from pydispatch.files.formats.delimited import split_text
from pydispatch.files.formats.headings import Vocabulary, foreign_measure, meaning, parse_heading
from pydispatch.files.formats.sheet import (
    HEAD_CELLS,
    MAX_CELLS,
    Row,
    Sheet,
    count_filled,
    count_numbers,
    find_start,
    head,
    is_comment,
    trimmed,
)
from pydispatch.files.formats.source import WORKBOOK_MARK, Notes, decode
from pydispatch.files.formats.workbook import read_workbook

from .table import Table

_MEASURE = re.compile(r"[(\[].*[)\]]|[-=:+\s]*|1/[a-z]+|\D*[$€£/]\D*2?\D*|[kmg]?wh?|p\.?u\.?", re.IGNORECASE)
_TOTALS = frozenset(("total", "totals", "sum", "grandtotal", "soma", "summe"))


def read_sheet(
    data: bytes, vocabulary: Vocabulary | None, notes: Notes, encoding: str | None = None
) -> Sheet:
    """Split a file into cells. Its contents tell its format, since file names often mislead."""
    if data.startswith(WORKBOOK_MARK):
        return read_workbook(data, vocabulary or {}, notes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise CaseError("it is an old .xls workbook, or has a password; save it as plain xlsx or CSV")
    return split_text(decode(data, notes, encoding), vocabulary)


def upright(sheet: Sheet, vocabulary: Vocabulary, field: str, notes: Notes) -> Sheet:
    """Turn a sheet in which the heading of ``field`` starts a row of numbers, and heads no column."""
    rows = [trimmed(row) for row in head(sheet.rows).values()]
    headed = [
        row for row in rows if any(meaning(cell_text(c), vocabulary) == field for c in row[:HEAD_CELLS])
    ]
    starts = all(meaning(cell_text(row[0]), vocabulary) == field and count_numbers(row) for row in headed)
    if not headed or not starts or count_numbers(headed[0]) < 2:
        return sheet
    kept = []
    for line, row in zip(sheet.lines, sheet.rows, strict=False):
        named = count_numbers(row) and meaning(cell_text(trimmed(row)[0]), vocabulary)
        if (named or 2 * len(trimmed(row)) > len(headed[0])) and not is_comment(row):
            kept.append(row)
        elif count_numbers(row):
            notes.append(f"row {line} is not read as data")
    return turned(kept, sheet.delimiter)


def turned(rows: list[Row], delimiter: str) -> Sheet:
    """The sheet whose rows are the columns of ``rows``."""
    limits.check_limit(len(rows) * max(map(len, rows), default=0), MAX_CELLS, "cells")
    columns = [
        list(cells) if any(cell != "" for cell in cells) else []
        for cells in itertools.zip_longest(*rows, fillvalue="")
    ]
    return Sheet(columns, range(1, len(columns) + 1), delimiter, turned=True)


def find_table(
    sheet: Sheet, vocabulary: Vocabulary, notes: Notes, *, gaps: bool = False, names: Container[Cell] = ()
) -> Table:
    """The table in a sheet, without titles, comments or totals.

    ``gaps`` keeps its empty rows. A row that starts with one of ``names`` is data, whatever it looks like.
    """
    start, headed = find_start(sheet.rows, vocabulary)
    body = [index for index in range(start + headed, len(sheet.rows)) if sheet.rows[index]]
    header = list(map(cell_text, sheet.rows[start])) if headed else []
    if headed:
        body = [index for index in body if sheet.rows[index] != sheet.rows[start]]
        while body and _is_measures(sheet.rows[body[0]]):
            header = _with_measures(header, sheet.rows[body.pop(0)])
    elif (gaps and start) or any(count_numbers(row) for row in sheet.rows[:start]):
        notes.append(f"the data is read from row {sheet.lines[start]} on")
    body = _without_footer(_without_comments(body, sheet, names, notes), sheet, names, notes)
    if not body:
        raise CaseError("it has no rows of data")
    empty = [""] * len(sheet.rows[body[0]])
    if gaps:
        body = sorted(body + [index for index in range(start, body[-1]) if not sheet.rows[index]])
    rows, lines = [sheet.rows[index] or empty for index in body], [sheet.lines[index] for index in body]
    header, columns = _columns(header, rows, lines)
    if not columns:
        raise CaseError("it is empty")
    return Table(*_stacked(header, columns, lines), notes, sheet.delimiter, sheet.turned)


def _stacked(
    header: list[str], columns: list[Row], lines: list[int]
) -> tuple[list[str], list[Row], list[int]]:
    """Join the parts of a table that is printed in blocks side by side, each under the same headings."""
    width = header.index(header[0], 1) if header[0] and header[0] in header[1:] else 0
    if width < 2 or header != header[:width] * (len(header) // width):
        return header, columns, lines
    rows = [
        (line, row)
        for start in range(0, len(header), width)
        for line, *row in zip(lines, *columns[start : start + width], strict=True)
        if not all(map(is_blank, row))
    ]
    labels = [cell_text(row[0]) for _, row in rows]
    if len(set(labels)) < len(labels) or not rows:
        return header, columns, lines
    if all(label.isdecimal() and len(label) < 9 for label in labels):
        rows.sort(key=lambda entry: int(cell_text(entry[1][0])))
    return header[:width], list(zip(*(row for _, row in rows), strict=True)), [line for line, _ in rows]


def first_row_table(sheet: Sheet, notes: Notes) -> Table:
    """The table of a file that a program wrote, whose first row is its header."""
    body = [index for index, row in enumerate(sheet.rows) if row]
    if len(body) < 2:
        raise CaseError("it has no rows of data")
    header, lines = list(map(cell_text, sheet.rows[body.pop(0)])), [sheet.lines[index] for index in body]
    return Table(
        *_columns(header, [sheet.rows[index] for index in body], lines), lines, notes, sheet.delimiter
    )


def _is_measures(row: Row) -> bool:
    """Whether the row holds units of measure, or a ruled line."""
    texts = [cell_text(cell)[:100] for cell in row[:HEAD_CELLS] if not is_blank(cell)]
    if not texts:
        return row[0] == "" and "-" in row
    measures = sum(bool(_MEASURE.fullmatch(text) or foreign_measure(f"({text})")) for text in texts)
    return not count_numbers(row) and 2 * measures > len(texts)


def _with_measures(header: list[str], row: Row) -> list[str]:
    measures = (cell_text(cell).strip("()[]-=:+ ") for cell in row)
    pairs = itertools.zip_longest(header, measures, fillvalue="")
    return [f"{text} ({measure})" if measure else text for text, measure in pairs]


def _without_comments(body: list[int], sheet: Sheet, names: Container[Cell], notes: Notes) -> list[int]:
    comments = {
        index for index in body if is_comment(sheet.rows[index]) and sheet.rows[index][0] not in names
    }
    if numeric := [index for index in comments if count_numbers(sheet.rows[index]) > 1]:
        notes.append(f"row {sheet.lines[min(numeric)]} is read as a comment")
    return [index for index in body if index not in comments]


def _without_footer(body: list[int], sheet: Sheet, names: Container[Cell], notes: Notes) -> list[int]:
    while len(body) > 1 and sheet.rows[body[-1]][0] not in names:
        row, first = sheet.rows[body[-1]], sheet.rows[body[0]]
        label = next((cell for cell in row if cell != ""), "")
        lone_text = count_filled(row) == 1 and not (is_blank(label) or cell_text(label)[0].isdigit())
        remark = lone_text and not count_numbers(row) and (len(row) < len(first) or count_numbers(first) > 2)
        if not (remark or is_total(label)):
            break
        notes.append(f"row {sheet.lines[body.pop()]} ({quoted(label)}) is not read as data")
    return body


def is_total(label: Cell) -> bool:
    """Whether a row that starts with ``label`` adds up the others."""
    return parse_heading(cell_text(label)).word in _TOTALS


def _columns(header: list[str], rows: list[Row], lines: list[int]) -> tuple[list[str], list[Row]]:
    """Turn rows into columns. A cell past the last heading means that its row has slipped."""
    width = max(map(len, (header, *rows)))
    limits.check_limit(width * len(rows), MAX_CELLS, "cells")
    columns: list[Row] = list(itertools.zip_longest(*rows))
    columns += [(None,) * len(rows)] * (width - len(columns))
    for column in columns[len(header or rows[0]) :]:
        for row, cell in enumerate(column):
            if cell not in ("", None):
                raise CaseError(
                    f"row {lines[row]}: {quoted(cell)} lies past the last column; "
                    "look for a stray delimiter, or a decimal comma in a file delimited by commas"
                )
    header = header + [""] * (width - len(header))
    kept = [
        i for i, column in enumerate(columns) if header[i] or any(cell not in ("", None) for cell in column)
    ]
    return [header[i] for i in kept], [columns[i] for i in kept]
