"""The local peer: Ipopt, from the casadi wheel, on the arctangent-smoothed band problem."""

import math

import casadi
import numpy as np
from numpy.typing import NDArray

from pydispatch import Case

SMOOTHING_WIDTH = 1e-3
TOLERANCE = 1e-6


class Ipopt:
    """The model is built once, with exact sparse derivatives, so that only solving is timed."""

    def __init__(self, case: Case) -> None:
        power = casadi.SX.sym("power", len(case))
        sine = casadi.sin(case.valve_frequency * (power - case.p_min))
        valve = np.abs(case.valve_amplitude) * (2 / math.pi) * sine * casadi.atan(sine / SMOOTHING_WIDTH)
        cost = (case.cost_quadratic * power + case.cost_linear) * power + case.cost_constant + valve
        emission = (case.emission_quadratic * power + case.emission_linear) * power + case.emission_constant
        model = {
            "x": power,
            "f": casadi.sum1(cost),
            "g": casadi.vertcat(casadi.sum1(power), casadi.sum1(emission)),
        }
        quiet = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
        self._solver = casadi.nlpsol("band", "ipopt", model, {**quiet, "ipopt.tol": TOLERANCE})
        self._case = case

    def solve(self, floor: float, cap: float) -> tuple[NDArray[np.float64], bool]:
        """The dispatch found from the midpoint of the limits, and whether Ipopt converged."""
        case = self._case
        result = self._solver(
            x0=(case.p_min + case.p_max) / 2,
            lbx=case.p_min,
            ubx=case.p_max,
            lbg=[case.demand, floor],
            ubg=[case.demand, cap],
        )
        return np.asarray(result["x"]).ravel(), bool(self._solver.stats()["success"])
