# A quick proof that a unit's minimiser has not moved from a valve point or from an end of its range.
#
# Within the next arch, the slope of a curve's secant from the anchor is bounded by a linear function of the
# distance. Past that arch, convexity keeps it beyond that function's last value. So if the bound beats the price at
# both ends of the arch, on both sides, the anchor is still the minimiser.

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs

from pydispatch_core.model.curves cimport (
    Curve, Phase, Piece, Site, Weights, cost_at, cost_curve, emission_at, emission_curve, smooth_slope, valve_point,
)


# Bounds on the secant's slope towards one side, signed so that a large one holds the unit.
cdef struct Wall:
    Weights near, far


cdef struct Anchor:
    double p, cost, emission  # p is NaN where there is no anchor
    double low, high  # the proof holds within this range
    Wall above, below


cdef inline bint holds(const Anchor* anchor, Weights weights, double price) noexcept nogil:
    """Neither weight may be negative."""
    return (strength(&anchor.above, weights) >= price) & (strength(&anchor.below, weights) >= -price)


cdef inline double strength(const Wall* wall, Weights weights) noexcept nogil:
    return min(
        weights.cost * wall.near.cost + weights.emission * wall.near.emission,
        weights.cost * wall.far.cost + weights.emission * wall.far.emission,
    )


cdef inline Wall even_wall(double slope) noexcept nogil:
    return Wall(Weights(slope, slope), Weights(slope, slope))


cdef inline void lift(Anchor* anchor) noexcept nogil:
    anchor.p, anchor.above = NAN, even_wall(NAN)


cdef inline void drop(Anchor* anchor, const Piece* piece, const Site* site, Phase low, Phase high) noexcept nogil:
    """Anchor a unit at `site`, if that is a valve point or an end, and the range lies within `piece`."""
    if site.p == anchor.p and low.p == anchor.low and high.p == anchor.high:
        return
    if not (site.height == 0 and piece.period > 0 or site.p == low.p or site.p == high.p):
        return
    if low.p < piece.low or high.p > piece.high or piece.exp_scale < 0:
        return
    if (piece.cost_quadratic < 0 or piece.emission_quadratic < 0) and low.arch < high.arch:
        return
    anchor.p, anchor.cost, anchor.emission = site.p, cost_at(piece, site), emission_at(piece, site)
    anchor.low, anchor.high = low.p, high.p
    anchor.above, anchor.below = wall_towards(piece, site, low, high, 1), wall_towards(piece, site, high, low, -1)


cdef inline Wall wall_towards(const Piece* piece, const Site* site, Phase back, Phase end, double sign) noexcept nogil:
    """The quadratic's secant is linear, and the exponential lies above its tangent."""
    if site.p == end.p:
        return even_wall(1e200)
    cdef Curve cost = cost_curve(piece), emission = emission_curve(piece)
    cdef double e = piece.valve_frequency, width = fabs(end.p - site.p), near = 0, far = 0
    if site.height > 4 * DBL_EPSILON * e * (fabs(site.p) + fabs(piece.origin)):
        # The site is the range's other end, inside an arch. The sine's secant falls to its chord at a known least rate.
        if end.arch != back.arch:
            width, end.height = max(sign * (valve_point(piece, back.arch + (sign > 0)) - site.p), 1e-300), 0
        far = (end.height - site.height) / width
        near = far + e * e * site.height * width / 6
    elif piece.period > 0:
        # From a valve point, the sine's secant lies above the line between its first and last values.
        near, far = e, end.height / width if width < piece.period else 0
        width = min(width, piece.period)
    cdef Weights slope = Weights(sign * smooth_slope(&cost, site), sign * smooth_slope(&emission, site))
    near, far = cost.amplitude * near, cost.amplitude * far + cost.quadratic * width
    return Wall(
        Weights(slope.cost + near, slope.emission),
        Weights(slope.cost + far, slope.emission + emission.quadratic * width),
    )
