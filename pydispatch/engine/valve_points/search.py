"""The order of this engine's steps."""

import math

from pydispatch.engine.incumbent import Incumbent
from pydispatch.engine.settings import WORK_FOR_ONE_ROW
from pydispatch.instance.instance import Instance
from pydispatch.instance.problem import Problem
from pydispatch.model.values import Floats

from . import parameters
from .branch_and_bound import BranchAndBound
from .compiled import CompiledInstance
from .interior_point import InteriorPointMethod
from .lagrangian import LagrangianRelaxation, decompose, relax
from .neighbourhood_search import NeighbourhoodSearch
from .single_periods import solve_single_periods

SUPPORTS = frozenset({"losses", "local"})


def default_work(instance: Instance, problem: Problem) -> float:
    """Larger and harder days get more, in proportion to their length up to a week."""
    days = max(instance.periods / 24, 1)
    least = 2 if problem.cap < math.inf else 1.5 if instance.case.loss_matrix is not None else 1
    breadth = min(max(instance.units / 10, least), 4)
    return parameters.WORK_FOR_A_DAY * (min(days, math.sqrt(7 * days)) * breadth)


def search(incumbent: Incumbent, start: Floats | None = None) -> None:
    """For an instance in which every unit must run in a period, or may not."""
    if not incumbent.has_time_for(parameters.WORK_TO_COMPILE * incumbent.instance.low.size):
        return
    day = CompiledInstance(incumbent)
    if day.periods.is_empty:
        day.prove(math.inf)
        return
    if start is not None:
        day.offer(start := start.copy())
    if incumbent.settings.local:
        _search_locally(day, start)
    else:
        _search_globally(day)
    if incumbent.best and not incumbent.best.prices:
        InteriorPointMethod(day).descend(incumbent.best.power, day.typical_multipliers())


def _search_locally(day: CompiledInstance, start: Floats | None) -> None:
    """Where the method alone finds nothing, as zones can cause, the global search supplies a start."""
    method = InteriorPointMethod(day)
    if start is None:
        method.descend(day.even_shares())
    else:
        method.descend(start, day.typical_multipliers())
    if day.power is None and day.is_hurried:
        day.offer_repaired(day.even_shares())
    if day.incumbent.goes_on and day.has_time_for(parameters.WORK_TO_RELAX):
        _search_from(day, method, relax(day, day.even_shares()))


def _search_globally(day: CompiledInstance) -> None:
    incumbent, problem, pieces = day.incumbent, day.problem, day.instance.pieces
    if _periods_stand_alone(day) or incumbent.is_closed:
        return
    method = InteriorPointMethod(day)
    is_smooth = not (pieces.column("valve_amplitude").any() and (problem.cost_weight or problem.side_cost))
    if is_smooth and len(pieces.table) == day.units:
        method.descend(day.even_shares())
        if incumbent.is_closed:
            return
    start = day.even_shares() if day.power is None else day.power
    if not day.has_time_for(parameters.WORK_TO_RELAX):
        method.descend(start, day.typical_multipliers())
        return
    root = relax(day, start)
    if is_smooth and not incumbent.is_closed:
        method.descend(root.mean, root.multipliers)
    if root.multipliers[-1] > 0 and incumbent.goes_on:
        solve_single_periods(day, parameters.WORK_FOR_A_FIRST_LOOK, root.multipliers[-1])
    _search_from(day, method, root)


def _search_from(day: CompiledInstance, method: InteriorPointMethod, root: LagrangianRelaxation) -> None:
    incumbent = day.incumbent
    if day.is_hurried and not incumbent.is_closed:
        day.offer_repaired(root.mean)
    if incumbent.is_closed or not day.has_time_for(parameters.WORK_TO_RELAX):
        return
    neighbourhoods = NeighbourhoodSearch(day, root, method)
    neighbourhoods.find_first()
    if day.power is None:
        method.descend(root.mean)
    if day.power is None and day.has_cap:
        _start_from_least_capped(day, method, root)
    root.bound_on_finer_grids()
    neighbourhoods.improve()
    # Branching closes a small day far sooner than the decomposition does, and gains little on others.
    tree = BranchAndBound(day, root, method)
    tree.grow_while_it_pays()
    decompose(day, root)
    if _effort(day) > 1:
        tree.grow(incumbent.work_limit)


def _effort(day: CompiledInstance) -> float:
    """The work limit over the default."""
    return day.incumbent.work_limit / default_work(day.instance, day.problem)


def _periods_stand_alone(day: CompiledInstance) -> bool:
    """Where the single periods make a schedule, each gets the work of a row of `solve_many`."""
    if not solve_single_periods(day, parameters.WORK_FOR_A_FIRST_LOOK):
        return False
    return day.incumbent.is_closed or solve_single_periods(day, WORK_FOR_ONE_ROW * _effort(day))


def _start_from_least_capped(
    day: CompiledInstance, method: InteriorPointMethod, root: LagrangianRelaxation
) -> None:
    """The schedule that is furthest under the cap shows whether any is."""
    incumbent = day.incumbent
    settings = incumbent.settings._replace(local=False, work_limit=incumbent.work_limit / 2)
    least = incumbent.subproblem(day.instance, day.problem.least_capped(), settings)
    search(least)
    incumbent.spend(least.work)
    if least.best is not None:
        day.offer(least.best.power)
    if day.power is None and least.bound > day.problem.cap:
        day.prove(math.inf)
    elif least.best is not None:
        method.descend(least.best.power, root.multipliers)
