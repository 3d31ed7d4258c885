"""Each rule of a schedule is broken alone, and found."""

import math

import numpy as np
import pytest
from samples import DAY, HALF_HOURS, POWER

from pydispatch import Fuel
from pydispatch.instance.audit import violations

COAL, GAS, WIND = DAY.names
INF = math.inf
GAPPED = {
    "fuels": {WIND: [Fuel(p_min=0, p_max=15), Fuel(p_min=22, p_max=50)]},
}


def found(case=DAY, power=POWER, running=None, **keywords):
    broken = violations(case, case.horizon, power, running, **keywords)
    return [(one.kind, one.unit, one.period, pytest.approx(one.amount)) for one in broken]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"p_min": [45, 0, 0], "stop_ramp": None}, [("p_min", COAL, 3, 5)]),
        ({"p_min": [20, 25, 0]}, []),
        ({"p_max": [100, 60, 38]}, [("p_max", WIND, 3, 2)]),
        ({"prohibited_zones": {COAL: [(58, 70)], GAS: [(-1, 5)]}}, [("prohibited_zone", COAL, 0, 2)]),
        (GAPPED, [("fuel_gap", WIND, 1, 2)]),
        ({"ramp_up": [19, 15, INF]}, [("ramp_up", COAL, 1, 1)]),
        ({"p_previous": [25, 0, 0]}, [("ramp_up", COAL, 0, 5), ("reserve", None, 0, 5)]),
        ({"p_previous": None}, []),
        ({"ramp_down": [27, 1, INF]}, [("ramp_down", COAL, 3, 3)]),
        ({"start_ramp": [INF, 26, INF]}, [("start_ramp", GAS, 1, 4)]),
        ({"stop_ramp": [30, 24, INF]}, [("stop_ramp", GAS, 3, 6)]),
        ({"initial_status": [5, 2, 1], "p_previous": [50, 36, 0], "min_down": 1}, [("stop_ramp", GAS, 0, 1)]),
        ({"min_up": [9, 5, 1]}, [("min_up", GAS, 3, 3)]),
        ({"initial_status": [5, 1, 1], "min_down": 1}, [("min_up", GAS, 0, 1)]),
        ({"min_down": [1, 4, 1]}, [("min_down", GAS, 1, 1)]),
        ({"min_down": [1, 3, 1]}, []),
        ({"gives_reserve": [False, True, False]}, [("reserve", None, 0, 5), ("reserve", None, 3, 5)]),
        ({"loss_linear": [0, 0.1, 0]}, [("balance", None, 1, 3), ("balance", None, 2, 3)]),
    ],
)
def test_a_rule_of_the_case(changes, expected):
    assert found(DAY.replace(**changes)) == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"demand": [70, 130, 101, 80]}, [("balance", None, 2, 1)]),
        ({"reserve": [20, 26, 35, 60]}, [("reserve", None, 1, 1)]),
        ({"p_max": {WIND: [10, 18, 0, 50]}}, [("p_max", WIND, 1, 2)]),
        ({"p_min": {GAS: [40, 0, 31, 0]}}, [("p_min", GAS, 2, 1)]),
    ],
)
def test_a_rule_of_the_horizon(changes, expected):
    case = DAY.replace(horizon=DAY.horizon.replace(**changes))
    assert found(case) == expected
    assert found(case, tolerance=2) == []


def test_running_that_contradicts_the_case_or_the_power():
    running = DAY.running(POWER)
    running[0, 2] = False
    assert found(running=running) == [("can_stop", WIND, 0, 1), ("running", WIND, 0, 10)]


def test_the_cap_is_on_the_total_over_the_periods_length():
    assert found(emission_cap=140) == []
    assert found(emission_cap=139) == [("emission_cap", None, None, 1)]


def test_a_ramp_holds_to_a_billionth_of_its_size():
    assert found(DAY.replace(ramp_down=[30 - 2e-8, 1, INF])) == []
    assert len(found(DAY.replace(ramp_down=[30 - 4e-8, 1, INF]))) == 1


def test_an_output_that_is_no_number_is_never_feasible():
    power = np.array(POWER, float)
    power[2, 2] = math.nan
    ((kind, _, _, message), *_) = violations(DAY, DAY.horizon, power)
    assert (kind, message.startswith(f"period {HALF_HOURS[2]}: ")) == ("balance", True)
