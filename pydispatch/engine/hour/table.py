"""Solve a table of problems in chunks.

Rows in a chunk share prices and proofs. Chunks depend on the table alone, so results do not depend
on who solves them.
"""

import math
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pydispatch._core import FIGURE_FIELDS, GRACE, STATUSES, StopFlag
from pydispatch.engine.blas import one_blas_thread
from pydispatch.engine.runner import Runner
from pydispatch.engine.settings import WORK_IN_A_SECOND, Settings, compiled
from pydispatch.instance.instance import Instance
from pydispatch.instance.problem import Problem
from pydispatch.limits import MAX_RESULT_NUMBERS, check_limit
from pydispatch.model.case import Case
from pydispatch.model.values import Flags, Floats

from . import parameters
from .workspaces import solver_for, workspaces_for

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Rows(NamedTuple):
    """The core's answers, one row for each problem."""

    power: Floats
    figures: Floats
    grid: Floats | None = None  # with a network: the flows, the lines' prices and the buses'

    def column(self, field: str) -> Floats:
        return self.figures[:, FIGURE_FIELDS.index(field)]

    def take(self, rows: Any) -> "Rows":
        return Rows(self.power[rows], self.figures[rows], None if self.grid is None else self.grid[rows])

    def put(self, rows: Any, given: "Rows") -> None:
        for whole, part in zip(self, given, strict=True):
            if whole is not None:
                whole[rows] = part


def empty_rows(count: int, case: Case) -> Rows:
    grid = None if case.network is None else np.empty((count, _grid_width(case)))
    return Rows(np.empty((count, len(case))), np.empty((count, len(FIGURE_FIELDS))), grid)


def join_rows(parts: list[Rows]) -> Rows:
    return Rows(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True) if arrays[0] is not None))


def check_result_size(rows: int, case: Case) -> None:
    width = len(case) + len(FIGURE_FIELDS) + _grid_width(case)
    check_limit(rows * width, MAX_RESULT_NUMBERS, "numbers in one result")


def _grid_width(case: Case) -> int:
    return 0 if case.network is None else 2 * len(case.network.line_from) + len(case.network.buses)


def solve_one(
    case: Case,
    problem: Problem,
    settings: Settings,
    deadline: float,
    start: Floats | None = None,
    history: Floats | None = None,
) -> Rows:
    """Solve one problem on this thread. Even after the deadline, it looks for some dispatch."""
    if deadline < math.inf and not _can_begin(case, deadline):
        return _no_rows(len(case), "failed")
    workspaces = workspaces_for(case, problem.demand)
    rows, table, solver = empty_rows(1, case), np.array([problem]), workspaces.borrow(case)
    (power, figures, grid), seconds = rows, deadline - time.time()
    with one_blas_thread(case):
        solver.solve(table, power, figures, compiled(settings), seconds, start, None, history, True, grid)
    workspaces.give_back(solver)
    return rows


def _can_begin(case: Case, deadline: float) -> bool:
    return parameters.WORK_TO_BEGIN * len(case) / WORK_IN_A_SECOND < max(deadline - time.time(), 0) + GRACE


def _no_rows(units: int, status: str) -> Rows:
    figures = [STATUSES.index(status) if field == "status" else math.nan for field in FIGURE_FIELDS]
    rows = Rows(np.full((1, units), math.nan), np.array([figures]))
    rows.column("iterations")[0] = rows.column("nodes")[0] = 0
    return rows


def solve_period(
    instance: Instance,
    period: int,
    running: Flags | None,
    problem: Problem,
    settings: Settings,
    seconds: float,
) -> Rows:
    """One period of an instance, at its own demand and without the network. ``running`` fixes who runs."""
    case, pieces = instance.case, instance.pieces_in(period, running)
    rows = _no_rows(instance.units, "infeasible")
    if not pieces.lacking.any():
        table = np.array([problem._replace(demand=instance.demand[period])])
        solver_for(case, case._curves.fleet_of(pieces)).solve(table, *rows[:2], compiled(settings), seconds)
    return rows


class RowRunner(Runner):
    """Solves tables for one call of a driver."""

    def __init__(
        self,
        case: Case,
        settings: Settings,
        deadline: float,
        workers: int | None = None,
        executor: "Executor | None" = None,
        progress: bool = False,
    ) -> None:
        super().__init__(case, deadline, workers, executor, progress)
        self.settings = settings

    def solve(self, problems: Problem) -> Rows:
        """Solve problems whose fields broadcast to one axis."""
        count, units = np.broadcast(*problems).size, len(self.case)
        check_result_size(count, self.case)
        table = np.empty((count, len(problems)))
        for place, values in enumerate(problems):
            table[:, place] = values
        chunk = max(1, min(8 if count <= 512 else 32, 80_000 // units))
        chunk *= 1 if self.case.network is None else parameters.NETWORK_CHUNKS
        return self._on_executor(table, chunk) if self.is_remote else self._on_threads(table, chunk)

    def _on_threads(self, table: Floats, chunk: int) -> Rows:
        rows = empty_rows(len(table), self.case)
        starts = range(0, len(table), chunk)
        shared = iter(starts)
        self.expect(len(table))
        self.together(lambda: self._drain(table, rows, shared, chunk), len(starts))
        return rows

    def _drain(self, table: Floats, rows: Rows, starts: Iterator[int], chunk: int) -> None:
        workspaces, settings = workspaces_for(self.case), compiled(self.settings)
        solver = workspaces.borrow(self.case)
        for start in starts:
            part = slice(start, start + chunk)
            if (needed := workspaces_for(self.case, table[part, 0])) is not workspaces:
                workspaces.give_back(solver)
                workspaces, solver = needed, needed.borrow(self.case)
            power, figures, grid = rows.take(part)
            seconds = self.deadline - time.time()
            solver.solve(table[part], power, figures, settings, seconds, None, self.stop, None, False, grid)
            if self.stop.is_set():
                break
            self.report(len(table[part]))
        workspaces.give_back(solver)

    def _on_executor(self, table: Floats, chunk: int) -> Rows:
        rows = empty_rows(len(table), self.case)
        block = chunk * (len(table) // (chunk * parameters.MOST_TASKS) + 1)
        parts = [slice(start, start + block) for start in range(0, len(table), block)]
        tasks = [(self.settings, table[part], chunk) for part in parts]

        def keep(place: int, solved: Rows) -> None:
            rows.put(parts[place], solved)

        self.each(_solve_block, tasks, keep, [len(table[part]) for part in parts])
        return rows


def _solve_block(case: Case, task: tuple[Settings, Floats, int], deadline: float, stop: StopFlag) -> Rows:
    settings, table, chunk = task
    with RowRunner(case, settings, deadline, workers=1) as runner:
        return runner._on_threads(np.array(table, order="C"), chunk)
