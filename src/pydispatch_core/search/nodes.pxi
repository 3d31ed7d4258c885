# Save the current node, and load one child of a saved node as the current one.
#
# A node's data are its counts, its prices, the active units' ranges, and any tangent of the loss model.

# In a fleet of n units, a split moves the prices by about 1/n of their scale.
cdef double CHILD_RADIUS = 4
cdef double WORK_OF_A_NODE = 16


@cython.final
cdef class NodeStore:
    cdef Fleet fleet
    cdef NodeRelaxation relaxation
    cdef CountRows counts
    cdef LagrangianDual dual
    cdef VariableFixing fixing
    cdef NodeQueue queue
    cdef double[::1] tangent

    def __init__(self, LagrangianDual dual, VariableFixing fixing, NodeQueue queue):
        self.dual, self.fixing, self.queue = dual, fixing, queue
        self.relaxation, self.counts, self.fleet = dual.relaxation, dual.relaxation.counts, dual.relaxation.fleet
        self.tangent = np.empty(self.fleet.size)

    cdef bint save(self, Branch branch, Py_ssize_t idle) noexcept nogil:
        """A new count will replace the one at `idle`. Returns whether there was memory for the node."""
        cdef Py_ssize_t active = self.relaxation.active(), rows = self.relaxation.row_count()
        cdef Py_ssize_t lanes = LANES * blocks_for(active)
        cdef Py_ssize_t counts = self.counts.number * sizeof(CountRow)
        cdef HourNode* node = self.queue.new_node(
            counts + (rows + (2 + self.fleet.has_matrix) * lanes) * sizeof(double)
        )
        if node == NULL:
            return False
        node.bound, node.level, node.branch = self.dual.bound, self.relaxation.level, branch
        node.counts, node.idle = self.counts.number, idle
        memcpy(node + 1, self.counts.listed, counts)
        memcpy(prices_of(node), &self.dual.prices[0], rows * sizeof(double))
        cdef double* ranges = prices_of(node) + rows
        self.relaxation.ranges.save(active, ranges)
        if self.fleet.has_matrix:
            memcpy(ranges + 2 * lanes, &self.relaxation.losses.tangent[0], active * sizeof(double))
        self.queue.push(node)
        return True

    cdef bint enter(self, const HourNode* node, bint upper) noexcept nogil:
        """Load the lower or the `upper` child. Returns False if some unit's range is empty in it."""
        cdef Py_ssize_t rows = self.relaxation.rows.count + node.counts
        cdef const double* ranges = prices_of(node) + rows
        self.fixing.return_to(node.level)
        self.relaxation.ranges.restore(0, self.relaxation.active(), ranges)
        memcpy(&self.dual.prices[0], prices_of(node), rows * sizeof(double))
        self.restore_counts(node, upper)
        self.dual.budget.spend(WORK_OF_A_NODE + self.relaxation.active() * (1 + self.counts.number) * 2 * WORK_OF_A_KEY)
        if not node.branch.counted and not self.bound_unit(&node.branch, upper):
            return False
        if self.fleet.has_matrix:
            self.restore_tangent(ranges + 2 * self.relaxation.ranges.width)
        self.dual.begin(min(CHILD_RADIUS / self.fleet.size, COLD_RADIUS), node.bound)
        return True

    cdef bint bound_unit(self, const Branch* branch, bint upper) noexcept nogil:
        if upper:
            return bound_below(self.relaxation, branch.position, branch.above)
        return bound_above(self.relaxation, branch.position, branch.below)

    cdef void restore_counts(self, const HourNode* node, bint upper) noexcept nogil:
        cdef Py_ssize_t k
        cdef CountRow count = node.branch.count
        cdef Py_ssize_t new = node.idle if node.branch.counted else -1
        if upper:
            count.floor = node.branch.above
        else:
            count.cap = node.branch.below
        self.counts.clear()
        for k in range(max(node.counts, new + 1)):
            self.counts.append(&count if k == new else <CountRow*> (node + 1) + k)
        if new >= 0:
            self.dual.prices[self.relaxation.rows.count + new] = 0

    cdef void restore_tangent(self, const double* saved) noexcept nogil:
        cdef Py_ssize_t unit
        for unit in range(self.fleet.size):
            self.tangent[unit] = clip(saved[unit], self.relaxation.span(unit).low, self.relaxation.span(unit).high)
        self.relaxation.losses.linearise(&self.tangent[0], copysign(1, self.dual.prices[BALANCE]))


cdef inline double* prices_of(const HourNode* node) noexcept nogil:
    return <double*> (<CountRow*> (node + 1) + node.counts)
