"""Build a case from a table of units, with the demands below it and any tables of buses and lines."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from typing import Any

from pydispatch.errors import CaseError
from pydispatch.files.formats.headings import Vocabulary
from pydispatch.files.formats.sheet import Sheet, find_end, find_start
from pydispatch.files.formats.source import Notes, about, path_text, read_bytes
from pydispatch.files.tables.fields import Columns, with_named
from pydispatch.files.tables.frames import table_from_columns
from pydispatch.files.tables.grid import read_buses, read_lines
from pydispatch.files.tables.layout import find_table, read_sheet, upright
from pydispatch.files.tables.plain import plain_table
from pydispatch.files.tables.series import horizon_below
from pydispatch.files.tables.table import Table
from pydispatch.files.tables.units import case_from_table
from pydispatch.files.tables.vocabulary import BUS_WORDS, LINE_WORDS, UNIT_TABLE_WORDS
from pydispatch.model.case import Case
from pydispatch.model.network import Network


def case_from_bytes(
    data: bytes, columns: Columns | None, encoding: str | None, notes: Notes, **given: Any
) -> Case:
    """The case in a text file or a workbook. ``given`` has the keywords that come from elsewhere."""
    words = with_named(UNIT_TABLE_WORDS, columns)
    if (table := plain_table(data, words, notes, encoding)) is not None:
        return case_from_table(table, columns, **given)
    return case_from_sheet(read_sheet(data, words, notes, encoding), columns, notes, **given)


def case_from_sheet(sheet: Sheet, columns: Columns | None, notes: Notes, **given: Any) -> Case:
    """The case in rows of cells."""
    words = with_named(UNIT_TABLE_WORDS, columns)
    end = find_end(sheet.rows, *find_start(sheet.rows, words))
    table = find_table(upright(sheet.part(slice(end)), words, "p_max", notes), words, notes)
    if end < len(sheet.rows):
        horizon = horizon_below(sheet.part(slice(end, None)), len(table), notes)
        if horizon is not None and len(horizon) > 1:
            given["horizon"] = horizon
        elif horizon is not None and given.get("demand") is None:
            given["demand"] = horizon.demand[0]
        elif horizon is None and given.get("demand") is None and given.get("network") is None:
            raise CaseError(f"{notes[-1]}; give a demand in MW with --demand (demand= in Python)")
    return case_from_table(table, columns, **given)


def network_from_tables(
    buses: Any, lines: Any, bus_columns: Columns | None, line_columns: Columns | None, encoding: str | None
) -> Network:
    """The network in two tables, each of which is a path, a data frame or a mapping of columns."""
    if buses is None or lines is None:
        raise CaseError("a network needs both tables: give --buses and --lines (buses= and lines= in Python)")
    with _table(buses, "buses", with_named(BUS_WORDS, bus_columns), encoding) as table:
        load, voltages = read_buses(table, bus_columns)
    with _table(lines, "lines", with_named(LINE_WORDS, line_columns), encoding) as table:
        return Network(buses=load, load=load, **read_lines(table, line_columns, load, voltages))


@contextlib.contextmanager
def _table(source: Any, label: str, words: Vocabulary, encoding: str | None) -> Iterator[Table]:
    path = path_text(source) if isinstance(source, str | os.PathLike) else None
    with about(path or label) as notes:
        if path:
            yield find_table(read_sheet(read_bytes(path), words, notes, encoding), words, notes)
        elif isinstance(source, Mapping) or hasattr(source, "itertuples"):
            yield table_from_columns(source, notes)
        else:
            raise CaseError(f"give a path, a data frame or a mapping of columns, not {type(source).__name__}")
