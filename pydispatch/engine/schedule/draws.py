"""Improve a schedule by beams: over the whole of a small fleet, and over groups drawn from any."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pydispatch.model.values import Floats, Indices
from pydispatch_core.schedule import Beam, ValueFunctions

from .day import HIGH, LOW
from .descent import Method
from .job import WORK_FOR_A_STEP, Job, Measure
from .pricing import Relaxation

# The most units that one beam takes, and that a drawn group has.
_WHOLE_FLEET, _GROUP = 12, 8
_FIRST_WIDTH, _WIDEST = 10, 10_000
_MOST_GROUPS = 8
# The usual length of a window of periods.
_WINDOW = 24
# A missed MW is priced at this many times the usual slope.
_FAULT = 1e3
# The draws end after this much work without a gain, times the square of the schedule's size.
_PATIENCE = 400


class Draw(NamedTuple):
    members: Indices
    periods: slice
    width: int
    way: int


class Draws:
    """Holds the working schedule, which may miss a row at a penalty. What is feasible goes to the job."""

    def __init__(self, job: Job, relaxation: Relaxation, method: Method) -> None:
        self.job, self.guide, self.method = job, ValueFunctions(relaxation.core), method
        self.random = np.random.default_rng(0)
        self.movable = np.flatnonzero((job.slots[..., HIGH] > job.slots[..., LOW]).any(axis=0))
        self.prices = relaxation.prices.copy()
        self.doubt = np.sqrt(relaxation.doubts()[1])
        self.above = self.below = 0.0
        self._adopt(relaxation.rounded())

    def first(self) -> None:
        """The least effort that usually gives a good schedule."""
        if len(self.movable) > _WHOLE_FLEET:
            for _ in range(10 + len(self.movable) // 20):
                self._groups(_GROUP, _FIRST_WIDTH)
                if self.measure.missed == 0:
                    break
        elif len(self.movable):
            self._whole(_FIRST_WIDTH)
        self._finish()

    def improve(self) -> None:
        """Draw until the work is spent or the gains stop. A small fleet gets wider beams between draws."""
        job, width, next_whole = self.job, 3 * _FIRST_WIDTH, 0.0
        gained_at, best = job.work, job.value
        patience = _PATIENCE * (job.count * len(self.movable)) ** 2
        while job.goes_on() and len(self.movable) > 1 and job.work - gained_at < max(patience, gained_at):
            if job.has_cap:
                self._steer()
            before, began = self.measure, job.work
            if len(self.movable) <= _WHOLE_FLEET and job.work >= next_whole:
                self._whole(width)
                spent, width = job.work - began, 3 * width
                fits = job.work + 8 * spent < job.work_limit and self._fits(width)
                next_whole = job.work + 4 * spent if fits else math.inf
            else:
                for _ in range(3):
                    self._random_groups()
            if self.measure != before and (job.has_cap or job.power is None):
                self._finish()
            if job.value < best - 1e-8 * abs(job.value):
                gained_at, best = job.work, job.value
        if job.power is not None and job.seconds > 0 and np.isnan(job.prices[0]):
            self.method.descend(job.power, self.prices)

    def _adopt(self, power: Floats) -> None:
        self.power = power.copy()
        self.measure = self.job.offer(self.power)

    def _steer(self) -> None:
        """Prices alone skip the front's hollows, so lean towards the cap too, by a new amount each time."""
        job, price = self.job, float(self.prices[-1])
        self.above = max(price, 0.05 * job.slope / job.side_slope) * 10 ** self.random.uniform(-1.5, 0.5)
        self.below = min(price, self.above) * self.random.random()
        if job.power is not None:
            self._adopt(job.power)

    def _merit(self, measure: Measure) -> float:
        excess = measure.excess
        steering = max(self.above * excess, -self.below * excess)
        return float(measure.value + self.prices[-1] * excess + steering + self._fault() * measure.missed)

    def _fault(self) -> float:
        return _FAULT * float(self.job.slope + (self.prices[-1] + self.above) * self.job.side_slope)

    def _fits(self, width: int) -> bool:
        size = 8 * width * min(self.job.count, 8 * _WINDOW) * _WHOLE_FLEET
        return width <= _WIDEST and size <= self.job.settings.options.memory_limit

    def _whole(self, width: int) -> None:
        windows = self._windows(self.job.count if width == _FIRST_WIDTH else 4 * _WINDOW)
        self._run([Draw(self.movable, periods, width, way) for periods in windows for way in (1, -1)])

    def _windows(self, length: int) -> list[slice]:
        """The horizon, cut at random. One period between two windows stays as it is."""
        count = self.job.count
        if count <= 1.5 * length:
            return [slice(0, count)]
        cuts = [
            -1,
            *range(int(self.random.integers(length // 2, 3 * length // 2)), count - length // 2, length),
            count,
        ]
        return [slice(before + 1, after) for before, after in pairwise(cuts)]

    def _random_groups(self) -> None:
        """In a large fleet, many narrow beams gain most. In a small one, groups repeat, so they go wider."""
        count = len(self.movable)
        most = min(_GROUP, max(count - 1 - count // 5, 2))
        size = int(self.random.integers(most - most // 3, most + 1))
        widening = self.random.uniform(2, 6) if count <= 2 * _WHOLE_FLEET else 1
        self._groups(size, int(_FIRST_WIDTH * widening))

    def _groups(self, size: int, width: int) -> None:
        """Favour the units that are furthest above their best paths, or that the prices leave in doubt."""
        regrets = np.empty_like(self.power)
        self.guide.regrets(self.power, regrets)
        count, draws = min(len(self.movable) // (3 * size), _MOST_GROUPS), []
        for periods in self._windows(_WINDOW):
            parts = (part[periods].sum(axis=0)[self.movable] for part in (regrets, self.doubt))
            odds = sum(map(_shares, parts)) + 1 / len(self.movable)
            order = self.movable[np.argsort(self.random.exponential(size=len(self.movable)) / odds)]
            if count < 2:
                draws += [Draw(np.sort(order[:size]), periods, width, way) for way in (1, -1)]
            else:
                ways = enumerate(self.random.choice((1, -1), count).tolist())
                draws += [
                    Draw(np.sort(order[k : count * size : count]), periods, width, way) for k, way in ways
                ]
        self._run(draws)

    def _run(self, draws: list[Draw]) -> None:
        """Run beams side by side from the working schedule, and keep each result that improves it."""
        job, before = self.job, self.measure
        outputs = [np.ascontiguousarray(self.power[draw.periods, draw.members]) for draw in draws]
        works = [0.0] * len(draws)
        penalties = {"fault": self._fault(), "above": self.above, "below": self.below}

        def beam(k: int) -> None:
            members, periods, width, way = draws[k]
            core = Beam(self.guide, members, self.power, periods.start, periods.stop, width, way)
            works[k] = core.run(penalties, before.excess, outputs[k], job.seconds, job.stop)

        job.spread(beam, len(draws))
        for draw, output in zip(draws, outputs, strict=True):
            self._splice(draw, output)
        if self.measure != before:
            self.measure = job.offer(self.power)
        job.spend(sum(works) + 3 * self.power.size + len(draws) * WORK_FOR_A_STEP / 4)

    def _splice(self, draw: Draw, output: Floats) -> None:
        """Only the window and the period after it are measured, so that a long horizon costs no more."""
        job, place = self.job, (draw.periods, draw.members)
        old = self.power[place]
        if np.array_equal(old, output):
            return
        span = self.power, draw.periods.start, draw.periods.stop + 1
        was = job.periods.measure_part(*span)
        self.power[place] = output
        parts = zip(self.measure, job.periods.measure_part(*span), was, strict=True)
        found = Measure(*(whole - before + after for whole, after, before in parts))
        if job.has_cap and found.excess <= 0 and found.value < job.value:
            job.offer(self.power.copy())
        if self._improves(found):
            self.measure = found
        else:
            self.power[place] = old

    def _finish(self) -> None:
        power = self.method.descend(self.power, self.prices)
        if self._improves(found := self.job.measure(power)):
            self.power, self.measure = power, found

    def _improves(self, found: Measure) -> bool:
        merit = self._merit(self.measure)
        return self._merit(found) < merit - 1e-12 * abs(merit)


def _shares(values: Floats) -> Floats:
    positive = np.maximum(values, 0)
    return positive / (float(positive.sum()) or math.inf)
