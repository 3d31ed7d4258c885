cdef enum Smoothing:
    ARCTAN
    HYPERBOLIC
    ONE_ARCH  # no smoothing: each unit is held to one arch, where its cost is smooth already


cdef void valve_terms(
    Smoothing smoothing, Py_ssize_t n, const double* power, const double* frequency, const double* origin,
    double eta, double* height, double* rise, double* bend,
) noexcept nogil
cdef double weighted_logs(Py_ssize_t n, const double* weight, double* value) noexcept nogil
