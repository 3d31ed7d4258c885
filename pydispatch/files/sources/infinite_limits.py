"""Finite limits for the units that another tool's file leaves without one."""

import numpy as np

from pydispatch.files.formats.source import Notes
from pydispatch.model.values import Floats


def finite_limits(low: Floats, high: Floats, demand: float, notes: Notes) -> tuple[Floats, Floats]:
    """Replace infinite limits by ones that are enough for twice ``demand``. The last axis is the units."""
    sizes = np.abs([low, high]).reshape(-1, low.shape[-1])
    if not (count := np.isinf(sizes).any(axis=0).sum()):
        return low, high
    reach = 2 * abs(demand) + np.where(np.isinf(sizes), 0, sizes).max(axis=0).sum()
    notes.append(
        f"the infinite limits of {count:,} of its generators are taken as ±{reach:,.6g} MW, "
        "which is enough for twice this demand"
    )
    return np.maximum(low, -reach), np.minimum(high, reach)
