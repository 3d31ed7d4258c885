# One hour as the interior-point method's Subproblem: bounds for each unit that takes part, and the coupling rows.

# The |sin| up to which a unit may be resting in a smoothed kink.
cdef double KINK_HEIGHT = 0.01
# One iteration costs about as much as evaluating each unit this many times in the search.
cdef double WORK_FOR_A_UNIT = 4
# Units that are summed plainly, before the compensated sum takes over.
cdef Py_ssize_t PLAIN_RUN = 256
# An outlier whose range is below this many power_scales is too steep for the interior-point method to move.
cdef double STEEP_RANGE = 0.01


@cython.final
cdef class HourSubproblem(Subproblem):
    cdef CouplingRows given
    cdef BorderedSystem bordered
    cdef Weights objective_weights, capped_weights  # scaled
    cdef Py_ssize_t[::1] unit  # of each variable
    cdef double[:, ::1] terms  # the quadratic, linear and valve coefficients of the objective, then of the ε-constraint

    # What does not vary: the curves' constants, and all of the units that take no part.
    cdef Tally constants
    cdef double[::1] offsets  # by row
    cdef Totals sizes

    def __init__(self, CouplingRows rows, BorderedSystem system):
        super().__init__(rows.fleet, system)
        self.given, self.bordered = rows, system
        self.unit = np.empty(self.size, dtype=np.intp)
        self.terms, self.offsets = np.empty((6, self.size)), np.empty(self.rows)

    cdef void pose(self, Smoothing smoothing) noexcept nogil:
        cdef const Problem* problem = &self.given.problem
        cdef Py_ssize_t row
        self.smoothing = smoothing
        self.objective_scale = self.fleet.slope_scale(problem.objective)
        self.row_scale[EPSILON_ROW] = self.fleet.slope_scale(problem.capped)
        self.objective_weights = divided(problem.objective, self.objective_scale)
        self.capped_weights = divided(problem.capped, self.row_scale[EPSILON_ROW])
        for row in range(self.rows):
            self.floor[row] = self.given.floor[row] / self.row_scale[row]
            self.cap[row] = self.given.cap[row] / self.row_scale[row]

    cdef void open_all(self, const double* power) noexcept nogil:
        """Give each unit the whole piece that is nearest to its output, but hold the outliers that are not in use."""
        cdef Py_ssize_t unit
        self.clear()
        for unit in range(self.fleet.size):
            self.admit(unit, power[unit], self.is_steep(unit) or self.is_idle_outlier(unit, power[unit]))
        self.close()

    cdef void clear(self) noexcept nogil:
        """Then call `admit` or `pin` for each unit in order, and `close`. A loss matrix needs all admitted."""
        self.size, self.constants, self.sizes = 0, tally_from(Totals(0, 0, 0)), Totals(0, 0, 0)
        fill(&self.offsets[0], self.rows, 0)

    cdef void admit(self, Py_ssize_t unit, double p, bint held) noexcept nogil:
        """A `held` unit stays at its smallest output, without its slopes, which could swamp the residuals."""
        cdef Py_ssize_t row, i = self.size
        p = self.fleet.smallest_output(unit) if held else p
        cdef const Piece* piece = self.fleet.piece_at(unit, p)
        cdef Curve objective = weighted_curve(piece, self.objective_weights)
        cdef Curve capped = weighted_curve(piece, self.capped_weights)
        cdef double reach = 100 * self.fleet.power_scale
        self.unit[i], self.size = unit, i + 1
        self.open_window(i, piece)
        if held:
            self.low[i] = self.high[i] = p
            objective = capped = Curve(0, 0, 0, 0, 0, piece)
            self.count_terms(piece, p)
        self.terms[0, i], self.terms[3, i] = objective.quadratic, capped.quadratic
        self.terms[1, i], self.terms[4, i] = objective.linear, capped.linear
        self.terms[2, i], self.terms[5, i] = objective.amplitude, capped.amplitude
        self.bordered.slopes[BALANCE, i] = -self.linear_gain(unit)
        for row in range(FIRST_LINEAR, self.rows):
            self.bordered.slopes[row, i] = self.given.slopes(row)[unit]
        count_unit(&self.constants, 0, piece.cost_constant, piece.emission_constant)
        p = clip(p, piece.low, piece.high)
        self.sizes = plus(self.sizes, term_sizes(piece, max(p - reach, piece.low), min(p + reach, piece.high)))

    cdef void count_terms(self, const Piece* piece, double p) noexcept nogil:
        """Add to the constants what `terms` would have given at `p`."""
        cdef double cost = (piece.cost_quadratic * p + piece.cost_linear) * p
        cost += piece.valve_amplitude * phase_at(piece, p).height
        count_unit(&self.constants, 0, cost, (piece.emission_quadratic * p + piece.emission_linear) * p)

    cdef inline bint is_steep(self, Py_ssize_t unit) noexcept nogil:
        cdef double width = self.fleet.highest(unit).high - self.fleet.lowest(unit).low
        return width == 0 or (self.fleet.sets_no_scale(unit) and width < STEEP_RANGE * self.fleet.power_scale)

    cdef inline bint is_idle_outlier(self, Py_ssize_t unit, double p) noexcept nogil:
        return self.fleet.sets_no_scale(unit) and fabs(p - self.fleet.smallest_output(unit)) <= allowance(
            self.given.problem.demand
        )

    cdef inline void pin(self, Py_ssize_t unit, double p) noexcept nogil:
        cdef Py_ssize_t row
        cdef const CurveValues* mine = self.given.curve_cache.at(unit, p)
        count_unit(&self.constants, self.linear_gain(unit) * mine.p, mine.cost, mine.emission)
        self.sizes = plus(self.sizes, Totals(fabs(mine.p), fabs(mine.cost), fabs(mine.emission)))
        for row in range(FIRST_LINEAR, self.rows):
            self.offsets[row] += self.given.slopes(row)[unit] * mine.p

    cdef void close(self) noexcept nogil:
        cdef double n = self.size
        self.offsets[BALANCE] = self.fleet.loss_constant - totals_of(&self.constants).net
        self.objective_size = weigh_sizes(self.objective_weights, self.sizes)
        fill(&self.row_size[0], self.rows, self.sizes.net + self.fleet.matrix_size)
        self.row_size[EPSILON_ROW] = weigh_sizes(self.capped_weights, self.sizes)
        self.work = n * (WORK_FOR_A_UNIT + self.rows * self.rows / 32.0)
        if self.fleet.has_matrix:
            self.work += n * n * (1 + n / 100) / 8

    cdef void snap(self, double* power, const double* prices, const double* unit_prices) noexcept nogil:
        """Put units that smoothing holds just beside a valve point or a limit exactly on it. Follows `open_all`."""
        cdef Py_ssize_t unit
        cdef const Piece* piece
        cdef Site site
        cdef Curve lagrangian
        cdef Weights weights = priced(&self.given.problem, prices[EPSILON_ROW])
        cdef double nearest, near = 1e-4 * self.fleet.power_scale
        for unit in range(self.size):
            piece = self.piece(unit)
            nearest = nearest_valve_point(piece, power[unit])
            if fabs(power[unit] - nearest) * piece.valve_frequency < KINK_HEIGHT:
                site = Site(power[unit], 0, 0, 0, growth_at(piece, power[unit]))
                lagrangian = weighted_curve(piece, weights)
                if fabs(smooth_slope(&lagrangian, &site) - unit_prices[unit]) < (
                    lagrangian.amplitude * piece.valve_frequency
                ):
                    power[unit] = nearest
            if power[unit] < self.low[unit] + near:
                power[unit] = self.low[unit]
            elif power[unit] > self.high[unit] - near:
                power[unit] = self.high[unit]

    cdef void evaluate(self, const double* power) noexcept nogil:
        cdef Py_ssize_t i, row, n = self.size
        cdef Totals constants = totals_of(&self.constants)
        self.evaluate_valves(power)
        if self.fleet.has_exponentials:
            for i in range(n):
                constants.emission += self.piece(i).exp_scale * growth_at(self.piece(i), power[i])
        if self.smoothing == HYPERBOLIC and self.capped_weights.cost != 0:
            # The hyperbola lies up to η above |s|, which would put a cost cap out of reach.
            for i in range(n):
                constants.cost -= self.eta * self.piece(i).valve_amplitude
        self.objective = weigh(self.objective_weights, constants) + self.curve_total(0, power)
        self.values[EPSILON_ROW] = weigh(self.capped_weights, constants) + self.curve_total(3, power)
        for row in range(self.rows):
            if row == BALANCE and self.fleet.has_matrix:
                self.values[row] = -self.fleet.totals(power).net
            elif row != EPSILON_ROW:
                self.values[row] = self.offsets[row] + long_dot(n, &self.bordered.slopes[row, 0], power)

    cdef double curve_total(self, Py_ssize_t first_term, const double* power) noexcept nogil:
        cdef Sum total = Sum(0, 0)
        cdef Py_ssize_t start = 0
        while start < self.size:
            add(&total, kernels.curve_sum(
                min(PLAIN_RUN, self.size - start), self.curves(first_term, start), power + start, &self.height[start]
            ))
            start += PLAIN_RUN
        return total.high + total.low

    cdef void differentiate(
        self, const double* power, const double* prices, double* gradient, double* pull
    ) noexcept nogil:
        cdef Py_ssize_t i, row, n = self.size
        cdef double* curvature = &self.bordered.diagonal[0]
        cdef double* capped = &self.bordered.slopes[EPSILON_ROW, 0]
        fill(curvature, n, 0)
        kernels.curve_slopes(n, self.curves(0, 0), power, &self.rise[0], &self.bend[0], 1, gradient, curvature)
        kernels.curve_slopes(
            n, self.curves(3, 0), power, &self.rise[0], &self.bend[0], prices[EPSILON_ROW], capped, curvature
        )
        if self.fleet.has_exponentials:
            self.add_exponentials(power, prices[EPSILON_ROW], gradient)
        if self.fleet.has_matrix:
            self.fleet.loss(power, pull)
            for i in range(n):
                self.bordered.slopes[BALANCE, i] = -pull[i]
        self.bordered.loss_price = prices[BALANCE]
        fill(pull, n, 0)
        for row in range(self.rows):
            kernels.add_multiple(n, prices[row], &self.bordered.slopes[row, 0], pull)

    cdef void add_exponentials(self, const double* power, double epsilon_price, double* gradient) noexcept nogil:
        cdef Py_ssize_t i
        cdef const Piece* piece
        cdef double rise, objective = self.objective_weights.emission, capped = self.capped_weights.emission
        for i in range(self.size):
            piece = self.piece(i)
            rise = piece.exp_scale * piece.exp_rate * growth_at(piece, power[i])
            gradient[i] += objective * rise
            self.bordered.slopes[EPSILON_ROW, i] += capped * rise
            self.bordered.diagonal[i] += (objective + epsilon_price * capped) * piece.exp_rate * rise

    cdef double cost_weight(self, const double* prices) noexcept nogil:
        return self.objective_weights.cost + prices[EPSILON_ROW] * self.capped_weights.cost

    cdef inline CurveArrays curves(self, Py_ssize_t first, Py_ssize_t start) noexcept nogil:
        return CurveArrays(&self.terms[first, start], &self.terms[first + 1, start], &self.terms[first + 2, start])

    cdef inline double linear_gain(self, Py_ssize_t unit) noexcept nogil:
        return 1 - self.fleet.loss_linear[unit] if self.fleet.has_losses else 1


cdef inline Weights divided(Weights weights, double scale) noexcept nogil:
    return Weights(weights.cost / scale, weights.emission / scale)


cdef double long_dot(Py_ssize_t count, const double* a, const double* b) noexcept nogil:
    """A dot product whose rounding error does not grow with its length."""
    cdef Sum total = Sum(0, 0)
    cdef Py_ssize_t start = 0
    while start < count:
        add(&total, kernels.dot(min(PLAIN_RUN, count - start), a + start, b + start))
        start += PLAIN_RUN
    return total.high + total.low
