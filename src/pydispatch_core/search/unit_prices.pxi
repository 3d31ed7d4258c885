# The rows' Lagrange multipliers as prices for each unit, in the form that the kernels take.


@cython.final
cdef class UnitPrices:
    cdef NodeRelaxation relaxation
    cdef Ranges ranges
    cdef Charges charges
    cdef double[:, ::1] by_lane, extras
    cdef Py_ssize_t lanes  # how many lanes hold a price

    def __init__(self, NodeRelaxation relaxation):
        self.relaxation, self.ranges = relaxation, relaxation.ranges
        uniform = relaxation.losses is None and relaxation.lines == 0
        self.by_lane = np.zeros((2, LANES if uniform else self.ranges.width))
        self.extras = np.empty((self.ranges.width, POINTS))
        self.charges = Charges(
            0, &self.by_lane[0, 0], &self.by_lane[1, 0], 0 if uniform else LANES, <ByPoint*> &self.extras[0, 0], 0
        )

    cdef void set(self, const double* prices, Py_ssize_t active) noexcept nogil:
        """Take the prices of the problem's rows. `add_counts` adds those of the node's counts."""
        cdef Py_ssize_t position
        self.charges.epsilon_price, self.charges.extra_blocks = prices[EPSILON_ROW], 0
        self.lanes = active if self.charges.step else LANES
        if self.charges.step == 0:
            fill(self.charges.price, LANES, prices[BALANCE])
            return
        for position in range(active):
            self.charges.price[position] = self.relaxation.unit_price(position, prices)
        if self.relaxation.fleet.has_matrix:
            for position in range(active):
                self.charges.bend[position] = prices[BALANCE] * self.relaxation.losses.diagonal[position]

    cdef void add_counts(self, const double* prices) noexcept nogil:
        cdef Py_ssize_t k
        cdef Units units
        for k in range(self.relaxation.counts.number):
            if prices[self.relaxation.rows.count + k] != 0:
                units = self.ranges.units(self.relaxation.counts.listed[k].members)
                self.open_extras(units.count)
                kernels.charge_thresholds(
                    &units, self.relaxation.counts.blocks(k), prices[self.relaxation.rows.count + k], self.charges.extra
                )

    cdef void perturb(self, double share, Py_ssize_t active) noexcept nogil:
        """Charge each MW away from `Fleet.home` about this share of a typical slope, and each unit differently."""
        cdef Py_ssize_t position
        cdef int k
        cdef double rate, home, slope = share * self.ranges.fleet.slope_scale(self.ranges.objective)
        self.open_extras(blocks_for(active))
        for position in range(active):
            home = self.ranges.fleet.home[self.ranges.unit[position]]
            rate = slope * (1 + (position * 40503 & 1023) / 1024.0)
            for k in range(POINTS):
                self.charges.extra[block_of(position)][k][lane_of(position)] += (
                    rate * fabs(self.ranges.point(position, k).p - home)
                )

    cdef void open_extras(self, Py_ssize_t blocks) noexcept nogil:
        cdef Py_ssize_t opened = self.charges.extra_blocks
        if blocks > opened:
            memset(self.charges.extra + opened, 0, (blocks - opened) * sizeof(ByPoint))
            self.charges.extra_blocks = blocks

    cdef void shift(self, double price, double epsilon_price) noexcept nogil:
        """Pay every unit `price` more for each MW, and set the ε-constraint's price."""
        cdef Py_ssize_t lane
        self.charges.epsilon_price = epsilon_price
        for lane in range(self.lanes):
            self.charges.price[lane] += price

    cdef inline double price(self, Py_ssize_t position) noexcept nogil:
        return self.charges.price[position if self.charges.step else 0]
