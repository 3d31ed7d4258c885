"""Improve a commitment two units at a time, by a dynamic programme over their times on and off."""

import math

import numpy as np

from pydispatch.model.switching import start_costs
from pydispatch.model.values import Flags, Floats, Indices
from pydispatch_core.schedule import TwoUnitDP

from .hours import Hours
from .record import Record
from .units import Task, Unit

# Pairs are taken in batches with about this many periods in all.
_BATCH = 4_000
# The work of a batch, and within it of a period of a pair, and of each of its states.
_WORK_FOR_A_BATCH, _WORK_FOR_A_PERIOD, _WORK_FOR_A_STATE = 6e3, 20.0, 0.2
# After this many shakes in a row that gain nothing, for each unit, there are no more.
_SHAKES = 6
# A unit with more states than this, which takes minimum times of days, keeps its plan.
_MOST_STATES = 200


class Pairs:
    def __init__(self, record: Record, hours: Hours) -> None:
        self._record, self._hours = record, hours
        task = record.task
        moves, tolls = zip(*(_automaton(unit, task) for unit in task.units), strict=True)
        self._states = np.array([len(rows) for rows in moves])
        first = np.concatenate(([0], self._states.cumsum()))
        self._board = TwoUnitDP(first, np.concatenate(moves), np.concatenate(tolls, axis=1))
        self._free = np.flatnonzero(self._states > 1)
        self._pairs = self._free[np.transpose(np.triu_indices(len(self._free), 1))]
        self._floor = -math.inf

    def improve(self, starts: list[Flags], work: float) -> None:
        """Descend from each start, then shake the best and descend again, within ``work``."""
        self._floor = max(self._record.work_left - work, 0)
        best, least = starts[0], self._value(starts[0])
        for start in starts:
            if self._goes_on and (found := self._descend(start))[1] < least:
                best, least = found
        random, idle = np.random.default_rng(0), 0
        while self._goes_on and len(self._pairs) and idle < _SHAKES * len(self._free) and least < math.inf:
            running, value = self._shake(best, random)
            idle += 1
            if value < least - self._noise:
                best, least, idle = running, value, 0
        self._hours.dispatch(best)

    @property
    def _goes_on(self) -> bool:
        return self._record.goes_on and self._record.work_left > self._floor

    @property
    def _noise(self) -> float:
        return 1e-9 * self._record.scale

    def _value(self, running: Flags) -> float:
        return self._hours.value(running) + float(self._start_costs(running).sum())

    def _start_costs(self, running: Flags) -> Floats:
        paid: Floats = start_costs(
            self._record.case.start_steps, self._record.case.initial_status, running
        ).sum(axis=0)
        return self._record.task.measures[0].cost * paid

    def _shake(self, running: Flags, random: np.random.Generator) -> tuple[Flags, float]:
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
            hopes = self._scan(running, pairs, barred)
            while self._goes_on and len(pairs := pairs[hopes < value - self._noise]):
                best = hopes[hopes < value - self._noise].argmin()
                if (moved := self._replan(running, pairs[best], barred, value - self._noise)) is not None:
                    running, value = moved, self._value(moved)
                pairs = np.delete(pairs, best, axis=0)
                hopes = self._scan(running, pairs, barred)
        return running, value

    def _scan(self, running: Flags, pairs: Indices, barred: Floats) -> Floats:
        """For each pair, a bound on the best value that replanning it can reach."""
        hopes, size = np.full(len(pairs), math.inf), max(1, _BATCH // len(running))
        for start in range(0, len(pairs), size):
            if self._goes_on:
                hopes[start : start + size] = self._plan(running, pairs[start : start + size], barred)[0]
        return hopes

    def _replan(self, running: Flags, pair: Indices, barred: Floats, below: float) -> Flags | None:
        """The best plan for a pair, if its value is ``below``. A period is solved once a path uses it."""
        while self._record.has_time:
            (hope,), (path,) = self._plan(running, pair[None], barred)
            if not hope < below:
                break
            moved = running.copy()
            moved[:, pair] = path
            if not self._hours.learn(moved):
                return moved
        return None

    def _plan(self, running: Flags, pairs: Indices, barred: Floats) -> tuple[Floats, Flags]:
        first, second = pairs.T
        costs = self._hours.around(running, pairs) + barred[first, :, :, None] + barred[second, :, None, :]
        totals, paths = self._board.plan(np.ascontiguousarray(pairs), np.ascontiguousarray(costs))
        for_a_period = _WORK_FOR_A_PERIOD + _WORK_FOR_A_STATE * self._states[pairs].prod(axis=1)
        self._record.work_left -= _WORK_FOR_A_BATCH + len(running) * for_a_period.sum()
        paid = self._start_costs(running)
        return totals + paid.sum() - paid[first] - paid[second], paths


def _automaton(unit: Unit, task: Task) -> tuple[Indices, Floats]:
    """The moves and tolls of a `TwoUnitDP`. State 0 has never switched; the rest count periods."""
    periods, weight = len(task.demand), task.measures[0].cost
    ups = min(unit.min_up, periods)
    downs = min(max(unit.min_down, unit.steps[-1][0] if unit.steps else 0), periods)
    if not unit.can_stop or ups + downs > _MOST_STATES:
        return np.zeros((1, 3), np.intp), np.full((periods, 1), math.inf)
    just_on, just_off = 1, ups + 1
    moves = [(unit.was_on, 0, just_off if unit.was_on else just_on)]
    moves += [(True, min(age + 1, ups), just_off) for age in range(1, ups + 1)]
    moves += [(False, ups + min(age + 1, downs), just_on) for age in range(1, downs + 1)]
    tolls = np.full((periods, len(moves)), math.inf)
    for period in range(unit.held, periods):
        tolls[period, 0] = 0 if unit.was_on else weight * unit.start_cost(unit.rested + period)
    tolls[:, unit.min_up : just_off] = 0
    for age in range(unit.min_down, downs + 1):
        tolls[:, ups + age] = weight * unit.start_cost(age)
    return np.array(moves, np.intp), tolls
