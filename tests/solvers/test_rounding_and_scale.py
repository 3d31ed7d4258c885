"""Answers that rounding, or a unit of another scale, could spoil."""

import numpy as np
import oracle
import pytest
from grid import Grid
from small_fleets import hard_fleet, seeds, small_fleet

from pydispatch import Case, Fuel, InfeasibleError, check, load_case, solve, solve_many, solve_schedule


@pytest.mark.parametrize("p_max", [1e6, 1e9, 1e12])
def test_an_idle_giant_does_not_widen_the_gap(p_max):
    plain = load_case("sinha40")
    giant = dict.fromkeys(oracle.TERMS[:7], 0) | {"p_max": p_max, "cost_quadratic": 0.01, "cost_linear": 1000}
    case = Case(demand=plain.demand, **{term: [*getattr(plain, term), x] for term, x in giant.items()})
    best = solve(case)
    oracle.assert_proved(best)
    assert best.cost == pytest.approx(121_412.54, abs=0.13)


@pytest.mark.parametrize("search", oracle.SEARCHES)
def test_a_unit_that_rounding_leaves_under_its_limit_sets_no_price(search):
    case = Case(demand=216.6, p_min=[1.5, 41.8, 48], p_max=[65.9, 102.7, 102.5], cost_linear=[10, 20, 30])
    assert solve(case, search=search).marginal_price == 30
    for p_min, p_max in np.sort(np.random.default_rng(0).uniform(1, 200, (30, 2, 3)).round(1), axis=1):
        full = case.replace(p_min=p_min, p_max=p_max, demand=round(p_max[0] + p_max[1] + p_min[2], 1))
        assert solve(full, search=search).marginal_price == 30


def test_a_cap_of_zero_leaves_the_price_to_the_clean_unit():
    case = Case(demand=80, p_min=0, p_max=[100, 90], cost_linear=[9, 6], emission_quadratic=[0, 0.02])
    assert solve(case, emission_cap=0).marginal_price == pytest.approx(9)


@pytest.mark.parametrize(
    ("keywords", "output"),
    [
        ({"p_previous": 100.1, "ramp_up": 10.1, "p_min": [110.2, 0]}, 110.2),
        ({"p_previous": 100.1, "ramp_up": 10.1, "prohibited_zones": [[(50, 110.2)], []]}, 110.2),
        ({"p_previous": 100.2, "ramp_down": [10.1, 500], "p_max": [90.1, 500]}, 90.1),
        (
            {
                "p_previous": 100.1,
                "ramp_up": 10.1,
                "cost_linear": [0, 20],
                "fuels": [
                    [Fuel(p_min=0, p_max=50, cost_linear=9), Fuel(p_min=110.2, p_max=500, cost_linear=9)],
                    [],
                ],
            },
            110.2,
        ),
    ],
)
def test_a_ramp_reaches_an_edge_as_typed(keywords, output):
    case = Case(**{"demand": 150, "p_min": 0, "p_max": [500, 500], "cost_linear": [10, 20], **keywords})
    assert solve(case).power[0] == output
    assert check(case, [output, 150 - output]).feasible


def test_check_takes_a_ramp_as_typed_and_no_further():
    case = Case(demand=110.2, p_min=0, p_max=[200], cost_linear=1, p_previous=100.1, ramp_up=10.1)
    assert check(case, [110.2]).feasible
    assert [found.kind for found in check(case, [110.2 + 1e-10]).violations] == ["ramp_up"]


@pytest.mark.parametrize("constants", [(1, 5, 3), (3, 5, 1), (3, 1, 5), (4, 6, 5, 2), (4, 6, 2, 5)])
def test_the_cheapest_of_all_fuels_that_meet_has_the_output(constants):
    edges = [0, *[50] * (len(constants) - 1), 100]
    fuels = [
        Fuel(name=str(c), p_min=edges[k], p_max=edges[k + 1], cost_constant=c)
        for k, c in enumerate(constants)
    ]
    case = Case(demand=50, p_min=[0], p_max=[100], fuels=[fuels])
    assert solve(case).cost == case.cost([50]) == min(constants)
    assert case.fuel([[49], [50], [51]]).ravel().tolist() == [
        str(c) for c in (constants[0], min(constants), constants[-1])
    ]


@pytest.mark.parametrize("seed", seeds(4))
def test_what_is_reachable_under_heavy_losses(seed):
    case = small_fleet(["losses", "indefinite_losses"][seed % 2], seed)
    heavy = case.loss_matrix * 0.9 * case.p_max.sum() / (case.p_max @ np.abs(case.loss_matrix) @ case.p_max)
    case = case.replace(loss_matrix=heavy, demand=1e5)
    with pytest.raises(InfeasibleError) as caught:
        solve(case)
    least, most = caught.value.reachable
    power = np.stack(np.meshgrid(*np.linspace(case.p_min, case.p_max, 15).T), axis=-1)
    net = power.sum(axis=-1) - oracle.loss(case, power)
    assert least - 1e-9 <= net.min() <= net.max() <= most + 1e-9
    inside = np.array([least, most]) + 1e-5 * (most - least) * np.array([1, -1])
    assert not np.isnan(solve_many(case, demand=inside).cost).any()


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.parametrize("kind", ["losses", "indefinite_losses", "fuels+indefinite_losses"])
def test_a_cost_cap_at_the_very_edge_with_losses(kind, seed):
    case = small_fleet(kind, seed)
    if len(Grid(case).power):
        keywords = {"objective": "emission", "cost_cap": solve(case, gap=1e-10).cost}
        oracle.assert_proved(solve(case, **keywords), **keywords)


@pytest.mark.parametrize("search", oracle.SEARCHES)
def test_a_schedule_whose_reserves_and_losses_leave_only_isolated_points(search):
    case = hard_fleet("tight_losses")
    found = solve_schedule(case, search=search)
    assert check(case, found.power).feasible
    assert search == "local" or found.cost <= 4095.13
