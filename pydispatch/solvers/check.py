"""Check a dispatch from elsewhere against the true model and the optimum."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydispatch.errors import CaseError, ConvergenceError, InfeasibleError
from pydispatch.instance.audit import imbalances, violations
from pydispatch.limits import MAX_UNIT_PERIODS, MAX_UNITS, check_limit
from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon
from pydispatch.model.labels import in_order
from pydispatch.model.options import Options
from pydispatch.model.values import Floats, column, entries, floats, number
from pydispatch.results.audit import Audit, ScheduleAudit
from pydispatch.results.schedule import schedule_from
from pydispatch.solvers.arguments import check_case

from .solve import solve
from .solve_schedule import solve_schedule


def check(
    case: Case,
    power: ArrayLike,
    *,
    emission_cap: float | None = None,
    tolerance: float = 0.0,
    gap: float = 1e-6,
    time_limit: float | None = None,
    options: Options | None = None,
) -> Audit:
    """Audit ``power``, one output in MW for each unit. Other keywords are as in `solve`.

    If ``power`` is periods by units, it is audited as a schedule over the case's horizon.

    Args:
        emission_cap: a cap that both ``power`` and the optimum must keep.
        tolerance: MW by which the balance or a unit's constraint may be missed, as by rounding for print.

    >>> from pydispatch import load_case
    >>> audit = check(load_case("santos3"), [300, 150, 399])
    >>> audit.feasible, audit.imbalance
    (False, -1.0)
    """
    check_case(case)
    check_limit(entries(power), max(MAX_UNITS, MAX_UNIT_PERIODS), "outputs in power")
    power = case.in_unit_order(power, "power")
    if (axes := floats(power, "power").ndim) == 0:
        raise CaseError(f"power must be a list with one output for each of the {len(case):,} units")
    horizon = _horizon_for(case, power) if axes == 2 else None
    outputs = _schedule(case, horizon, power) if horizon else _one_period(case, power, "power")[None]
    slack = number(tolerance, "tolerance", least=0)
    optimum: Any = None
    with suppress(InfeasibleError, ConvergenceError):
        solver: Any = solve_schedule if horizon else solve
        optimum = solver(case, emission_cap=emission_cap, gap=gap, time_limit=time_limit, options=options)

    found = tuple(violations(case, horizon, outputs, tolerance=slack, emission_cap=emission_cap))
    imbalance = imbalances(case, horizon, outputs)
    if horizon:
        day = schedule_from(case, horizon, outputs, status="infeasible" if found else "feasible")
        return ScheduleAudit(
            case, day.power, day.cost, day.emission, day.loss, imbalance, found, optimum, day
        )
    cost, loss = float(case.cost(outputs[0])), float(case.loss(outputs[0]))
    emission = float(case.emission(outputs[0])) if case.has_emission else math.nan
    return Audit(case, outputs[0], cost, emission, loss, float(imbalance[0]), found, optimum)


def _horizon_for(case: Case, power: Any) -> Horizon:
    if case.horizon is None:
        raise CaseError(
            f"power has shape {np.shape(power)}, but the case has {len(case)} units and no horizon; "
            "to audit a schedule, give it one, as in case.replace(horizon=day.horizon)"
        )
    return case.horizon


def _schedule(case: Case, horizon: Horizon, power: Any) -> Floats:
    outputs = floats(in_order(power, horizon.labels or (), "power", "period"), "power")
    if outputs.shape != (len(horizon), len(case)):
        raise CaseError(
            f"power has shape {outputs.shape}, but {len(horizon)} periods by {len(case)} units are needed"
        )
    worst = int(np.abs(outputs).max(axis=1).argmax())
    _one_period(case, outputs[worst], f"power in period {horizon.label(worst)}")
    return outputs


def _one_period(case: Case, power: Any, field: str) -> Floats:
    return column(power, field, len(case), lambda unit: case.names[unit])
