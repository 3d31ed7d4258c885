"""The checks that the public calls share."""

import warnings

from pydispatch.errors import CaseError, CaseWarning
from pydispatch.model.case import Case
from pydispatch.model.values import number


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


def optional_number(value: float | None, field: str) -> float | None:
    """A cap or a floor, which may be infinite."""
    return None if value is None else number(value, field, infinite=True)


def optional_weight(weight: float | None) -> float | None:
    return None if weight is None else number(weight, "emission_weight", least=0, most=1)
