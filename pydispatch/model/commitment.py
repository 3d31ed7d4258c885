"""The checks of unit commitment's keywords that the table of fields cannot state."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from pydispatch.errors import CaseError, warn

from .fields import MOST_PERIODS
from .values import UnitName, for_each_unit, number, refuse

_Steps = tuple[tuple[float, float], ...]


def check_switching(data: Mapping[str, Any], unit_name: UnitName) -> None:
    """Refuse an initial state that contradicts itself, and point out a unit that could never switch."""
    if "initial_status" in data and "p_previous" in data:
        previous = data["p_previous"]
        refuse(
            (data["initial_status"] < 0) & (previous != 0),
            unit_name,
            lambda i: f"initial_status says that it is off, but p_previous is {previous[i]:g} MW",
        )
    for field, switch in (("start_ramp", "start"), ("stop_ramp", "stop")):
        if field in data and (stuck := data.get("can_stop", False) & (data[field] < data["p_min"])).any():
            message = (
                f"unit {unit_name(int(stuck.argmax()))}: {field} is below p_min, so it can never {switch}"
            )
            warn(message)


def start_cost_steps(given: Any, units: int, unit_name: UnitName, in_hours: bool) -> tuple[_Steps, ...]:
    """Check ``start_cost``, and return each unit's steps by rising time off."""
    if not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return (_steps(given, "start_cost", in_hours),) * units
    entries = for_each_unit(given, "start_cost", units, unit_name)
    return tuple(
        _steps(entry, f"unit {unit_name(i)}: start_cost", in_hours) for i, entry in enumerate(entries)
    )


def _steps(given: Any, field: str, in_hours: bool) -> _Steps:
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        cost = number(given, field, least=0)
        return ((1, cost),) if cost else ()
    try:
        pairs = [(off, cost) for off, cost in (given.items() if isinstance(given, Mapping) else given)]
    except (TypeError, ValueError):
        raise CaseError(f"{field} must be a number or a list of (periods off, cost), not {given!r}") from None
    steps = sorted(
        (number(off, f"{field}'s periods off", least=0, most=MOST_PERIODS), number(cost, field, least=0))
        for off, cost in pairs
    )
    whole = in_hours or all(off.is_integer() for off, _ in steps)
    if not whole or any(a[0] == b[0] for a, b in pairwise(steps)):
        time = "number of hours" if in_hours else "whole number of periods"
        raise CaseError(f"{field} must have a different {time} off in each step")
    return tuple((int(off) if off.is_integer() else off, cost) for off, cost in steps)
