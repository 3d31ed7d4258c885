"""Results as named columns, for CSV files, workbooks and data frames."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pydispatch._extras import require
from pydispatch.model.case import Case
from pydispatch.model.switching import start_costs
from pydispatch.model.timestamps import moments
from pydispatch.model.values import choice
from pydispatch.results.base import Result
from pydispatch.results.batch import Batch
from pydispatch.results.dispatch import Dispatch
from pydispatch.results.front import Front
from pydispatch.results.schedule import Schedule, ScheduleFront

from .grids import grid_tables

if TYPE_CHECKING:
    from pandas import DataFrame

Columns = dict[str, NDArray[Any]]

# The fields that hold one value for each dispatch, in the order written.
SCALAR_FIELDS = (
    "cost",
    "emission",
    "demand",
    "loss",
    "status",
    "lower_bound",
    "gap",
    "marginal_price",
    "emission_price",
    "smoothed_cost",
    "iterations",
    "nodes",
)
GRID_FIELDS = ("flow", "line_price", "bus_price")
# The fields that hold one value for a whole schedule, and one for each of its periods.
SCHEDULE_TOTALS = ("cost", "emission", "start_cost", "status", "lower_bound", "gap", "emission_price")
PERIOD_FIELDS = ("period_cost", "period_emission", "period_start_cost", "loss", "reserve", "marginal_price")


def row_count(table: Columns) -> int:
    """The length of the table's columns."""
    return len(next(iter(table.values())))


def main_table(result: Result) -> Columns:
    """One row for each unit of a `Dispatch`, each period of a `Schedule`, or each point of the others."""
    if isinstance(result, Dispatch):
        return unit_table(result)
    if isinstance(result, Schedule):
        return period_table(result) | _by_unit(result)
    if isinstance(result, ScheduleFront):
        return {field: getattr(result, field) for field in SCHEDULE_TOTALS}
    assert isinstance(result, Batch)
    table: Columns = {} if result.labels is None else {"label": np.array(result.labels, dtype=object)}
    table |= {field: getattr(result, field).ravel() for field in SCALAR_FIELDS} | _by_unit(result)
    if (network := result.case.network) is not None and result.flow is not None:
        for field in GRID_FIELDS:
            table |= _spread(result, field, network.buses if field == "bus_price" else network.line_names)
    return table


def unit_fields(case: Case) -> list[str]:
    """The fields with a value for each unit that say something about this case."""
    return ["power", *["running"] * ("stops" in case.features), *["fuel"] * ("fuels" in case.features)]


def _by_unit(result: Batch | Schedule) -> Columns:
    table: Columns = {}
    for field in unit_fields(result.case):
        table |= _spread(result, field, result.case.names)
    return table


def _spread(result: Batch | Schedule, field: str, names: Sequence[str]) -> Columns:
    # The prefix keeps a unit called "cost" apart from the field.
    columns = getattr(result, field).reshape(result.demand.size, len(names)).T
    return dict(zip((f"{field}_{name}" for name in names), columns, strict=True))


def unit_table(dispatch: Dispatch) -> Columns:
    """Each unit's output, and its share of the cost and the emission."""
    case, power = dispatch.case, dispatch.power
    table = {
        "unit": np.array(case.names, dtype=object),
        "power": power,
        "cost": case.cost(power, by_unit=True),
    }
    if case.has_emission:
        table["emission"] = case.emission(power, by_unit=True)
    table |= {field: getattr(dispatch, field) for field in unit_fields(case)}
    if dispatch.bus_price is not None:
        table |= {"bus": np.array(case.bus, dtype=object), "bus_price": dispatch.bus_price[case.bus_index]}
    return table


def period_table(schedule: Schedule) -> Columns:
    """What each period of a schedule holds for the fleet as a whole. Periods count from 1."""
    labels = schedule.labels
    return {
        "period": np.arange(1, len(schedule.demand) + 1)
        if labels is None
        else np.array(labels, dtype=object),
        "demand": schedule.demand,
        "cost": schedule.period_cost,
        "emission": schedule.period_emission,
        "loss": schedule.loss,
        "marginal_price": schedule.marginal_price,
        "reserve": schedule.reserve,
        "running": schedule.running.sum(axis=1),
        "starts": schedule.starts.sum(axis=1),
        "start_cost": schedule.period_start_cost,
    }


def unit_totals(schedule: Schedule) -> Columns:
    """What each unit does over the whole of a schedule."""
    case, power, on = schedule.case, schedule.power, schedule.running
    rates = {"energy": power, "cost": case.cost(power, by_unit=True)}
    if case.has_emission:
        rates["emission"] = case.emission(power, by_unit=True)
    table: Columns = {"unit": np.array(case.names, dtype=object)}
    table |= {
        key: schedule.horizon.hours_per_period * rate.sum(axis=0, where=on) for key, rate in rates.items()
    }
    by_period = start_costs(case.start_steps, case.initial_status, on)
    if not np.allclose(by_period.sum(axis=1), schedule.period_start_cost):
        # Release 0.2.0 saved it, and there every unit without an initial_status had been on.
        by_period = start_costs(case.start_steps, np.ones(len(case), np.intp), on)
    paid = by_period.sum(axis=0)
    table["cost"] += paid
    return table | {"running": on.sum(axis=0), "starts": schedule.starts.sum(axis=0), "start_cost": paid}


def further_tables(result: Result) -> dict[str, Columns]:
    """The parts of the answer that do not fit the main table, by title."""
    if isinstance(result, ScheduleFront):
        parts = [main_table(point) for point in result]
        point = np.repeat(np.arange(len(result)), len(result.horizon))
        return {
            "schedules": {"point": point} | {key: np.concatenate([p[key] for p in parts]) for key in parts[0]}
        }
    return grid_tables(result) if isinstance(result, Dispatch) else {}


def sheets(result: Result) -> dict[str, Columns]:
    """The main table and those that go beside it in a workbook, by title."""
    assert isinstance(result, Dispatch | Batch | Schedule | ScheduleFront)
    case = result.case
    summary: dict[str, Any] = {
        "case": case.name,
        "cost_unit": case.cost_unit,
        "emission_unit": case.emission_unit,
    }
    title = "front" if isinstance(result, ScheduleFront) else type(result).__name__.lower()
    tables = {title: main_table(result)} | further_tables(result)
    if isinstance(result, Dispatch):
        summary |= {field: getattr(result, field) for field in SCALAR_FIELDS}
    elif isinstance(result, Schedule):
        tables["units"] = unit_totals(result)
        summary |= {field: getattr(result, field) for field in SCHEDULE_TOTALS}
    elif isinstance(result, Front | ScheduleFront):
        tables["bands"] = vars(result.bands)
    elif result.labels is not None:
        summary |= {f"total_{field}": total for field, total in result.totals.items()}
    if isinstance(result, Front):
        tables["gaps"] = {"from": result.gaps[:, 0], "to": result.gaps[:, 1]}
    if isinstance(result, Schedule | ScheduleFront):
        summary["hours_per_period"] = result.horizon.hours_per_period
    values = np.array(list(summary.values()), dtype=object)
    return tables | {"summary": {"field": np.array(list(summary)), "value": values}}


def data_frame(result: Result, title: str | None = None) -> "DataFrame":
    """The work of `Result.to_frame`."""
    pandas = require("pandas", "to_frame()")
    if title is None:
        table = main_table(result)
    else:
        choice(title, "table", tables := sheets(result))
        table = tables[title]
    frame, first = pandas.DataFrame(table), next(iter(table))
    for key in {"label", "period"} & table.keys():
        if table[key].dtype == object and (times := moments(table[key].tolist())):
            # One column cannot hold the two offsets of a day on which the clocks change.
            frame[key] = pandas.to_datetime(times, utc=len({time.utcoffset() for time in times}) > 1)
    return frame.set_index(first) if first in ("unit", "bus", "line", "label", "period") else frame
