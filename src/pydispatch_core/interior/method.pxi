# The primal-dual predictor-corrector method on the modified log barrier (section 4.4 of the thesis).

HISTORY_FIELDS = (
    "objective", "stationarity", "violation", "complementarity", "barrier", "smoothing_width", "shift",
    "primal_step", "dual_step", "corrector",
)

cdef double LEAST_BARRIER = 1e-9
# Smoothing frees about nη weakly held units, which then cross their arches one at a time.
# Beyond this many units, a warm start therefore keeps nη constant.
cdef double SMALL_FLEET = 100


@cython.final
cdef class InteriorPoint:
    cdef Subproblem subproblem
    cdef Variables variables
    cdef NewtonSystem newton
    cdef LineSearch line_search
    cdef Direction predictor, corrector
    cdef Budget budget
    cdef Settings settings
    cdef Shifts shifts
    cdef Py_ssize_t stage_length
    cdef Py_ssize_t iterations  # over all runs since the caller last cleared it
    cdef double[:, ::1] history  # None, or one row for each iteration

    def __init__(self, Subproblem subproblem, Budget budget):
        self.subproblem = subproblem
        self.variables = Variables(subproblem)
        self.newton = NewtonSystem(self.variables)
        self.line_search = LineSearch(self.newton)
        self.predictor, self.corrector = Direction(subproblem), Direction(subproblem)
        self.budget = subproblem.system.budget = budget
        self.history = None

    cdef bint run(self) noexcept nogil:
        """Iterate from the start until the subproblem is solved. Returns whether it was."""
        cdef Errors errors
        cdef Py_ssize_t iteration = 0
        while True:
            errors = self.newton.residuals()
            if iteration > 0 and self.converged(errors):
                return True
            if iteration == self.settings.max_iterations or self.budget.stopped():
                return False
            if self.stage_is_done(errors):
                self.next_stage()
                errors = self.newton.residuals()
            if not self.factor():
                return False
            self.newton.solve(self.predictor, None, self.settings.step_fraction)
            self.newton.solve(self.corrector, self.predictor, self.settings.step_fraction)
            self.line_search.remember_iterate()
            if self.prefers_corrector() and self.line_search.try_once(self.corrector):
                self.advance(self.corrector, errors)
            else:
                self.line_search.backtrack(self.predictor)
                self.advance(self.predictor, errors)
            if not self.is_finite():
                return False
            iteration += 1

    cdef void begin(self, const Settings* settings, const double* power, double barrier, double eta) noexcept nogil:
        """Start at `power`, with these shares of the first μ and η."""
        cdef Py_ssize_t i
        cdef double low, high
        self.settings = settings[0]
        self.subproblem.list_inequalities()
        self.subproblem.system.least_pivot = 1e-12 / self.subproblem.fleet.power_scale
        self.shifts = Shifts(0, 0, False)
        self.stage_length = 0
        for i in range(self.subproblem.size):
            # Further out than one range, a start says nothing more, and the exponential may overflow.
            low, high = self.subproblem.low[i], self.subproblem.high[i]
            self.variables.power[i] = clip(power[i], 2 * low - high, 2 * high - low)
        self.variables.barrier = barrier * settings.barrier * self.subproblem.fleet.power_scale
        self.subproblem.eta = max(eta * settings.smoothing_width, settings.smoothing_floor)
        self.subproblem.evaluate(&self.variables.power[0])
        self.variables.set_slacks()

    cdef void start_cold(self, const Settings* settings, const double* power) noexcept nogil:
        """Start anywhere, with λ by least squares (steps 5 and 6), which is a solve with a unit Hessian."""
        cdef Py_ssize_t row, n = self.subproblem.size
        cdef double* vector = &self.predictor.power[0]
        self.begin(settings, power, 1, 1)
        fill(&self.variables.estimate[0], self.subproblem.inequalities, settings.estimate)
        fill(&self.variables.prices[0], self.subproblem.rows, 0)
        self.variables.center_multipliers()
        self.newton.residuals()
        fill(&self.newton.system.diagonal[0], n, 1)
        memcpy(vector, &self.newton.stationarity[0], n * sizeof(double))
        for row in range(self.subproblem.rows):
            vector[n + row], self.newton.system.softness[row] = 0, 0 if self.subproblem.is_equality(row) else 1e30
        if self.newton.system.factor(0, settings.balance_shift).zero == 0:
            self.newton.system.solve(vector)
            kernels.add_multiple(self.subproblem.rows, -1, vector + n, &self.variables.prices[0])
            self.variables.net_prices()

    cdef void start_warm(self, const Settings* settings, const double* power, const double* prices) noexcept nogil:
        """Start near a solution with about these prices; δ is what each limit would then have to hold."""
        cdef Py_ssize_t i, n = self.subproblem.size
        cdef double reduced, floor
        cdef double* scaled = &self.variables.prices[0]
        cdef const RowBound* row_bounds = self.subproblem.row_bounds
        self.begin(settings, power, settings.warm_start, settings.warm_start * min(1, SMALL_FLEET / n))
        floor = self.estimate_floor(self.variables.barrier)
        for i in range(self.subproblem.rows):
            scaled[i] = prices[i] * self.subproblem.row_scale[i] / self.subproblem.objective_scale
        self.subproblem.differentiate(
            &self.variables.power[0], scaled, &self.newton.gradient[0], &self.newton.stationarity[0]
        )
        for i in range(n):
            reduced = self.newton.gradient[i] + self.newton.stationarity[i]
            self.variables.estimate[i], self.variables.estimate[n + i] = max(reduced, floor), max(-reduced, floor)
        for i in range(self.subproblem.row_bound_count):
            self.variables.estimate[2 * n + i] = max(row_bounds[i].sign * scaled[row_bounds[i].row], floor)
        self.variables.center_multipliers()

    cdef void write_prices(self, double* prices) noexcept nogil:
        """The prices in the case's own units."""
        cdef Py_ssize_t row
        for row in range(self.subproblem.rows):
            prices[row] = self.variables.prices[row] * self.subproblem.objective_scale / self.subproblem.row_scale[row]

    cdef double estimate_floor(self, double barrier) noexcept nogil:
        return self.settings.estimate_floor * barrier / self.subproblem.fleet.power_scale

    cdef bint converged(self, Errors errors) noexcept nogil:
        """Test the original problem, which the barrier's own residuals (4.90 to 4.93) do not."""
        cdef Py_ssize_t row
        cdef double size = 0
        for row in range(self.subproblem.rows):
            size = max(size, self.subproblem.row_size[row])
        cdef double rounding = 8 * DBL_EPSILON * size / self.subproblem.fleet.power_scale
        return (
            (self.subproblem.smoothing == ONE_ARCH or self.subproblem.eta <= self.settings.smoothing_floor)
            and errors.stationarity <= self.settings.tolerance
            and max(errors.violation, errors.complementarity) <= self.settings.tolerance + rounding
        )

    cdef bint is_finite(self) noexcept nogil:
        cdef double rows = kernels.dot(self.subproblem.rows, &self.variables.prices[0], &self.subproblem.values[0])
        return isfinite(self.subproblem.objective + rows)

    cdef bint stage_is_done(self, Errors errors) noexcept nogil:
        cdef double barrier = self.variables.barrier / self.subproblem.fleet.power_scale
        cdef double tolerance = max(self.settings.stage_tolerance * barrier, self.settings.tolerance)
        return self.stage_length >= self.settings.stage_iterations or (
            self.stage_length > 0 and max(errors.stationarity, errors.barrier) <= tolerance
        )

    cdef void next_stage(self) noexcept nogil:
        """Shrink μ (4.76), more slowly if a slack is deep outside (4.87); update δ; shrink η."""
        cdef double eta, barrier = self.variables.barrier
        cdef double covering = (1 + self.settings.barrier_margin) * self.variables.deepest_slack()
        barrier = clip(covering, self.settings.barrier_factor * barrier, barrier)
        barrier = max(barrier, LEAST_BARRIER * self.subproblem.fleet.power_scale)
        self.variables.begin_stage(barrier, self.estimate_floor(barrier))
        self.stage_length = 0
        if self.subproblem.smoothing != ONE_ARCH and self.subproblem.eta > self.settings.smoothing_floor:
            eta = max(self.subproblem.eta * self.settings.smoothing_factor, self.settings.smoothing_floor)
            self.variables.follow_valve_points(1 - eta / self.subproblem.eta, &self.newton.system.diagonal[0])
            self.subproblem.eta = eta
            self.subproblem.evaluate(&self.variables.power[0])

    cdef bint factor(self) noexcept nogil:
        self.newton.assemble()
        return factor_with_right_inertia(
            self.newton.system, &self.shifts, &self.settings, self.subproblem.fleet.power_scale
        )

    cdef bint prefers_corrector(self) noexcept nogil:
        """Choose between the two directions by χ (4.88)."""
        return self.corrector.primal_step >= self.predictor.primal_step and (
            self.newton.complementarity_after(self.predictor)
            >= self.settings.corrector_threshold * self.newton.complementarity_after(self.corrector)
        )

    cdef void advance(self, Direction direction, Errors errors) noexcept nogil:
        cdef double* row
        self.line_search.take(direction)
        if self.history is not None and self.iterations < self.history.shape[0]:
            row = &self.history[self.iterations, 0]
            row[0] = self.line_search.objective * self.subproblem.objective_scale
            row[1], row[2], row[3] = errors.stationarity, errors.violation, errors.complementarity
            row[4] = self.variables.barrier
            row[5] = 0 if self.subproblem.smoothing == ONE_ARCH else self.subproblem.eta
            row[6], row[7], row[8] = self.shifts.current, direction.primal_step, direction.dual_step
            row[9] = direction is self.corrector
        self.iterations += 1
        self.stage_length += 1
        self.budget.spend(self.subproblem.work)
