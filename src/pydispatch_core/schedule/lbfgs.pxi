# Maximise a smooth concave function by projected limited-memory BFGS, with some variables held at or above 0.

cdef enum:
    REMEMBERED = 24
    MOST_TRIALS = 40


cdef class LBFGS:
    cdef Py_ssize_t size, signed_count  # only the first `signed_count` variables may be negative
    cdef double* point
    cdef double* slopes
    cdef double* metric  # a diagonal estimate of the inverse Hessian; 0 fixes a variable
    cdef double value
    cdef double enough  # a value at which to stop
    cdef Budget budget
    cdef double* direction
    cdef double* origin
    cdef double* point_changes  # BFGS's pairs s and y: the last changes of the point, and of minus the gradient
    cdef double* slope_changes
    cdef double products[REMEMBERED]
    cdef Py_ssize_t steps
    cdef list memory

    cdef int prepare(self, Py_ssize_t size, Py_ssize_t signed_count) except -1:
        self.size, self.signed_count, self.memory, self.budget = size, signed_count, [], Budget()
        self.point, self.slopes = doubles(self.memory, size), doubles(self.memory, size)
        self.metric, self.direction = doubles(self.memory, size), doubles(self.memory, size)
        self.origin = doubles(self.memory, 2 * size)
        self.point_changes = doubles(self.memory, REMEMBERED * size)
        self.slope_changes = doubles(self.memory, REMEMBERED * size)
        return 0

    cdef void evaluate(self) noexcept nogil:
        """Set `value` and `slopes` at `point`."""

    cdef void ascend(self, double tolerance, Py_ssize_t most_steps) noexcept nogil:
        """Ascend from the point last evaluated, until three steps in a row each gain less than `tolerance`."""
        cdef int small = 0
        cdef double promise, before
        self.steps = 0
        for _ in range(most_steps):
            promise, before = self.choose_direction(), self.value
            if not promise > 0 or self.value > self.enough or self.budget.stopped() or not self.search_line(promise):
                return
            self.remember()
            small = small + 1 if max(promise, self.value - before) < tolerance else 0
            if small == 3:
                return

    cdef inline bint is_held(self, Py_ssize_t i, double push) noexcept nogil:
        return self.metric[i] == 0 or (i >= self.signed_count and self.point[i] <= 0 and push <= 0)

    cdef double choose_direction(self) noexcept nogil:
        """The two-loop recursion. Returns the slope along the direction."""
        cdef Py_ssize_t i, k, at, n = self.size, oldest = max(self.steps - REMEMBERED, 0)
        cdef double shares[REMEMBERED]
        cdef double scale = 1, bend = 0
        for i in range(n):
            self.direction[i] = 0 if self.is_held(i, self.slopes[i]) else self.slopes[i]
        for k in range(self.steps - 1, oldest - 1, -1):
            at = k % REMEMBERED
            shares[at] = dot(self.point_changes + at * n, self.direction, n) / self.products[at]
            add_multiple(self.direction, -shares[at], self.slope_changes + at * n, n)
        if self.steps:
            at = (self.steps - 1) % REMEMBERED
            for i in range(n):
                bend += self.metric[i] * self.slope_changes[at * n + i] * self.slope_changes[at * n + i]
            scale = self.products[at] / bend
        for i in range(n):
            self.direction[i] *= 0 if self.is_held(i, self.slopes[i]) else scale * self.metric[i]
        for k in range(oldest, self.steps):
            at = k % REMEMBERED
            bend = dot(self.slope_changes + at * n, self.direction, n) / self.products[at]
            add_multiple(self.direction, shares[at] - bend, self.point_changes + at * n, n)
        for i in range(self.signed_count, n):
            if self.is_held(i, min(self.slopes[i], self.direction[i])):
                self.direction[i] = 0
        bend = dot(self.slopes, self.direction, n)
        if self.steps and not bend > 0:
            self.steps = 0
            return self.choose_direction()
        return bend

    cdef bint search_line(self, double promise) noexcept nogil:
        """Find a step that meets the weak Wolfe conditions. Returns whether there was one."""
        cdef Py_ssize_t n = self.size
        cdef double start = self.value, step = 1, short = 0, far = INFINITY, along, share
        memcpy(self.origin, self.point, n * sizeof(double))
        memcpy(self.origin + n, self.slopes, n * sizeof(double))
        for _ in range(MOST_TRIALS):
            along = self.go(step)
            if self.value > self.enough or self.budget.stopped():
                return False
            if not self.value >= start + 1e-4 * step * min(promise, max(along, 0)):
                far, share = step, clip(promise / (promise - along), 0.1, 0.5) if along < 0 else 0.5
            elif along > 0.9 * promise:
                short, share = step, 0.5
            else:
                return True
            step = 4 * step if far == INFINITY else short + share * (far - short)
            if step * promise < 4 * DBL_EPSILON * fabs(start):
                break
        self.go(short)
        return False

    cdef double go(self, double step) noexcept nogil:
        """Evaluate a point on the line, projected onto the bounds. Returns the directional derivative there."""
        cdef Py_ssize_t i
        cdef double along = 0
        for i in range(self.size):
            self.point[i] = self.origin[i] + step * self.direction[i]
            if i >= self.signed_count:
                self.point[i] = max(self.point[i], 0)
        self.evaluate()
        for i in range(self.size):
            if i < self.signed_count or self.point[i] > 0:
                along += self.slopes[i] * self.direction[i]
        return along

    cdef void remember(self) noexcept nogil:
        cdef Py_ssize_t i, n = self.size, at = self.steps % REMEMBERED
        for i in range(n):
            self.point_changes[at * n + i] = self.point[i] - self.origin[i]
            self.slope_changes[at * n + i] = (
                self.origin[n + i] - self.slopes[i] if self.point_changes[at * n + i] != 0 else 0
            )
        self.products[at] = dot(self.point_changes + at * n, self.slope_changes + at * n, n)
        self.steps = self.steps + 1 if self.products[at] > 0 else 0
