# An entry point for tests. No solve passes through here.


def factor_and_solve(
    Periods horizon, bint by_unit, const double[:, ::1] terms, const double[::1] softness,
    const double[::1] loss_prices, double shift, double[::1] vector,
):
    """Solve for `vector` in place. Returns the (negative, zero) eigenvalue counts.

    `terms` holds each variable's diagonal, and its slopes in the balance, the two reserves and the cap.
    """
    cdef HorizonSystem system = SystemByUnit(horizon) if by_unit else SystemByPeriod(horizon)
    cdef Py_ssize_t at
    for at in range(system.size):
        system.diagonal[at], system.in_balance[at], system.in_cap[at] = terms[0, at], terms[1, at], terms[4, at]
        system.in_reserve[at], system.in_next[at] = terms[2, at], terms[3, at]
    memcpy(&system.softness[0], &softness[0], system.rows * sizeof(double))
    memcpy(system.loss_prices, &loss_prices[0], horizon.count * sizeof(double))
    cdef Inertia inertia = system.factor(shift, 0)
    if inertia.zero == 0:
        system.solve(&vector[0])
    return inertia.negative, inertia.zero
