"""Schedules whose cost depends on reading their series rightly. Each cost can be worked out by hand."""

from pathlib import Path

import pytest

HEADER = "name,pmin,pmax,marginal cost"
FILES = {
    "flat.csv": f"{HEADER}\nAlder,0,300,10",
    "day_first.csv": "time,demand"
    + "".join(f"\n24/05/2031 00:{minute:02},100" for minute in (0, 15, 30, 45)),
    "periods.csv": "date,period,demand"
    + "".join(f"\n2031-05-0{d},{n},100" for d in (4, 5) for n in range(1, 49)),
    "wind_units.csv": f"{HEADER}\nAlder,0,300,10\nDune,0,100,0",
    "wind_load.csv": "time,demand\n2031-05-24 01:00,20\n2031-05-24 02:00,100\n2031-05-24 03:00,100",
    "wind_times.csv": "time,Dune\n2031-05-24T03:00,90\n2031-05-24T02:00,50\n2031-05-24T01:00,10",
    "more_load.csv": "time,demand\n24/05/2031 03:00,0\n24/05/2031 02:00,0\n24/05/2031 01:00,30",
    "three.csv": f"{HEADER}\ngas,0,200,50\nwind,0,100,0\nsolar,0,100,0",
    "load.csv": "demand\n150\n150",
    "wind.csv": "wind\n10\n10",
    "solar.csv": "solar\n0\n0",
    "regions.csv": "north,south,east\n10,20,40\n10,20,40",
}


@pytest.fixture(autouse=True)
def _files(run):
    for name, text in FILES.items():
        Path(name).write_text(text + "\n")


@pytest.mark.parametrize(
    ("line", "cost"),
    [
        ("flat.csv --demands day_first.csv", 1000),
        ("flat.csv --demands periods.csv", 48_000),
        ("wind_units.csv --demands wind_load.csv --available wind_times.csv", 700),
        ("three.csv --demands load.csv --available wind.csv --available solar.csv", 14_000),
        ("wind_units.csv --demands wind_load.csv --demands more_load.csv --available wind_times.csv", 1000),
        ("flat.csv --demands regions.csv --demand-columns north --demand-columns south,east", 1400),
    ],
)
def test_costs(run, line, cost):
    done = run(f"schedule {line} --json")
    assert (done.json["cost"], done.err) == (pytest.approx(cost), "")


def test_a_sweep_adds_its_files_and_knows_their_step(run):
    done = run("sweep flat.csv --demands wind_load.csv --demands more_load.csv --json")
    assert done.json["demand"] == [50, 100, 100]
    assert run("sweep flat.csv --demands day_first.csv --json").json["totals"]["cost"] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--demands load.csv --available wind.csv --available wind.csv", "also has a series for unit wind"),
        ("--demands load.csv --demands wind_load.csv", "it has 3 periods, but the file before it has 2"),
        ("--demands load.csv --available wind.csv --available solar.csv --out wind.csv", "also an input"),
    ],
)
def test_mistakes(run, line, message):
    done = run(f"schedule three.csv {line}")
    assert (done.code, message in done.err) == (2, True)


def test_only_the_renewables_that_lack_a_series_are_named(run):
    Path("kinds.csv").write_text(f"{HEADER},type\ngas,0,200,50,CCGT\nwind,0,100,0,Wind\nsolar,0,100,0,PV\n")
    line = "schedule kinds.csv --demands load.csv"
    assert "their series: wind, solar\n" in run(line).err
    assert "their series: solar\n" in run(f"{line} --available wind.csv").err
    assert "renewables" not in run(f"{line} --available wind.csv --available solar.csv").err
