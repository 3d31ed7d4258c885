"""The best audited schedule, the best bound, their gap, and what is left of the work and the time."""

import math
import time
import warnings
from typing import NamedTuple

import numpy as np

from pydispatch._core import GRACE, StopFlag
from pydispatch.instance.audit import is_feasible
from pydispatch.instance.instance import Instance
from pydispatch.instance.problem import Problem
from pydispatch.model.values import Flags, Floats

from .runner import Runner
from .settings import WORK_IN_A_SECOND, Settings

# A gap is never relative to less than this share of the size of the objective's terms at the schedule.
_LEAST_GAP_SCALE = 1e-6
# A schedule that has prices replaces one that is this little better, and lends them to one this much better.
_TIE, _SAME_PRICES = 1e-10, 1e-8
# A schedule may miss its rows by rounding, and so lie this far below a true bound: far more if it is at
# a cap, whose price has no limit near the least that can be reached.
_BELOW_BOUND, _BELOW_BOUND_AT_A_CAP = 1e-7, 1e-3

# For each unit and period.
_WORK_TO_REPORT = 8


class Prices(NamedTuple):
    """The objective's rise for one more MWh in each period, and its fall for one more unit of the cap."""

    energy: Floats
    cap: float = 0.0


class Candidate(NamedTuple):
    """``value`` is the objective, and ``excess`` how far the capped total is above the cap."""

    power: Floats
    running: Flags
    value: float
    excess: float
    prices: Prices | None = None
    is_local_minimum: bool = False


def candidate_from(
    instance: Instance, problem: Problem, power: Floats, running: Flags, prices: Prices | None = None
) -> Candidate:
    cost, emission = instance.totals(power, running)
    excess = problem.side_cost * cost + problem.side_emission * emission - problem.cap
    value = problem.cost_weight * cost + problem.emission_weight * emission
    return Candidate(power, running, value, excess, prices)


class Incumbent:
    """Every engine for a horizon reports here.

    An instance that leaves out some of its case's rules is not ``audited``.
    """

    def __init__(
        self,
        instance: Instance,
        problem: Problem,
        settings: Settings,
        runner: Runner,
        stop: StopFlag,
        audited: bool = True,
    ) -> None:
        self.instance, self.problem, self.settings = instance, problem, settings
        self.runner, self.stop, self.audited, self.is_shown = runner, stop, audited, True
        self.best: Candidate | None = None
        self.value, self.scale = math.inf, 0.0
        self._bounds = [-math.inf]
        self.wanted_gap = settings.gap
        self.work, self.work_limit = 0.0, settings.work_limit
        self.work_for_a_first = settings.work_limit
        # Auditing and reporting a very large schedule takes seconds, which are set aside.
        set_aside = _WORK_TO_REPORT * instance.low.size / WORK_IN_A_SECOND
        self.deadline = runner.deadline - set_aside
        self.end_of_grace = max(runner.deadline, time.time()) + GRACE - set_aside

    def subproblem(self, instance: Instance, problem: Problem, settings: Settings) -> "Incumbent":
        """The incumbent of a related problem, with the same threads and time limit."""
        other = Incumbent(instance, problem, settings, self.runner, self.stop, self.audited)
        other.end_of_grace, other.is_shown = self.end_of_grace, False
        return other

    def offer(self, found: Candidate) -> bool:
        """Keep a schedule if it is the best so far, and passes the audit. Returns whether it was kept."""
        if not self.meets_cap(found):
            return False
        worse_by = found.value - self.value
        if not worse_by < (0 if found.prices is None else _TIE * abs(found.value)):
            best = self.best
            if best and not best.prices and worse_by <= _SAME_PRICES * self.scale:
                is_alike = np.array_equal(found.running, best.running)
                self.best = best._replace(prices=found.prices) if is_alike else best
            return False
        instance = self.instance
        if self.audited and not is_feasible(instance.case, instance.horizon, found.power, found.running):
            return False
        self.best, self.value = found._replace(power=found.power.copy()), found.value
        self.scale = max(abs(found.value), _LEAST_GAP_SCALE * self._size_of_terms(found)) or 1.0
        self._withdraw_false_bounds()
        return True

    def meets_cap(self, found: Candidate) -> bool:
        return bool(found.excess <= 1e-9 * abs(self.problem.cap))

    def prove(self, bound: float) -> None:
        """Take a lower bound on the objective. An infinite one says that there is no schedule."""
        if bound > self.bound:
            self._bounds.append(bound)
            self._withdraw_false_bounds()

    def _withdraw_false_bounds(self) -> None:
        if self.best is None:
            return
        most = self.value + self.scale * (_BELOW_BOUND_AT_A_CAP if self.best.excess >= 0 else _BELOW_BOUND)
        if self.bound > most:
            warnings.warn(
                f"a lower bound of {self.bound:,.10g} is withdrawn, since a feasible schedule reaches "
                f"{self.value:,.10g}; the case's numbers may span more than the solver can resolve",
                RuntimeWarning,
                stacklevel=2,
            )
            self._bounds = [bound for bound in self._bounds if bound <= most]

    def _size_of_terms(self, found: Candidate) -> float:
        weights = self.problem.cost_weight, self.problem.emission_weight
        return self.instance.hours * self.instance.size_of_terms(found.power, found.running, *weights)

    @property
    def bound(self) -> float:
        return self._bounds[-1]

    def gap_of(self, value: float, bound: float) -> float:
        return math.inf if self.best is None else max(value - bound, 0.0) / self.scale

    @property
    def gap(self) -> float:
        return self.gap_of(self.value, self.bound)

    @property
    def tolerance(self) -> float:
        """The wanted gap, in the objective's own unit."""
        known = self.scale or (abs(self.bound) if math.isfinite(self.bound) else 0.0)
        return self.wanted_gap * known

    @property
    def cutoff(self) -> float:
        """A bound that reaches this closes the gap."""
        return self.value - (1 - 1e-6) * self.tolerance

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def seconds(self) -> float:
        """Until the time limit."""
        return 0.0 if self.stop.is_set() else self.deadline - time.time()

    @property
    def seconds_with_grace(self) -> float:
        """The same, but for longer while there is no schedule."""
        return self.seconds if self.best or self.stop.is_set() else self.end_of_grace - time.time()

    def has_time_for(self, work: float) -> bool:
        """Whether a step that cannot be interrupted would end in time."""
        return self.seconds_with_grace > work / WORK_IN_A_SECOND

    @property
    def work_left(self) -> float:
        return (self.work_limit if self.best else self.work_for_a_first) - self.work

    @property
    def goes_on(self) -> bool:
        """Whether the gap is open, with time and work left. A local search wants only some schedule."""
        if self.settings.local and self.best:
            return False
        return not self.is_closed and self.work_left > 0 and self.seconds_with_grace > 0

    def spend(self, work: float = 0.0, bound: float = -math.inf) -> None:
        """Count work, and move the progress bar. ``bound`` is that of a run that is under way."""
        self.work += work
        if self.best and self.is_shown:
            gap = self.gap_of(self.value, max(self.bound, bound))
            self.runner.report(1, best=f"{self.value:,.8g}", gap=f"{gap:.3%}")
        else:
            self.runner.report(1)
