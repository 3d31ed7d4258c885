"""The best schedule and bound so far, and what is left of the work and the time."""

import dataclasses
import math
import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydispatch._core import StopFlag
from pydispatch.engine.schedule.day import WORK_FOR_A_DAY
from pydispatch.engine.settings import Settings
from pydispatch.errors import ConvergenceError
from pydispatch.instance.problem import Problem
from pydispatch.model.case import Case
from pydispatch.model.values import Flags, Floats
from pydispatch.results.dispatch import Status
from pydispatch.results.schedule import Schedule, schedule_from
from pydispatch.solvers.check_schedule import violations

from .units import Weights, task_from

# Some minutes' worth.
WORK_FOR_A_COMMITMENT = 5e9
# HiGHS's bounds are lowered by this share, and no smaller gap than ten times it is sought.
_BOUND_MARGIN = 1e-9
# A bound this far above a true schedule shows that HiGHS has lost its accuracy.
_ABSURD = 1e-6
# As for one hour, a gap is never relative to less than this share of the size of the objective's terms.
_LEAST_GAP_SCALE = 1e-6
# Even after the deadline, this many seconds go to finding a first schedule.
_GRACE = 1.0


class OutOfTimeError(Exception):
    """Leaves a long preparation. What the record holds by then stands."""


class Record:
    """``bar`` is a progress bar, or ``None``."""

    def __init__(
        self, case: Case, problem: Problem, settings: Settings, deadline: float, stop: StopFlag, bar: Any
    ) -> None:
        horizon = case.horizon
        assert horizon is not None
        self.stop = stop
        self.case, self.horizon, self.problem, self.settings = case, horizon, problem, settings
        self.task = task_from(case, horizon, problem)
        self.wanted_gap = max(settings.gap, 10 * _BOUND_MARGIN)
        self.best: Schedule | None = None
        self.value, self.bound = math.inf, -math.inf
        limit = settings.options.work_limit
        # A band of a front has a share of a day's work.
        self._share = settings.work_limit / WORK_FOR_A_DAY
        self._work_limit = self._share * WORK_FOR_A_COMMITMENT if limit is None else limit
        self.work_left = self._work_limit
        self._deadline, self._grace, self._bar = deadline, time.time() + _GRACE, bar
        self._size = len(horizon) * self.task.hours * self._largest_terms()

    def _largest_terms(self) -> float:
        ends, weights = np.array([self.case.p_min, self.case.p_max]), self.task.measures[0]
        size = weights.cost * np.abs(self.case.cost(ends, by_unit=True))
        if weights.emission:
            size += weights.emission * np.abs(self.case.emission(ends, by_unit=True))
        return float(size.max(axis=0).sum())

    def offer(
        self, power: Floats, running: Flags, prices: ArrayLike = math.nan, emission_price: float = 0.0
    ) -> float:
        """Keep a schedule if it is feasible and the best so far. Returns by how much it exceeds the cap.

        Of two equal schedules the later is kept if it has prices, since it was dispatched more closely.
        """
        found = schedule_from(
            self.case, self.horizon, power, running, marginal_price=prices, emission_price=emission_price
        )
        value, *side = (_measure(found, weights) for weights in self.task.measures)
        excess = side[0] - self.task.cap - 1e-9 * abs(self.task.cap) if side else -math.inf
        is_best = excess <= 0 and value - 1e-12 * abs(value) <= self.value
        is_best &= self.value - value > 1e-12 * abs(value) or not np.isnan(prices).all()
        if is_best and not violations(self.case, self.horizon, found.power, found.running):
            self.best, self.value = found, value
            self.show()
        return excess

    def prove(self, bound: float) -> None:
        if math.isfinite(bound):
            bound -= _BOUND_MARGIN * abs(bound)
        if bound <= self.value + _ABSURD * self.scale:
            self.bound = max(self.bound, bound)
            self.show()

    @property
    def scale(self) -> float:
        """What the gap is relative to."""
        known = next((abs(x) for x in (self.value, self.bound) if math.isfinite(x)), 0.0)
        return max(known, _LEAST_GAP_SCALE * self._size, 1e-300)

    @property
    def tolerance(self) -> float:
        return self.wanted_gap * self.scale

    @property
    def gap(self) -> float:
        return math.inf if self.best is None else max(self.value - self.bound, 0.0) / self.scale

    @property
    def deadline(self) -> float:
        return self._deadline if self.best is not None else max(self._deadline, self._grace)

    @property
    def has_time(self) -> bool:
        return time.time() < self.deadline and not self.stop.is_set()

    @property
    def goes_on(self) -> bool:
        """Without a schedule, a small work limit does not end the search, but the default one does."""
        is_open = self.gap > self.wanted_gap and self.bound < math.inf
        return is_open and self.has_time and (self.patience if self.best is None else self.work_left) > 0

    @property
    def patience(self) -> float:
        return self.work_left + max(WORK_FOR_A_COMMITMENT - self._work_limit, 0)

    def limit_default_work(self, work: float) -> None:
        if self.settings.options.work_limit is None:
            self.work_left = min(self.work_left, self._share * work)

    def show(self, bound: float = -math.inf) -> None:
        """Update the bar, and leave if the call is given up. ``bound`` is that of a run under way."""
        if self.stop.is_set():
            raise ConvergenceError("the search was given up")
        if self._bar is not None:
            if self.best is not None:
                gap = max(self.value - max(self.bound, bound), 0) / self.scale
                self._bar.set_postfix(best=f"{self.value:,.8g}", gap=f"{gap:.3%}", refresh=False)
            self._bar.update()

    def keep_time(self) -> None:
        """For loops that have nothing to offer until they end."""
        self.show()
        if not self.has_time:
            raise OutOfTimeError

    def result(self) -> Schedule | None:
        if self.best is None:
            return None
        status = Status.OPTIMAL if self.gap <= self.settings.gap else Status.FEASIBLE
        return dataclasses.replace(
            self.best, lower_bound=min(self.bound, self.value), gap=self.gap, status=status
        )


def _measure(schedule: Schedule, weights: Weights) -> float:
    return weights.cost * schedule.cost + (weights.emission and weights.emission * schedule.emission)
