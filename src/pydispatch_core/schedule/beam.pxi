# Beam search for the schedule of a few units in a window of periods.
#
# A dispatch is ranked by its true value so far, plus each unit's Lagrangian value function for the periods to come.
# Its successors have every unit but one on a grid point or at an end of its ramps, and that one meets the balance.
# The present schedule's dispatch is kept in every period, so the result is never worse.

cdef enum:
    MOST_CANDIDATES = 10
    MOST_VISITS = 20_000  # for the successors of one dispatch


cdef struct BeamOutput:
    double p
    double value, capped, ahead
    double net, reduced  # its part in the balance, and its reduced cost against the unit's best candidate


# A unit's candidate outputs after one dispatch, by rising reduced cost.
cdef struct BeamOutputs:
    BeamOutput candidates[MOST_CANDIDATES]
    int count
    Interval window, net
    Interval rest  # the net output that the later units can give


# The penalty for each MW of violation, and for each unit of the capped total above and below the cap.
cdef struct BeamPenalties:
    double miss, above, below


@cython.final
cdef class Beam:
    cdef Periods horizon
    cdef ValueFunctions value_functions
    cdef Subfleet subfleet
    cdef KBest k_best
    cdef Budget budget
    cdef Py_ssize_t size, way, room
    cdef Py_ssize_t first, last  # the window's periods, in the order in which they are taken
    cdef BeamPenalties penalties
    # Every period's survivors, `room` to a period, and the last period's entries.
    cdef double* outputs
    cdef int* parents
    cdef Label* survivors
    cdef list memory

    # The expansion under way.
    cdef Py_ssize_t t, visits
    cdef double excess  # over the cap if the present schedule is followed from here on, less the capped total so far
    cdef Label parent
    cdef const double* origin
    cdef BeamOutputs lists[MOST_MEMBERS]
    cdef const BeamOutput* chosen[MOST_MEMBERS]
    cdef double trial[MOST_MEMBERS]
    cdef double base, tolerance

    def __init__(
        self, ValueFunctions value_functions, members, const double[:, ::1] power, Py_ssize_t start, Py_ssize_t end,
        Py_ssize_t width, Py_ssize_t way,
    ):
        """The window runs from `start` up to `end`. `way` is 1 to go forwards in time, and −1 to go backwards."""
        cdef Py_ssize_t periods = end - start + 2
        self.horizon, self.value_functions, self.budget = value_functions.horizon, value_functions, Budget()
        self.memory = []
        self.subfleet = Subfleet(self.horizon, members, power, max(start - 2, 0), min(end + 2, self.horizon.count))
        self.size, self.way, self.room = self.subfleet.size, way, width + 1
        self.first, self.last = (start, end - 1) if way > 0 else (end - 1, start)
        self.k_best = KBest(width, self.size, 1e-6 * self.horizon.fleet.power_scale)
        self.outputs = doubles(self.memory, periods * self.room * self.size) + (1 - start) * self.room * self.size
        self.parents = <int*> allocate(self.memory, periods * self.room, sizeof(int)) + (1 - start) * self.room
        self.survivors = <Label*> allocate(self.memory, self.room, sizeof(Label))

    def run(self, BeamPenalties penalties, double excess, double[:, ::1] out, double seconds, StopFlag flag):
        """Write the members' outputs. `excess` is the present schedule's over the cap. Returns the work done."""
        cdef Py_ssize_t count = 1, n = self.size, before = self.first - self.way
        self.penalties, self.excess, self.t = penalties, excess, before
        self.budget.begin(seconds, flag)
        with nogil:
            memcpy(
                self.outputs + before * self.room * n,
                self.subfleet.power + (before if 0 <= before < self.horizon.count else self.first) * n,
                n * sizeof(double),
            )
            # Beyond the window, the only successor is the present schedule's dispatch.
            while self.t != self.last + self.way and 0 <= self.t + self.way < self.horizon.count:
                self.t += self.way
                count = self.advance(count)
            self.trace(count, &out[0, 0] - min(self.first, self.last) * n)
        self.budget.end()
        return self.budget.work

    cdef Py_ssize_t advance(self, Py_ssize_t count) noexcept nogil:
        """Replace the survivors by those of period t. Returns how many there are."""
        cdef Py_ssize_t k, n = self.size, t = self.t
        cdef const double* present = self.subfleet.power + t * n
        cdef const double* source
        cdef BeamOutput own[MOST_MEMBERS]
        cdef Label label, kept = Label(INFINITY, 0, 0, 0, count - 1, 0)
        for k in range(n):
            own[k] = self.candidate_at(k, present[k])
            self.excess -= own[k].capped
        self.k_best.clear()
        for k in range(count):
            self.parent, self.parent.place = self.survivors[k], k
            self.origin = self.outputs + ((t - self.way) * self.room + k) * n
            if k == count - 1 or self.subfleet.can_follow(t, self.way, self.origin, present):
                label = self.label_for(present, own)
                kept = label if label.rank < kept.rank else kept
            if t != self.last + self.way and not self.budget.stopped():
                self.expand()
        self.k_best.trim()
        count = self.k_best.count
        for k in range(count + 1):
            label = self.survivors[k] = self.k_best.labels[k] if k < count else kept
            self.parents[t * self.room + k] = label.parent
            source = present
            if k < count:
                source = self.k_best.outputs + label.place * n
            memcpy(self.outputs + (t * self.room + k) * n, source, n * sizeof(double))
        return count + 1

    cdef void trace(self, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t t = self.t, at = 0 if self.survivors[0].rank < self.survivors[count - 1].rank else count - 1
        if t != self.last:
            at, t = self.parents[t * self.room + at], self.last
        while t != self.first - self.way:
            memcpy(out + t * self.size, self.outputs + (t * self.room + at) * self.size, self.size * sizeof(double))
            at, t = self.parents[t * self.room + at], t - self.way

    cdef inline BeamOutput candidate_from(self, Py_ssize_t k, Totals totals, double ahead) noexcept nogil:
        """A reserve that depends on a period not yet chosen counts at its Lagrange multiplier."""
        cdef Py_ssize_t t = self.t + (self.way > 0)
        cdef const UnitPeriod* limits
        if self.horizon.has_reserve and 0 < t < self.horizon.count:
            limits = self.horizon.limits(t, self.subfleet.units[k])
            ahead += self.value_functions.prices[self.horizon.count + t] * (
                -reach(limits, totals.net) if self.way > 0 else totals.net * gives_reserve(limits)
            )
        return BeamOutput(
            totals.net, weigh(self.value_functions.weights, totals), weigh(self.horizon.problem.capped, totals), ahead,
            0, 0
        )

    cdef BeamOutput candidate_at(self, Py_ssize_t k, double p) noexcept nogil:
        cdef Py_ssize_t unit = self.subfleet.units[k]
        cdef Totals totals = unit_totals(self.horizon.piece(self.t, unit, p), p)
        return self.candidate_from(k, totals, self.value_functions.ahead(self.t, unit, self.way < 0, p))

    cdef double list_candidates(self, Py_ssize_t k) noexcept nogil:
        """List the k-th member's candidates. Returns the Lagrangian rank of the best."""
        cdef Py_ssize_t at, unit = self.subfleet.units[k]
        cdef const Stage* stage = (<StateGraph> self.value_functions.root.graphs[unit]).stages + self.t
        cdef const double* ahead = self.value_functions.beyond[self.way < 0][unit] + stage.start
        cdef const State* state
        cdef Totals totals
        cdef BeamOutputs* listed = self.lists + k
        cdef Interval window = self.horizon.allowed(
            self.t, unit, self.horizon.window(self.t, unit, self.way, self.origin[k])
        )
        cdef double gain = self.subfleet.next_gain(self.t, k, self.origin)
        cdef double least, resolution = 4 * self.horizon.resolution(unit)
        listed.count, listed.window = 0, window
        listed.net = Interval(min(gain * window.low, gain * window.high), max(gain * window.low, gain * window.high))
        self.list_candidate(listed, self.candidate_at(k, window.low), gain)
        if window.high > window.low:
            self.list_candidate(listed, self.candidate_at(k, window.high), gain)
        at = (<StateGraph> self.value_functions.root.graphs[unit]).state_below(self.t, window.low + resolution)
        for at in range(at // 2 * 2 + 2, stage.count, 2):
            state = stage.states + at
            if state.p >= window.high - resolution:
                break
            if not state.forbidden:
                totals = Totals(state.p, state.cost, state.emission)
                self.list_candidate(listed, self.candidate_from(k, totals, ahead[at]), gain)
        least = listed.candidates[0].reduced
        for at in range(listed.count):
            listed.candidates[at].reduced -= least
        return least

    cdef inline void list_candidate(self, BeamOutputs* listed, BeamOutput candidate, double gain) noexcept nogil:
        cdef int at = listed.count
        candidate.net = gain * candidate.p
        candidate.reduced = candidate.value + candidate.ahead - self.value_functions.prices[self.t] * candidate.net
        listed.count = min(listed.count + 1, MOST_CANDIDATES)
        while at > 0 and listed.candidates[at - 1].reduced > candidate.reduced:
            if at < MOST_CANDIDATES:
                listed.candidates[at] = listed.candidates[at - 1]
            at -= 1
        if at < MOST_CANDIDATES:
            listed.candidates[at] = candidate

    cdef void expand(self) noexcept nogil:
        """Offer the successors of `parent`, whose outputs are `origin`. The losses are taken as linear about those."""
        cdef Py_ssize_t k, n = self.size
        cdef Interval rest = Interval(0, 0)
        cdef double asked = self.subfleet.demand[self.t] - self.subfleet.net(self.t, self.origin)
        self.base, self.tolerance, self.visits = self.parent.value, 1e-9 * self.horizon.fleet.power_scale, 0
        for k in range(n - 1, -1, -1):
            self.base += self.list_candidates(k)
            self.lists[k].rest = rest
            rest = Interval(rest.low + self.lists[k].net.low, rest.high + self.lists[k].net.high)
            asked += self.subfleet.next_gain(self.t, k, self.origin) * self.origin[k]
            self.trial[k] = (self.lists[k].window.high - self.lists[k].window.low) / 2
        for k in range(n if self.horizon.fleet.has_matrix else 0):
            self.tolerance += fabs(self.trial[k] * dot(self.subfleet.matrix[k], self.trial, n))
        self.base += self.value_functions.prices[self.t] * asked
        self.descend(0, asked, 0, -1)
        if not rest.low + self.tolerance < asked < rest.high - self.tolerance:
            self.offer_extreme(2 * asked > rest.low + rest.high)
        self.budget.spend(0.3 * self.visits + 8 * n)

    cdef void descend(self, Py_ssize_t k, double asked, double reduced, Py_ssize_t free) noexcept nogil:
        """Choose for the units from k on, which must give `asked` together with the `free` one."""
        if k == self.size:
            self.offer_balanced(free, asked, reduced)
            return
        cdef const BeamOutputs* listed = self.lists + k
        cdef const BeamOutput* candidate
        cdef int at
        cdef double low = listed.rest.low - self.tolerance, high = listed.rest.high + self.tolerance
        if free >= 0:
            low, high = low + self.lists[free].net.low, high + self.lists[free].net.high
        elif listed.window.low < listed.window.high:
            self.descend(k + 1, asked, reduced, k)
        if free < 0 and k == self.size - 1:
            return
        for at in range(listed.count):
            candidate = listed.candidates + at
            self.visits += 1
            if self.base + reduced + candidate.reduced >= self.k_best.worst or self.visits > MOST_VISITS:
                return
            if low <= asked - candidate.net <= high:
                self.chosen[k], self.trial[k] = candidate, candidate.p
                self.descend(k + 1, asked - candidate.net, reduced + candidate.reduced, free)

    cdef void offer_balanced(self, Py_ssize_t free, double asked, double reduced) noexcept nogil:
        cdef Py_ssize_t k, unit = self.subfleet.units[free]
        cdef BeamOutput candidates[MOST_MEMBERS]
        cdef const BeamOutputs* listed = self.lists + free
        cdef const Piece* piece
        cdef double p = asked, rank = self.parent.value
        if self.horizon.fleet.has_losses:
            self.trial[free] = listed.window.low
            p = self.subfleet.balancing(self.t, free, self.trial)
        p = clip(p, listed.window.low, listed.window.high)
        piece = self.horizon.piece(self.t, unit, p)
        self.trial[free] = clip(p, piece.low, piece.high)
        candidates[free] = self.candidate_at(free, self.trial[free])
        self.chosen[free], self.visits = candidates + free, self.visits + 4
        for k in range(self.size):
            rank += self.chosen[k].value + self.chosen[k].ahead
        if rank < self.k_best.worst:
            for k in range(self.size):
                candidates[k] = self.chosen[k][0]
            self.k_best.offer(self.label_for(self.trial, candidates), self.trial)

    cdef void offer_extreme(self, bint highest) noexcept nogil:
        """Where the balance may be out of reach, come as near as the ramps allow."""
        cdef Py_ssize_t k
        cdef BeamOutput candidates[MOST_MEMBERS]
        for k in range(self.size):
            self.trial[k] = self.lists[k].window.high if highest else self.lists[k].window.low
            candidates[k] = self.candidate_at(k, self.trial[k])
        self.k_best.offer(self.label_for(self.trial, candidates), self.trial)

    cdef Label label_for(self, const double* power, const BeamOutput* candidates) noexcept nogil:
        cdef Py_ssize_t k
        cdef Label label = Label(0, self.parent.value, self.parent.capped, 0, self.parent.place, 0)
        cdef double excess
        for k in range(self.size):
            label.value += candidates[k].value
            label.capped += candidates[k].capped
            label.rank += candidates[k].ahead
        excess = label.capped + self.excess
        label.value += self.penalties.miss * self.subfleet.violations(self.t, self.way, self.origin, power)
        label.rank += label.value + max(self.penalties.above * excess, -self.penalties.below * excess)
        label.rank += self.penalties.miss * self.subfleet.violations_ahead(self.t + self.way, self.way, power)
        self.visits += 2 * self.size
        return label
