# LDLᵀ without pivoting, of a symmetric matrix whose rows each begin at some column.


@cython.final
cdef class Skyline:
    cdef Py_ssize_t size, entries
    cdef Py_ssize_t* first  # each row's first column
    cdef double** row  # row[i][j] is an entry, for j from first[i] to i
    cdef double* inverse  # of the pivots
    cdef double* storage
    cdef list memory

    def __init__(self, Py_ssize_t size):
        """Set `first`, and then call `make_room`."""
        self.size, self.memory = size, []
        self.first = <Py_ssize_t*> allocate(self.memory, size, sizeof(Py_ssize_t))
        self.row = <double**> allocate(self.memory, size, sizeof(double*))
        self.inverse = doubles(self.memory, size)

    cdef int make_room(self) except -1:
        cdef Py_ssize_t i, used = 0
        for i in range(self.size):
            self.entries += i - self.first[i] + 1
        self.storage = doubles(self.memory, self.entries)
        for i in range(self.size):
            self.row[i] = self.storage + (used - self.first[i])
            used += i - self.first[i] + 1
        return 0

    cdef Inertia factor(self) noexcept nogil:
        cdef Py_ssize_t i, j, start
        cdef Inertia inertia = Inertia(0, 0)
        cdef double* row
        cdef double pivot, size, term
        for i in range(self.size):
            row = self.row[i]
            for j in range(self.first[i] + 1, i):
                start = max(self.first[i], self.first[j])
                row[j] -= dot(row + start, self.row[j] + start, j - start)
            pivot, size = row[i], fabs(row[i])
            for j in range(self.first[i], i):
                term = row[j] * row[j] * self.inverse[j]
                pivot, size = pivot - term, size + fabs(term)
                # What has decayed this far would soon be denormal, and slow.
                row[j] = row[j] * self.inverse[j] if fabs(term) > 1e-150 else 0
            if not fabs(pivot) > 16 * DBL_EPSILON * size:
                pivot = copysign(16 * DBL_EPSILON * size, row[i])
            if pivot == 0 or not isfinite(pivot):
                return Inertia(inertia.negative, 1)
            inertia.negative += pivot < 0
            self.inverse[i] = 1 / pivot
        return inertia

    cdef void solve(self, double* x) noexcept nogil:
        cdef Py_ssize_t i, start
        for i in range(self.size):
            start = self.first[i]
            x[i] -= dot(self.row[i] + start, x + start, i - start)
        for i in range(self.size):
            x[i] *= self.inverse[i]
        for i in range(self.size - 1, 0, -1):
            start = self.first[i]
            add_multiple(x + start, -x[i], self.row[i] + start, i - start)
