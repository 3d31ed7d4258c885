import contextlib
import json
import math
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pydispatch import Case, CaseError, CaseWarning, Fuel
from pydispatch.files import builtin_cases, load_case
from pydispatch.files.saving.atomic import replacing

VERSION_1 = Path(__file__).parents[2] / "release/0.1.0/stored/version1/case.json"
EVERY_TERM = Case(
    name="every term",
    source="Made up",
    note="Saved in version 1 of the format.",
    cost_unit="€/h",
    emission_unit="kg/h",
    demand=300.5,
    names=["Açu", "=Birch"],
    p_min=[10, 20],
    p_max=[200, 250],
    cost_quadratic=[0.1 + 0.2, 0],
    cost_linear=[7.5, 0],
    cost_constant=[100, 0],
    valve_amplitude=[30, 0],
    valve_frequency=[0.04, 0],
    emission_quadratic=[0.01, 0],
    emission_linear=[-1.25, 0],
    emission_constant=[60, 0],
    emission_exp_scale=[0.5, 0],
    emission_exp_rate=[0.02, 0],
    p_previous=[150, 160],
    ramp_up=[math.inf, 40],
    ramp_down=[50, math.inf],
    prohibited_zones={"Açu": [(110, 120), (130, 135.5)]},
    fuels={
        "=Birch": [
            Fuel(name="coal", p_min=20, p_max=100, cost_linear=6, emission_linear=2),
            Fuel(name="oil", p_min=100, p_max=250, cost_linear=8, valve_amplitude=5, valve_frequency=0.1),
        ]
    },
    loss_matrix=[[3e-5, 1e-5], [1e-5, 9e-5]],
    loss_linear=[-0.001, 0.002],
    loss_constant=0.25,
)
NOT_IN_A_TABLE = dict.fromkeys(
    ["name", "source", "note", "cost_unit", "emission_unit", "loss_matrix", "loss_linear", "loss_constant"]
)


def test_a_version_1_file_opens():
    assert load_case(VERSION_1) == EVERY_TERM


def test_json_round_trips_and_is_strict(tmp_path):
    EVERY_TERM.save(tmp_path / "case.JSON")
    assert load_case(tmp_path / "case.JSON") == EVERY_TERM
    assert json.loads((tmp_path / "case.JSON").read_bytes(), parse_constant=pytest.fail)["version"] == 1


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.floats(-1e30, 1e30), st.text(st.characters(exclude_categories=["Cs"])))
def test_json_keeps_any_number_and_name(tmp_path_factory, value, name):
    case = Case(demand=value, p_min=value, p_max=1e30, cost_linear=value, names=[name], note=name)
    path = tmp_path_factory.getbasetemp() / "any.json"
    case.save(path)
    assert load_case(path) == case


def test_demand_replaces_the_saved_one():
    assert load_case(VERSION_1, demand=200) == EVERY_TERM.replace(demand=200)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 99, "storage": []', "version 99 .* upgrade"),
        ('"version": 1', '"version": true', "whole number"),
        ('"format": "pydispatch-case",', "", "not a case"),
        ('"demand": 300.5,', "", "demand is missing"),
        ('"demand": 300.5', '"demand": NaN', "NaN is not valid JSON"),
        ('"demand": 300.5', '"demand": 1' + "0" * 5000, "finite"),
        ('"demand": 300.5', '"demand": 1, "demand": 2', "'demand' appears twice"),
        ('"demand": 300.5', '"demand": ' + "[" * 100_000, "nested too deeply"),
        ('"demand": 300.5,', '"demand": 300.5', "row 10, column 3"),
        ('"demand": 300.5', '"x": "\\"NaN", "demand": NaN', "row 9, column 27: NaN is not valid"),
        ("[10, 20]", "[10, true]", r"p_min\[1\] must be a number, not true"),
        ("[10, 20]", '[10, "20"]', r"p_min\[1\] must be a number, not text"),
        ("[10, 20]", "[10, 300]", "unit =Birch: p_min 300 is above"),
        ('"ramp_up"', '"rampup"', "rampup is not a key"),
        ('"name": "oil"', '"colour": 1', r"fuels\[1\]\[1\].colour is not a key"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_json_is_refused(write, old, new, message):
    with pytest.raises(CaseError, match=f"case.json: .*{message}"):
        load_case(write(VERSION_1.read_text("utf-8").replace(old, new), "case.json"))


@pytest.mark.parametrize("name", [*builtin_cases(), VERSION_1])
def test_csv_round_trips_the_units(tmp_path, name):
    case = load_case(name)
    with pytest.warns(CaseWarning, match="does not hold the demand") as caught:
        case.save(tmp_path / "units.csv")
    assert ("the losses" in str(caught[0].message)) == ("losses" in case.features)
    assert caught[0].filename == __file__
    assert ("the horizon" in str(caught[0].message)) == (case.horizon is not None)
    with pytest.warns(CaseWarning, match="ignored column 'bus'") if case.bus else contextlib.nullcontext():
        loaded = load_case(tmp_path / "units.csv", demand=case.demand)
    assert loaded.replace(name=None) == case.replace(**NOT_IN_A_TABLE, network=None, bus=None, horizon=None)


@pytest.mark.parametrize("name", ["=Birch", "+1", "-a", "@x", "'=Birch"])
def test_csv_keeps_a_name_from_being_a_formula(tmp_path, name):
    case = Case(demand=1, p_min=0, p_max=2, cost_linear=[1, 2], names=["Alder", name])
    with pytest.warns(CaseWarning, match="the demand"):
        case.save(tmp_path / "units.csv")
    assert f"\n'{name}," in (tmp_path / "units.csv").read_text()
    assert load_case(tmp_path / "units.csv", demand=1).names == case.names


def test_csv_warns_of_limits_inside_the_fuels(tmp_path):
    with pytest.warns(CaseWarning, match="narrower"):
        EVERY_TERM.replace(p_max=[200, 240]).save(tmp_path / "units.csv")


@pytest.mark.parametrize(("name", "message"), [("a.xlsx", ".json or .csv"), ("no/a.json", "folder does not")])
def test_a_bad_destination_is_refused(tmp_path, name, message):
    with pytest.raises(CaseError, match=message):
        EVERY_TERM.save(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "full"), CaseError)]
)
def test_a_failed_write_loses_nothing(write, failure, raised):
    path = write("old")

    def fail():
        with replacing(path) as stream:
            stream.write(b"new")
            raise failure

    with pytest.raises(raised):
        fail()
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_replacing_follows_links_and_keeps_permissions(write, tmp_path):
    target, link = write("old"), tmp_path / "link.csv"
    target.chmod(0o640)
    link.symlink_to(target)
    with replacing(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new", 0o640)


def test_a_new_file_has_ordinary_permissions(write, tmp_path):
    EVERY_TERM.save(tmp_path / "new.json")
    assert (tmp_path / "new.json").stat().st_mode == write("plain").stat().st_mode


def test_a_pipe_is_written_to_and_a_folder_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with replacing(tmp_path / "pipe") as stream:
        stream.write(b"through")
    assert os.read(reader, 20) == b"through"
    os.close(reader)
    with pytest.raises(CaseError, match="cannot write"), replacing(tmp_path):
        pass


def test_a_builtin_case_loads_no_table_reader():
    code = "import sys, pydispatch.files as f; f.load_case('santos3'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "openpyxl", "pydispatch.files.tables.table"} & set(modules.split())
