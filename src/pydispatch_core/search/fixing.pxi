# Variable fixing: fix the units that no nearby prices can move, so that a node's work is only that of the others.
#
# The prices at which a given output is a unit's minimiser form a convex set. So a unit that keeps its
# output at the four corners of a box of prices keeps it throughout, and the bound stays exact.

# In a fleet of n units, a split moves the prices by about 1/n of their scale.
cdef double FIRST_RADIUS = 4
cdef double RADIUS_GROWTH = 4
cdef double WIDEST_RADIUS = 0.08


@cython.final
cdef class VariableFixing:
    cdef NodeRelaxation relaxation
    cdef Ranges ranges
    cdef Pricing corner
    cdef double[::1] root_ranges
    cdef unsigned char[::1] active_from  # by position, the first level at which the unit is not fixed

    def __init__(self, Pricing pricing):
        self.corner, self.relaxation, self.ranges = pricing, pricing.relaxation, pricing.relaxation.ranges
        self.root_ranges = np.empty(2 * self.ranges.width)
        self.active_from = np.empty(self.ranges.width, dtype=np.uint8)

    cdef Branch arrange(self, const double* center, const double* outputs, Branch branch) noexcept nogil:
        """Sort the root's units by the level that releases them, given their `outputs` at the prices `center`.

        The unit to branch on is never fixed. Returns the branch in the new order.
        """
        cdef int level
        self.choose_levels(center)
        if self.relaxation.level_count == 1:
            return branch
        self.ranges.evaluate_ends()
        memcpy(&self.relaxation.fixed_outputs[0], outputs, self.ranges.fleet.size * sizeof(double))
        memset(&self.active_from[0], self.relaxation.level_count - 1, self.ranges.width)
        cdef Py_ssize_t movable = self.ranges.fleet.size
        self.relaxation.levels[self.relaxation.level_count - 1].active = movable
        for level in range(self.relaxation.level_count - 2, -1, -1):
            self.active_from[branch.position] = level
            self.find_movable(level, movable)
            movable = self.put_first(level, movable, &branch)
            self.relaxation.levels[level].active = min(LANES * blocks_for(movable), self.ranges.fleet.size)
        self.ranges.save(self.ranges.fleet.size, &self.root_ranges[0])
        self.sum_fixed()
        if branch.counted:
            self.recount(&branch)
        return branch

    cdef void find_movable(self, int level, Py_ssize_t count) noexcept nogil:
        """Among the first `count` units, release at this level those that some corner of its box may move."""
        cdef Py_ssize_t position
        cdef int corner
        cdef PriceRadius radius = self.relaxation.levels[level].radius
        cdef const double* center = &self.relaxation.center[0]
        cdef Units units = self.ranges.units(count)
        cdef double epsilon_price
        for corner in range(4 if radius.epsilon_price > 0 else 2):
            epsilon_price = center[EPSILON_ROW] + (radius.epsilon_price if corner & 2 else -radius.epsilon_price)
            self.corner.unit_prices.set(center, count)
            self.corner.unit_prices.shift(
                radius.unit if corner & 1 else -radius.unit,
                max(epsilon_price, 0) if self.relaxation.rows.problem.floor == -INFINITY else epsilon_price,
            )
            kernels.prove_keys(
                &units, &self.corner.unit_prices.charges, 0, &self.corner.outputs[0], &self.corner.shares[0]
            )
            for position in range(count):
                if self.corner.outputs[position] != self.relaxation.fixed_outputs[position]:
                    if self.active_from[position] > level and not self.stays_on_pieces(position):
                        self.active_from[position] = level

    cdef bint stays_on_pieces(self, Py_ssize_t position) noexcept nogil:
        """Whether a range of several pieces, which the kernel cannot take, keeps its output at the present corner."""
        if self.ranges.is_one_piece(position):
            return False
        cdef Minimum least = self.relaxation.least(
            position, priced(&self.relaxation.rows.problem, self.corner.unit_prices.charges.epsilon_price),
            self.corner.unit_prices.price(position), &self.relaxation.center[0],
        )
        return least.site.p == self.relaxation.fixed_outputs[position] and least.bound == least.value

    cdef Py_ssize_t put_first(self, int level, Py_ssize_t count, Branch* branch) noexcept nogil:
        """Move the units that are active at this level to the front, and return their number."""
        cdef Py_ssize_t front = 0, back = count - 1
        cdef double* fixed_outputs = &self.relaxation.fixed_outputs[0]
        while True:
            while front <= back and self.active_from[front] == level:
                front += 1
            while front < back and self.active_from[back] != level:
                back -= 1
            if front >= back:
                return front
            self.ranges.swap(front, back)
            fixed_outputs[front], fixed_outputs[back] = fixed_outputs[back], fixed_outputs[front]
            self.active_from[front], self.active_from[back] = level, self.active_from[front]
            branch.position = front if branch.position == back else branch.position

    cdef void recount(self, Branch* branch) noexcept nogil:
        """Leave the fixed units out of the root's count, so that they can stay fixed."""
        cdef Py_ssize_t position
        cdef Thresholds thresholds
        cdef double passed
        branch.count.members = self.relaxation.active()
        for position in range(branch.count.members, self.relaxation.fleet.size):
            thresholds = self.relaxation.counts.thresholds_of(&branch.count, self.relaxation.unit(position))
            passed = thresholds_below(thresholds, self.relaxation.fixed_outputs[position])
            branch.below, branch.above = branch.below - passed, branch.above - passed

    cdef void choose_levels(self, const double* center) noexcept nogil:
        """Nested boxes around `center`, and a last level that fixes no unit. A loss matrix allows only that."""
        cdef double unit = self.relaxation.price_scale(BALANCE, center)
        cdef double epsilon_price = self.relaxation.price_scale(EPSILON_ROW, center)
        cdef double radius = FIRST_RADIUS / self.relaxation.fleet.size
        cdef int level = 0
        self.relaxation.rows.copy_prices(center, &self.relaxation.center[0])
        while level < MOST_LEVELS - 1 and radius <= WIDEST_RADIUS and not self.relaxation.fleet.has_matrix:
            self.relaxation.levels[level] = FixingLevel(
                PriceRadius(radius * unit, radius * epsilon_price), 0, Totals(0, 0, 0)
            )
            radius *= RADIUS_GROWTH
            level += 1
        if level > 0:
            self.relaxation.levels[level] = FixingLevel(PriceRadius(INFINITY, INFINITY), 0, Totals(0, 0, 0))
            self.relaxation.level_count = level + 1

    cdef void sum_fixed(self) noexcept nogil:
        cdef Tally tally = tally_from(Totals(0, 0, 0))
        cdef Py_ssize_t position, unit, lines = self.relaxation.lines, rows = self.relaxation.rows.count
        cdef const Piece* piece
        cdef Site site
        cdef int level
        cdef double* sums
        fill(&self.relaxation.fixed_lines[self.relaxation.level_count - 1, 0], rows, 0)
        for level in range(self.relaxation.level_count - 2, -1, -1):
            sums = &self.relaxation.fixed_lines[level, 0]
            memcpy(sums, sums + rows, rows * sizeof(double))
            for position in range(self.relaxation.levels[level].active, self.relaxation.levels[level + 1].active):
                unit = self.relaxation.unit(position)
                piece = self.relaxation.fleet.piece_at(unit, self.relaxation.fixed_outputs[position])
                site = site_at(piece, self.relaxation.fixed_outputs[position])
                count_unit(&tally, self.relaxation.net(unit, site.p), cost_at(piece, &site), emission_at(piece, &site))
                if lines > 0:
                    kernels.add_multiple(lines, site.p, &self.relaxation.line_slopes[unit, 0], sums + FIRST_LINEAR)
            self.relaxation.levels[level].fixed = totals_of(&tally)

    cdef void release(self, int level) noexcept nogil:
        """Let the current node change the ranges of this level's units."""
        self.relaxation.level = max(self.relaxation.level, level)

    cdef void return_to(self, int level) noexcept nogil:
        """Give the units beyond `level` their root ranges back."""
        self.ranges.restore(self.relaxation.levels[level].active, self.relaxation.active(), &self.root_ranges[0])
        self.relaxation.level = level
