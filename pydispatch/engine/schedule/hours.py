"""Solve each period alone. That bounds the day, and solves it where nothing ties the periods."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pydispatch._core import STATUSES, Solver
from pydispatch.engine.hour.table import Rows, empty_rows
from pydispatch.engine.hour.workspaces import solver_for, workspaces_for
from pydispatch.engine.settings import compiled
from pydispatch.instance.problem import Problem
from pydispatch.model.case import Case
from pydispatch.model.pieces import Pieces
from pydispatch.model.values import Floats, Indices

from .day import HIGH, LOW, RUNNING
from .job import Job


def sweep(job: Job, work_limit: float, side_price: float = 0.0) -> bool:
    """Solve the periods within their narrowed limits, with the cap priced, and give the job what that shows.

    Returns whether their dispatches are a feasible schedule as they stand.
    """
    problem, settings = job.problem, job.settings
    table = np.empty((job.count, len(problem)))
    table[:] = Problem(
        0.0,
        problem.cost_weight + side_price * problem.side_cost,
        problem.emission_weight + side_price * problem.side_emission,
    )
    table[:, 0] = job.day.demand
    own_settings = compiled(settings._replace(local=False, gap=settings.gap / 2, work_limit=work_limit))
    rows, chunks = empty_rows(job.count, job.case), list(_chunks(job))

    def solve(place: int) -> None:
        periods = chunks[place]
        part, own = empty_rows(len(periods), job.case), _solver_within(job.case, job.slots[periods[0]])
        solver = own or workspaces_for(job.case, job.day.demand).borrow(job.case)
        solver.solve(table[periods], part.power, part.figures, own_settings, job.seconds, None, job.stop)
        rows.power[periods], rows.figures[periods] = part.power, part.figures
        if own is None:
            workspaces_for(job.case, job.day.demand).give_back(solver)

    job.spread(solve, len(chunks))
    return _learn(job, rows, side_price)


def _learn(job: Job, rows: Rows, side_price: float) -> bool:
    job.nodes += int(rows.column("nodes").sum())
    if (rows.column("status") == STATUSES.index("infeasible")).any():
        job.prove(math.inf)
    if np.isnan(rows.power).any():
        return False
    terms = [*rows.column("lower_bound").tolist(), -side_price * job.problem.cap if side_price else 0.0]
    job.prove(math.fsum(terms) - 4 * math.ulp(math.fsum(map(abs, terms))))
    power = rows.power.copy()
    prices = np.concatenate((rows.column("marginal_price"), np.zeros(job.count), [side_price]))
    found = job.offer(power, prices if side_price == 0 else None)
    return found.is_feasible and np.allclose(power, rows.power, rtol=1e-12, atol=0)


def _chunks(job: Job) -> Iterator[Indices]:
    """Periods with the same limits, by rising demand, so that each starts from its neighbour's prices."""
    limits = job.slots[..., [LOW, HIGH, RUNNING]]
    groups = defaultdict(list)
    for period in np.argsort(job.day.demand, kind="stable").tolist():
        groups[limits[period].tobytes()].append(period)
    size = max(1, min(12 if job.count <= 512 else 32, 20_000 // job.units))
    for periods in groups.values():
        for start in range(0, len(periods), size):
            yield np.array(periods[start : start + size])


def _solver_within(case: Case, slots: Floats) -> Solver | None:
    """A workspace for one period's limits, or ``None`` if they are the case's own."""
    allowed = case._curves.allowed
    table, units = allowed.table.copy(), allowed.units
    table[:, 0], table[:, 1] = (
        np.maximum(table[:, 0], slots[units, LOW]),
        np.minimum(table[:, 1], slots[units, HIGH]),
    )
    off = slots[:, RUNNING] == 0
    if not off.any() and np.array_equal(table, allowed.table):
        return None
    kept = (table[:, 0] <= table[:, 1]) & ~off[units]
    kept[allowed.first[:-1][off]], table[off[units]] = True, 0
    first = np.concatenate(([0], np.cumsum(np.bincount(units[kept], minlength=len(case))))).astype(np.intp)
    return solver_for(case, case._curves.fleet_of(Pieces(table[kept], first)))
