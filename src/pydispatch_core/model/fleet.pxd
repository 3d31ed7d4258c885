cimport cython

from pydispatch_core.model.curves cimport Piece, Weights
from pydispatch_core.model.problem cimport Totals


# A linear row lies from floor to cap, both raised by `shift` times the demand. It may miss them by `allowance`.
cdef struct RowLimits:
    double floor, cap, shift, allowance


@cython.final
cdef class Fleet:
    cdef readonly Py_ssize_t size
    cdef const double[:, ::1] table  # one Piece in each row, by unit and rising output
    cdef const Py_ssize_t[::1] first  # each unit's first row, and the row count last

    cdef bint has_losses, has_matrix
    cdef const double[:, ::1] loss_matrix
    cdef const double[::1] loss_linear
    cdef double loss_constant
    # Diagonals with below ⪯ loss_matrix ⪯ above, in rows 0 and 1.
    cdef const double[:, ::1] loss_diagonals

    cdef readonly Py_ssize_t rows  # the number of coupling rows, with the balance and the ε-constraint
    cdef const double[:, ::1] row_slopes, row_limits
    cdef const double[::1] home  # None, or a dispatch to stay near, which breaks ties between equal costs
    # The last `ties` variables are flows on ties. None exceeds tie_factor · Σ |output| + tie_room, by convention.
    cdef Py_ssize_t ties
    cdef double tie_factor, tie_room

    # Scales that make the solver independent of the units of measure.
    cdef double power_scale  # a hundredth of the mean range: the interior-point method's unit of power
    cdef Weights typical_slope
    cdef Totals magnitude  # no sum of terms exceeds these in size, which bounds rounding
    cdef double matrix_size  # the loss matrix's part in that
    cdef bint has_exponentials
    cdef bint is_linear  # no piece has a quadratic, valve or exponential term

    # What search/artificial_bounds.pxi needs, and what it sets in a copy. The ties have no part in these.
    cdef Totals largest  # of any unit's terms
    cdef Totals smallest  # the least size of a unit, and the least cost and emission for each of its MW, above 0
    cdef double forced_output  # the summed size of the units' smallest outputs
    cdef unsigned char[::1] outliers  # those that the caller marked, or None
    cdef const unsigned char* is_outlier  # by unit, or NULL

    cdef Fleet copy(self)
    cdef void take_ranges(self, Fleet other) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef void measure_sizes(self) noexcept nogil
    cdef void note_terms(self) noexcept nogil
    cdef Totals unit_sizes(self, Py_ssize_t unit, double low, double high) noexcept nogil
    cdef void measure_scales(self) noexcept nogil
    cdef Totals traits(self, Py_ssize_t unit) noexcept nogil
    cdef void average_traits(self) noexcept nogil
    cdef Totals median_traits(self) noexcept nogil
    cdef double slope_scale(self, Weights weights) noexcept nogil
    cdef double loss(self, const double* power, double* gain) noexcept nogil
    cdef Totals totals(self, const double* power) noexcept nogil

    cdef inline const Piece* lowest(self, Py_ssize_t unit) noexcept nogil:
        return <const Piece*> &self.table[self.first[unit], 0]

    cdef inline const Piece* highest(self, Py_ssize_t unit) noexcept nogil:
        return <const Piece*> &self.table[self.first[unit + 1] - 1, 0]

    cdef inline bint sets_no_scale(self, Py_ssize_t unit) noexcept nogil:
        return self.is_outlier != NULL and self.is_outlier[unit]

    cdef inline double smallest_output(self, Py_ssize_t unit) noexcept nogil:
        """The allowed output nearest to zero."""
        cdef const Piece* piece = self.piece_at(unit, 0)
        return min(max(0, piece.low), piece.high)

    cdef inline const Piece* piece_at(self, Py_ssize_t unit, double p) noexcept nogil:
        """The unit's piece that holds `p`, or else the nearest."""
        cdef const Piece* piece = self.lowest(unit)
        cdef const Piece* last = self.highest(unit)
        cdef const Piece* middle
        while piece < last:
            middle = piece + (last - piece) // 2
            if p - middle.high > middle[1].low - p:
                piece = middle + 1
            else:
                last = middle
        return piece
