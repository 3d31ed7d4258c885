"""For one day, which of the sweep, the method, the prices, the beams and the tree runs when."""

import math
from typing import NamedTuple

import numpy as np

from pydispatch._core import StopFlag
from pydispatch.engine.runner import Runner
from pydispatch.engine.settings import WORK_FOR_ONE_ROW, Settings
from pydispatch.instance.problem import Problem
from pydispatch.model.values import Floats
from pydispatch.results.dispatch import Status

from .day import WORK_FOR_A_DAY, Day
from .descent import Method, even_shares
from .draws import Draws
from .exact_hours import tighten
from .hours import sweep
from .job import Job
from .pricing import Relaxation, relax
from .tree import Tree

__all__ = ["WORK_FOR_A_DAY", "Answer", "solve_day"]

# For each period, until it is known that nothing ties the periods.
_WORK_FOR_A_GLANCE = 2e4


class Answer(NamedTuple):
    """``power`` is ``None`` if the status is infeasible or failed. ``marginal_price`` is for one MWh."""

    status: Status
    power: Floats | None
    value: float
    lower_bound: float
    gap: float
    marginal_price: Floats
    emission_price: float
    iterations: int
    nodes: int


def solve_day(
    day: Day,
    problem: Problem,
    settings: Settings,
    deadline: float,
    start: Floats | None = None,
    workers: int | None = 1,
    progress: bool = False,
    stop: StopFlag | None = None,
) -> Answer:
    """Solve ``problem``, whose weights and cap are of the totals. Its demand and its floor are not read."""
    with Runner(day.case, deadline, workers, progress=progress, unit="step") as runner:
        job = Job(day, problem, settings, runner, stop or runner.stop)
        first = None if start is None else np.array(start, dtype=np.float64, order="C")
        if job.periods.is_empty:
            job.prove(math.inf)
        elif settings.local:
            _search_locally(job, first)
        else:
            _search_globally(job, first)
        return _answer(job)


def _search_locally(job: Job, start: Floats | None) -> None:
    """Where the method alone finds nothing, as zones can cause, the global search supplies a start."""
    method = Method(job)
    if start is None:
        method.descend(even_shares(job))
    else:
        job.offer(start)
        method.descend(start, job.usual_prices())
    if job.power is None:
        _search_from(job, method, relax(job, even_shares(job)))


def _search_globally(job: Job, start: Floats | None) -> None:
    if start is not None:
        job.offer(start)
    if _periods_stand_alone(job) or job.is_closed:
        return
    method, smooth = Method(job), not job.has_valves
    if smooth and len(job.case._curves.allowed.table) == job.units:
        method.descend(even_shares(job))
        if job.is_closed:
            return
    root = relax(job, even_shares(job) if job.power is None else job.power)
    if smooth and not job.is_closed:
        method.descend(root.mean, root.prices)
    if root.prices[-1] > 0 and job.goes_on():
        sweep(job, _WORK_FOR_A_GLANCE, root.prices[-1])
    _search_from(job, method, root)


def _search_from(job: Job, method: Method, root: Relaxation) -> None:
    """Branching closes a small day far sooner than exact hours do. On others, it goes on only if asked to."""
    draws = _first_schedule(job, method, root)
    if draws is None:
        return
    root.sharpen()
    draws.improve()
    tree = Tree(job, root, method)
    tree.sprint()
    tighten(job, root)
    if job.settings.options.work_limit is not None:
        tree.grow(job.work_limit)


def _periods_stand_alone(job: Job) -> bool:
    """Sweep the periods. Where the result is a schedule, all the work goes into proving each."""
    if not sweep(job, _WORK_FOR_A_GLANCE):
        return False
    limit = job.settings.options.work_limit
    return job.is_closed or sweep(job, WORK_FOR_ONE_ROW if limit is None else limit / job.count)


def _first_schedule(job: Job, method: Method, root: Relaxation) -> Draws | None:
    """Look for some schedule, even after the deadline. Returns the draws, unless the job is done."""
    if job.is_closed:
        return None
    job.insists = True
    draws = Draws(job, root, method)
    draws.first()
    if job.power is None:
        method.descend(root.mean)
    if job.power is None and job.has_cap:
        _start_from_least_side(job, method, root)
    job.insists = False
    return draws


def _start_from_least_side(job: Job, method: Method, root: Relaxation) -> None:
    """The schedule that is furthest under the cap shows whether any is."""
    problem, hours = job.problem, job.day.hours
    extreme = Problem(0.0, problem.side_cost / hours, problem.side_emission / hours)
    least = Job(job.day, extreme, job.settings._replace(local=False), job.runner, job.stop)
    least.work_limit = job.work_limit / 2
    _search_globally(least, None)
    job.spend(least.work)
    if least.bound > problem.cap:
        job.prove(math.inf)
    elif least.power is not None:
        job.offer(least.power)
        method.descend(least.power, root.prices)


def _answer(job: Job) -> Answer:
    if job.power is None:
        status = Status.INFEASIBLE if job.is_closed else Status.FAILED
    elif job.settings.local:
        status = Status.LOCAL if job.is_minimum else Status.FEASIBLE
    else:
        status = Status.OPTIMAL if job.gap <= job.settings.gap else Status.FEASIBLE
    problem, side_price = job.problem, 0.0
    if job.power is not None and problem.side_emission and problem.cost_weight:
        binds = job.measure(job.power).excess > -1e-7 * job.side_size
        side_price = float(job.prices[-1]) * job.day.hours / problem.cost_weight if binds else 0.0
    return Answer(
        status,
        job.power,
        job.value,
        min(job.bound, job.value),
        job.gap,
        job.prices[: job.count] / job.day.hours,
        side_price,
        job.iterations,
        job.nodes,
    )
