"""Say why a horizon has no schedule, and in which period that first shows."""

import bisect
import math

import numpy as np

from pydispatch.engine.schedule.day import Day, timeless
from pydispatch.engine.schedule.search import WORK_FOR_A_DAY, Answer, solve_day
from pydispatch.engine.settings import Settings
from pydispatch.errors import ConvergenceError, DispatchError, InfeasibleError
from pydispatch.instance.problem import Problem
from pydispatch.model.case import Case
from pydispatch.model.options import Options
from pydispatch.model.values import Floats
from pydispatch.results.dispatch import Status
from pydispatch.solvers.diagnosis import OFFER_TO_STOP

# With so wide a gap, the first schedule ends the search.
_ANY = Settings(Options(), False, "arctan", 1e9, WORK_FOR_A_DAY / 10)
_LEAST = _ANY._replace(gap=1e-7, work_limit=WORK_FOR_A_DAY)


def check_rested(case: Case) -> None:
    """Refuse a unit that must run from the first period, but may not start yet."""
    assert case.horizon is not None
    early = (case.initial_status < 0) & (-case.initial_status < case.min_down)
    if early.any():
        raise InfeasibleError(
            f"period {case.horizon.label(0)} cannot be met: unit {case.names[int(early.argmax())]} must run, "
            f"but by its initial_status it has not been off for its min_down. {OFFER_TO_STOP}"
        )


def failure(
    case: Case, day: Day, problem: Problem, start_cost: float, answer: Answer, deadline: float
) -> DispatchError:
    """The error for an ``answer`` that holds no schedule."""
    status = answer.status
    if problem.cap < math.inf:
        least = solve_day(day, Problem(0.0, problem.side_cost, problem.side_emission), _LEAST, deadline)
        if least.power is not None:
            return _tight_cap(problem, least, problem.side_cost * start_cost, status)
        status = least.status
    if status is not Status.INFEASIBLE:
        return ConvergenceError(
            "no schedule was found, though one may exist; the ramps and the reserve may leave almost no "
            "room. Raise time_limit or options.work_limit"
        )
    period = bisect.bisect_left(range(1, len(day.demand)), True, key=lambda count: _fails(day.until(count)))
    assert case.horizon is not None
    cause, reachable = _cause(day.until(period + 1))
    return InfeasibleError(f"period {case.horizon.label(period)} cannot be met: {cause}", reachable)


def _fails(day: Day) -> bool:
    return solve_day(day, Problem(0.0), _ANY, math.inf).status is Status.INFEASIBLE


def _tight_cap(problem: Problem, least: Answer, paid: float, status: Status) -> DispatchError:
    total = "cost" if problem.side_cost else "emission"
    found, bound = least.value + paid, least.lower_bound + paid
    cap = f"{total}_cap {problem.cap:,.10g}"
    if status is Status.INFEASIBLE or problem.cap < bound:
        kind = "can be reached" if least.status is Status.OPTIMAL else "was found"
        return InfeasibleError(
            f"{cap} cannot be met: the least {total} that {kind} is {found:,.10g}", (found, math.inf)
        )
    return ConvergenceError(
        f"no schedule was found under {cap}, though one may exist: the least {total} lies "
        f"from {bound:,.10g} to {found:,.10g}. Raise the cap, time_limit or options.work_limit"
    )


def _cause(day: Day) -> tuple[str, tuple[float, float] | None]:
    """Why the last period cannot be met, when those before it can."""
    case, demand = day.case, float(day.demand[-1])
    low, high = _within_ramps(day)
    if stuck := _stuck_unit(day, low, high):
        return stuck, None

    def net(*ends: Floats) -> tuple[float, float]:
        least, most = sorted(float(power.sum() - case.loss(power)) for power in ends)
        return least, most

    after = " after losses" if "losses" in case.features else ""
    ramped = len(day.demand) > 1 or case.p_previous is not None
    assert case.horizon is not None
    own = (limit[len(day.demand) - 1] for limit in case.horizon.limits(case))
    for reach, cause in (
        (net(*own), "is outside the fleet's range"),
        (net(low, high), "is out of reach because of the ramp limits"),
    ):
        if not reach[0] <= demand <= reach[1]:
            span = f"{reach[0]:,.10g} to {reach[1]:,.10g} MW{after}"
            offer = f". {OFFER_TO_STOP}" if demand < reach[0] and not after and (case.p_min > 0).any() else ""
            return f"demand {demand:,.10g} MW {cause}: the units can supply {span}{offer}", reach
    reserve = np.append(day.reserve[:-1], 0)
    if day.reserve[-1] > 0 and not _fails(day._replace(reserve=reserve)):
        ramps = " and their ramps" if ramped and np.isfinite(day.rise).any() else ""
        return (
            f"beside the demand of {demand:,.10g} MW, the units cannot hold a reserve of "
            f"{day.reserve[-1]:,.10g} MW within their limits{ramps}"
        ), None
    unramped = np.full_like(day.rise, math.inf)
    if len(day.demand) == 1 or _fails(day._replace(reserve=0 * reserve, rise=unramped, fall=unramped)):
        gaps = "prohibited zones" if "zones" in case.features else "gaps between fuels"
        return f"demand {demand:,.10g} MW is out of reach because of the {gaps}", None
    return _too_steep(day), None


def _within_ramps(day: Day) -> tuple[Floats, Floats]:
    """Each unit's range in the last period, as its own limits and ramps leave it."""
    low, high = day.low[0], day.high[0]
    for t in range(1, len(day.demand)):
        low, high = np.maximum(day.low[t], low - day.fall[t]), np.minimum(day.high[t], high + day.rise[t])
    return low, high


def _stuck_unit(day: Day, low: Floats, high: Floats) -> str | None:
    case, period = day.case, len(day.demand) - 1
    pieces = timeless(case)._curves.allowed
    meets = np.maximum(pieces.table[:, 0], low[pieces.units]) <= np.minimum(
        pieces.table[:, 1], high[pieces.units]
    )
    stuck = np.flatnonzero(np.bincount(pieces.units, meets, len(case)) == 0)
    if len(stuck) == 0:
        return None
    assert case.horizon is not None
    unit = int(stuck[0])
    least, most = (limit[period, unit] for limit in case.horizon.limits(case))
    if least > most:
        cause = (
            f"it may give at most {most:g} MW but must give {least:g} MW, and it cannot stop; set can_stop"
        )
    elif low[unit] > high[unit]:
        cause = f"its ramps do not reach its limits, {least:g} to {most:g} MW"
    else:
        cause = f"its zones or the gaps between its fuels cover all of {low[unit]:g} to {high[unit]:g} MW"
    return f"unit {case.names[unit]} has no allowed output: {cause}"


def _too_steep(day: Day) -> str:
    before, demand = day.demand[-2:].tolist()
    rises = demand >= before
    ramps, span = (day.rise if rises else day.fall)[-1], day.high[-2:].max(axis=0) - day.low[-2:].min(axis=0)
    verb, most = "rise" if rises else "fall", float(np.minimum(ramps, span).sum())
    if abs(demand - before) > most:
        cause = f"the units can {verb} by {most:,.10g} MW at most"
    else:
        cause = "no schedule of the earlier periods leaves the units enough room to follow"
    return (
        f"demand {demand:,.10g} MW is out of reach because of the ramp limits: "
        f"it {verb}s by {abs(demand - before):,.10g} MW, and {cause}"
    )
