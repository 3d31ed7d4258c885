"""``pydispatch sweep``."""

import argparse
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from pydispatch.errors import CaseError, DispatchError, InfeasibleError
from pydispatch.model.case import Case
from pydispatch.reports.layout import counted, tally
from pydispatch.results.batch import Batch
from pydispatch.solvers.solve import solve
from pydispatch.solvers.solve_many import solve_many

from .arguments import (
    Parser,
    add_case,
    add_command,
    add_demand_columns,
    add_problem,
    add_solver,
    case_from,
    given,
    number,
    require_demands,
    solver_keywords,
)
from .console import DONE, FAILED, INFEASIBLE, naming_flags, warn, warn_unproved
from .outputs import add_output, check_outputs, present, save
from .workers import add_workers, workers_from

if TYPE_CHECKING:
    from .arguments import Commands

_BY_ROW = ("demand", "emission_cap", "emission_floor", "cost_cap", "emission_weight")


def add_parser(commands: "Commands") -> Parser:
    parser = add_command(
        commands,
        "sweep",
        "solve for many demands or caps",
        "santos40 --demands load.csv --out year.csv",
        "santos40 --emission-cap 70000 80000 90000",
        "santos40 --demands load.csv --scheduler tcp://127.0.0.1:8786",
    )
    add_case(parser, many=True)
    group = parser.add_argument_group("the demands")
    demands = group.add_mutually_exclusive_group()
    text = "a column of demands in MW, and perhaps one headed emission_cap; several files are added up"
    demands.add_argument("--demands", action="append", metavar="FILE", help=text)
    demands.add_argument(
        "--demand", type=number, nargs="+", action="extend", metavar="MW", help="default: the case's own"
    )
    add_demand_columns(group)
    add_problem(parser, many=True)
    add_workers(add_solver(parser))
    add_output(parser)
    return parser


def run(args: argparse.Namespace) -> int:
    check_outputs(args)
    series, labels = _series(args)
    # A table of units needs some demand to become a case, though each row brings its own.
    peak = max(filter(math.isfinite, series["demand"]), default=0.0) if "demand" in series else None
    case = case_from(args, peak, one_hour=True)
    if len(series.get("demand", ())) > 1:
        _warn_untied(case)
    with naming_flags():
        keywords = solver_keywords(args) | series
        with workers_from(args) as workers:
            batch = solve_many(case, **keywords, **workers)
            batch.labels = (labels and tuple(labels)) or None
        cause = _first_cause(batch, keywords)
    warn_unproved(batch.status)
    code = _report_unsolved(batch, cause)
    save(batch, args.out)
    present(batch, args)
    return code


def _series(args: argparse.Namespace) -> tuple[dict[str, Any], list[str] | None]:
    """The values that vary from row to row, and the rows' labels."""
    require_demands(args)
    labels = None
    series = given(args, *_BY_ROW)
    if args.demands is not None:
        from pydispatch.files.tables.series import read_periods

        periods = read_periods(args.demands, args.demand_columns, args.encoding)
        from_file, labels = periods.series, periods.clock.labels
        if from_file.keys() & series.keys():
            raise CaseError(
                f"{' or '.join(args.demands)} has a column of emission caps, so leave out --emission-cap"
            )
        series |= from_file
    if not series:
        raise CaseError("a sweep needs values: give --demands FILE, or several to --demand or --emission-cap")
    if len({len(values) for values in series.values()} - {1}) > 1:
        counts = ", ".join(f"{field} has {len(values):,}" for field, values in series.items())
        raise CaseError(f"give one value, or one for each row: {counts}")
    return series, labels if labels and len(labels) == max(map(len, series.values())) else None


def _warn_untied(case: Case) -> None:
    """A sweep solves each row alone, which users of a day's data may not expect."""
    advice = "pydispatch schedule ties each period to the one before"
    if "ramps" in case.features:
        start = "ignores them" if case.p_previous is None else "ramps every row from p_previous"
        warn(f"ramps do not tie the rows of a sweep, which {start}; {advice}")
    elif "stops" in case.features and {"start costs", "minimum times"} & set(case.features):
        warn(f"a sweep ignores start costs and minimum times; {advice}")


def _first_cause(batch: Batch, keywords: dict[str, Any]) -> str:
    """Why the first row without a dispatch has none, if it is infeasible."""
    row = int(np.isnan(batch.cost).argmax())
    if batch.status[row] != "infeasible":
        return ""
    alone = {key: value[row % len(value)] if key in _BY_ROW else value for key, value in keywords.items()}
    # The ramps stay as they were for the horizon's period.
    ramps = {"ramp_up": batch.case.ramp_up, "ramp_down": batch.case.ramp_down}
    case = batch.case.replace(demand=alone.pop("demand", batch.case.demand), horizon=None, **ramps)
    try:
        with naming_flags():
            solve(case, **{key: value for key, value in alone.items() if value != math.inf})
    except InfeasibleError as error:
        return f": {error}"
    except DispatchError:
        pass
    return ""


def _report_unsolved(batch: Batch, cause: str) -> int:
    """Warn of rows without a dispatch. They decide the exit code only if no row has one."""
    unsolved = np.isnan(batch.cost)
    if unsolved.any():
        row = int(unsolved.argmax())
        demand = batch.demand[row]
        where = "which has no demand" if math.isnan(demand) else f"at {demand:,.10g} MW"
        label = f"period {batch.labels[row]}, " if batch.labels else ""
        warn(
            f"no dispatch in {unsolved.sum():,} of {counted(len(batch), 'row')} "
            f"({tally(batch.status[unsolved])}); the first is {label}row {row} of the result, {where}{cause}"
        )
    if not unsolved.all():
        return DONE
    return INFEASIBLE if (batch.status == "infeasible").all() else FAILED
