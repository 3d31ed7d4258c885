"""Choose the reader for a case or a result."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from pydispatch.errors import CaseError
from pydispatch.model.builtin import builtin_cases, builtin_path
from pydispatch.model.case import Case
from pydispatch.model.network import Network
from pydispatch.model.values import number
from pydispatch.results.batch import Batch
from pydispatch.results.dispatch import Dispatch
from pydispatch.results.front import Front
from pydispatch.results.schedule import Schedule, ScheduleFront

from .formats.source import (
    FilePath,
    Notes,
    about,
    decode,
    decode_json,
    is_json,
    path_text,
    read_bytes,
    split_sheet,
    suffix,
    with_sheet,
)

_Columns = str | Iterable[str | None] | Mapping[str, Any] | None


@dataclass(frozen=True)
class _Request:
    """How the caller wants a case read."""

    demand: float | None
    columns: _Columns
    encoding: str | None
    network: bool
    grid: Network | None
    sheet: str | None
    matrices: tuple[str, ...]
    commit: bool
    one_hour: bool

    def committed(self, case: Case) -> Case:
        """The case of a source that marks no unit as must-run."""
        return case.replace(can_stop=True) if self.commit else case

    def refuse_columns(self) -> None:
        if self.columns is not None:
            raise CaseError("columns names the columns of a table, and this case is not one")


def load_case(
    source: FilePath | Mapping[str, Any] | Any,
    *,
    demand: float | None = None,
    columns: _Columns = None,
    losses: FilePath | ArrayLike | None = None,
    network: bool = False,
    buses: FilePath | Mapping[str, Any] | Any = None,
    lines: FilePath | Mapping[str, Any] | Any = None,
    encoding: str | None = None,
    bus_columns: Mapping[str, Any] | None = None,
    line_columns: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    matrices: str | Iterable[str] | None = None,
    commit: bool = False,
    one_hour: bool = False,
) -> Case:
    """Read a case.

    ``source`` is a name from `builtin_cases`; the path of a JSON case, a pglib-uc instance, a MATPOWER
    ``.m`` or ``.mat`` file, a PyPSA folder, or a table of units (CSV, TSV, aligned text, xlsx or a MATLAB
    script); a PYPOWER dict; a data frame; or a mapping of columns.

    ``demand``, in MW, replaces the source's own; a table without one needs it. ``columns`` maps some of a
    table's columns, as in ``{"p_max": "PMax MW", "skip": ["Notes"]}``; or it names them all in order, as
    a list or one string with commas. ``losses`` is a path or an array: the loss matrix in 1/MW, which the
    linear row and then the constant may follow. ``network`` reads the lines of a MATPOWER, PYPOWER or
    PyPSA case; ``buses`` and ``lines`` are the tables of a network for a table of units, and
    ``bus_columns`` and ``line_columns`` map their columns. ``encoding`` is that of every text file.

    ``sheet`` chooses a workbook's sheet, as ``"grid.xlsx#Lines"`` does for any table. ``matrices`` chooses a
    script's matrix, or joins several. ``commit`` lets every unit stop that the source does not say must run.
    ``one_hour`` says that the case is not for a schedule, so a table's rules between periods may go unread.

    A mistake raises `CaseError`, naming the file, row and column. A `CaseWarning` reports what was
    inferred or ignored.

    >>> load_case("santos3", demand=700)
    <Case santos3: 3 units, 700 MW, valve points, emission>
    """
    grid = None
    if buses is not None or lines is not None:
        from .sources.unit_tables import network_from_tables

        grid = network_from_tables(buses, lines, bus_columns, line_columns, encoding)
    elif bus_columns or line_columns:
        raise CaseError(
            "columns of buses or lines are named, so give --buses and --lines (buses= and lines= in Python)"
        )
    demand = None if demand is None else number(demand, "demand")
    chosen = (matrices,) if isinstance(matrices, str) else tuple(matrices or ())
    request = _Request(demand, columns, encoding, network, grid, sheet, chosen, commit, one_hour)
    path = path_text(source) if isinstance(source, str | os.PathLike) else ""
    if chosen and suffix(path) != ".m":
        raise CaseError("--matrix (matrices= in Python) is for a MATLAB script, and this case is not one")
    if sheet is not None and (not path or os.path.isdir(path)):
        raise CaseError("--sheet (sheet= in Python) is for a workbook, and this case is not one")
    if path:
        with about(path) as notes:
            case = _from_file((isinstance(source, str) and builtin_path(path)) or path, request, notes)
            case = _with_network(case, request)
    elif isinstance(source, Mapping) or hasattr(source, "itertuples"):
        with about("the mapping" if isinstance(source, Mapping) else "the data frame") as notes:
            case = _with_network(_from_memory(source, request, notes), request)
    else:
        raise CaseError(
            "a case is read from a built-in name, a path, a data frame, a mapping of columns or a "
            f"PYPOWER dict, not from {type(source).__name__}"
        )
    if losses is None:
        return case
    from .tables.losses import with_losses

    return with_losses(case, losses, encoding)


def load_result(path: FilePath) -> Dispatch | Batch | Front | Schedule | ScheduleFront:
    """Read a result that was saved as JSON, with its case. Files from every earlier release are read."""
    from .sources.json_result import result_from_json

    name = path_text(path)
    with about(name) as notes:
        data = read_bytes(name)
        if suffix(name) in (".csv", ".xlsx") and not is_json(name, data):
            raise CaseError(
                "only a result saved as .json can be loaded, since a table does not hold its case"
            )
        return result_from_json(decode(data, notes))


def _from_file(path: str, request: _Request, notes: Notes) -> Case:
    name = os.path.splitext(os.path.basename(split_sheet(path)[0]))[0]
    if name == path and not os.path.exists(path):
        raise CaseError(
            f"there is no such file or built-in case; the built-in cases are {', '.join(builtin_cases())}"
        )
    if os.path.isdir(path):
        from .sources.pypsa import case_from_folder

        network = request.network or request.grid is not None
        return request.committed(
            case_from_folder(
                path, request.demand, request.columns, notes, network=network, encoding=request.encoding
            )
        )
    data = with_sheet(read_bytes(path), request.sheet)
    if is_json(path, data):
        return _from_json(decode_json(data, notes, request.encoding), name, request, notes)
    if suffix(path) == ".m":
        return _from_script(decode(data, notes, request.encoding), name, request, notes)
    if suffix(path) == ".mat" or data.startswith(b"MATLAB 5.0 MAT-file"):
        from .formats.matlab_binary import read_case_variables

        return _from_matrices(read_case_variables(data), name, request, notes)
    from .sources.unit_tables import case_from_bytes

    return case_from_bytes(data, request.columns, request.encoding, notes, **_given(name, request))


def _given(name: str | None, request: _Request) -> dict[str, Any]:
    return {
        "name": name,
        "demand": request.demand,
        "network": request.grid,
        "commit": request.commit,
        "one_hour": request.one_hour,
    }


def _from_json(text: str, name: str, request: _Request, notes: Notes) -> Case:
    from pydispatch.model.documents import case_from_document

    from .formats.json_text import parse_json

    request.refuse_columns()
    document = parse_json(text)
    if isinstance(document, dict) and "thermal_generators" in document:
        from .sources.pglib import case_from_pglib

        return case_from_pglib(document, request.demand, name, notes)
    return request.committed(case_from_document(document, request.demand))


def _from_script(text: str, name: str, request: _Request, notes: Notes) -> Case:
    from .formats.matlab import statements
    from .formats.matlab_case import case_prefix, read_matrices
    from .formats.matlab_table import script_sheet
    from .sources.matpower import case_from_matrices
    from .sources.unit_tables import case_from_sheet
    from .tables.vocabulary import UNIT_TABLE_WORDS

    code = list(statements(text))
    if request.matrices or (prefix := case_prefix(code)) is None:
        sheet = script_sheet(text, code, request.matrices, UNIT_TABLE_WORDS, notes)
        return case_from_sheet(sheet, request.columns, notes, **_given(name, request))
    request.refuse_columns()
    matrices = read_matrices(code, prefix, notes, loads=request.demand is None, network=request.network)
    return request.committed(
        case_from_matrices(matrices, request.demand, name, notes, network=request.network)
    )


def _from_matrices(source: Mapping[str, Any], name: str | None, request: _Request, notes: Notes) -> Case:
    from .formats.matrices import matrices_from
    from .sources.matpower import case_from_matrices

    request.refuse_columns()
    matrices = matrices_from(source, notes, network=request.network)
    return request.committed(
        case_from_matrices(matrices, request.demand, name, notes, network=request.network)
    )


def _from_memory(source: Any, request: _Request, notes: Notes) -> Case:
    import inspect

    from .tables.frames import table_from_columns
    from .tables.units import case_from_table

    if isinstance(source, Mapping):
        if "gencost" in source or ("gen" in source and "baseMVA" in source):
            return _from_matrices(source, None, request, notes)
        keywords = set(inspect.signature(Case).parameters)
        has_demand = source.keys() & {"demand", "network", "horizon"}
        if request.columns is None and has_demand and {"p_min", "p_max"} <= set(source) <= keywords:
            given = {"demand": request.demand, "network": request.grid, "can_stop": request.commit or None}
            return Case(**{**source, **{key: value for key, value in given.items() if value is not None}})
    return case_from_table(table_from_columns(source, notes), request.columns, **_given(None, request))


def _with_network(case: Case, request: _Request) -> Case:
    """A network that was asked for is never passed over."""
    if request.grid is not None and case.network is not request.grid:
        if case.bus is None:
            raise CaseError("it does not say which bus each unit is at, so it cannot take buses and lines")
        return case.replace(network=request.grid, demand=request.demand)
    if request.network and case.network is None:
        raise CaseError(
            "it holds no network; give one with --buses and --lines (buses= and lines= in Python)"
        )
    return case
