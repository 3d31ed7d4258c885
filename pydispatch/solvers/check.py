"""Check a dispatch from elsewhere against the true model and the optimum."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydispatch.errors import CaseError, ConvergenceError, InfeasibleError
from pydispatch.limits import MAX_UNIT_PERIODS, MAX_UNITS, check_limit
from pydispatch.model.case import Case
from pydispatch.model.options import Options
from pydispatch.model.switching import ramp_rounding
from pydispatch.model.values import Floats, column, entries, floats, number
from pydispatch.results.audit import Audit, Kind, Violation
from pydispatch.solvers.arguments import check_case

from .check_schedule_audit import audit_schedule
from .congestion import network_violations
from .solve import solve

# The relative error in the balance and the cap that a feasible dispatch may have.
_ROUNDING = 1e-9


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
    limits: dict[str, Any] = {"gap": gap, "time_limit": time_limit, "options": options}
    if (axes := floats(power, "power").ndim) == 2:
        return audit_schedule(case, power, emission_cap, tolerance, **limits)
    if axes == 0:
        raise CaseError(f"power must be a list with one output for each of the {len(case):,} units")
    outputs = column(power, "power", len(case), lambda unit: case.names[unit])
    slack = number(tolerance, "tolerance", least=0)
    try:
        optimum = solve(case, emission_cap=emission_cap, **limits)
    except (InfeasibleError, ConvergenceError):
        optimum = None

    loss = float(case.loss(outputs))
    emission = float(case.emission(outputs)) if case.has_emission else math.nan
    imbalance = math.fsum(outputs) - case.demand - loss
    violations = (
        *_balance(case, imbalance, slack),
        *(found for found in (*_limits(case, outputs), *_holes(case, outputs)) if found.amount > slack),
        *(() if case.network is None else network_violations(case, outputs, slack)),
        *_cap(emission, emission_cap),
    )
    return Audit(case, outputs, float(case.cost(outputs)), emission, loss, imbalance, violations, optimum)


def _balance(case: Case, imbalance: float, slack: float) -> Iterator[Violation]:
    if abs(imbalance) > max(slack, _ROUNDING * (abs(case.demand) or 1)):
        side = "above" if imbalance > 0 else "below"
        need = "the demand and the loss" if "losses" in case.features else "the demand"
        yield Violation(
            "balance", None, abs(imbalance), f"the output is {abs(imbalance):,.6g} MW {side} {need}"
        )


def _limits(case: Case, power: Floats) -> Iterator[Violation]:
    previous = np.full(len(case), math.nan) if case.p_previous is None else case.p_previous
    previous = np.where(case.initial_status > 0, previous, math.nan)
    down, up = (
        np.full(len(case), math.inf if ramp is None else ramp) for ramp in (case.ramp_down, case.ramp_up)
    )
    bounds: list[tuple[Kind, str, Floats, Floats | float]] = [
        ("p_min", "below", case.p_min, 0),
        ("p_max", "above", case.p_max, 0),
        ("ramp_down", "below", previous - down, ramp_rounding(previous, down)),
        ("ramp_up", "above", previous + up, ramp_rounding(previous, up)),
    ]
    for kind, side, bound, forgiven in bounds:
        excess = power - bound if side == "above" else bound - power
        for unit in np.flatnonzero((excess > forgiven) & case.running(power)):
            where = f"{side} its {kind} limit of {bound[unit]:,.10g} MW"
            yield _at_unit(kind, case.names[unit], power[unit], excess[unit], where)


def _holes(case: Case, power: Floats) -> Iterator[Violation]:
    """Outputs inside a prohibited zone, or between two fuels."""
    running = np.where(case.running(power), power, math.nan)
    for name, output, zones, fuels in zip(
        case.names, running, case.prohibited_zones, case.fuels, strict=True
    ):
        holes: list[tuple[Kind, float, float]] = [("prohibited_zone", *zone) for zone in zones]
        holes += [("fuel_gap", lower.p_max, upper.p_min) for lower, upper in pairwise(fuels)]
        for kind, low, high in holes:
            if low < output < high:
                where = f"inside its {kind.replace('_', ' ')} from {low:,.10g} to {high:,.10g} MW"
                yield _at_unit(kind, name, output, min(output - low, high - output), where)


def _at_unit(kind: Kind, name: str, output: float, amount: float, where: str) -> Violation:
    return Violation(
        kind, name, float(amount), f"unit {name} at {output:,.10g} MW is {amount:,.6g} MW {where}"
    )


def _cap(emission: float, cap: float | None) -> Iterator[Violation]:
    if cap is not None and emission - cap > _ROUNDING * abs(cap):
        message = f"the emission is {emission - cap:,.6g} above its cap of {cap:,.10g}"
        yield Violation("emission_cap", None, float(emission - cap), message)
