"""The columns of a unit table that tie one period to the next: ramps, minimum times and starts."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pydispatch.files.formats.cells import BadCell, Cell, cell_text, is_blank, quoted
from pydispatch.model.values import Flags, Floats

from .curves import RowCurves
from .fields import Fields, skipping
from .measures import converted, counts_in_periods, hours_in, per, ramp_hours
from .service import flags
from .vocabulary import STATES

_Steps = list[tuple[float, float]]
_STEP = re.compile(r"(\d+(?:\.\d+)?(?:e-\d+)?) ?: ?([^;]+)")
# A unit that is only said to be off has been so for this many hours or periods, and is cold.
_LONG_AGO = 1000
# The shortest period that is provided for, in hours.
_MINUTE = 1 / 60


class UnitColumns:
    """Reads the columns that belong to a whole unit, which any of its rows may fill."""

    def __init__(self, fields: Fields, curves: RowCurves, groups: Sequence[list[int]] | None) -> None:
        self._fields, self._table, self._curves, self._groups = fields, fields.table, curves, groups
        self._firsts = np.arange(len(fields.table)) if groups is None else np.array([g[0] for g in groups])
        # The fields and the terms whose numbers are in hours or MW/h, and not in periods.
        self._in_hours: set[str] = set()

    def keywords(self, commit: bool) -> dict[str, Any]:
        """The keywords of `Case` that these columns give. ``commit`` lets units stop that need not run."""
        terms: dict[str, Any] = self._ramps() | {"can_stop": self._can_stop(commit)}
        terms["gives_reserve"] = self._flags("gives_reserve", True)
        for field in ("min_up", "min_down"):
            if (times := self._times(field)) is not None:
                terms[field] = self._fields.filled(
                    field, times, float(field not in self._in_hours), "no limit"
                )
        up, down = (terms.get(field, np.ones(len(self._firsts))) for field in ("min_up", "min_down"))
        terms["initial_status"] = self._initial_status(up, down)
        terms["p_previous"] = self._previous_output(terms)
        terms["start_cost"] = self._start_costs(down)
        self._leave_out_stop_cost()
        return terms | {"in_hours": sorted(self._in_hours & terms.keys()) or None}

    def _leave_out_stop_cost(self) -> None:
        """Stops are free. So they are in RTS-GMLC's own cases, for its units whose fuel is free."""
        fields = self._fields
        for column in fields.columns("stop_cost"):
            price = self._curves.fuel_rates.get("cost", 1) if "heat_increment_1" in fields else 1
            if (charged := self._table.numbers(column) > 0).any() and not (charged * price).any():
                fields.set_aside(column, "a unit whose fuel is free stops at no cost")
            else:
                fields.cannot_read(column, "the cost of a stop is not modelled")

    def _flags(self, field: str, blank: bool) -> Flags | None:
        if field not in self._fields:
            return None
        return flags(self._table, self._fields.column(field), blank)[self._firsts]

    def _can_stop(self, commit: bool) -> Flags | None:
        stops = np.ones(len(self._firsts), bool) if commit else self._flags("can_stop", False)
        must_run = self._flags("must_run", False)
        if stops is None:
            if must_run is not None and not must_run.all():
                advice = "--commit (commit=True in Python) lets the others stop"
                self._table.notes.append(
                    f"every unit runs, whatever {self._fields.place('must_run')} says; {advice}"
                )
            return None
        return stops & ~self._curves.must_run[self._firsts] & (True if must_run is None else ~must_run)

    def _values(self, field: str, *, infinite: bool = False) -> Floats | None:
        """One number for each unit, with NaN for a blank; ``None`` if no unit has one."""
        by_row = converted(self._fields, field, infinite=infinite) if field in self._fields else None
        if by_row is None or np.isnan(by_row).all():
            return None
        if self._groups is None:
            return by_row
        by_unit = np.full(len(self._groups), np.nan)
        for unit, rows in enumerate(self._groups):
            for row in (row for row in rows if not np.isnan(by_row[row])):
                if not np.isnan(by_unit[unit]) and by_unit[unit] != by_row[row]:
                    problem = f"an earlier row of this unit has another {field}"
                    raise self._table.error(row, self._fields.column(field), problem)
                by_unit[unit] = by_row[row]
        return by_unit

    def _ramps(self) -> dict[str, Floats]:
        """A blank ramp has no limit."""
        read = {f: self._values(f, infinite=True) for f in ("start_ramp", "stop_ramp")}
        for term in ("ramp_up", "ramp_down"):
            for field in (term, "ramp"):
                if (found := self._values(field, infinite=True)) is not None:
                    read[term] = found
                    self._in_hours |= {term} if ramp_hours(self._fields, field) else set()
                    break
        return {f: np.where(np.isnan(found), np.inf, found) for f, found in read.items() if found is not None}

    def _previous_output(self, terms: Mapping[str, Any]) -> Floats | None:
        """A blank is 0 only for a unit that was off. Another gets an output that binds it in no way."""
        previous = self._values("p_previous")
        if previous is None or not (blank := np.isnan(previous)).any():
            return previous
        column = self._fields.column("p_previous")
        on = np.ones(len(blank), bool) if terms["initial_status"] is None else terms["initial_status"] > 0
        for ramp in ("ramp_up", "ramp_down"):
            for row in self._firsts[blank & on & np.isfinite(terms.get(ramp, np.inf))][:1]:
                error = self._table.error(row, column, f"{ramp} needs a value of p_previous")
                free = ("To leave every unit free in the first period", skipping([column]))
                raise self._fields.refusal(str(error), free)
        first = self._table.row_place(self._firsts[blank.argmax()])
        self._table.notes.append(
            f"a unit without a p_previous, as in {first}, was on and is free in the first period, "
            "unless its initial_status says that it was off"
        )
        unbound = np.minimum(self._capacity(), terms.get("stop_ramp", np.inf))
        return np.where(blank, np.where(on, unbound, 0), previous)

    def _capacity(self) -> Floats:
        by_row = self._curves.terms["p_max"]
        return by_row if self._groups is None else np.array([by_row[rows].max() for rows in self._groups])

    def _times(self, field: str) -> Floats | None:
        """A column of times: in hours if it states a measure, and otherwise rounded up to whole periods."""
        if (values := self._values(field)) is None:
            return None
        if not (hours := hours_in(measure := self._fields.measure(field))):
            if not counts_in_periods(self._fields, field, measure):
                return None
            self._fields.note_conversion(field, "in periods")
            return np.sign(values) * np.ceil(np.abs(values))
        self._in_hours.add(field)
        self._fields.note_conversion(field, "in hours" if hours == 1 else f"from {measure} to hours")
        return values * hours if hours >= 1 else values / (1 / hours)

    def _one_measure(self, term: str, times: Mapping[str, Floats | None]) -> None:
        """A term that several columns give is in hours if they all are."""
        given = [field for field, values in times.items() if values is not None]
        if (timed := self._in_hours.intersection(given)) and (bare := sorted(set(given) - timed)):
            raise self._fields.refusal(
                f"{self._fields.place(bare[0])} states no measure, unlike {self._fields.place(min(timed))}",
                ("If it is in hours", {self._fields.column(field): f"{field} (h)" for field in bare}),
            )
        self._in_hours |= {term} if timed else set()

    def _initial_status(self, min_up: Floats, min_down: Floats) -> Floats | None:
        fields = self._fields
        worded = "initial_status" in fields and not self._table.holds_numbers(fields.column("initial_status"))
        times = {f: None if worded else self._times(f) for f in ("initial_status", "time_on", "time_off")}
        self._one_measure("initial_status", times)
        status, on, off = times.values()
        # On or off for long enough to switch at once, however short the periods are.
        scale = 1 / _MINUTE if {"min_up", "min_down"} & self._in_hours else 1
        scale = 1 if "initial_status" in self._in_hours else scale
        on_long, off_long = (
            np.ceil(np.maximum(min_up * scale, 1)),
            -np.ceil(np.maximum(min_down, _LONG_AGO) * scale),
        )
        if worded:
            return np.where(
                flags(self._table, fields.column("initial_status"), True)[self._firsts], on_long, off_long
            )
        if status is not None and (status == 0).any():
            self._table.notes.append(
                f"a 0 in {fields.place('initial_status')} is read as off for a long time"
            )
            status = np.where(status == 0, off_long, on_long if np.nanmax(np.abs(status)) == 1 else status)
        if on is not None:
            status = np.where(on == 0, off_long, np.where(on > 0, on, np.nan if status is None else status))
        if off is not None:
            off_now = (off > 0) & (True if on is None else ~(on > 0))
            status = np.where(off_now, -off, np.nan if status is None else status)
        if status is None:
            return None
        if (blank := np.isnan(status)).any():
            row = self._table.row_place(self._firsts[blank.argmax()])
            self._table.notes.append(f"a unit without an initial_status, as in {row}, was on for a long time")
        return np.where(blank, on_long, status)

    def _start_costs(self, min_down: Floats) -> list[_Steps] | list[float] | None:
        fields = self._fields
        if "start_cost" in fields:
            column, (time, colon, _) = (
                fields.column("start_cost"),
                fields.measure("start_cost").partition(":"),
            )
            if colon and hours_in(time) == 1:
                self._in_hours.add("start_cost")
            if colon or any(isinstance(cell, str) and ":" in cell for cell in self._table.cells(column)):
                return self._written_steps(column)
            if not self._table.holds_numbers(column):
                fields.cannot_read(column, "its cells are not numbers")
        parts = {"start_cost": self._each_start("start_cost"), "start_heat": self._start_fuel("start_heat")}
        given = {field: part for field, part in parts.items() if part is not None}
        costs = {state: cost for state in STATES if (cost := self._state_cost(state, given)) is not None}
        if len(costs) < 2:
            fields.drop("cold_start_hours", *(f"start_time_{state}" for state in STATES))
        if not costs:
            return (
                np.sum([fields.filled(f, part, 0) for f, part in given.items()], axis=0).tolist()
                if given
                else None
            )
        blank = np.isnan(list(costs.values()))
        if blank.any():
            row = self._table.row_place(int(self._firsts[blank.any(axis=0).argmax()]))
            self._table.notes.append(
                f"a start without a cost, as in {row}, costs what the unit's others do, or 0"
            )
        base = np.nan_to_num(given.get("start_cost", np.zeros(len(min_down))))
        if len(costs) == 1:
            return list(np.where(blank[0], base, *costs.values()))
        lags = self._lags(list(costs), min_down)
        # Of two states that are reached at once, the colder holds.
        steps = (
            {
                float(lag[unit]): float(costs[s][unit])
                for s, lag in lags.items()
                if not np.isnan(costs[s][unit])
            }
            for unit in range(len(min_down))
        )
        return [list(found.items()) or [(1.0, float(cost))] for found, cost in zip(steps, base, strict=True)]

    def _each_start(self, field: str) -> Floats | None:
        """The cost or the fuel of a start. One for each MW is for the unit's whole capacity."""
        fields = self._fields
        below = "".join(per(fields.measure(field))) if field in fields else ""
        if "w" not in below:
            return self._values(field)
        if not re.fullmatch(r"mw(?:cap\w*)?(?:start\w*)?", below):
            fields.cannot_read(
                fields.column(field), f"it is in {fields.measure(field)}, and not for each start"
            )
            return None
        fields.note_conversion(field, "× the capacity")
        return None if (values := self._values(field)) is None else values * self._capacity()

    def _start_fuel(self, field: str) -> Floats | None:
        """What the fuel of a start costs."""
        if (heat := self._each_start(field)) is None:
            return None
        if "cost" not in self._curves.fuel_rates:
            self._fields.cannot_read(self._fields.column(field), "the fuel has no price that is read")
            return None
        self._fields.note_conversion(field, "× the fuel's price")
        return heat * self._curves.fuel_rates["cost"][self._firsts] * self._curves.heat.in_unit(field)

    def _state_cost(self, state: str, common: Mapping[str, Floats]) -> Floats | None:
        """What a start costs from one state: as stated, or its fuel and what is ``common`` to every start."""
        if (cost := self._each_start(f"start_cost_{state}")) is not None:
            self._fields.drop(f"start_heat_{state}")
            return np.where(np.isnan(cost), common.get("start_cost", np.nan), cost)
        if (fuel := self._start_fuel(f"start_heat_{state}")) is None:
            return None
        return fuel + sum(self._fields.filled(field, part, 0) for field, part in common.items())

    def _lags(self, states: list[str], min_down: Floats) -> dict[str, Floats]:
        """For each state, the time off after which a start pays its cost."""
        fields = self._fields
        times = {f"start_time_{state}": self._times(f"start_time_{state}") for state in states}
        self._one_measure("start_cost", times)
        if times[f"start_time_{states[-1]}"] is None:
            cold = self._times("cold_start_hours")
            if cold is None:
                self._table.notes.append("no column holds cold_start_hours, so it is taken as 0")
            # A start is hot for min_down and this much longer, so the two share a measure.
            if ("min_down" if "min_down" in fields else "cold_start_hours") in self._in_hours:
                self._in_hours.add("start_cost")
            fields.note_conversion("cold_start_hours", "added to min_down, in its measure")
            hot_for = min_down + (0 if cold is None else fields.filled("cold_start_hours", cold, 0))
            cold_from = hot_for + _MINUTE if "start_cost" in self._in_hours else np.ceil(hot_for) + 1
            times[f"start_time_{states[-1]}"] = cold_from
        first = _MINUTE if "start_cost" in self._in_hours else 1
        alike = ("start_cost" in self._in_hours) == ("min_down" in self._in_hours)
        soonest = np.maximum(min_down * alike, first)
        lags = {states[0]: np.full(len(min_down), first)}
        for state in states:
            if (time := times[field := f"start_time_{state}"]) is not None:
                lags[state] = np.maximum(fields.filled(field, time, 0, "min_down"), soonest)
        for field in ("start_cost_warm", "start_heat_warm") if "warm" not in lags else ():
            for column in fields.columns(field):
                fields.cannot_read(column, "no column holds start_time_warm")
        return {state: lags[state] for state in states if state in lags}

    def _written_steps(self, column: int) -> list[_Steps]:
        """Cells such as ``1:4500;14:9000``, as a saved case has them."""
        cells, steps = self._table.cells(column), []
        for row in self._firsts.tolist():
            try:
                steps.append(self._steps(cells[row]))
            except BadCell as problem:
                raise self._table.error(row, column, problem) from None
        return steps

    def _steps(self, cell: Cell) -> _Steps:
        if is_blank(cell) or ":" not in cell_text(cell):
            cost = self._table.reader.number(cell)
            return [] if is_blank(cell) or not cost else [(1, cost)]
        steps = [_STEP.fullmatch(step.strip()) for step in cell_text(cell).split(";")]
        if not all(steps):
            raise BadCell(f"{quoted(cell)} is not a list of periods off and costs, such as 1:4500;14:9000")
        return [(float(step[1]), self._table.reader.number(step[2])) for step in steps if step]
