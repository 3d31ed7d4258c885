# loops.h says what each kernel does.

from pydispatch_core.kernels.lanes cimport BlockThresholds, ByPoint, Charges, CurvePoint, Ray, Units


cdef extern from "loops.h" nogil:
    ctypedef void (*ValveLoop "pd_valve_loop")(
        Py_ssize_t, const double*, const double*, const double*, double, double*, double*, double*
    ) noexcept nogil

    ctypedef struct CurveArrays "pd_curve_arrays":
        const double* quadratic
        const double* linear
        const double* amplitude

    ctypedef struct Inequalities "pd_inequalities":
        Py_ssize_t count
        double* slack
        double* multiplier
        double* estimate
        double* residual
        double* inverse
        double barrier

    ctypedef struct Norm "pd_norm":
        double largest, total

    ctypedef struct Pair "pd_pair":
        double first, second

    ctypedef struct Kernels "pd_kernels":
        ValveLoop arctan, hyperbolic, arch

        double (*dot)(Py_ssize_t, const double*, const double*) noexcept nogil
        Pair (*weighted_dot)(Py_ssize_t, const double*, const double*, const double*) noexcept nogil
        void (*add_multiple)(Py_ssize_t, double, const double*, double*) noexcept nogil
        Pair (*invert)(Py_ssize_t, const double*, double, double, double*) noexcept nogil
        double (*weighted_logs)(Py_ssize_t, const double*, double*) noexcept nogil

        double (*curve_sum)(Py_ssize_t, CurveArrays, const double*, const double*) noexcept nogil
        void (*curve_slopes)(
            Py_ssize_t, CurveArrays, const double*, const double*, const double*, double, double*, double*
        ) noexcept nogil

        Norm (*stationarity)(Py_ssize_t, const double*, const double*, double*) noexcept nogil
        void (*slack_residuals)(const Inequalities*, Norm*) noexcept nogil
        void (*stiffen)(
            Py_ssize_t, const Inequalities*, const double*, const double*, const double*, const double*, double, double*
        ) noexcept nogil
        void (*multiplier_offsets)(const Inequalities*, const double*, const double*, double*) noexcept nogil
        Pair (*recover_steps)(const Inequalities*, double*, double*) noexcept nogil
        double (*complementarity)(const Inequalities*, double, const double*, double, const double*) noexcept nogil
        void (*merit_terms)(const Inequalities*, const double*, const double*, double*) noexcept nogil

        void (*evaluate_ends)(const Units*) noexcept nogil
        void (*seed_points)(const Units*, const Charges*) noexcept nogil
        void (*charge_thresholds)(const Units*, const BlockThresholds*, double, ByPoint*) noexcept nogil
        CurvePoint (*choose_keys)(const Units*, const Charges*, const Ray*, double*) noexcept nogil
        double (*first_breakpoints)(const Units*, const Charges*, const Ray*, double) noexcept nogil

        double (*prove_keys)(const Units*, const Charges*, double, double*, double*) noexcept nogil
        void (*tighten)(const Units*, const Charges*, const double*, double*) noexcept nogil
        double (*compensated_sum)(Py_ssize_t, const double*) noexcept nogil


cdef enum Smoothing:
    ARCTAN
    HYPERBOLIC
    ONE_ARCH  # no smoothing: each unit is held to one arch, where its cost is smooth already


cdef const Kernels* kernels


cdef inline void valve_terms(
    Smoothing smoothing, Py_ssize_t n, const double* power, const double* frequency, const double* origin,
    double eta, double* height, double* rise, double* bend,
) noexcept nogil:
    cdef ValveLoop loop = kernels.arch
    if smoothing == ARCTAN:
        loop = kernels.arctan
    elif smoothing == HYPERBOLIC:
        loop = kernels.hyperbolic
    loop(n, power, frequency, origin, eta, height, rise, bend)
