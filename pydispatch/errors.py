"""The errors and the warning that pydispatch raises."""

import sys
import warnings


class DispatchError(Exception):
    """The base of every error that pydispatch raises."""


class CaseError(DispatchError, ValueError):
    """Bad data or a bad argument. The message names the unit and the field, or the place in the file."""


class TooLargeError(CaseError, MemoryError):
    """Input within the size limits needed more memory than the process could get."""


class InfeasibleError(DispatchError, ValueError):
    """No dispatch exists.

    ``reachable`` is the ``(least, most)`` that the fleet can reach of the quantity at fault,
    or ``None`` where a range says nothing.
    """

    def __init__(self, message: str, reachable: tuple[float, float] | None = None) -> None:
        super().__init__(message)
        self.reachable = reachable


class ConvergenceError(DispatchError, RuntimeError):
    """No dispatch was found, though one may exist."""


class ExecutorError(DispatchError, RuntimeError):
    """The executor or its cluster is closed."""


class MissingExtraError(DispatchError, ImportError):
    """An optional dependency is not installed. The message says how to install it."""


class CaseWarning(UserWarning):
    """The data was accepted, but its author should know how it was read."""


def warn(message: str) -> None:
    """Give a `CaseWarning` that points at the line which called pydispatch."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        __package__,
        "contextlib",
    ):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, CaseWarning, stacklevel=depth)
