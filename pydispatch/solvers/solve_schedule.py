"""Solve for a schedule."""

import math
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pydispatch._core import StopFlag
from pydispatch.engine.runner import Runner
from pydispatch.engine.settings import Search, Settings, Smoothing, deadline_from, settings_from
from pydispatch.errors import CaseWarning, ConvergenceError
from pydispatch.instance.instance import instance_of
from pydispatch.instance.marginal_costs import marginal_costs
from pydispatch.instance.problem import Objective, Problem, problem_from
from pydispatch.limits import memory_for
from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon, horizon_for
from pydispatch.model.options import Options
from pydispatch.model.values import Floats
from pydispatch.results.dispatch import Status
from pydispatch.results.schedule import Schedule, schedule_from
from pydispatch.solvers.arguments import check_case

from .arguments import optional_number, optional_weight
from .diagnosis import Diagnosis
from .engines import engine_for, search_horizon


def solve_schedule(
    case: Case,
    *,
    demand: ArrayLike | Horizon | None = None,
    reserve: ArrayLike | None = None,
    objective: Objective = "cost",
    emission_cap: float | None = None,
    cost_cap: float | None = None,
    emission_weight: float | None = None,
    search: Search = "global",
    smoothing: Smoothing = "arctan",
    gap: float = 1e-4,
    time_limit: float | None = None,
    options: Options | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Schedule:
    """Find each unit's output in each period, under its ramps.

    Other keywords are as in `solve`, and apply to the totals.

    Args:
        demand: in MW for each period, or a `Horizon`. By default, the case's own horizon.
        reserve: the MW that running units must hold back, for each period or one number for all.
        gap: the relative gap to prove. If the work limit comes first, the status is ``"feasible"``.
        workers: threads, by default one for each processor. The result does not depend on them.
        progress: show the best objective and the gap while a long run goes on.

    Raises:
        InfeasibleError: no schedule exists. The message names the first period that cannot be met.
        ConvergenceError: none was found.
        CaseError: an argument is wrong, or the case has a network.

    >>> from pydispatch import load_case
    >>> day = solve_schedule(load_case("dynamic5"), gap=0.02)
    >>> round(day.cost), day.power.shape
    (42524, (24, 5))
    """
    deadline = deadline_from(time_limit)
    case = with_horizon(case, demand, reserve)
    settings = settings_from(search, smoothing, gap, options, math.nan)
    cap, cost_cap = optional_number(emission_cap, "emission_cap"), optional_number(cost_cap, "cost_cap")
    problem = problem_from(case, 0.0, objective, cap, None, cost_cap, optional_weight(emission_weight))
    return schedule_for(case, problem, settings, deadline, workers, progress)


def with_horizon(case: Case, demand: ArrayLike | Horizon | None, reserve: ArrayLike | None) -> Case:
    """The case with the horizon of a call, once it is known to suit a schedule."""
    check_case(case)
    engine_for(case, Settings())
    horizon = horizon_for(case.horizon, demand, reserve)
    case = case if horizon is case.horizon else case.replace(horizon=horizon)
    if "start costs" in case.features and not case.can_stop.any():
        message = "the case has start costs, but no unit may stop, so all run in every period; "
        message += "set can_stop, or use --commit"
        warnings.warn(message, CaseWarning, stacklevel=3)
    if "initial_status" not in case.to_dict() and (unit := _first_whose_past_matters(case)) is not None:
        message = (
            f"unit {case.names[unit]} can stop and has a p_previous of 0, so it is taken to have been off, "
            "and must start before it runs; give initial_status to say so, or otherwise"
        )
        warnings.warn(message, CaseWarning, stacklevel=3)
    return case


def _first_whose_past_matters(case: Case) -> int | None:
    """Of the units that were off, the first for which having been on at 0 MW would be another problem."""
    if not (matters := case.initial_status < 0).any():
        return None
    ramps = [ramp < case.p_max for ramp in (case.ramp_up, case.start_ramp) if ramp is not None]
    matters &= np.any([*ramps, case.start_steps[1].any(axis=1), case.min_up > 1, case.min_down > 1], axis=0)
    return int(matters.argmax()) if matters.any() else None


def schedule_for(
    case: Case,
    problem: Problem,
    settings: Settings,
    deadline: float,
    workers: int | None = 1,
    progress: bool = False,
    start: Floats | None = None,
    stop: StopFlag | None = None,
) -> Schedule:
    """Solve the case's own horizon."""
    horizon = case.horizon
    assert horizon is not None
    with (
        memory_for(lambda: f"{len(horizon):,} periods of {len(case):,} units"),
        Runner(case, deadline, workers, progress=progress, unit="step") as runner,
    ):
        incumbent = search_horizon(
            instance_of(case, horizon), problem, settings, runner, stop or runner.stop, start
        )
        if (best := incumbent.best) is None:
            if incumbent.stop.is_set():
                raise ConvergenceError("the search was given up")
            raise Diagnosis(case, horizon, deadline).error(problem, incumbent)
        energy, cap_price = best.prices or (
            marginal_costs(incumbent.instance, problem, best.power, best.running),
            0.0,
        )
        found = schedule_from(case, horizon, best.power, best.running, marginal_price=energy)
    value = problem.cost_weight * found.cost + (
        problem.emission_weight and problem.emission_weight * found.emission
    )
    gap = incumbent.gap_of(value, incumbent.bound)
    status = Status.OPTIMAL if gap <= settings.gap else Status.FEASIBLE
    if settings.local:
        status = Status.LOCAL if best.is_local_minimum else Status.FEASIBLE
    emission_price = cap_price / problem.cost_weight if problem.side_emission and problem.cost_weight else 0.0
    return replace(
        found, status=status, lower_bound=min(incumbent.bound, value), gap=gap, emission_price=emission_price
    )
