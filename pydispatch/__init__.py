"""Economic and emission dispatch with valve points, proved globally optimal.

>>> import pydispatch
>>> case = pydispatch.load_case("santos40")
>>> best = pydispatch.solve(case, emission_cap=70_000)
>>> best.status
'optimal'
"""

from .batch import Batch
from .case import Case
from .dispatch import Dispatch, Status
from .errors import (
    CaseError,
    CaseWarning,
    ConvergenceError,
    DispatchError,
    InfeasibleError,
    MissingExtraError,
)
from .files import builtin_cases, load_case
from .fleets import random_fleet
from .front import Bands, Front
from .fuel import Fuel
from .many import solve_many
from .options import Options
from .pareto import pareto_front
from .single import solve

__all__ = [
    "Bands",
    "Batch",
    "Case",
    "CaseError",
    "CaseWarning",
    "ConvergenceError",
    "Dispatch",
    "DispatchError",
    "Front",
    "Fuel",
    "InfeasibleError",
    "MissingExtraError",
    "Options",
    "Status",
    "builtin_cases",
    "load_case",
    "pareto_front",
    "random_fleet",
    "solve",
    "solve_many",
]
