"""Lagrangian bounds: with the rows that tie the units priced, each unit is a dynamic programme."""

import math

import numpy as np

from pydispatch.model.values import Floats
from pydispatch_core.schedule import Lagrangian, LagrangianDecomposition, Periods

from . import parameters
from .compiled import CompiledInstance


class LagrangianRelaxation:
    """Within some limits. ``mean`` is the convex combination of the units' paths at ``multipliers``."""

    def __init__(
        self, day: CompiledInstance, periods: Periods, limits: Floats, multipliers: Floats, mean: Floats
    ) -> None:
        self._day, self.multipliers, self.mean = day, multipliers.copy(), mean.copy()
        incumbent, kinds = day.incumbent, _kinds(day, limits)
        distinct = len(set(kinds)) * day.count
        self._points = min(
            max(parameters.GRID_POINTS // distinct, parameters.FEWEST_POINTS), parameters.MOST_POINTS
        )
        worthwhile = max(10 * distinct // parameters.STATES_FOR_A_THREAD, 1)
        threads = min(incumbent.runner.workers, worthwhile, parameters.MOST_THREADS)
        scale = max(abs(incumbent.bound) if incumbent.bound > -math.inf else day.size / 2, 1e-6 * day.size)
        self.tolerance = incumbent.wanted_gap * scale
        self._error = max(self.tolerance, 2e-5 * scale, 1e-300) / (day.count * day.units)
        self.core = Lagrangian(
            periods, kinds, self._points, multipliers[-1], self._error, threads, incumbent.runner.spread
        )

    def maximise(self, smoothing: float, precision: float, work_limit: float) -> float:
        """Improve the multipliers, with ever less smoothing, until the bound is within ``precision``."""
        day, incumbent = self._day, self._day.incumbent
        seconds = incumbent.seconds / (2 if day.is_hurried else 1)
        limits = day.cutoff - day.offset, work_limit, seconds, incumbent.stop
        work = self.core.maximise(self.multipliers, self.mean, smoothing, precision, *limits)
        incumbent.spend(work + 4 * self.core.states)
        return float(self.core.bound + day.offset)

    def bound_on_finer_grids(self) -> None:
        """Where the grids relaxed ramps, bound the day once more at the same multipliers."""
        day, incumbent = self._day, self._day.incumbent
        points = parameters.FINE_GRID_POINTS // (day.count * max(self.core.relaxed, 10))
        points = min(points, parameters.MOST_FINE_POINTS)
        is_wanted = not incumbent.is_closed and incumbent.seconds > 0
        if is_wanted and self.core.relaxed and points > 2 * self._points:
            bound, work = self.core.bound_again(points, self._error, incumbent.seconds, incumbent.stop)
            day.prove(bound + day.offset)
            incumbent.spend(work)

    def errors_and_variances(self) -> tuple[Floats, Floats]:
        """By period and unit: how far the relaxation is below the curve at its mean, and its variance."""
        errors, variances = np.empty((2, *self.mean.shape))
        self.core.write_errors(errors, variances)
        return errors, variances

    def rounded(self) -> Floats:
        """One path of the convex combination for each unit."""
        power = np.empty_like(self.mean)
        self.core.round(power)
        return power


def relax(day: CompiledInstance, start: Floats) -> LagrangianRelaxation:
    """Bound the whole day, with the losses first linearised at ``start``."""
    root = LagrangianRelaxation(day, day.periods, day.limits, day.typical_multipliers(), start)
    smoothing = day.slope * (float(day.width.mean(where=~day.is_outlier)) or 1.0) / 20
    precision = max(root.tolerance / 10, 1e-9 * day.size)
    work_limit = max(day.incumbent.work_limit / 2, 100 * root.core.states)
    if day.has_cap:
        # The grids depend on how convex the cap's multiplier makes the curves, so find that roughly first.
        day.prove(root.maximise(smoothing, math.inf, work_limit))
        smoothing = root.core.temperature
        if day.has_time_for(parameters.WORK_TO_RELAX):
            root = LagrangianRelaxation(day, day.periods, day.limits, root.multipliers, root.mean)
    day.prove(root.maximise(smoothing, precision, work_limit))
    return root


def decompose(day: CompiledInstance, root: LagrangianRelaxation) -> None:
    """Tighten a small fleet's bound by Lagrangian decomposition, in which each period keeps its balance.

    It is skipped if the work that is left is too little to help.
    """
    incumbent = day.incumbent
    began, allowed = incumbent.work, parameters.DECOMPOSITION_SHARE * incumbent.work_left
    if (
        day.power is None
        or "losses" in day.instance.case.features
        or day.units > parameters.DECOMPOSITION_UNITS
        or day.count > parameters.DECOMPOSITION_PERIODS
        or allowed < parameters.WORK_FOR_A_STATE * root.core.states
        or not incumbent.goes_on
    ):
        return
    core, share = LagrangianDecomposition(root.core), (incumbent.value - incumbent.bound) / day.count
    first, last = parameters.FIRST_SMOOTHING, parameters.LAST_SMOOTHING
    for done in range(parameters.DECOMPOSITION_ROUNDS):
        progress = max(done / parameters.DECOMPOSITION_ROUNDS, (incumbent.work - began) / allowed)
        if progress > 1 or not incumbent.goes_on:
            break
        bound, work = core.improve(
            share * first * (last / first) ** progress, incumbent.seconds, incumbent.stop
        )
        if not math.isfinite(bound):
            break
        day.prove(bound + day.offset)
        incumbent.spend(work)


def _kinds(day: CompiledInstance, limits: Floats) -> list[int]:
    """For each unit, the first that has the same curves, limits and ramps. Losses set every unit apart."""
    if "losses" in day.instance.case.features:
        return list(range(day.units))
    return day.instance.pieces.first_alike(limits.swapaxes(0, 1))
