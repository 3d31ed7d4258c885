"""Trace the front of a whole horizon, band by band."""

import dataclasses
import math
import time
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pydispatch._core import StopFlag
from pydispatch.engine.runner import Runner
from pydispatch.engine.schedule.day import WORK_FOR_A_DAY
from pydispatch.engine.settings import Search, Settings, Smoothing, deadline_from, settings_from
from pydispatch.errors import ConvergenceError, InfeasibleError
from pydispatch.instance.problem import Problem
from pydispatch.limits import MAX_BANDS, MAX_RESULT_NUMBERS, check_limit
from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon
from pydispatch.model.options import Options
from pydispatch.model.values import Floats, whole_number
from pydispatch.results.dispatch import Status
from pydispatch.results.front import Bands
from pydispatch.results.schedule import Schedule, ScheduleFront

from .solve import checked_horizon, schedule_for, with_horizon

if TYPE_CHECKING:
    from concurrent.futures import Executor

_WORK_FOR_A_BAND = WORK_FOR_A_DAY / 8
# Totals that are this close, relatively, are equal.
_TIE = 1e-9


class _Band(NamedTuple):
    cap: float
    settings: Settings
    start: Floats | None


def schedule_front(
    case: Case,
    *,
    demand: ArrayLike | Horizon | None = None,
    reserve: ArrayLike | None = None,
    bands: int = 20,
    search: Search = "global",
    smoothing: Smoothing = "arctan",
    gap: float = 1e-4,
    time_limit: float | None = None,
    options: Options | None = None,
    workers: int | None = None,
    executor: "Executor | None" = None,
    progress: bool = False,
) -> ScheduleFront:
    """Find the trade-off between total cost and total emission. Other keywords are as in `solve_schedule`.

    Args:
        bands: how many equal bands the emission range is cut into. Cost is minimised under each band's top.
        time_limit: for the whole front. The two ends are always found; bands left over are ``"failed"``.
        executor: solves the bands, as in `pareto_front`.

    >>> from pydispatch import load_case
    >>> front = schedule_front(load_case("dynamic5_losses"), bands=4, search="local")
    >>> round(front.ideal[1])
    17853
    """
    deadline = deadline_from(time_limit)
    horizon = checked_horizon(case, demand, reserve)
    case.require_emission("a front")
    check_limit(whole_number(bands, "bands"), MAX_BANDS, "bands")
    check_limit(bands * len(horizon) * len(case), MAX_RESULT_NUMBERS, "numbers in one result")
    settings = settings_from(search, smoothing, gap, options, _WORK_FOR_A_BAND)
    case = with_horizon(case, horizon)

    with Runner(case, deadline, workers, executor, progress) as runner:
        cleanest, cheapest = _ends(
            case, settings._replace(work_limit=WORK_FOR_A_DAY), deadline, runner.workers, progress
        )
        if cheapest.emission - cleanest.emission <= _TIE * abs(cleanest.emission):
            return _front([cheapest], np.array([cheapest.emission]))
        edges = np.linspace(cleanest.emission, cheapest.emission, bands + 1)
        # The first cap breaks the clean end's ties by cost. Exactly at the least, it has no finite price.
        tasks = [_Band(edges[0] + _TIE * abs(edges[0]), settings, cleanest.power)]
        tasks += [_Band(cap, settings, None) for cap in edges[1:-1].tolist()]
        found = [
            None if point is None else dataclasses.replace(point, case=case, horizon=horizon)
            for point in runner.map(_solve_band, tasks)
        ]
    if found[0] is None or found[0].cost > cleanest.cost * (1 + math.copysign(_TIE, cleanest.cost)):
        found[0] = _with_bound_of(cheapest, cleanest)
    elif cleanest.status is Status.FEASIBLE:
        found[0] = dataclasses.replace(found[0], status=Status.FEASIBLE)
    return _front([*found, cheapest], edges)


def _ends(
    case: Case, settings: Settings, deadline: float, workers: int, progress: bool
) -> tuple[Schedule, Schedule]:
    """Each end has at most a quarter of the time, so that the bands get some."""
    quarter = (deadline - time.time()) / 4
    cleanest = schedule_for(case, Problem(0.0, 0.0, 1.0), settings, time.time() + quarter, workers, progress)
    return cleanest, schedule_for(case, Problem(0.0), settings, time.time() + quarter, workers, progress)


def _solve_band(case: Case, band: _Band, deadline: float, stop: StopFlag) -> Schedule | None:
    if time.time() >= deadline:
        return None
    problem = Problem(0.0, side_emission=1.0, cap=band.cap)
    try:
        return schedule_for(case, problem, band.settings, deadline, start=band.start, stop=stop)
    except (ConvergenceError, InfeasibleError):
        return None


def _with_bound_of(cheapest: Schedule, cleanest: Schedule) -> Schedule:
    """The clean end, with the only evidence about its cost that there is."""
    bound = min(cheapest.lower_bound, cleanest.cost)
    return dataclasses.replace(
        cleanest,
        status=Status.FEASIBLE,
        lower_bound=bound,
        gap=(cleanest.cost - bound) / (abs(cleanest.cost) or 1.0),
        marginal_price=np.full_like(cleanest.marginal_price, math.nan),
    )


def _front(found: list[Schedule | None], edges: Floats) -> ScheduleFront:
    """``found`` holds the clean end, and then each band's schedule."""
    cost, emission = np.array([(math.nan,) * 2 if s is None else (s.cost, s.emission) for s in found]).T
    kept: list[int] = []
    for place in np.lexsort((cost, emission))[: np.count_nonzero(~np.isnan(cost))].tolist():
        if not kept or cost[place] < cost[kept[-1]] - _TIE * abs(cost[place]):
            if kept and emission[place] - emission[kept[-1]] <= _TIE * abs(emission[place]):
                kept.pop()
            kept.append(place)
    outcome = np.where(np.isnan(cost), "failed", "dominated")
    outcome[kept] = "efficient"
    count = len(edges) - 1
    bands = Bands(
        edges[:-1], edges[1:], np.zeros(count), np.zeros(count, np.int64), cost[1:], emission[1:], outcome[1:]
    )
    return ScheduleFront((point for place in kept if (point := found[place]) is not None), bands)
