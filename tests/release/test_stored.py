"""What each release stored opens whole. `values.json` holds what the release itself read from each object."""

import json
import pickle
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest

import pydispatch
from pydispatch import load_case, load_result

HERE = Path(__file__).parent


def parsed(path):
    return json.loads(path.read_text("utf-8"))


# By each object's path without its suffix.
VALUES = {
    path.with_name(name): values
    for path in sorted(HERE.glob("*/stored/values.json"))
    for name, values in parsed(path).items()
}
CASES = [stem for stem in VALUES if stem.with_suffix(".csv").exists()]
RESULTS = [stem for stem in VALUES if stem.with_suffix(".json").exists() and stem not in CASES]


def each(stems):
    return pytest.mark.parametrize("stem", stems, ids=lambda stem: f"{stem.parts[-3]}-{stem.name}")


def assert_holds(found, values):
    if isinstance(values, dict):
        for field, value in values.items():
            keyed = isinstance(found, np.ndarray | Mapping)
            assert_holds(found[field] if keyed else getattr(found, field), value)
    elif values == [] or (isinstance(values, list) and not isinstance(found, np.ndarray)):
        for entry, value in zip(found, values, strict=True):
            assert_holds(entry, value)
    else:
        np.testing.assert_array_equal(found, values)


def unpickled(stem):
    return pickle.loads(stem.with_suffix(".pickle").read_bytes())


@each(VALUES)
def test_pickles(stem):
    found, classes = unpickled(stem), stem.with_name("classes.json")
    name = parsed(classes)[stem.name] if classes.exists() else stem.name.title()
    assert type(found).__name__ == name
    assert type(found) is getattr(pydispatch, name, type(found))
    assert_holds(found, VALUES[stem])
    assert_holds(pickle.loads(pickle.dumps(found)), VALUES[stem])
    assert str(found)


@each(RESULTS)
def test_json_results_open_and_are_written_as_they_were(stem):
    path = stem.with_suffix(".json")
    for result in (load_result(path), unpickled(stem)):
        assert_holds(result, VALUES[stem])
        assert result.to_dict() == parsed(path)
        assert len(result.to_frame()) > 0


@each(CASES)
def test_json_cases_open_and_are_written_as_they_were(stem, tmp_path):
    case = load_case(path := stem.with_suffix(".json"))
    assert_holds(case, VALUES[stem])
    assert case == unpickled(stem)
    case.save(tmp_path / "case.json")
    assert (tmp_path / "case.json").read_bytes() == path.read_bytes()


@each(CASES)
@pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")
def test_csv_cases_open(stem):
    case = load_case(stem.with_suffix(".csv"), demand=VALUES[stem]["demand"])
    labels = ("name", "source", "note", "cost_unit", "emission_unit")
    beside_the_table = (*labels, "loss", "features", "horizon", "network", "bus")
    kept = {k: v for k, v in VALUES[stem].items() if k == "names" or not k.startswith(beside_the_table)}
    assert_holds(case, kept)


@pytest.mark.parametrize(("release", "name"), [("0.1.0", "case"), ("0.2.0", "grid")])
def test_an_unpickled_case_solves_to_the_stored_optimum(release, name):
    stored = HERE / release / "stored"
    optimum = VALUES[stored / "audit"]["optimum"]["cost"]
    assert pydispatch.solve(unpickled(stored / name)).cost == pytest.approx(optimum, 1e-6)


def test_a_stored_schedule_keeps_its_starts_whatever_the_default_initial_status():
    """0.2.0 took a unit with a `p_previous` of 0 to be on, so its first period was no start."""
    stem = HERE / "0.2.0/stored/restart"
    for day in (load_result(stem.with_suffix(".json")), unpickled(stem)):
        assert (day.running[:, 1].tolist(), day.starts[:, 1].tolist()) == ([1, 0, 1], [0, 0, 1])
        assert day.to_frame("units")["start_cost"].sum() == day.start_cost == 200
