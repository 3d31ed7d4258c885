"""The ramps between periods, from a start and to a stop."""

import math

import numpy as np

from pydispatch.engine.milp import parameters
from pydispatch.engine.milp.model import Model, Term, earlier, times
from pydispatch.instance.instance import Instance
from pydispatch.model.values import Floats

from .commitment import Commitment
from .production import Production


def ramp_levels(groups: Instance) -> Floats:
    """The most output in the first periods after a start, and backwards in the last before a stop.

    It is those two by periods by groups, and infinite past the minimum up time.
    """
    step = np.arange(parameters.MOST_LEVELS)[:, None]
    sides = (groups.start_ramp, groups.rise), (groups.stop_ramp, groups.fall)
    levels = [first + np.where(step > 0, ramp, 0) * step for first, ramp in sides]
    return np.where(step < groups.min_up, levels, math.inf)


def add_switching_ramps(
    model: Model, groups: Instance, commitment: Commitment, production: Production
) -> None:
    """A unit that has just started, or is about to stop, is not among those above some level.

    The row of the least output also holds a cell's weights to the units that are on.
    """
    levels, cells = ramp_levels(groups)[:, :, None], np.arange(groups.low.size).reshape(groups.low.shape)
    each = np.sort(np.broadcast_arrays(production.low, *levels[0], *levels[1]), axis=0)
    for level, lower in zip(each, earlier(each, 1, -math.inf), strict=True):
        after, before = (levels <= level).sum(axis=1)
        applies = groups.may_run & (lower < level) & (level < production.high)
        # No unit is of both kinds at once if its run would then be shorter than its minimum.
        spare = np.minimum(groups.min_up - after - before, 0)
        for where, starts, stops in (
            (applies, after, before + spare),
            (applies & (spare < 0), after + spare, before),
        ):
            if where.any():
                rows = model.rows(where, (commitment.on, -1), high=0)
                for step in range(parameters.MOST_LEVELS):
                    model.add(rows, (earlier(commitment.start, step), step < starts))
                    model.add(rows, (earlier(commitment.stop, -1 - step), step < stops))
                production.count_above(rows, cells, level)


def add_ramps(
    model: Model, groups: Instance, commitment: Commitment, production: Production, available: list[Term]
) -> None:
    """Each row is tight whether the unit stays on, starts or stops. A rise also limits the reserve."""
    follows = groups.may_run & earlier(groups.may_run, 1, False)
    start, stop, before = commitment.start, commitment.stop, earlier(production.output, 1)
    stays_on = (commitment.on, 1), (start, -1)
    first, last = np.minimum(groups.start_ramp, groups.ceiling), np.minimum(groups.stop_ramp, production.high)
    rise = *available, (before, -1), (start, -first), (stop, earlier(production.low, 1))
    fall = (before, 1), (production.output, -1), (start, production.low), (stop, -earlier(last, 1))
    for ramp, terms in ((groups.rise, rise), (groups.fall, fall)):
        model.rows(follows & (ramp < math.inf), *terms, *times(-ramp, *stays_on), high=0)
