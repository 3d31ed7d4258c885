"""Trace the front by progressive bounded constraints (RCP), or by one of its two rivals."""

import math
import time
from typing import TYPE_CHECKING, Literal

import numpy as np

from pydispatch.engine.hour.table import RowRunner, check_result_size
from pydispatch.engine.settings import WORK_FOR_ONE_ROW, Search, Smoothing, deadline_from, settings_from
from pydispatch.instance.problem import Problem
from pydispatch.limits import MAX_BANDS, check_limit
from pydispatch.model.case import Case
from pydispatch.model.options import Options
from pydispatch.model.values import Floats, choice, whole_number
from pydispatch.results.front import Front
from pydispatch.solvers.arguments import check_hour

from .continuation import carry_minima
from .ends import find_ends
from .survey import Cuts, Survey

if TYPE_CHECKING:
    from concurrent.futures import Executor

Strategy = Literal["rcp", "epsilon", "weighted"]

_MOST_REFINEMENTS = 8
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
        time_limit: for the whole front. The two ends are always found; bands left over are ``"failed"``.

    >>> from pydispatch import load_case
    >>> front = pareto_front(load_case("santos3"), bands=20)
    >>> [round(value, 2) for value in front.ideal]
    [8234.07, 2173.32]
    """
    deadline = deadline_from(time_limit)
    check_hour(case)
    case.require_emission("a front")
    check_limit(whole_number(bands, "bands"), MAX_BANDS, "bands")
    check_result_size(bands, case)
    choice(strategy, "strategy", ("rcp", "epsilon", "weighted"))
    settings = settings_from(search, smoothing, gap, options, WORK_FOR_ONE_ROW)

    with RowRunner(case, settings, deadline, workers, executor, progress) as runner:
        survey = Survey(find_ends(case, settings, deadline))
        if len(survey.cost) == 1:
            return survey.front(case)
        cuts = _weights(survey, bands) if strategy == "weighted" else _equal_bands(survey, bands)
        problems = _problems(case, cuts, strategy, settings.local)
        rows = runner.solve(problems)
        if settings.local and strategy == "rcp":
            carry_minima(case, problems, rows, settings, deadline)
        survey.add(cuts, rows)
        for _ in range(_MOST_REFINEMENTS if strategy == "rcp" and refine else 0):
            cuts = _refined_bands(survey, bands)
            if len(cuts.low) == 0 or time.time() >= deadline:
                break
            survey.add(cuts, runner.solve(_problems(case, cuts, strategy, settings.local)))
    return survey.front(case)


def _equal_bands(survey: Survey, bands: int) -> Cuts:
    """From the top down, so that a band's proof can skip those beneath it."""
    edges = np.linspace(survey.emission[-1], survey.emission[0], bands + 1)
    return Cuts(edges[1:], edges[:-1], np.zeros(bands))


def _weights(survey: Survey, bands: int) -> Cuts:
    share = np.linspace(0, 1, bands + 1)[:-1]
    for_emission, for_cost = share / np.ptp(survey.emission), (1 - share) / np.ptp(survey.cost)
    return Cuts(np.full(bands, -np.inf), np.full(bands, np.inf), for_emission / (for_emission + for_cost))


def _refined_bands(survey: Survey, bands: int) -> Cuts:
    """Cut the unexplored stretch between neighbours into parts of about one band, on the longer axis."""
    cost, emission = survey.cost, survey.emission
    if len(cost) == 1:
        return Cuts(*np.empty((3, 0)))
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
