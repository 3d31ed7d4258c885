# lanes.h says what each field holds.

cdef extern from "lanes.h" nogil:
    enum:
        LANES "PD_LANES"
        POINTS "PD_POINTS"

    ctypedef double Lane "pd_lane"[LANES]
    ctypedef Lane ByPoint "pd_by_point"[POINTS]

    ctypedef struct Block "pd_block":
        ByPoint p, objective, capped
        Lane one_piece, origin, period, per_period, frequency, amplitude, exp_scale, exp_rate
        Lane cost[3]
        Lane emission[3]

    ctypedef struct BlockThresholds "pd_thresholds":
        Lane first, stride, number

    ctypedef struct LaneWeights "pd_weights":
        double cost, emission

    ctypedef struct Units "pd_units":
        Py_ssize_t count
        Block* blocks
        LaneWeights objective, capped
        bint exponentials

    ctypedef struct Charges "pd_charges":
        double epsilon_price
        double* price
        double* bend
        Py_ssize_t step
        ByPoint* extra
        Py_ssize_t extra_blocks

    ctypedef struct Ray "pd_ray":
        ByPoint* values
        ByPoint* rates
        double* keys
        double* lengths
        double* drops

    ctypedef struct CurvePoint "pd_curve_point":
        double p, objective, capped


cdef inline Py_ssize_t blocks_for(Py_ssize_t units) noexcept nogil:
    return <size_t> (units + LANES - 1) // LANES


cdef inline size_t block_of(size_t position) noexcept nogil:
    return position // LANES


cdef inline size_t lane_of(size_t position) noexcept nogil:
    return position % LANES
