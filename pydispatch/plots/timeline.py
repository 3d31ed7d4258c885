"""A horizon along the x axis."""

import math
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pydispatch.model.horizon import Horizon
from pydispatch.model.times import usual_step
from pydispatch.model.timestamps import moments
from pydispatch.model.values import Floats

from .canvas import literal, short

# More steps than this would run together.
_MOST_STEPS = 800


class Steps:
    """One step for each period. In a long horizon, a step is the mean of ``span`` periods, in whole days."""

    def __init__(self, horizon: Horizon) -> None:
        periods, day = len(horizon), max(1, round(24 / horizon.hours_per_period))
        whole = day if periods >= 30 * day else 1
        self.span = 1 if periods <= _MOST_STEPS else whole * math.ceil(periods / whole / _MOST_STEPS)
        self._cuts = np.append(np.arange(0, periods, self.span), periods)
        self.edges = period_edges(horizon)[self._cuts]

    def heights(self, values: Floats) -> Floats:
        """One for each edge, the last being repeated."""
        means = np.add.reduceat(values, self._cuts[:-1]) / np.diff(self._cuts)
        return np.append(means, means[-1])

    def draw(self, ax: Axes, values: Floats, **style: Any) -> None:
        if len(self.edges) > _MOST_STEPS / 4:
            style["linewidth"] /= 2
        ax.step(self.edges, self.heights(values), where="post", **style)


def period_edges(horizon: Horizon) -> Floats:
    """Where each period begins, and the last one ends: in Matplotlib's days, or about its number."""
    steps = np.arange(len(horizon) + 1.0)
    if (first := _first_moment(horizon)) is None:
        return steps + 0.5
    return first + steps * horizon.hours_per_period / 24


def _first_moment(horizon: Horizon) -> float | None:
    """The start, if the labels are times that run evenly. A clock change would move the later ticks."""
    times = moments(horizon.labels or ())
    if not times or usual_step(horizon.labels or ()) != horizon.hours_per_period:
        return None
    first, last = (float(dates.date2num(time.replace(tzinfo=None))) for time in (times[0], times[-1]))  # type: ignore[no-untyped-call]
    return first if abs(24 * (last - first) - (len(times) - 1) * horizon.hours_per_period) < 1e-3 else None


def time_axis(ax: Axes, horizon: Horizon) -> None:
    """Span the horizon, and name its periods or times."""
    ax.set_xlim(*period_edges(horizon)[[0, -1]])
    if _first_moment(horizon) is not None:
        locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
        ax.set_xlabel(literal(f"Time, from {horizon.label(0)}"))
        return

    def name(place: float, _: int) -> str:
        return short(horizon.label(int(place) - 1)) if 1 <= place <= len(horizon) else ""

    longest = min(max(len(horizon.label(0)), len(horizon.label(len(horizon) - 1))), 24)
    ax.xaxis.set_major_locator(MaxNLocator(min(13, 70 // (longest + 1)), integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter(FuncFormatter(name))
    ax.set_xlabel(
        "Period" if horizon.hours_per_period == 1 else f"Period (of {horizon.hours_per_period:g} h)"
    )
