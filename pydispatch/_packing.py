"""The one door to the compiled core: pack a `Case` and the settings for it, and lend out workspaces."""

import dataclasses
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ._checks import Floats
from ._pieces import Pieces, allowed_pieces, assign_shared_outputs, curve_pieces
from .options import Options

try:
    from pydispatch_core.budget import StopFlag
    from pydispatch_core.interior.low_rank import LowRankSystem
    from pydispatch_core.interior.method import HISTORY_FIELDS
    from pydispatch_core.kernels.vector import SMOOTHINGS
    from pydispatch_core.model.fleet import PIECE_FIELDS, Fleet
    from pydispatch_core.solver import FIGURE_FIELDS, STATUSES, Plan, Solver
except ModuleNotFoundError as error:
    raise ImportError(
        "pydispatch's compiled core is not installed in this environment. "
        "Run `pip install .` in the checkout, or use the environment that `make demo` builds."
    ) from error

if TYPE_CHECKING:
    from .case import Case

__all__ = [
    "FIGURE_FIELDS",
    "HISTORY_FIELDS",
    "SMOOTHINGS",
    "STATUSES",
    "PackedCase",
    "Solver",
    "StopFlag",
    "plan",
]

# Workspaces for larger fleets are not kept between calls: they are large, and cheap beside a solve.
_MOST_UNITS_KEPT = 20_000


@lru_cache(maxsize=64)
def plan(options: Options, local: bool, smoothing: str, gap: float, work_limit: float) -> Plan:
    """The settings in compiled form. ``work_limit`` applies where ``options`` has none."""
    fields = dataclasses.asdict(options) | {"local": local, "smoothing": SMOOTHINGS[smoothing], "gap": gap}
    if options.work_limit is None:
        fields["work_limit"] = work_limit
    return Plan(fields)


class PackedCase:
    """What the core needs of a case, but for its demand."""

    def __init__(self, case: "Case") -> None:
        # A shallow twin, since a reference to the owner would keep both alive until a garbage collection.
        self._case = object.__new__(type(case))
        vars(self._case).update(vars(case))
        self._idle: list[Solver] = []
        self._pieces = curve_pieces(case, PIECE_FIELDS)
        if "fuels" in case.features:
            table = self._pieces.table
            singly = Fleet(table, np.arange(len(table) + 1, dtype=np.intp))
            assign_shared_outputs(self._pieces, *singly.curves(np.ascontiguousarray(table[:, :2].T), False))
        self._curves = self._fleet_of(self._pieces)

    def unit_costs(self, power: Floats) -> Floats:
        return self._curves.curves(self._rows(power), False).reshape(power.shape)

    def unit_emissions(self, power: Floats) -> Floats:
        return self._curves.curves(self._rows(power), True).reshape(power.shape)

    def smoothed_costs(self, unit: int, outputs: Floats, smoothing: str, width: float) -> Floats:
        return self._curves.smoothed_costs(unit, outputs, SMOOTHINGS[smoothing], width)

    def losses(self, power: Floats) -> Floats:
        return self._curves.losses(self._rows(power)).reshape(power.shape[:-1])

    def fuel_names(self, power: Floats) -> NDArray[np.str_]:
        names = [name for fuels in self._case.fuels for name in [fuel.name for fuel in fuels] or [""]]
        places = self._curves.pieces(self._rows(power))
        rows = np.where(places < 0, len(names), self._pieces.first[:-1] + places)
        found: NDArray[np.str_] = np.array([*names, ""])[rows]
        return found.reshape(power.shape)

    @cached_property
    def allowed(self) -> Pieces:
        """The outputs at which units may run. Raises `InfeasibleError` if some unit has none."""
        return allowed_pieces(self._case, self._pieces)

    def borrow(self) -> Solver:
        """A workspace for this thread alone, until it is given back."""
        try:
            return self._idle.pop()
        except IndexError:
            if self._case.loss_matrix is None:
                return Solver(self._fleet, LowRankSystem(len(self._case)))
            from pydispatch_core.interior.dense import DenseSystem

            return Solver(self._fleet, DenseSystem(self._case.loss_matrix))

    def give_back(self, solver: Solver) -> None:
        if len(self._case) <= _MOST_UNITS_KEPT:
            self._idle.append(solver)

    @cached_property
    def _fleet(self) -> Fleet:
        matrix = self._case.loss_matrix
        if matrix is None and self.allowed is self._pieces:
            return self._curves
        return self._fleet_of(self.allowed, None if matrix is None else _bounding_diagonals(matrix))

    def _fleet_of(self, pieces: Pieces, diagonals: Floats | None = None) -> Fleet:
        case = self._case
        if "losses" not in case.features:
            return Fleet(pieces.table, pieces.first)
        linear = np.zeros(len(case)) if case.loss_linear is None else np.ascontiguousarray(case.loss_linear)
        diagonals = np.zeros((2, len(case))) if diagonals is None else diagonals
        return Fleet(pieces.table, pieces.first, linear, case.loss_constant, case.loss_matrix, diagonals)

    def _rows(self, power: Floats) -> Floats:
        return power.reshape(-1, len(self._case))


def _bounding_diagonals(matrix: Floats) -> Floats:
    """Two diagonals, as rows, with ``below ⪯ matrix ⪯ above``, in spite of rounding."""
    diagonal = np.diag(matrix)
    coupling = matrix - np.diag(diagonal)
    size = np.maximum(np.abs(diagonal), np.abs(coupling).max(axis=1))
    root = np.sqrt(np.where(size > 0, size, 1))
    least, most = np.linalg.eigvalsh(coupling / root / root[:, None])[[0, -1]]
    rounding = 8 * len(matrix) * np.finfo(float).eps * (most - least)
    return np.array([diagonal + (least - rounding) * size, diagonal + (most + rounding) * size])
