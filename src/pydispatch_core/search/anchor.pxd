# A quick proof that a unit's minimiser has not moved from a valve point or from an end of its range.
#
# At a distance t from the anchor p, a curve lies above its value at p by at least t times a slope that is
# linear in t: the exponential lies above its tangent, and the sine above a parabola. So if that slope beats
# the price at t = 0 and at the end of the range, on both sides, p is still the minimiser.

from libc.math cimport NAN

from pydispatch_core.model.curves cimport (
    Curve, Phase, Piece, Site, Weights, cost_at, cost_curve, emission_at, emission_curve, smooth_slope,
)


cdef struct Anchor:
    double p, cost, emission  # p is NaN where there is no anchor
    double low, high  # the proof holds within this range
    double cost_slope[4]  # above p, near and far; then below p, near and far
    double emission_slope[3]  # near; far above; far below


cdef inline bint holds(const Anchor* anchor, Weights weights, double price) noexcept nogil:
    """Neither weight may be negative."""
    cdef double near = price - weights.emission * anchor.emission_slope[0]
    return (
        (anchor.p >= anchor.high)
        | (weights.cost * anchor.cost_slope[0] >= near)
        & (weights.cost * anchor.cost_slope[1] + weights.emission * anchor.emission_slope[1] >= price)
    ) & (
        (anchor.p <= anchor.low)
        | (weights.cost * anchor.cost_slope[2] <= near)
        & (weights.cost * anchor.cost_slope[3] + weights.emission * anchor.emission_slope[2] <= price)
    )


cdef inline void lift(Anchor* anchor) noexcept nogil:
    anchor.p = anchor.cost_slope[0] = anchor.cost_slope[2] = NAN


cdef inline void drop(Anchor* anchor, const Piece* piece, const Site* site, Phase low, Phase high) noexcept nogil:
    """Anchor a unit at `site`, if that is a valve point or an end, and the range lies within `piece`."""
    if not (site.height == 0 and piece.period > 0 or site.p == low.p or site.p == high.p):
        return
    if low.p < piece.low or high.p > piece.high or piece.exp_scale < 0:
        return
    if (piece.cost_quadratic < 0 or piece.emission_quadratic < 0) and low.arch < high.arch:
        return
    cdef Curve cost = cost_curve(piece), emission = emission_curve(piece)
    cdef double smooth = smooth_slope(&cost, site), kink = piece.valve_amplitude * piece.valve_frequency
    cdef double above = high.p - site.p, below = site.p - low.p, far_above = 0, far_below = 0
    if site.height > 0:
        # From within an arch, the sine lies above its chord to the other end of the range.
        if low.arch < high.arch:
            return
        kink = 0
        smooth += piece.valve_amplitude * (high.height - low.height) / (high.p - low.p) if high.p > low.p else 0
    elif piece.period > 0:
        # Past one arch the quadratic term alone keeps the slope rising.
        above, below = min(above, piece.period), min(below, piece.period)
        far_above, far_below = kink * (1 - above / piece.period), kink * (1 - below / piece.period)
    anchor.p, anchor.cost, anchor.emission = site.p, cost_at(piece, site), emission_at(piece, site)
    anchor.low, anchor.high = low.p, high.p
    anchor.cost_slope[0], anchor.cost_slope[1] = smooth + kink, smooth + far_above + cost.quadratic * above
    anchor.cost_slope[2], anchor.cost_slope[3] = smooth - kink, smooth - far_below - cost.quadratic * below
    anchor.emission_slope[0] = smooth_slope(&emission, site)
    anchor.emission_slope[1] = anchor.emission_slope[0] + emission.quadratic * above
    anchor.emission_slope[2] = anchor.emission_slope[0] - emission.quadratic * below
