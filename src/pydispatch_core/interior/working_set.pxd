cimport cython

from pydispatch_core.interior.subproblem cimport Subproblem
from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport Prices, Problem


@cython.final
cdef class WorkingSet:
    cdef Fleet fleet
    cdef Subproblem subproblem
    cdef Py_ssize_t[::1] unit  # the members, in the subproblem's order
    cdef double[::1] power  # their outputs
    cdef double[:, ::1] margins  # by unit, how far the balance price may rise, and fall, before it moves
    cdef double[::1] scratch

    cdef void measure(self, const Problem* problem, const double* power, Prices prices) noexcept nogil
    cdef void choose(self, const double* power, Py_ssize_t spare) noexcept nogil
    cdef double margin_of_rank(self, int side, Py_ssize_t rank) noexcept nogil
    cdef bint others_hold(self, double tolerance) noexcept nogil

    cdef inline bint is_whole(self) noexcept nogil:
        return self.subproblem.size == self.fleet.size
