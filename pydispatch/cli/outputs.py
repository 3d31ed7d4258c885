"""The files that a command writes. They are checked first, so that no solve is wasted on a slip."""

import argparse
import os
from collections.abc import Iterator, Sequence

from pydispatch.errors import CaseError
from pydispatch.files.formats.source import path_text, split_sheet, suffix
from pydispatch.files.save import beside, result_format
from pydispatch.files.saving.atomic import check_replaceable
from pydispatch.results.audit import Audit
from pydispatch.results.base import Result

from .arguments import Parser, given
from .console import show, show_json

_INPUTS = ("case", "losses", "start", "demands", "power", "buses", "lines", "available")
_RESULTS = ("out", "out_dispatch", "out_schedule")
_PICTURES = ("plot", "plot_convergence", "plot_prices", "plot_lines", "plot_commitment", "plot_schedule")


def add_output(parser: Parser, *, out: bool = True, plot: str = "") -> "argparse._ArgumentGroup":
    """``--json``; ``--out`` unless told otherwise; and ``--plot`` if ``plot`` says what it draws."""
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object in place of the table")
    if out:
        add_result_file(group, "--out", "the result")
    if plot:
        add_picture(group, "--plot", plot)
    return group


def add_result_file(group: "argparse._ArgumentGroup", flag: str, what: str) -> None:
    """A flag that saves ``what``."""
    text = f"save {what} as .csv, .json or .xlsx; may be repeated"
    group.add_argument(flag, action="append", default=[], metavar="FILE", help=text)


def add_picture(group: "argparse._ArgumentGroup", flag: str, what: str) -> None:
    """A flag that draws ``what``."""
    text = f"draw {what} as .png, .svg or .pdf; may be repeated"
    group.add_argument(flag, action="append", default=[], metavar="FILE", help=text)


def check_outputs(args: argparse.Namespace, further: Sequence[str] = ()) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output.

    ``further`` names the tables that will go beside each result that is saved as CSV.
    """
    results, pictures = list(_paths(args, _RESULTS)), list(_paths(args, _PICTURES))
    for path in results:
        result_format(path)
    results += [beside(path, title) for path in results if suffix(path) == ".csv" for title in further]
    if pictures:
        # A notebook's shell inherits a backend that may not load here, and no window is wanted.
        os.environ["MPLBACKEND"] = "agg"
        from pydispatch.plots.canvas import picture_format

        for path in pictures:
            picture_format(path)
    inputs = [
        path
        for paths in given(args, *_INPUTS).values()
        for path in ([paths] if isinstance(paths, str) else paths)
    ]
    taken = {_identity(split_sheet(path_text(path))[0]): "an input" for path in inputs}
    for path in results + pictures:
        check_replaceable(path)
        if _identity(path) in taken:
            raise CaseError(f"{path}: this file is also {taken[_identity(path)]}; choose another name")
        taken[_identity(path)] = "another output"


def save(result: Result, paths: list[str]) -> None:
    """Write ``result`` to each of ``paths``."""
    for path in paths:
        result.save(path)


def draw(paths: list[str], plot: str, subject: object, **keywords: object) -> None:
    """Draw ``subject`` to each of ``paths``. ``plot`` is a name, so that Matplotlib loads only if needed."""
    for path in paths:
        from pydispatch import plots
        from pydispatch.plots.canvas import save_picture

        save_picture(getattr(plots, plot)(subject, **keywords), path)


def present(result: Result | Audit, args: argparse.Namespace) -> None:
    """Print the result in the form that was asked for."""
    if args.json:
        show_json(result.to_dict())
    else:
        show(result)


def _paths(args: argparse.Namespace, flags: tuple[str, ...]) -> Iterator[str]:
    return (path_text(path) for paths in given(args, *flags).values() for path in paths)


def _identity(path: str) -> object:
    """The same for any two names of one file."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
