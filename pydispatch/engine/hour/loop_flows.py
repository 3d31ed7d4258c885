"""Take loop flows out of the ties. They cost nothing, so the core may leave any amount."""

import time
from collections.abc import Iterator

import numpy as np

from pydispatch.instance.grid import Grid
from pydispatch.model.values import Floats

from . import parameters

# A line that carries less than this share of a loop flow is not on the loop.
_ROUNDING = 1e-13


def remove_loop_flows(grid: Grid, flows: Floats, deadline: float) -> None:
    """Shrink the sum of the ties' squared flows, one cycle at a time, as far as every limit lets it."""
    for _ in range(parameters.MOST_SWEEPS):
        moved, count = 0.0, 0
        for cycle in _cycles(grid):
            if time.time() > deadline:
                return
            ties = np.zeros((grid.units + len(grid.ties), 1))
            ties[grid.units + np.array(list(cycle)), 0] = list(cycle.values())
            change = grid.power_flow.flows(grid.injections(ties, None))[:, 0] - grid.power_flow.shifted
            change[np.abs(change) <= _ROUNDING] = 0
            change[grid.ties] = ties[grid.units :, 0]
            wanted = -(change[grid.ties, None] * flows[grid.ties]).sum(axis=0) / len(cycle)
            step = np.clip(wanted, *_room(grid, change, flows))
            flows += change[:, None] * step
            moved, count = max(moved, np.abs(step).max()), count + 1
        if count <= 1 or moved <= parameters.SETTLED * np.abs(flows).max():
            return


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


def _room(grid: Grid, change: Floats, flows: Floats) -> tuple[Floats, Floats]:
    """The least and the most multiple of ``change`` that overloads nothing further."""
    lines = np.flatnonzero(change)
    up = np.maximum(grid.cap[lines, None] - flows[lines], 0) / change[lines, None]
    down = np.minimum(grid.floor[lines, None] - flows[lines], 0) / change[lines, None]
    return np.minimum(up, down).max(axis=0), np.maximum(up, down).min(axis=0)
