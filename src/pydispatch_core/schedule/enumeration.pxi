# One period's subproblem in the Lagrangian decomposition, where each unit pays a multiplier at each grid point.
#
# Between points it pays the multipliers' chord plus a concave bulge, so some best dispatch has every unit but one on a
# point. Those are enumerated depth first, and pruned by a table of the least that the remaining units pay.

cdef enum:
    BUCKETS = 4096
    MOST_HOUR_VISITS = 2_000_000


# A point of a grid, and the cell above it. The bulge is `bulge` s (1 − s), plus `share` of the sine above its chord.
cdef struct GridPoint:
    double p, forbidden, height
    double cell_forbidden, bulge, share
    const Piece* piece


cdef struct PointRange:
    Py_ssize_t first, count


cdef struct FreeMinimum:
    double value, bulge
    double place  # the point below, plus s


@cython.final
cdef class PeriodEnumeration:
    cdef Py_ssize_t units, visits, free
    cdef const GridPoint* points
    cdef const double* multipliers
    cdef const PointRange* grids  # of each unit
    cdef KBest found  # its outputs are places, and its values are bulges
    cdef double step, resolution
    cdef double* tables  # row k is for the free unit and the units before k, by what they give above their least
    cdef double* widened
    cdef double places[MOST_MEMBERS]
    cdef list memory

    def __init__(self, Periods horizon, Py_ssize_t width):
        self.units, self.found, self.memory = horizon.units, KBest(width, horizon.units, 1e-7), []
        self.resolution = COINCIDENT * horizon.fleet.magnitude.net
        self.tables = doubles(self.memory, (horizon.units + 1) * BUCKETS)
        self.widened = doubles(self.memory, BUCKETS + 1)

    cdef double run(self, double demand, double wanted) noexcept nogil:
        """List the best dispatches, as far as they are below `wanted`. Returns a bound on all."""
        cdef Py_ssize_t unit
        cdef double width = 0, bound = INFINITY
        for unit in range(self.units):
            demand -= self.points[self.grids[unit].first].p
            width += self.range_of(unit)
        self.step, self.visits = (min(demand, width) + 1e3 * self.resolution) / (BUCKETS - 1), 0
        self.found.clear()
        self.found.worst = wanted
        for unit in range(self.units):
            if self.grids[unit].count > 1:
                self.free = unit
                self.write_tables()
                bound = min(bound, self.least_for(self.units, demand))
                self.descend(self.units, demand, 0)
        self.found.trim()
        if self.visits > MOST_HOUR_VISITS:
            return bound
        return self.found.labels[0].rank if self.found.count else wanted

    cdef inline double range_of(self, Py_ssize_t unit) noexcept nogil:
        cdef const GridPoint* first = self.points + self.grids[unit].first
        return first[self.grids[unit].count - 1].p - first.p

    cdef inline double above_least(self, Py_ssize_t unit, Py_ssize_t at) noexcept nogil:
        return self.points[at].p - self.points[self.grids[unit].first].p

    cdef inline double least_for(self, Py_ssize_t row, double asked) noexcept nogil:
        if asked < -self.resolution or asked >= BUCKETS * self.step:
            return INFINITY
        return self.tables[row * BUCKETS + min(<Py_ssize_t> (asked / self.step), BUCKETS - 1)]

    cdef void write_tables(self) noexcept nogil:
        cdef Py_ssize_t unit, at, b, shift = 0
        cdef Py_ssize_t end = min(<Py_ssize_t> (self.range_of(self.free) / self.step) + 2, BUCKETS)
        cdef double* table = self.tables
        cdef double* widened = self.widened
        cdef double multiplier, spare = 2 * self.resolution
        fill(table, (self.units + 1) * BUCKETS, INFINITY)
        for b in range(end):
            table[b] = self.lowest_between(b * self.step - spare, (b + 1) * self.step + spare).value
        for unit in range(self.units):
            table += BUCKETS
            if unit == self.free:
                memcpy(table, table - BUCKETS, BUCKETS * sizeof(double))
                continue
            # A point lies somewhere within its own bucket, so what it leaves may fall in either of two.
            widened[0], widened[end] = table[-BUCKETS], table[end - 1 - BUCKETS]
            for b in range(1, end):
                widened[b] = min(table[b - BUCKETS], table[b - 1 - BUCKETS])
            for at in range(self.grids[unit].first, self.grids[unit].first + self.grids[unit].count):
                shift = <Py_ssize_t> min(self.above_least(unit, at) / self.step, BUCKETS)
                multiplier = self.multipliers[at] + self.points[at].forbidden
                for b in range(min(end + 1, BUCKETS - shift)):
                    table[shift + b] = min(table[shift + b], widened[b] + multiplier)
            end = min(end + shift + 1, BUCKETS)

    cdef FreeMinimum lowest_between(self, double low, double high) noexcept nogil:
        """The least that the free unit pays, between two outputs counted from its least."""
        cdef PointRange grid = self.grids[self.free]
        cdef Py_ssize_t at
        cdef const GridPoint* point
        cdef FreeMinimum best = FreeMinimum(INFINITY, 0, 0)
        low, high = low + self.points[grid.first].p, high + self.points[grid.first].p
        for at in range(grid.first, grid.first + grid.count):
            point = self.points + at
            if point.p > high:
                break
            if point.p >= low and self.multipliers[at] + point.forbidden < best.value:
                best = FreeMinimum(self.multipliers[at], 0, at)
            if not point.cell_forbidden and point[1].p > low:
                if low > point.p:
                    self.try_inside(at, low, &best)
                if high < point[1].p:
                    self.try_inside(at, high, &best)
        return best

    cdef inline void try_inside(self, Py_ssize_t at, double p, FreeMinimum* best) noexcept nogil:
        cdef const GridPoint* point = self.points + at
        cdef double s = (p - point.p) / (point[1].p - point.p), bulge = point.bulge * s * (1 - s)
        cdef double value = self.multipliers[at] + s * (self.multipliers[at + 1] - self.multipliers[at])
        if point.share > 0:
            bulge += point.share * (
                phase_at(point.piece, p).height - (1 - s) * point.height - s * phase_at(point.piece, point[1].p).height
            )
        if value + bulge < best.value:
            best[0] = FreeMinimum(value + bulge, bulge, at + min(s, 1 - 1e-9))

    cdef void descend(self, Py_ssize_t row, double asked, double paid) noexcept nogil:
        """Choose for the units before `row`, the most promising point first."""
        cdef Py_ssize_t at, best = -1, unit = row - 1
        cdef double least = INFINITY, guess
        cdef FreeMinimum last
        if row == 0:
            last = self.lowest_between(asked - self.resolution, asked + self.resolution)
            self.places[self.free], self.visits = last.place, self.visits + 8
            self.found.offer(Label(paid + last.value, last.bulge, 0, 0, self.free, 0), self.places)
            return
        if unit == self.free:
            self.descend(unit, asked, paid)
            return
        cdef PointRange grid = self.grids[unit]
        self.visits += grid.count
        for at in range(grid.first, grid.first + grid.count):
            guess = self.guess(unit, at, asked)
            if guess < least:
                least, best = guess, at
        if paid + least < self.found.worst:
            self.choose(unit, best, asked, paid)
        for at in range(grid.first, grid.first + grid.count):
            if at != best and paid + self.guess(unit, at, asked) < self.found.worst:
                self.choose(unit, at, asked, paid)

    cdef inline double guess(self, Py_ssize_t unit, Py_ssize_t at, double asked) noexcept nogil:
        asked -= self.above_least(unit, at)
        return self.multipliers[at] + self.points[at].forbidden + self.least_for(unit, asked)

    cdef inline void choose(self, Py_ssize_t unit, Py_ssize_t at, double asked, double paid) noexcept nogil:
        if self.visits <= MOST_HOUR_VISITS:
            self.places[unit] = at
            self.descend(unit, asked - self.above_least(unit, at), paid + self.multipliers[at])
