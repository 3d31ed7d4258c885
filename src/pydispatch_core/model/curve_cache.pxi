# A cache of each unit's true curves at its latest output, since most units keep theirs from one dispatch to the next.


cdef struct CurveValues:
    double p  # the allowed output nearest to the one asked for
    double below, above  # the room to the ends of its piece
    double cost, emission
    double cost_slope, emission_slope
    double kink  # on a valve point, the cost's slope is this much lower below and higher above; elsewhere 0


@cython.final
cdef class CurveCache:
    cdef Fleet fleet
    cdef double[:, ::1] storage
    cdef CurveValues* entries

    def __init__(self, Fleet fleet):
        self.fleet, self.storage = fleet, np.full((fleet.size, sizeof(CurveValues) // sizeof(double)), NAN)
        self.entries = <CurveValues*> &self.storage[0, 0]

    cdef void clear(self) noexcept nogil:
        cdef Py_ssize_t unit
        for unit in range(self.fleet.size):
            self.entries[unit].p = NAN

    cdef inline const CurveValues* at(self, Py_ssize_t unit, double p) noexcept nogil:
        if self.entries[unit].p != p:
            self.read(unit, p)
        return self.entries + unit

    cdef void read(self, Py_ssize_t unit, double p) noexcept nogil:
        cdef const Piece* piece = self.fleet.piece_at(unit, p)
        cdef Site site = site_at(piece, clip(p, piece.low, piece.high))
        cdef Curve cost = cost_curve(piece), emission = emission_curve(piece)
        cdef bint kinked = at_valve_point(piece, &site)
        self.entries[unit] = CurveValues(
            site.p, site.p - piece.low, piece.high - site.p, value(&cost, &site), value(&emission, &site),
            smooth_slope(&cost, &site) if kinked else slope(&cost, &site), smooth_slope(&emission, &site),
            piece.valve_amplitude * piece.valve_frequency if kinked else 0,
        )


cdef inline double mean_slope(const CurveValues* cached, Weights weights) noexcept nogil:
    return weights.cost * cached.cost_slope + weights.emission * cached.emission_slope
