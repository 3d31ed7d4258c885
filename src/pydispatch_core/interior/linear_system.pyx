"""The interface between the interior-point method and its linear algebra.

The thesis's reduced system (4.61), with each row's rank-one term moved into a border:

    [ diagonal + β + 2λ loss_matrix   Jᵀ       ]
    [ J                               −(S + γ) ]

γ is added to the equalities alone. The full matrix (4.45) has the inertia (4.44) exactly when this one
has a negative eigenvalue for each row, and no zero one.
"""

import numpy as np


cdef class LinearSystem:
    def __init__(self, Py_ssize_t size, Py_ssize_t rows):
        self.size, self.rows = size, rows
        self.diagonal, self.softness = np.zeros(size), np.zeros(rows)
        self.least_pivot, self.budget = 1e-12, Budget()

    cdef Inertia factor(self, double shift, double balance_shift) noexcept nogil:
        """Factor the matrix with β = `shift` and γ = `balance_shift`, and return its inertia."""
        return Inertia(0, self.size + self.rows)

    cdef void solve(self, double* vector) noexcept nogil:
        """Overwrite the right-hand side, of size + rows entries, with the solution."""


cdef class BorderedSystem(LinearSystem):
    """For one hour, whose few rows are dense."""

    def __init__(self, Py_ssize_t size, Py_ssize_t rows):
        super().__init__(size, rows)
        self.slopes = np.zeros((rows, size))
