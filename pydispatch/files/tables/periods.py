"""Find the periods in a table of series: their labels, and the columns that hold the demand."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import cell_text, is_blank, is_number
from pydispatch.files.formats.explanation import SKIPPED, ColumnUse, explain_columns
from pydispatch.files.formats.headings import (
    Vocabulary,
    meaning,
    parse_heading,
    require_megawatts,
    spaced_words,
)
from pydispatch.files.formats.sheet import HEAD_ROWS, Row, Sheet, count_filled, count_numbers, head, trimmed
from pydispatch.files.formats.source import Notes, listed
from pydispatch.model.times import usual_step
from pydispatch.model.timestamps import CLOCK, readings
from pydispatch.model.values import Floats

from .fields import shell_word
from .layout import find_table, turned, upright
from .measures import is_share, states_money
from .table import Table, counts_from
from .time_columns import Clock, holds_times, read_clock, time_columns
from .vocabulary import SERIES_WORDS

DemandColumns = str | Iterable[str | int] | None
_PERIODS_OF_A_DAY = (24, 48, 96)
_NOT_DEMAND = re.compile(
    r" (?:reserve|regulation|reg|spin|spinning|flex|scen|scenario|sample|probability|weight|share|fraction"
    r"|factor|cf|price|lmp|cost|temp|temperature|flag|week|season|id|index"
    r"|segment|curtailment|wind|solar|pv)s? "
)
_ENERGY = re.compile(r"(?:(?!per )[^/])*\bMWh", re.IGNORECASE)


@dataclass(frozen=True)
class DemandSeries:
    """The series of a file by field, with NaN where a value is missing, and their times."""

    series: dict[str, Floats]
    clock: Clock


def periods_from(
    sheet: Sheet, columns: DemandColumns, wanted: str, notes: Notes, hours: float | None = None
) -> DemandSeries:
    """The demand, and the field ``wanted`` if the sheet has it. ``hours`` overrides a period's length."""
    table = series_table(sheet, notes)
    if all(holds_times(table, column) for column in range(len(table.columns))):
        raise CaseError("it holds only times; add a column of demands beside them")
    clock, places = time_columns(table), columns_of(table, SERIES_WORDS, "place")
    extra = columns_of(table, SERIES_WORDS, wanted, most=1)
    # The reserve in a saved schedule is what it holds, and not what it was asked to.
    extra = [] if {"starts", "start_cost"} <= set(table.header) else extra
    parts = _demand_columns(table, columns, [*clock, *places, *extra])
    for column in (*parts, *(extra if wanted == "reserve" else ())):
        require_megawatts(table.header[column], table.column_place(column))
    clock = [column for column in clock if column not in parts]
    uses = ((clock, "time"), (places, "place"), (extra, wanted), (parts, "demand"))
    explain_series(table, {column: use for used, use in uses for column in used})
    times = read_clock(table, clock)
    labels = times.labels
    if columns is None and len(parts) > 1:
        notes.append(f"each row is read as a day of {len(parts)} periods")
        days = labels or list(map(str, range(1, len(table) + 1)))
        labels = [f"{day} / {table.header[column]}" for day in days for column in parts]
        values = np.transpose([table.numbers(column) for column in parts]).ravel()
        if np.isnan(values).any():
            notes.append(f"demand has no value in period {labels[int(np.isnan(values).argmax())]}")
        return DemandSeries({"demand": values}, Clock(labels, 24 / len(parts)))
    step = hours or times.hours or usual_step(labels or ())
    series = {"demand": np.sum([megawatts(table, column, step) for column in parts], axis=0)}
    if extra:
        reserve = wanted == "reserve"
        series[wanted] = megawatts(table, extra[0], step if reserve else 1, infinite=True)
    if np.isnan(series["demand"]).all():
        raise CaseError(f"{table.column_place(parts[0])} holds no demand in any row")
    for field, blank in ((field, np.isnan(found)) for field, found in series.items()):
        if blank.any():
            first = table.row_place(int(blank.argmax()))
            notes.append(f"{field} has no value in {blank.sum():,} of {len(blank):,} rows, first in {first}")
    places = [column for column in places if column not in parts]
    _note_ignored(table, [*clock, *places, *extra, *parts], wanted)
    if any(len(set(table.texts(column))) > 1 for column in places):
        return _summed_over_places(table, series, times, places)
    if labels and clock and 2 * len(set(labels)) <= len(labels):
        if wanted == "reserve" and hours is None and readings(tuple(labels)):
            raise CaseError(
                "it has several rows for each time; if they are for places that add up, head the column of "
                "their names region, and otherwise keep one row for each time"
            )
        notes.append("its times repeat, and each row is still read as a period of its own")
    return DemandSeries(series, times)


def explain_series(table: Table, uses: dict[int, str]) -> None:
    """Record what each column is read as."""
    headings = enumerate(table.header)
    explain_columns(ColumnUse(heading or str(c + 1), uses.get(c, SKIPPED)) for c, heading in headings)


def megawatts(table: Table, column: int, hours: float, *, infinite: bool = False) -> Floats:
    """A column in MW. One that is headed MWh holds the energy of periods that last ``hours``."""
    values = table.numbers(column, infinite=infinite)
    if hours > 0 and hours != 1 and _ENERGY.fullmatch(parse_heading(table.header[column]).measure):
        table.notes.append(f"the MWh in each period of {hours:g} h are converted to MW")
        return values / hours
    return values


def series_table(sheet: Sheet, notes: Notes, words: Vocabulary = SERIES_WORDS) -> Table:
    """The table with one row for each period, whichever way the sheet lies."""
    top = list(head(sheet.rows).items())
    # A first line may count the values that follow it in a row.
    if len(top) == 2 and list(map(cell_text, trimmed(top[0][1]))) == [str(len(trimmed(top[1][1])))] != ["1"]:
        sheet, top = sheet.part(slice(top[1][0], None)), top[1:]
    rows = [trimmed(row) for _, row in top if count_filled(row) > 1 or count_numbers(row)]
    sheet = turned(rows, sheet.delimiter) if _is_one_row(rows) else upright(sheet, words, "demand", notes)
    table = find_table(sheet, words, notes)
    # Beside timestamps an empty row is only spacing; without them, it is a missing value.
    valued = (meaning(heading, words) in ("demand", "emission_cap", "reserve") for heading in table.header)
    if len(table.columns) == 1 or all(valued):
        return find_table(sheet, words, notes, gaps=True)
    # Under a header of several rows, pandas writes the name of the index in a row of its own.
    name, *rest = (cell_text(table.cells(column, 1)[0]) for column in range(len(table.columns)))
    if len(table) > 1 and name.isidentifier() and not any(rest) and readings(tuple(table.texts(0)[1:2])):
        table.keep(np.arange(1, len(table)))
    first, last = table.lines[0], table.lines[-1]
    empty = [n for n, row in zip(sheet.lines, sheet.rows, strict=False) if not row and first < n < last]
    if empty and not time_columns(table):
        notes.append(f"row {empty[0]} is empty, and is not counted as a period")
    return table


def _is_one_row(rows: list[Row]) -> bool:
    """Whether the rows are a bare series, perhaps under the numbers of its periods."""
    if len(rows) not in (1, 2) or len(rows[-1]) <= len(rows):
        return False
    numbered = len(rows) == 1 or any(counts_from(list(map(cell_text, rows[0])), first) for first in (0, 1))
    return numbered and all(is_number(cell) or is_blank(cell) for cell in rows[-1])


def columns_of(table: Table, words: Vocabulary, field: str, most: int | None = None) -> list[int]:
    """The columns that hold ``field``. Where ``most`` is 1, its own name wins over another word for it."""
    found = [column for column, heading in enumerate(table.header) if meaning(heading, words) == field]
    if most == 1 and len(found) > 1:
        found = [column for column in found if table.word(column) == field.replace("_", "")] or found
        if len(found) > 1:
            advice = "keep one" if field != "demand" else f"to add them up, give {_flag(table, found)}"
            raise CaseError(f"{' and '.join(map(table.column_place, found[:2]))} both hold {field}; {advice}")
    return found


def _demand_columns(table: Table, columns: DemandColumns, taken: list[int]) -> list[int]:
    if columns is not None:
        if not isinstance(columns, Iterable):
            raise CaseError("columns must be a list of headings, or one string with commas between them")
        whole = isinstance(columns, str) and columns in table.header
        found = list(
            map(
                table.find,
                [columns] if whole else columns.split(",") if isinstance(columns, str) else columns,
            )
        )
        if not found or len(set(found)) < len(found):
            raise CaseError("columns must name each column of the demand once")
        return found
    others = [
        c for c in range(len(table.columns)) if c not in taken and not meaning(table.header[c], SERIES_WORDS)
    ]
    if found := columns_of(table, SERIES_WORDS, "demand", most=1):
        bare = not parse_heading(table.header[found[0]]).measure
        if found == [0] and bare and table.counts_rows(0) and any(map(table.holds_numbers, others)):
            raise CaseError(
                f"{table.column_place(0)} only numbers the rows, as in a list of consumers; head the MW of "
                "each period demand, or name their column with --demand-columns (columns= in Python)"
            )
        return found
    if len(table.columns) == 1:
        others = [] if taken else [0]
    else:
        others = [column for column in others if any(map(is_number, table.cells(column, HEAD_ROWS)))]
        others = [column for column in others if not (any(table.header) and table.counts_rows(column))]
    if _are_hours(table, others):
        return others
    if len(others) == 1 and (len(table.columns) == 1 or _could_be_demand(table, others[0])):
        if table.header[others[0]]:
            table.notes.append(f"{table.column_place(others[0])} is read as the demand")
        return others
    offer = ", or name the columns that add up to it (columns= in Python)" * bool(others)
    if offered := _safe_sum(table, others):
        offer += f", as in {_flag(table, offered)}"
    elif others:
        offer += f" with --demand-columns. It has {listed(list(map(table.handle, others)))}"
    raise CaseError(
        f"it has {len(table.columns)} columns and none is headed demand; add a header that names it{offer}"
    )


def _could_be_demand(table: Table, column: int) -> bool:
    """Whether neither its heading nor its numbers show it to be a reserve, a share or the like."""
    heading, measure = table.header[column], parse_heading(table.header[column]).measure
    if _NOT_DEMAND.search(spaced_words(heading)) or is_share(measure) or states_money(measure):
        return False
    return measure.lower().startswith("mw") or not 0 < np.abs(_first_numbers(table, column)).max() <= 1


def _first_numbers(table: Table, column: int) -> Floats:
    cells = table.cells(column, HEAD_ROWS)
    return np.array([table.reader.number(cell) if is_number(cell) else 0.0 for cell in cells])


def _safe_sum(table: Table, others: list[int]) -> list[int]:
    """What to offer: the total of the others, the only load, or loads that differ by a zone's number."""
    columns = [column for column in others if _could_be_demand(table, column)]
    whole = sum(_first_numbers(table, column) for column in columns)
    for column in columns if len(columns) > 2 else ():
        if np.allclose(2 * _first_numbers(table, column), whole, rtol=1e-3):
            return [column]
    words = {column: spaced_words(table.header[column]) for column in columns}
    columns = [column for column in columns if re.search("load|demand", words[column])] or columns
    columns = [column for column in columns if " forecast " not in words[column]] or columns
    # Columns that are headed by years are weather years, and not zones.
    stems = {re.sub(r" (?!19\d\d |20\d\d )\d+", "", words[column]) for column in columns}
    return columns if len(stems) == 1 else []


def _are_hours(table: Table, columns: list[int]) -> bool:
    """Whether the columns are the periods of the day that each row is."""
    if len(columns) not in _PERIODS_OF_A_DAY:
        return False
    numbers = [
        table.word(column).removeprefix("hour").lstrip("hetr").lstrip("0") or "0" for column in columns
    ]
    timed = all(CLOCK.match(table.header[column]) for column in columns)
    clock = time_columns(table)
    finer = any(
        table.word(c) not in ("date", "year", "month", "day") for c in columns_of(table, SERIES_WORDS, "time")
    )
    days = not finer and not any(":" in label for label in read_clock(table, clock).labels or ())
    return days and (timed or any(counts_from(numbers, first) for first in (0, 1)))


def _flag(table: Table, columns: list[int]) -> str:
    handles = (str(c + 1) if "," in table.header[c] else table.handle(c) for c in columns)
    return f"--demand-columns {shell_word(','.join(handles))}"


def _note_ignored(table: Table, used: list[int], wanted: str) -> None:
    others = (column for column in range(len(table.columns)) if column not in used)
    if ignored := [column for column in others if table.word(column) or not table.counts_rows(column)]:
        caps = wanted == "emission_cap" and any(table.word(column).startswith("emi") for column in ignored)
        places = listed(list(map(table.column_place, ignored)))
        table.notes.append(f"ignored {places}" + "; a cap is headed emission_cap" * caps)


def _summed_over_places(
    table: Table, series: dict[str, Floats], clock: Clock, places: list[int]
) -> DemandSeries:
    """Add up a table that has one row for each period at each bus or region."""
    where, labels = table.column_place(places[0]), clock.labels
    if labels is None:
        raise CaseError(
            f"its rows are for the places in {where}, and no column gives their time; head one hour"
        )
    sites = list(zip(*map(table.texts, places), strict=True))
    seen: set[tuple[str, tuple[str, ...]]] = set()
    for row, key in enumerate(zip(labels, sites, strict=True)):
        if key in seen:
            raise table.error(row, places[0], f"an earlier row is also for {' '.join(key[1])} at {key[0]}")
        seen.add(key)
    counts, full = Counter(labels), len(set(sites))
    if len(counts) == len(labels):
        return DemandSeries(series, clock)
    for label in (label for label, count in counts.items() if count < full):
        raise CaseError(f"period {label} has rows for {counts[label]} of the {full} places in {where}")
    order = {label: period for period, label in enumerate(counts)}
    periods = [order[label] for label in labels]
    if len(series) > 1:
        raise CaseError(
            f"its {list(series)[1]} may be for each place in {where} or for all; give one row for each period"
        )
    table.notes.append(f"the demand of each period is the sum over the {full:,} places in {where}")
    return DemandSeries(
        {"demand": np.bincount(periods, series["demand"]).astype(float)}, clock._replace(labels=list(counts))
    )
