"""Read labels as dates and times.

Each label is cut into a date and a time of day, and dateutil reads each different one once. A year of
five-minute labels has only 365 of the first and 288 of the second.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

Seconds = NDArray[np.int64]
HOUR, DAY = 3600, 86400
EPOCH = datetime(1970, 1, 1)
PART_OF_A_DAY = "no date has the periods of a whole day"

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_HALF = r" ?[AaPp]\.?[Mm]\b\.?"
CLOCK = re.compile(
    rf"(?<![\d:+])(?:(\d{{1,6}}) days?,? )?(\d\d?)([:h]\d\d(?::\d\d(?:\.\d+)?)?(?:{_HALF})?|{_HALF})"
    r"(?: ?([A-Z]{1,4})\b)?(?: ?([+-]\d\d?(?::?\d\d)?))?(?!\d)"
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(0\d|1[012])([0-3]\d)[T :_]?([012]\d)(\d\d)?(\d\d)?(Z?)$")
_NUMBERED = re.compile(r"(.*\d)[ /]* [A-Za-z ]{0,9}(\d{1,4})")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?\d\d?\2 ?(\d{1,4})")
_PERIODS_OF_A_DAY = (24, 48, 96, 144, 288, 1440)
# Hours east of Greenwich. Another abbreviation is passed over, as if the label had none.
_ZONES = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **{
        "BST": 1,
        "WEST": 1,
        "CET": 1,
        "CEST": 2,
        "MEZ": 1,
        "MESZ": 2,
        "EET": 2,
        "EEST": 3,
        "AEST": 10,
        "AEDT": 11,
    },
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}


@dataclass(frozen=True, eq=False)
class Times:
    """One way to read some labels."""

    local: Seconds  # as the clock shows it: from 1970, or without dates from the first midnight
    offset: Seconds | None = None  # from UTC
    dated: bool = True
    numbered: bool = False  # each label is a date and the number of a period
    ending: bool = False  # the days run to 24:00, so each label is the end of its period
    doubt: str = ""  # what was assumed

    @cached_property
    def instants(self) -> Seconds:
        return self.local if self.offset is None else self.local - self.offset

    @cached_property
    def spacing(self) -> tuple[int, int]:
        """The commonest step between the times, or 0 for a single time; and how many steps differ from it."""
        steps, counts = np.unique(np.diff(np.unique(self.instants)), return_counts=True)
        return (int(steps[counts.argmax()]), int(counts.sum() - counts.max())) if len(steps) else (0, 0)


def moments(labels: Sequence[str]) -> list[datetime] | None:
    """The labels as times, if all are dates in ISO 8601, with or without a time of day."""
    if not all(map(_ISO_DATE.match, labels)):
        return None
    try:
        times = [datetime.fromisoformat(label) for label in labels]
    except ValueError:
        return None
    return times if len({time.tzinfo is None for time in times}) == 1 else None


@lru_cache(maxsize=4)
def readings(labels: tuple[str, ...]) -> tuple[Times, ...]:
    """The times that the labels may be: none, or one reading, or two if day and month could change places."""
    if not labels or max(map(len, labels)) > 100:
        return ()
    labels = _starts_of_ranges(labels)
    if _COMPACT.match(labels[0]):
        labels = tuple(_COMPACT.sub(_spelt_out, label) for label in labels)
    try:
        found = _iso(labels) or _with_clocks(labels) or _with_numbers(labels)
    except (ValueError, OverflowError):
        return ()
    # The wrong order of day and month makes the times jump at each midnight.
    fewest = min((times.spacing[1] for times in found), default=0)
    best = {times.local.tobytes(): times for times in found if times.spacing[1] == fewest}
    return tuple(best.values())


def _spelt_out(stamp: re.Match[str]) -> str:
    return "{}-{}-{} {}:{}:{}{}".format(*stamp.groups("00"))


def _starts_of_ranges(labels: tuple[str, ...]) -> tuple[str, ...]:
    """Cut ``00:00 - 00:15`` to its start. Without spaces, only the next label tells it from an offset."""
    if re.search(r"\d(?: - | to | ?– ?)\d.*:\d\d", labels[0]) and len(CLOCK.findall(labels[0])) > 1:
        return tuple(re.split(r" - | to | ?– ?", label)[0] for label in labels)
    first, second = (CLOCK.search(label) for label in (labels * 2)[:2])
    if first and second and first[5] != second[5] and first[5] == f"-{second[2]}{second[3]}":
        return tuple(label.rpartition("-")[0] for label in labels)
    return labels


def _iso(labels: tuple[str, ...]) -> list[Times]:
    if not (times := moments(labels)) or any("24:00" in label[11:16] for label in labels):
        return []
    local = [
        DAY * t.toordinal() + HOUR * t.hour + 60 * t.minute + t.second + t.microsecond / 1e6 for t in times
    ]
    offsets = (
        [(time.utcoffset() or timedelta()).total_seconds() for time in times] if times[0].tzinfo else None
    )
    return [Times(_whole(local) - DAY * EPOCH.toordinal(), None if offsets is None else _whole(offsets))]


def _whole(seconds: Sequence[float | None]) -> Seconds:
    """A spreadsheet's times are fractions of a day, and may miss the second by a little."""
    return np.array(np.rint(np.array(seconds, dtype=float)), dtype=np.int64)


def _with_clocks(labels: tuple[str, ...]) -> list[Times]:
    """Dates, times of day, or both. A date alone is its midnight."""
    found, time_of_day = list(map(CLOCK.search, labels)), cache(_time_of_day)
    dates = [
        label.replace(clock[0], " ", 1) if clock else label
        for label, clock in zip(labels, found, strict=True)
    ]
    seconds, offsets = zip(*(time_of_day(*c.groups()) if c else (0, None) for c in found), strict=True)
    if None in offsets and set(offsets) != {None}:
        return []
    clock = _whole(seconds)
    times = Times(clock, None if None in offsets else _whole(offsets), ending=DAY in clock and 0 not in clock)
    if days := _midnights(dates):
        doubt = "" if any(found) or len(days) == 1 else "the day and the month could change places"
        return [replace(times, local=midnight + clock, doubt=doubt) for midnight in days]
    if not all(found):
        return []
    if not any(clock and clock[1] for clock in found):
        clock = clock[0] + np.concatenate(([0], np.cumsum(np.diff(clock) % DAY)))
    unread = any(map(str.strip, dates))
    doubt = "the dates cannot be read, so only the times of day count" * unread
    return [replace(times, local=clock, dated=False, doubt=doubt)]


def _time_of_day(days: str | None, hour: str, rest: str, zone: str, shift: str) -> tuple[float, float | None]:
    """The seconds since midnight, and the offset from UTC."""
    from dateutil.parser import parse

    more_days, hours = divmod(int(hour), 24)
    time = parse(f"{hours}{rest.replace('h', ':')}", default=EPOCH)
    seconds = (time - EPOCH).total_seconds() + DAY * (more_days + int(days or 0))
    if shift:
        return seconds, (parse(f"00:00 {shift}", default=EPOCH).utcoffset() or timedelta()).total_seconds()
    return seconds, HOUR * _ZONES[zone] if zone in _ZONES else None


def _with_numbers(labels: tuple[str, ...]) -> list[Times]:
    """A date and the number of a period in it. The highest number tells how many periods a day has."""
    found = [parts for label in labels if (parts := _NUMBERED.fullmatch(label))]
    if len(found) < len(labels):
        return []
    dates, places = [parts[1] for parts in found], np.array([int(parts[2]) for parts in found])
    places -= min(places.min(), 1)
    if dates[0] != dates[-1] and (np.diff(places) == 1).all():
        return []
    most = int(places.max()) + 1
    # A day on which the clocks change has an hour more or less.
    for count in (count for count in _PERIODS_OF_A_DAY if 24 * most <= 25 * count):
        doubt = PART_OF_A_DAY * (24 * most < 23 * count)
        return [Times(day + places * (DAY // count), numbered=True, doubt=doubt) for day in _midnights(dates)]
    return []


def _midnights(dates: Sequence[str]) -> list[Seconds]:
    """The start of each date, for each order of day and month that all of them allow."""
    distinct = {text: text.rstrip(" T,/") for text in dates}
    numeric = _NUMERIC_DATE.search(dates[0])
    if numeric is None:
        orders: tuple[str, ...] = ("",)
    elif len(numeric[1]) > 2:
        orders = ("year",)
    else:
        orders = ("day",) if numeric[2] == "." else ("day", "month")
    found = {}
    for order in orders:
        try:
            starts = {text: _midnight(date, order) for text, date in distinct.items()}
        except (ValueError, OverflowError):
            continue
        found[tuple(starts.values())] = np.array([starts[text] for text in dates], dtype=np.int64)
    return list(found.values())


def _midnight(date: str, first: str) -> int:
    """Read a whole date, whose ``first`` number is the day, the month or the year."""
    from dateutil.parser import parse

    if _ISO_DATE.fullmatch(date):
        return int((datetime.fromisoformat(date) - EPOCH).total_seconds())
    if not re.fullmatch(r"(?:19|20)\d{6}|(?:\D*\d{1,4}(?!\d)){2,3}\D*", date):
        raise ValueError(date)
    # dateutil fills in what is left out, and swaps a day and a month that do not fit. Neither is wanted.
    defaults = (datetime(2000, 1, 1), datetime(2004, 3, 2, 1))
    day, other = (
        parse(date, default=default, dayfirst=first == "day", ignoretz=True) for default in defaults
    )
    numeric = _NUMERIC_DATE.search(date)
    if other - day != timedelta(hours=1) or (
        first and not (numeric and getattr(day, first) == int(numeric[1]))
    ):
        raise ValueError(date)
    return int((day - EPOCH).total_seconds())
