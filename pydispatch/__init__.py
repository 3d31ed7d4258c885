"""Economic and emission dispatch with valve points, proved globally optimal."""

from .case import Case
from .errors import CaseError, CaseWarning, ConvergenceError, DispatchError, InfeasibleError, MissingExtraError
from .fuel import Fuel

__all__ = ["Case", "CaseError", "CaseWarning", "ConvergenceError", "DispatchError", "Fuel", "InfeasibleError", "MissingExtraError"]
