"""The smoothed problem's values against NumPy, and its derivatives against finite differences."""

import numpy as np
import oracle
import pytest
from small_fleets import small_fleet

from pydispatch.instance.instance import instance_of
from pydispatch_core.kernels.vector import SMOOTHINGS
from pydispatch_core.solver import derivatives

SMOOTHED = {
    "arctan": lambda s, eta: 2 / np.pi * s * np.arctan(s / eta),
    "hyperbolic": np.hypot,
}
WEIGHTS = [(1, 0), (0, 1), (0.3, 0.7)]
STEP = 1e-3


def difference(function, power):
    """Five-point differences, with one row for each unit."""
    return np.array(
        [
            sum(factor * function(power + k * step) for k, factor in ((-2, 1), (-1, -8), (1, 8), (2, -1)))
            for step in STEP * np.eye(len(power))
        ]
    ) / (12 * STEP)


@pytest.mark.parametrize("eta", [10, 0.3, 0.01])
@pytest.mark.parametrize("smoothing", SMOOTHED)
@pytest.mark.parametrize("kind", ["plain", "negative_valves+concave", "exponential+losses", "fuels"])
def test_derivatives(kind, smoothing, eta):
    case = small_fleet(kind, 0, units=5)
    fleet = instance_of(case).fleet
    random = np.random.default_rng(0)
    for weights in WEIGHTS:
        power = random.uniform(case.p_min - 5, case.p_max + 5)

        def part(place, weights=weights):
            return lambda at: derivatives(fleet, at, SMOOTHINGS[smoothing], eta, *weights)[place]

        objective, gradient, curvature, net, gain = map(part, range(5))
        np.testing.assert_allclose(gradient(power), difference(objective, power), rtol=1e-7, atol=1e-8)
        np.testing.assert_allclose(
            np.diag(curvature(power)), difference(gradient, power), rtol=1e-6, atol=1e-9
        )
        np.testing.assert_allclose(gain(power), difference(net, power), rtol=1e-8)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("smoothing", SMOOTHED)
def test_values(kernels, smoothing, weights):
    case = small_fleet("negative_valves+exponential+losses", 0, units=11)
    power = np.random.default_rng(0).uniform(case.p_min, case.p_max)
    sine, amplitude = np.sin(case.valve_frequency * (power - case.p_min)), np.abs(case.valve_amplitude)
    cost, emission = oracle.totals(case, power)
    cost += amplitude @ (SMOOTHED[smoothing](sine, 0.2) - np.abs(sine))
    found = derivatives(instance_of(case).fleet, power, SMOOTHINGS[smoothing], 0.2, *weights)
    assert found[0] == pytest.approx(np.dot(weights, (cost, emission)), rel=1e-13)
    assert found[3] == pytest.approx(power.sum() - oracle.loss(case, power), rel=1e-13)
