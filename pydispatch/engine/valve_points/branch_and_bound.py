"""Branch on one unit's output in one period, and bound each side by Lagrangian relaxation."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from pydispatch.model.values import Floats

from . import parameters
from .compiled import HIGH, LOW, RUNNING, CompiledInstance
from .interior_point import InteriorPointMethod
from .lagrangian import LagrangianRelaxation


class OpenNode(NamedTuple):
    bound: float
    number: int
    ranges: Floats
    multipliers: Floats
    mean: Floats
    smoothing: float


class BranchAndBound:
    def __init__(
        self, day: CompiledInstance, root: LagrangianRelaxation, method: InteriorPointMethod
    ) -> None:
        self._day, self._incumbent, self._method = day, day.incumbent, method
        self._queue: list[OpenNode] = []
        self._visited, self._least_closed = 0, math.inf
        self._most_open = day.incumbent.settings.options.memory_limit / (2 * day.limits[..., :2].nbytes + 500)
        if day.incumbent.goes_on:
            self._branch(root, day.limits, day.incumbent.bound)

    def grow_while_it_pays(self) -> None:
        """Go on for as long as each round, twice as long as the last, closes a good part of the gap."""
        incumbent, work = self._incumbent, parameters.FIRST_ROUND
        while self._queue and incumbent.goes_on:
            before = incumbent.gap
            self.grow(incumbent.work + work)
            if incumbent.gap > parameters.GOOD_ROUND * before or len(self._queue) > self._most_open:
                return
            work *= 2

    def grow(self, work_limit: float) -> None:
        """Take the lowest bound first, until the gap closes or the work reaches ``work_limit``."""
        incumbent, queue = self._incumbent, self._queue
        while 0 < len(queue) <= self._most_open and incumbent.goes_on and incumbent.work < work_limit:
            self._least_closed = min(self._least_closed, self._visit(heapq.heappop(queue)))
            self._day.prove(min(self._least_closed, queue[0].bound if queue else math.inf))

    def _visit(self, node: OpenNode) -> float:
        """Returns the node's bound if it has no children, and otherwise infinity."""
        day, incumbent, limits = self._day, self._incumbent, self._day.limits.copy()
        limits[..., :2] = node.ranges
        periods = day.within(limits)
        self._visited += 1
        incumbent.work += parameters.WORK_FOR_A_STEP
        if periods.is_empty:
            return math.inf
        start = node.mean.clip(limits[..., LOW], limits[..., HIGH])
        relaxation = LagrangianRelaxation(day, periods, limits, node.multipliers, start)
        distance = min(day.cutoff - node.bound, 0.01 * day.size)
        precision = max(relaxation.tolerance / 10, distance / 30, 1e-11 * day.size)
        smoothing = max(node.smoothing, distance / (4 * day.count))
        bound = max(node.bound, relaxation.maximise(smoothing, precision, incumbent.work_left))
        if bound < min(day.cutoff, node.bound + precision / 100) and self._holds_best(limits):
            # The ascent can stall on a long, gentle slope. The best schedule's multipliers lie at its top.
            again = LagrangianRelaxation(day, periods, limits, day.multipliers, start)
            if (higher := again.maximise(smoothing, precision, incumbent.work_left)) > bound:
                relaxation, bound = again, higher
        if bound < day.cutoff:
            promises = day.measure(relaxation.mean.copy()).value < incumbent.value - relaxation.tolerance / 4
            if promises or self._visited % parameters.NODES_FOR_A_DESCENT == 0:
                self._method.descend(relaxation.mean, relaxation.multipliers)
        return math.inf if bound < day.cutoff and self._branch(relaxation, limits, bound) else bound

    def _holds_best(self, limits: Floats) -> bool:
        power, near = self._day.power, 0.01 * self._day.width
        if power is None or np.isnan(self._day.multipliers).any():
            return False
        return bool(((limits[..., LOW] - near <= power) & (power <= limits[..., HIGH] + near)).all())

    def _branch(self, relaxation: LagrangianRelaxation, limits: Floats, bound: float) -> bool:
        """Split where the relaxation is furthest below the truth. Returns whether any range can be split."""
        day, width = self._day, limits[..., HIGH] - limits[..., LOW]
        errors, variances = relaxation.errors_and_variances()
        if (losses := day.instance.case.loss_matrix) is not None:
            # What the losses' tangent plane leaves out grows with the variance, and with the range.
            coupling = np.abs(losses).sum(axis=1) * np.abs(relaxation.multipliers[: day.count, None])
            errors += coupling * (variances + 1e-2 * width**2)
        errors = np.maximum(errors, 0) + 1e-9 * day.slope * width
        errors[(width <= 1e-12 * np.abs(limits[..., HIGH])) | (limits[..., RUNNING] == 0)] = -1
        period, unit = np.unravel_index(errors.argmax(), errors.shape)
        if not errors[period, unit] >= 0:
            return False
        low, high = limits[period, unit, :2]
        ends = self._branching_point(int(unit), low, high, relaxation.mean[period, unit])
        for side, end in zip((HIGH, LOW), ends, strict=True):
            ranges = limits[..., :2].copy()
            ranges[period, unit, side] = end
            start = relaxation.multipliers, relaxation.mean, relaxation.core.temperature
            heapq.heappush(self._queue, OpenNode(bound, 2 * self._visited + side, ranges, *start))
        return True

    def _branching_point(self, unit: int, low: float, high: float, mean: float) -> tuple[float, float]:
        """The top of the lower side and the bottom of the upper: between two pieces, or else at the mean."""
        allowed = self._day.instance.pieces
        pieces = allowed.table[allowed.first[unit] : allowed.first[unit + 1], :2]
        pieces = pieces[(pieces[:, 1] >= low) & (pieces[:, 0] <= high)]
        if len(pieces) > 1:
            joint = int(np.abs((pieces[:-1, 1] + pieces[1:, 0]) / 2 - mean).argmin())
            return pieces[joint, 1], pieces[joint + 1, 0]
        margin = parameters.LEAST_SIDE * (high - low)
        middle = min(max(mean, low + margin), high - margin)
        return middle, middle
