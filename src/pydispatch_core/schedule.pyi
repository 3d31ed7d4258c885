from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .budget import StopFlag
from .model.fleet import Fleet

_Floats = NDArray[np.float64]

class Periods:
    is_empty: bool
    def __init__(
        self, fleet: Fleet, limits: _Floats, demand: _Floats, reserve: _Floats, problem: dict[str, Any]
    ) -> None: ...
    def sizes(self) -> tuple[float, float, float, float]: ...
    def repair(self, power: _Floats) -> None: ...
    def measure(self, power: _Floats) -> tuple[float, float, float]: ...
    def measure_part(self, power: _Floats, start: int, end: int) -> tuple[float, float, float]: ...

class Lagrangian:
    states: int
    relaxed: int
    temperature: float
    bound: float
    def __init__(
        self,
        horizon: Periods,
        kinds: Sequence[int],
        most: int,
        epsilon_price: float,
        error: float,
        lanes: int,
        spread: Callable[[Callable[[int], None], int], None],
    ) -> None: ...
    def maximise(
        self,
        prices: _Floats,
        power: _Floats,
        temperature: float,
        precision: float,
        cutoff: float,
        work_limit: float,
        seconds: float,
        flag: StopFlag,
    ) -> float: ...
    def round(self, power: _Floats) -> None: ...
    def bound_again(self, most: int, error: float, seconds: float, flag: StopFlag) -> tuple[float, float]: ...
    def write_errors(self, errors: _Floats, variances: _Floats) -> None: ...

class ValueFunctions:
    def __init__(self, root: Lagrangian) -> None: ...
    def regrets(self, power: _Floats, out: _Floats) -> None: ...

class Beam:
    def __init__(
        self,
        value_functions: ValueFunctions,
        members: NDArray[np.intp],
        power: _Floats,
        start: int,
        end: int,
        width: int,
        way: int,
    ) -> None: ...
    def run(
        self, penalties: dict[str, float], excess: float, out: _Floats, seconds: float, flag: StopFlag
    ) -> float: ...

class LagrangianDecomposition:
    def __init__(self, root: Lagrangian) -> None: ...
    def improve(self, temperature: float, seconds: float, flag: StopFlag) -> tuple[float, float]: ...

class Descent:
    bound: float
    def __init__(self, horizon: Periods, by_unit: bool, work: float, settings: dict[str, Any]) -> None: ...
    def run(
        self,
        power: _Floats,
        prices: _Floats,
        smoothed: bool,
        work_limit: float,
        seconds: float,
        flag: StopFlag,
    ) -> tuple[bool, int, float]: ...

class TwoUnitDP:
    def __init__(self, first: NDArray[np.intp], moves: NDArray[np.intp], switch_costs: _Floats) -> None: ...
    def plan(self, pairs: NDArray[np.intp], costs: _Floats) -> tuple[_Floats, NDArray[np.bool_]]: ...

def factor_and_solve(
    horizon: Periods,
    by_unit: bool,
    terms: _Floats,
    softness: _Floats,
    loss_prices: _Floats,
    shift: float,
    vector: _Floats,
) -> tuple[int, int]: ...
