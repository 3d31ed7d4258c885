# The Lagrangian relaxation of a node. With every row priced, each unit is minimised alone.
#
# The rows are the problem's, and then the node's counts. Arrays of prices hold them in that order.

# Rounding errors that a term can gather, each of at most DBL_EPSILON times its size; see docs/proofs.md.
cdef double ROUNDINGS = 32
# How exactly each unit is minimised, as a share of the gap. The remaining error is taken off the bound.
# The price of a cap on cost would multiply that error, so under one the units are minimised in full.
cdef double PRECISION_IN_GAPS = 0.01

cdef enum:
    MOST_LEVELS = 5


# Half the sides of a box around the root's prices: in what a unit's MW earns, and in the ε-constraint's price.
cdef struct PriceRadius:
    double unit, epsilon_price


# Within `radius` of the root's prices, only the first `active` units can leave their root outputs.
cdef struct FixingLevel:
    PriceRadius radius
    Py_ssize_t active
    Totals fixed  # the totals of the other units, which are fixed


@cython.final
cdef class NodeRelaxation:
    cdef Fleet fleet
    cdef CouplingRows rows
    cdef Ranges ranges
    cdef CountRows counts
    cdef LossModel losses
    cdef double precision

    cdef Py_ssize_t lines  # the number of linear rows
    cdef double[:, ::1] line_slopes  # by unit
    cdef double[::1] steepest  # by row, the most that a unit's MW adds to it
    cdef Totals sizes  # no sum of terms exceeds these within the root's ranges

    cdef double[::1] fixed_outputs  # by position, the outputs of the fixed units

    cdef double[::1] center
    cdef FixingLevel levels[MOST_LEVELS]
    cdef double[:, ::1] fixed_lines  # by level, the fixed units' part of each linear row
    cdef int level_count
    cdef int level  # the current node has changed no range beyond this level's units

    def __init__(self, CouplingRows rows):
        self.rows, self.fleet, self.lines = rows, rows.fleet, rows.count - FIRST_LINEAR
        self.ranges = Ranges(self.fleet)
        self.counts = CountRows(self.ranges)
        self.losses = LossModel(self.fleet) if self.fleet.has_losses else None
        self.center, self.steepest = np.zeros((2, rows.count))
        self.steepest[BALANCE] = np.abs(1 - np.asarray(self.fleet.loss_linear)).max() if self.fleet.has_losses else 1
        if self.lines > 0:
            self.line_slopes = np.array(self.fleet.row_slopes.T, order="C")
            np.asarray(self.steepest)[FIRST_LINEAR:] = np.abs(self.line_slopes).max(axis=0)
        self.fixed_lines = np.zeros((MOST_LEVELS, rows.count))
        self.fixed_outputs = np.empty(self.fleet.size)

    cdef void open(self, double gap, bint anew) noexcept nogil:
        """Set up the root, with no unit fixed or narrowed. Unless `anew`, units keep their positions and columns."""
        self.precision, self.sizes = PRECISION_IN_GAPS * gap, self.fleet.magnitude
        self.counts.forget()
        if anew:
            self.ranges.put_in_order()
        self.ranges.open(&self.rows.problem)
        self.level_count, self.level = 1, 0
        self.levels[0] = FixingLevel(PriceRadius(INFINITY, INFINITY), self.fleet.size, Totals(0, 0, 0))
        fill(&self.fixed_lines[0, 0], self.rows.count, 0)
        if self.losses is not None:
            self.linearise_midway()

    cdef void linearise_midway(self) noexcept nogil:
        cdef Py_ssize_t unit
        for unit in range(self.fleet.size):
            self.losses.tangent[unit] = (self.fleet.lowest(unit).low + self.fleet.highest(unit).high) / 2
        self.losses.linearise(&self.losses.tangent[0], 1)

    cdef void measure_sizes(self) noexcept nogil:
        """Bound the sizes of the terms within the present ranges, which no later node may exceed."""
        cdef Py_ssize_t position
        cdef Interval span
        self.sizes = Totals(fabs(self.fleet.loss_constant) + self.fleet.matrix_size, 0, 0)
        for position in range(self.fleet.size):
            span = self.span(position)
            self.sizes = plus(self.sizes, self.fleet.unit_sizes(self.unit(position), span.low, span.high))

    cdef Minimum least(self, Py_ssize_t position, Weights weights, double price, const double* prices) noexcept nogil:
        """The minimum of one unit's term of the Lagrangian over its range, where its MW earns `price`."""
        cdef Py_ssize_t unit = self.unit(position)
        cdef Interval span = self.span(position)
        cdef const Piece* piece = self.fleet.piece_at(unit, span.low)
        cdef const Piece* last = self.fleet.highest(unit)
        cdef Minimum best = no_minimum(self.precision if self.rows.problem.capped.cost == 0 else 0)
        cdef Curve curve
        cdef double low, high
        while piece <= last and piece.low <= span.high:
            curve = self.curve(unit, piece, weights, price, prices)
            low, high = max(span.low, piece.low), min(span.high, piece.high)
            if self.counts.includes(position):
                self.minimise_by_intervals(position, &curve, low, high, prices + self.rows.count, &best)
            elif best.piece == NULL or may_fall_below(&curve, low, high, best.value):
                minimise(&curve, phase_at(piece, low), phase_at(piece, high), &best)
            best.intervals += 1
            piece += 1
        if best.piece == NULL:  # the prices have overflowed
            best.piece, best.site.p, best.bound = last, last.high, -INFINITY
        return best

    cdef void minimise_by_intervals(
        self, Py_ssize_t position, Curve* curve, double start, double high, const double* prices, Minimum* best
    ) noexcept nogil:
        cdef double end, constant = curve.constant
        cdef CountInterval interval
        while start <= high:
            interval = self.counts.interval(position, prices, start)
            end, curve.constant = min(interval.high, high), constant + interval.charge
            if may_fall_below(curve, start, end, best.value):
                minimise(curve, phase_at(curve.piece, start), phase_at(curve.piece, end), best)
            best.intervals += 1
            start = just_above(end)

    cdef int level_for(self, const double* prices) noexcept nogil:
        cdef Py_ssize_t row
        cdef double distance = 0, epsilon_distance = fabs(prices[EPSILON_ROW] - self.center[EPSILON_ROW])
        cdef int level = self.level
        for row in range(self.rows.count):
            distance += self.steepest[row] * fabs(prices[row] - self.center[row])
        while level + 1 < self.level_count and (
            distance > self.levels[level].radius.unit or epsilon_distance > self.levels[level].radius.epsilon_price
        ):
            level += 1
        return level

    cdef Sum constants(self, const double* prices, int level) noexcept nogil:
        """The part of the Lagrangian that no active unit changes."""
        cdef Py_ssize_t row
        cdef Sum total = Sum(weigh(self.rows.problem.objective, self.levels[level].fixed), 0)
        for row in range(self.row_count()):
            if prices[row] != 0:
                add(&total, prices[row] * (self.fixed_part(row, level) - self.bound(row, prices[row] > 0)))
        return total

    cdef double price_scale(self, Py_ssize_t row, const double* prices) noexcept nogil:
        """The size of a large change to a row's price."""
        cdef double slope = self.fleet.slope_scale(self.rows.problem.objective)
        cdef const CountRow* count
        if row == EPSILON_ROW:
            slope = (
                slope / self.fleet.slope_scale(self.rows.problem.capped) if has_epsilon_row(&self.rows.problem) else 0
            )
        elif row >= self.rows.count:
            count = &self.counts.listed[row - self.rows.count]
            slope = max(slope, fabs(prices[BALANCE])) * count.stride * count.scale
        return max(slope, fabs(prices[row]))

    cdef double row_size(self, Py_ssize_t row) noexcept nogil:
        """A bound on the size of a row's terms and its right-hand side together."""
        if row == BALANCE:
            return self.sizes.net + fabs(self.rows.problem.demand)
        if row == EPSILON_ROW:
            return weigh_sizes(self.rows.problem.capped, self.sizes)
        if row >= self.rows.count:
            return 2 * self.counts.most[row - self.rows.count] + 1
        # Plain sums over the units and over the rows round once for each. A bound beyond the terms is never priced.
        return (2 + (self.fleet.size + self.lines) / ROUNDINGS) * self.steepest[row] * self.sizes.net

    cdef double margin(self, const double* prices) noexcept nogil:
        """What is taken off a computed value of the Lagrangian to make it a bound in spite of rounding."""
        cdef Py_ssize_t row
        cdef double size = weigh_sizes(self.rows.problem.objective, self.sizes)
        for row in range(self.row_count()):
            if prices[row] != 0:
                size += fabs(prices[row]) * self.row_size(row)
        return ROUNDINGS * DBL_EPSILON * size

    cdef inline Py_ssize_t row_count(self) noexcept nogil:
        return self.rows.count + self.counts.number

    cdef inline double bound(self, Py_ssize_t row, bint cap) noexcept nogil:
        """A row's cap, or else its floor."""
        if row < self.rows.count:
            return self.rows.cap[row] if cap else self.rows.floor[row]
        return self.counts.listed[row - self.rows.count].cap if cap else self.counts.listed[row - self.rows.count].floor

    cdef inline double fixed_part(self, Py_ssize_t row, int level) noexcept nogil:
        """What the fixed units and the loss model add to a row."""
        if row == BALANCE:
            return -self.levels[level].fixed.net - (0 if self.losses is None else self.losses.constant)
        if row == EPSILON_ROW:
            return weigh(self.rows.problem.capped, self.levels[level].fixed)
        return self.fixed_lines[level, row] if row < self.rows.count else 0

    cdef inline Weights weights(self, const double* prices) noexcept nogil:
        return priced(&self.rows.problem, prices[EPSILON_ROW])

    cdef inline double unit_price(self, Py_ssize_t position, const double* prices) noexcept nogil:
        return self.price_of_unit(self.unit(position), prices)

    cdef inline double price_of_unit(self, Py_ssize_t unit, const double* prices) noexcept nogil:
        """What a unit's MW earns in the balance and the linear rows."""
        cdef double price = prices[BALANCE]
        if self.losses is not None:
            price *= self.losses.gain[unit]
        if self.lines > 0:
            price -= kernels.dot(self.lines, &self.line_slopes[unit, 0], prices + FIRST_LINEAR)
        return price

    cdef inline Curve curve(
        self, Py_ssize_t unit, const Piece* piece, Weights weights, double price, const double* prices
    ) noexcept nogil:
        """One unit's term of the Lagrangian on a piece, without what the counts add."""
        cdef Curve curve = weighted_curve(piece, weights)
        curve.linear -= price
        if self.fleet.has_matrix:
            curve.quadratic += prices[BALANCE] * self.losses.diagonal[unit]
        return curve

    cdef inline Curve lagrangian(self, Py_ssize_t position, const Piece* piece, const double* prices) noexcept nogil:
        return self.curve(self.unit(position), piece, self.weights(prices), self.unit_price(position, prices), prices)

    cdef inline double net(self, Py_ssize_t unit, double p) noexcept nogil:
        return p if self.losses is None else (self.losses.gain[unit] - self.losses.diagonal[unit] * p) * p

    cdef inline Interval span(self, Py_ssize_t position) noexcept nogil:
        return self.ranges.span(position)

    cdef inline Py_ssize_t unit(self, Py_ssize_t position) noexcept nogil:
        return self.ranges.unit[position]

    cdef inline Py_ssize_t active(self) noexcept nogil:
        return self.levels[self.level].active
