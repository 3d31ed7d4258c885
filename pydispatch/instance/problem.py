"""The objective and the ε-constraint, as weights of cost and emission."""

import math
from typing import Any, Literal, NamedTuple

from pydispatch.errors import CaseError
from pydispatch.model.case import Case
from pydispatch.model.values import choice

Objective = Literal["cost", "emission"]


class Problem(NamedTuple):
    """Minimise the weighted cost and emission, and hold a second weighted sum from ``floor`` to ``cap``.

    The fields are those of the core's struct, in its order. Each is a number, or an array for many problems.
    Over a horizon, the sums are totals, and ``demand`` and ``floor`` are not read.
    """

    demand: Any
    cost_weight: Any = 1.0
    emission_weight: Any = 0.0
    side_cost: Any = 0.0
    side_emission: Any = 0.0
    floor: Any = -math.inf
    cap: Any = math.inf

    def weighs(self, curve: str) -> bool:
        """Whether "cost" or "emission" is in the objective or the ε-constraint."""
        return bool(getattr(self, f"{curve}_weight") or getattr(self, f"side_{curve}"))

    def least_capped(self) -> "Problem":
        """The problem that minimises what this one caps."""
        return Problem(self.demand, self.side_cost, self.side_emission)


def problem_from(
    case: Case,
    demand: Any,
    objective: Objective,
    emission_cap: Any,
    emission_floor: Any,
    cost_cap: Any,
    weight: Any,
) -> Problem:
    """Combine keywords, each already a checked number, an array or ``None``."""
    choice(objective, "objective", ("cost", "emission"))
    holds_emission = emission_cap is not None or emission_floor is not None
    if objective == "emission":
        case.require_emission('objective="emission"')
        if weight is not None:
            raise CaseError('emission_weight sets the objective itself; leave out objective="emission"')
        weight = 1.0
    elif cost_cap is not None:
        raise CaseError('cost_cap needs objective="emission"')
    elif weight is None:
        weight = 0.0
    else:
        case.require_emission("emission_weight")
    if cost_cap is not None:
        if holds_emission:
            raise CaseError("cost_cap cannot be combined with emission_cap or emission_floor")
        return Problem(demand, 0.0, 1.0, 1.0, 0.0, -math.inf, cost_cap)
    if not holds_emission:
        return Problem(demand, 1 - weight, weight)
    case.require_emission("emission_floor" if emission_cap is None else "emission_cap")
    floor = -math.inf if emission_floor is None else emission_floor
    return Problem(
        demand, 1 - weight, weight, 0.0, 1.0, floor, math.inf if emission_cap is None else emission_cap
    )
