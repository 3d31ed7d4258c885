# Backtracking on an ℓ1 merit function: the barrier function plus weighted constraint residuals.

cdef double SUFFICIENT_DECREASE = 1e-4
cdef double WEIGHT_ABOVE_MULTIPLIER = 1.1
cdef double BACKTRACK = 0.4
cdef int MOST_BACKTRACKS = 24


@cython.final
cdef class LineSearch:
    cdef Subproblem subproblem
    cdef Variables variables
    cdef NewtonSystem newton
    cdef double[::1] trial, ratios

    # The merit function of this iteration, and its parts at the iterate.
    cdef double extra_weight  # on every residual
    cdef double[::1] misses
    cdef double objective, limit_penalty, penalty, slope, noise

    def __init__(self, NewtonSystem newton):
        self.newton, self.variables, self.subproblem = newton, newton.variables, newton.subproblem
        self.trial, self.misses = np.empty(self.subproblem.size), np.empty(self.subproblem.rows)
        self.ratios = np.empty(self.variables.slack.shape[0])

    cdef void remember_iterate(self) noexcept nogil:
        cdef Py_ssize_t row
        self.objective = self.subproblem.objective
        for row in range(self.subproblem.rows):
            self.misses[row] = fabs(self.subproblem.miss(row))

    cdef void choose_weights(self, Direction direction) noexcept nogil:
        """Weight each constraint just above its next multiplier, and more if the direction would not descend."""
        cdef Py_ssize_t k, row, n = self.subproblem.size
        cdef double terms[3]
        kernels.merit_terms(&self.newton.limits, &direction.slack[0], &direction.multiplier[0], terms)
        cdef double slope = kernels.dot(n, &self.newton.gradient[0], &direction.power[0]) + terms[0]
        cdef double weight, residuals = terms[1], sizes = self.subproblem.objective_size
        self.extra_weight, self.penalty = 0, WEIGHT_ABOVE_MULTIPLIER * terms[2]
        for row in range(self.subproblem.rows):
            weight = self.row_weight(direction, row)
            residuals += self.misses[row]
            self.penalty += weight * self.misses[row]
            sizes += weight * self.subproblem.row_size[row]
        self.noise = 8 * DBL_EPSILON * sizes
        if slope - self.penalty > self.noise and residuals > 0:
            self.extra_weight = 2 * (slope - self.penalty) / residuals
        self.penalty += self.extra_weight * residuals
        self.slope = slope - self.penalty
        self.limit_penalty = WEIGHT_ABOVE_MULTIPLIER * terms[2] + self.extra_weight * terms[1]
        for k in range(2 * n, self.subproblem.inequalities):
            self.limit_penalty -= self.row_bound_weight(direction, k) * fabs(self.newton.slack_residual[k])

    cdef inline double row_weight(self, Direction direction, Py_ssize_t row) noexcept nogil:
        cdef double price = self.variables.prices[row] + direction.power[self.subproblem.size + row]
        return WEIGHT_ABOVE_MULTIPLIER * fabs(price) + self.extra_weight

    cdef inline double row_bound_weight(self, Direction direction, Py_ssize_t k) noexcept nogil:
        cdef double multiplier = self.variables.multiplier[k] + direction.multiplier[k]
        return WEIGHT_ABOVE_MULTIPLIER * fabs(multiplier) + self.extra_weight

    cdef bint accepts(self, Direction direction) noexcept nogil:
        """Evaluate the point that the primal step leads to, and test its merit."""
        cdef Py_ssize_t k, row, n = self.subproblem.size, count = self.subproblem.inequalities
        cdef double change, step = direction.primal_step
        cdef double* ratios = &self.ratios[0]
        cdef const double* slack_change = &direction.slack[0]
        cdef const double* inverse = self.newton.limits.inverse
        memcpy(&self.trial[0], &self.variables.power[0], n * sizeof(double))
        kernels.add_multiple(n, step, &direction.power[0], &self.trial[0])
        for k in range(count):
            ratios[k] = 1 + step * slack_change[k] * inverse[k]
        self.subproblem.evaluate(&self.trial[0])

        change = self.subproblem.objective - self.objective - self.penalty + (1 - step) * self.limit_penalty
        change -= self.variables.barrier * kernels.weighted_logs(count, &self.variables.estimate[0], ratios)
        for row in range(self.subproblem.rows):
            change += self.row_weight(direction, row) * fabs(self.subproblem.miss(row))
        for k in range(2 * n, count):
            change += self.row_bound_weight(direction, k) * fabs(
                self.subproblem.row_bound_value(k - 2 * n) + self.variables.slack[k] + step * slack_change[k]
            )
        return change <= SUFFICIENT_DECREASE * step * min(self.slope, 0) + self.noise

    cdef bint try_once(self, Direction direction) noexcept nogil:
        self.choose_weights(direction)
        return self.accepts(direction)

    cdef void backtrack(self, Direction direction) noexcept nogil:
        """Shorten the primal step until the merit falls. The last, tiny step is taken regardless."""
        cdef int backtracks = 0
        self.choose_weights(direction)
        while not self.accepts(direction) and backtracks < MOST_BACKTRACKS:
            direction.primal_step *= BACKTRACK
            backtracks += 1

    cdef void take(self, Direction direction) noexcept nogil:
        """Move to the point last tried."""
        cdef Py_ssize_t n = self.subproblem.size, count = self.subproblem.inequalities
        memcpy(&self.variables.power[0], &self.trial[0], n * sizeof(double))
        kernels.add_multiple(count, direction.primal_step, &direction.slack[0], &self.variables.slack[0])
        kernels.add_multiple(count, direction.dual_step, &direction.multiplier[0], &self.variables.multiplier[0])
        kernels.add_multiple(self.subproblem.rows, direction.dual_step, &direction.power[n], &self.variables.prices[0])
        self.variables.net_prices()
