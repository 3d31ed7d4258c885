# The best feasible dispatch so far. Nothing replaces it unless it is feasible and better on the true model.

# A relative gap means nothing at an objective of zero, so it is never taken of less than this share
# of the size of the objective's terms at the dispatch.
cdef double LEAST_GAP_SCALE = 1e-6


@cython.final
cdef class HourIncumbent:
    cdef Fleet fleet
    cdef CouplingRows rows
    cdef Restoration restoration
    cdef Polisher polisher
    cdef const Settings* settings
    cdef double[::1] candidate  # callers write here before they offer

    cdef double ceiling  # no dispatch's objective reaches this
    cdef bint found
    cdef double[::1] power, prices
    cdef double value
    cdef double gap_scale  # what a gap is relative to
    cdef double cutoff  # a node whose bound reaches this is pruned
    cdef Totals totals
    cdef bint inherited  # the dispatch is the last problem's, restored
    cdef bint polished  # it has been polished
    cdef bint stationary  # and the polish converged, so `prices` are its multipliers

    def __init__(self, Polisher polisher):
        self.polisher, self.restoration, self.rows = polisher, polisher.restoration, polisher.rows
        self.fleet = polisher.fleet
        self.candidate, self.power = np.empty((2, self.fleet.size))
        self.prices = np.zeros(self.rows.count)

    cdef void clear(self, const Settings* settings) noexcept nogil:
        """Start afresh, for the problem that `rows` now holds."""
        cdef Weights objective = self.rows.problem.objective
        self.settings, self.value = settings, INFINITY
        self.found = self.inherited = self.polished = self.stationary = False
        self.ceiling = 2 * weigh_sizes(objective, self.fleet.magnitude)
        self.ceiling += self.fleet.slope_scale(objective) * self.fleet.power_scale
        self.cutoff = self.ceiling

    cdef bint offer(self, const double* prices) noexcept nogil:
        """Make the candidate feasible, and keep it if it is better."""
        self.polisher.method.budget.spend(3 * self.fleet.size)
        cdef double* power = &self.candidate[0]
        return self.restoration.restore(power) and self.keep_if_better(power, prices)

    cdef bint offer_polished(self, const double* start, const double* prices) noexcept nogil:
        """Polish `start`, and keep the result if it is better. Returns whether the polish converged."""
        if not self.polisher.run(self.settings, start, prices):
            return False
        if self.polisher.converged:
            prices = &self.polisher.prices[0]
        if self.keep_if_better(&self.polisher.power[0], prices):
            self.polished, self.stationary = True, self.polisher.converged
        return self.polisher.converged

    cdef void polish(self) noexcept nogil:
        """Polish the incumbent itself."""
        if self.polished or not self.found:
            return
        if self.offer_polished(&self.power[0], &self.prices[0]) and not self.polished:
            # No better, but if it is no worse beyond rounding, then it is the same minimum and has these prices.
            if weigh(self.rows.problem.objective, self.restoration.totals) - self.value <= 1e-9 * self.gap_scale:
                self.rows.copy_prices(&self.polisher.prices[0], &self.prices[0])
                self.stationary = True
        self.polished = True

    cdef bint keep_if_better(self, const double* power, const double* prices) noexcept nogil:
        """`power` must be the dispatch last restored."""
        cdef double value = weigh(self.rows.problem.objective, self.restoration.totals), gap = 0.99 * self.settings.gap
        if not value < self.value:
            return False
        memcpy(&self.power[0], power, self.fleet.size * sizeof(double))
        self.rows.copy_prices(prices, &self.prices[0])
        self.found, self.value, self.totals = True, value, self.restoration.totals
        self.inherited = self.polished = self.stationary = False
        self.gap_scale = self.scale_of_gap()
        # A little inside the gap. Dividing by 1 + gap keeps the proof when a later incumbent is nearer to zero.
        self.cutoff = value - gap / (1 + gap) * self.gap_scale
        return True

    cdef double scale_of_gap(self) noexcept nogil:
        cdef Weights objective = self.rows.problem.objective
        cdef double most = weigh_sizes(objective, self.fleet.magnitude)
        if fabs(self.value) >= LEAST_GAP_SCALE * most:
            return fabs(self.value) or 1
        cdef double least = LEAST_GAP_SCALE * self.size_of(objective)
        return max(fabs(self.value), min(least or 1, LEAST_GAP_SCALE * most))

    cdef double size_of(self, Weights weights) noexcept nogil:
        """The size of a weighted sum's terms at the dispatch, plus all the output at the least slope of any unit.

        The second part allows for rounding in the balance, where only units that cost nothing run.
        """
        cdef Py_ssize_t unit
        cdef const Piece* piece
        cdef double p, here, rise, size = 0, gentlest = INFINITY, output = 0
        for unit in range(self.fleet.size):
            output += fabs(self.power[unit])
        if output <= ROUNDING_OF_OUTPUTS * self.fleet.power_scale:  # nothing runs, as with no load
            output = 0
        for unit in range(self.fleet.size):
            p, piece = self.power[unit] if output else 0, self.fleet.piece_at(unit, self.power[unit])
            here = weigh_sizes(weights, term_sizes(piece, p, p))
            piece = self.fleet.highest(unit)
            rise = fabs(weights.cost) * (fabs(piece.cost_linear) + fabs(piece.cost_quadratic) * output)
            rise += fabs(weights.emission) * (fabs(piece.emission_linear) + fabs(piece.emission_quadratic) * output)
            size, gentlest = size + here, min(gentlest, rise or INFINITY)
        return size + (gentlest * output if gentlest < INFINITY else 0)
