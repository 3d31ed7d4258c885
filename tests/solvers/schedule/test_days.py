"""The standard days, the kinds of day that are proved, and the ways to give a horizon."""

import numpy as np
import pandas as pd
import pytest
from small_days import assert_feasible

from pydispatch import Case, CaseError, Horizon, Options, check, load_case, solve_many, solve_schedule
from pydispatch.engine.valve_points import search


def smooth(name):
    return load_case(name).replace(valve_amplitude=0)


@pytest.mark.parametrize(
    ("name", "cap", "cost", "gap"),
    [
        ("dynamic5", None, 42_524.5, 0.016),
        ("dynamic5_losses", None, 43_018, 0.02),
        ("dynamic10", None, 1_016_276, 0.002),
        ("dynamic10_losses", None, 1_037_487, 0.006),
        ("dynamic5_losses", 20_000, 44_241.2, 0.02),
        ("basu10day", 300_000, 2_506_890, 0.001),
    ],
)
def test_a_fraction_of_the_default_work_reaches_the_published_cost(name, cap, cost, gap):
    case = load_case(name)
    day = solve_schedule(case, emission_cap=cap, options=Options(work_limit=8e6))
    assert_feasible(day, emission_cap=cap)
    assert day.cost <= cost
    assert day.gap <= gap


@pytest.mark.parametrize(("name", "least"), [("dynamic5_losses", 17_852.958), ("basu10day", 291_816.086)])
def test_the_least_emission_is_ipopts(name, least):
    day = solve_schedule(load_case(name), objective="emission", gap=1e-8)
    assert (day.status, day.emission) == ("optimal", pytest.approx(least, abs=5e-3))


@pytest.mark.parametrize("smoothing", ["arctan", "hyperbolic"])
def test_the_local_search_is_no_dearer_than_ipopt(smoothing):
    day = solve_schedule(load_case("dynamic10"), search="local", smoothing=smoothing)
    assert_feasible(day)
    assert day.status == "local"
    assert day.cost < 1_035_627


def test_exact_hours_pass_the_bound_unit_by_unit(monkeypatch):
    monkeypatch.setattr(search.BranchAndBound, "grow", lambda *_: None)
    case = load_case("dynamic5")
    day = solve_schedule(case, gap=0.008, options=Options(work_limit=2e8))
    assert day.status == "optimal"
    assert 42_150 < day.lower_bound < 42_524


@pytest.mark.parametrize("ramp", [None, 1000])
def test_without_a_binding_ramp_it_is_a_sweep(ramp, monkeypatch):
    monkeypatch.delattr(search, "relax")
    case, demand = load_case("sinha13").replace(ramp_up=ramp, ramp_down=ramp), [1800, 2520, 2100, 1800]
    day = solve_schedule(case, demand=demand, gap=1e-6)
    assert day.status == "optimal"
    assert day.period_cost == pytest.approx(solve_many(case, demand=demand).cost, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("dynamic10", {}),
        ("dynamic10", {"reserve": 120}),
        ("basu10day", {}),
        ("basu10day", {"emission_cap": 300_000}),
        ("basu10day", {"objective": "emission", "cost_cap": 2_470_000}),
    ],
)
def test_convex_days_are_proved(name, keywords):
    day = solve_schedule(smooth(name), gap=1e-8, **keywords)
    assert_feasible(day, **{key: value for key, value in keywords.items() if key != "reserve"})
    assert day.status == "optimal"


def test_prices_are_the_slopes_of_a_convex_day():
    case = smooth("basu10day")
    horizon = case.horizon.replace(hours_per_period=0.5)

    def solved(extra=0.0, cap=150_000):
        demand = horizon.demand + extra * (np.arange(24) == 19)
        return solve_schedule(case, demand=horizon.replace(demand=demand), emission_cap=cap, gap=1e-9)

    day = solved()
    assert day.marginal_price[19] == pytest.approx((solved(0.01).cost - solved(-0.01).cost) / 0.01, rel=1e-3)
    assert day.emission_price == pytest.approx(
        solved(cap=149_999.5).cost - solved(cap=150_000.5).cost, rel=1e-3
    )
    assert solved(cap=1e6).emission_price == 0


def test_a_slow_unit_climbs_ahead_of_the_peak():
    case = Case(
        demand=0, p_min=0, p_max=[100, 100], cost_linear=[1, 10], ramp_up=[100, 20], p_previous=[50, 0]
    )
    day = solve_schedule(case, demand=[100, 100, 150])
    assert day.power == pytest.approx(np.array([[90, 10], [70, 30], [100, 50]]))
    assert day.marginal_price == pytest.approx([1, 1, 28])


def test_a_series_gives_labels_and_the_length_of_a_period():
    case, demand = smooth("dynamic5"), [410, 435, 475]
    day = solve_schedule(case, demand=pd.Series(demand, pd.date_range("2024-03-01", periods=3, freq="15min")))
    assert day.labels[1].startswith("2024-03-01")
    assert day.cost == pytest.approx(solve_schedule(case, demand=demand).cost / 4)
    assert check(day.case, day.power).feasible


def test_an_outage_and_the_wind_are_followed():
    case = Case(demand=0, names=["coal", "gas", "wind"], p_min=0, p_max=[90, 90, 50], cost_linear=[1, 2, 0])
    day = solve_schedule(case, demand=Horizon([100, 100], p_max={"coal": [np.inf, 0], "wind": [30, 20]}))
    assert day.power == pytest.approx(np.array([[70, 0, 30], [0, 80, 20]]))


@pytest.mark.parametrize(
    ("name", "keywords", "words"),
    [
        ("dynamic5", {"demand": [410, np.nan, 475]}, "period 2"),
        ("dynamic5", {"demand": [410, None, 475]}, "period 2"),
        ("dynamic5", {"demand": pd.Series([410, None], ["noon", "dusk"])}, "period dusk"),
        ("dynamic5", {"demand": np.full(200_001, 500)}, "limit of 200,000"),
        ("dynamic5", {"reserve": [1, 2]}, "reserve"),
        ("dynamic10", {"emission_cap": 1}, "emission"),
        ("santos3", {}, "needs a demand for each period"),
        ("area40", {"demand": [9000, 9500]}, "network"),
    ],
)
def test_bad_input_is_named(name, keywords, words):
    with pytest.raises(CaseError, match=words):
        solve_schedule(load_case(name), **keywords)
