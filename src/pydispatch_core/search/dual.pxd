cimport cython

from pydispatch_core.budget cimport Budget
from pydispatch_core.model.problem cimport Prices
from pydispatch_core.search.planes cimport Planes
from pydispatch_core.search.relaxation cimport Relaxation


@cython.final
cdef class Dual:
    cdef Relaxation relaxation
    cdef Planes planes
    cdef Budget budget
    cdef Prices width  # half the box's sides
    cdef double side_sign  # 1 while the cap is priced, −1 while the floor is
    cdef int crossings

    # The best cut of the present model.
    cdef int best
    cdef Prices prices
    cdef double value
    cdef double model_bound  # `value` less the doubt and the rounding margin

    cdef double bound  # the best that any model has proved for the node

    cdef void begin(self, Prices prices, double reach, double bound) noexcept nogil
    cdef void restart(self, Prices prices) noexcept nogil
    cdef void move_tangent(self, const double* power, Prices prices) noexcept nogil
    cdef bint probe(self, Prices prices) noexcept nogil
    cdef void ascend(self, double cutoff, double share, double most) noexcept nogil
    cdef Prices maximise_in_box(self) noexcept nogil
    cdef bint cross_zero(self) noexcept nogil
