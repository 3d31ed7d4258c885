"""The field that each column of a table holds, and refusals that say how to change it."""

import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import quoted
from pydispatch.files.formats.explanation import SKIPPED, ColumnUse, explain_columns
from pydispatch.files.formats.headings import Vocabulary, meaning, parse_heading
from pydispatch.files.formats.source import Note, listed
from pydispatch.model.values import Floats

from .table import Table

SKIP = "skip"
# What the user calls some columns, or all of them in order.
Columns = str | Iterable[str | None] | Mapping[str, Any]
# For some columns, the name that `columns` would give each. A column of None is the user's to fill in.
Choice = Mapping[int | None, str]


class Fields:
    """The columns that are read, those that the user named or skipped, and those that are set aside."""

    def __init__(self, table: Table, prefix: str = "") -> None:
        self.table = table
        # What stands before "column" in the flag that names this table's columns, such as "bus-".
        self._prefix = prefix
        self.of: dict[int, str] = {}
        # What the user called each column, perhaps with a unit of measure.
        self.named: dict[int, str] = {}
        self.in_order = False
        self.letters: dict[str, int] = {}
        self._aside: dict[int, str] = {}
        # For each rule that cannot be read as it stands: why, and the name that would read it, if any.
        self.unread_rules: dict[int, tuple[str, str]] = {}
        self._conversions: dict[int, str] = {}

    def __contains__(self, field: str) -> bool:
        return field in self.of.values()

    def columns(self, field: str) -> list[int]:
        """The columns that hold ``field``."""
        return [column for column, held in self.of.items() if held == field]

    def column(self, field: str) -> int:
        """The column that holds ``field``."""
        return self.columns(field)[0]

    def place(self, field: str) -> str:
        """The column of ``field`` in words."""
        return self.table.column_place(self.column(field))

    def word(self, field: str) -> str:
        """The bare word that heads ``field``."""
        return self.table.word(self.column(field))

    def is_named(self, field: str) -> bool:
        """Whether the user said which column holds ``field``."""
        return any(column in self.named for column in self.columns(field))

    def told_measure(self, field: str) -> str:
        """The unit of measure that the user gave ``field``, if any."""
        return parse_heading(self.named.get(self.column(field), "")).measure

    def measure(self, field: str) -> str:
        """The unit of measure of ``field``: the user's, or else the heading's."""
        return self.told_measure(field) or parse_heading(self.table.header[self.column(field)]).measure

    def numbers(self, field: str, *, infinite: bool = False) -> Floats:
        """The numbers of ``field`` as they are written, with NaN for blank cells."""
        return self.table.numbers(self.column(field), infinite=infinite)

    def filled(self, field: str, values: Floats, default: float, spelt: str = "") -> Floats:
        """The numbers of ``field`` with ``default`` in the blank cells, which a note then points to."""
        if not (blank := np.isnan(values)).any():
            return values
        row = self.table.row_place(int(np.isnan(self.numbers(field, infinite=True)).argmax()))
        self.table.notes.append(
            f"{field} is read as {spelt or f'{default:g}'} where it has no value, as in {row}"
        )
        return np.where(blank, default, values)

    def note_conversion(self, field: str, conversion: str) -> None:
        """Record what is done to the numbers of ``field``."""
        self._conversions |= dict.fromkeys(self.columns(field), conversion)

    def cannot_read(self, column: int, reason: str, name: str = "") -> None:
        """Set aside a rule. Unless it binds no unit, the table is refused until it is named or skipped."""
        self.set_aside(column)
        self.unread_rules[column] = reason, name

    def set_aside(self, column: int, reason: str = "") -> None:
        """Leave out a column that is understood."""
        self.of.pop(column, None)
        self._aside[column] = reason

    def drop(self, *fields: str, reason: str = "") -> None:
        """Set aside whichever of ``fields`` the table has."""
        for column in (column for field in fields for column in self.columns(field)):
            self.set_aside(column, reason)

    def unknown(self) -> list[int]:
        """The columns that are not understood."""
        known = {*self.of, *self.named, *self._aside}
        return [c for c in range(len(self.table.header)) if c not in known and not self._is_index(c)]

    def _is_index(self, column: int) -> bool:
        return self.table.word(column) in ("", "unnamed0", "index") and self.table.counts_rows(column)

    def note_ignored(self) -> None:
        """Warn of every column that was left out without the user's word."""
        place, notes = self.table.column_place, self.table.notes
        plain = sorted([*self.unknown(), *(column for column, reason in self._aside.items() if not reason)])
        if plain:
            text = f"ignored {listed(list(map(place, plain)))}"
            notes.append(Note(text, f"ignored {len(plain)} columns" * (len(plain) > 5)))
        for column, why in ((column, why) for column, why in self._aside.items() if why):
            notes.append(Note(f"ignored {place(column)}, since {why}", f"ignored {place(column)}"))
        explain_columns(map(self._use, range(len(self.table.header))))

    def _use(self, column: int) -> ColumnUse:
        heading = self.table.header[column] or f"column {column + 1}"
        if column in self.of:
            return ColumnUse(heading, self.of[column], self._conversions.get(column, ""))
        why = "as asked" if column in self.named else self._aside.get(column, "not understood")
        return ColumnUse(heading, SKIPPED, why or self._conversions.get(column, "not needed"))

    def refusal(self, problem: str, *choices: tuple[str, Choice]) -> CaseError:
        """An error that lists what is not understood, and ends with the flags for each of ``choices``."""
        header = self.table.header
        unknown = listed([quoted(header[c]) if header[c] else f"column {c + 1}" for c in self.unknown()], 60)
        offers = "".join(f"\n  {condition}:\n    {self.flags(choice)}" for condition, choice in choices)
        missed = f" (not understood: {unknown})" if unknown else ""
        keyword = f"{self._prefix.replace('-', '_')}columns="
        return CaseError(f"{problem}{missed}. Name the columns ({keyword} in Python).{offers}")

    def flags(self, choice: Choice) -> str:
        """The flags that make ``choice``."""
        if self.in_order and None not in choice:
            return self.flag_in_order(choice)
        handles = {column: "HEADING" if column is None else self.table.handle(column) for column in choice}
        words = (shell_word(f"{name}={handles[column]}") for column, name in choice.items())
        return " ".join(f"--{self._prefix}column {word}" for word in words)

    def flag_in_order(self, choice: Choice) -> str:
        """The flag that names every column, as it is read now but for ``choice``."""
        names: dict[int | None, str] = {**self.of, **self.named, **choice}  # type: ignore[dict-item]
        return "--columns " + shell_word(",".join(names.get(c, SKIP) for c in range(len(self.table.header))))


def name_pairs(columns: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Each name with each heading that the user gave it."""
    return [
        (str(name).strip(), heading)
        for name, given in columns.items()
        for heading in (given if isinstance(given, list | tuple | set) else [given])
    ]


def with_named(words: Vocabulary, columns: Columns | None) -> Vocabulary:
    """The words by which a header is found: the usual ones, and the headings that ``columns`` names."""
    pairs = name_pairs(columns) if isinstance(columns, Mapping) else []
    named = {parse_heading(str(heading)).word: meaning(name, words) or SKIP for name, heading in pairs}
    return {**words, **{word: field for word, field in named.items() if word and not word.isdigit()}}


def named_columns(table: Table, columns: Mapping[str, Any] | None) -> dict[int, str]:
    """The name that the user gave each column."""
    named: dict[int, str] = {}
    for name, heading in name_pairs(columns or {}):
        if named.setdefault(table.find(heading), name) != name:
            raise CaseError(f"columns names the column {quoted(str(heading))} twice")
    return named


def skipping(columns: Iterable[int]) -> dict[int | None, str]:
    """The choice to leave these columns out."""
    return dict.fromkeys(columns, SKIP)


def shell_word(text: str) -> str:
    """``text`` as one argument. Double quotes also work on Windows, but a POSIX shell expands within them."""
    word = shlex.quote(text)
    return word if word == text or re.search(r'["$`\\!]', text) else f'"{text}"'
