"""Choose the reader for a case."""

from ..case import Case
from .builtin import builtin_path
from .source import FilePath, about, decode, path_text, read_bytes


def load_case(source: FilePath, *, demand: float | None = None) -> Case:
    """Read a built-in case or a JSON file."""
    from .json_case import case_from_json

    name = path_text(source)
    with about(name):
        return case_from_json(
            decode(read_bytes(builtin_path(name) or name)), None if demand is None else float(demand)
        )
