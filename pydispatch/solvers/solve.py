"""Solve for one dispatch."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from pydispatch._core import HISTORY_FIELDS
from pydispatch.engine.hour.table import solve_one
from pydispatch.engine.settings import WORK_FOR_ONE_SOLVE, Search, Smoothing, deadline_from, settings_from
from pydispatch.errors import CaseError
from pydispatch.instance.problem import Objective, problem_from
from pydispatch.limits import too_large
from pydispatch.model.case import Case
from pydispatch.model.options import Options
from pydispatch.model.values import column
from pydispatch.results.dispatch import Dispatch
from pydispatch.solvers.arguments import check_hour, optional_number, optional_weight

from .diagnosis import dispatch_or_error

_MOST_HISTORY = 100_000


def solve(
    case: Case,
    *,
    objective: Objective = "cost",
    emission_cap: float | None = None,
    emission_floor: float | None = None,
    cost_cap: float | None = None,
    emission_weight: float | None = None,
    search: Search = "global",
    smoothing: Smoothing = "arctan",
    start: ArrayLike | None = None,
    gap: float = 1e-6,
    time_limit: float | None = None,
    options: Options | None = None,
    history: bool = False,
) -> Dispatch:
    """Find the dispatch of least cost or emission.

    Args:
        objective: what to minimise.
        emission_cap, emission_floor: hold the emission below and above these (the thesis's 2.10 and 2.11).
        cost_cap: with ``objective="emission"``, hold the cost below this (2.9).
        emission_weight: minimise (1 − weight) · cost + weight · emission (2.8), with a weight from 0 to 1.
        search: ``"global"`` proves the optimum; ``"local"`` runs the thesis's method to a local minimum.
        smoothing: how that method smooths the valve term.
        start: a dispatch to start from. It may lie outside the limits.
        gap: the relative gap to prove.
        time_limit: seconds after which the best dispatch so far is returned.
        options: the method's parameters and the search's limits.
        history: record the method's iterations in ``Dispatch.history``.

    Raises:
        InfeasibleError: no dispatch exists.
        ConvergenceError: none was found.
        CaseError: an argument is wrong.

    >>> from pydispatch import load_case
    >>> best = solve(load_case("santos3"))
    >>> round(best.cost, 2), best.status
    (8234.07, 'optimal')
    """
    deadline = deadline_from(time_limit)
    check_hour(case)
    settings = settings_from(search, smoothing, gap, options, WORK_FOR_ONE_SOLVE)
    cap = optional_number(emission_cap, "emission_cap")
    floor = optional_number(emission_floor, "emission_floor")
    if cap is not None and floor is not None and floor > cap:
        raise CaseError(f"emission_floor {floor:,.10g} is above emission_cap {cap:,.10g}")
    weight = optional_weight(emission_weight)
    problem = problem_from(
        case, case.demand, objective, cap, floor, optional_number(cost_cap, "cost_cap"), weight
    )
    first = (
        None
        if start is None
        else np.ascontiguousarray(
            column(case.in_unit_order(start, "start"), "start", len(case), lambda i: case.names[i])
        )
    )
    record = np.empty((_MOST_HISTORY, len(HISTORY_FIELDS))) if history else None

    try:
        rows = solve_one(case, problem, settings, deadline, first, record)
        dispatch = dispatch_or_error(case, problem, rows, deadline)
    except MemoryError:
        raise too_large(f"a dispatch of {len(case):,} units") from None
    if record is None:
        return dispatch
    fields = [(field, bool if field == "corrector" else float) for field in HISTORY_FIELDS]
    return dataclasses.replace(
        dispatch, history=np.rec.fromarrays(list(record[: dispatch.iterations].T), fields)
    )
