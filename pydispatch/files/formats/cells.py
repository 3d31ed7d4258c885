"""Numbers as people spell them in the cells of a table."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pydispatch.model.values import Floats

from .source import Notes

# None stands where a row ends before the header does.
Cell = str | float | None

_NO_VALUE = frozenset(("", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "none", "null"))
_SPELLINGS = str.maketrans("−–‐’", "---'")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_TIMES_TEN = re.compile(r" ?[x×*·] ?10\^|(?<=\d)d(?=[+-]?\d)")
_WRAPPED = re.compile(r"=\"(.*)\"|'(.*)|[$€£] ?(.*)|(.*?) ?[$€£]")
# A spreadsheet runs a cell that starts with one of these signs, unless an apostrophe comes first. Where its
# delimiter is not the comma, a cell may start in the middle of ours.
_FORMULA = r"(?:^|(?<=[;\t\r\n])){}(?='*+[\s\"]*+[=+@-])"
_UNGUARDED, _GUARDED = re.compile(_FORMULA.format("")), re.compile(_FORMULA.format("'"))
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|\d+)"
    fraction = r"\.\d*" if mark == "." else r",\d+"
    return re.compile(rf"[+-]?(?:{whole}(?:{fraction})?|[{mark}]\d+)(?:e[+-]?\d+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class BadCell(Exception):
    """What is wrong with a cell, for the caller that knows its place to report."""


def cell_text(cell: Cell) -> str:
    """The cell as text; a spreadsheet's whole number has no decimals."""
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else cell or ""


def guard_formula(text: str) -> str:
    """``text`` in a form that a spreadsheet will not run."""
    return _UNGUARDED.sub("'", text)


def unguard_formula(text: str) -> str:
    """Undo `guard_formula`."""
    return _GUARDED.sub("", text) if "'" in text else text


def csv_cell(text: str) -> str:
    """``text`` as it is written in a CSV file: guarded, and quoted if it could be split."""
    text = guard_formula(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def quoted(cell: Cell) -> str:
    """The cell as it is shown in a message."""
    text = cell_text(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def is_blank(cell: Cell) -> bool:
    """Whether the cell is empty or says that there is no value."""
    return math.isnan(cell) if isinstance(cell, float) else (cell or "").lower() in _NO_VALUE


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return bool(_marks(_normal(cell))) if isinstance(cell, str) else not is_blank(cell)


def _normal(text: str) -> str:
    if not text.isascii():
        # Folding a superscript would turn 10² into 102.
        folded = (c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in text)
        text = "".join(folded).translate(_SPELLINGS)
    text = text.lower()
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[wrapped.lastindex or 0]
    return _TIMES_TEN.sub("e", text)


def _marks(text: str) -> list[str]:
    """The decimal marks with which ``text`` is a number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]


def _joined(cells: Sequence[Any]) -> str:
    """The cells that are text, one on each line. Those of a text file usually all are."""
    try:
        return "\n".join(cells)
    except TypeError:
        return "\n".join([cell for cell in cells if isinstance(cell, str)])


class NumberReader:
    """Reads the numbers of one table. Whether 1,250 is above a thousand depends on its other cells."""

    def __init__(self, groups: Iterable[Sequence[Cell]], notes: Notes, *, semicolons: bool = False) -> None:
        self._groups = groups
        self._notes = notes
        self._semicolons = semicolons
        self._noted = False

    def plain(self, cells: Sequence[Cell]) -> Floats | None:
        """Read ``cells`` all at once, or return ``None`` if any needs a closer look."""
        text = _joined(cells)
        if "_" in text or None in cells or ("." in text and self._points_may_group_thousands):
            return None
        if "," in text and self.shown_marks == {","}:
            cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
        try:
            return np.array(cells, dtype=np.float64)
        except ValueError:
            return None

    def number(self, cell: Cell) -> float:
        """Read one cell; a blank one is NaN."""
        if isinstance(cell, float):
            return cell
        if cell is None or is_blank(cell):
            return math.nan
        text = _normal(cell)
        if text.lstrip("+-") in ("inf", "infinity", "∞"):
            return -math.inf if text[0] == "-" else math.inf
        marks = _marks(text)
        if not marks:
            advice = "; if it is a formula, calculate and save it in a spreadsheet" * text.startswith("=")
            raise BadCell(f"{quoted(cell)} is not a number{advice}")
        doubt = _AMBIGUOUS.fullmatch(text)
        mark = self._settle(text, doubt[1]) if doubt else marks[0]
        return float(re.sub(rf"[^\de+{mark}-]", "", text).replace(",", "."))

    def _settle(self, text: str, sign: str) -> str:
        """The decimal mark of ``text``, whose ``sign`` could be that mark or could separate thousands."""
        shown = self.shown_marks
        small, large = text.replace(sign, "."), text.replace(sign, "")
        if len(shown) == 2 or (not shown and sign == ","):
            raise BadCell(
                f"{text!r} could be {small} or {large}, and the other cells do not settle it; "
                "use one decimal mark throughout and no thousands separator"
            )
        mark = next(iter(shown), ".")
        if (mark != sign or (not shown and self._semicolons)) and not self._noted:
            self._noted = True
            self._notes.append(f"numbers such as {text!r} are read as {small if mark == sign else large}")
        return mark

    @cached_property
    def _texts(self) -> list[str]:
        return list(map(_joined, self._groups))

    @cached_property
    def shown_marks(self) -> set[str]:
        """The decimal marks that some cell can only be read with."""
        return set(filter(self._shows, _NUMBER))

    def _shows(self, mark: str) -> bool:
        cells = (cell for text in self._texts if mark in text for cell in text.split("\n"))
        return any(mark in cell and _marks(_normal(cell)) == [mark] for cell in cells)

    @cached_property
    def _points_may_group_thousands(self) -> bool:
        if self._semicolons and not self.shown_marks:
            return True
        return any("," in text for text in self._texts) and "," in self.shown_marks
