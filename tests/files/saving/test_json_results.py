import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest

from pydispatch import (
    Batch,
    CaseError,
    Dispatch,
    Front,
    load_case,
    load_result,
    pareto_front,
    solve,
    solve_many,
)

# Written by the first release. They must never be regenerated.
VERSION_1 = Path(__file__).parents[2] / "release/0.1.0/stored/version1"
CASE = load_case("santos3")
FIELDS = [field.name for field in dataclasses.fields(Dispatch) if field.name not in ("case", "history")]

RESULTS = {
    "optimal": lambda: solve(CASE, emission_cap=2200),
    "unbounded": lambda: solve(CASE, search="local", start=[300, 150, 400], history=True),
    "no emission": lambda: solve(load_case("gaing6")),
    "fuels": lambda: solve_many(load_case("chiang10"), demand=[2400, 9000]),
    "grid": lambda: solve_many(CASE, demand=[[700], [math.nan]], emission_cap=[1, 2200, math.inf]),
    "no rows": lambda: solve_many(CASE, demand=[]),
    "bad row": lambda: solve_many(CASE, demand=[5000])[0],
    "front": lambda: pareto_front(CASE, bands=10),
    "weighted": lambda: pareto_front(CASE, bands=5, strategy="weighted"),
    "one point": lambda: pareto_front(CASE.replace(demand=1200)),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_comes_back_whole(tmp_path, name):
    result, path = RESULTS[name](), tmp_path / "result.json"
    result.save(path)
    assert json.loads(path.read_text(), parse_constant=pytest.fail) == result.to_dict()
    back = load_result(path)
    assert (type(back), back.case, str(back)) == (type(result), result.case, str(result))
    for field in FIELDS:
        np.testing.assert_array_equal(getattr(back, field), getattr(result, field), field, strict=True)
    if isinstance(result, Dispatch):
        np.testing.assert_array_equal(back.history, result.history, strict=True)
    if isinstance(result, Front):
        np.testing.assert_array_equal(back.gaps, result.gaps, strict=True)
        np.testing.assert_equal(vars(back.bands), vars(result.bands))


@pytest.mark.parametrize(("name", "kind"), [("dispatch", Dispatch), ("batch", Batch), ("front", Front)])
def test_version_1_loses_nothing(name, kind):
    path = VERSION_1 / f"{name}.json"
    result, saved = load_result(path), json.loads(path.read_text("utf-8"))
    assert type(result) is kind
    assert {key: result.to_dict()[key] for key in saved} == saved


def test_version_1_keeps_its_meaning():
    dispatch, batch, front = (
        load_result(VERSION_1 / f"{name}.json") for name in ("dispatch", "batch", "front")
    )
    assert dispatch.case.names == ("Açu", "=Birch")
    assert (dispatch.cost, *dispatch.power) == pytest.approx((228, 60, 40))
    assert (dispatch.lower_bound, dispatch.gap, dispatch.fuel[1]) == (-math.inf, math.inf, "gas")
    assert batch.status.tolist() == ["optimal", "infeasible", "optimal"]
    assert math.isnan(batch.lower_bound[1])
    assert len(front.gaps) == 1
    assert front.ideal == pytest.approx((8234.0717, 2173.3169))
    assert front.case.cost(front.power) == pytest.approx(front.cost)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("front", {"version": 99}, "upgrade pydispatch"),
        ("front", {"format": "pydispatch-case"}, "not a result"),
        ("front", {"kind": "surface"}, "kind must be one of"),
        ("front", {"case": {"format": "pydispatch-case", "version": 1}}, "case: demand is missing"),
        ("front", {"bands": []}, "bands must be an object"),
        ("front", {"bands": {"low": []}}, "bands.high is missing"),
        ("front", {"gaps": [1, 2]}, "gaps has shape"),
        ("dispatch", {"power": [1, 2, 3]}, "power has shape"),
        ("dispatch", {"power": [1, [2]]}, "power must hold only numbers"),
        ("dispatch", {"power": [1, None]}, "power has no value"),
        ("dispatch", {"cost": "228"}, "cost must hold only numbers"),
        ("dispatch", {"cost": True}, "cost must hold only numbers"),
        ("dispatch", {"cost": math.nan}, "NaN is not valid JSON"),
        ("dispatch", {"nodes": 1.5}, "whole numbers"),
        ("batch", {"status": ["optimal", "fine", "optimal"]}, "status must be one of"),
        ("batch", {"demand": 100}, "demand has shape"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, name, changes, message):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(json.loads((VERSION_1 / f"{name}.json").read_text("utf-8")) | changes))
    with pytest.raises(CaseError, match=f"bad.json: .*{message}"):
        load_result(path)


def test_a_table_is_not_loaded(tmp_path):
    solve(CASE).save(tmp_path / "best.csv")
    with pytest.raises(CaseError, match=r"only a result saved as \.json"):
        load_result(tmp_path / "best.csv")


def test_a_file_that_could_not_be_loaded_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr("pydispatch.limits.MAX_FILE_BYTES", 100)
    with pytest.raises(CaseError, match="CSV has no limit"):
        solve(CASE).save(tmp_path / "best.json")
    assert not list(tmp_path.iterdir())
