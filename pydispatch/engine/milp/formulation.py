"""The MILP of an instance, from its components. No feasible schedule can beat it."""

import math

import numpy as np

from pydispatch.engine.incumbent import Candidate, Incumbent, Prices
from pydispatch.model.values import Flags, Floats

from .components.commitment import Commitment
from .components.production import Production
from .components.ramps import add_ramps, add_switching_ramps, ramp_levels
from .components.reserve import Reserve
from .model import Assignment, Model, times
from .ragged import matches
from .underestimator import Underestimator


class Formulation:
    """Equal units form a *group*, which the MILP counts and does not tell apart.

    Attributes:
        groups, size, group_of: one unit of each group, as an instance; their sizes; and each unit's group.
        weights: of the cost and the emission, in the objective and then in the cap, if there is one.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.instance, self.problem = instance, problem = incumbent.instance, incumbent.problem
        # A sum of ramps does not hold each one, so units with ramps stay single.
        ramps = np.minimum(instance.rise, instance.fall) < math.inf
        first = np.where(ramps, np.arange(instance.units), instance.first_alike())
        first, self.group_of, self.size = np.unique(first, return_inverse=True, return_counts=True)
        self.groups = groups = instance.of_units(first)
        self.model = model = Model(incumbent)
        self.cap = model.rows(np.array(problem.cap < math.inf), high=problem.cap)
        totals = [model.OBJECTIVE, self.cap][: 1 + (problem.cap < math.inf)]
        self.weights = np.reshape(problem[1:5], (2, 2))[: len(totals)]

        self.commitment = commitment = Commitment(model, groups, self.size)
        start_costs = commitment.start_costs()
        for row, weight in zip(totals, self.weights[:, 0], strict=True):
            model.add(row, *times(weight, *start_costs))
        levels = ramp_levels(groups).reshape(-1, groups.units).T
        curves = Underestimator(groups, self.weights, incumbent.wanted_gap, levels)
        self.production = production = Production(model, groups, self.size, commitment.on, curves, totals)
        add_switching_ramps(model, groups, commitment, production)
        reserve = Reserve(model, groups, commitment, production)
        add_ramps(model, groups, commitment, production, reserve.available)
        balance = model.rows(np.ones(groups.periods, bool), low=groups.demand, high=groups.demand)
        model.add(balance[:, None], (production.output, 1))
        self._rows_with_demand = np.array([balance, *reserve.rows])

    def prices(self, duals: Floats) -> Prices:
        duals = np.append(duals, 0)  # for the rows that are absent
        return Prices(
            duals[self._rows_with_demand].sum(axis=0) / self.instance.hours, max(-float(duals[self.cap]), 0)
        )

    def assignment_of(self, schedule: Candidate | None) -> Assignment | None:
        """The integer columns at a true schedule."""
        if schedule is None:
            return None
        on, before = schedule.running, np.vstack((self.instance.was_on, schedule.running[:-1]))
        commitment, (cells, outputs, counts) = self.commitment, self.production.splits
        period, group = np.divmod(cells.astype(np.intp), self.groups.units)
        by_group = np.argsort(self.group_of, kind="stable")
        split, member = matches(group, self.group_of[by_group])
        at = period[split], by_group[member]
        above = np.bincount(split, on[at] & (schedule.power[at] > outputs[split]), len(cells))
        columns = np.append([commitment.on, commitment.start, commitment.stop], counts.astype(np.intp))
        values = np.append([self._count(flags) for flags in (on, on & ~before, before & ~on)], above)
        return Assignment(columns[columns >= 0], values[columns >= 0].astype(float))

    def _count(self, flags: Flags) -> Floats:
        counts = np.zeros(self.groups.low.shape)
        np.add.at(counts.T, self.group_of, flags.T)
        return counts
