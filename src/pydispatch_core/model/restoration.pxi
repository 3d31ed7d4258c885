# Feasibility restoration by Gauss-Newton steps. Every dispatch that the solver returns has passed here.

cdef int NEWTON_STEPS = 16
cdef int STEPS_OF_FREE_UNITS = 5


@cython.final
cdef class Restoration:
    cdef Fleet fleet
    cdef CouplingRows rows
    cdef NormalEquations equations
    cdef double[::1] gain, capped_slope, room, push

    # Of the last dispatch restored, on the true model.
    cdef Totals totals
    cdef double[::1] values
    cdef double output_size

    # The active rows, and the value that the steps aim at in each.
    cdef Py_ssize_t held_count
    cdef Py_ssize_t[::1] held
    cdef double[::1] aim  # by row; NaN for one that is not held

    def __init__(self, CouplingRows rows):
        self.rows, self.fleet, self.equations = rows, rows.fleet, NormalEquations(rows.count, rows.budget)
        self.gain = np.ones(self.fleet.size)
        self.capped_slope, self.room, self.push = np.empty((3, self.fleet.size))
        self.values, self.aim = np.empty((2, rows.count))
        self.held = np.empty(rows.count, dtype=np.intp)

    cdef bint restore(self, double* power) noexcept nogil:
        """Clip `power` to the allowed outputs, then meet every row by least moves.

        Units off their limits and valve points move first, since that costs least.
        Returns whether the result is feasible on the true model.
        """
        cdef int attempt
        cdef double independence
        cdef bint free_suffice, feasible = False
        fill(&self.aim[0], self.rows.count, NAN)
        for attempt in range(NEWTON_STEPS + 1):
            self.linearise(power)
            feasible = self.rows_hold()
            if attempt == NEWTON_STEPS or (
                feasible and (attempt > 1 or self.rows.excess(EPSILON_ROW, self.values[EPSILON_ROW]) == 0)
            ):
                break
            self.choose_rows()
            independence = self.least_step()
            if feasible and independence < 1e-4:
                break
            # Lines in series or in parallel give rows that are linearly dependent but consistent.
            free_suffice = attempt < STEPS_OF_FREE_UNITS and (independence > 0 or self.rows.count > FIRST_LINEAR)
            if not (free_suffice and self.move(power)):
                if free_suffice and independence > 0:
                    break
                self.step_of_all_units(power)
                if not self.move(power):
                    break
        return feasible

    cdef void linearise(self, double* power) noexcept nogil:
        cdef Py_ssize_t i, row
        cdef const Problem* problem = &self.rows.problem
        cdef const CurveValues* unit
        cdef bint valves_count = problem.objective.cost + problem.capped.cost > 0
        cdef Tally tally = tally_from(Totals(0, 0, 0))
        cdef double output_size = 0
        for i in range(self.fleet.size):
            unit = self.rows.curve_cache.at(i, power[i])
            power[i], self.capped_slope[i] = unit.p, mean_slope(unit, problem.capped)
            self.room[i] = 0 if valves_count and unit.kink > 0 else min(unit.below, unit.above)
            count_unit(&tally, unit.p, unit.cost, unit.emission)
            output_size += fabs(unit.p)
        self.totals, self.output_size = totals_of(&tally), output_size
        self.totals.net -= self.fleet.loss(power, &self.gain[0])
        self.values[BALANCE], self.values[EPSILON_ROW] = -self.totals.net, weigh(problem.capped, self.totals)
        for row in range(FIRST_LINEAR, self.rows.count):
            self.values[row] = kernels.dot(self.fleet.size, self.rows.slopes(row), power)

    cdef bint rows_hold(self) noexcept nogil:
        cdef Py_ssize_t row
        cdef double excess
        for row in range(self.rows.count):
            excess = self.rows.excess(row, self.values[row])
            if not fabs(excess) <= self.rows.tolerance(row, self.values[row] - excess, self.output_size):
                return False
        return not isnan(self.values[BALANCE] + self.values[EPSILON_ROW])

    cdef void choose_rows(self) noexcept nogil:
        """Hold the equalities, and every row that has been broken."""
        cdef Py_ssize_t row
        cdef double excess, bound
        self.held_count = 0
        for row in range(self.rows.count):
            excess = self.rows.excess(row, self.values[row])
            if self.rows.is_equality(row):
                self.aim[row] = self.rows.cap[row]
            elif excess != 0:
                # Aim just inside the bound, so that rounding seldom leaves the result beyond it.
                bound = self.rows.cap[row] if excess > 0 else self.rows.floor[row]
                self.aim[row] = bound - copysign(self.rows.tolerance(row, bound, self.output_size) / 16, excess)
            if not isnan(self.aim[row]):
                self.held[self.held_count] = row
                self.held_count += 1

    cdef double least_step(self) noexcept nogil:
        """Set `push` to the least move, weighted by room, that meets the linearised rows.

        Returns a measure of the rows' linear independence over the units with room, from 0 to 1.
        """
        cdef Py_ssize_t i, k
        cdef double independence
        self.equations.clear(self.held_count, 0)
        for i in range(self.fleet.size):
            if self.room[i] > 0:
                for k in range(self.held_count):
                    self.equations.entry[k] = self.row_slope(self.held[k], i)
                self.equations.gather(self.room[i])
        for k in range(self.held_count):
            self.equations.solution[k] = self.aim[self.held[k]] - self.values[self.held[k]]
        independence = self.equations.solve()
        for i in range(self.fleet.size):
            self.push[i] = 0
            if self.room[i] > 0:
                for k in range(self.held_count):
                    self.push[i] += self.room[i] * self.equations.solution[k] * self.row_slope(self.held[k], i)
        return independence

    cdef void step_of_all_units(self, const double* power) noexcept nogil:
        """The least move of all units but those that it would push beyond a limit."""
        cdef Py_ssize_t i
        cdef const Piece* piece
        cdef bint dropped
        for i in range(self.fleet.size):
            piece = self.fleet.piece_at(i, power[i])
            self.room[i] = piece.high - piece.low
        for _ in range(NEWTON_STEPS):
            self.least_step()
            dropped = False
            for i in range(self.fleet.size):
                piece = self.fleet.piece_at(i, power[i])
                if (self.push[i] < 0 and power[i] == piece.low) or (self.push[i] > 0 and power[i] == piece.high):
                    self.room[i] = self.push[i] = 0
                    dropped = True
            if not dropped:
                break

    cdef bint move(self, double* power) noexcept nogil:
        """Take the step, each unit within its piece. Returns whether anything moved."""
        cdef Py_ssize_t i
        cdef const Piece* piece
        cdef double p
        cdef bint moved = False
        if not isfinite(kernels.dot(self.held_count, &self.equations.solution[0], &self.equations.solution[0])):
            return False
        for i in range(self.fleet.size):
            if self.push[i] != 0:
                piece = self.fleet.piece_at(i, power[i])
                p = clip(power[i] + self.push[i], piece.low, piece.high)
                moved |= p != power[i]
                power[i] = p
        return moved

    cdef inline double row_slope(self, Py_ssize_t row, Py_ssize_t unit) noexcept nogil:
        if row == BALANCE:
            return -self.gain[unit]
        return self.capped_slope[unit] if row == EPSILON_ROW else self.rows.slopes(row)[unit]
