"""Terms that are stated in hours follow the length of a period."""

import json
import math
import pickle

import pandas as pd
import pytest

from pydispatch import (
    Case,
    CaseError,
    CaseWarning,
    Horizon,
    check,
    load_case,
    load_result,
    solve,
    solve_many,
    solve_schedule,
)

UNITS = {"demand": 100, "p_min": [0, 30], "p_max": [100, 80], "cost_linear": [10, 50], "can_stop": True}
STATED = {
    "ramp_up": [60, math.inf],
    "ramp_down": 120,
    "min_up": [1, 1.6],
    "min_down": [0.5, 2],
    "initial_status": [5, -3],
    "start_cost": [0, [(0.5, 7), (0.75, 9), (6, 20)]],
}
CASE = Case(**UNITS, **STATED, in_hours=list(STATED))


def lasting(hours, case=CASE):
    return case.replace(horizon=Horizon([100, 100], hours_per_period=hours))


def timed(case):
    return [getattr(case, term).tolist() for term in list(STATED)[:-1]] + [case.start_cost[1]]


HOURLY = [[60, math.inf], [120, 120], [1, 2], [1, 2], [5, -3], ((1, 9), (6, 20))]
QUARTERLY = [[15, math.inf], [30, 30], [4, 7], [2, 8], [20, -12], ((2, 7), (3, 9), (24, 20))]


def test_each_horizon_converts_the_stated_numbers():
    assert timed(CASE) == timed(lasting(1)) == timed(lasting(0.25).replace(horizon=None)) == HOURLY
    assert timed(lasting(0.25)) == timed(lasting(0.25, lasting(2))) == QUARTERLY
    assert lasting(0.25).start_steps[0].tolist() == [[1, 1, 1], [2, 3, 24]]


@pytest.mark.parametrize("minutes", [1, 5, 6, 10, 20])
def test_rounding_adds_no_period(minutes):
    for count in range(1, 100):
        case = Case(**UNITS, min_up=count * minutes / 60, in_hours="min_up")
        assert lasting(minutes / 60, case).min_up[0] == count


@pytest.mark.parametrize(
    ("least", "so_far", "left"), [(2, 1.5, 1), (2.5, 2.5, 0), (2.5, 0.5, 2), (3.5, 1.2, 3)]
)
def test_what_remains_of_a_minimum_time_is_rounded_up(least, so_far, left):
    times = {"min_up": least, "min_down": least, "initial_status": [so_far, -so_far]}
    case = lasting(1, Case(**UNITS, **times, in_hours=list(times)))
    assert (case.min_up - abs(case.initial_status)).tolist() == [left, left]


def test_a_status_shorter_than_a_period_is_pointed_out():
    case = Case(**UNITS, min_up=8, initial_status=1, in_hours=["min_up", "initial_status"])
    with pytest.warns(CaseWarning, match="less than a period") as caught:
        assert lasting(4, case).initial_status.tolist() == [1, 1]
    assert caught[0].filename == __file__


def test_the_default_status_follows_the_converted_times():
    case = lasting(0.25).replace(initial_status=None, p_previous=[50, 0])
    assert case.initial_status.tolist() == [4, -24]


def test_a_bare_number_counts_in_periods():
    case = lasting(0.25).replace(min_up=3)
    assert (case.min_up.tolist(), case.min_down.tolist()) == ([3, 3], [2, 8])
    assert case.replace(min_up=3, in_hours=[*case.in_hours, "min_up"]).min_up.tolist() == [12, 12]
    assert CASE.replace(**dict.fromkeys(STATED)) == Case(**UNITS) == Case(**UNITS, in_hours="min_up")


def test_a_schedule_holds_a_minimum_time_in_hours(tmp_path):
    case = Case(**UNITS, min_up=1, initial_status=[5, -5], in_hours=["min_up", "initial_status"])
    load = pd.Series([150, 100, 100, 100, 100, 100], pd.date_range("2031-05-04", periods=6, freq="15min"))
    day = solve_schedule(case, demand=load)
    assert (day.cost, day.running[:, 1].sum()) == (pytest.approx(3025), 4)
    day.save(path := tmp_path / "day.json")
    assert json.loads(path.read_text())["version"] == 3
    assert load_result(path).case == day.case


@pytest.mark.parametrize(("hours", "most"), [(None, 80), (0.25, 35)])
def test_one_period_ramps_for_as_long_as_the_horizons(hours, most):
    case = Case(**UNITS, p_previous=[20, 70], ramp_up=60, in_hours="ramp_up").replace(p_min=0)
    case = lasting(hours, case) if hours else case
    assert solve(case).power[0] == solve_many(case, demand=[100]).power[0, 0] == pytest.approx(most)
    assert [found.kind for found in check(case, [most + 1, 99 - most]).violations] == ["ramp_up"]


def test_it_is_kept_as_stated(tmp_path):
    (case := lasting(0.25)).save(path := tmp_path / "case.json")
    document = json.loads(path.read_text())
    assert (document["version"], document["min_up"]) == (3, [1, 1.6])
    for copy in (load_case(path), pickle.loads(pickle.dumps(case)), Case(**case.to_dict())):
        assert (copy, timed(copy)) == (case, QUARTERLY)
    assert solve(CASE).to_dict()["version"] == 3
    assert solve(CASE.replace(**dict.fromkeys(STATED))).to_dict()["version"] == 2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"in_hours": ["p_max"]}, "each entry of in_hours must be 'ramp_up' or .*, not 'p_max'"),
        ({"in_hours": True}, "in_hours must list"),
        ({"in_hours": "min_down", "min_up": 1.5}, "min_up is 1.5; it must be a whole number"),
        ({"in_hours": "min_up", "min_up": -0.5}, "at least 0"),
        ({"in_hours": "start_cost", "start_cost": [0, [(0.5, 1), (0.5, 2)]]}, "different number of hours"),
    ],
)
def test_mistakes(keywords, message):
    with pytest.raises(CaseError, match=message):
        Case(**UNITS, **keywords)
