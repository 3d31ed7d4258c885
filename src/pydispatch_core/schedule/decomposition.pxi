# Lagrangian decomposition: each period keeps its own balance, and each unit its ramps, on two copies of the outputs.
#
# Each grid point has a multiplier, which the period pays and the unit's dynamic programme is paid. The sum of their
# minima is a bound at any multipliers. Those maximise a smoothed dual, in which a period has a pool of dispatches.

cdef enum:
    POOL = 1500
    NEW_IN_A_ROUND = 150

cdef Py_ssize_t STEPS_IN_A_ROUND = 40
# A proximal term keeps a multiplier within about this many times the temperature τ of where its round began.
cdef double TRUST = 8


# A dispatch with every unit on a point, but that the one on `free` is the share s of the way to the next.
cdef struct PeriodColumn:
    int points[MOST_MEMBERS]
    int free
    double s, bulge, value
    unsigned long long key


@cython.final
cdef class LagrangianDecomposition(LBFGS):
    """For at most MOST_MEMBERS units and no losses. It starts from the prices of `root`, and keeps them."""

    cdef Periods horizon
    cdef Lagrangian root
    cdef UnitDP dp
    cdef PeriodEnumeration search
    cdef GridPoint* points
    cdef PointRange* grids  # periods by units
    cdef double* charges  # of each unit's states, without the bulges
    cdef double* center
    cdef double* shares  # the weight of each point in its unit's convex combination
    cdef PeriodColumn* pool
    cdef Py_ssize_t* pooled
    cdef double constant, temperature

    def __init__(self, Lagrangian root):
        cdef Py_ssize_t t, unit, size = 0
        cdef list memory = []
        self.horizon, self.root = root.horizon, root
        self.grids = <PointRange*> allocate(memory, self.horizon.count * self.horizon.units, sizeof(PointRange))
        for unit in range(self.horizon.units):
            for t in range(self.horizon.count):
                self.grids[t * self.horizon.units + unit] = PointRange(size, (self.stages(unit)[t].count + 1) // 2)
                size += (self.stages(unit)[t].count + 1) // 2
        self.prepare(size + 1, size + 1)
        self.memory.append(memory)
        self.points = <GridPoint*> allocate(memory, self.size, sizeof(GridPoint))
        self.center, self.shares = doubles(memory, self.size), doubles(memory, self.size)
        self.charges = doubles(memory, self.horizon.units * root.largest)
        self.pool = <PeriodColumn*> allocate(memory, self.horizon.count * POOL, sizeof(PeriodColumn))
        self.pooled = <Py_ssize_t*> allocate(memory, self.horizon.count, sizeof(Py_ssize_t))
        self.dp = UnitDP(self.horizon.count, root.largest, root.widest)
        self.search = PeriodEnumeration(self.horizon, NEW_IN_A_ROUND)
        self.search.points, self.search.multipliers, self.enough = self.points, self.point, INFINITY
        self.constant = root.multipliers.needs(root.point, root.direction)
        for unit in range(self.horizon.units):
            self.split_charges(unit)

    cdef inline const Stage* stages(self, Py_ssize_t unit) noexcept nogil:
        return (<StateGraph> self.root.graphs[unit]).stages

    cdef void split_charges(self, Py_ssize_t unit) noexcept nogil:
        """Move each concave cell's bulge from the unit to the period. Start multipliers at a share of reduced cost."""
        cdef Py_ssize_t t, k, at
        cdef const Stage* stages = self.stages(unit)
        cdef double* own = self.dp.own
        cdef double least, reduced_cost
        self.root.multipliers.charge_unit(self.root.point, <StateGraph> self.root.graphs[unit], self.dp)
        least = min(self.dp.sweep(stages, 0, 0), self.dp.sweep(stages, 1, 0))
        for t in range(self.horizon.count):
            for k in range(0, stages[t].count, 2):
                at = stages[t].start + k
                reduced_cost = own[at] + self.dp.beyond[0][at] + self.dp.beyond[1][at] - least
                if isfinite(reduced_cost):
                    self.point[self.grids[t * self.horizon.units + unit].first + k // 2] = 0.1 * reduced_cost
                self.write_point(t, unit, k, own + at)
        memcpy(
            self.charges + unit * self.root.largest, own, (<StateGraph> self.root.graphs[unit]).size * sizeof(double)
        )

    cdef void write_point(self, Py_ssize_t t, Py_ssize_t unit, Py_ssize_t k, double* own) noexcept nogil:
        cdef const State* state = self.stages(unit)[t].states + k
        cdef GridPoint* point = self.points + self.grids[t * self.horizon.units + unit].first + k // 2
        point.p, point.forbidden = state.p, state.forbidden
        point.cell_forbidden = state[1].forbidden if k + 1 < self.stages(unit)[t].count else INFINITY
        if point.cell_forbidden or not own[1] > (own[0] + own[2]) / 2:
            return
        point.piece, point.bulge = self.horizon.piece(t, unit, state[1].p), 2 * own[1] - own[0] - own[2]
        own[1] = (own[0] + own[2]) / 2
        cdef bint has_valves = (<StateGraph> self.root.graphs[unit]).has_valves
        cdef double sine = cell_of(point.piece, state.p, state[2].p, has_valves).sag.net
        cdef double amplitude = self.root.multipliers.weights(self.root.point).cost * point.piece.valve_amplitude
        if sine > 0:
            point.share = min(point.bulge / sine, amplitude)
            point.bulge, point.height = point.bulge - point.share * sine, phase_at(point.piece, state.p).height

    def improve(self, double temperature, double seconds, StopFlag flag):
        """One round: bound at the present multipliers, add columns, and ascend. Returns that bound and the work."""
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
                self.ascend(0.01 * temperature, STEPS_IN_A_ROUND)
        self.budget.end()
        return bound, self.budget.work

    cdef double exact_value(self) noexcept nogil:
        cdef Py_ssize_t t, unit, k
        cdef double total = self.constant, wanted, sizes = 0
        for unit in range(self.horizon.units):
            self.pay(unit)
            total += self.dp.sweep(self.stages(unit), 0, 0)
        for t in range(self.horizon.count):
            self.search.grids, wanted = self.grids + t * self.horizon.units, self.price_pool(t) + 5 * self.temperature
            total += self.search.run(self.horizon.demand[t], wanted)
            for k in range(self.search.found.count):
                self.add_column(t, self.search.found.labels + k)
            self.budget.spend(0.1 * self.search.visits + 0.2 * BUCKETS * self.horizon.units * self.horizon.units)
            if self.budget.stopped() or self.pooled[t] == 0:
                return -INFINITY
        for k in range(self.size):
            sizes += fabs(self.point[k])
        return (
            total - 2 * self.root.multipliers.margin(self.root.point, 0) - COINCIDENT * (self.horizon.count + 1) * sizes
        )

    cdef void add_column(self, Py_ssize_t t, const Label* label) noexcept nogil:
        """Add a dispatch to a period's pool. In a full pool it replaces the worst."""
        cdef PeriodColumn* pool = self.pool + t * POOL
        cdef const double* places = self.search.found.outputs + label.place * self.horizon.units
        cdef Py_ssize_t k, place = 0
        for k in range(self.pooled[t]):
            if pool[k].key == label.key:
                return
            place = k if pool[k].value > pool[place].value else place
        if self.pooled[t] < POOL:
            place, self.pooled[t] = self.pooled[t], self.pooled[t] + 1
        pool += place
        for k in range(self.horizon.units):
            pool.points[k] = <int> places[k]
        pool.free, pool.bulge, pool.value, pool.key = pool.points[label.parent], label.value, label.rank, label.key
        pool.s = places[label.parent] - pool.free

    cdef double price_pool(self, Py_ssize_t t) noexcept nogil:
        """Set the value of each column of a period. Returns the least."""
        cdef Py_ssize_t k, unit
        cdef PeriodColumn* column
        cdef const double* multipliers = self.point
        cdef double value, least = INFINITY
        for k in range(self.pooled[t]):
            column = self.pool + t * POOL + k
            value = column.bulge + column.s * (multipliers[column.free + 1] - multipliers[column.free])
            for unit in range(self.horizon.units):
                value += multipliers[column.points[unit]]
            column.value, least = value, min(least, value)
        return least

    cdef void pay(self, Py_ssize_t unit) noexcept nogil:
        """Give the dynamic programme the unit's charges less the multipliers."""
        cdef Py_ssize_t t, k, at
        cdef const Stage* stages = self.stages(unit)
        cdef const double* charges = self.charges + unit * self.root.largest
        cdef const double* multipliers
        for t in range(self.horizon.count):
            multipliers = self.point + self.grids[t * self.horizon.units + unit].first
            for k in range(stages[t].count):
                at = stages[t].start + k
                self.dp.own[at] = charges[at] - (multipliers[k >> 1] + multipliers[(k + 1) >> 1]) / 2

    cdef void evaluate(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double move, stiffness = 1 / (TRUST * self.temperature)
        self.value = self.constant
        fill(self.shares, self.size, 0)
        for k in range(self.horizon.units):
            self.mix_unit(k)
        for k in range(self.size):
            move = self.point[k] - self.center[k]
            self.value -= stiffness * move * move / 2
            self.slopes[k] = -self.shares[k] - stiffness * move
        for k in range(self.horizon.count):
            self.mix_period(k)
        self.budget.spend(4 * WORK_FOR_A_STATE * self.size)

    cdef void mix_unit(self, Py_ssize_t unit) noexcept nogil:
        cdef Py_ssize_t t, k
        cdef const Stage* stages = self.stages(unit)
        cdef double* shares
        self.pay(unit)
        self.value += self.dp.mix(stages, self.temperature)
        for t in range(self.horizon.count):
            shares = self.shares + self.grids[t * self.horizon.units + unit].first
            for k in range(stages[t].count):
                shares[k >> 1] += self.dp.own[stages[t].start + k] / 2
                shares[(k + 1) >> 1] += self.dp.own[stages[t].start + k] / 2

    cdef void mix_period(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t k, unit
        cdef PeriodColumn* column
        cdef double share, mass = 0, least = self.price_pool(t)
        for k in range(self.pooled[t]):
            column = self.pool + t * POOL + k
            share = (column.value - least) / self.temperature
            column.value = exp(-share) if share < NEGLIGIBLE else 0
            mass += column.value
        self.value += least - self.temperature * log(mass)
        for k in range(self.pooled[t]):
            column = self.pool + t * POOL + k
            share = column.value / mass
            for unit in range(self.horizon.units if share > 0 else 0):
                self.slopes[column.points[unit]] += share
            self.slopes[column.free] -= share * column.s
            self.slopes[column.free + 1] += share * column.s
        self.budget.spend(0.5 * self.pooled[t])
