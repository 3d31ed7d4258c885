# Round the restricted master's solution to one dispatch, and score the units for branching.
#
# Each fractional unit takes the weighted mean of its columns' outputs, which keeps the linear rows. Its score is how
# far its true curves lie there from the convex combination, at the node's prices.

# In a score, a row whose price is zero still has this share of its price scale.
cdef double LEAST_PRICE = 1e-4
# A score is at least this share of the error in the objective, even if the ε-constraint's term cancels that error.
cdef double LEAST_SCORE = 0.1


# Where to branch, and how much of the node's gap that unit explains.
cdef struct BranchCandidate:
    Py_ssize_t position  # −1 where no unit has a score
    double at, score
    double low, high  # the outermost outputs of the unit's combination; both are `at` where no count can help


@cython.final
cdef class Rounding:
    cdef NodeRelaxation relaxation
    cdef LagrangianDual dual
    cdef ConvexCombination combination
    cdef double[::1] error_shares
    cdef const double* prices

    # The result: outputs of the first `active` positions, and estimates of the totals.
    cdef double[::1] outputs
    cdef Py_ssize_t active
    cdef Contribution estimate  # `net` is the surplus over the demand
    cdef BranchCandidate split
    cdef double tangent_score

    def __init__(self, LagrangianDual dual):
        self.dual, self.combination, self.relaxation = dual, dual.combination, dual.relaxation
        self.prices = &dual.prices[0]
        self.outputs, self.error_shares = np.empty((2, self.relaxation.fleet.size))

    cdef void round(self) noexcept nogil:
        cdef Py_ssize_t k = 0
        self.active, self.estimate = self.combination.active, self.combination.totals
        self.split, self.tangent_score = BranchCandidate(-1, 0, 0, 0, 0), 0
        memcpy(&self.outputs[0], &self.dual.master.outputs[0], self.active * sizeof(double))
        while k < self.combination.count:
            k = self.settle(k)
        if self.relaxation.fleet.has_matrix:
            self.score_tangent()

    cdef Py_ssize_t settle(self, Py_ssize_t k) noexcept nogil:
        """Round the unit whose fractions start at the k-th, and keep the best score. Returns where they end."""
        cdef const FractionalColumn* fractions = self.combination.fractions
        cdef Py_ssize_t position = fractions[k].position
        cdef Contribution key = self.contribution_of(position, fractions[k].key), mixed = key
        cdef double low = key.p, high = key.p
        while k < self.combination.count and fractions[k].position == position:
            mixed = total(
                mixed, scaled(difference(self.contribution_of(position, fractions[k].other), key), fractions[k].share)
            )
            low, high = min(low, fractions[k].other.p), max(high, fractions[k].other.p)
            k += 1
        mixed.p = clip(mixed.p, low, high)
        cdef Contribution actual = self.contribution(position, mixed.p)
        cdef double score = self.score(difference(actual, mixed))
        self.outputs[position] = actual.p
        self.estimate = total(self.estimate, difference(actual, key))
        if low < high <= nextafter(low, INFINITY):
            # Where two fuels meet, both are minimisers, but no output has their combination's capped total.
            score = max(
                score, self.relaxation.price_scale(EPSILON_ROW, self.prices) * fabs(actual.capped - mixed.capped)
            )
            if score > self.split.score:
                self.split = BranchCandidate(position, low, score, low, low)
        elif score > self.split.score and low < mixed.p < high:
            self.split = BranchCandidate(position, mixed.p, score, low, high)
        return k

    cdef double score(self, Contribution change) noexcept nogil:
        """The score of a unit whose true contribution differs from its combination's by `change`."""
        if change.p != 0:  # in a prohibited zone
            return fabs(change.p) * self.relaxation.price_scale(BALANCE, self.prices)
        cdef double score = max(fabs(self.reduced_cost(change)), LEAST_SCORE * fabs(change.objective))
        if self.prices[EPSILON_ROW] == 0 or self.prices[BALANCE] == 0:
            score += LEAST_PRICE * self.relaxation.price_scale(EPSILON_ROW, self.prices) * fabs(change.capped)
            score += LEAST_PRICE * self.relaxation.price_scale(BALANCE, self.prices) * fabs(change.net)
        return score

    cdef inline double reduced_cost(self, Contribution change) noexcept nogil:
        return change.objective - self.prices[BALANCE] * change.net + self.prices[EPSILON_ROW] * change.capped

    cdef inline Contribution contribution(self, Py_ssize_t position, double p) noexcept nogil:
        """The true contribution at `p`, or at the nearest allowed output."""
        return self.contribution_of(position, self.dual.pool.point_at(position, p))

    cdef inline Contribution contribution_of(self, Py_ssize_t position, CurvePoint point) noexcept nogil:
        return Contribution(
            point.p, point.objective, self.relaxation.net(self.relaxation.unit(position), point.p), point.capped
        )

    cdef void score_tangent(self) noexcept nogil:
        """Score the loss model's error. With a loss matrix no unit is fixed, so positions are units."""
        cdef Py_ssize_t unit
        cdef double error = self.relaxation.losses.error(&self.outputs[0], &self.error_shares[0]), score, at
        cdef double least_price = LEAST_PRICE * self.relaxation.price_scale(BALANCE, self.prices)
        cdef double price = max(fabs(self.prices[BALANCE]), least_price)
        self.estimate.net -= error
        self.tangent_score = price * fabs(error)
        self.dual.budget.spend(self.active * self.active / 8.0)
        for unit in range(self.active):
            score = min(price * self.error_shares[unit], self.tangent_score)
            at = (self.outputs[unit] + self.relaxation.losses.tangent[unit]) / 2
            if score > self.split.score and self.relaxation.span(unit).low < at < self.relaxation.span(unit).high:
                self.split = BranchCandidate(unit, at, score, at, at)

    cdef double promise(self) noexcept nogil:
        """About what the objective will be once the dispatch is made feasible."""
        cdef double missed = self.relaxation.rows.excess(EPSILON_ROW, self.estimate.capped)
        return (
            self.estimate.objective - self.prices[BALANCE] * self.estimate.net + fabs(self.prices[EPSILON_ROW] * missed)
        )

    cdef void write(self, double* power) noexcept nogil:
        """The whole dispatch, by unit."""
        cdef Py_ssize_t position
        for position in range(self.relaxation.fleet.size):
            power[self.relaxation.unit(position)] = (
                self.outputs[position] if position < self.active else self.relaxation.fixed_outputs[position]
            )
