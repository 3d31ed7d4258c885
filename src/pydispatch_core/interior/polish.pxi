# Polish a dispatch: find the nearby local minimum of the true cost, and its multipliers.
#
# Between two valve points the true cost is smooth, so the interior-point method runs unsmoothed with those as limits.
# A unit whose multiplier at a valve point exceeds the jump in its slope moves on to the next arch.

cdef int MOST_ROUNDS = 24
# How many units at a limit or valve point join the first working set, for each direction. Each round doubles them.
cdef Py_ssize_t FIRST_SPARE = 4
# The start is nearly a solution, so the barrier begins lower and falls faster than with smoothing.
cdef double BARRIER_SHARE = 0.1
cdef double BARRIER_FACTOR = 0.03
cdef double TOLERANCE_SHARE = 1e-3
cdef Py_ssize_t MOST_ITERATIONS = 100
cdef double SADDLE_STEP = 0.1  # from a saddle point, as a share of the way to the nearer end of the arch
# In the final prices, a line is full within this many times its tolerance,
cdef double FULL = 1e5
# and a unit is at a limit within this many power_scales.
cdef double AT_LIMIT = 1e-3


@cython.final
cdef class Polisher:
    cdef Fleet fleet
    cdef CouplingRows rows
    cdef HourSubproblem hour
    cdef InteriorPoint method
    cdef Restoration restoration
    cdef WorkingSet working
    cdef double[::1] power, prices
    cdef double[::1] unit_prices
    cdef bint converged

    def __init__(self, InteriorPoint method, Restoration restoration):
        self.fleet, self.rows, self.restoration = restoration.fleet, restoration.rows, restoration
        self.method, self.hour = method, <HourSubproblem?> method.subproblem
        self.working = WorkingSet(self.hour)
        self.power, self.unit_prices = np.empty((2, self.fleet.size))
        self.prices = np.empty(self.rows.count)

    cdef bint run(self, const Settings* settings, const double* start, const double* guess) noexcept nogil:
        """Polish `start` into `self.power`. Returns whether that is feasible; `converged` says if it is a minimum."""
        cdef Settings exact = settings[0]
        cdef Py_ssize_t spare = FIRST_SPARE + self.rows.count - FIRST_LINEAR
        exact.warm_start *= BARRIER_SHARE
        exact.barrier_factor = BARRIER_FACTOR
        exact.tolerance *= TOLERANCE_SHARE
        exact.max_iterations = min(exact.max_iterations, MOST_ITERATIONS)
        memcpy(&self.power[0], start, self.fleet.size * sizeof(double))
        self.rows.copy_prices(guess, &self.prices[0])
        self.converged = False
        if self.method.budget.stopped():
            return self.restoration.restore(&self.power[0])
        self.hour.pose(ONE_ARCH)
        self.fit_prices(0)
        self.price_units()
        self.working.measure(&self.power[0], self.weights(), &self.unit_prices[0])
        for _ in range(MOST_ROUNDS):
            self.working.choose(&self.power[0], spare)
            self.choose_arches()
            self.method.start_warm(&exact, &self.working.power[0], &self.prices[0])
            if self.method.run():
                self.converged = self.is_minimum()
                spare = min(2 * spare, self.fleet.size)
            elif self.working.is_whole() or self.method.budget.stopped():
                break
            else:
                spare = min(16 * spare, self.fleet.size)
            if self.converged:
                break
        return self.restoration.restore(&self.power[0])

    cdef bint is_minimum(self) noexcept nogil:
        """Take the interior-point method's result. Each test that fails also prepares the next round."""
        self.method.write_prices(&self.prices[0])
        cdef bint minimum = self.settle_on_limits()
        self.free_slack_rows()
        if self.method.shifts.concave and self.leave_saddle():
            minimum = False
        self.price_units()
        if cross_breakpoints(
            self.fleet, &self.rows.problem, self.prices[EPSILON_ROW], &self.unit_prices[0], &self.power[0]
        ):
            minimum = False
        if minimum and self.working.is_whole():
            return True
        self.working.measure(&self.power[0], self.weights(), &self.unit_prices[0])
        return minimum and self.working.others_hold(1e-7 * max(self.hour.objective_scale, fabs(self.prices[BALANCE])))

    cdef bint leave_saddle(self) noexcept nogil:
        """Equal units with equal outputs stay equal, even at a maximum, so perturb each free one differently."""
        cdef Py_ssize_t i, free = 0, n = self.hour.size
        cdef double* p
        cdef double room
        for i in range(n):
            p = &self.power[self.hour.unit[i]]
            room = min(p[0] - self.hour.low[i], self.hour.high[i] - p[0])
            if room > 0:
                p[0] += (SADDLE_STEP if free & 1 else -SADDLE_STEP) * room * (1 + <double> i / n)
                free += 1
        return free > 1

    cdef void settle_prices(self, const double* power, double* prices) noexcept nogil:
        """Take the price off each line that is not full, and fit the others to the dispatch `power`."""
        cdef Py_ssize_t row
        cdef double room, size = 0
        memcpy(&self.power[0], power, self.fleet.size * sizeof(double))
        self.rows.copy_prices(prices, &self.prices[0])
        for row in range(self.fleet.size):
            size += fabs(power[row])
        for row in range(FIRST_LINEAR, self.rows.count):
            if prices[row] != 0 and not self.rows.is_equality(row):
                room = kernels.dot(self.fleet.size, self.rows.slopes(row), power)
                room = self.rows.cap[row] - room if prices[row] > 0 else room - self.rows.floor[row]
                self.prices[row] = prices[row] if room <= FULL * self.rows.tolerance(row, 0, size) else 0
        self.hour.pose(ONE_ARCH)
        self.fit_prices(AT_LIMIT * self.fleet.power_scale)
        self.rows.copy_prices(&self.prices[0], prices)

    cdef void fit_prices(self, double least_room) noexcept nogil:
        """Correct the prices by least squares on the units with more than `least_room`, whose reduced costs are zero.

        A row whose price would change sign keeps it, and the others are fitted again.
        """
        cdef Py_ssize_t row, k, kept, count = 0
        cdef Py_ssize_t* fitted = &self.restoration.held[0]
        cdef double* change = &self.restoration.equations.solution[0]
        for row in range(self.rows.count):
            fitted[count] = row
            count += self.rows.is_equality(row) or self.prices[row] != 0
        self.price_units()
        self.fleet.loss(&self.power[0], &self.restoration.gain[0])
        while True:
            self.regress(fitted, count, least_room)
            kept = 0
            for k in range(count):
                row = fitted[kept] = fitted[k]
                change[k] /= self.hour.row_scale[row]
                kept += self.rows.is_equality(row) or (self.prices[row] + change[k]) * self.prices[row] > 0
            if kept == count:
                break
            count = kept
        for k in range(count):
            self.prices[fitted[k]] += change[k]

    cdef void regress(self, const Py_ssize_t* fitted, Py_ssize_t count, double least_room) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const CurveValues* unit
        cdef Weights weights = self.weights()
        cdef double* entry = &self.restoration.equations.entry[0]
        self.restoration.equations.clear(count, 1e-6)
        for i in range(self.fleet.size):
            unit = self.rows.curve_cache.at(i, self.power[i])
            if min(unit.below, unit.above) <= least_room or weights.cost * unit.kink > 0:
                continue
            for k in range(count):
                entry[k] = (
                    mean_slope(unit, self.hour.capped_weights) if fitted[k] == EPSILON_ROW
                    else self.restoration.row_slope(fitted[k], i)
                )
            self.restoration.equations.gather(1)
            kernels.add_multiple(
                count, self.unit_prices[i] - mean_slope(unit, weights), entry, &self.restoration.equations.solution[0]
            )
        self.restoration.equations.solve()

    cdef void choose_arches(self) noexcept nogil:
        """Hold each unit to the arch that it is on; from a valve point, to the one that the prices favour."""
        cdef Py_ssize_t i
        cdef const Piece* piece
        cdef Phase phase
        cdef Site site
        cdef Curve lagrangian
        cdef Weights weights = self.weights()
        cdef bint upward
        if priced(&self.rows.problem, 1).cost == 0:
            return
        for i in range(self.hour.size):
            piece = self.hour.piece(i)
            if piece.period == 0:
                continue
            self.working.power[i] = clip(self.working.power[i], piece.low, piece.high)
            phase = phase_at(piece, self.working.power[i])
            site = site_of(piece, phase)
            if at_valve_point(piece, &site):
                lagrangian = weighted_curve(piece, weights)
                upward = smooth_slope(&lagrangian, &site) < self.unit_prices[self.hour.unit[i]]
                upward = site.p < piece.high and (upward or site.p == piece.low)
                phase.arch += (phase.rise < 0) - (not upward)
            self.hour.open_arch(i, phase.arch)

    cdef bint settle_on_limits(self) noexcept nogil:
        """Put units exactly on the limits that hold them. Returns whether every valve point holds its unit."""
        cdef Py_ssize_t i, n = self.hour.size
        cdef const Piece* piece
        cdef double p, low, high, pressure, kink, per_power = 1 / self.fleet.power_scale
        cdef double cost_weight = self.weights().cost / self.hour.objective_scale
        cdef bint held = True
        for i in range(n):
            piece = self.hour.piece(i)
            p, low, high = self.method.variables.power[i], self.hour.low[i], self.hour.high[i]
            pressure = self.method.variables.multiplier[i] - self.method.variables.multiplier[n + i]
            if (p - low) * per_power < min(pressure, 1e-6):
                p = low
            elif (high - p) * per_power < min(-pressure, 1e-6):
                p = high
            self.power[self.hour.unit[i]] = p = clip(p, low, high)
            if (p == low and pressure > 0 and low > piece.low) or (p == high and pressure < 0 and high < piece.high):
                kink = 2 * cost_weight * piece.valve_amplitude * piece.valve_frequency
                held &= fabs(pressure) <= kink * (1 + 1e-7) + 1e-7 or self.hour.is_steep(self.hour.unit[i])
        return held

    cdef void free_slack_rows(self) noexcept nogil:
        """A row that is on neither of its bounds has no price."""
        cdef Py_ssize_t k, first = 2 * self.hour.size
        cdef double* binding = &self.restoration.aim[0]
        for k in range(self.rows.count):
            binding[k] = self.rows.is_equality(k)
        for k in range(self.hour.row_bound_count):
            if self.method.variables.slack[first + k] < (
                self.method.variables.multiplier[first + k] * self.fleet.power_scale
            ):
                binding[self.hour.row_bounds[k].row] = True
        for k in range(self.rows.count):
            self.prices[k] = self.prices[k] if binding[k] else 0

    cdef inline void price_units(self) noexcept nogil:
        self.rows.write_unit_prices(&self.prices[0], &self.power[0], &self.unit_prices[0])

    cdef inline Weights weights(self) noexcept nogil:
        return priced(&self.rows.problem, self.prices[EPSILON_ROW])
