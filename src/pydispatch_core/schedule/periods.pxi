# What is to be scheduled: each unit's limits and ramps in each period, the demand, the reserve and the cap.

# Outputs that differ by less than this share of the unit's size are taken as equal.
cdef double COINCIDENT = 64 * DBL_EPSILON
# How far a schedule may miss a balance, a reserve or the cap: half of what a feasible result promises.
cdef double MISS = 5e-10
cdef int REPAIR_SWEEPS = 10


# One unit in one period. Where it is off, its limits are 0.
cdef struct UnitPeriod:
    double low, high
    double rise, fall  # from the period before; infinite where nothing ties the two
    double ceiling  # on output plus reserve; NaN for a unit that gives none
    double running


cdef Piece IDLE
memset(&IDLE, 0, sizeof(Piece))


cdef void* allocate(list owner, Py_ssize_t count, Py_ssize_t size) except NULL:
    """Zeroed memory that lives as long as `owner`."""
    block = bytearray(max(count, 1) * size)
    owner.append(block)
    return <char*> block


cdef inline double* doubles(list owner, Py_ssize_t count) except NULL:
    return <double*> allocate(owner, count, sizeof(double))


cdef inline double dot(const double* a, const double* b, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    if size > 16:
        return kernels.dot(size, a, b)
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef inline void add_multiple(double* a, double factor, const double* b, Py_ssize_t size) noexcept nogil:
    kernels.add_multiple(size, factor, b, a)


cdef inline bint gives_reserve(const UnitPeriod* limits) noexcept nogil:
    return not isnan(limits.ceiling)


cdef inline double reach(const UnitPeriod* limits, double before) noexcept nogil:
    """The most output plus reserve, after the output `before`; 0 for a unit that gives no reserve."""
    return min(limits.ceiling, before + limits.rise) if gives_reserve(limits) else 0


cdef inline double reserve_of(const UnitPeriod* limits, double before, double p) noexcept nogil:
    return reach(limits, before) - p if gives_reserve(limits) else 0


cdef inline Totals unit_totals(const Piece* piece, double p) noexcept nogil:
    cdef Site site = site_at(piece, p)
    return Totals(p, cost_at(piece, &site), emission_at(piece, &site))


@cython.final
cdef class Periods:
    """`limits` is periods by units by the fields of a UnitPeriod. It is narrowed in place to what ramps allow.

    A schedule is periods by units. `problem` has the fields of a Problem but the demand.
    """

    cdef Fleet fleet
    cdef Py_ssize_t count, units
    cdef UnitPeriod* unit_periods
    cdef const double* demand
    cdef const double* reserve
    cdef bint has_reserve, has_cap
    cdef Problem problem
    cdef readonly bint is_empty  # some unit has no path
    cdef object arrays

    def __init__(
        self, Fleet fleet, double[:, :, ::1] limits, const double[::1] demand, const double[::1] reserve, dict problem
    ):
        cdef Py_ssize_t t, unit
        self.fleet, self.count, self.units = fleet, limits.shape[0], fleet.size
        self.problem = Problem(0, problem["objective"], problem["capped"], problem["floor"], problem["cap"])
        self.arrays = limits, demand, reserve
        self.unit_periods, self.demand, self.reserve = <UnitPeriod*> &limits[0, 0, 0], &demand[0], &reserve[0]
        self.has_cap = self.problem.cap < INFINITY
        for t in range(self.count):
            self.has_reserve |= reserve[t] > 0
        with nogil:
            for unit in range(self.units):
                while not self.is_empty and self.narrow(unit, 1) | self.narrow(unit, -1):
                    pass

    cdef inline UnitPeriod* limits(self, Py_ssize_t t, Py_ssize_t unit) noexcept nogil:
        return self.unit_periods + t * self.units + unit

    cdef inline const Piece* piece(self, Py_ssize_t t, Py_ssize_t unit, double p) noexcept nogil:
        return self.fleet.piece_at(unit, p) if self.limits(t, unit).running else &IDLE

    cdef inline double resolution(self, Py_ssize_t unit) noexcept nogil:
        return COINCIDENT * max(fabs(self.fleet.lowest(unit).low), fabs(self.fleet.highest(unit).high))

    cdef inline Interval step(self, Py_ssize_t t, Py_ssize_t unit, Py_ssize_t way, Interval origin) noexcept nogil:
        """What ramps allow in period t, from `origin` in period t − `way`, which may lie outside the horizon."""
        if not 0 <= t - way < self.count:
            return Interval(-INFINITY, INFINITY)
        cdef const UnitPeriod* later = self.limits(t if way > 0 else t + 1, unit)
        if way > 0:
            return Interval(origin.low - later.fall, origin.high + later.rise)
        return Interval(origin.low - later.rise, origin.high + later.fall)

    cdef inline Interval window(self, Py_ssize_t t, Py_ssize_t unit, Py_ssize_t way, double origin) noexcept nogil:
        """As `step`, from one output and within the limits. It holds an allowed output whenever `origin` is one."""
        cdef const UnitPeriod* limits = self.limits(t, unit)
        cdef Interval span = self.step(t, unit, way, Interval(origin, origin))
        return Interval(clip(span.low, limits.low, limits.high), clip(span.high, limits.low, limits.high))

    cdef Interval allowed(self, Py_ssize_t t, Py_ssize_t unit, Interval span) noexcept nogil:
        """Move both ends inwards, out of any zone. They cross if no output is left."""
        cdef double resolution = self.resolution(unit)
        cdef const Piece* piece = self.piece(t, unit, span.low)
        if span.low > piece.high + resolution and piece != &IDLE and piece < self.fleet.highest(unit):
            piece += 1
        span.low = (
            max(span.low, piece.low) if span.low > piece.high + resolution else clip(span.low, piece.low, piece.high)
        )
        piece = self.piece(t, unit, span.high)
        if span.high < piece.low - resolution and piece != &IDLE and piece > self.fleet.lowest(unit):
            piece -= 1
        span.high = span.high if span.high < piece.low - resolution else clip(span.high, piece.low, piece.high)
        return span

    cdef double nearest(self, Py_ssize_t t, Py_ssize_t unit, Interval span, double p) noexcept nogil:
        """The allowed output in `span` that is nearest to `p`."""
        span = self.allowed(t, unit, span)
        p = clip(p, span.low, span.high)
        cdef const Piece* piece = self.piece(t, unit, p)
        return clip(p, piece.low, piece.high)

    cdef bint narrow(self, Py_ssize_t unit, Py_ssize_t way) noexcept nogil:
        """Carry a unit's limits through time, one way. Returns whether any moved."""
        cdef Py_ssize_t k, t
        cdef UnitPeriod* limits
        cdef Interval span = Interval(0, 0)
        cdef bint moved = False
        cdef double resolution = self.resolution(unit)
        for k in range(self.count):
            t = k if way > 0 else self.count - 1 - k
            limits, span = self.limits(t, unit), self.step(t, unit, way, span)
            span.low = span.low if span.low > limits.low + resolution else limits.low
            span.high = span.high if span.high < limits.high - resolution else limits.high
            span = self.allowed(t, unit, span)
            if span.low > span.high + resolution:
                self.is_empty = True
                return False
            if span.low > span.high:
                span.low = span.high = clip(span.low, limits.low, limits.high)
            moved |= span.low > limits.low + resolution or span.high < limits.high - resolution
            limits.low, limits.high = span.low, span.high
        return moved

    cdef void conform(self, double* power) noexcept nogil:
        """Move each unit's outputs, period by period, into its limits and ramps and out of its zones."""
        cdef Py_ssize_t t, unit, at
        cdef Interval span
        for t in range(self.count):
            for unit in range(self.units):
                at = t * self.units + unit
                span = self.window(t, unit, 1, power[at - self.units] if t else 0)
                power[at] = self.nearest(t, unit, span, power[at])

    cdef double surplus(self, Py_ssize_t t, const double* power, double* gain) noexcept nogil:
        """Net output less demand, for the schedule `power`. Unless NULL, `gain` is as in `Fleet.loss`."""
        cdef Py_ssize_t unit
        cdef Sum total = Sum(-self.demand[t], -self.fleet.loss(power + t * self.units, gain))
        for unit in range(self.units):
            add(&total, power[t * self.units + unit])
        return total.high + total.low

    cdef double spare(self, Py_ssize_t t, const double* power) noexcept nogil:
        """The reserve that is held, less what is asked for."""
        cdef Py_ssize_t at
        cdef double total = -self.reserve[t]
        for at in range(t * self.units, (t + 1) * self.units):
            total += reserve_of(self.unit_periods + at, power[at - self.units] if t else 0, power[at])
        return total

    cdef inline double violation(self, double miss, double size) noexcept nogil:
        """A miss in MW, or 0 if a feasible schedule may have it."""
        return miss if miss > MISS * fabs(size) + 4 * DBL_EPSILON * self.fleet.magnitude.net else 0

    cdef Totals totals(self, const double* power, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
        """The true cost and emission. `net` is the MW by which balances and reserves are missed."""
        cdef Py_ssize_t t, unit
        cdef Tally tally = tally_from(Totals(0, 0, 0))
        cdef Totals one
        cdef double p
        for t in range(start, end):
            for unit in range(self.units):
                p = power[t * self.units + unit]
                one = unit_totals(self.piece(t, unit, p), p)
                count_unit(&tally, 0, one.cost, one.emission)
            add(&tally.net, self.violation(fabs(self.surplus(t, power, NULL)), self.demand[t]))
            if self.reserve[t] > 0:
                add(&tally.net, self.violation(-self.spare(t, power), self.reserve[t]))
        return totals_of(&tally)

    cdef double excess(self, Totals totals) noexcept nogil:
        """How far the capped total is above the cap; 0 if a feasible schedule may be so far above."""
        cdef double excess = weigh(self.problem.capped, totals) - self.problem.cap if self.has_cap else 0
        return 0 if 0 < excess <= MISS * fabs(self.problem.cap) else excess

    cdef double margin(self, Weights weights, double prices) noexcept nogil:
        """What rounding and COINCIDENT can add to a bound. `prices` is the summed size of the multipliers on power."""
        cdef double sizes = self.count * weigh_sizes(weights, self.fleet.magnitude) + prices * self.fleet.magnitude.net
        return 4 * COINCIDENT * (self.count + 1) * sizes

    def sizes(self):
        """Bounds on the size of the objective and of the capped total, and the usual slope of each."""
        return (
            self.count * weigh_sizes(self.problem.objective, self.fleet.magnitude),
            self.count * weigh_sizes(self.problem.capped, self.fleet.magnitude),
            self.fleet.slope_scale(self.problem.objective),
            self.fleet.slope_scale(self.problem.capped),
        )

    def repair(self, double[:, ::1] power):
        """Meet each period's balance in turn, by moving units in order as far as their ramps allow."""
        cdef Py_ssize_t t, unit, n = self.units
        cdef double[::1] gain = np.ones(n)
        cdef double* p = &power[0, 0]
        cdef double surplus, moved
        cdef int sweep
        cdef Interval span
        with nogil:
            for t in range(self.count):
                # The first sweep only restores the ramps. Losses and zones can take several more.
                for sweep in range(REPAIR_SWEEPS):
                    surplus = self.surplus(t, p, &gain[0]) if sweep else 0
                    if sweep and fabs(surplus) <= 1e-14 * fabs(self.demand[t]):
                        break
                    for unit in range(n):
                        span = self.window(t, unit, 1, p[(t - 1) * n + unit] if t else 0)
                        moved = p[t * n + unit] - (surplus / gain[unit] if gain[unit] > 0 else 0)
                        moved = self.nearest(t, unit, span, moved)
                        surplus += gain[unit] * (moved - p[t * n + unit]) if sweep else 0
                        p[t * n + unit] = moved

    def measure(self, double[:, ::1] power):
        """Move `power` into its limits and ramps. Returns its objective, its excess over the cap, and the MW missed."""
        cdef Totals totals
        with nogil:
            self.conform(&power[0, 0])
            totals = self.totals(&power[0, 0], 0, self.count)
        return weigh(self.problem.objective, totals), self.excess(totals), totals.net

    def measure_part(self, const double[:, ::1] power, Py_ssize_t start, Py_ssize_t end):
        """The objective, the capped total and the MW missed, in the periods from `start` up to `end`."""
        cdef Totals totals = self.totals(&power[0, 0], start, min(end, self.count))
        return weigh(self.problem.objective, totals), weigh(self.problem.capped, totals), totals.net
