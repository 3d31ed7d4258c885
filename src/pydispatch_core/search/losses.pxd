cimport cython

from pydispatch_core.model.fleet cimport Fleet


@cython.final
cdef class LossModel:
    cdef Fleet fleet
    cdef double sign  # of the balance prices for which the model is valid
    cdef double[::1] tangent  # the dispatch at which it is exact
    # The net output is constant + Σ (gain − diagonal p) p.
    cdef double[::1] gain, diagonal
    cdef double constant

    cdef void touch(self, const double* power, double sign) noexcept nogil
    cdef double error(self, const double* power, double* shares) noexcept nogil
