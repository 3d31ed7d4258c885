# The working basis of the restricted master LP, with its explicit inverse. It has one variable for each row.


# A row's slack, which keeps that row's price fixed; or the weight of a unit's column other than its key.
cdef struct BasicVariable:
    Py_ssize_t row  # −1 for a column's weight
    Py_ssize_t position
    int point
    double amount  # the column's weight; or minus the row's value in the convex combination
    double shared  # the summed weight of all the unit's basic columns but the key


@cython.final
cdef class Basis:
    cdef Py_ssize_t size
    cdef BasicVariable* variables
    cdef unsigned char[:, ::1] storage
    cdef double[:, ::1] inverse
    cdef double[::1] image, sums

    def __init__(self, Py_ssize_t most, Py_ssize_t units):
        self.storage = np.empty((most, sizeof(BasicVariable)), dtype=np.uint8)
        self.variables = <BasicVariable*> &self.storage[0, 0]
        self.inverse, self.image, self.sums = np.empty((most, most)), np.empty(most), np.empty(units)

    cdef void hold_all_prices(self, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t row
        self.size = size
        for row in range(size):
            self.variables[row] = BasicVariable(row, -1, 0, 0, 0)
            fill(&self.inverse[row, 0], size, 0)
            self.inverse[row, row] = 1

    cdef void find_amounts(self, const double* lacking) noexcept nogil:
        """Solve for the basic variables, given what the key columns leave `lacking` in each row."""
        cdef Py_ssize_t k
        for k in range(self.size):
            self.variables[k].amount = short_dot(self.size, &self.inverse[k, 0], lacking)
        for k in range(self.size):
            if self.variables[k].row < 0:
                self.sums[self.variables[k].position] = 0
        for k in range(self.size):
            if self.variables[k].row < 0:
                self.sums[self.variables[k].position] += self.variables[k].amount
        for k in range(self.size):
            self.variables[k].shared = self.sums[self.variables[k].position] if self.variables[k].row < 0 else 0

    cdef void replace(self, Py_ssize_t place, BasicVariable variable, const double* column) noexcept nogil:
        cdef Py_ssize_t k
        cdef double* pivot_row = &self.inverse[place, 0]
        for k in range(self.size):
            self.image[k] = short_dot(self.size, &self.inverse[k, 0], column)
        for k in range(self.size):
            pivot_row[k] /= self.image[place]
        for k in range(self.size):
            if k != place and self.image[k] != 0:
                short_add(self.size, -self.image[k], pivot_row, &self.inverse[k, 0])
        self.variables[place] = variable

    cdef void swap_key(self, Py_ssize_t place, int old_key) noexcept nogil:
        """Make the basic column at `place` its unit's key, and put the old key in its place."""
        cdef Py_ssize_t k
        for k in range(self.size):
            if k != place and self.variables[k].position == self.variables[place].position:
                short_add(self.size, 1, &self.inverse[k, 0], &self.inverse[place, 0])
        for k in range(self.size):
            self.inverse[place, k] = -self.inverse[place, k]
        self.variables[place].point = old_key


cdef inline double short_dot(Py_ssize_t count, const double* a, const double* b) noexcept nogil:
    """Most problems have two rows, for which a kernel costs more than it saves."""
    return a[0] * b[0] + a[1] * b[1] + (kernels.dot(count - 2, a + 2, b + 2) if count > 2 else 0)


cdef inline void short_add(Py_ssize_t count, double factor, const double* x, double* y) noexcept nogil:
    y[0] += factor * x[0]
    y[1] += factor * x[1]
    if count > 2:
        kernels.add_multiple(count - 2, factor, x + 2, y + 2)
