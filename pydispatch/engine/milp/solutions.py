"""Read a solution of the MILP as a schedule, and refine the underestimator where the two differ."""

import math
from bisect import bisect_left

import numpy as np

from pydispatch.instance.instance import Instance
from pydispatch.model.values import Flags, Floats, Indices

from . import parameters
from .formulation import Formulation
from .ragged import firsts, matches, runs

# A smaller weight is HiGHS's noise.
_NOISE = 1e-9


def running_from(milp: Formulation, solution: Floats) -> Flags:
    commitment, counts = milp.commitment, np.append(solution.round(), 0).astype(np.intp)
    running: Flags = counts[commitment.on][:, milp.group_of] > 0
    for group in np.flatnonzero((milp.size > 1) & (commitment.start[0] >= 0)).tolist():
        starts, stops = (
            np.repeat(np.arange(len(running)), counts[columns[:, group]]).tolist()
            for columns in (commitment.start, commitment.stop)
        )
        running[:, milp.group_of == group] = _disaggregate(
            milp.groups, group, milp.size[group], starts, stops
        )
    return running


def _disaggregate(groups: Instance, group: int, size: int, starts: list[int], stops: list[int]) -> Flags:
    """Give a group's starts and stops to its units: each start to the stop that makes the total least."""
    from scipy.optimize import linear_sum_assignment

    was_on, min_up = groups.was_on[group], groups.min_up[group]
    resting = [] if was_on else list(range(size))
    stops = [-int(groups.rested[group])] * len(resting) + stops
    off = np.subtract.outer(starts, stops)
    costs = np.where(off >= groups.min_down[group], groups.start_cost(group, off), math.inf)
    matched, running = linear_sum_assignment(costs)[1], np.full((groups.periods, size), was_on)
    began = dict.fromkeys(range(size) if was_on else (), -min_up)
    for period in sorted({*starts, *stops[len(resting) :]}):
        for _ in range(stops.count(period)):
            # The latest to start, so that a start ramp and a stop ramp hold back one unit and not two.
            member = max((m for m in began if period - began[m] >= min_up), key=began.__getitem__)
            del began[member]
            resting.append(member)
            running[period:, member] = False
        for stop in matched[bisect_left(starts, period) : bisect_left(starts, period + 1)]:
            began[resting[stop]] = period
            running[period:, resting[stop]] = True
    return running


class Solution:
    """Who runs when, at outputs that meet every rule but perhaps the cap.

    The MILP understates each total in two ways. These are by running unit and period, and by total.

    Attributes:
        error: by which the vertices in use lie under the curve. More breakpoints remove it.
        nonconvexity: by which the curve lies above the chord between them. Only a split removes it.
    """

    def __init__(self, milp: Formulation, values: Floats) -> None:
        self._milp, instance = milp, milp.instance
        self.running = running_from(milp, values)
        period, unit = np.nonzero(self.running)
        cell = period * milp.groups.units + milp.group_of[unit]
        # In each cell, the units that a start or a stop holds lowest take the lowest vertices.
        order = np.lexsort((instance.switching_limit(self.running)[period, unit], cell))
        at, self._cell = (period[order], unit[order]), cell[order]
        self._owner, vertex, weight = self._share_out(values)
        self._vertices = vertices = milp.production.vertices.take(vertex)
        self._first = first = np.flatnonzero(firsts(self._owner))

        def mean(field: Floats) -> Floats:
            return np.add.reduceat(weight[:, None] * field, first) / np.add.reduceat(weight, first)[:, None]

        self.power, lowest = np.zeros(self.running.shape), vertices.output[first]
        self.power[at] = lowest + mean((vertices.output - lowest[self._owner])[:, None])[:, 0]
        _conform(instance, self.power, self.running)
        true = np.column_stack([instance.fleet.curves(self.power, which)[at] for which in (False, True)])
        self._output, below = self.power[at], instance.hours * (true @ milp.weights.T - mean(vertices.values))
        self.error = np.minimum(instance.hours * mean(vertices.error), below)
        self.nonconvexity = below - self.error

    def _share_out(self, values: Floats) -> tuple[Indices, Indices, Floats]:
        """The k-th unit of a cell takes its weights from k to k + 1. Returns units, vertices and weights."""
        production = self._milp.production
        cell, weight = production.vertices.cell, np.append(values, 0)[production.weights].clip(0)
        start = np.searchsorted(self._cell, cell)
        count = np.bincount(self._cell, minlength=production.low.size)[cell]
        lowest = firsts(cell)
        weight[lowest] = (count - np.bincount(cell, weight)[cell])[lowest].clip(0)
        # Each cell's count is taken off again, so that the running sum stays small and exact.
        before = np.append(0, (weight - count * np.roll(lowest, -1)).cumsum())[:-1]
        before -= before[lowest][lowest.cumsum() - 1]
        from_unit = before.astype(np.intp)
        to_unit = np.minimum(np.ceil(before + weight), count).astype(np.intp)
        vertex, rank = runs(from_unit, (to_unit - from_unit).clip(0))
        share = np.minimum(
            weight[vertex] - (rank - before[vertex]).clip(0), rank + 1 - np.maximum(before[vertex], rank)
        )
        used = share > _NOISE
        return (start[vertex] + rank)[used], vertex[used], share[used]

    def refine(self, total: int, split: bool) -> None:
        """Add breakpoints where the error is large, and if asked, splits where the non-convexity is."""
        error = self.error[:, total]
        nonconvexity = split * self.nonconvexity[:, total]
        vertices = self._vertices
        rounding = 1e-12 * np.maximum.reduceat(np.abs(vertices.values[:, total]), self._first)
        noticed = np.maximum(parameters.MINOR_ERROR * (error + nonconvexity).max(initial=0), rounding) / 2
        loose, production = vertices.take((error > noticed)[self._owner]), self._milp.production
        points = loose.output + np.outer([-0.5, 0, 0.5], loose.spacing)
        production.add_breakpoints(np.tile(loose.cell, 3), points.ravel())

        chosen, pieces = np.flatnonzero(nonconvexity > noticed), self._milp.groups.pieces
        cell, output = self._cell[chosen], self._output[chosen]
        low, high = (side.reduceat(vertices.output, self._first)[chosen] for side in (np.minimum, np.maximum))
        owner, row = matches(cell % self._milp.groups.units, pieces.units)
        joint = pieces.table[row, 1]
        between = (low[owner] <= joint) & (joint < high[owner])
        production.split(cell[owner[between]], joint[between], at_joints=True)
        # Those on either side keep the next answer from creeping a little further along the arch.
        points, within = output + (np.array([low, output, high]) - output) / 4, np.ones(len(cell), bool)
        within[owner[between]] = False
        production.split(np.tile(cell[within], 3), points[:, within].ravel(), at_joints=False)


def _conform(instance: Instance, power: Floats, running: Flags) -> None:
    """Take out what HiGHS's tolerances and rounding leave beyond a unit's ramps, limits and pieces."""
    rise, fall = instance.ramps(running)
    for _ in range(len(power)):
        within = power[1:].clip(power[:-1] - fall, power[:-1] + rise)
        if np.array_equal(within, power[1:]):
            break
        power[1:] = within
    power[:] = np.where(running, power.clip(*instance.ranges_at(power, running)), 0)
