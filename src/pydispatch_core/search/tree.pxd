cimport cython

from pydispatch_core.budget cimport Budget
from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport Prices
from pydispatch_core.search.bounding cimport Bounding, Goal
from pydispatch_core.search.dual cimport Dual
from pydispatch_core.search.incumbent cimport Incumbent
from pydispatch_core.search.queue cimport Branch, Node, Queue
from pydispatch_core.search.relaxation cimport Relaxation
from pydispatch_core.search.sleep cimport Sleep


@cython.final
cdef class Tree:
    cdef Fleet fleet
    cdef Relaxation relaxation
    cdef Dual dual
    cdef Bounding bounding
    cdef Sleep sleep
    cdef Queue queue
    cdef Incumbent incumbent
    cdef Budget budget

    cdef double closed_bound  # the least bound of all that has been discarded
    cdef double work_limit
    cdef Py_ssize_t nodes_without_dispatch  # after which to give up

    cdef Py_ssize_t nodes
    cdef bint cut_short  # by a limit or by the goal
    cdef double lower_bound
    cdef Prices root_prices

    cdef void search(self, const Prices* guess, Goal goal) noexcept nogil
    cdef void open_root(self, const Prices* guess) noexcept nogil
    cdef bint must_stop(self) noexcept nogil
    cdef void explore(self) noexcept nogil
    cdef Branch narrow(self, Branch branch) noexcept nogil
    cdef bint enqueue(self, Branch branch) noexcept nogil
    cdef bint enter(self, const Node* node, bint upper) noexcept nogil
