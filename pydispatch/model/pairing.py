"""Pair a series with the periods by time."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from pydispatch.errors import CaseError

from .times import Tell, elapsed, usual_step
from .timestamps import DAY, HOUR, Seconds, Times, readings
from .values import Indices


def rows_for(
    periods: Sequence[str], labels: Sequence[str], series: str, tell: Tell, hours: float = 0.0
) -> Indices | None:
    """The row of a series for each of the ``periods``; ``None`` if the labels do not say.

    The series may cover more time, but not in steps shorter than the periods' ``hours``.
    ``tell`` is given each assumption that was made.
    """
    periods, labels = tuple(periods), tuple(labels)
    if periods == labels:
        return np.arange(len(labels))
    pairs = list(product(readings(periods), readings(labels)))
    for wanted, given in pairs[:1]:
        if 0 < given.spacing[0] < min(round(hours * HOUR), wanted.spacing[0] or math.inf):
            raise CaseError(
                f"{series} has steps of {given.spacing[0] / HOUR:g} h, but a period lasts {hours:g} h; "
                "give it one value for each period"
            )
    row_of = {label: row for row, label in enumerate(labels)}
    if periods and len(row_of) == len(labels) and row_of.keys() >= set(periods):
        return np.array([row_of[period] for period in periods])
    if not pairs:
        if hours and readings(labels) and len(labels) > 1 and (step := usual_step(labels)) != hours:
            tell(f"{series} has steps of {step:g} h, but it is taken in order for periods of {hours:g} h")
        return None
    found = {rows.tobytes(): rows for pair in pairs if (rows := _by_time(*pair)) is not None}
    if len(found) > 1:
        raise CaseError(
            f"{series} has more than one match for period {periods[0]}, since the day and the month could "
            "change places; write the dates as 2031-05-24"
        )
    wanted, given = pairs[0]
    spans = (
        f"{series} runs from {labels[0]} to {labels[-1]}, and the periods from {periods[0]} to {periods[-1]}"
    )
    if found:
        if (wanted.offset is None) != (given.offset is None):
            tell(f"{spans}; only one has a time zone, so they are paired by the clock times as written")
        return found.popitem()[1]
    if not all(_are_other_dates(*pair) for pair in pairs):
        raise CaseError(f"{spans}, but {_mismatch(wanted, given, periods)}")
    if len(labels) != len(periods) or given.spacing[0] != wanted.spacing[0]:
        raise CaseError(
            f"{spans}; other dates are paired in order, but need as many periods, of the same length"
        )
    tell(f"{spans}; these are other dates, so they are paired in order")
    return np.argsort(given.instants, kind="stable") if (elapsed(given) < 0).any() else np.arange(len(labels))


def _on_one_clock(wanted: Times, given: Times) -> tuple[Seconds, Seconds]:
    """Both as numbers that are equal for the same period."""
    zoned = wanted.offset is not None and given.offset is not None
    mine, theirs = (times.instants if zoned else times.local for times in (wanted, given))
    if wanted.dated != given.dated:
        mine, theirs = (times - times.min() // DAY * DAY for times in (mine, theirs))
    if np.array_equal(mine, theirs):
        return mine, theirs
    return mine - wanted.ending * wanted.spacing[0], theirs - given.ending * given.spacing[0]


def _by_time(wanted: Times, given: Times) -> Indices | None:
    mine, theirs = _on_one_clock(wanted, given)
    if given.dated and not wanted.dated and len(theirs) > len(mine) and np.ptp(theirs) >= DAY:
        return None
    inside = np.flatnonzero(np.isin(theirs, mine))
    # The sorts are stable, so an hour that the clocks repeat is paired in its order.
    inside = inside[np.argsort(theirs[inside], kind="stable")]
    if np.array_equal(theirs[inside], np.sort(mine)):
        return inside[np.argsort(np.argsort(mine, kind="stable"))]
    # They may start together and keep step, while only one follows daylight saving.
    together = mine[0] == theirs[0] and np.array_equal(elapsed(wanted), elapsed(given))
    return np.arange(len(mine)) if together else None


def _are_other_dates(wanted: Times, given: Times) -> bool:
    """Whether they share neither a date nor any stretch of time."""
    mine, theirs = _on_one_clock(wanted, given)
    apart = mine.max() < theirs.min() or theirs.max() < mine.min()
    dates = [(times.local - times.ending) // DAY for times in (wanted, given)]
    return bool(wanted.dated and given.dated and apart and not np.isin(dates[0], dates[1]).any())


def _mismatch(wanted: Times, given: Times, periods: Sequence[str]) -> str:
    absent = ~np.isin(*_on_one_clock(wanted, given))
    if absent.any():
        return f"it has no entry for period {periods[int(absent.argmax())]}"
    return "it has more than one entry for some period, or too few for one that repeats"
