"""The trade-off between cost and emission."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._checks import Floats
from .batch import Batch
from .case import Case


@dataclass(frozen=True, eq=False)
class Bands:
    """What became of every band, by rising emission. Each field is an array.

    Attributes:
        low, high: the band's emission range; infinite for the weighted strategy.
        weight: the ``emission_weight`` of the weighted strategy, and otherwise 0.
        refinement: 0 for the first cut of the range, then the round of refinement.
        cost, emission: of the band's own dispatch; NaN where it has none.
        outcome: ``"efficient"`` (its dispatch is on the front), ``"dominated"``, ``"skipped"`` (proved
            to hold no efficient point), ``"infeasible"``, or ``"failed"`` (nothing was found in time).
    """

    low: Floats
    high: Floats
    weight: Floats
    refinement: NDArray[np.int64]
    cost: Floats
    emission: Floats
    outcome: NDArray[np.str_]

    def __len__(self) -> int:
        return len(self.low)


class Front(Batch):
    """Non-dominated dispatches by rising emission, both ends included.

    Attributes:
        bands: what became of every band, dominated ones included.
        gaps: rows of (from, to) emission, between which no efficient dispatch exists, as the search proved.
    """

    def __init__(self, case: Case, power: Floats, figures: Floats, bands: Bands, gaps: Floats) -> None:
        super().__init__(case, np.full(len(power), case.demand), power, figures)
        self.bands = bands
        self.gaps = gaps

    @property
    def ideal(self) -> tuple[float, float]:
        """The least cost and the least emission."""
        return float(self.cost[-1]), float(self.emission[0])

    @property
    def nadir(self) -> tuple[float, float]:
        """The cost at the least emission, and the emission at the least cost."""
        return float(self.cost[0]), float(self.emission[-1])
