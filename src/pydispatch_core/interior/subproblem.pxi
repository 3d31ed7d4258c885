# The smooth problem that the interior-point method solves: min f(x), with bounds on each x and on each row g(x).
#
# The Lagrangian is f + Σ price · g, so a price is positive at a cap and negative at a floor. The objective and
# the rows are divided by their typical slopes, so all are in MW. A subclass gives the functions.


# One bound of a row that is not an equality: sign · (g − bound) ≤ 0.
cdef struct RowBound:
    Py_ssize_t row
    double sign, bound


cdef class Subproblem:
    cdef Fleet fleet
    cdef LinearSystem system
    cdef Py_ssize_t size, rows  # of the variables and the rows that take part
    cdef Smoothing smoothing
    cdef double eta
    cdef double work  # of one iteration, in the budget's measure

    cdef Py_ssize_t[::1] piece_row  # each variable's row in the fleet's table
    cdef double[::1] low, high, frequency, origin
    cdef double[::1] floor, cap  # equal for an equality, and infinite where absent

    # The inequalities h ≤ 0 are the lower limits, the upper limits, and then the rows' bounds.
    cdef Py_ssize_t row_bound_count, inequalities
    cdef RowBound* row_bounds

    # What the objective and each row are divided by, and the size of their scaled terms, which bounds rounding.
    cdef double objective_scale, objective_size
    cdef double[::1] row_scale, row_size

    # At the point last evaluated.
    cdef double[::1] height, rise, bend
    cdef double objective
    cdef double[::1] values

    def __init__(self, Fleet fleet, LinearSystem system):
        """There is room for as many variables and rows as `system` has at first."""
        self.fleet, self.system, self.size, self.rows = fleet, system, system.size, system.rows
        self.piece_row = np.empty(self.size, dtype=np.intp)
        self.low, self.high, self.frequency, self.origin, self.height, self.rise, self.bend = np.empty((7, self.size))
        self.floor, self.cap, self.row_scale, self.row_size, self.values = np.ones((5, self.rows))
        self.row_bounds = <RowBound*> malloc(2 * self.rows * sizeof(RowBound))
        if self.row_bounds == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.row_bounds)

    cdef void evaluate(self, const double* power) noexcept nogil:
        """Set `objective` and `values`, and through `evaluate_valves` the valve terms."""

    cdef void differentiate(
        self, const double* power, const double* prices, double* gradient, double* pull
    ) noexcept nogil:
        """At the point last evaluated, write ∇f and Jᵀ prices, and give the system J and the Lagrangian's Hessian."""

    cdef double cost_weight(self, const double* prices) noexcept nogil:
        """The weight of the fleet's cost, and so of its valve terms, in the Lagrangian."""
        return 0

    cdef inline void list_inequalities(self) noexcept nogil:
        cdef Py_ssize_t row
        self.row_bound_count = 0
        for row in range(self.rows):
            if self.floor[row] < self.cap[row] < INFINITY:
                self.row_bounds[self.row_bound_count] = RowBound(row, 1, self.cap[row])
                self.row_bound_count += 1
            if -INFINITY < self.floor[row] < self.cap[row]:
                self.row_bounds[self.row_bound_count] = RowBound(row, -1, self.floor[row])
                self.row_bound_count += 1
        self.inequalities = 2 * self.size + self.row_bound_count
        self.system.size, self.system.rows = self.size, self.rows

    cdef inline void open_window(self, Py_ssize_t i, const Piece* piece) noexcept nogil:
        """Give a variable the whole of a piece."""
        self.piece_row[i] = piece - self.fleet.lowest(0)
        self.low[i], self.high[i] = piece.low, piece.high
        self.frequency[i], self.origin[i] = piece.valve_frequency, piece.origin

    cdef inline void open_arch(self, Py_ssize_t i, double arch) noexcept nogil:
        """Narrow a variable's window to one arch of its piece, for the smoothing ONE_ARCH."""
        cdef const Piece* piece = self.piece(i)
        self.low[i], self.high[i] = (
            clip(valve_point(piece, arch), self.low[i], self.high[i]),
            clip(valve_point(piece, arch + 1), self.low[i], self.high[i]),
        )
        self.origin[i] = valve_point(piece, arch + 0.5)

    cdef inline void evaluate_valves(self, const double* power) noexcept nogil:
        valve_terms(
            self.smoothing, self.size, power, &self.frequency[0], &self.origin[0], self.eta,
            &self.height[0], &self.rise[0], &self.bend[0],
        )

    cdef inline const Piece* piece(self, Py_ssize_t i) noexcept nogil:
        return <const Piece*> &self.fleet.table[self.piece_row[i], 0]

    cdef inline double row_bound_value(self, Py_ssize_t k) noexcept nogil:
        """h of the k-th row bound."""
        return self.row_bounds[k].sign * (self.values[self.row_bounds[k].row] - self.row_bounds[k].bound)

    cdef inline bint is_equality(self, Py_ssize_t row) noexcept nogil:
        return self.floor[row] == self.cap[row]

    cdef inline double miss(self, Py_ssize_t row) noexcept nogil:
        """How far an equality is above its value; 0 for any other row."""
        return self.values[row] - self.cap[row] if self.is_equality(row) else 0
