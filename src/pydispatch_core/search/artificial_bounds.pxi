# Artificial bounds on outliers: units far larger or dearer than the demand calls for, such as load shedding.
#
# Their terms would set the scales, the tolerances and the rounding margin. So the problem is solved with their ranges
# cut short. Lagrangian bounds then show that no better dispatch lies in a *tail*, the part that was cut off one end
# of a range. The bounds that they cannot vouch for are widened, and the problem is solved again.

# A size or a slope is an outlier's if no chain of steps by this factor leads to it from what the demand needs.
cdef double OUTLIER_STEP = 16
cdef int MOST_SHRINKS = 64
# A unit whose bounds leave it less than this share of the demand sets no scale, even after they are widened.
cdef double NEGLIGIBLE_RANGE = 1e-4
# The share of each term's size that is taken off a tail's bound. It is far above the rounding in any sum of prices.
cdef double TAIL_MARGIN = 1e-11
# A marginal unit's tail has no reduced cost, so the balance's price is also tried this share higher and lower.
cdef double PRICE_SHIFT = 1.0 / 64


# The lower or the upper end of a unit's range.
cdef struct Tail:
    double start  # the artificial bound, or the true one
    double least  # of the unit's term of the Lagrangian in the tail; infinite unless it is open
    bint is_open  # it may hold a better dispatch
    bint is_dear  # its cost or emission set the bound, and not its size


@cython.final
cdef class ArtificialBounds:
    cdef Fleet whole, fleet  # as given, and as the solver sees it
    cdef NodeRelaxation relaxation
    cdef Py_ssize_t units  # without the ties
    cdef bint active
    cdef double[:, ::1] storage, table, values
    cdef Py_ssize_t[::1] first
    cdef unsigned char[::1] is_outlier
    cdef Tail* tails  # two for each unit
    cdef double[::1] prices

    cdef Problem problem
    cdef double need  # the MW that the rows and the units' least outputs call for
    cdef double most_power, most_objective, most_capped  # that a unit may add to what its smallest output has
    cdef double power_growth, cost_growth
    cdef double bound  # on the objective, over the tails too

    def __init__(self, Fleet whole, NodeRelaxation relaxation):
        self.whole, self.fleet, self.relaxation = whole, relaxation.fleet, relaxation
        self.units = whole.size - whole.ties
        self.table, self.first = np.empty_like(whole.table), np.empty_like(whole.first)
        self.storage = np.empty((2 * whole.size, sizeof(Tail) // sizeof(double)))
        self.tails, self.is_outlier = <Tail*> &self.storage[0, 0], np.zeros(whole.size, dtype=np.uint8)
        self.values, self.prices = np.empty((3, whole.size)), np.empty(whole.rows)

    cdef void open(self, const Problem* problem) noexcept nogil:
        """Set the first bounds for a problem, which the rows must hold. `active` says whether there are any."""
        cdef Py_ssize_t k
        cdef bint was_active = self.active
        self.problem, self.active, self.bound = problem[0], False, -INFINITY
        self.power_growth = self.cost_growth = OUTLIER_STEP
        if self.choose_limits():
            for k in range(2 * self.units):
                self.cut(k)
                self.active |= self.tails[k].is_open
        if self.active:
            self.apply(True)
        elif was_active:
            self.fleet.take_ranges(self.whole)
            self.announce()

    cdef bint choose_limits(self) noexcept nogil:
        """Returns whether some unit may exceed them."""
        cdef Py_ssize_t unit, row
        cdef Totals sizes, largest = self.whole.largest, smallest = self.whole.smallest
        cdef Weights objective = self.problem.objective, capped = self.problem.capped
        self.need = fabs(self.problem.demand) + fabs(self.whole.loss_constant)
        for row in range(FIRST_LINEAR, self.whole.rows):
            self.need = max(self.need, fabs(self.relaxation.rows.excess(row, 0)))
        self.need = max(self.need, self.whole.forced_output) or smallest.net
        cdef double most = OUTLIER_STEP * self.need
        if (
            largest.net <= most and weigh_sizes(objective, largest) <= most * weigh_sizes(objective, smallest)
            and weigh_sizes(capped, largest) <= most * weigh_sizes(capped, smallest)
        ):
            return False
        for unit in range(self.units):
            self.values[0, unit] = max(-self.whole.lowest(unit).low, self.whole.highest(unit).high)
        self.most_power = OUTLIER_STEP * self.usual(0, self.need, -INFINITY)
        for unit in range(self.units):
            sizes = self.whole.unit_sizes(unit, -self.most_power, self.most_power)
            self.values[1, unit] = weigh_sizes(objective, sizes) / (sizes.net or 1)
            self.values[2, unit] = weigh_sizes(capped, sizes) / (sizes.net or 1)
        # Capacity only estimates what can be supplied, and limits that are too tight are widened, so err on that side.
        self.most_objective = most * self.usual(1, 0, self.problem.demand / 2)
        self.most_capped = most * self.usual(2, 0, self.problem.demand / 2)
        return True

    cdef double usual(self, int kind, double level, double supply) noexcept nogil:
        """Raise `level` through the units' values until those up to it can give `supply`, and then up to a gap."""
        cdef Py_ssize_t unit
        cdef double value, reached, following, capacity
        while True:
            reached, following, capacity = level, INFINITY, 0
            for unit in range(self.units):
                value = self.values[kind, unit]
                if value <= OUTLIER_STEP * level:
                    reached, capacity = max(reached, value), capacity + max(self.whole.highest(unit).high, 0)
                else:
                    following = min(following, value)
            if reached > level:
                level = reached
            elif following < INFINITY and (capacity < supply or level == 0):
                level = following
            else:
                return level

    cdef void cut(self, Py_ssize_t k) noexcept nogil:
        """Put the k-th bound as far from the unit's smallest output as the limits allow."""
        cdef Py_ssize_t unit = k // 2
        cdef double start = self.whole.smallest_output(unit), sign = 1 if k & 1 else -1
        cdef double end = self.whole.highest(unit).high if k & 1 else self.whole.lowest(unit).low
        cdef double room = min(fabs(end - start), self.most_power), width = room, excess
        cdef Totals sizes, before = self.whole.unit_sizes(unit, start, start)
        for _ in range(MOST_SHRINKS):
            sizes = self.whole.unit_sizes(unit, min(start, start + sign * width), max(start, start + sign * width))
            sizes = Totals(0, sizes.cost - before.cost, sizes.emission - before.emission)
            excess = max(
                weigh_sizes(self.problem.objective, sizes) / (self.most_objective or INFINITY),
                weigh_sizes(self.problem.capped, sizes) / (self.most_capped or INFINITY),
            )
            if excess <= 1:
                break
            # The terms rise no faster than a square, unless they jump, as at the start of a unit that was off.
            width *= min(1 / sqrt(excess), 0.5)
        else:
            width = 0
        if width == fabs(end - start) or sign * (start + sign * width - end) >= 0:
            self.tails[k] = Tail(end, INFINITY, False, False)
        else:
            self.tails[k] = Tail(start + sign * width, INFINITY, True, width < room)

    cdef void widen(self) noexcept nogil:
        """Move the bounds of the open tails outwards, further each time. The limits on cost give way first."""
        cdef Py_ssize_t k
        cdef bint dear = False
        for k in range(2 * self.units):
            dear |= self.tails[k].is_open and self.tails[k].is_dear
        if dear:
            self.most_objective *= self.cost_growth
            self.most_capped *= self.cost_growth
            self.cost_growth *= self.cost_growth
        else:
            self.most_power *= self.power_growth
            self.power_growth *= self.power_growth
        for k in range(2 * self.units):
            if self.tails[k].is_open:
                self.cut(k)
        self.apply(False)

    cdef void apply(self, bint is_first) noexcept nogil:
        """Give the solver's fleet the pieces within the bounds."""
        cdef Py_ssize_t unit, count = 0
        cdef const Piece* piece
        cdef Piece* kept = <Piece*> &self.table[0, 0]
        cdef double low, high, outputs = 0
        for unit in range(self.whole.size):
            if unit < self.units:
                low, high = self.tails[2 * unit].start, self.tails[2 * unit + 1].start
                outputs += max(-low, high)
                self.is_outlier[unit] = (
                    (low > self.whole.lowest(unit).low or high < self.whole.highest(unit).high)
                    and (is_first or high - low < NEGLIGIBLE_RANGE * self.need)
                )
            else:
                high = self.whole.tie_factor * outputs + self.whole.tie_room
                low = -high
            self.first[unit], piece = count, self.whole.lowest(unit)
            while piece <= self.whole.highest(unit):
                if piece.high >= low and piece.low <= high:
                    kept[count] = piece[0]
                    kept[count].low, kept[count].high = max(piece.low, low), min(piece.high, high)
                    count += 1
                piece += 1
        self.first[self.whole.size] = count
        self.fleet.table, self.fleet.first, self.fleet.is_outlier = self.table, self.first, &self.is_outlier[0]
        self.fleet.measure()
        self.announce()

    cdef void announce(self) noexcept nogil:
        """Drop all that was computed from the fleet's former ranges."""
        self.relaxation.rows.curve_cache.clear()
        self.relaxation.ranges.objective = Weights(NAN, NAN)

    cdef bint close_tails(self, const double* prices, const double* power, double value) noexcept nogil:
        """Returns whether no tail holds a dispatch with an objective below `value`, which may be infinite.

        Any `prices` and any `power`, at which the losses are linearised, are valid. The solution's are the best.
        """
        cdef Py_ssize_t before = -1, count = self.count_open()
        cdef double shift = PRICE_SHIFT * self.relaxation.price_scale(BALANCE, prices)
        cdef int way
        while count != before and count > 0:
            before = count
            for way in range(3):
                self.relaxation.rows.copy_prices(prices, &self.prices[0])
                self.prices[BALANCE] += 0 if way == 0 else shift if way == 1 else -shift
                self.try_prices(power, value)
            self.try_one_price(BALANCE, 0, power, value)
            self.try_one_price(EPSILON_ROW, 1, power, INFINITY)
            self.try_one_price(BALANCE, 1, power, INFINITY)
            self.try_one_price(BALANCE, -1, power, INFINITY)
            count = self.count_open()
        return count == 0

    cdef Py_ssize_t count_open(self) noexcept nogil:
        cdef Py_ssize_t k, count = 0
        for k in range(2 * self.units):
            count += self.tails[k].is_open
        return count

    cdef void try_one_price(self, Py_ssize_t row, double price, const double* power, double value) noexcept nogil:
        fill(&self.prices[0], self.whole.rows, 0)
        self.prices[row] = price
        self.try_prices(power, value)

    cdef void try_prices(self, const double* power, double value) noexcept nogil:
        """Close the tails in which the Lagrangian exceeds `value`.

        If that is infinite, the objective is left out, and a Lagrangian above zero shows that no dispatch exists.
        """
        cdef Py_ssize_t k
        cdef Problem problem = self.relaxation.rows.problem
        if self.count_open() == 0:
            return
        if value == INFINITY:
            problem.objective = Weights(0, 0)
        cdef double bound = self.lagrangian(&problem, power)
        if value < INFINITY and bound > self.bound:
            self.bound = bound
        for k in range(2 * self.units):
            if bound + (self.tails[k].least - self.values[0, k // 2]) > (value if value < INFINITY else 0):
                self.tails[k].is_open = False
        self.relaxation.rows.budget.poll(self.whole.size * (4 + self.whole.rows / 16.0))

    cdef double lagrangian(self, const Problem* problem, const double* power) noexcept nogil:
        """A lower bound over the ranges with their open tails. It leaves each unit's term in `values[0]`."""
        cdef const double* prices = &self.prices[0]
        cdef Weights weights = priced(problem, prices[EPSILON_ROW])
        cdef Py_ssize_t unit, row, k
        cdef double term, price, on_power = 0, on_ties = 0
        cdef Sum total = Sum(0, 0)
        cdef double size = weigh_sizes(problem.objective, self.fleet.magnitude)
        size += fabs(prices[EPSILON_ROW]) * weigh_sizes(problem.capped, self.fleet.magnitude)
        if self.whole.has_losses:
            self.relaxation.losses.linearise(power, copysign(1, prices[BALANCE]))
            add(&total, -prices[BALANCE] * self.relaxation.losses.constant)
        for row in range(self.whole.rows):
            if prices[row] != 0:
                term = -prices[row] * self.relaxation.bound(row, prices[row] > 0)
                add(&total, term)
                size, on_power = size + fabs(term), on_power + fabs(prices[row]) * self.relaxation.steepest[row]
        # The ties come last, and are taken first: their ranges grow with the outputs in a tail, which pay for that.
        for unit in range(self.whole.size - 1, -1, -1):
            price = self.relaxation.price_of_unit(unit, prices)
            term = self.least_within(unit, weights, price)
            if unit >= self.units and self.fleet.lowest(unit).high - self.fleet.lowest(unit).low < (
                self.whole.lowest(unit).high - self.whole.lowest(unit).low
            ):
                on_ties += self.whole.tie_factor * (fabs(price) + TAIL_MARGIN * on_power)
            for k in range(2 * unit, 2 * unit + 2 if unit < self.units else 0):
                self.tails[k].least = self.least_in_tail(k, weights, price, TAIL_MARGIN * on_power + on_ties)
                term = min(term, self.tails[k].least)
            self.values[0, unit] = term
            add(&total, term)
            size += fabs(term)
        return total.high + total.low - TAIL_MARGIN * (size + on_power * self.fleet.magnitude.net)

    cdef double least_within(self, Py_ssize_t unit, Weights weights, double price) noexcept nogil:
        cdef const Piece* piece = self.fleet.lowest(unit)
        cdef Minimum best = no_minimum(0)
        cdef Curve curve
        while piece <= self.fleet.highest(unit):
            curve = self.relaxation.curve(unit, piece, weights, price, &self.prices[0])
            minimise(&curve, phase_at(piece, piece.low), phase_at(piece, piece.high), &best)
            piece += 1
        return best.bound if best.piece != NULL else -INFINITY

    cdef double least_in_tail(self, Py_ssize_t k, Weights weights, double price, double price_error) noexcept nogil:
        """A tail's terms are too large for the common margin, so each coefficient is lowered by its own."""
        cdef Py_ssize_t unit = k // 2
        cdef const Piece* piece = self.whole.lowest(unit)
        cdef Minimum best = no_minimum(0)
        cdef Curve curve, size
        cdef double low, high, start = self.tails[k].start, sign = 1 if k & 1 else -1
        if not self.tails[k].is_open:
            return INFINITY
        while piece <= self.whole.highest(unit):
            if piece.high > start if k & 1 else piece.low < start:
                low = max(piece.low, start) if k & 1 else piece.low
                high = piece.high if k & 1 else min(piece.high, start)
                curve = self.relaxation.curve(unit, piece, weights, price, &self.prices[0])
                size = coefficient_sizes(piece, weights)
                curve.quadratic -= TAIL_MARGIN * (size.quadratic + fabs(curve.quadratic))
                curve.linear -= sign * (TAIL_MARGIN * (size.linear + fabs(price)) + price_error)
                curve.constant -= TAIL_MARGIN * size.constant
                curve.exp_scale -= TAIL_MARGIN * size.exp_scale
                curve.amplitude = 0
                minimise(&curve, Phase(low, 0, 0, 0), Phase(high, 0, 0, 0), &best)
            piece += 1
        return best.bound if best.piece != NULL else -INFINITY


cdef inline Curve coefficient_sizes(const Piece* piece, Weights weights) noexcept nogil:
    return Curve(
        weigh_sizes(weights, Totals(0, fabs(piece.cost_quadratic), fabs(piece.emission_quadratic))),
        weigh_sizes(weights, Totals(0, fabs(piece.cost_linear), fabs(piece.emission_linear))),
        weigh_sizes(weights, Totals(0, fabs(piece.cost_constant), fabs(piece.emission_constant))),
        0, fabs(weights.emission * piece.exp_scale), piece,
    )
