"""Module paths of earlier releases. Programs import them, and pickles name them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old path, with the modules that now hold its names.
MOVED = {
    "audit": ("results.audit", "solvers.check"),
    "batch": ("results.batch",),
    "case": ("model.case",),
    "dispatch": ("results.dispatch",),
    "fleets": ("model.random_fleets",),
    "front": ("results.front",),
    "fuel": ("model.fuel",),
    "many": ("solvers.solve_many",),
    "options": ("model.options",),
    "pareto": ("solvers.fronts.hour",),
    "solvers.pareto_front.bands": ("solvers.fronts.hour",),
    "solvers.schedule.front": ("solvers.fronts.schedule",),
    "solvers.schedule.solve": ("solvers.solve_schedule",),
    "solvers.check_schedule": ("instance.audit",),
    "solvers.check_schedule_audit": ("solvers.check",),
    "solvers.congestion": ("instance.congestion",),
    "single": ("solvers.solve",),
    "engine.problems": ("engine.settings", "instance.problem"),
    "engine.rows": ("engine.hour.table",),
    "engine.workspaces": ("engine.hour.workspaces",),
    "files.atomic": ("files.saving.atomic",),
    "files.builtin": ("model.builtin",),
    "files.cells": ("files.formats.cells",),
    "files.columns": ("files.tables.columns",),
    "files.csv_case": ("files.saving.csv_case",),
    "files.frames": ("files.tables.frames",),
    "files.headings": ("files.formats.headings", "files.tables.vocabulary"),
    "files.json_case": ("model.documents", "files.formats.json_text"),
    "files.json_result": ("files.sources.json_result",),
    "files.letters": ("files.tables.letters",),
    "files.losses": ("files.tables.losses",),
    "files.matpower": ("files.formats.matlab_case",),
    "files.network": ("files.sources.matpower",),
    "files.sheet": ("files.formats.sheet",),
    "files.source": ("files.formats.source",),
    "files.spreadsheets": ("files.saving.spreadsheets",),
    "files.table": ("files.tables.table", "files.tables.layout"),
    "files.tables.doubts": ("files.tables.ambiguous_columns",),
    "files.text": ("files.formats.delimited",),
    "files.units": ("files.tables.units",),
    "files.vectors": ("files.tables.vectors", "files.tables.series"),
    "files.workbook": ("files.formats.workbook",),
    "files.zones": ("files.tables.zones",),
}
# Packages whose other modules held no public name, each with its successor.
for _package, _successor, _modules in (
    ("engine.network", "engine.hour", "grid loops power_flow relief rounds"),
    ("engine.schedule", "engine.valve_points", "day descent draws exact_hours hours job pricing search tree"),
    ("solvers.commitment", "engine.milp", "diagnosis dispatch formulation highs hours mesh neighbourhoods"),
    ("solvers.commitment", "engine.milp", "outline pairs plans record search switches units"),
    ("solvers.pareto_front", "solvers.fronts", "continuation ends survey"),
    ("solvers.schedule", "solvers", "diagnosis fixed"),
):
    MOVED |= dict.fromkeys([_package, *(f"{_package}.{name}" for name in _modules.split())], (_successor,))
_PREFIX = "pydispatch."


class _Importer:
    """Makes a module for an old path, out of the names in its successors."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        loader: Any = self
        moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, loader, is_package=True) if moved else None

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for path in MOVED[module.__name__.removeprefix(_PREFIX)]:
            names = vars(import_module(_PREFIX + path))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})


def old_module(package: str, name: str) -> ModuleType:
    """For a package's ``__getattr__``, since importing it used to make its modules attributes."""
    if f"{package}.{name}".removeprefix(_PREFIX) not in MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


# First in line, so that a file left behind by an earlier install cannot answer.
sys.meta_path.insert(0, _Importer())
