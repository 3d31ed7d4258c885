"""``pydispatch show``."""

import argparse
from typing import TYPE_CHECKING, Any

from pydispatch import files
from pydispatch.errors import CaseError
from pydispatch.files.formats.explanation import ColumnUse, Explanation, explaining
from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon
from pydispatch.reports.layout import figure, pairs, printable, table

from .arguments import (
    HORIZON_FLAGS,
    Parser,
    add_case,
    add_command,
    add_horizon,
    case_from,
    case_with_horizon,
    given,
)
from .console import DONE, show, show_json
from .outputs import add_output

if TYPE_CHECKING:
    from .arguments import Commands


def add_parser(commands: "Commands") -> Parser:
    parser = add_command(
        commands,
        "show",
        "print how a case or a series is read: each column, what is skipped, the periods and the totals",
        "gen.csv",
        "units.csv --demands load.csv --available wind.csv",
        "units.csv --buses buses.csv --lines lines.csv --json",
    )
    add_case(parser)
    add_horizon(parser)
    add_output(parser, out=False)
    return parser


def run(args: argparse.Namespace) -> int:
    try:
        explanations, totals = _as_case(args)
    except CaseError as refusal:
        explanations, totals = _as_series(args, refusal)
    if args.json:
        read = [vars(one) | {"columns": [use._asdict() for use in one.columns]} for one in explanations]
        show_json({"files": read} | totals)
        return DONE
    blocks = [_block(one) for one in explanations if one.columns or one.notes]
    lines = {
        label.replace("_", " ").replace(" p m", " p_m"): _text(label, value)
        for label, value in totals.items()
    }
    show("\n\n".join([*blocks, pairs(lines)]))
    return DONE


def _as_case(args: argparse.Namespace) -> tuple[list[Explanation], dict[str, Any]]:
    from pydispatch.files.tables.units import NoDemandError

    timed = given(args, *HORIZON_FLAGS)
    if timed and args.demand is not None:
        raise CaseError("--demand is for one hour, so leave it out to show a series")
    try:
        with explaining() as explanations:
            if timed:
                return explanations, _totals(case_with_horizon(args))
            return explanations, _totals(case_from(args, args.demand, one_hour=args.demand is not None))
    except NoDemandError:
        with explaining() as explanations:
            return explanations, _totals(case_from(args, 0.0)) | {"demand": None}


def _as_series(args: argparse.Namespace, refusal: CaseError) -> tuple[list[Explanation], dict[str, Any]]:
    """Read a file that holds no case as demands, if a heading or a flag says that it holds those."""
    from pydispatch.files.formats.headings import meaning
    from pydispatch.files.tables.vocabulary import FIELD_WORDS, SERIES_WORDS

    try:
        with explaining() as explanations:
            keywords = given(args, "hours_per_period", "encoding")
            horizon = files.read_horizon(args.case, columns=args.demand_columns, **keywords)
    except CaseError:
        raise refusal from None
    headings = [use.heading for use in explanations[0].columns]
    named = (
        args.demand_columns
        or len(headings) == 1
        or any(meaning(h, SERIES_WORDS) == "demand" for h in headings)
    )
    if args.demands or not named or any(meaning(heading, FIELD_WORDS) == "p_max" for heading in headings):
        raise refusal from None
    return explanations, _periods(horizon)


def _totals(case: Case) -> dict[str, Any]:
    totals: dict[str, Any] = {"units": len(case), "can_stop": int(case.can_stop.sum())}
    totals |= {"total_p_min": float(case.p_min.sum()), "total_p_max": float(case.p_max.sum())}
    totals |= {"demand": case.demand, "features": list(case.features)}
    if case.network is not None:
        totals |= {"buses": len(case.network.buses), "lines": len(case.network.line_from)}
    return totals | ({} if case.horizon is None else _periods(case.horizon))


def _periods(horizon: Horizon) -> dict[str, Any]:
    totals: dict[str, Any] = {"periods": len(horizon), "hours_per_period": horizon.hours_per_period}
    if horizon.labels:
        totals |= {"first_period": horizon.labels[0], "last_period": horizon.labels[-1]}
    totals |= {"least_demand": float(horizon.demand.min()), "peak_demand": float(horizon.demand.max())}
    return totals | {"energy": float(horizon.demand.sum() * horizon.hours_per_period)}


def _text(label: str, value: Any) -> str:
    if label == "hours_per_period":
        return f"{value:.6g} ({60 * value:.6g} min)"
    if isinstance(value, float):
        return figure(value, "MWh" if label == "energy" else "MW")
    return (
        (", ".join(value) or "none") if isinstance(value, list) else "none" if value is None else str(value)
    )


def _block(explanation: Explanation) -> str:
    lines = [printable(explanation.file)]
    if uses := explanation.columns:
        columns = dict(zip(("column", *ColumnUse._fields[1:]), zip(*uses, strict=True), strict=True))
        lines += table(columns, range(len(uses))).splitlines()
    return "\n  ".join(lines + [f"note: {printable(note)}" for note in explanation.notes])
