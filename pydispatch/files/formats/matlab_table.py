"""Read a matrix of a MATLAB script as a table, or several side by side."""

import re
from collections.abc import Sequence

from pydispatch.errors import CaseError

from .headings import Vocabulary, is_foreign, meaning
from .matlab import ASSIGNMENT, literal_rows, squeezed
from .matlab_case import Statements, refuse_code
from .sheet import Sheet, count_known
from .source import Notes, listed

_Rows = list[tuple[int, list[str]]]
_LINES_ABOVE = 4
# The narrowest table of units has two limits and a cost, or a name, a limit and a cost.
_LEAST_COLUMNS = 3
_MEASURE = r"\([^()]*\)|\[[^\[\]]*\]"
_HEADING = re.compile(rf"[^\s,;|%\[\]()]+(?: ?(?:{_MEASURE}))?")


def script_sheet(
    text: str, code: Statements, chosen: Sequence[str], vocabulary: Vocabulary, notes: Notes
) -> Sheet:
    """The ``chosen`` matrices, or else the one that could hold units, under the comments that head them."""
    matrices: dict[str, _Rows] = {}
    assignments = [(line, parts) for line, statement in code if (parts := ASSIGNMENT.fullmatch(statement))]
    for line, parts in assignments:
        name = squeezed(parts[1])
        if name not in matrices and (rows := list(literal_rows(name, line, parts[0]) or ())):
            matrices[name] = rows
    names = list(dict.fromkeys(chosen)) or [_choose(matrices, vocabulary)]
    for name in names:
        if name not in matrices:
            raise CaseError(f"it writes out no matrix {name}; its matrices are {listed(list(matrices))}")
        setting = re.compile(rf"(?<![\w.(]){re.escape(name)}\b")
        changes = [
            (line, parts[0])
            for line, parts in assignments
            if not parts[0].startswith("function") and setting.search(re.sub(r"\(.*\)", "", parts[1][:1000]))
        ]
        for line, statement in changes[1:]:
            refuse_code(line, statement, f"write {name} out once, as it should be read")
    if others := [name for name in matrices if name not in names]:
        notes.append(
            f"only the matrix {listed(names)} is read, and not {listed(others)}; --matrix NAME adds one"
        )
    if len(names) > 1:
        rows = _joined({name: matrices[name] for name in names}, text, vocabulary)
    else:
        rows = _header(text, matrices[names[0]], vocabulary) + matrices[names[0]]
    return Sheet([cells for _, cells in rows], [line for line, _ in rows])


def _upright(rows: _Rows) -> _Rows:
    """A matrix of one row, as a column."""
    return [(rows[0][0], [cell]) for cell in rows[0][1]] if len(rows) == 1 else rows


def _joined(matrices: dict[str, _Rows], text: str, vocabulary: Vocabulary) -> _Rows:
    """The matrices side by side. Columns that no comment heads take the name of their matrix."""
    parts = {name: _upright(rows) for name, rows in matrices.items()}
    if len(set(map(len, parts.values()))) > 1:
        counts = listed([f"{name} has {len(rows):,}" for name, rows in parts.items()])
        raise CaseError(f"matrices that are joined need a row for each unit, but {counts}")
    header: list[str] = []
    for name, rows in parts.items():
        width = len(rows[0][1])
        found = _header(text, rows, vocabulary) if width > 1 else [(0, [name.rpartition(".")[2]])]
        header += found[0][1] if found else [f"{name} {place}" for place in range(1, width + 1)]
    body = [
        (row[0][0], [cell for _, cells in row for cell in cells]) for row in zip(*parts.values(), strict=True)
    ]
    return [(body[0][0] - 1, header), *body]


def _choose(matrices: dict[str, _Rows], vocabulary: Vocabulary) -> str:
    """A row of demands or a square matrix of losses may stand beside the units."""
    names = [name for name, rows in matrices.items() if len(rows[0][1]) >= _LEAST_COLUMNS]
    names = [name for name in names if len(matrices[name]) > 1] or names
    counts = {len(matrices[name]) for name in names if len(matrices[name]) != len(matrices[name][0][1])}
    names = [name for name in names if not len(matrices[name]) == len(matrices[name][0][1]) in counts]
    if len(names) == 1:
        return names[0]
    found = f"it has {len(names)}: {listed(names)}" if names else "it has none"
    problem = f"it has no gen matrix, as a MATPOWER case does, or one matrix of units ({found})"
    # A vector is offered only if its name is a heading, since it may be one of demands.
    vectors = [name for name, rows in matrices.items() if len(_upright(rows)[0][1]) == 1]
    parts = [name for name in names if name not in vectors]
    parts += [name for name in vectors if meaning(name.rpartition(".")[2], vocabulary)]
    if not matrices:
        raise CaseError(problem)
    joins = len({len(_upright(matrices[name])) for name in parts}) == 1
    flags = " ".join(f"--matrix {name}" for name in (parts if joins else ["NAME"]))
    raise CaseError(
        f"{problem}. Choose one, or several to join side by side (matrices= in Python):\n    {flags}"
    )


def _header(text: str, rows: _Rows, vocabulary: Vocabulary) -> _Rows:
    first, width = rows[0][0], len(rows[0][1])
    lines = text.split("\n", first)
    for line in range(first - 1, max(0, first - 1 - _LINES_ABOVE), -1):
        comment = lines[line - 1].partition("%")[2]
        # The headings may follow a label, as in "Units: [a, b, c, Pmin, Pmax]".
        for part in (comment, re.split("[:=]", comment)[-1]):
            words = [heading[0] for heading in _HEADING.finditer(re.sub(r"^\s*\[(.*)\]\W*$", r"\1", part))]
            if len(words) == width and 2 * count_known(words, vocabulary) > width:
                below = lines[line].partition("%")[2] if line + 1 < first else ""
                return [(line, _with_measures(words, below, vocabulary))]
    return []


def _with_measures(headings: list[str], comment: str, vocabulary: Vocabulary) -> list[str]:
    """The headings, with the measures of the comment below them. The units' numbers need no measure."""
    measures = re.findall(_MEASURE, comment)
    bare = len(headings) - len(measures)
    if not measures or re.sub(_MEASURE, "", comment).strip(" \t\r,;|%"):
        return headings
    if bare not in (0, 1) or (bare and meaning(headings[0], vocabulary) != "unit"):
        if not any(map(is_foreign, measures)):
            return headings
        raise CaseError(
            f"the comment above its matrix has {len(measures)} measures for {len(headings)} headings; "
            "write each after its heading, as in Pmax(MW)"
        )
    return [
        f"{heading} {measure}".strip()
        for heading, measure in zip(headings, [""] * bare + measures, strict=True)
    ]
