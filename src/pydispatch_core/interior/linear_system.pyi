import numpy as np
from numpy.typing import ArrayLike, NDArray

class LinearSystem:
    def __init__(self, size: int) -> None: ...
    def factor_and_solve(
        self,
        diagonal: ArrayLike,
        gain: ArrayLike,
        side_slope: ArrayLike,
        side_softness: float,
        right_side: ArrayLike,
        shift: float = 0,
        balance_shift: float = 0,
        loss_price: float = 0,
    ) -> tuple[NDArray[np.float64], tuple[int, int]]: ...
