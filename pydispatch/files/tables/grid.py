"""Read a network from a table of buses and a table of lines."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import quoted
from pydispatch.files.formats.headings import (
    Vocabulary,
    in_other_measure,
    meaning,
    parse_heading,
    require_megawatts,
)
from pydispatch.files.formats.source import listed
from pydispatch.model.values import Floats

from .dropped_rules import BUS_RULES, LINE_RULES, refuse_dropped_rules
from .fields import SKIP, Columns, Fields, named_columns, skipping
from .measures import is_share, per
from .service import flags
from .table import Table
from .vocabulary import BUS_WORDS, LINE_WORDS

_BASE_POWER = 100.0
_AMPERES = re.compile(r"k?A|(?i:k?amp\w*)")
_LOOKS_LIKE = {
    "line_limit": re.compile(r"lim|cap(?!it)|rat(?:e|ing)|max|nom(?<!vnom)|^[ant]tc|transfer|^m(?:w|va)$"),
    "line_reactance": re.compile(r"react|imped|admit|suscept|induct|^1?x|^[byz](?:ij|l|line|series)?$"),
}


def _assign(table: Table, columns: Columns | None, words: Vocabulary, prefix: str, *needed: str) -> Fields:
    """The column of each field: the user's, or else the one whose word is the earliest in the vocabulary."""
    if columns is not None and not isinstance(columns, Mapping):
        raise CaseError(f"{prefix}_columns must be a mapping from names to headings")
    fields = Fields(table, f"{prefix}-")
    fields.named = named_columns(table, columns)
    for column, name in ((column, name) for column, name in fields.named.items() if name != SKIP):
        field = meaning(name, words)
        if not field or field in fields:
            names = listed([*dict.fromkeys(words.values()), SKIP])
            raise CaseError(f"{quoted(name)} is unknown, or names two columns; the names are {names}")
        fields.of[column] = field
    rank = {word: place for place, word in enumerate(words)}
    found = [column for column in fields.unknown() if table.word(column) in rank]
    for column in sorted(found, key=lambda column: (rank[table.word(column)], _is_share(table, column))):
        if (field := words[table.word(column)]) not in fields:
            fields.of[column] = field
    if missing := [field for field in needed if field not in fields]:
        offers = [(f"To name {field}", {None: field}) for field in missing]
        raise fields.refusal(f"no column holds {' or '.join(missing)}", *offers)  # type: ignore[arg-type]
    return fields


def _is_share(table: Table, column: int) -> bool:
    return is_share(parse_heading(table.header[column]).measure)


def _numbers(fields: Fields, field: str, blank: float, *, megawatts: bool = False) -> Floats:
    if field not in fields:
        return np.full(len(fields.table), blank)
    if megawatts:
        if _AMPERES.fullmatch(fields.measure(field)):
            raise CaseError(in_other_measure(fields.place(field), fields.measure(field)))
        require_megawatts(f"{field} ({fields.measure(field)})", fields.place(field))
    values = fields.numbers(field, infinite=np.isinf(blank))
    return np.where(np.isnan(values), blank, values)


def _bus_names(fields: Fields, field: str) -> list[str]:
    names = fields.table.labels(fields.column(field))
    fields.table.refuse(np.array([not name for name in names]), fields.column(field), "it names no bus")
    return names


def read_buses(table: Table, columns: Columns | None) -> tuple[dict[str, float], dict[str, float]]:
    """Each bus's load, and its voltage in kV where that is given. The loads of a repeated bus add up."""
    fields = _assign(table, columns, BUS_WORDS, "bus", "bus", "load")
    names, load = _bus_names(fields, "bus"), dict[str, float]()
    values, column = _numbers(fields, "load", np.nan, megawatts=True), fields.column("load")
    # An empty cell or a dash may stand for no load, but n/a says that the load is not known.
    unknown = np.isnan(values) & np.array([bool(text.strip("-–—")) for text in table.texts(column)])
    table.refuse(unknown, column, "the load has no value; write 0 if it is zero")
    if np.isnan(values).all():
        table.notes.append(f"{fields.place('load')} is blank, so no bus has a load")
        values = np.zeros(len(table))
    for name, value in zip(names, fields.filled("load", values, 0).tolist(), strict=True):
        load[name] = load.get(name, 0.0) + value
    if len(load) < len(names):
        table.notes.append("the loads of rows that name the same bus are added up")
    voltages = dict(zip(names, _numbers(fields, "voltage", np.nan).tolist(), strict=True))
    refuse_dropped_rules(fields, BUS_RULES)
    fields.note_ignored()
    return load, voltages if "voltage" in fields else {}


def read_lines(
    table: Table, columns: Columns | None, buses: dict[str, float], voltages: dict[str, float]
) -> dict[str, Any]:
    """The keywords of `Network` for the lines in service."""
    fields = _assign(table, columns, LINE_WORDS, "line", "line_from", "line_to")
    if "in_service" in fields and not (kept := flags(table, fields.column("in_service"), True)).all():
        table.notes.append(f"left out the lines that are out of service, {(~kept).sum():,} of {len(kept):,}")
        table.keep(np.flatnonzero(kept))
    keywords: dict[str, Any] = {field: _bus_names(fields, field) for field in ("line_from", "line_to")}
    for field, names in keywords.items():
        for row in (row for row, name in enumerate(names) if name not in buses):
            raise table.error(row, fields.column(field), f"bus {names[row]} is not in the table of buses")
    _check_nothing_missed(fields)
    keywords |= _limits(fields) | _reactances(fields, keywords["line_from"], voltages)
    if (
        "name" in fields
        and all(names := table.labels(fields.column("name")))
        and len(set(names)) == len(names)
    ):
        keywords["line_names"] = names
    for column in (column for column in fields.unknown() if table.word(column) in ("angmin", "angmax")):
        # MATPOWER writes a full turn for no limit.
        if (np.abs(table.numbers(column, infinite=True)) >= 360).all():
            fields.set_aside(column)
    refuse_dropped_rules(fields, LINE_RULES)
    fields.note_ignored()
    return keywords


def _check_nothing_missed(fields: Fields) -> None:
    table = fields.table
    for field, hint in _LOOKS_LIKE.items():
        if field not in fields and not (field == "line_reactance" and "susceptance" in fields):
            for column in fields.unknown():
                if hint.search(word := table.word(column)) and table.holds_numbers(column):
                    inverse = field == "line_reactance" and re.search(r"admit|suscept|^[by1]", word)
                    name = "susceptance" if inverse else field
                    measure = parse_heading(table.header[column]).measure
                    unfit = is_share(measure) or _AMPERES.fullmatch(measure)
                    raise fields.refusal(
                        f"{table.column_place(column)} may hold the lines' {field[5:]}",
                        (
                            "To name the column that does",
                            {None if unfit and not inverse else column: name},
                        ),
                        ("To solve without it", skipping([column])),
                    )


def _limits(fields: Fields) -> dict[str, Floats | None]:
    table = fields.table
    if "line_limit" not in fields:
        table.notes.append("no column holds a limit, so the lines have none")
        return {}
    column = fields.column("line_limit")
    rating = _numbers(fields, "line_limit", np.inf, megawatts=True)
    if np.isnan(written := fields.numbers("line_limit", infinite=True)).all():
        table.notes.append(f"{fields.place('line_limit')} is blank, so the lines have no limit")
    else:
        fields.filled("line_limit", written, np.inf, "no limit")
    back = _numbers(fields, "line_limit_reverse", -np.inf, megawatts=True)
    table.refuse((rating < 0) & np.isinf(back), column, "the limit is negative")
    if table.word(column) == "ratea":
        rating = np.where(rating == 0, np.inf, rating)
    for other in fields.unknown():
        if table.word(other) == "pmax" and _is_share(table, other) and "derating" not in fields:
            fields.of[other] = "derating"
    with np.errstate(invalid="ignore"):
        limit = np.nan_to_num(rating * _numbers(fields, "derating", 1.0), posinf=np.inf)
        # A link of PyPSA runs one way, unless its p_min_pu is negative.
        if "least_share" in fields or table.word(column) == "pnom":
            least = _numbers(fields, "least_share", 0.0)
            share = "least_share" not in fields or is_share(fields.measure("least_share"))
            back = 0.0 - (np.nan_to_num(least * rating, neginf=-np.inf) if share else least)
    back = np.where(back == -np.inf, limit, back)
    return {"line_limit": limit, "line_limit_reverse": None if np.array_equal(limit, back) else back}


# `Network` refuses a reactance that has overflowed.
@np.errstate(over="ignore", divide="ignore")
def _reactances(fields: Fields, starts: list[str], voltages: dict[str, float]) -> dict[str, Floats | None]:
    table = fields.table
    field = "line_reactance" if "line_reactance" in fields else "susceptance"
    if field not in fields:
        return {}
    column, values = fields.column(field), _numbers(fields, field, np.nan)
    measure = fields.measure(field).lower()
    if per(measure) and not is_share(measure):
        raise CaseError(f"{table.column_place(column)} is in {measure}; give each line's whole reactance")
    table.refuse(
        values == 0, column, "it is 0; leave it empty for a controllable tie, or merge the two buses"
    )
    if (ties := np.flatnonzero(np.isnan(values))).size:
        first = table.row_place(int(ties[0]))
        table.notes.append(
            f"a line without {table.column_place(column)} is a controllable tie, as in {first}"
        )
    values = values / 100 if "%" in measure else values
    tap = _numbers(fields, "tap", 1.0)
    reactance = (values if field == "line_reactance" else 1 / values) * np.where(tap == 0, 1, tap)
    # PyPSA gives a line's reactance in ohms, and does not say so.
    if re.search("ohm|ω|^s$|siemens|mho", measure) or (
        not measure and table.word(fields.column("line_from")) == "bus0"
    ):
        levels = np.array([voltages.get(bus, 1.0) for bus in starts])
        table.refuse(~(levels > 0), column, "it is in ohms, and its bus has no positive voltage")
        fields.note_conversion(field, "from ohms to per unit on 100 MVA")
        reactance = reactance * _BASE_POWER / levels**2
    shift = _numbers(fields, "line_shift", 0.0)
    if "line_shift" in fields and "rad" in fields.measure("line_shift"):
        shift = np.degrees(shift)
    return {"line_reactance": reactance, "line_shift": shift if shift.any() else None}
