"""Find the outputs for one commitment."""

from typing import NamedTuple

from pydispatch.engine.incumbent import Candidate, Incumbent, Prices, candidate_from
from pydispatch.engine.valve_points import search as valve_points

from . import parameters
from .formulation import Formulation
from .model import Assignment
from .solutions import Solution


class Dispatched(NamedTuple):
    """``nonconvexity`` is how much of the objective no LP can see."""

    solution: Solution
    meets_cap: bool
    nonconvexity: float


def offer(incumbent: Incumbent, solution: Solution, prices: Prices | None = None) -> float:
    """Returns by how much the solution exceeds the cap; 0 if it meets it."""
    found = candidate_from(incumbent.instance, incumbent.problem, solution.power, solution.running, prices)
    incumbent.offer(found)
    return 0.0 if incumbent.meets_cap(found) else found.excess


def dispatch_by_lp(
    incumbent: Incumbent, milp: Formulation, fixed: Assignment, solution: Solution
) -> Dispatched:
    """Solve LPs on ever finer underestimators.

    They understate the capped total, so each round lowers the cap by what it expects to miss.
    """
    model, has_cap = milp.model, milp.cap >= 0
    margin = excess = price = 0.0
    for _ in range(parameters.DISPATCH_ROUNDS):
        outcome = model.solve_lp(fixed)
        incumbent.spend(outcome.work)
        if outcome.duals is None:
            if not margin:
                break
            margin = 0.0
        else:
            solution, prices = Solution(milp, outcome.solutions[0]), milp.prices(outcome.duals)
            error, nonconvexity = solution.error.sum(axis=0), solution.nonconvexity.sum(axis=0)
            # A chord across an arch, or a split that holds an output, gives duals that are no prices.
            is_priced = not milp.production.splits_a_piece and nonconvexity[0] <= incumbent.tolerance
            excess, price = offer(incumbent, solution, prices if is_priced else None), prices.cap
            close = parameters.DISPATCH_ERROR * incumbent.tolerance
            cannot_gain = outcome.bound - price * margin > incumbent.value - close
            is_exact = not excess and error[0] + price * (error[-1] + margin) <= close
            needs_splits = excess and margin and nonconvexity[-1] > error[-1] and price * excess > close
            if cannot_gain or is_exact or needs_splits or incumbent.seconds_with_grace <= 0:
                break
            size = model.nonzeros
            for total in range(len(error)):
                solution.refine(total, split=False)
            if not excess and model.nonzeros == size and (not margin or nonconvexity[-1] > 0):
                break
            missed = max(margin + 2 * (excess - error[-1]), 0.0) if excess else 0.0
            margin = error[-1] / 4 + missed if has_cap else 0.0
        if has_cap:
            model.limit(milp.cap, milp.problem.cap - margin)
    if has_cap:
        model.limit(milp.cap, milp.problem.cap)
    nonconvexity = solution.nonconvexity.sum(axis=0)
    return Dispatched(solution, not excess, float(nonconvexity[0] + price * nonconvexity[-1]))


def dispatch_on_true_curves(incumbent: Incumbent, solution: Solution | Candidate, work: float) -> None:
    """Hand the commitment to the engine for horizons in which it is known who runs."""
    work = min(max(work, 0.0), parameters.WORK_FOR_A_DISPATCH)
    settings = incumbent.settings._replace(gap=incumbent.wanted_gap / 4, work_limit=work)
    fixed = incumbent.subproblem(incumbent.instance.committed(solution.running), incumbent.problem, settings)
    valve_points.search(fixed, solution.power)
    incumbent.spend(work / 10 if fixed.is_closed else work)
    if fixed.best is not None:
        incumbent.offer(fixed.best)
