"""Say why a day has no schedule."""

import math
from collections.abc import Callable

from pydispatch.errors import InfeasibleError
from pydispatch.instance.problem import Problem
from pydispatch.results.schedule import Schedule

from .formulation import Formulation
from .highs import Limits
from .mesh import Mesh
from .record import Record
from .units import Task, Unit, Weights

# For each of the programmes that look for the cause.
_WORK_FOR_A_QUESTION = 3e8


def obvious_fault(record: Record) -> InfeasibleError | None:
    """The error of a day with a period that fails by itself, whoever runs in the others."""
    for period in range(len(record.horizon)):
        if (fault := _fault_in(record, period)) is not None:
            # An earlier period may fail for a subtler reason.
            return (
                why_infeasible(record, period)
                if period and _is_infeasible(record, _until(record.task, period))
                else fault
            )
    return None


def _fault_in(record: Record, period: int) -> InfeasibleError | None:
    task, where = record.task, f"period {record.horizon.label(period)}"
    least = most = capacity = 0.0
    waiting = []
    for name, unit in zip(record.case.names, task.units, strict=True):
        pieces, held = unit.pieces_in(period), period < unit.held
        must_run, must_rest = not unit.can_stop or (held and unit.was_on), held and not unit.was_on
        if must_run and (must_rest or not pieces):
            duty = "cannot stop" + " yet, by its initial state" * unit.can_stop
            bar = (
                "it has not been off for its min_down" if must_rest else "its limits then leave it no output"
            )
            return InfeasibleError(f"{where}: unit {name} {duty}, but {bar}")
        if must_rest:
            waiting.append(name)
        elif pieces:
            low, high = pieces[0].low, pieces[-1].high
            top = unit.limits[period][1] if unit.gives_reserve else high
            least += low if must_run else min(low, 0)
            most += high if must_run else max(high, 0)
            capacity += top if must_run else max(top, 0)
    demand, reserve = task.demand[period], task.reserve[period]
    slack, need = 1e-9 * abs(demand), f"{where}: demand {demand:,.10g} MW"
    note = f", while min_down keeps {_listed(waiting)} off" if waiting else ""
    if demand < least - slack:
        message = f"{need} is below the {least:,.10g} MW of the units that cannot be off then"
    elif demand > most + slack:
        message = f"{need} is above the {most:,.10g} MW that the units can supply{note}"
    elif demand + reserve > capacity + slack:
        message = f"{need} plus reserve {reserve:,.10g} MW is above the units' {capacity:,.10g} MW{note}"
    else:
        return None
    return InfeasibleError(message, (least, most))


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return f"unit{'s' * (len(names) > 1)} {', '.join(names[:3])}{more}"


def why_infeasible(record: Record, periods: int | None = None) -> InfeasibleError:
    """Find the first period that cannot be met, and the rules without which it could."""
    fine, failing = 0, periods or len(record.horizon)
    while failing - fine > 1:
        middle = (fine + failing) // 2
        fine, failing = (
            (fine, middle) if _is_infeasible(record, _until(record.task, middle)) else (middle, failing)
        )
    task = _until(record.task, failing)
    # Drop each rule that the failure does not need. Those that are left are a cause together.
    causes = []
    for rule, drop in _RULES.items():
        if (looser := drop(task)).units == task.units and looser.reserve.tolist() == task.reserve.tolist():
            continue
        if _is_infeasible(record, looser):
            task = looser
        else:
            causes.append(rule)
    need = f"period {record.horizon.label(failing - 1)}: demand {task.demand[-1]:,.10g} MW"
    if not causes:
        return InfeasibleError(f"{need} cannot be met: no set of units has limits that add up to it")
    return InfeasibleError(f"{need} cannot be met because of {' together with '.join(causes)}")


def cap_too_low(problem: Problem, least: Schedule) -> InfeasibleError:
    """``least`` is the schedule with the least of what is capped."""
    what, reached = ("cost", least.cost) if problem.side_cost else ("emission", least.emission)
    figure = f"{reached:,.10g}"
    if least.status != "optimal":
        figure = f"which is from {max(least.lower_bound, problem.cap):,.10g} to {figure}"
    message = f"{what}_cap {problem.cap:,.10g} is below the least {what} that can be reached, {figure}"
    return InfeasibleError(message, (reached, math.inf))


def _is_infeasible(record: Record, task: Task) -> bool:
    """Whether that is proved, within the limits."""
    programme = Formulation(Mesh(task._replace(measures=(Weights(0.0, 0.0),), cap=math.inf), 1.0)).programme
    limits = Limits(work=0, patience=_WORK_FOR_A_QUESTION, deadline=record.deadline)
    return programme.solve(limits, watch=lambda _: record.show()).bound == math.inf


def _until(task: Task, periods: int) -> Task:
    units = [unit._replace(limits=unit.limits[:periods]) for unit in task.units]
    return task._replace(units=units, demand=task.demand[:periods], reserve=task.reserve[:periods])


def _for_each(change: Callable[[Unit], Unit]) -> Callable[[Task], Task]:
    return lambda task: task._replace(units=list(map(change, task.units)))


def _without_holes(unit: Unit) -> Unit:
    if not unit.holes:
        return unit
    return unit._replace(pieces=(unit.pieces[0]._replace(high=unit.pieces[-1].high),))


_RULES: dict[str, Callable[[Task], Task]] = {
    "the reserve": lambda task: task._replace(reserve=0 * task.reserve),
    "prohibited zones or gaps between fuels": _for_each(_without_holes),
    "start_ramp and stop_ramp": _for_each(
        lambda unit: unit._replace(start_ramp=math.inf, stop_ramp=math.inf)
    ),
    "the ramp limits": _for_each(lambda unit: unit._replace(rise=math.inf, fall=math.inf, previous=None)),
    "the initial state": _for_each(lambda unit: unit._replace(held=0)),
    "min_up": _for_each(lambda unit: unit._replace(min_up=1)),
    "min_down": _for_each(lambda unit: unit._replace(min_down=1)),
}
