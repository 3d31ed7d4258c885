"""The rules that the data of a `Case` must keep."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sized
from itertools import pairwise
from typing import Any

import numpy as np

from pydispatch.errors import CaseError, warn
from pydispatch.limits import MAX_ARCHES, MAX_LOSS_UNITS, MAX_MAGNITUDE, MAX_UNITS, check_limit

from .commitment import check_switching, start_cost_steps
from .fields import CASE, COST_TERMS, CURVE_TERMS, FUEL, UNIT, UNIT_COLUMNS
from .fuel import Fuel
from .horizon import Horizon
from .hours import terms_in_hours
from .labels import in_one_order, require_names
from .network import place_units
from .values import Floats, UnitName, Zone, floats, for_each_unit, number, read_only, refuse

_BY_UNIT = (
    *UNIT_COLUMNS,
    *(n for n, f in CASE.items() if f.by[:1] == UNIT and n not in (*UNIT_COLUMNS, "names")),
)
_SCALARS = tuple(name for name, field in CASE.items() if not field.by and field.kind is not dict)


def validate(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check the keywords that a `Case` was given, and return them in their stored form."""
    for field in ("p_min", "p_max"):
        if field not in given:
            raise CaseError(f"a case needs {field}")
    units = count_units(given)
    data = {field: CASE[field].scalar(given[field]) for field in _SCALARS if field in given}
    if "names" in given:
        data["names"] = _names(given["names"], units)
    names = data.get("names", ())
    given = in_one_order(given, _BY_UNIT, names)

    def unit_name(index: int) -> str:
        return str(names[index] if index < len(names) else index + 1)

    if in_hours := terms_in_hours(given) if "in_hours" in given else ():
        data["in_hours"] = in_hours
    for field in UNIT_COLUMNS:
        if field in given:
            data[field] = CASE[field].column(given[field], units, unit_name, fractions=field in in_hours)
    _check_curves(data, unit_name)
    for field, check in (("prohibited_zones", _zones), ("fuels", _fuels)):
        if field in given:
            entries = for_each_unit(given[field], field, units, unit_name)
            checked = tuple(check(entry, unit_name(i)) for i, entry in enumerate(entries))
            if any(checked):
                data[field] = checked
    _check_costs(data, unit_name)
    if "loss_matrix" in given:
        data["loss_matrix"] = _loss_matrix(given["loss_matrix"], data["p_max"], unit_name)
    if "start_cost" in given:
        data["start_cost"] = start_cost_steps(given["start_cost"], units, unit_name, "start_cost" in in_hours)
    check_switching(data, unit_name)
    data.update(place_units(given, units, unit_name))
    if "horizon" in given:
        if not isinstance(given["horizon"], Horizon):
            raise CaseError(f"horizon must be a Horizon, not {type(given['horizon']).__name__}")
        given["horizon"].check_units(units, unit_name)
        data["horizon"] = given["horizon"]
    if "demand" not in data:
        if (demand := implied_demand(data)) is None:
            raise CaseError("a case needs demand")
        data["demand"] = number(demand, "demand")
    _check_network(data)
    return data


def implied_demand(data: Mapping[str, Any]) -> float | None:
    """The demand of a case that is given none: its horizon's peak, or else the sum of its loads."""
    if "horizon" in data:
        return float(data["horizon"].demand.max())
    return data["network"].total_load if "network" in data else None


def _check_network(data: Mapping[str, Any]) -> None:
    if "network" in data:
        if "loss_matrix" in data or "loss_linear" in data or data.get("loss_constant"):
            raise CaseError("a case cannot have both a network and losses, since the DC power flow has none")
        data["network"].load_at(data["demand"])


def count_units(given: Mapping[str, Any]) -> int:
    columns = (given[field] for field in UNIT_COLUMNS if field in given)
    lengths = (len(c) for c in columns if isinstance(c, Sized) and getattr(c, "ndim", 1) > 0)
    units = next(lengths, 1)
    if units == 0:
        raise CaseError("a case needs at least one unit")
    check_limit(units, MAX_UNITS, "units")
    return units


def _names(given: Any, units: int) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise CaseError("names must be a list with one name for each unit")
    names = tuple(map(str, require_names(list(given), "names")))
    if len(names) != units:
        raise CaseError(f"names has {len(names)} values, but the case has {units} units")
    if len(set(names)) != units:
        raise CaseError(f"unit {Counter(names).most_common(1)[0][0]}: names holds this name more than once")
    return names


def _check_curves(data: Mapping[str, Floats], unit_name: UnitName) -> None:
    low, high = data["p_min"], data["p_max"]
    refuse(low > high, unit_name, lambda i: f"p_min {low[i]:.10g} is above p_max {high[i]:.10g}")
    for size, rate in (("valve_amplitude", "valve_frequency"), ("emission_exp_scale", "emission_exp_rate")):
        if size in data and rate not in data and data[size].any():
            raise CaseError(f"unit {unit_name(int(np.argmax(data[size] != 0)))}: {size} needs {rate}")
    if "valve_frequency" in data:
        arches = np.abs(data["valve_frequency"]) * np.maximum(np.abs(low), np.abs(high)) / math.pi
        problem = f"valve_frequency puts more than {MAX_ARCHES:,} valve points below its limit"
        refuse(arches > MAX_ARCHES, unit_name, lambda _: problem)
    if "emission_exp_rate" in data:
        rates = data["emission_exp_rate"]
        power = np.maximum(rates * low, rates * high)
        refuse(
            power > math.log(MAX_MAGNITUDE),
            unit_name,
            lambda i: (
                f"emission_exp_rate {rates[i]:g} gives exp({power[i]:g}) at the unit's limit; "
                "the rate must be in 1/MW, so divide a per-unit one by the base power"
            ),
        )


def _zones(given: Any, unit: str) -> tuple[Zone, ...]:
    field = f"unit {unit}: prohibited_zones"
    try:
        pairs = [(low, high) for low, high in given]
    except (TypeError, ValueError):
        raise CaseError(f"{field} must be a list of (low, high) pairs, not {given!r}") from None
    zones = sorted((number(low, field), number(high, field)) for low, high in pairs)
    for low, high in zones:
        if low > high:
            raise CaseError(f"{field} has a reversed zone, from {low:g} down to {high:g}")
    return tuple(zone for zone in zones if zone[0] < zone[1])


def _fuels(given: Any, unit: str) -> tuple[Fuel, ...]:
    listed = list(given) if isinstance(given, Iterable) else [None]
    if not all(isinstance(fuel, Fuel) for fuel in listed):
        raise CaseError(f"unit {unit}: fuels must be a list of Fuel records")
    if not listed:
        return ()
    terms = {
        field: np.array([number(getattr(fuel, field), f"unit {unit}: a fuel's {field}") for fuel in listed])
        for field in FUEL
        if field != "name"
    }
    _check_curves(terms, lambda _: unit)
    fuels = []
    for place, row in enumerate(np.lexsort((terms["p_max"], terms["p_min"])), 1):
        values: dict[str, Any] = {field: float(values[row]) for field, values in terms.items()}
        fuels.append(dataclasses.replace(listed[row], name=str(listed[row].name) or str(place), **values))
    for lower, upper in pairwise(fuels):
        if upper.p_min < lower.p_max:
            raise CaseError(
                f"unit {unit}: fuels {lower.name} and {upper.name} overlap; "
                f"p_min {upper.p_min:g} of one is below p_max {lower.p_max:g} of the other"
            )
    return tuple(fuels)


def _check_costs(data: Mapping[str, Any], unit_name: UnitName) -> None:
    """Each unit takes its curves from its fuels or from the columns, never from both."""
    if "fuels" not in data and not any(field in data for field in COST_TERMS):
        raise CaseError("a case needs a cost: give cost_quadratic, cost_linear or fuels")
    for i, fuels in enumerate(data.get("fuels", ())):
        if not fuels:
            continue
        for field in CURVE_TERMS:
            if field in data and data[field][i] != 0:
                raise CaseError(f"unit {unit_name(i)}: it has fuels, so {field} belongs in each Fuel")
        if data["p_min"][i] < fuels[0].p_min or data["p_max"][i] > fuels[-1].p_max:
            raise CaseError(
                f"unit {unit_name(i)}: p_min and p_max must lie within its fuels, "
                f"which run from {fuels[0].p_min:g} to {fuels[-1].p_max:g}"
            )


def _loss_matrix(given: Any, p_max: Floats, unit_name: UnitName) -> Floats:
    units = len(p_max)
    check_limit(units, MAX_LOSS_UNITS, "units with a loss_matrix")
    matrix = floats(given, "loss_matrix")
    if matrix.shape != (units, units):
        raise CaseError(f"loss_matrix has shape {matrix.shape}, but {units} units need ({units}, {units})")
    finite = np.abs(matrix).max(axis=1) <= MAX_MAGNITUDE
    refuse(~finite, unit_name, lambda _: "its row of loss_matrix holds a number that is not finite")
    skew = np.abs(matrix - matrix.T)
    if skew.max() > 1e-12 * np.abs(matrix).max():
        row, col = divmod(int(skew.argmax()), units)
        warn(
            f"loss_matrix is not symmetric (most of all for units {unit_name(row)} and {unit_name(col)}); "
            "its symmetric part is used, which gives the same losses"
        )
    matrix = (matrix + matrix.T) / 2
    lost, made = float(p_max @ matrix @ p_max), float(np.abs(p_max).sum())
    if lost >= made > 0:
        raise CaseError(
            f"loss_matrix loses {lost:,.6g} MW of the {made:,.6g} MW made at full output. It looks to be in "
            "per unit: divide it by the base power (often 100) to get 1/MW, and multiply loss_constant by it"
        )
    return read_only(matrix)
