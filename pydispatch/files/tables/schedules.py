"""Read the outputs of a schedule."""

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.files.formats.headings import parse_heading
from pydispatch.files.formats.json_text import parse_json
from pydispatch.files.formats.source import (
    FilePath,
    Notes,
    about,
    decode_json,
    is_json,
    listed,
    path_text,
    read_bytes,
)
from pydispatch.model.case import Case
from pydispatch.model.documents import check_shape
from pydispatch.model.timestamps import readings
from pydispatch.model.values import Floats, floats

from .layout import find_table, read_sheet
from .periods import columns_of
from .series import rows_in_file, unit_columns
from .table import Table
from .time_columns import read_clock, time_columns
from .vectors import outputs, unit_order, units_named
from .vocabulary import NAME_WORDS, SERIES_WORDS


def read_schedule(path: FilePath, case: Case, *, encoding: str | None = None) -> Floats:
    """Read the outputs in MW of ``case``'s units, as an array of periods by units in the case's order.

    The file holds a table with a column for each unit, headed by its name or as a saved schedule heads it;
    or a row for each unit, under a ``unit`` column; or a bare matrix; or a JSON object with ``power``.
    Its times, if it has any, are paired with those of the case's horizon.
    """
    name = path_text(path)
    with about(name) as notes:
        data = read_bytes(name)
        if is_json(name, data):
            return _from_json(decode_json(data, notes, encoding), case, notes)
        words = {
            parse_heading(f"{prefix}{unit}").word: "unit"
            for unit in case.names[:200]
            for prefix in ("", "power")
        }
        words = {word: field for word, field in words.items() if word and not word.isdigit()} | SERIES_WORDS
        words |= dict.fromkeys(("unit", "name", "generator"), "time")
        table = find_table(read_sheet(data, words, notes, encoding), words, notes, names=set(case.names))
        return _by_row(table, case) if table.word(0) in NAME_WORDS else _by_column(table, case)


def _from_json(text: str, case: Case, notes: Notes) -> Floats:
    document = parse_json(text)
    power = document.get("power") if isinstance(document, dict) else document
    check_shape(power, 2, float, "power")
    if not power or any(len(period) != len(case) for period in power):
        raise CaseError(f"power must hold {len(case):,} outputs for each period")
    horizon = document.get("horizon") if isinstance(document, dict) else None
    if (labels := horizon.get("labels") if isinstance(horizon, dict) else None) is not None:
        check_shape(labels, 1, str, "horizon.labels")
    return _in_time_order(floats(power, "power")[:, unit_order(document, case, notes)], labels, case, notes)


def _in_time_order(power: Floats, labels: list[str] | None, case: Case, notes: Notes) -> Floats:
    """Any other count of periods than the horizon's is left for the audit to refuse."""
    horizon = case.horizon
    if horizon is None or not labels or not len(power) == len(labels) == len(horizon):
        return power
    return power[
        rows_in_file(horizon.labels, len(power), horizon.hours_per_period, labels, len(power), notes)
    ]


def _by_row(table: Table, case: Case) -> Floats:
    units = units_named(table.texts(0), case.names)
    if len(units) != len(case) or set(units) != set(range(len(case))) or len(table.columns) == 1:
        raise CaseError(
            f"{table.column_place(0)} must name each of the {len(case):,} units once, beside its outputs"
        )
    power = np.array([outputs(table, column) for column in range(1, len(table.columns))])
    labels = table.header[1:] if readings(tuple(table.header[1:])) else None
    return _in_time_order(power[:, np.argsort(np.array(units))], labels, case, table.notes)


def _by_column(table: Table, case: Case) -> Floats:
    saved = [f"power_{name}" for name in case.names]
    heads = table.headings()
    units = (
        {heads.index(h): unit for unit, h in enumerate(saved)}
        if set(saved) <= set(heads)
        else unit_columns(table, case.names)
    )
    if len(units) == len(case):
        columns = sorted(units, key=units.__getitem__)
    else:
        # Numbered headings may count from 0, and so match some of the units by chance.
        if any(not case.names[unit][-1:].isdigit() for unit in units.values()):
            absent = [name for unit, name in enumerate(case.names) if unit not in units.values()]
            raise CaseError(f"no column is headed by the name of {listed(absent, 5)}")
        headed = columns_of(table, SERIES_WORDS, "time")
        clock = time_columns(table) if headed or len(table.columns) > len(case) else []
        columns = [column for column in range(len(table.columns)) if column not in clock]
        if len(columns) != len(case):
            raise CaseError(
                f"it has {len(columns):,} columns of outputs, but the case has {len(case):,} units"
            )
        if any(table.header):
            table.notes.append("the headings are not the units' names, so the outputs are taken in order")
    labels = read_clock(table, [column for column in time_columns(table) if column not in columns]).labels
    return _in_time_order(np.transpose([outputs(table, c) for c in columns]), labels, case, table.notes)
