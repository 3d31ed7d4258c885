# The unit curves, as the interior-point method, branch and bound and Case.cost evaluate them.

from libc.math cimport INFINITY, M_PI, ceil, exp, fabs, floor, nextafter


cdef extern from "elementary.h" nogil:
    double pd_sin_reduced(double r)
    double pd_cos_reduced(double r)
    double pd_nearest(double x)
    double pd_max(double a, double b)
    double pd_reduce(double angle, double turns)


# An interval of one unit's range with one cost and one emission curve. Zones and fuels cut a range into pieces.
cdef struct Piece:
    double low, high
    double origin  # where the sine starts
    double period  # the width of an arch, from one valve point to the next; 0 without a valve term
    double cost_quadratic, cost_linear, cost_constant
    double valve_amplitude, valve_frequency  # both positive, or both 0
    double emission_quadratic, emission_linear, emission_constant
    double exp_scale, exp_rate


cdef struct Weights:
    double cost, emission


# A weighted sum of a piece's cost and emission.
cdef struct Curve:
    double quadratic, linear, constant, amplitude, exp_scale
    const Piece* piece


# The transcendental parts at an output p, which every Curve of a piece shares.
cdef struct Site:
    double p
    double height, rise, bend  # |sin|, or a smoothing of it, and its two derivatives in p
    double growth  # exp(exp_rate p)


# Where an output lies on the sine. A valve point belongs to either arch, and `rise` says which.
cdef struct Phase:
    double p, height, rise
    double arch  # counted from the origin


cdef struct Interval:
    double low, high


cdef struct Slopes:
    double below, above


cdef inline bint same(Weights a, Weights b) noexcept nogil:
    return a.cost == b.cost and a.emission == b.emission


cdef inline Curve weighted_curve(const Piece* piece, Weights weights) noexcept nogil:
    return Curve(
        weights.cost * piece.cost_quadratic + weights.emission * piece.emission_quadratic,
        weights.cost * piece.cost_linear + weights.emission * piece.emission_linear,
        weights.cost * piece.cost_constant + weights.emission * piece.emission_constant,
        weights.cost * piece.valve_amplitude,
        weights.emission * piece.exp_scale,
        piece,
    )


cdef inline double smooth_value(const Curve* curve, const Site* site) noexcept nogil:
    """The curve without its valve term."""
    return (curve.quadratic * site.p + curve.linear) * site.p + curve.constant + curve.exp_scale * site.growth


cdef inline double smooth_slope(const Curve* curve, const Site* site) noexcept nogil:
    return 2 * curve.quadratic * site.p + curve.linear + curve.exp_scale * curve.piece.exp_rate * site.growth


cdef inline double value(const Curve* curve, const Site* site) noexcept nogil:
    return smooth_value(curve, site) + curve.amplitude * site.height


cdef inline double slope(const Curve* curve, const Site* site) noexcept nogil:
    return smooth_slope(curve, site) + curve.amplitude * site.rise


cdef inline double curvature(const Curve* curve, const Site* site) noexcept nogil:
    cdef double rate = curve.piece.exp_rate
    return 2 * curve.quadratic + curve.exp_scale * rate * rate * site.growth + curve.amplitude * site.bend


cdef inline Curve cost_curve(const Piece* piece) noexcept nogil:
    return Curve(piece.cost_quadratic, piece.cost_linear, piece.cost_constant, piece.valve_amplitude, 0, piece)


cdef inline Curve emission_curve(const Piece* piece) noexcept nogil:
    return Curve(
        piece.emission_quadratic, piece.emission_linear, piece.emission_constant, 0, piece.exp_scale, piece
    )


cdef inline double cost_at(const Piece* piece, const Site* site) noexcept nogil:
    cdef Curve curve = cost_curve(piece)
    return value(&curve, site)


cdef inline double emission_at(const Piece* piece, const Site* site) noexcept nogil:
    cdef Curve curve = emission_curve(piece)
    return value(&curve, site)


cdef inline bint is_linear(const Piece* piece) noexcept nogil:
    return piece.cost_quadratic == piece.emission_quadratic == piece.period == piece.exp_scale == 0


cdef inline double growth_at(const Piece* piece, double p) noexcept nogil:
    return exp(piece.exp_rate * p) if piece.exp_rate != 0 else 1


cdef inline Phase phase_at(const Piece* piece, double p) noexcept nogil:
    if piece.period == 0:
        return Phase(p, 0, 0, 0)
    cdef double angle = piece.valve_frequency * (p - piece.origin)
    cdef double turns = pd_nearest(angle * (1 / M_PI))
    cdef double r = pd_reduce(angle, turns)
    cdef double height = fabs(r), rise = piece.valve_frequency
    if height > 1e-8:  # most outputs are on a valve point, where the series have one term
        height, rise = pd_sin_reduced(height), rise * pd_cos_reduced(r)
    return Phase(p, height, -rise if r < 0 else rise, turns - 1 if r < 0 else turns)


cdef inline Site site_of(const Piece* piece, Phase phase) noexcept nogil:
    cdef double e = piece.valve_frequency
    return Site(phase.p, phase.height, phase.rise, -e * e * phase.height, growth_at(piece, phase.p))


cdef inline Site site_at(const Piece* piece, double p) noexcept nogil:
    return site_of(piece, phase_at(piece, p))


cdef inline double valve_point(const Piece* piece, double arch) noexcept nogil:
    """The output at which an arch begins."""
    return piece.origin + arch * piece.period


cdef inline double nearest_valve_point(const Piece* piece, double p) noexcept nogil:
    return valve_point(piece, pd_nearest(piece.valve_frequency * (p - piece.origin) * (1 / M_PI)))


cdef inline bint at_valve_point(const Piece* piece, const Site* site) noexcept nogil:
    return piece.period != 0 and site.height < 1e-9


cdef inline double next_stop(const Piece* piece, double p, bint up) noexcept nogil:
    """The next valve point or end of a piece, above or below `p`. The unit must have one."""
    if p == (piece.high if up else piece.low):
        return piece[1].low if up else (piece - 1).high
    if piece.period == 0:
        return piece.high if up else piece.low
    # A valve point within a tenth of an arch counts as the one that the unit is on.
    cdef double arches = (p - piece.origin) / piece.period
    return clip(valve_point(piece, ceil(arches + 0.1) if up else floor(arches - 0.1)), piece.low, piece.high)


cdef inline bint touches_next(const Piece* piece) noexcept nogil:
    """Whether no output lies between a piece and the next, which must be of the same unit."""
    return nextafter(piece.high, INFINITY) >= piece[1].low


cdef inline double jump_after(const Piece* piece, Weights weights) noexcept nogil:
    """The rise of a weighted sum from the end of a piece to the start of the next; 0 if it is only rounding."""
    cdef Curve before = weighted_curve(piece, weights), after = weighted_curve(piece + 1, weights)
    cdef Site end = site_at(piece, piece.high), start = site_at(piece + 1, piece[1].low)
    cdef double rise = value(&after, &start) - value(&before, &end)
    return rise if fabs(rise) > 1e-9 * fabs(value(&before, &end)) else 0


cdef inline Slopes one_sided_slopes(const Curve* curve, const Site* site) noexcept nogil:
    cdef double smooth = smooth_slope(curve, site), kink = curve.amplitude * curve.piece.valve_frequency
    if at_valve_point(curve.piece, site):
        return Slopes(smooth - kink, smooth + kink)
    return Slopes(slope(curve, site), slope(curve, site))


cdef inline double clip(double x, double low, double high) noexcept nogil:
    return min(max(x, low), high)


cdef inline void fill(double* values, Py_ssize_t count, double value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        values[i] = value
