"""Cut each unit's range into disjoint pieces, each with one pair of curves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pydispatch._core import PIECE_FIELDS

from .fuel import CURVE_TERMS
from .terms import Terms
from .values import Flags, Floats, Indices, Zone

_ABOVE_ZERO = math.ulp(0.0)


@dataclass(frozen=True)
class Pieces:
    """A table with one piece in each row, by unit and rising output."""

    table: Floats  # the first two columns are each piece's low and high
    first: Indices  # each unit's first row, and the row count last

    @property
    def units(self) -> Indices:
        """The unit of each row."""
        return np.arange(len(self.first) - 1).repeat(self.first[1:] - self.first[:-1])

    @cached_property
    def _by_row(self) -> Any:
        """Indexes an array of units by row. Most fleets have one piece for each unit, and need no copy."""
        return (
            slice(None) if len(self.table) == len(self.first) - 1 and not self.lacking.any() else self.units
        )

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """Each unit's lowest and highest output."""
        return self.table[self.first[:-1], 0], self.table[self.first[1:] - 1, 1]

    def only(self, rows: Indices) -> "Pieces":
        """These rows, which must be in order. One may be repeated."""
        return Pieces(self.table[rows], np.searchsorted(rows, self.first))

    def column(self, field: str) -> Floats:
        return self.table[:, PIECE_FIELDS.index(field)]

    @cached_property
    def lacking(self) -> Flags:
        """The units that have no piece."""
        none: Flags = self.first[1:] == self.first[:-1]
        return none

    def within(self, low: Floats, high: Floats) -> "Pieces":
        """What lies within each unit's limits; this very table if that is all of it."""
        low, high = low[self._by_row], high[self._by_row]
        if (low <= self.table[:, 0]).all() and (self.table[:, 1] <= high).all():
            return self
        low, high = np.maximum(self.table[:, 0], low), np.minimum(self.table[:, 1], high)
        rows = np.flatnonzero(low <= high)
        inside = self.only(rows)
        inside.table[:, 0], inside.table[:, 1] = low[rows], high[rows]
        return inside

    def meet(self, low: Floats, high: Floats) -> Flags:
        """Whether each unit has an output within the limits, which are periods by units."""
        rows, found = self._by_row, np.zeros(low.shape, bool)
        overlap: Flags = np.maximum(self.table[:, 0], low[:, rows]) <= np.minimum(
            self.table[:, 1], high[:, rows]
        )
        if isinstance(rows, slice):
            return overlap
        found[:, ~self.lacking] = np.logical_or.reduceat(overlap, self.first[:-1][~self.lacking], axis=1)
        return found

    def of_units(self, units: Indices) -> "Pieces":
        """Those of some units, which must be in order."""
        first = np.append(0, np.diff(self.first)[units].cumsum())
        return Pieces(self.table[np.isin(self.units, units)], first)

    def first_alike(self, traits: Any) -> list[int]:
        """For each unit, the first that has the same pieces and the same array in ``traits``."""
        firsts: dict[bytes, int] = {}
        return [
            firsts.setdefault(own.tobytes() + self.table[start:end].tobytes(), unit)
            for unit, (own, start, end) in enumerate(zip(traits, self.first, self.first[1:], strict=False))
        ]

    def filled(self) -> "Pieces":
        """With a piece at 0 for each unit that has none, since the core needs one."""
        return self.with_off(self.lacking) if self.lacking.any() else self

    def without_gaps(self) -> "Pieces":
        """Each piece reaches up to the next."""
        table, below = self.table.copy(), np.flatnonzero(np.diff(self.units) == 0)
        table[below, 1] = np.maximum(table[below, 1], np.nextafter(table[below + 1, 0], -np.inf))
        return Pieces(table, self.first)

    def with_off(self, can_stop: Flags) -> "Pieces":
        """Being off is one more piece, all zeros. A piece that holds 0 gives it up, unless 0 is free."""
        table, units = self.table, self.units
        holds_zero = can_stop[units] & (table[:, 0] <= 0) & (table[:, 1] >= 0)
        is_free = holds_zero & (self.column("valve_amplitude") * self.column("origin") == 0)
        for term in ("cost_constant", "emission_constant", "emission_exp_scale"):
            is_free &= self.column(term) == 0
        cut = holds_zero & ~is_free
        below, above = table[cut], table[cut]
        below[:, 1], above[:, 0] = -_ABOVE_ZERO, _ABOVE_ZERO
        stopping = np.setdiff1d(np.flatnonzero(can_stop), units[is_free])
        table = np.vstack((table[~cut], below, above, np.zeros((len(stopping), table.shape[1]))))
        units = np.concatenate((units[~cut], units[cut], units[cut], stopping))
        order = np.lexsort((table[:, 0], units))
        order = order[table[order, 0] <= table[order, 1]]
        return Pieces(table[order], np.searchsorted(units[order], np.arange(len(can_stop) + 1)))


def curve_pieces(case: Terms, fields: Sequence[str]) -> Pieces:
    """One piece for each fuel, or for a unit without fuels. Fuels that meet still share that output."""
    fuels = case.fuels if "fuels" in case.features else ()
    first = np.arange(len(case) + 1, dtype=np.intp)
    if fuels:
        first[1:] = np.cumsum([max(len(unit), 1) for unit in fuels])
    table = np.empty((first[-1], len(fields)))
    columns = dict(zip(fields, table.T, strict=True))
    sources = {"low": "p_min", "high": "p_max", **{term: term for term in CURVE_TERMS}}
    fuel_rows = [first[unit] + k for unit, listed in enumerate(fuels) for k in range(len(listed))]
    for field, source in sources.items():
        if fuels:
            columns[field][:] = np.repeat(getattr(case, source), np.diff(first))
            columns[field][fuel_rows] = [getattr(fuel, source) for listed in fuels for fuel in listed]
        else:
            columns[field][:] = getattr(case, source)
    columns["origin"][:] = columns["low"]
    _normalise(columns)
    return Pieces(table, first)


def _normalise(columns: dict[str, Floats]) -> None:
    """Make the valve coefficients positive, and make an absent term zero in both its coefficients."""
    frequency, amplitude = np.abs(columns["valve_frequency"]), np.abs(columns["valve_amplitude"])
    present = (amplitude > 0) & (frequency > 1e-100)
    columns["valve_amplitude"][:] = amplitude * present
    columns["valve_frequency"][:] = frequency * present
    columns["period"][:] = np.divide(math.pi, frequency, out=np.zeros_like(frequency), where=present)
    scale, rate = columns["emission_exp_scale"], columns["emission_exp_rate"]
    if scale.any() or rate.any():
        columns["emission_constant"] += scale * (rate == 0)
        scale[rate == 0] = 0
        rate[scale == 0] = 0


def assign_shared_outputs(pieces: Pieces, cost_at_low: Floats, cost_at_high: Floats) -> None:
    """Where fuels meet, leave that output to the cheapest, so that an output has one cost and emission.

    A fuel of zero width that loses its output is left with its low above its high.
    """
    low, high, units = pieces.table[:, 0], pieces.table[:, 1], pieces.units
    below = np.flatnonzero((units[1:] == units[:-1]) & (high[:-1] == low[1:]))
    # Meetings that a fuel of zero width joins are one meeting.
    opens = np.ones(len(below), bool)
    opens[1:] = (below[1:] > below[:-1] + 1) | (high[below[1:]] != high[below[:-1]])
    meeting = np.cumsum(opens) - 1
    rows = np.concatenate((below[opens], below + 1))
    costs = np.concatenate((cost_at_high[below[opens]], cost_at_low[below + 1]))
    meetings = np.concatenate((meeting[opens], meeting))
    order = np.lexsort((rows, costs, meetings))
    winner = rows[order[np.searchsorted(meetings[order], meeting)]]
    output = high[below]
    high[below[below < winner]] = np.nextafter(output[below < winner], -np.inf)
    low[below[below >= winner] + 1] = np.nextafter(output[below >= winner], np.inf)


def allowed_pieces(case: Terms, curves: Pieces) -> Pieces:
    """The parts of ``curves`` that the limits and the prohibited zones leave. A unit may have none."""
    pieces = curves.within(case.p_min, case.p_max)
    if "zones" not in case.features:
        return pieces
    zones, ranges = case.prohibited_zones, pieces.table[:, :2].tolist()
    parts = [
        (row, *part)
        for row, (unit, (low, high)) in enumerate(zip(pieces.units.tolist(), ranges, strict=True))
        for part in _outside(low, high, zones[unit])
    ]
    listed = np.array(parts).reshape(-1, 3)
    allowed = pieces.only(listed[:, 0].astype(np.intp))
    allowed.table[:, :2] = listed[:, 1:]
    return allowed


def _outside(low: float, high: float, zones: Sequence[Zone]) -> Iterator[Zone]:
    """The parts of a closed range outside some open zones, which are sorted."""
    for start, end in zones:
        if low <= start < high:
            yield low, start
        if start < high:
            low = max(low, end)
    if low <= high:
        yield low, high
