"""The flags that say how to read a table, and what a sweep says of its series."""

from pathlib import Path

import pytest

FLEET = """\
unit,Pmin,Pmax,c2,c1,c0,P0,UR,DR
Aspen,60,260,0.0131,11.2,240,150,40,40
Rowan,40,180,0.0158,12.6,150,90,30,30
Hazel,25,120,0.0194,14.1,95,45,25,25
"""


def test_the_flags_of_a_refusal_can_be_pasted(run):
    Path("t.csv").write_bytes("Имя,P_max,P_min,C ($/MWh),Q\nВолга,260,60,10,0.01\n".encode("cp1251"))
    command = "solve t.csv --demand 100 --encoding cp1251 --column unit=Имя"
    refused = run(command)
    assert refused.code == 2
    assert run(f"{command} --json {refused.err.splitlines()[-1]}").json["cost"] == pytest.approx(1100)


def test_a_sweep_explains_itself(run):
    Path("fleet.csv").write_text(FLEET)
    Path("load.csv").write_text("time,north,south,wind\n01:00,200,100,5\n02:00,300,150,5\n")
    code, out, err = run("sweep fleet.csv --demands load.csv --demand-columns north,south")
    assert code == 0
    assert "ignored column 'wind'" in err
    assert "ramps every row from p_previous" in err
    assert "period 02:00" in err
    assert "because of the ramp limits" in err
    assert "01:00" in out
    assert "total cost    4,624.1468" in out


def test_commit_lets_every_unit_stop(run):
    Path("fleet.csv").write_text("p_min,p_max,cost_linear,cost_constant\n60,260,11,240\n25,120,14,95\n")
    assert run("solve fleet.csv --demand 50").code == 3
    assert run("solve fleet.csv --demand 50 --commit --json").json["cost"] == pytest.approx(795)


@pytest.mark.parametrize(
    "script",
    [
        "% Units = [Pmin Pmax a b c]\nUnits = [50 300 0.001 18 600\n20 120 0.004 21 300];\n"
        "% Ramps = [Po UR DR]\nRamps = [150 60 60\n60 40 40];",
        "Pmin = [50 20]; Pmax = [300; 120]; a = [0.001 0.004]; b = [18 21]; c = [600 300]; hours = [1 2];",
    ],
)
def test_the_matrices_of_a_script_are_joined_by_the_offered_flags(run, script):
    Path("f.m").write_text(script)
    flags = run("solve f.m --demand 200").err.splitlines()[-1]
    assert run(f"solve f.m --demand 200 --json {flags}").json["cost"] == pytest.approx(4594)
    assert "no matrix X; its matrices are" in run("solve f.m --demand 200 --matrix X").err


@pytest.mark.parametrize(
    "flags",
    [
        "solve santos3 --demand 700 --demand 800",
        "schedule dynamic10 --reserve 1 --reserve 2",
        "front santos3 --weights 1 2 --weights 2 1",
        "sweep santos3 --workers 1 --workers 2",
        "check santos3 --power a.csv --power b.csv",
        "solve santos3 --option work_limit=1 --option work_limit=2",
    ],
)
def test_a_flag_that_takes_one_value_is_not_replaced_in_silence(run, flags):
    code, _, err = run(flags)
    assert code == 2
    assert "is given twice" in err


def test_a_workbook_is_not_replaced_when_one_sheet_is_the_input(run):
    Path("book.xlsx").write_text("")
    assert "also an input" in run("solve book.xlsx#Units --out book.xlsx").err


def test_one_snapshot_on_a_network_is_checked_as_an_hour(run):
    Path("n").mkdir()
    for name, text in {
        "buses": "name\na\nb",
        "generators": "name,bus,p_nom,marginal_cost\ng,a,90,10\nh,b,90,30",
        "loads": "name,bus,p_set\nl,b,50",
        "lines": "name,bus0,bus1,x,s_nom\nab,a,b,0.1,20",
    }.items():
        Path(f"n/{name}.csv").write_text(text)
    Path("power.csv").write_text("g,h\n20,30\n")
    assert run("check n --network --power power.csv --json").json["cost"] == 1100


def test_only_a_schedule_needs_the_cost_of_a_stop(run):
    Path("stops.csv").write_text("unit,p_min,p_max,c1,c2,Shutdown cost\nA,5,20,3,0,40\nB,5,20,7,0,40\n")
    Path("load.csv").write_text("demand\n10\n10\n")
    assert run("solve stops.csv --demand 10 --commit --json").json["cost"] == pytest.approx(30)
    assert run("sweep stops.csv --demands load.csv --commit --json").json["cost"] == pytest.approx([30, 30])
    assert run("schedule stops.csv --demands load.csv --json").json["cost"] == pytest.approx(100)
    refused = run("schedule stops.csv --demands load.csv --commit")
    assert (refused.code, "skip=Shutdown cost" in refused.err) == (2, True)
