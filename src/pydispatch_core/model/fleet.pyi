import numpy as np
from numpy.typing import NDArray

PIECE_FIELDS: tuple[str, ...]

class Fleet:
    def __init__(
        self,
        table: NDArray[np.float64],
        first: NDArray[np.intp],
        loss_linear: NDArray[np.float64] | None = None,
        loss_constant: float = 0.0,
        loss_matrix: NDArray[np.float64] | None = None,
        loss_diagonals: NDArray[np.float64] | None = None,
        row_slopes: NDArray[np.float64] | None = None,
        row_limits: NDArray[np.float64] | None = None,
        home: NDArray[np.float64] | None = None,
        ties: tuple[int, float, float] = (0, 0.0, 0.0),
        outliers: NDArray[np.bool_] | None = None,
    ) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def rows(self) -> int: ...
    def curves(self, power: NDArray[np.float64], emission: bool) -> NDArray[np.float64]: ...
    def smoothed_costs(
        self, unit: int, outputs: NDArray[np.float64], smoothing: int, eta: float
    ) -> NDArray[np.float64]: ...
    def losses(self, power: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def pieces(self, power: NDArray[np.float64]) -> NDArray[np.intp]: ...
