"""A record of how each file was read, which ``pydispatch show`` prints."""

import contextlib
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

SKIPPED = "skipped"


class ColumnUse(NamedTuple):
    """What a column was read as, or `SKIPPED`; and how it was converted, or why it was skipped."""

    heading: str
    meaning: str
    remark: str = ""


@dataclass
class Explanation:
    """The columns of one file, and all that its reader noted."""

    file: str = ""
    columns: list[ColumnUse] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


# The last entry is for the file that is being read.
_RECORD: ContextVar[list[Explanation] | None] = ContextVar("explanations", default=None)


@contextlib.contextmanager
def explaining() -> Iterator[list[Explanation]]:
    """Collect an explanation of each file that the block reads, in place of its warnings."""
    record = [Explanation()]
    token = _RECORD.set(record)
    try:
        yield record
    finally:
        _RECORD.reset(token)
        record.pop()


def explain_columns(columns: Iterable[ColumnUse]) -> None:
    """Record columns of the file that is being read. A generator is run only within `explaining`."""
    if record := _RECORD.get():
        record[-1].columns += columns


def explain_file(file: str, notes: list[str]) -> bool:
    """Close the explanation of a file, and return whether one is being collected."""
    if record := _RECORD.get():
        record[-1].file, record[-1].notes = file, notes
        record.append(Explanation())
    return bool(record)
