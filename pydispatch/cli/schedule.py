"""``pydispatch schedule``."""

import argparse
from typing import TYPE_CHECKING

from pydispatch._extras import in_terminal
from pydispatch.errors import CaseError
from pydispatch.model.case import Case
from pydispatch.results.schedule import Schedule
from pydispatch.solvers.fronts.schedule import schedule_front
from pydispatch.solvers.solve_schedule import solve_schedule

from .arguments import (
    Parser,
    add_case,
    add_command,
    add_horizon,
    add_problem,
    add_solver,
    case_with_horizon,
    given,
    solver_keywords,
)
from .console import DONE, naming_flags, warn_unproved_schedule
from .outputs import add_output, add_picture, add_result_file, check_outputs, draw, present, save
from .recommendation import RECOMMENDING, add_recommendation, check_recommendation, present_front
from .workers import add_workers, workers_from

if TYPE_CHECKING:
    from .arguments import Commands

_FOR_A_FRONT = ("bands", "scheduler", "dominated", "out_schedule", "plot_schedule", *RECOMMENDING)
_FOR_ONE = ("objective", "emission_cap", "cost_cap", "emission_weight")


def add_parser(commands: "Commands") -> Parser:
    parser = add_command(
        commands,
        "schedule",
        "plan many periods under ramps, and decide which units run",
        "dynamic10 --plot day.png --out day.csv",
        "units.csv --demands load.csv --available wind.csv --commit --plot-commitment running.png",
        "basu10day --front --plot front.png",
    )
    add_case(parser, many=True)
    add_horizon(parser)
    add_problem(parser, floor=False)
    group = parser.add_argument_group("the front")
    group.add_argument("--front", action="store_true", help="trace total cost against total emission")
    group.add_argument("--bands", type=int, metavar="N", help="cuts of the emission range (default: 20)")
    add_recommendation(parser)
    add_workers(add_solver(parser, gap="1e-4"))
    output = add_output(parser, plot="the schedule, or the front,")
    add_picture(output, "--plot-commitment", "who runs when")
    output.add_argument("--dominated", action="store_true", help="draw a front's dominated bands too")
    add_result_file(output, "--out-schedule", "a front's recommended schedule")
    add_picture(output, "--plot-schedule", "that schedule")
    return parser


def run(args: argparse.Namespace) -> int:
    _refuse_unused_flags(args)
    check_outputs(args, ["schedules"] if args.front else [])
    case = case_with_horizon(args)
    (_front if args.front else _one)(case, args)
    return DONE


def _refuse_unused_flags(args: argparse.Namespace) -> None:
    for name, value in given(args, *(_FOR_ONE if args.front else _FOR_A_FRONT)).items():
        if value is not False and value != []:
            fault = "cannot be used with" if args.front else "needs"
            raise CaseError(f"--{name.replace('_', '-')} {fault} --front")


def _one(case: Case, args: argparse.Namespace) -> None:
    with naming_flags():
        plan = solve_schedule(case, workers=args.workers, progress=in_terminal(), **solver_keywords(args))
    warn_unproved_schedule(plan)
    save(plan, args.out)
    _draw(plan, args.plot, args)
    present(plan, args)


def _front(case: Case, args: argparse.Namespace) -> None:
    with naming_flags():
        check_recommendation(args)
        with workers_from(args) as workers:
            front = schedule_front(case, **solver_keywords(args), **given(args, "bands"), **workers)
    _draw(present_front(front, args, args.out_schedule), args.plot_schedule, args)


def _draw(plan: Schedule, stacks: list[str], args: argparse.Namespace) -> None:
    draw(stacks, "plot_schedule", plan)
    draw(args.plot_commitment, "plot_commitment", plan)
