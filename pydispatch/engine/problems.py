"""Turn the keywords of the drivers into the core's table of problems and its settings."""

import dataclasses
import math
import time
import warnings
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from pydispatch._core import SMOOTHINGS, SolverSettings
from pydispatch.errors import CaseError, CaseWarning
from pydispatch.model.case import Case
from pydispatch.model.options import Options
from pydispatch.model.values import choice, number

Objective = Literal["cost", "emission"]
Search = Literal["global", "local"]
Smoothing = Literal["arctan", "hyperbolic"]

WORK_FOR_ONE_SOLVE = 2e8
WORK_FOR_ONE_ROW = 1e7
_DEFAULT_OPTIONS = Options()


class Problem(NamedTuple):
    """Minimise the weighted cost and emission, with the weighted side from ``floor`` to ``cap``.

    The fields are those of the core's struct, in its order. Each is a number, or an array for many problems.
    """

    demand: Any
    cost_weight: Any = 1.0
    emission_weight: Any = 0.0
    side_cost: Any = 0.0
    side_emission: Any = 0.0
    floor: Any = -math.inf
    cap: Any = math.inf


class Settings(NamedTuple):
    """The arguments of `plan`, which unlike its result can be sent to another process."""

    options: Options
    local: bool
    smoothing: str
    gap: float
    work_limit: float


@lru_cache(maxsize=64)
def plan(options: Options, local: bool, smoothing: str, gap: float, work_limit: float) -> SolverSettings:
    """The settings in compiled form. ``work_limit`` applies where ``options`` has none."""
    fields = dataclasses.asdict(options) | {"local": local, "smoothing": SMOOTHINGS[smoothing], "gap": gap}
    if options.work_limit is None:
        fields["work_limit"] = work_limit
    return SolverSettings(fields)


def settings_from(
    search: Search, smoothing: Smoothing, gap: float, options: Options | None, work: float
) -> Settings:
    choice(search, "search", ("global", "local"))
    choice(smoothing, "smoothing", SMOOTHINGS)
    if options is not None and not isinstance(options, Options):
        raise CaseError(f"options must be a pydispatch.Options, not {type(options).__name__}")
    return Settings(
        options or _DEFAULT_OPTIONS, search == "local", smoothing, number(gap, "gap", least=0), work
    )


def deadline_from(time_limit: float | None) -> float:
    """The moment at which to stop, on the wall clock, which other machines share."""
    return (
        math.inf
        if time_limit is None
        else time.time() + number(time_limit, "time_limit", least=0, infinite=True)
    )


def check_case(case: object) -> None:
    if not isinstance(case, Case):
        raise CaseError(f"case must be a pydispatch.Case, not {type(case).__name__}; load_case reads one")


def check_hour(case: Case) -> None:
    """The same for a call that solves single hours, which have no place in the case's horizon."""
    check_case(case)
    horizon = case.horizon
    if horizon is None:
        return
    limits = horizon.p_min is not None or horizon.p_max is not None
    reserve = horizon.reserve is not None and horizon.reserve.any()
    if unheld := " and ".join(["limits"] * limits + ["reserves"] * bool(reserve)):
        warnings.warn(
            f"the horizon's {unheld} for each period hold only in a schedule, so each unit has its whole "
            "range here; use solve_schedule, or pydispatch schedule",
            CaseWarning,
            stacklevel=3,
        )


def problem_from(
    case: Case,
    demand: Any,
    objective: Objective,
    emission_cap: Any,
    emission_floor: Any,
    cost_cap: Any,
    weight: Any,
) -> Problem:
    """Combine keywords, each already a checked number, an array or ``None``."""
    choice(objective, "objective", ("cost", "emission"))
    holds_emission = emission_cap is not None or emission_floor is not None
    if objective == "emission":
        case.require_emission('objective="emission"')
        if weight is not None:
            raise CaseError('emission_weight sets the objective itself; leave out objective="emission"')
        weight = 1.0
    elif cost_cap is not None:
        raise CaseError('cost_cap needs objective="emission"')
    elif weight is None:
        weight = 0.0
    else:
        case.require_emission("emission_weight")
    if cost_cap is not None:
        if holds_emission:
            raise CaseError("cost_cap cannot be combined with emission_cap or emission_floor")
        return Problem(demand, 0.0, 1.0, 1.0, 0.0, -math.inf, cost_cap)
    if not holds_emission:
        return Problem(demand, 1 - weight, weight)
    case.require_emission("emission_floor" if emission_cap is None else "emission_cap")
    floor = -math.inf if emission_floor is None else emission_floor
    return Problem(
        demand, 1 - weight, weight, 0.0, 1.0, floor, math.inf if emission_cap is None else emission_cap
    )
