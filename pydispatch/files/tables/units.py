"""Build a case from a table with one row for each unit or fuel."""

import re
from typing import Any

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import BadCell
from pydispatch.files.formats.source import listed
from pydispatch.model.case import Case
from pydispatch.model.fuel import CURVE_TERMS, Fuel
from pydispatch.model.network import Network
from pydispatch.model.values import Floats, Zone

from .columns import assign_fields
from .commitment import UnitColumns
from .curves import RowCurves
from .dropped_rules import UNIT_RULES, refuse_dropped_rules
from .fields import Columns
from .names import fuel_labels, group_rows, keep_one_name_column, row_names
from .service import rows_in_service
from .table import Table, counts_from
from .zones import parse_zones


class NoDemandError(CaseError):
    """The units were read, but nothing gives a demand."""


def case_from_table(
    table: Table, columns: Columns | None, *, commit: bool = False, one_hour: bool = False, **given: Any
) -> Case:
    """Build the case whose units ``table`` lists. ``given`` has the keywords that come from elsewhere."""
    units = _UnitTable(table, columns)
    keywords = units.keywords(given.get("network"), commit=commit, one_hour=one_hour)
    if all(given.get(source) is None for source in ("demand", "horizon", "network")):
        raise NoDemandError(
            "a table of units holds no demand; give one in MW with --demand (demand= in Python)"
        )
    try:
        return Case(**(keywords | given))
    except CaseError as error:
        raise units.located(error) from None


class _UnitTable:
    def __init__(self, table: Table, columns: Columns | None) -> None:
        self.table = table
        self.fields = fields = assign_fields(table, columns)
        # A file that `Case.save` wrote means exactly what it says.
        self.as_saved = table.header[:3] == ["unit", "p_min", "p_max"] and all(
            heading.partition(" (")[0] == fields.of.get(column) for column, heading in enumerate(table.header)
        )
        self.names = self._leave_out(row_names(fields))
        self.curves = RowCurves(fields, as_saved=self.as_saved or fields.in_order)
        # The rows of each unit, unless each has one.
        self.groups: list[list[int]] | None = None
        repeated = self.names is not None and len(set(self.names)) < len(self.names)
        if self.names and repeated:
            rows_of = group_rows(fields, self.names, self.curves.terms["p_min"], self.curves.terms["p_max"])
            self.names = list(rows_of)
            self.groups = list(rows_of.values()) if len(rows_of) < len(table) else None
        keep_one_name_column(fields, repeated)

    def _leave_out(self, names: list[str] | None) -> list[str] | None:
        """Keep the rows in service. Units without names keep the numbers of their rows."""
        kept = rows_in_service(self.fields, names)
        if kept.all():
            return names
        if not kept.any():
            raise CaseError("no unit is in service")
        rows = np.flatnonzero(kept)
        self.table.keep(rows)
        return [names[row] if names else str(row + 1) for row in rows.tolist()]

    def _rows(self) -> list[list[int]]:
        return self.groups or [[row] for row in range(len(self.table))]

    def keywords(self, network: Network | None, *, commit: bool, one_hour: bool) -> dict[str, Any]:
        """The keywords of `Case` that the table gives. ``commit`` and ``one_hour`` are `load_case`'s."""
        fields = self.fields
        terms, pieces = self.curves.with_fuel()
        keywords: dict[str, Any] = {**terms, **UnitColumns(fields, self.curves, self.groups).keywords(commit)}
        if self.groups is None:
            fields.drop("fuel", reason="no unit has several rows")
        if self.groups or pieces:
            keywords |= self._fuels(terms, pieces)
        if "prohibited_zones" in fields:
            keywords["prohibited_zones"] = list(map(self._zones, self._rows()))
        if self.names and not counts_from(self.names, 1):
            keywords["names"] = self.names
        if network is not None:
            keywords["bus"] = self._buses()
        else:
            fields.drop("bus", reason="there is no network; give --buses and --lines to use it")
        stops = not one_hour and bool(np.any(keywords["can_stop"]))
        refuse_dropped_rules(fields, UNIT_RULES, stops=stops, ramps=not one_hour or "p_previous" in fields)
        fields.note_ignored()
        return keywords | self._measures()

    def located(self, error: CaseError) -> CaseError:
        """Add the row and the column to an error that names a unit and a field."""
        message = str(error)
        names = self.names or list(map(str, range(1, len(self.table) + 1)))
        name = max((name for name in names if message.startswith(f"unit {name}: ")), key=len, default="")
        places = [self.table.row_place(*self._rows()[names.index(name)][:10])] if name else []
        words = re.findall(r"\w+_\w+|^bus\b", message.removeprefix(f"unit {name}: "))
        places += [self.fields.place(word) for word in words if word in self.fields][:1]
        return CaseError(f"{', '.join(places)}: {message}") if places else error

    def _buses(self) -> list[str]:
        fields = self.fields
        if "bus" not in fields:
            areas = [c for c in fields.unknown() if self.table.word(c) in ("area", "zone", "region")]
            if len(areas) != 1:
                raise fields.refusal("no column holds the units' buses", ("To name it", {None: "bus"}))
            fields.of[areas[0]] = "bus"
        buses = self.table.labels(fields.column("bus"))
        return [buses[rows[0]] for rows in self._rows()]

    def _zones(self, rows: list[int]) -> list[Zone]:
        zones: set[Zone] = set()
        for column in self.fields.columns("prohibited_zones"):
            for row in rows:
                try:
                    zones.update(parse_zones(self.table.columns[column][row], self.table.reader))
                except BadCell as problem:
                    raise self.table.error(row, column, problem) from None
        return list(zones)

    def _fuels(self, terms: dict[str, Floats], pieces: dict[int, list[Fuel]]) -> dict[str, Any]:
        """Fold the rows of each unit that has several, or names its fuel, into `Fuel` records."""
        labels, groups = fuel_labels(self.fields), self._rows()
        by_row: dict[str, Any] = {term: values.tolist() for term, values in terms.items()}

        def fuels_of(row: int) -> list[Fuel]:
            return pieces.get(row) or [Fuel(name=labels[row], **{term: by_row[term][row] for term in by_row})]

        fuels = [
            [fuel for row in rows for fuel in fuels_of(row)]
            if len(rows) > 1 or labels[rows[0]] or rows[0] in pieces
            else []
            for rows in groups
        ]
        if self.groups and self.names and not (self.as_saved and "fuel" in self.fields):
            several = [name for name, rows in zip(self.names, groups, strict=True) if len(rows) > 1]
            self.table.notes.append(
                f"rows that share a unit's name are read as its fuels or cost segments: {listed(several, 5)}"
            )
        plain, firsts = np.array([not unit for unit in fuels]), [rows[0] for rows in groups]
        curves = terms.keys() & set(CURVE_TERMS)
        return {
            **{term: np.where(plain, terms[term][firsts], 0.0) if plain.any() else None for term in curves},
            "p_min": [min(by_row["p_min"][row] for row in rows) for rows in groups],
            "p_max": [max(by_row["p_max"][row] for row in rows) for rows in groups],
            "fuels": fuels,
        }

    def _measures(self) -> dict[str, str]:
        """A curve is measured in what its constant is."""
        measures = {"emission_unit": self.curves.emission_unit} | {
            f"{curve}_unit": self.fields.measure(f"{curve}_constant").replace("_per_", "/")
            for curve in ("cost", "emission")
            if f"{curve}_constant" in self.fields
        }
        return {
            label: text
            for label, text in measures.items()
            if "/h" in text[1:] and text != getattr(Case, label)
        }
