cimport cython

from pydispatch_core.model.problem cimport Prices
from pydispatch_core.search.relaxation cimport Relaxation


@cython.final
cdef class Sleep:
    cdef Relaxation relaxation
    cdef double[:, ::1] root_range  # by position, low and high
    cdef unsigned char[::1] wakes_at  # by unit, the first level at which it is awake

    cdef Py_ssize_t arrange(self, Prices center, const double* outputs, Py_ssize_t splitting) noexcept nogil
    cdef void choose_levels(self, Prices center) noexcept nogil
    cdef bint rests_throughout(self, Py_ssize_t unit, double output, Prices reach) noexcept nogil
    cdef void sum_sleepers(self) noexcept nogil
    cdef void wake(self, int level) noexcept nogil
    cdef void return_to(self, int level) noexcept nogil
