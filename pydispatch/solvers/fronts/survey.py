"""The points found on the way to a front: which are efficient, and what became of each band."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydispatch.limits import MAX_BANDS, check_limit
from pydispatch.model.case import Case
from pydispatch.model.values import Floats, Indices, whole_number
from pydispatch.results.front import Bands


class Cuts(NamedTuple):
    """Bands to solve, as in `Bands`."""

    low: Floats
    high: Floats
    weight: Floats


def equal_bands(least: float, most: float, count: int) -> Cuts:
    """From the top down, so that a band's proof can skip those beneath it."""
    edges = np.linspace(most, least, count + 1)
    return Cuts(edges[1:], edges[:-1], np.zeros(count))


def check_front(case: Case, bands: int) -> None:
    case.require_emission("a front")
    check_limit(whole_number(bands, "bands"), MAX_BANDS, "bands")


class Points(NamedTuple):
    """The answers to some problems. The figures are NaN where there is none."""

    cost: Floats
    emission: Floats
    status: NDArray[np.str_]


class Survey:
    """The two ends, and every band solved so far. Figures closer than ``same``, relatively, are equal.

    Attributes:
        efficient: by rising emission, as places among the ends and then the bands.
    """

    def __init__(self, ends: Points, same: float) -> None:
        self._cost, self._emission, self._status = ends
        self._cuts: list[Cuts] = []
        self._cost_noise = same * float(np.abs(self._cost).max())
        self._emission_noise = same * float(np.abs(self._emission).max())
        self.efficient = self._find_efficient()

    def add(self, cuts: Cuts, points: Points) -> None:
        self._cuts.append(cuts)
        self._cost = np.append(self._cost, points.cost)
        self._emission = np.append(self._emission, points.emission)
        self._status = np.append(self._status, points.status)
        self.efficient = self._find_efficient()

    @property
    def cost(self) -> Floats:
        """Of the efficient points, by rising emission."""
        return self._cost[self.efficient]

    @property
    def emission(self) -> Floats:
        return self._emission[self.efficient]

    def explored(self) -> Floats:
        """For each efficient point but the last, the highest emission tried short of the next one."""
        tried = np.sort(np.concatenate([self.emission, *(cuts.high for cuts in self._cuts)]))
        return tried[np.searchsorted(tried, self.emission[1:] - self._emission_noise) - 1]

    def _find_efficient(self) -> Indices:
        """Of points that are the same but for rounding, the one found first is kept, so the ends stay."""
        found = np.flatnonzero(~np.isnan(self._cost))
        order = found[np.argsort(self._emission[found], kind="stable")]
        cost = self._cost[order]
        order = order[cost <= np.minimum.accumulate(cost) + self._cost_noise]
        kept: list[int] = []
        costs, emissions = self._cost.tolist(), self._emission.tolist()
        for point in order.tolist():
            cheaper = not kept or costs[point] < costs[kept[-1]] - self._cost_noise
            dirtier = not kept or emissions[point] > emissions[kept[-1]] + self._emission_noise
            if cheaper and dirtier:
                kept.append(point)
            elif cheaper or (not dirtier and point < kept[-1]):
                kept[-1] = point
        return np.array(kept, dtype=np.intp)

    def bands(self) -> Bands:
        low, high, weight = (
            np.concatenate([np.empty(0), *(cuts[k] for cuts in self._cuts)]) for k in range(3)
        )
        ends = len(self._cost) - len(low)
        status, cost, emission = self._status[ends:], self._cost[ends:], self._emission[ends:]
        refinement = np.repeat(np.arange(len(self._cuts)), [len(cuts.low) for cuts in self._cuts])

        nearest = np.searchsorted(self.emission[:-1], emission - self._emission_noise)
        on_front = (np.abs(self.emission[nearest] - emission) <= self._emission_noise) & (
            np.abs(self.cost[nearest] - cost) <= self._cost_noise
        )
        below = emission < low + np.where(status == "optimal", 1, -1e3) * self._emission_noise
        outcome = np.select(
            [np.isnan(cost), below & (status == "optimal"), on_front & ~below],
            [status, "skipped", "efficient"],
            "dominated",
        )
        cost, emission = (np.where(outcome == "skipped", math.nan, values) for values in (cost, emission))
        order = np.lexsort((-weight, high, low))
        columns: list[NDArray[Any]] = [low, high, weight, refinement, cost, emission, outcome]
        return Bands(*(values[order] for values in columns))

    def gaps(self, bands: Bands) -> Floats:
        """From an efficient point to the top of the highest skipped band before the next one."""
        tops = bands.high[bands.outcome == "skipped"]
        reach = self.emission.copy()
        np.maximum.at(reach, np.maximum(np.searchsorted(self.emission, tops) - 1, 0), tops)
        return np.column_stack((self.emission, reach))[:-1][(reach > self.emission)[:-1]]
