# One unit's best path at given prices, by dynamic programming.
#
# At a temperature τ above 0, each minimum becomes −τ log Σ exp(−value / τ). The value is then smooth in the
# prices, and its gradient is given by the means of a convex combination of paths.

# A term this many τ above the least adds nothing.
cdef double NEGLIGIBLE = 22


# What a unit is charged in one period, besides its weighted cost and emission.
cdef struct PeriodCharges:
    double p, square, reach


# The means of a convex combination of paths, in one period.
cdef struct Means:
    double p, square, cost, emission, reach, variance


# least − τ log(mass)
cdef struct SoftMin:
    double least, mass


cdef inline SoftMin join(SoftMin a, SoftMin b, double per_temperature) noexcept nogil:
    if b.least < a.least:
        a, b = b, a
    cdef double distance = (b.least - a.least) * per_temperature
    if distance < NEGLIGIBLE:
        a.mass += b.mass * exp(-distance)
    return a


cdef inline double charge(const State* state, Weights weights, const PeriodCharges* charges) noexcept nogil:
    return (
        weights.cost * state.cost + weights.emission * state.emission + charges.p * state.p
        + charges.square * state.square + charges.reach * state.reach + state.forbidden
    )


@cython.final
cdef class UnitDP:
    """One thread's workspace."""

    cdef Py_ssize_t periods
    cdef PeriodCharges* charges
    cdef double* own  # each state's charge
    cdef double* beyond[2]  # the value of the periods after a state, and of those before it
    cdef double* through
    cdef SoftMin* tails
    cdef list memory

    def __init__(self, Py_ssize_t periods, Py_ssize_t size, Py_ssize_t widest):
        self.periods, self.memory = periods, []
        self.charges = <PeriodCharges*> allocate(self.memory, periods, sizeof(PeriodCharges))
        self.own, self.through = doubles(self.memory, size), doubles(self.memory, widest)
        self.beyond[0], self.beyond[1] = doubles(self.memory, size), doubles(self.memory, size)
        self.tails = <SoftMin*> allocate(self.memory, widest, sizeof(SoftMin))

    cdef void charge_states(self, const Stage* stages, Weights weights) noexcept nogil:
        cdef Py_ssize_t t, k
        for t in range(self.periods):
            for k in range(stages[t].count):
                self.own[stages[t].start + k] = charge(stages[t].states + k, weights, self.charges + t)

    cdef double sweep(self, const Stage* stages, int backward, double temperature) noexcept nogil:
        """Fill `beyond[backward]`. Returns the value of the whole path."""
        cdef Py_ssize_t step, k, t = 0 if backward else self.periods - 1
        cdef double* beyond = self.beyond[backward]
        cdef double per_temperature = 1 / temperature if temperature > 0 else INFINITY
        cdef SoftMin whole = SoftMin(INFINITY, 1)
        memset(beyond + stages[t].start, 0, stages[t].count * sizeof(double))
        for step in range(self.periods):
            for k in range(stages[t].count):
                self.through[k] = self.own[stages[t].start + k] + beyond[stages[t].start + k]
            if step + 1 < self.periods:
                t += 1 if backward else -1
                self.slide(stages + t, backward, temperature, per_temperature, beyond + stages[t].start)
        for k in range(stages[t].count):
            whole = join(whole, SoftMin(self.through[k], 1), per_temperature)
        return whole.least - temperature * log(whole.mass)

    cdef void slide(
        self, const Stage* stage, int backward, double temperature, double per_temperature, double* out
    ) noexcept nogil:
        """The minimum of `through` over each state's arcs, as a sliding window in amortised constant time."""
        cdef int k, j, split = 0, end = 0
        cdef Arcs arcs
        cdef SoftMin head = SoftMin(INFINITY, 1), both
        for k in range(stage.count):
            arcs = stage.states[k].arcs[backward]
            if arcs.first > arcs.last:
                out[k] = INFINITY
                continue
            if arcs.first >= split:
                split = end = arcs.last + 1
                head = both = SoftMin(INFINITY, 1)
                for j in range(arcs.last, arcs.first - 1, -1):
                    both = self.tails[j] = join(both, SoftMin(self.through[j], 1), per_temperature)
            while end <= arcs.last:
                head = join(head, SoftMin(self.through[end], 1), per_temperature)
                end += 1
            both = join(self.tails[arcs.first], head, per_temperature)
            out[k] = both.least if both.mass == 1 else both.least - temperature * log(both.mass)

    cdef double mix(self, const Stage* stages, double temperature) noexcept nogil:
        """Turn `own` into each state's weight in the convex combination. Returns the smoothed value."""
        cdef double distance, per_temperature = 1 / temperature, whole = self.sweep(stages, 0, temperature)
        cdef Py_ssize_t k
        self.sweep(stages, 1, temperature)
        for k in range(stages[self.periods - 1].start + stages[self.periods - 1].count):
            distance = (self.own[k] + self.beyond[0][k] + self.beyond[1][k] - whole) * per_temperature
            self.own[k] = exp(-max(distance, 0)) if distance < NEGLIGIBLE else 0
        return whole

    cdef Means means(self, const Stage* stage) noexcept nogil:
        cdef Py_ssize_t k
        cdef const State* state
        cdef double share, total = 1e-300
        cdef Means sums = Means(0, 0, 0, 0, 0, 0)
        for k in range(stage.count):
            share, state = self.own[stage.start + k], stage.states + k
            if share > 0:
                total += share
                sums.p += share * state.p
                sums.square += share * state.square
                sums.cost += share * state.cost
                sums.emission += share * state.emission
                sums.reach += share * state.reach
                sums.variance += share * state.p * state.p
        share = 1 / total
        return Means(
            share * sums.p, share * sums.square, share * sums.cost, share * sums.emission, share * sums.reach,
            max(share * (sums.variance - share * sums.p * sums.p), 0),
        )

    cdef double quantile(self, const Stage* stage, double level) noexcept nogil:
        """The output at a quantile of a stage's weights. The same one in every period gives a path within the ramps."""
        cdef Py_ssize_t k = 0
        while k < stage.count - 1 and level > self.own[stage.start + k]:
            level -= self.own[stage.start + k]
            k += 1
        return stage.states[k].p
