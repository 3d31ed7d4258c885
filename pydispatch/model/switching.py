"""What follows from who runs when: starts, their cost, and the most that each unit could give.

Arrays are periods by units.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .terms import Terms
from .values import Flags, Floats, Indices

# The periods off from which each step holds, and its cost: units by steps.
StartSteps = tuple[Indices, Floats]


def _delayed(first: Any, values: NDArray[Any]) -> NDArray[Any]:
    """Each period's row is that of the period before, beginning with ``first``."""
    return np.concatenate((first[None], values[:-1]))


def ran_before(case: Terms, running: Flags) -> Flags:
    """Whether each unit ran in the period before."""
    return _delayed(case.initial_status > 0, running)


def output_before(case: Terms, power: Floats) -> Floats:
    """Each unit's output in the period before; NaN in the first without ``p_previous``."""
    first = np.full(len(case), math.nan) if case.p_previous is None else case.p_previous
    return _delayed(first, power)


def ramp_rounding(previous: Floats, ramp: Floats) -> Floats:
    """The most by which an output that is typed as ``previous`` plus ``ramp`` may miss that sum."""
    rounding: Floats = 2 * np.finfo(float).eps * (np.abs(previous) + np.where(ramp < math.inf, ramp, 0))
    return rounding


def periods_unchanged(initial_status: Indices, running: Flags) -> Indices:
    """For how many periods each unit had been on, or off, as each period began."""
    period, began = np.arange(len(running))[:, None], -np.abs(initial_status)
    switches = running != _delayed(initial_status > 0, running)
    switched = np.maximum.accumulate(np.where(switches, period, began), axis=0)
    lengths: Indices = period - _delayed(began, switched)
    return lengths


def start_cost_after(steps: StartSteps, units: Any, periods_off: Any) -> Floats:
    """A start pays the last step that it has reached, or the first if it has reached none."""
    after, cost = steps
    reached = (after[units] <= np.asarray(periods_off)[..., None]).sum(axis=-1)
    paid: Floats = cost[units, np.maximum(reached - 1, 0)]
    return paid


def start_costs(steps: StartSteps, initial_status: Indices, running: Flags) -> Floats:
    """What each start costs."""
    paid, starts = np.zeros(running.shape), running & ~_delayed(initial_status > 0, running)
    if starts.any():
        periods_off = periods_unchanged(initial_status, running)[starts]
        paid[starts] = start_cost_after(steps, np.nonzero(starts)[1], periods_off)
    return paid


def unit_reserve(case: Terms, high: Floats, power: Floats, running: Flags) -> Floats:
    """How much more each unit could have given, under its limit ``high`` and its ramps."""
    before, most = ran_before(case, running), high
    if case.ramp_up is not None:
        most = np.where(before, np.fmin(most, output_before(case, power) + case.ramp_up), most)
    if case.start_ramp is not None:
        most = np.where(before, most, np.minimum(most, case.start_ramp))
    if case.stop_ramp is not None:
        stays = np.vstack((running[1:], np.ones(len(case), bool)))
        most = np.where(stays, most, np.minimum(most, case.stop_ramp))
    return np.where(running & case.gives_reserve, np.maximum(most - power, 0), 0)
