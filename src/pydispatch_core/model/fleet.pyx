"""A fleet as the solver sees it: pieces, losses and scales. Threads share it, and change only their copies."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs, isnan

from pydispatch_core.kernels.vector cimport Smoothing, valve_terms
from pydispatch_core.model.curves cimport (
    Curve, Site, cost_at, cost_curve, emission_at, emission_curve, is_linear, site_at, smooth_slope,
)
from pydispatch_core.model.problem cimport FIRST_LINEAR, Tally, count_unit, plus, tally_from, term_sizes, totals_of
from pydispatch_core.model.selection cimport select

import numpy as np

PIECE_FIELDS = (
    "low", "high", "origin", "period",
    "cost_quadratic", "cost_linear", "cost_constant", "valve_amplitude", "valve_frequency",
    "emission_quadratic", "emission_linear", "emission_constant", "emission_exp_scale", "emission_exp_rate",
)

# A range or a slope of this many times the median is an outlier, and is left out of the fleet's scales.
cdef double OUTLIER = 1e4

cdef enum:
    SAMPLE = 255


@cython.final
cdef class Fleet:
    """`table` has the columns PIECE_FIELDS. A unit's pieces are disjoint.

    `row_slopes` has a coefficient for each unit in each linear row, and `row_limits` a RowLimits for each.
    `ties` holds `ties`, `tie_factor` and `tie_room`, which fleet.pxd explains.
    `outliers` marks the units that set no scale.
    """

    def __init__(
        self, table, first, loss_linear=None, loss_constant=0.0, loss_matrix=None, loss_diagonals=None,
        row_slopes=None, row_limits=None, home=None, ties=(0, 0.0, 0.0), outliers=None,
    ):
        self.table = table
        self.first = first
        self.size = len(first) - 1
        self.has_losses = loss_linear is not None
        self.has_matrix = loss_matrix is not None
        self.loss_linear = loss_linear
        self.loss_constant = loss_constant
        self.loss_matrix = loss_matrix
        self.loss_diagonals = loss_diagonals
        self.rows = FIRST_LINEAR + (0 if row_slopes is None else len(row_slopes))
        self.row_slopes, self.row_limits, self.home = row_slopes, row_limits, home
        self.ties, self.tie_factor, self.tie_room = ties
        self.outliers = outliers
        self.is_outlier = NULL if outliers is None else &self.outliers[0]
        with nogil:
            self.measure()

    cdef Fleet copy(self):
        """It shares the arrays."""
        cdef Fleet twin = Fleet.__new__(Fleet)
        twin.size, twin.rows, twin.home = self.size, self.rows, self.home
        twin.has_losses, twin.has_matrix, twin.loss_constant = self.has_losses, self.has_matrix, self.loss_constant
        twin.loss_linear, twin.loss_matrix, twin.ties = self.loss_linear, self.loss_matrix, self.ties
        twin.loss_diagonals, twin.row_slopes, twin.row_limits = self.loss_diagonals, self.row_slopes, self.row_limits
        twin.take_ranges(self)
        return twin

    cdef void take_ranges(self, Fleet other) noexcept nogil:
        """Take the pieces of a fleet with the same units, and the measures that the solver reads."""
        self.table, self.first, self.is_outlier = other.table, other.first, other.is_outlier
        self.power_scale, self.typical_slope = other.power_scale, other.typical_slope
        self.magnitude, self.matrix_size = other.magnitude, other.matrix_size
        self.has_exponentials, self.is_linear = other.has_exponentials, other.is_linear

    cdef void measure(self) noexcept nogil:
        self.note_terms()
        self.measure_sizes()
        self.measure_scales()

    cdef void measure_sizes(self) noexcept nogil:
        cdef Py_ssize_t unit, other
        cdef double reach, row
        cdef Totals most
        self.magnitude, self.matrix_size, self.forced_output = Totals(fabs(self.loss_constant), 0, 0), 0, 0
        self.largest, self.smallest = Totals(0, 0, 0), Totals(DBL_MAX, DBL_MAX, DBL_MAX)
        for unit in range(self.size):
            most = self.unit_sizes(unit, -INFINITY, INFINITY)
            self.magnitude = plus(self.magnitude, most)
            if unit < self.size - self.ties and most.net > 0:
                self.largest = larger(self.largest, most)
                self.smallest = Totals(
                    min(self.smallest.net, most.net), min(self.smallest.cost, most.cost / most.net or DBL_MAX),
                    min(self.smallest.emission, most.emission / most.net or DBL_MAX),
                )
                self.forced_output += fabs(self.smallest_output(unit))
            if self.has_matrix:
                row = (fabs(self.loss_diagonals[0, unit]) + fabs(self.loss_diagonals[1, unit])) * most.net
                for other in range(self.size):
                    reach = max(fabs(self.lowest(other).low), fabs(self.highest(other).high))
                    row += fabs(self.loss_matrix[unit, other]) * reach
                # A tangent plane has three such terms, and plain dot products round once for each unit.
                self.matrix_size += 3 * (1 + self.size / 32.0) * row * most.net
        self.magnitude.net += self.matrix_size

    cdef void note_terms(self) noexcept nogil:
        cdef Py_ssize_t row
        cdef const Piece* piece
        self.is_linear, self.has_exponentials = not self.has_matrix, False
        for row in range(self.first[self.size]):
            piece = self.lowest(0) + row
            self.has_exponentials |= piece.exp_scale != 0
            self.is_linear &= is_linear(piece)

    cdef Totals unit_sizes(self, Py_ssize_t unit, double low, double high) noexcept nogil:
        """The largest size of a unit's terms from `low` to `high`."""
        cdef Totals most = Totals(0, 0, 0)
        cdef const Piece* piece = self.lowest(unit)
        while piece <= self.highest(unit):
            if piece.high >= low and piece.low <= high:
                most = larger(most, term_sizes(piece, max(piece.low, low), min(piece.high, high)))
            piece += 1
        most.net *= 1 + (fabs(self.loss_linear[unit]) if self.has_losses else 0)
        return most

    cdef void measure_scales(self) noexcept nogil:
        """Means over the units, without outliers such as a unit for load shedding or for unlimited supply."""
        cdef const unsigned char* marked = self.is_outlier
        self.average_traits()
        if self.power_scale == 0 and marked != NULL:  # no other unit can move
            self.is_outlier = NULL
            self.average_traits()
        self.power_scale = self.power_scale or 1

    cdef void average_traits(self) noexcept nogil:
        cdef Py_ssize_t unit, count = 0
        cdef Totals mine, total = Totals(0, 0, 0), usual = self.median_traits()
        for unit in range(self.size):
            mine, count = self.traits(unit), count + (not self.sets_no_scale(unit))
            if mine.net > OUTLIER * usual.net:
                mine = Totals(usual.net, min(mine.cost, usual.cost), min(mine.emission, usual.emission))
            mine.cost = min(mine.cost, OUTLIER * usual.cost)
            mine.emission = min(mine.emission, OUTLIER * usual.emission)
            total = plus(total, Totals(mine.net, mine.net * mine.cost, mine.net * mine.emission))
        self.power_scale, self.typical_slope = 0, Weights(0, 0)
        if total.net > 0:
            self.power_scale = total.net / (100 * count)
            self.typical_slope = Weights(total.cost / total.net, total.emission / total.net)

    cdef Totals traits(self, Py_ssize_t unit) noexcept nogil:
        """A unit's range, and the typical slopes of its cost and its emission; zeros if it sets no scale."""
        if self.sets_no_scale(unit):
            return Totals(0, 0, 0)
        cdef double width = self.highest(unit).high - self.lowest(unit).low
        cdef const Piece* piece = self.piece_at(unit, self.lowest(unit).low + width / 2)
        piece += piece.low == piece.high and piece < self.highest(unit)
        return Totals(width, steepness(cost_curve(piece)), steepness(emission_curve(piece)))

    cdef Totals median_traits(self) noexcept nogil:
        cdef double samples[3][SAMPLE]
        cdef Py_ssize_t k, count = min(self.size, <Py_ssize_t> SAMPLE)
        cdef Totals mine
        for k in range(count):
            mine = self.traits(k * self.size // count)
            samples[0][k], samples[1][k], samples[2][k] = mine.net, mine.cost, mine.emission
        return Totals(
            median_above_zero(samples[0], count), median_above_zero(samples[1], count),
            median_above_zero(samples[2], count),
        )

    cdef double slope_scale(self, Weights weights) noexcept nogil:
        """The usual rise for one MW of a weighted sum of cost and emission."""
        cdef Weights typical = self.typical_slope
        cdef double scale = weights.cost * typical.cost + fabs(weights.emission) * typical.emission
        return scale if scale > 0 else 1

    cdef double loss(self, const double* power, double* gain) noexcept nogil:
        """The loss at `power`. Unless NULL, `gain` gets the share of each unit's next MW that arrives."""
        cdef Py_ssize_t i, j
        cdef double total = self.loss_constant, row
        if not self.has_losses:
            return total
        for i in range(self.size):
            row = 0
            if self.has_matrix:
                for j in range(self.size):
                    row += self.loss_matrix[i, j] * power[j]
            total += (row + self.loss_linear[i]) * power[i]
            if gain:
                gain[i] = 1 - self.loss_linear[i] - 2 * row
        return total

    cdef Totals totals(self, const double* power) noexcept nogil:
        """The true totals at `power`."""
        cdef Tally tally = tally_from(Totals(-self.loss(power, NULL), 0, 0))
        cdef Py_ssize_t unit
        cdef const Piece* piece
        cdef Site site
        for unit in range(self.size):
            piece = self.piece_at(unit, power[unit])
            site = site_at(piece, power[unit])
            count_unit(&tally, site.p, cost_at(piece, &site), emission_at(piece, &site))
        return totals_of(&tally)

    def curves(self, const double[:, ::1] power, bint emission):
        """Each unit's true cost or emission, for each row of `power`."""
        result = np.empty((power.shape[0], self.size))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t row, unit
        cdef const Piece* piece
        cdef Site site
        with nogil:
            for row in range(power.shape[0]):
                for unit in range(self.size):
                    piece = self.piece_at(unit, power[row, unit])
                    site = site_at(piece, power[row, unit])
                    out[row, unit] = emission_at(piece, &site) if emission else cost_at(piece, &site)
        return result

    def smoothed_costs(self, Py_ssize_t unit, const double[::1] outputs, Smoothing smoothing, double eta):
        """One unit's smoothed cost at each of `outputs`."""
        cdef const Piece* piece
        cdef Site site
        costs = np.empty(outputs.shape[0])
        for k in range(outputs.shape[0]):
            piece = self.piece_at(unit, outputs[k])
            site = site_at(piece, outputs[k])
            valve_terms(
                smoothing, 1, &site.p, &piece.valve_frequency, &piece.origin, eta,
                &site.height, &site.rise, &site.bend,
            )
            costs[k] = cost_at(piece, &site)
        return costs

    def losses(self, const double[:, ::1] power):
        """The loss for each row of `power`."""
        result = np.empty(power.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t row
        with nogil:
            for row in range(power.shape[0]):
                out[row] = self.loss(&power[row, 0], NULL)
        return result

    def pieces(self, const double[:, ::1] power):
        """Which of its pieces each unit is on, for each row of `power`; −1 for NaN."""
        result = np.full((power.shape[0], self.size), -1, dtype=np.intp)
        cdef Py_ssize_t[:, ::1] out = result
        cdef Py_ssize_t row, unit
        for row in range(power.shape[0]):
            for unit in range(self.size):
                if not isnan(power[row, unit]):
                    out[row, unit] = self.piece_at(unit, power[row, unit]) - self.lowest(unit)
        return result


cdef inline Totals larger(Totals a, Totals b) noexcept nogil:
    return Totals(max(a.net, b.net), max(a.cost, b.cost), max(a.emission, b.emission))


cdef double steepness(Curve curve) noexcept nogil:
    """A typical size of the curve's slope, positive unless the curve is flat."""
    cdef const Piece* piece = curve.piece
    cdef Site middle = site_at(piece, (piece.low + piece.high) / 2)
    cdef double spread = fabs(curve.quadratic) * (piece.high - piece.low) + curve.amplitude * piece.valve_frequency
    return fabs(smooth_slope(&curve, &middle)) + spread / 4


cdef double median_above_zero(double* values, Py_ssize_t count) noexcept nogil:
    """Infinite if no value is above zero."""
    cdef Py_ssize_t k, zeros = 0
    for k in range(count):
        zeros += values[k] <= 0
    return select(values, count, zeros + (count - zeros - 1) // 2) if zeros < count else INFINITY
