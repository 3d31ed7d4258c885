cimport cython

from pydispatch_core.interior.linear_system cimport LinearSystem
from pydispatch_core.kernels.vector cimport Smoothing
from pydispatch_core.model.curves cimport Piece, Site, growth_at
from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport Prices, Problem, Totals


@cython.final
cdef class Subproblem:
    cdef Fleet fleet
    cdef Py_ssize_t size  # of the units that take part
    cdef Totals pinned  # of the others
    cdef Problem scaled  # objective and side divided by their typical slopes, so both are in MW
    cdef double objective_scale, side_scale
    cdef Smoothing smoothing
    cdef double eta

    # Inequalities h ≤ 0: the lower limits, the upper limits, then the cap and the floor where present.
    cdef Py_ssize_t rows, sides
    cdef double side_sign[2]
    cdef double side_bound[2]

    cdef Py_ssize_t[::1] piece_row
    cdef double[::1] low, high, frequency, origin

    # At the point last evaluated.
    cdef double[::1] height, rise, bend
    cdef double objective, side, surplus

    cdef void pose(self, const Problem* problem, Smoothing smoothing) noexcept nogil
    cdef void open_pieces(self, const double* power) noexcept nogil
    cdef void open_piece(self, Py_ssize_t unit, const Piece* piece) noexcept nogil
    cdef void resize(self, Py_ssize_t size, Totals pinned) noexcept nogil
    cdef void open_arch(self, Py_ssize_t unit, const Piece* piece, double arch) noexcept nogil
    cdef void snap(self, double* power, Prices prices, const double* gain) noexcept nogil
    cdef Totals smoothed_totals(self, const double* power) noexcept nogil
    cdef void evaluate(self, const double* power) noexcept nogil
    cdef void differentiate(
        self, const double* power, Prices prices, double* gradient, LinearSystem system
    ) noexcept nogil

    cdef inline const Piece* piece(self, Py_ssize_t unit) noexcept nogil:
        return <const Piece*> &self.fleet.table[self.piece_row[unit], 0]

    cdef inline Site site(self, Py_ssize_t unit, double p) noexcept nogil:
        return Site(p, self.height[unit], self.rise[unit], self.bend[unit], growth_at(self.piece(unit), p))

    cdef inline double side_row(self, Py_ssize_t k) noexcept nogil:
        """h of the k-th side constraint."""
        return self.side_sign[k] * (self.side - self.side_bound[k])
