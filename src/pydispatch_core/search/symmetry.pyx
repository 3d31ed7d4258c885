"""Order units that could swap outputs, so that the search meets each swap once.

Of two units with the same range and valve term, one *leads* if giving it the larger output never
worsens the objective or the side. Some optimum has every leader at or above its followers.
"""

from libc.math cimport INFINITY
from libc.string cimport memcmp

from pydispatch_core.model.curves cimport Curve, Piece, Weights, blend
from pydispatch_core.model.problem cimport has_side
from pydispatch_core.search.relaxation cimport Span


cdef enum Order:
    # Flags: whether the first unit is flatter than the second anywhere, and whether it is steeper.
    TWINS = 0
    FLATTER = 1
    STEEPER = 2
    UNRELATED = 3


cdef int compare(Relaxation relaxation, Py_ssize_t first, Py_ssize_t second) noexcept nogil:
    cdef const Piece* a = relaxation.fleet.lowest(first)
    cdef const Piece* b = relaxation.fleet.lowest(second)
    cdef Py_ssize_t pieces = relaxation.fleet.highest(first) - a + 1
    cdef int side = TWINS
    if a.low != b.low or a.high != b.high or a.period != b.period or a.origin != b.origin:
        return UNRELATED
    if relaxation.fleet.has_matrix or pieces != relaxation.fleet.highest(second) - b + 1:
        return UNRELATED
    if relaxation.fleet.has_losses and relaxation.fleet.loss_linear[first] != relaxation.fleet.loss_linear[second]:
        return UNRELATED
    if pieces > 1:
        return TWINS if memcmp(a, b, pieces * sizeof(Piece)) == 0 else UNRELATED
    if has_side(&relaxation.problem):
        side = compare_slopes(a, b, relaxation.problem.side)
    if side != TWINS and relaxation.problem.floor > -INFINITY:
        return UNRELATED
    return side | compare_slopes(a, b, relaxation.problem.objective)


cdef int compare_slopes(const Piece* first, const Piece* second, Weights weights) noexcept nogil:
    """The slopes differ by a linear function, so the two ends of the range decide."""
    cdef Curve a = blend(first, weights), b = blend(second, weights)
    if a.amplitude != b.amplitude or a.exp_scale != b.exp_scale:
        return UNRELATED
    if a.exp_scale != 0 and first.exp_rate != second.exp_rate:
        return UNRELATED
    return compare_at(&a, &b, first.low) | compare_at(&a, &b, first.high)


cdef inline int compare_at(const Curve* a, const Curve* b, double p) noexcept nogil:
    cdef double first = 2 * a.quadratic * p + a.linear, second = 2 * b.quadratic * p + b.linear
    return FLATTER * (first < second) + STEEPER * (first > second)


cdef bint leads(Relaxation relaxation, Py_ssize_t leader, Py_ssize_t follower) noexcept nogil:
    """Both are positions. Of twins, the earlier unit leads."""
    cdef Py_ssize_t first = relaxation.unit[leader], second = relaxation.unit[follower]
    cdef int order = compare(relaxation, first, second)
    return order == FLATTER or (order == TWINS and first < second)


cdef Py_ssize_t middle_twin(
    Relaxation relaxation, Py_ssize_t position, const double* outputs, Py_ssize_t count
) noexcept nogil:
    """Among a unit's twins with its range, the one that would have its output if they ran in order."""
    cdef Py_ssize_t other, higher = 0
    for other in range(count):
        higher += outputs[other] > outputs[position] and interchangeable(relaxation, position, other)
    for other in range(count):
        if interchangeable(relaxation, position, other):
            if higher == 0:
                return other
            higher -= 1
    return position


cdef inline bint interchangeable(Relaxation relaxation, Py_ssize_t position, Py_ssize_t other) noexcept nogil:
    cdef const Span* a = relaxation.span(position)
    cdef const Span* b = relaxation.span(other)
    return position == other or (
        a.low.p == b.low.p and a.high.p == b.high.p
        and compare(relaxation, relaxation.unit[position], relaxation.unit[other]) == TWINS
    )


cdef bint hold_below(Relaxation relaxation, Py_ssize_t position, double high) noexcept nogil:
    """Cap a unit and its awake followers. Returns whether all still have a range."""
    cdef Py_ssize_t other
    for other in range(relaxation.awake()):
        if relaxation.span(other).high.p > high and (other == position or leads(relaxation, position, other)):
            if not relaxation.narrow(other, relaxation.span(other).low.p, high):
                return False
    return True


cdef bint hold_above(Relaxation relaxation, Py_ssize_t position, double low) noexcept nogil:
    """Raise a unit and its awake leaders. Returns whether all still have a range."""
    cdef Py_ssize_t other
    for other in range(relaxation.awake()):
        if relaxation.span(other).low.p < low and (other == position or leads(relaxation, other, position)):
            if not relaxation.narrow(other, low, relaxation.span(other).high.p):
                return False
    return True
