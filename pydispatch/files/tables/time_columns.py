"""Find the columns of a series that tell the time, and join them into labels that the model reads."""

import re
from typing import NamedTuple

import numpy as np

from pydispatch.files.formats.cells import cell_text, is_number
from pydispatch.files.formats.headings import meaning, parse_heading
from pydispatch.files.formats.sheet import HEAD_ROWS
from pydispatch.model.timestamps import CLOCK, readings

from .measures import hours_in
from .table import Table
from .vocabulary import SERIES_WORDS

# The heading of each column that holds one part of the time, in lower case and without punctuation.
_PARTS = re.compile(
    r"(?:delivery|trad(?:e|ing)|opr|oper(?:ating)?|settlement|market|local)?"
    r"(?:(?P<year>year|yr|ano|jahr)|(?P<month>month|mes|monat)|(?P<day>day|dia|tag)|(?P<date>date|datum|dt)"
    r"|(?P<hour>h|he|hr|hours?|hora|stunde|t(?:ime)?(?:h|hr|hours?))|(?P<minute>minutes?|t(?:ime)?min(?:utes)?)"
    r"|(?P<period>(?:time)?(?:periods?|interval|slot|block)|periodo|halfhour|quarter|hh|sp|tp|ptu|isp|mtu)"
    r"|(?P<zone>timezone|tz))"
    r"(?:end(?:ing)?|beginning|of(?:the)?(?:day|month)|number|id)?"
)
_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?([+-]\d\d?))?(?![a-z])", re.IGNORECASE)
# The years from 1982 to 2064.
_SERIAL = re.compile(r"[345]\d{4}(?:[.,]\d+)?")
_HHMM = re.compile(r"(?:[01]?\d|2[0-4])?[0-5][05]|[05]")
# How a workbook's 24:00 is read.
_END_OF_DAY = "1900-01-01 00:00:00"


class Clock(NamedTuple):
    """What the columns of time say of the rows."""

    labels: list[str] | None
    hours: float | None = None  # of one row, where a heading states the measure
    doubt: str = ""  # why a row may not last an hour


def time_columns(table: Table) -> list[int]:
    """The columns that are headed as times or hold them; or else a first one of text or of row numbers."""
    if len(table.columns) == 1:
        return []
    if found := [
        c
        for c, h in enumerate(table.header)
        if meaning(h, SERIES_WORDS) == "time" or _part(h, cell_text(table.cells(c, 1)[0]))
    ]:
        unheaded = found[0] > 0 and not table.word(0) and not table.holds_numbers(0)
        return [0] * unheaded + found
    # Without a header, "1,85" over "2,90" could be one column with decimal commas.
    counts = (any(table.header) or table.delimiter != ",") and table.counts_rows(0) and len(table) > 1
    text = not any(map(is_number, table.cells(0, HEAD_ROWS))) and not meaning(table.header[0], SERIES_WORDS)
    return [0] if counts or text else []


def holds_times(table: Table, column: int) -> bool:
    """Whether the column's first cell is a date or a time of day."""
    return bool(_part("", cell_text(table.cells(column, 1)[0])))


def _part(heading: str, first: str) -> str:
    """The part of the time that a column holds, by its first cell or else its heading; or ""."""
    # One cell is not worth the place of a whole column in the cache.
    if not is_number(first) and (found := readings.__wrapped__((first,))):
        return "date" if found[0].dated else "clock"
    named = _PARTS.fullmatch("".join(filter(str.isalnum, heading.lower())))
    return (named and named.lastgroup) or ""


def read_clock(table: Table, columns: list[int]) -> Clock:
    """The labels that ``columns`` give. Of two columns for one part, the more detailed is read."""
    cells = {column: _cells(table, column) for column in columns}
    best = {
        _part(table.header[column], cells[column][0]): column
        for column in sorted(columns, key=lambda c: (len(set(cells[c])), -c))
    }
    parts = {part: cells[column] for part, column in best.items()}
    if "date" not in parts and parts.keys() >= {"year", "month", "day"}:
        dates = zip(parts["year"], parts["month"], parts["day"], strict=True)
        parts["date"] = [f"{year}-{month:0>2}-{day:0>2}" for year, month, day in dates]
    days = parts.get("date", [])
    # A column of dates may show the same time of day in every row, as a workbook's does.
    times = {found[0] for date in set(days) if (found := CLOCK.search(date))}
    within = _within_a_day(parts) if len(times) < 2 else None
    if days and within:
        labels = _joined(
            [CLOCK.sub("", date).rstrip(" T") for date in days] if times else days, within.labels
        )
        return within._replace(labels=_zoned(labels, parts.get("zone"), table, best.get("clock")))
    if days and len(times) < 2 and "" in parts:
        return Clock(_joined(days, parts[""]))
    if days:
        return Clock(_zoned(days, parts.get("zone"), table, best["date"]) if "date" in best else days)
    if within and within.labels and ":" in within.labels[0]:
        return Clock(_joined(*(parts[part] for part in ("month", "day") if part in parts), within.labels))
    return _counted(table, columns, cells, parts)


def _cells(table: Table, column: int) -> list[str]:
    """The column as text, with times that are written as numbers spelt out."""
    cells = table.labels(column)
    if _are_hours_and_minutes(table.header[column], cells):
        clocks = [f"{int(cell) // 100:02}:{int(cell) % 100:02}" for cell in cells]
        table.notes.append(f"{table.column_place(column)} is read as times of day, up to {max(clocks)}")
        return clocks
    # A spreadsheet's dates that lost their format are its days since 1899.
    if not all(map(_SERIAL.fullmatch, cells)):
        return cells
    days = np.array([cell.replace(",", ".") for cell in cells], dtype=float)
    if "date" not in table.word(column) and not (days % 1).any():
        return cells
    times = np.datetime64("1899-12-30") + np.rint(1440 * days).astype("timedelta64[m]")
    table.notes.append(f"{table.column_place(column)} is read as a spreadsheet's dates, from {times[0]}")
    return [str(time).replace("T", " ") for time in times]


def _are_hours_and_minutes(heading: str, cells: list[str]) -> bool:
    """Whether the cells are such as 0, 30, 100 and 130, or 0100 and 0200, under no other measure."""
    word, measure = parse_heading(heading)
    headed = word in ("time", "hour", "hourending") and measure.lower() in ("", "hhmm")
    if not (headed and all(map(_HHMM.fullmatch, cells)) and max(map(len, cells)) > 2):
        return False
    # In steps of more than an hour, they are more likely a count.
    return bool((np.diff(np.unique(np.array(cells, dtype=int))) <= 100).any())


def _joined(*columns: list[str] | None) -> list[str]:
    return [" ".join(cells).strip() for cells in zip(*filter(None, columns), strict=True)]


def _within_a_day(parts: dict[str, list[str]]) -> Clock | None:
    """Each row's time of day, or the number of its period in the day."""
    if "clock" in parts:
        return Clock(["24:00" if time == _END_OF_DAY else time for time in parts["clock"]])
    hour, minute, period = (parts.get(part, []) for part in ("hour", "minute", "period"))
    if hour and len(set(minute)) > 1:
        return Clock([f"{h:0>2}:{m:0>2}" for h, m in zip(hour, minute, strict=True)])
    # Beside hours, the periods count only if they are finer.
    count = len(set(zip(hour, period, strict=False)))
    if not hour or (count > len(set(hour)) and count == len(set(period)) and count <= 300):
        return Clock(period) if period else None
    if count > len(set(hour)) and len(set(period)) <= 12 and all(map(str.isdecimal, hour + period)):
        # The intervals are numbered afresh in each hour.
        hours, steps = (np.array(part, dtype=int) for part in (hour, period))
        steps -= min(steps.min(), 1)
        return Clock(list(map(str, (hours - min(hours.min(), 1)) * (steps.max() + 1) + steps + 1)))
    return Clock(hour, 1.0)


def _zoned(labels: list[str], zones: list[str] | None, table: Table, column: int | None) -> list[str]:
    """Add the time zone that a column or the heading gives, to times that have none."""
    found = CLOCK.search(labels[0])
    if not found or found[4] or found[5] or found.end() < len(labels[0]):
        return labels
    if column is not None and (utc := _UTC.search(table.header[column])):
        return [f"{label}{int(utc[1] or 0):+03}:00" for label in labels]
    return _joined(labels, zones) if zones and readings((f"{labels[0]} {zones[0]}",)) else labels


def _counted(
    table: Table, columns: list[int], cells: dict[int, list[str]], parts: dict[str, list[str]]
) -> Clock:
    """Labels without a date or a time of day. Hours or minutes since the start give a period's length."""
    labels = _joined(*cells.values()) or None
    if labels and len(labels) > 1 and parts.keys() <= {"year", "month", "day"}:
        return Clock(labels, doubt=f"{table.column_place(columns[-1])} gives no time of day")
    if not labels or not table.holds_numbers(columns[-1]) or not all(map(is_number, cells[columns[-1]])):
        return Clock(labels)
    values, place = table.numbers(columns[-1]), table.column_place(columns[-1])
    steps = np.diff(values)
    if "period" in parts and "hour" not in parts and (steps < 0).any() and values.max() > 25:
        return Clock(
            labels, doubt=f"{place} has more periods than a day has hours, and no column gives a date"
        )
    if len(columns) > 1 or not len(steps) or steps.min() <= 0:
        # Beside another column, hours may be those of the day, or each period's length.
        uneven = "hour" in parts and len(steps) and 1 not in np.diff(np.unique(values))
        return Clock(labels, doubt=f"{place} does not go in steps of 1" * bool(uneven))
    step = float(np.median(steps))
    stated = hours_in(parse_heading(table.header[columns[-1]]).measure)
    hours = stated or (1 / 60 if "minute" in parts else float("hour" in parts))
    # Fractions of an hour are written to few decimals.
    minutes = round(float(steps.mean()) * hours * 60, 1)
    if np.ptp(steps) < 0.2 * step and 0 < minutes <= 1440:
        return Clock(labels, minutes / 60)
    return Clock(labels, doubt=f"{place} goes in steps of {step:g}, which set no length" * (step != 1))
