"""Find the outputs for one commitment."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from pydispatch.engine.schedule.day import day_of
from pydispatch.engine.schedule.search import solve_day
from pydispatch.engine.settings import Settings
from pydispatch.model.switching import ran_before, start_costs
from pydispatch.model.values import Floats

from .formulation import Formulation
from .highs import Choices, Limits
from .plans import Plan, plan_from, refine
from .record import Record

_MOST_ROUNDS = 12
# Outputs are close enough when the outlines cost less than this share of the gap.
_CLOSE = 0.05
_MOST_WORK_ON_TRUE_CURVES = 5e7


class Settled(NamedTuple):
    """``bulge`` is how much the objective owes to curves that lie above their corners' chords."""

    plan: Plan
    meets_cap: bool
    bulge: float


def settle(record: Record, model: Formulation, choices: Choices, plan: Plan) -> Settled:
    """Dispatch by linear programmes on ever finer outlines.

    An outline understates the capped measure, so each round lowers the cap by what it expects to miss.
    """
    mesh, task, margin, excess, price = model.mesh, record.task, 0.0, 0.0, 0.0
    measures = range(len(task.measures))
    for _ in range(_MOST_ROUNDS):
        if record.best is not None and not record.has_time:
            break
        outcome = model.programme.solve(Limits(), fixed=choices, linear=True, watch=lambda _: record.show())
        record.work_left -= outcome.work
        if not outcome.solutions:
            if not margin:
                break
            model, margin = Formulation(mesh), 0.0
            continue
        plan = plan_from(model, outcome.solutions[0])
        price = 0.0 if model.cap is None else max(-float(outcome.prices[model.cap]), 0.0)
        excess = record.offer(plan.power, plan.running, *_prices(record, model, outcome.prices, price))
        slack, close = [plan.slack(measure) * task.hours for measure in measures], _CLOSE * record.tolerance
        cannot_gain = outcome.bound - price * margin > record.value - close
        if cannot_gain or (excess <= 0 and slack[0] + price * (slack[-1] + margin) <= close):
            break
        if excess > 0 and margin and plan.bulge(-1) > plan.slack(-1) and price * excess > close:
            break
        size = mesh.size
        for measure in measures:
            refine(mesh, plan, measure, divide=False)
        if excess <= 0 and mesh.size == size and (not margin or plan.bulge(-1) > 0):
            break
        if model.cap is not None:
            margin = slack[1] / 4 + (max(margin + 2 * (excess - slack[1]), 0.0) if excess > 0 else 0.0)
        model = Formulation(mesh, margin)
    return Settled(plan, excess <= 0, task.hours * (plan.bulge(0) + price * plan.bulge(-1)))


def _prices(record: Record, model: Formulation, duals: Floats, cap_price: float) -> tuple[Floats, float]:
    """Each period's marginal price, and the emission's."""
    prices = np.array([duals[rows].sum() for rows in model.demand_rows]) / record.task.hours
    problem = record.problem
    return prices, cap_price / problem.cost_weight if problem.side_emission and problem.cost_weight else 0.0


def dispatch_on_true_curves(record: Record, plan: Plan, work: float) -> None:
    """Hand the commitment to the solver for days on which it is known who runs."""
    case, problem, on = record.case, record.problem, plan.running
    most = np.full(on.shape, math.inf)
    if case.start_ramp is not None:
        most = np.where(ran_before(case, on), most, case.start_ramp)
    if case.stop_ramp is not None:
        most[:-1] = np.where(on[1:], most[:-1], np.minimum(most[:-1], case.stop_ramp))
    day = day_of(case, record.horizon)
    day = day._replace(running=on, high=np.minimum(day.high, most), ceiling=np.minimum(day.ceiling, most))
    problem = problem._replace(
        cap=problem.cap
        - problem.side_cost * float(start_costs(case.start_steps, case.initial_status, on).sum())
    )
    work = min(max(work, 0.0), _MOST_WORK_ON_TRUE_CURVES)
    options = dataclasses.replace(record.settings.options, work_limit=work)
    settings = Settings(options, False, record.settings.smoothing, record.wanted_gap / 4, work)
    answer = solve_day(day, problem, settings, record.deadline, plan.power, stop=record.stop)
    record.work_left -= work if answer.status == "feasible" else work / 10
    if answer.power is not None:
        record.offer(answer.power, on, answer.marginal_price, answer.emission_price)
