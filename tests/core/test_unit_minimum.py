"""One unit's share of the Lagrangian, minimised exactly, against a dense grid."""

import numpy as np
import oracle
import pytest
from small_fleets import seeds, small_fleet

from pydispatch import InfeasibleError
from pydispatch.engine.hour.workspaces import Workspaces
from pydispatch_core.solver import least_of_unit, price_and_tighten

KINDS = [
    *("plain", "linear", "concave", "wholly_convex", "negative_valves", "fixed", "many_arches"),
    *("negative_output", "exponential", "concave+exponential", "wholly_convex+exponential"),
    *("zones", "ramps", "fuels", "segments", "wholly_convex+zones+ramps"),
]
# A floor on the emission gives it a negative weight.
WEIGHTS = [(1, 0), (0, 1), (0, -1), (1, 0.7), (1, -0.7), (0.02, 1), (1, -5)]


def fleet_of(case):
    return Workspaces(case, 1e30).fleet


def sampled(case, unit):
    """Allowed outputs, evenly spread and crowded beside each landmark, with their cost and emission."""
    beside = np.geomspace(1e-6, 3, 25)
    near = np.add.outer(oracle.landmarks(case, unit), [0, *beside, *-beside])
    p = np.append(np.linspace(case.p_min[unit], case.p_max[unit], 10_001), near)
    p = p[oracle.allowed(case, np.broadcast_to(p[:, None], (len(p), len(case))))[:, unit]]
    return p, *oracle.unit_curves(case, unit, p)


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("kind", KINDS)
def test_the_minimum_and_its_bound(kind, seed):
    case = small_fleet(kind, seed, units=3)
    try:
        fleet = fleet_of(case)
    except InfeasibleError:
        assert min(len(sampled(case, unit)[0]) for unit in range(len(case))) == 0
        return
    random = np.random.default_rng(seed)
    for unit in range(len(case)):
        p, cost, emission = sampled(case, unit)
        for weights in WEIGHTS:
            curve = weights[0] * cost + weights[1] * emission
            chord = (curve[p.argmax()] - curve[p.argmin()]) / (np.ptp(p) or 1)
            for price in [0, chord, *random.normal(chord, 2, 4)]:
                least = (curve - price * p).min()
                size = abs(weights[0]) * np.abs(cost).max() + abs(weights[1]) * np.abs(emission).max()
                rounding = 1e-13 * (size + np.abs(price * p).max())
                for gap in (0, 1e-6, 1e-2):
                    output, value, bound = least_of_unit(fleet, unit, *weights, price, gap)
                    true = np.dot(weights, oracle.unit_curves(case, unit, output)) - price * output
                    assert oracle.allowed(case, np.full(len(case), output))[unit]
                    assert abs(value - true) <= rounding
                    assert bound <= min(value, least + rounding)
                    assert value - bound <= 0.1 * gap * size + rounding


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("kind", [kind for kind in KINDS if "ramps" not in kind])
def test_the_kernels_keep_every_output_that_matters(kernels, kind, seed):
    """Eleven units fill one block and part of the next."""
    case, random = small_fleet(kind, seed, units=11), np.random.default_rng(seed)
    samples = [sampled(case, unit) for unit in range(len(case))]
    if min(len(p) for p, _, _ in samples) == 0:
        pytest.skip("the zones cover a whole unit")
    for epsilon_price in (0, 0.7, -0.7, 10):
        slope = np.median(case.cost_linear + epsilon_price * case.emission_linear)
        price, slack = slope + random.normal(1, 3), 10 ** random.uniform(-2, 2.5)
        outputs, shares, error_bound, ranges = price_and_tighten(fleet_of(case), epsilon_price, price, slack)
        for unit, (p, cost, emission) in enumerate(samples):
            curve = cost + epsilon_price * emission - price * p
            rounding = 1e-13 * (np.abs(cost) + np.abs(epsilon_price * emission) + np.abs(price * p)).max()
            true = (
                np.dot((1, epsilon_price), oracle.unit_curves(case, unit, outputs[unit]))
                - price * outputs[unit]
            )
            assert abs(shares[unit] - true) <= rounding
            assert shares[unit] - error_bound <= curve.min() + rounding
            useful = p[curve < shares[unit] + slack - rounding]
            assert ((ranges[unit][0] <= useful) & (useful <= ranges[unit][1])).all()


def test_tightening_leaves_little_more_than_what_matters(kernels):
    case = small_fleet("plain", 0, units=11)
    ranges = price_and_tighten(fleet_of(case), 0, 10, 1)[3]
    assert np.median(np.ptp(ranges, axis=1)) < 5
