from pydispatch_core.search.relaxation cimport Relaxation


cdef Py_ssize_t middle_twin(
    Relaxation relaxation, Py_ssize_t position, const double* outputs, Py_ssize_t count
) noexcept nogil
cdef bint hold_below(Relaxation relaxation, Py_ssize_t position, double high) noexcept nogil
cdef bint hold_above(Relaxation relaxation, Py_ssize_t position, double low) noexcept nogil
