"""What only a process of its own can show."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import pydispatch


def python(*arguments, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, *arguments],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        check=False,
    )


@pytest.mark.usefixtures("run")
def test_names_survive_an_ascii_terminal():
    command = ("-m", "pydispatch", "solve", "units.csv", "--demand", "10")
    assert "A\\xe7u" in python(*command, PYTHONIOENCODING="ascii").stdout
    assert json.loads(python(*command, "--json", PYTHONIOENCODING="ascii").stdout)["names"][1] == "Açu"


@pytest.mark.usefixtures("run")
def test_a_closed_pipe_is_quiet_and_loses_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "pydispatch", "solve", "santos3", "--out", "best.csv", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")
    assert Path("best.csv").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.usefixtures("run")
def test_a_full_disk():
    with open("/dev/full", "w") as full:
        done = python("-m", "pydispatch", "cases", stdout=full)
    assert done.returncode == 1
    assert done.stderr == "pydispatch: error: cannot write to standard output: No space left on device\n"


@pytest.mark.usefixtures("run")
def test_importing_loads_nothing_that_is_not_needed():
    loaded = set(python("-c", "import sys, pydispatch; print(*sys.modules)").stdout.split())
    assert "pydispatch" in loaded
    heavy = {"argparse", "csv", "importlib.metadata", "matplotlib", "openpyxl", "pandas", "scipy", "tqdm"}
    assert not loaded & (heavy | {"pydispatch.reports", "pydispatch.cli"})


def test_users_of_the_namesakes_are_told():
    with pytest.raises(ImportError, match="its own environment"):
        from pydispatch import dispatcher  # noqa: F401
    assert not hasattr(pydispatch, "anything_else")
