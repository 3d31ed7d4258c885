# Bound one node: from below by Lagrangian relaxation, and from above by primal heuristics.

# The dual is solved until it can gain less than this share of the node's gap, and of the cost of one power_scale.
cdef double SETTLED_SHARE = 0.1
# The exchange heuristic runs again once the nodes so far, times the units, come to this.
cdef Py_ssize_t LONG_SEARCH = 2000
cdef Py_ssize_t VERY_LONG_SEARCH = 20_000
cdef int MOST_PASSES = 12
cdef int MOST_TANGENT_MOVES = 6
# From this many nodes on, the interior-point method also runs from the rounded dispatch.
cdef Py_ssize_t MANY_NODES = 64


cdef enum Goal:
    PROOF
    ANY_DISPATCH


@cython.final
cdef class Bounding:
    cdef NodeRelaxation relaxation
    cdef LagrangianDual dual
    cdef Rounding rounding
    cdef Exchange exchange
    cdef HourIncumbent incumbent
    cdef double[::1] tangent
    cdef Goal goal
    cdef bint was_convex  # the interior-point method's multipliers closed the last root

    # Of the current node.
    cdef Py_ssize_t number  # 1 for the root
    cdef bint may_run_interior_point
    cdef int tangent_moves
    cdef double tangent_share, tangent_score

    def __init__(self, LagrangianDual dual, HourIncumbent incumbent):
        self.dual, self.relaxation, self.incumbent = dual, dual.relaxation, incumbent
        self.rounding = Rounding(dual)
        self.exchange = Exchange(self.rounding)
        self.tangent = np.empty(self.relaxation.fleet.size)

    cdef bint close(self, Py_ssize_t number) noexcept nogil:
        """Bound the node until only branching can help. Returns whether it needs no branching."""
        cdef double unsettled, tolerance = self.begin(number)
        if number == 1 and self.try_last_dispatch():
            return True
        for _ in range(MOST_PASSES):
            self.dual.ascend(self.incumbent.cutoff, SETTLED_SHARE, tolerance)
            if self.is_closed():
                return True
            self.seek_dispatch()
            if self.needs_no_more() or self.dual.budget.halted() or (self.dual.budget.hurried and self.incumbent.found):
                break
            unsettled = self.dual.upper - self.dual.value
            if self.interior_point_may_help(unsettled):
                self.run_interior_point()
            elif self.tangent_dominates(unsettled):
                self.approach_tangent()
            elif self.rounding.split.score > unsettled:
                break
            else:
                tolerance = min(tolerance, unsettled) / 10
        return self.needs_no_more()

    cdef double begin(self, Py_ssize_t number) noexcept nogil:
        """Returns the first tolerance for the dual."""
        cdef Weights objective = self.relaxation.rows.problem.objective
        self.number = number
        self.may_run_interior_point = is_power_of_two(number) and (self.goal == PROOF or not self.incumbent.found)
        self.tangent_moves, self.tangent_share, self.tangent_score = 0, 1, INFINITY
        return SETTLED_SHARE * max(
            self.relaxation.fleet.slope_scale(objective) * self.relaxation.fleet.power_scale,
            self.incumbent.settings.gap * weigh_sizes(objective, self.relaxation.sizes),
        )

    cdef bint try_last_dispatch(self) noexcept nogil:
        """After a convex problem, polish its dispatch before solving any dual. Returns whether that closes the root."""
        cdef bint promising = self.was_convex and self.incumbent.inherited
        self.was_convex = False
        if promising:
            self.incumbent.polish()
            if self.incumbent.stationary:
                self.try_polished_prices()
        return self.was_convex

    cdef bint is_closed(self) noexcept nogil:
        """Whether the node's bound has reached the cutoff, or is as near as rounding lets it come."""
        return self.dual.bound >= self.incumbent.cutoff or (
            self.dual.bound + 2 * self.dual.margin >= self.incumbent.value
        )

    cdef bint needs_no_more(self) noexcept nogil:
        return self.is_closed() or (self.goal == ANY_DISPATCH and self.incumbent.found)

    cdef void seek_dispatch(self) noexcept nogil:
        self.rounding.round()
        self.offer_rounding()
        if self.is_closed() or self.rounding.split.position < 0:
            return
        if self.exchange_may_help():
            self.offer_exchange()
            if self.number > 1:
                self.incumbent.polish()

    cdef bint exchange_may_help(self) noexcept nogil:
        """The last problem's dispatch is usually the optimum already, if rounding has not beaten it."""
        cdef Py_ssize_t work = self.number * self.relaxation.fleet.size
        if self.relaxation.fleet.has_matrix or self.relaxation.lines > 0 or self.dual.budget.hurried:
            return False
        if self.incumbent.inherited:
            return is_power_of_two(self.number) and work >= VERY_LONG_SEARCH
        return self.number == 1 or (is_power_of_two(self.number) and work >= LONG_SEARCH)

    cdef void offer_exchange(self) noexcept nogil:
        """Allow more trials in a larger fleet, where more of them succeed and each node that they save costs more."""
        cdef double enough = -INFINITY, size = self.relaxation.fleet.size
        if self.incumbent.found:
            enough = self.dual.bound + (self.incumbent.value - self.incumbent.cutoff) / 2
        if self.exchange.improve(self.incumbent.value, enough, size * (min(size / 5, 50) + 4 * self.number)):
            self.rounding.write(&self.incumbent.candidate[0])
            self.incumbent.offer(&self.dual.prices[0])

    cdef void offer_rounding(self) noexcept nogil:
        """Restoring a dispatch visits every unit, so it must promise a gain that counts."""
        cdef double worth = self.incumbent.value
        if self.incumbent.found:
            worth -= 0.01 * (self.incumbent.value - self.incumbent.cutoff)
        if self.rounding.promise() < worth:
            self.rounding.write(&self.incumbent.candidate[0])
            self.incumbent.offer(&self.dual.prices[0])

    cdef bint interior_point_may_help(self, double unsettled) noexcept nogil:
        cdef bint convex = self.relaxation.fleet.has_matrix or self.rounding.split.score <= unsettled
        return self.may_run_interior_point and (
            self.number >= MANY_NODES or not self.incumbent.found or (self.number == 1 and convex)
        )

    cdef void run_interior_point(self) noexcept nogil:
        """Run the interior-point method from the rounded dispatch. On a convex root, its multipliers close the gap."""
        self.may_run_interior_point = False
        self.rounding.write(&self.incumbent.candidate[0])
        cdef bint converged = self.incumbent.offer_polished(&self.incumbent.candidate[0], &self.dual.prices[0])
        if converged and self.number == 1:
            self.try_polished_prices()

    cdef void try_polished_prices(self) noexcept nogil:
        cdef const double* prices = &self.incumbent.polisher.prices[0]
        if not self.relaxation.fleet.has_matrix:
            self.dual.price_at(prices)
        elif prices[BALANCE] * self.relaxation.losses.sign >= 0:
            self.dual.move_tangent(&self.incumbent.polisher.power[0], prices)
        self.was_convex = self.is_closed()

    cdef bint tangent_dominates(self, double unsettled) noexcept nogil:
        return self.tangent_moves < MOST_TANGENT_MOVES and (
            self.rounding.tangent_score > max(self.rounding.split.score / 2, unsettled)
        )

    cdef void approach_tangent(self) noexcept nogil:
        """Move the loss model's tangent towards the rounded dispatch, less far each time that fails."""
        cdef Py_ssize_t unit
        cdef double start
        if self.rounding.tangent_score > self.tangent_score / 2:
            self.tangent_share /= 2
        self.tangent_score = self.rounding.tangent_score
        self.tangent_moves += 1
        for unit in range(self.relaxation.fleet.size):
            start = self.relaxation.losses.tangent[unit]
            self.tangent[unit] = start + self.tangent_share * (self.rounding.outputs[unit] - start)
        self.dual.move_tangent(&self.tangent[0], &self.dual.prices[0])


cdef inline bint is_power_of_two(Py_ssize_t number) noexcept nogil:
    """Costly heuristics run when the node count doubles, so their share of the work keeps falling."""
    return number & (number - 1) == 0
