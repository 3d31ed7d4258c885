"""Huge units, huge costs and degenerate rules, in both engines for a horizon."""

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from commitments import CURVES, RULES, judge, tiny_day
from small_days import assert_feasible, random_day, with_more_units
from small_fleets import seeds

from pydispatch import (
    Case,
    CaseWarning,
    Horizon,
    InfeasibleError,
    Options,
    check,
    load_case,
    schedule_front,
    solve,
    solve_schedule,
)
from pydispatch.engine.milp.model import Model
from pydispatch.instance.instance import instance_of
from pydispatch.instance.marginal_costs import marginal_costs
from pydispatch.instance.problem import Problem

HARD = Path(__file__).parents[1] / "hard"


def with_shedding(case, size, cost=1e4):
    return with_more_units(case, {"p_min": [0], "p_max": [size], "cost_linear": [cost]})


def assert_honest(day):
    assert day.gap == pytest.approx((day.cost - day.lower_bound) / abs(day.cost), rel=1e-6, abs=1e-15)
    assert np.isfinite(day.marginal_price).all()


@pytest.mark.parametrize(
    ("name", "keywords", "cost"),
    [
        ("shed_bound", {}, 24_230),
        ("shed_cap", {"emission_cap": 125.64239790862733}, 40_027.75),
        ("shed_infeasible", {}, 182_518),
        ("zero_ramp", {}, 230),
        ("nan_price", {}, 1_942),
    ],
)
def test_saved_days(name, keywords, cost, bounds):
    day = solve_schedule(load_case(HARD / f"{name}.json"), **keywords)
    assert (day.status, day.cost) == ("optimal", pytest.approx(cost, abs=0.005))
    assert bounds.highest <= cost + 0.005
    assert_honest(day)


def test_the_marginal_unit_of_a_commitment_sets_its_price():
    assert solve_schedule(load_case(HARD / "nan_price.json")).marginal_price == pytest.approx([-6])


@pytest.mark.parametrize(("size", "cost"), [(1e9, 1e4), (1e30, 1e15)])
def test_an_idle_unit_leaves_kazarlis10_as_it_is(size, cost):
    day = solve_schedule(with_shedding(load_case("kazarlis10"), size, cost), gap=1e-6)
    assert (day.status, round(day.cost, 2)) == ("optimal", 563_937.69)
    assert_honest(day)


@pytest.mark.parametrize(("size", "cost"), [(1e9, 1e4), (1e30, 1e15)])
def test_an_idle_unit_leaves_dynamic5_as_it_is(size, cost):
    day = solve_schedule(with_shedding(load_case("dynamic5"), size, cost), options=Options(work_limit=8e6))
    assert (day.status, round(day.cost, 2)) == ("feasible", 42_524.28)
    assert day.gap < 0.016
    assert_honest(day)


@pytest.mark.parametrize("seed", seeds(12))
def test_shedding_that_is_needed_costs_the_same_at_any_size(seed, bounds):
    random = np.random.default_rng(seed)
    case = tiny_day(seed, CURVES[:1], [rule for rule in RULES if random.random() < 0.4])
    case = case.replace(horizon=case.horizon.replace(demand=np.add(case.horizon.demand, [0, 0, 200, 0])))
    cost, size = 10.0 ** random.choice([4, 7, 10, 14]), 10.0 ** random.choice([6, 9, 30])
    try:
        small = solve_schedule(with_shedding(case, 400, cost), gap=1e-7)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            solve_schedule(with_shedding(case, size, cost))
        return
    bounds.clear()
    day = solve_schedule(with_shedding(case, size, cost), gap=1e-7)
    assert (day.status, day.cost) == ("optimal", pytest.approx(small.cost, rel=2e-7))
    assert bounds.highest <= small.cost * (1 + 1e-9)
    assert_honest(day)


TRADERS = {
    "plain": {},
    "a sink that emits": {"emission_linear": [0, 0.1]},
    "a ramp": {"ramp_up": [50, 1e30], "ramp_down": [50, 1e30]},
    "a free sink": {"cost_linear": [1e4, 0], "ramp_up": [50, 1e30]},
    "a zone": {"prohibited_zones": [[(1e4, 2e4)], []]},
    "a large minimum": {"p_min": [5e4, -1e8], "can_stop": [True, False]},
}


@pytest.mark.parametrize("size", [1e5, 1e8, 1e12])
@pytest.mark.parametrize("traits", TRADERS.values(), ids=TRADERS)
@pytest.mark.parametrize("can_stop", [True, False])
def test_an_idle_source_and_sink_change_nothing(can_stop, traits, size, bounds):
    case = Case(
        p_min=[29, 40, 20],
        p_max=[70, 250, 110],
        cost_linear=[27, 56, 48],
        cost_constant=[0, 300, 100],
        emission_linear=[1, 0.4, 0.6],
        ramp_up=90,
        can_stop=can_stop,
        horizon=Horizon([159, 264, 193, 164]),
    )
    plain = solve_schedule(case, gap=1e-7)
    bounds.clear()
    units = {"p_min": [0, -size], "p_max": [size, 0], "cost_linear": [1e4, -1e4]} | traits
    day = solve_schedule(with_more_units(case.replace(ramp_down=1e30), units), gap=1e-7)
    assert (day.status, day.cost) == ("optimal", pytest.approx(plain.cost, rel=2e-7))
    assert day.marginal_price == pytest.approx(plain.marginal_price, rel=1e-4)
    assert bounds.highest <= plain.cost * (1 + 1e-9)


@pytest.mark.parametrize("demand", [0, 100])
def test_trade_that_pays_is_not_cut(demand):
    bids = {"p_min": [0, 0, -5e6], "p_max": [2e6, 9e6, 0], "cost_linear": [10, 30, 20], "can_stop": True}
    day = solve_schedule(Case(horizon=Horizon([demand] * 2), **bids))
    assert day.cost == pytest.approx(2 * (10 * 2e6 - 20 * (2e6 - demand)))
    assert day.lower_bound <= day.cost
    assert day.status == "optimal" or demand


@pytest.mark.parametrize("demand", [[0, 0], [0, 30]])
def test_a_day_that_costs_nothing_is_proved(demand):
    case = Case(
        demand=0, p_min=[20, 0], p_max=[900, 50], cost_linear=[70, 0], cost_constant=[5, 0], can_stop=True
    )
    day = solve_schedule(case, demand=demand)
    assert (day.status, day.cost, day.gap) == ("optimal", 0, 0)
    idle = solve_schedule(case.replace(p_min=20), demand=[0, 0])
    assert (idle.status, idle.running.any()) == ("optimal", False)


def test_a_trace_of_shedding_sets_the_price():
    case = Case(
        p_min=[10], p_max=[100], cost_linear=[70], can_stop=True, horizon=Horizon([60, 91], reserve=10)
    )
    day = solve_schedule(with_shedding(case, 1e9, 1e12))
    assert (day.status, day.power[1, 1]) == ("optimal", pytest.approx(1))
    assert day.marginal_price[1] == pytest.approx(1e12)


def test_a_bound_above_a_feasible_cost_is_withdrawn_with_a_warning(monkeypatch):
    monkeypatch.setattr(Model, "_less_tolerances", lambda _, bound: 2 * bound)
    with pytest.warns(RuntimeWarning, match="lower bound of .* is withdrawn"):
        day = solve_schedule(load_case(HARD / "shed_bound.json"))
    assert (day.status, day.lower_bound) == ("feasible", 0)


@pytest.mark.parametrize("seed", seeds(6))
def test_a_schedule_that_no_method_finished_has_prices(seed):
    case = random_day("plain", seed, units=4, periods=6)[0]
    options = Options(work_limit=0, max_iterations=1)
    assert np.isfinite(solve_schedule(case, options=options).marginal_price).all()
    assert np.isfinite(schedule_front(case, bands=1, options=options).marginal_price).all()


def test_a_year_without_time_has_a_schedule():
    day = solve_schedule(
        load_case("dynamic10"), demand=np.tile(load_case("dynamic10").horizon.demand, 365), time_limit=0
    )
    assert_feasible(day)
    assert np.isfinite(day.marginal_price).all()


def test_without_multipliers_the_cheapest_unit_with_room_sets_the_price():
    case = Case(demand=0, p_min=0, p_max=[60, 90], cost_linear=[2, 5], ramp_up=[25, 90], loss_linear=[0, 0.5])
    power = np.array([[10, 0], [35, 0], [60, 20], [60, 90.0]])
    instance = instance_of(case, Horizon([10, 35, 70, 105]))
    assert marginal_costs(instance, Problem(0.0), power, power >= 0) == pytest.approx([2, 10, 10, 10])


RESTING = Case(
    names=["base", "peak"],
    p_min=[0, 10],
    p_max=[50, 80],
    cost_linear=[9, 1],
    can_stop=[False, True],
    p_previous=[40, 0],
    horizon=Horizon([70, 70]),
)


def test_a_unit_without_output_was_off_for_every_call():
    case = RESTING.replace(ramp_up=[99, 30], start_cost=[0, [(1, 5), (4, 8)]])
    with pytest.warns(CaseWarning, match="unit peak .* taken to have been off") as caught:
        day = solve_schedule(case)
    assert [warning.filename for warning in caught] == [__file__]
    assert (day.power[0].tolist(), day.start_cost) == ([0, 70], 8)
    assert judge(case, np.where(day.running, day.power, math.nan)[None])[0] == pytest.approx(day.cost)
    assert solve(case).power == pytest.approx(day.power[0])
    assert check(case, day.power[0]).feasible
    was_on = solve_schedule(case.replace(initial_status=1))
    assert (was_on.power[0].tolist(), was_on.start_cost) == ([40, 30], 0)


def test_a_past_that_changes_nothing_is_not_warned_of():
    assert solve_schedule(RESTING).cost == solve_schedule(RESTING.replace(initial_status=1)).cost


@pytest.mark.parametrize(
    ("case", "work"),
    [(load_case("dynamic5"), 3e7), (tiny_day(3, ["valves"], ["reserve"], 6), 5e9)],
    ids=["dispatch", "commitment"],
)
def test_naming_the_default_work_changes_nothing(case, work):
    default, named = solve_schedule(case), solve_schedule(case, options=Options(work_limit=work))
    assert (named.lower_bound, named.power.tolist()) == (default.lower_bound, default.power.tolist())


def test_naming_the_default_work_changes_no_front():
    case = random_day("plain", 1, units=5, periods=6)[0]
    default, named = (schedule_front(case, bands=2, options=o) for o in (None, Options(work_limit=3e7)))
    assert named.lower_bound.tolist() == default.lower_bound.tolist()


SHORT_OF_MEMORY = """
import resource, numpy as np, psutil
from pydispatch import *

fleet, small = random_fleet(1_000_000), random_fleet(100)
most = psutil.Process().memory_info().vms + 2**27
resource.setrlimit(resource.RLIMIT_AS, (most, most))
for call in (
    lambda: solve(fleet),
    lambda: pareto_front(fleet, workers=1),
    lambda: solve_many(small, demand=np.full(10**6, small.demand), workers=1),
    lambda: solve_schedule(small, demand=np.full(10**5, small.demand), workers=1),
):
    try:
        call()
    except CaseError as error:
        print(isinstance(error, MemoryError), str(error).split(";")[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.skipif("libasan" in os.environ.get("LD_PRELOAD", ""), reason="it reserves terabytes")
def test_a_lack_of_memory_names_what_was_too_large():
    run = subprocess.run([sys.executable, "-c", SHORT_OF_MEMORY], capture_output=True, text=True, check=True)
    assert [
        line.removeprefix("True there is not enough memory for ") for line in run.stdout.splitlines()
    ] == [
        "a dispatch of 1,000,000 units",
        "a front of 1,000,000 units",
        "1,000,000 rows of 100 units",
        "100,000 periods of 100 units",
    ]
