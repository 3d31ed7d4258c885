# Maximise a node's Lagrangian dual by column generation, stabilised by the boxstep method.
#
# The restricted master proposes prices within a box around the best so far. Pricing then minimises every unit
# exactly at those prices, which gives a valid bound and new columns.

cdef int MOST_STEPS = 150
cdef int MOST_SIGN_CHANGES = 4
cdef double WIDENING = 4
# A new count starts from a price of zero, so its box is never narrower than this share of its scale.
cdef double COUNT_RADIUS = 0.25
cdef double WORK_OF_PRICING = 8


@cython.final
cdef class LagrangianDual:
    cdef NodeRelaxation relaxation
    cdef ColumnPool pool
    cdef RestrictedMaster master
    cdef ConvexCombination combination
    cdef Budget budget
    cdef double[::1] width  # half the box's sides
    cdef UnitPrices unit_prices
    cdef Pricing pricing
    cdef int sign_changes
    cdef double cutoff  # a bound above this prunes the node, so its columns are not needed

    # The best prices under the present loss model.
    cdef double[::1] prices
    cdef double[::1] outputs, shares  # each active unit's minimiser, and its term of the Lagrangian
    cdef double value
    cdef double priced_bound  # `value` less the pricing's error bound and the rounding margin
    cdef double margin

    cdef double bound  # the best that any loss model has proved for the node
    cdef double upper  # no prices in the box give more

    def __init__(self, NodeRelaxation relaxation, Budget budget):
        self.relaxation, self.budget, self.pool = relaxation, budget, ColumnPool(relaxation)
        self.master = RestrictedMaster(self.pool)
        self.combination = ConvexCombination(self.master)
        self.prices, self.width = np.zeros((2, relaxation.rows.count + MOST_COUNTS))
        self.outputs, self.shares = np.empty((2, relaxation.ranges.width))
        self.unit_prices = UnitPrices(relaxation)
        self.pricing = Pricing(self.unit_prices)

    cdef void begin(self, double radius, double bound) noexcept nogil:
        """Start a node whose bound is known to be `bound`, in a box around `prices` of `radius` times their scale."""
        cdef Py_ssize_t row
        cdef double* prices = &self.prices[0]
        for row in range(self.relaxation.row_count()):
            if not fabs(self.relaxation.bound(row, prices[row] > 0)) < INFINITY:
                prices[row] = 0
            self.width[row] = self.relaxation.price_scale(row, prices) * (
                radius if row < self.relaxation.rows.count else max(radius, COUNT_RADIUS)
            )
        self.bound, self.sign_changes, self.cutoff = bound, 0, INFINITY
        if self.relaxation.fleet.has_matrix and prices[BALANCE] * self.relaxation.losses.sign < 0:
            self.relaxation.losses.linearise(&self.relaxation.losses.tangent[0], copysign(1, prices[BALANCE]))
        self.value = self.priced_bound = -INFINITY
        self.margin, self.master.level = self.relaxation.margin(prices), -1
        self.relaxation.ranges.evaluate_ends()

    cdef void ascend(self, double cutoff, double share, double most) noexcept nogil:
        """Raise the bound to `cutoff`, or until it can gain less than `most` and less than `share` of the gap."""
        cdef bint settled, improved = False
        self.cutoff = cutoff
        for _ in range(MOST_STEPS):
            if self.bound >= cutoff:
                return
            self.maximise_in_box()
            settled = self.is_settled(cutoff, share, most)
            if not settled:
                improved = self.price_at(&self.master.prices[0])
                settled = self.is_settled(cutoff, share, most)
            if self.budget.halted() or (self.budget.hurried and self.meets_rows()):
                return
            if (settled or improved) and not self.widen() and settled and not self.cross_zero():
                return

    cdef bint meets_rows(self) noexcept nogil:
        """Whether the master's solution does, so that it can be rounded."""
        cdef Py_ssize_t row
        for row in range(self.master.row_count):
            if self.master.missed[row] != 0:
                return False
        return True

    cdef inline bint is_settled(self, double cutoff, double share, double most) noexcept nogil:
        return self.upper - self.value <= max(min(most, share * (cutoff - self.value)), self.margin / 8)

    cdef void maximise_in_box(self) noexcept nogil:
        cdef Py_ssize_t row
        for row in range(self.relaxation.row_count()):
            self.master.bottom[row] = self.prices[row] - self.width[row]
            self.master.top[row] = self.prices[row] + self.width[row]
        if self.relaxation.fleet.has_matrix and self.relaxation.losses.sign > 0:
            self.master.bottom[BALANCE] = max(self.master.bottom[BALANCE], 0)
        elif self.relaxation.fleet.has_matrix:
            self.master.top[BALANCE] = min(self.master.top[BALANCE], 0)
        self.master.level = max(self.master.level, self.relaxation.level_for(&self.prices[0]))
        self.master.maximise(&self.prices[0])
        self.combination.read()
        self.upper = self.master.upper
        self.budget.spend(self.master.work)

    cdef bint price_at(self, const double* prices) noexcept nogil:
        """Evaluate the bound at `prices`. Returns whether they are the best so far."""
        self.pricing.evaluate(prices)
        self.budget.spend(self.pricing.work + WORK_OF_PRICING)
        cdef double margin = self.relaxation.margin(prices)
        if not self.pricing.value - self.pricing.error_bound - margin >= self.cutoff:
            if not self.add_columns(prices) and prices == &self.master.prices[0]:
                # The master lacks no column, so only its perturbation and rounding can put it above the Lagrangian.
                if not self.master.shrink_perturbation(self.pricing.value):
                    self.upper = min(self.upper, self.pricing.value)
        return self.keep_if_best(prices, margin)

    cdef inline bint add_columns(self, const double* prices) noexcept nogil:
        """Add the columns of the last pricing. Returns whether any was new, or a fixed unit was released."""
        cdef Py_ssize_t k, position
        cdef bint added = self.pricing.level > self.master.level
        self.master.level = max(self.master.level, self.pricing.level)
        for k in range(self.pricing.moved_count):
            position = self.pricing.moved[k]
            added |= self.pool.add_if_improving(
                position, self.pricing.outputs[position], self.unit_prices.price(position), prices
            )
        return added

    cdef inline bint keep_if_best(self, const double* prices, double margin) noexcept nogil:
        cdef size_t size = LANES * blocks_for(self.relaxation.levels[self.pricing.level].active) * sizeof(double)
        if not self.pricing.value > self.value:
            return False
        memmove(&self.prices[0], prices, self.relaxation.row_count() * sizeof(double))
        memcpy(&self.outputs[0], &self.pricing.outputs[0], size)
        memcpy(&self.shares[0], &self.pricing.shares[0], size)
        self.value, self.margin = self.pricing.value, margin
        self.priced_bound = self.value - self.pricing.error_bound - margin
        if self.priced_bound > self.bound:
            self.bound = self.priced_bound
        return True

    cdef bint widen(self) noexcept nogil:
        """Widen the box in each row that the master's solution misses because of it. Returns whether there is one."""
        cdef Py_ssize_t row
        cdef bint widened = False
        for row in range(self.relaxation.row_count()):
            if self.master.missed[row] != 0 and not (row == BALANCE and self.is_stuck_at_zero()):
                self.width[row] *= WIDENING
                widened = True
        return widened

    cdef inline bint is_stuck_at_zero(self) noexcept nogil:
        """Whether the balance's price is held at zero because the loss model is not valid for the other sign."""
        return (
            self.relaxation.fleet.has_matrix and self.master.prices[BALANCE] == 0
            and self.master.missed[BALANCE] * self.relaxation.losses.sign < 0
        )

    cdef bint cross_zero(self) noexcept nogil:
        if self.sign_changes == MOST_SIGN_CHANGES or not self.is_stuck_at_zero():
            return False
        self.sign_changes += 1
        self.relaxation.losses.linearise(&self.relaxation.losses.tangent[0], -self.relaxation.losses.sign)
        self.restart(&self.master.prices[0])
        return True

    cdef void move_tangent(self, const double* power, const double* prices) noexcept nogil:
        self.relaxation.losses.linearise(power, self.relaxation.losses.sign)
        self.budget.spend(self.relaxation.fleet.size * self.relaxation.fleet.size / 8.0)
        self.restart(prices)

    cdef void restart(self, const double* prices) noexcept nogil:
        """Forget the best value, which belongs to another loss model, and start from `prices`."""
        self.value = self.priced_bound = -INFINITY
        memmove(&self.prices[0], prices, self.relaxation.row_count() * sizeof(double))
        self.price_at(&self.prices[0])
