cimport cython

from pydispatch_core.interior.finish cimport Finish
from pydispatch_core.model.problem cimport Prices, Problem, Totals
from pydispatch_core.model.restoration cimport Restoration
from pydispatch_core.settings cimport Settings


@cython.final
cdef class Incumbent:
    cdef Restoration restoration
    cdef Finish finish
    cdef const Problem* problem
    cdef const Settings* settings
    cdef double[::1] candidate  # callers write here before they offer

    cdef double ceiling  # no dispatch's objective reaches this
    cdef bint found
    cdef double[::1] power
    cdef double value
    cdef Totals totals
    cdef Prices prices
    cdef bint inherited  # from the last problem
    cdef bint finished  # the method has run from this dispatch
    cdef bint stationary  # and converged

    cdef void clear(self, const Problem* problem, const Settings* settings) noexcept nogil
    cdef bint offer(self, Prices prices) noexcept nogil
    cdef bint offer_finished(self, const double* start, Prices prices) noexcept nogil
    cdef void polish(self) noexcept nogil
    cdef bint keep_if_better(self, const double* power, Prices prices) noexcept nogil
    cdef double cutoff(self) noexcept nogil
    cdef double gap_scale(self, double value) noexcept nogil
