"""One thread's workspace, and the loop that solves a table of problems without the GIL."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.string cimport memcpy

from pydispatch_core.budget cimport Budget, StopFlag
from pydispatch_core.interior.finish cimport Finish
from pydispatch_core.interior.linear_system cimport LinearSystem
from pydispatch_core.interior.method cimport InteriorPoint
from pydispatch_core.model.curves cimport Weights
from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.price cimport marginal_price
from pydispatch_core.model.problem cimport Prices, Problem, has_side, priced, weigh, weigh_sizes
from pydispatch_core.model.restoration cimport Restoration
from pydispatch_core.search.bounding cimport ANY_DISPATCH, PROOF, ROOT_ONLY, Goal
from pydispatch_core.search.incumbent cimport Incumbent
from pydispatch_core.search.tree cimport Tree
from pydispatch_core.settings cimport Settings

PROBLEM_FIELDS = ("demand", "cost_weight", "emission_weight", "side_cost", "side_emission", "floor", "cap")
FIGURE_FIELDS = (
    "cost", "emission", "loss", "smoothed_cost", "lower_bound", "gap", "marginal_price", "emission_price",
    "iterations", "nodes", "status",
)
STATUSES = ("optimal", "local", "feasible", "infeasible", "failed")

cdef enum Status:
    OPTIMAL
    LOCAL
    FEASIBLE
    INFEASIBLE
    FAILED

cdef struct Figures:
    double cost, emission, loss, smoothed_cost, lower_bound, gap, marginal_price, emission_price
    double iterations, nodes, status

# A bound that cannot be met or proved exactly is tried again this much looser, inside the 1e-9 that results promise.
cdef double SECOND_CHANCE = 5e-10
cdef double AT_BOUND = 1e-7


@cython.final
cdef class Plan:
    """Settings in compiled form, from a mapping of their fields."""

    cdef Settings settings

    def __init__(self, dict fields):
        self.settings = fields


@cython.final
cdef class Solver:
    cdef Fleet fleet
    cdef Budget budget
    cdef InteriorPoint method
    cdef Incumbent incumbent
    cdef Tree tree
    cdef Settings settings
    cdef Problem problem
    cdef double lower_bound
    cdef Py_ssize_t nodes
    cdef const double* neighbour  # the last row's dispatch, whose root prices the tree still has; or NULL

    def __init__(self, Fleet fleet, LinearSystem system):
        self.fleet = fleet
        self.budget = Budget()
        self.method = InteriorPoint(fleet, system, self.budget)
        self.incumbent = Incumbent(Finish(self.method, Restoration(fleet)))
        self.tree = Tree(self.incumbent, self.budget)

    def solve(
        self, const double[:, ::1] problems, double[:, ::1] power, double[:, ::1] figures, Plan plan,
        double seconds, const double[::1] start=None, StopFlag flag=None, double[:, ::1] history=None,
        bint always_try=False,
    ):
        """Solve each row of `problems` (PROBLEM_FIELDS) into that row of `power` and `figures` (FIGURE_FIELDS).

        A row starts from the prices of the row before, so the result depends on nothing outside this table.
        Rows that `seconds` leave no time for fail, unless `always_try`.
        """
        cdef Py_ssize_t row
        cdef Figures* result
        self.settings, self.neighbour = plan.settings, NULL
        self.method.history = history
        self.budget.begin(seconds, flag)
        with nogil:
            for row in range(problems.shape[0]):
                result = <Figures*> &figures[row, 0]
                self.problem = (<const Problem*> &problems[row, 0])[0]
                self.method.iterations = self.nodes = 0
                if row > 0 and self.is_answered_by(<const Problem*> &problems[row - 1, 0], result - 1):
                    memcpy(&power[row, 0], &power[row - 1, 0], self.fleet.size * sizeof(double))
                    result[0] = (result - 1)[0]
                    result.iterations = result.nodes = 0
                elif self.budget.cancelled or (self.budget.late and not always_try) or is_blank(&self.problem):
                    self.report(FAILED, &power[row, 0], result)
                else:
                    self.report(self.solve_row(&start[0] if start is not None else NULL), &power[row, 0], result)
                self.neighbour = NULL if isnan(result.cost) else &power[row, 0]
        self.method.history = None
        self.budget.end()

    cdef bint is_answered_by(self, const Problem* earlier, const Figures* result) noexcept nogil:
        """Whether this problem only tightens a proved one, whose dispatch still fits."""
        cdef const Problem* now = &self.problem
        cdef double side = now.side.cost * result.cost + now.side.emission * result.emission
        return (
            result.status == <int> OPTIMAL and now.demand == earlier.demand
            and same(now.objective, earlier.objective) and same(now.side, earlier.side)
            and earlier.floor <= now.floor <= side <= now.cap <= earlier.cap
        )

    cdef Status solve_row(self, const double* start) noexcept nogil:
        self.incumbent.clear(&self.problem, &self.settings)
        if self.problem.floor > self.problem.cap or self.problem.cap == -INFINITY or self.problem.floor == INFINITY:
            return INFEASIBLE
        cdef Status status = self.attempt(start)
        if self.rounding_is_to_blame(status):
            self.problem.cap += SECOND_CHANCE * fabs(self.problem.cap)
            self.problem.floor -= SECOND_CHANCE * fabs(self.problem.floor)
            self.problem.demand = self.nearest_reachable(self.problem.demand)
            status = self.attempt(start)
        return status

    cdef bint rounding_is_to_blame(self, Status status) noexcept nogil:
        """At the edge of what can be reached the prices have no limit, and nor has the rounding margin."""
        if status == OPTIMAL or status == LOCAL or self.budget.stopped():
            return False
        if status == INFEASIBLE:
            return self.nodes == 1
        return has_side(&self.problem) and (self.settings.local or not self.tree.cut_short)

    cdef double nearest_reachable(self, double demand) noexcept nogil:
        """The demand, or the net output with all units at one end if that is as good as equal."""
        cdef Py_ssize_t unit
        cdef int top
        cdef double net
        for top in range(2):
            for unit in range(self.fleet.size):
                self.incumbent.candidate[unit] = self.fleet.highest(unit).high if top else self.fleet.lowest(unit).low
            net = self.fleet.totals(&self.incumbent.candidate[0]).net
            if fabs(net - demand) <= SECOND_CHANCE * fabs(demand):
                return net
        return demand

    cdef Status attempt(self, const double* start) noexcept nogil:
        self.lower_bound = -INFINITY
        return self.search_locally(start) if self.settings.local else self.search_globally(start)

    cdef Status search_globally(self, const double* start) noexcept nogil:
        if start != NULL:
            self.offer(start, Prices(0, 0))
        elif self.neighbour != NULL:
            self.offer(self.neighbour, self.tree.root_prices)
        self.branch_and_bound(PROOF)
        if not self.incumbent.found:
            return INFEASIBLE if self.lower_bound == INFINITY else FAILED
        self.incumbent.polish()
        if not self.incumbent.stationary:
            self.incumbent.prices = self.tree.root_prices
        return OPTIMAL if self.gap() <= self.settings.gap else FEASIBLE

    cdef Status search_locally(self, const double* start) noexcept nogil:
        """The thesis's method from `start`; without one, or if that fails, from the rounded relaxation."""
        if start != NULL and self.smooth_and_finish(start, NULL):
            return LOCAL
        self.incumbent.clear(&self.problem, &self.settings)
        if self.neighbour != NULL:
            self.offer(self.neighbour, self.tree.root_prices)
        self.branch_and_bound(ANY_DISPATCH)
        if not self.incumbent.found:
            return INFEASIBLE if self.lower_bound == INFINITY else FAILED
        self.smooth_and_finish(&self.incumbent.power[0], &self.incumbent.prices)
        self.incumbent.polish()
        if not self.incumbent.stationary:
            self.smooth_and_finish(&self.incumbent.power[0], NULL)
        if self.incumbent.stationary:
            return LOCAL
        if self.budget.late:
            return FEASIBLE
        # Where the feasible set is one point, no multipliers exist to converge to; only a bound can vouch for it.
        self.branch_and_bound(ROOT_ONLY)
        return LOCAL if self.gap() <= self.settings.gap else FAILED

    cdef bint smooth_and_finish(self, const double* start, const Prices* prices) noexcept nogil:
        """Solve the smoothed problem, and offer the nearby minimum of the true one. Returns whether both converged."""
        self.method.subproblem.pose(&self.problem, self.settings.smoothing)
        self.method.subproblem.open_pieces(start)
        if prices == NULL:
            self.method.start_cold(&self.settings, start)
        else:
            self.method.start_warm(&self.settings, start, prices[0])
        if not self.method.run():
            return False
        cdef double* power = &self.method.variables.power[0]
        self.method.subproblem.snap(power, self.method.variables.prices(), &self.method.newton.system.gain[0])
        return self.incumbent.offer_finished(power, self.method.prices())

    cdef void offer(self, const double* power, Prices prices) noexcept nogil:
        memcpy(&self.incumbent.candidate[0], power, self.fleet.size * sizeof(double))
        self.incumbent.offer(prices)

    cdef void branch_and_bound(self, Goal goal) noexcept nogil:
        cdef Prices guess = self.tree.root_prices
        self.tree.search(&guess if self.neighbour != NULL else NULL, goal)
        self.lower_bound = self.tree.lower_bound
        self.nodes += self.tree.nodes

    cdef double gap(self) noexcept nogil:
        return max(self.incumbent.value - self.lower_bound, 0) / self.incumbent.gap_scale(self.incumbent.value)

    cdef double side_price(self) noexcept nogil:
        """The incumbent's, or 0 if the side is clear of the bound that it would price."""
        cdef double price = self.incumbent.prices.side, side = weigh(self.problem.side, self.incumbent.totals)
        cdef double slack = self.problem.cap - side if price > 0 else side - self.problem.floor
        return price if slack <= AT_BOUND * weigh_sizes(self.problem.side, self.fleet.magnitude) else 0

    cdef void report(self, Status status, double* power, Figures* result) noexcept nogil:
        cdef Py_ssize_t unit
        cdef double side_price = self.side_price()
        result[0] = Figures(NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, self.method.iterations, self.nodes, <int> status)
        if status == INFEASIBLE or status == FAILED:
            for unit in range(self.fleet.size):
                power[unit] = NAN
            return
        memcpy(power, &self.incumbent.power[0], self.fleet.size * sizeof(double))
        result.cost, result.emission = self.incumbent.totals.cost, self.incumbent.totals.emission
        result.loss = self.fleet.loss(power, NULL)
        result.lower_bound, result.gap = min(self.lower_bound, self.incumbent.value), self.gap()
        result.marginal_price = marginal_price(
            self.fleet, priced(&self.problem, side_price), power, &self.incumbent.restoration.gain[0]
        )
        result.emission_price = 0
        if self.problem.side.emission != 0 and self.problem.objective.cost != 0 and side_price > 0:
            result.emission_price = side_price / self.problem.objective.cost
        self.method.subproblem.pose(&self.problem, self.settings.smoothing)
        self.method.subproblem.open_pieces(power)
        self.method.subproblem.eta = self.settings.smoothing_floor
        result.smoothed_cost = self.method.subproblem.smoothed_totals(power).cost


cdef inline bint same(Weights a, Weights b) noexcept nogil:
    return a.cost == b.cost and a.emission == b.emission


cdef inline bint is_blank(const Problem* problem) noexcept nogil:
    return isnan(problem.demand) or isnan(problem.cap) or isnan(problem.floor)
