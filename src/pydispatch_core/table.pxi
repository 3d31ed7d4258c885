# One thread's workspace, and the loop that solves a table of problems without the GIL.

FIGURE_FIELDS = (
    "cost", "emission", "loss", "smoothed_cost", "lower_bound", "gap", "marginal_price", "emission_price",
    "iterations", "nodes", "status",
)
STATUSES = ("optimal", "local", "feasible", "infeasible", "failed")

cdef struct Figures:
    double cost, emission, loss, smoothed_cost, lower_bound, gap, marginal_price, emission_price
    double iterations, nodes, status

# The ε-constraint is active when it is this near to its cap or floor, as a share of its terms.
cdef double AT_BOUND = 1e-7


@cython.final
cdef class SolverSettings:
    """Settings in compiled form, from a mapping of their fields."""

    cdef Settings settings

    def __init__(self, dict fields):
        self.settings = fields

    def without_search(self):
        """These settings, with a search that ends at its first dispatch. Returns `self` if they do so already."""
        if self.settings.local or self.settings.work_limit == 0:
            return self
        cdef SolverSettings plan = SolverSettings.__new__(SolverSettings)
        plan.settings = self.settings
        plan.settings.work_limit = 0
        return plan


@cython.final
cdef class Solver:
    cdef Fleet fleet
    cdef Driver driver
    cdef Budget budget
    cdef HourIncumbent incumbent
    cdef HourSubproblem hour
    cdef MarginalPrice marginal

    def __init__(self, Fleet fleet, BorderedSystem system):
        self.driver = Driver(fleet, system)
        self.fleet, self.budget, self.incumbent = self.driver.fleet, self.driver.budget, self.driver.incumbent
        self.hour, self.marginal = self.driver.hour, MarginalPrice(fleet, self.incumbent.restoration)

    def solve(
        self, const double[:, ::1] problems, double[:, ::1] power, double[:, ::1] figures, SolverSettings plan,
        double seconds, const double[::1] start=None, StopFlag flag=None, double[:, ::1] history=None,
        bint always_try=False, double[:, ::1] prices=None,
    ):
        """Solve each row of `problems` (a Problem) into that row of `power` and `figures` (FIGURE_FIELDS).

        A row starts from the prices of the row before, so the result depends on nothing outside this table.
        Rows that `seconds` leave no time for fail, but `always_try` gives them the grace period. `prices` gets the
        price of each of the fleet's rows, where there is a dispatch.
        """
        cdef Py_ssize_t row
        cdef const Problem* problem
        cdef const double* first = &start[0] if start is not None else NULL
        cdef Figures* result
        self.driver.settings, self.driver.neighbour = plan.settings, NULL
        self.driver.method.history = history
        self.budget.begin(seconds, flag)
        with nogil:
            for row in range(problems.shape[0]):
                problem, result = <const Problem*> &problems[row, 0], <Figures*> &figures[row, 0]
                if row > 0 and is_answered_by(problem, problem - 1, result - 1):
                    memcpy(&power[row, 0], &power[row - 1, 0], self.fleet.size * sizeof(double))
                    result[0] = (result - 1)[0]
                    result.iterations = result.nodes = 0
                elif not self.may_start(always_try) or is_blank(problem):
                    self.report_none(FAILED, &power[row, 0], result)
                else:
                    self.report(self.driver.solve(problem, first), &power[row, 0], result)
                if prices is not None:
                    self.driver.rows.copy_prices(&self.incumbent.prices[0], &prices[row, 0])
                self.driver.neighbour = NULL if isnan(result.cost) else &power[row, 0]
        self.driver.method.history = None
        self.budget.end()

    cdef bint may_start(self, bint always_try) noexcept nogil:
        """Past the grace period, a problem is not begun if its root alone would take more than the least effort."""
        cdef double size = self.fleet.size
        if self.budget.late:
            self.budget.poll(size * (WORK_OF_A_START + self.fleet.rows + self.fleet.has_matrix * size))
        return not self.budget.halted() and (always_try or not self.budget.late)

    cdef void report_none(self, HourStatus status, double* power, Figures* result) noexcept nogil:
        cdef Py_ssize_t unit
        result[0] = Figures(NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, 0, 0, <int> status)
        for unit in range(self.fleet.size):
            power[unit] = NAN

    cdef void report(self, HourStatus status, double* power, Figures* result) noexcept nogil:
        self.report_none(status, power, result)
        result.iterations, result.nodes = self.driver.method.iterations, self.driver.nodes
        if status == INFEASIBLE or status == FAILED:
            return
        memcpy(power, &self.incumbent.power[0], self.fleet.size * sizeof(double))
        result.cost, result.emission = self.incumbent.totals.cost, self.incumbent.totals.emission
        result.loss, result.smoothed_cost = self.fleet.loss(power, NULL), self.smoothed_cost(power)
        result.lower_bound, result.gap = min(self.driver.lower_bound, self.incumbent.value), self.driver.gap()
        self.report_prices(&self.driver.problem, power, result)

    cdef void report_prices(self, const Problem* problem, const double* power, Figures* result) noexcept nogil:
        cdef double price = self.incumbent.prices[EPSILON_ROW], capped = weigh(problem.capped, self.incumbent.totals)
        cdef double held = 0
        cdef double near = AT_BOUND * self.incumbent.size_of(problem.capped) if has_epsilon_row(problem) else 0
        if problem.cap - capped <= near and (price >= 0 or capped - problem.floor > near):
            held = 1
        elif capped - problem.floor <= near:
            held = -1
        self.incumbent.prices[EPSILON_ROW] = price = price if price * held > 0 else 0
        if self.fleet.rows > FIRST_LINEAR:
            self.incumbent.polisher.settle_prices(power, &self.incumbent.prices[0])
            price = self.incumbent.prices[EPSILON_ROW]
        result.marginal_price = self.marginal.at(power, price, held)
        result.emission_price = 0
        if problem.capped.emission != 0 and problem.objective.cost != 0 and price > 0:
            result.emission_price = price / problem.objective.cost

    cdef double smoothed_cost(self, const double* power) noexcept nogil:
        cdef Py_ssize_t unit
        cdef const Piece* piece
        cdef Site site
        cdef Sum total = Sum(0, 0)
        self.hour.size, self.hour.smoothing = self.fleet.size, self.driver.settings.smoothing
        self.hour.eta = self.driver.settings.smoothing_floor
        for unit in range(self.fleet.size):
            self.hour.open_window(unit, self.fleet.piece_at(unit, power[unit]))
        self.hour.evaluate_valves(power)
        for unit in range(self.fleet.size):
            piece, site = self.hour.piece(unit), Site(power[unit], self.hour.height[unit], 0, 0, 0)
            add(&total, cost_at(piece, &site))
        return total.high + total.low


cdef bint is_answered_by(const Problem* problem, const Problem* earlier, const Figures* result) noexcept nogil:
    """Whether a problem only tightens a proved one, whose dispatch still fits."""
    cdef double capped = problem.capped.cost * result.cost + problem.capped.emission * result.emission
    return (
        result.status == <int> OPTIMAL and problem.demand == earlier.demand
        and same(problem.objective, earlier.objective) and same(problem.capped, earlier.capped)
        and earlier.floor <= problem.floor <= capped <= problem.cap <= earlier.cap
    )


cdef inline bint is_blank(const Problem* problem) noexcept nogil:
    return isnan(problem.demand) or isnan(problem.cap) or isnan(problem.floor) or isnan(problem.objective.cost)
