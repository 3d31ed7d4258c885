# LDLᵀ in O(n m²) for an hour without a loss matrix: n scalar pivots, then one for each row.
#
# Each row is first made orthogonal to those above it, in the product that the inverse diagonal and the softness
# define. The large terms of a tiny pivot thus cancel before they are summed.

# A pivot within this factor of the least allowed one loses enough digits to need refinement.
cdef double ILL_CONDITIONED = 1e7
cdef int REFINEMENTS = 2


@cython.final
cdef class LowRankSystem(BorderedSystem):
    cdef double[::1] inverse, right_side, residual
    cdef double[:, ::1] reduced, transform  # the orthogonal rows, and how each is made of the given ones
    cdef double[::1] pivots  # of the rows, negated
    cdef double[::1] given, perturbed  # S + γ, and the same with what keeps the pivots from zero
    cdef double[::1] amounts
    cdef double shift
    cdef bint ill_conditioned

    def __init__(self, Py_ssize_t size, Py_ssize_t rows):
        super().__init__(size, rows)
        self.inverse, self.right_side, self.residual = np.empty((3, size + rows))
        self.reduced, self.transform = np.empty((rows, size)), np.empty((rows, rows))
        self.pivots, self.given, self.perturbed, self.amounts = np.empty((4, rows))

    cdef Inertia factor(self, double shift, double balance_shift) noexcept nogil:
        cdef Py_ssize_t row
        cdef Pair units = kernels.invert(self.size, &self.diagonal[0], shift, self.least_pivot, &self.inverse[0])
        cdef Inertia inertia = Inertia(<Py_ssize_t> units.first, 0)
        self.shift, self.ill_conditioned = shift, units.second * self.least_pivot * ILL_CONDITIONED > 1
        for row in range(self.rows):
            self.given[row] = self.perturbed[row] = self.softness[row] or balance_shift
            self.orthogonalise(row)
            self.take_pivot(row)
            inertia.negative += self.pivots[row] > 0
            self.budget.poll(row * (self.size + row) / 16.0)
            if not (isfinite(self.pivots[row]) and self.pivots[row] != 0) or self.budget.stopped():
                return Inertia(inertia.negative, 1)
        return inertia

    cdef void orthogonalise(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t above
        cdef double ratio
        memcpy(&self.reduced[row, 0], &self.slopes[row, 0], self.size * sizeof(double))
        fill(&self.transform[row, 0], row, 0)
        self.transform[row, row] = 1
        for above in range(row):
            ratio = self.product(above, row).first / self.pivots[above]
            kernels.add_multiple(self.size, -ratio, &self.reduced[above, 0], &self.reduced[row, 0])
            kernels.add_multiple(above + 1, -ratio, &self.transform[above, 0], &self.transform[row, 0])

    cdef void take_pivot(self, Py_ssize_t row) noexcept nogil:
        """Terms of both signs can cancel while the matrix is regular: perturb the pivot, and let refinement undo it."""
        cdef Pair pivot = self.product(row, row)
        self.pivots[row] = pivot.first
        if row < self.rows - 1 and ILL_CONDITIONED * fabs(pivot.first) < 1e3 * pivot.second:
            self.ill_conditioned = True
            self.pivots[row] = copysign(max(fabs(pivot.first), 1e-8 * pivot.second), pivot.first)
            self.perturbed[row] += self.pivots[row] - pivot.first

    cdef inline Pair product(self, Py_ssize_t above, Py_ssize_t row) noexcept nogil:
        """The inner product of two reduced rows, and the size of its terms."""
        cdef Pair units = kernels.weighted_dot(
            self.size, &self.reduced[above, 0], &self.reduced[row, 0], &self.inverse[0]
        )
        cdef Pair rows = kernels.weighted_dot(
            above + 1, &self.transform[above, 0], &self.transform[row, 0], &self.perturbed[0]
        )
        return Pair(units.first + rows.first, units.second + rows.second)

    cdef void solve(self, double* vector) noexcept nogil:
        if not self.ill_conditioned:
            self.substitute(vector)
            return
        memcpy(&self.right_side[0], vector, (self.size + self.rows) * sizeof(double))
        self.substitute(vector)
        for _ in range(REFINEMENTS):
            self.find_residual(vector)
            self.substitute(&self.residual[0])
            kernels.add_multiple(self.size + self.rows, 1, &self.residual[0], vector)

    cdef void substitute(self, double* vector) noexcept nogil:
        cdef Py_ssize_t i, row, n = self.size
        cdef const double* inverse = &self.inverse[0]
        for row in range(self.rows):
            self.amounts[row] = (
                kernels.weighted_dot(n, &self.reduced[row, 0], vector, inverse).first
                - kernels.dot(row + 1, &self.transform[row, 0], vector + n)
            ) / self.pivots[row]
        fill(vector + n, self.rows, 0)
        for row in range(self.rows):
            kernels.add_multiple(n, -self.amounts[row], &self.reduced[row, 0], vector)
            kernels.add_multiple(row + 1, self.amounts[row], &self.transform[row, 0], vector + n)
        for i in range(n):
            vector[i] *= inverse[i]

    cdef void find_residual(self, const double* x) noexcept nogil:
        # residual = right_side − matrix @ x
        cdef Py_ssize_t i, row, n = self.size
        for i in range(n):
            self.residual[i] = self.right_side[i] - (self.diagonal[i] + self.shift) * x[i]
        for row in range(self.rows):
            kernels.add_multiple(n, -x[n + row], &self.slopes[row, 0], &self.residual[0])
            self.residual[n + row] = (
                self.right_side[n + row] + self.given[row] * x[n + row] - kernels.dot(n, &self.slopes[row, 0], x)
            )
