"""Finish a dispatch: find the nearby local minimum of the true cost, and its prices.

Within one arch the true cost is smooth, so the method runs unsmoothed with the valve points as limits.
A unit that presses on a valve point harder than the kink resists moves on to the next arch.
"""

cimport cython
from libc.math cimport INFINITY, fabs, nextafter
from libc.string cimport memcpy

from pydispatch_core.kernels.vector cimport ONE_ARCH
from pydispatch_core.model.curves cimport (
    Curve, Phase, Piece, Site, Weights, at_valve_point, blend, clip, cost_at, phase_at, site_at, site_of, slope,
    smooth_slope,
)
from pydispatch_core.model.problem cimport priced

import numpy as np

cdef int MOST_ROUNDS = 20
# The start is nearly a solution, so the barrier begins lower and falls faster than with smoothing.
cdef double BARRIER_SHARE = 0.1
cdef double BARRIER_FACTOR = 0.03
cdef double TOLERANCE_SHARE = 1e-3
cdef Py_ssize_t MOST_ITERATIONS = 100


@cython.final
cdef class Finish:
    def __init__(self, InteriorPoint method, Restoration restoration):
        self.fleet = restoration.fleet
        self.method = method
        self.restoration = restoration
        self.power = np.empty(self.fleet.size)

    cdef bint run(
        self, const Problem* problem, const Settings* settings, const double* start, Prices guess
    ) noexcept nogil:
        """Finish `start` into `self.power`. Returns whether that is feasible; `converged` says if it is a minimum."""
        cdef Settings exact = settings[0]
        exact.warm_start *= BARRIER_SHARE
        exact.barrier_factor = BARRIER_FACTOR
        exact.tolerance *= TOLERANCE_SHARE
        exact.max_iterations = min(exact.max_iterations, MOST_ITERATIONS)
        memcpy(&self.power[0], start, self.fleet.size * sizeof(double))
        self.prices = guess
        self.converged = False
        self.method.subproblem.pose(problem, ONE_ARCH)
        self.method.subproblem.open_pieces(start)
        self.fit_prices(problem)
        for _ in range(MOST_ROUNDS):
            self.choose_arches(problem)
            self.method.start_warm(&exact, &self.power[0], self.prices)
            if not self.method.run():
                break
            self.prices = self.method.prices()
            self.converged = self.settle_on_limits(problem)
            if self.converged:
                break
        return self.restoration.restore(problem, &self.power[0])

    cdef void fit_prices(self, const Problem* problem) noexcept nogil:
        """Correct the prices by least squares on the free units, whose reduced slopes should vanish."""
        cdef Py_ssize_t i
        cdef const Piece* piece
        cdef Site site
        cdef Curve lagrangian, side
        cdef Weights weights = priced(problem, self.prices.side)
        cdef double per_side = 1 / self.method.subproblem.side_scale if self.prices.side != 0 else 0
        cdef double gain, lean, reduced, determinant, side_price
        cdef double gains = 1e-6, cross = 0, leans = 1e-6, on_gain = 0, on_lean = 0
        self.fleet.loss(&self.power[0], &self.restoration.gain[0])
        for i in range(self.fleet.size):
            piece = self.method.subproblem.piece(i)
            if not piece.low < self.power[i] < piece.high:
                continue
            site = site_at(piece, self.power[i])
            if weights.cost > 0 and at_valve_point(piece, &site):
                continue
            lagrangian, side = blend(piece, weights), blend(piece, problem.side)
            gain, lean = self.restoration.gain[i], -slope(&side, &site) * per_side
            reduced = slope(&lagrangian, &site) - self.prices.balance * gain
            gains += gain * gain
            cross += gain * lean
            leans += lean * lean
            on_gain += gain * reduced
            on_lean += lean * reduced
        determinant = gains * leans - cross * cross
        side_price = self.prices.side + per_side * (gains * on_lean - cross * on_gain) / determinant
        if side_price * self.prices.side > 0:
            self.prices = Prices(self.prices.balance + (leans * on_gain - cross * on_lean) / determinant, side_price)
        else:
            self.prices.balance += on_gain / gains

    cdef void choose_arches(self, const Problem* problem) noexcept nogil:
        """Hold each unit to the arch that it is on; from a valve point, to the one that the prices favour."""
        cdef Py_ssize_t i
        cdef const Piece* piece
        cdef Phase phase
        cdef Site site
        cdef Curve lagrangian
        cdef Weights weights = priced(problem, self.prices.side)
        cdef bint upward
        if priced(problem, 1).cost == 0:
            return
        self.fleet.loss(&self.power[0], &self.restoration.gain[0])
        for i in range(self.fleet.size):
            piece = self.method.subproblem.piece(i)
            if piece.period == 0:
                continue
            self.power[i] = clip(self.power[i], piece.low, piece.high)
            phase = phase_at(piece, self.power[i])
            site = site_of(piece, phase)
            if at_valve_point(piece, &site):
                lagrangian = blend(piece, weights)
                upward = smooth_slope(&lagrangian, &site) < self.prices.balance * self.restoration.gain[i]
                upward = site.p < piece.high and (upward or site.p == piece.low)
                phase.arch += (phase.rise < 0) - (not upward)
            self.method.subproblem.open_arch(i, piece, phase.arch)

    cdef bint settle_on_limits(self, const Problem* problem) noexcept nogil:
        """Put units exactly on the limits that hold them. Returns whether every valve point holds its unit."""
        cdef Py_ssize_t i, n = self.fleet.size
        cdef const Piece* piece
        cdef double p, low, high, pressure, kink, per_power = 1 / self.fleet.power_scale
        cdef double cost_weight = priced(problem, self.prices.side).cost / self.method.subproblem.objective_scale
        cdef bint held = True
        for i in range(n):
            piece = self.method.subproblem.piece(i)
            p, low, high = self.method.variables.power[i], self.method.subproblem.low[i], self.method.subproblem.high[i]
            pressure = self.method.variables.multiplier[i] - self.method.variables.multiplier[n + i]
            if (p - low) * per_power < min(pressure, 1e-6):
                p = low
            elif (high - p) * per_power < min(-pressure, 1e-6):
                p = high
            self.power[i] = p = clip(p, low, high)
            if (p == low and pressure > 0 and low > piece.low) or (p == high and pressure < 0 and high < piece.high):
                kink = 2 * cost_weight * piece.valve_amplitude * piece.valve_frequency
                held &= fabs(pressure) <= kink * (1 + 1e-7) + 1e-7
        for i in range(2 * n, self.method.subproblem.rows):
            if self.method.variables.slack[i] * per_power < self.method.variables.multiplier[i]:
                return held
        self.prices.side = 0
        return held

    cdef double marginal_price(self, const Problem* problem, const double* power, double side_price) noexcept nogil:
        """The objective's rise for one more MW from the unit that supplies it most cheaply.

        Where no unit can rise, it is the saving on the last MW.
        """
        cdef Py_ssize_t i
        cdef const Piece* piece
        cdef Site site
        cdef Curve lagrangian
        cdef double gain, kink, upward, downward, next_mw = INFINITY, last_mw = -INFINITY
        self.fleet.loss(power, &self.restoration.gain[0])
        for i in range(self.fleet.size):
            piece = self.fleet.piece_at(i, power[i])
            site, lagrangian = site_at(piece, power[i]), blend(piece, priced(problem, side_price))
            gain = self.restoration.gain[i]
            upward = downward = slope(&lagrangian, &site)
            if at_valve_point(piece, &site):
                kink = lagrangian.amplitude * piece.valve_frequency
                upward, downward = smooth_slope(&lagrangian, &site) + kink, smooth_slope(&lagrangian, &site) - kink
            if gain > 0 and site.p < piece.high:
                next_mw = min(next_mw, upward / gain)
            elif gain > 0 and piece < self.fleet.highest(i) and joins(piece):
                site, lagrangian = site_at(piece + 1, piece[1].low), blend(piece + 1, priced(problem, side_price))
                next_mw = min(next_mw, slope(&lagrangian, &site) / gain)
            if gain > 0 and power[i] > piece.low:
                last_mw = max(last_mw, downward / gain)
        if next_mw < INFINITY:
            return next_mw
        return last_mw if last_mw > -INFINITY else 0


cdef inline bint joins(const Piece* piece) noexcept nogil:
    """Whether the cost runs on into the next piece without a gap or a jump, as a piecewise-linear one does."""
    cdef Site end = site_at(piece, piece.high), start = site_at(piece + 1, piece[1].low)
    cdef double before = cost_at(piece, &end), after = cost_at(piece + 1, &start)
    return nextafter(end.p, INFINITY) >= start.p and fabs(after - before) <= 1e-9 * fabs(before)
