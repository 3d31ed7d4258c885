# Spatial branch and bound on the true cost, best bound first.

# Half the sides of the root's first box of prices, as a share of their scale.
cdef double COLD_RADIUS = 0.25
cdef double WARM_RADIUS = 0.02
# Past its limits, the search still spends this many nodes, or its grace period, on finding any dispatch at all.
cdef Py_ssize_t NODES_FOR_ANY_DISPATCH = 64
# Counts make each node slower, and help only near the root. So a search restarts with them after this many nodes.
cdef Py_ssize_t NODES_WITHOUT_COUNTS = 256
# Branching has stalled if it closes less than this share of its node's gap.
cdef double LEAST_GAIN = 1e-5
# A rounding margin above this share of the gap is worth shrinking.
cdef double HARMLESS_MARGIN = 0.01
# For each unit, the work of setting up the root, which cannot be interrupted.
cdef double WORK_OF_A_START = 32


@cython.final
cdef class SearchTree:
    cdef Fleet fleet
    cdef CouplingRows rows
    cdef NodeRelaxation relaxation
    cdef LagrangianDual dual
    cdef Bounding bounding
    cdef VariableFixing fixing
    cdef NodeQueue queue
    cdef NodeStore store
    cdef HourIncumbent incumbent
    cdef Budget budget

    cdef double closed_bound  # the least bound of all that has been pruned
    cdef double work_limit
    cdef Py_ssize_t nodes_without_dispatch  # after which to give up

    cdef bint may_count
    cdef Py_ssize_t nodes
    cdef bint cut_short  # by a limit or by the goal
    cdef double lower_bound
    cdef double[::1] root_prices

    def __init__(self, HourIncumbent incumbent, Budget budget):
        self.fleet, self.rows, self.incumbent, self.budget = incumbent.fleet, incumbent.rows, incumbent, budget
        self.relaxation = NodeRelaxation(self.rows)
        self.dual = LagrangianDual(self.relaxation, budget)
        self.bounding = Bounding(self.dual, incumbent)
        self.fixing = VariableFixing(self.dual.pricing)
        self.queue = NodeQueue()
        self.store = NodeStore(self.dual, self.fixing, self.queue)
        self.root_prices = np.zeros(self.rows.count)

    cdef void search(self, bint warm, Goal goal) noexcept nogil:
        """Improve the incumbent of the problem, and set `lower_bound`: infinite if no dispatch exists.

        A `warm` search starts from the prices and the points of the last one.
        """
        self.bounding.goal, self.may_count, self.lower_bound = goal, False, -INFINITY
        self.explore_root(warm)
        self.work_limit = self.budget.work + self.incumbent.settings.work_limit
        self.explore(NODES_WITHOUT_COUNTS)
        if self.goes_on():
            self.restart_with_counts()
        self.cut_short = self.queue.least_bound() < self.incumbent.cutoff
        self.discard_tree()

    cdef void restart_with_counts(self) noexcept nogil:
        cdef Py_ssize_t earlier = self.nodes
        self.discard_tree()
        self.may_count = True
        self.explore_root(True)
        self.explore(PY_SSIZE_T_MAX)
        self.nodes += earlier

    cdef void discard_tree(self) noexcept nogil:
        """Keep what the tree has proved, and drop its nodes."""
        self.lower_bound = max(self.lower_bound, min(self.closed_bound, self.queue.least_bound()))
        if self.lower_bound >= self.incumbent.ceiling:
            self.lower_bound = INFINITY
        self.queue.clear()

    cdef void explore(self, Py_ssize_t most_nodes) noexcept nogil:
        cdef HourNode* node
        cdef int upper
        cdef bint closed
        while self.nodes < most_nodes and self.goes_on():
            node = self.queue.pop()
            for upper in range(2):
                if self.store.enter(node, upper):
                    self.nodes += 1
                    closed = self.bounding.close(self.nodes)
                    self.close_or_queue(closed, self.may_count and not self.has_stalled(node))
            self.queue.discard(node)

    cdef inline bint has_stalled(self, const HourNode* parent) noexcept nogil:
        """After a count that gained nothing, the next would have nearly the same thresholds."""
        cdef double gain = self.dual.bound - parent.bound
        return parent.branch.counted and gain <= LEAST_GAIN * (self.incumbent.cutoff - parent.bound)

    cdef inline bint goes_on(self) noexcept nogil:
        return self.queue.least_bound() < self.incumbent.cutoff and not self.must_stop()

    cdef void explore_root(self, bint warm) noexcept nogil:
        cdef const Problem* problem = &self.rows.problem
        cdef bint anew = not (
            warm and same(self.relaxation.ranges.objective, problem.objective)
            and same(self.relaxation.ranges.capped, problem.capped)
        )
        self.relaxation.open(self.incumbent.settings.gap, anew)
        self.dual.master.reset_perturbation()
        self.closed_bound, self.nodes = INFINITY, 1
        if not warm:
            fill(&self.root_prices[0], self.rows.count, 0)
            self.root_prices[BALANCE] = self.fleet.slope_scale(self.rows.problem.objective)
        self.rows.copy_prices(&self.root_prices[0], &self.dual.prices[0])
        self.dual.begin(WARM_RADIUS if warm else COLD_RADIUS, -INFINITY)
        if anew:
            self.dual.pool.seed(self.dual.unit_prices, &self.dual.prices[0])
        self.budget.poll(WORK_OF_A_START * self.fleet.size)
        if self.budget.halted():
            self.closed_bound = -INFINITY
            return
        cdef bint closed = self.bounding.close(1)
        while self.shrink_margin():
            closed = self.bounding.close(1)
        self.rows.copy_prices(&self.dual.prices[0], &self.root_prices[0])
        self.close_or_queue(closed, self.may_count)

    cdef bint shrink_margin(self) noexcept nogil:
        """Drop outputs that no good dispatch has, since they swell the rounding margin. Returns whether that helps."""
        cdef double before = self.dual.margin, cutoff = self.incumbent.cutoff
        if self.dual.bound >= cutoff or self.budget.halted() or not self.incumbent.found:
            return False
        if before <= HARMLESS_MARGIN * (self.incumbent.value - cutoff) or self.dual.value == -INFINITY:
            return False
        tighten(self.dual, cutoff, True)
        fit_to_demand(self.relaxation, &self.dual.outputs[0])
        self.closed_bound = min(self.closed_bound, cutoff)
        self.relaxation.measure_sizes()
        if not self.relaxation.margin(&self.dual.prices[0]) < before / 4:
            return False
        self.dual.begin(WARM_RADIUS, self.dual.bound)
        return True

    cdef bint must_stop(self) noexcept nogil:
        if self.budget.halted() or (self.bounding.goal != PROOF and self.incumbent.found):
            return True
        if not self.incumbent.found and self.nodes < NODES_FOR_ANY_DISPATCH:
            return False
        if not self.incumbent.found and self.nodes >= self.nodes_without_dispatch:
            return True
        return (
            self.budget.late or self.budget.work >= self.work_limit
            or self.queue.bytes >= self.incumbent.settings.memory_limit
        )

    cdef void close_or_queue(self, bint closed, bint may_count) noexcept nogil:
        cdef Branch branch = no_branch()
        if not (closed or self.budget.halted() or (self.budget.hurried and self.incumbent.found)):
            branch = choose_branch(self.bounding.rounding, may_count)
        if branch.position < 0 or not self.store.save(self.narrow(branch), idle_count(self.dual)):
            self.closed_bound = min(self.closed_bound, self.dual.bound)

    cdef Branch narrow(self, Branch branch) noexcept nogil:
        """Drop the outputs that the cutoff rules out, and at the root fix the units that nearby prices cannot move."""
        cdef Interval span = self.relaxation.span(branch.position)
        cdef double cutoff = self.incumbent.cutoff
        self.fixing.release(self.relaxation.level_for(&self.dual.prices[0]))
        if self.dual.value > -INFINITY:
            if branch.position < self.relaxation.active() and not branch.counted:
                branch.below = first_below_cutoff(self.dual, branch.position, branch.below, span.low, cutoff)
                branch.above = first_below_cutoff(self.dual, branch.position, branch.above, span.high, cutoff)
            tighten(self.dual, cutoff, False)
            self.closed_bound = min(self.closed_bound, cutoff)
            if self.nodes == 1:
                branch = self.fixing.arrange(&self.dual.prices[0], &self.dual.outputs[0], branch)
        while (branch.count.members if branch.counted else branch.position + 1) > self.relaxation.active():
            self.fixing.release(self.relaxation.level + 1)
        return branch
