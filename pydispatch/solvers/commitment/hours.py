"""The exact value of one period for each set of running units, where nothing else ties the periods."""

import math

import numpy as np
from numpy.typing import NDArray

from pydispatch.engine.hour.table import solve_one
from pydispatch.engine.settings import Settings
from pydispatch.instance.problem import Problem
from pydispatch.model.options import Options
from pydispatch.model.values import Flags, Floats, Indices

from .mesh import Mesh
from .record import Record
from .units import fleet_of

_PRICES = 48
_WORK_FOR_A_PERIOD = 3e5
# What a call of the search costs before its first node, in the units of `work_limit`.
_WORK_FOR_A_CALL = 2e4


class Hours:
    """Values are found when asked for, and kept. Until then, pricing the balance gives a lower bound."""

    def __init__(self, record: Record, mesh: Mesh) -> None:
        self._record, self._task = record, record.task
        units, periods = self._task.units, len(self._task.demand)
        self._limits = np.array([unit.limits for unit in units]).transpose(1, 0, 2)
        self._settings = Settings(
            Options(), False, "arctan", min(record.wanted_gap / 10, 1e-6), _WORK_FOR_A_PERIOD
        )
        self._known: dict[int, float] = {}

        # A set of units is known by the sum of their marks, and units with the same curves share a mark.
        kinds: dict[object, int] = {}
        kind = [kinds.setdefault((u.pieces, u.limits, u.gives_reserve), len(kinds)) for u in units]
        marks = np.random.default_rng(0).integers(2**62 // (len(units) + 3), size=(periods, len(kinds) + 1))
        self._marks, self._period_marks = marks[:, kind], marks[:, -1]

        # A set's bound is the largest of the sums of its units' terms. The last four must not be positive:
        # they test the least output, the most, the reserve, and that each unit can run.
        self._terms = np.zeros((len(units), periods, _PRICES + 4))
        self._constants = np.zeros((periods, _PRICES + 4))
        for period in range(periods):
            record.keep_time()
            self._price(mesh, period)

    def _price(self, mesh: Mesh, period: int) -> None:
        task, terms = self._task, self._terms[:, period]
        outlines = [mesh.outline((place, period)) for place in range(len(mesh.groups))]
        slopes = [
            np.diff(o.values[0]) / np.maximum(np.diff(o.outputs), 1e-9) for o in outlines if o is not None
        ]
        prices = np.quantile(np.concatenate([*slopes, [0.0]]), np.linspace(0, 1, _PRICES))
        for (unit, members), outline in zip(mesh.groups, outlines, strict=True):
            if outline is None:
                terms[members, -1] = 1.0
                continue
            low, high, top = outline.outputs[0], outline.outputs[-1], unit.limits[period][1]
            least = (outline.values[0] - prices[:, None] * outline.outputs).min(axis=1)
            terms[members] = [*(task.hours * least), low, -high, -(top if unit.gives_reserve else high), 0.0]
        demand, slack = task.demand[period], 1e-9 * abs(task.demand[period])
        tests = np.array([-demand, demand, demand + task.reserve[period], 0]) - [slack, slack, slack, 0]
        self._constants[period] = [*(task.hours * demand * prices), *tests]

    def around(self, running: Flags, pairs: Indices) -> Floats:
        """Values or bounds by pair, period, and each of the two off or on. The rest stay as they are."""
        units, places = np.unique(pairs, return_inverse=True)
        first, second = places.reshape(pairs.shape).T
        signs = np.where(running[:, units].T, -1, 1)
        terms, marks = signs[..., None] * self._terms[units], signs * self._marks[:, units].T
        totals, keys = self._constants + np.einsum("tu,utp->tp", running, self._terms), self._keys(running)
        singly = self._look_up(totals + terms, keys + marks)
        both = self._look_up(totals + terms[first] + terms[second], keys + marks[first] + marks[second])
        neither = np.broadcast_to(self._look_up(totals, keys), both.shape)
        by_switch = np.stack((neither, singly[second], singly[first], both), axis=-1)
        state = 2 * (signs[first] < 0) + (signs[second] < 0)
        return np.take_along_axis(by_switch, state[..., None] ^ np.arange(4), -1).reshape(*both.shape, 2, 2)

    def _look_up(self, totals: Floats, keys: NDArray[np.int64]) -> Floats:
        bounds = np.where(
            (totals[..., _PRICES:] > 0).any(axis=-1), math.inf, totals[..., :_PRICES].max(axis=-1)
        )
        values = map(self._known.get, keys.ravel().tolist(), bounds.ravel().tolist())
        return np.fromiter(values, float, bounds.size).reshape(bounds.shape)

    def learn(self, running: Flags) -> bool:
        """Solve the periods that are not yet known. Says whether there were any."""
        new = [(t, key) for t, key in enumerate(self._keys(running).tolist()) if key not in self._known]
        for period, key in new:
            self._known[key] = self._solve(period, running[period])[0]
        return bool(new)

    def value(self, running: Flags) -> float:
        self.learn(running)
        return sum(self._known[key] for key in self._keys(running).tolist())

    def dispatch(self, running: Flags) -> None:
        """Offer the record the best schedule with this commitment."""
        values, power, prices = zip(*map(self._solve, range(len(running)), running), strict=True)
        if max(values) < math.inf:
            self._record.offer(np.array(power), running, prices)

    def _keys(self, running: Flags) -> NDArray[np.int64]:
        keys: NDArray[np.int64] = self._period_marks + (self._marks * running).sum(axis=1)
        return keys

    def _solve(self, period: int, running: Flags) -> tuple[float, Floats, float]:
        """The value, outputs and price. The value is infinite if the best outputs lack the reserve."""
        task, record, weights = self._task, self._record, self._task.measures[0]
        places, power = np.flatnonzero(running), np.zeros(len(running))
        if not len(places) or self._terms[places, period, -1].any():
            is_idle = not (len(places) or task.demand[period] or task.reserve[period])
            return 0.0 if is_idle else math.inf, power, math.nan
        limits = self._limits[period, places]
        is_narrowed = record.horizon.p_min is not None or record.horizon.p_max is not None
        fleet = fleet_of(record.case, places.tolist(), limits if is_narrowed else None)
        rows = solve_one(fleet, Problem(task.demand[period], *weights), self._settings, record.deadline)
        cost, emission, price, nodes = (
            rows.column(f)[0] for f in ("cost", "emission", "marginal_price", "nodes")
        )
        record.work_left -= _WORK_FOR_A_CALL + 30 * nodes * len(places)
        power[places] = np.clip(rows.power[0], *limits.T)
        spare = (limits[:, 1] - power[places]) @ record.case.gives_reserve[places]
        if not spare >= task.reserve[period] - 1e-10 * abs(task.demand[period]):
            return math.inf, power, math.nan
        return task.hours * (weights.cost * cost + weights.emission * emission), power, price
