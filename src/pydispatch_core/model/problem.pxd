# What is to be solved: minimise `objective`, meet `demand`, and hold `side` from `floor` to `cap`.

from libc.math cimport INFINITY, fabs

from pydispatch_core.model.curves cimport Weights


cdef struct Problem:
    double demand
    Weights objective
    Weights side  # the emission, or the cost in problem (2.9); zeros when nothing is held
    double floor, cap  # infinite when absent


# The Lagrangian is objective − balance (net output − demand) + side (side − its bound).
cdef struct Prices:
    double balance
    double side  # positive at the cap, negative at the floor


cdef struct Totals:
    double net  # output less losses
    double cost, emission


# A sum that keeps what rounding drops, so that its error does not grow with the fleet.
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


cdef inline Weights priced(const Problem* problem, double side_price) noexcept nogil:
    """The weights of cost and emission in the Lagrangian."""
    return Weights(
        problem.objective.cost + side_price * problem.side.cost,
        problem.objective.emission + side_price * problem.side.emission,
    )


cdef inline bint has_side(const Problem* problem) noexcept nogil:
    return problem.cap < INFINITY or problem.floor > -INFINITY


cdef inline double side_excess(const Problem* problem, double side) noexcept nogil:
    """How far `side` is above the cap (positive) or below the floor (negative)."""
    return max(side - problem.cap, 0) + min(side - problem.floor, 0)


cdef inline double allowance(double bound) noexcept nogil:
    """How far a total may miss its bound: a thousandth of what a feasible result promises."""
    return 1e-12 * fabs(bound)


cdef inline bint side_holds(const Problem* problem, double side) noexcept nogil:
    return problem.floor - allowance(problem.floor) <= side <= problem.cap + allowance(problem.cap)
