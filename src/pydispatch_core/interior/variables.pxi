# The iterate of the thesis's modified log barrier problem (4.18): min f − μ Σ δ ln(s/μ + 1), g = 0, h + s = 0.

# After μ falls, each slack is raised to at least minus this share of it.
cdef double DEEPEST = 0.5
# Below this η the kinks are sharp: each is far narrower than an arch.
cdef double SHARP = 0.1


@cython.final
cdef class Variables:
    cdef Subproblem subproblem
    cdef double[::1] power  # x
    cdef double[::1] prices  # λ of each equality, and the net multiplier of each other row
    cdef double[::1] slack, multiplier, estimate  # s, ν and δ, one for each inequality
    cdef double barrier  # μ, in MW

    def __init__(self, Subproblem subproblem):
        self.subproblem = subproblem
        self.power, self.prices = np.empty(subproblem.size), np.zeros(subproblem.rows)
        self.slack, self.multiplier, self.estimate = np.empty((3, 2 * (subproblem.size + subproblem.rows)))

    cdef void net_prices(self) noexcept nogil:
        """Price each row that is not an equality by its cap's multiplier less its floor's."""
        cdef Py_ssize_t k, row
        cdef const RowBound* row_bounds = self.subproblem.row_bounds
        for row in range(self.subproblem.rows):
            if not self.subproblem.is_equality(row):
                self.prices[row] = 0
        for k in range(self.subproblem.row_bound_count):
            self.prices[row_bounds[k].row] += row_bounds[k].sign * self.multiplier[2 * self.subproblem.size + k]

    cdef void inequalities(self, double* values) noexcept nogil:
        """h at the iterate, which must be the point last evaluated."""
        cdef Py_ssize_t i, n = self.subproblem.size
        cdef const double* power = &self.power[0]
        cdef const double* low = &self.subproblem.low[0]
        cdef const double* high = &self.subproblem.high[0]
        for i in range(n):
            values[i] = low[i] - power[i]
        for i in range(n):
            values[n + i] = power[i] - high[i]
        for i in range(self.subproblem.row_bound_count):
            values[2 * n + i] = self.subproblem.row_bound_value(i)

    cdef void set_slacks(self) noexcept nogil:
        """s = |h|: where the start is exterior, the residual u carries the violation."""
        cdef Py_ssize_t k
        self.inequalities(&self.slack[0])
        for k in range(self.subproblem.inequalities):
            self.slack[k] = fabs(self.slack[k])

    cdef void center_multipliers(self) noexcept nogil:
        """ν = μδ / (s + μ), as in step 5 of section 4.4."""
        cdef Py_ssize_t k
        cdef double mu = self.barrier
        for k in range(self.subproblem.inequalities):
            self.multiplier[k] = mu * self.estimate[k] / (self.slack[k] + mu)
        self.net_prices()

    cdef double deepest_slack(self) noexcept nogil:
        """How far the most exterior slack is below zero."""
        cdef Py_ssize_t k
        cdef double depth = 0
        for k in range(self.subproblem.inequalities):
            depth = max(depth, -self.slack[k])
        return depth

    cdef void follow_valve_points(self, double shrink, const double* curvature) noexcept nogil:
        """A unit held in a smoothed kink sits a multiple of η from its valve point: move it in as η shrinks."""
        cdef Py_ssize_t i, n = self.subproblem.size
        cdef double kink, others, move, nearest, weight = self.subproblem.cost_weight(&self.prices[0])
        cdef const Piece* piece
        if self.subproblem.eta > SHARP:
            return
        for i in range(n):
            piece = self.subproblem.piece(i)
            kink = weight * piece.valve_amplitude * self.subproblem.bend[i]
            if kink <= 0:
                continue
            others = max(curvature[i] - kink, 0) + self.multiplier[i] / (self.slack[i] + self.barrier)
            others += self.multiplier[n + i] / (self.slack[n + i] + self.barrier)
            nearest = nearest_valve_point(piece, self.power[i])
            move = shrink * kink / (kink + others) * (nearest - self.power[i])
            self.power[i] += move
            self.slack[i] = max(self.slack[i] + move, -DEEPEST * self.barrier)
            self.slack[n + i] = max(self.slack[n + i] - move, -DEEPEST * self.barrier)

    cdef void begin_stage(self, double barrier, double estimate_floor) noexcept nogil:
        """Take the new μ, set δ = ν above its floor, and lift the slacks back above −μ."""
        cdef Py_ssize_t k
        cdef double deepest = -DEEPEST * barrier
        self.barrier = barrier
        for k in range(self.subproblem.inequalities):
            self.estimate[k] = max(self.multiplier[k], estimate_floor)
            self.slack[k] = max(self.slack[k], deepest)
