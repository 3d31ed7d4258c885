"""Take out of the ties whatever only goes round in a loop. It is free, so the core may leave any amount."""

from collections.abc import Iterator

import numpy as np

from pydispatch.instance.grid import Grid
from pydispatch.model.values import Floats

_MOST_SWEEPS = 30
# A sweep that moves no flow by more than this share of the largest is the last.
_SETTLED = 1e-6


def loops_of(grid: Grid) -> list[dict[int, int]]:
    """Independent ways round through the areas. Each maps places in ``grid.ties`` to signs."""
    area, network = grid.power_flow.area, grid.network
    ends = list(
        zip(
            area[network.from_index[grid.ties]].tolist(),
            area[network.to_index[grid.ties]].tolist(),
            strict=True,
        )
    )
    exits: dict[int, list[tuple[int, int, int]]] = {}
    for tie, (start, end) in enumerate(ends):
        exits.setdefault(start, []).append((tie, 1, end))
        exits.setdefault(end, []).append((tie, -1, start))
    paths: dict[int, dict[int, int]] = {}  # to each area from the first of its island
    for root in exits:
        reached = [] if root in paths else [root]
        paths.setdefault(root, {})
        for here in reached:
            for tie, sign, there in exits[here]:
                if there not in paths:
                    paths[there] = {**paths[here], tie: sign}
                    reached.append(there)
    return list(_closed(ends, paths))


def _closed(ends: list[tuple[int, int]], paths: dict[int, dict[int, int]]) -> Iterator[dict[int, int]]:
    for tie, (start, end) in enumerate(ends):
        out, back = paths[start], paths[end]
        if tie not in out and tie not in back:
            only_out = {other: sign for other, sign in out.items() if other not in back}
            yield {tie: 1, **only_out, **{other: -sign for other, sign in back.items() if other not in out}}


def calm_loops(grid: Grid, loops: list[dict[int, int]], flows: Floats) -> None:
    """Shrink the sum of the ties' squared flows, one loop at a time, as far as every limit lets it."""
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for loop in loops:
            ties = np.zeros((grid.units + len(grid.ties), 1))
            ties[grid.units + np.array(list(loop)), 0] = list(loop.values())
            change = grid.power_flow.flows(grid.injections(ties, None))[:, 0] - grid.power_flow.shifted
            change[grid.ties] = ties[grid.units :, 0]
            wanted = -(change[grid.ties, None] * flows[grid.ties]).sum(axis=0) / len(loop)
            step = np.clip(wanted, *_room(grid, change, flows))
            flows += change[:, None] * step
            moved = max(moved, np.abs(step).max())
        if len(loops) == 1 or moved <= _SETTLED * np.abs(flows).max():
            return


def _room(grid: Grid, change: Floats, flows: Floats) -> tuple[Floats, Floats]:
    """The least and the most multiple of ``change`` that overloads nothing further."""
    lines = np.flatnonzero(np.abs(change) > 1e-13)
    up = np.maximum(grid.cap[lines, None] - flows[lines], 0) / change[lines, None]
    down = np.minimum(grid.floor[lines, None] - flows[lines], 0) / change[lines, None]
    return np.minimum(up, down).max(axis=0), np.maximum(up, down).min(axis=0)
