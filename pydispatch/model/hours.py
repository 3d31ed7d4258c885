"""Terms that are stated in hours, or in MW for each hour, and their values in a horizon's periods."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pydispatch.errors import CaseError, warn

from .fields import CASE, MOST_PERIODS
from .values import choice, read_only

TIMED_TERMS = tuple(name for name, field in CASE.items() if "period" in field.measure)
# A count of periods this near a whole number is that number, since a double cannot hold a twelfth of an hour.
_ROUNDING = 1e-6


def terms_in_hours(given: Mapping[str, Any]) -> tuple[str, ...]:
    """Check ``in_hours``, and return those of its terms that the case has."""
    named = given.get("in_hours", ())
    if not isinstance(named, Iterable):
        raise CaseError(f"in_hours must list some of {', '.join(TIMED_TERMS)}")
    terms = [named] if isinstance(named, str) else list(named)
    for term in terms:
        choice(term, "each entry of in_hours", TIMED_TERMS)
    return tuple(term for term in TIMED_TERMS if term in terms and term in given)


def in_periods(data: Mapping[str, Any]) -> dict[str, Any]:
    """The terms that ``in_hours`` names, in periods of the case's horizon, or of one hour without one."""
    hours, stated = data["horizon"].hours_per_period if "horizon" in data else 1.0, data["in_hours"]

    def periods(term: str) -> Any:
        return data.get(term, 0) / (hours if term in stated else 1)

    terms: dict[str, Any] = {}
    for term in stated:
        if term == "start_cost":
            terms[term] = tuple(
                # Of two steps that fall in one period, the later holds.
                tuple({int(_rounded_up(off / hours)): cost for off, cost in steps}.items())
                for steps in data[term]
            )
        elif term == "initial_status":
            least = np.where(data[term] > 0, periods("min_up"), periods("min_down"))
            terms[term] = _status(periods(term), least, "horizon" in data)
        else:
            is_rate = CASE[term].kind is float
            terms[term] = read_only(data[term] * hours if is_rate else _rounded_up(periods(term)))
    return terms


def _rounded_up(periods: Any) -> Any:
    return np.ceil(np.clip(periods, -MOST_PERIODS, MOST_PERIODS) - _ROUNDING).astype(np.intp)


def _status(periods: Any, least: Any, scheduled: bool) -> Any:
    """Whole periods on or off, such that what remains of the minimum time ``least`` is rounded up."""
    whole = _rounded_up(least) - _rounded_up(least - np.abs(periods))
    if scheduled and (short := (whole < 1) & (least > 0)).any():
        warn(
            f"the initial_status of {short.sum():,} of the units is less than a period and counts as one, "
            "so their first minimum time may end a period early"
        )
    return read_only(np.where(periods > 0, 1, -1) * np.maximum(whole, 1))
