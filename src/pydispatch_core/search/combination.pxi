# The restricted master's primal solution: each unit is on its key column, or is a convex combination of columns.


# What one unit, or a convex combination of its outputs, adds to the totals.
cdef struct Contribution:
    double p, objective, net, capped


# The weight that a unit puts on a column other than its key.
cdef struct FractionalColumn:
    Py_ssize_t position
    double share
    CurvePoint key, other


@cython.final
cdef class ConvexCombination:
    cdef RestrictedMaster master
    cdef NodeRelaxation relaxation
    cdef unsigned char[:, ::1] storage
    cdef FractionalColumn* fractions  # those of one unit are adjacent
    cdef Py_ssize_t count
    cdef Py_ssize_t active  # the number of units that took part in the master
    cdef Contribution totals  # of the key columns; `net` is the surplus over the demand

    def __init__(self, RestrictedMaster master):
        self.master, self.relaxation = master, master.relaxation
        self.storage = np.empty((master.prices.shape[0], sizeof(FractionalColumn)), dtype=np.uint8)
        self.fractions = <FractionalColumn*> &self.storage[0, 0]

    cdef void read(self) noexcept nogil:
        """Copy the basic columns, since the next pricing may overwrite them."""
        cdef Py_ssize_t place, k
        cdef const BasicVariable* variable
        self.count, self.active = 0, self.relaxation.levels[self.master.level].active
        self.totals = Contribution(
            0, self.master.objective, -self.master.totals[BALANCE] - self.relaxation.rows.problem.demand,
            self.master.totals[EPSILON_ROW],
        )
        for place in range(self.master.row_count):
            variable = &self.master.basis.variables[place]
            if variable.row < 0 and variable.amount > 0:
                k = self.count
                while k > 0 and self.fractions[k - 1].position > variable.position:
                    self.fractions[k] = self.fractions[k - 1]
                    k -= 1
                self.fractions[k] = FractionalColumn(
                    variable.position, variable.amount / max(variable.shared, 1),
                    self.master.key_point(variable.position),
                    self.relaxation.ranges.point(variable.position, variable.point),
                )
                self.count += 1

    cdef double count_of(self, const CountRow* count) noexcept nogil:
        """The value of a count in this solution, which may be fractional."""
        cdef Py_ssize_t k
        cdef Thresholds thresholds
        cdef const FractionalColumn* fraction
        cdef double total = 0
        for k in range(count.members):
            thresholds = self.relaxation.counts.thresholds_of(count, self.relaxation.unit(k))
            total += thresholds_below(thresholds, self.master.outputs[k])
        for k in range(self.count):
            fraction = &self.fractions[k]
            if fraction.position < count.members:
                thresholds = self.relaxation.counts.thresholds_of(count, self.relaxation.unit(fraction.position))
                total += fraction.share * (
                    thresholds_below(thresholds, fraction.other.p) - thresholds_below(thresholds, fraction.key.p)
                )
        return total


cdef inline Contribution total(Contribution a, Contribution b) noexcept nogil:
    return Contribution(a.p + b.p, a.objective + b.objective, a.net + b.net, a.capped + b.capped)


cdef inline Contribution difference(Contribution a, Contribution b) noexcept nogil:
    return Contribution(a.p - b.p, a.objective - b.objective, a.net - b.net, a.capped - b.capped)


cdef inline Contribution scaled(Contribution a, double factor) noexcept nogil:
    return Contribution(a.p * factor, a.objective * factor, a.net * factor, a.capped * factor)
