"""A day's units and their rules, in a form that compares equal for units that can swap places."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pydispatch._core import PIECE_FIELDS
from pydispatch.instance.problem import Problem
from pydispatch.model.case import Case
from pydispatch.model.fields import Step
from pydispatch.model.fuel import CURVE_TERMS
from pydispatch.model.horizon import Horizon
from pydispatch.model.values import Floats

_CURVE_KEYWORDS = ("p_min", "p_max", *CURVE_TERMS, "fuels", "prohibited_zones")


class Piece(NamedTuple):
    """A range of allowed outputs with one pair of curves."""

    low: float
    high: float
    origin: float
    period: float
    cost_quadratic: float
    cost_linear: float
    cost_constant: float
    valve_amplitude: float
    valve_frequency: float
    emission_quadratic: float
    emission_linear: float
    emission_constant: float
    emission_exp_scale: float
    emission_exp_rate: float


class Weights(NamedTuple):
    """A measure of a schedule: its weighted cost plus its weighted emission."""

    cost: float
    emission: float


class Unit(NamedTuple):
    """A ramp that cannot bind is infinite, and a past that cannot matter is forgotten."""

    pieces: tuple[Piece, ...]
    limits: tuple[tuple[float, float], ...]  # for each period
    can_stop: bool
    gives_reserve: bool
    min_up: int
    min_down: int
    steps: tuple[Step, ...]
    rise: float
    fall: float
    start_ramp: float
    stop_ramp: float
    was_on: bool
    held: int  # the periods for which it must stay as it was
    rested: int  # the periods for which it has been off
    previous: float | None

    @property
    def ramps(self) -> bool:
        return min(self.rise, self.fall) < math.inf

    @property
    def holes(self) -> set[float]:
        """The output below each zone, and below each gap between fuels."""
        return {a.high for a, b in pairwise(self.pieces) if b.low > math.nextafter(a.high, math.inf)}

    def start_cost(self, off: float) -> float:
        reached = [cost for after, cost in self.steps if after <= off]
        return reached[-1] if reached else self.steps[0][1] if self.steps else 0.0

    def pieces_in(self, period: int) -> tuple[Piece, ...]:
        low, high = self.limits[period]
        return tuple(
            piece._replace(low=max(piece.low, low), high=min(piece.high, high))
            for piece in self.pieces
            if max(piece.low, low) <= min(piece.high, high)
        )


class Group(NamedTuple):
    """Equal units, which the programme counts and does not tell apart."""

    unit: Unit
    members: list[int]


class Task(NamedTuple):
    """Minimise the first of ``measures``, and hold the second, if there is one, below ``cap``."""

    units: list[Unit]
    demand: Floats
    reserve: Floats
    hours: float
    measures: tuple[Weights, ...]
    cap: float

    def groups(self) -> list[Group]:
        """Units with ramps stay single, since a sum of ramps does not hold each one."""
        members = defaultdict(list)
        for place, unit in enumerate(self.units):
            members[unit, place if unit.ramps else None].append(place)
        return [Group(unit, places) for (unit, _), places in members.items()]

    @property
    def ties_periods(self) -> bool:
        """Whether one period's dispatch depends on another's, once it is known who runs."""
        return self.cap < math.inf or any(
            unit.ramps or min(unit.start_ramp, unit.stop_ramp) < math.inf for unit in self.units
        )


def task_from(case: Case, horizon: Horizon, problem: Problem) -> Task:
    allowed = fleet_of(case, list(range(len(case))))._curves.allowed
    rows = allowed.table[:, [PIECE_FIELDS.index(field) for field in Piece._fields]].tolist()
    limits = np.stack(horizon.limits(case), axis=-1)
    units = [
        _unit(case, place, tuple(map(Piece._make, rows[first:end])), limits[:, place])
        for place, (first, end) in enumerate(zip(allowed.first[:-1], allowed.first[1:], strict=True))
    ]
    measures = [Weights(problem.cost_weight, problem.emission_weight)]
    if problem.cap < math.inf:
        measures.append(Weights(problem.side_cost, problem.side_emission))
    reserve = np.zeros(len(horizon)) if horizon.reserve is None else horizon.reserve
    return Task(units, horizon.demand, reserve, horizon.hours_per_period, tuple(measures), problem.cap)


def fleet_of(case: Case, places: list[int], limits: Floats | None = None) -> Case:
    """These units' curves alone, all running. ``limits`` has a least and a most output for each."""
    given = case.to_dict()
    keywords: dict[str, Any] = {
        key: [given[key][place] for place in places] for key in _CURVE_KEYWORDS if key in given
    }
    if limits is not None:
        # The sine starts at p_min, so the limits are given as ramps.
        low, high = limits.T
        keywords |= {"p_previous": low, "ramp_down": 0.0 * low, "ramp_up": high - low}
    return Case(demand=0, names=[case.names[place] for place in places], **keywords)


def _unit(case: Case, place: int, pieces: tuple[Piece, ...], limits: Floats) -> Unit:
    def ramp(values: Floats | None, slack_from: float) -> float:
        return math.inf if values is None or values[place] >= slack_from else float(values[place])

    low, high = float(case.p_min[place]), float(case.p_max[place])
    can_stop, status = bool(case.can_stop[place]), int(case.initial_status[place])
    min_up, min_down = max(int(case.min_up[place]), 1), max(int(case.min_down[place]), 1)
    previous = None if case.p_previous is None or status < 0 else float(case.p_previous[place])
    rise = ramp(case.ramp_up, high - (low if previous is None else min(low, previous)))
    fall = ramp(case.ramp_down, (high if previous is None else max(high, previous)) - low)
    held = max((min_up if status > 0 else min_down) - abs(status), 0)
    if previous is not None and previous > ramp(case.stop_ramp, math.inf):
        held = max(held, 1)
    starts = can_stop or status < 0
    steps = case.start_cost[place] if starts else ()
    return Unit(
        pieces=pieces,
        limits=tuple(map(tuple, limits.tolist())),
        can_stop=can_stop,
        gives_reserve=bool(case.gives_reserve[place]),
        min_up=min_up,
        min_down=min_down,
        steps=steps,
        rise=rise,
        fall=fall,
        start_ramp=ramp(case.start_ramp, high) if starts else math.inf,
        stop_ramp=ramp(case.stop_ramp, high) if can_stop else math.inf,
        was_on=status > 0,
        held=held,
        rested=min(max(-status, 0), max(min_down, steps[-1][0] if steps else 0)),
        previous=previous if min(rise, fall) < math.inf else None,
    )
