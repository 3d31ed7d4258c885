# Turn a mixture of two dispatches into one where at most two units are mixed, keeping both constraints'
# totals and not raising the objective (Carathéodory's theorem, in one pass).

from libc.math cimport INFINITY, fabs


# What one unit, or a mixture of its outputs, adds to the totals.
cdef struct Share:
    double p, objective, net, side


# A unit that should not run between its outputs in the mixture's dispatches.
cdef struct Choice:
    Share first, second, third
    double toward_second
    double position


cdef inline Share total(Share a, Share b) noexcept nogil:
    return Share(a.p + b.p, a.objective + b.objective, a.net + b.net, a.side + b.side)


cdef inline Share difference(Share a, Share b) noexcept nogil:
    return Share(a.p - b.p, a.objective - b.objective, a.net - b.net, a.side - b.side)


cdef inline Share between(Share a, Share b, double t) noexcept nogil:
    if t >= 1:
        return b
    return Share(
        a.p + t * (b.p - a.p), a.objective + t * (b.objective - a.objective),
        a.net + t * (b.net - a.net), a.side + t * (b.side - a.side),
    )


cdef inline void purify(Choice* choices, Py_ssize_t count, double toward_second) noexcept nogil:
    """Merge each choice's second share into its first, and move its third up."""
    cdef Choice* mixed[3]
    cdef int held = 0
    cdef Py_ssize_t i
    for i in range(count):
        choices[i].toward_second = toward_second
        if 0 < toward_second < 1 and choices[i].first.p != choices[i].second.p:
            mixed[held] = &choices[i]
            held = exchange(mixed, held + 1)
    for i in range(count):
        choices[i].first = between(choices[i].first, choices[i].second, choices[i].toward_second)
        choices[i].second = choices[i].third


cdef inline int exchange(Choice** mixed, int held) noexcept nogil:
    """Shift shares between the mixed units until one is pure, if the totals allow it. Returns how many stay."""
    cdef double net[3]
    cdef double side[3]
    cdef double move[3]
    cdef double rise = 0, length = INFINITY, room, a, b
    cdef int k, other, pure = 0, kept = 0
    for k in range(held):
        net[k], side[k] = mixed[k].second.net - mixed[k].first.net, mixed[k].second.side - mixed[k].first.side
        move[k] = 0
    for other in range(held - 1):
        a, b = net[other] * side[held - 1], side[other] * net[held - 1]
        if fabs(a - b) <= 1e-12 * (fabs(a) + fabs(b)) and (net[other] != 0 or net[held - 1] != 0):
            move[other], move[held - 1] = net[held - 1], -net[other]
            break
    else:
        if held < 3:
            return held
        for k in range(3):
            move[k] = net[(k + 1) % 3] * side[(k + 2) % 3] - side[(k + 1) % 3] * net[(k + 2) % 3]

    for k in range(held):
        rise += move[k] * (mixed[k].second.objective - mixed[k].first.objective)
    for k in range(held):
        move[k] = -move[k] if rise > 0 else move[k]
        if move[k] != 0:
            room = ((move[k] > 0) - mixed[k].toward_second) / move[k]
            if room < length:
                pure, length = k, room
    if length == INFINITY:
        return held - 1
    for k in range(held):
        mixed[k].toward_second = (move[k] > 0) if k == pure else max(mixed[k].toward_second + length * move[k], 0)
        if 0 < mixed[k].toward_second < 1:
            mixed[kept] = mixed[k]
            kept += 1
    return kept
