"""The released names, arguments and flags are all still there. New ones may be added."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest
from release.interface import commands, describe, public_names

import pydispatch

RELEASES = {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted(Path(__file__).parent.glob("*/interface.json"))
}


def each_released(section):
    """Run a test on each entry of ``section`` in each release."""
    entries = [
        pytest.param(name, then, id=f"{release}-{name}")
        for release, interface in RELEASES.items()
        for name, then in interface[section].items()
    ]
    return pytest.mark.parametrize(("name", "then"), entries)


def assert_accepts_the_same_calls(now, then):
    positional = [parameter for parameter in then if parameter[1] != "KEYWORD_ONLY"]
    assert [parameter[:2] for parameter in now[: len(positional)]] == [given[:2] for given in positional]
    defaults = {name: default for name, _, default in now}
    for name, _, default in then:
        assert default in (None, defaults.pop(name)), name
    assert None not in defaults.values(), "a new parameter needs a default"


@each_released("names")
def test_public_names_take_the_released_arguments(name, then):
    now = describe(public_names()[name])
    assert_accepts_the_same_calls(now["parameters"], then["parameters"])
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    for member, parameters in then.get("members", {}).items():
        assert_accepts_the_same_calls(now["members"][member], parameters)


@each_released("paths")
def test_released_paths_import_the_same_objects(name, then):
    module = importlib.import_module(name)
    for member in then:
        found = getattr(module, member)
        assert getattr(pydispatch, member, found) is found


def test_modules_that_came_with_the_package_are_still_its_attributes():
    code = (
        "import pydispatch as p; p.case.Case, p.audit.check, p.batch.Batch, p.dispatch.Status, p.front.Bands,"
        "p.fuel.Fuel, p.fleets.random_fleet, p.many.solve_many, p.options.Options, p.pareto.pareto_front,"
        "p.single.solve, p.errors.CaseError, p.limits.MAX_UNITS, p.files.load.load_case,"
        "p.files.builtin.builtin_cases, p.files.save.save_case"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@each_released("commands")
def test_commands_take_the_released_flags(name, then):
    now = commands()[name]
    for flag, released in then.items():
        found = now.pop(flag)
        assert found["nargs"] == released["nargs"], flag
        assert found["required"] <= released["required"], flag
        assert set(released["choices"]) <= set(found["choices"]), flag
    assert not any(added["required"] for added in now.values())
