import numpy as np
from numpy.typing import NDArray

from .linear_system import LinearSystem

class DenseSystem(LinearSystem):
    def __init__(self, loss_matrix: NDArray[np.float64]) -> None: ...
