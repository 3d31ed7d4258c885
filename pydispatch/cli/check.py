"""``pydispatch check``."""

import argparse
import contextlib
from typing import TYPE_CHECKING

from pydispatch import files
from pydispatch.errors import CaseError
from pydispatch.model.case import Case
from pydispatch.model.values import Floats
from pydispatch.results.schedule import Schedule
from pydispatch.solvers.check import check

from .arguments import (
    HORIZON_FLAGS,
    Parser,
    add_case,
    add_command,
    add_horizon,
    add_solver,
    case_from,
    case_with_horizon,
    given,
    number,
    solver_keywords,
)
from .console import DONE, INFEASIBLE, naming_flags, warn_unproved, warn_unproved_schedule
from .outputs import add_output, check_outputs, draw, present

if TYPE_CHECKING:
    from .arguments import Commands


def add_parser(commands: "Commands") -> Parser:
    parser = add_command(
        commands,
        "check",
        "audit a dispatch or a schedule: its true cost, its violations and its distance from the optimum",
        "sinha40 --power published.csv --tolerance 0.001",
        "units.csv --demand 850 --power dispatch.xlsx --emission-cap 2200",
        "units.csv --demands load.csv --commit --power day.csv",
    )
    add_case(parser)
    add_horizon(parser)
    group = parser.add_argument_group("the dispatch; exit code 3 if it breaks a constraint")
    group.add_argument(
        "--power",
        required=True,
        metavar="FILE",
        help="one output in MW for each unit, or a row of them for each period",
    )
    group.add_argument("--emission-cap", type=number, metavar="E", help="a cap that it must keep")
    group.add_argument(
        "--tolerance", type=number, metavar="MW", help="forgive misses up to this (default: 0)"
    )
    add_solver(parser, method=False)
    add_output(parser, out=False, plot="the dispatch beside the optimum, or the schedule,")
    return parser


def run(args: argparse.Namespace) -> int:
    check_outputs(args)
    case, power = _subject(args)
    with naming_flags():
        audit = check(case, power, **given(args, "tolerance"), **solver_keywords(args))
    if isinstance(audit.optimum, Schedule):
        warn_unproved_schedule(audit.optimum)
    elif audit.optimum is not None:
        warn_unproved(audit.optimum.status)
    draw(args.plot, "plot_dispatch" if power.ndim == 1 else "plot_schedule", audit)
    present(audit, args)
    return DONE if audit.feasible else INFEASIBLE


def _subject(args: argparse.Namespace) -> tuple[Case, Floats]:
    """The case and the outputs. With a horizon they are a schedule, unless the file holds one dispatch."""
    if given(args, *HORIZON_FLAGS):
        if args.demand is not None:
            raise CaseError("--demand is for one hour, so leave it out to check a schedule")
        case = case_with_horizon(args)
        return case, files.read_schedule(args.power, case, encoding=args.encoding)
    case = case_from(args, args.demand, one_hour=args.demand is not None)
    if case.horizon is None or args.demand is not None:
        return case, files.read_dispatch(args.power, case, encoding=args.encoding)
    if len(case.horizon) == 1:
        with contextlib.suppress(CaseError):
            return case, files.read_dispatch(args.power, case, encoding=args.encoding)
    try:
        power = files.read_schedule(args.power, case, encoding=args.encoding)
        if len(power) == len(case.horizon):
            return case, power
        refusal = CaseError(
            f"{args.power} has {len(power):,} periods, but the case has {len(case.horizon):,}"
        )
    except CaseError as error:
        refusal = error
    try:
        return case, files.read_dispatch(args.power, case, encoding=args.encoding)
    except CaseError:
        raise refusal from None
