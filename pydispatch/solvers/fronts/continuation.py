"""Carry good local minima from band to band."""

import dataclasses
import itertools
import time

import numpy as np

from pydispatch._core import STATUSES
from pydispatch.engine.hour.table import Rows, solve_one
from pydispatch.engine.settings import Settings
from pydispatch.instance.problem import Problem
from pydispatch.model.case import Case


def carry_minima(case: Case, bands: Problem, rows: Rows, settings: Settings, deadline: float) -> None:
    """Solve dominated bands again from their neighbours, and go on for as long as that is cheaper.

    ``bands`` adjoin each other, by falling emission. Their ``rows`` are improved in place.
    """
    # A wide smoothing would hide the arches, and so forget the neighbour's minimum.
    options = settings.options
    narrow = dataclasses.replace(options, smoothing_width=options.smoothing_width * options.warm_start)
    settings, cost = settings._replace(options=narrow), rows.column("cost")

    def improves(band: int, neighbour: int) -> bool:
        problem = bands._replace(floor=bands.floor[band], cap=bands.cap[band])
        found = solve_one(case, problem, settings, deadline, rows.power[neighbour])
        better = found.column("status")[0] == STATUSES.index("local") and found.column("cost")[0] < cost[band]
        if better:
            rows.put([band], found)
        return bool(better)

    solved = np.flatnonzero(~np.isnan(cost)).tolist()
    for order in (solved[::-1], solved):
        dominated = cost > np.fmin.accumulate(cost[::-1])[::-1]
        improved = False
        for neighbour, band in itertools.pairwise(order):
            improved = (improved or dominated[band]) and time.time() < deadline and improves(band, neighbour)
