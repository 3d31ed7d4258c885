# The columns of the restricted master: a few points of each unit's curves.
#
# The first two are the ends of the unit's range. The others do not depend on the prices or the node, so they serve
# a whole search, and the next problem of a table too.


@cython.final
cdef class ColumnPool:
    cdef NodeRelaxation relaxation
    cdef Ranges ranges
    cdef Fleet fleet

    def __init__(self, NodeRelaxation relaxation):
        self.relaxation, self.ranges, self.fleet = relaxation, relaxation.ranges, relaxation.fleet

    cdef void seed(self, UnitPrices unit_prices, const double* prices) noexcept nogil:
        """Start afresh, with the valve points and ends of pieces around each unit's minimiser at these prices."""
        cdef Py_ssize_t position
        cdef Units units = self.ranges.units(self.fleet.size)
        unit_prices.set(prices, self.fleet.size)
        kernels.seed_points(&units, &unit_prices.charges)
        for position in range(self.fleet.size if self.ranges.has_pieces or self.fleet.home is not None else 0):
            if self.fleet.home is not None:
                self.ensure(position, self.fleet.home[self.ranges.unit[position]])
            if not self.ranges.is_one_piece(position):
                self.seed_pieces(position, unit_prices.price(position), prices)

    cdef void seed_pieces(self, Py_ssize_t position, double price, const double* prices) noexcept nogil:
        cdef Minimum best = self.relaxation.least(position, self.relaxation.weights(prices), price, prices)
        cdef Interval span = self.ranges.span(position)
        self.ensure(position, best.site.p)
        if best.site.p > span.low:
            self.ensure(position, next_stop(best.piece, best.site.p, False))
        if best.site.p < span.high:
            self.ensure(position, next_stop(best.piece, best.site.p, True))

    cdef bint add_if_improving(self, Py_ssize_t position, double p, double price, const double* prices) noexcept nogil:
        """Add the column at `p` if its reduced cost at these prices is negative. Returns whether it is."""
        if self.knows(position, p):
            return False
        cdef int k, place = self.spare_place(position, p), worst = 2
        cdef CurvePoint point = self.point_at(position, p)
        cdef double gain, most = -INFINITY, value = self.value(position, point, price, prices)
        cdef double size = fabs(point.objective) + fabs(prices[EPSILON_ROW] * point.capped) + fabs(price * p)
        for k in range(POINTS):
            if self.ranges.is_usable(position, k):
                gain = self.value(position, self.ranges.point(position, k), price, prices) - value
                if gain <= 2 * DBL_EPSILON * size:
                    return False
                if gain > most and k >= 2:
                    worst, most = k, gain
        self.ranges.put(position, place or worst, point)
        return True

    cdef void ensure(self, Py_ssize_t position, double p) noexcept nogil:
        if not self.knows(position, p):
            self.ranges.put(position, self.spare_place(position, p) or POINTS - 1, self.point_at(position, p))

    cdef inline bint knows(self, Py_ssize_t position, double p) noexcept nogil:
        cdef int k
        cdef bint known = False
        for k in range(POINTS):
            known |= self.ranges.point(position, k).p == p
        return known

    cdef inline int spare_place(self, Py_ssize_t position, double p) noexcept nogil:
        """An empty place, or that of the farthest point outside the range; otherwise 0."""
        cdef int k, place = 0
        cdef double distance, farthest = 0
        for k in range(2, POINTS):
            distance = fabs(self.ranges.point(position, k).p - p)
            if isnan(distance):
                return k
            if distance > farthest and not self.ranges.is_usable(position, k):
                place, farthest = k, distance
        return place

    cdef inline CurvePoint point_at(self, Py_ssize_t position, double p) noexcept nogil:
        """At `p`, or at the nearest allowed output."""
        cdef const Piece* piece = self.fleet.piece_at(self.ranges.unit[position], p)
        return self.ranges.point_on(piece, clip(p, piece.low, piece.high))

    cdef inline double value(
        self, Py_ssize_t position, CurvePoint point, double price, const double* prices
    ) noexcept nogil:
        """The point's term of the Lagrangian. `price` is the unit's own at these `prices`."""
        cdef double value = point.objective + prices[EPSILON_ROW] * point.capped - price * point.p
        if self.fleet.has_matrix:
            value += prices[BALANCE] * self.relaxation.losses.diagonal[position] * point.p * point.p
        if self.relaxation.counts.includes(position):
            value += self.relaxation.counts.charge(position, prices + self.relaxation.rows.count, point.p)
        return value

    cdef inline void add_terms(self, Py_ssize_t position, CurvePoint point, double share, double* rows) noexcept nogil:
        """Add `share` times the point's term to each row."""
        cdef Py_ssize_t k, unit = self.ranges.unit[position], lines = self.relaxation.lines
        rows[BALANCE] -= share * self.relaxation.net(unit, point.p)
        rows[EPSILON_ROW] += share * point.capped
        if lines > 0:
            kernels.add_multiple(lines, share * point.p, &self.relaxation.line_slopes[unit, 0], rows + FIRST_LINEAR)
        if self.relaxation.counts.includes(position):
            for k in range(self.relaxation.counts.number):
                rows[FIRST_LINEAR + lines + k] += share * self.relaxation.counts.passed(k, position, point.p)
