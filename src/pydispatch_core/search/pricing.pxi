# Pricing: evaluate the Lagrangian exactly. A vector kernel proves that most units' minimisers are known columns.

# The share of the search's precision by which the kernel's values may be too high.
cdef double ERROR_OF_A_KEY = 0.01
cdef double WORK_OF_A_KEY = 0.1
cdef double WORK_OF_AN_INTERVAL = 1.5


@cython.final
cdef class Pricing:
    cdef NodeRelaxation relaxation
    cdef UnitPrices unit_prices

    cdef double value
    cdef double error_bound  # how far the true minimum may lie below `value`
    cdef int level  # the level of variable fixing that holds at the prices
    cdef double work
    cdef double[::1] outputs, shares  # each active unit's minimiser, and its term of the Lagrangian
    cdef Py_ssize_t[::1] moved  # the positions whose minimiser may be a new column
    cdef Py_ssize_t moved_count

    def __init__(self, UnitPrices unit_prices):
        self.unit_prices, self.relaxation = unit_prices, unit_prices.relaxation
        self.outputs, self.shares = np.empty((2, unit_prices.ranges.width))
        self.moved = np.empty(self.relaxation.fleet.size, dtype=np.intp)

    cdef void evaluate(self, const double* prices) noexcept nogil:
        self.level = self.relaxation.level_for(prices)
        cdef Py_ssize_t k, count = 0, active = self.relaxation.levels[self.level].active
        cdef Units units = self.relaxation.ranges.units(active)
        cdef Sum total = self.relaxation.constants(prices, self.level)
        cdef Py_ssize_t* moved = &self.moved[0]
        cdef double* outputs = &self.outputs[0]
        self.unit_prices.set(prices, active)
        self.error_bound = kernels.prove_keys(
            &units, &self.unit_prices.charges, ERROR_OF_A_KEY * self.relaxation.precision, outputs, &self.shares[0]
        )
        self.relaxation.counts.flag_priced(prices + self.relaxation.rows.count, outputs, NAN)
        for k in range(active):
            moved[count] = k
            count += isnan(outputs[k]) != 0
        self.moved_count, self.work = count, active * (WORK_OF_A_KEY + self.relaxation.lines / 64.0)
        for k in range(count):
            self.move_unit(moved[k], prices)
        add(&total, kernels.compensated_sum(units.count, &self.shares[0]))
        self.value = total.high + total.low

    cdef inline void move_unit(self, Py_ssize_t position, const double* prices) noexcept nogil:
        cdef Weights weights = self.relaxation.weights(prices)
        cdef Minimum best = self.relaxation.least(position, weights, self.unit_prices.price(position), prices)
        self.outputs[position], self.shares[position] = best.site.p, best.value
        self.error_bound += best.value - best.bound
        self.work += WORK_OF_AN_INTERVAL * best.intervals
