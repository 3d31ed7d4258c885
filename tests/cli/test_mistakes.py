import os
import re
import sys
from pathlib import Path

import pytest


@pytest.fixture
def solver_raises(monkeypatch):
    def solver_raises(error):
        def fail(*_, **__):
            raise error

        monkeypatch.setattr("pydispatch.cli.solve.solve", fail)

    return solver_raises


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("slove", 2, "invalid choice: 'slove'"),
        ("solve", 2, "required: CASE; see pydispatch solve --help"),
        ("solve santos4", 2, "no such file or built-in case"),
        ("solve units.csv", 2, "--demand"),
        ("solve santos3 --demand 1,200", 2, "invalid number value: '1,200'"),
        ("solve santos3 --demand nan", 2, "demand is nan"),
        ("solve santos3 --emision-cap=5", 2, r"did you mean --emission-cap\?"),
        ("solve santos3 --cost-cap 9000", 2, "--cost-cap needs --objective emission"),
        ("solve santos3 --time-limit -1", 2, "--time-limit is -1"),
        ("solve santos3 --option barier=1", 2, r"did you mean barrier\?"),
        ("solve santos3 --option barrier", 2, "write barrier=NUMBER"),
        ("solve santos3 --option max_iterations=1.5", 2, "--option max_iterations must be a whole number"),
        ("solve santos3 --start none.csv", 2, "none.csv: cannot read it"),
        ("solve santos3 --demand 5000", 3, "can supply 250 to 1,200 MW"),
        ("solve santos3 --emission-cap 5", 3, "--emission-cap 5 is below the least emission"),
        ("front sinha13", 2, "needs emission data"),
        ("front santos3 --bands 0", 2, "bands must be"),
        ("front santos3 --cost-goal 1 --emission-price 0", 2, "in one way"),
        # The mistake in choosing shows first, though no front exists at this demand.
        ("front santos3 --demand 5000 --order 3", 2, "--order needs --rule distance"),
        ("sweep santos3", 2, "a sweep needs values"),
        ("sweep santos3 --demand 1 2 --emission-cap 1 2 3", 2, "demand has 2, emission_cap has 3"),
        ("sweep santos3 --demand 850 --workers 0", 2, "workers must be"),
        ("check santos3", 2, "required: --power"),
    ],
)
def test_one_line_and_an_exit_code(run, line, code, message):
    done = run(line)
    assert (done.code, done.out) == (code, "")
    assert re.fullmatch(f"pydispatch: .*{message}.*\n", done.err)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out best.txt", ".csv, .json or .xlsx"),
        ("--plot best.gif", ".png, .svg or .pdf"),
        ("--out nowhere/best.csv", "its folder does not exist"),
        ("--out folder.csv", "it is a folder"),
        ("--out ./units.csv", "also an input"),
        ("--out link.csv", "also an input"),
        ("--out a.csv --out ./a.csv", "also another output"),
        ("--out ''", "not a file name"),
    ],
)
def test_outputs_are_checked_before_the_solve(run, solver_raises, flags, message):
    if "--plot" in flags:
        pytest.importorskip("matplotlib")
    solver_raises(AssertionError("solved"))
    Path("folder.csv").mkdir()
    Path("link.csv").symlink_to("units.csv")
    done = run(f"solve units.csv --demand 10 {flags}")
    assert done.code == 2
    assert message in done.err


def test_an_unwritable_folder_is_found_before_the_solve(run, solver_raises, monkeypatch):
    solver_raises(AssertionError("solved"))
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert run("solve santos3 --out a.csv") == (
        2,
        "",
        "pydispatch: error: a.csv: cannot write it: Permission denied\n",
    )


@pytest.mark.parametrize(
    ("line", "module", "extra"),
    [
        ("solve santos3 --out a.xlsx", "openpyxl", "[xlsx]"),
        ("solve santos3 --plot a.png", "matplotlib", "[plot]"),
        ("sweep santos3 --demand 850 --scheduler ''", "distributed", "[dask]"),
    ],
)
def test_a_missing_extra_is_named_before_the_solve(run, solver_raises, monkeypatch, line, module, extra):
    solver_raises(AssertionError("solved"))
    monkeypatch.setitem(sys.modules, module, None)
    for name in [name for name in sys.modules if name.startswith("pydispatch.plots")]:
        monkeypatch.delitem(sys.modules, name)
    done = run(line)
    assert done.code == 1
    assert extra in done.err


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (KeyboardInterrupt(), "interrupted"),
        (MemoryError(), "not enough memory"),
        (KeyError("x"), "KeyError: 'x'"),
    ],
)
def test_anything_else_is_one_line(run, solver_raises, error, message):
    solver_raises(error)
    done = run("solve santos3")
    assert done.code == 1
    assert re.fullmatch(f"pydispatch: .*{message}.*\n", done.err)
