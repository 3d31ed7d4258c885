"""Read series: demands for a sweep, a horizon, and the output that is available to some units."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import cell_text, quoted
from pydispatch.files.formats.headings import meaning, parse_heading, require_megawatts
from pydispatch.files.formats.sheet import HEAD_CELLS, Sheet, count_known, count_numbers, head, trimmed
from pydispatch.files.formats.source import FilePath, Notes, about, path_text, read_bytes
from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon, length_of_period
from pydispatch.model.pairing import rows_for
from pydispatch.model.times import skipped_by_clocks, unread_time, usual_step
from pydispatch.model.timestamps import PART_OF_A_DAY, readings
from pydispatch.model.values import Floats, Indices, number

from .layout import read_sheet
from .measures import is_share
from .periods import DemandColumns, DemandSeries, explain_series, megawatts, periods_from, series_table
from .table import Table
from .time_columns import read_clock, time_columns
from .vectors import units_named
from .vocabulary import SERIES_WORDS, UNIT_TABLE_WORDS

# A series that never passes 1, for a unit this many times larger, is a share of its capacity.
_SHARE_MARGIN = 5
_FLAG = "--hours-per-period (hours_per_period= in Python)"
_Result = TypeVar("_Result")
Paths = FilePath | list[FilePath] | tuple[FilePath, ...]


def read_series(
    path: Paths, *, columns: DemandColumns = None, encoding: str | None = None
) -> dict[str, Floats]:
    """Read the keywords of `solve_many`: ``demand`` in MW, and ``emission_cap`` if the file has it.

    The file holds one column or row of numbers, or a table with a ``demand`` or ``load`` column. With
    ``columns``, the demand is the sum of the columns so headed. Rows for several buses at one time are
    added up. A blank or ``NA`` cell becomes NaN, so that every row keeps its place. The series of a list of
    files are paired by time, and added.
    """
    return read_periods(path, columns, encoding).series


def read_periods(path: Paths, columns: DemandColumns, encoding: str | None) -> DemandSeries:
    """What `read_series` reads, with the periods' times."""

    def checked(periods: DemandSeries, notes: Notes) -> DemandSeries:
        if unread_time(labels := periods.clock.labels or []):
            notes.append(
                f"labels such as {quoted(labels[0])} cannot be read as times, so each row counts as 1 h"
            )
        return periods

    return _read(path, columns, encoding, "emission_cap", None, checked)


def read_horizon(
    path: Paths,
    *,
    columns: DemandColumns = None,
    hours_per_period: float | None = None,
    encoding: str | None = None,
) -> Horizon:
    """Read the demand of each period as `read_series` does, with its labels and any ``reserve`` column."""
    hours = None if hours_per_period is None else number(hours_per_period, "hours_per_period")
    return _read(
        path, columns, encoding, "reserve", hours, lambda periods, notes: _horizon(periods, notes, hours)
    )


def _read(
    path: Paths,
    columns: DemandColumns,
    encoding: str | None,
    wanted: str,
    hours: float | None,
    finish: Callable[[DemandSeries, Notes], _Result],
) -> _Result:
    """Add up the files' series. The last file's name heads whatever ``finish`` has to say of the sum."""
    names, total = _names(path), None
    for place, name in enumerate(names, 1):
        with about(name) as notes:
            sheet = read_sheet(read_bytes(name), SERIES_WORDS, notes, encoding)
            periods = periods_from(sheet, columns, wanted, notes, hours)
            total = periods if total is None else _added(total, periods, notes)
            if place == len(names):
                return finish(total, notes)
    raise CaseError("the list of files is empty")


def _names(path: Paths) -> list[str]:
    return list(map(path_text, path if isinstance(path, list | tuple) else [path]))


def _added(total: DemandSeries, more: DemandSeries, notes: Notes) -> DemandSeries:
    count, labels = len(total.series["demand"]), total.clock.labels
    if len(more.series["demand"]) != count:
        raise CaseError(
            f"it has {len(more.series['demand']):,} periods, but the file before it has {count:,}"
        )
    rows = rows_in_file(labels, count, usual_step(labels or ()), more.clock.labels, count, notes)
    series = {field: total.series.get(field, 0) + values[rows] for field, values in more.series.items()}
    return DemandSeries(total.series | series, total.clock if labels else more.clock)


def _horizon(periods: DemandSeries, notes: Notes, hours: float | None = None) -> Horizon:
    (labels, stated, doubt), series = periods.clock, periods.series
    if labels and (skipped := skipped_by_clocks(labels, np.flatnonzero(np.isnan(series["demand"])))):
        notes.append(f"the empty row for {labels[skipped[0]]} is left out, since the clocks skip that hour")
        labels = np.delete(labels, skipped).tolist()
        series = {field: np.delete(values, skipped) for field, values in series.items()}
    if hours is None and labels and stated not in (None, 1) and not readings(tuple(labels)):
        hours = stated
    elif hours is None and labels:
        hours, told = length_of_period(labels, _FLAG)
        # Where a heading says that they are hours, a part of a day is in no doubt.
        notes += [note for note in told if not (stated and PART_OF_A_DAY in note)]
        if doubt and not told:
            notes.append(f"{doubt}, so a period is taken as 1 h; if it is not, give {_FLAG}")
    return Horizon(series["demand"], reserve=series.get("reserve"), labels=labels, hours_per_period=hours)


def horizon_below(sheet: Sheet, units: int, notes: Notes) -> Horizon | None:
    """The demands that follow a table of units, if that is what follows it."""
    top = head(sheet.rows)
    rows, start = list(top.values()), f"row {sheet.lines[next(iter(top))]}"
    for row in rows:
        fields = (meaning(cell_text(cell), UNIT_TABLE_WORDS) for cell in row[:HEAD_CELLS])
        if count_known(row, UNIT_TABLE_WORDS) > 1 and any(f.startswith(("p_max", "cost_")) for f in fields):
            raise CaseError(f"a second table of units starts at {start}; join the two, or keep one")
    titled = any(
        word in cell_text(cell).lower() for row in rows[:3] for cell in row[:9] for word in ("demand", "load")
    )
    counted = len(trimmed(rows[0])) == 1 and cell_text(trimmed(rows[0])[0]) == str(
        sum(map(bool, sheet.rows)) - 1
    )
    own_notes: Notes = []
    try:
        rest = sheet.part(slice(next(iter(top)) + 1, None)) if counted and len(rows) > 2 else sheet
        periods = periods_from(rest, None, "reserve", own_notes)
        # Without a title, one number for each unit is more likely another column of theirs.
        bare = not own_notes and all(count_numbers(row) for row in rows)
        if titled or (bare and len(periods.series["demand"]) not in (1, units)):
            horizon = _horizon(periods, own_notes)
            periods_of = f" of {len(horizon):,} periods" * (len(horizon) > 1)
            notes += [f"what follows the table, from {start}, is read as the demand{periods_of}"]
            notes += [note for note in own_notes if not note.startswith("the data is read from")]
            return horizon
    except CaseError as error:
        if titled:
            notes.append(f"what follows the table, from {start}, is not read: {error}")
            return None
    notes.append(f"what follows the table, from {start}, is not read")
    return None


def with_available(case: Case, path: Paths, *, encoding: str | None = None) -> Case:
    """Return ``case``, which has a horizon, with the most that some units can give in each period.

    The file, or each in a list, has a column in MW under each such unit's name. These units then give
    no reserve.
    """
    horizon, series = case.horizon, {}
    if horizon is None:
        raise CaseError("the case has no horizon for the available output to narrow; give the demands too")
    for name in _names(path):
        with about(name) as notes:
            for unit, values in _available_in(name, case, horizon, notes, encoding).items():
                if unit in series:
                    raise CaseError(f"an earlier file also has a series for unit {case.names[unit]}")
                series[unit] = values
    gives_reserve = case.gives_reserve.copy()
    gives_reserve[list(series)] = False
    if isinstance(horizon.p_max, np.ndarray):
        most: Any = np.array(horizon.limits(case)[1])
        most[:, list(series)] = np.transpose(list(series.values()))
    else:
        most = dict(horizon.p_max or {}) | {case.names[unit]: values for unit, values in series.items()}
    return case.replace(horizon=horizon.replace(p_max=most), gives_reserve=gives_reserve)


def _available_in(
    name: str, case: Case, horizon: Horizon, notes: Notes, encoding: str | None
) -> dict[int, Floats]:
    words = {parse_heading(unit).word: "unit" for unit in case.names if not unit.isdigit()} | SERIES_WORDS
    words.pop("", None)
    table = series_table(read_sheet(read_bytes(name), words, notes, encoding), notes, words)
    units, hours = unit_columns(table, case.names), horizon.hours_per_period
    clock = [column for column in time_columns(table) if column not in units]
    explain_series(
        table, dict.fromkeys(clock, "time") | {c: f"p_max of {case.names[u]}" for c, u in units.items()}
    )
    labels = read_clock(table, clock).labels
    rows = rows_in_file(horizon.labels, len(horizon), hours, labels, len(table), notes)
    for column, heading in enumerate(table.header):
        if column in (*units, *clock) or meaning(heading, SERIES_WORDS):
            continue
        place, examples = table.column_place(column), ", ".join(case.names[:3])
        if count_numbers(table.cells(column)):
            raise CaseError(f"{place} names no unit of the case; its first are {examples}")
        notes.append(f"ignored {place}")
    if not units:
        raise CaseError("no column is headed by a unit's name")
    return {unit: _available(table, c, rows, float(case.p_max[unit]), hours) for c, unit in units.items()}


def unit_columns(table: Table, names: Sequence[str]) -> dict[int, int]:
    """The unit that heads each column, for the columns that a unit heads."""
    exact = units_named(table.headings(), names)
    bare = units_named([_without_measure(heading) for heading in table.header], names)
    found: dict[int, int] = {}
    for column, unit in enumerate(a if a is not None else b for a, b in zip(exact, bare, strict=True)):
        if unit is not None and unit in found.values():
            raise CaseError(f"two columns are for unit {names[unit]}")
        found |= {} if unit is None else {column: unit}
    return found


def _without_measure(heading: str) -> str:
    measure = parse_heading(heading).measure
    return heading[: heading.rfind(measure)].rstrip(" _([") if measure and measure in heading else heading


def rows_in_file(
    periods: Sequence[str] | None, count: int, hours: float, labels: list[str] | None, rows: int, notes: Notes
) -> Indices:
    """Which of a file's ``rows`` is for each of ``count`` periods: by the labels, or else in order."""
    if labels and (found := rows_for(periods or (), labels, "it", notes.append, hours)) is not None:
        return found
    if rows != count:
        raise CaseError(f"it has {rows:,} periods, but the demand has {count:,}")
    if labels and periods:
        # Hours may be counted from 0 in one file, and from 1 in the other.
        shifted = len(set(periods)) == count and not {labels[0], periods[0]} <= {"0", "1"}
        absent = set(periods) - set(labels)
        if shifted and 0 < len(absent) < count:
            first = next(period for period in periods if period in absent)
            raise CaseError(f"it has some of the demand's periods, but not period {first}")
        notes.append(
            f"its times, from {quoted(labels[0])}, are not the demand's, so its rows are taken in order"
        )
    return np.arange(count)


def _available(table: Table, column: int, rows: Indices, capacity: float, hours: float) -> Floats:
    heading, whole = table.header[column], megawatts(table, column, hours)
    table.refuse(np.isnan(whole) & np.isin(np.arange(len(whole)), rows), column, "it has no value")
    values: Floats = whole[rows]
    measure = parse_heading(heading).measure
    if is_share(measure):
        return values * capacity / (100 if "%" in measure or "c" in measure else 1)
    require_megawatts(heading, table.column_place(column))
    if not measure and 0 < np.nanmax(whole) <= 1 < capacity:
        share = capacity >= _SHARE_MARGIN
        reading = "a share of the capacity" if share else "MW; head it (pu) if it is a share of the capacity"
        table.notes.append(f"{table.column_place(column)} never passes 1, and is read as {reading}")
        return values * capacity if share else values
    return values
