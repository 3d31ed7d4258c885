"""Trace the front by progressive bounded constraints (RCP), or by one of its two rivals."""

import math
import time
from typing import TYPE_CHECKING, Literal

import numpy as np

from pydispatch._core import STATUSES
from pydispatch.engine.hour.table import RowRunner, Rows, check_result_size, join_rows
from pydispatch.engine.settings import WORK_FOR_ONE_ROW, Search, Smoothing, deadline_from, settings_from
from pydispatch.instance.problem import Problem
from pydispatch.limits import memory_for
from pydispatch.model.case import Case
from pydispatch.model.options import Options
from pydispatch.model.values import Floats, choice
from pydispatch.results.front import Front
from pydispatch.solvers.arguments import check_hour

from .continuation import carry_minima
from .ends import find_ends
from .survey import Cuts, Points, Survey, check_front, equal_bands

if TYPE_CHECKING:
    from concurrent.futures import Executor

Strategy = Literal["rcp", "epsilon", "weighted"]

_MOST_REFINEMENTS = 8
_NO_BANDS = Cuts(*np.empty((3, 0)))
# Costs or emissions closer than this, relatively, are the same.
_SAME = 1e-11
# No stretch narrower than this share of the emission range is cut again.
_NARROWEST_CUT = 1e-7


def pareto_front(
    case: Case,
    *,
    bands: int = 100,
    strategy: Strategy = "rcp",
    refine: bool = True,
    search: Search = "global",
    smoothing: Smoothing = "arctan",
    gap: float = 1e-6,
    time_limit: float | None = None,
    options: Options | None = None,
    workers: int | None = None,
    executor: "Executor | None" = None,
    progress: bool = False,
) -> Front:
    """Find the trade-off between cost and emission. Other keywords are as in `solve` and `solve_many`.

    Args:
        bands: how many equal bands the emission range is cut into, or how many steps the weight takes.
        strategy: ``"rcp"`` minimises cost within each band; ``"epsilon"`` under each band's top;
            ``"weighted"`` minimises weighted sums, with cost and emission scaled to their ranges.
        refine: with ``"rcp"``, cut again wherever neighbours are more than a band apart on either axis.
        time_limit: for the whole front. The two ends are sought past it; bands left over are ``"failed"``.

    >>> from pydispatch import load_case
    >>> front = pareto_front(load_case("santos3"), bands=20)
    >>> [round(value, 2) for value in front.ideal]
    [8234.07, 2173.32]
    """
    deadline = deadline_from(time_limit)
    check_hour(case)
    check_front(case, bands)
    check_result_size(bands, case)
    choice(strategy, "strategy", ("rcp", "epsilon", "weighted"))
    settings = settings_from(search, smoothing, gap, options, WORK_FOR_ONE_ROW)

    with (
        memory_for(lambda: f"a front of {len(case):,} units"),
        RowRunner(case, settings, deadline, workers, executor, progress) as runner,
    ):
        solved = [find_ends(case, settings, deadline)]
        survey = Survey(_points(solved[0]), _SAME)
        cuts = _first_bands(survey, bands, strategy)
        for left in reversed(range(1 + _MOST_REFINEMENTS * (strategy == "rcp" and refine))):
            if len(cuts.low) == 0:
                break
            problems = _problems(case, cuts, strategy, settings.local)
            solved.append(runner.solve(problems))
            if settings.local and strategy == "rcp" and len(solved) == 2:
                carry_minima(case, problems, solved[-1], settings, deadline)
            survey.add(cuts, _points(solved[-1]))
            cuts = _refined_bands(survey, bands) if left and time.time() < deadline else _NO_BANDS
        power, figures, grid = join_rows(solved).take(survey.efficient)
    outcomes = survey.bands()
    return Front(case, power, figures, outcomes, survey.gaps(outcomes), grid)


def _points(rows: Rows) -> Points:
    status = np.array(STATUSES)[rows.column("status").astype(np.intp)]
    return Points(rows.column("cost"), rows.column("emission"), status)


def _first_bands(survey: Survey, bands: int, strategy: Strategy) -> Cuts:
    if len(survey.cost) == 1:
        return _NO_BANDS
    if strategy != "weighted":
        return equal_bands(survey.emission[0], survey.emission[-1], bands)
    share = np.linspace(0, 1, bands + 1)[:-1]
    for_emission, for_cost = share / np.ptp(survey.emission), (1 - share) / np.ptp(survey.cost)
    return Cuts(np.full(bands, -np.inf), np.full(bands, np.inf), for_emission / (for_emission + for_cost))


def _refined_bands(survey: Survey, bands: int) -> Cuts:
    """Cut the unexplored stretch between neighbours into parts of about one band, on the longer axis."""
    cost, emission = survey.cost, survey.emission
    if len(cost) == 1:
        return _NO_BANDS
    start = survey.explored()
    width = emission[1:] - start
    share = width / np.ptp(emission)
    distance = bands * np.maximum(share, -np.diff(cost) / np.ptp(cost))
    # A stretch's top part ends at a known point, so it needs no solve.
    new = np.where(share > _NARROWEST_CUT, np.ceil(distance - 1e-3).clip(1) - 1, 0).astype(np.intp)
    stretch = np.repeat(np.arange(len(new)), new)[::-1]
    place = np.arange(len(stretch))[::-1] - (np.cumsum(new) - new)[stretch]
    step = width[stretch] / (new[stretch] + 1)
    low: Floats = start[stretch] + place * step
    return Cuts(low, low + step, np.zeros(len(low)))


def _problems(case: Case, cuts: Cuts, strategy: Strategy, local: bool) -> Problem:
    """The global search drops a band's floor: an optimum below it proves that the band can be skipped."""
    if strategy == "weighted":
        return Problem(case.demand, 1 - cuts.weight, cuts.weight)
    floor = cuts.low if local and strategy == "rcp" else -math.inf
    return Problem(case.demand, side_emission=1.0, floor=floor, cap=cuts.high)
