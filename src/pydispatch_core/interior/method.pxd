cimport cython

from pydispatch_core.budget cimport Budget
from pydispatch_core.interior.inertia cimport Shifts
from pydispatch_core.interior.line_search cimport LineSearch
from pydispatch_core.interior.newton cimport Direction, Errors, NewtonSystem
from pydispatch_core.interior.subproblem cimport Subproblem
from pydispatch_core.interior.variables cimport Variables
from pydispatch_core.model.problem cimport Prices
from pydispatch_core.settings cimport Settings


@cython.final
cdef class InteriorPoint:
    cdef Subproblem subproblem
    cdef Variables variables
    cdef NewtonSystem newton
    cdef LineSearch line_search
    cdef Direction predictor, corrector
    cdef Budget budget
    cdef Settings settings
    cdef Shifts shifts
    cdef Py_ssize_t stage_length
    cdef Py_ssize_t iterations  # over all runs since the caller last cleared it
    cdef double[:, ::1] history  # None, or one row for each iteration

    cdef void start_cold(self, const Settings* settings, const double* power) noexcept nogil
    cdef void start_warm(self, const Settings* settings, const double* power, Prices prices) noexcept nogil
    cdef bint run(self) noexcept nogil
    cdef Prices prices(self) noexcept nogil

    cdef void begin(self, const Settings* settings, const double* power, double barrier, double eta) noexcept nogil
    cdef double estimate_floor(self, double barrier) noexcept nogil
    cdef bint converged(self, Errors errors) noexcept nogil
    cdef bint stage_is_done(self, Errors errors) noexcept nogil
    cdef void next_stage(self) noexcept nogil
    cdef bint factor(self) noexcept nogil
    cdef bint prefers_corrector(self) noexcept nogil
    cdef void advance(self, Direction direction, Errors errors) noexcept nogil
