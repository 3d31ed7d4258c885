# The branching rule: on a count over similar units (counts.pxi), or on one unit's output.

# No range narrower than this many power_scales is split.
cdef double NARROWEST = 1e-9
# Branch on a count only if this many other units could take the chosen unit's place,
cdef Py_ssize_t LEAST_SUBSTITUTES = 2
# each at a reduced cost below this share of its branching score.
cdef double CHEAP_SHARE = 0.2
cdef double LEAST_FRACTION = 1e-4


cdef Branch choose_branch(Rounding rounding, bint may_count) noexcept nogil:
    """On the unit with the highest score, or its group; failing that, the widest range; failing that, position −1."""
    cdef Py_ssize_t position = rounding.split.position
    if position < 0 or rounding.split.score <= rounding.dual.margin:
        return halve_widest(rounding.relaxation)
    cdef Branch branch = branch_on_count(rounding) if may_count else no_branch()
    if branch.position >= 0:
        return branch
    position = sorted_equivalent(rounding.relaxation, position, &rounding.outputs[0], rounding.active)
    return branch_at(rounding.relaxation, position, rounding.split.at)


cdef Branch branch_on_count(Rounding rounding) noexcept nogil:
    cdef BranchCandidate split = rounding.split
    cdef Branch branch = no_branch()
    if split.low == split.high or idle_count(rounding.dual) < 0:
        return branch
    branch.count = rounding.relaxation.counts.through(
        rounding.relaxation.unit(split.position), split.at, split.low, split.high, rounding.active
    )
    if substitutes(rounding, &branch.count) < LEAST_SUBSTITUTES:
        return branch
    cdef double count = rounding.combination.count_of(&branch.count)
    if fabs(count - pd_nearest(count)) > LEAST_FRACTION:
        branch.position, branch.counted = split.position, True
        branch.below, branch.above = floor(count), ceil(count)
    return branch


cdef Py_ssize_t idle_count(LagrangianDual dual) noexcept nogil:
    """The place for a new count: a free one, or the oldest without a price; otherwise −1."""
    cdef Py_ssize_t k
    if dual.relaxation.counts.number < MOST_COUNTS:
        return dual.relaxation.counts.number
    for k in range(MOST_COUNTS):
        if dual.prices[dual.relaxation.rows.count + k] == 0:
            return k
    return -1


cdef Py_ssize_t substitutes(Rounding rounding, const CountRow* count) noexcept nogil:
    """How many units could cross a threshold at a small reduced cost, and are not ordered by dominance."""
    cdef Py_ssize_t position, found = 0, blamed = rounding.relaxation.unit(rounding.split.position), unit
    cdef Thresholds thresholds
    for position in range(count.members):
        unit = rounding.relaxation.unit(position)
        thresholds = rounding.relaxation.counts.thresholds_of(count, unit)
        if thresholds.number > 0 and unit != blamed:
            if cost_of_crossing(rounding.dual, position, thresholds) < CHEAP_SHARE * rounding.split.score:
                found += compare(rounding.relaxation, blamed, unit) == UNRELATED
    return found


cdef double cost_of_crossing(LagrangianDual dual, Py_ssize_t position, Thresholds thresholds) noexcept nogil:
    """The least reduced cost of a unit's columns that lie across a threshold from its key."""
    cdef const double* prices = &dual.prices[0]
    cdef double price = dual.relaxation.unit_price(position, prices), value, here = INFINITY, beyond = INFINITY
    cdef double passed = thresholds_below(thresholds, dual.master.outputs[position])
    cdef CurvePoint point
    cdef int k
    for k in range(POINTS):
        if not dual.relaxation.ranges.is_usable(position, k):
            continue
        point = dual.relaxation.ranges.point(position, k)
        value = dual.pool.value(position, point, price, prices)
        if thresholds_below(thresholds, point.p) == passed:
            here = min(here, value)
        else:
            beyond = min(beyond, value)
    return beyond - here


cdef Branch halve_widest(NodeRelaxation relaxation) noexcept nogil:
    cdef Py_ssize_t position
    cdef Interval span
    cdef double widest = NARROWEST * relaxation.fleet.power_scale, middle
    cdef Branch branch = no_branch()
    for position in range(relaxation.fleet.size):
        span = relaxation.span(position)
        middle = (span.low + span.high) / 2
        if span.high - span.low > widest and span.low < middle < span.high and bends(relaxation, position):
            widest, branch = span.high - span.low, branch_at(relaxation, position, middle)
    return branch


cdef bint bends(NodeRelaxation relaxation, Py_ssize_t position) noexcept nogil:
    """Branching gains nothing on a unit that is linear over its range."""
    cdef Interval span = relaxation.span(position)
    cdef const Piece* piece = relaxation.fleet.piece_at(relaxation.unit(position), span.low)
    return relaxation.fleet.has_matrix or span.high > piece.high or not is_linear(piece)


cdef Branch branch_at(NodeRelaxation relaxation, Py_ssize_t position, double p) noexcept nogil:
    """A range of several pieces is split between pieces, at the end nearest to `p`."""
    cdef Interval span = relaxation.span(position)
    cdef const Piece* piece = relaxation.fleet.piece_at(relaxation.unit(position), p)
    cdef Branch branch = no_branch()
    branch.position, branch.below, branch.above = position, p, p
    if span.high > piece.high and (span.low >= piece.low or piece.high - p < p - piece.low):
        branch.below, branch.above = piece.high, piece[1].low
    elif span.low < piece.low:
        branch.below, branch.above = (piece - 1).high, piece.low
    return branch


cdef inline Branch no_branch() noexcept nogil:
    return Branch(-1, 0, 0, False, CountRow(False, 0, 0, 0, 0, 0, 0))
