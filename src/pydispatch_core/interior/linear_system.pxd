from pydispatch_core.budget cimport Budget


cdef struct Inertia:
    Py_ssize_t negative, zero


cdef class LinearSystem:
    cdef Py_ssize_t size, rows
    cdef double[::1] diagonal
    cdef double[::1] softness  # S: 0 for an equality, and otherwise 1/w
    cdef double least_pivot
    cdef Budget budget  # once it has stopped, `factor` may give up, and report a zero eigenvalue

    cdef Inertia factor(self, double shift, double balance_shift) noexcept nogil
    cdef void solve(self, double* vector) noexcept nogil


cdef class BorderedSystem(LinearSystem):
    cdef double[:, ::1] slopes  # J
    cdef double loss_price  # λ
