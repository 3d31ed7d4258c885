"""The global peer: SCIP, on the true cost."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyscipopt

from pydispatch import Case, Fuel
from pydispatch.instance.instance import instance_of
from pydispatch.model.fuel import CURVE_TERMS

GAP = 1e-6


class Answer(NamedTuple):
    value: float
    gap: float
    seconds: float
    proved: bool


def solve(case: Case, objective: str, emission_cap: float | None, time_limit: float) -> Answer:
    """Only SCIP's own solving time is counted. The model holds no curve that the problem does not use."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/gap": GAP, "limits/time": time_limit})
    hour = instance_of(case)
    power = np.array([model.addVar(lb=low, ub=high) for low, high in zip(*hour.low, *hour.high, strict=True)])
    shares = [share for unit, p in enumerate(power) for share in _fuel_shares(model, case, unit, p)]
    for p, zones in zip(power, case.prohibited_zones, strict=True):
        for start, end in zones:
            above = model.addVar(vtype="B")
            model.addCons(p <= start + (p.getUbOriginal() - start) * above)
            model.addCons(p >= end + (p.getLbOriginal() - end) * (1 - above))
    _add_balance(model, case, power)

    def total(curve: Any) -> Any:
        return pyscipopt.quicksum(curve(model, *share) for share in shares)

    if emission_cap is not None:
        model.addCons(total(_emission) <= emission_cap)
    model.setObjective(total(_cost if objective == "cost" else _emission))
    model.optimize()
    value = model.getObjVal() if model.getNSols() else math.inf
    return Answer(value, model.getGap(), model.getSolvingTime(), model.getStatus() != "timelimit")


def _fuel_shares(model: Any, case: Case, unit: int, p: Any) -> list[tuple[Fuel, Any, Any]]:
    """For each fuel, its output, which is 0 unless it runs, and whether it runs."""
    if not case.fuels[unit]:
        terms = {term: getattr(case, term)[unit] for term in ("p_min", "p_max", *CURVE_TERMS)}
        return [(Fuel(**terms), p, 1)]
    shares = [(fuel, model.addVar(ub=fuel.p_max), model.addVar(vtype="B")) for fuel in case.fuels[unit]]
    for fuel, output, runs in shares:
        model.addCons(output >= fuel.p_min * runs)
        model.addCons(output <= fuel.p_max * runs)
    model.addCons(pyscipopt.quicksum(output for _, output, _ in shares) == p)
    model.addCons(pyscipopt.quicksum(runs for _, _, runs in shares) == 1)
    return shares


def _add_balance(model: Any, case: Case, power: Any) -> None:
    net = pyscipopt.quicksum(power) - case.loss_constant
    if case.loss_linear is not None:
        net -= power @ case.loss_linear
    if case.loss_matrix is None:
        model.addCons(net == case.demand)
    else:
        # The convex form, which is far easier for SCIP, and exact while more output costs more.
        model.addCons(net - power @ case.loss_matrix @ power >= case.demand)


def _cost(model: Any, fuel: Fuel, p: Any, runs: Any) -> Any:
    cost = _above(model, fuel.cost_quadratic * p * p) + fuel.cost_linear * p + fuel.cost_constant * runs
    if fuel.valve_amplitude == 0:
        return cost
    sine = pyscipopt.sin(fuel.valve_frequency * (p - fuel.p_min * runs))
    return cost + _above(model, abs(fuel.valve_amplitude * sine))


def _emission(model: Any, fuel: Fuel, p: Any, runs: Any) -> Any:
    curved = fuel.emission_quadratic * p * p
    if fuel.emission_exp_scale != 0:
        curved += fuel.emission_exp_scale * (pyscipopt.exp(fuel.emission_exp_rate * p) - 1 + runs)
    return _above(model, curved) + fuel.emission_linear * p + fuel.emission_constant * runs


def _above(model: Any, expression: Any) -> Any:
    variable = model.addVar(lb=None)
    model.addCons(variable >= expression)
    return variable
