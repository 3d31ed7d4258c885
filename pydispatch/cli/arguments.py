"""The flags that commands share, and the keywords that they become."""

import argparse
import dataclasses
import difflib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias, get_args

from pydispatch import files
from pydispatch.engine.settings import Search, Smoothing
from pydispatch.errors import CaseError
from pydispatch.files.formats.source import listed
from pydispatch.instance.problem import Objective
from pydispatch.model.case import Case
from pydispatch.model.horizon import with_series
from pydispatch.model.hours import TIMED_TERMS
from pydispatch.model.options import Options

from .console import warn

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction["Parser"]

HORIZON_FLAGS = ("demands", "demand_columns", "available", "hours_per_period", "reserve")
_LIMITS = ("gap", "time_limit")
_METHOD = ("search", "smoothing")
_PROBLEM = ("objective", "emission_cap", "emission_floor", "cost_cap", "emission_weight")


class _Once(argparse.Action):
    """The action of every flag that does not add up its values. Argparse would keep the last in silence."""

    def __call__(
        self, parser: argparse.ArgumentParser, args: argparse.Namespace, values: Any, flag: Any = None
    ) -> None:
        seen = vars(args).setdefault("_seen", {})
        if seen.setdefault(self.dest, values) is not values and seen[self.dest] != values:
            parser.error(f"{flag} is given twice, and takes one value")
        setattr(args, self.dest, values)


class Parser(argparse.ArgumentParser):
    """Answers a mistake with one line, and takes no abbreviations, which a new flag could break."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise CaseError(f"{message}; see {self.prog} --help")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuse unknown arguments here, where the command's own flags are at hand to suggest."""
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            self.error(_unknown("argument", unknown[0].partition("=")[0], list(self._option_string_actions)))
        return parsed, unknown


def add_command(commands: "Commands", name: str, summary: str, *examples: str) -> Parser:
    """A command's parser, whose help ends with ``examples`` of its arguments."""
    lines = "".join(f"\n  pydispatch {name} {example}".rstrip() for example in examples)
    description = f"{summary[0].upper()}{summary[1:]}."
    return commands.add_parser(name, help=summary, description=description, epilog=f"examples:{lines}")


def number(text: str) -> float:
    """A flag's number. Argparse names this function in its message."""
    return float(text)


def add_case(parser: Parser, *, many: bool = False) -> None:
    """The case, and how to read it. With ``many``, the demand is left to the caller."""
    group = parser.add_argument_group("the case")
    group.add_argument(
        "case",
        metavar="CASE",
        help="a built-in name; a CSV, TSV, text, xlsx, JSON or MATPOWER file; or a PyPSA folder",
    )
    if not many:
        group.add_argument(
            "--demand", type=number, metavar="MW", help="replaces the case's own; a table needs it"
        )
    naming = group.add_mutually_exclusive_group()
    naming.add_argument(
        "--column",
        type=_column,
        action="append",
        metavar="NAME=HEADING",
        help='names one column of a table, as in "p_max=PMax MW" or skip=Notes; may be repeated',
    )
    naming.add_argument(
        "--columns", metavar="NAMES", help="a table's columns in order, as in p_min,p_max,skip,..."
    )
    group.add_argument("--sheet", metavar="NAME", help="of a workbook; FILE#NAME chooses it for any table")
    group.add_argument(
        "--matrix", action="append", metavar="NAME", help="of a MATLAB script; repeat it to join several"
    )
    group.add_argument("--encoding", metavar="NAME", help="of the text files, such as cp1251")
    group.add_argument("--losses", metavar="FILE", help="the loss matrix in 1/MW")
    group.add_argument("--network", action="store_true", help="read the lines of a MATPOWER or PyPSA case")
    group.add_argument("--buses", metavar="FILE", help="a table of buses and their loads")
    group.add_argument("--lines", metavar="FILE", help="a table of lines between those buses")
    for table, example in (("bus", "load=MW"), ("line", "line_limit=Rate")):
        text = f"names one column of the {table} table, as in {example}; may be repeated"
        group.add_argument(
            f"--{table}-column", type=_column, action="append", metavar="NAME=HEADING", help=text
        )
    group.add_argument("--commit", action="store_true", help="let every unit stop, unless it must run")


def _column(text: str) -> tuple[str, str]:
    name, _, heading = text.partition("=")
    if not (name.strip() and heading.strip()):
        raise argparse.ArgumentTypeError(f"write NAME=HEADING, as in p_max=Capacity, not {text!r}")
    return name.strip(), heading


def case_from(args: argparse.Namespace, demand: float | None, *, one_hour: bool = False) -> Case:
    """Read the case that `add_case`'s flags describe."""
    return files.load_case(
        args.case,
        demand=demand,
        columns=_headings(args.column) or args.columns,
        bus_columns=_headings(args.bus_column),
        line_columns=_headings(args.line_column),
        matrices=args.matrix,
        one_hour=one_hour,
        **given(args, "losses", "network", "buses", "lines", "encoding", "sheet", "commit"),
    )


def _headings(pairs: list[tuple[str, str]] | None) -> dict[str, list[str]]:
    headings: dict[str, list[str]] = {}
    for name, heading in pairs or ():
        headings.setdefault(name, []).append(heading)
    return headings


def case_for_an_hour(args: argparse.Namespace) -> Case:
    """Read the case, and say so if it describes more than the hour that will be solved."""
    case = case_from(args, args.demand, one_hour=True)
    if args.demand is None and case.horizon is not None and len(case.horizon) > 1:
        warn(
            f"{args.case} has {len(case.horizon):,} periods, but this solves one hour at "
            f"{case.demand:,.10g} MW; pydispatch schedule plans them all"
        )
    return case


def add_demand_columns(group: "argparse._ArgumentGroup") -> None:
    """The flag that says which columns of ``--demands`` to add up."""
    group.add_argument(
        "--demand-columns",
        action=_Joined,
        metavar="HEADINGS",
        help="the columns that add up to the demand, as in north,south; may be repeated",
    )


class _Joined(argparse.Action):
    """A repeated flag lengthens its list, which has commas between its entries."""

    def __call__(self, _: object, args: argparse.Namespace, text: Any, flag: object = None) -> None:
        earlier = getattr(args, self.dest)
        setattr(args, self.dest, text if earlier is None else f"{earlier},{text}")


def require_demands(args: argparse.Namespace) -> None:
    """Refuse a flag that describes a file of demands, if there is no such file."""
    if args.demands is None and args.demand_columns is not None:
        raise CaseError("--demand-columns needs --demands")


def add_horizon(parser: Parser) -> None:
    """The series of a schedule."""
    group = parser.add_argument_group("the periods")
    text = "a column of demands in MW, and perhaps one headed reserve; several files are added up"
    group.add_argument("--demands", action="append", metavar="FILE", help=text)
    add_demand_columns(group)
    text = "the most in MW that some units can give, under their names; may be repeated"
    group.add_argument("--available", action="append", metavar="FILE", help=text)
    group.add_argument(
        "--hours-per-period", type=number, metavar="H", help="default: the step between the times, or 1"
    )
    group.add_argument(
        "--reserve", type=number, metavar="MW", help="hold this in every period, in place of the case's own"
    )


def case_with_horizon(args: argparse.Namespace) -> Case:
    """Read the case, with the horizon that `add_horizon`'s flags describe or else its own."""
    from pydispatch.files.tables.service import FULLY_AVAILABLE, listing_renewables

    require_demands(args)
    hours, read = args.hours_per_period, None
    if args.demands is not None:
        read = files.read_horizon(
            args.demands, columns=args.demand_columns, hours_per_period=hours, encoding=args.encoding
        )
        read = read.replace(**given(args, "reserve"))
    with listing_renewables(args.available is not None) as renewables:
        # A table of units needs some demand to become a case.
        case = case_from(args, 0.0 if read is None else float(read.demand.max()))
    horizon = case.horizon if read is None else with_series(case.horizon, read)
    if horizon is None:
        raise CaseError(f"{args.case} has no demand for each period; give a series with --demands FILE")
    horizon = horizon.replace(**given(args, "hours_per_period", "reserve"))
    case = case.replace(horizon=horizon, demand=None)
    bare = [
        term for term in TIMED_TERMS if term in case.to_dict() and term not in (*case.in_hours, "start_cost")
    ]
    if horizon.hours_per_period != 1 and bare and {"ramps", "minimum times"} & set(case.features):
        warn(f"a period lasts {horizon.hours_per_period:g} h, and these count in periods: {', '.join(bare)}")
    if args.available is None:
        return case
    case = files.with_available(case, args.available, encoding=args.encoding)
    given_series = (
        case.horizon.p_max if case.horizon and isinstance(case.horizon.p_max, Mapping) else case.names
    )
    if lacking := [name for name in dict.fromkeys(renewables) if name not in given_series]:
        warn(f"{args.case}: {FULLY_AVAILABLE}: {listed(lacking, 5)}")
    return case


def add_problem(parser: Parser, *, many: bool = False, floor: bool = True) -> None:
    """The objective and its bounds. With ``many``, each bound takes several values."""
    group = parser.add_argument_group("the problem")
    group.add_argument("--objective", choices=get_args(Objective), help="what to minimise (default: cost)")
    values: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {}
    for flag, name, text in (
        ("--emission-cap", "E", "hold the emission below this"),
        ("--emission-floor", "E", "hold the emission above this"),
        ("--cost-cap", "C", "with --objective emission, hold the cost below this"),
        ("--emission-weight", "W", "minimise (1 - W) cost + W emission, with W from 0 to 1"),
    ):
        if floor or flag != "--emission-floor":
            group.add_argument(flag, type=number, metavar=name, help=text, **values)


def add_solver(parser: Parser, *, method: bool = True, gap: str = "1e-6") -> "argparse._ArgumentGroup":
    """How hard to work and, with ``method``, by which method."""
    group = parser.add_argument_group("the solver")
    if method:
        group.add_argument(
            "--search", choices=get_args(Search), help="prove the optimum (default), or stop at a local one"
        )
        group.add_argument(
            "--smoothing", choices=get_args(Smoothing), help="of the valve term (default: arctan)"
        )
    group.add_argument("--gap", type=number, help=f"the relative gap to prove (default: {gap})")
    group.add_argument(
        "--time-limit", type=number, metavar="SECONDS", help="then return the best found so far"
    )
    group.add_argument(
        "--option",
        type=_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a field of pydispatch.Options, such as work_limit=1e9; may be repeated",
    )
    return group


def solver_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for the flags of `add_problem` and `add_solver`."""
    options = dict(args.option)
    for name in (
        name for name, value in args.option if value != options[name] and value is not options[name]
    ):
        raise CaseError(f"--option {name} is given twice, and takes one value")
    return given(args, *_PROBLEM, *_METHOD, *_LIMITS) | {"options": Options(**options)}


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of ``names`` that were given, so that the library's own defaults hold for the rest."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def _option(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    name = name.strip().replace("-", "_")
    types = {field.name: field.type for field in dataclasses.fields(Options)}
    if name not in types:
        raise argparse.ArgumentTypeError(_unknown("option", name, list(types), listed=True))
    try:
        amount = float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write {name}=NUMBER, not {text!r}") from None
    return name, int(amount) if types[name] is int and amount.is_integer() else amount


def _unknown(kind: str, word: str, known: list[str], *, listed: bool = False) -> str:
    close = difflib.get_close_matches(word, known, 1, 0.75)
    hint = f" (did you mean {close[0]}?)" if close else f" (there are {', '.join(known)})" if listed else ""
    return f"unknown {kind} {word!r}{hint}"
