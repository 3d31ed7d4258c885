"""Branch and bound on the true cost, lowest bound first."""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, nextafter

from pydispatch_core.model.curves cimport Piece, clip
from pydispatch_core.model.problem cimport weigh_sizes
from pydispatch_core.search.relaxation cimport Span
from pydispatch_core.search.symmetry cimport hold_above, hold_below, middle_twin
from pydispatch_core.search.tightening cimport first_useful, tighten

import numpy as np
import os

# How far from their start the prices are first sought, as a share of their scale.
cdef double COLD_REACH = 0.25
cdef double WARM_REACH = float(os.environ.get("WARM", 0.02))
cdef double CHILD_REACH = float(os.environ.get("CHILD", 1))  # over the number of units
# A node is split once its bound can gain less than this share of what it lacks.
cdef double SETTLED_SHARE = float(os.environ.get("SHARE", 0.1))
cdef int MOST_PASSES = 12
cdef int MOST_TANGENT_MOVES = 6
cdef int ABS = int(os.environ.get("ABS", 1))
cdef int TIGHT = int(os.environ.get("TIGHT", 1))
cdef double FIRST = float(os.environ.get("FIRST", 0.1))
# Past its limits, the search still spends this many nodes on finding any dispatch at all.
cdef Py_ssize_t NODES_FOR_ANY_DISPATCH = 64


@cython.final
cdef class Tree:
    def __init__(self, Incumbent incumbent, Budget budget):
        self.fleet = incumbent.finish.fleet
        self.incumbent, self.budget = incumbent, budget
        self.relaxation = Relaxation(self.fleet)
        self.dual = Dual(self.relaxation, budget)
        self.rounding = Rounding(self.dual)
        self.sleep = Sleep(self.relaxation)
        self.queue = Queue()
        self.tangent = np.empty(self.fleet.size)

    cdef void search(self, const Prices* guess, Goal goal) noexcept nogil:
        """Improve the incumbent of its problem, and set `lower_bound`: infinite if no dispatch exists."""
        cdef Node* node
        cdef int upper
        self.goal = goal
        self.open_root(guess)
        self.explore()
        self.work_limit = self.budget.work + self.incumbent.settings.work_limit
        while self.queue.least_bound() < self.cutoff() and not self.must_stop():
            node = self.queue.pop()
            for upper in range(2):
                if self.enter(node, upper):
                    self.explore()
            self.queue.discard(node)
        self.lower_bound = min(self.closed_bound, self.queue.least_bound())
        if self.lower_bound >= self.ceiling:
            self.lower_bound = INFINITY
        self.queue.clear()

    cdef void open_root(self, const Prices* guess) noexcept nogil:
        cdef double slope = self.fleet.slope_scale(self.incumbent.problem.objective)
        self.relaxation.open(self.incumbent.problem)
        self.ceiling = 2 * weigh_sizes(self.incumbent.problem.objective, self.fleet.magnitude) + slope * self.fleet.power_scale
        self.closed_bound, self.nodes = INFINITY, 0
        if guess == NULL:
            self.dual.begin(Prices(slope, 0), COLD_REACH, -INFINITY)
        else:
            self.dual.begin(guess[0], WARM_REACH, -INFINITY)

    cdef bint must_stop(self) noexcept nogil:
        if self.budget.cancelled or (self.goal != PROOF and self.incumbent.found):
            return True
        if not self.incumbent.found and self.nodes < NODES_FOR_ANY_DISPATCH:
            return False
        return self.budget.late or self.budget.work >= self.work_limit or self.queue.bytes >= self.incumbent.settings.memory_limit

    cdef double cutoff(self) noexcept nogil:
        """A node whose bound reaches this needs no more search. It is a little inside the gap, for rounding."""
        if not self.incumbent.found:
            return self.ceiling
        cdef double gap = 0.99 * self.incumbent.settings.gap
        # Dividing by 1 + gap keeps the proof when a later incumbent is nearer to zero.
        return self.incumbent.value - gap / (1 + gap) * self.incumbent.gap_scale(self.incumbent.value)

    cdef bint is_closed(self) noexcept nogil:
        """Whether the node's bound has reached the cutoff, or is as near as rounding lets it come."""
        return self.dual.bound >= self.cutoff() or (
            self.incumbent.found and self.dual.bound + 2 * self.relaxation.margin(self.dual.prices) >= self.incumbent.value
        )

    cdef void explore(self) noexcept nogil:
        """Bound the current node; then close it, or tighten it and queue it."""
        cdef Split split = Split(-1, 0, 0)
        self.nodes += 1
        if not self.bound_node() and not (self.goal == ANY_DISPATCH and self.incumbent.found):
            split = self.choose_split()
        if self.nodes == 1:
            self.root_prices = self.dual.prices
        if split.position < 0:
            self.closed_bound = min(self.closed_bound, self.dual.bound)
        else:
            self.enqueue(split)

    cdef bint bound_node(self) noexcept nogil:
        """Sharpen the prices until the node closes, or until only a split can help. Returns whether it closed."""
        cdef double share = SETTLED_SHARE, unsettled, tangent_share = 1, tangent_blame = INFINITY
        cdef double most = max(
            FIRST * self.fleet.slope_scale(self.incumbent.problem.objective) * self.fleet.power_scale,
            0.1 * self.incumbent.settings.gap * weigh_sizes(self.incumbent.problem.objective, self.fleet.magnitude),
        )
        cdef bint may_consult = self.nodes & (self.nodes - 1) == 0 and (self.goal == PROOF or not self.incumbent.found)
        cdef int tangent_moves = 0
        for _ in range(MOST_PASSES):
            self.dual.ascend(self.cutoff(), share, most)
            if self.is_closed():
                return True
            self.rounding.round()
            self.offer_rounding()
            if ABS and self.nodes & (self.nodes - 1) == 0 and (ABS == 2 or self.nodes == 1) and self.rounding.split.position >= 0 and not self.fleet.has_matrix and not self.is_closed():
                self.rounding.absorb()
                self.offer_rounding()
            if self.is_closed():
                return True
            if self.budget.cancelled or (self.goal == ANY_DISPATCH and self.incumbent.found):
                break
            unsettled = self.dual.planes.upper - self.dual.value
            if may_consult and (self.nodes >= 64 or not self.incumbent.found or (
                self.nodes == 1 and (self.fleet.has_matrix or self.rounding.split.blame <= unsettled)
            )):
                self.consult_method()
                may_consult = False
            elif self.rounding.tangent_blame > max(self.rounding.split.blame / 2, unsettled) and tangent_moves < MOST_TANGENT_MOVES:
                tangent_share *= 0.5 if self.rounding.tangent_blame > 0.5 * tangent_blame else 1
                tangent_blame = self.rounding.tangent_blame
                tangent_moves += 1
                self.approach_tangent(tangent_share)
            elif self.rounding.split.blame > unsettled:
                break
            else:
                most = min(most, unsettled) / 10
        return self.is_closed()

    cdef void offer_rounding(self) noexcept nogil:
        cdef double worth = self.incumbent.value
        if self.incumbent.found:
            worth -= 0.01 * (self.incumbent.value - self.cutoff())
        if self.rounding.promise() < worth:
            self.rounding.write(&self.incumbent.candidate[0])
            self.incumbent.offer(self.dual.prices)

    cdef void consult_method(self) noexcept nogil:
        """Run the method from the rounded dispatch. Where the node is convex, its prices close it at once."""
        cdef Prices prices
        self.rounding.write(&self.incumbent.candidate[0])
        if not self.incumbent.offer_finished(&self.incumbent.candidate[0], self.dual.prices) or self.nodes > 1:
            return
        prices = self.incumbent.finish.prices
        if prices.side * self.dual.side_sign < 0:
            return
        if not self.fleet.has_matrix:
            self.dual.probe(prices)
        elif prices.balance * self.relaxation.losses.sign >= 0:
            self.dual.move_tangent(&self.incumbent.finish.power[0], prices)

    cdef void approach_tangent(self, double share) noexcept nogil:
        """Move the loss model's tangent a share of the way to the rounded dispatch."""
        cdef Py_ssize_t unit
        cdef double start
        for unit in range(self.fleet.size):
            start = self.relaxation.losses.tangent[unit]
            self.tangent[unit] = start + share * (self.rounding.outputs[unit] - start)
        self.dual.move_tangent(&self.tangent[0], self.dual.prices)

    cdef Split choose_split(self) noexcept nogil:
        """The unit most to blame; failing that, the middle of the widest range; failing that, none."""
        cdef Split split = self.rounding.split
        cdef Py_ssize_t position
        cdef const Span* span
        cdef double widest = 1e-9 * self.fleet.power_scale, middle
        if split.position >= 0 and split.blame > self.relaxation.margin(self.dual.prices):
            split.position = middle_twin(self.relaxation, split.position, &self.rounding.outputs[0], self.rounding.awake)
            return split
        split.position = -1
        for position in range(self.fleet.size):
            span = self.relaxation.span(position)
            middle = (span.low.p + span.high.p) / 2
            if span.high.p - span.low.p > widest and span.low.p < middle < span.high.p:
                widest, split = span.high.p - span.low.p, Split(position, middle, 0)
        return split

    cdef void enqueue(self, Split split) noexcept nogil:
        cdef Py_ssize_t position, awake
        cdef const Span* span = self.relaxation.span(split.position)
        cdef const Piece* piece = self.fleet.piece_at(self.relaxation.unit[split.position], split.at)
        cdef const Piece* lowest = self.fleet.lowest(self.relaxation.unit[split.position])
        cdef double below = split.at, above = split.at, cutoff = self.cutoff()
        # A range of several pieces is split between pieces, at the end nearest to the blamed output.
        if span.high.p > piece.high and (span.low.p >= piece.low or piece.high - split.at < split.at - piece.low):
            below, above = piece.high, piece[1].low
        elif span.low.p < piece.low:
            below, above = (piece - 1).high, piece.low
        self.sleep.wake(self.relaxation.level_for(self.dual.prices))
        if split.position < self.relaxation.awake():
            below = first_useful(self.dual, split.position, below, span.low.p, cutoff)
            above = first_useful(self.dual, split.position, above, span.high.p, cutoff)
        if TIGHT == 1 or (TIGHT == 2 and self.nodes == 1):
            tighten(self.dual, cutoff)
        self.closed_bound = min(self.closed_bound, cutoff)
        if self.nodes == 1:
            split.position = self.sleep.arrange(self.dual.prices, &self.dual.planes.outputs[self.dual.best, 0], split.position)
        while split.position >= self.relaxation.awake():
            self.sleep.wake(self.relaxation.level + 1)

        awake = self.relaxation.awake()
        cdef Node* node = self.queue.new_node((3 if self.fleet.has_matrix else 2) * awake)
        if node == NULL:
            self.closed_bound = min(self.closed_bound, self.dual.bound)
            return
        node.bound, node.prices, node.level = self.dual.bound, self.dual.prices, self.relaxation.level
        node.position, node.below, node.above = split.position, below, above
        for position in range(awake):
            node.data[2 * position] = self.relaxation.span(position).low.p
            node.data[2 * position + 1] = self.relaxation.span(position).high.p
            if self.fleet.has_matrix:
                node.data[2 * awake + position] = self.relaxation.losses.tangent[position]
        self.queue.push(node)

    cdef bint enter(self, const Node* node, bint upper) noexcept nogil:
        """Make one part of `node` the current node. Returns whether it holds any dispatch."""
        cdef Py_ssize_t position, awake
        self.sleep.return_to(node.level)
        awake = self.relaxation.awake()
        for position in range(awake):
            self.relaxation.narrow(position, node.data[2 * position], node.data[2 * position + 1])
        if not (hold_above(self.relaxation, node.position, node.above) if upper else hold_below(self.relaxation, node.position, node.below)):
            return False
        if self.fleet.has_matrix:
            for position in range(awake):
                self.tangent[position] = clip(node.data[2 * awake + position], self.relaxation.span(position).low.p, self.relaxation.span(position).high.p)
            self.relaxation.losses.touch(&self.tangent[0], copysign(1, node.prices.balance))
        self.dual.begin(node.prices, min(CHILD_REACH / self.fleet.size, COLD_REACH), node.bound)
        return True
