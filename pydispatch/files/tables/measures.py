"""Units of measure, and a column's numbers in MW and hours."""

import re

import numpy as np

from pydispatch.files.formats.headings import in_other_measure, is_foreign
from pydispatch.model.fields import CASE, CURVE_TERMS
from pydispatch.model.values import Floats

from .fields import Choice, Fields
from .vocabulary import SURE_WORDS

# Beside the terms of the curve, these give a cost that varies with output.
COST_SOURCES = ("variable_cost", "price", "fuel_price")

_MMBTU, _GCAL = 1.05505585262, 4.1868
# As is usual among power engineers, MBtu is a million Btu.
GIGAJOULES = {
    **{"btu": _MMBTU / 1e6, "kbtu": _MMBTU / 1e3, "mbtu": _MMBTU, "mmbtu": _MMBTU, "therm": _MMBTU / 10},
    **{"kj": 1e-6, "mj": 1e-3, "gj": 1.0, "kcal": _GCAL / 1e6, "mcal": _GCAL / 1e3, "gcal": _GCAL},
}
MEGAWATTS = {"k": 1e-3, "m": 1.0, "g": 1e3}

_RAMPS = ("ramp", "ramp_up", "ramp_down")
_OUTPUTS = ("p_min", "p_set", "p_previous", *_RAMPS, "start_ramp", "stop_ramp")
# The power of MW in each field's unit of measure.
_EXPONENTS = {
    **dict.fromkeys(("p_max", *_OUTPUTS), 1),
    **dict.fromkeys(("variable_cost", "price"), -1),
    **{term: -1 for term in CURVE_TERMS if CASE[term].measure.endswith("/MW")},
    **{term: -2 for term in CURVE_TERMS if CASE[term].measure.endswith("/MW²")},
}
_NEVER_CONVERTED = ("prohibited_zones", "cost_curve", "emission_curve", "heat_quadratic")
_POWER = re.compile(r"(?<![a-z])([kmg])w(?:h|e|el)?(?![a-z])")
_SHARE = re.compile(r"%|(?<![a-z])(?:pct|percent(?:age)?|p\.? ?u\.?|per.unit)(?![a-z])")
_HOURS = {"s": 1 / 3600, "m": 1 / 60, "h": 1.0, "d": 24.0, "w": 168.0}
_SPAN = r"(?:s|sec(?:ond)?s?|min(?:ute)?s?|h|h(?:ou)?rs?|d|days?|weeks?)"
_COUNT = r"(?:[1-9]\d{0,3}|\d\.\d{0,2}[1-9])"
# A heading such as "cold start hrs (h)" states its measure twice, and that in brackets comes first.
_TIME = re.compile(rf"(?:in )?({_COUNT})?[ _-]?({_SPAN})(?: {_SPAN})?")
_PER_TIME = re.compile(rf"(?:/|per)[ _]?((?:{_COUNT}[ _-]?)?{_SPAN})(?![a-z])|\b({_SPAN})\^?[-−]1")
# A period, or no measure of time at all, as in "status (1/0)" and "status (on/off)".
_PERIOD = re.compile(r"^[\W\d]*(?:t|ts|dt|δt|int)?\W*$|period|step|interval|snapshot|slot|\b(?:on|off)\b")
_MONEY = re.compile(r"[$€£¥₹]|usd|eur|gbp|dollar|\brs\b|inr")
_TERM_MEASURES = {
    **dict.fromkeys(("mw2h", "mw2", "mwh2", "hmw2"), "cost_quadratic"),
    **{"mwh": "cost_linear", "h": "cost_constant"},
}
# Below this capacity in MW, a minimum or a ramp under 1 may well be in MW.
LARGE_UNIT = 20


def _sides(measure: str) -> list[list[str]]:
    above, _, below = re.sub(r"(?<![a-z])per(?![a-z])", "/", measure.lower()).partition("/")
    return [re.findall(r"[a-z]+\d?|[$€£¥₹¢]", side) for side in (above, below)]


def amount(measure: str) -> list[str]:
    """The words above the stroke: ``kg`` in ``kg/MWh``."""
    return _sides(measure)[0]


def per(measure: str) -> list[str]:
    """The words below the stroke: ``mwh`` in ``kg/MWh``."""
    return _sides(measure)[1]


def is_share(measure: str) -> bool:
    """Whether it is per unit or per cent."""
    return bool(_SHARE.search(measure.lower()))


def is_yearly(measure: str) -> bool:
    """Whether it is a rate for each year, as the cost of capacity is."""
    return any(re.fullmatch(r"(?:[km]w)?(?:yr|year|y|a|annum|month)", word) for word in per(measure))


def is_heat(measure: str) -> bool:
    """Whether it measures an amount of heat, as MMBtu/h does."""
    return any(word in GIGAJOULES for word in amount(measure))


def per_heat(measure: str) -> bool:
    """Whether it is a rate for an amount of heat, as $/MMBtu is."""
    return any(word in GIGAJOULES for word in per(measure))


def cost_term(measure: str) -> str:
    """The term of the cost that money for each hour, MWh or MW²h is; or ""."""
    below = "".join(per(measure.replace("^", "").replace("**", ""))) if states_money(measure) else ""
    return _TERM_MEASURES.get(re.sub(r"hr|hour", "h", below), "")


def states_money(measure: str) -> bool:
    """Whether it names a currency."""
    return bool(_MONEY.search(measure.lower()))


def shares(fields: Fields, field: str) -> Floats:
    """A column of shares, which are per cent if they reach far above 1."""
    values = fields.numbers(field)
    if np.nanmax(values, initial=0) <= 2:
        return values
    fields.note_conversion(field, "from per cent")
    return values / 100


def hours_in(measure: str) -> float | None:
    """The hours in a measure of time such as ``min`` or ``15 min``; ``None`` if it is no such measure."""
    found = _TIME.fullmatch(measure.lower().strip(" ._"))
    return found and float(found[1] or 1) * _HOURS[found[2][0]]


def ramp_hours(fields: Fields, field: str) -> float | None:
    """The hours over which a ramp is stated; ``None`` for one in each period."""
    found = _PER_TIME.search(fields.measure(field).lower()) if field in _RAMPS else None
    return found and hours_in(found[1] or found[2])


def counts_in_periods(fields: Fields, field: str, time: str) -> bool:
    """Whether a ``time`` that has no known length stands for a period. If not, the column is set aside."""
    if _PERIOD.search(time.lower()) or (fields.is_named(field) and not fields.told_measure(field)):
        return True
    example = "MW/min" if field in _RAMPS else "h"
    advice = f"name it {field} for periods, or with a measure such as {field} ({example})"
    fields.cannot_read(fields.column(field), f"the length of {time!r} is not known; {advice}")
    return False


def converted(fields: Fields, field: str, *, infinite: bool = False) -> Floats | None:
    """The numbers of ``field`` in MW and hours; ``None`` if the column is set aside for its measure."""
    values, stated = fields.numbers(field, infinite=infinite), _measure(fields, field)
    hours = ramp_hours(fields, field)
    measure = _PER_TIME.sub("", stated.lower()).strip(" _") if hours else stated
    if hours:
        values = values / hours if hours > 1 else values * (1 / hours)
        fields.note_conversion(field, "for each hour" if hours == 1 else f"× {1 / hours:g}, to MW/h")
    elif field in _RAMPS and not counts_in_periods(fields, field, _time_of_ramp(stated)):
        return None
    as_written = fields.in_order and not fields.told_measure(field)
    if not is_foreign(measure):
        unstated = not measure
        return (
            _megawatts_or_shares(fields, field) if unstated and _looks_like_shares(fields, field) else values
        )
    if not as_written and (factor := _factor(fields, field, measure.lower(), values)) is not None:
        fields.note_conversion(field, f"from {stated}" + " of the capacity" * is_share(measure))
        return values * factor
    column, place = fields.column(field), fields.place(field)
    if column in fields.named:
        fields.table.notes.append(f"{place} is in {measure}, and its numbers are not converted")
        return values
    if fields.word(field) not in SURE_WORDS and not field.startswith(("p_m", "cost", *COST_SOURCES)):
        if field.startswith("emission"):
            fields.set_aside(column, f"its numbers are in {measure}")
        else:
            fractions = field in _OUTPUTS and is_share(measure) and np.nanmax(values, initial=0) <= 1
            fields.cannot_read(
                column, f"its numbers are in {measure}", _as_share(fields, field) * bool(fractions)
            )
        return None
    choices: list[tuple[str, Choice]] = []
    if field == "p_min" and is_share(measure) and np.nanmax(values, initial=0) <= 1:
        choices.append(("If it holds shares of each unit's capacity", {column: "p_min_pu"}))
    elif field in _EXPONENTS and _POWER.search(measure.lower()):
        choices.append(("If the columns without a measure are in MW", {column: f"{field} ({measure})"}))
    raise fields.refusal(in_other_measure(place, measure), *choices)


def _time_of_ramp(measure: str) -> str:
    """The words below the stroke, but for those of a share, as in ``MW/MW`` or ``per unit``."""
    return " ".join(word for word in per(_SHARE.sub("", measure.lower())) if not _POWER.fullmatch(word))


def _as_share(fields: Fields, field: str) -> str:
    """The name that reads a column as shares of the capacity, over the time that its heading states."""
    time = _PER_TIME.search(fields.measure(field).lower())
    return f"{field} (pu/{time[1] or time[2]})" if time else f"{field}_pu"


def _measure(fields: Fields, field: str) -> str:
    # PyPSA gives its ramps per unit of p_nom, and does not say so.
    pypsa = fields.word(field).startswith("ramplimit") and fields.word("p_max") == "pnom"
    return fields.measure(field) or "pu" * pypsa


def _looks_like_shares(fields: Fields, field: str) -> bool:
    if (
        field not in ("p_min", *_RAMPS)
        or (field in _RAMPS and "p_previous" in fields)
        or fields.is_named(field)
    ):
        return False
    values = fields.numbers(field, infinite=True)
    fractions = np.nanmax(values, initial=0) <= 1 and ((values > 0) & (values < 1)).any()
    return bool(fractions and np.median(np.nan_to_num(fields.numbers("p_max"))) > LARGE_UNIT)


def _megawatts_or_shares(fields: Fields, field: str) -> Floats | None:
    column, doubt = fields.column(field), "it may hold MW or shares of the capacity"
    if fields.word(field) in ("pmin", "pgmin", "pimin"):
        flag = fields.flags({column: "p_min_pu"})
        fields.table.notes.append(
            f"{fields.place(field)} never passes 1, and is read in MW; if it holds shares, give {flag}"
        )
        return fields.numbers(field)
    if field == "p_min":
        problem = f"{fields.place(field)}: {doubt}; for MW, name it p_min"
        raise fields.refusal(problem, ("If it holds shares", {column: "p_min_pu"}))
    fields.cannot_read(column, f"{doubt}; for MW, name it {field}", _as_share(fields, field))
    return None


def _factor(fields: Fields, field: str, measure: str, values: Floats) -> Floats | float | None:
    """What turns the numbers into MW and hours, if that is beyond doubt."""
    factor: Floats | float = 1.0
    if field in _OUTPUTS and (share := _SHARE.search(measure)) and not is_share(fields.measure("p_max")):
        whole = 100 if share[0].startswith(("%", "pct", "percent")) else 1
        largest, capacity = np.nanmax(values, initial=0), converted(fields, "p_max")
        # Some tables head fractions as percentages, and some give per unit on a common base.
        mislabelled = (whole == 100 and (ramp_hours(fields, field) or 1) == 1 and 0 < largest <= 1) or (
            field == "p_min" and largest > whole
        )
        if mislabelled or capacity is None:
            return None
        factor, measure = capacity / whole, _SHARE.sub("", measure)
    elif (power := _POWER.search(measure)) and field in _EXPONENTS and _all_state_power(fields, field):
        factor, measure = MEGAWATTS[power[1]] ** _EXPONENTS[field], _POWER.sub("", measure)
    return None if is_foreign(measure) else factor


def _all_state_power(fields: Fields, field: str) -> bool:
    """Beside kW, a column that states no measure could be in either."""
    measures = (_measure(fields, other).lower() for other in _EXPONENTS if other in fields)
    return bool(fields.told_measure(field)) or (
        all(_POWER.search(measure) or is_share(measure) for measure in measures)
        and not any(other in fields for other in _NEVER_CONVERTED)
    )
