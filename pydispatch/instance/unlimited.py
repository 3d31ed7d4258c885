"""Sources and sinks that are unlimited in effect. The balance cannot cut them, since one can feed another."""

import math
from typing import NamedTuple

import numpy as np

from pydispatch.model.pieces import Pieces
from pydispatch.model.values import Floats

from .instance import Instance
from .presolve import most_needed
from .problem import Problem

# A unit is unlimited if it is this many times as large as the demand and all smaller units together.
_UNLIMITED = 16


class Restriction(NamedTuple):
    """No schedule that ``instance`` leaves out has an objective below ``bound``."""

    instance: Instance
    bound: float


def ordinary_size(instance: Instance, ratio: float = _UNLIMITED) -> float:
    """The demand and all units below the first that is ``ratio`` times that sum; infinite if none is."""
    losses = instance.case.loss_linear
    sizes = np.sort(np.abs(instance.pieces.ends).max(axis=0) * (1 if losses is None else 1 + np.abs(losses)))
    smaller = most_needed(instance) + instance.reserve.max() + np.append(0, sizes[:-1].cumsum())
    jumps = (sizes > ratio * smaller) & (smaller > 0)
    return float(smaller[jumps.argmax()]) if jumps.any() else math.inf


def without_trade(instance: Instance, problem: Problem) -> Restriction | None:
    """The instance with its unlimited units cut to a few times the size of the rest, if it has any."""
    if (level := ordinary_size(instance)) == math.inf:
        return None
    pieces, (low, high) = instance.pieces, instance.pieces.ends
    top, bottom = pieces.first[1:][high > level] - 1, pieces.first[:-1][low < -level]
    limit = np.full(instance.units, 2 * (1 + 2 * (len(top) + len(bottom))) * level)
    restricted = instance.within(-limit, limit)
    if _trade_is_needless(instance, problem, level, limit[0]):
        return Restriction(restricted, math.inf)

    # At a price between the sinks' and the sources', each unit past its limit raises the Lagrangian.
    slopes = _weighted(pieces, problem, "linear")
    has_price = len(top) and len(bottom) and "losses" not in instance.case.features
    price = float(slopes[top].min() + slopes[bottom].max()) / 2 if has_price else 0.0
    above, below = (
        _least(side, problem, price) for side in (pieces.within(limit, high), pieces.within(low, -limit))
    )
    rise = (np.minimum(above, below) - _least_by_unit(instance, problem, price)).min()
    bound = lagrangian_bound(instance, problem, price) + instance.hours * float(rise)
    return Restriction(restricted, bound - 1e-9 * abs(bound) if bound < math.inf else bound)


def lagrangian_bound(instance: Instance, problem: Problem, price: float = 0.0) -> float:
    """With one price for every balance, and no other rule. With losses, the price must be 0."""
    least = instance.periods * _least_by_unit(instance, problem, price).sum()
    return float(instance.hours * (price * instance.demand.sum() + least))


def _least_by_unit(instance: Instance, problem: Problem, price: float) -> Floats:
    least = _least(instance.pieces, problem, price)
    return np.where(instance.must_run.all(axis=0), least, least.clip(max=0))


def _least(pieces: Pieces, problem: Problem, price: float) -> Floats:
    """A bound on each unit's objective less its revenue. The valve term is never negative."""
    quadratic, linear = _weighted(pieces, problem, "quadratic"), _weighted(pieces, problem, "linear") - price
    low, high = pieces.table[:, :2].T
    outputs = np.array([low, high, np.clip(-linear / np.where(quadratic > 0, 2 * quadratic, 1), low, high)])
    growth = pieces.column("emission_exp_scale") * np.exp(pieces.column("emission_exp_rate") * outputs[:2])
    values = ((quadratic * outputs + linear) * outputs).min(axis=0) + _weighted(pieces, problem, "constant")
    least = np.full(len(pieces.lacking), math.inf)
    np.minimum.at(least, pieces.units, values + problem.emission_weight * growth.min(axis=0))
    return least


def _weighted(pieces: Pieces, problem: Problem, term: str) -> Floats:
    cost, emission = pieces.column(f"cost_{term}"), pieces.column(f"emission_{term}")
    weighted: Floats = problem.cost_weight * cost + problem.emission_weight * emission
    return weighted


def _trade_is_needless(instance: Instance, problem: Problem, level: float, limit: float) -> bool:
    """Whether a source above ``level`` and a sink below its negative can always move towards it at no cost.

    Then in some optimum all sources or all sinks are within that level, and the balance bounds the others.
    """
    case, pieces, (low, high) = instance.case, instance.pieces, instance.pieces.ends
    sources, sinks = high > level, low < -level
    top, bottom = pieces.first[1:][sources] - 1, pieces.first[:-1][sinks]
    outer = pieces.only(np.union1d(top, bottom))
    for curve, wave in (("cost", "valve_amplitude"), ("emission", "emission_exp_scale")):
        linear, bend = pieces.column(f"{curve}_linear"), 4 * level * pieces.column(f"{curve}_quadratic")
        gains = (linear + bend)[top].min(initial=math.inf) < (linear - bend)[bottom].max(initial=-math.inf)
        is_curved = outer.column(wave).any() or (outer.column(f"{curve}_quadratic") < 0).any()
        if problem.weighs(curve) and (gains or is_curved):
            return False
    return bool(
        np.minimum(instance.rise, instance.fall)[sources | sinks].min() >= 2 * limit + instance.reserve.max()
        and np.append(instance.low[:, sources], pieces.column("low")[top]).max(initial=0) <= level
        and np.append(instance.high[:, sinks], pieces.column("high")[bottom]).min(initial=0) >= -level
        and not any(x is not None and x[sources | sinks].any() for x in (case.loss_linear, case.loss_matrix))
    )
