cimport cython

from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport Problem, Totals


cdef struct Step:
    double balance, side  # a unit moves by its room times (balance · gain + side · side slope)
    double independence  # 0 where the two constraints pull the free units the same way, 1 at best


@cython.final
cdef class Restoration:
    cdef Fleet fleet
    cdef Totals totals  # true totals of the last dispatch restored
    cdef double output_size
    cdef double[::1] gain, side_slope, room, low, high

    cdef bint restore(self, const Problem* problem, double* power) noexcept nogil
    cdef void linearise(self, const Problem* problem, double* power) noexcept nogil
    cdef bint balanced(self, const Problem* problem) noexcept nogil
    cdef Step least_step(self, double shortfall, double side_change, bint with_side) noexcept nogil
    cdef Step step_of_all_units(
        self, const double* power, double shortfall, double side_change, bint with_side
    ) noexcept nogil
    cdef bint move(self, double* power, Step step) noexcept nogil
