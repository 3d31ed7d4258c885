"""Read the cells of an xlsx workbook."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from pydispatch import limits
from pydispatch._extras import require
from pydispatch.errors import CaseError, DispatchError

from .cells import Cell
from .headings import Vocabulary
from .sheet import HEAD_ROWS, MAX_CELLS, Sheet, count_known, count_numbers, head
from .source import Note, Notes, SheetOf, listed

EXCEL_ROWS = 2**20
EXCEL_COLUMNS = 2**14

_UNCALCULATED = re.compile(rb"fullCalcOnLoad=.(?:1|true)")
_MERGED = re.compile(rb"mergeCell ref=.([A-Z]+\d+:[A-Z]+\d+)")


def read_workbook(data: bytes, vocabulary: Vocabulary, notes: Notes) -> Sheet:
    """Read the sheet that was chosen, or else the first visible one that has the most known headings."""
    with _library_errors():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile stops at a member's declared size, so a false one gains nothing.
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_limit(unpacked, limits.MAX_FILE_BYTES, "bytes when unpacked")
        sheets = _candidates(data)
        tops = {sheet.title: head(_rows(sheet, HEAD_ROWS)) for sheet in sheets}
        known = {
            title: max(count_known(row, vocabulary) for row in top.values())
            for title, top in tops.items()
            if top
        }
        if not known:
            raise CaseError("it is empty")
        title = max(known, key=known.__getitem__)
        chosen = next(sheet for sheet in sheets if sheet.title == title)
        rows = _rows(chosen, None)
        if any(isinstance(cell, str) and cell.startswith("=") for row in rows for cell in row):
            rows = _with_results(rows, _open(data, values=True)[title], _never_calculated(data))
        _fill_merged(rows, chosen)
    if sum(count > 1 or count == known[title] for count in known.values()) > 1:
        advice = f"--sheet NAME, or FILE#NAME for any table, chooses among {listed(list(map(repr, known)))}"
        read = f"of its {len(known)} sheets, only {title!r} is read"
        notes.append(Note(f"{read}; {advice}", read, context=f"sheet {title!r} ({advice})"))
    return Sheet(rows, range(1, len(rows) + 1))


def _candidates(data: bytes) -> list[Any]:
    sheets = _open(data, values=False).worksheets
    if not isinstance(data, SheetOf):
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if found := [sheet for sheet in sheets if sheet.title.casefold() == data.title_chosen.casefold()]:
        return found
    titles = listed([repr(sheet.title) for sheet in sheets])
    raise CaseError(f"it has no sheet {data.title_chosen!r}; its sheets are {titles}")


@contextlib.contextmanager
def _library_errors() -> Iterator[None]:
    """openpyxl reports a damaged file by whatever error its parsers meet, and warns about styles."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except DispatchError:
        raise
    except Exception as error:
        raise CaseError(
            f"it is not an xlsx workbook, or is damaged ({error}); save it as xlsx or CSV"
        ) from None


def _open(data: bytes, *, values: bool) -> Any:
    openpyxl = require("openpyxl", "reading an xlsx file")
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _raw_rows(sheet: Any, last: int | None) -> Iterator[Any]:
    # Some writers declare a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    cells = 0
    for line, row in enumerate(sheet.iter_rows(max_row=last), 1):
        cells += len(row)
        limits.check_limit(line, EXCEL_ROWS, "rows")
        limits.check_limit(cells, MAX_CELLS, "cells")
        yield row


def _rows(sheet: Any, last: int | None) -> list[list[Cell]]:
    rows = ([_cell(cell.value) for cell in row] for row in _raw_rows(sheet, last))
    return [row if row.count("") < len(row) else [] for row in rows]


def _never_calculated(data: bytes) -> bool:
    """Whether the workbook asks to be calculated when it is opened, as those that programs write do."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        return any(_UNCALCULATED.search(archive.read(name)) for name in parts)


def _with_results(rows: list[list[Cell]], sheet: Any, never_calculated: bool) -> list[list[Cell]]:
    """Put each formula's saved result in its place. One never calculated stays, and is no number."""

    def result(written: Cell, saved: Any) -> Cell:
        # XlsxWriter saves 0 in place of a result.
        if never_calculated and saved.value == 0:
            return written
        return written if saved.value is None and saved.data_type not in ("s", "str") else _cell(saved.value)

    results = (list(map(result, *pair)) for pair in zip(rows, _raw_rows(sheet, None), strict=True))
    return [row if row.count("") < len(row) else [] for row in results]


def _fill_merged(rows: list[list[Cell]], sheet: Any) -> None:
    """Give the value of merged cells to each row of data that they span. Only a number spreads sideways."""
    bounds = require("openpyxl", "reading an xlsx file").utils.range_boundaries
    # A sheet that is only read does not list its merged cells.
    with sheet._get_source() as source:
        ranges = _MERGED.findall(source.read())
    cells = 0
    for left, top, right, bottom in (bounds(text.decode()) for text in ranges):
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        value = rows[top - 1][left - 1]
        right = right if isinstance(value, float) else left
        for row in rows[top - 1 : bottom]:
            cells += right
            limits.check_limit(cells, MAX_CELLS, "cells")
            if count_numbers(row):
                row += [""] * (right - len(row))
                row[left - 1 : right] = [value] * (right - left + 1)


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value)
    # An array formula comes as an object that holds its text.
    return "" if value is None else str(getattr(value, "text", value)).strip()
