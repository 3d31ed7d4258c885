from pydispatch_core.search.dual cimport Dual


cdef void tighten(Dual dual, double cutoff) noexcept nogil
cdef double first_useful(Dual dual, Py_ssize_t position, double start, double limit, double cutoff) noexcept nogil
