"""The peers for networks: MATPOWER's whole DC model on HiGHS, and PYPOWER's `rundcopf`.

They share only the parsing of a file's matrices with pydispatch.
"""

import importlib
import math
import multiprocessing
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pydispatch.files.formats.matlab import statements
from pydispatch.files.formats.matlab_case import read_matrices
from pydispatch.model.values import Floats

Matrices = dict[str, Floats]
_DEVEX = 1


class Answer(NamedTuple):
    """The cost is infinite where the peer finds the case infeasible, and NaN where it gives up."""

    seconds: float
    cost: float = math.nan
    prices: Floats | None = None


def matrices_of(path: Path) -> Matrices:
    read = read_matrices(list(statements(path.read_text("latin-1"))), "mpc.", [], loads=True, network=True)
    return {name: np.where(np.isnan(matrix.values), 0, matrix.values) for name, matrix in read.items()}


class WholeModel:
    """The columns are outputs in MW, the costs of piecewise-linear units, and angles times the base power."""

    def __init__(self, matrices: Matrices) -> None:
        bus, gen, branch = (matrices[name] for name in ("bus", "gen", "branch"))
        bus = bus[bus[:, 1] != 4]
        on = (gen[:, 7] > 0) & np.isin(gen[:, 0], bus[:, 0])
        gen, costs = gen[on], matrices["gencost"][: len(on)][on]
        branch = branch[(branch[:, 10] != 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
        place = {number: k for k, number in enumerate(bus[:, 0])}

        def at(numbers: Floats) -> Any:
            return sparse.eye_array(len(bus), format="csr")[[place[number] for number in numbers]]

        self.low, self.high, self.load = gen[:, 9], gen[:, 8], bus[:, 2] + bus[:, 4]
        self.at_bus, self.incidence = at(gen[:, 0]).T, at(branch[:, 0]) - at(branch[:, 1])
        self.susceptance = 1 / (branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8]))
        self.base, self.is_reference = matrices["baseMVA"].item(), bus[:, 1] == 3
        self.shifted = -self.base * self.susceptance * np.radians(branch[:, 9])
        self.rating = np.where(branch[:, 5] == 0, np.inf, branch[:, 5])
        self.angles = branch[:, 11:13]
        self.terms = np.zeros((len(gen), 3))  # the constant first
        self.segments: list[tuple[int, float, float]] = []  # a unit, a slope and a value at 0
        for unit, (model, _, _, count, *data) in enumerate(costs.tolist()):
            if model == 2:
                rising = data[: int(count)][::-1][:3]
                self.terms[unit, : len(rising)] = rising
            else:
                x, y = np.reshape(data[: 2 * int(count)], (-1, 2)).T
                slopes = np.diff(y) / np.diff(x)
                self.segments += [(unit, *line) for line in zip(slopes, y[1:] - slopes * x[1:], strict=True)]

    def solve(self, seconds: float) -> Answer:
        """With HiGHS's default options. The time includes putting its matrix together."""
        start, (constant, linear, quadratic) = time.perf_counter(), self.terms.T
        highs = self._posed(linear, seconds)
        if len(curved := np.flatnonzero(quadratic)):
            starts = np.searchsorted(curved, np.arange(highs.getNumCol() + 1))
            highs.passHessian(len(starts) - 1, len(curved), 1, starts, curved, 2 * quadratic[curved])
        return self._answer(highs, constant.sum(), start)

    def solve_tangents(self, power: Floats, seconds: float) -> Answer:
        """Each quadratic gives way to its tangent at ``power``, so the cost is a lower bound.

        It is the cost of those outputs exactly when they are optimal, and the prices then hold too.
        HiGHS solves this far more exactly than the QP, and at any size.
        """
        start, (constant, linear, quadratic) = time.perf_counter(), self.terms.T
        highs = self._posed(linear + 2 * quadratic * power, seconds)
        self._start_from_a_power_flow(highs)
        return self._answer(highs, (constant - quadratic * power**2).sum(), start)

    def least_overload(self, seconds: float) -> float:
        """The least sum of MW beyond the ratings. It is infinite if the units cannot meet the load at all."""
        highs = self._posed(np.zeros(len(self.low)), seconds)
        highs.changeColsCost(count := highs.getNumCol(), np.arange(count), np.zeros(count))
        self._start_from_a_power_flow(highs)
        rows = np.repeat(len(self.load) + np.arange(np.isfinite(self.rating).sum()), 2)
        count, ones = len(rows), np.ones(len(rows))
        signs = np.resize([1.0, -1.0], count)
        highs.addCols(count, ones, 0 * ones, np.inf * ones, count, np.arange(count), rows, signs)
        return self._answer(highs, 0, 0).cost

    def _start_from_a_power_flow(self, highs: Any) -> None:
        """That spares the simplex method a pivot for each bus."""
        status, basis, buses = highspy.HighsBasisStatus, highspy.HighsBasis(), len(self.load)
        angles = [status.kLower if fixed else status.kBasic for fixed in self.is_reference]
        basis.col_status = [status.kLower] * (highs.getNumCol() - buses) + angles
        balances = [status.kBasic if fixed else status.kLower for fixed in self.is_reference]
        basis.row_status = balances + [status.kBasic] * (highs.getNumRow() - buses)
        highs.setBasis(basis)
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def _answer(self, highs: Any, constant: float, start: float) -> Answer:
        highs.run()
        taken, status = time.perf_counter() - start, highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return Answer(taken, math.inf if status == highspy.HighsModelStatus.kInfeasible else math.nan)
        prices = np.array(highs.getSolution().row_dual[: len(self.load)])
        return Answer(taken, highs.getObjectiveValue() + constant, prices)

    def _posed(self, linear: Floats, seconds: float) -> Any:
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("time_limit", float(seconds))
        units, slopes, values = np.reshape(self.segments, (-1, 3)).T
        stepped, owner = np.unique(units, return_inverse=True)
        free = np.append(np.full(len(stepped), np.inf), np.where(self.is_reference, 0, np.inf))
        highs.addVars(len(linear) + len(free), np.append(self.low, -free), np.append(self.high, free))
        cost = np.append(linear, np.ones(len(stepped)))
        highs.changeColsCost(len(cost), np.arange(len(cost)), cost)

        flows, rated = sparse.diags_array(self.susceptance) @ self.incidence, np.isfinite(self.rating)
        held = np.flatnonzero(self.angles.any(axis=1) & (np.abs(self.angles) < 360).any(axis=1))
        places = np.arange(len(units))
        lines = sparse.csr_array((-slopes, (places, units.astype(int))), (len(units), len(linear)))
        above = sparse.csr_array((np.ones(len(units)), (places, owner)), (len(units), len(stepped)))
        load = self.load + self.incidence.T @ self.shifted
        rows = sparse.block_array(
            [
                [self.at_bus, None, -self.incidence.T @ flows],
                [None, None, flows[rated]],
                [None, None, self.incidence[held]],
                [lines, above, None],
            ],
            format="csr",
        )
        least, most = self.base * np.radians(self.angles[held]).T
        floor = np.concatenate((load, (-self.rating - self.shifted)[rated], least, values))
        cap = np.concatenate((load, (self.rating - self.shifted)[rated], most, np.full(len(values), np.inf)))
        highs.addRows(len(floor), floor, cap, rows.nnz, rows.indptr, rows.indices, rows.data)
        return highs


def rundcopf(matrices: Matrices, seconds: float) -> Answer:
    """PYPOWER has no time limit, so it runs in a process that can be ended."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(_load_pypower)
        try:
            return pool.apply_async(_rundcopf, (matrices,)).get(seconds)
        except multiprocessing.TimeoutError:
            return Answer(seconds)


def _load_pypower() -> None:
    importlib.import_module("pypower.api")
    warnings.simplefilter("ignore")


def _rundcopf(matrices: Matrices) -> Answer:
    from pypower import api

    case = {"version": "2", "baseMVA": matrices["baseMVA"].item()}
    for name, width in {"bus": 13, "gen": 21, "branch": 13}.items():
        case[name] = np.pad(matrices[name], ((0, 0), (0, width - matrices[name].shape[1])))
    start = time.perf_counter()
    try:
        result = api.rundcopf({**case, "gencost": matrices["gencost"]}, api.ppoption(VERBOSE=0, OUT_ALL=0))
    except MemoryError:  # it builds a dense matrix of buses by variables
        return Answer(time.perf_counter() - start)
    return Answer(time.perf_counter() - start, float(result["f"]) if result["success"] else math.nan)
