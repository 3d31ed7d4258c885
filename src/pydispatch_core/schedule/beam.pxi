# A schedule for a group of units in a window of periods, by a beam.
#
# A dispatch is ranked by its true value so far, plus each unit's priced value of the periods to come. Its
# successors have every unit but one on a state or at an end of its ramps, and that one meets the balance.
# The present schedule's dispatch is kept in every period, so no stretch of the result is worse.

cdef enum:
    MOST_OPTIONS = 10
    MOST_VISITS = 20_000  # for the successors of one dispatch


cdef struct Option:
    double p
    double value, side, ahead
    double net, reduced  # its part in the balance, and its priced rank above the unit's best option


# A unit's options after one dispatch, by rising reduced rank.
cdef struct Menu:
    Option options[MOST_OPTIONS]
    int count
    Span window, net
    Span rest  # the net output that the later units can give


# The price of a missed MW, and what the rank adds for each unit of the capped total above and below the cap.
cdef struct Penalties:
    double fault, above, below


@cython.final
cdef class Beam:
    cdef Periods day
    cdef ValueFunctions guide
    cdef Group group
    cdef Shortlist shortlist
    cdef Budget budget
    cdef Py_ssize_t size, way, room
    cdef Py_ssize_t first, last  # the window's periods, in the order in which they are taken
    cdef Penalties penalties
    # Every period's survivors, `room` to a period, and the last period's entries.
    cdef double* outputs
    cdef int* parents
    cdef Entry* survivors
    cdef list memory

    # The expansion under way.
    cdef Py_ssize_t t, visits
    cdef double excess  # over the cap, if the present schedule is followed from here on, less the side so far
    cdef Entry parent
    cdef const double* origin
    cdef Menu menus[MOST_MEMBERS]
    cdef const Option* chosen[MOST_MEMBERS]
    cdef double trial[MOST_MEMBERS]
    cdef double base, play

    def __init__(
        self, ValueFunctions guide, members, const double[:, ::1] power, Py_ssize_t start, Py_ssize_t end, Py_ssize_t width,
        Py_ssize_t way,
    ):
        """The window runs from `start` up to `end`. `way` is 1 to go forwards in time, and −1 to go backwards."""
        cdef Py_ssize_t periods = end - start + 2
        self.day, self.guide, self.budget, self.memory = guide.day, guide, Budget(), []
        self.group = Group(self.day, members, power, max(start - 2, 0), min(end + 2, self.day.count))
        self.size, self.way, self.room = self.group.size, way, width + 1
        self.first, self.last = (start, end - 1) if way > 0 else (end - 1, start)
        self.shortlist = Shortlist(width, self.size, 1e-6 * self.day.fleet.power_scale)
        self.outputs = doubles(self.memory, periods * self.room * self.size) + (1 - start) * self.room * self.size
        self.parents = <int*> allot(self.memory, periods * self.room, sizeof(int)) + (1 - start) * self.room
        self.survivors = <Entry*> allot(self.memory, self.room, sizeof(Entry))

    def run(self, Penalties penalties, double excess, double[:, ::1] out, double seconds, StopFlag flag):
        """Write the members' outputs. `excess` is the present schedule's over the cap. Returns the work done."""
        cdef Py_ssize_t count = 1, n = self.size, before = self.first - self.way
        self.penalties, self.excess, self.t = penalties, excess, before
        self.budget.begin(seconds, flag)
        with nogil:
            memcpy(
                self.outputs + before * self.room * n,
                self.group.power + (before if 0 <= before < self.day.count else self.first) * n,
                n * sizeof(double),
            )
            # Beyond the window, the only successor is the present schedule's dispatch.
            while self.t != self.last + self.way and 0 <= self.t + self.way < self.day.count:
                self.t += self.way
                count = self.advance(count)
            self.trace(count, &out[0, 0] - min(self.first, self.last) * n)
        self.budget.end()
        return self.budget.work

    cdef Py_ssize_t advance(self, Py_ssize_t count) noexcept nogil:
        """Replace the survivors by those of period t. Returns how many there are."""
        cdef Py_ssize_t k, n = self.size, t = self.t
        cdef const double* present = self.group.power + t * n
        cdef const double* source
        cdef Option own[MOST_MEMBERS]
        cdef Entry entry, kept = Entry(INFINITY, 0, 0, 0, count - 1, 0)
        for k in range(n):
            own[k] = self.option_at(k, present[k])
            self.excess -= own[k].side
        self.shortlist.clear()
        for k in range(count):
            self.parent, self.parent.place = self.survivors[k], k
            self.origin = self.outputs + ((t - self.way) * self.room + k) * n
            if k == count - 1 or self.group.can_follow(t, self.way, self.origin, present):
                entry = self.entry_for(present, own)
                kept = entry if entry.rank < kept.rank else kept
            if t != self.last + self.way and not self.budget.stopped():
                self.expand()
        self.shortlist.trim()
        count = self.shortlist.count
        for k in range(count + 1):
            entry = self.survivors[k] = self.shortlist.entries[k] if k < count else kept
            self.parents[t * self.room + k] = entry.parent
            source = present
            if k < count:
                source = self.shortlist.outputs + entry.place * n
            memcpy(self.outputs + (t * self.room + k) * n, source, n * sizeof(double))
        return count + 1

    cdef void trace(self, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t t = self.t, at = 0 if self.survivors[0].rank < self.survivors[count - 1].rank else count - 1
        if t != self.last:
            at, t = self.parents[t * self.room + at], self.last
        while t != self.first - self.way:
            memcpy(out + t * self.size, self.outputs + (t * self.room + at) * self.size, self.size * sizeof(double))
            at, t = self.parents[t * self.room + at], t - self.way

    cdef inline Option option_from(self, Py_ssize_t k, Totals totals, double ahead) noexcept nogil:
        """The reserve of a period that is still to be settled is priced."""
        cdef Py_ssize_t t = self.t + (self.way > 0)
        cdef const Slot* slot
        if self.day.has_reserve and 0 < t < self.day.count:
            slot = self.day.slot(t, self.group.units[k])
            ahead += self.guide.prices[self.day.count + t] * (
                -reach(slot, totals.net) if self.way > 0 else totals.net * gives_reserve(slot)
            )
        return Option(totals.net, weigh(self.guide.weights, totals), weigh(self.day.problem.side, totals), ahead, 0, 0)

    cdef Option option_at(self, Py_ssize_t k, double p) noexcept nogil:
        cdef Py_ssize_t unit = self.group.units[k]
        cdef Totals totals = unit_totals(self.day.piece(self.t, unit, p), p)
        return self.option_from(k, totals, self.guide.ahead(self.t, unit, self.way < 0, p))

    cdef double write_menu(self, Py_ssize_t k) noexcept nogil:
        """Returns the priced rank of the best option."""
        cdef Py_ssize_t at, unit = self.group.units[k]
        cdef const Rung* rung = (<Ladder> self.guide.root.ladders[unit]).rungs + self.t
        cdef const double* ahead = self.guide.beyond[self.way < 0][unit] + rung.start
        cdef const State* state
        cdef Totals totals
        cdef Menu* menu = self.menus + k
        cdef Span window = self.day.allowed(self.t, unit, self.day.window(self.t, unit, self.way, self.origin[k]))
        cdef double gain = self.group.next_gain(self.t, k, self.origin), blur = 4 * self.day.blur(unit), least
        menu.count, menu.window = 0, window
        menu.net = Span(min(gain * window.low, gain * window.high), max(gain * window.low, gain * window.high))
        self.list_option(menu, self.option_at(k, window.low), gain)
        if window.high > window.low:
            self.list_option(menu, self.option_at(k, window.high), gain)
        at = (<Ladder> self.guide.root.ladders[unit]).state_below(self.t, window.low + blur)
        for at in range(at // 2 * 2 + 2, rung.count, 2):
            state = rung.states + at
            if state.p >= window.high - blur:
                break
            if not state.barred:
                totals = Totals(state.p, state.cost, state.emission)
                self.list_option(menu, self.option_from(k, totals, ahead[at]), gain)
        least = menu.options[0].reduced
        for at in range(menu.count):
            menu.options[at].reduced -= least
        return least

    cdef inline void list_option(self, Menu* menu, Option option, double gain) noexcept nogil:
        cdef int at = menu.count
        option.net = gain * option.p
        option.reduced = option.value + option.ahead - self.guide.prices[self.t] * option.net
        menu.count = min(menu.count + 1, MOST_OPTIONS)
        while at > 0 and menu.options[at - 1].reduced > option.reduced:
            if at < MOST_OPTIONS:
                menu.options[at] = menu.options[at - 1]
            at -= 1
        if at < MOST_OPTIONS:
            menu.options[at] = option

    cdef void expand(self) noexcept nogil:
        """Offer the successors of `parent`, whose outputs are `origin`. The losses are taken as linear about those."""
        cdef Py_ssize_t k, n = self.size
        cdef Span rest = Span(0, 0)
        cdef double asked = self.group.demand[self.t] - self.group.net(self.t, self.origin)
        self.base, self.play, self.visits = self.parent.value, 1e-9 * self.day.fleet.power_scale, 0
        for k in range(n - 1, -1, -1):
            self.base += self.write_menu(k)
            self.menus[k].rest = rest
            rest = Span(rest.low + self.menus[k].net.low, rest.high + self.menus[k].net.high)
            asked += self.group.next_gain(self.t, k, self.origin) * self.origin[k]
            self.trial[k] = (self.menus[k].window.high - self.menus[k].window.low) / 2
        for k in range(n if self.day.fleet.has_matrix else 0):
            self.play += fabs(self.trial[k] * dot(self.group.matrix[k], self.trial, n))
        self.base += self.guide.prices[self.t] * asked
        self.descend(0, asked, 0, -1)
        if not rest.low + self.play < asked < rest.high - self.play:
            self.offer_extreme(2 * asked > rest.low + rest.high)
        self.budget.spend(0.3 * self.visits + 8 * n)

    cdef void descend(self, Py_ssize_t k, double asked, double reduced, Py_ssize_t free) noexcept nogil:
        """Choose for the units from k on, which must give `asked` together with the `free` one."""
        if k == self.size:
            self.offer_balanced(free, asked, reduced)
            return
        cdef const Menu* menu = self.menus + k
        cdef const Option* option
        cdef int at
        cdef double low = menu.rest.low - self.play, high = menu.rest.high + self.play
        if free >= 0:
            low, high = low + self.menus[free].net.low, high + self.menus[free].net.high
        elif menu.window.low < menu.window.high:
            self.descend(k + 1, asked, reduced, k)
        if free < 0 and k == self.size - 1:
            return
        for at in range(menu.count):
            option = menu.options + at
            self.visits += 1
            if self.base + reduced + option.reduced >= self.shortlist.worst or self.visits > MOST_VISITS:
                return
            if low <= asked - option.net <= high:
                self.chosen[k], self.trial[k] = option, option.p
                self.descend(k + 1, asked - option.net, reduced + option.reduced, free)

    cdef void offer_balanced(self, Py_ssize_t free, double asked, double reduced) noexcept nogil:
        cdef Py_ssize_t k, unit = self.group.units[free]
        cdef Option options[MOST_MEMBERS]
        cdef const Menu* menu = self.menus + free
        cdef const Piece* piece
        cdef double p = asked, rank = self.parent.value
        if self.day.fleet.has_losses:
            self.trial[free] = menu.window.low
            p = self.group.balancing(self.t, free, self.trial)
        p = clip(p, menu.window.low, menu.window.high)
        piece = self.day.piece(self.t, unit, p)
        self.trial[free] = clip(p, piece.low, piece.high)
        options[free] = self.option_at(free, self.trial[free])
        self.chosen[free], self.visits = options + free, self.visits + 4
        for k in range(self.size):
            rank += self.chosen[k].value + self.chosen[k].ahead
        if rank < self.shortlist.worst:
            for k in range(self.size):
                options[k] = self.chosen[k][0]
            self.shortlist.offer(self.entry_for(self.trial, options), self.trial)

    cdef void offer_extreme(self, bint highest) noexcept nogil:
        """Where the balance may be out of reach, come as near as the ramps allow."""
        cdef Py_ssize_t k
        cdef Option options[MOST_MEMBERS]
        for k in range(self.size):
            self.trial[k] = self.menus[k].window.high if highest else self.menus[k].window.low
            options[k] = self.option_at(k, self.trial[k])
        self.shortlist.offer(self.entry_for(self.trial, options), self.trial)

    cdef Entry entry_for(self, const double* power, const Option* options) noexcept nogil:
        cdef Py_ssize_t k
        cdef Entry entry = Entry(0, self.parent.value, self.parent.side, 0, self.parent.place, 0)
        cdef double excess
        for k in range(self.size):
            entry.value += options[k].value
            entry.side += options[k].side
            entry.rank += options[k].ahead
        excess = entry.side + self.excess
        entry.value += self.penalties.fault * self.group.faults(self.t, self.way, self.origin, power)
        entry.rank += entry.value + max(self.penalties.above * excess, -self.penalties.below * excess)
        entry.rank += self.penalties.fault * self.group.faults_ahead(self.t + self.way, self.way, power)
        self.visits += 2 * self.size
        return entry
