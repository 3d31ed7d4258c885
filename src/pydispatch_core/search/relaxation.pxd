cimport cython

from pydispatch_core.model.curves cimport Curve, Phase, Piece, Weights, blend
from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport Prices, Problem, Totals
from pydispatch_core.search.anchor cimport Anchor
from pydispatch_core.search.losses cimport LossModel
from pydispatch_core.search.unit cimport Minimum

cdef enum:
    MOST_LEVELS = 5


# A unit's range in the current node. Both ends are allowed outputs.
cdef struct Span:
    Phase low, high


# Within `reach` of the root's prices, only the first `awake` units can leave their root outputs.
cdef struct Level:
    Prices reach
    Py_ssize_t awake
    Totals asleep  # of the other units


# One evaluation of the Lagrangian: the totals of the minimising dispatch.
cdef struct Cut:
    double objective, surplus, side
    double doubt  # how far the true minimum may lie below that dispatch's value
    Py_ssize_t awake  # how many outputs were written
    double work


@cython.final
cdef class Relaxation:
    cdef Fleet fleet
    cdef LossModel losses
    cdef Problem problem
    cdef double precision

    # All by position: the order in which units wake.
    cdef Py_ssize_t[::1] unit
    cdef double[:, ::1] spans, anchors
    cdef double[::1] resting

    cdef Prices center
    cdef Level levels[MOST_LEVELS]
    cdef int level_count
    cdef int level  # the current node has changed no range beyond this level's units

    cdef void open(self, const Problem* problem, double gap) noexcept nogil
    cdef bint change_span(self, Py_ssize_t position, double low, double high) noexcept nogil
    cdef Minimum least(self, Py_ssize_t position, Weights weights, double price) noexcept nogil
    cdef int level_for(self, Prices prices) noexcept nogil
    cdef Cut evaluate(self, Prices prices, double* outputs) noexcept nogil
    cdef Totals move_unit(
        self, Py_ssize_t position, Weights weights, double price, double* outputs, Cut* cut
    ) noexcept nogil
    cdef Prices price_scale(self, Prices prices) noexcept nogil
    cdef double margin(self, Prices prices) noexcept nogil

    cdef inline Span* span(self, Py_ssize_t position) noexcept nogil:
        return <Span*> &self.spans[position, 0]

    cdef inline Anchor* anchor(self, Py_ssize_t position) noexcept nogil:
        return <Anchor*> &self.anchors[position, 0]

    cdef inline bint narrow(self, Py_ssize_t position, double low, double high) noexcept nogil:
        """Set a unit's range to the allowed outputs from `low` to `high`. Returns whether there are any."""
        if low == self.span(position).low.p and high == self.span(position).high.p:
            return low <= high
        return self.change_span(position, low, high)

    cdef inline Py_ssize_t awake(self) noexcept nogil:
        return self.levels[self.level].awake

    cdef inline Curve lagrangian(
        self, Py_ssize_t unit, const Piece* piece, Weights weights, double price
    ) noexcept nogil:
        """One unit's share of the Lagrangian at the balance price `price`."""
        cdef Curve curve = blend(piece, weights)
        if self.losses is None:
            curve.linear -= price
        else:
            curve.linear -= price * self.losses.gain[unit]
            curve.quadratic += price * self.losses.diagonal[unit]
        return curve

    cdef inline double net(self, Py_ssize_t unit, double p) noexcept nogil:
        return p if self.losses is None else (self.losses.gain[unit] - self.losses.diagonal[unit] * p) * p
