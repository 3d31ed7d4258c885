# Each unit's cost-to-go from each state of its dynamic programme, at fixed Lagrange multipliers.


@cython.final
cdef class ValueFunctions:
    """It takes the last prices of `root`, which must not change while it is in use."""

    cdef Periods horizon
    cdef Lagrangian root
    cdef const double* prices
    cdef Weights weights
    cdef double** beyond[2]  # forwards and backwards in time, by unit and state
    cdef list memory

    def __init__(self, Lagrangian root):
        cdef UnitDP dp = UnitDP(root.horizon.count, root.largest, root.widest)
        cdef StateGraph graph
        cdef Py_ssize_t unit, backward
        self.horizon, self.root, self.prices, self.memory = root.horizon, root, root.point, []
        self.weights = root.multipliers.weights(self.prices)
        for backward in range(2):
            self.beyond[backward] = <double**> allocate(self.memory, self.horizon.units, sizeof(void*))
            for unit in range(self.horizon.units):
                if root.copies[unit]:
                    graph = <StateGraph> root.graphs[unit]
                    dp.beyond[backward] = self.beyond[backward][unit] = doubles(self.memory, graph.size)
                    with nogil:
                        root.multipliers.charge_unit(self.prices, graph, dp)
                        dp.sweep(graph.stages, backward, 0)
                self.beyond[backward][unit] = self.beyond[backward][root.kinds[unit]]

    cdef inline double ahead(self, Py_ssize_t t, Py_ssize_t unit, int backward, double p) noexcept nogil:
        return (<StateGraph> self.root.graphs[unit]).between(self.beyond[backward][unit], t, p)

    def regrets(self, const double[:, ::1] power, double[:, ::1] out):
        """Write the reduced cost of each move in `power`. A unit's sum is how far its path is above its best."""
        cdef Py_ssize_t t, unit
        cdef PeriodCharges charges
        cdef double p, before, after, own
        with nogil:
            for unit in range(self.horizon.units):
                before = self.root.values[self.root.kinds[unit]]
                for t in range(self.horizon.count):
                    p, charges = power[t, unit], self.root.multipliers.of(self.prices, t, unit)
                    own = weigh(self.weights, unit_totals(self.horizon.piece(t, unit, p), p))
                    own += (charges.p + charges.square * p) * p
                    if charges.reach != 0:
                        own += charges.reach * reach(self.horizon.limits(t + 1, unit), p)
                    after = self.ahead(t, unit, 0, p)
                    out[t, unit], before = own + after - before, after
