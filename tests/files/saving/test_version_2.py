"""Networks, horizons, stops and schedules in files."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import samples
from samples import RESULTS

from pydispatch import Case, CaseError, Horizon, load_case, load_result, solve
from pydispatch.files import read_dispatch

STORED = Path(__file__).parents[2] / "release/0.2.0/stored"
PLAIN = Case(demand=5, p_min=[0, 0], p_max=9, cost_linear=[1, 2])


def rows(path):
    with open(path, newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("name", RESULTS)
def test_stored_results(name):
    result, back = RESULTS[name](), load_result(STORED / f"{name}.json")
    assert (type(back), back.case, str(back)) == (type(result), result.case, str(result))
    assert back.to_dict() == result.to_dict() == json.loads((STORED / f"{name}.json").read_text())
    np.testing.assert_array_equal(back.running, result.running, strict=True)


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        ({"ramp_up": 3, "p_previous": 2}, 1),
        ({"ramp_up": 3}, 2),
        ({"gives_reserve": False}, 2),
        ({"horizon": Horizon([5, 6], p_min=[[-math.inf, 1], [0, 0]], p_max=[[9, math.inf], [9, 9]])}, 2),
    ],
)
@pytest.mark.filterwarnings("ignore:the horizon's limits")
def test_only_what_is_new_makes_it_version_2(changes, version, tmp_path):
    solve(case := PLAIN.replace(**changes)).save(path := tmp_path / "best.json")
    document = json.loads(path.read_text())
    assert (document["version"], document["case"]["version"]) == (version, version)
    assert load_result(path).case == case


@pytest.mark.parametrize("name", [*RESULTS, "day", "grid"])
def test_any_damage_is_refused_or_harmless(name, tmp_path):
    """Each value in turn is replaced, and nothing but a `CaseError` may come of it."""
    document, path, refused = json.loads((STORED / f"{name}.json").read_text()), tmp_path / "x.json", 0
    for holder in filter(None, (document, document.get("network"), document.get("horizon"))):
        for key, value in holder.items():
            for bad in (None, "x", -1, [], {}, [None], [[1]], {"x": [None]}, [{}] * 3):
                holder[key] = bad
                path.write_text(json.dumps(document))
                try:
                    str((load_result if name in RESULTS else load_case)(path))
                except CaseError:
                    refused += 1
            holder[key] = value
    assert refused > 4 * len(document)


def test_a_schedule_as_csv(tmp_path):
    samples.schedule().save(tmp_path / "day.csv")
    second = rows(tmp_path / "day.csv")[1]
    assert list(second.values())[:10] == [
        "2026-01-05 06:30", "130.0", "188.0", "47.5", "0.0", "6.0", "25.0", "3", "1", "11.0",
    ]  # fmt: skip
    assert (second["power_wind\rfarm"], second["running_a;'=1+1"]) == ("20.0", "1")
    assert [path.name for path in tmp_path.iterdir()] == ["day.csv"]


def test_further_tables_go_beside_a_csv_file(tmp_path):
    samples.batch()[0].save(tmp_path / "best.csv")
    assert list(rows(tmp_path / "best.csv")[2].values()) == ["oil", "0.0", "0.0", "0", "south", "5.0"]
    assert list(rows(tmp_path / "best.buses.csv")[0].values()) == ["north", "30.0", "150.0", "2.0"]
    line = rows(tmp_path / "best.lines.csv")[0]
    assert list(line.values()) == ["south-north", "south", "north", "-120.0", "120.0", "1.0", "3.0"]
    samples.schedule_front().save(tmp_path / "front.csv")
    assert [row["cost"] for row in rows(tmp_path / "front.csv")] == ["475.0", "465.0"]
    assert [row["point"] for row in rows(tmp_path / "front.schedules.csv")] == list("00001111")


def test_no_file_is_replaced_if_one_cannot_be_written(tmp_path):
    (tmp_path / "best.csv").write_text("old")
    (tmp_path / "best.lines.csv").mkdir()
    with pytest.raises(CaseError, match=r"best\.lines\.csv: cannot write"):
        samples.batch()[0].save(tmp_path / "best.csv")
    assert (tmp_path / "best.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        ("dispatch", "dispatch buses lines summary"),
        ("batch", "batch summary"),
        ("schedule", "schedule units summary"),
        ("schedule_front", "front schedules bands summary"),
    ],
)
def test_each_sheet_is_also_a_frame(name, titles, tmp_path):
    (result := RESULTS[name]()).save(tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert book.sheetnames == titles.split()
    assert [len(result.to_frame(sheet.title)) for sheet in book] == [sheet.max_row - 1 for sheet in book]


def test_frames_are_indexed_by_time_and_name():
    frame, day = samples.batch().to_frame(), samples.schedule()
    row = frame.loc[pd.Timestamp("2026-01-05 06:00")]
    assert (row["flow_south-north"], row["bus_price_port"], row["running_oil"]) == (-120, 5, False)
    assert isinstance(day.to_frame().index, pd.DatetimeIndex)
    assert day.to_frame("units").loc["a;=1+1"].tolist() == [30, 195, 15, 2, 1, 11]
    with pytest.raises(CaseError, match="table must be 'schedule' or 'units'"):
        day.to_frame("lines")


@pytest.mark.parametrize("name", ["a\rb", "a\r\nb", "a;=1+1", "a\t@b", 'say "=1", twice', "-1"])
def test_an_awkward_name_comes_back_from_csv_and_runs_in_no_spreadsheet(name, tmp_path):
    best = solve(PLAIN.replace(names=["plain", name]))
    best.save(path := tmp_path / "best.csv")
    assert read_dispatch(path, PLAIN.replace(names=[name, "plain"])).tolist() == [0, 5]
    for separator in ",;\t":
        with open(path, newline="") as stream:
            cells = [cell for row in csv.reader(stream, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@", "-", "+"))]
