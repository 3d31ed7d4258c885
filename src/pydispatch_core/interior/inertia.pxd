# Inertia correction (thesis, 4.45 and 4.47): shift the matrix until its step is a descent direction.

from libc.math cimport fabs

from pydispatch_core.interior.linear_system cimport Inertia, LinearSystem
from pydispatch_core.settings cimport Settings


cdef struct Shifts:
    double current  # β of this iteration, for one power_scale
    double last  # the last β that was not zero
    bint concave  # the last matrix had a feasible direction of negative curvature


cdef inline bint factor_with_right_inertia(
    LinearSystem system, Shifts* shifts, const Settings* settings, double power_scale
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double balance_shift = 0
    cdef double growth = settings.shift_growth if shifts.last > 0 else settings.shift_first_growth
    cdef Inertia inertia = system.factor(0, 0)
    shifts.current, shifts.concave = 0, inertia.negative > system.rows
    if shifts.concave:
        # One β for all would damp every unit for the sake of the few on concave stretches: flip those first.
        for i in range(system.size):
            system.diagonal[i] = fabs(system.diagonal[i])
        inertia = system.factor(0, 0)
    while inertia.negative != system.rows or inertia.zero > 0:
        if inertia.zero > 0 or inertia.negative < system.rows:
            balance_shift = settings.balance_shift * power_scale
        if shifts.current > 0:
            shifts.current *= growth
        else:
            shifts.current = max(shifts.last * settings.shift_decay, 1e-20) if shifts.last > 0 else settings.shift
        if shifts.current > 1e40 or system.budget.stopped():
            return False
        inertia = system.factor(shifts.current / power_scale, balance_shift)
    if shifts.current > 0:
        shifts.last = shifts.current
    return True
