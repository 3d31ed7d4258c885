# The coupling rows of the problem being solved, with their floors and caps. problem.pxd lists the rows.


@cython.final
cdef class CouplingRows:
    cdef Fleet fleet
    cdef CurveCache curve_cache
    cdef Budget budget
    cdef Problem problem
    cdef Py_ssize_t count
    cdef double[::1] floor, cap

    def __init__(self, Fleet fleet):
        self.curve_cache, self.budget = CurveCache(fleet), Budget()
        self.fleet, self.count = fleet, fleet.rows
        self.floor, self.cap = np.empty((2, self.count))

    cdef void pose(self, const Problem* problem, double looseness) noexcept nogil:
        """Lines are given `looseness` times their allowance as further room."""
        cdef Py_ssize_t row
        cdef const RowLimits* limits
        cdef double room
        self.problem = problem[0]
        self.floor[BALANCE] = self.cap[BALANCE] = -problem.demand
        self.floor[EPSILON_ROW], self.cap[EPSILON_ROW] = problem.floor, problem.cap
        for row in range(FIRST_LINEAR, self.count):
            limits = self.limits(row)
            room = looseness * limits.allowance if limits.floor < limits.cap else 0
            self.floor[row] = limits.floor + limits.shift * problem.demand - room
            self.cap[row] = limits.cap + limits.shift * problem.demand + room

    cdef double tolerance(self, Py_ssize_t row, double bound, double output_size) noexcept nogil:
        """How far a feasible dispatch may miss this bound of a row, if its outputs add up to `output_size` in size."""
        if row == EPSILON_ROW:
            return allowance(bound)
        return max(allowance(bound) if row == BALANCE else self.limits(row).allowance, 4 * DBL_EPSILON * output_size)

    cdef void write_unit_prices(
        self, const double* prices, const double* power, double* unit_prices
    ) noexcept nogil:
        """What each unit's next MW earns at the rows' prices."""
        cdef Py_ssize_t unit, row
        fill(unit_prices, self.fleet.size, 1)
        self.fleet.loss(power, unit_prices)
        for unit in range(self.fleet.size):
            unit_prices[unit] *= prices[BALANCE]
        for row in range(FIRST_LINEAR, self.count):
            if prices[row] != 0:
                kernels.add_multiple(self.fleet.size, -prices[row], self.slopes(row), unit_prices)

    cdef inline const RowLimits* limits(self, Py_ssize_t row) noexcept nogil:
        return <const RowLimits*> &self.fleet.row_limits[row - FIRST_LINEAR, 0]

    cdef inline const double* slopes(self, Py_ssize_t row) noexcept nogil:
        """A linear row's coefficients, by unit."""
        return &self.fleet.row_slopes[row - FIRST_LINEAR, 0]

    cdef inline double excess(self, Py_ssize_t row, double value) noexcept nogil:
        """How far `value` is above the row's cap (positive) or below its floor (negative)."""
        return max(value - self.cap[row], 0) + min(value - self.floor[row], 0)

    cdef inline bint is_equality(self, Py_ssize_t row) noexcept nogil:
        return self.floor[row] == self.cap[row]

    cdef inline void copy_prices(self, const double* source, double* target) noexcept nogil:
        memmove(target, source, self.count * sizeof(double))
