"""Which engine solves a horizon, and what happens before and after it."""

import math
from importlib import import_module
from typing import Any

from pydispatch._core import StopFlag
from pydispatch.engine.incumbent import Candidate, Incumbent, candidate_from
from pydispatch.engine.runner import Runner
from pydispatch.engine.settings import Settings
from pydispatch.errors import CaseError
from pydispatch.instance.instance import Instance
from pydispatch.instance.outliers import with_outliers_lowered
from pydispatch.instance.presolve import presolved
from pydispatch.instance.problem import Problem
from pydispatch.instance.unlimited import Restriction, without_trade
from pydispatch.limits import MAX_COMMITMENT_UNIT_PERIODS, check_limit
from pydispatch.model.case import Case
from pydispatch.model.values import Floats

# The first that supports all that is needed is used. Each has SUPPORTS, default_work and search.
_ENGINES = ("valve_points", "milp")
# Where no engine fits, the first of these that is needed says why, and what to do about it.
_REFUSALS = {
    "network": "a schedule cannot have a network: solve its periods with solve_many, or pydispatch sweep. "
    "To leave the lines out, use case.replace(network=None, bus=None)",
    "losses": "a schedule cannot have both losses and units that stop or start: "
    "add an estimate of the losses to the demand, or let every unit run",
    "local": 'search="local" cannot decide which units run; leave it out, or give a larger gap',
}
# Costs are first lowered to so many times a typical period's total. The next is tried if a schedule pays one.
_OUTLIER_RATIOS = (1e4, 1e8, math.inf)


def engine_for(case: Case, settings: Settings) -> Any:
    needs = {"network", "losses", "stops", "local"} & {*case.features, "local" * settings.local}
    for name in _ENGINES:
        if needs <= (engine := import_module(f"pydispatch.engine.{name}.search")).SUPPORTS:
            return engine
    raise CaseError(next(message for need, message in _REFUSALS.items() if need in needs))


def search_horizon(
    instance: Instance,
    problem: Problem,
    settings: Settings,
    runner: Runner,
    stop: StopFlag,
    start: Floats | None = None,
    audited: bool = True,
) -> Incumbent:
    """The best schedule and bound that the limits allow."""
    engine, instance = engine_for(instance.case, settings), presolved(instance)
    if "stops" in instance.case.features:
        check_limit(
            instance.low.size, MAX_COMMITMENT_UNIT_PERIODS, "periods times units, where units may stop,"
        )
    work = engine.default_work(instance, problem) if math.isnan(settings.work_limit) else settings.work_limit
    incumbent = Incumbent(
        instance, problem, settings._replace(work_limit=settings.share * work), runner, stop, audited
    )
    if instance.has_stuck_unit or problem.cap == -math.inf:
        incumbent.prove(math.inf)
    elif incumbent.has_time_for(0):
        for restriction in filter(None, (without_trade(instance, problem), Restriction(instance, math.inf))):
            bound = _search_restriction(engine, incumbent, restriction, start)
            if bound < restriction.bound or restriction.bound == math.inf or incumbent.is_closed:
                break
    return incumbent


def _search_restriction(
    engine: Any, incumbent: Incumbent, restriction: Restriction, start: Floats | None
) -> float:
    """With ever less lowering of the outliers' costs. Returns the restricted instance's own bound."""
    whole, problem, bound = incumbent.instance, incumbent.problem, math.inf
    if restriction.instance.has_stuck_unit:
        return bound
    unpriced: list[Candidate] = []
    for ratio in _OUTLIER_RATIOS:
        lowered = with_outliers_lowered(restriction.instance, problem, ratio)
        if lowered is whole and not (incumbent.best or unpriced):
            engine.search(incumbent, start)
            return incumbent.bound
        attempt = incumbent.subproblem(lowered, problem, incumbent.settings)
        attempt.is_shown = True
        engine.search(attempt, start)
        incumbent.prove(min(bound := attempt.bound, restriction.bound))
        if (best := attempt.best) is None:
            break
        true = candidate_from(whole, problem, best.power, best.running)
        pays_more = not incumbent.meets_cap(true) or true.value - best.value > 1e-10 * attempt.scale
        if lowered is restriction.instance or not pays_more:
            incumbent.offer(best._replace(value=true.value))
            break
        unpriced.append(true)
    # A schedule that pays a lowered cost has the wrong prices, so it is only a last resort.
    for found in () if incumbent.is_closed else unpriced:
        incumbent.offer(found)
    return bound
