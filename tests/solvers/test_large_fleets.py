"""The generator of large fleets, and both searches on them."""

import numpy as np
import oracle
import pytest

from pydispatch import CaseError, load_case, pareto_front, random_fleet, solve
from pydispatch.model.curves import _bounding_diagonals


def test_the_recipe():
    base, fleet = load_case("santos40"), random_fleet(4000, seed=3)
    assert fleet.demand == pytest.approx(100 * base.demand)
    assert np.array_equal(fleet.p_min, np.tile(base.p_min, 100))
    assert np.array_equal(fleet.p_max, np.tile(base.p_max, 100))
    terms = [term for term in oracle.TERMS[2:] if getattr(base, term).any()]
    factors = np.array([getattr(fleet, term) / np.tile(getattr(base, term), 100) for term in terms])
    assert len(terms) == 8
    assert factors.min(axis=1) == pytest.approx(0.95, abs=1e-3)
    assert factors.max(axis=1) == pytest.approx(1.05, abs=1e-3)
    assert np.abs(np.corrcoef(factors) - np.eye(8)).max() < 0.1


def test_the_seed_decides_the_fleet():
    assert random_fleet(50, seed=1) == random_fleet(50, seed=1) != random_fleet(50, seed=2)


def test_no_spread_repeats_the_base():
    base = load_case("santos3")
    assert solve(random_fleet(3, spread=0, base=base)).cost == pytest.approx(8234.0717, rel=1e-6)


@pytest.mark.parametrize("units", [1, 7, 41])
def test_any_count_can_meet_its_demand(units):
    oracle.assert_proved(solve(random_fleet(units)))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"units": 0}, "units must be"),
        ({"seed": -1}, "seed must be"),
        ({"spread": 2}, "spread is 2"),
        ({"base": load_case("basu10")}, "it has losses"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(CaseError, match=message):
        random_fleet(**{"units": 10} | keywords)


@pytest.mark.parametrize("units", [1000, 30_000])
def test_one_cap_in_both_searches(units):
    case, cap = random_fleet(units), {"emission_cap": 1750 * units}
    best, local = solve(case, gap=1e-5, **cap), solve(case, search="local", **cap)
    oracle.assert_proved(best, 1e-5, **cap)
    oracle.assert_feasible(local, **cap)
    assert local.status == "local"
    assert best.lower_bound <= local.cost <= 1.001 * best.cost
    assert local.iterations < 200


def test_copies_of_a_fleet_do_at_least_as_well_together():
    case = random_fleet(200, spread=0)
    best = solve(case, gap=1e-5)
    oracle.assert_proved(best, 1e-5)
    assert best.cost <= 5 * 121369.0838 * (1 + 1e-5)


def test_a_front_has_honest_gaps():
    front = pareto_front(random_fleet(1000), bands=5, gap=1e-5, workers=1)
    oracle.assert_feasible(front)
    assert np.array_equal(front.status == "optimal", front.gap <= 1e-5)
    assert front.gap.max() < 1e-3
    assert len(front) > 5


@pytest.mark.parametrize("sign", [1, -1, 0])
def test_a_large_loss_matrix_has_its_eigenvalues_bounded(sign, monkeypatch):
    monkeypatch.setattr("pydispatch.model.curves._MOST_FOR_ALL_EIGENVALUES", 0)
    factor = np.random.default_rng(0).normal(0.2, 1, (60, 90))
    matrix = sign * factor @ factor.T + np.eye(60)
    below, above = _bounding_diagonals(matrix)
    assert np.linalg.eigvalsh(matrix - np.diag(below))[0] >= 0
    assert np.linalg.eigvalsh(np.diag(above) - matrix)[0] >= 0
    assert (above - below).max() <= 3 * np.ptp(np.linalg.eigvalsh(matrix))
