"""Fetch a file's bytes and text, and put its name on what goes wrong in it."""

import codecs
import contextlib
import os
import re
from collections.abc import Iterator, Sequence

from pydispatch import limits
from pydispatch.errors import CaseError, warn

from .explanation import explain_file

FilePath = str | os.PathLike[str]
Notes = list[str]
WORKBOOK_MARK = b"PK\x03\x04"

# A file with more notes than this gets one warning for them all.
_MOST_WARNINGS = 3
_CHUNK_BYTES = 2**24
# Long runs of high bytes, or a piece of UTF-8, are rare in Western text.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]")
_STRAY = re.compile("[\udc80-\udcff]")
_QUOTED_OR_END = re.compile(r'(?<![^,;\t\r\n])("(?:[^"]|""){0,1000}+")(?![^,;\t\r\n])|\r\r\n|\r\n?')
# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Note(str):
    """A note with a ``brief`` form for a warning that sums up many, and a ``context`` for an error."""

    brief: str
    context: str

    def __new__(cls, text: str, brief: str = "", context: str = "") -> "Note":
        note = super().__new__(cls, text)
        note.brief, note.context = brief or text, context
        return note


class SheetOf(bytes):
    """The bytes of a workbook, with the title of the sheet that the user chose."""

    title_chosen: str


def with_sheet(data: bytes, title: str | None) -> bytes:
    """A file's bytes, of which only the sheet so titled is to be read."""
    if title is None:
        return data
    if not data.startswith(WORKBOOK_MARK):
        raise CaseError(f"it is not an xlsx workbook, so it has no sheet {title!r}")
    chosen = SheetOf(data)
    chosen.title_chosen = str(title)
    return chosen


def split_sheet(path: str) -> tuple[str, str | None]:
    """The file and the sheet in a name such as ``grid.xlsx#Lines``, unless a file has that whole name."""
    found = re.fullmatch(r"(.+?\.xls[xm])#(.+)", path, re.IGNORECASE)
    return (found[1], found[2]) if found and not os.path.exists(path) else (path, None)


def path_text(path: FilePath) -> str:
    """Return ``path`` as a string, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise CaseError(f"a path must be a string or a Path, not {type(path).__name__}")
    name = os.fsdecode(path)
    if not name or "\0" in name:
        raise CaseError(f"{name!r} is not a file name")
    return os.path.expanduser(name)


def suffix(path: str) -> str:
    """The file name's ending in lower case, with its dot."""
    return os.path.splitext(path)[1].lower()


def require_suffix(path: str, endings: Sequence[str], what: str) -> str:
    """The file name's ending, which must be one of ``endings``."""
    if suffix(path) not in endings:
        listed = f"{', '.join(endings[:-1])} or {endings[-1]}"
        raise CaseError(f"{path}: {what} is saved as {listed}, so end the file name with one of them")
    return suffix(path)


def is_json(path: str, data: bytes) -> bool:
    """Whether the file's name or its first character says that it is JSON."""
    return suffix(path) == ".json" or data[:100].lstrip().startswith(b"{")


@contextlib.contextmanager
def about(label: str) -> Iterator[Notes]:
    """Put ``label`` before any `CaseError`. The notes become warnings if the block ends without one."""
    notes: Notes = []
    try:
        yield notes
    except CaseError as error:
        context = "".join(f"{note.context}: " for note in notes if isinstance(note, Note) and note.context)
        raise type(error)(f"{label}: {context}{error}") from None
    notes = list(dict.fromkeys(notes))
    if explain_file(label, notes):
        return
    if len(notes) > _MOST_WARNINGS:
        briefs = (note.brief if isinstance(note, Note) else note for note in notes)
        notes = [f"{'; '.join(briefs)}. For the details, run pydispatch show on the file"]
    for note in notes:
        warn(f"{label}: {note}")


def listed(items: Sequence[str], most: int = 20) -> str:
    """The first of ``items``, with commas between them, and how many more there are."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def read_bytes(path: str) -> bytes:
    """Return the contents of a file or a pipe that is within the size limit."""
    path, title = split_sheet(path)
    try:
        with open(path, "rb") as stream:
            limits.check_limit(os.fstat(stream.fileno()).st_size, limits.MAX_FILE_BYTES, "bytes")
            chunks, size = [], 0
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                limits.check_limit(size, limits.MAX_FILE_BYTES, "bytes")
                chunks.append(chunk)
    except OSError as error:
        raise CaseError(f"cannot read it: {error.strerror or error}") from None
    return with_sheet(b"".join(chunks), title)


def decode(data: bytes, notes: Notes, encoding: str | None = None) -> str:
    """Return the text in ``data``, with ``\\n`` for every line end."""
    encoding = _wide_encoding(data) if encoding is None else _known(encoding)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
            raise CaseError(f"it is not text, or its {encoding.upper()} is damaged{place}") from None
        text = _guess(data, notes)
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise CaseError(f"it is not a text file: row {row} holds a NUL byte; save it as plain text")
    # Some DOS programs end a file with Ctrl-Z.
    text = _with_newlines(text.lstrip("\ufeff").rstrip("\x1a"))
    if not text or text.isspace():
        raise CaseError("it is empty")
    return text


def decode_json(data: bytes, notes: Notes, encoding: str | None) -> str:
    """JSON is UTF-8 by its standard, so the ``encoding`` of a call's tables holds only where it is not."""
    try:
        data.decode()
    except UnicodeError:
        return decode(data, notes, encoding)
    return decode(data, notes)


def _known(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise CaseError(f"{encoding!r} is not an encoding; give one such as utf-8, cp1251 or gbk") from None
    return encoding


def _guess(data: bytes, notes: Notes) -> str:
    """The text of a file that is not valid UTF-8, though all but a few of its bytes may be."""
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(data) - len(text.encode("utf-8", errors="ignore"))
    accents = len(text) - len(text.encode("ascii", errors="ignore")) - strays
    advice = "if names look wrong, name its encoding, as in --encoding cp1251 (encoding= in Python)"
    if accents >= strays or data.startswith(codecs.BOM_UTF8):
        row = text.count("\n", 0, next(_STRAY.finditer(text)).start()) + 1
        notes.append(f"it is read as UTF-8, but for bytes from row {row} on that are Windows-1252; {advice}")
        return _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)
    if _NOT_WESTERN.search(data):
        notes.append(f"it is not UTF-8 and is read as Windows-1252; {advice}")
    return data.decode("cp1252", errors="replace")


def _with_newlines(text: str) -> str:
    """A carriage return ends a line, unless it lies in a quoted cell."""
    if "\r" not in text:
        return text
    if '"' in text and not text.count("\r") == text.count("\r\n") == text.count("\n"):
        return _QUOTED_OR_END.sub(lambda found: found[1] or "\n", text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each Latin character.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
