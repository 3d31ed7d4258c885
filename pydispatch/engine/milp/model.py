"""One HiGHS model, built from arrays. It is kept between solves, and may grow.

Columns and rows are known by arrays of indices, of any shape, in which −1 stands for none.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pydispatch.engine.incumbent import Incumbent
from pydispatch.instance.outliers import outliers
from pydispatch.instance.unlimited import ordinary_size
from pydispatch.model.values import Flags, Floats, Indices

from . import parameters
from .highs import Limits, Outcome, Run

Term = tuple[Indices, Any]
"""Columns, and their coefficients."""

# HiGHS's tolerances are absolute, so a row is scaled to a largest coefficient near the first,
# and the objective to one near the second. Outliers' costs may be larger by up to the third.
_ROW_SIZE, _OBJECTIVE_SIZE, _COST_RANGE = 2.0**6, 2.0**13, 2.0**16
# HiGHS takes a reduced cost within the first to be 0, and prunes a node within the second of its incumbent.
_DUAL_TOLERANCE, _MIP_TOLERANCE = 1e-7, 1e-6
# Its bound is also lowered by this share.
_BOUND_MARGIN = 1e-9
# It proves nothing if a unit is this many times the demand and all smaller units, which it may then lose.
_MOST_SPAN = 1e3


class Assignment(NamedTuple):
    columns: Indices
    values: Floats


class Model:
    """Minimise the row `OBJECTIVE`. An entry needs a row or a column that is new since the last solve."""

    OBJECTIVE = np.array(0)

    def __init__(self, incumbent: Incumbent) -> None:
        import highspy

        self._incumbent, self._is_abandoned = incumbent, False
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._columns, self._row_scale = np.empty((4, 0)), np.ones(1)  # low, high, size and integrality
        self._column_count, self._row_count, self.nonzeros = 0, 1, 0
        self._new_columns: list[Floats] = []
        self._new_rows: list[Floats] = []
        self._entries: list[tuple[Indices, Indices, Floats]] = []

    def columns(
        self, where: Flags, low: Any, high: Any, *, size: Any = 1.0, integer: bool = False
    ) -> Indices:
        """Add a column at each place that is true. HiGHS sees it divided by about its ``size``."""
        self._new_columns.append(_picked(where, low, high, 1 / _scale(size, 2.0), integer))
        indices, self._column_count = _numbered(where, self._column_count)
        return indices

    def rows(self, where: Flags, *terms: Term, low: Any = -math.inf, high: Any = math.inf) -> Indices:
        """Add a row at each place that is true."""
        self._new_rows.append(_picked(where, low, high))
        indices, self._row_count = _numbered(where, self._row_count)
        self.add(indices, *terms)
        return indices

    def add(self, rows: Indices, *terms: Term) -> None:
        for term in terms:
            row, column, value = np.broadcast_arrays(rows, *term)
            present = (row >= 0) & (column >= 0) & (value != 0)
            self._entries.append((row[present], column[present], value[present].astype(float)))
            self.nonzeros += int(present.sum())

    def remove(self, columns: Indices) -> None:
        """Hold columns at 0, which keeps every index and the basis."""
        self._update()
        self._columns[:2, columns] = 0
        self._bound(columns, *self._columns[:2, columns])

    def limit(self, row: Indices, high: float) -> None:
        self._update()
        self._highs.changeRowBounds(int(row) - 1, -math.inf, high * self._row_scale[row])

    def integers(self, solution: Floats) -> Assignment:
        """The integer columns of a solution."""
        columns = np.flatnonzero(self._columns[3, : len(solution)])
        return Assignment(columns, solution[columns].round())

    @property
    def round_work(self) -> float:
        """What a round of cuts counts as, in the units of ``work_limit``. The rule is fitted to timings."""
        return float(5e3 * self.nonzeros**0.75)

    def solve_lp(self, fixed: Assignment | None = None) -> Outcome:
        """Without integrality. After another LP, it starts from that one's basis."""
        return self._solve(None, fixed, None)

    def solve_milp(
        self, limits: Limits, start: Assignment | None, fixed: Assignment | None = None
    ) -> Outcome:
        return self._solve(limits, fixed, start)

    def _solve(self, limits: Limits | None, fixed: Assignment | None, start: Assignment | None) -> Outcome:
        if self._is_abandoned or self._incumbent.seconds_with_grace <= 0:
            return Outcome([], -math.inf)
        self._update()
        if fixed is not None:
            self._bound(fixed.columns, fixed.values, fixed.values)
        if limits is not None:
            limits = limits._replace(enough=limits.enough + self._margin(limits.enough))
            self._highs.clearSolver()
        if start is not None:
            self._highs.setSolution(len(start.columns), start.columns.astype(np.int32), start.values)
        scale, sizes = float(self._row_scale[0]), self._columns[2]
        run = Run(self._highs, self._incumbent, limits, scale, self.round_work)
        found, self._is_abandoned = run.outcome(), run.is_abandoned
        if fixed is not None and not self._is_abandoned:
            self._bound(fixed.columns, *self._columns[:2, fixed.columns])
        if limits is not None and not self._is_abandoned:
            self._highs.clearSolver()
        return Outcome(
            [solution * sizes for solution in found.solutions],
            self._less_tolerances(found.bound),
            None if found.duals is None else np.append(0, found.duals) * self._row_scale / scale,
            found.work + self.round_work / parameters.LPS_IN_A_ROUND,
        )

    def _less_tolerances(self, bound: float) -> float:
        if ordinary_size(self._incumbent.instance, _MOST_SPAN) < math.inf:
            return -math.inf
        return bound - self._margin(bound) if math.isfinite(bound) else bound

    def _margin(self, bound: float) -> float:
        """Costs too small for HiGHS to see may add up over all columns, so its bound claims less."""
        ranges = np.nan_to_num((self._columns[1] - self._columns[0]) / self._columns[2], posinf=1).sum()
        return float(
            _BOUND_MARGIN * abs(bound) + (_DUAL_TOLERANCE * ranges + _MIP_TOLERANCE) / self._row_scale[0]
        )

    def _bound(self, columns: Indices, low: Floats, high: Floats) -> None:
        order, sizes = columns.argsort(), self._columns[2, columns]
        self._highs.changeColsBounds(
            len(order), columns[order].astype(np.int32), *(np.array([low, high]) / sizes)[:, order]
        )

    def _update(self) -> None:
        """Scale what is new, and pass it to HiGHS."""
        if not (self._new_columns or self._new_rows):
            return
        from scipy.sparse import csr_array

        old_rows, old_columns = len(self._row_scale), self._columns.shape[1]
        self._columns = np.hstack((self._columns, *self._new_columns))
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        shape = self._row_count, self._column_count
        matrix = csr_array((value * self._columns[2, column], (row, column)), shape)
        matrix.eliminate_zeros()
        largest = abs(matrix[old_rows:]).max(axis=1).toarray().ravel() if shape[0] > old_rows else np.empty(0)
        self._row_scale = np.append(self._row_scale, np.where(largest == 1, 1, _scale(largest, _ROW_SIZE)))
        if not old_columns:
            dearest = np.abs(matrix.data[: matrix.indptr[1]]).max(initial=0)
            ordinary = outliers(self._incumbent.instance, self._incumbent.problem)[1]
            typical = np.clip(ordinary.max(), dearest / _COST_RANGE, dearest) if ordinary.any() else dearest
            self._row_scale[0] = _scale(typical, _OBJECTIVE_SIZE)
        matrix.data *= np.repeat(self._row_scale, np.diff(matrix.indptr))

        low, high, size, is_integer = self._columns[:, old_columns:]
        cost, above = matrix[[0], old_columns:].toarray().ravel(), matrix[1:old_rows, old_columns:].tocsc()
        self._highs.addCols(
            len(low), cost, low / size, high / size, above.nnz, above.indptr, above.indices, above.data
        )
        integers = (old_columns + np.flatnonzero(is_integer)).astype(np.int32)
        self._highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        below, limits = matrix[old_rows:], np.hstack((np.empty((2, 0)), *self._new_rows))
        limits *= self._row_scale[old_rows:]
        self._highs.addRows(below.shape[0], *limits, below.nnz, below.indptr, below.indices, below.data)
        self._new_columns, self._new_rows, self._entries = [], [], []


def times(factor: Any, *terms: Term) -> list[Term]:
    """A factor of 0 removes a term, whatever its coefficients."""
    return [(columns, np.where(factor != 0, factor * coefficients, 0)) for columns, coefficients in terms]


def earlier(values: Any, periods: int, absent: Any = -1) -> Any:
    """For each period, the values of so many periods before; or after, if that is negative."""
    shifted, count = np.full_like(values, absent), max(len(values) - abs(periods), 0)
    shifted[max(periods, 0) :][:count] = values[max(-periods, 0) :][:count]
    return shifted


def _picked(where: Flags, *fields: Any) -> Floats:
    return np.array([np.broadcast_to(field, where.shape)[where] for field in fields], float)


def _numbered(where: Flags, first: int) -> tuple[Indices, int]:
    indices, end = np.full(where.shape, -1), first + int(where.sum())
    indices[where] = np.arange(first, end)
    return indices, end


def _scale(size: Any, target: float) -> Any:
    """A power of two, so that scaling rounds nothing."""
    return np.ldexp(target, -np.frexp(size)[1])
