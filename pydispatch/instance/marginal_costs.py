"""The price of energy at a schedule that came without multipliers."""

import math

import numpy as np

from pydispatch.model.values import Flags, Floats

from .instance import Instance
from .problem import Problem


def marginal_costs(instance: Instance, problem: Problem, power: Floats, running: Flags) -> Floats:
    """One more MWh from the cheapest unit that has room, with all other periods held.

    Where no unit has room, it is the saving on the last MWh; and 0 where none can move at all.
    """
    (rise, fall), (low, high) = instance.ramps(running), instance.ranges_at(power, running)
    low[1:], high[1:] = np.maximum(low[1:], power[:-1] - fall), np.minimum(high[1:], power[:-1] + rise)
    low[:-1], high[:-1] = np.maximum(low[:-1], power[1:] - rise), np.minimum(high[:-1], power[1:] + fall)

    def objective(outputs: Floats) -> Floats:
        cost, emission = (instance.fleet.curves(outputs, which) for which in (False, True))
        rates: Floats = problem.cost_weight * cost + problem.emission_weight * emission
        return rates

    case, step = instance.case, 1e-7 * (np.abs(power).max() or 1.0)
    gain = np.ones(instance.units) - (0 if case.loss_linear is None else case.loss_linear)
    gain = gain if case.loss_matrix is None else gain - 2 * power @ case.loss_matrix
    changes = []
    for moved, has_room in ((power + step, power + step <= high), (power - step, power - step >= low)):
        change = (objective(moved) - objective(power)) / (step * np.where(gain > 0, gain, 1))
        changes.append(change.min(axis=1, where=has_room & running & (gain > 0), initial=math.inf))
    return np.where(changes[0] < math.inf, changes[0], np.where(changes[1] < math.inf, -changes[1], 0.0))
