# What the periods beyond each state are worth to its unit, at fixed prices.


@cython.final
cdef class ValueFunctions:
    """It takes the last prices of `root`, which must not change while it is in use."""

    cdef Periods day
    cdef Lagrangian root
    cdef const double* prices
    cdef Weights weights
    cdef double** beyond[2]  # for each unit, as in a Programme
    cdef list memory

    def __init__(self, Lagrangian root):
        cdef Programme programme = Programme(root.day.count, root.largest, root.widest)
        cdef Ladder ladder
        cdef Py_ssize_t unit, side
        self.day, self.root, self.prices, self.memory = root.day, root, root.point, []
        self.weights = root.tariffs.weights(self.prices)
        for side in range(2):
            self.beyond[side] = <double**> allot(self.memory, self.day.units, sizeof(void*))
            for unit in range(self.day.units):
                if root.copies[unit]:
                    ladder = <Ladder> root.ladders[unit]
                    programme.beyond[side] = self.beyond[side][unit] = doubles(self.memory, ladder.size)
                    with nogil:
                        root.tariffs.charge_unit(self.prices, ladder, programme)
                        programme.sweep(ladder.rungs, side, 0)
                self.beyond[side][unit] = self.beyond[side][root.kinds[unit]]

    cdef inline double ahead(self, Py_ssize_t t, Py_ssize_t unit, int side, double p) noexcept nogil:
        return (<Ladder> self.root.ladders[unit]).between(self.beyond[side][unit], t, p)

    def regrets(self, const double[:, ::1] power, double[:, ::1] out):
        """Write what each move in `power` loses against the unit's best. A path's sum is its height above the best."""
        cdef Py_ssize_t t, unit
        cdef Tariff tariff
        cdef double p, before, after, own
        with nogil:
            for unit in range(self.day.units):
                before = self.root.values[self.root.kinds[unit]]
                for t in range(self.day.count):
                    p, tariff = power[t, unit], self.root.tariffs.of(self.prices, t, unit)
                    own = weigh(self.weights, unit_totals(self.day.piece(t, unit, p), p))
                    own += (tariff.p + tariff.square * p) * p
                    if tariff.reach != 0:
                        own += tariff.reach * reach(self.day.slot(t + 1, unit), p)
                    after = self.ahead(t, unit, 0, p)
                    out[t, unit], before = own + after - before, after
