"""One solve of a day: the problem in compiled form, the best schedule and bound so far, and the work done."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pydispatch._core import PIECE_FIELDS, StopFlag
from pydispatch.engine.runner import Runner
from pydispatch.engine.settings import Settings
from pydispatch.instance.problem import Problem
from pydispatch.model.values import Floats
from pydispatch_core.schedule import Periods

from .day import Day, slots_of, timeless

# As for one hour, a gap is never relative to less than this share of the size of the objective's terms.
_LEAST_GAP_SCALE = 1e-6
# What Python costs for one node, or for one round of beams.
WORK_FOR_A_STEP = 10_000


class Measure(NamedTuple):
    """A schedule's objective, its excess over the cap, and the MW of balance and reserve that it misses."""

    value: float
    excess: float
    missed: float

    @property
    def is_feasible(self) -> bool:
        return self.excess <= 0 and self.missed == 0


class Job:
    """Prices are those of the core: each period's balance, each period's reserve, and the cap."""

    def __init__(
        self, day: Day, problem: Problem, settings: Settings, runner: Runner, stop: StopFlag
    ) -> None:
        self.day, self.settings, self.runner, self.stop = day, settings, runner, stop
        self.case = timeless(day.case)
        self.count, self.units = day.low.shape
        self.problem = problem._replace(
            cost_weight=day.hours * problem.cost_weight,
            emission_weight=day.hours * problem.emission_weight,
            side_cost=day.hours * problem.side_cost,
            side_emission=day.hours * problem.side_emission,
            floor=-math.inf,
        )
        self.has_cap = bool(problem.cap < math.inf)
        self.slots = slots_of(day)
        self.periods = self.compile(self.slots)
        self.size, self.side_size, self.slope, self.side_slope = self.periods.sizes()

        self.power: Floats | None = None
        self.value, self.bound = math.inf, -math.inf
        self.prices: Floats = np.full(2 * self.count + 1, math.nan)
        self.insists = False  # on some schedule, even after the deadline
        self.is_minimum = False  # the schedule is one to which the method converged
        self.work, self.iterations, self.nodes = 0.0, 0, 0
        limit = settings.options.work_limit
        self.work_limit = settings.work_limit * self._allowance() if limit is None else limit

    def compile(self, slots: Floats) -> Periods:
        """The day within other limits, which are narrowed in place."""
        problem = self.problem
        fields = {
            "demand": 0.0,
            "objective": {"cost": problem.cost_weight, "emission": problem.emission_weight},
            "side": {"cost": problem.side_cost, "emission": problem.side_emission},
            "floor": problem.floor,
            "cap": problem.cap,
        }
        demand, reserve = np.ascontiguousarray(self.day.demand), np.ascontiguousarray(self.day.reserve)
        return Periods(self.case._curves.fleet_of(self.case._curves.allowed), slots, demand, reserve, fields)

    def _allowance(self) -> float:
        """Larger and harder days get more of the default work, in proportion to their length up to a week."""
        days = max(self.count / 24, 1)
        least = 2 if self.has_cap else 1.5 if self.case.loss_matrix is not None else 1
        breadth = min(max(self.units / 10, least), 4)
        return min(days, math.sqrt(7 * days)) * breadth

    @property
    def has_valves(self) -> bool:
        """Whether valve terms play a part."""
        amplitudes = self.case._curves.allowed.table[:, PIECE_FIELDS.index("valve_amplitude")]
        return bool(amplitudes.any() and (self.problem.cost_weight or self.problem.side_cost))

    def usual_prices(self) -> Floats:
        return np.concatenate((np.full(self.count, self.slope), np.zeros(self.count + 1)))

    def measure(self, power: Floats) -> Measure:
        """Move ``power`` into each unit's own constraints, and measure it on the true model."""
        return Measure(*self.periods.measure(power))

    def offer(self, power: Floats, prices: Floats | None = None, is_minimum: bool = False) -> Measure:
        """Keep a schedule if it is feasible and the best so far. One with its prices also wins a near tie."""
        found = self.measure(power)
        tie = 0 if prices is None else 1e-10 * abs(found.value)
        if found.is_feasible and found.value - tie < self.value:
            self.power, self.value, self.is_minimum = power.copy(), found.value, is_minimum
            self.prices = (
                np.full_like(self.prices, math.nan) if prices is None else prices[: len(self.prices)]
            )
        return found

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound

    def gap_scale(self, value: float) -> float:
        return max(abs(value), _LEAST_GAP_SCALE * self.size, 1e-300)

    @property
    def gap(self) -> float:
        return (
            math.inf if self.power is None else max(self.value - self.bound, 0) / self.gap_scale(self.value)
        )

    @property
    def cutoff(self) -> float:
        """A bound above this ends the search. Without a schedule, it is more than any could cost."""
        if self.power is None:
            return float(2 * self.size + self.slope)
        return self.value - (1 - 1e-6) * self.settings.gap * self.gap_scale(self.value)

    @property
    def seconds(self) -> float:
        if self.stop.is_set():
            return 0.0
        return math.inf if self.insists and self.power is None else self.runner.deadline - time.time()

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.cutoff

    def goes_on(self) -> bool:
        """Whether the gap is open, with time and work left. A local search wants only some schedule."""
        if self.settings.local and self.power is not None:
            return False
        return not self.is_closed and self.work < self.work_limit and self.seconds > 0

    def spend(self, work: float) -> None:
        self.work += work
        if self.power is None:
            self.runner.report(1)
        else:
            self.runner.report(1, best=f"{self.value:,.8g}", gap=f"{self.gap:.3%}")

    def spread(self, function: Callable[[int], None], count: int) -> None:
        """Call ``function`` with each number below ``count``, on the runner's threads."""
        shared = iter(range(count))

        def drain() -> None:
            for place in shared:
                function(place)

        self.runner.together(drain, count)
