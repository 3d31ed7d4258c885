from pydispatch_core.kernels.vector cimport Smoothing


# pydispatch.Options documents each field but the last three, which are keywords of pydispatch.solve.
cdef struct Settings:
    double barrier, barrier_factor, barrier_margin
    double estimate, estimate_floor
    double smoothing_width, smoothing_factor, smoothing_floor
    double warm_start
    double step_fraction, corrector_threshold
    double shift, shift_first_growth, shift_growth, shift_decay, balance_shift
    double tolerance, stage_tolerance
    Py_ssize_t stage_iterations, max_iterations
    double work_limit, memory_limit

    Smoothing smoothing
    bint local
    double gap
