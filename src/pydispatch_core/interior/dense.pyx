"""LAPACK's symmetric indefinite LDLᵀ, for a case with a loss matrix. Importing this loads SciPy."""

cimport cython
from lapack_integer cimport lapack_int
from libc.math cimport isfinite
from scipy.linalg.cython_lapack cimport dlasyf, dsytf2, dsytrs

from pydispatch_core.interior.linear_system cimport BorderedSystem, Inertia

import numpy as np

cdef int BLOCK = 64


@cython.final
cdef class DenseSystem(BorderedSystem):
    cdef const double[:, ::1] loss_matrix
    cdef double[::1, :] factors  # the lower triangle
    cdef double[::1] work
    cdef lapack_int[::1] pivots
    cdef lapack_int order

    def __init__(self, loss_matrix, Py_ssize_t rows):
        super().__init__(len(loss_matrix), rows)
        self.loss_matrix = loss_matrix
        self.order = self.size + rows
        self.factors = np.zeros((self.order, self.order), order="F")
        self.work = np.empty(BLOCK * self.order)
        self.pivots = np.empty(self.order, dtype=f"i{sizeof(lapack_int)}")

    cdef Inertia factor(self, double shift, double balance_shift) noexcept nogil:
        """The loop of LAPACK's `dsytrf`, with a look at the clock between its panels."""
        cdef lapack_int left, width, info, k, start = 0, block = BLOCK
        cdef double* rest
        self.assemble(shift, balance_shift)
        while start < self.order:
            rest, left = &self.factors[start, start], self.order - start
            if left > block:
                dlasyf("L", &left, &block, &width, rest, &self.order, &self.pivots[start], &self.work[0], &left, &info)
            else:
                dsytf2("L", &left, rest, &self.order, &self.pivots[start], &info)
                width = left
            for k in range(start, start + width):
                self.pivots[k] += start if self.pivots[k] > 0 else -start
            start += width
            self.budget.poll(<double> left * left * width / 256)
            if self.budget.stopped():
                return Inertia(0, 1)
        return self.count_signs()

    cdef void assemble(self, double shift, double balance_shift) noexcept nogil:
        cdef Py_ssize_t row, column, n = self.size
        for column in range(n):
            for row in range(column, n):
                self.factors[row, column] = 2 * self.loss_price * self.loss_matrix[column, row]
            self.factors[column, column] += self.diagonal[column] + shift
            for row in range(self.rows):
                self.factors[n + row, column] = self.slopes[row, column]
        for column in range(self.rows):
            for row in range(column + 1, self.rows):
                self.factors[n + row, n + column] = 0
            self.factors[n + column, n + column] = -(self.softness[column] or balance_shift)

    cdef Inertia count_signs(self) noexcept nogil:
        cdef Inertia inertia = Inertia(0, 0)
        cdef Py_ssize_t k = 0
        cdef double pivot
        while k < self.order:
            pivot = self.factors[k, k]
            if self.pivots[k] < 0:
                # Bunch-Kaufman pivoting takes a 2×2 block only where its determinant is negative.
                inertia.negative += 1
                k += 2
            else:
                inertia.negative += pivot < 0
                inertia.zero += pivot == 0 or not isfinite(pivot)
                k += 1
        return inertia

    cdef void solve(self, double* vector) noexcept nogil:
        cdef lapack_int order = self.order, columns = 1, info
        dsytrs("L", &order, &columns, &self.factors[0, 0], &order, &self.pivots[0], vector, &order, &info)
