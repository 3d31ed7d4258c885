# The whole horizon as the interior-point method's subproblem. Its rows are in the order of systems.pxi.
#
# The balance is −net output = −demand, and the reserve is −held ≤ −asked, so prices have the signs of multipliers.pxi.


@cython.final
cdef class HorizonSubproblem(Subproblem):
    cdef Periods horizon
    cdef HorizonSystem algebra
    cdef Weights goal, capped  # divided by their typical slopes
    cdef const Piece** pieces
    cdef double* growth
    cdef double* reach_bend
    cdef list memory

    def __init__(self, Periods horizon, HorizonSystem system, double work):
        cdef Py_ssize_t t, cap = 2 * horizon.count
        cdef double scale = horizon.fleet.slope_scale(horizon.problem.objective)
        cdef double capped_scale = horizon.fleet.slope_scale(horizon.problem.capped)
        super().__init__(horizon.fleet, system)
        self.horizon, self.algebra, self.work, self.memory = horizon, system, work, []
        self.pieces = <const Piece**> allocate(self.memory, self.size, sizeof(void*))
        self.growth, self.reach_bend = doubles(self.memory, self.size), doubles(self.memory, self.size)
        self.goal = Weights(horizon.problem.objective.cost / scale, horizon.problem.objective.emission / scale)
        self.capped = Weights(
            horizon.problem.capped.cost / capped_scale, horizon.problem.capped.emission / capped_scale
        )
        self.objective_scale = scale
        self.objective_size = horizon.count * weigh_sizes(self.goal, horizon.fleet.magnitude)
        fill(&self.floor[0], self.rows, -INFINITY)
        fill(&self.cap[0], self.rows, INFINITY)
        fill(&self.values[0], self.rows, 0)
        fill(&self.row_size[0], self.rows, horizon.fleet.magnitude.net / horizon.units)
        fill(&self.row_size[0], cap, horizon.fleet.magnitude.net)
        for t in range(horizon.count):
            self.floor[t] = self.cap[t] = -horizon.demand[t]
            self.cap[horizon.count + t] = -horizon.reserve[t] if horizon.reserve[t] > 0 else INFINITY
        self.cap[cap], self.row_scale[cap] = horizon.problem.cap / capped_scale, capped_scale
        self.row_size[cap] = horizon.count * weigh_sizes(self.capped, horizon.fleet.magnitude)

    cdef void open_piece(self, Py_ssize_t at, const Piece* piece) noexcept nogil:
        """Give a variable what its limits leave of a piece."""
        cdef const UnitPeriod* limits = self.horizon.unit_periods + at
        self.pieces[at] = piece
        self.open_window(at, piece if limits.running else self.fleet.lowest(0))
        self.low[at] = clip(piece.low, limits.low, limits.high)
        self.high[at] = clip(piece.high, limits.low, limits.high)
        self.frequency[at] = piece.valve_frequency

    cdef void open_touching(self, Py_ssize_t at) noexcept nogil:
        """Widen a variable's bounds over the pieces that adjoin its own. It keeps its own piece's curves."""
        cdef const UnitPeriod* limits = self.horizon.unit_periods + at
        cdef const Piece* first = self.pieces[at]
        cdef const Piece* last = first
        while first > self.fleet.lowest(at % self.horizon.units) and touches_next(first - 1):
            first -= 1
        while last < self.fleet.highest(at % self.horizon.units) and touches_next(last):
            last += 1
        self.low[at], self.high[at] = clip(first.low, limits.low, limits.high), clip(last.high, limits.low, limits.high)

    cdef void list_ramps(self) noexcept nogil:
        """Bound the ramps that the windows could break."""
        cdef Py_ssize_t at, n = self.horizon.units, coupling = self.algebra.coupling
        cdef const UnitPeriod* limits
        for at in range(n, self.size):
            limits = self.horizon.unit_periods + at
            self.cap[coupling + at] = limits.rise if self.high[at] - self.low[at - n] > limits.rise else INFINITY
            self.floor[coupling + at] = -limits.fall if self.high[at - n] - self.low[at] > limits.fall else -INFINITY

    cdef void evaluate(self, const double* power) noexcept nogil:
        cdef Py_ssize_t t, at, n = self.horizon.units, count = self.horizon.count
        cdef double* values = &self.values[0]
        cdef Tally tally = tally_from(Totals(0, 0, 0))
        cdef Totals period
        cdef Site site
        self.evaluate_valves(power)
        for t in range(count):
            period = Totals(-self.fleet.loss(power + t * n, NULL), 0, 0)
            for at in range(t * n, (t + 1) * n):
                self.growth[at] = growth_at(self.pieces[at], power[at]) if self.weighs_emission() else 1
                site = self.site(at, power[at])
                period.net += site.p
                period.cost += cost_at(self.pieces[at], &site)
                period.emission += emission_at(self.pieces[at], &site)
            count_unit(&tally, 0, period.cost, period.emission)
            values[t] = -period.net
            if self.horizon.has_reserve:
                values[count + t] = -self.held(t, power)
        for at in range(n, self.size):
            values[2 * count + 1 + at] = power[at] - power[at - n]
        self.objective, values[2 * count] = weigh(self.goal, totals_of(&tally)), weigh(self.capped, totals_of(&tally))
        if self.smoothing == HYPERBOLIC:
            # The hyperbola lies up to η above |s|, which would put a cost cap out of reach.
            for at in range(self.size):
                values[2 * count] -= self.capped.cost * self.eta * self.pieces[at].valve_amplitude

    cdef double held(self, Py_ssize_t t, const double* power) noexcept nogil:
        """A period's reserve. The kink where the ramp takes over from the ceiling is smoothed, or is a bound."""
        cdef Py_ssize_t at, n = self.horizon.units
        cdef const UnitPeriod* limits
        cdef double past, root, total = 0, width = self.eta * self.fleet.power_scale
        for at in range(t * n, (t + 1) * n):
            limits = self.horizon.unit_periods + at
            self.algebra.in_reserve[at] = gives_reserve(limits)
            if not gives_reserve(limits):
                continue
            total += limits.ceiling - power[at]
            if t == 0 or limits.rise == INFINITY:
                continue
            past = power[at - n] + limits.rise - limits.ceiling
            if self.smoothing == ONE_ARCH:
                root = (self.low[at - n] + self.high[at - n]) / 2 + limits.rise < limits.ceiling
                total += root * past
                self.algebra.in_next[at - n], self.reach_bend[at - n] = -root, 0
            else:
                root = sqrt(past * past + width * width)
                total += (past - root + width) / 2
                self.algebra.in_next[at - n] = (past / root - 1) / 2
                self.reach_bend[at - n] = width * width / (2 * root * root * root)
        return total

    cdef void differentiate(
        self, const double* power, const double* prices, double* gradient, double* pull
    ) noexcept nogil:
        cdef Py_ssize_t t, at, n = self.horizon.units, count = self.horizon.count
        cdef double* diagonal = &self.algebra.diagonal[0]
        cdef double* in_balance = self.algebra.in_balance
        cdef const double* ramps = prices + 2 * count + 1
        cdef Curve curve
        cdef Site site
        for at in range(self.size):
            site, curve = self.site(at, power[at]), weighted_curve(self.pieces[at], self.goal)
            gradient[at], diagonal[at] = slope(&curve, &site), curvature(&curve, &site)
            pull[at] = ramps[at] - (ramps[at + n] if at + n < self.size else 0)
            if self.horizon.has_cap:
                curve = weighted_curve(self.pieces[at], self.capped)
                self.algebra.in_cap[at] = slope(&curve, &site)
                diagonal[at] += prices[2 * count] * curvature(&curve, &site)
        for t in range(count):
            fill(in_balance + t * n, n, 1)
            self.fleet.loss(power + t * n, in_balance + t * n)
            self.algebra.loss_prices[t] = prices[t]
            if self.horizon.has_reserve and t + 1 < count:
                add_multiple(diagonal + t * n, prices[count + t + 1], self.reach_bend + t * n, n)
        for at in range(self.size):
            in_balance[at] = -in_balance[at]
        self.algebra.add_pull(prices, 1, pull)

    cdef double cost_weight(self, const double* prices) noexcept nogil:
        return self.goal.cost + prices[2 * self.horizon.count] * self.capped.cost

    cdef inline bint weighs_emission(self) noexcept nogil:
        return self.goal.emission != 0 or self.capped.emission != 0

    cdef inline Site site(self, Py_ssize_t at, double p) noexcept nogil:
        return Site(p, self.height[at], self.rise[at], self.bend[at], self.growth[at])
