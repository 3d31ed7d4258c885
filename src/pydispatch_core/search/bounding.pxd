cimport cython

from pydispatch_core.search.dual cimport Dual
from pydispatch_core.search.exchange cimport Exchange
from pydispatch_core.search.incumbent cimport Incumbent
from pydispatch_core.search.relaxation cimport Relaxation
from pydispatch_core.search.rounding cimport Rounding


cdef enum Goal:
    PROOF
    ANY_DISPATCH


@cython.final
cdef class Bounding:
    cdef Relaxation relaxation
    cdef Dual dual
    cdef Rounding rounding
    cdef Exchange exchange
    cdef Incumbent incumbent
    cdef double[::1] tangent
    cdef Goal goal

    # Of the current node.
    cdef Py_ssize_t number  # 1 for the root
    cdef bint may_consult
    cdef int tangent_moves
    cdef double tangent_share, tangent_blame

    cdef bint close(self, Py_ssize_t number) noexcept nogil
    cdef double begin(self, Py_ssize_t number) noexcept nogil
    cdef bint is_closed(self) noexcept nogil
    cdef bint needs_no_more(self) noexcept nogil
    cdef void seek_dispatch(self) noexcept nogil
    cdef bint exchange_may_help(self) noexcept nogil
    cdef void offer_exchange(self) noexcept nogil
    cdef void offer_rounding(self) noexcept nogil
    cdef bint method_may_help(self, double unsettled) noexcept nogil
    cdef void consult_method(self) noexcept nogil
    cdef bint tangent_is_to_blame(self, double unsettled) noexcept nogil
    cdef void approach_tangent(self) noexcept nogil
