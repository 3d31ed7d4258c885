# Let a unit pass the breakpoint between two fuels or cost segments, where the next one is better.

# Slopes closer than this, relatively, are the same.
cdef double SAME_SLOPE = 1e-7


cdef bint cross_breakpoints(
    Fleet fleet, const Problem* problem, double epsilon_price, const double* unit_prices, double* power
) noexcept nogil:
    """Returns whether any unit crossed."""
    cdef Py_ssize_t unit
    cdef const Piece* piece
    cdef const Piece* other
    cdef bint crossed = False
    if fleet.table.shape[0] == fleet.size:
        return False
    for unit in range(fleet.size):
        piece = other = fleet.piece_at(unit, power[unit])
        if power[unit] == piece.high and piece < fleet.highest(unit) and touches_next(piece):
            other = piece + 1
        elif power[unit] == piece.low and piece > fleet.lowest(unit) and touches_next(piece - 1):
            other = piece - 1
        if other != piece and is_better(problem, unit_prices[unit], epsilon_price, piece, other):
            power[unit], crossed = other.low if other > piece else other.high, True
    return crossed


cdef bint is_better(
    const Problem* problem, double price, double epsilon_price, const Piece* piece, const Piece* other
) noexcept nogil:
    """A jump in the curves must worsen neither the objective nor the ε-constraint. Without one, the slope decides."""
    cdef bint upward = other > piece
    cdef double objective = jump_after(piece, problem.objective) if upward else -jump_after(other, problem.objective)
    cdef double capped = jump_after(piece, problem.capped) if upward else -jump_after(other, problem.capped)
    if objective > 0 or (capped > 0 and problem.cap < INFINITY) or (capped < 0 and problem.floor > -INFINITY):
        return False
    if objective + epsilon_price * capped < 0:
        return True
    cdef Site there = site_at(other, other.low if upward else other.high)
    cdef Curve lagrangian = weighted_curve(other, priced(problem, epsilon_price))
    cdef Slopes slopes = one_sided_slopes(&lagrangian, &there)
    cdef double saving = price - slopes.above if upward else slopes.below - price
    return saving > SAME_SLOPE * fabs(price)
