cimport cython

from pydispatch_core.search.purify cimport Share
from pydispatch_core.search.relaxation cimport Relaxation
from pydispatch_core.search.rounding cimport Rounding

cdef enum:
    MOST_JUMPS = 64
    MOST_DEPTH = 6


# A change of one unit's output.
cdef struct Move:
    Py_ssize_t position
    double to
    Share change
    double regret  # what it adds to the Lagrangian


@cython.final
cdef class Exchange:
    cdef Rounding rounding
    cdef Relaxation relaxation
    cdef Move jumps[MOST_JUMPS]  # by rising regret
    cdef int jump_count
    cdef Move nudges[2]  # the cheapest small move down, and up, for each MW
    cdef double visits_left

    cdef int path[MOST_DEPTH]
    cdef double to_beat
    cdef Move best[MOST_DEPTH + 1]
    cdef int best_count

    cdef bint improve(self, double to_beat, double enough, double visits) noexcept nogil
    cdef void list_moves(self, Py_ssize_t position) noexcept nogil
    cdef Move move(self, Py_ssize_t position, Share start, double p) noexcept nogil
    cdef void keep_jump(self, Move jump) noexcept nogil
    cdef void extend(self, int depth, int length, int first, Share totals, double regret) noexcept nogil
    cdef void complete(self, int length, Share totals) noexcept nogil
