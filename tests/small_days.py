"""Seeded random days that are known to be feasible, and the rules of a schedule written again in NumPy."""

import zlib

import numpy as np
import oracle
import pytest
from idle_units import draw_idle_units
from small_fleets import small_fleet

from pydispatch import Case, Horizon


def random_day(kind, seed, units=None, periods=None):
    """A case with a horizon, and a schedule that meets it. Some ramps, limits and reserves are tight."""
    random = np.random.default_rng([zlib.crc32(kind.encode()), seed, 1])
    case = small_fleet(kind, seed, units).replace(p_previous=None, ramp_up=None, ramp_down=None)
    ranges = zip(case.prohibited_zones, case.p_min, case.p_max, strict=True)
    zones = [[zone for zone in zones if zone[0] > low or zone[1] < high] for zones, low, high in ranges]
    case = case.replace(prohibited_zones=zones)
    periods, span = periods or random.integers(1, 9), np.maximum(case.p_max - case.p_min, 1)
    rise, fall = span * random.uniform(0.08, 0.6, (2, len(case)))
    if "identical" in kind:
        rise, fall = span / 4, span / 3
    fall = rise if random.random() < 0.4 else fall
    walk = np.array(
        [_walk(random, case, unit, rise[unit], fall[unit], periods + 1) for unit in range(len(case))]
    ).T
    previous, power = walk[0] if random.random() < 0.5 else None, walk[1:]
    gives = random.random(len(case)) < 0.85
    case = case.replace(ramp_up=rise, ramp_down=fall, p_previous=previous, gives_reserve=gives)

    def narrowed(side):
        slack = span * random.choice([0, 0.1, 0.3, np.inf, np.inf], power.shape) * random.uniform(0.5, 1)
        return power + side * slack if random.random() < 0.3 else None

    horizon = Horizon(
        power.sum(axis=1) - oracle.loss(case, power),
        p_min=narrowed(-1),
        p_max=narrowed(1),
        hours_per_period=random.choice([1, 1, 0.25]),
    )
    if random.random() < 0.4:
        held = reserve_of(case.replace(horizon=horizon), power)
        horizon = horizon.replace(reserve=held * random.choice([0, 0.5, 0.9, 0.99], periods))
    return case.replace(horizon=horizon), power


def with_more_units(case, units):
    """They come after the case's own, have no rules across periods, and give no reserve."""
    count, free = (
        len(units["p_min"]),
        dict.fromkeys(("ramp_up", "ramp_down", "start_ramp", "stop_ramp"), 1e30),
    )
    free |= {
        "min_up": 1,
        "min_down": 1,
        "initial_status": 1,
        "prohibited_zones": [],
        "fuels": [],
        "start_cost": [],
    }
    given = case.to_dict() | {
        field: getattr(case, field) for field in (*units, "gives_reserve", "initial_status")
    }
    data = {
        field: [*own, *units.get(field, [free.get(field, 0)] * count)] if np.iterable(own) else own
        for field, own in given.items()
        if not isinstance(own, str) and field not in ("names", "horizon", "loss_matrix")
    }
    if case.loss_matrix is not None:
        data["loss_matrix"] = np.pad(case.loss_matrix, (0, count))
    limits = {
        field: np.pad(limit, ((0, 0), (0, count)), constant_values=none)
        for field, none in (("p_min", -np.inf), ("p_max", np.inf))
        if (limit := getattr(case.horizon, field)) is not None
    }
    return Case(horizon=case.horizon.replace(**limits), **data)


def with_idle_units(case, seed, may_stop):
    """Without ``may_stop``, a huge constant would have to be paid, so it is left out."""
    units = draw_idle_units(np.random.default_rng(seed), 1)
    kept = [field for field in units if may_stop or not field.endswith(("can_stop", "constant"))]
    return with_more_units(case, {field: units[field] for field in kept})


def _walk(random, case, unit, rise, fall, periods):
    points = np.append(random.uniform(case.p_min[unit], case.p_max[unit], 300), landmarks_of(case, unit))
    points = points[is_allowed(case, unit, points)]
    path = [random.choice(points)]
    while len(path) < periods:
        path.append(random.choice(points[(points >= path[-1] - fall) & (points <= path[-1] + rise)]))
    return path


def is_allowed(case, unit, p):
    good = np.isfinite(oracle.unit_curves(case, unit, p)[0])
    for start, end in case.prohibited_zones[unit]:
        good &= (p <= start) | (end <= p)
    return good


def limits_of(case):
    horizon, shape = case.horizon, (len(case.horizon), len(case))
    low = case.p_min if horizon.p_min is None else np.maximum(case.p_min, horizon.p_min)
    high = case.p_max if horizon.p_max is None else np.minimum(case.p_max, horizon.p_max)
    return np.broadcast_to(low, shape), np.broadcast_to(high, shape)


def _before(case, power):
    return np.vstack((np.full(len(case), np.nan) if case.p_previous is None else case.p_previous, power[:-1]))


def reserve_of(case, power):
    most = limits_of(case)[1]
    if case.ramp_up is not None:
        most = np.fmin(most, _before(case, power) + case.ramp_up)
    return np.maximum(most - power, 0) @ case.gives_reserve


def totals_of(case, power):
    return case.horizon.hours_per_period * oracle.totals(case, power).sum(axis=-1)


def keywords_for(case, power, seed):
    """One kind of problem, whose cap the schedule ``power`` keeps."""
    cost, emission = totals_of(case, power)
    return [
        {},
        {"emission_cap": emission},
        {"objective": "emission"},
        {},
        {"emission_weight": 0.6, "emission_cap": emission},
        {"objective": "emission", "cost_cap": cost},
    ][seed % 6]


def value_of(case, power, **keywords):
    return oracle.objective_of(*totals_of(case, power), **keywords)


def assert_feasible(day, **keywords):
    """Hold a schedule to all that it promises. Keywords are `solve_schedule`'s."""
    case, horizon, power = day.case, day.horizon, day.power
    low, high = limits_of(case)
    assert np.all((low <= power) & (power <= high))
    assert all(is_allowed(case, unit, power[:, unit]).all() for unit in range(len(case)))
    for ramp, sign in ((case.ramp_up, 1), (case.ramp_down, -1)):
        assert ramp is None or not np.any(sign * (power - _before(case, power)) > ramp * (1 + 1e-9))
    rounding = 1e-9 * np.abs(horizon.demand) + 1e-14 * np.abs(power).sum(axis=1)
    assert np.all(np.abs(power.sum(axis=1) - oracle.loss(case, power) - horizon.demand) <= rounding)
    assert horizon.reserve is None or np.all(
        reserve_of(case, power) >= horizon.reserve * (1 - 1e-9) - rounding
    )
    cost, emission = totals_of(case, power)
    assert oracle.keeps_bounds(cost, emission, 1e-9, **keywords)
    assert day.cost == pytest.approx(cost, rel=1e-11)
    assert not case.has_emission or day.emission == pytest.approx(emission, rel=1e-11)
    value = oracle.objective_of(cost, emission, **keywords)
    assert day.lower_bound <= value + 1e-12 * abs(value)
    assert day.gap == pytest.approx((value - day.lower_bound) / abs(value), abs=1e-9, rel=1e-6)


def best_on_a_grid(case, weight=0.0, points=300):
    """The least objective of two units without losses, where one of them is on a grid in each period."""
    low, high = limits_of(case)
    grids = [
        np.concatenate((np.linspace(case.p_min[unit], case.p_max[unit], points), landmarks_of(case, unit)))
        for unit in (0, 1)
    ]
    before, value = _before(case, np.zeros((1, 2))), np.zeros(1)
    for t, demand in enumerate(case.horizon.demand):
        first = np.concatenate((grids[0], demand - grids[1], [low[t, 0], high[t, 0]]))
        power = np.column_stack((first, demand - first))
        good = ((low[t] <= power) & (power <= high[t])).all(axis=1)
        power = power[good & is_allowed(case, 0, power[:, 0]) & is_allowed(case, 1, power[:, 1])]
        step = power[:, None] - before
        barred = ((step > case.ramp_up) | (step < -case.ramp_down)).any(axis=2)
        if case.horizon.reserve is not None:
            held = np.fmin(high[t] - power[:, None], case.ramp_up - step) @ case.gives_reserve
            barred |= held < case.horizon.reserve[t]
        own = np.array([1 - weight, weight]) @ oracle.totals(case, power)
        before, value = power, own + np.where(barred, np.inf, value).min(axis=1, initial=np.inf)
    return case.horizon.hours_per_period * value.min(initial=np.inf)


def landmarks_of(case, unit):
    return oracle.landmarks(case.replace(p_previous=None, ramp_up=None, ramp_down=None), unit)[:200]
