# A primal heuristic: improve a rounded dispatch by letting a few units jump to their next valve points.
#
# Rounding leaves a unit or two on top of an arch. A large fleet has many jumps of almost no reduced cost, and a few
# of them may add up to what those units supplied. A small correction by one unit then meets the balance.
# Branching would find such a set too, but would take a node for each trial.

cdef double MOST_VISITS = 500_000
cdef double WORK_OF_A_VISIT = 0.04


cdef enum:
    MOST_JUMPS = 64
    MOST_DEPTH = 6


# A change of one unit's output.
cdef struct Move:
    Py_ssize_t position
    double to
    Contribution change
    double reduced_cost  # what it adds to the Lagrangian


@cython.final
cdef class Exchange:
    cdef Rounding rounding
    cdef NodeRelaxation relaxation
    cdef Move jumps[MOST_JUMPS]  # by rising reduced cost
    cdef int jump_count
    cdef Move corrections[2]  # the cheapest small move down, and up, for each MW
    cdef Contribution per_mw[2]  # what they change for each MW
    cdef Py_ssize_t visits_left

    cdef int path[MOST_DEPTH]
    cdef double to_beat
    cdef Move best[MOST_DEPTH + 1]
    cdef int best_count

    def __init__(self, Rounding rounding):
        self.rounding, self.relaxation = rounding, rounding.relaxation

    cdef bint improve(self, double to_beat, double enough, double visits) noexcept nogil:
        """Change the rounded dispatch to one whose objective is below `to_beat`, if so many trials find one."""
        cdef Py_ssize_t position
        cdef int length, k
        visits = min(visits, MOST_VISITS)
        self.to_beat, self.visits_left, self.jump_count, self.best_count = to_beat, <Py_ssize_t> visits, 0, 0
        self.corrections[0].reduced_cost = self.corrections[1].reduced_cost = INFINITY
        for position in range(self.rounding.active):
            self.list_moves(position)
        for k in range(2):
            self.per_mw[k] = Contribution(0, DBL_MAX, 0, 0)
            if self.corrections[k].reduced_cost < INFINITY:
                self.per_mw[k] = scaled(self.corrections[k].change, 1 / fabs(self.corrections[k].change.net))
        self.complete(0, self.rounding.estimate)
        for length in range(1, MOST_DEPTH + 1):
            if self.to_beat > enough:
                self.extend(0, length, 0, self.rounding.estimate, 0)
        self.rounding.dual.budget.spend(4 * self.rounding.active + WORK_OF_A_VISIT * (visits - self.visits_left))
        for k in range(self.best_count):
            self.rounding.outputs[self.best[k].position] = self.best[k].to
        return self.best_count > 0

    cdef void list_moves(self, Py_ssize_t position) noexcept nogil:
        """Move the unit off the top of an arch, and list its jumps and corrections from there."""
        cdef Py_ssize_t unit = self.relaxation.unit(position)
        cdef double p = self.rounding.outputs[position], step = self.relaxation.fleet.power_scale
        cdef const Piece* piece = self.relaxation.fleet.piece_at(unit, p)
        cdef Site site = site_at(piece, p)
        cdef Curve curve = self.relaxation.lagrangian(position, piece, self.rounding.prices)
        cdef double key = self.rounding.dual.master.outputs[position]
        cdef Contribution start = self.rounding.contribution(position, p)
        cdef Move move
        cdef int up
        if curvature(&curve, &site) < 0 and p != key:
            move = self.move(position, start, key)
            self.rounding.estimate = total(self.rounding.estimate, move.change)
            self.rounding.outputs[position] = p = key
            piece, start = self.relaxation.fleet.piece_at(unit, p), self.rounding.contribution(position, p)
        for up in range(2):
            if p != (piece.high if up else piece.low):
                move = self.move(position, start, clip(p + (step if up else -step), piece.low, piece.high))
                if fabs(move.change.p) > step / 2 and move.change.net * move.change.p > 0:
                    move.reduced_cost /= fabs(move.change.net)
                    self.corrections[up] = (
                        move if move.reduced_cost < self.corrections[up].reduced_cost else self.corrections[up]
                    )
            if p != (self.relaxation.fleet.highest(unit).high if up else self.relaxation.fleet.lowest(unit).low):
                self.keep_jump(self.move(position, start, next_stop(piece, p, up)))

    cdef Move move(self, Py_ssize_t position, Contribution start, double p) noexcept nogil:
        cdef Contribution end = self.rounding.contribution(position, p), change = difference(end, start)
        return Move(position, end.p, change, self.rounding.reduced_cost(change))

    cdef void keep_jump(self, Move jump) noexcept nogil:
        cdef int place = min(self.jump_count, <int> MOST_JUMPS - 1)
        if self.jump_count == MOST_JUMPS and jump.reduced_cost >= self.jumps[place].reduced_cost:
            return
        self.jump_count = place + 1
        while place > 0 and self.jumps[place - 1].reduced_cost > jump.reduced_cost:
            self.jumps[place] = self.jumps[place - 1]
            place -= 1
        self.jumps[place] = jump

    cdef void extend(self, int depth, int length, int first, Contribution totals, double reduced_cost) noexcept nogil:
        """Try every way to bring the path to `length` jumps with those from `first` on."""
        cdef int k
        cdef const Move* jump
        cdef double most = (self.to_beat - self.rounding.dual.value - reduced_cost) / (length - depth)
        for k in range(first, self.jump_count):
            jump = &self.jumps[k]
            if jump.reduced_cost >= most or self.visits_left <= 0:
                return
            self.visits_left -= 1
            self.path[depth] = k
            if depth + 1 == length:
                self.complete(length, total(totals, jump.change))
            else:
                self.extend(depth + 1, length, k + 1, total(totals, jump.change), reduced_cost + jump.reduced_cost)

    cdef inline void complete(self, int length, Contribution totals) noexcept nogil:
        """Nearly all sets of jumps fail on a linear estimate of the correction, so that test has only one branch."""
        cdef const Contribution* slopes = &self.per_mw[<int> (totals.net < 0)]
        cdef double capped = totals.capped + fabs(totals.net) * slopes.capped
        cdef double excess = pd_max(
            capped - self.relaxation.rows.cap[EPSILON_ROW], self.relaxation.rows.floor[EPSILON_ROW] - capped
        )
        if pd_max(totals.objective + fabs(totals.net) * slopes.objective - self.to_beat, excess) <= 0:
            self.correct(length, totals)

    cdef void correct(self, int length, Contribution totals) noexcept nogil:
        """Meet the balance by a correction, and keep the set of jumps if it is the best."""
        cdef Move correction = self.corrections[<int> (totals.net < 0)]
        cdef double p, share = -totals.net / correction.change.net
        cdef int k, other
        cdef Py_ssize_t position
        if correction.reduced_cost == INFINITY:
            return
        p = self.rounding.outputs[correction.position]
        correction = self.move(
            correction.position, self.rounding.contribution(correction.position, p), p + share * correction.change.p
        )
        totals = total(totals, correction.change)
        if totals.objective >= self.to_beat or fabs(totals.net) > 1e-6 * self.relaxation.fleet.power_scale:
            return
        if self.relaxation.rows.excess(EPSILON_ROW, totals.capped) != 0:
            return
        for k in range(length):
            for other in range(k + 1):
                position = self.jumps[self.path[other]].position if other < k else correction.position
                if self.jumps[self.path[k]].position == position:
                    return
        for k in range(length):
            self.best[k] = self.jumps[self.path[k]]
        self.best[length], self.best_count, self.to_beat = correction, length + 1, totals.objective
