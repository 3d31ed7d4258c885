"""Improve a commitment two units at a time, by a dynamic programme over their times on and off."""

import math

import numpy as np

from pydispatch.engine.incumbent import Incumbent
from pydispatch.instance.instance import Instance
from pydispatch.model.values import Flags, Floats, Indices
from pydispatch_core.schedule import TwoUnitDP

from . import parameters
from .formulation import Formulation
from .single_periods import PeriodValues, dispatch_periods


class TwoUnitSearch:
    """An iterated local search, for periods that stand alone."""

    def __init__(self, incumbent: Incumbent, milp: Formulation) -> None:
        self._incumbent = incumbent
        self._periods = PeriodValues(incumbent, milp)
        instance = incumbent.instance
        weight = incumbent.problem.cost_weight
        moves, costs = zip(*(_state_graph(instance, i, weight) for i in range(instance.units)), strict=True)
        self._states = np.array([len(rows) for rows in moves])
        self._core = TwoUnitDP(np.append(0, self._states.cumsum()), np.concatenate(moves), np.hstack(costs))
        self._free = np.flatnonzero(self._states > 1)
        self._pairs = self._free[np.transpose(np.triu_indices(len(self._free), 1))]
        self._work_limit = math.inf

    def improve(self, starts: list[Flags], work: float) -> None:
        """Descend from each start, then perturb the best and descend again, within ``work``."""
        self._work_limit = self._incumbent.work + work
        best, least = starts[0], self._value(starts[0])
        for start in starts:
            if self._goes_on and (found := self._descend(start))[1] < least:
                best, least = found
        random, idle, patience = np.random.default_rng(0), 0, parameters.PERTURBATIONS * len(self._free)
        while self._goes_on and len(self._pairs) and idle < patience and least < math.inf:
            running, value = self._perturb(best, random)
            idle += 1
            if value < least - self._noise:
                best, least, idle = running, value, 0
        dispatch_periods(self._incumbent, best)

    @property
    def _goes_on(self) -> bool:
        return self._incumbent.goes_on and self._incumbent.work < self._work_limit

    @property
    def _noise(self) -> float:
        return 1e-9 * (self._incumbent.scale or abs(self._incumbent.bound))

    def _value(self, running: Flags) -> float:
        return self._periods.value(running) + float(self._start_costs(running).sum())

    def _start_costs(self, running: Flags) -> Floats:
        paid: Floats = self._incumbent.instance.start_costs(running).sum(axis=0)
        return float(self._incumbent.problem.cost_weight) * paid

    def _perturb(self, running: Flags, random: np.random.Generator) -> tuple[Flags, float]:
        """Make one unit do the opposite in one period, let the others follow, and then set it free."""
        period, unit = random.integers(len(running)), random.choice(self._free)
        barred = np.zeros((*running.T.shape, 2))
        barred[unit, period, int(running[period, unit])] = math.inf
        own = self._pairs[(self._pairs == unit).any(axis=1)]
        values = self._scan(running, own, barred)
        moved = self._replan(running, own[values.argmin()], barred, math.inf)
        if moved is None:
            return running, math.inf
        moved = self._descend(moved, barred, running)[0]
        return self._descend(moved, None, running)

    def _descend(
        self, running: Flags, barred: Floats | None = None, settled: Flags | None = None
    ) -> tuple[Flags, float]:
        """Replan pairs until none gains: only those with a unit that differs from ``settled``."""
        value, last = self._value(running), math.inf
        barred = np.zeros((*running.T.shape, 2)) if barred is None else barred
        while value < last and self._goes_on:
            last, pairs = value, self._pairs
            if settled is not None:
                pairs = pairs[(running != settled).any(axis=0)[pairs].any(axis=1)]
            bounds = self._scan(running, pairs, barred)
            while self._goes_on and len(pairs := pairs[bounds < value - self._noise]):
                best = bounds[bounds < value - self._noise].argmin()
                if (moved := self._replan(running, pairs[best], barred, value - self._noise)) is not None:
                    running, value = moved, self._value(moved)
                pairs = np.delete(pairs, best, axis=0)
                bounds = self._scan(running, pairs, barred)
        return running, value

    def _scan(self, running: Flags, pairs: Indices, barred: Floats) -> Floats:
        """For each pair, a bound on the best value that replanning it can reach."""
        bounds, size = np.full(len(pairs), math.inf), max(1, parameters.BATCH // len(running))
        for start in range(0, len(pairs), size):
            if self._goes_on:
                bounds[start : start + size] = self._plan(running, pairs[start : start + size], barred)[0]
        return bounds

    def _replan(self, running: Flags, pair: Indices, barred: Floats, below: float) -> Flags | None:
        """The best plan for a pair, if its value is ``below``. A period is solved once a path uses it."""
        while self._incumbent.seconds_with_grace > 0:
            (bound,), (path,) = self._plan(running, pair[None], barred)
            if not bound < below:
                break
            moved = running.copy()
            moved[:, pair] = path
            if not self._periods.learn(moved):
                return moved
        return None

    def _plan(self, running: Flags, pairs: Indices, barred: Floats) -> tuple[Floats, Flags]:
        first, second = pairs.T
        costs = self._periods.around(running, pairs) + barred[first, :, :, None] + barred[second, :, None, :]
        totals, paths = self._core.plan(np.ascontiguousarray(pairs), np.ascontiguousarray(costs))
        states = self._states[pairs].prod(axis=1)
        for_a_period = parameters.WORK_FOR_A_STAGE + parameters.WORK_FOR_A_STATE * states
        self._incumbent.work += parameters.WORK_FOR_A_BATCH + len(running) * for_a_period.sum()
        paid = self._start_costs(running)
        return totals + paid.sum() - paid[first] - paid[second], paths


def _state_graph(instance: Instance, unit: int, weight: float) -> tuple[Indices, Floats]:
    """A unit's moves and their costs, for `TwoUnitDP`. State 0 has not switched; the rest count periods."""
    periods, was_on = instance.periods, bool(instance.was_on[unit])
    min_up, min_down = instance.min_up[unit], instance.min_down[unit]
    ups, downs = min(min_up, periods), min(max(min_down, instance.start_steps[0][unit, -1]), periods)
    if instance.must_run[:, unit].all() or ups + downs > parameters.MOST_STATES:
        return np.array([[was_on, 0, 0]], np.intp), np.full((periods, 1), math.inf)
    just_on, just_off = 1, ups + 1
    moves = [(was_on, 0, just_off if was_on else just_on)]
    moves += [(True, min(age + 1, ups), just_off) for age in range(1, ups + 1)]
    moves += [(False, ups + min(age + 1, downs), just_on) for age in range(1, downs + 1)]
    costs = np.full((periods, len(moves)), math.inf)
    first_start = weight * instance.start_cost(unit, instance.rested[unit] + np.arange(periods))
    may_switch = ~instance.must_run[:, unit] if was_on else instance.may_run[:, unit]
    costs[:, 0] = np.where(may_switch, 0 if was_on else first_start, math.inf)
    costs[:, min_up:just_off] = 0
    costs[:, ups + min_down :] = weight * instance.start_cost(unit, np.arange(min_down, downs + 1))
    return np.array(moves, np.intp), costs
