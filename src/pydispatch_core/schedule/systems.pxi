# The interior-point method's linear algebra over a horizon.
#
# The variables are periods by units. The rows are the coupling rows (the balances, the reserves and the cap), and then
# each variable's ramp from the period before. A ramp's row is eliminated first, which leaves a term
# weight · (x[t] − x[t − 1])² / 2. Each unit's periods then form a tridiagonal block.

# Pivots and the softness of a ramp are kept above this, in scaled units.
cdef double LEAST_PIVOT = 1e-10


cdef class HorizonSystem(LinearSystem):
    cdef Periods horizon
    cdef Py_ssize_t coupling  # the number of rows before the ramps
    # For each variable, its slope in its period's balance and reserve, in the next reserve, and in the cap.
    cdef double* in_balance
    cdef double* in_reserve
    cdef double* in_next
    cdef double* in_cap
    cdef double* ramp_weights
    cdef double* loss_prices
    cdef double* work
    cdef Skyline matrix
    cdef list memory

    def __init__(self, Periods horizon):
        cdef Py_ssize_t n = horizon.count * horizon.units
        self.horizon, self.coupling, self.memory = horizon, 2 * horizon.count + 1, []
        super().__init__(n, self.coupling + n)
        self.in_balance, self.in_reserve = doubles(self.memory, n), doubles(self.memory, n)
        self.in_next, self.in_cap = doubles(self.memory, n), doubles(self.memory, n)
        self.ramp_weights, self.work = doubles(self.memory, n + horizon.units), doubles(self.memory, n + self.coupling)
        self.loss_prices = doubles(self.memory, horizon.count)

    cdef Inertia factor(self, double shift, double balance_shift) noexcept nogil:
        cdef Py_ssize_t at
        cdef const double* softness = &self.softness[self.coupling]
        cdef double least = LEAST_PIVOT * self.horizon.fleet.power_scale
        for at in range(self.size):
            self.ramp_weights[at] = 1 / max(softness[at], least) if softness[at] < 1e20 else 0
        cdef Inertia inertia = self.factor_rest(shift, balance_shift + 1e-6 * least)
        inertia.negative += self.size
        return inertia

    cdef void solve(self, double* vector) noexcept nogil:
        cdef Py_ssize_t at, n = self.horizon.units
        cdef double* ramps = vector + self.size + self.coupling
        cdef const double* softness = &self.softness[self.coupling]
        for at in range(n, self.size):
            vector[at] += self.ramp_weights[at] * ramps[at]
            vector[at - n] -= self.ramp_weights[at] * ramps[at]
        self.solve_rest(vector)
        fill(ramps, n, 0)
        for at in range(n, self.size):
            ramps[at] = (vector[at] - vector[at - n] - ramps[at]) * (self.ramp_weights[at] or 1 / softness[at])

    cdef Inertia factor_rest(self, double shift, double balance_shift) noexcept nogil:
        """Factor what is left without the ramps' rows."""
        return Inertia(0, 1)

    cdef void solve_rest(self, double* vector) noexcept nogil:
        pass

    cdef void add_pull(self, const double* prices, double factor, double* pull) noexcept nogil:
        """pull += factor · Jᵀ prices, for the coupling rows."""
        cdef Py_ssize_t t, n = self.horizon.units, count = self.horizon.count
        for t in range(count):
            add_multiple(pull + t * n, factor * prices[t], self.in_balance + t * n, n)
            if self.horizon.has_reserve:
                add_multiple(pull + t * n, factor * prices[count + t], self.in_reserve + t * n, n)
                if t + 1 < count:
                    add_multiple(pull + t * n, factor * prices[count + t + 1], self.in_next + t * n, n)
        if self.horizon.has_cap:
            add_multiple(pull, factor * prices[2 * count], self.in_cap, self.size)


@cython.final
cdef class SystemByUnit(HorizonSystem):
    """Factors each unit's block, and then the dense Schur complement. It takes no loss matrix."""

    cdef double* inverse  # of the pivots
    cdef double* ratios
    cdef double* column
    cdef Py_ssize_t stride  # the complement has this many rows for a period, and then the cap's

    def __init__(self, Periods horizon):
        super().__init__(horizon)
        self.inverse, self.ratios = doubles(self.memory, self.size), doubles(self.memory, self.size)
        self.column, self.stride = doubles(self.memory, self.coupling), 1 + horizon.has_reserve
        self.matrix = Skyline(self.stride * horizon.count + horizon.has_cap)
        self.matrix.make_room()

    cdef inline Py_ssize_t row_of(self, Py_ssize_t place) noexcept nogil:
        if place == self.stride * self.horizon.count:
            return 2 * self.horizon.count
        return place // 2 + (place & 1) * self.horizon.count if self.stride == 2 else place

    cdef Inertia factor_rest(self, double shift, double balance_shift) noexcept nogil:
        cdef Py_ssize_t place, other, negative = self.factor_blocks(shift)
        for place in range(self.matrix.size):
            self.write_column(place)
            for other in range(place, self.matrix.size):
                self.matrix.row[other][place] = self.column[other]
            self.matrix.row[place][place] = self.column[place] + (self.softness[self.row_of(place)] or balance_shift)
        cdef Inertia inertia = self.matrix.factor()
        return Inertia(negative + self.coupling - inertia.negative, inertia.zero)

    cdef Py_ssize_t factor_blocks(self, double shift) noexcept nogil:
        """A pivot is kept as the next ramp's weight plus the rest, so that large weights cause no cancellation."""
        cdef Py_ssize_t at, n = self.horizon.units, negative = 0
        cdef double pivot, least = LEAST_PIVOT / self.horizon.fleet.power_scale
        cdef const double* diagonal = &self.diagonal[0]
        cdef double* rest = self.work
        for at in range(self.size):
            rest[at] = diagonal[at] + shift + (rest[at - n] * self.ratios[at - n] if at >= n else 0)
            if fabs(rest[at]) < least or fabs(rest[at] + self.ramp_weights[at + n]) < least:
                rest[at] += 2 * least
            pivot = rest[at] + self.ramp_weights[at + n]
            negative += pivot < 0
            self.inverse[at] = 1 / pivot
            self.ratios[at] = self.ramp_weights[at + n] * self.inverse[at]
        return negative

    cdef void write_column(self, Py_ssize_t place) noexcept nogil:
        """One column of J M⁻¹ Jᵀ, from the diagonal down. Earlier periods play no part in it."""
        cdef Py_ssize_t n = self.horizon.units, row = self.row_of(place), t = row % self.horizon.count
        cdef Py_ssize_t start = max(t - self.horizon.has_reserve, 0)
        # Not quite zero, since what decays along a block would become denormal, and slow.
        fill(self.work + start * n, self.size - start * n, 1e-100)
        if row == 2 * self.horizon.count:
            memcpy(self.work, self.in_cap, self.size * sizeof(double))
        elif row < self.horizon.count:
            memcpy(self.work + t * n, self.in_balance + t * n, n * sizeof(double))
        else:
            memcpy(self.work + t * n, self.in_reserve + t * n, n * sizeof(double))
            memcpy(self.work + start * n, self.in_next + start * n, (t - start) * n * sizeof(double))
        self.solve_blocks(self.work, 0 if self.horizon.has_cap else start, start)
        self.multiply(self.work, t)

    cdef void solve_blocks(self, double* x, Py_ssize_t wanted, Py_ssize_t start) noexcept nogil:
        """x is zero before the period `start`, and the solution is found from the period `wanted` on."""
        cdef Py_ssize_t at, t, n = self.horizon.units
        cdef const double* ratios = self.ratios
        cdef const double* inverse = self.inverse
        fill(x + wanted * n, (start - wanted) * n, 1e-100)
        for at in range((start + 1) * n, self.size):
            x[at] += ratios[at - n] * x[at - n]
        for at in range(wanted * n, self.size):
            x[at] *= inverse[at]
        for t in range(self.horizon.count - 2, wanted - 1, -1):
            for at in range(t * n, (t + 1) * n):
                x[at] += ratios[at] * x[at + n]

    cdef void multiply(self, const double* x, Py_ssize_t start) noexcept nogil:
        """column = J x, from the period `start` on."""
        cdef Py_ssize_t t, at, n = self.horizon.units
        for t in range(start, self.horizon.count):
            at = t * n
            self.column[self.stride * t] = dot(self.in_balance + at, x + at, n)
            if self.horizon.has_reserve:
                self.column[2 * t + 1] = dot(self.in_reserve + at, x + at, n)
                self.column[2 * t + 1] += dot(self.in_next + at - n, x + at - n, n) if t else 0
        if self.horizon.has_cap:
            self.column[self.matrix.size - 1] = dot(self.in_cap, x, self.size)

    cdef void solve_rest(self, double* vector) noexcept nogil:
        cdef Py_ssize_t place
        cdef double* prices = vector + self.size
        memcpy(self.work, vector, self.size * sizeof(double))
        self.solve_blocks(self.work, 0, 0)
        self.multiply(self.work, 0)
        for place in range(self.matrix.size):
            self.column[place] -= prices[self.row_of(place)]
        self.matrix.solve(self.column)
        fill(prices, self.coupling, 0)
        for place in range(self.matrix.size):
            prices[self.row_of(place)] = self.column[place]
        self.add_pull(prices, -1, vector)
        self.solve_blocks(vector, 0, 0)


@cython.final
cdef class SystemByPeriod(HorizonSystem):
    """A band as wide as the fleet: each period's units, balance and reserve in turn, and the cap's row last."""

    cdef Py_ssize_t stride

    def __init__(self, Periods horizon):
        cdef Py_ssize_t t, k, n = horizon.units
        super().__init__(horizon)
        self.stride, self.matrix = n + 2, Skyline(self.size + self.coupling)
        for t in range(horizon.count):
            for k in range(n):
                self.matrix.first[t * self.stride + k] = (t - 1) * self.stride + k if t else 0
            self.matrix.first[t * self.stride + n] = t * self.stride
            self.matrix.first[t * self.stride + n + 1] = (
                max(t - 1, 0) * self.stride if horizon.reserve[t] > 0 else t * self.stride + n + 1
            )
        self.matrix.first[self.matrix.size - 1] = 0 if horizon.has_cap else self.matrix.size - 1
        self.matrix.make_room()

    cdef Inertia factor_rest(self, double shift, double balance_shift) noexcept nogil:
        cdef Py_ssize_t t, last = self.matrix.size - 1
        fill(self.matrix.storage, self.matrix.entries, 0)
        for t in range(self.horizon.count):
            self.write_period(t, shift, balance_shift)
        self.matrix.row[last][last] = -self.softness[self.coupling - 1]
        return self.matrix.factor()

    cdef void write_period(self, Py_ssize_t t, double shift, double balance_shift) noexcept nogil:
        cdef Py_ssize_t k, at, n = self.horizon.units, start = t * self.stride, size = n * sizeof(double)
        cdef double** rows = self.matrix.row + start
        cdef double least = LEAST_PIVOT / self.horizon.fleet.power_scale
        for k in range(n):
            at = t * n + k
            rows[k][start + k] = self.diagonal[at] + shift + least + self.ramp_weights[at] + self.ramp_weights[at + n]
            if t > 0:
                rows[k][start + k - self.stride] = -self.ramp_weights[at]
            if self.horizon.fleet.has_matrix:
                add_multiple(rows[k] + start, 2 * self.loss_prices[t], &self.horizon.fleet.loss_matrix[k, 0], k + 1)
        memcpy(rows[n] + start, self.in_balance + t * n, size)
        rows[n][start + n], rows[n + 1][start + n + 1] = -balance_shift, -self.softness[self.horizon.count + t]
        if self.horizon.reserve[t] > 0:
            memcpy(rows[n + 1] + start, self.in_reserve + t * n, size)
            if t > 0:
                memcpy(rows[n + 1] + start - self.stride, self.in_next + (t - 1) * n, size)
        if self.horizon.has_cap:
            memcpy(self.matrix.row[self.matrix.size - 1] + start, self.in_cap + t * n, size)

    cdef void solve_rest(self, double* vector) noexcept nogil:
        cdef Py_ssize_t t, n = self.horizon.units, count = self.horizon.count, last = self.matrix.size - 1
        cdef double* prices = vector + self.size
        for t in range(count):
            memcpy(self.work + t * self.stride, vector + t * n, n * sizeof(double))
            self.work[t * self.stride + n], self.work[t * self.stride + n + 1] = prices[t], prices[count + t]
        self.work[last] = vector[last]
        self.matrix.solve(self.work)
        for t in range(count):
            memcpy(vector + t * n, self.work + t * self.stride, n * sizeof(double))
            prices[t], prices[count + t] = self.work[t * self.stride + n], self.work[t * self.stride + n + 1]
        vector[last] = self.work[last]
