from typing import Any

import numpy as np
from numpy.typing import NDArray

from .budget import StopFlag
from .interior.linear_system import BorderedSystem
from .model.fleet import Fleet

FIGURE_FIELDS: tuple[str, ...]
HISTORY_FIELDS: tuple[str, ...]
STATUSES: tuple[str, ...]

class LowRankSystem(BorderedSystem):
    def __init__(self, size: int, rows: int) -> None: ...

class SolverSettings:
    def __init__(self, fields: dict[str, Any]) -> None: ...
    def without_search(self) -> SolverSettings: ...

class Solver:
    def __init__(self, fleet: Fleet, system: BorderedSystem) -> None: ...
    def solve(
        self,
        problems: NDArray[np.float64],
        power: NDArray[np.float64],
        figures: NDArray[np.float64],
        plan: SolverSettings,
        seconds: float,
        start: NDArray[np.float64] | None = None,
        flag: StopFlag | None = None,
        history: NDArray[np.float64] | None = None,
        always_try: bool = False,
        prices: NDArray[np.float64] | None = None,
    ) -> None: ...

def smoothed_sine(smoothing: int, angle: NDArray[np.float64], eta: float) -> NDArray[np.float64]: ...
