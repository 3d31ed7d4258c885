"""The heuristic peer: pymoo's NSGA-II, with every dispatch repaired to meet the balance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

from pydispatch import Case

POPULATION = 100
GENERATIONS = 1000


class _Dispatch(Problem):  # type: ignore[misc]
    def __init__(self, case: Case) -> None:
        super().__init__(n_var=len(case), n_obj=2, xl=case.p_min, xu=case.p_max)
        self.case = case

    def _evaluate(self, power: NDArray[np.float64], out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = np.column_stack((self.case.cost(power), self.case.emission(power)))


class _Balance(Repair):  # type: ignore[misc]
    def _do(self, problem: _Dispatch, power: NDArray[np.float64], **_: Any) -> NDArray[np.float64]:
        """Share the shortfall among the units, in proportion to their room in its direction."""
        case = problem.case
        shortfall = case.demand - power.sum(axis=1, keepdims=True)
        room = np.where(shortfall > 0, case.p_max - power, power - case.p_min)
        repaired: NDArray[np.float64] = power + shortfall * room / room.sum(axis=1, keepdims=True)
        return repaired


def front(case: Case) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The costs and emissions of the last generation's non-dominated dispatches."""
    result = minimize(_Dispatch(case), NSGA2(POPULATION, repair=_Balance()), ("n_gen", GENERATIONS), seed=0)
    return result.F[:, 0], result.F[:, 1]
