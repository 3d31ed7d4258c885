cimport cython

from pydispatch_core.model.problem cimport Prices
from pydispatch_core.search.relaxation cimport Cut

cdef enum:
    MOST_CUTS = 10
    # The faces of the box of prices follow the cuts as columns.
    BALANCE_TOP = 10
    BALANCE_BOTTOM
    SIDE_TOP
    SIDE_BOTTOM
    COLUMNS


@cython.final
cdef class Planes:
    cdef Cut cuts[MOST_CUTS]
    cdef double[:, ::1] outputs  # one row for each cut
    cdef int count
    cdef double side_bound

    cdef double column[COLUMNS][3]
    cdef double cost[COLUMNS]
    cdef int basis[3]
    cdef double inverse[3][3]

    # The solution.
    cdef Prices prices
    cdef double upper  # the dual function is no higher anywhere in the box
    cdef double weight[COLUMNS]  # the cuts' shares in the mixture, and the constraints' misses at the faces

    cdef void clear(self, double side_bound) noexcept nogil
    cdef int free_slot(self, int keep) noexcept nogil
    cdef double height(self, int slot, Prices prices) noexcept nogil
    cdef void maximise(self, Prices center, Prices bottom, Prices top, int best) noexcept nogil
    cdef void reset_basis(self, int slot) noexcept nogil
    cdef bint invert(self) noexcept nogil
    cdef int most_violated(self, const double* y) noexcept nogil
    cdef int leaving(self, int entering) noexcept nogil
