"""Columns of yes and no, and the rows that are left out of a fleet."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from pydispatch.files.formats.cells import cell_text, is_blank, is_number, quoted
from pydispatch.files.formats.source import Note, listed
from pydispatch.model.values import Flags

from .fields import Choice, Fields, skipping
from .table import Table

_YES = "1 true t yes y on ok wahr vrai verdadero verdadeiro sim si oui ja"
_NO = "0 false f no n off falsch faux falso não nao non nein"
_IN = "in inservice online active available enabled operating operational op existing running up standby sb"
_OUT = (
    "out outofservice oos os offline inactive unavailable disabled retired re decommissioned mothballed "
    "closed shutdown outage maintenance down planned proposed cancelled construction underconstruction"
)
_FLAGS = dict.fromkeys(f"{_YES} {_IN}".split(), True) | dict.fromkeys(f"{_NO} {_OUT}".split(), False)
_NOT_A_GENERATOR = re.compile(r"storage|battery|bess|pumped.?hydro|phs|sync.*cond", re.IGNORECASE)
_RENEWABLE = re.compile(r"wind|solar|pv$|csp|hydro$|ror$|run.of.river", re.IGNORECASE)
_RENEWABLES: ContextVar[list[str] | None] = ContextVar("renewables", default=None)
FULLY_AVAILABLE = "renewables are taken as fully available, unless --available gives their series"


@contextmanager
def listing_renewables(wanted: bool) -> Iterator[list[str]]:
    """If ``wanted``, collect the renewables that the block reads, in place of a warning about them."""
    found: list[str] = []
    token = _RENEWABLES.set(found if wanted else None)
    try:
        yield found
    finally:
        _RENEWABLES.reset(token)


def flag_of(text: str) -> bool | None:
    """Whether a cell says yes or no; ``None`` if it says neither."""
    return _FLAGS.get(re.sub(r"[\s_-](?!\d)|[.,]0+$", "", text.lower()))


def holds_flags(table: Table, column: int) -> bool:
    """Whether the column has values, and each is a yes or a no."""
    return {flag_of(text) for text in set(table.texts(column)) if not is_blank(text)} in (
        {True},
        {False},
        {True, False},
    )


def flags(table: Table, column: int, blank: bool) -> Flags:
    """A column of yes and no, in which a blank cell means ``blank``."""
    texts = table.texts(column)
    meanings = {text: blank if is_blank(text) else flag_of(text) for text in dict.fromkeys(texts)}
    for text in (text for text, meant in meanings.items() if meant is None):
        raise table.error(texts.index(text), column, f"{quoted(text)} is neither true nor false")
    return np.array([meanings[text] for text in texts], dtype=bool)


def rows_in_service(fields: Fields, names: list[str] | None) -> Flags:
    """Which rows are generators in service. A warning names the others."""
    table = fields.table
    _settle_status(fields)
    kept = np.ones(len(table), bool)

    def tell(rows: Flags, what: str) -> None:
        if rows.any():
            units = [names[row] if names else str(row + 1) for row in np.flatnonzero(rows).tolist()]
            table.notes.append(Note(f"{what}: {listed(list(dict.fromkeys(units)), 5)}", what))

    for column in fields.columns("in_service"):
        kept &= flags(table, column, True)
    for column in fields.columns("out_of_service"):
        kept &= ~flags(table, column, False)
    tell(~kept, "left out the units that are out of service")
    other = kept & _of_kind(fields, fields.columns("kind"), _NOT_A_GENERATOR)
    tell(other, "left out storage and condensers, which are not modelled")
    if "derating" not in fields:
        renewable = kept & ~other & _of_kind(fields, fields.columns("kind"), _RENEWABLE)
        if (found := _RENEWABLES.get()) is None:
            tell(renewable, FULLY_AVAILABLE)
        else:
            found += [names[row] if names else str(row + 1) for row in np.flatnonzero(renewable).tolist()]
    fields.note_conversion("kind", "used only to find storage and renewables")
    fields.drop("kind")
    return kept & ~other


def _of_kind(fields: Fields, columns: list[int], kind: re.Pattern[str]) -> Flags:
    found = np.zeros(len(fields.table), bool)
    for texts in map(fields.table.texts, columns):
        # A plant that captures and stores its carbon is a generator.
        if matching := {
            text for text in set(texts) if kind.search(text[:100]) and "captur" not in text.lower()
        }:
            found |= np.array([text in matching for text in texts])
    return found


def _settle_status(fields: Fields) -> None:
    """A status says whether a unit is in service, or for how long it has been on or off."""
    table = fields.table
    for column in (*fields.columns("in_service"), *fields.columns("status")):
        if column in fields.named and fields.of[column] == "in_service":
            continue
        values = {text for text in map(cell_text, set(table.cells(column))) if not is_blank(text)}
        meanings = set(map(flag_of, values))
        commits = any(field in fields for field in ("min_up", "min_down")) and "initial_status" not in fields
        is_status, numeric = fields.of[column] == "status", all(map(is_number, values))
        if is_status and numeric and commits and None in meanings:
            fields.of[column] = "initial_status"
        elif meanings <= {None} and not (numeric and any(text[0] == "-" for text in values)):
            fields.set_aside(column)
        elif is_status and (None in meanings or (commits and values & {"0", "off", "OFF", "Off"})):
            if "in_service" in fields:
                fields.set_aside(column)
                continue
            choices: list[tuple[str, Choice]] = [
                ("If it says which may run at all", {column: "in_service"}),
                ("If it says which ran before the first hour", {column: "initial_status"}),
            ]
            raise fields.refusal(
                f"it is not clear whether {table.column_place(column)} says which units are in service",
                *choices[2 - numeric if None in meanings else 0 :],
                ("To use every unit", skipping([column])),
            )
        else:
            fields.of[column] = "in_service"
