"""Decide which field each column of a unit table holds."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import cell_text, is_blank, quoted
from pydispatch.files.formats.headings import meaning, parse_heading
from pydispatch.files.formats.sheet import HEAD_CELLS, HEAD_ROWS
from pydispatch.files.formats.source import listed
from pydispatch.model.fields import COST_TERMS

from .ambiguous_columns import (
    check_counts,
    check_emission_is_not_money,
    check_letters_are_the_cost,
    check_limits,
    check_numbered_terms,
    refuse_lone_letters,
    unread_numbers,
)
from .fields import SKIP, Columns, Fields, named_columns, skipping
from .letters import Letters, Reading
from .measures import (
    COST_SOURCES,
    amount,
    cost_term,
    hours_in,
    is_heat,
    is_share,
    is_yearly,
    per,
    per_heat,
    states_money,
)
from .polynomials import polynomial_terms
from .service import holds_flags
from .table import Table
from .vocabulary import (
    COMMITMENT_LETTERS,
    COMMITMENT_WORDS,
    FIELD_WORDS,
    HEAT_TERMS,
    LETTER_WORDS,
    SERVICE_WORDS,
    SURE_WORDS,
    VOM_WORDS,
)

_ANSWER = ("p_min", "p_max", *COST_TERMS[:3], *COST_SOURCES)
_RULES = (
    *("ramp", "ramp_up", "ramp_down", "p_previous", "valve_amplitude", "valve_frequency", "derating"),
    *("controllable", *COMMITMENT_WORDS.values()),
)
_TEXT = (
    "unit",
    "fuel",
    "kind",
    "bus",
    "status",
    "in_service",
    "out_of_service",
    "can_stop",
    "gives_reserve",
    "start_cost",
)
_FIELDS = "the names are " + ", ".join(
    field for field in dict.fromkeys((*FIELD_WORDS.values(), SKIP)) if not field[-1].isdigit()
)
_USUAL = ("unit", "p_min", "p_max", *COST_TERMS, "ramp_up", "ramp_down")
_AS_CURVE = {"price": "cost_curve", "fuel_price": "cost_curve", "heat_rate": "heat_curve"}


def assign_fields(table: Table, columns: Columns | None) -> Fields:
    """The field of each column: as ``columns`` names it, or else as the header does."""
    fields = Fields(table)
    if isinstance(columns, Mapping):
        fields.named = named_columns(table, columns)
    elif columns is not None:
        fields.named, fields.in_order = dict(enumerate(_in_order(table, columns))), True
    fields.of = {column: field for column, name in fields.named.items() if (field := _field(name)) != SKIP}
    _read_header(fields)
    _read_by_context(fields)
    _settle_repeats(fields)
    _split_heat_curve(fields)
    check_limits(fields)
    check_numbered_terms(fields)
    check_counts(fields)
    _read_letters(fields)
    for column, field in fields.of.items():
        if field in HEAT_TERMS and column not in fields.named and "fuel_price" in fields:
            fields.of[column] = HEAT_TERMS[field] if is_heat(fields.measure(field)) else field
    check_letters_are_the_cost(fields)
    return fields


def _field(name: str) -> str:
    if name.lower() in (SKIP, "", "-", "_"):
        return SKIP
    if not (field := meaning(name, FIELD_WORDS)):
        raise CaseError(f"columns holds the unknown name {quoted(name)}; {_FIELDS}")
    return "derating" if field == "p_max" and is_share(parse_heading(name).measure) else field


def _in_order(table: Table, columns: Any) -> list[str]:
    if not isinstance(columns, Iterable):
        raise CaseError("columns must be a list of names, a mapping from names to headings, or one string")
    names = [
        str(name or "").strip() for name in (columns.split(",") if isinstance(columns, str) else columns)
    ]
    if len(names) != len(table.columns):
        raise CaseError(
            f"columns has {len(names)} names, but the table has {len(table.columns)} columns; "
            f"write {SKIP} for one to leave out"
        )
    return [name if _field(name) != SKIP else SKIP for name in names]


def _read_header(fields: Fields) -> None:
    table = fields.table
    if not fields.named and not any(table.header):
        first = listed([cell_text(table.cells(column, 1)[0])[:20] for column in range(len(table.columns))])
        raise CaseError(
            f"no header names its {len(table.columns)} columns, whose first row is {first}. Add a header, or "
            f"name them in order (columns= in Python), as {', '.join(_USUAL)} or {SKIP}:\n"
            f"    --columns {','.join(['NAME'] * min(len(table.columns), HEAD_CELLS))}"
        )
    for column, heading in enumerate(table.header):
        if column not in fields.named and (field := meaning(heading, FIELD_WORDS)) not in ("", "unit"):
            fields.of[column] = _by_contents(table, column, field)
            if not fields.of[column] and field in _RULES:
                fields.cannot_read(column, f"its cells cannot be read as {field}")
            elif not fields.of[column]:
                fields.set_aside(column)
    for column in table.name_columns():
        if column not in fields.named:
            fields.of[column] = "unit"
    limits = fields.columns("p_max")
    measures = {c: parse_heading(table.header[c]).measure.lower() for c in limits if c not in fields.named}
    shares = [column for column, measure in measures.items() if is_share(measure)]
    energies = [column for column, measure in measures.items() if measure.endswith("wh")]
    if len(shares) + len(energies) < len(limits):
        fields.of |= dict.fromkeys(shares, "derating")
        for column in energies:
            fields.set_aside(column)


def _by_contents(table: Table, column: int, field: str) -> str:
    """The field that a heading names, as its unit of measure and its cells bear out; or ""."""
    measure = parse_heading(table.header[column]).measure
    if field in ("cost_constant", "price", "variable_cost") and is_yearly(measure):
        return ""
    if field == "start_cost" and (hours_in(measure) or measure.lower() in ("year", "yr")):
        return ""
    if field in ("fuel", "price") and (per_heat(measure) or field == "fuel") and states_money(measure):
        return "fuel_price"
    if field in ("must_run", "controllable"):
        return field if holds_flags(table, column) else ""
    if table.word(column) in SURE_WORDS or field in _TEXT or field.endswith("_curve"):
        return field
    if table.holds_numbers(column):
        return "cost_constant" if field == "price" and per(measure) in (["h"], ["hr"], ["hour"]) else field
    cells = [str(cell) for cell in table.cells(column, HEAD_ROWS) if not is_blank(cell)]
    if field in _AS_CURVE and cells and all(re.search(r"\d.*[Ppx]", cell) for cell in cells):
        return _AS_CURVE[field]
    if field == "initial_status" and holds_flags(table, column):
        return field
    return field if field in _ANSWER or not cells else ""


def _read_by_context(fields: Fields) -> None:
    """Read the headings that mean something only with their measure, their cells or the other columns."""
    table = fields.table
    short = {c: f for c in fields.unknown() if (f := meaning(table.header[c], COMMITMENT_LETTERS))}
    if {"min_up", "min_down"} <= {*short.values(), *fields.of.values()}:
        short = {c: f for c, f in short.items() if f not in fields and table.holds_numbers(c)}
        table.notes += [f"read {_described(table, short)}"] if short else []
        fields.of |= short
    # HR is a heat rate only beside a fuel's price, so it comes last.
    for column in sorted(fields.unknown(), key=lambda column: table.word(column) == "hr"):
        if (field := meaning(table.header[column], SERVICE_WORDS)) and holds_flags(table, column):
            fields.of[column] = field
        elif table.holds_numbers(column):
            field = _by_measure(table.header[column], "fuel_price" in fields)
            wanted = "cost_linear" not in fields or field == "variable_cost"
            fields.of |= {column: field} if field and wanted and field not in fields else {}
    _read_terms_by_measure(fields)
    if "controllable" in fields and "p_set" not in fields:
        fields.of |= {column: "p_set" for column in fields.unknown() if table.word(column) == "p"}
    # Beside a column of variable O&M, a variable cost is the whole linear term, which includes it.
    wholes = [c for c in fields.columns("variable_cost") if table.word(c) not in VOM_WORDS]
    if 0 < len(wholes) < len(fields.columns("variable_cost")) and not fields.is_named("variable_cost"):
        fields.of |= dict.fromkeys(wholes, "cost_linear")


def _read_terms_by_measure(fields: Fields) -> None:
    """Money for each MW² can only be the quadratic term, and the measures beside it then give the others."""
    table = fields.table
    found = {c: cost_term(parse_heading(table.header[c]).measure) for c in unread_numbers(fields)}
    found = {c: term for c, term in found.items() if term and table.word(c) not in LETTER_WORDS}
    terms = list(found.values())
    given = any(field in fields for field in (*terms, "cost_curve", *COST_SOURCES))
    if "cost_quadratic" in terms and len(set(terms)) == len(terms) and not given:
        table.notes.append(f"read {_described(table, found)}")
        fields.of |= found


def _by_measure(heading: str, priced: bool) -> str:
    """The field that a column's unit of measure gives away, or ""."""
    word, measure = parse_heading(heading)
    each_hour = "".join(per(measure)[:1]).endswith("wh")
    if word in LETTER_WORDS:
        return ""
    if per_heat(measure) and states_money(heading):
        return "fuel_price"
    if per_heat(measure) and "co2" in word:
        return "emission_factor"
    if (is_heat(measure) and each_hour) or (word == "hr" and priced):
        return "heat_rate"
    return "variable_cost" if word in VOM_WORDS and each_hour else ""


def _split_heat_curve(fields: Fields) -> None:
    """A polynomial gives the fuel burnt if it is measured in heat, or is so headed beside a fuel's price."""
    for column in (*fields.columns("heat_curve"), *fields.columns("cost_curve")):
        measure = fields.measure(fields.of[column])
        priced = fields.of[column] == "heat_curve" and "fuel_price" in fields and not states_money(measure)
        fields.of[column] = "heat_curve" if priced or is_heat(measure) else "cost_curve"
    if "heat_curve" not in fields:
        return
    table, column, measure = fields.table, fields.column("heat_curve"), fields.measure("heat_curve")
    if "".join(per(measure)).endswith("wh"):
        raise fields.refusal(f"{fields.place('heat_curve')} is in {measure}; give the fuel burnt in an hour")
    fuel = "".join(amount(measure)[:1])
    for field, values in zip(HEAT_TERMS.values(), polynomial_terms(table, column), strict=True):
        fields.of[len(table.header)] = field
        table.header.append(field + f" ({fuel}/{'MWh' if field == 'heat_rate' else 'h'})" * bool(fuel))
        table.columns.append(values)
    fields.note_conversion("heat_curve", "split into the three terms below")


def _settle_repeats(fields: Fields) -> None:
    """Of several columns for one field, the user's wins, and then one whose heading is in `SURE_WORDS`."""
    table = fields.table
    for field in dict.fromkeys(fields.of.values()):
        found = fields.columns(field)
        if len(found) == 1 or field == "prohibited_zones":
            continue
        named = [column for column in found if column in fields.named]
        if len(named) < 2 and (
            field in ("kind", "status", "out_of_service") or (field == "unit" and not named)
        ):
            continue
        sure = [c for c in found if table.word(c) in SURE_WORDS or table.word(c) == parse_heading(field).word]
        best = named or sure or (found[:1] if field == "bus" else [])
        if len(best) > 1 or (not best and field in (*_ANSWER, *_RULES) and field != "price"):
            rivals = best or found
            places = " and ".join(map(table.column_place, rivals[:2]))
            choices = [(f"To read {table.column_place(c)}", skipping(set(rivals) - {c})) for c in rivals[:5]]
            if len({table.header[column] for column in rivals}) == 1:
                # A repeated heading is probably a typing error, so skipping either column could lose data.
                choices = [("For each, by its number", {None: field})]
            raise fields.refusal(f"{places} both hold {field}", *choices)
        for column in set(found) - set(best):
            if field == "price":
                del fields.of[column]
            elif field in _RULES and not named:
                fields.cannot_read(column, f"another column holds {field}")
            else:
                fields.set_aside(column, "" if best else f"another column may hold {field} too")


def _read_letters(fields: Fields) -> None:
    table = fields.table
    letters = fields.letters = _letter_columns(fields)
    if not letters:
        return
    has_cost = "cost_curve" in fields or any(map(fields.is_named, COST_SOURCES))
    readings = Letters(table, letters, fields.of, has_cost=has_cost).readings()
    if len(readings) == 1 and len(readings[0]) == len(letters):
        check_emission_is_not_money(fields, readings[0])
        table.notes.append(f"read {_described(table, readings[0])}")
        fields.of |= readings[0]
        return
    if readings == [{}]:
        return refuse_lone_letters(fields)
    unread = [table.column_place(column) for column in letters.values() if column not in readings[0]]
    problem = (
        "its letters have more than one plausible reading. Choose one"
        if len(readings) > 1
        else f"the meaning of {listed(unread)} is not clear. Write it in place of {SKIP}, or skip it"
    )
    others = [quoted(table.header[c]) for c in fields.unknown() if c not in letters.values()]
    missed = f"{listed(others)} {'is' if len(others) == 1 else 'are'} not understood, and " * bool(others)
    fields.of = {c: f for c, f in fields.of.items() if f not in ("unit", "kind") or c == fields.column(f)}
    choices = (f"\n  {_described(table, r)}\n    {fields.flag_in_order({**r})}" for r in readings)  # type: ignore[dict-item]
    raise CaseError(f"{missed}{problem} (columns= in Python):{''.join(choices)}")


def _letter_columns(fields: Fields) -> dict[str, int]:
    """Letter case matters only where the header has a letter in both."""
    header = fields.table.header
    found = {c: letter for c in fields.unknown() if (letter := meaning(header[c], LETTER_WORDS))}
    all_letters = list(found.values())
    letters: dict[str, int] = {}
    for column, letter in found.items():
        if all_letters.count(letter) > 1 and header[column].lstrip("$")[0].isupper():
            letter = letter.upper()
        if letters.setdefault(letter, column) != column:
            first = f"{quoted(header[letters[letter]])} and {quoted(header[column])}"
            raise fields.refusal(
                f"the headings {first} are the same letter",
                ("For each, by its number", {None: "cost_linear"}),
            )
    return letters


def _described(table: Table, reading: Reading) -> str:
    return ", ".join(f"{table.header[c]} as {reading[c]}" for c in sorted(reading)) or "no letter"
