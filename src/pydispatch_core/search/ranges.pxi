# Each unit's range in the current node, in the blocks that the kernels take.
#
# Units stand at *positions*, with those that variable fixing releases first in front. Unused lanes hold zeros.

cdef double NO_PERIOD = 1e300


@cython.final
cdef class Ranges:
    cdef Fleet fleet
    cdef Py_ssize_t width  # the number of lanes: what an array by position must hold
    cdef double[::1] storage
    cdef Block* blocks
    cdef Py_ssize_t[::1] unit
    cdef double[::1] family  # the period of the unit's first piece; dominance holds only within a family
    cdef bint has_pieces  # some unit has several
    cdef Weights objective, capped  # the weights with which columns are evaluated
    cdef Py_ssize_t stale  # the end columns of the positions below this are yet to be evaluated

    def __init__(self, Fleet fleet):
        self.fleet, self.width = fleet, LANES * blocks_for(fleet.size)
        self.storage = np.zeros(blocks_for(fleet.size) * sizeof(Block) // sizeof(double) + LANES)
        self.blocks = <Block*> aligned(self.storage)
        self.unit, self.family = np.empty(fleet.size, dtype=np.intp), np.empty(fleet.size)
        self.has_pieces = fleet.first[fleet.size] > fleet.size
        for position in range(fleet.size, self.width):
            self.block(position).one_piece[lane_of(position)] = 1

    cdef void put_in_order(self) noexcept nogil:
        """Put each unit at its own index. The columns must then be seeded again."""
        cdef Py_ssize_t unit
        for unit in range(self.fleet.size):
            self.unit[unit], self.family[unit] = unit, self.fleet.lowest(unit).period
            self.load(unit, self.fleet.lowest(unit))

    cdef void open(self, const Problem* problem) noexcept nogil:
        """Give every unit its whole range."""
        cdef Py_ssize_t position, unit
        self.objective, self.capped = problem.objective, problem.capped
        for position in range(self.fleet.size):
            unit = self.unit[position]
            self.set_span(position, self.fleet.lowest(unit).low, self.fleet.highest(unit).high)

    cdef inline bint narrow(self, Py_ssize_t position, double low, double high) noexcept nogil:
        """Set a unit's range to the allowed outputs from `low` to `high`. Returns whether there are any."""
        cdef Interval span = self.span(position)
        return low <= high if low == span.low and high == span.high else self.set_span(position, low, high)

    cdef inline bint set_span(self, Py_ssize_t position, double low, double high) noexcept nogil:
        cdef Block* block = self.block(position)
        cdef size_t lane = lane_of(position)
        block.p[0][lane], block.p[1][lane], self.stale = low, high, max(self.stale, position + 1)
        return self.fit_to_pieces(position, low, high) if self.has_pieces else low <= high

    cdef bint fit_to_pieces(self, Py_ssize_t position, double low, double high) noexcept nogil:
        cdef Py_ssize_t unit = self.unit[position]
        if self.fleet.lowest(unit) == self.fleet.highest(unit):
            return low <= high
        cdef const Piece* first = self.fleet.piece_at(unit, low)
        cdef const Piece* last = self.fleet.piece_at(unit, high)
        first += first.high < low and first < self.fleet.highest(unit)
        last -= last.low > high and last > self.fleet.lowest(unit)
        low, high = max(low, first.low), min(high, last.high)
        if first == last:
            self.load(position, first)
            self.block(position).p[0][lane_of(position)], self.block(position).p[1][lane_of(position)] = low, high
        else:
            self.block(position).one_piece[lane_of(position)] = 0
            self.put(position, 0, self.point_on(first, low))
            self.put(position, 1, self.point_on(last, high))
        return low <= high

    cdef void load(self, Py_ssize_t position, const Piece* piece) noexcept nogil:
        cdef Block* block = self.block(position)
        cdef size_t i = lane_of(position)
        block.one_piece[i], block.origin[i], block.period[i] = 1, piece.origin, piece.period or NO_PERIOD
        block.per_period[i] = 1 / piece.period if piece.period > 0 else 0
        block.frequency[i], block.amplitude[i] = piece.valve_frequency, piece.valve_amplitude
        block.cost[0][i], block.emission[0][i] = piece.cost_quadratic, piece.emission_quadratic
        block.cost[1][i], block.emission[1][i] = piece.cost_linear, piece.emission_linear
        block.cost[2][i], block.emission[2][i] = piece.cost_constant, piece.emission_constant
        block.exp_scale[i], block.exp_rate[i] = piece.exp_scale, piece.exp_rate

    cdef void save(self, Py_ssize_t active, double* saved) noexcept nogil:
        """Write the active units' ranges, as two numbers for each lane of their blocks."""
        cdef Py_ssize_t b
        for b in range(blocks_for(active)):
            memcpy(saved + 2 * LANES * b, self.blocks[b].p, 2 * sizeof(Lane))

    cdef void restore(self, Py_ssize_t first, Py_ssize_t last, const double* saved) noexcept nogil:
        """Read back the ranges of the positions from `first`, which begins a block, up to `last`."""
        cdef Py_ssize_t k
        cdef const double* low
        if self.has_pieces:
            for k in range(first, last):
                low = saved + 2 * LANES * block_of(k) + lane_of(k)
                self.narrow(k, low[0], low[LANES])
        elif first < last:
            for k in range(block_of(first), blocks_for(last)):
                memcpy(self.blocks[k].p, saved + 2 * LANES * k, 2 * sizeof(Lane))
            self.stale = max(self.stale, last)

    cdef void evaluate_ends(self) noexcept nogil:
        cdef Units units = self.units(self.stale)
        kernels.evaluate_ends(&units)
        self.stale = 0

    cdef void swap(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
        cdef double* a = <double*> self.block(one) + lane_of(one)
        cdef double* b = <double*> self.block(other) + lane_of(other)
        cdef size_t k
        for k in range(sizeof(Block) // sizeof(Lane)):
            a[k * LANES], b[k * LANES] = b[k * LANES], a[k * LANES]
        self.unit[one], self.unit[other] = self.unit[other], self.unit[one]
        self.family[one], self.family[other] = self.family[other], self.family[one]

    cdef inline CurvePoint point_on(self, const Piece* piece, double p) noexcept nogil:
        cdef Site site = site_at(piece, p)
        cdef Totals totals = Totals(0, cost_at(piece, &site), emission_at(piece, &site))
        return CurvePoint(p, weigh(self.objective, totals), weigh(self.capped, totals))

    cdef inline CurvePoint point(self, Py_ssize_t position, int k) noexcept nogil:
        cdef const Block* block = self.block(position)
        cdef size_t lane = lane_of(position)
        return CurvePoint(block.p[k][lane], block.objective[k][lane], block.capped[k][lane])

    cdef inline void put(self, Py_ssize_t position, int k, CurvePoint point) noexcept nogil:
        cdef Block* block = self.block(position)
        cdef size_t lane = lane_of(position)
        block.p[k][lane], block.objective[k][lane], block.capped[k][lane] = point.p, point.objective, point.capped

    cdef inline bint is_usable(self, Py_ssize_t position, int k) noexcept nogil:
        cdef Interval span = self.span(position)
        return k < 2 or (span.low < self.point(position, k).p) & (self.point(position, k).p < span.high)

    cdef inline Units units(self, Py_ssize_t count) noexcept nogil:
        return Units(
            blocks_for(count), self.blocks, LaneWeights(self.objective.cost, self.objective.emission),
            LaneWeights(self.capped.cost, self.capped.emission), self.fleet.has_exponentials,
        )

    cdef inline Interval span(self, Py_ssize_t position) noexcept nogil:
        """Both ends are allowed outputs."""
        return Interval(self.block(position).p[0][lane_of(position)], self.block(position).p[1][lane_of(position)])

    cdef inline bint is_one_piece(self, Py_ssize_t position) noexcept nogil:
        return self.block(position).one_piece[lane_of(position)] > 0

    cdef inline Block* block(self, Py_ssize_t position) noexcept nogil:
        return self.blocks + block_of(position)


cdef inline double* aligned(double[::1] storage) noexcept nogil:
    """The first address that suits a vector, in storage with one lane to spare."""
    return <double*> (<size_t> &storage[LANES] // sizeof(Lane) * sizeof(Lane))
