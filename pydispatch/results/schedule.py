"""A plan for many periods, with its evidence, and a front of such plans."""

import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon
from pydispatch.model.switching import ran_before, start_costs, unit_reserve
from pydispatch.model.values import Flags, Floats, read_only

from .base import Result
from .choosing import Choices
from .dispatch import Status
from .front import Bands


@dataclass(frozen=True, eq=False, repr=False, slots=True, kw_only=True)
class Schedule(Result):
    """Each unit's output in each period, what it truly costs and emits, and what is proved about it.

    Attributes:
        case, horizon: what was solved.
        power, running, starts: periods by units: the output in MW, who is on, and who has just started.
        cost, emission, start_cost: totals. ``cost`` includes the starts.
            ``emission`` is NaN without emission data.
        period_cost, period_emission, period_start_cost: the parts of those totals in each period.
        loss: in MW in each period.
        reserve: the MW that the running units hold in each period. ``horizon.reserve`` is what was asked.
        marginal_price: the objective's rise for one more MWh in each period.
        lower_bound: no feasible schedule has a lower objective; −inf where nothing is proved.
        gap: the objective less ``lower_bound``, relative to the objective.
        emission_price: the cost saved for one more unit of emission cap; 0 without a binding cap.
        status: what is promised.
    """

    case: Case
    horizon: Horizon
    power: Floats
    running: Flags
    starts: Flags
    cost: float
    emission: float
    start_cost: float
    period_cost: Floats
    period_emission: Floats
    period_start_cost: Floats
    loss: Floats
    reserve: Floats
    marginal_price: Floats
    lower_bound: float
    gap: float
    emission_price: float
    status: Status

    @property
    def demand(self) -> Floats:
        """The demand of each period, in MW."""
        return self.horizon.demand

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The periods' names or times, if the horizon has them."""
        return self.horizon.labels

    @property
    def fuel(self) -> NDArray[np.str_]:
        """The name of the fuel or cost segment that each unit runs on, in the shape of ``power``."""
        return np.where(self.running, self.case.fuel(self.power), "")


def schedule_from(
    case: Case,
    horizon: Horizon,
    power: ArrayLike,
    running: ArrayLike | None = None,
    *,
    status: Status | str = Status.FEASIBLE,
    lower_bound: float = -math.inf,
    gap: float = math.inf,
    marginal_price: ArrayLike = math.nan,
    emission_price: float = 0.0,
) -> Schedule:
    """Build a `Schedule`, with every figure taken from the true model. It does not check the constraints.

    Without ``running``, a unit that can stop is off where its output is 0.
    """
    outputs = np.array(power, dtype=np.float64, order="C")
    on = case.running(outputs) if running is None else np.array(running, dtype=bool)
    if (idle := on & case.can_stop & (outputs == 0)).any():
        outputs = np.where(idle, _beside_zero(case), outputs)
    outputs[~on] = 0.0

    def for_each_period(rates: Floats) -> Floats:
        total: Floats = horizon.hours_per_period * np.where(on, rates, 0).sum(axis=1)
        return total

    paid = start_costs(case.start_steps, case.initial_status, on).sum(axis=1)
    cost = for_each_period(case.cost(outputs, by_unit=True)) + paid
    emission = np.full(len(horizon), math.nan)
    if case.has_emission:
        emission = for_each_period(case.emission(outputs, by_unit=True))
    return Schedule(
        case=case,
        horizon=horizon,
        power=read_only(outputs),
        running=read_only(on),
        starts=read_only(on & ~ran_before(case, on)),
        cost=float(cost.sum()),
        emission=float(emission.sum()),
        start_cost=float(paid.sum()),
        period_cost=read_only(cost),
        period_emission=read_only(emission),
        period_start_cost=read_only(paid),
        loss=read_only(case.loss(outputs)),
        reserve=read_only(unit_reserve(case, horizon.limits(case)[1], outputs, on).sum(axis=1)),
        marginal_price=read_only(np.full(len(horizon), marginal_price, dtype=np.float64)),
        lower_bound=float(lower_bound),
        gap=float(gap),
        emission_price=float(emission_price),
        status=Status(status),
    )


def _beside_zero(case: Case) -> Floats:
    """What stands for running at 0, since 0 itself means off. Where fuels meet there, the cheaper side."""
    above = np.full(len(case), math.ulp(0.0))
    is_dearer = case.cost(above, by_unit=True) > case.cost(-above, by_unit=True)
    return np.where(is_dearer & (case.p_min < 0), -above, above)


def _stacked(field: str) -> "cached_property[Any]":
    return cached_property(lambda front: read_only(np.array([getattr(point, field) for point in front])))


class ScheduleFront(Result, Choices[Schedule]):
    """Non-dominated schedules by rising emission, both ends included. ``front[i]`` is a `Schedule`.

    The fields of `Schedule` are here as read-only arrays, with the points as their first axis.

    Attributes:
        case, horizon, demand, labels: what was solved.
        bands: what became of every band, dominated ones included.
    """

    power = _stacked("power")
    running = _stacked("running")
    starts = _stacked("starts")
    start_cost = _stacked("start_cost")
    period_cost = _stacked("period_cost")
    period_emission = _stacked("period_emission")
    period_start_cost = _stacked("period_start_cost")
    loss = _stacked("loss")
    reserve = _stacked("reserve")
    marginal_price = _stacked("marginal_price")
    lower_bound = _stacked("lower_bound")
    gap = _stacked("gap")
    emission_price = _stacked("emission_price")
    status = _stacked("status")
    fuel = _stacked("fuel")

    def __init__(self, points: Iterable[Schedule], bands: Bands) -> None:
        self._points = tuple(points)
        self.case, self.horizon = self._points[0].case, self._points[0].horizon
        self.demand, self.labels = self.horizon.demand, self.horizon.labels
        self.cost = read_only(np.array([point.cost for point in self._points]))
        self.emission = read_only(np.array([point.emission for point in self._points]))
        self.bands = bands

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: int) -> Schedule:
        return self._points[operator.index(index)]

    def __iter__(self) -> Iterator[Schedule]:
        return iter(self._points)
