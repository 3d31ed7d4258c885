"""The exact value of one period for each set of running units, where nothing else ties the periods."""

import math

import numpy as np
from numpy.typing import NDArray

from pydispatch._core import FIGURE_FIELDS
from pydispatch.engine.hour.table import solve_period
from pydispatch.engine.incumbent import Incumbent, Prices, candidate_from
from pydispatch.engine.settings import Settings
from pydispatch.model.values import Flags, Floats, Indices

from . import parameters
from .formulation import Formulation
from .ragged import firsts


def periods_stand_alone(incumbent: Incumbent) -> bool:
    """Whether each period can be dispatched by itself, once it is known who runs."""
    instance = incumbent.instance
    ramps = instance.rise, instance.fall, instance.start_ramp, instance.stop_ramp
    return bool(incumbent.problem.cap == math.inf and np.min(ramps) == math.inf)


def dispatch_periods(incumbent: Incumbent, running: Flags) -> None:
    """Offer the best schedule with this commitment."""
    power, prices = np.zeros(running.shape), np.zeros(len(running))
    for period, on in enumerate(running):
        value, power[period], prices[period] = _solve_period(incumbent, period, on)
        if value == math.inf:
            return
    incumbent.offer(candidate_from(incumbent.instance, incumbent.problem, power, running, Prices(prices)))


def _solve_period(incumbent: Incumbent, period: int, running: Flags) -> tuple[float, Floats, float]:
    """The value, outputs and price. The value is infinite if the best outputs lack the reserve."""
    instance, problem = incumbent.instance, incumbent.problem
    settings = Settings(gap=min(incumbent.wanted_gap / 10, 1e-6), work_limit=parameters.WORK_FOR_A_PERIOD)
    rows = solve_period(instance, period, running, problem, settings, incumbent.seconds_with_grace)
    figures, power = dict(zip(FIGURE_FIELDS, rows.figures[0], strict=True)), rows.power[0]
    incumbent.work += parameters.WORK_FOR_A_CALL + 30 * figures["nodes"] * running.sum()
    spare = (instance.ceiling[period] - power) @ (running & instance.gives_reserve)
    if not spare >= instance.reserve[period] - 1e-10 * abs(instance.demand[period]):
        return math.inf, power, math.nan
    value = problem.cost_weight * figures["cost"] + problem.emission_weight * figures["emission"]
    return instance.hours * value, power, figures["marginal_price"]


class PeriodValues:
    """Values are found when asked for, and kept. Until then, the Lagrangian gives a lower bound."""

    def __init__(self, incumbent: Incumbent, milp: Formulation) -> None:
        self._incumbent, instance, self._known = incumbent, incumbent.instance, dict[int, float]()
        # A set of units is known by the sum of their hashes, and units that are alike in a period share one.
        traits = np.vstack((instance.low, instance.high, instance.may_run, instance.gives_reserve)).T
        kind = np.unique(instance.pieces.first_alike(traits), return_inverse=True)[1]
        most = 2**62 // (instance.units + 3)
        hashes = np.random.default_rng(0).integers(most, size=(instance.periods, kind.max() + 2))
        self._hashes, self._period_hashes = hashes[:, kind], hashes[:, -1]

        # A set's bound is the largest of the sums of its units' terms. The last four must not be positive:
        # they test the least output, the most, the reserve, and that each unit can run.
        groups, production = milp.groups, milp.production
        prices, least = _lagrangian_terms(milp)
        top = np.where(groups.gives_reserve, groups.ceiling, production.high)
        tests = np.stack((production.low, -production.high, -top, ~groups.may_run), axis=-1)
        self._terms = np.concatenate((instance.hours * least, tests), axis=-1).swapaxes(0, 1)[milp.group_of]
        demand, slack = instance.demand, 1e-9 * np.abs(instance.demand)
        needs = -demand - slack, demand - slack, demand + instance.reserve - slack, 0 * demand
        self._constants = np.column_stack((instance.hours * demand[:, None] * prices, *needs))

    def around(self, running: Flags, pairs: Indices) -> Floats:
        """Values or bounds by pair, period, and each of the two off or on. The rest stay as they are."""
        units, places = np.unique(pairs, return_inverse=True)
        first, second = places.reshape(pairs.shape).T
        signs = np.where(running[:, units].T, -1, 1)
        terms, hashes = signs[..., None] * self._terms[units], signs * self._hashes[:, units].T
        totals, keys = self._constants + np.einsum("tu,utp->tp", running, self._terms), self._keys(running)
        singly = self._look_up(totals + terms, keys + hashes)
        both = self._look_up(totals + terms[first] + terms[second], keys + hashes[first] + hashes[second])
        neither = np.broadcast_to(self._look_up(totals, keys), both.shape)
        by_switch = np.stack((neither, singly[second], singly[first], both), axis=-1)
        state = 2 * (signs[first] < 0) + (signs[second] < 0)
        return np.take_along_axis(by_switch, state[..., None] ^ np.arange(4), -1).reshape(*both.shape, 2, 2)

    def _look_up(self, totals: Floats, keys: NDArray[np.int64]) -> Floats:
        bounds = np.where((totals[..., -4:] > 0).any(axis=-1), math.inf, totals[..., :-4].max(axis=-1))
        values = map(self._known.get, keys.ravel().tolist(), bounds.ravel().tolist())
        return np.fromiter(values, float, bounds.size).reshape(bounds.shape)

    def learn(self, running: Flags) -> bool:
        """Solve the periods that are not yet known. Says whether there were any."""
        new = [(t, key) for t, key in enumerate(self._keys(running).tolist()) if key not in self._known]
        for period, key in new:
            self._known[key] = _solve_period(self._incumbent, period, running[period])[0]
        return bool(new)

    def value(self, running: Flags) -> float:
        self.learn(running)
        return sum(self._known[key] for key in self._keys(running).tolist())

    def _keys(self, running: Flags) -> NDArray[np.int64]:
        keys: NDArray[np.int64] = self._period_hashes + (self._hashes * running).sum(axis=1)
        return keys


def _lagrangian_terms(milp: Formulation) -> tuple[Floats, Floats]:
    """Prices spread over the underestimator's slopes, and each cell's least objective less its revenue."""
    cell, output, values = milp.production.vertices[:3]
    lowest, least = firsts(cell), np.zeros((*milp.groups.low.shape, parameters.PRICES))
    slopes = (np.diff(values[:, 0]) / np.maximum(np.diff(output), 1e-9))[~lowest[1:]]
    prices = np.quantile(np.append(slopes, 0.0), np.linspace(0, 1, parameters.PRICES))
    for k, price in enumerate(prices):
        least[milp.groups.may_run, k] = np.minimum.reduceat(
            values[:, 0] - price * output, np.flatnonzero(lowest)
        )
    return prices, least
