"""A horizon as the solver takes it: limits, ramps and who runs, period by period."""

import math
from typing import NamedTuple

import numpy as np

from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon
from pydispatch.model.switching import start_costs
from pydispatch.model.values import Flags, Floats

# The default work for 24 periods of ten units. Larger days are allowed more.
WORK_FOR_A_DAY = 3e7
# The fields of the core's Slot.
LOW, HIGH, RISE, FALL, CEILING, RUNNING = range(6)


class Day(NamedTuple):
    """Every array but ``demand`` and ``reserve`` is periods by units.

    Attributes:
        hours: in one period.
        running: a unit that is off has no output, cost, emission or reserve, whatever the other arrays say.
        low, high: the limits. In the first period, they include the ramps from ``p_previous``.
        rise, fall: the ramps from the period before, which hold where the unit runs in both.
        ceiling: the most output plus reserve; NaN for a unit that gives none.
    """

    case: Case
    demand: Floats
    reserve: Floats
    hours: float
    running: Flags
    low: Floats
    high: Floats
    rise: Floats
    fall: Floats
    ceiling: Floats

    def until(self, periods: int) -> "Day":
        """The first ``periods`` alone."""
        return Day(*(field[:periods] if isinstance(field, np.ndarray) else field for field in self))  # type: ignore[arg-type]


def day_of(case: Case, horizon: Horizon) -> Day:
    """The day on which every unit runs."""
    low, high = (np.array(limit) for limit in horizon.limits(case))
    rise, fall = (
        np.full(low.shape, math.inf if ramp is None else ramp) for ramp in (case.ramp_up, case.ramp_down)
    )
    if case.p_previous is not None:
        ran = case.initial_status > 0
        low[0] = np.where(ran, np.maximum(low[0], case.p_previous - fall[0]), low[0])
        high[0] = np.where(ran, np.minimum(high[0], case.p_previous + rise[0]), high[0])
    reserve = np.zeros(len(horizon)) if horizon.reserve is None else horizon.reserve
    running, ceiling = np.ones(low.shape, bool), np.where(case.gives_reserve, high, math.nan)
    return Day(
        case, horizon.demand, reserve, horizon.hours_per_period, running, low, high, rise, fall, ceiling
    )


def fixed_day(case: Case, horizon: Horizon) -> tuple[Day, float]:
    """The same, where units that were off start at once, and what those starts cost."""
    day, was_off = day_of(case, horizon), case.initial_status < 0
    if not was_off.any():
        return day, 0.0
    if case.start_ramp is not None:
        for limit in (day.high, day.ceiling):
            limit[0, was_off] = np.minimum(limit[0], case.start_ramp)[was_off]
    return day, float(start_costs(case.start_steps, case.initial_status, day.running).sum())


def slots_of(day: Day) -> Floats:
    """Periods by units by the fields of a Slot."""
    slots = np.empty((*day.low.shape, 6))
    on, tied = day.running, np.zeros_like(day.running)
    tied[1:] = on[1:] & on[:-1]
    slots[..., LOW], slots[..., HIGH] = np.where(on, day.low, 0), np.where(on, day.high, 0)
    slots[..., RISE], slots[..., FALL] = (
        np.where(tied, day.rise, math.inf),
        np.where(tied, day.fall, math.inf),
    )
    slots[..., CEILING] = np.where(on & (day.reserve > 0)[:, None], day.ceiling, math.nan)
    slots[..., RUNNING] = on
    return slots


def timeless(case: Case) -> Case:
    """The case with only the constraints that are the same in every period."""
    if case.p_previous is None and not case.can_stop.any():
        return case
    if "timeless" not in case._kept:
        case._kept["timeless"] = case.replace(p_previous=None, can_stop=None, horizon=None)
    found: Case = case._kept["timeless"]
    return found
