"""A unit that must run, but has no output that its own rules allow."""

import numpy as np

from pydispatch.errors import InfeasibleError

from .instance import Instance


def refuse_stuck_unit(instance: Instance) -> None:
    if (cause := stuck_unit(instance)) is not None:
        raise InfeasibleError(cause)


def stuck_unit(instance: Instance) -> str | None:
    """The first such unit of the last period, and why."""
    stuck = instance.must_run[-1] & ~instance.may_run[-1]
    if not stuck.any():
        return None
    case, unit = instance.case, int(np.argmax(stuck))
    low, high = instance.low[-1, unit], instance.high[-1, unit]
    limits = f"{case.p_min[unit]:g} to {case.p_max[unit]:g} MW"
    if low > high:
        cause = f"its ramps from p_previous do not reach its limits, {limits}"
    else:
        window = f"{low:g} to {high:g} MW"
        cover = "its prohibited zones" if case.prohibited_zones[unit] else "the gaps between its fuels"
        cause = f"{cover} cover all of {window}" + ", the range that its ramps leave" * (window != limits)
    return f"unit {case.names[unit]} has no allowed output: {cause}"
