# The long-step ratio test of the restricted master's dual simplex method.
#
# Along a ray of prices the dual function is concave and piecewise linear, with a breakpoint wherever a unit's best
# column changes. The step passes breakpoints for as long as the function rises.

# A pivot element this small beside its own terms is taken as rounding error.
cdef double LEAST_PIVOT = 1e-9
# With more units than this on the ray, a first pass bounds the step, so that fewer need be followed.
cdef Py_ssize_t FEW_UNITS = 2


# After a step of this length, a unit's best column changes, and the dual function's slope falls by `drop`.
cdef struct DualBreakpoint:
    double length, drop
    int position
    short source, target


@cython.final
cdef class RatioTest:
    cdef NodeRelaxation relaxation
    cdef Ranges ranges
    cdef UnitPrices unit_prices  # the prices at the start of the first ray, and then their rates along each
    cdef Ray ray
    cdef double[::1] ray_storage
    cdef double step  # along the last ray; it is added to the columns' values when the next ray begins
    cdef unsigned char[::1] basic  # by position, a bit for each basic column but the key
    cdef int[::1] near
    cdef unsigned char[:, ::1] storage
    cdef DualBreakpoint* listed
    cdef Py_ssize_t count, followed
    cdef double slope, unit_noise, count_noise

    cdef double longest  # no step goes further
    cdef DualBreakpoint blocking  # of a unit with a basic column, which sets `longest`; or position −1

    def __init__(self, NodeRelaxation relaxation):
        self.relaxation, self.ranges = relaxation, relaxation.ranges
        self.unit_prices = UnitPrices(relaxation)
        self.ray_storage = np.empty((2 * POINTS + 3) * self.ranges.width + LANES)
        cdef Py_ssize_t width = self.ranges.width
        cdef double* start = aligned(self.ray_storage)
        cdef double* points = start + 3 * width
        self.ray.values, self.ray.rates = <ByPoint*> points, <ByPoint*> (points + POINTS * width)
        self.ray.keys, self.ray.lengths, self.ray.drops = start, start + width, start + 2 * width
        self.basic, self.near = np.zeros(self.ranges.width, dtype=np.uint8), np.empty(self.ranges.width, dtype=np.intc)
        self.storage = np.empty((self.ranges.width * (POINTS - 1), sizeof(DualBreakpoint)), dtype=np.uint8)
        self.listed = <DualBreakpoint*> &self.storage[0, 0]

    cdef CurvePoint start(self, Py_ssize_t active, double* outputs) noexcept nogil:
        """Make each unit's best column at the prices its key, and return the keys' sum."""
        cdef Units units = self.ranges.units(active)
        self.step = 0
        memset(&self.basic[0], 0, active)
        return kernels.choose_keys(&units, &self.unit_prices.charges, &self.ray, outputs)

    cdef Py_ssize_t search(
        self, const double* direction, double slope, double longest, Py_ssize_t active
    ) noexcept nogil:
        """List the breakpoints, and return as `find_maximum` does."""
        cdef Units units = self.ranges.units(active)
        cdef Py_ssize_t passed
        self.begin(direction, active)
        self.slope, self.longest = slope, longest
        cdef double enough = min(
            longest, kernels.first_breakpoints(&units, &self.unit_prices.charges, &self.ray, slope)
        )
        self.list_firsts(active, enough)
        if self.count > FEW_UNITS:
            passed = self.find_maximum()
            if passed < self.count:
                enough, self.count = self.listed[passed].length, passed + 1
        self.slope *= 1 - LEAST_PIVOT
        passed = self.follow_listed()
        if passed == self.count and self.blocking.position < 0 and enough < self.longest:  # rounding cut it short
            self.list_firsts(active, self.longest)
            passed = self.follow_listed()
        return passed

    cdef inline void begin(self, const double* direction, Py_ssize_t active) noexcept nogil:
        cdef Py_ssize_t row
        if self.step != 0:
            kernels.add_multiple(
                blocks_for(active) * POINTS * LANES, self.step, <double*> self.ray.rates, <double*> self.ray.values
            )
        self.unit_prices.set(direction, active)
        self.unit_prices.add_counts(direction)
        self.unit_noise = self.count_noise = 0
        for row in range(self.relaxation.row_count()):
            if row < self.relaxation.rows.count:
                self.unit_noise += LEAST_PIVOT * fabs(direction[row]) * self.relaxation.steepest[row]
            else:
                self.count_noise += LEAST_PIVOT * fabs(direction[row])

    cdef inline void list_firsts(self, Py_ssize_t active, double longest) noexcept nogil:
        """List the first breakpoint of each unit that has one within a step of `longest`."""
        cdef Py_ssize_t k, count = 0
        cdef const double* lengths = self.ray.lengths
        cdef int* near = &self.near[0]
        longest = min(longest, DBL_MAX)
        for k in range(active):
            near[count] = k
            count += lengths[k] <= longest
        for k in range(count):
            self.listed[k] = DualBreakpoint(lengths[near[k]], self.ray.drops[near[k]], near[k], 0, 0)
        self.count = count

    cdef Py_ssize_t follow_listed(self) noexcept nogil:
        cdef Py_ssize_t k
        self.followed, self.count, self.blocking.position = self.count, 0, -1
        for k in range(self.followed):
            self.near[k] = self.listed[k].position
        for k in range(self.followed):
            self.follow(self.near[k])
        return self.find_maximum()

    cdef inline void follow(self, int position) noexcept nogil:
        """List all the breakpoints of one unit."""
        cdef int k, target, best = <int> self.ray.keys[position], basic = self.basic[position]
        cdef const Lane* values = self.ray.values[block_of(position)]
        cdef const Lane* rates = self.ray.rates[block_of(position)]
        cdef size_t i = lane_of(position)
        cdef double drop, rise, length, start = 0, dropped = 0
        while True:
            target, length = -1, self.longest
            for k in range(POINTS):
                drop, rise = rates[best][i] - rates[k][i], values[k][i] - values[best][i]
                if (drop > 0) & (rise < length * drop):
                    if not basic >> k & 1 and drop > self.noise(position, k, best):
                        target, length = k, rise / drop
            if target < 0:
                return
            start, drop = max(length, start), rates[best][i] - rates[target][i]
            if basic:
                self.longest, self.blocking = start, DualBreakpoint(start, drop, position, best, target)
                return
            self.listed[self.count] = DualBreakpoint(start, drop, position, best, target)
            self.count += 1
            dropped += drop
            if dropped >= self.slope:
                self.longest = start
                return
            best = target

    cdef inline double noise(self, Py_ssize_t position, int one, int other) noexcept nogil:
        cdef CurvePoint a = self.ranges.point(position, one), b = self.ranges.point(position, other)
        cdef double epsilon_price = fabs(self.unit_prices.charges.epsilon_price)
        return (
            self.unit_noise * (fabs(a.p - b.p) + 1e-6 * fabs(a.p)) + self.count_noise
            + LEAST_PIVOT * epsilon_price * (fabs(a.capped - b.capped) + 1e-6 * fabs(a.capped))
        )

    cdef Py_ssize_t find_maximum(self) noexcept nogil:
        """Put first the breakpoints after which the dual function still rises, and return their number.

        If that is less than `count`, the next one is the maximum.
        """
        cdef Py_ssize_t k, below, above, first = 0, last = 0
        cdef double pivot, dropped, left = self.slope
        for k in range(self.count):
            self.listed[last] = self.listed[k]
            last += self.listed[k].length <= self.longest
        self.count = last
        while first < last:
            pivot, below, above, k, dropped = self.listed[(first + last) // 2].length, first, last, first, 0
            while k < above:
                if self.listed[k].length < pivot:
                    dropped += self.listed[k].drop
                    self.listed[k], self.listed[below] = self.listed[below], self.listed[k]
                    below, k = below + 1, k + 1
                elif self.listed[k].length > pivot:
                    above -= 1
                    self.listed[k], self.listed[above] = self.listed[above], self.listed[k]
                else:
                    k += 1
            if dropped >= left:
                last = below
                continue
            left -= dropped
            for k in range(below, above):
                if self.listed[k].drop >= left:
                    return k
                left -= self.listed[k].drop
            first = above
        return first
