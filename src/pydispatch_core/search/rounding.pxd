cimport cython

from pydispatch_core.model.problem cimport Prices
from pydispatch_core.search.dual cimport Dual
from pydispatch_core.search.planes cimport Planes
from pydispatch_core.search.purify cimport Share
from pydispatch_core.search.relaxation cimport Relaxation


# Where to split a node, and how much of its gap that unit explains.
cdef struct Split:
    Py_ssize_t position  # −1 where no unit is to blame
    double at, blame


@cython.final
cdef class Rounding:
    cdef Relaxation relaxation
    cdef Dual dual
    cdef Planes planes
    cdef double[:, ::1] choices
    cdef double[::1] error_shares

    cdef int slots[3]
    cdef double weights[3]
    cdef Prices prices

    # The result: outputs of the first `awake` positions, and estimates of the totals.
    cdef double[::1] outputs
    cdef Py_ssize_t awake
    cdef Share estimate  # `net` is the surplus over the demand
    cdef Split split
    cdef double tangent_blame

    cdef void round(self) noexcept nogil
    cdef void read_mixture(self) noexcept nogil
    cdef double output(self, int k, Py_ssize_t position) noexcept nogil
    cdef Share share(self, Py_ssize_t position, double p) noexcept nogil
    cdef double excess(self, Py_ssize_t position, Share mixed, Share actual) noexcept nogil
    cdef void settle(self, Py_ssize_t position, Share mixed, Share actual) noexcept nogil
    cdef void blame_tangent(self) noexcept nogil
    cdef double promise(self) noexcept nogil
    cdef void write(self, double* power) noexcept nogil
