# A separable relaxation of the quadratic losses.
#
# The loss matrix is a diagonal plus a remainder R. For a positive balance price the diagonal leaves R
# positive semidefinite, so pᵀRp lies above its tangent plane; for a negative price, below it. Either way
# the Lagrangian can only fall, whether or not the loss matrix is definite.


@cython.final
cdef class LossModel:
    cdef Fleet fleet
    cdef double sign  # of the balance prices for which the model is valid
    cdef double[::1] tangent  # the dispatch at which it is exact
    # The net output is constant + Σ (gain − diagonal p) p.
    cdef double[::1] gain, diagonal
    cdef double constant

    def __init__(self, Fleet fleet):
        self.fleet = fleet
        self.tangent, self.gain, self.diagonal = np.zeros((3, fleet.size))

    cdef void linearise(self, const double* power, double sign) noexcept nogil:
        """Make the model exact at `power`, and valid for balance prices of this sign."""
        cdef Py_ssize_t i
        cdef double separable = 0
        self.sign = sign
        self.constant = -self.fleet.loss(power, &self.gain[0])
        for i in range(self.fleet.size):
            self.tangent[i] = power[i]
            if self.fleet.has_matrix:
                self.diagonal[i] = self.fleet.loss_diagonals[<int> (sign < 0), i]
            self.gain[i] += 2 * self.diagonal[i] * power[i]
            separable += (1 - self.gain[i] + self.diagonal[i] * power[i]) * power[i]
        self.constant += separable

    cdef double error(self, const double* power, double* shares) noexcept nogil:
        """The true loss at `power` less the model's, (p − x)ᵀR(p − x), and the size of each unit's part in it."""
        cdef Py_ssize_t i, j
        cdef double total = 0, row
        for i in range(self.fleet.size):
            row = -self.diagonal[i] * (power[i] - self.tangent[i])
            for j in range(self.fleet.size):
                row += self.fleet.loss_matrix[i, j] * (power[j] - self.tangent[j])
            row *= power[i] - self.tangent[i]
            shares[i] = fabs(row)
            total += row
        return total
