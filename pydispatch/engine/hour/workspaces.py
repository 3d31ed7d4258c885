"""Compile a case's hour once, and lend out the core's workspaces for it, one to each thread."""

import dataclasses
import math
from typing import Any

import numpy as np

from pydispatch._core import BorderedSystem, Fleet, LowRankSystem, Solver
from pydispatch.errors import InfeasibleError
from pydispatch.instance.instance import instance_of
from pydispatch.instance.presolve import presolved
from pydispatch.instance.stuck_units import stuck_unit
from pydispatch.limits import MAX_MAGNITUDE
from pydispatch.model.case import Case

from . import parameters
from .lazy_lines import NetworkSolver

Workspace = Solver | NetworkSolver


class Workspaces:
    """For demands up to ``most_demand`` in size. The case keeps it, so it holds no reference to the case."""

    def __init__(self, case: Case, most_demand: float) -> None:
        whole = dataclasses.replace(instance_of(case), demand=np.array([most_demand]))
        if (cause := stuck_unit(whole)) is not None:
            raise InfeasibleError(cause)
        instance = presolved(whole)
        # Where the presolve finds no dispatch, the core reports that from the whole ranges.
        instance = whole if instance is whole or instance.has_stuck_unit else instance
        self.most_demand = math.inf if instance is whole else most_demand
        self.pieces = instance.pieces_in(0)
        self.fleet = case._curves.fleet_of(self.pieces)
        self._idle: list[Workspace] = []

    def borrow(self, case: Case) -> Workspace:
        """A workspace for this thread alone, until it is given back."""
        if case.network is not None:
            return NetworkSolver(case, self.pieces)
        try:
            return self._idle.pop()
        except IndexError:
            return solver_for(case, self.fleet)

    def give_back(self, solver: Workspace) -> None:
        if isinstance(solver, Solver) and self.fleet.size <= parameters.MOST_UNITS_KEPT:
            self._idle.append(solver)


def workspaces_for(case: Case, demands: Any = 0.0) -> Workspaces:
    """The presolve depends on the demand, which is rounded up to a power of two so that few are needed."""
    found: Workspaces = case._kept.get("hour") or _keep(case, "hour", case.demand)
    if found.most_demand < math.inf:
        sizes = np.abs(demands)
        if (most := np.max(sizes, initial=0, where=sizes <= MAX_MAGNITUDE)) > found.most_demand:
            key = f"hour {math.frexp(most)[1]}"
            found = case._kept.get(key) or _keep(case, key, most)
    return found


def _keep(case: Case, key: str, demand: float) -> Any:
    return case._kept.setdefault(key, Workspaces(case, math.ldexp(1, math.frexp(demand)[1])))


def solver_for(case: Case, fleet: Fleet) -> Solver:
    system: BorderedSystem
    if case.loss_matrix is None:
        system = LowRankSystem(fleet.size, 2)
    else:
        from pydispatch_core.interior.dense import DenseSystem

        system = DenseSystem(case.loss_matrix, 2)
    return Solver(fleet, system)
