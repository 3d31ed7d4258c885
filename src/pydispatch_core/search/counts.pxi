# Constraint branching: rows that count how many output thresholds the units of a group exceed.
#
# When one unit must sit high on an arch of its valve term, branching on it only moves a similar unit there. So put a
# threshold at that place on every arch of every similar unit. The count is an integer in each dispatch, whatever the
# group and the thresholds, but may be fractional in the relaxation, and so the search can branch on it.

cdef enum:
    MOST_COUNTS = 16

# Units are similar if their arches, or their ranges, differ by less than this share.
cdef double SIMILAR = 0.15
cdef double MOST_THRESHOLDS = 100


# Thresholds are measured in arches from the sine's origin, or else in ranges from the lowest output.
cdef struct CountRow:
    bint in_arches
    double scale  # the arch or the range, in MW, of the unit that set the thresholds
    double first, stride
    Py_ssize_t members  # only positions below this take part
    double floor, cap


# One unit's thresholds in one count, in MW. A unit outside the group has none.
cdef struct Thresholds:
    double first, stride, number


# Outputs from `low` to `high`, over which no priced count changes, and what the counts add to the Lagrangian there.
cdef struct CountInterval:
    double low, high, charge


@cython.final
cdef class CountRows:
    cdef Fleet fleet
    cdef Ranges ranges
    cdef Py_ssize_t number
    cdef CountRow listed[MOST_COUNTS]  # entries beyond `number` stay, so that a later node can reuse their thresholds
    cdef double most[MOST_COUNTS]  # the number of thresholds in each count
    cdef double[:, ::1] table  # BlockThresholds, by count
    cdef Py_ssize_t reach  # no position from here on is in any group

    def __init__(self, Ranges ranges):
        self.ranges, self.fleet = ranges, ranges.fleet
        self.table = np.empty((MOST_COUNTS, ranges.width * sizeof(BlockThresholds) // sizeof(Lane)))

    cdef void clear(self) noexcept nogil:
        self.number = self.reach = 0

    cdef void forget(self) noexcept nogil:
        """Drop the stored thresholds too, since they are by position and the units may be reordered."""
        cdef Py_ssize_t k
        self.clear()
        for k in range(MOST_COUNTS):
            self.listed[k].members = 0

    cdef void append(self, const CountRow* count) noexcept nogil:
        cdef Py_ssize_t position, k = self.number
        cdef BlockThresholds* block
        cdef Thresholds thresholds
        if not has_same_thresholds(count, &self.listed[k]):
            self.most[k] = 0
            for position in range(LANES * blocks_for(count.members)):
                thresholds = (
                    self.thresholds_of(count, self.ranges.unit[position]) if position < count.members
                    else Thresholds(0, 1, 0)
                )
                block = self.blocks(k) + block_of(position)
                block.first[lane_of(position)], block.stride[lane_of(position)] = thresholds.first, thresholds.stride
                block.number[lane_of(position)] = thresholds.number
                self.most[k] += thresholds.number
        self.listed[k] = count[0]
        self.number, self.reach = k + 1, max(self.reach, count.members)

    cdef void flag_priced(self, const double* prices, double* by_position, double sign) noexcept nogil:
        """Write `sign` for each unit that a priced count charges."""
        cdef Py_ssize_t k, position
        for k in range(self.number):
            for position in range(self.listed[k].members if prices[k] != 0 else 0):
                if self.thresholds(k, position).number > 0:
                    by_position[position] = sign

    cdef CountRow through(self, Py_ssize_t unit, double p, double low, double high, Py_ssize_t members) noexcept nogil:
        """The count with a threshold at `p`, for a unit that the relaxation splits between `low` and `high`."""
        cdef const Piece* piece = self.fleet.piece_at(unit, low)
        cdef const Piece* top = self.fleet.highest(unit)
        cdef double scale = top.high - self.fleet.lowest(unit).low, place, stride = 1
        cdef bint in_arches = top.period > 0 and piece.period == top.period and piece.origin == top.origin
        if in_arches:
            scale, place = top.period, (p - top.origin) / top.period
        else:
            place, stride = (p - self.fleet.lowest(unit).low) / scale, (high - low) / scale
        return CountRow(in_arches, scale, place - stride * floor(place / stride), stride, members, -INFINITY, INFINITY)

    cdef Thresholds thresholds_of(self, const CountRow* count, Py_ssize_t unit) noexcept nogil:
        cdef const Piece* top = self.fleet.highest(unit)
        cdef double origin = top.origin if count.in_arches else self.fleet.lowest(unit).low
        cdef double scale = top.period if count.in_arches else top.high - origin
        if not fabs(scale - count.scale) <= SIMILAR * count.scale:
            return Thresholds(0, 1, 0)
        # A stride in single precision has exact multiples, so a fused multiply-add gives the same thresholds.
        cdef Thresholds thresholds = Thresholds(origin + count.first * scale, <float> (count.stride * scale), 0)
        if not 0 < thresholds.stride < INFINITY:
            return Thresholds(0, 1, 0)
        thresholds.number = clip(ceil((top.high - thresholds.first) / thresholds.stride), 0, MOST_THRESHOLDS)
        return thresholds

    cdef inline double passed(self, Py_ssize_t k, Py_ssize_t position, double p) noexcept nogil:
        """A unit's term in the k-th count."""
        return thresholds_below(self.thresholds(k, position), p) if position < self.listed[k].members else 0

    cdef inline double charge(self, Py_ssize_t position, const double* prices, double p) noexcept nogil:
        """What the counts, at their `prices`, add to a unit's share of the Lagrangian."""
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.number):
            if prices[k] != 0:
                total += prices[k] * self.passed(k, position, p)
        return total

    cdef CountInterval interval(self, Py_ssize_t position, const double* prices, double p) noexcept nogil:
        """The interval that holds `p`. An output on a threshold does not exceed it."""
        cdef Py_ssize_t k
        cdef Thresholds thresholds
        cdef double passed
        cdef CountInterval interval = CountInterval(-INFINITY, INFINITY, 0)
        if not self.includes(position):
            return interval
        for k in range(self.number):
            if prices[k] != 0 and position < self.listed[k].members:
                thresholds = self.thresholds(k, position)
                passed = thresholds_below(thresholds, p)
                interval.charge += prices[k] * passed
                interval.low = max(interval.low, threshold(thresholds, passed - 1)) if passed > 0 else interval.low
                interval.high = (
                    min(interval.high, threshold(thresholds, passed)) if passed < thresholds.number else interval.high
                )
        interval.low = just_above(interval.low)
        return interval

    cdef inline bint includes(self, Py_ssize_t position) noexcept nogil:
        return position < self.reach

    cdef inline Thresholds thresholds(self, Py_ssize_t k, Py_ssize_t position) noexcept nogil:
        cdef const BlockThresholds* block = self.blocks(k) + block_of(position)
        return Thresholds(
            block.first[lane_of(position)], block.stride[lane_of(position)], block.number[lane_of(position)]
        )

    cdef inline BlockThresholds* blocks(self, Py_ssize_t k) noexcept nogil:
        return <BlockThresholds*> &self.table[k, 0]


cdef inline bint has_same_thresholds(const CountRow* a, const CountRow* b) noexcept nogil:
    return (
        a.members == b.members and a.first == b.first and a.scale == b.scale and a.stride == b.stride
        and a.in_arches == b.in_arches
    )


cdef inline double threshold(Thresholds thresholds, double k) noexcept nogil:
    return thresholds.first + k * thresholds.stride


cdef inline double thresholds_below(Thresholds thresholds, double p) noexcept nogil:
    """The number of thresholds strictly below `p`, as `threshold` places them, whichever way the division rounds."""
    if thresholds.number == 0:
        return 0
    cdef double nearest = clip(pd_nearest((p - thresholds.first) / thresholds.stride), 0, thresholds.number - 1)
    return nearest + (threshold(thresholds, nearest) < p)


cdef inline double just_above(double p) noexcept nogil:
    return nextafter(p, INFINITY) if p > -INFINITY else p
