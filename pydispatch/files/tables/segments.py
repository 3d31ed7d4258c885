"""RowCurves that are given as points joined by straight lines."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pydispatch.model.fuel import Fuel


def straight_pieces(
    outputs: Sequence[float], low: float, high: float, **curves: Sequence[float]
) -> list[Fuel]:
    """The pieces between the limits, through points at rising ``outputs``. The outer ones run on past them.

    ``curves`` holds the ``cost``, and perhaps the ``emission``, at each point. One point gives a constant.
    """
    edges = [-math.inf, *outputs[1:-1], math.inf]
    pieces = []
    for i in range(len(edges) - 1):
        start, end = max(edges[i], low), min(edges[i + 1], high)
        if start < end or start == end == low == high:
            terms: dict[str, Any] = {}
            for curve, values in curves.items():
                slope = (
                    (values[i + 1] - values[i]) / (outputs[i + 1] - outputs[i]) if len(outputs) > 1 else 0.0
                )
                terms |= {f"{curve}_linear": slope, f"{curve}_constant": values[i] - slope * outputs[i]}
            pieces.append(Fuel(p_min=start, p_max=end, **terms))
    return pieces if low < high else pieces[:1]


def curve_keywords(units: Sequence[Sequence[Fuel]], terms: Sequence[str]) -> dict[str, Any]:
    """The keywords of `Case` for each unit's pieces. A unit with one piece needs no fuels."""
    keywords: dict[str, Any] = {
        term: np.array([getattr(pieces[0], term) if len(pieces) == 1 else 0.0 for pieces in units])
        for term in terms
    }
    fuels = [pieces if len(pieces) > 1 else [] for pieces in units]
    return keywords | {"fuels": fuels if any(fuels) else None}
