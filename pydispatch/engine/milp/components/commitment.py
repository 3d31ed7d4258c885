"""The commitment variables, the minimum up and down times, and the start costs."""

import math

import numpy as np

from pydispatch.engine.milp.model import Model, Term, earlier
from pydispatch.instance.instance import Instance
from pydispatch.model.values import Indices


class Commitment:
    """How many of a group's ``size`` units are on, have just started, and are in their first period off."""

    def __init__(self, model: Model, groups: Instance, size: Indices) -> None:
        self._model, self._groups, self._size = model, groups, size
        every = np.ones(groups.may_run.shape, bool)
        self._switches = every & ~(groups.must_run.all(axis=0) & groups.was_on)
        self.on = model.columns(every, size * groups.must_run, size * groups.may_run, integer=True)
        self.start, self.stop = (model.columns(self._switches, 0, size, integer=True) for _ in range(2))
        before = np.where(np.arange(groups.periods)[:, None] == 0, size * groups.was_on, 0)
        change = (self.on, 1), (earlier(self.on, 1), -1), (self.start, -1), (self.stop, 1)
        model.rows(self._switches, *change, low=before, high=before)
        # Rajan and Takriti's rows, which are the convex hull of the minimum times.
        self._add_latest(model.rows(self._switches, (self.on, -1), high=0), self.start, groups.min_up)
        self._add_latest(model.rows(self._switches, (self.on, 1), high=size), self.stop, groups.min_down)

    def _add_latest(self, rows: Indices, columns: Indices, periods: Indices) -> None:
        for back in range(min(periods.max(), len(rows))):
            some = periods > back
            self._model.add(rows[:, some], (earlier(columns[:, some], back), 1))

    def start_costs(self) -> list[Term]:
        """Each start pays the last step, less what it saves by being matched with an earlier stop.

        This is the formulation of Knueven, Ostrowski and Watson. Where the cost rises with the time off,
        the best matching is the true one. Elsewhere every start must be matched.
        """
        model, groups, (after, cost) = self._model, self._groups, self._groups.start_steps
        period, cold = np.arange(groups.periods)[:, None], cost[:, -1]
        stepped = self._switches & (np.ptp(cost, axis=1) > 0)
        rising = np.diff(cost, prepend=0).min(axis=1) >= 0
        by_start = model.rows(stepped, (self.start, -1), low=np.where(rising, -math.inf, 0), high=0)
        by_stop = model.rows(stepped, (self.stop, -1), high=0)
        by_past = model.rows(stepped[0] & ~groups.was_on, high=self._size)
        terms: list[Term] = [(self.start, cold)]

        def match(some: Indices, periods_off: Indices, stops: Indices) -> None:
            extra = groups.start_cost(some, periods_off) - cold[some]
            helps = (periods_off >= groups.min_down[some]) & ((extra != 0) | ~rising[some])
            pairs = model.columns(stepped[:, some] & (stops >= 0) & helps, 0, self._size[some])
            model.add(by_start[:, some], (pairs, 1))
            model.add(stops, (pairs, 1))
            terms.append((pairs, extra))

        longest = np.where(rising, after[:, -1] - 1, groups.periods) * stepped[0]
        for off in range(1, min(longest.max() + 1, groups.periods)):
            some = np.flatnonzero(longest >= off)
            match(some, np.array(off), earlier(by_stop[:, some], off))
        match(np.arange(groups.units), period + groups.rested, by_past)
        return terms
