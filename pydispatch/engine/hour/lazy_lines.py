"""Solve a table of problems over a network, with the lines as lazy constraints.

A bound without some lines is still a bound, and a dispatch is kept only once it holds every line.
"""

import time
from contextlib import suppress

import numpy as np

from pydispatch._core import FIGURE_FIELDS, GRACE, STATUSES, LowRankSystem, Solver, SolverSettings, StopFlag
from pydispatch.instance.grid import OVERLOAD, LinearRows, grid_of
from pydispatch.model.case import Case
from pydispatch.model.pieces import Pieces
from pydispatch.model.values import Floats, Indices

from . import parameters
from .loop_flows import remove_loop_flows

_FULL, _SAME_PRICE = 1e-6, 1e-8
_COST, _LOSS, _PRICE, _STATUS = map(FIGURE_FIELDS.index, ("cost", "loss", "marginal_price", "status"))
_WORK = [FIGURE_FIELDS.index("iterations"), FIGURE_FIELDS.index("nodes")]
_OPTIMAL, _FEASIBLE, _INFEASIBLE, _FAILED = map(
    STATUSES.index, ("optimal", "feasible", "infeasible", "failed")
)


class NetworkSolver:
    """Stands in for the core's `Solver`. Each table starts without lines, so it depends on no other."""

    def __init__(self, case: Case, pieces: Pieces) -> None:
        self.pieces, self.grid = pieces, grid_of(case)

    def solve(
        self,
        problems: Floats,
        power: Floats,
        figures: Floats,
        settings: SolverSettings,
        seconds: float,
        start: Floats | None = None,
        flag: StopFlag | None = None,
        history: Floats | None = None,
        always_try: bool = False,
        prices: Floats | None = None,
    ) -> None:
        """As in the core, but that ``prices`` gets the flows, the lines' prices and the buses'."""
        assert prices is not None
        rounds = _Rounds(self, problems, figures, prices, time.time() + seconds, flag, history, always_try)
        first = None if start is None else np.append(start, np.zeros(len(self.grid.ties)))
        if (without_search := settings.without_search()) is not settings:
            # Searches that stop at their first dispatch find most of the lines that matter.
            rounds.solve(np.unique([0, len(problems) - 1]), without_search, first)
            if len(problems) == 1 and figures[0, _STATUS] == _FEASIBLE:
                first = rounds.variables[0].copy()
        rounds.solve(np.flatnonzero(~np.isin(figures[:, _STATUS], (_OPTIMAL, _INFEASIBLE))), settings, first)
        power[:] = rounds.variables[:, : self.grid.units]
        rounds.price_ties()


class _Rounds:
    """The lines that one table has needed so far, and its answers that hold all lines."""

    def __init__(
        self,
        owner: NetworkSolver,
        problems: Floats,
        figures: Floats,
        results: Floats,
        deadline: float,
        flag: StopFlag | None,
        history: Floats | None,
        always_try: bool,
    ) -> None:
        self.pieces, self.grid = owner.pieces, owner.grid
        self.problems, self.figures = problems, figures
        self.deadline, self.flag, self.history, self.always_try = deadline, flag, history, always_try
        # A table that begins late has a little time of its own, which is enough for a small network.
        self._end = max(deadline + GRACE, time.time() + GRACE / 4) if always_try else deadline
        count = len(self.grid.cap)
        self.flow, self.line_price, self.bus_price = np.split(results, [count, 2 * count], axis=1)
        self.variables = np.full((len(problems), self.grid.units + len(self.grid.ties)), np.nan)
        results[:], figures[:] = np.nan, np.nan
        figures[:, _WORK], figures[:, _STATUS] = 0, _FAILED
        self.lines, self.rows = np.empty(0, np.intp), self.grid.balances
        self._drops = np.zeros(count, np.int8)
        self._solver: Solver | None = None
        self._home: Floats | None = None
        self._refined = False

    def solve(self, pending: Indices, settings: SolverSettings, start: Floats | None) -> None:
        """Solve these problems, and again with more lines those that overload some."""
        while len(pending) and time.time() < self._end:
            variables, figures, prices = self._solve_once(pending, settings, start)
            found = ~np.isnan(figures[:, _COST])
            self._give_up(pending[~found], figures[~found])
            pending, variables = pending[found], variables[found]
            figures, prices = figures[found], prices[found]
            if not len(pending):
                return
            flows = self.grid.flows(variables.T, self.problems[pending, 0])
            overloads = self.grid.overloads(flows)
            fits = (overloads <= OVERLOAD).all(axis=0)
            if fits.any():
                self._keep(pending[fits], variables[fits], figures[fits], prices[fits], flows[:, fits])
            pending, self._home = pending[~fits], self._home_near(variables[fits.argmin()])
            with suppress(TimeoutError):
                if len(pending) and not self._add_lines(overloads[:, ~fits].max(axis=1)):
                    return

    def _home_near(self, variables: Floats) -> Floats:
        """Of equally cheap dispatches, the core prefers those near its home, which keeps rounds few.

        But where units of one price chiefly trade with each other, that overloads lines for nothing.
        """
        outputs = variables[: self.grid.units]
        is_trading = not len(self.lines) and np.abs(outputs).sum() > parameters.MUCH_TRADE * abs(
            outputs.sum()
        )
        return np.zeros(len(variables)) if is_trading else variables

    def _solve_once(
        self, pending: Indices, settings: SolverSettings, start: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        size, rows = self.variables.shape[1], 2 + len(self.rows.slopes)
        if self._solver is None:
            self._solver = Solver(
                self.grid.fleet(self.pieces, self.rows, self._home), LowRankSystem(size, rows)
            )
        variables, figures, prices = (
            np.empty((len(pending), width)) for width in (size, len(FIGURE_FIELDS), rows)
        )
        seconds = self.deadline - time.time()
        self._solver.solve(
            self.problems[pending], variables, figures, settings, seconds, start, self.flag, self.history,
            self.always_try, prices,
        )  # fmt: skip
        # A history is that of the last round, so the iterations are too.
        figures[:, _WORK[1]] += self.figures[pending, _WORK[1]]
        self.figures[pending[:, None], _WORK] = figures[:, _WORK]
        return variables, figures, prices

    def _give_up(self, rows: Indices, figures: Floats) -> None:
        """An earlier dispatch that held every line stays."""
        lacking = np.isnan(self.figures[rows, _COST])
        self.figures[rows[lacking]] = figures[lacking]

    def _add_lines(self, overloads: Floats) -> bool:
        """Returns whether the rows changed. If only held lines are overloaded, their PTDFs are refined."""
        idle = (overloads[self.lines] < -parameters.IDLE) & (self._drops[self.lines] < parameters.MOST_DROPS)
        overloads[self.lines] = overloads[self.grid.ties] = -np.inf
        if not (broken := int((overloads > OVERLOAD).sum())):
            was_refined, self._refined, self._solver = self._refined, True, None
            self.rows = self.grid.balances.plus(self.grid.line_rows(self.lines, self._end, True))
            return not was_refined
        count = max(parameters.FEWEST_ADDED, min(broken, len(self.lines) // 2))
        # Closed lines in a loop give dependent equalities, whose multipliers are unbounded. So few are added
        # at a time, and only if overloaded, which one that depends on those already held is not.
        closed = self.grid.floor == self.grid.cap
        wanted = np.flatnonzero(overloads > np.where(closed, OVERLOAD, -parameters.NEARLY_FULL))
        worst = wanted[np.argsort(-overloads[wanted], kind="stable")[:count]]
        worst = worst[closed[worst] * closed[worst].cumsum() <= 1 + closed[self.lines].sum() // 4]
        if len(self.lines) > parameters.MANY_LINES:
            self._drops[self.lines[idle]] += 1
            kept = np.append(np.ones(len(self.grid.balanced_areas), bool), ~idle)
            self.lines, self.rows = self.lines[~idle], LinearRows(*(array[kept] for array in self.rows))
        self.grid.check_size(len(self.lines) + len(worst))
        self.rows = self.rows.plus(self.grid.line_rows(worst, self._end, self._refined))
        self.lines, self._solver = np.append(self.lines, worst), None
        return True

    def _keep(self, rows: Indices, variables: Floats, figures: Floats, prices: Floats, flows: Floats) -> None:
        grid, areas = self.grid, len(self.grid.balanced_areas)
        # Where no row has a price, the core's own price of one more MW also allows for kinks and limits.
        is_uniform = ~prices[:, 2:].any(axis=1) & (areas == 0)
        lines = np.zeros(flows.shape)
        lines[self.lines] = prices[:, 2 + areas :].T
        buses = grid.bus_prices(
            np.where(is_uniform, figures[:, _PRICE], prices[:, 0]), prices[:, 2 : 2 + areas].T, lines
        )
        if grid.load_share.any():
            figures[~is_uniform, _PRICE] = np.nansum(grid.load_share[:, None] * buses[:, ~is_uniform], axis=0)
        figures[:, _LOSS] = 0
        self.variables[rows], self.figures[rows] = variables, figures
        self.flow[rows], self.line_price[rows], self.bus_price[rows] = flows.T, np.abs(lines).T, buses.T

    def price_ties(self) -> None:
        """Remove loop flows. A tie that is then full is priced at the difference of its ends' LMPs."""
        grid, ties = self.grid, self.grid.ties
        solved = np.flatnonzero(~np.isnan(self.figures[:, _COST]))
        if not (len(ties) and len(solved)):
            return
        flows, buses = self.flow[solved], self.bus_price[solved]
        remove_loop_flows(grid, flows.T, max(self._end, self.deadline + GRACE))
        start, end = buses[:, grid.tie_ends[0]], buses[:, grid.tie_ends[1]]
        self.line_price[solved] *= grid.overloads(flows.T).T >= -_FULL
        room = np.where(end > start, grid.cap[ties] - flows[:, ties], flows[:, ties] - grid.floor[ties])
        is_priced = (room <= _FULL * grid.size[ties]) & (np.abs(end - start) > _SAME_PRICE * np.abs(end))
        self.flow[solved], self.line_price[solved[:, None], ties] = flows, np.abs(end - start) * is_priced
