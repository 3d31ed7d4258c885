# The units that polishing may move. Near a minimum nearly all are held by a valve point or a limit.
#
# With those fixed, an iteration's work is only that of the free units, whatever the size of the fleet.


@cython.final
cdef class WorkingSet:
    cdef Fleet fleet
    cdef HourSubproblem hour
    cdef double[::1] power  # of the members, in the hour's order
    cdef double[:, ::1] margins  # by unit, how far its price may rise, and fall, before it moves
    cdef double[::1] scratch

    def __init__(self, HourSubproblem hour):
        self.hour, self.fleet = hour, hour.fleet
        self.power, self.scratch = np.empty((2, self.fleet.size))
        self.margins = np.empty((2, self.fleet.size))

    cdef void measure(self, const double* power, Weights weights, const double* unit_prices) noexcept nogil:
        """Find how firmly each unit is held. The margins are −∞ for a unit that must be a member."""
        cdef Py_ssize_t unit
        cdef const CurveValues* cached
        cdef double up, down, kink, excess
        cdef bint held
        for unit in range(self.fleet.size):
            cached = self.hour.given.curve_cache.at(unit, power[unit])
            excess, kink = mean_slope(cached, weights) - unit_prices[unit], weights.cost * cached.kink
            up = kink + excess if cached.above > 0 else INFINITY
            down = kink - excess if cached.below > 0 else INFINITY
            held = (kink > 0) | (cached.above <= 0) | (cached.below <= 0)
            # Units that leave valve points compete for the same MW, so few are freed at a time. Smooth ones all are.
            if not held or self.fleet.has_matrix or (
                min(up, down) < 0 and weights.cost * self.fleet.piece_at(unit, cached.p).valve_amplitude == 0
            ):
                up = down = -INFINITY
            self.margins[0, unit], self.margins[1, unit] = up, down

    cdef void choose(self, const double* power, Py_ssize_t spare) noexcept nogil:
        """Open the subproblem for the free units, and for the `spare` least firmly held in each direction."""
        cdef Py_ssize_t unit, rising = 0, falling = 0
        cdef double most_up = self.margin_of_rank(0, spare), most_down = self.margin_of_rank(1, spare)
        self.hour.clear()
        for unit in range(self.fleet.size):
            rising += self.margins[0, unit] == most_up
            falling += self.margins[1, unit] == most_down
            if (
                self.margins[0, unit] < most_up or (self.margins[0, unit] == most_up and rising <= spare)
                or self.margins[1, unit] < most_down or (self.margins[1, unit] == most_down and falling <= spare)
            ):
                self.power[self.hour.size] = power[unit]
                self.hour.admit(unit, power[unit], self.hour.is_steep(unit))
            else:
                self.hour.pin(unit, power[unit])
        self.hour.close()

    cdef double margin_of_rank(self, int direction, Py_ssize_t rank) noexcept nogil:
        """The rank-th least margin of the held units, or ∞ if there are not so many."""
        cdef Py_ssize_t unit, count = 0
        for unit in range(self.fleet.size):
            self.scratch[count] = self.margins[direction, unit]
            count += -INFINITY < self.scratch[count] < INFINITY
        return select(&self.scratch[0], count, rank - 1) if rank <= count else INFINITY

    cdef bint others_hold(self, double tolerance) noexcept nogil:
        """Whether, as last measured, no pinned unit would move."""
        cdef Py_ssize_t unit, member = 0
        for unit in range(self.fleet.size):
            if member < self.hour.size and self.hour.unit[member] == unit:
                member += 1
            elif min(self.margins[0, unit], self.margins[1, unit]) < -tolerance:
                return False
        return True

    cdef inline bint is_whole(self) noexcept nogil:
        return self.hour.size == self.fleet.size
