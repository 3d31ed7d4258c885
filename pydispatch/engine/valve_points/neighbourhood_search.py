"""Large-neighbourhood search: beam searches over the whole of a small fleet, and over subsets of any."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pydispatch._core import GRACE
from pydispatch.model.values import Floats, Indices
from pydispatch_core.schedule import Beam, ValueFunctions

from . import parameters
from .compiled import CompiledInstance, Measure
from .interior_point import InteriorPointMethod
from .lagrangian import LagrangianRelaxation


class Neighbourhood(NamedTuple):
    """``way`` is 1 for a beam that runs forwards in time, and −1 for one that runs backwards."""

    members: Indices
    periods: slice
    width: int
    way: int


class NeighbourhoodSearch:
    """Holds the current schedule, which may miss a row at a penalty. What is feasible is offered."""

    def __init__(
        self, day: CompiledInstance, root: LagrangianRelaxation, method: InteriorPointMethod
    ) -> None:
        self._day, self._incumbent, self._method = day, day.incumbent, method
        self._values, self._random = ValueFunctions(root.core), np.random.default_rng(0)
        self._movable = np.flatnonzero((day.width > 0).any(axis=0))
        self._multipliers, self._deviation = root.multipliers.copy(), np.sqrt(root.errors_and_variances()[1])
        self._above = self._below = 0.0  # the penalties for each unit above the cap, and below it
        self._adopt(root.rounded())

    def find_first(self) -> None:
        """The least effort that usually gives a good schedule."""
        if len(self._movable) > parameters.WHOLE_FLEET:
            for _ in range(10 + len(self._movable) // 20):
                self._search_subsets(parameters.SUBSET, parameters.FIRST_BEAM_WIDTH)
                if self._measure.missed == 0 or self._seconds <= 0:
                    break
        elif len(self._movable):
            self._search_whole(parameters.FIRST_BEAM_WIDTH)
        self._polish()

    def improve(self) -> None:
        """Search until the work is spent or the gains stop. A small fleet also gets ever wider beams."""
        day, incumbent, movable = self._day, self._incumbent, len(self._movable)
        width, next_whole = 3 * parameters.FIRST_BEAM_WIDTH, 0.0
        gained_at, best = incumbent.work, incumbent.value
        patience = parameters.PATIENCE * (day.count * movable) ** 2
        while incumbent.goes_on and movable > 1 and incumbent.work - gained_at < max(patience, gained_at):
            if day.has_cap:
                self._perturb_cap_penalties()
            before, began = self._measure, incumbent.work
            if movable <= parameters.WHOLE_FLEET and began >= next_whole:
                self._search_whole(width)
                spent, width = incumbent.work - began, 3 * width
                fits = 8 * spent < incumbent.work_left and self._fits_in_memory(width)
                next_whole = incumbent.work + 4 * spent if fits else math.inf
            else:
                for _ in range(3):
                    self._search_random_subsets()
            if self._measure != before and (day.has_cap or day.power is None):
                self._polish()
            if incumbent.value < best - 1e-8 * abs(incumbent.value):
                gained_at, best = incumbent.work, incumbent.value
        if day.power is not None and incumbent.seconds > 0 and np.isnan(day.multipliers[0]):
            self._method.descend(day.power, self._multipliers)

    @property
    def _seconds(self) -> float:
        """Half of the grace for a first schedule is left to the interior-point method."""
        return max(self._incumbent.seconds, self._incumbent.seconds_with_grace - GRACE / 2)

    def _adopt(self, power: Floats) -> None:
        self._power = power.copy()
        self._measure = self._day.offer(self._power)

    def _perturb_cap_penalties(self) -> None:
        """The cap's multiplier alone skips the non-convex parts of the front, so penalise leaving the cap."""
        day, price = self._day, float(self._multipliers[-1])
        self._above = max(price, 0.05 * day.slope / day.cap_slope) * 10 ** self._random.uniform(-1.5, 0.5)
        self._below = min(price, self._above) * self._random.random()
        if day.power is not None:
            self._adopt(day.power)

    def _merit(self, measure: Measure) -> float:
        excess = measure.excess
        penalty = max(self._above * excess, -self._below * excess)
        return float(measure.value + self._multipliers[-1] * excess + penalty + self._miss * measure.missed)

    @property
    def _miss(self) -> float:
        """The penalty for one MW of balance or reserve."""
        day = self._day
        return parameters.PENALTY * float(day.slope + (self._multipliers[-1] + self._above) * day.cap_slope)

    def _fits_in_memory(self, width: int) -> bool:
        size = 8 * width * min(self._day.count, 8 * parameters.WINDOW) * parameters.WHOLE_FLEET
        return width <= parameters.MOST_BEAM_WIDTH and size <= self._incumbent.settings.options.memory_limit

    def _search_whole(self, width: int) -> None:
        length = self._day.count if width == parameters.FIRST_BEAM_WIDTH else 4 * parameters.WINDOW
        windows = self._windows(length)
        self._search([Neighbourhood(self._movable, span, width, way) for span in windows for way in (1, -1)])

    def _windows(self, length: int) -> list[slice]:
        """The horizon, cut at random. One period between two windows stays as it is."""
        count = self._day.count
        if count <= 1.5 * length:
            return [slice(0, count)]
        first = int(self._random.integers(length // 2, 3 * length // 2))
        cuts = [-1, *range(first, count - length // 2, length), count]
        return [slice(before + 1, after) for before, after in pairwise(cuts)]

    def _search_random_subsets(self) -> None:
        """In a large fleet, many narrow beams gain most. In a small one, subsets repeat, so beams widen."""
        count = len(self._movable)
        most = min(parameters.SUBSET, max(count - 1 - count // 5, 2))
        size = int(self._random.integers(most - most // 3, most + 1))
        widening = self._random.uniform(2, 6) if count <= 2 * parameters.WHOLE_FLEET else 1
        self._search_subsets(size, int(parameters.FIRST_BEAM_WIDTH * widening))

    def _search_subsets(self, size: int, width: int) -> None:
        """Favour the units that are furthest above their best paths, or fractional in the relaxation."""
        regrets, movable, chosen = np.empty_like(self._power), self._movable, []
        self._values.regrets(self._power, regrets)
        count = min(len(movable) // (3 * size), parameters.MOST_SUBSETS)
        for span in self._windows(parameters.WINDOW):
            parts = (part[span].sum(axis=0)[movable] for part in (regrets, self._deviation))
            odds = sum(map(_shares, parts)) + 1 / len(movable)
            order = movable[np.argsort(self._random.exponential(size=len(movable)) / odds)]
            if count < 2:
                chosen += [Neighbourhood(np.sort(order[:size]), span, width, way) for way in (1, -1)]
            else:
                for k, way in enumerate(self._random.choice((1, -1), count).tolist()):
                    chosen.append(Neighbourhood(np.sort(order[k : count * size : count]), span, width, way))
        self._search(chosen)

    def _search(self, chosen: list[Neighbourhood]) -> None:
        """Run beams side by side from the current schedule, and keep each result that improves it."""
        incumbent, before, works = self._incumbent, self._measure, [0.0] * len(chosen)
        outputs = [np.ascontiguousarray(self._power[one.periods, one.members]) for one in chosen]
        penalties = {"miss": self._miss, "above": self._above, "below": self._below}

        def run_beam(k: int) -> None:
            members, periods, width, way = chosen[k]
            if self._seconds > 0:
                beam = Beam(self._values, members, self._power, periods.start, periods.stop, width, way)
                works[k] = beam.run(penalties, before.excess, outputs[k], self._seconds, incumbent.stop)

        incumbent.runner.spread(run_beam, len(chosen))
        for one, output in zip(chosen, outputs, strict=True):
            self._splice(one, output)
        if self._measure != before:
            self._measure = self._day.offer(self._power)
        incumbent.spend(sum(works) + 3 * self._power.size + len(chosen) * parameters.WORK_FOR_A_STEP / 4)

    def _splice(self, where: Neighbourhood, output: Floats) -> None:
        """Only the window and the period after it are measured, so that a long horizon costs no more."""
        day, place = self._day, (where.periods, where.members)
        old = self._power[place]
        if np.array_equal(old, output):
            return
        span = self._power, where.periods.start, where.periods.stop + 1
        was = day.periods.measure_part(*span)
        self._power[place] = output
        parts = zip(self._measure, day.periods.measure_part(*span), was, strict=True)
        found = Measure(*(whole - before + after for whole, after, before in parts))
        if day.has_cap and found.excess <= 0 and found.value < self._incumbent.value:
            day.offer(self._power.copy())
        if self._improves(found):
            self._measure = found
        else:
            self._power[place] = old

    def _polish(self) -> None:
        power = self._method.descend(self._power, self._multipliers)
        if self._improves(found := self._day.measure(power)):
            self._power, self._measure = power, found

    def _improves(self, found: Measure) -> bool:
        merit = self._merit(self._measure)
        return self._merit(found) < merit - 1e-12 * abs(merit)


def _shares(values: Floats) -> Floats:
    positive = np.maximum(values, 0)
    return positive / (float(positive.sum()) or math.inf)
