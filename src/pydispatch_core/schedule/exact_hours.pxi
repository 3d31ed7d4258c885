# The bound with exact hours, which sees that some unit must leave its points to meet each demand.
#
# Each point of each grid has a toll, which the period pays and the unit's programme is paid. The sum of the two
# minima is a bound at any tolls. They climb a smoothed dual, in which a period chooses from a pool of dispatches.

cdef enum:
    POOL = 1500
    NEW_IN_A_ROUND = 150

cdef Py_ssize_t STEPS_IN_A_ROUND = 40
# In one round, a toll moves by up to this many times τ.
cdef double TRUST = 8


# A dispatch with every unit on a point, but that the one on `free` is the share s of the way to the next.
cdef struct Column:
    int points[MOST_MEMBERS]
    int free
    double s, bulge, value
    unsigned long long key


@cython.final
cdef class LagrangianDecomposition(Ascent):
    """For at most 16 units and no losses. It starts from the prices of `root`, and keeps them."""

    cdef Periods day
    cdef Lagrangian root
    cdef Programme programme
    cdef HourSearch search
    cdef Point* points
    cdef Stretch* grids  # periods by units
    cdef double* charges  # of each unit's states, without the bulges
    cdef double* center
    cdef double* shares  # of each point in its unit's mixture
    cdef Column* pool
    cdef Py_ssize_t* pooled
    cdef double constant, temperature

    def __init__(self, Lagrangian root):
        cdef Py_ssize_t t, unit, size = 0
        cdef list memory = []
        self.day, self.root = root.day, root
        self.grids = <Stretch*> allot(memory, self.day.count * self.day.units, sizeof(Stretch))
        for unit in range(self.day.units):
            for t in range(self.day.count):
                self.grids[t * self.day.units + unit] = Stretch(size, (self.rungs(unit)[t].count + 1) // 2)
                size += (self.rungs(unit)[t].count + 1) // 2
        self.prepare(size + 1, size + 1)
        self.memory.append(memory)
        self.points = <Point*> allot(memory, self.size, sizeof(Point))
        self.center, self.shares = doubles(memory, self.size), doubles(memory, self.size)
        self.charges = doubles(memory, self.day.units * root.largest)
        self.pool = <Column*> allot(memory, self.day.count * POOL, sizeof(Column))
        self.pooled = <Py_ssize_t*> allot(memory, self.day.count, sizeof(Py_ssize_t))
        self.programme = Programme(self.day.count, root.largest, root.widest)
        self.search = HourSearch(self.day, NEW_IN_A_ROUND)
        self.search.points, self.search.tolls, self.enough = self.points, self.point, INFINITY
        self.constant = root.tariffs.needs(root.point, root.direction)
        for unit in range(self.day.units):
            self.split_charges(unit)

    cdef inline const Rung* rungs(self, Py_ssize_t unit) noexcept nogil:
        return (<Ladder> self.root.ladders[unit]).rungs

    cdef void split_charges(self, Py_ssize_t unit) noexcept nogil:
        """Move each concave cell's bulge from the unit to the period. A point's first toll is a share of its regret."""
        cdef Py_ssize_t t, k, at
        cdef const Rung* rungs = self.rungs(unit)
        cdef double* own = self.programme.own
        cdef double least, regret
        self.root.tariffs.charge_unit(self.root.point, <Ladder> self.root.ladders[unit], self.programme)
        least = min(self.programme.sweep(rungs, 0, 0), self.programme.sweep(rungs, 1, 0))
        for t in range(self.day.count):
            for k in range(0, rungs[t].count, 2):
                at = rungs[t].start + k
                regret = own[at] + self.programme.beyond[0][at] + self.programme.beyond[1][at] - least
                if isfinite(regret):
                    self.point[self.grids[t * self.day.units + unit].first + k // 2] = 0.1 * regret
                self.write_point(t, unit, k, own + at)
        memcpy(self.charges + unit * self.root.largest, own, (<Ladder> self.root.ladders[unit]).size * sizeof(double))

    cdef void write_point(self, Py_ssize_t t, Py_ssize_t unit, Py_ssize_t k, double* own) noexcept nogil:
        cdef const State* state = self.rungs(unit)[t].states + k
        cdef Point* point = self.points + self.grids[t * self.day.units + unit].first + k // 2
        point.p, point.barred = state.p, state.barred
        point.cell_barred = state[1].barred if k + 1 < self.rungs(unit)[t].count else INFINITY
        if point.cell_barred or not own[1] > (own[0] + own[2]) / 2:
            return
        point.piece, point.bulge = self.day.piece(t, unit, state[1].p), 2 * own[1] - own[0] - own[2]
        own[1] = (own[0] + own[2]) / 2
        cdef bint has_valves = (<Ladder> self.root.ladders[unit]).has_valves
        cdef double sine = cell_of(point.piece, state.p, state[2].p, has_valves).sag.net
        cdef double amplitude = self.root.tariffs.weights(self.root.point).cost * point.piece.valve_amplitude
        if sine > 0:
            point.share = min(point.bulge / sine, amplitude)
            point.bulge, point.height = point.bulge - point.share * sine, phase_at(point.piece, state.p).height

    def improve(self, double temperature, double seconds, StopFlag flag):
        """One round: bound at the present tolls, add to the pools, and climb. Returns that bound and the work."""
        cdef Py_ssize_t at
        cdef double bound
        self.budget.begin(seconds, flag)
        with nogil:
            self.temperature = temperature
            bound = self.exact_value()
            if isfinite(bound):
                memcpy(self.center, self.point, self.size * sizeof(double))
                self.evaluate()
                for at in range(self.size):
                    self.metric[at] = temperature / (2 * self.shares[at] * max(1 - self.shares[at], 0.1) + 1 / TRUST)
                self.climb(0.01 * temperature, STEPS_IN_A_ROUND)
        self.budget.end()
        return bound, self.budget.work

    cdef double exact_value(self) noexcept nogil:
        cdef Py_ssize_t t, unit, k
        cdef double total = self.constant, wanted, sizes = 0
        for unit in range(self.day.units):
            self.pay(unit)
            total += self.programme.sweep(self.rungs(unit), 0, 0)
        for t in range(self.day.count):
            self.search.grids, wanted = self.grids + t * self.day.units, self.price_pool(t) + 5 * self.temperature
            total += self.search.run(self.day.demand[t], wanted)
            for k in range(self.search.found.count):
                self.add_column(t, self.search.found.entries + k)
            self.budget.spend(0.1 * self.search.visits + 0.2 * BUCKETS * self.day.units * self.day.units)
            if self.budget.stopped() or self.pooled[t] == 0:
                return -INFINITY
        for k in range(self.size):
            sizes += fabs(self.point[k])
        return total - 2 * self.root.tariffs.margin(self.root.point, 0) - COINCIDENT * (self.day.count + 1) * sizes

    cdef void add_column(self, Py_ssize_t t, const Entry* entry) noexcept nogil:
        """A full pool gives up its worst."""
        cdef Column* pool = self.pool + t * POOL
        cdef const double* places = self.search.found.outputs + entry.place * self.day.units
        cdef Py_ssize_t k, place = 0
        for k in range(self.pooled[t]):
            if pool[k].key == entry.key:
                return
            place = k if pool[k].value > pool[place].value else place
        if self.pooled[t] < POOL:
            place, self.pooled[t] = self.pooled[t], self.pooled[t] + 1
        pool += place
        for k in range(self.day.units):
            pool.points[k] = <int> places[k]
        pool.free, pool.bulge, pool.value, pool.key = pool.points[entry.parent], entry.value, entry.rank, entry.key
        pool.s = places[entry.parent] - pool.free

    cdef double price_pool(self, Py_ssize_t t) noexcept nogil:
        """Set the value of each column of a period. Returns the least."""
        cdef Py_ssize_t k, unit
        cdef Column* column
        cdef const double* tolls = self.point
        cdef double value, least = INFINITY
        for k in range(self.pooled[t]):
            column = self.pool + t * POOL + k
            value = column.bulge + column.s * (tolls[column.free + 1] - tolls[column.free])
            for unit in range(self.day.units):
                value += tolls[column.points[unit]]
            column.value, least = value, min(least, value)
        return least

    cdef void pay(self, Py_ssize_t unit) noexcept nogil:
        """Give the programme the unit's charges less the tolls."""
        cdef Py_ssize_t t, k, at
        cdef const Rung* rungs = self.rungs(unit)
        cdef const double* charges = self.charges + unit * self.root.largest
        cdef const double* tolls
        for t in range(self.day.count):
            tolls = self.point + self.grids[t * self.day.units + unit].first
            for k in range(rungs[t].count):
                at = rungs[t].start + k
                self.programme.own[at] = charges[at] - (tolls[k >> 1] + tolls[(k + 1) >> 1]) / 2

    cdef void evaluate(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double move, stiffness = 1 / (TRUST * self.temperature)
        self.height = self.constant
        fill(self.shares, self.size, 0)
        for k in range(self.day.units):
            self.mix_unit(k)
        for k in range(self.size):
            move = self.point[k] - self.center[k]
            self.height -= stiffness * move * move / 2
            self.slopes[k] = -self.shares[k] - stiffness * move
        for k in range(self.day.count):
            self.mix_period(k)
        self.budget.spend(4 * WORK_FOR_A_STATE * self.size)

    cdef void mix_unit(self, Py_ssize_t unit) noexcept nogil:
        cdef Py_ssize_t t, k
        cdef const Rung* rungs = self.rungs(unit)
        cdef double* shares
        self.pay(unit)
        self.height += self.programme.mix(rungs, self.temperature)
        for t in range(self.day.count):
            shares = self.shares + self.grids[t * self.day.units + unit].first
            for k in range(rungs[t].count):
                shares[k >> 1] += self.programme.own[rungs[t].start + k] / 2
                shares[(k + 1) >> 1] += self.programme.own[rungs[t].start + k] / 2

    cdef void mix_period(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t k, unit
        cdef Column* column
        cdef double share, mass = 0, least = self.price_pool(t)
        for k in range(self.pooled[t]):
            column = self.pool + t * POOL + k
            share = (column.value - least) / self.temperature
            column.value = exp(-share) if share < NEGLIGIBLE else 0
            mass += column.value
        self.height += least - self.temperature * log(mass)
        for k in range(self.pooled[t]):
            column = self.pool + t * POOL + k
            share = column.value / mass
            for unit in range(self.day.units if share > 0 else 0):
                self.slopes[column.points[unit]] += share
            self.slopes[column.free] -= share * column.s
            self.slopes[column.free + 1] += share * column.s
        self.budget.spend(0.5 * self.pooled[t])
