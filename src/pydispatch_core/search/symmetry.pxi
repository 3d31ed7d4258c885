# Symmetry breaking by dominance, among units that could swap loads.
#
# A unit's load is its output above its lowest. Of two units whose valve terms are the same function of the load, the
# *leader* dominates if giving it the larger load never worsens the objective or the ε-constraint. In some optimum,
# no follower has a load that is above its leader's and that the leader could take.

cdef enum Order:
    # Flags: whether the first unit is flatter than the second anywhere, and whether it is steeper.
    IDENTICAL = 0
    FLATTER = 1
    STEEPER = 2
    UNRELATED = 3


cdef int compare(NodeRelaxation relaxation, Py_ssize_t first, Py_ssize_t second) noexcept nogil:
    cdef const Piece* a = relaxation.fleet.lowest(first)
    cdef const Piece* b = relaxation.fleet.lowest(second)
    cdef Py_ssize_t pieces = relaxation.fleet.highest(first) - a + 1
    cdef int capped = IDENTICAL
    if a.period != b.period or a.low - a.origin != b.low - b.origin:
        return UNRELATED
    if relaxation.fleet.has_matrix or pieces != relaxation.fleet.highest(second) - b + 1:
        return UNRELATED
    if relaxation.fleet.has_losses and relaxation.fleet.loss_linear[first] != relaxation.fleet.loss_linear[second]:
        return UNRELATED
    if relaxation.lines > 0 and memcmp(
        &relaxation.line_slopes[first, 0], &relaxation.line_slopes[second, 0], relaxation.lines * sizeof(double)
    ):
        return UNRELATED
    if pieces > 1:
        return IDENTICAL if memcmp(a, b, pieces * sizeof(Piece)) == 0 else UNRELATED
    if has_epsilon_row(&relaxation.rows.problem):
        capped = compare_slopes(a, b, relaxation.rows.problem.capped)
    if capped != IDENTICAL and relaxation.rows.problem.floor > -INFINITY:
        return UNRELATED
    return capped | compare_slopes(a, b, relaxation.rows.problem.objective)


cdef int compare_slopes(const Piece* first, const Piece* second, Weights weights) noexcept nogil:
    """The slopes differ by a linear function, so the least and the largest common load decide.

    A leader comes first by its lowest slope and then by its curvature, so rounding cannot make a cycle.
    """
    cdef Curve a = weighted_curve(first, weights), b = weighted_curve(second, weights)
    if a.amplitude != b.amplitude or a.exp_scale != b.exp_scale:
        return UNRELATED
    if a.exp_scale != 0 and (first.exp_rate != second.exp_rate or first.low != second.low):
        return UNRELATED
    cdef double start_a = 2 * a.quadratic * first.low + a.linear, start_b = 2 * b.quadratic * second.low + b.linear
    cdef double load = min(first.high - first.low, second.high - second.low)
    if start_a == start_b:
        return order_of(a.quadratic, b.quadratic)
    return order_of(start_a, start_b) | order_of(start_a + 2 * a.quadratic * load, start_b + 2 * b.quadratic * load)


cdef inline int order_of(double first, double second) noexcept nogil:
    return FLATTER * (first < second) + STEEPER * (first > second)


cdef inline bint dominates(NodeRelaxation relaxation, Py_ssize_t leader, Py_ssize_t follower) noexcept nogil:
    """Both are positions. The leader must reach every load of the follower's. Of identical units, the first leads."""
    cdef Py_ssize_t first = relaxation.unit(leader), second = relaxation.unit(follower)
    cdef double most = same_load(relaxation, follower, relaxation.span(follower).high, leader, 1)
    if most > relaxation.fleet.highest(first).high:
        return False
    cdef int order = compare(relaxation, first, second)
    return order == FLATTER or (order == IDENTICAL and first < second)


cdef inline double same_load(
    NodeRelaxation relaxation, Py_ssize_t position, double p, Py_ssize_t other, double rounding
) noexcept nogil:
    """The output at which `other` has the load that `position` has at `p`, rounded up (1) or down (−1)."""
    cdef double shift = lowest(relaxation, other).low - lowest(relaxation, position).low
    return p if shift == 0 else p + shift + rounding * 2 * DBL_EPSILON * (fabs(p) + fabs(shift))


cdef inline const Piece* lowest(NodeRelaxation relaxation, Py_ssize_t position) noexcept nogil:
    return relaxation.fleet.lowest(relaxation.unit(position))


cdef Py_ssize_t sorted_equivalent(
    NodeRelaxation relaxation, Py_ssize_t position, const double* outputs, Py_ssize_t count
) noexcept nogil:
    """Among the units identical to this one, range included, the one that would have its output if they were sorted."""
    cdef Py_ssize_t other, higher = 0
    for other in range(count):
        higher += outputs[other] > outputs[position] and interchangeable(relaxation, position, other)
    for other in range(count):
        if interchangeable(relaxation, position, other):
            if higher == 0:
                return other
            higher -= 1
    return position


cdef inline bint interchangeable(NodeRelaxation relaxation, Py_ssize_t position, Py_ssize_t other) noexcept nogil:
    cdef Interval a = relaxation.span(position)
    cdef Interval b = relaxation.span(other)
    return position == other or (
        a.low == b.low and a.high == b.high
        and compare(relaxation, relaxation.unit(position), relaxation.unit(other)) == IDENTICAL
    )


cdef bint bound_above(NodeRelaxation relaxation, Py_ssize_t position, double high) noexcept nogil:
    """Set an upper bound on a unit and on the active units that it dominates. Returns whether no range is empty."""
    cdef Py_ssize_t other
    cdef double cap
    cdef const double* family = &relaxation.ranges.family[0]
    for other in range(relaxation.active()):
        if family[other] != family[position]:
            continue
        cap = same_load(relaxation, position, high, other, 1)
        if relaxation.span(other).high > cap and (other == position or dominates(relaxation, position, other)):
            if not relaxation.ranges.narrow(other, relaxation.span(other).low, cap):
                return False
    return True


cdef bint bound_below(NodeRelaxation relaxation, Py_ssize_t position, double low) noexcept nogil:
    """Set a lower bound on a unit and on the active units that dominate it. Returns whether no range is empty."""
    cdef Py_ssize_t other
    cdef double floor
    cdef const double* family = &relaxation.ranges.family[0]
    for other in range(relaxation.active()):
        if family[other] != family[position]:
            continue
        floor = same_load(relaxation, position, low, other, -1)
        if relaxation.span(other).low < floor and (other == position or dominates(relaxation, other, position)):
            if not relaxation.ranges.narrow(other, floor, relaxation.span(other).high):
                return False
    return True
