"""How a call is to be solved: the search, the gap, and the limits on work and time."""

import dataclasses
import math
import time
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from pydispatch._core import SMOOTHINGS, SolverSettings
from pydispatch.errors import CaseError
from pydispatch.model.options import Options
from pydispatch.model.values import choice, number

Search = Literal["global", "local"]
Smoothing = Literal["arctan", "hyperbolic"]

# The default work limits for one hour: of `solve`, and of each row of a front or a batch.
WORK_FOR_ONE_SOLVE = 2e8
WORK_FOR_ONE_ROW = 1e7
# A step that cannot be interrupted is begun only if its work fits in the time that is left, at this rate.
WORK_IN_A_SECOND = 1e7


class Settings(NamedTuple):
    """Engines read ``work_limit`` here, and never in ``options``. Unlike the compiled form, it pickles."""

    options: Options = Options()
    local: bool = False
    smoothing: str = "arctan"
    gap: float = 1e-6
    work_limit: float = WORK_FOR_ONE_ROW  # NaN leaves it to the engine for a horizon
    share: float = 1.0  # of that work, which such an engine may spend

    def fields(self) -> dict[str, Any]:
        """As the core takes them."""
        options = {field.name: getattr(self.options, field.name) for field in dataclasses.fields(Options)}
        own = {"local": self.local, "gap": self.gap, "work_limit": self.work_limit}
        return options | own | {"smoothing": SMOOTHINGS[self.smoothing]}


@lru_cache(maxsize=64)
def compiled(settings: Settings) -> SolverSettings:
    return SolverSettings(settings.fields())


def settings_from(
    search: Search, smoothing: Smoothing, gap: float, options: Options | None, default_work: float
) -> Settings:
    choice(search, "search", ("global", "local"))
    choice(smoothing, "smoothing", SMOOTHINGS)
    if options is None:
        options = Settings._field_defaults["options"]
    elif not isinstance(options, Options):
        raise CaseError(f"options must be a pydispatch.Options, not {type(options).__name__}")
    work = default_work if options.work_limit is None else options.work_limit
    return Settings(options, search == "local", smoothing, number(gap, "gap", least=0), work)


def deadline_from(time_limit: float | None) -> float:
    """The moment at which to stop, on the wall clock, which other machines share."""
    return (
        math.inf
        if time_limit is None
        else time.time() + number(time_limit, "time_limit", least=0, infinite=True)
    )
