"""The units of a case: where a dispatch puts each one, and one unit's curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from pydispatch._core import SMOOTHINGS
from pydispatch.engine.settings import Smoothing
from pydispatch.errors import CaseError
from pydispatch.instance.instance import instance_of
from pydispatch.model.case import Case
from pydispatch.model.fuel import CURVE_TERMS
from pydispatch.model.options import Options
from pydispatch.model.pieces import Pieces, curve_pieces
from pydispatch.model.values import Floats, Indices, choice, number
from pydispatch.reports.layout import figure, heading
from pydispatch.results.audit import Audit
from pydispatch.results.dispatch import Dispatch

from .canvas import (
    BLUE,
    GREEN,
    GREY,
    LIGHT_GREY,
    MOST_NAMES,
    RED,
    axes_or_new,
    label,
    legend_above,
    name_columns,
    width_for,
)

# Valve points that lie closer than this share of the axis would only blacken the picture.
_CLOSEST_VALVE_POINTS = 0.01
_SAMPLES = 2001


def plot_dispatch(dispatch: Dispatch | Audit, *, ax: Axes | None = None) -> Axes:
    """Draw each unit's output against its limits, ramps, valve points and zones.

    For an `Audit`, the optimum is drawn beside the dispatch that was checked.
    """
    if dispatch.power.ndim != 1:
        raise CaseError("plot_dispatch draws one dispatch; for a schedule, use plot_schedule")
    case, places = dispatch.case, np.arange(len(dispatch.case))
    ax = axes_or_new(ax, width_for(len(case)))
    _draw_ranges(ax, case)
    size = float(np.clip(300 / len(case), 4, 8)) if len(case) <= 2 * MOST_NAMES else 1.5
    on = dispatch.running
    ax.plot(places[on], dispatch.power[on], "o", color=BLUE, markersize=size, label="output")
    if not on.all():
        ax.plot(places[~on], dispatch.power[~on], "x", color=GREY, markersize=size, label="off")
    if isinstance(dispatch, Audit) and dispatch.optimum is not None:
        ax.plot(
            places,
            dispatch.optimum.power,
            "D",
            color=GREEN,
            markersize=size + 1,
            fillstyle="none",
            label="optimum",
        )
    demand = case.demand if isinstance(dispatch, Audit) else dispatch.demand
    title = f"{figure(demand, 'MW')} at {figure(dispatch.cost, case.cost_unit)}"
    label(ax, case.name, title, "Unit", "Output (MW)")
    name_columns(ax, case.names)
    legend_above(ax)
    return ax


def _draw_ranges(ax: Axes, case: Case) -> None:
    pieces = _pieces(case)
    low = np.maximum(pieces.table[:, 0], case.p_min[pieces.units])
    high = np.minimum(pieces.table[:, 1], case.p_max[pieces.units])
    _bars(ax, pieces.units, low, high, facecolor=LIGHT_GREY, edgecolor=GREY, linewidth=0.3, label="limits")
    if "ramps" in case.features and case.p_previous is not None:
        hour = instance_of(case)
        _bars(
            ax, np.arange(len(case)), *hour.low, *hour.high, facecolor=BLUE, alpha=0.2, label="within ramps"
        )
    if "zones" in case.features:
        zones = np.array(
            [
                (unit, max(bottom, case.p_min[unit]), min(top, case.p_max[unit]))
                for unit, listed in enumerate(case.prohibited_zones)
                for bottom, top in listed
            ]
        )
        _bars(ax, *zones.T, facecolor=RED, alpha=0.75, label="prohibited zone")
    period, closest = pieces.table[:, 2], _CLOSEST_VALVE_POINTS * (case.p_max.max() - case.p_min.min())
    if (dense := (period > 0) & (period <= closest)).any():
        hatching = {"facecolor": "none", "edgecolor": GREY, "linewidth": 0, "hatch": "///"}
        _bars(ax, pieces.units[dense], low[dense], high[dense], label="dense valve points", **hatching)
    units, outputs = _valve_points(case, pieces, np.flatnonzero(period > closest))
    if len(units):
        ax.hlines(outputs, units - 0.35, units + 0.35, color="black", linewidth=0.7, label="valve point")


def _bars(ax: Axes, units: Floats | Indices, low: Floats, high: Floats, **style: Any) -> None:
    """One collection, since `Axes.bar` makes an object for each bar."""
    left, right = units - 0.35, units + 0.35
    corners = np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
    ax.add_collection(PolyCollection(list(corners[low <= high]), **style))


def plot_unit(
    case: Case,
    unit: str | int,
    *,
    ax: Axes | None = None,
    smoothing: Smoothing = "arctan",
    smoothing_width: float | None = None,
) -> Axes:
    """Draw a unit's true cost, and the smoothed cost that the interior-point method sees.

    Args:
        unit: its name, or its index from 0.
        smoothing_width: η; by default the method's first, ``Options.smoothing_width``.
    """
    index = _index_of(case, unit)
    choice(smoothing, "smoothing", SMOOTHINGS)
    width = Options().smoothing_width if smoothing_width is None else smoothing_width
    width = number(width, "smoothing_width", least=1e-100)
    pieces = _pieces(case)
    rows = np.arange(pieces.first[index], pieces.first[index + 1])
    closest = _CLOSEST_VALVE_POINTS * (case.p_max[index] - case.p_min[index])
    kinks = _valve_points(case, pieces, rows[pieces.table[rows, 2] > closest])[1]
    outputs = np.concatenate([_samples(case, index, pieces.table[row], kinks) for row in rows])
    drawn = ~np.isnan(outputs)
    true, smoothed = np.full((2, len(outputs)), np.nan)
    alone = _alone(case, index)
    true[drawn] = alone.cost(outputs[drawn, None])
    smoothed[drawn] = alone._curves.smoothed_costs(0, outputs[drawn], smoothing, width)

    ax = axes_or_new(ax)
    ax.plot(outputs, true, color=BLUE, label="true")
    ax.plot(outputs, smoothed, "--", color=RED, linewidth=1.2, label=f"{smoothing}, η = {width:g}")
    if len(kinks):
        ax.plot(kinks, alone.cost(kinks[:, None]), "o", color="black", markersize=3, label="valve point")
    for place, zone in enumerate(case.prohibited_zones[index]):
        ax.axvspan(*zone, color=LIGHT_GREY, zorder=0, label=None if place else "prohibited zone")
    label(ax, case.name, f"unit {case.names[index]}", "Output (MW)", heading("Cost", case.cost_unit))
    ax.legend(loc="upper left")
    return ax


def _index_of(case: Case, unit: str | int) -> int:
    if isinstance(unit, str) and unit in case.names:
        return case.names.index(unit)
    if isinstance(unit, int | np.integer) and -len(case) <= unit < len(case):
        return int(unit) % len(case)
    raise CaseError(f"the case has no unit {unit!r}; give a name, or an index from 0 to {len(case) - 1}")


def _alone(case: Case, unit: int) -> Case:
    """The unit as a fleet of its own, so that its curve costs no more to sample in a large one."""
    terms = {term: getattr(case, term)[unit] for term in ("p_min", "p_max", *CURVE_TERMS)}
    return Case(demand=0, fuels=[case.fuels[unit]], **terms)


def _samples(case: Case, unit: int, piece: Floats, kinks: Floats) -> Floats:
    """Outputs along one fuel, then NaN to lift the pen. Its very ends may belong to the next fuel."""
    low, high = max(piece[0], case.p_min[unit]), min(piece[1], case.p_max[unit])
    outputs = np.union1d(np.linspace(low, high, _SAMPLES), kinks)
    return np.append(outputs[(outputs > low) & (outputs < high)], np.nan)


def _pieces(case: Case) -> Pieces:
    return curve_pieces(case, ("low", "high", "period", "origin", *CURVE_TERMS))


def _valve_points(case: Case, pieces: Pieces, rows: Indices) -> tuple[Indices, Floats]:
    """The unit and the output of each valve point that the pieces in ``rows`` have within the limits."""
    origin, high, period = pieces.table[rows, :3].T
    units = pieces.units[rows]
    first = np.ceil(np.maximum(case.p_min[units] - origin, 0) / period)
    last = np.floor((np.minimum(high, case.p_max[units]) - origin) / period)
    counts = np.maximum(last - first + 1, 0).astype(np.intp)
    piece = np.repeat(np.arange(len(rows)), counts)
    arch = first[piece] + np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    return units[piece], origin[piece] + arch * period[piece]
