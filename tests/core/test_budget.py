"""The grace period for a first answer. A deadline far in the past makes these independent of the clock."""

import numpy as np
import pytest

from pydispatch import Case, Network, load_case
from pydispatch._core import FIGURE_FIELDS, STATUSES, LowRankSystem, Solver
from pydispatch.engine import settings
from pydispatch.engine.hour.table import solve_one
from pydispatch.engine.hour.workspaces import workspaces_for
from pydispatch.instance.grid import grid_of
from pydispatch.instance.problem import Problem


def test_a_small_problem_is_answered_however_late():
    case = load_case("santos40")
    rows = solve_one(case, Problem(case.demand), settings.Settings(), deadline=0.0)
    assert rows.power.sum() == pytest.approx(case.demand)


@pytest.mark.parametrize(("seconds", "status"), [(np.inf, "optimal"), (-1e9, "failed")])
def test_a_root_with_many_rows_ends_with_the_grace_period(seconds, status):
    buses = np.arange(400)
    chain = Network(buses=buses, load=10, line_from=buses[:-1], line_to=buses[1:], line_limit=5)
    costs = np.random.default_rng(0).uniform(10, 50, len(buses))
    case = Case(network=chain, bus=buses, p_min=0, p_max=30, cost_linear=costs)
    fleet = grid_of(case).fleet(workspaces_for(case).pieces, grid_of(case).balances, None)
    power, figures = np.empty((1, fleet.size)), np.empty((1, len(FIGURE_FIELDS)))
    Solver(fleet, LowRankSystem(fleet.size, fleet.rows)).solve(
        np.array([Problem(case.demand)]), power, figures, settings.compiled(settings.Settings()), seconds,
        always_try=True,
    )  # fmt: skip
    assert STATUSES[int(figures[0, FIGURE_FIELDS.index("status")])] == status
