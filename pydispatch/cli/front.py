"""``pydispatch front``."""

import argparse
from typing import TYPE_CHECKING, get_args

from pydispatch.solvers.fronts.hour import Strategy, pareto_front

from .arguments import Parser, add_case, add_command, add_solver, case_for_an_hour, given, solver_keywords
from .console import DONE, naming_flags
from .outputs import add_output, add_result_file, check_outputs
from .recommendation import add_recommendation, check_recommendation, present_front
from .workers import add_workers, workers_from

if TYPE_CHECKING:
    from .arguments import Commands


def add_parser(commands: "Commands") -> Parser:
    parser = add_command(
        commands,
        "front",
        "trace the trade-off between cost and emission, and recommend a dispatch",
        "units.csv --demand 2000 --out front.csv --plot front.png",
        "santos40 --rule distance --weights 2 1 --out-dispatch chosen.csv",
        "santos40 --emission-price 0.05 --json",
    )
    add_case(parser)
    group = parser.add_argument_group("the front")
    group.add_argument("--bands", type=int, metavar="N", help="cuts of the emission range (default: 100)")
    group.add_argument("--strategy", choices=get_args(Strategy), help="how it is traced (default: rcp)")
    group.add_argument(
        "--no-refine", dest="refine", action="store_false", help="do not cut wide stretches again"
    )

    add_recommendation(parser)
    add_workers(add_solver(parser))
    output = add_output(parser, plot="the front")
    output.add_argument("--dominated", action="store_true", help="draw the dominated bands too")
    add_result_file(output, "--out-dispatch", "the recommended dispatch")
    return parser


def run(args: argparse.Namespace) -> int:
    check_outputs(args)
    case = case_for_an_hour(args)
    if case.network is not None:
        check_outputs(args, ("buses", "lines"))
    with naming_flags():
        check_recommendation(args)
        keywords = solver_keywords(args) | given(args, "bands", "strategy", "refine")
        with workers_from(args) as workers:
            front = pareto_front(case, **keywords, **workers)
    present_front(front, args, args.out_dispatch)
    return DONE
