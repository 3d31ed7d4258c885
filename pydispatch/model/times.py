"""What labels say of the periods: how long one is, and whether one is missing."""

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import timedelta
from itertools import pairwise

import numpy as np

from pydispatch.errors import CaseError

from .timestamps import CLOCK, EPOCH, HOUR, Seconds, Times, readings
from .values import Indices

Tell = Callable[[str], None]

_LOOKS_LIKE_TIME = re.compile(
    r"\d[:h]\d\d|\d[-/.]\d\d?[-/.]\d|^\d{4}[-/ ]?[WQM]\d|^\d{4}-\d\d$|^\d{8,}$|^\d+\.\d+$|\d ?[ap]m\b"
    r"|\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[-. ]+\d{2,4}\b",
    re.IGNORECASE,
)
# Between them, these change their clocks on the dates that most of the world's grids do.
_DAYLIGHT_SAVING_ZONES = (
    "Europe/Berlin", "America/Chicago", "America/Mexico_City", "America/Santiago", "America/Sao_Paulo",
    "Australia/Sydney", "Pacific/Auckland",
)  # fmt: skip


def period_hours(labels: Sequence[str], tell: Tell, keyword: str = "hours_per_period") -> float | None:
    """The even step between labels that are times, and otherwise ``None``.

    A gap is refused, since ramps would span it. ``tell`` is given each assumption that was made.
    """
    advice = f"To take the periods as they stand, give {keyword}"
    if not (found := readings(tuple(labels))):
        _check_names(labels, tell, advice)
        return None
    times, usual = found[0], found[0].spacing[0] or HOUR
    if len({reading.spacing[0] for reading in found}) > 1:
        raise CaseError(
            f"in {labels[0]} and {labels[-1]}, the day and the month could change places, and the length of "
            f"a period depends on it; write the dates as 2031-05-24. {advice}"
        )
    for place in np.flatnonzero(elapsed(times) != usual)[:1]:
        before, after, step = labels[place], labels[place + 1], elapsed(times)[place]
        if step <= 0:
            raise CaseError(f"period {after} follows {before}, but is not later. {advice}")
        missing = f"period {stamp(times, place, usual)}" if times.dated and len(found) == 1 else "a period"
        fault = f"{missing} is missing" if step > usual else "the periods are uneven"
        raise CaseError(f"{fault}: {after} follows {before}. {advice}")
    for place in np.flatnonzero(np.diff(times.instants) != usual)[:1]:
        tell(f"{labels[place + 1]} follows {labels[place]}, which is read as a change of the clocks")
    if times.doubt and len(labels) > 1:
        tell(
            f"in labels such as {labels[0]}, {times.doubt}; a period is taken as {usual / HOUR:g} h. {advice}"
        )
    return usual / HOUR if len(labels) > 1 else None


def usual_step(labels: Sequence[str]) -> float:
    """The commonest step in hours between labels that are times, and otherwise 1."""
    return min((times.spacing[0] for times in readings(tuple(labels))), default=0) / HOUR or 1.0


def unread_time(labels: Sequence[str]) -> bool:
    """Whether most of the labels look like times, though they cannot be read as such."""
    looks = 2 * sum(bool(_LOOKS_LIKE_TIME.search(label[:100])) for label in labels) >= len(labels) > 1
    return looks and not readings(tuple(labels))


def stamp(times: Times, place: int, later: int = 0) -> str:
    """One of the times, or so many seconds ``later``, in ISO 8601."""
    text = str(EPOCH + timedelta(seconds=int(times.local[place]) + later))
    if times.offset is None:
        return text
    hours, minutes = divmod(abs(int(times.offset[place])) // 60, 60)
    return f"{text}{'-' if times.offset[place] < 0 else '+'}{hours:02}:{minutes:02}"


def elapsed(times: Times) -> Seconds:
    """The seconds from each time to the next, less any hour that the clocks skip or repeat."""
    steps, usual = np.diff(times.instants), times.spacing[0]
    if times.offset is None and times.dated:
        for place in np.flatnonzero(np.abs(steps - usual) == HOUR)[:1000]:
            if _clocks_change(times, place, int(steps[place]) - usual):
                steps[place] = usual
    return steps


def skipped_by_clocks(labels: Sequence[str], rows: Indices) -> list[int]:
    """Those of ``rows`` whose local times lie where the clocks go forward."""
    found = readings(tuple(labels)) if 0 < len(rows) <= 1000 else ()
    if not found or found[0].offset is not None or not found[0].dated or found[0].spacing[0] > HOUR:
        return []
    return [row for row in rows.tolist() if _clocks_change(found[0], row, HOUR)]


def _clocks_change(times: Times, place: int, seconds: int) -> bool:
    from dateutil.tz import gettz

    time = EPOCH + timedelta(seconds=int(times.local[place]))
    if not 1900 < time.year < 9999:
        return False
    # The periods of a date are numbered without a break, so the change shows only at the day's end.
    before, after = time - timedelta(hours=26 if times.numbered else 3), time + timedelta(hours=3)
    zones = filter(None, map(gettz, _DAYLIGHT_SAVING_ZONES))
    return any(
        (zone.utcoffset(after) or timedelta()) - (zone.utcoffset(before) or timedelta())
        == timedelta(seconds=seconds)
        for zone in zones
    )


def _check_names(labels: Sequence[str], tell: Tell, advice: str) -> None:
    """Labels that are not times may still count the periods, or be meant as times."""
    if all(label.isdecimal() and len(label) < 7 for label in labels):
        steps = [int(after) - int(before) for before, after in pairwise(labels)]
        # Numbers that wrap round or stride are names, and say nothing of the time.
        if steps and min(steps) == 1 and 2 * steps.count(1) >= len(steps):
            for before, after in (
                pair for pair, step in zip(pairwise(labels), steps, strict=True) if step > 1
            ):
                raise CaseError(f"period {int(before) + 1} is missing: {after} follows {before}. {advice}")
    elif unread_time(labels):
        is_time = [bool(CLOCK.search(label) and readings((label,))) for label in (labels[0], labels[-1])]
        if not any(is_time):
            tell(
                f"labels such as {labels[0]!r} cannot be read as times, so a period is taken as 1 h. {advice}"
            )
            return
        raise CaseError(f"the label {_first_unread(labels)!r} is not a time like the others. {advice}")


def _first_unread(labels: Sequence[str]) -> str:
    """Find by bisection the label at which they cease to be times."""
    return labels[
        bisect_left(range(len(labels)), True, key=lambda last: not readings(tuple(labels[: last + 1])))
    ]
