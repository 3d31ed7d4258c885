"""Solve each period alone. That bounds the day, and solves it where nothing ties the periods."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pydispatch._core import STATUSES, Solver
from pydispatch.engine.hour.table import Rows, empty_rows
from pydispatch.engine.hour.workspaces import solver_for
from pydispatch.engine.settings import compiled
from pydispatch.instance.problem import Problem
from pydispatch.model.values import Indices

from .compiled import HIGH, LOW, RUNNING, CompiledInstance


def solve_single_periods(day: CompiledInstance, work_limit: float, cap_price: float = 0.0) -> bool:
    """Within their narrowed limits, and with the cap priced. Returns whether they make a schedule."""
    instance, problem, incumbent = day.instance, day.problem, day.incumbent
    case, hours = instance.case, instance.hours
    table = np.empty((day.count, len(problem)))
    table[:] = Problem(
        0.0,
        hours * problem.cost_weight + cap_price * hours * problem.side_cost,
        hours * problem.emission_weight + cap_price * hours * problem.side_emission,
    )
    table[:, 0] = instance.demand
    settings = incumbent.settings
    settings = settings._replace(local=False, gap=settings.gap / 2, work_limit=work_limit)
    rows, idle = empty_rows(day.count, case), list[Solver]()
    chunks = list(_chunks(day)) if incumbent.seconds > 0 else []
    rows.power[:] = rows.figures[:] = math.nan

    def solve(place: int) -> None:
        if incumbent.seconds <= 0:
            return
        periods = chunks[place]
        part, limits = empty_rows(len(periods), case), day.limits[periods[0]]
        pieces = instance.pieces.within(
            np.where(limits[:, RUNNING], limits[:, LOW], math.inf), limits[:, HIGH]
        )
        try:
            solver = (idle if pieces is instance.pieces else []).pop()
        except IndexError:
            solver = solver_for(case, case._curves.fleet_of(pieces.filled()))
        solver.solve(table[periods], *part[:2], compiled(settings), incumbent.seconds, None, incumbent.stop)
        rows.put(periods, part)
        if pieces is instance.pieces:
            idle.append(solver)

    incumbent.runner.spread(solve, len(chunks))
    is_schedule = _report(day, rows, cap_price)
    if day.power is None and day.is_hurried:
        day.offer_repaired(rows.power)
    return is_schedule


def _report(day: CompiledInstance, rows: Rows, cap_price: float) -> bool:
    if (rows.column("status") == STATUSES.index("infeasible")).any() and day.power is None:
        day.prove(math.inf)
    if np.isnan(rows.power).any():
        return False
    terms = [*rows.column("lower_bound").tolist(), day.offset, -cap_price * day.cap if cap_price else 0.0]
    day.prove(math.fsum(terms) - 4 * math.ulp(math.fsum(map(abs, terms))))
    power = rows.power.copy()
    multipliers = np.concatenate((rows.column("marginal_price"), np.zeros(day.count + 1)))
    found = day.offer(power, None if cap_price else multipliers)
    return found.is_feasible and np.allclose(power, rows.power, rtol=1e-12, atol=0)


def _chunks(day: CompiledInstance) -> Iterator[Indices]:
    """Periods with the same limits, by rising demand, so that each starts from its neighbour's prices."""
    limits = day.limits[..., [LOW, HIGH, RUNNING]]
    groups = defaultdict(list)
    for period in np.argsort(day.instance.demand, kind="stable").tolist():
        groups[limits[period].tobytes()].append(period)
    size = max(1, min(12 if day.count <= 512 else 32, 20_000 // day.units))
    for periods in groups.values():
        for start in range(0, len(periods), size):
            yield np.array(periods[start : start + size])
