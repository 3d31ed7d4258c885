# The open nodes, in a binary heap with the lowest bound on top.


# How to branch on a node.
cdef struct Branch:
    Py_ssize_t position  # of the unit with the highest branching score; −1 for none
    double below, above  # the upper bound in the lower child, and the lower bound in the upper child
    bint counted  # those bounds are on `count`, and not on the unit's output
    CountRow count


# A bounded node that waits to be branched on. Its data follow it in memory.
cdef struct HourNode:
    double bound
    int level
    Branch branch
    Py_ssize_t counts, idle
    size_t bytes


@cython.final
cdef class NodeQueue:
    cdef HourNode** heap
    cdef Py_ssize_t count, capacity
    cdef double bytes

    def __dealloc__(self):
        self.clear()

    cdef HourNode* new_node(self, size_t data) noexcept nogil:
        """A node with room for so many bytes of data, and room to push it; NULL when memory has run out."""
        cdef HourNode** grown
        cdef HourNode* node
        if self.count == self.capacity:
            grown = <HourNode**> realloc(self.heap, (2 * self.capacity + 64) * sizeof(HourNode*))
            if grown == NULL:
                return NULL
            self.heap, self.capacity = grown, 2 * self.capacity + 64
        node = <HourNode*> malloc(sizeof(HourNode) + data)
        if node != NULL:
            node.bytes = sizeof(HourNode) + data
            self.bytes += node.bytes
        return node

    cdef void push(self, HourNode* node) noexcept nogil:
        cdef Py_ssize_t place = self.count
        self.count += 1
        while place > 0 and self.heap[(place - 1) // 2].bound > node.bound:
            self.heap[place] = self.heap[(place - 1) // 2]
            place = (place - 1) // 2
        self.heap[place] = node

    cdef HourNode* pop(self) noexcept nogil:
        cdef HourNode* top = self.heap[0]
        cdef HourNode* last = self.heap[self.count - 1]
        cdef Py_ssize_t place = 0, child = 1
        self.count -= 1
        while child < self.count:
            child += child + 1 < self.count and self.heap[child + 1].bound < self.heap[child].bound
            if last.bound <= self.heap[child].bound:
                break
            self.heap[place] = self.heap[child]
            place, child = child, 2 * child + 1
        self.heap[place] = last
        return top

    cdef void discard(self, HourNode* node) noexcept nogil:
        self.bytes -= node.bytes
        free(node)

    cdef double least_bound(self) noexcept nogil:
        return self.heap[0].bound if self.count > 0 else INFINITY

    cdef void clear(self) noexcept nogil:
        while self.count > 0:
            self.count -= 1
            self.discard(self.heap[self.count])
        free(self.heap)
        self.heap, self.capacity = NULL, 0
