import numpy as np
from numpy.typing import NDArray

from ..model.fleet import Fleet

class Subproblem:
    def __init__(self, fleet: Fleet) -> None: ...
    def derivatives(
        self,
        power: NDArray[np.float64],
        smoothing: int,
        eta: float,
        cost_weight: float,
        emission_weight: float,
    ) -> tuple[float, NDArray[np.float64], NDArray[np.float64], float, NDArray[np.float64]]: ...
