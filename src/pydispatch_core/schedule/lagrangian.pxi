# Lagrangian relaxation of the balances, the reserves and the cap, which leaves a shortest path for each unit.
#
# The multipliers maximise a log-sum-exp smoothing of the dual as its temperature falls. Only unsmoothed values count
# as bounds.

cdef double COOLING = 0.25
cdef Py_ssize_t MOST_TEMPERATURES = 24
cdef Py_ssize_t STEPS_AT_A_TEMPERATURE = 60
# A state costs about this many evaluations of a unit.
cdef double WORK_FOR_A_STATE = 0.5


@cython.final
cdef class Lagrangian(LBFGS):
    """`kinds` gives each unit the first that is identical to it, whose dynamic programme it shares.

    `lanes` threads share the units: `spread(function, lanes)` must call `function(lane)` for each.
    """

    cdef Periods horizon
    cdef Multipliers multipliers
    cdef list kept
    cdef void** graphs
    cdef void** dps
    cdef Py_ssize_t* kinds
    cdef Py_ssize_t* copies
    cdef Py_ssize_t lanes, largest, widest
    cdef readonly Py_ssize_t states, relaxed  # the second counts the state graphs that relax a ramp
    cdef object spread
    cdef double* values  # of each unit's subproblem
    cdef Means* means  # units by periods
    cdef double* tangent
    cdef double trial_temperature
    cdef readonly double temperature, bound

    def __init__(
        self, Periods horizon, kinds, Py_ssize_t most, double epsilon_price, double error, Py_ssize_t lanes, spread
    ):
        cdef Py_ssize_t unit, lane
        cdef StateGraph graph
        self.prepare(2 * horizon.count + 1, horizon.count)
        self.horizon, self.multipliers, self.lanes, self.spread = horizon, Multipliers(horizon), lanes, spread
        self.kept = []
        self.graphs = <void**> allocate(self.memory, horizon.units, sizeof(void*))
        self.dps = <void**> allocate(self.memory, lanes, sizeof(void*))
        self.kinds = <Py_ssize_t*> allocate(self.memory, horizon.units, sizeof(Py_ssize_t))
        self.copies = <Py_ssize_t*> allocate(self.memory, horizon.units, sizeof(Py_ssize_t))
        self.means = <Means*> allocate(self.memory, horizon.units * horizon.count, sizeof(Means))
        self.values = doubles(self.memory, horizon.units)
        self.tangent, self.bound = doubles(self.memory, horizon.units * horizon.count), -INFINITY
        for unit in range(horizon.units):
            self.kinds[unit] = kinds[unit]
            self.copies[self.kinds[unit]] += 1
            if self.kinds[unit] == unit:
                PyErr_CheckSignals()
                graph = StateGraph(horizon, unit, most, epsilon_price, error)
                self.kept.append(graph)
                self.relaxed += graph.slack > 0
                self.graphs[unit], self.states = <void*> graph, self.states + graph.size
                self.largest, self.widest = max(self.largest, graph.size), max(self.widest, graph.widest)
            self.graphs[unit] = self.graphs[self.kinds[unit]]
        for lane in range(lanes):
            self.kept.append(UnitDP(horizon.count, self.largest, self.widest))
            self.dps[lane] = <void*> self.kept[len(self.kept) - 1]

    def maximise(
        self, double[::1] prices, double[:, ::1] power, double temperature, double precision, double cutoff,
        double work_limit, double seconds, StopFlag flag,
    ):
        """Improve `prices`. Losses are first linearised at `power`, which becomes the relaxation's mean output.

        Cools from `temperature` until the bound is within about `precision` of the best, or above `cutoff`.
        Returns the work done.
        """
        self.budget.begin(seconds, flag)
        self.temperature, self.enough = temperature, cutoff
        with nogil:
            memcpy(self.point, &prices[0], self.size * sizeof(double))
            memcpy(self.tangent, &power[0, 0], self.horizon.count * self.horizon.units * sizeof(double))
            self.cool(precision, work_limit)
            memcpy(&prices[0], self.point, self.size * sizeof(double))
            memcpy(&power[0, 0], self.tangent, self.horizon.count * self.horizon.units * sizeof(double))
        self.budget.end()
        return self.budget.work

    cdef void cool(self, double precision, double work_limit) noexcept nogil:
        cdef Py_ssize_t cooled, t, unit
        cdef double mixed, exact
        for cooled in range(MOST_TEMPERATURES):
            self.multipliers.linearise(self.tangent)
            self.trial_temperature = self.temperature
            self.evaluate()
            self.guess_metric()
            self.ascend(0.002 * self.temperature * self.horizon.count, STEPS_AT_A_TEMPERATURE)
            mixed, exact = self.mixed_value(), self.exact_value()
            self.bound = max(self.bound, exact - self.multipliers.margin(self.point, 0))
            for t in range(self.horizon.count):
                for unit in range(self.horizon.units):
                    self.tangent[t * self.horizon.units + unit] = self.mean(t, unit).p
            if self.bound > self.enough or self.budget.stopped() or self.budget.work > work_limit:
                return
            if cooled > 0 and not mixed - exact > precision:
                return
            self.temperature *= COOLING

    cdef inline Means* mean(self, Py_ssize_t t, Py_ssize_t unit) noexcept nogil:
        return self.means + self.kinds[unit] * self.horizon.count + t

    cdef void guess_metric(self) noexcept nogil:
        """The curvature in a balance price is the variance of the period's output, over τ."""
        cdef Py_ssize_t t, unit, count = self.horizon.count
        cdef double scale = self.horizon.fleet.power_scale, usual = 0, slope
        for t in range(count):
            self.metric[t] = 0
            for unit in range(self.horizon.units):
                self.metric[t] += self.mean(t, unit).variance
            usual += self.metric[t] / count
        usual = max(usual, scale * scale)
        for t in range(count):
            self.metric[t] = self.temperature / (self.metric[t] + 0.5 * usual)
            self.metric[count + t] = self.metric[t] * (self.horizon.reserve[t] > 0)
        slope = self.horizon.fleet.slope_scale(self.horizon.problem.capped)
        self.metric[2 * count] = self.horizon.has_cap * self.temperature / (usual * count * slope * slope)

    def run_lane(self, Py_ssize_t lane):
        with nogil:
            self.solve_units(lane)

    cdef void solve_units(self, Py_ssize_t lane) noexcept nogil:
        cdef Py_ssize_t unit, turn = 0
        for unit in range(self.horizon.units):
            if self.copies[unit]:
                if turn % self.lanes == lane:
                    self.solve_unit(<StateGraph> self.graphs[unit], <UnitDP> self.dps[lane])
                turn += 1

    cdef void solve_unit(self, StateGraph graph, UnitDP dp) noexcept nogil:
        cdef Py_ssize_t t
        self.multipliers.charge_unit(self.point, graph, dp)
        if self.trial_temperature == 0:
            self.values[graph.unit] = dp.sweep(graph.stages, 0, 0)
            return
        self.values[graph.unit] = dp.mix(graph.stages, self.trial_temperature)
        for t in range(self.horizon.count):
            self.mean(t, graph.unit)[0] = dp.means(graph.stages + t)

    cdef double solve_all(self, double* needed) noexcept nogil:
        cdef Py_ssize_t unit
        cdef Sum total = Sum(self.multipliers.needs(self.point, needed), 0)
        if self.lanes == 1:
            self.solve_units(0)
        else:
            with gil:
                try:
                    self.spread(self.run_lane, self.lanes)
                except BaseException as error:
                    self.budget.error, self.budget.cancelled = error, True
        self.budget.spend(WORK_FOR_A_STATE * self.states)
        for unit in range(self.horizon.units):
            add(&total, self.values[self.kinds[unit]])
        return total.high + total.low

    cdef void evaluate(self) noexcept nogil:
        cdef Py_ssize_t t, unit, count = self.horizon.count
        cdef const Means* mean
        cdef PeriodCharges net
        self.value = self.solve_all(self.slopes)
        for unit in range(self.horizon.units):
            for t in range(count):
                mean, net = self.mean(t, unit), self.multipliers.net(t, unit, self.point[t])
                self.slopes[t] -= net.p * mean.p + net.square * mean.square
                self.slopes[2 * count] += weigh(self.horizon.problem.capped, Totals(0, mean.cost, mean.emission))
                if self.horizon.has_reserve:
                    self.slopes[count + t] += mean.p * gives_reserve(self.horizon.limits(t, unit))
                    self.slopes[count + t] -= (mean - 1).reach if t else 0

    cdef double mixed_value(self) noexcept nogil:
        """The Lagrangian of the convex combination of paths. If that meets the rows, no prices give a higher bound."""
        cdef Py_ssize_t t, unit
        cdef const Means* mean
        cdef double total = dot(self.point, self.slopes, self.size)
        for unit in range(self.horizon.units):
            for t in range(self.horizon.count):
                mean = self.mean(t, unit)
                total += weigh(self.horizon.problem.objective, Totals(0, mean.cost, mean.emission))
        return total

    cdef double exact_value(self) noexcept nogil:
        self.trial_temperature = 0
        return self.solve_all(self.direction)

    def bound_again(self, Py_ssize_t most, double error, double seconds, StopFlag flag):
        """The bound at the last prices, with finer grids where ramps were relaxed. Returns it and the work."""
        cdef Py_ssize_t unit
        cdef StateGraph graph
        cdef UnitDP dp
        cdef Sum total = Sum(self.multipliers.needs(self.point, self.direction), 0)
        cdef double value
        self.budget.begin(seconds, flag)
        for unit in range(self.horizon.units):
            value = self.values[unit]
            if self.copies[unit] and (<StateGraph> self.graphs[unit]).slack > 0 and not self.budget.stopped():
                graph = StateGraph(self.horizon, unit, most, self.point[self.size - 1], error)
                dp = UnitDP(self.horizon.count, graph.size, graph.widest)
                with nogil:
                    self.multipliers.charge_unit(self.point, graph, dp)
                    value = max(value, dp.sweep(graph.stages, 0, 0))
                    self.budget.spend(WORK_FOR_A_STATE * graph.size / 2)
            add(&total, self.copies[unit] * value)
        self.budget.end()
        return total.high + total.low - self.multipliers.margin(self.point, 0), self.budget.work

    def round(self, double[:, ::1] power):
        """Write one path of each unit's convex combination. Identical units take different ones, in proportion."""
        cdef UnitDP dp = <UnitDP> self.dps[0]
        cdef StateGraph graph
        cdef Py_ssize_t t, unit, kind, taken
        for kind in range(self.horizon.units):
            if not self.copies[kind]:
                continue
            graph, taken = <StateGraph> self.graphs[kind], 0
            with nogil:
                self.multipliers.charge_unit(self.point, graph, dp)
                dp.mix(graph.stages, self.temperature)
                for unit in range(kind, self.horizon.units):
                    if self.kinds[unit] == kind:
                        for t in range(self.horizon.count):
                            power[t, unit] = dp.quantile(graph.stages + t, (taken + 0.5) / self.copies[kind])
                        taken += 1

    def write_errors(self, double[:, ::1] errors, double[:, ::1] variances):
        """For each period and unit, write the relaxation's error at its mean output, and that output's variance."""
        cdef Py_ssize_t t, unit
        cdef Weights weights = self.multipliers.weights(self.point)
        cdef const Means* mean
        cdef const Piece* piece
        cdef PeriodCharges charges
        cdef double p
        for t in range(self.horizon.count):
            for unit in range(self.horizon.units):
                mean, charges = self.mean(t, unit), self.multipliers.of(self.point, t, unit)
                piece = self.horizon.piece(t, unit, mean.p)
                p = clip(mean.p, piece.low, piece.high)
                variances[t, unit] = mean.variance
                errors[t, unit] = (
                    weigh(weights, unit_totals(piece, p)) - weigh(weights, Totals(0, mean.cost, mean.emission))
                    + fabs(charges.square * (mean.p * mean.p - mean.square))
                    + fabs(p - mean.p) * (fabs(charges.p) + 4 * self.horizon.fleet.slope_scale(weights))
                )
