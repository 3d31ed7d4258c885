"""Recommend one point of a front, of an hour or of a schedule, and present both."""

import argparse
from typing import Any, get_args

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.model.case import Case
from pydispatch.reports.documents import answer_fields
from pydispatch.reports.layout import counted, figure
from pydispatch.results.choosing import Choices, Point, Rule
from pydispatch.results.front import Front
from pydispatch.results.schedule import ScheduleFront
from pydispatch.solvers.fronts.hour import pareto_front

from .arguments import Parser, given, number
from .console import show, show_json, warn, warn_unproved
from .outputs import draw, save

RECOMMENDING = ("rule", "weights", "order", "cost_goal", "emission_goal", "emission_price")


def add_recommendation(parser: Parser) -> None:
    """The flags that choose the point."""
    group = parser.add_argument_group("the recommendation, by a compromise, by goals or by a price")
    group.add_argument("--rule", choices=get_args(Rule), help="of the compromise (default: fuzzy)")
    group.add_argument("--weights", type=number, nargs=2, metavar=("COST", "EMISSION"), help="default: 1 1")
    group.add_argument(
        "--order", type=number, metavar="P", help="of the distance, from 1 to inf (default: 2)"
    )
    group.add_argument("--cost-goal", type=number, metavar="C", help="take the point nearest to this cost")
    group.add_argument("--emission-goal", type=number, metavar="E", help="or to this emission, or to both")
    group.add_argument(
        "--emission-price", type=number, metavar="PRICE", help="take the least cost + PRICE * emission"
    )


def check_recommendation(args: argparse.Namespace) -> None:
    """Choose on a front of one point, so that a mistake shows before the long solve."""
    _recommend(pareto_front(Case(demand=1, p_min=0, p_max=2, cost_linear=1, emission_linear=1)), args)


def present_front(front: Front | ScheduleFront, args: argparse.Namespace, point_files: list[str]) -> Any:
    """Save, draw and print the front with its recommended point, and return that point."""
    choices: Choices[Any] = front
    chosen, reason = _recommend(choices, args)
    index = int(np.searchsorted(front.emission, chosen.emission))
    warn_unproved(front.status, "dispatches" if isinstance(front, Front) else "schedules")
    if failed := int((front.bands.outcome == "failed").sum()):
        warn(f"nothing was found in time in {counted(failed, 'band')}, so the front may have holes")
    save(front, args.out)
    save(chosen, point_files)
    draw(args.plot, "plot_front", front, mark=chosen, dominated=args.dominated)
    if args.json:
        show_json(front.to_dict() | {"recommended": {"index": index} | answer_fields(chosen)})
    else:
        show(f"{front}\n\nRecommended: point {index}, {reason}\n\n{chosen}")
    return chosen


def _recommend(front: Choices[Point], args: argparse.Namespace) -> tuple[Point, str]:
    """The point that the flags choose, and the reason in words."""
    compromise, goals = given(args, "rule", "weights", "order"), given(args, "cost_goal", "emission_goal")
    if bool(compromise) + bool(goals) + (args.emission_price is not None) > 1:
        raise CaseError(
            "choose the point in one way: by --rule, --weights and --order; by goals; or by a price"
        )
    if goals:
        return front.nearest(cost=args.cost_goal, emission=args.emission_goal), "the nearest to the goals"
    if args.emission_price is not None:
        return front.at_price(
            args.emission_price
        ), f"the best at an emission price of {figure(args.emission_price)}"
    return front.compromise(**compromise), f"the compromise by the {args.rule or 'fuzzy'} rule"
