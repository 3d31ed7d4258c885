"""Units far larger or dearer than a demand calls for: idle ones change nothing, and needed ones are used."""

import numpy as np
import oracle
import pytest
from idle_units import with_idle_units
from small_fleets import KINDS, hard_fleet, seeds, small_fleet
from small_networks import (
    SHAPES,
    assert_flows,
    assert_linear_prices,
    least_linear_cost,
    round_network,
    small_network,
)

from pydispatch import Case, Network, pareto_front, solve, solve_many


def assert_unchanged(own, added, **keywords):
    """For dispatches or batches, of a case and of the same with idle units."""
    oracle.assert_proved(added, **keywords)
    value = oracle.objective_of(added.cost, added.emission, **keywords)
    assert value == pytest.approx(oracle.objective_of(own.cost, own.emission, **keywords), rel=1e-6)
    assert added.gap == pytest.approx((value - added.lower_bound) / abs(value), abs=1e-15)
    assert added.power[..., : len(own.case)] == pytest.approx(own.power, abs=1e-4)
    assert added.marginal_price == pytest.approx(own.marginal_price, rel=1e-4)
    assert added.emission_price == pytest.approx(own.emission_price, rel=1e-4)


def each_problem(case):
    cheapest, cleanest = solve(case), solve(case, objective="emission")
    return [
        {},
        {"objective": "emission"},
        {"emission_cap": (cheapest.emission + cleanest.emission) / 2 + 1},
        {"objective": "emission", "cost_cap": (cheapest.cost + cleanest.cost) / 2 + 1},
    ]


@pytest.mark.parametrize("seed", seeds(32))
@pytest.mark.parametrize(
    "kind", ["plain", "concave+ramps", "exponential+losses", "linear_losses+negative_output"]
)
def test_idle_units_change_no_dispatch_or_price(kind, seed):
    case = small_fleet(kind, seed, units=4)
    added = with_idle_units(case, seed)
    for keywords in each_problem(case):
        assert_unchanged(solve(case, **keywords), solve(added, **keywords), **keywords)
        local = solve(added, search="local", **keywords)
        oracle.assert_feasible(local, **keywords)
        assert local.status == "local"


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("kind", KINDS)
def test_idle_units_change_no_sweep(kind, seed):
    case = small_fleet(kind, seed)
    own = solve_many(case, demand=case.demand * np.linspace(0.7, 1.3, 9))
    met = own.status == "optimal"
    added = solve_many(with_idle_units(case, [KINDS.index(kind), seed]), demand=own.demand)
    assert (added.status[met] == "optimal").all()
    assert (added.lower_bound[met] <= own.cost[met]).all()
    assert (added.cost[met] <= own.cost[met] * (1 + 1e-6)).all()


@pytest.mark.parametrize("seed", seeds(4))
def test_a_sweep_with_outliers_is_the_same_on_any_workers(seed):
    case = with_idle_units(small_fleet("plain", seed), seed)
    demand = case.demand * np.linspace(0.01, 3, 60)
    oracle.assert_same(*(solve_many(case, demand=demand, workers=workers) for workers in (1, 2)))


@pytest.mark.parametrize("seed", seeds(8))
def test_idle_units_change_no_front(seed):
    case = small_network(SHAPES[seed % 4], seed) if seed % 2 else small_fleet("plain", seed, units=4)
    own, added = (pareto_front(fleet, bands=6, refine=False) for fleet in (case, with_idle_units(case, seed)))
    oracle.assert_proved(added)
    assert added.emission == pytest.approx(own.emission, rel=1e-6)
    # At the clean end, the cost moves as the square root of the 1e-9 by which a cap may be missed.
    assert added.cost[0] == pytest.approx(own.cost[0], rel=1e-4)
    assert added.cost[1:] == pytest.approx(own.cost[1:], rel=1e-6)


@pytest.mark.parametrize("seed", seeds(24))
def test_idle_units_change_no_price_of_a_network(seed):
    case = small_network(SHAPES[seed % 4], seed, units=6).without_valve_points()
    added = with_idle_units(case, seed)
    for keywords in each_problem(case):
        own, best = solve(case, **keywords), solve(added, **keywords)
        assert_unchanged(own, best, **keywords)
        assert_flows(best)
        assert best.bus_price == pytest.approx(own.bus_price, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("search", oracle.SEARCHES)
@pytest.mark.parametrize("size", [1e3, 1e9, 1e30])
@pytest.mark.parametrize("cost", [1e4, 1e9, 1e15])
@pytest.mark.parametrize(("demand", "power", "sign"), [(130, [100, 30, 0], 1), (15, [20, 0, -5], -1)])
def test_a_dear_unit_is_used_where_it_is_needed(demand, power, sign, cost, size, search):
    case = Case(demand=demand, p_min=[20, 0, -size], p_max=[100, size, 0], cost_linear=[10, cost, -cost])
    best = solve(case, search=search)
    assert best.status == {"global": "optimal", "local": "local"}[search]
    assert best.power == pytest.approx(power, abs=1e-9)
    assert best.marginal_price == pytest.approx(sign * cost)


def test_an_idle_unit_beside_a_fleet_whose_negative_losses_meet_the_demand():
    case = small_fleet("plain", 0, units=4).replace(loss_linear=-0.1)
    case = case.replace(demand=1.01 * case.p_max.sum())
    for seed in range(8):
        for keywords in each_problem(case):
            assert_unchanged(
                solve(case, **keywords), solve(with_idle_units(case, seed), **keywords), **keywords
            )


def test_a_trade_beyond_the_first_artificial_bounds_is_found():
    case = Case(
        demand=10, p_min=[0, -1e9, 0], p_max=[20, 0, 1e9], cost_linear=[3, 3, 2], cost_quadratic=[0, 1e-6, 0]
    )
    best = solve(case)
    assert best.power == pytest.approx([0, -5e5, 5e5 + 10])
    assert best.status == "optimal"
    assert best.lower_bound <= -2.5e5 + 20


@pytest.mark.parametrize("seed", [*seeds(16), 541, 804, 965, 1076])
def test_shedding_and_a_dump_at_every_bus_among_closed_lines(seed):
    case = round_network(seed)
    buses = case.network.buses
    signs = np.repeat([1, -1], len(buses))
    added = {"p_min": signs.clip(max=0) * 1e9, "p_max": signs.clip(0) * 1e9, "cost_linear": signs * 1e4}
    added |= {"cost_constant": 0 * signs, "can_stop": signs == 0, "bus": [*buses, *buses]}
    case = Case(network=case.network, **{key: [*getattr(case, key), *more] for key, more in added.items()})
    best = solve(case)
    assert best.status == "optimal"
    assert best.cost == pytest.approx(least_linear_cost(case), rel=1e-6, abs=1e-5)
    assert_flows(best)
    assert_linear_prices(best)


def test_shed_grid():
    best = solve(hard_fleet("shed_grid"))
    oracle.assert_proved(best)
    assert_flows(best)
    assert_linear_prices(best)
    assert best.cost == pytest.approx(203_724.94, abs=0.01)


def test_shed_prices():
    best = solve(hard_fleet("shed_prices"))
    assert best.bus_price[[0, 1, 2, 4]] == pytest.approx([-12, -12, -12, 10_000], rel=1e-8)
    assert best.line_price == pytest.approx([0, 0, 10_012], rel=1e-8, abs=0)


def shedding_grid(buses, size):
    random, units = np.random.default_rng(0), buses // 2
    start = np.append(np.arange(1, buses), random.integers(buses, size=buses // 2))
    end = (start * random.random(len(start))).astype(int) + (start == 0)
    network = Network(
        buses=range(buses),
        load=random.uniform(0, 60, buses),
        line_from=start,
        line_to=end,
        line_reactance=10 ** random.uniform(-3, -0.3, len(start)),
        line_limit=random.integers(5, 130, len(start)),
    )
    return Case(
        network=network,
        bus=np.append(random.integers(buses, size=units), range(buses)),
        p_min=0,
        p_max=np.append(random.uniform(50, 150, units), np.full(buses, size)),
        cost_linear=np.append(random.uniform(5, 40, units), np.full(buses, 1e4)),
    )


@pytest.mark.parametrize("size", [1e3, 1e5, 1e30])
def test_shedding_at_every_bus_of_a_larger_grid(size):
    best = solve(shedding_grid(120, size))
    oracle.assert_proved(best)
    assert_linear_prices(best)
    assert best.cost == pytest.approx(least_linear_cost(best.case), rel=1e-6)
