# The k best dispatches found for one period, without duplicates.

cdef struct Label:
    double rank  # the value so far, plus an estimate of the rest
    double value, capped  # so far
    unsigned long long key
    int parent, place  # `place` is where its outputs are


cdef int by_rank(const void* a, const void* b) noexcept nogil:
    cdef const Label* x = <const Label*> a
    cdef const Label* y = <const Label*> b
    return -1 if x.rank < y.rank else 1 if x.rank > y.rank else x.place - y.place


@cython.final
cdef class KBest:
    """It holds up to half as many again as its width, and then drops the worst."""

    cdef Py_ssize_t width, units, room, count, mask
    cdef double worst  # no higher rank is wanted
    cdef double per_quantum
    cdef Label* labels
    cdef double* outputs
    cdef int* table  # a hash table of entries, counted from 1
    cdef list memory

    def __init__(self, Py_ssize_t width, Py_ssize_t units, double quantum):
        self.width, self.units, self.room, self.memory = width, units, width + width // 2 + 1, []
        self.per_quantum, self.mask = 1 / quantum, 1
        while self.mask < 2 * self.room:
            self.mask = 2 * self.mask + 1
        self.labels = <Label*> allocate(self.memory, self.room, sizeof(Label))
        self.outputs = doubles(self.memory, self.room * units)
        self.table = <int*> allocate(self.memory, self.mask + 1, sizeof(int))

    cdef void clear(self) noexcept nogil:
        cdef int k
        self.count, self.worst = 0, INFINITY
        memset(self.table, 0, (self.mask + 1) * sizeof(int))
        for k in range(self.room):
            self.labels[k].place = k

    cdef void offer(self, Label label, const double* power) noexcept nogil:
        cdef Py_ssize_t k
        cdef int* found
        if not label.rank < self.worst:
            return
        for k in range(self.units):
            label.key = (label.key ^ <unsigned long long> <long long> (power[k] * self.per_quantum + 0.37))
            label.key *= 0x9E3779B97F4A7C15ULL
            label.key ^= label.key >> 29
        found = self.find(label.key)
        if found[0] == 0:
            self.count += 1
            found[0] = self.count
        elif self.labels[found[0] - 1].rank <= label.rank:
            return
        label.place = self.labels[found[0] - 1].place
        self.labels[found[0] - 1] = label
        memcpy(self.outputs + label.place * self.units, power, self.units * sizeof(double))
        if self.count == self.room:
            self.trim()

    cdef inline int* find(self, unsigned long long key) noexcept nogil:
        cdef Py_ssize_t at = key & self.mask
        while self.table[at] and self.labels[self.table[at] - 1].key != key:
            at = (at + 1) & self.mask
        return self.table + at

    cdef void trim(self) noexcept nogil:
        """Sort, and keep the best."""
        cdef int k
        qsort(self.labels, self.count, sizeof(Label), by_rank)
        if self.count >= self.width:
            self.count, self.worst = self.width, self.labels[self.width - 1].rank
        memset(self.table, 0, (self.mask + 1) * sizeof(int))
        for k in range(self.count):
            self.find(self.labels[k].key)[0] = k + 1
