cimport cython

from pydispatch_core.interior.subproblem cimport Subproblem
from pydispatch_core.model.problem cimport Prices


@cython.final
cdef class Variables:
    cdef Subproblem subproblem
    cdef double[::1] power  # x
    cdef double balance_price  # λ
    cdef double[::1] slack, multiplier, estimate  # s, ν and δ, one for each inequality
    cdef double barrier  # μ, in MW

    cdef Prices prices(self) noexcept nogil
    cdef void inequalities(self, const double* power, double* values) noexcept nogil
    cdef void set_slacks(self) noexcept nogil
    cdef void center_multipliers(self) noexcept nogil
    cdef double deepest_slack(self) noexcept nogil
    cdef void follow_valve_points(self, double shrink, const double* curvature) noexcept nogil
    cdef void begin_stage(self, double barrier, double estimate_floor) noexcept nogil
