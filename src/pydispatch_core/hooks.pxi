# Entry points for tests and benchmarks. No solve passes through here.


def smoothed_sine(Smoothing smoothing, const double[::1] angle, double eta):
    """The smoothed |sin| of each angle and its two derivatives, as three rows."""
    cdef Py_ssize_t n = angle.shape[0]
    cdef const double[::1] one = np.ones(n), zero = np.zeros(n)
    rows = np.empty((3, n))
    cdef double[:, ::1] out = rows
    valve_terms(smoothing, n, &angle[0], &one[0], &zero[0], eta, &out[0, 0], &out[1, 0], &out[2, 0])
    return rows


def logarithms(values):
    """The natural logarithm of each value, by the kernel of the barrier term."""
    result = np.array(values, dtype=float)
    cdef double[::1] out = result
    cdef const double[::1] one = np.ones(len(result))
    kernels.weighted_logs(len(result), &one[0], &out[0])
    return result


def factor_and_solve(
    BorderedSystem system, diagonal, slopes, softness, right_side,
    double shift=0, double balance_shift=0, double loss_price=0,
):
    """The solution and the (negative, zero) eigenvalue counts."""
    np.asarray(system.diagonal)[:] = diagonal
    np.asarray(system.slopes)[:] = slopes
    np.asarray(system.softness)[:] = softness
    system.loss_price = loss_price
    solution = np.array(right_side, dtype=float).reshape(system.size + system.rows)
    cdef double[::1] vector = solution
    cdef Inertia inertia = system.factor(shift, balance_shift)
    if inertia.zero == 0:
        system.solve(&vector[0])
    return solution, (inertia.negative, inertia.zero)


cdef CouplingRows unbounded_rows(Fleet fleet, Weights objective):
    cdef Problem problem = Problem(0, objective, Weights(0, 0), -INFINITY, INFINITY)
    cdef CouplingRows rows = CouplingRows(fleet)
    rows.pose(&problem, 0)
    return rows


def derivatives(
    Fleet fleet, const double[::1] power, Smoothing smoothing, double eta, double cost_weight, double emission_weight
):
    """A smoothed objective with its gradient and curvatures, and the net output with its gradient."""
    cdef BorderedSystem system = BorderedSystem(fleet.size, fleet.rows)
    cdef HourSubproblem hour = HourSubproblem(unbounded_rows(fleet, Weights(cost_weight, emission_weight)), system)
    cdef double[::1] gradient = np.empty(fleet.size), pull = np.empty(fleet.size), prices = np.zeros(fleet.rows)
    hour.pose(smoothing)
    hour.objective_weights, hour.eta = Weights(cost_weight, emission_weight), eta
    hour.open_all(&power[0])
    hour.evaluate(&power[0])
    hour.differentiate(&power[0], &prices[0], &gradient[0], &pull[0])
    gain, curvature = -np.array(system.slopes[BALANCE]), np.array(system.diagonal)
    return hour.objective, np.array(gradient), curvature, -hour.values[BALANCE], gain


def least_of_unit(Fleet fleet, Py_ssize_t unit, double cost_weight, double emission_weight, double price, double gap=0):
    """The output, value and bound of one unit's minimum of weighted cost and emission less price × output."""
    cdef NodeRelaxation relaxation = NodeRelaxation(unbounded_rows(fleet, Weights(1, 0)))
    relaxation.open(gap, True)
    cdef Minimum best = relaxation.least(unit, Weights(cost_weight, emission_weight), price, &relaxation.center[0])
    return best.site.p, best.value, best.bound


def price_and_tighten(Fleet fleet, double epsilon_price, double price, double slack):
    """At these prices on the emission and the balance: each unit's minimiser and its term of the Lagrangian, the
    error bound of their sum, and the ranges left by dropping outputs whose reduced cost exceeds `slack`."""
    cdef Problem problem = Problem(0, Weights(1, 0), Weights(0, 1), 0, 0)
    cdef CouplingRows rows = CouplingRows(fleet)
    rows.pose(&problem, 0)
    cdef LagrangianDual dual = LagrangianDual(NodeRelaxation(rows), rows.budget)
    dual.relaxation.open(0, True)
    dual.prices[BALANCE], dual.prices[EPSILON_ROW] = price, epsilon_price
    dual.begin(0, -INFINITY)
    dual.pool.seed(dual.unit_prices, &dual.prices[0])
    dual.restart(&dual.prices[0])
    outputs, shares = np.array(dual.outputs[:fleet.size]), np.array(dual.shares[:fleet.size])
    tighten(dual, dual.priced_bound + slack, True)
    ranges = [(dual.relaxation.span(unit).low, dual.relaxation.span(unit).high) for unit in range(fleet.size)]
    return outputs, shares, dual.pricing.error_bound, ranges


def start_counts_after(Py_ssize_t nodes):
    """Set after how many nodes a search branches on counts, so that small tests reach them. Returns the old value."""
    global NODES_WITHOUT_COUNTS
    before, NODES_WITHOUT_COUNTS = NODES_WITHOUT_COUNTS, nodes
    return before
