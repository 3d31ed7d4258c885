# The grid of outputs for one unit's dynamic programme: its kinks, and what lies an integer number of ramps from them.
#
# Any grid with every kink on it gives a bound. One that the ramps map onto itself relaxes no ramp.
# Unequal ramps seldom do that with few points, but slightly longer ones in a simple ratio do.

cdef struct GridRow:
    double* points  # rising
    Py_ssize_t count


cdef struct Ramps:
    double rise, fall


@cython.final
cdef class OutputGrid:
    cdef Periods horizon
    cdef Py_ssize_t unit, most, room
    cdef double resolution
    cdef Ramps own, stretch  # the unit's ramps, and the factors by which the relaxation lengthens them
    cdef double slack  # about how many MW a move can gain over a true one
    cdef bint has_valves  # False if the valve points are too many, so that the bound leaves the valve term out
    cdef Interval span  # of all periods
    cdef GridRow* rows
    cdef double* merged
    cdef double* offered
    cdef list memory

    def __init__(self, Periods horizon, Py_ssize_t unit, Py_ssize_t most):
        """About `most` points in a period, or as many as there are kinks."""
        cdef Py_ssize_t t
        cdef Interval span = Interval(INFINITY, -INFINITY)
        cdef const Piece* piece = horizon.fleet.lowest(unit)
        cdef double arches = 0
        self.own = Ramps(INFINITY, INFINITY)
        for t in range(horizon.count):
            span = Interval(min(span.low, horizon.limits(t, unit).low), max(span.high, horizon.limits(t, unit).high))
            self.own = Ramps(
                min(self.own.rise, horizon.limits(t, unit).rise), min(self.own.fall, horizon.limits(t, unit).fall)
            )
        while piece <= horizon.fleet.highest(unit):
            if piece.period > 0:
                arches += max(min(piece.high, span.high) - max(piece.low, span.low), 0) / piece.period
            piece += 1
        self.horizon, self.unit, self.most, self.resolution = horizon, unit, most, horizon.resolution(unit)
        self.memory = []
        self.has_valves, self.span = arches <= most, span
        self.room = 3 * most + 4 * (piece - horizon.fleet.lowest(unit)) + 8
        self.rows = <GridRow*> allocate(self.memory, horizon.count, sizeof(GridRow))
        self.merged, self.offered = doubles(self.memory, 2 * self.room), doubles(self.memory, self.room)
        self.rows[0].points = doubles(self.memory, horizon.count * self.room)
        for t in range(horizon.count):
            self.rows[t].points = self.rows[0].points + t * self.room

    cdef void lay(self) noexcept nogil:
        cdef double step = (self.span.high - self.span.low) / (self.most // 2)
        if not self.close(Ramps(1, 1)) and not self.close_stretched(step / 2):
            self.lay_lattice(step)

    cdef inline Ramps ramps(self, Py_ssize_t t) noexcept nogil:
        cdef const UnitPeriod* limits = self.horizon.limits(t, self.unit)
        return Ramps(limits.rise * self.stretch.rise, limits.fall * self.stretch.fall)

    cdef bint close_stretched(self, double most_slack) noexcept nogil:
        """Try ever closer ratios of integers for the ramps, and keep the last whose grid fits."""
        cdef Ramps stretch, best = Ramps(0, 0)
        cdef Py_ssize_t parts
        cdef double step, slack, shorter = min(self.own.rise, self.own.fall), longer = max(self.own.rise, self.own.fall)
        cdef double others, tried = most_slack
        for parts in range(1, self.most // 4 if 0 < shorter < longer < INFINITY else 0):
            others = floor(parts * longer / shorter + 0.5)
            step = max(shorter / parts, longer / others)
            stretch = Ramps(max(step * parts / shorter, 1), max(step * others / longer, 1))
            slack = ((stretch.rise - 1) * shorter + (stretch.fall - 1) * longer) / 2
            if not slack < 0.7 * tried:
                continue
            tried, stretch = slack, stretch if self.own.rise == shorter else Ramps(stretch.fall, stretch.rise)
            if not self.close(stretch):
                break
            best, self.slack = stretch, slack
        return best.rise > 0 and self.close(best)

    cdef void lay_lattice(self, double step) noexcept nogil:
        """Even steps that divide the shorter ramp, so that only a move at a kink relaxes it."""
        cdef Py_ssize_t t, k, count
        cdef double shorter = min(self.own.rise, self.own.fall)
        if step <= shorter < INFINITY:
            step = shorter / floor(shorter / step + 0.5)
        count = min(<Py_ssize_t> ((self.span.high - self.span.low) / step) + 1, self.room)
        self.stretch, self.slack = Ramps(1, 1), step / 2
        for t in range(self.horizon.count):
            self.lay_kinks(t)
            for k in range(count):
                self.offered[k] = self.span.low + k * step
            self.take(t, self.offered, count, 0)

    cdef void lay_kinks(self, Py_ssize_t t) noexcept nogil:
        """The limits, the ends of pieces, the valve points, and where the next period's reserve stops rising."""
        cdef const UnitPeriod* limits = self.horizon.limits(t, self.unit)
        cdef const Piece* piece = self.horizon.piece(t, self.unit, limits.low)
        cdef const Piece* last = self.horizon.piece(t, self.unit, limits.high)
        cdef double arch
        cdef Py_ssize_t count = 0
        self.rows[t].points[0], self.rows[t].count = limits.low, 1
        self.take(t, &limits.high, 1, 0)
        while piece <= last:
            self.offered[count] = piece.low
            count += 1
            if piece.period > 0 and self.has_valves:
                arch = floor((max(piece.low, limits.low) - piece.origin) / piece.period) + 1
                while valve_point(piece, arch) < min(piece.high, limits.high):
                    self.offered[count] = valve_point(piece, arch)
                    count, arch = count + 1, arch + 1
            self.offered[count] = piece.high
            count, piece = count + 1, piece + 1
        self.take(t, self.offered, count, 0)
        if self.horizon.has_reserve and t + 1 < self.horizon.count:
            limits = self.horizon.limits(t + 1, self.unit)
            self.take(t, &limits.ceiling, 1, -limits.rise)

    cdef bint close(self, Ramps stretch) noexcept nogil:
        """From the kinks, add what is a ramp away until nothing is new. Returns False if the grid overflows."""
        cdef Py_ssize_t t, added = 1
        cdef Ramps ramps
        self.stretch = stretch
        for t in range(self.horizon.count):
            self.lay_kinks(t)
        while added:
            added = 0
            for t in range(1, self.horizon.count):
                ramps = self.ramps(t)
                added += self.carry(t, t - 1, ramps.rise) + self.carry(t, t - 1, -ramps.fall)
                if self.rows[t].count > self.most:
                    return False
            for t in range(self.horizon.count - 1, 0, -1):
                ramps = self.ramps(t)
                added += self.carry(t - 1, t, -ramps.rise) + self.carry(t - 1, t, ramps.fall)
                if self.rows[t - 1].count > self.most:
                    return False
        return True

    cdef inline Py_ssize_t carry(self, Py_ssize_t t, Py_ssize_t source, double shift) noexcept nogil:
        return self.take(t, self.rows[source].points, self.rows[source].count, shift)

    cdef Py_ssize_t take(self, Py_ssize_t t, const double* points, Py_ssize_t count, double shift) noexcept nogil:
        """Merge rising points, shifted, into a row, as far as they are new and within limits. Returns how many."""
        cdef GridRow* row = self.rows + t
        cdef Py_ssize_t k, kept = 1, size = 1, added = 0
        cdef double p, high = self.horizon.limits(t, self.unit).high, apart = 2 * self.resolution
        if not isfinite(shift):
            return 0
        self.merged[0] = row.points[0]
        for k in range(count):
            p = points[k] + shift
            while kept < row.count and row.points[kept] <= p + apart:
                self.merged[size] = row.points[kept]
                size, kept = size + 1, kept + 1
            if self.merged[size - 1] + apart < p <= high and row.count + added < self.room:
                self.merged[size] = p
                size, added = size + 1, added + 1
        if added:
            memcpy(self.merged + size, row.points + kept, (row.count - kept) * sizeof(double))
            row.count += added
            memcpy(row.points, self.merged, row.count * sizeof(double))
        return added

    cdef void divide(self, Py_ssize_t t, double widest) noexcept nogil:
        """Cut each cell into equal parts. Cells that a ramp maps onto each other are cut alike."""
        cdef GridRow* row = self.rows + t
        cdef Py_ssize_t cell, part, parts, count = 0
        cdef double width
        for cell in range(row.count - 1):
            width = row.points[cell + 1] - row.points[cell]
            parts = <Py_ssize_t> ceil(width / widest - 1e-6)
            for part in range(1, min(parts, self.room - count)):
                self.offered[count] = row.points[cell] + width * part / parts
                count += 1
        self.take(t, self.offered, count, 0)

    cdef bint repeats(self, Py_ssize_t t) noexcept nogil:
        """Whether a period has the points, limits and ramps of the one before."""
        cdef const UnitPeriod* limits = self.horizon.limits(t, self.unit)
        return (
            0 < t < self.horizon.count and self.rows[t].count == self.rows[t - 1].count
            and memcmp(self.rows[t].points, self.rows[t - 1].points, self.rows[t].count * sizeof(double)) == 0
            and memcmp(limits, limits - self.horizon.units, sizeof(UnitPeriod)) == 0
        )
