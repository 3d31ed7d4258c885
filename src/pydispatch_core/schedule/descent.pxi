# From any start to a local minimum of the true objective, by the interior-point method.
#
# The last rounds are unsmoothed: each variable is held between two kinks, such as valve points, and passes one
# when the multipliers show a gain beyond it.

cdef int MOST_ROUNDS = 40
# The start of such a round is nearly a solution, so its barrier falls fast.
cdef double BARRIER_FACTOR = 0.1
cdef double TOLERANCE_SHARE = 1e-3
cdef Py_ssize_t MOST_ITERATIONS = 150
# In power_scales: how near to a kink counts as on it, after an unsmoothed round and after a smoothed one.
cdef double ON_KINK = 1e-7
cdef double NEAR_KINK = 0.02


@cython.final
cdef class Descent:
    """One thread's workspace. `work` is that of an iteration."""

    cdef Periods horizon
    cdef HorizonSubproblem subproblem
    cdef InteriorPoint method
    cdef Budget budget
    cdef Settings settings
    cdef Multipliers multipliers
    cdef readonly double bound  # the best that the last run's prices gave
    cdef bint found  # the last polish reached a feasible point
    cdef double* power
    cdef double* prices  # of every row
    cdef double* gain
    cdef double* needed
    cdef char* upward  # whether a variable on a kink is bounded to the interval above it
    cdef list memory

    def __init__(self, Periods horizon, bint by_unit, double work, dict settings):
        self.horizon, self.budget, self.settings, self.memory = horizon, Budget(), settings, []
        self.subproblem = HorizonSubproblem(
            horizon, SystemByUnit(horizon) if by_unit else SystemByPeriod(horizon), work
        )
        self.method = InteriorPoint(self.subproblem, self.budget)
        self.multipliers, self.needed = Multipliers(horizon), doubles(self.memory, 2 * horizon.count + 1)
        self.power, self.prices = doubles(self.memory, self.subproblem.size), doubles(self.memory, self.subproblem.rows)
        self.gain = doubles(self.memory, horizon.units)
        self.upward = <char*> allocate(self.memory, self.subproblem.size, 1)

    def run(self, double[:, ::1] power, double[::1] prices, bint smoothed, double work_limit, double seconds, flag):
        """Replace `power`, and the `prices` of every row, by the best feasible point that is reached, if any.

        With `smoothed`, the interior-point method first runs from a cold start, and the prices are not read.
        Returns whether that point is a local minimum, the iterations and the work.
        """
        cdef bint converged
        self.budget.begin(seconds, flag)
        self.method.iterations, self.bound = 0, -INFINITY
        with nogil:
            memcpy(self.power, &power[0, 0], self.subproblem.size * sizeof(double))
            memcpy(self.prices, &prices[0], self.subproblem.rows * sizeof(double))
            if smoothed:
                self.run_smoothed(False)
            converged = self.polish(&power[0, 0], &prices[0], NEAR_KINK if smoothed else ON_KINK, work_limit)
            if smoothed and not self.found and self.find_feasible(&power[0, 0], &prices[0], work_limit):
                converged = self.polish(&power[0, 0], &prices[0], ON_KINK, work_limit)
            self.prove(&power[0, 0], &prices[0])
        self.budget.end()
        return converged, self.method.iterations, self.budget.work

    cdef bint find_feasible(self, double* best, double* best_prices, double work_limit) noexcept nogil:
        """Phase one: drop the objective, so that a variable may pass from one fuel to the next to meet the rows."""
        cdef Weights goal = self.subproblem.goal
        self.subproblem.goal = Weights(0, 0)
        memcpy(self.power, best, self.subproblem.size * sizeof(double))
        self.run_smoothed(True)
        self.polish(best, best_prices, ON_KINK, work_limit)
        self.subproblem.goal = goal
        memcpy(self.power, best, self.subproblem.size * sizeof(double))
        return self.found

    cdef void run_smoothed(self, bint across_pieces) noexcept nogil:
        cdef Py_ssize_t at, n = self.horizon.units
        for at in range(self.subproblem.size):
            self.subproblem.open_piece(at, self.horizon.piece(at // n, at % n, self.power[at]))
            if across_pieces and self.horizon.unit_periods[at].running:
                self.subproblem.open_touching(at)
        self.subproblem.smoothing = self.settings.smoothing
        self.subproblem.list_ramps()
        self.method.start_cold(&self.settings, self.power)
        if self.method.run() or self.method.is_finite():
            self.take_iterate()
            # No variable is bounded at a kink here, so these multipliers give the better bound at the reserve's kinks.
            self.prove(self.power, self.prices)

    cdef void prove(self, const double* power, const double* prices) noexcept nogil:
        cdef double bound = bound_at(self.multipliers, power, prices, self.needed)
        if self.bound < bound < INFINITY:
            self.bound = bound

    cdef void take_iterate(self) noexcept nogil:
        cdef Py_ssize_t at
        self.method.write_prices(self.prices)
        for at in range(self.horizon.count, 2 * self.horizon.count + 1):
            self.prices[at] = max(self.prices[at], 0)
        for at in range(self.subproblem.size):
            self.power[at] = clip(self.method.variables.power[at], self.subproblem.low[at], self.subproblem.high[at])

    cdef bint polish(self, double* best, double* best_prices, double near, double work_limit) noexcept nogil:
        cdef Settings exact = self.settings
        cdef double value, least = INFINITY
        cdef bint solved
        self.found = False
        exact.barrier_factor, exact.tolerance = BARRIER_FACTOR, exact.tolerance * TOLERANCE_SHARE
        exact.max_iterations = min(exact.max_iterations, MOST_ITERATIONS)
        self.subproblem.smoothing = ONE_ARCH
        self.choose_windows(near, True)
        for _ in range(MOST_ROUNDS):
            self.subproblem.list_ramps()
            self.method.start_warm(&exact, self.power, self.prices)
            solved = self.method.run()
            if not self.method.is_finite():
                return False
            self.take_iterate()
            value = self.restore(ON_KINK)
            if value == INFINITY:
                self.take_iterate()
                value = self.restore(0)
            # Where prices are not unique they can show a gain that is not there.
            if value < INFINITY and value > least - 1e-11 * fabs(least):
                return solved
            if value < least:
                least, self.found = value, True
                memcpy(best, self.power, self.subproblem.size * sizeof(double))
                memcpy(best_prices, self.prices, self.subproblem.rows * sizeof(double))
            if not self.choose_windows(ON_KINK if solved else NEAR_KINK, False):
                return solved and value < INFINITY
            if self.budget.stopped() or self.budget.work > work_limit:
                break
        return False

    cdef bint choose_windows(self, double near, bint afresh) noexcept nogil:
        """Bound each variable between two kinks. Returns whether some variable has passed one."""
        cdef Py_ssize_t t, unit, at
        cdef bint passed = False, upward
        cdef double above, below, step = near * self.horizon.fleet.power_scale
        cdef double tolerance = 1e-7 * self.subproblem.objective_scale
        for t in range(self.horizon.count):
            fill(self.gain, self.horizon.units, 1)
            self.horizon.fleet.loss(self.power + t * self.horizon.units, self.gain)
            for unit in range(self.horizon.units):
                at = t * self.horizon.units + unit
                below, above = self.slope_in_window(t, unit, -step), self.slope_in_window(t, unit, step)
                upward = above + below < 0 if afresh else self.upward[at]
                if not afresh and (below > tolerance if upward else above < -tolerance):
                    upward = not upward
                    passed |= self.subproblem.low[at] > self.power[at] - step
                self.upward[at] = upward
                if not upward:
                    self.slope_in_window(t, unit, -step)
        return passed

    cdef double slope_in_window(self, Py_ssize_t t, Py_ssize_t unit, double step) noexcept nogil:
        """Open the window that lies a small step from a variable's output. Returns the Lagrangian's slope there."""
        cdef Py_ssize_t n = self.horizon.units, count = self.horizon.count, at = t * n + unit
        cdef const UnitPeriod* limits = self.horizon.unit_periods + at
        cdef const double* ramps = self.prices + 2 * count + 1 + at
        cdef Weights weights = priced(&self.horizon.problem, self.prices[2 * count])
        cdef double kink, p = clip(self.power[at] + step, limits.low, limits.high)
        cdef const Piece* own = self.horizon.piece(t, unit, self.power[at])
        cdef const Piece* piece = self.horizon.piece(t, unit, p)
        if piece != own and step * jump_after(own if step > 0 else piece, weights) > 0:
            piece = own
        cdef double inset = min(1e-3 * fabs(step), (min(piece.high, limits.high) - max(piece.low, limits.low)) / 2)
        p = clip(p, max(piece.low, limits.low) + inset, min(piece.high, limits.high) - inset)
        cdef Phase phase = phase_at(piece, p)
        cdef Site site = site_of(piece, phase)
        cdef Curve curve = weighted_curve(piece, weights)
        cdef double total = slope(&curve, &site) - self.prices[t] * self.gain[unit] + ramps[0]
        self.subproblem.open_piece(at, piece)
        if piece.period > 0 and priced(&self.horizon.problem, 1).cost != 0:
            self.subproblem.open_arch(at, phase.arch)
        total += self.prices[count + t] * gives_reserve(limits)
        if t + 1 == count:
            return total
        kink = limits[n].ceiling - limits[n].rise
        if self.horizon.reserve[t + 1] > 0 and p < kink:
            self.subproblem.high[at] = min(self.subproblem.high[at], kink)
            total -= self.prices[count + t + 1]
        elif self.horizon.reserve[t + 1] > 0 and p >= kink:
            self.subproblem.low[at] = max(self.subproblem.low[at], kink)
        return total - ramps[n]

    cdef double restore(self, double near) noexcept nogil:
        """Put variables exactly on their kinks, and meet the rows. Returns the objective, or infinity."""
        cdef Py_ssize_t at, t
        cdef double step = near * self.horizon.fleet.power_scale
        for at in range(self.subproblem.size):
            if self.power[at] < self.subproblem.low[at] + step:
                self.power[at] = self.subproblem.low[at]
            elif self.power[at] > self.subproblem.high[at] - step:
                self.power[at] = self.subproblem.high[at]
        self.horizon.conform(self.power)
        for t in range(self.horizon.count):
            self.balance(t, True)
            self.balance(t, False)
        cdef Totals totals = self.horizon.totals(self.power, 0, self.horizon.count)
        if totals.net > 0 or self.horizon.excess(totals) > 0:
            return INFINITY
        return weigh(self.horizon.problem.objective, totals)

    cdef void balance(self, Py_ssize_t t, bint only_free) noexcept nogil:
        """Share out what a period lacks, within each unit's window and its ramps on both sides."""
        cdef Py_ssize_t unit, at, n = self.horizon.units
        cdef Interval before, after
        cdef double low, high, p
        fill(self.gain, n, 1)
        cdef double surplus = self.horizon.surplus(t, self.power, self.gain)
        for unit in range(n):
            at = t * n + unit
            p, low, high = self.power[at], self.subproblem.low[at], self.subproblem.high[at]
            if fabs(surplus) <= 1e-14 * fabs(self.horizon.demand[t]):
                return
            if self.gain[unit] == 0 or (only_free and not low < p < high):
                continue
            before = self.horizon.window(t, unit, 1, self.power[at - n] if t else 0)
            after = self.horizon.window(t, unit, -1, self.power[at + n] if t + 1 < self.horizon.count else 0)
            low, high = min(max(low, before.low, after.low), p), max(min(high, before.high, after.high), p)
            self.power[at] = clip(p - surplus / self.gain[unit], low, high)
            surplus += self.gain[unit] * (self.power[at] - p)
