"""Save a case in the format that its file name asks for."""

from ..case import Case
from ..errors import CaseError
from .atomic import replacing
from .source import FilePath, about, path_text, suffix


def save_case(case: Case, path: FilePath) -> None:
    """Write ``case`` as ``.json``, which `load_case` reads back exactly, or as a ``.csv`` table of units.

    A table has no place for the demand or the losses, and a `CaseWarning` says what it left out.
    """
    from .csv_case import case_to_csv
    from .json_case import case_to_json

    name = path_text(path)
    with about(name) as notes:
        if suffix(name) not in (".json", ".csv"):
            raise CaseError("a case is saved as .json or .csv, so end the file name with one of them")
        text = case_to_json(case) if suffix(name) == ".json" else case_to_csv(case, notes)
    # Without a byte-order mark, Excel reads a CSV file's accents in the local code page.
    encoding = "utf-8-sig" if suffix(name) == ".csv" and not text.isascii() else "utf-8"
    with replacing(name) as stream:
        stream.write(text.encode(encoding, errors="backslashreplace"))
