"""A table's header and columns, with the place of each cell for messages."""

import itertools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydispatch import limits
from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import (
    BadCell,
    Cell,
    NumberReader,
    cell_text,
    is_blank,
    is_number,
    quoted,
    unguard_formula,
)
from pydispatch.files.formats.headings import parse_heading
from pydispatch.files.formats.sheet import HEAD_ROWS, Row
from pydispatch.files.formats.source import Notes, listed
from pydispatch.model.values import Floats, Indices

from .vocabulary import NAME_WORDS

# A column of a large plain file is an array of numbers from the start.
Column = Row | Floats


class Table:
    """Columns of cells under a ``header``, whose headings are all "" if the file has none."""

    def __init__(
        self,
        header: list[str],
        columns: Sequence[Column],
        lines: Sequence[int],
        notes: Notes,
        delimiter: str = "",
        turned: bool = False,
    ) -> None:
        self.header = header
        self.columns = list(columns)
        self.lines = lines
        self.notes = notes
        self.delimiter = delimiter
        self._row, self._column = ("column", "row") if turned else ("row", "column")
        written = [column for column in columns if not isinstance(column, np.ndarray)]
        self.reader = NumberReader(written, notes, semicolons=delimiter == ";")

    def __len__(self) -> int:
        """The number of rows."""
        return len(self.lines)

    def column_place(self, column: int) -> str:
        """The column in words."""
        return f"{self._column} {quoted(self.header[column]) if self.header[column] else column + 1}"

    def row_place(self, *rows: int) -> str:
        """Some rows in words."""
        return f"{self._row}{'s' * (len(rows) > 1)} {', '.join(str(self.lines[row]) for row in rows)}"

    def error(self, row: int, column: int, problem: object) -> CaseError:
        """An error about one cell."""
        return CaseError(f"{self.row_place(row)}, {self.column_place(column)}: {problem}")

    def word(self, column: int) -> str:
        """The bare word of the column's heading."""
        return parse_heading(self.header[column]).word

    def find(self, heading: object) -> int:
        """The column that a user names: by its heading, or else by its place counted from 1."""
        text = cell_text(heading) if isinstance(heading, float) else str(heading).strip()
        for fold in (str, _folded, lambda name: _folded(name.partition(" (")[0])):
            found = [column for column, name in enumerate(self.header) if name and fold(name) == fold(text)]
            if len(found) > 1:
                raise CaseError(f"several columns are headed {quoted(text)}; give the number of one instead")
            if found:
                return found[0]
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.header):
            return int(text) - 1
        headings = listed([quoted(name) for name in self.header if name], 60) or "missing, so give its number"
        raise CaseError(f"no column is headed {quoted(text)}; the headings are {headings}")

    def handle(self, column: int) -> str:
        """The text by which `find` finds the column."""
        heading = self.header[column]
        usable = heading.isprintable() and self.header.count(heading) == 1
        return heading if heading and usable else str(column + 1)

    def keep(self, rows: Indices) -> None:
        """Leave out all but these rows."""
        places = rows.tolist()
        self.columns = [
            column[rows] if isinstance(column, np.ndarray) else [column[row] for row in places]
            for column in self.columns
        ]
        self.lines = [self.lines[row] for row in places]

    def remove(self, *headings: str) -> None:
        """Leave out whichever of these columns the table has."""
        kept = [column for column, heading in enumerate(self.header) if heading not in headings]
        self.header, self.columns = [self.header[c] for c in kept], [self.columns[c] for c in kept]

    def headings(self) -> list[str]:
        """The header as text."""
        return list(map(unguard_formula, self.header))

    def cells(self, column: int, most: int | None = None) -> Row:
        """The column's cells, or the first of them."""
        cells = self.columns[column] if most is None else self.columns[column][:most]
        return cells.tolist() if isinstance(cells, np.ndarray) else cells

    def holds_numbers(self, column: int) -> bool:
        """Whether most of the first cells that have a value are numbers, or infinite."""
        filled = [cell for cell in self.cells(column, HEAD_ROWS) if not is_blank(cell)]
        return 2 * sum(is_number(cell) or cell in ("inf", "Inf") for cell in filled) > len(filled)

    def refuse(self, bad: NDArray[np.bool_], column: int, problem: str) -> None:
        """Raise for the first row that ``bad`` marks."""
        if bad.any():
            raise self.error(int(bad.argmax()), column, problem)

    def texts(self, column: int) -> list[str]:
        """The column as text."""
        cells: Any = self.cells(column)
        try:
            guarded = "'" in "".join(cells)
        except TypeError:
            cells, guarded = map(cell_text, cells), True
        return list(map(unguard_formula, cells) if guarded else cells)

    def labels(self, column: int) -> list[str]:
        """The column as names, in which 7.0 is 7."""
        return [
            text[:-2] if text[-2:] == ".0" and text[:-2].isdigit() else text for text in self.texts(column)
        ]

    def numbers(self, column: int, *, infinite: bool = False) -> Floats:
        """The column as numbers, with NaN for blank cells."""
        cells = self.columns[column]
        values = cells if isinstance(cells, np.ndarray) else self._read(cells, column)
        if not infinite:
            problem = f"it must be a finite number, at most {limits.MAX_MAGNITUDE:g} in size"
            self.refuse(np.abs(values) > limits.MAX_MAGNITUDE, column, problem)
        return values

    def _read(self, cells: Row, column: int) -> Floats:
        values = self.reader.plain(cells)
        if None in cells:
            self.notes.append(
                f"{self.row_place(cells.index(None))} is short, so its last cells are read as empty"
            )
        if values is None:
            values = np.array([self._number(cell, row, column) for row, cell in enumerate(cells)])
        return values

    def _number(self, cell: Cell, row: int, column: int) -> float:
        try:
            return self.reader.number(cell)
        except BadCell as problem:
            raise self.error(row, column, problem) from None

    def counts_rows(self, column: int) -> bool:
        """Whether the column only numbers the rows, as a saved data frame's first does."""
        first = cell_text(self.cells(column, 1)[0])
        return first in ("0", "1") and counts_from(self.texts(column), int(first))

    def name_columns(self) -> list[int]:
        """The columns that could name the units, best first. A first column of text needs no heading."""
        rank = {word: place for place, word in enumerate(NAME_WORDS)}
        found = [column for column in range(len(self.header)) if self.word(column) in rank]
        found.sort(key=lambda column: rank[self.word(column)])
        if self.word(0) in ("", "unnamed0") and not any(is_number(c) or is_blank(c) for c in self.cells(0)):
            found.append(0)
        return found


def counts_from(texts: Sequence[str], first: int) -> bool:
    """Whether the texts are the whole numbers from ``first`` up."""
    return all(map(operator.eq, texts, map(str, itertools.count(first))))


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())
