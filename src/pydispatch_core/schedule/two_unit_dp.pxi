# When two units should run, given what each period costs with either off or on: a dynamic programme.


@cython.final
cdef class TwoUnitDP:
    """Each unit is a small automaton that begins in its state 0.

    A unit's states are the rows from `first[unit]`. A row of `moves` says whether the unit is on, and which state
    follows if it stays so or if it switches. `switch_costs` is periods by rows, and may be infinite.
    """

    cdef const Py_ssize_t[::1] first
    cdef const Py_ssize_t[:, ::1] moves
    cdef const double[:, ::1] switch_costs
    cdef double[:, :, ::1] to_go

    def __init__(self, first, moves, switch_costs):
        self.first, self.moves, self.switch_costs = first, moves, switch_costs
        most = np.diff(first).max()
        self.to_go = np.zeros((len(switch_costs) + 1, most, most))

    def plan(self, const Py_ssize_t[:, ::1] pairs, const double[:, :, :, ::1] costs):
        """Each pair's least total, and its path by period and unit. `costs` is by pair, period, first and second."""
        totals = np.empty(pairs.shape[0])
        paths = np.zeros((pairs.shape[0], costs.shape[1], 2), np.uint8)
        cdef double[::1] total = totals
        cdef unsigned char[:, :, ::1] path = paths
        cdef Py_ssize_t pair
        with nogil:
            for pair in range(pairs.shape[0]):
                self.look_back(pairs[pair, 0], pairs[pair, 1], &costs[pair, 0, 0, 0])
                total[pair] = self.to_go[0, 0, 0]
                self.walk(pairs[pair, 0], pairs[pair, 1], &costs[pair, 0, 0, 0], &path[pair, 0, 0])
        return totals, paths.view(bool)

    cdef void look_back(self, Py_ssize_t one, Py_ssize_t other, const double* costs) noexcept nogil:
        cdef Py_ssize_t period, a, b
        cdef int move
        for period in range(self.switch_costs.shape[0] - 1, -1, -1):
            for a in range(self.first[one + 1] - self.first[one]):
                for b in range(self.first[other + 1] - self.first[other]):
                    self.to_go[period, a, b] = self.best_move(
                        period, self.first[one] + a, self.first[other] + b, costs, &move
                    )

    cdef void walk(self, Py_ssize_t one, Py_ssize_t other, const double* costs, unsigned char* path) noexcept nogil:
        cdef Py_ssize_t period, a = self.first[one], b = self.first[other]
        cdef int move
        for period in range(self.switch_costs.shape[0]):
            self.best_move(period, a, b, costs, &move)
            a = self.first[one] + self.moves[a, 1 + (move >> 1)]
            b = self.first[other] + self.moves[b, 1 + (move & 1)]
            path[2 * period], path[2 * period + 1] = self.moves[a, 0], self.moves[b, 0]

    cdef inline double best_move(
        self, Py_ssize_t period, Py_ssize_t a, Py_ssize_t b, const double* costs, int* best
    ) noexcept nogil:
        """The two bits of a move say which units switch."""
        cdef double value, least = INFINITY
        cdef int move, state = 2 * self.moves[a, 0] + self.moves[b, 0]
        best[0] = 0
        for move in range(4):
            value = costs[4 * period + (state ^ move)]
            value += (
                (self.switch_costs[period, a] if move >> 1 else 0) + (self.switch_costs[period, b] if move & 1 else 0)
            )
            value += self.to_go[period + 1, self.moves[a, 1 + (move >> 1)], self.moves[b, 1 + (move & 1)]]
            if value < least:
                least, best[0] = value, move
        return least
