# Solve one problem: when branch and bound and the interior-point method run, and what status the result has.

# A constraint that cannot be met or proved exactly is relaxed by this share, inside the 1e-9 that results promise.
cdef double RELAXED_SHARE = 5e-10
cdef double LOOSER_LINES = 50  # times a line's allowance
# A cap is also relaxed once this many nodes have found no dispatch under it.
cdef Py_ssize_t NODES_BEFORE_RELAXING = 256
cdef Py_ssize_t MANY_ROWS = 64


cdef enum HourStatus:
    OPTIMAL
    LOCAL
    FEASIBLE
    INFEASIBLE
    FAILED


@cython.final
cdef class Driver:
    cdef Fleet fleet
    cdef CouplingRows rows
    cdef Budget budget
    cdef HourSubproblem hour
    cdef InteriorPoint method
    cdef HourIncumbent incumbent
    cdef SearchTree tree
    cdef ArtificialBounds bounds
    cdef Settings settings
    cdef double[::1] no_prices, smoothed_prices
    cdef double[::1] earlier  # the dispatch found before the artificial bounds were widened
    cdef const double* neighbour  # the last problem's dispatch, for a warm start; or NULL

    cdef Problem problem
    cdef double lower_bound
    cdef Py_ssize_t nodes
    cdef bint exhausted  # the last smoothed run ended at max_iterations

    def __init__(self, Fleet fleet, BorderedSystem system):
        self.rows = CouplingRows(fleet.copy())
        self.fleet, self.budget, self.earlier = self.rows.fleet, self.rows.budget, np.empty(fleet.size)
        self.hour = HourSubproblem(self.rows, system)
        self.method = InteriorPoint(self.hour, self.budget)
        self.incumbent = HourIncumbent(Polisher(self.method, Restoration(self.rows)))
        self.no_prices, self.smoothed_prices = np.zeros((2, fleet.rows))
        self.tree = SearchTree(self.incumbent, self.budget)
        self.bounds = ArtificialBounds(fleet, self.tree.relaxation)

    cdef HourStatus solve(self, const Problem* problem, const double* start) noexcept nogil:
        """Leave the best dispatch in the incumbent, and say what is known of it."""
        self.method.iterations = self.nodes = 0
        if is_far_out_of_reach(problem, self.bounds.whole.magnitude):
            return INFEASIBLE
        self.rows.pose(problem, 0)
        self.bounds.open(problem)
        cdef HourStatus status = self.solve_within_bounds(problem, start)
        while self.bounds.active and not self.close_tails():
            if self.budget.halted() or (self.budget.late and self.incumbent.found):
                self.lower_bound = min(self.lower_bound, self.bounds.bound)
                return FEASIBLE if self.incumbent.found else FAILED
            self.neighbour = NULL
            if self.incumbent.found:
                memcpy(&self.earlier[0], &self.incumbent.power[0], self.fleet.size * sizeof(double))
                self.neighbour = &self.earlier[0]
            self.bounds.widen()
            status = self.solve_within_bounds(problem, start)
        return status

    cdef bint close_tails(self) noexcept nogil:
        """Returns whether what was found within the artificial bounds holds without them."""
        if self.incumbent.found:
            return self.bounds.close_tails(&self.incumbent.prices[0], &self.incumbent.power[0], self.incumbent.value)
        fill(&self.earlier[0], self.fleet.size, 0)
        return self.bounds.close_tails(
            &self.tree.root_prices[0] if self.nodes > 0 else &self.no_prices[0], &self.earlier[0], INFINITY
        )

    cdef HourStatus solve_within_bounds(self, const Problem* problem, const double* start) noexcept nogil:
        self.problem = problem[0]
        self.drop_idle_bounds()
        self.rows.pose(&self.problem, 0)
        self.incumbent.clear(&self.settings)
        if is_far_out_of_reach(problem, self.fleet.magnitude):
            return INFEASIBLE
        self.tree.nodes_without_dispatch = NODES_BEFORE_RELAXING if self.problem.cap < INFINITY else PY_SSIZE_T_MAX
        cdef HourStatus status = self.attempt(start)
        self.tree.nodes_without_dispatch = PY_SSIZE_T_MAX
        if self.may_be_on_the_boundary(status):
            self.problem.cap += RELAXED_SHARE * fabs(self.problem.cap)
            self.problem.floor -= RELAXED_SHARE * fabs(self.problem.floor)
            self.problem.demand = self.nearest_reachable(self.problem.demand)
            self.rows.pose(&self.problem, LOOSER_LINES)
            if status == FAILED and not self.incumbent.found and self.problem.cap < INFINITY:
                self.offer_least_capped()
            status = self.attempt(start)
        return status

    cdef void offer_least_capped(self) noexcept nogil:
        """Under a cap that leaves almost no room, minimise the capped total, and offer that dispatch."""
        cdef Problem least = Problem(self.problem.demand, self.problem.capped, Weights(0, 0), -INFINITY, INFINITY)
        self.rows.pose(&least, LOOSER_LINES)
        self.incumbent.clear(&self.settings)
        self.neighbour = NULL
        self.branch_and_bound(PROOF)
        self.incumbent.polish()
        cdef bint found = self.incumbent.found
        self.rows.pose(&self.problem, LOOSER_LINES)
        self.incumbent.clear(&self.settings)
        if found:
            self.offer(&self.incumbent.power[0], &self.no_prices[0])

    cdef void drop_idle_bounds(self) noexcept nogil:
        cdef double most = 2 * weigh_sizes(self.problem.capped, self.fleet.magnitude)
        self.problem.floor = -INFINITY if self.problem.floor < -most else self.problem.floor
        self.problem.cap = INFINITY if self.problem.cap > most else self.problem.cap
        if not has_epsilon_row(&self.problem):
            self.problem.capped = Weights(0, 0)

    cdef bint may_be_on_the_boundary(self, HourStatus status) noexcept nogil:
        """On the boundary of the feasible set the multipliers are unbounded, and so is the rounding margin."""
        if status == OPTIMAL or status == LOCAL or self.budget.stopped():
            return False
        if status == INFEASIBLE:
            return self.nodes == 1 or has_epsilon_row(&self.problem)
        return has_epsilon_row(&self.problem) and (status == FAILED or not self.tree.cut_short)

    cdef double nearest_reachable(self, double demand) noexcept nogil:
        """The demand; or the net output with all units at one limit, if the two are within the relaxation."""
        cdef Py_ssize_t unit
        cdef int top
        cdef double net
        for top in range(2):
            for unit in range(self.fleet.size):
                self.incumbent.candidate[unit] = self.fleet.highest(unit).high if top else self.fleet.lowest(unit).low
            net = self.fleet.totals(&self.incumbent.candidate[0]).net
            if fabs(net - demand) <= RELAXED_SHARE * fabs(demand):
                return net
        return demand

    cdef HourStatus attempt(self, const double* start) noexcept nogil:
        self.lower_bound = -INFINITY
        return self.search_locally(start) if self.settings.local else self.search_globally(start)

    cdef HourStatus search_globally(self, const double* start) noexcept nogil:
        if start != NULL:
            self.offer(start, &self.no_prices[0])
        elif self.neighbour != NULL:
            self.offer(self.neighbour, &self.tree.root_prices[0])
            self.incumbent.inherited = self.incumbent.found
        self.branch_and_bound(PROOF)
        if not self.incumbent.found:
            return INFEASIBLE if self.lower_bound == INFINITY else FAILED
        if not self.simplex_suffices():
            self.incumbent.polish()
        if not self.incumbent.stationary:
            self.rows.copy_prices(&self.tree.root_prices[0], &self.incumbent.prices[0])
        return OPTIMAL if self.gap() <= self.settings.gap else FEASIBLE

    cdef bint simplex_suffices(self) noexcept nogil:
        """An LP's prices are exact at the root. With many rows, the interior-point method would take far longer."""
        return (
            self.rows.count > MANY_ROWS and self.fleet.is_linear and self.nodes == 1
            and self.gap() <= self.tree.relaxation.precision
        )

    cdef HourStatus search_locally(self, const double* start) noexcept nogil:
        """The interior-point method from `start`; without one, or if that fails, from the rounded relaxation."""
        if start != NULL and self.smooth_and_polish(start, NULL) and self.incumbent.stationary:
            return LOCAL
        if self.neighbour != NULL:
            self.offer(self.neighbour, &self.tree.root_prices[0])
        self.branch_and_bound(ANY_DISPATCH)
        if not self.incumbent.found:
            return INFEASIBLE if self.lower_bound == INFINITY else FAILED
        if self.descend_from_incumbent():
            return LOCAL
        if self.budget.late:
            return FEASIBLE
        if self.exhausted:
            return FAILED
        # The interior-point method breaks down where a cap leaves so little room that no multipliers exist.
        # Only branch and bound can show that a point is a minimum there.
        self.branch_and_bound(PROOF)
        self.incumbent.polish()
        return LOCAL if self.incumbent.stationary or self.gap() <= self.settings.gap else FEASIBLE

    cdef bint descend_from_incumbent(self) noexcept nogil:
        """Run the interior-point method warm, and if need be cold. Returns whether it reached a minimum."""
        self.smooth_and_polish(&self.incumbent.power[0], &self.incumbent.prices[0])
        self.incumbent.polish()
        if not self.incumbent.stationary:
            self.smooth_and_polish(&self.incumbent.power[0], NULL)
        return self.incumbent.stationary

    cdef bint smooth_and_polish(self, const double* start, const double* prices) noexcept nogil:
        """Solve the smoothed problem, and offer the nearby minimum of the true one. Returns whether both converged."""
        cdef Py_ssize_t before = self.method.iterations
        self.exhausted = False
        self.hour.pose(self.settings.smoothing)
        self.hour.open_all(start)
        if prices == NULL:
            self.method.start_cold(&self.settings, start)
        else:
            self.method.start_warm(&self.settings, start, prices)
        if not self.method.run():
            self.exhausted = self.method.iterations - before == self.settings.max_iterations
            return False
        cdef double* power = &self.method.variables.power[0]
        cdef double* unit_prices = &self.incumbent.polisher.unit_prices[0]
        self.method.write_prices(&self.smoothed_prices[0])
        self.rows.write_unit_prices(&self.smoothed_prices[0], power, unit_prices)
        self.hour.snap(power, &self.smoothed_prices[0], unit_prices)
        return self.incumbent.offer_polished(power, &self.smoothed_prices[0])

    cdef void offer(self, const double* power, const double* prices) noexcept nogil:
        memcpy(&self.incumbent.candidate[0], power, self.fleet.size * sizeof(double))
        self.incumbent.offer(prices)

    cdef void branch_and_bound(self, Goal goal) noexcept nogil:
        self.tree.search(self.neighbour != NULL, goal)
        self.lower_bound = self.tree.lower_bound
        self.nodes += self.tree.nodes

    cdef double gap(self) noexcept nogil:
        return max(self.incumbent.value - self.lower_bound, 0) / self.incumbent.gap_scale


cdef bint is_far_out_of_reach(const Problem* problem, Totals magnitude) noexcept nogil:
    """Settle demands and bounds beyond the size of all terms, infinite ones too, before they can overflow."""
    cdef double most = 2 * weigh_sizes(problem.capped, magnitude)
    if problem.floor > min(problem.cap, most) or problem.cap < -most:
        return True
    return fabs(problem.demand) > 2 * magnitude.net
