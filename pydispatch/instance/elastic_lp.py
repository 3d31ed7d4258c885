"""The least overload that a network must bear, by an elastic LP. It names lines, and proves nothing."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from pydispatch.errors import ConvergenceError
from pydispatch.model.values import Floats, Indices

from .grid import OVERLOAD, Grid

_LINES_ADDED = 64
# Once the lines so far are known to be at fault, an LP with this many entries is the last.
_LARGE = 400_000


class Overload(NamedTuple):
    """The least sum of MW beyond the limits, flows that reach it, and the lines that it depends on."""

    excess: float
    flows: Floats
    blocking: Indices
    is_whole: bool  # if not, these are true of some of the lines, so the whole excess may be more


def least_overload(
    grid: Grid, low: Floats, high: Floats, demand: float, near: Floats, deadline: float = math.inf
) -> Overload:
    """For outputs from ``low`` to ``high``. If an island cannot balance, it misses by as little as it can.

    The simplex method starts each variable on its bound nearest to zero, so they count from the outputs
    ``near``. Units that need not move then stay there, and overload no further lines.
    Raises `TimeoutError` at the deadline.
    """
    from scipy import sparse

    size, area = grid.units + len(grid.ties), grid.power_flow.area
    origin = np.append(near, np.zeros(len(grid.ties)))
    bounds = np.vstack((np.column_stack((low, high)), np.full((len(grid.ties), 2), [-np.inf, np.inf])))
    whole = np.append(np.ones(grid.units), np.zeros(len(grid.ties)))
    balances = np.vstack((whole - grid.balances.slopes.sum(axis=0), grid.balances.slopes))
    loads = -np.bincount(area, grid.injections(np.zeros((size, 1)), np.array([demand]))[:, 0])
    loads = np.append(loads.sum() - loads[grid.balanced_areas].sum(), loads[grid.balanced_areas])
    lines, slopes = grid.ties, sparse.eye_array(len(grid.ties), size, k=grid.units).tocsr()
    floor, cap = grid.floor[lines], grid.cap[lines]
    while True:
        rows = sparse.vstack((sparse.csr_array(balances), slopes), format="csr")
        limits = np.transpose([np.append(loads, floor), np.append(loads, cap)]) - (rows @ origin)[:, None]
        weights = np.append(np.full(len(loads), 1e3), np.ones(len(lines)))
        move, prices = _least_excess(rows, limits, weights, bounds - origin[:, None], deadline)
        flows = grid.flows((origin + move)[:, None], np.array([demand]))
        overloads = grid.overloads(flows)[:, 0]
        is_at_fault = (overloads[lines] > OVERLOAD).any()
        excess = float((overloads.clip(0) * grid.size)[lines].sum())
        overloads[lines] = 0
        new = np.argsort(-overloads)[: min(max(_LINES_ADDED, len(lines)), (overloads > OVERLOAD).sum())]
        if not len(new) or (is_at_fault and rows.nnz > _LARGE):
            return Overload(excess, flows[:, 0], lines[np.abs(prices[len(loads) :]) > 1e-7], not len(new))
        grid.check_size(len(lines) - len(grid.ties) + len(new))
        added = grid.line_rows(new, deadline)
        lines, slopes = np.append(lines, new), sparse.vstack((slopes, added.slopes))
        floor = np.append(floor, added.limits[:, 0] + added.limits[:, 2] * demand)
        cap = np.append(cap, added.limits[:, 1] + added.limits[:, 2] * demand)


def _least_excess(
    rows: Any, limits: Floats, weights: Floats, bounds: Floats, deadline: float
) -> tuple[Floats, Floats]:
    """The variables, and the rows' prices. Each row is within its limits, plus an excess, less a lack."""
    from scipy import sparse
    from scipy.optimize import linprog

    one = sparse.eye_array(len(limits))
    solved = linprog(
        np.concatenate((np.zeros(len(bounds) + len(limits)), weights, weights)),
        A_eq=sparse.hstack((rows, -one, -one, one)),
        b_eq=np.zeros(len(limits)),
        bounds=np.vstack((bounds, limits, [[0, np.inf]] * 2 * len(limits))),
        options={
            "primal_feasibility_tolerance": 1e-10,
            "presolve": False,
            "time_limit": max(deadline - time.time(), 1e-9),
        },
    )
    if solved.status == 1:
        raise TimeoutError
    if not solved.success:
        raise ConvergenceError(f"the lines at fault could not be found: {solved.message}")
    return solved.x[: len(bounds)], solved.eqlin.marginals
