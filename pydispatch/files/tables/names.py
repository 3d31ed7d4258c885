"""Name the rows of a unit table, and decide which of them are the fuels of one unit."""

import itertools
import re

from pydispatch.files.formats.cells import is_blank
from pydispatch.model.values import Floats

from .fields import Fields, skipping
from .vocabulary import SURE_WORDS

_WHERE = re.compile(r"plant|station|site|facility|location|owner|company|area|region|zone|usina|central")


def row_names(fields: Fields) -> list[str] | None:
    """Each row's name, from the best column that has them; ``None`` if there is none."""
    table = fields.table
    for column in _name_columns(fields):
        names = table.texts(column)
        sure = column in fields.named or table.word(column) in (*SURE_WORDS, "", "unnamed0")
        if not any(names) or not (sure or (all(names) and len(set(names)) == len(names))):
            fields.set_aside(column)
            continue
        for row in () if all(names) else (row for row, name in enumerate(names) if not name):
            # A name in merged cells is saved in the first of its fuels' rows only.
            if not row or "fuel" not in fields:
                raise table.error(row, column, "the unit has no name")
            names[row] = names[row - 1]
        if any(mark in "".join(names) for mark in "#%"):
            marked = [row for row, name in enumerate(names) if name[0] in "#%"]
            if 0 < len(marked) < len(names):
                table.notes.append(f"{table.row_place(marked[0])} is read as a unit, not as a comment")
        return names
    return None


def _name_columns(fields: Fields) -> list[int]:
    named = [column for column in fields.columns("unit") if column in fields.named]
    return named or [column for column in fields.table.name_columns() if fields.of.get(column) == "unit"]


def group_rows(fields: Fields, names: list[str], low: Floats, high: Floats) -> dict[str, list[int]]:
    """The rows of each unit, where names repeat. Another column that tells the rows apart joins the name."""
    table, (first, *others) = fields.table, _name_columns(fields)
    groups = _grouped(names)
    spans = [sorted(zip(low[rows], high[rows], strict=True)) for rows in groups.values()]
    joined = all(below[1] == above[0] for span in spans for below, above in itertools.pairwise(span))
    unknown = [
        c for c in fields.unknown() if _WHERE.search(table.word(c)) or not (joined or table.holds_numbers(c))
    ]
    for column in (*others, *fields.columns("bus"), *unknown):
        labels = table.texts(column)
        apart = any(len({labels[row] for row in rows} - {""}) > 1 for rows in groups.values())
        unique = len(set(labels)) == len(labels)
        # If a unit's rows cover adjoining ranges of output, a column that differs in each only numbers them.
        numbers_fuels = joined and unique and (column in others or "fuel" in fields)
        is_place = _WHERE.search(table.word(column)) or fields.of.get(column) == "bus"
        if apart and all(labels) and (is_place or not numbers_fuels):
            alone = unique and column in others and not is_place
            names = labels if alone else [" ".join(pair) for pair in zip(labels, names, strict=True)]
            groups = _grouped(names)
            source = table.column_place(column) + f" and {table.column_place(first)}" * (not alone)
            table.notes.append(f"{table.column_place(first)} repeats, so the units are named by {source}")
            if column not in fields.columns("bus"):
                fields.of[column] = "unit"
    _refuse_overlaps(fields, first, groups, low, high)
    return groups


def _grouped(names: list[str]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        groups.setdefault(name, []).append(row)
    return groups


def _refuse_overlaps(
    fields: Fields, column: int, groups: dict[str, list[int]], low: Floats, high: Floats
) -> None:
    table = fields.table
    for name, rows in groups.items():
        ordered = sorted(rows, key=lambda row: (low[row], high[row]))
        if len(rows) > 1 and (low[ordered[1:]] < high[ordered[:-1]]).any():
            problem = (
                f"{table.row_place(rows[1])}, {table.column_place(column)}: unit {name} is also in "
                f"{table.row_place(rows[0])}, and as its fuels their ranges of output would overlap"
            )
            if "fuel" in fields and "p_min" in fields:
                where = f"{table.row_place(*rows[:10])}, {fields.place('p_min')}"
                problem = f"{where}: unit {name}: fuels with these ranges of output overlap"
            raise fields.refusal(problem, ("If each row is a unit", skipping(_name_columns(fields))))


def fuel_labels(fields: Fields) -> list[str]:
    """The name of each row's fuel, or ""."""
    if "fuel" not in fields:
        return [""] * len(fields.table)
    return ["" if is_blank(text) else text for text in fields.table.texts(fields.column("fuel"))]


def keep_one_name_column(fields: Fields, repeated: bool) -> None:
    """Set aside the columns that could have named the units and did not."""
    for column in _name_columns(fields)[1:]:
        if not repeated:
            fields.set_aside(column)
