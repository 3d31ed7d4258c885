"""How far each unit's own rules let it reach, and a unit that must run but has no output left."""

import math
from dataclasses import replace

import numpy as np

from .instance import Instance, instance_of


def within_reach(instance: Instance) -> Instance:
    """With each unit's ramps carried forwards, through the periods in which it must run."""
    low, high, tied = np.array(instance.low), np.array(instance.high), instance.must_run[:-1]
    ramps = np.minimum(instance.rise, instance.fall) < math.inf
    for t in np.flatnonzero((tied & ramps).any(axis=1)).tolist():
        np.maximum(low[t + 1], low[t] - instance.fall, out=low[t + 1], where=tied[t])
        np.minimum(high[t + 1], high[t] + instance.rise, out=high[t + 1], where=tied[t])
    return replace(instance, low=low, high=high, may_run=instance.may_run & instance.pieces.meet(low, high))


def stuck_unit(instance: Instance) -> str | None:
    """The first such unit of the last period, and why."""
    stuck = instance.must_run[-1] & ~instance.may_run[-1]
    if not stuck.any():
        return None
    case, unit, period = instance.case, int(np.argmax(stuck)), instance.periods - 1
    free = instance_of(case, instance.horizon, ("ramp_up", "ramp_down", "start_ramp"))
    (low, high), (least, most) = ((one.low[period, unit], one.high[period, unit]) for one in (instance, free))
    if least > most:
        cause = f"its limits ask for at least {least:g} and at most {most:g} MW"
    elif low > high:
        cause = f"its ramps do not reach its limits, {least:g} to {most:g} MW"
    elif case._curves.allowed.meet(instance.low[-1:], instance.high[-1:])[0, unit]:
        cause = "by its initial_status it has not been off for its min_down"
    else:
        cover = "its prohibited zones" if case.prohibited_zones[unit] else "the gaps between its fuels"
        ramped = ", the range that its ramps leave" if (low, high) != (least, most) else ""
        cause = f"{cover} cover all of {low:g} to {high:g} MW{ramped}"
    if instance.horizon is None:
        return f"unit {case.names[unit]} has no allowed output: {cause}"
    if case.can_stop[unit]:
        return f"unit {case.names[unit]} cannot stop yet, by its initial state, but {cause}"
    return f"unit {case.names[unit]} cannot stop, but {cause}; set can_stop, or use --commit"
