"""The peer for commitment: the textbook MILP with three binaries for each unit and period, on HiGHS.

It has Rajan and Takriti's minimum times, one variable for each step of a start's cost, and the convex hull
of each cost through some of its points. It shares no code with the solver.
"""

import math
import time
from itertools import pairwise
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from pydispatch import Case, check

POINTS_ON_A_PARABOLA = 9


class Answer(NamedTuple):
    """``cost`` is the true one at the MILP's outputs. ``gap`` is the MILP's own."""

    cost: float
    gap: float
    seconds: float


def solve(case: Case, gap: float, time_limit: float) -> Answer:
    """Only the solving is timed. The case has no zones, and its start costs rise with the time off."""
    horizon = case.horizon
    assert horizon is not None
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    on, power, spare = np.transpose([_add_unit(highs, case, unit) for unit in range(len(case))], (1, 2, 0))
    for period, demand in enumerate(horizon.demand):
        highs.addConstr(highs.qsum(power[period]) == demand)
        if horizon.reserve is not None:
            highs.addConstr(highs.qsum(spare[period, case.gives_reserve]) >= horizon.reserve[period])
    for name, value in {"threads": 1, "mip_rel_gap": gap, "time_limit": float(time_limit)}.items():
        highs.setOptionValue(name, value)
    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start
    if not highs.getSolution().value_valid:
        return Answer(math.inf, math.inf, seconds)
    outputs = np.where(highs.vals(on) > 0.5, np.maximum(highs.vals(power), math.ulp(0.0)), 0.0)
    return Answer(check(case, outputs).cost, highs.getInfo().mip_gap, seconds)


def _add_unit(highs: Any, case: Case, unit: int) -> tuple[list[Any], list[Any], list[Any]]:
    """Returns, for each period, whether the unit is on, its output and its reserve."""
    assert case.horizon is not None
    periods, row = len(case.horizon), highs.addConstr
    low, high = (limits[:, unit].tolist() for limits in case.horizon.limits(case))
    top, hours = float(case.p_max[unit]), case.horizon.hours_per_period
    rise, fall, start_ramp, stop_ramp = (
        top if values is None else min(float(values[unit]), top)
        for values in (case.ramp_up, case.ramp_down, case.start_ramp, case.stop_ramp)
    )
    on, starts, stops = _add_switches(highs, case, unit)
    power, spare = ([highs.addVariable(0, top) for _ in range(periods)] for _ in range(2))
    lines = _lines(case, unit)
    for t in range(periods):
        cost = highs.addVariable(-math.inf, math.inf, hours)
        for slope, intercept in lines:
            row(cost >= slope * power[t] + intercept * on[t])
        row(power[t] >= low[t] * on[t])
        row(power[t] + spare[t] <= high[t] * on[t] - max(high[t] - start_ramp, 0) * starts[t])
        if stop_ramp < high[t] and t + 1 < periods:
            row(power[t] + spare[t] <= high[t] * on[t] - (high[t] - stop_ramp) * stops[t + 1])
        if min(rise, fall, stop_ramp) < top and (t or case.p_previous is not None):
            before = power[t - 1] if t or case.p_previous is None else float(case.p_previous[unit])
            row(power[t] + spare[t] - before <= rise * (on[t] - starts[t]) + start_ramp * starts[t])
            row(before - power[t] <= fall * (on[t] - starts[t]) + stop_ramp * stops[t])
    return on, power, spare


def _add_switches(highs: Any, case: Case, unit: int) -> tuple[list[Any], list[Any], list[Any]]:
    assert case.horizon is not None
    periods, row, status = len(case.horizon), highs.addConstr, int(case.initial_status[unit])
    min_up, min_down = max(int(case.min_up[unit]), 1), max(int(case.min_down[unit]), 1)
    on, starts, stops = ([highs.addBinary() for _ in range(periods)] for _ in range(3))
    for t in range(periods):
        row(on[t] - (on[t - 1] if t else int(status > 0)) == starts[t] - stops[t])
        row(highs.qsum(starts[max(t + 1 - min_up, 0) : t + 1]) <= on[t])
        row(highs.qsum(stops[max(t + 1 - min_down, 0) : t + 1]) + on[t] <= 1)
        if not case.can_stop[unit] or 0 < status < min_up - t:
            row(on[t] == 1)
        if 0 < -status < min_down - t:
            row(on[t] == 0)
        if steps := case.start_cost[unit]:
            kinds = [highs.addVariable(0, 1, cost) for _, cost in steps]
            row(highs.qsum(kinds) == starts[t])
            for kind, (colder, _) in zip(kinds, steps[1:], strict=False):
                row(kind <= highs.qsum(stops[max(t + 1 - colder, 0) : t]) + int(0 < -status < colder - t))
    return on, starts, stops


def _lines(case: Case, unit: int) -> list[tuple[float, float]]:
    """The slope and the intercept of each side of the lower hull."""
    low, high = case.p_min[unit], case.p_max[unit]
    outputs: NDArray[np.float64] = np.linspace(low, high, 2)
    if case.valve_amplitude[unit]:
        outputs = np.append(outputs, np.arange(low, high, math.pi / abs(case.valve_frequency[unit])))
    elif case.cost_quadratic[unit]:
        outputs = np.linspace(low, high, POINTS_ON_A_PARABOLA)
    outputs = np.union1d(outputs, [fuel.p_max for fuel in case.fuels[unit]])
    power = np.tile(case.p_max, (len(outputs), 1))
    power[:, unit] = np.maximum(outputs, math.ulp(0.0))
    hull: list[tuple[float, float]] = []
    for point in zip(outputs.tolist(), case.cost(power, by_unit=True)[:, unit].tolist(), strict=True):
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    sides = [(_slope(left, right), left[1] - _slope(left, right) * left[0]) for left, right in pairwise(hull)]
    return sides or [(0.0, hull[0][1])]


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
