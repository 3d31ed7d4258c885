import json
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest

from pydispatch.cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder that holds `units.csv`.

    With x MW from Clean and a demand of 10 MW, the cost is x² and the emission (10 − x)².
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    Path("units.csv").write_text(
        "unit,p_min,p_max,cost_quadratic,emission_quadratic\nClean,0,10,1,0\nAçu,0,10,0,1\n", "utf-8"
    )

    def run(line):
        return Run(main(shlex.split(line)), *capsys.readouterr())

    return run
