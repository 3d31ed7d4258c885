"""Find and lower the costs that are far above the rest, such as that of shedding load.

A solver's tolerances follow its largest numbers. With those lowered, a bound is still a bound, and a schedule
that pays none of them has its true cost.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pydispatch.model.pieces import Pieces
from pydispatch.model.values import Flags, Floats

from .instance import Instance
from .problem import Problem

# A unit whose terms are this many times a typical period's total should set no scale.
_OUTLIER = 100


def outliers(instance: Instance, problem: Problem) -> tuple[Flags, Floats]:
    """Which units are outliers; and the size of each other unit's objective in one period."""
    is_outlier, objective = np.zeros(instance.units, bool), np.zeros(instance.units)
    for curve, sizes, most in _limits(instance, problem, _OUTLIER):
        is_outlier |= sizes > most
        objective += instance.hours * getattr(problem, f"{curve}_weight") * sizes
    return is_outlier, objective * ~is_outlier


def with_outliers_lowered(instance: Instance, problem: Problem, ratio: float) -> Instance:
    """No positive term exceeds ``ratio`` times a typical period's total; ``instance`` itself if none did."""
    after, start_cost = instance.start_steps
    limits = list(_limits(instance, problem, ratio))
    if all(max(sizes.max(), start_cost.max()) <= most for _, sizes, most in limits):
        return instance
    pieces = Pieces(instance.pieces.table.copy(), instance.pieces.first)
    reach = np.abs(pieces.table[:, :2]).max(axis=1).clip(1e-100)
    for curve, _, most in limits:
        quadratic, linear, constant = _terms(pieces, curve)
        # Where the linear term alone keeps a unit idle, a steep curve would only take many breakpoints.
        quadratic[(quadratic * reach**2 > most) & (np.abs(linear) * reach > most / _OUTLIER)] = 0
        np.minimum(quadratic, most / reach**2, out=quadratic)
        np.minimum(constant, most, out=constant)
        np.minimum(linear, most / reach, out=linear, where=pieces.column("low") >= 0)
        np.maximum(linear, -most / reach, out=linear, where=pieces.column("high") <= 0)
        if curve == "cost":
            start_cost = np.minimum(start_cost, most)
    if (pieces.table == instance.pieces.table).all() and (start_cost == instance.start_steps[1]).all():
        return instance
    return replace(instance, pieces=pieces, start_steps=(after, start_cost))


def _terms(pieces: Pieces, curve: str) -> list[Floats]:
    return [pieces.column(f"{curve}_{term}") for term in ("quadratic", "linear", "constant")]


def _limits(instance: Instance, problem: Problem, ratio: float) -> Iterator[tuple[str, Floats, float]]:
    """For each curve that the problem weighs: each unit's size, and ``ratio`` times a typical total."""
    pieces, reach = instance.pieces, np.abs(instance.pieces.table[:, :2]).max(axis=1)
    for curve in ("cost", "emission"):
        if problem.weighs(curve):
            quadratic, linear, constant = np.abs(_terms(pieces, curve))
            sizes = np.maximum.reduceat((quadratic * reach + linear) * reach + constant, pieces.first[:-1])
            positive = np.sort(sizes[sizes > 0])
            typical = positive[(len(positive) - 1) // 2] if len(positive) else np.inf
            if max(sizes.max(), instance.start_steps[1].max()) > ratio * typical:
                typical = max(typical, sizes[_called_on(instance, sizes)].sum())
            yield curve, sizes, ratio * typical


def _called_on(instance: Instance, sizes: Floats) -> Flags:
    """The units that the merit order needs in some period."""
    capacity = np.where(instance.may_run, instance.high, 0).clip(0)
    order = np.argsort(sizes / capacity.max(axis=0).clip(1e-100))
    cheaper = np.pad(capacity[:, order[:-1]].cumsum(axis=1), ((0, 0), (1, 0)))[:, order.argsort()]
    needed: Flags = np.logical_or.reduce((cheaper < instance.demand[:, None]) & (capacity > 0))
    return needed
