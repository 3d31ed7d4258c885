"""The two ends of a front."""

import math

import numpy as np

from pydispatch._core import STATUSES
from pydispatch.engine.hour.table import Rows, join_rows, solve_one
from pydispatch.engine.settings import Settings
from pydispatch.instance.problem import Problem
from pydispatch.model.case import Case
from pydispatch.solvers.diagnosis import dispatch_or_error

# A dispatch of the same cost replaces the cheap end only if it saves this share of the emission range.
_CLEANER_TIE = 1e-4
# The rounded relaxation is wrong by about one unit's arch, which matters in small fleets alone.
# The local search tries this many more starts for the cheap end, divided by the number of units.
_UNIT_STARTS = 200


def find_ends(case: Case, settings: Settings, deadline: float) -> Rows:
    """The least emission and the least cost, each with its ties broken by the other objective."""

    def end(problem: Problem) -> Rows:
        rows = solve_one(case, problem, settings, deadline)
        dispatch_or_error(case, problem, rows, deadline)
        return rows

    def tie_break(problem: Problem, first: Rows, work: float) -> Rows:
        start = None if settings.local else first.power[0]
        return solve_one(case, problem, settings._replace(work_limit=work), deadline, start)

    cheapest, cleanest = end(Problem(case.demand)), end(Problem(case.demand, 0.0, 1.0))
    if settings.local:
        cheapest = _best_of_many_starts(case, settings, deadline, cheapest)
    least_cost, least_emission = cheapest.column("cost")[0], cleanest.column("emission")[0]
    span = cheapest.column("emission")[0] - least_emission
    if span <= 1e-9 * abs(least_emission):
        return cheapest

    capped = tie_break(
        Problem(case.demand, side_emission=1.0, cap=least_emission), cleanest, settings.work_limit
    )
    if math.isnan(capped.column("cost")[0]):
        capped = _with_bound_of(case, cheapest, cleanest)
        capped.column("status")[0] = STATUSES.index("feasible")
    if cleanest.column("status")[0] == STATUSES.index("feasible"):
        capped.column("status")[0] = STATUSES.index("feasible")

    tie = tie_break(Problem(case.demand, 0.0, 1.0, side_cost=1.0, cap=least_cost), cheapest, 0)
    if tie.column("emission")[0] < least_emission + (1 - _CLEANER_TIE) * span:
        tie = _with_bound_of(case, cheapest, tie)
        # A cap may be missed by a hair, which must not cost the end its proof.
        if tie.column("gap")[0] <= settings.gap or cheapest.column("status")[0] != STATUSES.index("optimal"):
            cheapest = tie
    return join_rows([capped, cheapest])


def _best_of_many_starts(case: Case, settings: Settings, deadline: float, best: Rows) -> Rows:
    """A poor cheap end would cut off all of the front beyond it."""
    for start in np.random.default_rng(0).uniform(
        case.p_min, case.p_max, (_UNIT_STARTS // len(case), len(case))
    ):
        rows = solve_one(case, Problem(case.demand), settings, deadline, start)
        if rows.column("status")[0] == STATUSES.index("local") and rows.column("cost") < best.column("cost"):
            best = rows
    return best


def _with_bound_of(case: Case, cheapest: Rows, other: Rows) -> Rows:
    """``other``, which minimised emission, with the evidence about cost that the least-cost solve gives."""
    for field in ("marginal_price", "status"):
        other.column(field)[0] = cheapest.column(field)[0]
    if other.grid is not None and cheapest.grid is not None and case.network is not None:
        prices = slice(len(case.network.line_from), None)
        other.grid[0, prices] = cheapest.grid[0, prices]
    cost = other.column("cost")[0]
    bound = other.column("lower_bound")[0] = min(cheapest.column("lower_bound")[0], cost)
    other.column("gap")[0] = (cost - bound) / abs(cost) if cost else cheapest.column("gap")[0]
    return other
