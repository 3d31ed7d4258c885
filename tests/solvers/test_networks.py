"""Dispatch over networks, against SCIP, finite differences and Kirchhoff's laws."""

import itertools
import math
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import numpy as np
import oracle
import pytest
from scip_model import least_cost
from small_fleets import KINDS, hard_fleet, seeds
from small_networks import (
    SHAPES,
    assert_flows,
    assert_linear_prices,
    least_linear_cost,
    round_network,
    small_network,
)

from pydispatch import (
    Case,
    CaseError,
    ConvergenceError,
    InfeasibleError,
    Network,
    check,
    load_case,
    pareto_front,
    solve,
    solve_many,
)
from pydispatch.instance.elastic_lp import least_overload
from pydispatch.instance.grid import grid_of


def two_buses(limit=120, **changes):
    keywords = {"buses": ["north", "south"], "load": [300, 550], "line_from": ["north"], "line_to": ["south"]}
    network = Network(**{**keywords, "line_limit": limit, **changes})
    return Case(network=network, bus=["north", "south"], p_min=0, p_max=[900, 500], cost_linear=[10, 30])


def with_network(case, **changes):
    fields = ("buses", "load", "line_from", "line_to", "line_limit", "line_reactance", "line_shift")
    return case.replace(
        network=Network(**{field: getattr(case.network, field) for field in fields} | changes)
    )


def middle_cap(case):
    return (solve(case).emission + solve(case, objective="emission").emission) / 2 + 1


@pytest.mark.parametrize("search", oracle.SEARCHES)
@pytest.mark.parametrize("reactance", [None, 0.1])
def test_a_full_line_splits_the_price(reactance, search):
    best = solve(two_buses(line_reactance=reactance), search=search)
    assert best.power == pytest.approx([420, 430])
    assert best.flow == pytest.approx([120])
    assert best.bus_price == pytest.approx([10, 30])
    assert best.line_price == pytest.approx([20])
    assert best.marginal_price == pytest.approx((300 * 10 + 550 * 30) / 850)


def test_area40():
    best = solve(load_case("area40"))
    oracle.assert_proved(best)
    assert_flows(best)
    assert best.cost == pytest.approx(121_592.094, abs=0.13)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("shape", SHAPES)
def test_valve_points_against_scip(shape, seed):
    case = small_network(shape, seed, ["plain", "ramps"][seed % 2], units=4)
    cap = middle_cap(case) if seed % 2 else None
    best = solve(case, emission_cap=cap)
    oracle.assert_proved(best, emission_cap=cap)
    assert_flows(best)
    assert best.cost == pytest.approx(least_cost(case, cap), rel=1e-6)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("kind", [kind for kind in KINDS if "losses" not in kind and kind != "mixture"])
def test_each_trait_in_both_searches(kind, seed):
    for shape in SHAPES:
        case = small_network(shape, seed, kind, units=4)
        try:
            cap = middle_cap(case)
        except InfeasibleError:
            assert {"zones", "fuels"} & set(case.features)
            continue
        for keywords in ({}, {"emission_cap": cap}, {"objective": "emission"}):
            best, local = solve(case, **keywords), solve(case, search="local", **keywords)
            oracle.assert_proved(best, **keywords)
            oracle.assert_feasible(local, **keywords)
            assert_flows(best)
            assert_flows(local)
            value = oracle.objective_of(local.cost, local.emission, **keywords)
            assert best.lower_bound <= value + 1e-9 * abs(value)
        assert check(case, best.power).feasible


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_prices_are_the_slopes_of_the_least_cost(shape, seed):
    case, step = small_network(shape, seed, units=6), 1e-3
    case = case.without_valve_points() if seed % 2 else case
    best, network = solve(case, gap=1e-11), case.network

    def assert_between_slopes(price, field):
        for place in np.flatnonzero(np.isfinite(getattr(network, field))):
            change = step * np.eye(len(price))[place]
            below, above = (
                solve(with_network(case, **{field: getattr(network, field) + move}), gap=1e-11).cost
                for move in (-change, change)
            )
            slopes = (best.cost - below) / step, (above - best.cost) / step
            assert min(slopes) - 5e-3 <= price[place] <= max(slopes) + 5e-3, (field, place)

    assert_between_slopes(best.bus_price, "load")
    assert_between_slopes(-best.line_price, "line_limit")


@pytest.mark.parametrize("shape", SHAPES)
def test_a_sweep_agrees_with_single_solves_on_any_workers(shape):
    case = small_network(shape, 0)
    demand = case.demand * np.linspace(0.5, 2.5, 70)
    batch = solve_many(case, demand=demand, workers=1)
    assert {"optimal", "infeasible"} == set(batch.status)
    assert np.isnan(batch.flow[batch.status == "infeasible"]).all()
    for row in list(batch)[::7]:
        if row.status == "infeasible":
            with pytest.raises(InfeasibleError):
                solve(case.replace(demand=row.demand))
        else:
            assert_flows(row)
            assert row.cost == pytest.approx(solve(case.replace(demand=row.demand)).cost, rel=1e-6)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for other in (
            solve_many(case, demand=demand, workers=2),
            solve_many(case, demand=demand, executor=pool),
        ):
            oracle.assert_same(batch, other)
            np.testing.assert_array_equal(batch.bus_price, other.bus_price)


@pytest.mark.parametrize("search", oracle.SEARCHES)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_front_holds_every_line(shape, search):
    case = small_network(shape, 1)
    front = pareto_front(case, bands=8, search=search)
    oracle.assert_feasible(front)
    for point in front:
        assert_flows(point)
    if search == "global":
        assert set(front.status) == {"optimal"}
        assert front.cost[-1] == pytest.approx(solve(case).cost, rel=1e-6)


def test_ties_carry_nothing_round_a_loop():
    ring = Network(buses=["a", "b", "c"], load=[0, 90, 0], line_from=["a", "b", "c"], line_to=["b", "c", "a"])
    best = solve(Case(network=ring, bus="a", p_min=[0], p_max=[100], cost_linear=[1]))
    assert best.flow == pytest.approx([60, -30, -30])


def test_a_line_of_no_capacity_and_a_bus_that_nothing_reaches():
    case = two_buses(0, buses=["north", "south", "lonely"], load=[300, 450, 0], line_reactance=0.1)
    best = solve(case)
    assert best.power == pytest.approx([300, 450], abs=1e-9)
    np.testing.assert_allclose(best.bus_price, [10, 30, math.nan])


def test_a_closed_line_of_tiny_reactance():
    best = solve(hard_fleet("closed_line"))
    oracle.assert_proved(best)
    assert_flows(best)
    assert best.cost == pytest.approx(7180.17, abs=0.01)
    assert check(best.case, best.power).feasible


@pytest.mark.parametrize("seed", seeds(60))
def test_closed_lines_fixed_units_and_no_load(seed):
    case = round_network(seed)
    least, (best,) = least_linear_cost(case), solve_many(case, demand=[case.demand])
    assert best.status == ("optimal" if least < math.inf else "infeasible")
    if least < math.inf:
        assert best.cost == pytest.approx(least, rel=1e-6, abs=1e-5)
        assert_flows(best)
        assert_linear_prices(best)


@pytest.mark.parametrize("reactance", [None, 0.1])
def test_the_lines_at_fault_are_named(reactance):
    with pytest.raises(InfeasibleError, match="line north-south: the least overload is 30 MW"):
        solve(two_buses(20, line_reactance=reactance))
    zoned = two_buses(60, line_reactance=reactance).replace(prohibited_zones=[[], [(480, 501)]])
    with pytest.raises(InfeasibleError, match="line north-south"):
        solve(zoned)


def test_an_island_that_cannot_meet_its_load_is_named():
    with pytest.raises(InfeasibleError, match="island of bus south has a load of 550 MW") as caught:
        solve(two_buses(None, line_from=[], line_to=[]))
    assert caught.value.reachable == (0, 500)


def test_reactances_that_cancel_are_refused():
    with pytest.raises(CaseError, match="reactances cancel"):
        solve(two_buses(line_from=["north"] * 2, line_to=["south"] * 2, line_reactance=[0.1, -0.1]))


def test_too_many_areas_are_refused():
    buses = np.arange(4_100)
    chain = Network(buses=buses, load=1, line_from=buses[:-1], line_to=buses[1:])
    with pytest.raises(CaseError, match="4,100 areas"):
        solve(Case(network=chain, bus=0, p_min=[0], p_max=[1e4], cost_linear=[1]))


@pytest.mark.parametrize("reactance", [None, 0.1])
def test_check_finds_an_overload(reactance):
    case = two_buses(line_reactance=reactance)
    ((kind, _, amount, message),) = check(case, [450, 400]).violations
    assert (kind, amount) == ("line_limit", pytest.approx(30))
    assert "north-south" in message
    assert check(case, [450, 400], tolerance=31).feasible


def test_check_holds_each_island_to_its_balance():
    case = two_buses(None, line_from=[], line_to=[], load=[300, 400])
    assert [(found.kind, found.amount) for found in check(case, [310, 390]).violations] == [
        ("balance", 10)
    ] * 2


def test_a_large_diagnosis_stops_once_some_lines_are_at_fault(monkeypatch):
    monkeypatch.setattr("pydispatch.instance.elastic_lp._LARGE", 0)
    monkeypatch.setattr("pydispatch.instance.elastic_lp._LINES_ADDED", 1)
    star = Network(
        buses=["a", "b", "c"],
        load=[0, 50, 30],
        line_from=["a", "a"],
        line_to=["b", "c"],
        line_reactance=0.1,
        line_limit=20,
    )
    with pytest.raises(InfeasibleError, match="line a-b: the least overload is 30 MW in all, or more"):
        solve(Case(network=star, bus="a", p_min=[0], p_max=[100], cost_linear=[1]))


def test_the_elastic_lp_ends_at_its_deadline():
    case = two_buses(20, line_reactance=0.1)
    arguments = grid_of(case), case.p_min, case.p_max, case.demand, np.array([850.0, 0])
    assert least_overload(*arguments).excess == pytest.approx(30)
    with pytest.raises(TimeoutError):
        least_overload(*arguments, deadline=0.0)


def test_units_of_one_price_do_not_trade_for_nothing():
    case = two_buses(line_reactance=0.1).replace(p_min=[-1e6, -3e6], p_max=[3e6, 1e6], cost_linear=7)
    best = solve(case)
    assert_flows(best)
    assert (best.status, best.cost) == ("optimal", pytest.approx(7 * 850))


def star(lines, reactance=0.1):
    """Every line is full, since a cheap unit lies behind each."""
    ends = {"line_from": range(1, lines + 1), "line_to": [0] * lines}
    grid = Network(
        buses=range(lines + 1), load={"0": 2 * lines}, line_reactance=reactance, line_limit=1, **ends
    )
    costs, most = [9] + [1] * lines, [3 * lines] + [2] * lines
    return Case(network=grid, bus=range(lines + 1), p_min=0, p_max=most, cost_linear=costs)


@pytest.mark.parametrize("reactance", [0.1, None])
def test_areas_and_overloaded_lines_count_together_towards_the_limit(monkeypatch, reactance):
    monkeypatch.setattr("pydispatch.instance.grid.MAX_NETWORK_ROWS", 30)
    assert solve(star(29, reactance)).status == "optimal"
    with pytest.raises(CaseError, match="the limit is 30 areas"):
        solve(star(30, reactance))


def test_rounds_end_soon_after_the_time_limit(monkeypatch):
    assert solve(star(100), time_limit=1e-9).cost == pytest.approx(1000)
    clock = itertools.count(time.time())
    monkeypatch.setattr("pydispatch.engine.hour.lazy_lines.time", SimpleNamespace(time=clock.__next__))
    with pytest.raises(ConvergenceError, match="time_limit"):
        solve(star(100), time_limit=1e-9)
