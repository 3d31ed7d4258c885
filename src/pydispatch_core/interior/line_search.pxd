cimport cython

from pydispatch_core.interior.newton cimport Direction, NewtonSystem
from pydispatch_core.interior.subproblem cimport Subproblem
from pydispatch_core.interior.variables cimport Variables


@cython.final
cdef class LineSearch:
    cdef Subproblem subproblem
    cdef Variables variables
    cdef NewtonSystem newton
    cdef double[::1] trial, ratios

    # The merit function of this iteration, and its parts at the iterate.
    cdef double balance_weight
    cdef double side_weight[2]
    cdef double objective, surplus, limit_penalty, penalty, slope, noise

    cdef void remember_iterate(self) noexcept nogil
    cdef void choose_weights(self, Direction direction) noexcept nogil
    cdef bint accepts(self, Direction direction) noexcept nogil
    cdef bint try_once(self, Direction direction) noexcept nogil
    cdef void backtrack(self, Direction direction) noexcept nogil
    cdef void take(self, Direction direction) noexcept nogil
