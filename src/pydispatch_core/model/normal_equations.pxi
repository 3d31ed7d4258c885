# Least squares in a few unknowns, by normal equations that are accumulated one unit at a time.

# An unknown is left at zero if less than this share of its column is independent of the earlier columns.
cdef double LEAST_INDEPENDENCE = 1e-10


@cython.final
cdef class NormalEquations:
    cdef Budget budget
    cdef Py_ssize_t size
    cdef double[:, ::1] matrix  # its lower triangle
    cdef double[::1] entry  # callers write one unit's slopes here
    cdef double[::1] solution  # and the right-hand side here

    def __init__(self, Py_ssize_t most, Budget budget):
        self.matrix, self.budget = np.empty((most, most)), budget
        self.entry, self.solution = np.empty((2, most))

    cdef void clear(self, Py_ssize_t size, double ridge) noexcept nogil:
        cdef Py_ssize_t row
        self.size = size
        for row in range(size):
            fill(&self.matrix[row, 0], row, 0)
            self.matrix[row, row], self.solution[row] = ridge, 0

    cdef inline void gather(self, double weight) noexcept nogil:
        # matrix += weight * np.outer(entry, entry)
        cdef Py_ssize_t row, column
        cdef const double* entry = &self.entry[0]
        cdef double* line
        cdef double factor
        if self.gives_up():
            return
        for row in range(self.size):
            line, factor = &self.matrix[row, 0], weight * entry[row]
            if row < 4:
                for column in range(row + 1):
                    line[column] += factor * entry[column]
            else:
                kernels.add_multiple(row + 1, factor, entry, line)

    cdef inline bint gives_up(self) noexcept nogil:
        """With a network's rows the work is cubic, so it ends with the budget, and the solution is then zero."""
        if self.size <= FIRST_LINEAR:
            return False
        self.budget.poll(self.size * self.size / 32.0)
        return self.budget.halted()

    cdef double solve(self) noexcept nogil:
        """By Cholesky's method. Returns the least share of a column that is independent of those before it."""
        cdef Py_ssize_t row, column
        cdef double* line
        cdef double rest, independence = 1
        for row in range(self.size):
            if self.gives_up():
                fill(&self.solution[0], self.size, 0)
                return 0
            line = &self.matrix[row, 0]
            for column in range(row):
                line[column] -= kernels.dot(column, line, &self.matrix[column, 0])
                line[column] *= self.matrix[column, column]
            rest = line[row] - kernels.dot(row, line, line)
            if rest > LEAST_INDEPENDENCE * line[row]:
                independence = min(independence, rest / line[row])
                line[row] = 1 / sqrt(rest)
            else:
                independence = line[row] = 0
            self.solution[row] = (self.solution[row] - kernels.dot(row, line, &self.solution[0])) * line[row]
        for row in range(self.size - 1, -1, -1):
            self.solution[row] *= self.matrix[row, row]
            kernels.add_multiple(row, -self.solution[row], &self.matrix[row, 0], &self.solution[0])
        return independence
