"""On seeded random days, every schedule keeps the rules and no bound exceeds any feasible objective."""

import math

import numpy as np
import pytest
from small_days import assert_feasible, best_on_a_grid, keywords_for, random_day, value_of, with_idle_units
from small_fleets import KINDS, seeds

from pydispatch import Options, solve_schedule
from pydispatch.engine.valve_points import parameters, search

KINDS = [kind for kind in KINDS if kind not in ("ramps", "stops", "mixture")]
KINDS += ["zones+losses+exponential", "fuels+zones+identical", "concave+indefinite_losses+negative_output"]
LITTLE_WORK = Options(work_limit=3e5)


def assert_below(bound, value):
    assert bound <= value + 1e-8 * abs(value)


@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.parametrize("kind", KINDS)
def test_no_bound_exceeds_a_feasible_objective(kind, seed, bounds):
    case, power = random_day(kind, seed)
    keywords, values, claims = keywords_for(case, power, seed), [], []
    for method in ("global", "local"):
        bounds.clear()
        day = solve_schedule(case, search=method, gap=1e-7, options=LITTLE_WORK, workers=1, **keywords)
        assert_feasible(day, **keywords)
        values.append(value_of(case, day.power, **keywords))
        claims.append(bounds.highest)
    assert_below(max(claims), min(*values, value_of(case, power, **keywords)))


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "many_arches"])
def test_idle_units_change_nothing(kind, seed, bounds):
    seed += 2 * KINDS.index(kind)
    case, power = random_day(kind, seed, units=2, periods=3)
    keywords = keywords_for(case, power, seed)
    plain = solve_schedule(case, gap=1e-6, workers=1, **keywords)
    bounds.clear()
    day = solve_schedule(with_idle_units(case, seed, False), gap=1e-6, workers=1, **keywords)
    value = value_of(case, plain.power, **keywords)
    assert_feasible(day, **keywords)
    assert_below(bounds.highest, value)
    assert day.status == plain.status
    assert value_of(day.case, day.power, **keywords) == pytest.approx(value, rel=2e-6)
    assert np.isfinite(day.marginal_price).all()


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("kind", [kind for kind in KINDS if "losses" not in kind])
def test_two_units_are_no_dearer_than_on_a_grid(kind, seed, bounds):
    case, weight = random_day(kind, seed, units=2)[0], (0, 0.4, 0)[seed % 3]
    day = solve_schedule(case, emission_weight=weight, gap=1e-6, workers=1)
    best = best_on_a_grid(case, weight, points=100)
    assert_feasible(day, emission_weight=weight)
    assert_below(bounds.highest, best)
    # With hundreds of arches, even a small day may be left with a gap, and must then say so.
    if kind != "many_arches" or day.status == "optimal":
        assert value_of(case, day.power, emission_weight=weight) <= best + 2e-6 * abs(best)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("kind", ["plain", "wholly_convex", "zones", "fuels", "many_arches", "concave"])
@pytest.mark.parametrize("points", [16, 512])
def test_coarse_grids_and_exact_hours_bound_the_optimum(kind, seed, points, bounds, monkeypatch):
    case, power = random_day(kind, seed, units=3, periods=4)
    keywords = keywords_for(case, power, seed)
    best = value_of(case, solve_schedule(case, gap=1e-7, workers=1, **keywords).power, **keywords)
    bounds.clear()
    monkeypatch.setattr(parameters, "MOST_POINTS", points)
    monkeypatch.setattr(parameters, "WORK_FOR_A_STATE", 0)
    monkeypatch.setattr(search.BranchAndBound, "grow", lambda *_: None)
    solve_schedule(case, gap=0, options=Options(work_limit=1.5e6), workers=1, **keywords)
    assert -math.inf < bounds.highest
    assert_below(bounds.highest, best)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize(
    ("kind", "units", "periods"),
    [("plain", 30, 12), ("zones+identical", 20, 10), ("fuels+losses", 14, 6), ("exponential", 4, 100)],
)
def test_large_fleets_and_long_horizons(kind, units, periods, seed, bounds):
    case, power = random_day(kind, seed, units, periods)
    keywords = keywords_for(case, power, seed + units)
    day = solve_schedule(case, options=Options(work_limit=2e6), **keywords)
    assert_feasible(day, **keywords)
    value = value_of(case, day.power, **keywords)
    assert bounds.highest <= value + 1e-8 * abs(value) < value_of(case, power, **keywords)
    assert np.isfinite(day.gap)
