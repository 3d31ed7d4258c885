cimport cython

from pydispatch_core.budget cimport Budget
from pydispatch_core.interior.method cimport InteriorPoint
from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport Prices, Problem
from pydispatch_core.search.bounding cimport Goal
from pydispatch_core.search.incumbent cimport Incumbent
from pydispatch_core.search.tree cimport Tree
from pydispatch_core.settings cimport Settings


cdef enum Status:
    OPTIMAL
    LOCAL
    FEASIBLE
    INFEASIBLE
    FAILED


@cython.final
cdef class Strategy:
    cdef Fleet fleet
    cdef Budget budget
    cdef InteriorPoint method
    cdef Incumbent incumbent
    cdef Tree tree
    cdef Settings settings
    cdef const double* neighbour  # the last problem's dispatch, whose root prices the tree still has; or NULL

    cdef Problem problem
    cdef double lower_bound
    cdef Py_ssize_t nodes
    cdef bint exhausted  # the last smoothed run ended at max_iterations

    cdef Status solve(self, const Problem* problem, const double* start) noexcept nogil
    cdef void offer_least_side(self) noexcept nogil
    cdef bint is_far_out_of_reach(self) noexcept nogil
    cdef void drop_idle_bounds(self) noexcept nogil
    cdef bint may_be_at_the_edge(self, Status status) noexcept nogil
    cdef double nearest_reachable(self, double demand) noexcept nogil
    cdef Status attempt(self, const double* start) noexcept nogil
    cdef Status search_globally(self, const double* start) noexcept nogil
    cdef Status search_locally(self, const double* start) noexcept nogil
    cdef bint descend_from_incumbent(self) noexcept nogil
    cdef bint smooth_and_finish(self, const double* start, const Prices* prices) noexcept nogil
    cdef void offer(self, const double* power, Prices prices) noexcept nogil
    cdef void branch_and_bound(self, Goal goal) noexcept nogil
    cdef double gap(self) noexcept nogil
