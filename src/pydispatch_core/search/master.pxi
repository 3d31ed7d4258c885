# The restricted master LP of column generation, with its prices held in a box.
#
# It has the coupling rows, and a convexity row for each unit. The dual simplex method treats the latter as generalised
# upper bounds: each unit has a *key* column, and the working basis is only as large as the number of coupling rows.
# So no more units are fractional in its solution than there are coupling rows.

cdef int PIVOTS_FOR_A_ROW = 16
cdef double LEAST_SHARE = 1e-12
cdef double WORK_OF_A_PIVOT = 4
# With many rows, units of equal cost make the pivots stall. So costs are perturbed: each MW away from `Fleet.home`
# at first costs this share of the precision, in typical slopes, or at least the second figure.
cdef double PERTURBATION = 0.1
cdef double LEAST_PERTURBATION = 1e-12


# The variable that leaves the basis, and how steeply the dual function then rises.
cdef struct LeavingVariable:
    Py_ssize_t place  # −1 at the optimum
    double sign, slope
    bint of_key  # the weight that is negative is the key's


@cython.final
cdef class RestrictedMaster:
    cdef NodeRelaxation relaxation
    cdef ColumnPool pool
    cdef Basis basis
    cdef RatioTest ratio_test
    cdef Ranges ranges
    cdef Py_ssize_t active, row_count
    cdef double perturbation

    # By row.
    cdef double[::1] bottom, top  # the box
    cdef double[::1] narrowness  # one over the square of its width
    cdef double[::1] goal  # the bound that holds a row whose price is free to move; NaN for the others
    cdef double[::1] tolerance, direction, column

    # The solution.
    cdef int level  # the level of variable fixing, which says how many units take part
    cdef double[::1] outputs  # of the key columns, by position
    cdef double objective  # of the key columns
    cdef double[::1] totals  # of the key columns, in each row
    cdef double[::1] prices
    cdef double[::1] missed  # how far the solution misses a row because the box holds its price
    cdef double upper  # the dual function is no higher anywhere in the box
    cdef double work

    def __init__(self, ColumnPool pool):
        self.pool, self.relaxation, self.ratio_test = pool, pool.relaxation, RatioTest(pool.relaxation)
        self.ranges = pool.ranges
        most = self.relaxation.rows.count + MOST_COUNTS
        self.basis = Basis(most, pool.fleet.size)
        self.bottom, self.top, self.goal, self.tolerance, self.direction, self.column = np.empty((6, most))
        self.totals, self.prices, self.missed, self.narrowness = np.empty((4, most))
        self.outputs = np.empty(self.ranges.width)

    cdef void reset_perturbation(self) noexcept nogil:
        self.perturbation = max(PERTURBATION * self.relaxation.precision, LEAST_PERTURBATION)

    cdef bint shrink_perturbation(self, double value) noexcept nogil:
        """Returns whether it has lowered the Lagrangian at the master's prices, `value`, by more than the precision.

        It moves a marginal unit's price a little, and the bound loses that over the whole of the unit's range.
        """
        cdef double lost = self.upper - value
        cdef double harmless = max(self.relaxation.precision, LEAST_PERTURBATION) * fabs(value)
        if self.pool.fleet.home is None or not lost > harmless or self.perturbation < DBL_EPSILON:
            return False
        self.perturbation *= max(0.1 * harmless / lost, 1e-4)
        return True

    cdef void maximise(self, const double* center) noexcept nogil:
        """Solve from the prices `center`, within the box that the caller has set."""
        cdef LeavingVariable leaving
        cdef Py_ssize_t pivots = 0
        self.begin(center)
        while True:
            leaving = self.choose_leaving()
            if leaving.place < 0 or pivots == PIVOTS_FOR_A_ROW * (self.row_count + 2):
                break
            self.release(leaving)
            self.pivot(leaving)
            pivots += 1
            self.relaxation.rows.budget.poll(self.row_count * (self.row_count + self.active) / 16.0)
            if self.relaxation.rows.budget.halted():
                self.choose_leaving()
                break
        self.work += pivots * (WORK_OF_A_PIVOT + self.row_count * self.row_count / 16.0)
        self.work += (pivots + 1) * self.active * (
            WORK_OF_A_KEY + self.row_count / 64.0 + self.relaxation.counts.number / 16.0
        )
        self.conclude()

    cdef void begin(self, const double* center) noexcept nogil:
        """Start from the slack basis at the prices `center`, with each unit's best column there as its key."""
        cdef Py_ssize_t row
        self.row_count, self.active = self.relaxation.row_count(), self.relaxation.levels[self.level].active
        self.work = 0
        self.basis.hold_all_prices(self.row_count)
        self.objective = weigh(self.ranges.objective, self.relaxation.levels[self.level].fixed)
        for row in range(self.row_count):
            self.prices[row], self.goal[row] = center[row], NAN
            self.narrowness[row] = 1 / max((self.top[row] - self.bottom[row]) ** 2, 1e-300)
            self.totals[row], self.tolerance[row] = self.relaxation.fixed_part(row, self.level), 1e-9
        for row in range(self.relaxation.rows.count):
            self.tolerance[row] = self.relaxation.rows.tolerance(
                row, 0 if row == BALANCE else nearer_to_zero(self.relaxation.rows, row), self.relaxation.sizes.net
            ) / 2
            if self.relaxation.lines > 0 and row != EPSILON_ROW:
                # A miss within the rounding margin cannot raise the bound, and would only drive the price up.
                self.tolerance[row] = max(self.tolerance[row], 2 * ROUNDINGS * DBL_EPSILON * (
                    self.relaxation.row_size(row) + self.relaxation.row_size(BALANCE)
                ))
        self.choose_keys()

    cdef void choose_keys(self) noexcept nogil:
        cdef Py_ssize_t position
        self.ratio_test.unit_prices.set(&self.prices[0], self.active)
        self.ratio_test.unit_prices.add_counts(&self.prices[0])
        if self.pool.fleet.home is not None:
            self.ratio_test.unit_prices.perturb(self.perturbation, self.active)
        cdef CurvePoint keys = self.ratio_test.start(self.active, &self.outputs[0])
        self.objective += keys.objective
        self.totals[EPSILON_ROW] += keys.capped
        if self.ratio_test.unit_prices.charges.step == 0 and self.relaxation.counts.number == 0:
            self.totals[BALANCE] -= keys.p
            return
        for position in range(self.active):
            self.pool.add_terms(position, CurvePoint(self.outputs[position], 0, 0), 1, &self.totals[0])

    cdef LeavingVariable choose_leaving(self) noexcept nogil:
        """Compute the basic variables, and choose the infeasible one that leaves by the dual steepest-edge rule."""
        cdef Py_ssize_t place, row
        cdef LeavingVariable leaving, best = LeavingVariable(-1, 0, 0, False)
        cdef const double* line
        cdef double length, steepest = 0
        for row in range(self.row_count):
            self.column[row] = (0 if isnan(self.goal[row]) else self.goal[row]) - self.totals[row]
        self.basis.find_amounts(&self.column[0])
        for place in range(self.row_count):
            leaving = self.infeasibility_at(place)
            if leaving.slope > 0:
                line = &self.basis.inverse[place, 0]
                length = line[0] * line[0] * self.narrowness[0] + line[1] * line[1] * self.narrowness[1]
                if self.row_count > 2:
                    length += kernels.weighted_dot(self.row_count - 2, line + 2, line + 2, &self.narrowness[2]).first
                if leaving.slope * leaving.slope > steepest * length:
                    best, steepest = leaving, leaving.slope * leaving.slope / length
        return best

    cdef inline LeavingVariable infeasibility_at(self, Py_ssize_t place) noexcept nogil:
        cdef const BasicVariable* variable = &self.basis.variables[place]
        cdef double excess
        if variable.row >= 0:
            excess = self.excess(variable)
            if self.prices[variable.row] != (self.top[variable.row] if excess > 0 else self.bottom[variable.row]):
                return LeavingVariable(place, copysign(1, excess), fabs(excess), False)
        elif variable.amount < -LEAST_SHARE:
            return LeavingVariable(place, 1, -variable.amount, False)
        elif variable.shared > 1 + LEAST_SHARE:
            return LeavingVariable(place, 1, variable.shared - 1, True)
        return LeavingVariable(place, 0, 0, False)

    cdef inline double excess(self, const BasicVariable* variable) noexcept nogil:
        """The dual function's slope in a price whose slack is basic: how far the row is from the bound it prices."""
        cdef double price = self.prices[variable.row]
        cdef double above = -variable.amount - self.relaxation.bound(variable.row, price >= 0)
        cdef double below = -variable.amount - self.relaxation.bound(variable.row, price > 0)
        return above if above > self.tolerance[variable.row] else below if below < -self.tolerance[variable.row] else 0

    cdef void release(self, LeavingVariable leaving) noexcept nogil:
        """Take a variable out of the basis, and set the direction in which the prices move."""
        cdef BasicVariable* variable = &self.basis.variables[leaving.place]
        cdef Py_ssize_t row = variable.row
        cdef int key
        if row >= 0:
            self.goal[row] = self.relaxation.bound(row, (self.prices[row] or leaving.sign) > 0)
        else:
            self.ratio_test.basic[variable.position] &= ~(1 << variable.point)
            if leaving.of_key:
                key = self.key(variable.position)
                self.set_key(variable.position, variable.point)
                self.basis.swap_key(leaving.place, key)
        for row in range(self.row_count):
            self.direction[row] = 0 if isnan(self.goal[row]) else leaving.sign * self.basis.inverse[leaving.place, row]

    cdef void pivot(self, LeavingVariable leaving) noexcept nogil:
        """Move the prices for as long as the dual function rises. What stops them enters the basis."""
        cdef Py_ssize_t row, stopped = -1
        cdef double length, longest = INFINITY
        for row in range(self.row_count):
            if self.direction[row] != 0:
                length = (self.stop(row) - self.prices[row]) / self.direction[row]
                if length < longest:
                    stopped, longest = row, length
        cdef Py_ssize_t passed = self.ratio_test.search(&self.direction[0], leaving.slope, longest, self.active)
        cdef DualBreakpoint last = (
            self.ratio_test.listed[passed] if passed < self.ratio_test.count else self.ratio_test.blocking
        )
        self.pass_breakpoints(passed)
        cdef double step = last.length if last.position >= 0 else self.ratio_test.longest
        self.work += self.ratio_test.followed
        if last.position < 0 and stopped < 0:  # the numbers have overflowed
            self.ratio_test.step = 0
            self.basis.hold_all_prices(self.row_count)
            fill(&self.goal[0], self.row_count, NAN)
            return
        length = self.stop(stopped) if last.position < 0 else 0
        self.ratio_test.step = step
        for row in range(self.row_count):
            self.prices[row] = self.moved(row, step)
        fill(&self.column[0], self.row_count, 0)
        if last.position < 0:
            self.prices[stopped], self.goal[stopped], self.column[stopped] = length, NAN, 1
            self.basis.replace(leaving.place, BasicVariable(stopped, -1, 0, 0, 0), &self.column[0])
        else:
            self.enter_column(leaving.place, last)

    cdef inline double stop(self, Py_ssize_t row) noexcept nogil:
        """Where a moving price must halt: at the box, or at zero if its row would then change bounds."""
        cdef bint rising = self.direction[row] > 0
        if self.goal[row] != self.relaxation.bound(row, rising):
            return min(self.top[row], 0) if rising else max(self.bottom[row], 0)
        return self.top[row] if rising else self.bottom[row]

    cdef inline double moved(self, Py_ssize_t row, double step) noexcept nogil:
        cdef double price = self.prices[row] + step * self.direction[row]
        if self.direction[row] == 0:
            return self.prices[row]
        return min(price, self.stop(row)) if self.direction[row] > 0 else max(price, self.stop(row))

    cdef void pass_breakpoints(self, Py_ssize_t count) noexcept nogil:
        """Change the keys at the first `count` breakpoints. They are unsorted, and a unit may have several."""
        cdef Py_ssize_t k, left
        cdef DualBreakpoint* listed = self.ratio_test.listed
        while count > 0:
            left = 0
            for k in range(count):
                if self.key(listed[k].position) == listed[k].source:
                    self.set_key(listed[k].position, listed[k].target)
                else:
                    listed[left] = listed[k]
                    left += 1
            count = left if left < count else 0

    cdef void enter_column(self, Py_ssize_t place, DualBreakpoint entering) noexcept nogil:
        cdef Py_ssize_t position = entering.position
        if self.key(position) != entering.source:
            self.set_key(position, entering.source)
        self.ratio_test.basic[position] |= 1 << entering.target
        self.pool.add_terms(position, self.ranges.point(position, entering.target), 1, &self.column[0])
        self.pool.add_terms(position, self.key_point(position), -1, &self.column[0])
        self.basis.replace(place, BasicVariable(-1, position, entering.target, 0, 0), &self.column[0])

    cdef inline void set_key(self, Py_ssize_t position, int key) noexcept nogil:
        cdef CurvePoint old = self.key_point(position), new = self.ranges.point(position, key)
        self.pool.add_terms(position, old, -1, &self.totals[0])
        self.pool.add_terms(position, new, 1, &self.totals[0])
        self.objective += new.objective - old.objective
        self.outputs[position], self.ratio_test.ray.keys[position] = new.p, key

    cdef inline int key(self, Py_ssize_t position) noexcept nogil:
        return <int> self.ratio_test.ray.keys[position]

    cdef inline CurvePoint key_point(self, Py_ssize_t position) noexcept nogil:
        return self.ranges.point(position, self.key(position))

    cdef void conclude(self) noexcept nogil:
        cdef Py_ssize_t row
        cdef const BasicVariable* variable
        self.upper = self.objective
        fill(&self.missed[0], self.row_count, 0)
        for row in range(self.row_count):
            variable = &self.basis.variables[row]
            if variable.row >= 0:
                self.missed[variable.row] = self.excess(variable)
            if self.prices[row] != 0:
                self.upper += self.prices[row] * (self.totals[row] - self.relaxation.bound(row, self.prices[row] > 0))


cdef inline double nearer_to_zero(CouplingRows rows, Py_ssize_t row) noexcept nogil:
    """The size of a row's smaller bound, or 0 if it has none."""
    cdef double size = min(fabs(rows.floor[row]), fabs(rows.cap[row]))
    return size if size < INFINITY else 0
