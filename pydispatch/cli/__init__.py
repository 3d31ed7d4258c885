"""The command line. Each command is a module with `add_parser` and `run`."""

import argparse
from collections.abc import Sequence

import pydispatch

from . import cases, check, front, schedule, show, solve, sweep
from .arguments import Parser
from .console import BAD_INPUT, reported

__all__ = ["main"]

_EXAMPLES = """\
examples:
  pydispatch cases
  pydispatch show units.csv --demands load.csv
  pydispatch solve santos40 --emission-cap 70000
  pydispatch front units.csv --demand 2000 --out front.csv --plot front.png
  pydispatch sweep santos40 --demands load.csv --out year.csv
  pydispatch schedule dynamic10 --plot day.png --out day.csv
  pydispatch check sinha40 --power published.csv

exit codes: 0 done, 2 bad input, 3 infeasible, 1 anything else"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    return reported(lambda: _run(argv))


def _run(argv: Sequence[str] | None) -> int:
    parser = Parser(
        prog="pydispatch", description=(pydispatch.__doc__ or "").split("\n")[0], epilog=_EXAMPLES
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in (cases, show, solve, front, sweep, schedule, check):
        command.add_parser(commands).set_defaults(run=command.run)
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if "run" not in args:
        parser.print_help()
        return BAD_INPUT
    return int(args.run(args))


class _Version(argparse.Action):
    """Unlike argparse's own, this reads the package's metadata only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(f"pydispatch {pydispatch.__version__}")
        parser.exit()
