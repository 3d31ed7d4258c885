# What is to be solved: minimise `objective`, meet `demand`, and hold the ε-constraint floor ≤ `capped` ≤ cap.

from libc.math cimport INFINITY, fabs

from pydispatch_core.model.curves cimport Piece, Weights, growth_at


cdef struct Problem:
    double demand
    Weights objective
    Weights capped  # the emission, or the cost in the thesis's problem (2.9); zeros without an ε-constraint
    double floor, cap  # infinite when absent


# The coupling rows. Each is a sum of one-unit terms, and has a price (its Lagrange multiplier), a floor and a cap.
# The Lagrangian is objective + Σ price · (row − its bound), so a price is positive at a cap and negative at a floor.
cdef extern from *:
    const Py_ssize_t BALANCE "0"  # minus the net output, so that its price is that of a MW
    const Py_ssize_t EPSILON_ROW "1"
    const Py_ssize_t FIRST_LINEAR "2"  # a network's lines and islands follow


cdef struct Totals:
    double net  # output less losses
    double cost, emission


# A compensated sum, whose rounding error does not grow with the fleet.
cdef struct Sum:
    double high, low


cdef struct Tally:
    Sum net, cost, emission


cdef inline void add(Sum* total, double term) noexcept nogil:
    cdef double high = total.high + term
    cdef double taken = high - total.high
    total.low += (total.high - (high - taken)) + (term - taken)
    total.high = high


cdef inline Tally tally_from(Totals start) noexcept nogil:
    return Tally(Sum(start.net, 0), Sum(start.cost, 0), Sum(start.emission, 0))


cdef inline void count_unit(Tally* tally, double net, double cost, double emission) noexcept nogil:
    add(&tally.net, net)
    add(&tally.cost, cost)
    add(&tally.emission, emission)


cdef inline Totals totals_of(const Tally* t) noexcept nogil:
    return Totals(t.net.high + t.net.low, t.cost.high + t.cost.low, t.emission.high + t.emission.low)


cdef inline double weigh(Weights weights, Totals totals) noexcept nogil:
    return weights.cost * totals.cost + weights.emission * totals.emission


cdef inline double weigh_sizes(Weights weights, Totals sizes) noexcept nogil:
    return fabs(weights.cost) * sizes.cost + fabs(weights.emission) * sizes.emission


cdef inline Weights priced(const Problem* problem, double epsilon_price) noexcept nogil:
    """The weights of cost and emission in the Lagrangian."""
    return Weights(
        problem.objective.cost + epsilon_price * problem.capped.cost,
        problem.objective.emission + epsilon_price * problem.capped.emission,
    )


cdef inline bint has_epsilon_row(const Problem* problem) noexcept nogil:
    return problem.cap < INFINITY or problem.floor > -INFINITY


cdef inline double allowance(double bound) noexcept nogil:
    """How far a total may miss its bound: a thousandth of what a feasible result promises."""
    return 1e-12 * fabs(bound)


cdef inline Totals term_sizes(const Piece* piece, double low, double high) noexcept nogil:
    """The size of a piece's terms at most, with the sine's and the exponential's error in their argument."""
    cdef double p = max(fabs(low), fabs(high)), growth = max(growth_at(piece, low), growth_at(piece, high))
    cdef double cost = (fabs(piece.cost_quadratic) * p + fabs(piece.cost_linear)) * p + fabs(piece.cost_constant)
    cdef double emission = (fabs(piece.emission_quadratic) * p + fabs(piece.emission_linear)) * p
    cost += piece.valve_amplitude * (1 + piece.valve_frequency * (p + fabs(piece.origin)))
    emission += fabs(piece.emission_constant) + fabs(piece.exp_scale) * growth * (1 + fabs(piece.exp_rate) * p)
    return Totals(p, cost, emission)


cdef inline Totals plus(Totals a, Totals b) noexcept nogil:
    return Totals(a.net + b.net, a.cost + b.cost, a.emission + b.emission)
