"""Say why an hour or a horizon has no answer: the cap, or else the first period that fails, and its cause.

Programs match these sentences, so each call keeps its own wording of a cause that they share.
"""

import bisect
import math
import time
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from pydispatch._core import GRACE, STATUSES
from pydispatch.engine.hour.table import Rows, solve_one, solve_period
from pydispatch.engine.incumbent import Incumbent
from pydispatch.engine.runner import Runner
from pydispatch.engine.settings import Settings
from pydispatch.errors import ConvergenceError, DispatchError, InfeasibleError
from pydispatch.instance.congestion import blame_network, listed
from pydispatch.instance.instance import Instance, instance_of
from pydispatch.instance.presolve import presolved
from pydispatch.instance.problem import Problem
from pydispatch.instance.stuck_units import stuck_unit, within_reach
from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon
from pydispatch.results.dispatch import Dispatch, Status, dispatch_from

from .engines import search_horizon
from .reach import SETTINGS, net_range

# With so wide a gap, the first schedule ends the search.
_ANY = Settings(gap=1e9, work_limit=math.nan, share=0.1)

# Real networks lose a few per cent.
_SUSPECT_LOSS_SHARE = 0.25
_RAMPS, _ZONES = ("ramp_up", "ramp_down"), ("prohibited_zones",)
# Each rule that can be left out, with the keywords that state it.
_RULES = {
    "the reserve": ("reserve",),
    "the prohibited zones": _ZONES,
    "start_ramp and stop_ramp": ("start_ramp", "stop_ramp"),
    "the ramp limits": _RAMPS,
    "the initial state": ("initial_status",),
    "min_up": ("min_up",),
    "min_down": ("min_down",),
}


def dispatch_or_error(case: Case, problem: Problem, rows: Rows, deadline: float) -> Dispatch:
    """The one row of ``rows``; or, if it holds no dispatch, raise the error that says why."""
    grid = None if rows.grid is None else rows.grid[0]
    dispatch = dispatch_from(case, problem.demand, rows.power[0], rows.figures[0], None, grid)
    if dispatch.status is Status.INFEASIBLE:
        raise Diagnosis(case, None, deadline).error(problem)
    if dispatch.status is Status.FAILED:
        raise ConvergenceError(
            f"no dispatch was found in {dispatch.iterations:,} iterations and {dispatch.nodes:,} nodes, "
            'though one may exist; use search="global", or raise time_limit, options.work_limit '
            "or options.max_iterations"
        )
    return dispatch


class Diagnosis:
    """Of ``horizon``, or else of one hour at the case's demand."""

    def __init__(self, case: Case, horizon: Horizon | None, deadline: float) -> None:
        self._case, self._horizon, self._deadline = case, horizon, deadline
        self._end = max(deadline, time.time()) + GRACE
        self._commits = horizon is not None and "stops" in case.features

    def error(self, problem: Problem, search: Incumbent | None = None) -> DispatchError:
        """``search`` found no schedule. Without it, the problem is known to be infeasible."""
        is_proved = search is None or search.is_closed
        is_late = search is not None and search.work_left > 0 and self._deadline < math.inf
        if (problem.side_cost or problem.side_emission) and (is_proved or not is_late):
            return self._blame_cap(problem, is_proved)
        if not is_proved:
            limit = "time_limit" if is_late else "options.work_limit"
            return ConvergenceError(f"no schedule was found, though one may exist; raise {limit}")
        period = self._first_failure()
        cause, reachable = self._cause(period + 1)
        if self._horizon is not None:
            when = f"period {self._horizon.label(period)}"
            cause = f"{when}: {cause}" if self._commits else f"{when} cannot be met: {cause}"
        return InfeasibleError(cause, reachable)

    def _blame_cap(self, problem: Problem, is_proved: bool) -> DispatchError:
        total = "cost" if problem.side_cost else "emission"
        cap, (least, bound) = f"{total}_cap {problem.cap:,.10g}", self._least(problem.least_capped())
        if self._horizon is None and total == "emission":
            most = math.inf
            with suppress(ConvergenceError):
                most = -self._least(Problem(problem.demand, 0.0, -1.0))[0]
            cause = f"no dispatch has an emission from {problem.floor:,.10g} to {problem.cap:,.10g}"
            if problem.cap < least:
                cause = f"{cap} is below the least emission"
            elif problem.floor > most:
                cause = f"emission_floor {problem.floor:,.10g} is above the most emission"
            return InfeasibleError(
                f"{cause}; at this demand the fleet can reach {least:,.10g} to {most:,.10g}", (least, most)
            )
        if not is_proved and problem.cap >= bound:
            return ConvergenceError(
                f"no schedule was found under {cap}, though one may exist: the least {total} lies "
                f"from {bound:,.10g} to {least:,.10g}. Raise the cap, time_limit or options.work_limit"
            )
        is_least = least - bound <= 1e-6 * abs(least)
        what = f"the least {total} that {'can be reached' if is_least else 'was found'}"
        says = f"is below {what}," if self._commits or self._horizon is None else f"cannot be met: {what} is"
        return InfeasibleError(f"{cap} {says} {least:,.10g}", (least, math.inf))

    def _least(self, problem: Problem) -> tuple[float, float]:
        """The objective that is reached without a cap, and its bound."""
        if self._horizon is None:
            rows = solve_one(self._case, problem, SETTINGS, self._deadline)
            best = dispatch_or_error(self._case, problem, rows, self._deadline)
            value = best.cost if problem.cost_weight else problem.emission_weight * best.emission
            return value, best.lower_bound
        settings = Settings(gap=1e-4 if self._commits else 1e-7, work_limit=math.nan)
        found = self._search(self._instance(), problem, settings)
        if found.best is None:
            raise self.error(problem, found)
        return found.value, found.bound

    def _instance(self, periods: int | None = None, without: Collection[str] = ()) -> Instance:
        instance = instance_of(self._case, self._horizon, without)
        return instance if periods is None else instance.until(periods)

    def _search(self, instance: Instance, problem: Problem, settings: Settings) -> Incumbent:
        with Runner(self._case, self._deadline, workers=1) as runner:
            return search_horizon(instance, problem, settings, runner, runner.stop, audited=False)

    def _fails(self, periods: int, without: Collection[str] = ()) -> bool:
        """Whether the first ``periods`` are proved infeasible, in the time that is left."""
        if time.time() >= self._end:
            return False
        instance = self._instance(periods, without)
        if self._horizon is None:
            return bool(self._solve_alone(instance).column("status")[0] == STATUSES.index("infeasible"))
        return self._search(instance, Problem(0.0, 0.0), _ANY).bound == math.inf

    def _solve_alone(self, hour: Instance) -> Rows:
        """Without the network."""
        settings = _ANY._replace(work_limit=1e6)
        return solve_period(presolved(hour), 0, None, Problem(0.0), settings, self._end - time.time())

    def _first_failure(self) -> int:
        """Bisect, below the first period whose demand is outside the sum of its units' limits."""
        instance = self._instance()
        low, high = (np.where(instance.may_run, limit, 0) for limit in (instance.low, instance.high))
        least = np.where(instance.must_run, low, low.clip(max=0))
        most = np.where(instance.must_run, high, high.clip(0))
        slack = 1e-9 * np.abs(instance.demand) + (math.inf if "losses" in self._case.features else 0)
        fails = (instance.demand < least.sum(axis=1) - slack) | (instance.demand > most.sum(axis=1) + slack)
        fails |= (instance.must_run & ~instance.may_run).any(axis=1)
        last = int(fails.argmax()) if fails.any() else instance.periods - 1
        if last == 0 or not self._fails(last):
            return last
        return bisect.bisect_left(range(1, last), True, key=self._fails)

    def _cause(self, periods: int) -> tuple[str, tuple[float, float] | None]:
        """Why the last of these periods cannot be met, and the demands that could be."""
        case, instance = self._case, within_reach(self._instance(periods))
        if (stuck := stuck_unit(instance)) is not None:
            return stuck, None
        if case.network is not None and not np.isnan(power := self._solve_alone(instance).power[0]).any():
            return blame_network(presolved(instance), power, self._end)
        demand, reach = float(instance.demand[-1]), self._net_range(instance)
        need, supply = f"demand {demand:,.10g} MW", self._supply(demand, reach)
        free = self._instance(periods, _RAMPS + _ZONES + _RULES["start_ramp and stop_ramp"])
        widest = self._net_range(free)
        if self._commits and (beyond := _beyond_commitment(free, widest)):
            return f"{need} {beyond}", widest
        if not _holds(widest, demand):
            return f"{need} is outside the fleet's range: {supply}", reach
        if not (self._commits or _holds(reach, demand)):
            ramps_suffice = _holds(self._net_range(within_reach(self._instance(periods, _ZONES))), demand)
            rule = self._named("the prohibited zones") if ramps_suffice else "the ramp limits"
            return f"{need} is out of reach because of {rule}: {supply}", reach

        rules = self._conflicting_rules(periods)
        because = " together with ".join(map(self._named, rules))
        if self._commits:
            cause = f" because of {because}" if rules else ": no set of units has limits that add up to it"
            return f"{need} cannot be met{cause}", None
        if "the reserve" in rules:
            held = f"{instance.reserve[-1]:,.10g} MW within their limits"
            held += " and their ramps" * ("the ramp limits" in rules)
            return f"beside the demand of {demand:,.10g} MW, the units cannot hold a reserve of {held}", None
        if rules == ["the ramp limits"] and periods > 1:
            return f"{need} is out of reach because of {because}: {_too_steep(instance)}", None
        because = because or ("the units' least outputs" if "stops" in case.features else "the losses")
        return f"{need} is out of reach because of {because}: {supply}, but not every value between", reach

    def _conflicting_rules(self, periods: int) -> list[str]:
        """A deletion filter: drop each rule that the failure does not need. Those left are the cause."""
        dropped: tuple[str, ...] = ()
        needed = []
        for rule, keywords in _RULES.items():
            if not _same_rules(self._instance(periods, dropped), self._instance(periods, dropped + keywords)):
                if self._fails(periods, dropped + keywords):
                    dropped += keywords
                else:
                    needed.append(rule)
        return needed

    def _named(self, rule: str) -> str:
        is_fuels = _RULES[rule] == _ZONES and "zones" not in self._case.features
        return "the gaps between fuels" if is_fuels else rule

    def _net_range(self, instance: Instance) -> tuple[float, float]:
        return net_range(self._case, instance.pieces_in(-1).filled(), self._deadline)

    def _supply(self, demand: float, reach: tuple[float, float]) -> str:
        case = self._case
        text = f"the units can supply {reach[0]:,.10g} to {reach[1]:,.10g} MW"
        text += " after losses" * ("losses" in case.features)
        if demand < reach[0] and (~case.can_stop & (case.p_min > 0)).any():
            text += ". To let units stop, give can_stop=True, or --commit on the command line"
        lost = 0 if case.loss_matrix is None else case.loss(case.p_max)
        if lost > _SUSPECT_LOSS_SHARE * np.abs(case.p_max).sum():
            text += (
                f". Losses take {lost:,.6g} MW at full output: "
                "if loss_matrix is in per unit, divide it by the base power to get 1/MW"
            )
        return text


def _holds(reach: tuple[float, float], demand: float) -> bool:
    return reach[0] <= demand <= reach[1]


def _same_rules(one: Instance, other: Instance) -> bool:
    pairs = zip(
        (one.pieces.table, *vars(one).values()), (other.pieces.table, *vars(other).values()), strict=True
    )
    return all(np.array_equal(mine, theirs) for mine, theirs in pairs if isinstance(mine, np.ndarray))


def _beyond_commitment(instance: Instance, reach: tuple[float, float]) -> str | None:
    """If the last period fails whoever runs in it, how."""
    demand, reserve = instance.demand[-1], instance.reserve[-1]
    resting = ~instance.was_on & (instance.rested + instance.periods - 1 < instance.min_down)
    names = [instance.case.names[unit] for unit in np.flatnonzero(resting)]
    note = f", while min_down keeps unit{'s' * (len(names) > 1)} {listed(names)} off" if names else ""
    if demand < reach[0]:
        return f"is below the {reach[0]:,.10g} MW of the units that cannot be off then"
    if demand > reach[1]:
        return f"is above the {reach[1]:,.10g} MW that the units can supply{note}"
    if demand + reserve > (top := instance.ceiling[-1].clip(0) @ instance.may_run[-1]) * (1 + 1e-9):
        return f"plus reserve {reserve:,.10g} MW is above the units' {top:,.10g} MW{note}"
    return None


def _too_steep(instance: Instance) -> str:
    before, demand = instance.demand[-2:].tolist()
    verb, ramps = ("rise", instance.rise) if demand >= before else ("fall", instance.fall)
    most = np.minimum(ramps, instance.high[-2:].max(axis=0) - instance.low[-2:].min(axis=0)).sum()
    cause = "no schedule of the earlier periods leaves the units enough room to follow"
    if abs(demand - before) > most:
        cause = f"the units can {verb} by {most:,.10g} MW at most"
    return f"it {verb}s by {abs(demand - before):,.10g} MW, and {cause}"
