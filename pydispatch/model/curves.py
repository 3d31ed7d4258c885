"""A case's curves and losses in compiled form, so that the solver and `Case.cost` cannot disagree."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydispatch._core import PIECE_FIELDS, SMOOTHINGS, Fleet

from .pieces import Pieces, allowed_pieces, assign_shared_outputs, curve_pieces
from .terms import Terms
from .values import Flags, Floats

# All the eigenvalues of a larger loss matrix would take many seconds, and cannot be interrupted.
_MOST_FOR_ALL_EIGENVALUES = 2_000


class Curves:
    """What the core needs of a case, but for its demand."""

    def __init__(self, case: Terms) -> None:
        # A shallow twin, since a reference to the owner would keep both alive until a garbage collection.
        self._case = object.__new__(type(case))
        vars(self._case).update(vars(case), _kept=None)
        self._pieces = curve_pieces(case, PIECE_FIELDS)
        self._fuel_rows = None  # which of the case's fuels have an output of their own
        if "fuels" in case.features:
            table = self._pieces.table
            singly = Fleet(table, np.arange(len(table) + 1, dtype=np.intp))
            assign_shared_outputs(self._pieces, *singly.curves(np.ascontiguousarray(table[:, :2].T), False))
            self._fuel_rows = np.flatnonzero(table[:, 0] <= table[:, 1])
            self._pieces = self._pieces.only(self._fuel_rows)
        self._curves = self._compile(self._pieces)

    def unit_costs(self, power: Floats) -> Floats:
        return self._while_running(
            self._curves.curves(self._rows(power), False).reshape(power.shape), power, 0
        )

    def unit_emissions(self, power: Floats) -> Floats:
        return self._while_running(
            self._curves.curves(self._rows(power), True).reshape(power.shape), power, 0
        )

    def smoothed_costs(self, unit: int, outputs: Floats, smoothing: str, width: float) -> Floats:
        return self._curves.smoothed_costs(unit, outputs, SMOOTHINGS[smoothing], width)

    def losses(self, power: Floats) -> Floats:
        return self._curves.losses(self._rows(power)).reshape(power.shape[:-1])

    def fuel_names(self, power: Floats) -> NDArray[np.str_]:
        names = [name for fuels in self._case.fuels for name in [fuel.name for fuel in fuels] or [""]]
        names = names if self._fuel_rows is None else [names[row] for row in self._fuel_rows]
        places = self._curves.pieces(self._rows(power))
        rows = np.where(places < 0, len(names), self._pieces.first[:-1] + places)
        found: NDArray[np.str_] = np.array([*names, ""])[rows]
        return self._while_running(found.reshape(power.shape), power, "")

    @cached_property
    def allowed(self) -> Pieces:
        """The outputs that a running unit may have, whatever the period."""
        return allowed_pieces(self._case, self._pieces)

    @property
    def without_gaps(self) -> Pieces:
        """The same without the prohibited zones, and with each fuel reaching up to the next."""
        return self._pieces.without_gaps().within(self._case.p_min, self._case.p_max)

    def fleet_of(self, pieces: Pieces, outliers: Flags | None = None) -> Fleet:
        """These pieces and the case's losses, as the engines take them. ``outliers`` set no scale."""
        if self._case.loss_matrix is not None:
            return self._compile(pieces, self._diagonals, outliers)
        return (
            self._curves
            if pieces is self._pieces and outliers is None
            else self._compile(pieces, None, outliers)
        )

    @cached_property
    def _diagonals(self) -> Floats:
        assert self._case.loss_matrix is not None
        return _bounding_diagonals(self._case.loss_matrix)

    def _compile(
        self, pieces: Pieces, diagonals: Floats | None = None, outliers: Flags | None = None
    ) -> Fleet:
        case = self._case
        if "losses" not in case.features:
            return Fleet(pieces.table, pieces.first, outliers=outliers)
        linear = np.zeros(len(case)) if case.loss_linear is None else np.ascontiguousarray(case.loss_linear)
        diagonals = np.zeros((2, len(case))) if diagonals is None else diagonals
        return Fleet(
            pieces.table,
            pieces.first,
            linear,
            case.loss_constant,
            case.loss_matrix,
            diagonals,
            outliers=outliers,
        )

    def _while_running(self, values: NDArray[Any], power: Floats, otherwise: object) -> NDArray[Any]:
        if "stops" in self._case.features:
            values[self._case.can_stop & (power == 0)] = otherwise
        return values

    def _rows(self, power: Floats) -> Floats:
        return power.reshape(-1, len(self._case))


def _bounding_diagonals(matrix: Floats) -> Floats:
    """Two diagonals, as rows, with ``below ⪯ matrix ⪯ above``, in spite of rounding."""
    diagonal = np.diag(matrix)
    coupling = matrix - np.diag(diagonal)
    size = np.maximum(np.abs(diagonal), np.abs(coupling).max(axis=1))
    root = np.sqrt(np.where(size > 0, size, 1))
    least, most = _eigenvalue_bounds(coupling / root / root[:, None])
    rounding = 8 * len(matrix) * np.finfo(float).eps * (most - least)
    return np.array([diagonal + (least - rounding) * size, diagonal + (most + rounding) * size])


def _eigenvalue_bounds(matrix: Floats) -> Floats:
    """For a large matrix, Lanczos estimates, widened a little and then proved by Cholesky factorisations."""
    if len(matrix) > _MOST_FOR_ALL_EIGENVALUES:
        from scipy.linalg import LinAlgError, cholesky
        from scipy.sparse.linalg import ArpackError, eigsh

        start = np.random.default_rng(0).random(len(matrix))
        with suppress(ArpackError, LinAlgError):
            ends: Floats = eigsh(matrix, 2, which="BE", v0=start, tol=1e-2, return_eigenvectors=False)
            ends = np.sort(ends) * 1.05
            for sign, end in zip((1, -1), ends, strict=True):
                shifted = sign * matrix
                shifted.flat[:: len(matrix) + 1] -= sign * end
                cholesky(shifted.T, overwrite_a=True, check_finite=False)
            return ends
    return np.array(np.linalg.eigvalsh(matrix)[[0, -1]] if matrix.any() else (0, 0), float)
