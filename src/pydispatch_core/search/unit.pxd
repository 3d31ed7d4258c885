# The exact minimum of one curve over an interval. The valve weight is never negative.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, expm1, fabs

from pydispatch_core.model.curves cimport (
    Curve, Phase, Piece, Site, clip, curvature, growth_at, phase_at, site_at, site_of, slope, value, valve_point,
)

cdef enum:
    MOST_NEWTON_STEPS = 200
    MOST_HALVINGS = 48
    MOST_INTERVALS = 400


cdef struct Minimum:
    Site site
    const Piece* piece
    double value
    double bound  # the true minimum is not below this
    double precision  # how far, relatively, `bound` may stay below `value` to save a Newton step
    int intervals  # that have been minimised, as a measure of the work


cdef inline void minimise(const Curve* curve, Phase low, Phase high, Minimum* best) noexcept nogil:
    """Lower `best` to the least value of `curve` from `low` to `high`."""
    if curve.quadratic <= 0 and curve.exp_scale <= 0:
        minimise_concave(curve, low, high, best)
    elif curve.quadratic >= 0 and curve.exp_scale >= 0:
        minimise_convex(curve, low, high, best)
    else:
        minimise_mixed(curve, low, high, best)
    best.bound = min(best.bound, best.value)


cdef inline bint may_fall_below(const Curve* curve, double low, double high, double level) noexcept nogil:
    """A quick test, by the quadratic alone."""
    if curve.exp_scale < 0:
        return True
    cdef double p = low if curve.quadratic * (low + high) + curve.linear > 0 else high
    if curve.quadratic > 0:
        p = clip(-0.5 * curve.linear / curve.quadratic, low, high)
    return not (curve.quadratic * p + curve.linear) * p + curve.constant >= level


cdef inline Minimum no_minimum(double precision) noexcept nogil:
    return Minimum(Site(0, 0, 0, 0, 1), NULL, INFINITY, INFINITY, precision, 0)


cdef inline void consider(const Curve* curve, Site site, Minimum* best) noexcept nogil:
    cdef double found = value(curve, &site)
    if found < best.value:
        best.site, best.piece, best.value = site, curve.piece, found


cdef inline Site valve_site(const Piece* piece, double arch, double sign, Phase low, Phase high) noexcept nogil:
    """The valve point where `arch` begins, seen from above it (sign 1) or below (sign −1)."""
    cdef double p = clip(valve_point(piece, arch), low.p, high.p)
    return Site(p, 0, sign * piece.valve_frequency, 0, growth_at(piece, p))


cdef inline void minimise_concave(const Curve* curve, Phase low, Phase high, Minimum* best) noexcept nogil:
    """Each arch is concave, and so is the smooth part through the valve points: only the outermost count."""
    consider(curve, site_of(curve.piece, low), best)
    consider(curve, site_of(curve.piece, high), best)
    if low.arch < high.arch:
        consider(curve, valve_site(curve.piece, low.arch + 1, 1, low, high), best)
        consider(curve, valve_site(curve.piece, high.arch, 1, low, high), best)


cdef inline void minimise_convex(const Curve* curve, Phase low, Phase high, Minimum* best) noexcept nogil:
    """The minimum is in the arch that holds the smooth part's: at an end, or in a convex sliver beside one."""
    cdef const Piece* piece = curve.piece
    cdef double vertex = smooth_minimiser(curve, low.p, high.p), arch
    cdef Site left, right
    cdef bint convex_throughout
    if vertex == low.p and low.height == 0:
        consider(curve, site_of(piece, low), best)
        return
    if curve.amplitude == 0:
        consider(curve, site_at(piece, vertex), best)
        return
    arch = low.arch
    if high.arch > low.arch:
        arch = clip(<double> <long long> ((vertex - piece.origin) / piece.period), low.arch, high.arch)
    left = site_of(piece, low) if arch == low.arch else valve_site(piece, arch, 1, low, high)
    right = site_of(piece, high) if arch == high.arch else valve_site(piece, arch + 1, -1, low, high)
    consider(curve, left, best)
    consider(curve, right, best)
    convex_throughout = 2 * curve.quadratic >= curve.amplitude * piece.valve_frequency * piece.valve_frequency
    if vertex - piece.origin < (arch + 0.5) * piece.period:
        if not (descend(curve, left, 1, right.p, best) and convex_throughout):
            descend(curve, right, -1, left.p, best)
    elif not (descend(curve, right, -1, left.p, best) and convex_throughout):
        descend(curve, left, 1, right.p, best)


cdef inline bint descend(
    const Curve* curve, Site site, double direction, double limit, Minimum* best
) noexcept nogil:
    """Newton's method from one end of an arch. It never overshoots a minimum in that end's sliver.

    Returns whether it reached a stationary point.
    """
    cdef double fall = -direction * slope(curve, &site), bend, step
    if fall <= 0:
        return False
    cdef const Piece* piece = curve.piece
    cdef double negligible = DBL_EPSILON * (fabs(curve.linear * site.p) + curve.amplitude)
    cdef double tolerated = best.precision * fabs(piece.cost_linear * site.p) * curve.amplitude / piece.valve_amplitude
    cdef double most_jerk = curve.amplitude * piece.valve_frequency * piece.valve_frequency * piece.valve_frequency
    for _ in range(MOST_NEWTON_STEPS):
        bend = curvature(curve, &site)
        if bend <= 0:
            return False
        step = fall / bend
        if fall * step <= negligible or site.p + step == site.p:
            return True
        if step < 0 or step >= direction * (limit - site.p):
            return False
        if fall * step <= tolerated and 4 * most_jerk * step <= bend and curve.exp_scale == 0:
            # The curvature keeps half its size over twice the step, which bounds what is left to gain.
            best.bound = min(best.bound, value(curve, &site) - fall * step)
            return True
        site = site_at(piece, site.p + direction * step)
        fall = -direction * slope(curve, &site)
        consider(curve, site, best)
    return False


cdef inline double smooth_minimiser(const Curve* curve, double low, double high) noexcept nogil:
    """Where the convex smooth part is least."""
    cdef double p, step, rate = curve.piece.exp_rate
    cdef Site site
    cdef Curve smooth
    if curve.exp_scale == 0:
        return clip(-0.5 * curve.linear / curve.quadratic, low, high)
    # Newton's method is monotone from the side where the exponential is larger,
    # and the quadratic's own minimiser lies on that side.
    p = high if rate > 0 else low
    if curve.quadratic > 0:
        p = clip(-0.5 * curve.linear / curve.quadratic, low, high)
    smooth = curve[0]
    smooth.amplitude = 0
    for _ in range(MOST_NEWTON_STEPS):
        site = Site(p, 0, 0, 0, growth_at(curve.piece, p))
        step = slope(&smooth, &site) / max(curvature(&smooth, &site), 1e-300)
        p = clip(p - step, low, high)
        if fabs((p - site.p) * rate) <= 1e-7:
            break
    return p


cdef inline void minimise_mixed(const Curve* curve, Phase low, Phase high, Minimum* best) noexcept nogil:
    """One smooth term is convex and one concave: bound by the concave one's chord, and halve where that is loose."""
    cdef Phase ends[MOST_HALVINGS + 1]
    cdef int depth = 0, intervals = 0
    cdef Curve below
    cdef Minimum least
    cdef double negligible
    ends[0] = high
    while depth >= 0:
        below, least = with_chord(curve, low.p, ends[depth].p), no_minimum(0)
        minimise_convex(&below, low, ends[depth], &least)
        consider(curve, least.site, best)
        negligible = DBL_EPSILON * (fabs(curve.linear * least.site.p) + fabs(least.value))
        intervals += 1
        if least.value < best.value - negligible and depth < MOST_HALVINGS and intervals < MOST_INTERVALS:
            ends[depth + 1] = phase_at(curve.piece, (low.p + ends[depth].p) / 2)
            depth += 1
        else:
            best.bound = min(best.bound, least.value)
            low = ends[depth]
            depth -= 1
    best.intervals += 4 * intervals


cdef inline Curve with_chord(const Curve* curve, double low, double high) noexcept nogil:
    """The curve with its concave smooth term replaced by that term's chord."""
    cdef Curve below = curve[0]
    cdef double start, chord
    if curve.quadratic < 0:
        below.quadratic = 0
        below.linear += curve.quadratic * (low + high)
        below.constant -= curve.quadratic * low * high
    else:
        start, chord = curve.exp_scale * growth_at(curve.piece, low), exp_chord(curve, low, high)
        below.exp_scale = 0
        below.linear += chord
        below.constant += start - chord * low
    return below


cdef inline double exp_chord(const Curve* curve, double start, double end) noexcept nogil:
    """The slope of the exponential term's chord."""
    cdef double rate = curve.piece.exp_rate, width = end - start
    return curve.exp_scale * growth_at(curve.piece, start) * (expm1(rate * width) / width if width != 0 else rate)
