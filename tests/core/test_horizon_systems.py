"""Both orders of the system over a horizon, multiplied back by the whole matrix."""

import math

import numpy as np
import pytest
from small_fleets import seeds

from pydispatch import Case
from pydispatch.instance.instance import instance_of
from pydispatch_core.schedule import Periods, factor_and_solve

ABSENT = 1e30
ORDERS = ["by unit", "by period", "by period with losses"]
# What the order by period adds to every pivot, for units 1 MW wide.
PADDING = 1e-8


class System:
    """The rows are the balances, the reserves, the cap and the ramps. Some of the last three are absent."""

    def __init__(self, order, seed, periods=None, units=None):
        self.random = random = np.random.default_rng(seed)
        self.order, self.shift = order, 0.0
        self.periods, self.units = periods or random.integers(1, 7), units or random.integers(1, 6)
        size = self.periods * self.units
        self.diagonal = 10 ** random.uniform(-2, 1, size)
        self.slopes = random.uniform([[-1], [0], [-1], [-1]], [[-0.8], [1], [0], [2]], (4, size))
        self.reserve = 1.0 * (random.random(self.periods) < 0.7) * (seed % 2)
        self.capped = seed % 4 > 1
        tied = (random.random(size) < 0.7) & (np.arange(size) >= self.units)
        present = np.concatenate((np.ones(self.periods), self.reserve, [self.capped], tied)) > 0
        self.softness = np.where(present, 10 ** random.uniform(-3, 2, len(present)), ABSENT)
        self.softness[: self.periods] = 0
        losses = random.normal(0, 1e-3, (self.units, self.units)) * ("losses" in order)
        self.losses, self.loss_prices = losses + losses.T, random.uniform(-2, 5, self.periods)

    def matrix(self):
        each = np.kron(np.eye(self.periods), np.ones(self.units))
        before = np.kron(np.eye(self.periods, k=-1), np.ones(self.units))
        balance, reserve, next_reserve, cap = self.slopes
        ramps = np.eye(len(cap)) - np.eye(len(cap), k=-self.units)
        rows = np.vstack((each * balance, each * reserve + before * next_reserve, cap, ramps))
        hessian = np.diag(self.diagonal + self.shift + PADDING * ("by period" in self.order))
        hessian += 2 * np.kron(np.diag(self.loss_prices), self.losses)
        return np.block([[hessian, rows.T], [rows, -np.diag(self.softness)]])

    def solve(self, right):
        matrix = self.losses if "losses" in self.order else None
        case = Case(demand=1, p_min=0, p_max=np.ones(self.units), cost_linear=1, loss_matrix=matrix)
        slots = np.tile([0.0, 1, 1, 1, 1, 1], (self.periods, self.units, 1))
        weights = {"cost": 1, "emission": 0}
        problem = {"demand": 0, "objective": weights, "capped": weights, "floor": -math.inf}
        problem["cap"] = 1 if self.capped else math.inf
        day = Periods(instance_of(case).fleet, slots, np.ones(self.periods), self.reserve, problem)
        terms, step = np.vstack((self.diagonal, self.slopes)), right.copy()
        by_unit = self.order == "by unit"
        return step, factor_and_solve(day, by_unit, terms, self.softness, self.loss_prices, self.shift, step)

    def check(self, tolerance=1e-8):
        """Returns how many directions of negative curvature the rows leave."""
        kept = np.concatenate((np.ones(len(self.diagonal), bool), self.softness < ABSENT))
        right, matrix = self.random.normal(size=len(kept)) * kept, self.matrix()[kept][:, kept]
        step, (negative, zero) = self.solve(right)
        size = np.abs(matrix).max() * np.abs(step).max()
        assert np.abs(matrix @ step[kept] - right[kept]).max() <= tolerance * size
        assert np.abs(step[~kept]).max() <= 1e-20 * size
        assert (negative, zero) == ((np.linalg.eigvalsh(matrix) < 0).sum() + (~kept).sum(), 0)
        return negative - len(self.softness)


@pytest.fixture(params=ORDERS)
def order(request):
    return request.param


def test_convex_systems(order):
    for seed in seeds(24):
        system = System(order, seed)
        system.diagonal += 0.1
        assert system.check() == 0


def test_long_and_wide_systems(order):
    System(order, 3, periods=40, units=3).check()
    System(order, 3, periods=3, units=40).check()


def test_indefinite_systems_and_their_shift(order):
    concave = set()
    for seed in seeds(24):
        system = System(order, seed)
        system.diagonal[system.random.random(len(system.diagonal)) < 0.25] *= -1
        concave.add(system.check() > 0)
        system.shift = 11
        assert system.check() == 0
    assert concave == {False, True}


def test_ramps_that_are_nearly_rigid(order):
    for seed in seeds(12):
        system = System(order, seed, units=4)
        ramps = system.softness[2 * system.periods + 1 :]
        ramps[system.units :: system.units] = 1e-8
        system.check(1e-7)


def test_a_linear_unit_between_its_limits(order):
    for seed in seeds(12):
        system = System(order, seed, units=3)
        system.diagonal[::3] = 0
        system.check(1e-5)


def test_nan_is_never_given_the_right_inertia(order):
    system = System(order, 0, 3, 3)
    system.diagonal[4] = math.nan
    assert system.solve(np.ones(9 + len(system.softness)))[1] != (len(system.softness), 0)
