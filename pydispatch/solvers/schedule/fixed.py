"""Solve a horizon in which every unit runs, and check the result on the true model."""

import math

from pydispatch._core import StopFlag
from pydispatch.engine.schedule.day import fixed_day
from pydispatch.engine.schedule.search import solve_day
from pydispatch.engine.settings import Settings
from pydispatch.errors import ConvergenceError
from pydispatch.instance.problem import Problem
from pydispatch.model.case import Case
from pydispatch.model.values import Floats
from pydispatch.results.schedule import Schedule, schedule_from
from pydispatch.solvers.check_schedule import violations

from .diagnosis import check_rested, failure


def solve_fixed(
    case: Case,
    problem: Problem,
    settings: Settings,
    deadline: float,
    workers: int | None,
    progress: bool,
    start: Floats | None,
    stop: StopFlag | None,
) -> Schedule:
    assert case.horizon is not None
    check_rested(case)
    day, start_cost = fixed_day(case, case.horizon)
    running_problem = problem._replace(cap=problem.cap - problem.side_cost * start_cost)
    answer = solve_day(day, running_problem, settings, deadline, start, workers, progress, stop)
    if answer.power is None:
        raise failure(case, day, problem, start_cost, answer, deadline)
    cap = problem.cap if problem.side_emission and problem.cap < math.inf else None
    for violation in violations(case, case.horizon, answer.power, day.running, emission_cap=cap):
        raise ConvergenceError(f"the schedule that was found fails its check: {violation.message}")
    paid = problem.cost_weight * start_cost
    return schedule_from(
        case,
        case.horizon,
        answer.power,
        day.running,
        status=answer.status,
        lower_bound=answer.lower_bound + paid,
        gap=answer.gap * abs(answer.value / (answer.value + paid))
        if paid and answer.value > 0
        else answer.gap,
        marginal_price=answer.marginal_price,
        emission_price=answer.emission_price,
    )
