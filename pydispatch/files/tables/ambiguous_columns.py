"""Refuse a table whose limits or cost are ambiguous, and offer the flags that would settle it."""

import difflib
import re

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import is_number
from pydispatch.files.formats.headings import is_foreign, parse_heading, spaced_words
from pydispatch.files.formats.sheet import HEAD_ROWS
from pydispatch.files.formats.source import listed

from .dropped_rules import OPERATING_RULES, STARTS_AND_STOPS
from .fields import SKIP, Choice, Fields, skipping
from .measures import (
    COST_SOURCES,
    LARGE_UNIT,
    cost_term,
    is_heat,
    is_share,
    is_yearly,
    per,
    per_heat,
    states_money,
)
from .vocabulary import HEAT_TERMS

_TERMS = tuple(HEAT_TERMS)
# Headings with one of these words are plainly neither a limit of output nor a running cost.
_OTHER = re.compile(
    rf" (?:capital|capex|inv|overnight|annu|fom |fixed o m|fixed om|{STARTS_AND_STOPS}|s[ud] |hot|cold"
    r"|warm|ramp|reserv|regul|spin|curtail|carbon|co 2|so 2|[ns] ?ox|emis|tax|total|lcoe|up|down|dn |time"
    r"|hours|durat|year|age |life|buil[dt]|commission|retire|date|month|lat |latitude|lon |long|lng|coord"
    r"|elev|altitude|id |no |num|index|count|code|zip|bus|node|area|zone|region|site|owner|group|type|class"
    r"|rank|priority"
    r"|q ?m[ai]|qg|cq|mvar|reactive|v ?m |vg|volt|kv|base(?! cost)|[msv]base|mva|inertia|damp|droop|pf "
    r"|power factor|decommis|construct"
    r"|outage|for |efor|mtt|maint|avail|capacity factor|cf |eff|weight|sulfur|storage|must|initial|ini|"
    r"p nom m|p set|pg |inj|sign|scaling|p?loss|note|comment)(?<!upper )"
)
_HINTS = {
    "cost_quadratic": re.compile(r"quad|sq|second|^(?:[bk]|cost|coeff?)2$"),
    "cost_constant": re.compile(r"const(?!r)|fix|noload|standby|idle|intercept|^(?:[bk]|cost|coeff?)0$"),
    "cost_linear": re.compile(r"^lin(?!es?$|k)|linear|var|marg|incr|slope|^(?:[bk]|cost|coeff?)1$"),
}
_COST = re.compile(r"cost|price|coef|tarif|kosten|custo|cout|preis|precio|[$€£]")
_LIMITS = {
    "p_min": re.compile(r"min(?!ute|e)|lower|least|floor|stable"),
    "p_max": re.compile(r"max|upper|capac|rated|rating|size|^p?limit$|install|nameplate"),
}
# A symbol of one or two characters. R and X are left out, since they stand for droop and reactance.
_SYMBOL = re.compile(r"[^rx]i?|c.|[a-z]2")
_HEAT = re.compile(r"^hr(?!s)|heatrate")
_FUEL_USE = re.compile(
    r" (?:\w*heat|[ai]?hr(?!s)|\w+hr |\w*btu|consum|burn|sfc|fuel (?:use|rate|input)|eff|eta )"
)
_NO_RUNNING_COST = re.compile(rf"{_FUEL_USE.pattern}| (?:{OPERATING_RULES})")
# A lone column of larger numbers is more likely a heat rate in Btu/kWh, or the cost of a start.
_LARGEST_PRICE = 1000.0
_CARBON_COST = re.compile(r"co2|carbon|emis|tax")
_COUNT = re.compile(r"(?:n|no|nb|num|number)(?:of)?(?:units|gens|generators)|(?:unit)?count|quantity|qty")
# In published systems, the quadratic part at full output is between these multiples of the linear part.
_CURVATURE = (1e-4, 5.0)
# Their valve terms have a frequency in this range in rad/MW, and at least this amplitude.
_FREQUENCY, _AMPLITUDE = (0.01, 0.2), 10.0
_SYMBOL_LENGTH = 4


def unread_numbers(fields: Fields) -> list[int]:
    """The columns of numbers that are not understood, and are not plainly something else."""
    table = fields.table
    return [
        column
        for column in fields.unknown()
        if table.holds_numbers(column)
        and not _is_other(table.header[column])
        and not table.counts_rows(column)
        and _size(fields, column)
    ]


def other_costs(fields: Fields) -> list[int]:
    """The columns of numbers that are not understood, and whose headings speak of fuel or of a total cost."""
    table, pattern = fields.table, re.compile(r"total.*cost|fuel|gas|price")
    columns = [c for c in (*fields.unknown(), *fields.columns("fuel")) if table.holds_numbers(c)]
    return [column for column in columns if pattern.match(table.word(column))]


def fuel_use_columns(fields: Fields) -> list[int]:
    """The columns that are not understood, and whose headings speak of the fuel that is burnt."""
    headings = {column: fields.table.header[column] for column in fields.unknown()}
    return [
        c
        for c, h in headings.items()
        if _FUEL_USE.search(spaced_words(h)) or is_heat(parse_heading(h).measure)
    ]


def _may_be_cost(fields: Fields, column: int) -> bool:
    """Whether a column may be offered as a term of the running cost."""
    heading = fields.table.header[column]
    measure = parse_heading(heading).measure
    other = is_heat(measure) or per_heat(measure) or is_share(measure) or measure.lower() in ("mw", "h", "hr")
    return not (other or _NO_RUNNING_COST.search(spaced_words(heading)))


def _is_price(heading: str) -> bool:
    measure = parse_heading(heading).measure
    return states_money(measure) and "".join(per(measure)).endswith("wh")


def _is_other(heading: str) -> bool:
    word, measure = parse_heading(heading)
    words = spaced_words(heading).replace("no load", "noload").replace("upper", "max")
    if word.startswith(("fixed", "fom", "base")) and cost_term(measure) == "cost_constant":
        return False
    return (
        "co2" in word
        or bool(_OTHER.search(words))
        or word[-1:] in ("+", "-", "−")
        or is_yearly(measure)
        or per(measure) == ["kw"]
    )


def _size(fields: Fields, column: int) -> float:
    """The usual size of the column's numbers that are not zero."""
    cells = [cell for cell in fields.table.cells(column, HEAD_ROWS) if is_number(cell)]
    sizes = np.abs([fields.table.reader.number(cell) for cell in cells if _is_settled(cell)] or [len(cells)])
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0


def _is_settled(cell: object) -> bool:
    # Reading a cell such as 1,250 may raise or warn, which a column that is skipped must not.
    return not re.fullmatch(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*", str(cell)) or isinstance(cell, float)


def check_limits(fields: Fields) -> None:
    """A table needs a maximum. It may lack a minimum, unless a column that is not understood could be it."""
    table = fields.table
    choice: dict[int | None, str] = {}
    missing = []
    for field in (field for field in _LIMITS if field not in fields):
        words = {column: table.word(column) for column in unread_numbers(fields)}
        if "p_max" not in fields:
            words |= {
                c: table.word(c) for c in fields.unknown() if parse_heading(table.header[c]).measure == "MW"
            }
        found = [column for column, word in words.items() if _LIMITS[field].search(word)]
        found = found or [c for c, word in words.items() if _resembles(word, field)]
        if found or field == "p_max":
            name = _limit_name(fields, found[0], field) if len(found) == 1 else ""
            choice[found[0] if name else None] = name or field
            missing.append(field)
    if choice:
        raise fields.refusal(f"no column holds {' or '.join(missing)}", ("If this is what they hold", choice))


def _limit_name(fields: Fields, column: int, field: str) -> str:
    """The name that reads a column as a limit in its own measure; "" if that measure is in doubt."""
    heading = fields.table.header[column]
    measure, small = parse_heading(heading).measure, _size(fields, column) <= 1
    if is_foreign(measure):
        return "" if field == "p_max" and is_share(measure) else f"{field} ({measure})"
    if measure or not (small or re.search(r" (?:share|frac|factor|ratio|cf )", spaced_words(heading))):
        return field
    large = "p_max" in fields and _size(fields, fields.column("p_max")) > LARGE_UNIT
    return "p_min_pu" if field == "p_min" and small and large else ""


def _resembles(word: str, field: str) -> bool:
    return difflib.get_close_matches(word, ("pmin", "pmax"), 1, 0.7) == [field.replace("_", "")]


def check_numbered_terms(fields: Fields) -> None:
    """In c0, c1, c2 the digit is the power of P. Refuse c1, c2, c3, which may be in either order or cubic."""
    table = fields.table
    words = [table.word(column) for column in range(len(table.header))]
    for column, word in enumerate(words):
        if column in fields.named:
            continue
        cubic = word in ("a3", "c3", "cp3", "cubic", "costcubic") and table.numbers(column).any()
        if cubic or (word in ("a1", "c1") and _counts_places(fields, words, word[0])):
            family = [c for c, other in enumerate(words) if re.fullmatch(rf"{word[:-1]}\d", other)]
            problem = (
                "looks like a cubic term, which is not modelled"
                if cubic
                else f"may not be the linear term, since there is no {word[0]}0"
            )
            valves = _valve_pair(fields, [c for c in family if c not in fields.of])
            choice = valves or _by_size(fields, family, list(_TERMS)) or {None: "cost_linear"}
            raise fields.refusal(f"{table.column_place(column)} {problem}", ("If this is the cost", choice))


def _counts_places(fields: Fields, words: list[str], letter: str) -> bool:
    """Whether terms numbered from 1 run to 3, or have a second that is too large for a quadratic."""
    if f"{letter}0" in words or f"{letter}2" not in words:
        return False
    first, second = (_size(fields, words.index(f"{letter}{place}")) for place in (1, 2))
    curved = second * _size(fields, fields.column("p_max"))
    return f"{letter}3" in words or (second > first > 0 and curved > _CURVATURE[1] * first)


def check_counts(fields: Fields) -> None:
    """A row is one unit, so one that stands for several would lose the others."""
    table = fields.table
    for column in fields.unknown():
        counts = _COUNT.fullmatch(table.word(column)) and table.holds_numbers(column)
        if counts and not table.counts_rows(column) and (table.numbers(column) > 1).any():
            raise fields.refusal(
                f"{table.column_place(column)} counts several units in a row; give each unit a row",
                ("If a row's limits and cost are those of all its units together", skipping([column])),
            )


def refuse_lone_letters(fields: Fields) -> None:
    """Refuse letters that make no set."""
    places = listed(list(map(fields.table.column_place, fields.letters.values())))
    problem = f"the meaning of {places} is not clear"
    if any(field in fields for field in ("cost_linear", "variable_cost", "fuel_price", "cost_curve")):
        guess = _guess(fields, unread_numbers(fields))
        choices = [("If they complete the cost", guess)] if guess else []
        choices.append(("If they are no part of the cost", skipping(fields.letters.values())))
        raise fields.refusal(problem, *choices[: 1 if "cost_quadratic" in guess.values() else 2])
    raise no_cost(fields, f"{problem}, and no column holds a cost")


def check_emission_is_not_money(fields: Fields, reading: dict[int, str]) -> None:
    """Letters beside a fuel's price are read as the emission. Refuse them if they are measured in money."""
    table = fields.table
    triple = {
        c: f.replace("emission", "cost")
        for c, f in reading.items()
        if f.replace("emission", "cost") in _TERMS
    }
    triple = {column: term for column, term in triple.items() if term != reading[column]}
    priced = any(states_money(parse_heading(table.header[c]).measure) and _size(fields, c) for c in triple)
    if priced and "fuel_price" in fields:
        costs = (*_TERMS, "cost_curve", *COST_SOURCES)
        others = [column for column, field in {**fields.of, **reading}.items() if field in costs]
        raise fields.refusal(
            f"{listed(list(map(table.column_place, sorted(triple))))} are in money, beside another cost",
            ("If they are the whole cost", {**skipping(others), **dict(triple.items())}),
            ("If they are no part of it", skipping(triple)),
            ("If they price the emission", {column: reading[column] for column in triple}),
        )


def check_letters_are_the_cost(fields: Fields) -> None:
    """Letters also stand for the emission, so they are the cost only if nothing else could be."""
    triple = [column for column in fields.letters.values() if fields.of.get(column) in _TERMS]
    if not triple or states_money(fields.measure("cost_linear")):
        return
    place, latin = (
        fields.table.column_place,
        fields.table.word(triple[0]).removeprefix("cost")[:2] not in ("al", "be", "ga"),
    )
    letters = listed([fields.table.header[column] for column in sorted(triple)])
    rivals: Choice = {fields.column(f): f for f in ("variable_cost", "price", "fuel_price") if f in fields}
    if "fuel_price" in fields and not re.search(r"fuel|price|cost", fields.word("fuel_price")):
        # A column that only its measure marks as a fuel's price is one only beside a heat rate.
        rivals = {c: f for c, f in rivals.items() if f != "fuel_price" or "heat_rate" in fields}
    unread = [
        c for c in unread_numbers(fields) if not per_heat(parse_heading(fields.table.header[c]).measure)
    ]
    words = [fields.table.word(column) for column in unread]
    aside = latin and len(words) == 1 and len(words[0]) > 3 and not _COST.search(words[0])
    if aside or "cost" in fields.word("cost_linear") or (latin and _valve_pair(fields, unread)):
        unread = []
    if not rivals and not unread:
        return
    columns = [column for column in (*rivals, *unread) if column is not None]
    choices: list[tuple[str, Choice]] = []
    if list(rivals.values()) == ["fuel_price"] and "heat_rate" not in fields and not unread:
        choices.append(("If the letters give the fuel burnt", {c: HEAT_TERMS[fields.of[c]] for c in triple}))
    else:
        guess = rivals or _by_heading(fields, unread, list(_TERMS)) or _by_size(fields, unread, list(_TERMS))
        choices.append(("If the letters are the emission", guess or {None: "cost_linear"}))
    if latin:
        choices.append(("If the letters are the whole cost", skipping(columns)))
    raise fields.refusal(
        f"{letters} would be taken for the cost, while {listed(list(map(place, columns)))} may hold it; "
        "--column skip=HEADING leaves out one that does not",
        *choices,
    )


def check_nothing_missed(fields: Fields, read: set[str]) -> None:
    """Refuse a heading that looks like a term which the cost lacks. ``read`` has the terms that it has."""
    unread, missing = unread_numbers(fields), [term for term in _TERMS if term not in read]
    for choice, others in (
        _missed_terms(fields, unread, missing),
        _missed_valves(fields, unread),
        _missed_parts(fields),
    ):
        if choice:
            columns = [column for column in {**choice, **skipping(others)} if column is not None]
            raise fields.refusal(
                f"{listed(list(map(fields.table.column_place, columns)))} may be part of the cost; "
                "--column skip=HEADING leaves out one that is not",
                ("If this is what it holds", choice),
            )


def _missed_terms(fields: Fields, unread: list[int], missing: list[str]) -> tuple[Choice, list[int]]:
    """Columns to offer as the cost's missing terms, and other columns that could hold those."""
    table = fields.table
    hinted = _by_heading(fields, unread, missing)
    vague = [c for c in unread if missing and c not in hinted and _COST.search(table.header[c].lower())]
    prices = [column for column in vague if _is_price(table.header[column])]
    if "cost_linear" in fields:
        vague = [column for column in vague if column not in prices]
    elif prices and "variable_cost" not in fields:
        hinted[prices[0] if len(prices) == 1 else None] = "variable_cost"
    rates = [column for column in unread if _HINTS["cost_linear"].search(table.word(column))]
    if "cost_quadratic" in missing and "cost_linear" in fields:
        for column in (c for c in unread if c in rates or _SYMBOL.fullmatch(table.word(c))):
            if (fit := _by_size(fields, [column], missing)) == {column: "cost_quadratic"}:
                hinted |= fit
    if hinted or not vague:
        return hinted, vague
    # A second marginal cost belongs to another block of an offer, so it is never offered as a missing term.
    return ({} if set(rates) & set(vague) else _by_size(fields, vague, missing)) or {None: missing[0]}, vague


def _missed_valves(fields: Fields, unread: list[int]) -> tuple[Choice, list[int]]:
    named = [column for column in unread if "valve" in fields.table.word(column)]
    if "valve_amplitude" in fields:
        return {}, []
    if len(named) + ("valve_frequency" in fields) > 1:
        return _valve_pair(fields, named) or {None: "valve_amplitude"}, named
    symbols = [column for column in unread if len(fields.table.word(column)) <= _SYMBOL_LENGTH]
    return _valve_pair(fields, symbols) if "cost_quadratic" in fields else {}, []


def _valve_pair(fields: Fields, columns: list[int]) -> dict[int | None, str]:
    """The valve term, if these are two neighbours with the sizes of an amplitude and a frequency."""
    if len(columns) != 2 or columns[1] - columns[0] != 1:
        return {}
    frequency, amplitude = sorted(columns, key=lambda column: _size(fields, column))
    if _FREQUENCY[0] < _size(fields, frequency) < _FREQUENCY[1] and _size(fields, amplitude) >= _AMPLITUDE:
        return {amplitude: "valve_amplitude", frequency: "valve_frequency"}
    return {}


def _missed_parts(fields: Fields) -> tuple[Choice, list[int]]:
    """Where the cost is added up from its parts: more of the fuel burnt, or a carbon cost for each MWh."""
    if "fuel_price" not in fields:
        return {}, []
    table, choice = fields.table, dict[int | None, str]()
    for column in (c for c in fields.unknown() if table.holds_numbers(c) and _size(fields, c)):
        word, measure = parse_heading(table.header[column])
        below = "".join(per(measure))
        if "start" not in word and (_HEAT.search(word) or (is_heat(measure) and below.endswith(("h", "hr")))):
            free = below in ("h", "hr") and "heat_constant" not in (*fields.of.values(), *choice.values())
            choice[column] = "heat_constant" if free else SKIP
        elif _CARBON_COST.search(word) and _is_price(table.header[column]):
            choice[column] = (
                SKIP if "variable_cost" in (*fields.of.values(), *choice.values()) else "variable_cost"
            )
    if SKIP in choice.values():
        places = listed(
            [table.column_place(c) for c, field in choice.items() if field == SKIP and c is not None]
        )
        raise fields.refusal(
            f"{places} may be part of the cost, which has room for one heat rate and one variable cost; "
            "add up the costs, or give each segment of a unit a row",
            ("If the cost is whole without it", choice),
        )
    return choice, []


def no_cost(fields: Fields, problem: str) -> CaseError:
    """The refusal of a table in which no cost varies with output."""
    guess = _guess(fields, unread_numbers(fields))
    if ("heat_rate" in fields or "efficiency" in fields) and "cost_quadratic" not in guess.values():
        # One cost beside a heat rate may well leave out the fuel.
        choices = (
            ("To name the fuel's price", {None: "fuel_price"}),
            ("Or the whole cost", {None: "cost_linear"}),
        )
        return fields.refusal(problem, *choices)  # type: ignore[arg-type]
    if not {"cost_linear", "cost_quadratic"} & set(guess.values()):
        guess = guess | {None: "cost_linear"}
    return fields.refusal(problem, ("If this is the cost", guess))


def _guess(fields: Fields, columns: list[int]) -> dict[int | None, str]:
    missing = [term for term in _TERMS if term not in fields]
    costs = [column for column in columns if _COST.search(fields.table.header[column].lower())]
    hinted = _by_heading(fields, columns, missing)
    if "cost_linear" in hinted.values():
        return hinted
    lone = [column for column in columns if re.fullmatch(r"[a-z]i?", fields.table.word(column))]
    lone = lone if set(lone) & set(fields.letters.values()) else []
    return _by_size(fields, lone, missing) or _by_size(fields, costs or columns, missing) or hinted


def _by_heading(fields: Fields, columns: list[int], missing: list[str]) -> dict[int | None, str]:
    """The missing term that each heading hints at."""
    choice: dict[int | None, str] = {}
    # Where a heading ends in 3, the digits number the blocks of an offer, and are not powers of P.
    counted = any(fields.table.word(column).endswith("3") for column in columns)
    columns = [column for column in columns if _may_be_cost(fields, column)]
    for column in (c for c in columns if not (counted and fields.table.word(c)[-1:].isdigit())):
        term = next((term for term, hint in _HINTS.items() if hint.search(fields.table.word(column))), None)
        if term in missing:
            choice[None if term in choice.values() else column] = term
    return {c: t for c, t in choice.items() if c is None or choice.get(None) != t}


def _by_size(fields: Fields, columns: list[int], missing: list[str]) -> dict[int | None, str]:
    """The missing terms, if the columns' sizes fit the usual order: quadratic < linear < constant."""
    if any(term not in fields and term not in missing for term in _TERMS):
        return {}
    columns = [column for column in columns if _may_be_cost(fields, column)]
    known = {term: fields.column(term) for term in _TERMS if term not in missing}
    order = sorted([*columns, *known.values()], key=lambda column: _size(fields, column))
    sizes = [_size(fields, column) for column in order]
    if not columns or len(order) > len(_TERMS) or not all(sizes):
        return {}
    terms: tuple[str, ...] = _TERMS[1:]
    if len(order) > 1:
        curvature = sizes[0] * _size(fields, fields.column("p_max")) / sizes[1]
        if sizes[0] < 1 and _CURVATURE[0] < curvature < _CURVATURE[1]:
            terms = _TERMS
        elif len(order) > 2 or not known:
            return {}
    elif sizes[0] > _LARGEST_PRICE and not _COST.search(fields.table.header[order[0]].lower()):
        return {}
    choice = dict(zip(order, terms, strict=False))
    if any(choice[column] != term for term, column in known.items()):
        return {}
    return {column: choice[column] for column in columns}
