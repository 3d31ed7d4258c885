"""Tiny days, beside every commitment and every schedule on a lattice."""

import math

import numpy as np
import oracle
import pytest
from commitments import CURVES, RULES, every_commitment, judge, on_lattice, tiny_day
from small_days import with_idle_units
from small_fleets import seeds

from pydispatch import InfeasibleError, schedule_front, solve_schedule

GAP = 1e-6


def some(random, names, chance):
    return [name for name in names if random.random() < chance]


@pytest.fixture
def confirm(seed, bounds):
    def solved(case, best, gap, **keywords):
        bounds.clear()
        day = solve_schedule(case, gap=gap, **keywords)
        value = oracle.objective_of(day.cost, day.emission, **keywords)
        assert day.lower_bound <= bounds.highest <= best + 1e-12 * abs(best)
        assert day.status == "optimal"
        assert 0 <= value - day.lower_bound <= gap * max(abs(value), 1)
        assert np.isfinite(day.marginal_price).all()
        return day, value

    def confirm(case, cost, emission, gap=GAP, **keywords):
        """The answer keeps every rule, is proved, and no bound on the way exceeds any of these schedules.

        Idle units of any size and cost then change nothing.
        """
        allowed = oracle.keeps_bounds(cost, emission, **keywords)
        best = oracle.objective_of(cost[allowed], emission[allowed], **keywords).min(initial=math.inf)
        try:
            day, value = solved(case, best, gap, **keywords)
        except InfeasibleError:
            assert best == math.inf
            return math.inf, best
        (true_cost,), (true_emission,) = judge(case, np.where(day.running, day.power, math.nan)[None])
        assert (day.cost, day.emission) == pytest.approx((true_cost, true_emission), rel=1e-12)
        assert oracle.keeps_bounds(true_cost, true_emission, 1e-9, **keywords)
        wider, same = solved(with_idle_units(case, seed, True), best, gap, **keywords)
        if np.abs(wider.power[:, len(case) :]).max() < 1e-9:
            assert same == pytest.approx(value, rel=gap, abs=gap)
        return value, best

    return confirm


# In seed 175, a unit runs at 0, where two of its fuels meet.
@pytest.mark.parametrize("seed", sorted({*seeds(16), 175}))
def test_the_best_of_every_commitment_is_found(seed, confirm):
    random = np.random.default_rng(seed)
    case = tiny_day(seed, some(random, CURVES, 0.4), some(random, ["twins", "must run", "negative"], 0.4), 6)
    keywords = [{}, {}, {"objective": "emission"}, {"emission_weight": 0.4}][seed % 4]
    value, best = confirm(case, *judge(case, every_commitment(case, **keywords)), **keywords)
    assert value == pytest.approx(best, rel=GAP)


@pytest.mark.parametrize("seed", seeds(48))
def test_no_schedule_on_a_lattice_beats_the_answer_under_any_rules(seed, confirm):
    random = np.random.default_rng(seed)
    case = tiny_day(seed, ["linear"] if seed % 2 else some(random, CURVES, 0.4), some(random, RULES, 0.45))
    confirm(case, *judge(case, on_lattice(case)))


@pytest.mark.parametrize("seed", seeds(16))
def test_no_schedule_on_a_lattice_beats_the_answer_under_a_cap(seed, confirm):
    random = np.random.default_rng(seed)
    case = tiny_day(seed, some(random, CURVES, 0.3), some(random, RULES, 0.25), 3)
    cost, emission = judge(case, on_lattice(case))
    cost, emission = cost[cost < math.inf], emission[cost < math.inf]
    free, capped = (cost, emission) if seed % 2 else (emission, cost)
    cap = (
        capped.min() + random.uniform(-0.1, 1) * (capped[free.argmin()] - capped.min()) if len(cost) else 1e3
    )
    keywords = {"emission_cap": cap} if seed % 2 else {"objective": "emission", "cost_cap": cap}
    confirm(case, cost, emission, 1e-4, **keywords)


@pytest.mark.parametrize("seed", seeds(8))
def test_no_schedule_on_a_lattice_beats_a_band_of_the_front(seed):
    random = np.random.default_rng(seed)
    case = tiny_day(seed, some(random, CURVES, 0.25), some(random, RULES, 0.25), 3)
    cost, emission = judge(case, on_lattice(case))
    try:
        front = schedule_front(case, bands=3, workers=1)
    except InfeasibleError:
        assert np.isinf(cost).all()
        return
    true_cost, true_emission = judge(case, np.where(front.running, front.power, math.nan))
    assert front.cost == pytest.approx(true_cost, rel=1e-12)
    assert front.emission == pytest.approx(true_emission, rel=1e-12)
    assert np.all(np.diff(front.cost) < 0)
    assert np.all(np.diff(front.emission) > 0)
    least = emission[cost < math.inf].min(initial=math.inf)
    assert front.emission[0] <= least + 1e-4 * abs(least)
    for cap in front.bands.high:
        best = cost[emission <= cap].min(initial=math.inf)
        assert front.cost[front.emission <= cap + 1e-9 * abs(cap)].min() <= best + 1e-4 * abs(best)
