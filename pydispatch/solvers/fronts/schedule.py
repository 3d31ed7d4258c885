"""Trace the front of a whole horizon, band by band."""

import dataclasses
import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pydispatch._core import StopFlag
from pydispatch.engine.runner import Runner
from pydispatch.engine.settings import Search, Settings, Smoothing, deadline_from, settings_from
from pydispatch.errors import ConvergenceError, InfeasibleError
from pydispatch.instance.instance import instance_of
from pydispatch.instance.marginal_costs import marginal_costs
from pydispatch.instance.problem import Problem
from pydispatch.limits import MAX_RESULT_NUMBERS, check_limit
from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon
from pydispatch.model.options import Options
from pydispatch.model.values import Floats, read_only
from pydispatch.results.dispatch import Status
from pydispatch.results.schedule import Schedule, ScheduleFront
from pydispatch.solvers.engines import engine_for
from pydispatch.solvers.solve_schedule import schedule_for, with_horizon

from .survey import Points, Survey, check_front, equal_bands

if TYPE_CHECKING:
    from concurrent.futures import Executor

_BAND_SHARE = 1 / 8
# Totals that are this close, relatively, are equal.
_SAME = 1e-9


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
        time_limit: for the whole front. The two ends are sought past it; bands left over are ``"failed"``.
        executor: solves the bands, as in `pareto_front`.

    >>> from pydispatch import load_case
    >>> front = schedule_front(load_case("dynamic5_losses"), bands=4, search="local")
    >>> round(front.ideal[1])
    17853
    """
    deadline = deadline_from(time_limit)
    case = with_horizon(case, demand, reserve)
    check_front(case, bands)
    check_limit(bands * len(case.horizon or ()) * len(case), MAX_RESULT_NUMBERS, "numbers in one result")
    settings = settings_from(search, smoothing, gap, options, math.nan)

    with Runner(case, deadline, workers, executor, progress) as runner:
        cleanest, cheapest = _ends(case, settings, deadline, runner.workers, progress)
        if cheapest.emission - cleanest.emission <= _SAME * abs(cleanest.emission):
            return ScheduleFront([cheapest], Survey(_points([cheapest]), _SAME).bands())
        cuts = equal_bands(cleanest.emission, cheapest.emission, bands)
        settings = _for_bands(case, settings)
        # The first cap breaks the clean end's ties by cost. Exactly at the least, it has no finite price.
        tasks = [_Band(cleanest.emission + _SAME * abs(cleanest.emission), settings, cleanest.power)]
        tasks += [_Band(cap, settings, None) for cap in cuts.high[:0:-1].tolist()]
        tied, *inner = (
            point and dataclasses.replace(point, case=case, horizon=cheapest.horizon)
            for point in runner.map(_solve_band, tasks)
        )
    found = [_clean_end(cleanest, tied, cheapest), cheapest, cheapest, *inner[::-1]]
    survey = Survey(_points(found[:2]), _SAME)
    survey.add(cuts, _points(found[2:]))
    return ScheduleFront(filter(None, (found[place] for place in survey.efficient)), survey.bands())


def _for_bands(case: Case, settings: Settings) -> Settings:
    """The work limit is that of an end. A band gets a share, and more where a cap makes its engine slower."""
    engine, instance = engine_for(case, settings), instance_of(case, case.horizon)
    end, capped = (engine.default_work(instance, Problem(0.0, cap=cap)) for cap in (math.inf, 0.0))
    work = end if math.isnan(settings.work_limit) else settings.work_limit
    return settings._replace(work_limit=work, share=_BAND_SHARE * capped / end)


def _points(found: Sequence[Schedule | None]) -> Points:
    figures = [
        (math.nan, math.nan, "failed") if s is None else (s.cost, s.emission, str(s.status)) for s in found
    ]
    return Points(*map(np.array, zip(*figures, strict=True)))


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


def _clean_end(cleanest: Schedule, tied: Schedule | None, cheapest: Schedule) -> Schedule:
    """``tied`` is the cheapest at the least emission. Without it, only the cheap end bounds the cost."""
    if tied is not None and tied.cost <= cleanest.cost + _SAME * abs(cleanest.cost):
        return (
            dataclasses.replace(tied, status=Status.FEASIBLE) if cleanest.status is Status.FEASIBLE else tied
        )
    bound, instance = min(cheapest.lower_bound, cleanest.cost), instance_of(cleanest.case, cleanest.horizon)
    return dataclasses.replace(
        cleanest,
        status=Status.FEASIBLE,
        lower_bound=bound,
        gap=(cleanest.cost - bound) / (abs(cleanest.cost) or 1.0),
        marginal_price=read_only(marginal_costs(instance, Problem(0.0), cleanest.power, cleanest.running)),
    )
