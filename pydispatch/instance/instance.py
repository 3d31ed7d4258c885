"""A case and its periods as arrays. Every engine reads this, and none reads a rule from the case."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pydispatch._core import Fleet
from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon
from pydispatch.model.pieces import Pieces
from pydispatch.model.switching import StartSteps, ramp_rounding, start_cost_after, start_costs
from pydispatch.model.values import Flags, Floats, Indices, constant

# One hour alone has no starts or stops, so these keywords do not hold in it.
_SWITCHING_RULES = ("min_up", "min_down", "start_ramp", "stop_ramp", "start_steps")
_BY_PERIOD_AND_UNIT = ("low", "high", "ceiling", "must_run", "may_run")
_BY_UNIT = (
    "gives_reserve", "rise", "fall", "start_ramp", "stop_ramp", "min_up", "min_down", "was_on", "rested",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Instance:
    """The initial state is part of the first periods' limits. An absent ramp is infinite.

    Attributes:
        case, horizon: where it came from; ``horizon`` is ``None`` for one hour alone.
        pieces: the outputs of a running unit, with their curves.
        low, high: periods by units; the limits of a running unit.
        ceiling: periods by units; the most output plus reserve.
        must_run, may_run: periods by units. Where a unit must run and may not, there is no schedule.
        rise, fall: the ramps between two periods in both of which the unit runs.
        rested: the periods for which a unit was off before the first.
    """

    case: Case
    horizon: Horizon | None
    hours: float
    demand: Floats
    reserve: Floats
    pieces: Pieces
    low: Floats
    high: Floats
    ceiling: Floats
    must_run: Flags
    may_run: Flags
    gives_reserve: Flags
    rise: Floats
    fall: Floats
    start_ramp: Floats
    stop_ramp: Floats
    min_up: Indices
    min_down: Indices
    start_steps: StartSteps
    was_on: Flags
    rested: Indices

    @property
    def periods(self) -> int:
        return len(self.demand)

    @property
    def units(self) -> int:
        return len(self.rise)

    @property
    def has_stuck_unit(self) -> bool:
        """Whether some unit must run in a period in which it may not."""
        return bool((self.must_run & ~self.may_run).any())

    @cached_property
    def fleet(self) -> Fleet:
        """The pieces and the losses in compiled form."""
        return self.case._curves.fleet_of(self.pieces)

    def until(self, periods: int) -> "Instance":
        """The first ``periods`` alone."""
        fields = ("demand", "reserve", *_BY_PERIOD_AND_UNIT)
        return replace(self, **{field: getattr(self, field)[:periods] for field in fields})

    def of_units(self, units: Indices) -> "Instance":
        """Some units alone, which must be in order."""
        fields = {field: getattr(self, field)[..., units] for field in (*_BY_PERIOD_AND_UNIT, *_BY_UNIT)}
        steps = self.start_steps[0][units], self.start_steps[1][units]
        return replace(self, pieces=self.pieces.of_units(units), start_steps=steps, **fields)

    def first_alike(self) -> list[int]:
        """For each unit, the first that has the same curves and rules."""
        fields = [getattr(self, field).T for field in (*_BY_PERIOD_AND_UNIT, *_BY_UNIT)]
        return self.pieces.first_alike(np.column_stack((*fields, *self.start_steps)))

    def within(self, least: Floats, most: Floats) -> "Instance":
        """With each unit's output held to these limits. It can still hold all the reserve that it could."""
        pieces, low, high = (
            self.pieces.within(least, most),
            np.maximum(self.low, least),
            np.minimum(self.high, most),
        )
        ceiling, may_run = (
            np.minimum(self.ceiling, most + self.reserve.max()),
            self.may_run & pieces.meet(low, high),
        )
        return replace(self, pieces=pieces.filled(), low=low, high=high, ceiling=ceiling, may_run=may_run)

    def committed(self, running: Flags) -> "Instance":
        """The same once it is decided who runs, which turns the start and stop ramps into limits."""
        most = self.switching_limit(running)
        high, ceiling = np.minimum(self.high, most), np.minimum(self.ceiling, most)
        return replace(self, high=high, ceiling=ceiling, must_run=running, may_run=running)

    def switching_limit(self, running: Flags) -> Floats:
        """The start ramp of a unit that has just started, and the stop ramp of one that is about to stop."""
        most = np.where(np.vstack((self.was_on, running[:-1])), math.inf, self.start_ramp)
        most[:-1] = np.minimum(most[:-1], np.where(running[1:], math.inf, self.stop_ramp))
        return most

    def ramps(self, running: Flags) -> tuple[Floats, Floats]:
        """The rise and the fall into each period but the first; infinite unless the unit runs in both."""
        stays_on = running[1:] & running[:-1]
        return np.where(stays_on, self.rise, math.inf), np.where(stays_on, self.fall, math.inf)

    def ranges_at(self, power: Floats, running: Flags) -> tuple[Floats, Floats]:
        """Each unit's limits, within the piece that is nearest to its output."""
        ends = self.pieces.table[self.pieces.first[:-1] + self.fleet.pieces(power), :2]
        high = np.minimum(self.high, self.switching_limit(running))
        return self.low.clip(ends[..., 0], ends[..., 1]), high.clip(ends[..., 0], ends[..., 1])

    def pieces_in(self, period: int, running: Flags | None = None) -> Pieces:
        """The outputs that one period allows, with 0 for a unit that may be off. A unit may have none."""
        may, must = (self.may_run[period], self.must_run[period]) if running is None else (running, running)
        allowed = may & self.may_run[period]
        pieces = self.pieces.within(np.where(allowed, self.low[period], math.inf), self.high[period])
        return pieces if must.all() else pieces.with_off(~must)

    def start_cost(self, units: Any, periods_off: Any) -> Floats:
        return start_cost_after(self.start_steps, units, periods_off)

    def start_costs(self, running: Flags) -> Floats:
        """What each start of a commitment costs, by period and unit."""
        return start_costs(self.start_steps, np.where(self.was_on, 1, -self.rested), running)

    def totals(self, power: Floats, running: Flags) -> tuple[float, float]:
        """The cost and the emission of a schedule, with its starts."""
        cost, emission = (self.fleet.curves(power, which)[running].sum() for which in (False, True))
        return float(self.hours * cost + self.start_costs(running).sum()), float(self.hours * emission)

    def size_of_terms(
        self, power: Floats, running: Flags, cost_weight: float, emission_weight: float
    ) -> float:
        """Of a weighted sum's terms at a schedule, and of all its output at the gentlest slope of any unit.

        The second part is for the rounding of the balance, where only units that cost nothing run.
        """
        size, slopes = 0.0, np.zeros(self.units)
        for curve, weight in (("cost", cost_weight), ("emission", emission_weight)):
            if weight:
                size += weight * np.abs(self.fleet.curves(power, curve == "emission")[running]).sum()
                slopes += weight * np.abs(self.pieces.column(f"{curve}_linear")[self.pieces.first[1:] - 1])
        return float(size + np.abs(power).sum() * (slopes[slopes > 0].min() if slopes.any() else 0))


def instance_of(case: Case, horizon: Horizon | None = None, without: Collection[str] = ()) -> Instance:
    """Resolve the rules of ``case`` over ``horizon``, or else for one hour at its own demand.

    ``without`` names keywords whose rules are left out, as when looking for the cause of infeasibility.
    """
    units, left_out = len(case), {*without, *(_SWITCHING_RULES if horizon is None else ())}
    unlimited, one = constant(math.inf, units), constant(1, units)

    def rule(keyword: str, absent: Any) -> Any:
        given = None if keyword in left_out else getattr(case, keyword)
        return absent if given is None else given

    rise, fall, start_ramp, stop_ramp = (
        rule(keyword, unlimited) for keyword in ("ramp_up", "ramp_down", "start_ramp", "stop_ramp")
    )
    status = one if horizon is None and case.p_previous is None else case.initial_status
    was_on = status > 0
    pieces = case._curves.without_gaps if "prohibited_zones" in left_out else case._curves.allowed

    low, high = (case.p_min[None], case.p_max[None]) if horizon is None else horizon.limits(case)
    if case.p_previous is not None:
        down, up = np.where(was_on, fall, math.inf), np.where(was_on, rise, math.inf)
        least, most = _reach(case.p_previous, down, up, pieces.within(low[0], high[0]))
        low, high = _first(np.maximum, low, least), _first(np.minimum, high, most)
    if not was_on.all():
        high = _first(np.minimum, high, np.where(was_on, math.inf, start_ramp))

    must_run, may_run = ~case.can_stop[None].repeat(len(low), axis=0), pieces.meet(low, high)
    min_up, min_down = one, one
    if horizon is not None:
        min_up, min_down = np.maximum(rule("min_up", one), 1), np.maximum(rule("min_down", one), 1)
        held = np.where(was_on, min_up, min_down) - np.abs(status)
        if case.p_previous is not None:
            held = np.where(was_on & (case.p_previous > stop_ramp), np.maximum(held, 1), held)
        if "initial_status" in left_out:
            status = np.where(was_on, status, np.minimum(status, -min_down))
        elif held.max() > 0:
            is_held = np.arange(len(low))[:, None] < held
            must_run, may_run = must_run | (is_held & was_on), may_run & ~(is_held & ~was_on)

    reserve = None if horizon is None or "reserve" in left_out else horizon.reserve
    return Instance(
        case=case,
        horizon=horizon,
        hours=1.0 if horizon is None else horizon.hours_per_period,
        demand=np.array([case.demand] if horizon is None else horizon.demand),
        reserve=np.zeros(len(low)) if reserve is None else np.array(reserve),
        pieces=pieces.filled(),
        low=low,
        high=high,
        ceiling=high,
        must_run=must_run,
        may_run=may_run,
        gives_reserve=case.gives_reserve,
        rise=rise,
        fall=fall,
        start_ramp=start_ramp,
        stop_ramp=stop_ramp,
        min_up=min_up,
        min_down=min_down,
        start_steps=rule("start_steps", (one[:, None], np.zeros((units, 1)))),
        was_on=was_on,
        rested=one if horizon is None else np.maximum(-status, 0),
    )


def _first(narrow: np.ufunc, limits: Floats, first: Floats) -> Floats:
    narrowed = np.array(limits)
    narrowed[0] = narrow(narrowed[0], first)
    return narrowed


def _reach(previous: Floats, down: Floats, up: Floats, pieces: Pieces) -> tuple[Floats, Floats]:
    """How far the ramps reach. They reach any end of a piece that they miss only by rounding."""
    units, ends = np.repeat(pieces.units, 2), pieces.table[:, :2].ravel()
    least, most = previous - down, previous + up
    for reach, ramp, widen in ((least, down, np.minimum), (most, up, np.maximum)):
        near = np.abs(reach[units] - ends) <= ramp_rounding(previous, ramp)[units]
        widen.at(reach, units[near], ends[near])
    return least, most
