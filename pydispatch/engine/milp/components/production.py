"""The output and the running cost, as a convex combination of the underestimator's vertices.

A vertex's *weight* is how many of the group's units are at it. The lowest has no column: it takes the rest.
"""

import math
from typing import Any

import numpy as np

from pydispatch.engine.milp.model import Model
from pydispatch.engine.milp.ragged import distinct, firsts, matches
from pydispatch.engine.milp.underestimator import Underestimator, Vertices
from pydispatch.instance.instance import Instance
from pydispatch.model.values import Flags, Floats, Indices


class Production:
    """``totals`` are the rows of the objective and of the cap.

    Attributes:
        vertices, weights: the underestimator as it stands, and each vertex's column.
        low, high: the least and the most output of one running unit.
        splits: the cell, the output and the integer column of each count of the units above that output.
    """

    def __init__(
        self,
        model: Model,
        groups: Instance,
        size: Indices,
        on: Indices,
        curves: Underestimator,
        totals: list[Indices],
    ) -> None:
        self._model, self._groups, self._size, self._on = model, groups, size, on
        self._curves, self._totals, able = curves, totals, groups.may_run
        self.vertices = curves.vertices(np.flatnonzero(able))
        lowest = firsts(self.vertices.cell)
        self.low, self.high, self._base = *np.zeros((2, *able.shape)), np.zeros((able.size, len(totals)))
        self.low[able] = self.vertices.output[lowest]
        self.high[able] = self.vertices.output[np.roll(lowest, -1)]
        self._base[able.ravel()] = self.vertices.values[lowest]

        self.output = model.columns(able, -math.inf, math.inf, size=np.maximum(-self.low, self.high))
        self._definition = model.rows(able, (self.output, -1), (on, self.low), low=0, high=0)
        for row, values in zip(totals, self._base.T, strict=True):
            model.add(row, (on.ravel(), groups.hours * values))
        self.splits_a_piece = False
        self._counts = np.empty((3, 0))  # the cell, the level and the row of each count
        self.weights, self.splits = self._add_weights(self.vertices, ~lowest), np.empty((3, 0))

        below_gaps = np.flatnonzero(curves.has_gap_above)
        cells = groups.units * np.arange(groups.periods)[:, None] + groups.pieces.units[below_gaps]
        self._add_splits(cells.ravel(), np.tile(groups.pieces.table[below_gaps, 1], groups.periods), True)

    def count_above(self, rows: Indices, cells: Indices, levels: Floats) -> None:
        """Add to each row the number of its cell's units that run above a level, now and after refining."""
        rows, cells, levels = rows[rows >= 0], cells[rows >= 0], levels[rows >= 0]
        includes_all = levels < self.low.flat[cells]
        self._model.add(rows, (self._on.flat[cells], includes_all))
        counts = np.array([cells, levels, rows])[:, ~includes_all]
        self._enter(counts, self.vertices, self.weights)
        self._counts = np.hstack((self._counts, counts))

    def add_breakpoints(self, cells: Indices, outputs: Floats) -> None:
        self._curves.add_breakpoints(cells, outputs, stay=False)
        self._redraw(np.unique(cells))

    def split(self, cells: Indices, outputs: Floats, at_joints: bool) -> None:
        """Make the number of units above each output an integer, so that no weights straddle it."""
        places = distinct(*np.hstack((self.splits[:2], [cells, outputs])))[0] - self.splits.shape[1]
        cells, outputs = cells[places[places >= 0]], outputs[places[places >= 0]]
        for side in (outputs, np.nextafter(outputs, math.inf))[: 1 + at_joints]:
            self._curves.add_breakpoints(cells, side, stay=True)
        self._redraw(np.unique(cells))
        self._add_splits(cells, outputs, at_joints)

    def _add_splits(self, cells: Indices, outputs: Floats, at_joints: bool) -> None:
        """Within a piece, a unit that is exactly at the output may count as on either side."""
        inside = (self.low.flat[cells] <= outputs) & (outputs < self.high.flat[cells])
        model, size = self._model, self._size[cells % self._groups.units]
        count = model.columns(inside, 0, size, integer=True)
        self.count_above(
            model.rows(inside, (count, -1), low=0 if at_joints else -math.inf, high=0), cells, outputs
        )
        if not at_joints:
            self.count_above(model.rows(inside, (count, -1), low=0), cells, np.nextafter(outputs, -math.inf))
        self.splits_a_piece |= not at_joints and bool(inside.any())
        self.splits = np.hstack((self.splits, np.array([cells, outputs, count])[:, inside]))

    def _redraw(self, cells: Indices) -> None:
        """A vertex that is still there keeps its column, and so its place in the basis."""
        if not len(cells):
            return
        fresh, is_redrawn = self._curves.vertices(cells), np.isin(self.vertices.cell, cells)
        old, old_weights = self.vertices.take(is_redrawn), self.weights[is_redrawn]
        keys = (np.append(getattr(old, key), getattr(fresh, key)) for key in ("cell", "output", "spacing"))
        places, kinds = distinct(*keys)
        twin = places[kinds[len(old_weights) :]]
        is_new = twin >= len(old_weights)
        weights = self._add_weights(fresh, is_new)
        weights[~is_new] = old_weights[twin[~is_new]]
        self._model.remove(np.setdiff1d(old_weights, weights))
        parts: Any = zip(self.vertices.take(~is_redrawn), fresh, strict=True)
        merged = Vertices._make(map(np.concatenate, parts))
        order = np.argsort(merged.cell, kind="stable")
        self.vertices, self.weights = merged.take(order), np.append(self.weights[~is_redrawn], weights)[order]

    def _add_weights(self, vertices: Vertices, where: Flags) -> Indices:
        model, cell = self._model, vertices.cell
        weights = model.columns(where, 0, self._size[cell % self._groups.units])
        model.add(self._definition.flat[cell], (weights, vertices.output - self.low.flat[cell]))
        for row, values in zip(self._totals, (vertices.values - self._base[cell]).T, strict=True):
            model.add(row, (weights, self._groups.hours * values))
        self._enter(self._counts, vertices, weights)
        return weights

    def _enter(self, counts: Any, vertices: Vertices, weights: Indices) -> None:
        count, vertex = matches(counts[0].astype(np.intp), vertices.cell)
        is_above = vertices.output[vertex] > counts[1, count]
        self._model.add(counts[2, count].astype(np.intp), (weights[vertex], is_above))
