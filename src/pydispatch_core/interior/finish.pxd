cimport cython

from pydispatch_core.interior.method cimport InteriorPoint
from pydispatch_core.interior.working_set cimport WorkingSet
from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport Prices, Problem
from pydispatch_core.model.restoration cimport Restoration
from pydispatch_core.settings cimport Settings


@cython.final
cdef class Finish:
    cdef Fleet fleet
    cdef InteriorPoint method
    cdef Restoration restoration
    cdef WorkingSet working
    cdef double[::1] power
    cdef Prices prices
    cdef bint converged

    cdef bint run(
        self, const Problem* problem, const Settings* settings, const double* start, Prices guess
    ) noexcept nogil
    cdef bint is_minimum(self, const Problem* problem) noexcept nogil
    cdef bint leave_saddle(self, const Problem* problem) noexcept nogil
    cdef void fit_prices(self, const Problem* problem) noexcept nogil
    cdef void choose_arches(self, const Problem* problem) noexcept nogil
    cdef bint settle_on_limits(self, const Problem* problem) noexcept nogil
