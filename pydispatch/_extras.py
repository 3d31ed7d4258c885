"""Optional dependencies, loaded when first used."""

import importlib
from types import ModuleType

from .errors import MissingExtraError

_EXTRA_OF = {"matplotlib": "plot", "openpyxl": "xlsx", "pandas": "pandas", "distributed": "dask"}


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional module, or say what to install for ``purpose``."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {package}: run `pip install {package}`, "
            f"or install pydispatch-eed with its [{_EXTRA_OF[package]}] extra"
        ) from error
