"""Say why a problem has no dispatch."""

import math

import numpy as np

from pydispatch.engine.hour.table import Rows, solve_one
from pydispatch.errors import ConvergenceError, DispatchError, InfeasibleError
from pydispatch.instance.instance import instance_of
from pydispatch.instance.problem import Problem
from pydispatch.model.case import Case
from pydispatch.model.pieces import Pieces
from pydispatch.model.values import Floats
from pydispatch.results.dispatch import Dispatch, Status, dispatch_from

from .congestion import blame_network
from .reach import SETTINGS, net_range

# Real networks lose a few per cent.
_SUSPECT_LOSS_SHARE = 0.25
OFFER_TO_STOP = "To let units stop, give can_stop=True, or --commit on the command line"


def dispatch_or_error(case: Case, problem: Problem, rows: Rows, deadline: float) -> Dispatch:
    """The one row of ``rows``; or, if it holds no dispatch, raise the error that says why."""
    dispatch = dispatch_from(
        case,
        problem.demand,
        rows.power[0],
        rows.figures[0],
        None,
        None if rows.grid is None else rows.grid[0],
    )
    if dispatch.status is Status.INFEASIBLE:
        raise _infeasible(case, problem, deadline)
    if dispatch.status is Status.FAILED:
        raise ConvergenceError(
            f"no dispatch was found in {dispatch.iterations:,} iterations and {dispatch.nodes:,} nodes, "
            'though one may exist; use search="global", or raise time_limit, options.work_limit '
            "or options.max_iterations"
        )
    return dispatch


def _infeasible(case: Case, problem: Problem, deadline: float) -> DispatchError:
    def extreme(cost_weight: float, emission_weight: float) -> Dispatch:
        free = Problem(problem.demand, cost_weight, emission_weight)
        return dispatch_or_error(case, free, solve_one(case, free, SETTINGS, deadline), deadline)

    if problem.side_cost:
        least = extreme(1, 0).cost
        message = f"cost_cap {problem.cap:,.10g} is below the least cost that can be reached, {least:,.10g}"
        return InfeasibleError(message, (least, math.inf))
    if not problem.side_emission:
        return _without_a_cap(case, problem.demand, deadline)
    least, most = extreme(0, 1).emission, extreme(0, -1).emission
    if problem.cap < least:
        cause = f"emission_cap {problem.cap:,.10g} is below the least emission"
    elif problem.floor > most:
        cause = f"emission_floor {problem.floor:,.10g} is above the most emission"
    else:
        cause = f"no dispatch has an emission from {problem.floor:,.10g} to {problem.cap:,.10g}"
    return InfeasibleError(
        f"{cause}; at this demand the fleet can reach {least:,.10g} to {most:,.10g}", (least, most)
    )


def _without_a_cap(case: Case, demand: float, deadline: float) -> InfeasibleError:
    if case.network is not None:
        alone = case.replace(network=None, bus=None, demand=demand)
        power = solve_one(alone, Problem(demand), SETTINGS._replace(work_limit=0), deadline).power[0]
        if not np.isnan(power).any():
            return blame_network(case, demand, power)
    return _unreachable_demand(case, demand, deadline)


def _unreachable_demand(case: Case, demand: float, deadline: float) -> InfeasibleError:
    def spans(low: Floats, high: Floats) -> bool:
        low, high = (
            np.where(case.can_stop, np.minimum(low, 0), low),
            np.where(case.can_stop, np.maximum(high, 0), high),
        )
        return holds(
            net_range(case, Pieces(np.column_stack((low, high)), np.arange(len(case) + 1)), deadline)
        )

    def holds(reach: tuple[float, float]) -> bool:
        return reach[0] <= demand <= reach[1]

    hour = instance_of(case)
    reach = net_range(case, hour.pieces_in(0), deadline)
    causes = {"zones": "prohibited zones", "fuels": "gaps between fuels", "stops": "units' least outputs"}
    gaps = (
        " and the ".join(words for feature, words in causes.items() if feature in case.features) or "losses"
    )
    if not spans(case.p_min, case.p_max):
        cause = "is outside the fleet's range"
    elif not spans(*hour.low, *hour.high):
        cause = "is out of reach because of the ramp limits"
    else:
        cause = f"is out of reach because of the {gaps}"
    span = f"{reach[0]:,.10g} to {reach[1]:,.10g} MW{' after losses' if 'losses' in case.features else ''}"
    message = f"demand {demand:,.10g} MW {cause}: the units can supply {span}"
    if holds(reach):
        message += ", but not every value between"
    elif demand < reach[0] and (~case.can_stop & (case.p_min > 0)).any():
        message += f". {OFFER_TO_STOP}"
    if (
        case.loss_matrix is not None
        and case.loss(case.p_max) > _SUSPECT_LOSS_SHARE * np.abs(case.p_max).sum()
    ):
        message += (
            f". Losses take {case.loss(case.p_max):,.6g} MW at full output: if loss_matrix is in per unit, "
            "divide it by the base power to get 1/MW"
        )
    return InfeasibleError(message, reach)
