"""An instance in the core's form. Values and bounds here include the starts, which the core leaves out."""

import math
from typing import NamedTuple

import numpy as np

from pydispatch._core import Fleet
from pydispatch.engine.incumbent import Candidate, Incumbent, Prices
from pydispatch.instance.outliers import outliers
from pydispatch.model.values import Floats
from pydispatch_core.schedule import Periods

from . import parameters

# The fields that the core holds for each unit in each period.
LOW, HIGH, RISE, FALL, CEILING, RUNNING = range(6)


class Measure(NamedTuple):
    """A schedule's objective, its excess over the cap, and the MW of balance and reserve that it misses."""

    value: float
    excess: float
    missed: float

    @property
    def is_feasible(self) -> bool:
        return self.excess <= 0 and self.missed == 0


class CompiledInstance:
    """``multipliers`` are the best schedule's, or NaN: each period's balance, its reserve, and the cap.

    Attributes:
        limits: periods by units by the six fields above. The core narrows them to what the ramps allow.
        size, cap_size: of the objective and of the capped total, without the outliers.
        slope, cap_slope: the typical rise of each for one MW.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.instance, self.problem = incumbent, incumbent.instance, incumbent.problem
        self.count, self.units = self.instance.periods, self.instance.units
        self.has_cap = bool(self.problem.cap < math.inf)
        paid = float(self.instance.start_costs(self.instance.must_run).sum())
        self.offset = self.problem.cost_weight * paid
        self.cap = self.problem.cap - self.problem.side_cost * paid
        self.is_outlier, self._fleet = outliers(self.instance, self.problem)[0], self.instance.fleet
        self.limits = self._limits()
        if self.is_outlier.any():
            self._fleet = self.instance.case._curves.fleet_of(self.instance.pieces, self.is_outlier)
        self.periods = self.within(self.limits)
        self.size, self.cap_size, self.slope, self.cap_slope = self.periods.sizes()
        self._ceiling = self.offset + 2 * self.size + self.slope
        if self.is_outlier.any():
            self.size, self.cap_size = self._sizes_without_outliers()
        self.multipliers: Floats = np.full(2 * self.count + 1, math.nan)

    def _limits(self) -> Floats:
        instance, on = self.instance, self.instance.must_run
        limits = np.full((*on.shape, 6), math.inf)
        limits[..., LOW], limits[..., HIGH] = np.where(on, instance.low, 0), np.where(on, instance.high, 0)
        limits[1:, :, RISE], limits[1:, :, FALL] = instance.ramps(on)
        holds_reserve = on & instance.gives_reserve & (instance.reserve > 0)[:, None]
        limits[..., CEILING], limits[..., RUNNING] = np.where(holds_reserve, instance.ceiling, math.nan), on
        return limits

    def _sizes_without_outliers(self) -> tuple[float, float]:
        pieces = self.instance.pieces
        others = pieces.within(np.where(self.is_outlier, math.inf, -math.inf), pieces.ends[1]).filled()
        return self.within(self.limits.copy(), self.instance.case._curves.fleet_of(others)).sizes()[:2]

    def within(self, limits: Floats, fleet: Fleet | None = None) -> Periods:
        """The same problem under other limits, which are narrowed in place."""
        instance, problem, hours = self.instance, self.problem, self.instance.hours
        fields = {
            "objective": {"cost": hours * problem.cost_weight, "emission": hours * problem.emission_weight},
            "capped": {"cost": hours * problem.side_cost, "emission": hours * problem.side_emission},
            "floor": -math.inf,
            "cap": self.cap,
        }
        return Periods(fleet or self._fleet, limits, instance.demand, instance.reserve, fields)

    @property
    def power(self) -> Floats | None:
        """The best schedule so far."""
        return None if self.incumbent.best is None else self.incumbent.best.power

    @property
    def width(self) -> Floats:
        width: Floats = self.limits[..., HIGH] - self.limits[..., LOW]
        return width

    @property
    def cutoff(self) -> float:
        """A bound that reaches this ends the search. Without a schedule, it is more than any could cost."""
        return self.incumbent.cutoff if self.incumbent.best else self._ceiling

    def prove(self, bound: float) -> None:
        self.incumbent.prove(math.inf if self.power is None and bound >= self.cutoff else bound)

    def typical_multipliers(self) -> Floats:
        return np.concatenate((np.full(self.count, self.slope), np.zeros(self.count + 1)))

    def even_shares(self) -> Floats:
        """Outputs that meet each demand, but for losses, with every unit equally far through its range."""
        low, width = self.limits[..., LOW], self.width * ~self.is_outlier
        low = np.where(self.is_outlier, np.clip(0, low, self.limits[..., HIGH]), low)
        share = (self.instance.demand - low.sum(axis=1)) / np.maximum(width.sum(axis=1), 1e-300)
        power: Floats = low + width * share.clip(0, 1)[:, None]
        return power

    @property
    def is_hurried(self) -> bool:
        return self.incumbent.deadline < math.inf and self.count * self.units > parameters.LARGE_SCHEDULE

    def has_time_for(self, work: float) -> bool:
        """``work`` is for each unit and period."""
        return self.incumbent.has_time_for(work * self.count * self.units)

    def offer_repaired(self, power: Floats) -> None:
        """If ``power`` cannot be repaired, mix in ever more of the even shares, which leave room to ramp."""
        even = self.even_shares()
        for share in (1.0, 0.7, 0.4, 0.0):
            mixed = even + share * np.nan_to_num(power - even)
            self.periods.repair(mixed)
            if self.offer(mixed).is_feasible or self.incumbent.seconds_with_grace <= 0:
                return

    def measure(self, power: Floats) -> Measure:
        """Move ``power`` into each unit's own constraints, and measure it on the true curves."""
        value, excess, missed = self.periods.measure(power)
        return Measure(value + self.offset, excess, missed)

    def offer(self, power: Floats, multipliers: Floats | None = None, is_minimum: bool = False) -> Measure:
        found, prices = self.measure(power), None
        if not found.is_feasible:
            return found
        if multipliers is not None:
            multipliers = multipliers[: 2 * self.count + 1]
            binds = self.has_cap and found.excess > -1e-7 * self.cap_size
            prices = Prices(multipliers[: self.count] / self.instance.hours, float(multipliers[-1]) * binds)
        excess = found.excess if self.has_cap else -math.inf
        candidate = Candidate(power, self.instance.must_run, found.value, excess, prices, is_minimum)
        if self.incumbent.offer(candidate):
            self.multipliers = np.full(2 * self.count + 1, math.nan) if multipliers is None else multipliers
        return found
