"""Economic and emission dispatch with valve points, proved globally optimal.

>>> import pydispatch
>>> case = pydispatch.load_case("santos40")
>>> best = pydispatch.solve(case, emission_cap=70_000)
>>> best.status
'optimal'
"""

from typing import TYPE_CHECKING, Any

from ._moved import old_module
from .errors import (
    CaseError,
    CaseWarning,
    ConvergenceError,
    DispatchError,
    ExecutorError,
    InfeasibleError,
    MissingExtraError,
)
from .files import load_case, load_result
from .model.builtin import builtin_cases
from .model.case import Case
from .model.fuel import Fuel
from .model.horizon import Horizon
from .model.network import Network
from .model.options import Options
from .model.random_fleets import random_fleet
from .results.audit import Audit, Violation
from .results.batch import Batch
from .results.dispatch import Dispatch, Status
from .results.front import Bands, Front
from .results.schedule import Schedule, ScheduleFront
from .solvers.check import check
from .solvers.fronts.hour import pareto_front
from .solvers.fronts.schedule import schedule_front
from .solvers.solve import solve
from .solvers.solve_many import solve_many
from .solvers.solve_schedule import solve_schedule

__version__: str

__all__ = [
    "Audit",
    "Bands",
    "Batch",
    "Case",
    "CaseError",
    "CaseWarning",
    "ConvergenceError",
    "Dispatch",
    "DispatchError",
    "ExecutorError",
    "Front",
    "Fuel",
    "Horizon",
    "InfeasibleError",
    "MissingExtraError",
    "Network",
    "Options",
    "Schedule",
    "ScheduleFront",
    "Status",
    "Violation",
    "builtin_cases",
    "check",
    "load_case",
    "load_result",
    "pareto_front",
    "random_fleet",
    "schedule_front",
    "solve",
    "solve_many",
    "solve_schedule",
]

_NAMES_OF_NAMESAKES = ("Dispatcher", "dispatcher", "robustapply", "saferef")

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            from importlib.metadata import PackageNotFoundError, version

            try:
                return version("pydispatch-eed")
            except PackageNotFoundError:
                return "0+unknown"
        if name == "plots":
            from importlib import import_module

            return import_module(".plots", __name__)
        if name in _NAMES_OF_NAMESAKES:
            # `from pydispatch import ...` would replace an AttributeError's message with its own.
            raise ImportError(
                f"pydispatch.{name} belongs to PyDispatcher or python-dispatch, but this pydispatch is "
                "pydispatch-eed, for economic and emission dispatch. They share one import name, "
                "so install each in its own environment"
            )
        return old_module(__name__, name)
