# Reduced-cost bound tightening: drop outputs at which one unit alone lifts the bound to the cutoff.

cdef int MOST_STRIDES = 4
# An end this near to the unit's minimiser, or on a convex curve, cuts off no other local minimum, and is left alone.
cdef double NEAR_IN_ARCHES = 0.3
cdef double WORK_OF_TIGHTENING = 4


cdef void tighten(LagrangianDual dual, double cutoff, bint thorough) noexcept nogil:
    """Narrow the range of every active unit from both ends, towards its minimiser at the best prices."""
    cdef Py_ssize_t position, active = dual.relaxation.active()
    cdef Units units = dual.relaxation.ranges.units(active)
    cdef double* levels = &dual.pricing.shares[0]
    for position in range(LANES * units.count):
        levels[position] = cutoff_level(dual, position, cutoff)
    dual.relaxation.counts.flag_priced(&dual.prices[0] + dual.relaxation.rows.count, levels, INFINITY)
    dual.unit_prices.set(&dual.prices[0], active)
    kernels.tighten(&units, &dual.unit_prices.charges, &dual.outputs[0], levels)
    dual.relaxation.ranges.stale = max(dual.relaxation.ranges.stale, active)
    dual.budget.spend(2 * WORK_OF_A_KEY * active)
    for position in range(active):
        if not isnan(levels[position]):
            tighten_by_strides(dual, position, cutoff_level(dual, position, cutoff), thorough)


cdef void tighten_by_strides(LagrangianDual dual, Py_ssize_t position, double level, bint thorough) noexcept nogil:
    """Tighten a range that the kernel cannot take: one with several pieces, a priced count or a concave curve."""
    cdef Interval span = dual.relaxation.span(position)
    cdef double best = dual.outputs[position]
    cdef const Piece* piece = dual.relaxation.fleet.piece_at(dual.relaxation.unit(position), best)
    cdef double near = 0 if thorough else NEAR_IN_ARCHES * piece.period
    if piece.period == 0 and piece.cost_quadratic >= 0 and dual.prices[EPSILON_ROW] >= 0 and not thorough:
        near = INFINITY
    if span.low < max(piece.low, best - near):
        span.low = advance(dual, position, span.low, best, level)
    if span.high > min(piece.high, best + near):
        span.high = advance(dual, position, span.high, best, level)
    dual.relaxation.ranges.narrow(position, span.low, span.high)
    dual.budget.spend(WORK_OF_TIGHTENING)


cdef void fit_to_demand(NodeRelaxation relaxation, const double* kept) noexcept nogil:
    """Drop the outputs that the other units cannot balance, but keep each unit's output in `kept` within its range."""
    cdef Py_ssize_t position, size = relaxation.fleet.size
    cdef Interval span
    cdef double gain, spare = relaxation.rows.problem.demand + relaxation.fleet.loss_constant, lacking = -spare
    if relaxation.fleet.has_matrix:
        return
    cdef double spare_size = fabs(spare), lacking_size = spare_size
    for position in range(size):
        span, gain = relaxation.span(position), relaxation.net(relaxation.unit(position), 1)
        spare -= min(gain * span.low, gain * span.high)
        lacking += max(gain * span.low, gain * span.high)
        spare_size += fabs(min(gain * span.low, gain * span.high))
        lacking_size += fabs(max(gain * span.low, gain * span.high))
    spare, lacking = spare + 1e-6 * spare_size, lacking + 1e-6 * lacking_size
    for position in range(size):
        span, gain = relaxation.span(position), relaxation.net(relaxation.unit(position), 1)
        if gain > 0:
            relaxation.ranges.narrow(
                position, clip(span.high - lacking / gain, span.low, kept[position]),
                clip(span.low + spare / gain, kept[position], span.high),
            )


cdef double first_below_cutoff(
    LagrangianDual dual, Py_ssize_t position, double start, double limit, double cutoff
) noexcept nogil:
    """Going from `start` to `limit`, the first output that the cutoff does not rule out."""
    return advance(dual, position, start, limit, cutoff_level(dual, position, cutoff))


cdef inline double cutoff_level(LagrangianDual dual, Py_ssize_t position, double cutoff) noexcept nogil:
    """The unit's term of the Lagrangian above which the bound reaches the cutoff."""
    return dual.shares[position] + (cutoff - dual.priced_bound)


cdef double advance(LagrangianDual dual, Py_ssize_t position, double p, double limit, double level) noexcept nogil:
    """Move `p` towards `limit`, across pieces and thresholds, for as long as the unit's term stays above `level`."""
    cdef const Piece* piece = dual.relaxation.fleet.piece_at(dual.relaxation.unit(position), p)
    cdef const double* prices = &dual.prices[0]
    cdef CountInterval interval
    cdef Curve curve
    cdef Site site
    cdef double end
    cdef bint up = limit > p
    while p != limit:
        interval = dual.relaxation.counts.interval(position, prices + dual.relaxation.rows.count, p)
        curve = dual.relaxation.lagrangian(position, piece, prices)
        end = clip(limit, max(piece.low, interval.low), min(piece.high, interval.high))
        p = advance_in_piece(&curve, p, end, level - interval.charge)
        if p != end or p == limit:
            break
        site = site_at(piece, p)
        if value(&curve, &site) <= level - interval.charge:
            break
        dual.budget.spend(WORK_OF_AN_INTERVAL)
        if p == (piece.high if up else piece.low):
            p, piece = next_stop(piece, p, up), piece + (1 if up else -1)
        else:
            p = nextafter(p, limit)
    return p


cdef double advance_in_piece(const Curve* curve, double p, double end, double level) noexcept nogil:
    """Stride by quadratics that lie below the curve: the smooth part alone, or with the arch's chord."""
    cdef const Piece* piece = curve.piece
    cdef double direction = copysign(1, end - p), excess, fall, stride, reach, arch_width
    cdef Phase phase
    cdef Site site
    for _ in range(MOST_STRIDES):
        phase = phase_at(piece, p)
        site, reach = site_of(piece, phase), fabs(end - p)
        excess = value(curve, &site) - level
        if excess <= 0 or reach == 0:
            break
        fall = direction * smooth_slope(curve, &site)
        if curve.exp_scale < 0:
            fall += direction * (exp_chord(curve, p, end) - curve.exp_scale * piece.exp_rate * site.growth)
        stride = first_root(smooth_value(curve, &site) - level, fall, curve.quadratic)
        if curve.amplitude > 0:
            arch_width = fabs(valve_point(piece, phase.arch + (direction > 0)) - p)
            if arch_width > 0:
                fall -= curve.amplitude * site.height / arch_width
                stride = max(stride, min(arch_width, first_root(excess, fall, curve.quadratic)))
        if stride >= reach:
            return end
        p += direction * stride
        if stride < 0.05 * reach and stride < 0.05 * piece.period:
            break
    return p


cdef inline double first_root(double constant, double linear, double quadratic) noexcept nogil:
    """How far from 0 the quadratic stays positive."""
    cdef double discriminant = linear * linear - 4 * quadratic * constant
    if constant <= 0:
        return 0
    if discriminant < 0 or (linear >= 0 and quadratic >= 0):
        return INFINITY
    if linear > 0:
        return (linear + sqrt(discriminant)) / (-2 * quadratic)
    return 2 * constant / (sqrt(discriminant) - linear)
