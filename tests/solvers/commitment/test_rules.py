"""Each rule alone, on days small enough to solve by hand, and the days that are refused."""

import numpy as np
import pytest

from pydispatch import (
    Case,
    CaseError,
    CaseWarning,
    Horizon,
    InfeasibleError,
    Network,
    check,
    schedule_front,
    solve_schedule,
)


def pair(demand, horizon=(), **rules):
    """A cheap unit of 50 to 100 MW at 1 $/MWh, which has the rules, and one of up to 100 MW at 10 $/MWh."""
    free = {"min_up": 1, "min_down": 1, "initial_status": 9, "start_cost": 0, "can_stop": True}
    free |= {"gives_reserve": True, "p_previous": 0, "prohibited_zones": []}
    terms = {"can_stop": True} | {rule: [value, free.get(rule, np.inf)] for rule, value in rules.items()}
    return Case(
        names=["cheap", "dear"],
        p_min=[50, 0],
        p_max=100,
        cost_linear=[1, 10],
        emission_linear=[2, 1],
        horizon=Horizon(demand, **dict(horizon)),
        **terms,
    )


STEPS = [(1, 5), (3, 40)]
RULES = {
    "none": (pair([80, 20, 80]), [80, 0, 80], 0),
    "min_down": (pair([90, 20, 80, 80], min_down=2), [90, 0, 0, 80], 0),
    "min_up": (pair([20, 80, 20, 80, 80, 20], min_up=2), [0, 0, 0, 80, 80, 0], 0),
    "min_up past the end": (pair([20, 80], min_up=5), [0, 80], 0),
    "initial rest": (pair([80, 80, 80], min_down=3, initial_status=-1), [0, 0, 80], 0),
    "hot start": (pair([80, 20, 20, 80], start_cost=STEPS), [80, 0, 0, 80], 5),
    "cold start": (pair([80, 20, 20, 20, 80], start_cost=STEPS), [80, 0, 0, 0, 80], 40),
    "cold by its past": (pair([20, 80], start_cost=STEPS, initial_status=-2), [0, 80], 40),
    "start too dear": (pair([80, 20, 80], start_cost=721), [80, 0, 0], 0),
    "waits for a cheaper step": (pair([90, 20, 60, 90], start_cost=[(1, 900), (2, 7)]), [90, 0, 0, 90], 7),
    "start_ramp": (pair([20, 90, 90, 90], start_ramp=60, ramp_up=20), [0, 60, 80, 90], 0),
    "stop_ramp": (pair([90, 90, 90, 20], stop_ramp=60, ramp_down=20), [90, 80, 60, 0], 0),
    "ramps spare a switch": (pair([20, 90, 20], ramp_up=5, ramp_down=5), [0, 90, 0], 0),
    "previous output": (pair([90, 90], p_previous=60, ramp_up=20), [80, 90], 0),
    "outage": (pair([80, 80, 80], {"p_max": {"cheap": [100, 0, 70]}}), [80, 0, 70], 0),
    "zone": (pair([80, 95], prohibited_zones=[(60, 90)]), [60, 95], 0),
    "hours spare a start": (pair([20, 80], {"hours_per_period": 0.25}, start_cost=100), [0, 80], 100),
}


@pytest.mark.parametrize(("case", "cheap", "starts"), RULES.values(), ids=RULES)
def test_a_rule_shapes_the_day(case, cheap, starts):
    day = solve_schedule(case)
    energy = case.horizon.hours_per_period * (10 * day.demand.sum() - 9 * sum(cheap))
    assert day.power[:, 0] == pytest.approx(cheap)
    assert day.running[:, 0].tolist() == [output > 0 for output in cheap]
    assert (day.status, day.start_cost, day.cost) == ("optimal", starts, pytest.approx(energy + starts))
    assert check(case, day.power).feasible


def test_reserve_keeps_a_unit_on_for_its_constant():
    day = solve_schedule(pair([80, 80]).replace(cost_constant=[0, 7]), reserve=[20, 21])
    assert day.running.tolist() == [[True, False], [True, True]]
    assert day.period_cost == pytest.approx([80, 87])
    assert day.reserve == pytest.approx([20, 120])


def test_a_period_without_demand_stops_every_unit():
    day = solve_schedule(pair([80, 0, 80]).replace(cost_constant=3))
    assert (day.running[1].tolist(), day.period_cost[1], day.period_emission[1]) == ([False, False], 0, 0)


def test_prices_are_those_of_the_commitment_held_fixed():
    assert solve_schedule(pair([80, 20, 150])).marginal_price == pytest.approx([1, 10, 10])
    capped = solve_schedule(pair([80, 90]), emission_cap=320)
    assert (capped.cost, capped.emission_price) == pytest.approx((170 + 9 * 20, 9))
    assert capped.marginal_price == pytest.approx([19, 19])


FAULTS = {
    "period 2: demand 201 MW is above the 200 MW": pair([80, 201]),
    "period 1: demand 150 MW plus reserve 60 MW is above": pair([150], {"reserve": 60}),
    "period 1: demand 150 MW is above .* min_down keeps unit cheap off": pair(
        [150], min_down=2, initial_status=-1
    ),
    "period 2: demand 20 MW is below the 50 MW": pair([80, 20], min_up=3, initial_status=1),
    "period 2: unit cheap cannot stop, but its limits": pair(
        [80, 80], {"p_max": {"cheap": [100, 0]}}, can_stop=False
    ),
    "period 3: demand 150 MW cannot be met because of min_down$": pair([150, 20, 150, 999], min_down=2),
    "period 3: demand 20 MW cannot be met because of min_up$": pair([20, 150, 20], min_up=2),
    "period 2: .* because of start_ramp and stop_ramp$": pair([20, 190], start_ramp=60),
    "period 2: .* because of the ramp limits$": pair([60, 190], ramp_up=10, can_stop=False),
    "period 2: .* because of start_ramp and stop_ramp together with the ramp limits$": pair(
        [60, 190], ramp_up=10, start_ramp=60
    ),
    "period 1: .* because of start_ramp and stop_ramp$": pair([190], start_ramp=60, initial_status=-1),
    "period 1: .* plus reserve .* min_down keeps unit cheap off": pair(
        [90], {"reserve": 20}, min_down=2, initial_status=-1
    ),
    "period 1: .* because of the initial state together with min_down$": Case(
        p_min=[10, 10, 50],
        p_max=[40, 40, 90],
        cost_linear=1,
        can_stop=True,
        min_down=3,
        initial_status=[-1, -1, 1],
        horizon=Horizon([30]),
    ),
    "period 1: .* because of the reserve$": pair([20], {"reserve": 90}),
    "period 1: .* no set of units has limits that add up": pair([30]).replace(p_max=[100, 20]),
}


@pytest.mark.parametrize(("message", "case"), FAULTS.items(), ids=range(len(FAULTS)))
def test_an_infeasible_day_names_its_first_period_and_the_cause(message, case):
    with pytest.raises(InfeasibleError, match=message):
        solve_schedule(case)


def test_a_cap_out_of_reach_names_the_least_that_can_be_reached():
    case = pair([80, 120])
    with pytest.raises(InfeasibleError, match=r"emission_cap 249 is below the least emission.* 250") as error:
        solve_schedule(case, emission_cap=249)
    assert error.value.reachable[0] == pytest.approx(250)
    assert solve_schedule(case, emission_cap=250).power[:, 0] == pytest.approx([0, 50])
    with pytest.raises(InfeasibleError, match=r"cost_cap 379 is below the least cost.* 380"):
        solve_schedule(case, objective="emission", cost_cap=379)


@pytest.mark.parametrize("call", [solve_schedule, schedule_front])
def test_what_does_not_work_together_is_refused(call):
    case = pair([80, 120])
    network = Network(buses=["a", "b"], load=[60, 60], line_from=["a"], line_to=["b"])
    with pytest.raises(CaseError, match="both losses and units that stop"):
        call(case.replace(loss_matrix=1e-4 * np.eye(2)))
    with pytest.raises(CaseError, match="both losses and units that stop"):
        call(case.replace(loss_constant=1))
    with pytest.raises(CaseError, match="cannot have a network"):
        call(case.replace(network=network, bus=["a", "b"]))
    with pytest.raises(CaseError, match="cannot decide which units run"):
        call(case, search="local")
    with pytest.raises(CaseError, match="where units may stop, is more than the limit of 200,000"):
        call(case, demand=np.full(100_001, 80))


@pytest.mark.parametrize("call", [solve_schedule, schedule_front])
def test_start_costs_without_stops_are_warned_of(call):
    case = pair([80, 120], start_cost=30).replace(can_stop=False)
    with pytest.warns(CaseWarning, match="start costs, but no unit may stop") as caught:
        found = call(case)
    assert [warning.filename for warning in caught] == [__file__]
    assert np.all(found.running)
