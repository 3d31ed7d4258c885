"""Take loop flows out of the ties. They cost nothing, so the core may leave any amount."""

import time
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from pydispatch.instance.grid import Grid
from pydispatch.model.values import Floats, Indices

from . import parameters

# A line that carries less than this share of a loop flow is not on the loop.
_ROUNDING = 1e-13


def remove_loop_flows(grid: Grid, flows: Floats, deadline: float) -> None:
    """Shrink the sum of the ties' squared flows, one cycle at a time, as far as every limit lets it."""
    fits = len(grid.ties) * len(grid.cap) <= parameters.MOST_LOOP_NUMBERS
    kept = list(takewhile(lambda _: time.time() < deadline, _loop_flows(grid))) if fits else None
    for _ in range(parameters.MOST_SWEEPS):
        moved, count = 0.0, 0
        for lines, change, weights in _loop_flows(grid) if kept is None else kept:
            if time.time() > deadline:
                return
            step = np.clip(weights @ flows[lines], *_room(grid, lines, change, flows))
            flows[lines] += change * step
            moved, count = max(moved, np.abs(step).max()), count + 1
        if count <= 1 or moved <= parameters.SETTLED * np.abs(flows).max():
            return


def _loop_flows(grid: Grid) -> Iterator[tuple[Indices, Floats, Floats]]:
    """For one MW round each cycle: the lines, their changes, and the weights of flows in the best step."""
    for cycle in _cycles(grid):
        ties, weights = np.zeros((grid.units + len(grid.ties), 1)), np.zeros(len(grid.cap))
        ties[grid.units + np.array(list(cycle)), 0] = list(cycle.values())
        change = grid.power_flow.flows(grid.injections(ties, None))[:, 0] - grid.power_flow.shifted
        change[grid.ties] = ties[grid.units :, 0]
        weights[grid.ties] = -change[grid.ties] / len(cycle)
        lines = np.flatnonzero(np.abs(change) > _ROUNDING)
        yield lines, change[lines, None], weights[lines]


def _cycles(grid: Grid) -> Iterator[dict[int, int]]:
    """A cycle basis of the areas, from a spanning forest. Each maps places in ``grid.ties`` to signs."""
    ends = grid.power_flow.area[grid.tie_ends]
    exits: dict[int, list[tuple[int, int, int]]] = {}
    for tie in np.sort(np.unique(ends[0] * (ends.max() + 1) + ends[1], return_index=True)[1]).tolist():
        start, end = ends[:, tie].tolist()
        exits.setdefault(start, []).append((tie, 1, end))
        exits.setdefault(end, []).append((tie, -1, start))
    # For each area: its depth in the forest, the tie from its parent with that tie's sign, and the parent.
    forest: dict[int, tuple[int, int, int, int]] = {}
    for root in exits:
        reached = [] if root in forest else [root]
        forest.setdefault(root, (0, -1, 0, root))
        for here in reached:
            for tie, sign, there in exits[here]:
                if there not in forest:
                    forest[there] = forest[here][0] + 1, tie, sign, here
                    reached.append(there)
    for closing in np.delete(
        np.arange(ends.shape[1]), [way[1] for way in forest.values() if way[0]]
    ).tolist():
        cycle, areas = {closing: 1}, ends[:, closing].tolist()
        while areas[0] != areas[1]:
            deeper = int(forest[areas[1]][0] > forest[areas[0]][0])
            _, tie, sign, areas[deeper] = forest[areas[deeper]]
            cycle[tie] = -sign if deeper else sign
        yield cycle


def _room(grid: Grid, lines: Indices, change: Floats, flows: Floats) -> tuple[Floats, Floats]:
    """The least and the most multiple of ``change`` that overloads nothing further."""
    up = np.maximum(grid.cap[lines, None] - flows[lines], 0) / change
    down = np.minimum(grid.floor[lines, None] - flows[lines], 0) / change
    return np.minimum(up, down).max(axis=0), np.maximum(up, down).min(axis=0)
