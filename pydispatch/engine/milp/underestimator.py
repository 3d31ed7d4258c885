"""A piecewise-linear underestimator of each group's curves in each period, exact at its breakpoints.

Between two breakpoints it has one more vertex, at the middle. A concave term is above its chords, so it
takes its true value there. A convex term with f″ ≤ M, on a half of width h, is at most M h² t (1 − t) / 2
below its chord at the share t. Lowering the middle by M h² / 2 takes off M h² t / 2, which is more.

A *cell* is a group in a period, numbered period by period. The *totals* are the objective and what is capped.
"""

from typing import Any, NamedTuple

import numpy as np

from pydispatch._core import Fleet
from pydispatch.instance.instance import Instance
from pydispatch.model.pieces import Pieces
from pydispatch.model.values import Flags, Floats, Indices

from . import parameters
from .ragged import distinct, firsts, matches, runs

# A vertex this close to its neighbours' chord, relative to its values, is on it.
_STRAIGHT = 1e-13


class Vertices(NamedTuple):
    """By cell and rising output. ``values`` and ``error`` have a column for each total."""

    cell: Indices
    output: Floats
    values: Floats
    error: Floats  # the true curve less ``values``
    spacing: Floats  # how far the breakpoints on either side are; 0 at a breakpoint

    def take(self, places: Any) -> "Vertices":
        return Vertices(*(field[places] for field in self))


class Underestimator:
    """``weights`` is totals by cost and emission. Each group's ``levels`` are always vertices."""

    def __init__(self, groups: Instance, weights: Floats, gap: float, levels: Floats) -> None:
        self._groups, self._weights, self._levels, pieces = groups, weights, levels, groups.pieces
        self._segments = self._first_segments(gap)
        self._added = np.empty((3, 0))  # cells, outputs, and whether each must stay a vertex
        self.has_gap_above = np.zeros(len(pieces.table), bool)
        touches = pieces.table[1:, 0] <= np.nextafter(pieces.table[:-1, 1], np.inf)
        self.has_gap_above[:-1] = (np.diff(pieces.units) == 0) & ~touches

    def add_breakpoints(self, cells: Indices, outputs: Floats, stay: bool) -> None:
        """Those that ``stay`` remain vertices even where a chord is lower."""
        added = np.hstack((self._added, [cells, outputs, np.full(len(cells), stay)]))
        self._added = added[:, distinct(*added)[0]]

    def vertices(self, cells: Indices) -> Vertices:
        """Of sorted cells in which the group may run. Equal cells are worked out once."""
        groups, own = self._groups, np.where(np.isin(cells, self._added[0]), cells, -1)
        places, kinds = distinct(cells % groups.units, groups.low.flat[cells], groups.high.flat[cells], own)
        found = self._of_distinct(cells[places])
        owner, vertex = matches(kinds, found.cell)
        return found.take(vertex)._replace(cell=cells[owner])

    def _of_distinct(self, cells: Indices) -> Vertices:
        """The vertices' cells are places in ``cells``."""
        groups, pieces = self._groups, self._groups.pieces
        owner, row = matches(cells % groups.units, pieces.units)
        low = np.maximum(pieces.table[row, 0], groups.low.flat[cells[owner]])
        high = np.minimum(pieces.table[row, 1], groups.high.flat[cells[owner]])
        owner, row, low, high = (field[low <= high] for field in (owner, row, low, high))
        part, output, stays = self._breakpoints(cells[owner], row, low, high)

        left = np.flatnonzero(~firsts(part)[1:])
        spacing = np.insert(np.zeros(len(part)), left + 1, np.diff(output)[left] / 2)
        output = np.insert(output, left + 1, (output[left] + output[left + 1]) / 2)
        part, stays = np.insert(part, left + 1, part[left]), np.insert(stays, left + 1, False)
        true, error = self._true_and_error(row[part], output, spacing)
        found = Vertices(owner[part], output, true - error, error, spacing)
        return found.take(_lower_hull(found, stays))

    def _breakpoints(
        self, cells: Indices, row: Indices, low: Floats, high: Floats
    ) -> tuple[Indices, Floats, Flags]:
        """For each part of a piece: its breakpoints in order, and whether each must stay a vertex."""
        pieces, every, gaps = self._groups.pieces, np.arange(len(row)), self.has_gap_above
        on_grid, step = runs(0, self._segments[row])
        start, end = pieces.table[row[on_grid], :2].T
        with_added, added = matches(cells, self._added[0].astype(np.intp))
        sources: list[tuple[Any, ...]] = [
            (every, low, gaps[row - 1]),
            (every, high, gaps[row]),
            (on_grid, start + step * ((end - start) / self._segments[row[on_grid]]), False),
            (every[:, None], self._levels[cells % self._groups.units], True),
            (with_added, self._added[1, added], self._added[2, added] > 0),
        ]
        flat = [[field.ravel() for field in np.broadcast_arrays(*source)] for source in sources]
        part, output, stays = map(np.concatenate, zip(*flat, strict=True))
        if self._weights[:, 0].any():
            inside = (low[part] <= output) & (output <= high[part])
            more, points = self._valve_points(row, low, high, part[inside], output[inside])
            part = np.append(part, more)
            output = np.append(output, points)
            stays = np.pad(stays, (0, len(more)))
        order = np.lexsort((~stays, output, part))
        order = order[(low[part[order]] <= output[order]) & (output[order] <= high[part[order]])]
        order = order[firsts(part[order], output[order])]
        return part[order], output[order], stays[order]

    def _valve_points(
        self, row: Indices, low: Floats, high: Floats, part: Indices, output: Floats
    ) -> tuple[Indices, Floats]:
        """Those around each breakpoint, so that a segment lies within one arch or ends at valve points."""
        origin, period = (self._groups.pieces.column(field)[row] for field in ("origin", "period"))
        arched, has_valves = np.flatnonzero(period), period[part] > 0
        part, spread = part[has_valves], np.linspace(low[arched], high[arched], parameters.MOST_ARCHES + 1)
        phase = (output[has_valves] - origin[part]) / period[part]
        even = np.round((spread - origin[arched]) / period[arched]).ravel()
        part = np.concatenate((part, part, np.tile(arched, len(spread))))
        return part, origin[part] + np.concatenate((np.floor(phase), np.ceil(phase), even)) * period[part]

    def _true_and_error(self, row: Indices, output: Floats, spacing: Floats) -> tuple[Floats, Floats]:
        """A segment across several arches also leaves out the valve term, which is never negative."""
        pieces = Pieces(self._groups.pieces.table[row], np.arange(len(row) + 1))
        true = _curves(pieces, output)
        error = self._curvature(pieces, output - spacing, output + spacing) * spacing[:, None] ** 2 / 2
        wide = (2 * spacing > 1.5 * pieces.column("period")) & (pieces.column("period") > 0)
        if wide.any():
            pieces.column("valve_amplitude")[wide] = 0
            error += np.maximum(true - _curves(pieces, output), 0)
        return true @ self._weights.T, error @ self._weights.T

    @staticmethod
    def _curvature(pieces: Pieces, left: Floats, right: Floats) -> Floats:
        """The most that the convex terms add to the second derivatives of the cost and the emission."""
        column, rate = pieces.column, pieces.column("emission_exp_rate")
        bends: Floats = 2 * np.column_stack((column("cost_quadratic"), column("emission_quadratic"))).clip(0)
        growth = np.exp(np.maximum(rate * left, rate * right))
        bends[:, 1] += column("emission_exp_scale").clip(0) * rate**2 * growth
        return bends

    def _first_segments(self, gap: float) -> Indices:
        """How many equal segments bring each piece within a share of the gap."""
        whole = self._groups.pieces
        pieces, (low, high) = Pieces(whole.table, np.arange(len(whole.table) + 1)), whole.table[:, :2].T
        sizes = np.maximum(*(np.abs(_curves(pieces, end) @ self._weights.T) for end in (low, high)))
        errors = self._curvature(pieces, low, high) @ self._weights.T * (high - low)[:, None] ** 2 / 8
        needed = (np.sqrt(errors) / np.sqrt(np.maximum(gap * sizes / 4, 1e-300))).max(axis=1)
        most = parameters.MOST_SEGMENTS * (high - low) / np.ptp(whole.ends, axis=0).clip(1e-300)[whole.units]
        segments: Indices = np.ceil(np.minimum(needed, most)).clip(1).astype(np.intp)
        return segments


def _curves(pieces: Pieces, outputs: Floats) -> Floats:
    """The cost and the emission of each piece at its own output."""
    fleet, outputs = Fleet(pieces.table, pieces.first), np.ascontiguousarray(outputs[None])
    return np.column_stack([fleet.curves(outputs, emission)[0] for emission in (False, True)])


def _lower_hull(vertices: Vertices, stays: Flags) -> Indices:
    """Drop each vertex that is above its neighbours' chord in every total. The function only gets lower."""
    left = np.arange(len(stays))
    while True:
        cell, output, values = vertices.cell[left], vertices.output[left], vertices.values[left]
        share = (output[1:-1] - output[:-2]) / np.where(output[2:] > output[:-2], output[2:] - output[:-2], 1)
        chord = values[:-2] + share[:, None] * (values[2:] - values[:-2])
        rounding = _STRAIGHT * (np.abs(values[:-2]) + np.abs(values[2:]))
        above = np.zeros(len(left), bool)
        above[1:-1] = (values[1:-1] >= chord - rounding).all(axis=1) & (cell[:-2] == cell[2:])
        above &= ~stays[left]
        if not above.any():
            return left
        # Two neighbours may each be needless only because of the other.
        above[1::2] &= ~(np.roll(above, 1) | np.roll(above, -1))[1::2]
        left = left[~above]
