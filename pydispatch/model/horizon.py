"""What changes with time: demand, reserve and the units' limits."""

import re
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydispatch.errors import CaseError, warn
from pydispatch.limits import MAX_MAGNITUDE, MAX_PERIODS, MAX_UNIT_PERIODS, check_limit, memory_for

from .fields import HORIZON, CaseFields, HorizonFields, Limits
from .labels import in_order, is_labelled, labels_of, texts
from .pairing import rows_for
from .times import period_hours, usual_step
from .timestamps import moments, readings
from .values import Floats, UnitName, column, entries, floats, read_only

_TIME_OF_DAY = re.compile(r"(\d+ days )?\d\d?:\d\d(:00)?")
_SERIES = tuple(name for name, field in HORIZON.items() if field.is_column)
_BY_UNIT = tuple(name for name, field in HORIZON.items() if field.by[1:] == ("unit",))


class Horizon(HorizonFields):
    """An immutable run of periods. Give it to `Case`, and solve it with `solve_schedule`.

    Attributes:
        demand: in MW for each period. The index of a pandas Series gives the labels.
        reserve: the MW that running units must hold back, for each period or one number for all.
        p_min, p_max: limits that narrow the case's own while a unit runs: an array of periods by units,
            or a mapping or data frame from the names of some units to their series.
        labels: the periods' names or times, which are kept as text; ``None`` if there are none.
        hours_per_period: scales running cost and emission. By default the step between the labels,
            if they are times, and otherwise 1. A case's ``in_hours`` terms are converted by it.

    >>> Horizon(demand=[700, 850, 800], reserve=50, p_max={"wind": [90, 40, 0]})
    <Horizon 3 periods, 700 to 850 MW>
    """

    def __init__(
        self,
        demand: ArrayLike,
        *,
        reserve: ArrayLike | None = None,
        p_min: ArrayLike | Mapping[str, ArrayLike] | None = None,
        p_max: ArrayLike | Mapping[str, ArrayLike] | None = None,
        labels: Iterable[Any] | None = None,
        hours_per_period: float | None = None,
    ) -> None:
        super().__init__(**{name: value for name, value in locals().items() if name in HORIZON})

    def _build(self, keywords: dict[str, Any]) -> None:
        keywords = {key: _column(term) if key in _SERIES else term for key, term in keywords.items()}
        periods = _count_periods(keywords.get("demand"))
        with memory_for(f"the series of a horizon of {periods:,} periods"):
            self._store(keywords, periods)

    def _store(self, keywords: Mapping[str, Any], periods: int) -> None:
        given = _clock(keywords, periods)
        vars(self).update(given)
        for field in _SERIES:
            if field in keywords:
                series = self._in_time_order(keywords[field], field)
                given[field] = HORIZON[field].column(series, periods, self.label)
        given |= {
            field: self._limits(keywords[field], field, periods) for field in _BY_UNIT if field in keywords
        }
        shown = {
            key: MappingProxyType(term) if isinstance(term, dict) else term for key, term in given.items()
        }
        vars(self).update(shown, _given=given)

    @staticmethod
    def _as_saved(keywords: dict[str, Any]) -> dict[str, Any]:
        # Release 0.2.0 read only ISO 8601 and times of day. Under other labels, its periods were hours.
        labels: Sequence[str] = keywords.get("labels") or ()
        if "hours_per_period" in keywords or moments(labels) or all(map(_TIME_OF_DAY.fullmatch, labels)):
            return keywords
        try:
            hourly = length_of_period(labels)[0] is None
        except CaseError:
            hourly = all(map(str.isdecimal, labels))
        if not hourly:
            warn(f"the saved horizon gives no hours_per_period, so each period from {labels[0]} lasts 1 h")
        return keywords if hourly else keywords | {"hours_per_period": 1.0}

    def __len__(self) -> int:
        """The number of periods."""
        return len(self.demand)

    def __repr__(self) -> str:
        return f"<Horizon {self.summary}>"

    @property
    def summary(self) -> str:
        """The periods and the range of the demand, in words."""
        length = "" if self.hours_per_period == 1 else f" of {self.hours_per_period:g} h"
        span = f"{self.demand.min():,.10g} to {self.demand.max():,.10g} MW"
        return f"{len(self):,} period{'s' * (len(self) > 1)}{length}, {span}"

    def label(self, period: int) -> str:
        """The name of a period for messages: its label, or its place counted from 1."""
        return str(period + 1) if self.labels is None else self.labels[period]

    def limits(self, case: CaseFields) -> tuple[Floats, Floats]:
        """The least and the most of each running unit, as read-only arrays of periods by units.

        Where the least is above the most, as in an outage, the unit cannot run.
        """
        self.check_units(len(case.p_min), lambda unit: case.names[unit])
        narrowed = []
        for own, given, narrow in (
            (case.p_min, self.p_min, np.maximum),
            (case.p_max, self.p_max, np.minimum),
        ):
            limit = own[None].repeat(len(self), axis=0)
            if isinstance(given, Mapping):
                places = {name: unit for unit, name in enumerate(case.names)}
                for name, series in given.items():
                    limit[:, places[name]] = narrow(own[places[name]], series)
            elif given is not None:
                limit = narrow(limit, given)
            narrowed.append(read_only(limit))
        return narrowed[0], narrowed[1]

    def check_units(self, units: int, unit_name: UnitName) -> None:
        """Refuse a fleet that the limits do not fit, or that is too large for so many periods."""
        check_limit(len(self) * units, MAX_UNIT_PERIODS, "periods times units")
        for field in _BY_UNIT:
            if isinstance(given := getattr(self, field), Mapping):
                names = set(map(unit_name, range(units)))
                if unknown := [name for name in given if name not in names]:
                    raise CaseError(
                        f"the horizon's {field} names unit {unknown[0]}, which is not in the case"
                    )
            elif given is not None and given.shape[1] != units:
                raise CaseError(
                    f"the horizon's {field} has {given.shape[1]} columns, but the case has {units} units"
                )

    def _in_time_order(self, values: Any, field: str, most: int = MAX_PERIODS) -> Any:
        check_limit(entries(values), most, f"periods in {field}")
        if (labels := labels_of(values)) is None:
            return values
        own = self.labels or ()
        # The horizon's labels replace those of its demand, so only their order is in question.
        if field == "demand" and set(labels).isdisjoint(own):
            return values
        rows = rows_for(own, labels, field, warn, self.hours_per_period)
        return in_order(values, own, field, "period") if rows is None else values.take(rows)

    def _limits(self, given: Any, field: str, periods: int) -> Limits:
        null = HORIZON[field].null

        def checked(series: Any, place: str) -> Floats:
            return column(
                self._in_time_order(series, place), place, periods, self.label, null=null, noun="period"
            )

        if isinstance(given, Mapping) or labels_of(given, axis=1) is not None:
            names = texts(given.keys(), field)
            if len(set(names)) < len(names):
                raise CaseError(f"the horizon's {field} names a unit more than once")
            check_limit(periods * len(names), MAX_UNIT_PERIODS, "periods times units")
            if is_labelled(given):
                given = self._in_time_order(given, field, MAX_UNIT_PERIODS).reset_index(drop=True)
            return {
                name: checked(series, f"{field} of unit {name}")
                for name, (_, series) in zip(names, given.items(), strict=True)
            }
        check_limit(entries(given), MAX_UNIT_PERIODS, "periods times units")
        table = floats(self._in_time_order(given, field, MAX_UNIT_PERIODS), field)
        if table.ndim != 2 or len(table) != periods:
            raise CaseError(
                f"the horizon's {field} has shape {table.shape}; give {periods} periods by units, "
                "or a mapping from unit names to series"
            )
        bad = ~(np.abs(table) <= MAX_MAGNITUDE) & (table != null)
        if bad.any():
            unit = int(bad[bad.any(axis=1).argmax()].argmax())
            checked(table[:, unit], f"{field} in column {unit + 1}")
        return read_only(table)


def _column(values: Any) -> Any:
    """A data frame of one column stands for that column."""
    return values.iloc[:, 0] if is_labelled(values) and values.shape[1:] == (1,) else values


def _count_periods(demand: Any) -> int:
    if isinstance(demand, str | Mapping) or not hasattr(demand, "__len__") or getattr(demand, "ndim", 1) != 1:
        raise CaseError("a horizon's demand must be a list with one number for each period")
    if len(demand) == 0:
        raise CaseError("a horizon needs at least one period")
    check_limit(len(demand), MAX_PERIODS, "periods")
    return len(demand)


def _clock(keywords: Mapping[str, Any], periods: int) -> dict[str, Any]:
    """The labels and the length of a period, where they are known."""
    clock: dict[str, Any] = {}
    given = keywords.get("labels")
    labels = labels_of(keywords["demand"]) if given is None else texts(given, "labels", MAX_PERIODS)
    if labels is not None:
        if len(labels) != periods:
            raise CaseError(f"labels has {len(labels)} values, but the horizon has {periods} periods")
        clock["labels"] = labels
    if "hours_per_period" in keywords:
        clock["hours_per_period"] = HORIZON["hours_per_period"].scalar(keywords["hours_per_period"])
    elif labels is not None:
        hours, assumptions = length_of_period(labels)
        for assumption in assumptions:
            warn(assumption)
        clock |= {"hours_per_period": hours} if hours else {}
    return clock


def length_of_period(
    labels: Sequence[str], keyword: str = "hours_per_period"
) -> tuple[float | None, list[str]]:
    """The hours that ``labels`` imply, and what was assumed.

    A plain hour is ``None``. An assumed one is stated, so that the assumption is told only once.
    """
    assumptions: list[str] = []
    hours = period_hours(labels, assumptions.append, keyword) or 1.0
    return hours if assumptions or hours != 1 else None, assumptions


def horizon_for(own: Horizon | None, demand: Any = None, reserve: ArrayLike | None = None) -> Horizon:
    """The horizon of one call: the case's ``own``, with the ``demand`` and ``reserve`` that the call gave.

    Another demand keeps the case's reserve and limits, as `with_series` pairs them.
    """
    if isinstance(demand, Horizon):
        own = demand
    elif demand is not None:
        own = with_series(
            own if own is None or reserve is None else own.replace(reserve=None), Horizon(demand)
        )
    if own is None:
        raise CaseError("a schedule needs a demand for each period: give demand=, or a case with a horizon")
    return own if reserve is None else own.replace(reserve=reserve)


def with_series(own: Horizon | None, new: Horizon) -> Horizon:
    """The periods and series of ``new``, with the other series of ``own``: by time, or else in order."""
    if own is None:
        return new
    kept = {key: term for key, term in own.to_dict().items() if key not in new.to_dict()}
    if "reserve" in kept and np.ptp(kept["reserve"]) == 0:
        kept["reserve"] = float(kept["reserve"][0])
    tied = [field for field in (*_SERIES, *_BY_UNIT) if field in kept and not np.isscalar(kept[field])]
    series, rows = " and ".join(tied), None
    if tied and own.labels and new.labels:
        rows = rows_for(new.labels, own.labels, f"the case's {series}", warn, new.hours_per_period)
    if rows is not None:
        for field in tied:
            term = kept[field]
            kept[field] = {name: term[name][rows] for name in term} if isinstance(term, dict) else term[rows]
    elif len(new) != len(own):
        kept.pop("labels", None)
        if tied:
            raise CaseError(
                f"demand has {len(new)} period{'s' * (len(new) > 1)}, but the case's horizon has {series} "
                f"for {len(own)}; give "
                + ("another reserve too" if tied == ["reserve"] else "the case another horizon")
            )
    # Hourly times state their length too, unless the case had already set such times aside.
    if len(new) > 1 and readings(new.labels or ()) and (not own.labels or usual_step(own.labels) != 1):
        kept.pop("hours_per_period", None)
    return new.replace(**kept)
