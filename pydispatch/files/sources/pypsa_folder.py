"""The tables of a folder that PyPSA's ``export_to_csv_folder`` wrote, by their exact headings."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from math import inf, nan

import numpy as np

from pydispatch import limits
from pydispatch.errors import CaseError
from pydispatch.files.formats.cells import NumberReader, is_blank
from pydispatch.files.formats.delimited import split_at
from pydispatch.files.formats.explanation import SKIPPED, ColumnUse, explain_columns
from pydispatch.files.formats.sheet import MAX_CELLS
from pydispatch.files.formats.source import Notes, decode, listed, read_bytes
from pydispatch.files.tables.layout import first_row_table
from pydispatch.files.tables.service import flags
from pydispatch.files.tables.table import Table
from pydispatch.model.values import Flags, Floats

# The release whose rules hold for a folder that does not say which wrote it.
NEWEST = (1, 4)
# The attributes whose default is not 0 or false.
_DEFAULTS = {
    **dict.fromkeys(("p_max_pu", "s_max_pu", "efficiency", "up_time_before", "tap_ratio", "v_nom"), 1.0),
    **dict.fromkeys(("objective", "generators", "weightings", "sign", "active"), 1.0),
    **dict.fromkeys(("p_set", "p_init", "ramp_limit_up", "ramp_limit_down"), nan),
    **dict.fromkeys(("ramp_limit_start_up", "ramp_limit_shut_down"), nan),
    **{"e_sum_min": -inf, "e_sum_max": inf, "v_ang_max": inf},
}
_LOAD_DEFAULTS = {"p_set": 0.0, "sign": -1.0}
_SWITCHES = re.compile(r"active|committable|maintainable|._nom_extendable")
_RESULTS = (
    r"[pq]\d*|status|start_up|shut_down|maintenance\w*|mu_\w+|\w+_opt|marginal_price|v_ang|v_mag_pu\w*|q_set"
)
# Results, investment, the AC power flow and maps have no bearing on the dispatch of given capacities.
_HARMLESS_FILES = re.compile(
    rf"(?:line|transformer)_types|sub_networks|shapes|shunt_impedances|\w+-(?:{_RESULTS}|capital_cost-pw)"
)
_HARMLESS_ATTRIBUTES = re.compile(
    rf"{_RESULTS}|[ps]_nom_\w+|(?:capital|overnight|fom)_cost|discount_rate|build_year|lifetime|weight|type"
    r"|control|carrier|length|terrain_factor|num_parallel|sub_network|[rxgb](?:_pu(?:_eff)?)?|model|tap_\w+"
    r"|v_nom|v_ang_m..|phase_shift\w*|(?:up|down)_time_before|min_(?:up|down)_time|\w+_(?:up|down|by)_cost"
    r"|ramp_limit_\w+|p_init|p_set|efficiency\d*|(?:cyclic_)?delay\d*"
)


class Folder:
    """The components of a network, the release of PyPSA that wrote it, and its snapshots."""

    def __init__(self, path: str, encoding: str | None, notes: Notes) -> None:
        self._path, self._encoding, self.notes = path, encoding, notes
        try:
            self.files = {name[:-4] for name in os.listdir(path) if name.endswith(".csv")}
        except OSError as error:
            raise CaseError(f"cannot read it: {error.strerror}") from None
        self._unread = set(self.files)
        self._components: dict[str, ComponentTable] = {}
        # The attributes that bear on PyPSA's optimum and that the case does not hold.
        self.unmodelled: list[str] = []
        written = re.match(r"(\d{1,9})\.(\d{1,9})", "".join(self["network"].texts("pypsa_version")[:1]))
        self.version = (int(written[1]), int(written[2])) if written else NEWEST
        snapshots = self["snapshots"]
        if "period" in snapshots or len(self["investment_periods"]):
            raise CaseError("it has investment periods, which are not modelled")
        self.labels = snapshots.texts("snapshot") if "snapshot" in snapshots else snapshots.names

    def __getitem__(self, kind: str) -> "ComponentTable":
        """The components of one kind, such as generators. A missing file holds none."""
        if kind not in self._components:
            self._components[kind] = ComponentTable(self, kind)
        return self._components[kind]

    def table(self, name: str) -> Table:
        """One file, which has commas between its cells and decimal points in its numbers."""
        self._unread.discard(name)
        if name in self.files:
            with in_file(name):
                text = decode(read_bytes(os.path.join(self._path, f"{name}.csv")), self.notes, self._encoding)
                sheet = split_at(text, ",")
                if sum(map(bool, sheet.rows)) > 1:
                    table = first_row_table(sheet, self.notes)
                    table.reader = NumberReader((), self.notes)
                    return table
        return Table(["name"], [[]], [], self.notes)

    def report(self, ignored: Iterable[str]) -> None:
        """Name what was not read, but for the kinds of component that a note already says are ``ignored``."""
        files = [name for name in sorted(self._unread) if not _HARMLESS_FILES.fullmatch(name)]
        # The file of a kind of component stands for its series too.
        files = [name for name in files if "-" not in name or name.partition("-")[0] not in files]
        files = [f"{name}.csv" for name in files if name.partition("-")[0] not in ignored]
        if files := [name for name in files if "-" in name or len(self.table(name[:-4]))]:
            self.notes.append(f"ignored what is not modelled: {listed(files)}")
        if self.unmodelled:
            self.notes.append(
                f"ignored what is not modelled, so PyPSA's optimum may differ: {listed(self.unmodelled)}"
            )
        undefined = []
        for kind, component in self._components.items():
            explain_columns(component.uses())
            if kind in ("generators", "loads", "lines", "transformers", "links") and kind not in ignored:
                undefined += [f"{heading} of {kind}" for heading in component.undefined()]
        if undefined:
            self.notes.append(f"ignored columns that PyPSA does not define: {listed(undefined, 8)}")


@contextlib.contextmanager
def in_file(name: str) -> Iterator[None]:
    """Put the file's name before any `CaseError`."""
    try:
        yield
    except CaseError as error:
        raise CaseError(f"{name}.csv: {error}") from None


class ComponentTable:
    """The active components of one kind. PyPSA's default stands for a blank cell or a missing column."""

    def __init__(self, folder: Folder, kind: str) -> None:
        self._folder, self.kind, self.table = folder, kind, folder.table(kind)
        self._defaults = _DEFAULTS | (_LOAD_DEFAULTS if kind == "loads" else {})
        # What each attribute that was read became.
        self._uses: dict[str, tuple[str, str]] = {}
        header = self.table.header
        # The names come first, under a heading that depends on the release.
        self._key = header[header.index("name") if "name" in header else 0]
        if self._key in ("bus", "bus0", "p_nom", "p_set", "carrier", "marginal_cost", "v_nom"):
            raise CaseError(f"{kind}.csv: its first column is {self._key}, and none is headed name")
        if len(header) == 1 and re.search(r"[;\t]", self._key):
            raise CaseError(f"{kind}.csv: it has no commas between its headings, as PyPSA's files do")
        self.names = self.texts(self._key, "name")
        self._known = set(self.names)
        self.keep(self.switches("active"), "that are not active")
        self.some_inactive = len(self) < len(self._known)

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, attribute: str) -> bool:
        return attribute in self.table.header

    def keep(self, kept: Flags, reason: str) -> None:
        """Leave out the others, and say why."""
        if not kept.all():
            self._folder.notes.append(f"left out the {self.kind} {reason}: {self.listed(~kept)}")
            self.table.keep(np.flatnonzero(kept))
            self.names = self.texts(self._key)

    def listed(self, marked: Flags) -> str:
        """The names of the first that are marked."""
        return listed([self.names[row] for row in np.flatnonzero(marked)], 5)

    def refuse(self, bad: Flags, attribute: str, problem: str) -> None:
        """Raise for the first component that ``bad`` marks."""
        for row in np.flatnonzero(bad)[:1]:
            raise CaseError(f"{self.kind}.csv: {self.table.row_place(row)}, column {attribute!r}: {problem}")

    def use(self, attribute: str, meaning: str = "", remark: str = "") -> int | None:
        """Record what an attribute becomes, and return its column if it has one."""
        if meaning or attribute not in self._uses:
            self._uses[attribute] = (meaning or attribute, remark)
        if self.table.header.count(attribute) > 1:
            raise CaseError(f"{self.kind}.csv: two columns are headed {attribute}")
        return self.table.header.index(attribute) if attribute in self else None

    def texts(self, attribute: str, meaning: str = "") -> list[str]:
        """An attribute that is text."""
        column = self.use(attribute, meaning)
        return [""] * len(self) if column is None else self.table.texts(column)

    def switches(self, attribute: str, meaning: str = "") -> Flags:
        """An attribute that is true or false."""
        return self.static(attribute, meaning).astype(bool)

    def static(self, attribute: str, meaning: str = "", remark: str = "") -> Floats:
        """The numbers in the components' own file, whatever series there may be."""
        column, default = self.use(attribute, meaning, remark), self._defaults.get(attribute, 0.0)
        if column is None:
            return np.full(len(self), default)
        with in_file(self.kind):
            if _SWITCHES.fullmatch(attribute):
                return flags(self.table, column, bool(default)).astype(float)
            values = self.table.numbers(column, infinite=True)
        return np.where(np.isnan(values), default, values)

    def series(self, attribute: str, meaning: str = "", remark: str = "", *, static: bool = True) -> Floats:
        """An attribute by snapshot and component; one row if no file gives it a series."""
        folder, name = self._folder, f"{self.kind}-{attribute}"
        if f"{name}-pw" in folder.files:
            raise CaseError(f"{name}-pw.csv gives piecewise curves, which are not read")
        values = self.static(attribute, meaning, remark) if static else np.full(len(self), nan)
        if not len(table := folder.table(name)):
            return values[None]
        folder.labels = folder.labels or table.texts(0)
        with in_file(name):
            if len(table) != len(folder.labels):
                raise CaseError(f"it has {len(table):,} rows, but there are {len(folder.labels):,} snapshots")
            limits.check_limit(len(table) * len(self), MAX_CELLS, "cells")
            values, places = np.tile(values, (len(table), 1)), {n: i for i, n in enumerate(self.names)}
            for column, owner in list(enumerate(table.header))[1:]:
                if owner not in self._known:
                    raise CaseError(f"{table.column_place(column)} is not in {self.kind}.csv")
                if owner in places:
                    values[:, places[owner]] = given = table.numbers(column, infinite=True)
                    if not np.isnan(self._defaults.get(attribute, 0.0)):
                        table.refuse(np.isnan(given), column, "it has no value")
        self._uses[name] = (meaning or attribute, f"{remark}, by snapshot".lstrip(", "))
        return values

    def constant(self, attribute: str, meaning: str = "", remark: str = "") -> Floats:
        """An attribute that PyPSA lets vary with time, and a case does not."""
        values = self.series(attribute, meaning, remark)
        if (varies := _differs(values, values[0])).any():
            raise CaseError(
                f"{self.kind}-{attribute}.csv varies with time, which is not modelled: {self.listed(varies)}"
            )
        first: Floats = values[0]
        return first

    def is_set(self, attribute: str) -> Flags:
        """Which components depart from the attribute's default."""
        return _differs(self.series(attribute, SKIPPED), self._defaults.get(attribute, 0.0))

    def name_unmodelled(self, *attributes: str, among: Flags | bool = True) -> None:
        """Name in a warning the attributes that a case cannot hold, if some component uses them."""
        for attribute in attributes:
            if (self.is_set(attribute) & among).any():
                self.use(attribute, SKIPPED, "not modelled")
                self._folder.unmodelled.append(f"{attribute} of {self.kind}")

    def capacity(self, attribute: str, meaning: str) -> Floats:
        """``p_nom`` or ``s_nom``, or the optimum that a solved network holds for an extendable one."""
        given, extendable = self.static(attribute, meaning), self.switches(f"{attribute}_extendable")
        if (
            attribute in self
            and (blank := np.array(list(map(is_blank, self.texts(attribute))), bool) & ~extendable).any()
        ):
            self._folder.notes.append(f"a blank {attribute} is 0, as in PyPSA: {self.listed(blank)}")
        if not extendable.any():
            return given
        source = f"{attribute}_opt" if f"{attribute}_opt" in self else attribute
        self._folder.notes.append(
            f"capacity is not optimised, so extendable {self.kind} are held at their {source}"
        )
        return np.where(extendable, self.static(source, meaning), given)

    def set_points(self) -> Floats:
        """``p_set`` by snapshot, or NaN. A static one holds from 1.3 on, or from 1.0 beside a series."""
        version, has_series = self._folder.version, f"{self.kind}-p_set" in self._folder.files
        return self.series("p_set", "both limits", static=version >= ((1, 0) if has_series else (1, 3)))

    def undefined(self) -> list[str]:
        """The headings of numbers that were not read, and that are none of PyPSA's."""
        return [
            heading
            for column, heading in enumerate(self.table.header)
            if heading not in self._uses
            and not _HARMLESS_ATTRIBUTES.fullmatch(heading)
            and self.table.holds_numbers(column)
        ]

    def uses(self) -> Iterator[ColumnUse]:
        """What became of each column and series."""
        for heading in self.table.header if len(self) and self.kind != "network" else ():
            yield ColumnUse(f"{self.kind}.csv: {heading}", *self._uses.get(heading, (SKIPPED, "")))
        yield from (ColumnUse(f"{name}.csv", *use) for name, use in self._uses.items() if "-" in name)


def _differs(values: Floats, usual: Floats | float) -> Flags:
    found: Flags = ((values != usual) & ~(np.isnan(values) & np.isnan(usual))).any(axis=0)
    return found


def scaled(shares: Floats, capacity: Floats) -> Floats:
    """Shares of the capacity in MW. As in PyPSA, no share of an infinite capacity is 0."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where((shares == 0) | (capacity == 0), 0.0, shares * capacity)
