"""The spinning reserve: how much each group could give, under its limits and its start and stop ramps."""

import math

import numpy as np

from pydispatch.engine.milp.model import Model, Term, earlier, times
from pydispatch.instance.instance import Instance

from .commitment import Commitment
from .production import Production
from .ramps import ramp_levels


class Reserve:
    """The terms of each group's ``capacity``, and of what is ``available``: its output plus its reserve.

    Attributes:
        rows: two for each period. They ask the demand and the reserve of the fleet's capacity, a knapsack
            that HiGHS finds good cuts for; and of what is available, where that differs.
    """

    def __init__(
        self, model: Model, groups: Instance, commitment: Commitment, production: Production
    ) -> None:
        able, ceiling, on, start = groups.may_run, groups.ceiling, commitment.on, commitment.start
        stop = earlier(commitment.stop, -1)
        at_start, at_stop = (np.minimum(ramp - ceiling, 0) for ramp in (groups.start_ramp, groups.stop_ramp))
        # One period can hold both a start and a stop. Then it takes two rows to limit either.
        both = (groups.min_up == 1) & (at_start < 0) & (at_stop < 0)
        capacity: list[Term] = [(on, ceiling), (stop, np.minimum(at_stop - both * at_start, 0))]
        for step, level in enumerate(ramp_levels(groups)[0]):
            applies = both | (step < groups.min_up - (at_stop < 0))
            capacity.append((earlier(start, step), applies * np.minimum(level - ceiling, 0)))
        second = (on, ceiling), (start, np.minimum(at_start - at_stop, 0)), (stop, at_stop)

        gives = able & groups.gives_reserve & (groups.reserve > 0)[:, None]
        is_capacity = gives & ~both & (groups.rise == math.inf)
        span, has_column = ceiling - production.low, gives & ~is_capacity
        reserve = model.columns(has_column, 0, math.inf, size=span)
        self.available = [
            *times(~is_capacity, (production.output, 1)),
            (reserve, 1),
            *times(is_capacity, *capacity),
        ]
        model.rows(has_column, *self.available, *times(-1, *capacity), high=0)
        model.rows(has_column & both, *self.available, *times(-1, *second), high=0)

        needed = groups.demand + groups.reserve
        differs = (groups.reserve > 0) & (able & ~is_capacity).any(axis=1)
        self.rows = [model.rows(where, low=needed) for where in (np.ones(groups.periods, bool), differs)]
        for rows, terms in zip(self.rows, (times(able, *capacity), self.available), strict=True):
            model.add(rows[:, None], *terms)
