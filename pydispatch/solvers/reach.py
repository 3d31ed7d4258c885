"""The least and the most that a fleet can supply, after its losses."""

import numpy as np

from pydispatch.engine.hour.table import solve_one
from pydispatch.engine.settings import Settings
from pydispatch.instance.problem import Problem
from pydispatch.model.case import Case
from pydispatch.model.pieces import Pieces
from pydispatch.model.values import Floats

SETTINGS = Settings(gap=1e-9)


def net_range(case: Case, pieces: Pieces, deadline: float) -> tuple[float, float]:
    """With outputs from ``pieces``. No demand outside it can be met."""
    low, high = pieces.ends
    least_gain, most_gain = _gains(case, low, high)
    if ((least_gain < 0) & (most_gain > 0) & (low < high)).any():
        return _proved_extreme(case, pieces, -1, deadline), _proved_extreme(case, pieces, 1, deadline)
    least, most = np.where(most_gain > 0, [low, high], [high, low])
    return float(least.sum() - case.loss(least)), float(most.sum() - case.loss(most))


def _gains(case: Case, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Bounds on the share of each unit's next MW that arrives."""
    gain = np.ones(len(case)) - (0 if case.loss_linear is None else case.loss_linear)
    if case.loss_matrix is None:
        return gain, gain
    middle, spread = gain - case.loss_matrix @ (low + high), np.abs(case.loss_matrix) @ (high - low)
    return middle - spread, middle + spread


def _proved_extreme(case: Case, pieces: Pieces, sign: int, deadline: float) -> float:
    """Where more output can deliver less: let one more unit take all that arrives, and pay for that alone."""
    assert case.loss_matrix is not None
    low, high = pieces.ends
    size = np.maximum(np.abs(low), np.abs(high))
    linear = np.zeros(len(case)) if case.loss_linear is None else case.loss_linear
    most = size @ (1 + np.abs(linear) + np.abs(case.loss_matrix) @ size) + abs(case.loss_constant)
    gaps = [
        [(end, start) for end, start in zip(rows[:-1, 1], rows[1:, 0], strict=True)]
        for rows in np.split(pieces.table, pieces.first[1:-1])
    ]
    with_taker = Case(
        demand=0,
        p_min=[*low, -most],
        p_max=[*high, most],
        cost_linear=[*np.zeros(len(case)), sign],
        prohibited_zones=[*gaps, []],
        loss_matrix=np.pad(case.loss_matrix, (0, 1)),
        loss_linear=[*linear, 0],
        loss_constant=case.loss_constant,
    )
    bound = solve_one(with_taker, Problem(0.0), SETTINGS, deadline).column("lower_bound")[0]
    return -sign * float(np.fmax(bound, -most))
