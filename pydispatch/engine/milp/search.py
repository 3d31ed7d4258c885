"""The order of this engine's steps."""

import math
from collections.abc import Iterator

import numpy as np

from pydispatch.engine.incumbent import Incumbent, candidate_from
from pydispatch.instance.instance import Instance
from pydispatch.instance.presolve import without_slack_rules
from pydispatch.instance.problem import Problem
from pydispatch.instance.unlimited import lagrangian_bound
from pydispatch.model.values import Floats

from . import parameters
from .dispatch import dispatch_by_lp, dispatch_on_true_curves, offer
from .formulation import Formulation
from .highs import Limits, Outcome
from .model import Assignment, earlier
from .single_periods import dispatch_periods, periods_stand_alone
from .solutions import Solution, running_from
from .two_unit_search import TwoUnitSearch

SUPPORTS = frozenset({"stops"})


def default_work(instance: Instance, problem: Problem) -> float:
    return parameters.WORK_FOR_A_COMMITMENT


def search(incumbent: Incumbent, start: Floats | None = None) -> None:
    incumbent.instance = instance = without_slack_rules(incumbent.instance)
    incumbent.wanted_gap = max(incumbent.wanted_gap, parameters.LEAST_GAP)
    incumbent.work_for_a_first = max(incumbent.work_limit, parameters.WORK_FOR_A_COMMITMENT)
    if start is not None:
        incumbent.offer(candidate_from(instance, incumbent.problem, start, instance.case.running(start)))
    if incumbent.has_time_for(parameters.WORK_TO_BUILD * instance.low.size):
        incumbent.prove(lagrangian_bound(instance, incumbent.problem))
        _Search(incumbent).run()
    if incumbent.best and not incumbent.best.prices and incumbent.seconds > 0:
        dispatch_on_true_curves(incumbent, incumbent.best, 0)


class _Search:
    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._milp = incumbent, Formulation(incumbent)
        self._model = self._milp.model
        self._is_nonconvex = False  # by more than the gap
        self._gap_when_granted = math.inf
        self._two_unit_search: TwoUnitSearch | None = None
        self._dispatched: set[bytes] = set()

    def run(self) -> None:
        relaxed = self._model.solve_lp()
        self._incumbent.prove(relaxed.bound)
        if relaxed.solutions:
            self._search_neighbourhoods(relaxed.solutions[0])
        share = 0.5 if self._milp.production.vertices.error.any() else 0.99
        while share > 0.01 and (self._incumbent.goes_on or self._earns_more_work()):
            size = self._model.nonzeros
            self._search_whole(share)
            if self._model.nonzeros == size and self._incumbent.work_left > 0:
                share /= 4

    def _search_neighbourhoods(self, relaxed: Floats) -> None:
        incumbent, work = self._incumbent, parameters.NEIGHBOURHOOD_ROUNDS * self._model.round_work
        for fixed in self._neighbourhoods(relaxed):
            gap = max(incumbent.wanted_gap / 2, parameters.NEIGHBOURHOOD_GAP)
            good = incumbent.bound + incumbent.tolerance / 1.02
            limits = Limits(gap, good=good, work=work, work_for_a_first=work)
            outcome = self._model.solve_milp(limits, self._milp.assignment_of(incumbent.best), fixed)
            # What is fixed is presolved away, so these rounds are cheap.
            incumbent.spend(outcome.work / 10)
            self._make_schedules(outcome, parameters.SHARE_AFTER_NEIGHBOURHOOD)
            if not incumbent.goes_on or self._is_nonconvex or self._model.nonzeros < parameters.LARGE_MODEL:
                return

    def _neighbourhoods(self, relaxed: Floats) -> Iterator[Assignment]:
        """Fix the counts that are integer in the LP relaxation, and not beside a switch; then fewer."""
        on = self._milp.commitment.on
        counts = relaxed[on]
        near = fractional = np.abs(counts - counts.round()) > 1e-6
        for side in (1, -1):
            near = near | (np.abs(counts - earlier(counts, side, math.nan)) > 1e-6)
        quick = self._milp.groups.min_up <= parameters.QUICK_MIN_UP
        for free in (near, near | fractional.any(axis=0) | np.outer(fractional.any(axis=1), quick)):
            yield Assignment(on[~free], counts.round()[~free])

    def _search_whole(self, share: float) -> None:
        """Solve the whole MILP to a share of the gap, and refine it around the answer."""
        incumbent = self._incumbent
        gap, work = incumbent.wanted_gap, incumbent.work_limit - incumbent.work
        if self._is_nonconvex:
            gap, work = max(gap, incumbent.gap / 10), parameters.SHARE_FOR_WHOLE * work
        enough = incumbent.value - incumbent.tolerance / 1.001
        limits = Limits(share * gap, enough, work=work, work_for_a_first=incumbent.work_left)
        outcome = self._model.solve_milp(limits, self._milp.assignment_of(incumbent.best))
        incumbent.spend(outcome.work)
        incumbent.prove(outcome.bound)
        was_cut_short = outcome.work > work and bool(outcome.solutions)
        solution = self._make_schedules(outcome, 1.0 if was_cut_short else parameters.SHARE_AFTER_WHOLE)
        if was_cut_short and incumbent.best is not None:
            incumbent.work = max(incumbent.work, incumbent.work_limit)
        elif solution is not None and not incumbent.is_closed and incumbent.seconds_with_grace > 0:
            if (solution.error + solution.nonconvexity)[:, 0].sum() > incumbent.tolerance / 10:
                solution.refine(0, split=True)
            if offer(incumbent, solution):
                solution.refine(1, split=True)

    def _make_schedules(self, outcome: Outcome, share: float) -> Solution | None:
        """Dispatch and improve a run's solutions, with a share of the work. Returns its best as it was."""
        incumbent, milp = self._incumbent, self._milp
        if not outcome.solutions:
            return None
        first = Solution(milp, outcome.solutions[0])
        offer(incumbent, first)
        fixed = milp.model.integers(outcome.solutions[0])
        solution, meets_cap, nonconvexity = dispatch_by_lp(incumbent, milp, fixed, first)
        is_nonconvex = nonconvexity > incumbent.tolerance
        if is_nonconvex and incumbent.best is not None and not self._is_nonconvex:
            self._limit_work()
        if solution.running.tobytes() in self._dispatched or incumbent.seconds_with_grace <= 0:
            return first
        self._dispatched.add(solution.running.tobytes())
        if periods_stand_alone(incumbent):
            dispatch_periods(incumbent, solution.running)
            if is_nonconvex and incumbent.goes_on:
                self._two_unit_search = self._two_unit_search or TwoUnitSearch(incumbent, milp)
                starts = [running_from(milp, values) for values in outcome.solutions]
                self._two_unit_search.improve(starts, share * incumbent.work_left)
        elif is_nonconvex or not meets_cap or incumbent.best is None:
            dispatch_on_true_curves(incumbent, solution, share * (incumbent.work_limit - incumbent.work))
        return first

    def _limit_work(self) -> None:
        incumbent, settings = self._incumbent, self._incumbent.settings
        usual = max(parameters.NONCONVEX_WORK, parameters.NONCONVEX_ROUNDS * self._model.round_work)
        allowed = max(parameters.NONCONVEX_SHARE * settings.work_limit, settings.share * usual)
        incumbent.work_limit = min(settings.work_limit, allowed)
        self._is_nonconvex, self._gap_when_granted = True, incumbent.gap

    def _earns_more_work(self) -> bool:
        """A non-convex day's work doubles, within the limit, for as long as that pays."""
        incumbent = self._incumbent
        if self._is_nonconvex and incumbent.gap < parameters.GOOD_PROGRESS * self._gap_when_granted:
            incumbent.work_limit = min(incumbent.settings.work_limit, 2 * incumbent.work)
            self._gap_when_granted = incumbent.gap
        return incumbent.goes_on
