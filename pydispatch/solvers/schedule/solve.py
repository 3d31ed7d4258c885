"""Solve for a schedule."""

import warnings

from numpy.typing import ArrayLike

from pydispatch._core import StopFlag
from pydispatch.engine.schedule.day import WORK_FOR_A_DAY
from pydispatch.engine.settings import Search, Settings, Smoothing, deadline_from, settings_from
from pydispatch.errors import CaseError, CaseWarning
from pydispatch.instance.problem import Objective, Problem, problem_from
from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon, horizon_for
from pydispatch.model.options import Options
from pydispatch.model.values import Floats, number
from pydispatch.results.schedule import Schedule
from pydispatch.solvers.arguments import check_case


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
    horizon = checked_horizon(case, demand, reserve)
    settings = settings_from(search, smoothing, gap, options, WORK_FOR_A_DAY)
    cap, cost_cap = (
        None if value is None else number(value, field, infinite=True)
        for value, field in ((emission_cap, "emission_cap"), (cost_cap, "cost_cap"))
    )
    weight = None if emission_weight is None else number(emission_weight, "emission_weight", least=0, most=1)
    problem = problem_from(case, 0.0, objective, cap, None, cost_cap, weight)
    return schedule_for(with_horizon(case, horizon), problem, settings, deadline, workers, progress)


def checked_horizon(case: Case, demand: ArrayLike | Horizon | None, reserve: ArrayLike | None) -> Horizon:
    """The horizon of a call, once the case is known to suit a schedule."""
    check_case(case)
    if case.network is not None:
        raise CaseError(
            "a schedule cannot have a network: solve its periods with solve_many, or pydispatch sweep. "
            "To leave the lines out, use case.replace(network=None, bus=None)"
        )
    horizon = horizon_for(case.horizon, demand, reserve)
    if "start costs" in case.features and not case.can_stop.any():
        warnings.warn(
            "the case has start costs, but no unit may stop, so all run in every period; "
            "set can_stop, or use --commit",
            CaseWarning,
            stacklevel=3,
        )
    return horizon


def with_horizon(case: Case, horizon: Horizon) -> Case:
    return case if horizon is case.horizon else case.replace(horizon=horizon)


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
    """Solve the case's own horizon. Each solver is loaded on first use."""
    if case.can_stop.any():
        from pydispatch.solvers.commitment import commit

        return commit(case, problem, settings, deadline, progress, start, stop)
    from .fixed import solve_fixed

    return solve_fixed(case, problem, settings, deadline, workers, progress, start, stop)
