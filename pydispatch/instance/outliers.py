"""Lower the costs that are far above the rest, such as that of shedding load.

A solver's tolerances follow its largest numbers. With those lowered, a bound is still a bound, and a schedule
that pays none of them has its true cost.
"""

from dataclasses import replace

import numpy as np

from pydispatch.model.pieces import Pieces
from pydispatch.model.values import Floats

from .instance import Instance
from .problem import Problem


def with_outliers_lowered(instance: Instance, problem: Problem, ratio: float) -> Instance:
    """No positive term exceeds ``ratio`` times a typical period's total; ``instance`` itself if none did."""
    pieces, (after, start_cost) = (
        Pieces(instance.pieces.table.copy(), instance.pieces.first),
        instance.start_steps,
    )
    low, high = pieces.table[:, :2].T
    reach = np.maximum(np.maximum(-low, high), 1e-100)
    weighed = {
        "cost": problem.cost_weight or problem.side_cost,
        "emission": problem.emission_weight or problem.side_emission,
    }
    for curve in filter(weighed.get, weighed):
        quadratic, linear, constant = (
            pieces.column(f"{curve}_{term}") for term in ("quadratic", "linear", "constant")
        )
        sizes = (np.abs(quadratic) * reach + np.abs(linear)) * reach + np.abs(constant)
        most = ratio * _typical_total(instance, np.maximum.reduceat(sizes, pieces.first[:-1]))
        np.minimum(quadratic, most / reach**2, out=quadratic)
        np.minimum(constant, most, out=constant)
        np.minimum(linear, most / reach, out=linear, where=low >= 0)
        np.maximum(linear, -most / reach, out=linear, where=high <= 0)
        if curve == "cost":
            start_cost = np.minimum(start_cost, most)
    if np.array_equal(pieces.table, instance.pieces.table) and np.array_equal(
        start_cost, instance.start_steps[1]
    ):
        return instance
    return replace(instance, pieces=pieces, start_steps=(after, start_cost))


def _typical_total(instance: Instance, sizes: Floats) -> float:
    """The size of the units that the merit order calls on, or else of the median unit."""
    if not sizes.any():
        return np.inf
    capacity = np.where(instance.may_run, instance.high, 0).clip(0)
    order = np.argsort(sizes / np.maximum(capacity.max(axis=0), 1e-100))
    cheaper = capacity[:, order].cumsum(axis=1) - capacity[:, order]
    is_called = ((cheaper < instance.demand[:, None]) & (capacity[:, order] > 0)).any(axis=0)
    positive = np.sort(sizes[sizes > 0])
    return float(max(sizes[order][is_called].sum(), positive[(len(positive) - 1) // 2]))
