# The state graph of one unit's dynamic programme, with a stage for each period.
#
# On each cell of the grid, a parabola through the ends lies under the curve. The even states are the grid's points,
# and the odd ones are the parabolas' Bézier control points. Every true path is a convex combination of paths through
# these states that costs no more (docs/proofs.md), so the shortest of those is a bound, at any prices.

cdef struct Arcs:
    int first, last


cdef struct State:
    double p, square, cost, emission
    double reach  # the most output plus reserve that it allows in the next period
    double forbidden  # infinite within a zone, and otherwise 0
    Arcs arcs[2]  # the states that it can reach in the next period, and in the one before


cdef struct Stage:
    State* states
    Py_ssize_t count
    Py_ssize_t start  # how many states the earlier stages have


# Over a cell, a curve lies above its chord less s (1 − s) times its sag, where s runs from 0 to 1.
cdef struct CellBound:
    Totals left, right
    Totals sag  # `net` is how far the sine alone bulges


cdef CellBound cell_of(const Piece* piece, double low, double high, bint has_valves) noexcept nogil:
    """The cell must lie within one arch, if the valve term counts."""
    cdef Site left = site_at(piece, low), right = site_at(piece, high)
    cdef double width = high - low, rate = piece.exp_rate, bulge = 0
    cdef Phase middle
    cdef double bend = rate * rate * max(piece.exp_scale * left.growth, piece.exp_scale * right.growth) / 2
    if has_valves:
        # An end on a valve point takes the slope of this arch, whichever side of it rounding has put it.
        middle = phase_at(piece, low + width / 2)
        left.rise *= 1 if phase_at(piece, low).arch == middle.arch else -1
        right.rise *= 1 if phase_at(piece, high).arch == middle.arch else -1
        # The sine's second divided difference is least at an end of the cell.
        bulge = min(width * left.rise - (right.height - left.height), right.height - left.height - width * right.rise)
    else:
        left.height = right.height = 0
    return CellBound(
        Totals(low, cost_at(piece, &left), emission_at(piece, &left)),
        Totals(high, cost_at(piece, &right), emission_at(piece, &right)),
        Totals(
            bulge,
            piece.cost_quadratic * width * width - piece.valve_amplitude * max(bulge, 0),
            (piece.emission_quadratic + bend) * width * width,
        ),
    )


@cython.final
cdef class StateGraph:
    cdef Periods horizon
    cdef Py_ssize_t unit
    cdef bint has_valves
    cdef double slack
    cdef Stage* stages
    cdef Py_ssize_t size, widest  # the number of states in all stages, and in the largest
    cdef list memory

    def __init__(self, Periods horizon, Py_ssize_t unit, Py_ssize_t most, double epsilon_price, double error):
        """Convex cells are cut until a parabola's control point is within `error` of it, or `most` are reached."""
        cdef OutputGrid grid = OutputGrid(horizon, unit, most)
        cdef Py_ssize_t t, stored = 0
        cdef State* states
        self.horizon, self.unit, self.has_valves, self.memory = horizon, unit, grid.has_valves, []
        self.stages = <Stage*> allocate(self.memory, horizon.count, sizeof(Stage))
        with nogil:
            grid.lay()
            self.refine(grid, priced(&horizon.problem, epsilon_price), error)
            for t in range(horizon.count):
                self.stages[t] = Stage(NULL, 2 * grid.rows[t].count - 1, self.size)
                self.size, self.widest = self.size + self.stages[t].count, max(self.widest, self.stages[t].count)
                stored += 0 if is_like_last(grid, t) else self.stages[t].count
        self.slack = grid.slack
        states = <State*> allocate(self.memory, stored, sizeof(State))
        with nogil:
            for t in range(horizon.count):
                if is_like_last(grid, t):
                    self.stages[t].states = self.stages[t - 1].states
                    continue
                self.stages[t].states, states = states, states + self.stages[t].count
                self.fill(grid, t)
                if t + 1 < horizon.count:
                    self.link_forwards(grid, t)
                if t > 0:
                    self.link_backwards(t)

    cdef inline Py_ssize_t state_below(self, Py_ssize_t t, double p) noexcept nogil:
        cdef const State* states = self.stages[t].states
        cdef Py_ssize_t half, first = 0, count = self.stages[t].count
        while count > 1:
            half = count // 2
            first += half if states[first + half].p <= p else 0
            count -= half
        return first

    cdef inline double between(self, const double* values, Py_ssize_t t, double p) noexcept nogil:
        """Interpolate values that are given for each state."""
        cdef Py_ssize_t at = self.state_below(t, p)
        cdef bint is_last = at + 1 == self.stages[t].count
        cdef const State* state = self.stages[t].states + at
        values += self.stages[t].start + at
        cdef double guess = values[0]
        if not is_last:
            guess += (values[1] - guess) * (p - state.p) / (state[1].p - state.p)
        return guess if isfinite(guess) else min(values[0], values[not is_last], 1e300)

    cdef void refine(self, OutputGrid grid, Weights weights, double error) noexcept nogil:
        cdef Py_ssize_t t, k
        cdef const double* x
        cdef double sag, widest = INFINITY, span = 0
        for t in range(self.horizon.count):
            x = grid.rows[t].points
            span = max(span, x[grid.rows[t].count - 1] - x[0])
            for k in range(0 if grid.repeats(t) else grid.rows[t].count - 1):
                sag = weigh(weights, self.cell(grid, t, k).sag)
                if sag > 4 * error:
                    widest = min(widest, (x[k + 1] - x[k]) * sqrt(4 * error / sag))
        for t in range(self.horizon.count if widest < INFINITY else 0):
            grid.divide(t, max(widest, span / (grid.most // 4)))

    cdef inline CellBound cell(self, OutputGrid grid, Py_ssize_t t, Py_ssize_t k) noexcept nogil:
        cdef const double* x = grid.rows[t].points + k
        return cell_of(self.horizon.piece(t, self.unit, (x[0] + x[1]) / 2), x[0], x[1], grid.has_valves)

    cdef void fill(self, OutputGrid grid, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t k
        cdef State* state
        cdef const Piece* piece
        cdef const double* x = grid.rows[t].points
        cdef CellBound cell
        for k in range(grid.rows[t].count):
            self.fill_point(grid, t, x[k], self.stages[t].states + 2 * k)
        for k in range(grid.rows[t].count - 1):
            state, cell = self.stages[t].states + 2 * k + 1, self.cell(grid, t, k)
            state.p, state.square = (x[k] + x[k + 1]) / 2, x[k] * x[k + 1]
            state.cost = (cell.left.cost + cell.right.cost - cell.sag.cost) / 2
            state.emission = (cell.left.emission + cell.right.emission - cell.sag.emission) / 2
            state.reach = ((state - 1).reach + (state + 1).reach) / 2
            piece = self.horizon.piece(t, self.unit, state.p)
            state.forbidden = 0 if piece.low <= state.p <= piece.high else INFINITY

    cdef void fill_point(self, OutputGrid grid, Py_ssize_t t, double p, State* state) noexcept nogil:
        """Where fuels meet, the point has the lesser cost and the lesser emission."""
        cdef const UnitPeriod* limits = self.horizon.limits(t, self.unit)
        cdef double low = max(p - 2 * grid.resolution, limits.low), high = min(p + 2 * grid.resolution, limits.high)
        cdef const Piece* piece = self.horizon.piece(t, self.unit, low)
        cdef const Piece* last = self.horizon.piece(t, self.unit, high)
        cdef Site site
        state.p, state.square, state.cost, state.emission, state.forbidden = p, p * p, 0, 0, INFINITY
        state.reach = reach(self.horizon.limits(t + 1, self.unit), p) if t + 1 < self.horizon.count else 0
        while piece <= last:
            if piece.low <= high and low <= piece.high:
                site = site_at(piece, p)
                site.height *= grid.has_valves
                state.cost = min(state.cost + state.forbidden, cost_at(piece, &site))
                state.emission = min(state.emission + state.forbidden, emission_at(piece, &site))
                state.forbidden = 0
            piece += 1

    cdef void link_forwards(self, OutputGrid grid, Py_ssize_t t) noexcept nogil:
        """Allow each move that rounding both ends of a true move, by one threshold, can give."""
        cdef const double* x = grid.rows[t].points
        cdef const double* y = grid.rows[t + 1].points
        cdef int k, first = 0, last = 0, top = grid.rows[t].count - 1, end = grid.rows[t + 1].count - 1
        cdef double rise = grid.ramps(t + 1).rise - grid.resolution, fall = grid.ramps(t + 1).fall - grid.resolution
        cdef State* states = self.stages[t].states
        for k in range(top + 1):
            while last < end and (y[last] < x[k] + rise or (k < top and y[last + 1] < x[k + 1] + rise)):
                last += 1
            while first < end and not (y[first + 1] > x[k] - fall or (k > 0 and y[first] > x[k - 1] - fall)):
                first += 1
            states[2 * k].arcs[0] = Arcs(2 * first, 2 * last)
            if k > 0:
                states[2 * k - 1].arcs[0] = Arcs(
                    states[2 * k - 2].arcs[0].first // 2 + first, states[2 * k - 2].arcs[0].last // 2 + last
                )

    cdef void link_backwards(self, Py_ssize_t t) noexcept nogil:
        cdef const Stage* before = self.stages + t - 1
        cdef int k, first = 0, last = -1
        for k in range(self.stages[t].count):
            while first < before.count and before.states[first].arcs[0].last < k:
                first += 1
            while last + 1 < before.count and before.states[last + 1].arcs[0].first <= k:
                last += 1
            self.stages[t].states[k].arcs[1] = Arcs(first, last)


cdef inline bint is_like_last(OutputGrid grid, Py_ssize_t t) noexcept nogil:
    """Whether a period can share the stage of the one before, arcs included."""
    return grid.repeats(t - 1) and grid.repeats(t) and grid.repeats(t + 1)
