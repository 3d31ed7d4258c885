# The Lagrange multipliers of a horizon's coupling rows, and what each unit is charged at them.
#
# A vector of prices holds each period's balance, then each period's reserve, then the cap.


@cython.final
cdef class Multipliers:
    cdef Periods horizon
    cdef LossModel losses
    # For each period and each sign of its price, the net output is constant + Σ (gain − diagonal p) p.
    cdef double* gain
    cdef double* constant
    cdef list memory

    def __init__(self, Periods horizon):
        self.horizon, self.losses, self.memory = horizon, LossModel(horizon.fleet), []
        self.gain = doubles(self.memory, 2 * horizon.count * horizon.units if horizon.fleet.has_losses else 0)
        self.constant = doubles(self.memory, 2 * horizon.count)

    cdef void linearise(self, const double* power) noexcept nogil:
        """Linearise the loss model at this schedule."""
        cdef Py_ssize_t at, n = self.horizon.units
        for at in range(2 * self.horizon.count if self.horizon.fleet.has_losses else 0):
            self.losses.linearise(power + at // 2 * n, -1 if at & 1 else 1)
            memcpy(self.gain + at * n, &self.losses.gain[0], n * sizeof(double))
            self.constant[at] = self.losses.constant

    cdef inline PeriodCharges net(self, Py_ssize_t t, Py_ssize_t unit, double price) noexcept nogil:
        """A unit's part in the net output."""
        cdef Py_ssize_t negative = price < 0
        if not self.horizon.fleet.has_losses:
            return PeriodCharges(1, 0, 0)
        return PeriodCharges(
            self.gain[(2 * t + negative) * self.horizon.units + unit],
            -self.horizon.fleet.loss_diagonals[negative, unit] if self.horizon.fleet.has_matrix else 0,
            0,
        )

    cdef inline PeriodCharges of(self, const double* prices, Py_ssize_t t, Py_ssize_t unit) noexcept nogil:
        cdef const double* reserve = prices + self.horizon.count + t
        cdef PeriodCharges net = self.net(t, unit, prices[t])
        return PeriodCharges(
            reserve[0] * gives_reserve(self.horizon.limits(t, unit)) - prices[t] * net.p,
            -prices[t] * net.square,
            -reserve[1] if t + 1 < self.horizon.count else 0,
        )

    cdef inline Weights weights(self, const double* prices) noexcept nogil:
        return priced(&self.horizon.problem, prices[2 * self.horizon.count])

    cdef void charge_unit(self, const double* prices, StateGraph graph, UnitDP dp) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.horizon.count):
            dp.charges[t] = self.of(prices, t, graph.unit)
        dp.charge_states(graph.stages, self.weights(prices))

    cdef double needs(self, const double* prices, double* needed) noexcept nogil:
        """Write what each row asks of the units. Returns the Lagrangian's constant."""
        cdef Py_ssize_t t, unit, count = self.horizon.count
        for t in range(count):
            needed[t] = self.horizon.demand[t] - self.constant[2 * t + (prices[t] < 0)]
            needed[count + t] = self.horizon.reserve[t]
        for unit in range(self.horizon.units):
            needed[count] -= reach(self.horizon.limits(0, unit), 0)
        needed[2 * count] = -self.horizon.problem.cap if self.horizon.has_cap else 0
        return dot(prices, needed, 2 * count + 1)

    cdef double margin(self, const double* prices, double on_ramps) noexcept nogil:
        cdef Py_ssize_t t, count = self.horizon.count
        cdef double on_power = 2 * on_ramps
        for t in range(count):
            on_power += fabs(prices[t]) + 2 * prices[count + t]
        return self.horizon.margin(self.weights(prices), on_power)
