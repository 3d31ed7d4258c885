# The Lagrangian bound with the ramps relaxed too. Each unit and period then stands alone, and is minimised exactly.
#
# At the interior-point method's multipliers, this proves a convex schedule optimal.


cdef double bound_at(Multipliers multipliers, const double* power, const double* prices, double* needed) noexcept nogil:
    """`prices` are of every row, ramps included. Losses are linearised at `power`, and `needed` is workspace."""
    cdef Py_ssize_t at, n = multipliers.horizon.units, size = multipliers.horizon.count * n
    cdef const double* ramps = prices + 2 * multipliers.horizon.count + 1
    cdef const UnitPeriod* unit_periods = multipliers.horizon.unit_periods
    cdef double price, on_ramps = 0
    cdef PeriodCharges charges
    multipliers.linearise(power)
    cdef Sum total = Sum(multipliers.needs(prices, needed), 0)
    for at in range(size):
        charges, price = multipliers.of(prices, at // n, at % n), ramps[at]
        charges.p += price - (ramps[at + n] if at + n < size else 0)
        if price != 0:
            add(&total, -price * unit_periods[at].rise if price > 0 else price * unit_periods[at].fall)
            on_ramps += fabs(price)
        add(&total, least_charge(multipliers.horizon, at // n, at % n, multipliers.weights(prices), charges))
    return total.high + total.low - multipliers.margin(prices, on_ramps)


cdef double least_charge(
    Periods horizon, Py_ssize_t t, Py_ssize_t unit, Weights weights, PeriodCharges charges
) noexcept nogil:
    """The next period's reserve follows the output up to a kink, and is flat beyond it."""
    cdef const UnitPeriod* limits = horizon.limits(t, unit)
    cdef const UnitPeriod* after = limits + horizon.units
    if charges.reach == 0 or not gives_reserve(after):
        return least_within(horizon, t, unit, Interval(limits.low, limits.high), weights, charges)
    cdef double kink = after.ceiling - after.rise
    cdef double least = least_within(horizon, t, unit, Interval(max(limits.low, kink), limits.high), weights, charges)
    least += charges.reach * after.ceiling
    if kink <= limits.low:
        return least
    charges.p += charges.reach
    return min(
        least,
        least_within(horizon, t, unit, Interval(limits.low, min(limits.high, kink)), weights, charges)
        + charges.reach * after.rise,
    )


cdef double least_within(
    Periods horizon, Py_ssize_t t, Py_ssize_t unit, Interval span, Weights weights, PeriodCharges charges
) noexcept nogil:
    cdef const Piece* piece = horizon.piece(t, unit, span.low)
    cdef const Piece* last = horizon.piece(t, unit, span.high)
    cdef Minimum best = no_minimum(0)
    cdef Curve curve
    cdef double low, high
    while piece <= last:
        low, high, curve = max(span.low, piece.low), min(span.high, piece.high), weighted_curve(piece, weights)
        curve.linear += charges.p
        curve.quadratic += charges.square
        if low <= high:
            minimise(&curve, phase_at(piece, low), phase_at(piece, high), &best)
        piece += 1
    return best.bound
