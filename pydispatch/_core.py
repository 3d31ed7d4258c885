"""The one door to the compiled core."""

try:
    from pydispatch_core.budget import GRACE, StopFlag
    from pydispatch_core.interior.linear_system import BorderedSystem
    from pydispatch_core.kernels.vector import SMOOTHINGS
    from pydispatch_core.model.fleet import PIECE_FIELDS, Fleet
    from pydispatch_core.solver import (
        FIGURE_FIELDS,
        HISTORY_FIELDS,
        STATUSES,
        LowRankSystem,
        Solver,
        SolverSettings,
    )
except ModuleNotFoundError as error:
    raise ImportError(
        "pydispatch's compiled core is not installed in this environment. "
        "Run `pip install .` in the checkout, or use the environment that `make demo` builds."
    ) from error

__all__ = [
    "FIGURE_FIELDS",
    "GRACE",
    "HISTORY_FIELDS",
    "PIECE_FIELDS",
    "SMOOTHINGS",
    "STATUSES",
    "BorderedSystem",
    "Fleet",
    "LowRankSystem",
    "Solver",
    "SolverSettings",
    "StopFlag",
]
