"""Read and save cases and results, and read dispatches and series.

Each reader is imported when it is first used.
"""

from typing import TYPE_CHECKING, Any

from .builtin import builtin_cases
from .load import load_case, load_result
from .save import save_case

if TYPE_CHECKING:
    from .vectors import read_dispatch, read_series

__all__ = ["builtin_cases", "load_case", "load_result", "read_dispatch", "read_series", "save_case"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import vectors

    return getattr(vectors, name)
