# Residuals, the reduced system, and the predictor and corrector directions (section 4.3 of the thesis).

# In a large fleet some unit is always on its way between valve points, so the largest residual falls late.
# While the cost is smoothed, a norm is therefore capped at this many times the mean entry.
cdef double UNITS_OF_A_SAMPLE = 20


# Largest entries, with prices in typical slopes and power in power_scale.
cdef struct Errors:
    double stationarity  # m (4.28)
    double barrier  # π, t and u (4.33, 4.36, 4.39): the rest of the barrier problem's conditions
    double violation  # of the original constraints
    double complementarity  # ν h, of the original problem


@cython.final
cdef class Direction:
    cdef double[::1] power  # Δx, then the change in each row's price
    cdef double[::1] slack, multiplier  # Δs, Δν
    cdef double primal_step, dual_step

    def __init__(self, Subproblem subproblem):
        self.power = np.empty(subproblem.size + subproblem.rows)
        self.slack, self.multiplier = np.empty((2, 2 * (subproblem.size + subproblem.rows)))


@cython.final
cdef class NewtonSystem:
    cdef Subproblem subproblem
    cdef Variables variables
    cdef LinearSystem system
    cdef double[::1] gradient, stationarity  # ∇f and ∇L = −m
    cdef double[::1] slack_residual  # u
    cdef double[::1] inverse_slack  # 1 / (s + μ)
    cdef double[::1] row_offset
    cdef Inequalities limits  # the same, with the variables, as the kernels take them

    def __init__(self, Variables variables):
        self.subproblem, self.variables, self.system = variables.subproblem, variables, variables.subproblem.system
        self.gradient, self.stationarity = np.empty((2, self.subproblem.size))
        self.slack_residual, self.inverse_slack = np.empty((2, variables.slack.shape[0]))
        self.row_offset = np.empty(self.subproblem.rows)

    cdef Errors residuals(self) noexcept nogil:
        """Form the residuals at the iterate, which must be the point last evaluated."""
        cdef Py_ssize_t row, n = self.subproblem.size
        cdef Norm norms[3]
        cdef double dearest = 1
        self.limits = Inequalities(
            self.subproblem.inequalities, &self.variables.slack[0], &self.variables.multiplier[0],
            &self.variables.estimate[0], &self.slack_residual[0], &self.inverse_slack[0], self.variables.barrier,
        )
        self.subproblem.differentiate(
            &self.variables.power[0], &self.variables.prices[0], &self.gradient[0], &self.stationarity[0]
        )
        cdef Norm stationarity = kernels.stationarity(
            n, &self.gradient[0], self.limits.multiplier, &self.stationarity[0]
        )
        self.variables.inequalities(self.limits.residual)
        kernels.slack_residuals(&self.limits, norms)
        for row in range(self.subproblem.rows):
            count_in(&norms[0], fabs(self.subproblem.miss(row)))
            count_in(&norms[1], fabs(self.subproblem.miss(row)))
            dearest = max(dearest, fabs(self.variables.prices[row]))

        # Large prices carry rounding errors in proportion.
        cdef double per_price = 1 / dearest, per_power = 1 / self.subproblem.fleet.power_scale
        cdef double share = 1 if self.subproblem.smoothing == ONE_ARCH else UNITS_OF_A_SAMPLE / n
        return Errors(
            size_of(stationarity, share) * per_price, size_of(norms[0], share) * per_power,
            size_of(norms[1], share) * per_power, size_of(norms[2], share) * per_power * per_price,
        )

    cdef void assemble(self) noexcept nogil:
        """θ (4.58): the limits add to the Hessian's diagonal, and the rows' bounds give their softness.

        Each unit also gets the curvature that stops its own step at the limit or the valve point ahead of it.
        Otherwise one unit in a large fleet always overshoots, and shortens the step of all.
        That term is proportional to the residual, so convergence stays quadratic.
        """
        cdef Py_ssize_t k, row, n = self.subproblem.size
        cdef double* softness = &self.system.softness[0]
        cdef bint smoothed = (
            self.subproblem.smoothing != ONE_ARCH and self.subproblem.cost_weight(&self.variables.prices[0]) > 0
        )
        kernels.stiffen(
            n, &self.limits, &self.stationarity[0], &self.subproblem.height[0], &self.subproblem.rise[0],
            &self.subproblem.frequency[0], self.subproblem.eta if smoothed else 0, &self.system.diagonal[0],
        )
        fill(softness, self.subproblem.rows, 0)
        for k in range(2 * n, self.subproblem.inequalities):
            softness[self.subproblem.row_bounds[k - 2 * n].row] += self.limits.multiplier[k] * self.limits.inverse[k]
        for row in range(self.subproblem.rows):
            if not self.subproblem.is_equality(row):
                softness[row] = 1 / max(softness[row], 1e-200)

    cdef void solve(self, Direction direction, Direction predictor, double fraction) noexcept nogil:
        """The predictor direction (4.61, 4.52, 4.54), or, given the predictor, the corrector (4.69, 4.75).

        Its steps are the longest, up to 1, that go `fraction` of the way to s = −μ and ν = 0 (4.83 to 4.86).
        """
        if predictor is None:
            kernels.multiplier_offsets(&self.limits, NULL, NULL, &direction.multiplier[0])
        else:
            kernels.multiplier_offsets(
                &self.limits, &predictor.slack[0], &predictor.multiplier[0], &direction.multiplier[0]
            )
        self.write_right_side(&direction.multiplier[0], &direction.power[0])
        self.system.solve(&direction.power[0])
        self.write_changes(&direction.power[0], &direction.slack[0])
        cdef Pair shares = kernels.recover_steps(&self.limits, &direction.slack[0], &direction.multiplier[0])
        direction.primal_step = fraction / max(shares.first, fraction)
        direction.dual_step = fraction / max(shares.second, fraction)

    cdef void write_right_side(self, const double* offset, double* vector) noexcept nogil:
        """Δν = offset + ν / (s + μ) ∇h·Δx, and the offset goes to the right-hand side."""
        cdef Py_ssize_t i, row, n = self.subproblem.size
        cdef const double* stationarity = &self.stationarity[0]
        cdef const RowBound* row_bounds = self.subproblem.row_bounds
        for i in range(n):
            vector[i] = offset[i] - offset[n + i] - stationarity[i]
        fill(&self.row_offset[0], self.subproblem.rows, 0)
        for i in range(self.subproblem.row_bound_count):
            self.row_offset[row_bounds[i].row] += row_bounds[i].sign * offset[2 * n + i]
        for row in range(self.subproblem.rows):
            vector[n + row] = -self.subproblem.miss(row) - self.row_offset[row] * self.system.softness[row]

    cdef void write_changes(self, const double* solution, double* change) noexcept nogil:
        """∇h·Δx, for each inequality."""
        cdef Py_ssize_t i, row, n = self.subproblem.size
        cdef const RowBound* row_bounds = self.subproblem.row_bounds
        for i in range(n):
            change[i] = -solution[i]
        memcpy(change + n, solution, n * sizeof(double))
        for i in range(self.subproblem.row_bound_count):
            row = row_bounds[i].row
            change[2 * n + i] = (
                row_bounds[i].sign * (solution[n + row] - self.row_offset[row]) * self.system.softness[row]
            )

    cdef double complementarity_after(self, Direction direction) noexcept nogil:
        return kernels.complementarity(
            &self.limits, direction.primal_step, &direction.slack[0], direction.dual_step, &direction.multiplier[0]
        )


cdef inline void count_in(Norm* norm, double entry) noexcept nogil:
    norm.largest = max(norm.largest, entry)
    norm.total += entry


cdef inline double size_of(Norm norm, double share) noexcept nogil:
    return min(norm.largest, share * norm.total)
