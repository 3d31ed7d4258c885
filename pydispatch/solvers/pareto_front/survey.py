"""The points found on the way to a front: which are efficient, and what became of each band."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydispatch._core import STATUSES
from pydispatch.engine.hour.table import Rows, join_rows
from pydispatch.model.case import Case
from pydispatch.model.values import Floats, Indices
from pydispatch.results.front import Bands, Front

# Costs or emissions closer than this, relatively, are the same.
SAME = 1e-11


class Cuts(NamedTuple):
    """Bands to solve, as in `Bands`."""

    low: Floats
    high: Floats
    weight: Floats


class Survey:
    """The two ends, and every band solved so far."""

    def __init__(self, ends: Rows) -> None:
        self._rows = [ends]
        self._cuts: list[Cuts] = []
        self._cost, self._emission = ends.column("cost"), ends.column("emission")
        self._cost_noise = SAME * float(np.abs(self._cost).max())
        self._emission_noise = SAME * float(np.abs(self._emission).max())
        self._efficient = self._find_efficient()

    def add(self, cuts: Cuts, rows: Rows) -> None:
        self._cuts.append(cuts)
        self._rows.append(rows)
        self._cost = np.concatenate((self._cost, rows.column("cost")))
        self._emission = np.concatenate((self._emission, rows.column("emission")))
        self._efficient = self._find_efficient()

    @property
    def cost(self) -> Floats:
        """Of the efficient points, by rising emission."""
        return self._cost[self._efficient]

    @property
    def emission(self) -> Floats:
        return self._emission[self._efficient]

    def explored(self) -> Floats:
        """For each efficient point but the last, the highest emission tried short of the next one."""
        tried = np.sort(np.concatenate([self.emission, *(cuts.high for cuts in self._cuts)]))
        return tried[np.searchsorted(tried, self.emission[1:] - self._emission_noise) - 1]

    def front(self, case: Case) -> Front:
        rows = join_rows(self._rows)
        bands = self._bands(np.array(STATUSES)[rows.column("status").astype(np.intp)])
        power, figures, grid = rows.take(self._efficient)
        return Front(case, power, figures, bands, self._gaps(bands), grid)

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

    def _bands(self, status: NDArray[np.str_]) -> Bands:
        ends = len(self._rows[0].power)
        status, cost, emission = status[ends:], self._cost[ends:], self._emission[ends:]
        low, high, weight = (
            np.concatenate([np.empty(0), *(cuts[k] for cuts in self._cuts)]) for k in range(3)
        )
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

    def _gaps(self, bands: Bands) -> Floats:
        """From an efficient point to the top of the highest skipped band before the next one."""
        tops = bands.high[bands.outcome == "skipped"]
        reach = self.emission.copy()
        np.maximum.at(reach, np.maximum(np.searchsorted(self.emission, tops) - 1, 0), tops)
        return np.column_stack((self.emission, reach))[:-1][(reach > self.emission)[:-1]]
