# A few units of a schedule, with the demand and reserve that the others, held fixed, leave to them in each period.

cdef enum:
    MOST_MEMBERS = 16


@cython.final
cdef class Subfleet:
    cdef Periods horizon
    cdef Py_ssize_t size
    cdef Py_ssize_t units[MOST_MEMBERS]
    # Periods by members. The members' net output is Σ gain p − pᵀ matrix p.
    cdef double* power
    cdef double* gain
    cdef double matrix[MOST_MEMBERS][MOST_MEMBERS]
    cdef double* demand
    cdef double* reserve
    cdef list memory

    def __init__(self, Periods horizon, members, const double[:, ::1] power, Py_ssize_t start, Py_ssize_t end):
        """Only the periods from `start` up to `end` are kept, under their own numbers."""
        cdef Py_ssize_t t, j, k, n = len(members), count = end - start
        self.horizon, self.size, self.memory = horizon, n, []
        self.power = doubles(self.memory, (count + 1) * n) + (1 - start) * n
        self.gain = doubles(self.memory, count * n) - start * n
        self.demand, self.reserve = doubles(self.memory, count) - start, doubles(self.memory, count) - start
        cdef double* gains = doubles(self.memory, horizon.units)
        for k in range(n):
            self.units[k] = members[k]
        with nogil:
            for k in range(n if horizon.fleet.has_matrix else 0):
                for j in range(n):
                    self.matrix[k][j] = horizon.fleet.loss_matrix[self.units[k], self.units[j]]
            for k in range(n):
                self.power[(start - 1) * n + k] = power[max(start - 1, 0), self.units[k]]
            for t in range(start, end):
                self.take_period(t, &power[0, 0], gains)

    cdef void take_period(self, Py_ssize_t t, const double* power, double* gains) noexcept nogil:
        cdef Py_ssize_t k, n = self.size
        cdef double* own = self.power + t * n
        cdef double surplus = self.horizon.surplus(t, power, gains)
        for k in range(n):
            own[k] = power[t * self.horizon.units + self.units[k]]
        for k in range(n):
            self.gain[t * n + k] = gains[self.units[k]] if self.horizon.fleet.has_losses else 1
            self.gain[t * n + k] += 2 * dot(self.matrix[k], own, n)
        self.demand[t] = self.net(t, own) - surplus
        if self.horizon.reserve[t] > 0:
            self.reserve[t] = self.held(t, own - n, own) - self.horizon.spare(t, power)

    cdef inline double net(self, Py_ssize_t t, const double* power) noexcept nogil:
        cdef Py_ssize_t k, n = self.size
        cdef double total = dot(self.gain + t * n, power, n)
        for k in range(n if self.horizon.fleet.has_matrix else 0):
            total -= power[k] * dot(self.matrix[k], power, n)
        return total

    cdef inline double next_gain(self, Py_ssize_t t, Py_ssize_t k, const double* power) noexcept nogil:
        """The share of a member's next MW that arrives."""
        cdef double gain = self.gain[t * self.size + k]
        return gain - 2 * dot(self.matrix[k], power, self.size) if self.horizon.fleet.has_matrix else gain

    cdef double balancing(self, Py_ssize_t t, Py_ssize_t k, const double* power) noexcept nogil:
        """The output of one member that meets the balance, or else comes nearest."""
        cdef double short = self.demand[t] - self.net(t, power), gain = self.next_gain(t, k, power)
        cdef double root = sqrt(max(gain * gain - 4 * self.matrix[k][k] * short, 0))
        return power[k] + 2 * short / (gain + copysign(root, gain)) if gain != 0 else power[k]

    cdef double held(self, Py_ssize_t t, const double* before, const double* power) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.size):
            total += reserve_of(self.horizon.limits(t, self.units[k]), before[k], power[k])
        return total

    cdef inline double shortfall(self, Py_ssize_t t, const double* before, const double* power) noexcept nogil:
        if not self.horizon.reserve[t] > 0:
            return 0
        return self.horizon.violation(self.reserve[t] - self.held(t, before, power), self.horizon.reserve[t])

    cdef double violations(
        self, Py_ssize_t t, Py_ssize_t way, const double* origin, const double* power
    ) noexcept nogil:
        """The MW of balance and reserve that are missed by going from `origin` to `power` in period t."""
        cdef double total = self.horizon.violation(fabs(self.net(t, power) - self.demand[t]), self.horizon.demand[t])
        if way > 0:
            return total + self.shortfall(t, origin, power)
        if t + 1 < self.horizon.count:
            total += self.shortfall(t + 1, power, origin)
        return total + self.shortfall(0, power, power) if t == 0 else total

    cdef double violations_ahead(self, Py_ssize_t t, Py_ssize_t way, const double* origin) noexcept nogil:
        """An estimate of the least violation in period t, after `origin`."""
        cdef Py_ssize_t k
        cdef double low[MOST_MEMBERS]
        cdef double high[MOST_MEMBERS]
        cdef double over, short
        cdef Interval span
        if not 0 <= t < self.horizon.count:
            return 0
        for k in range(self.size):
            span = self.horizon.window(t, self.units[k], way, origin[k])
            low[k], high[k] = span.low, span.high
        over, short = self.net(t, low) - self.demand[t], self.demand[t] - self.net(t, high)
        over = self.horizon.violation(max(over, short), self.horizon.demand[t])
        return over + self.shortfall(t, origin, self.power + t * self.size) if way > 0 else over

    cdef bint can_follow(self, Py_ssize_t t, Py_ssize_t way, const double* origin, const double* power) noexcept nogil:
        cdef Py_ssize_t k
        cdef Interval span
        cdef double resolution
        for k in range(self.size):
            span = self.horizon.window(t, self.units[k], way, origin[k])
            resolution = 4 * self.horizon.resolution(self.units[k])
            if not span.low - resolution <= power[k] <= span.high + resolution:
                return False
        return True
