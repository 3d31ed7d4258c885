"""The matrices of a MATPOWER case, wherever they come from."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydispatch import limits
from pydispatch.errors import CaseError
from pydispatch.model.values import Floats, floats

from .source import Notes, listed

# The columns that are read, by MATPOWER's names for them, counted from 0.
COLUMNS = {
    "version": {"version": 0},
    "baseMVA": {"baseMVA": 0},
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4, "VA": 8, "BASE_KV": 9},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9}
    | {"RAMP_AGC": 16, "RAMP_10": 17, "RAMP_30": 18, "APF": 20},
    "gencost": {"MODEL": 0, "NCOST": 3, "COST": 4},
    "branch": {"F_BUS": 0, "T_BUS": 1, "BR_X": 3, "RATE_A": 5, "TAP": 8, "SHIFT": 9, "BR_STATUS": 10}
    | {"ANGMIN": 11, "ANGMAX": 12, "PF": 13},
    "dcline": {"BR_STATUS": 2},
}
# These matrices are read only with the network.
NETWORK_MATRICES = ("version", "baseMVA", "branch", "dcline")
RAMP_COLUMNS = ("RAMP_AGC", "RAMP_10", "RAMP_30")
# The fields that extend MATPOWER's problem, and those that do so only once a function turns them on.
_EXTENSIONS = {
    "A": "linear constraints of the user's own",
    "N": "costs of the user's own",
    "Cw": "costs of the user's own",
    "userfcn": "functions that change the problem",
}
# The last two are those of PowerModels.
_OPTIONAL = ("reserves", "if", "softlims", "storage", "switch")


@dataclass(frozen=True)
class Matrix:
    """One of the matrices, with the line of each row if it comes from a file."""

    name: str
    values: Floats
    lines: Sequence[int] = ()

    def error(self, row: int, column: str, problem: str) -> CaseError:
        """An error about one entry."""
        line = f"line {self.lines[row]}, " if self.lines else ""
        return CaseError(f"{line}{self.name} row {row + 1}, column {column}: {problem}")

    def has(self, column: str) -> bool:
        """Whether the matrix is wide enough to have this column."""
        return bool(COLUMNS[self.name][column] < self.values.shape[1])

    def column(self, column: str, rows: NDArray[np.intp] | None = None, *, endless: float = 0) -> Floats:
        """The numbers in a column, in all rows or in ``rows``. They are finite, or equal to ``endless``."""
        index = COLUMNS[self.name][column]
        if not self.has(column):
            raise CaseError(
                f"{self.name} has {self.values.shape[1]} columns, and {column} is column {index + 1}"
            )
        rows = np.arange(len(self.values)) if rows is None else rows
        values: Floats = self.values[rows, index]
        for row in rows[~((np.abs(values) <= limits.MAX_MAGNITUDE) | (values == endless))][:1]:
            raise self.error(row, column, f"it must be a finite number, not {self.values[row, index]}")
        return values


def check_extensions(fields: Collection[str], notes: Notes) -> None:
    """Refuse or name those of a case's filled ``fields`` that extend the optimal power flow."""
    for field in (field for field in _EXTENSIONS if field in fields):
        raise CaseError(f"its field {field} holds {_EXTENSIONS[field]}, which are not modelled; remove it")
    if unused := [field for field in _OPTIONAL if field in fields]:
        notes.append(f"ignored {listed(unused)}, as MATPOWER does by default")


def matrices_from(source: Mapping[str, Any], notes: Notes, *, network: bool) -> dict[str, Matrix]:
    """The matrices among the entries of a PYPOWER dict or a MATLAB structure."""
    fields = (field for field in (*_EXTENSIONS, *_OPTIONAL) if source.get(field) is not None)
    check_extensions([field for field in fields if np.size(source[field])], notes)
    matrices = {}
    for name in (name for name in COLUMNS if name in source and (network or name not in NETWORK_MATRICES)):
        matrices[name] = Matrix(name, np.atleast_2d(floats(source[name], name)))
        if matrices[name].values.ndim > 2:
            raise CaseError(f"{name} must be a matrix")
    return matrices
