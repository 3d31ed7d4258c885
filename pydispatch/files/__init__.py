"""Read cases, dispatches and series, and save cases. Each reader is imported when it is first used."""

from .builtin import builtin_cases
from .load import load_case
from .save import save_case

__all__ = ["builtin_cases", "load_case", "save_case"]
