cimport cython

from pydispatch_core.budget cimport Budget
from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport Prices
from pydispatch_core.search.dual cimport Dual
from pydispatch_core.search.incumbent cimport Incumbent
from pydispatch_core.search.queue cimport Node, Queue
from pydispatch_core.search.relaxation cimport Relaxation
from pydispatch_core.search.rounding cimport Rounding, Split
from pydispatch_core.search.sleep cimport Sleep


cdef enum Goal:
    PROOF
    ANY_DISPATCH
    ROOT_ONLY


@cython.final
cdef class Tree:
    cdef Fleet fleet
    cdef Relaxation relaxation
    cdef Dual dual
    cdef Rounding rounding
    cdef Sleep sleep
    cdef Queue queue
    cdef Incumbent incumbent
    cdef Budget budget
    cdef double[::1] tangent

    cdef Goal goal
    cdef double ceiling  # no dispatch's objective reaches this
    cdef double closed_bound  # the least bound of all that has been discarded
    cdef double work_limit

    cdef Py_ssize_t nodes
    cdef double lower_bound
    cdef Prices root_prices

    cdef void search(self, const Prices* guess, Goal goal) noexcept nogil
    cdef void open_root(self, const Prices* guess) noexcept nogil
    cdef bint must_stop(self) noexcept nogil
    cdef double cutoff(self) noexcept nogil
    cdef bint is_closed(self) noexcept nogil
    cdef void explore(self) noexcept nogil
    cdef bint bound_node(self) noexcept nogil
    cdef void offer_rounding(self) noexcept nogil
    cdef void consult_method(self) noexcept nogil
    cdef void approach_tangent(self, double share) noexcept nogil
    cdef Split choose_split(self) noexcept nogil
    cdef void enqueue(self, Split split) noexcept nogil
    cdef bint enter(self, const Node* node, bint upper) noexcept nogil
