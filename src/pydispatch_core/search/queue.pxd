cimport cython

from pydispatch_core.model.problem cimport Prices


# How to split a node.
cdef struct Branch:
    Py_ssize_t position  # of the unit
    double below, above  # the top of its lower part, and the bottom of its upper part


# A bounded node that waits to be split.
cdef struct Node:
    double bound
    Prices prices
    int level
    Branch branch
    Py_ssize_t numbers
    double* data  # each awake unit's low and high, then the loss model's tangent if there is a matrix


@cython.final
cdef class Queue:
    cdef Node** heap
    cdef Py_ssize_t count, capacity
    cdef double bytes

    cdef Node* new_node(self, Py_ssize_t numbers) noexcept nogil
    cdef void push(self, Node* node) noexcept nogil
    cdef Node* pop(self) noexcept nogil
    cdef void discard(self, Node* node) noexcept nogil
    cdef double least_bound(self) noexcept nogil
    cdef void clear(self) noexcept nogil
