cdef struct Inertia:
    Py_ssize_t negative, zero


cdef class LinearSystem:
    cdef Py_ssize_t size
    cdef double[::1] diagonal, gain, side_slope
    cdef double side_softness  # 1/w
    cdef double loss_price  # λ
    cdef double least_pivot

    cdef Inertia factor(self, double shift, double balance_shift) noexcept nogil
    cdef void solve(self, double* vector) noexcept nogil
