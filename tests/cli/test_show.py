"""What ``show`` says of each file."""

import re
from pathlib import Path

import pytest

UNITS = """\
GEN UID,Bus ID,Unit Type,Fuel,PMax MW,PMin MW,Ramp Rate MW/Min,Min Up Time Hr,Fuel Price $/MMBTU,HR_avg_0,FOR
Alder,N,STEAM,Coal,100,40,2,8,2,12000,0.1
Dune,S,WIND,Wind,50,0,50,0,0,0,0
Lake,S,STORAGE,Water,50,0,50,0,0,0,0
"""


@pytest.fixture(autouse=True)
def files(run):
    Path("gen.csv").write_text(UNITS)
    Path("load.csv").write_text("time,load,price\n2031-05-04 00:00,90,7\n2031-05-04 00:15,110,8\n")


def test_a_table_needs_no_demand(run):
    code, out, err = run("show gen.csv")
    assert (code, err, out.count("PMax MW")) == (0, "", 1)
    for line in (
        r"Ramp Rate MW/Min +ramp +× 60, to MW/h",
        r"Min Up Time Hr +min_up +in hours",
        r"HR_avg_0 +heat_rate +× 0.001, from Btu/kWh",
        r"FOR +skipped +not understood",
        r"note: left out storage.*: Lake",
        r"total p_max +150 MW",
    ):
        assert re.search(line, out), line


def test_many_notes_become_one_warning_that_points_here(run):
    (warning,) = run("solve gen.csv --demand 100").err.splitlines()
    assert re.search(r"left out storage.*pydispatch show", warning)


@pytest.mark.parametrize("arguments", ["gen.csv --demands load.csv", "load.csv"])
def test_a_series_shows_its_columns_and_periods(run, arguments):
    shown = run(f"show {arguments} --json").json
    assert (shown["periods"], shown["hours_per_period"], shown["energy"]) == (2, 0.25, 50)
    assert [use["meaning"] for use in shown["files"][0]["columns"]] == ["time", "demand", "skipped"]


def test_the_tables_of_a_network(run):
    Path("b.csv").write_text("bus,Last\nN,20\nS,70\n")
    Path("l.csv").write_text("from,to,Grenze\nN,S,30\n")
    flags = "--buses b.csv --lines l.csv --bus-column load=Last --line-column line_limit=Grenze"
    shown = run(f"show gen.csv {flags} --json").json
    assert [one["file"] for one in shown["files"]] == ["b.csv", "l.csv", "gen.csv"]
    assert shown["files"][1]["columns"][2] == {"heading": "Grenze", "meaning": "line_limit", "remark": ""}
    assert (shown["buses"], shown["lines"], shown["demand"]) == (2, 1, 90)


def test_a_table_of_units_that_is_refused_is_not_shown_as_a_series(run):
    Path("bad.csv").write_text("name,pmax,load\nAlder,100,50\n")
    code, _, err = run("show bad.csv")
    assert code == 2
    assert "no column holds a cost" in err
