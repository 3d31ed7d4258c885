import re
import sys
from pathlib import Path

import pytest

import pydispatch
from pydispatch import load_result

UNITS = "units.csv --demand 10"


def test_cases(run):
    assert re.search(r"santos40 +40 +10,500", run("cases").out)
    assert run("cases --json").json["gaing6"]["features"] == ["losses", "zones", "ramps"]


def test_version_and_help(run):
    assert run("--version") == (0, f"pydispatch {pydispatch.__version__}\n", "")
    for command in ("", "cases", "solve", "front", "sweep", "check"):
        code, out, _ = run(f"{command} --help")
        assert code == 0
        assert f"examples:\n  pydispatch {command}" in out
    assert run("").code == 2


def test_solve_prints_a_table(run):
    code, out, err = run("solve santos3")
    assert (code, err) == (0, "")
    assert re.search(r"cost +8,234.0717 \$/h", out)
    assert re.search(r"\n1 +100 +300.2669", out)


@pytest.mark.parametrize(
    ("flags", "clean"),
    [
        ("--emission-cap 49", 3),
        ("--objective emission --cost-cap 49", 7),
        ("--objective emission --emission-floor 4", 8),
        ("--emission-weight 0.25", 2.5),
        ("--emission-cap 49 --search local --smoothing hyperbolic --option max-iterations=1e2", 3),
        ("--emission-cap 49 --gap 1e-9 --time-limit 60 --option barrier=2 --option work_limit=inf", 3),
    ],
)
def test_solve_flags(run, flags, clean):
    result = run(f"solve {UNITS} {flags} --json").json
    assert result["names"] == ["Clean", "Açu"]
    assert result["power"] == pytest.approx([clean, 10 - clean], abs=1e-3)
    assert result["status"] == ("local" if "local" in flags else "optimal")


def test_columns_losses_and_start(run):
    Path("bare.txt").write_text("0 20 1\n0 20 5\n")
    Path("losses.txt").write_text("0.02 0\n0 0\n")
    Path("start.txt").write_text("9 1\n")
    flags = "--columns p_min,p_max,cost_linear --losses losses.txt --start start.txt --search local --history"
    result = run(f"solve bare.txt --demand 8 {flags} --json").json
    assert (*result["power"], result["loss"]) == pytest.approx((10, 0, 2), abs=1e-6)
    assert len(result["history"]["barrier"]) == result["iterations"] > 0


def test_warnings_stay_out_of_the_json(run):
    Path("extra.csv").write_text("p_min,p_max,cost_linear,colour\n0,10,2,red\n")
    done = run("solve extra.csv --demand 4 --json")
    assert done.json["cost"] == pytest.approx(8)
    assert re.fullmatch(r"pydispatch: warning: extra.csv: .*colour.*\n", done.err)


def test_an_unfinished_proof_is_reported(run):
    done = run("solve sinha40 --option work_limit=0 --json")
    assert (done.code, done.json["status"]) == (0, "feasible")
    assert "a limit ended the proof" in done.err


@pytest.mark.parametrize(
    ("flags", "clean"),
    [
        ("", 5),
        ("--weights 3 1", 2.5),
        ("--rule distance --weights 4 1 --order inf", 10 / 3),
        ("--cost-goal 49", 7),
        ("--emission-goal 49 --strategy epsilon", 3),
        ("--emission-price 4 --strategy weighted --workers 1", 8),
    ],
)
def test_front_recommends(run, flags, clean):
    result = run(f"front {UNITS} {flags} --json").json
    chosen = result["recommended"]
    assert chosen["power"] == result["power"][chosen["index"]] == pytest.approx([clean, 10 - clean], abs=0.06)
    assert result["ideal"] == pytest.approx([0, 0], abs=1e-6)


def test_front_saves_what_it_shows(run):
    done = run(f"front {UNITS} --bands 4 --no-refine --out f.json --out f.csv --out-dispatch chosen.csv")
    assert (done.code, done.err) == (0, "")
    assert re.search(r"Recommended: point 1, .*\nClean +0 +5", done.out, re.DOTALL)
    assert load_result("f.json").emission == pytest.approx([0, 25, 50, 75, 100], abs=1e-3)
    assert len(Path("f.csv").read_bytes().splitlines()) == 6
    assert run(f"check {UNITS} --power chosen.csv").code == 0


def test_printed_json_can_be_loaded(run):
    Path("f.json").write_text(run("front santos3 --bands 5 --json").out)
    assert load_result("f.json").ideal == pytest.approx((8234.0717, 2173.3169))


def test_pictures(run):
    pytest.importorskip("matplotlib")
    Path("power.txt").write_text("4 6")
    assert run(f"front {UNITS} --bands 4 --dominated --plot f.PNG").code == 0
    assert run(f"solve {UNITS} --plot d.pdf --plot-convergence c.svg").code == 0
    assert run(f"check {UNITS} --power power.txt --plot a.svg").code == 0
    for name, sign in {
        "f.PNG": b"\x89PNG",
        "d.pdf": b"%PDF",
        "c.svg": b"Iteration",
        "a.svg": b"optimum",
    }.items():
        assert sign in Path(name).read_bytes()


def test_sweep_survives_bad_rows(run):
    Path("load.csv").write_text("hour,load,emission_cap\n1,,inf\n2,12,inf\n3,50,inf\n4,10,49\n")
    done = run("sweep units.csv --demands load.csv --json")
    assert done.code == 0
    assert done.json["status"] == ["failed", "optimal", "infeasible", "optimal"]
    assert done.json["cost"] == [None, pytest.approx(4), None, pytest.approx(9)]
    assert "no dispatch in 2 of 4 rows" in done.err
    assert run("sweep units.csv --demands load.csv --emission-cap 5").code == 2


def test_sweep_over_flags(run):
    assert run(f"sweep {UNITS} --emission-cap 49 64 --json").json["cost"] == pytest.approx([9, 4])
    assert run("sweep units.csv --demand 30 40").code == 3


def test_progress_needs_a_terminal(run, monkeypatch):
    asked = []

    def spy(*args, progress, **keywords):
        asked.append(progress)
        return pydispatch.solve_many(*args, **keywords)

    monkeypatch.setattr("pydispatch.cli.sweep.solve_many", spy)
    run(f"sweep {UNITS}")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run(f"sweep {UNITS}")
    assert asked == [False, True]


def test_check(run):
    Path("power.csv").write_text("unit,power\nAçu,6\nClean,3.99\n", "utf-8")
    done = run(f"check {UNITS} --power power.csv --emission-cap 49 --json")
    assert (done.code, done.json["feasible"]) == (3, False)
    assert [(found["kind"], found["amount"]) for found in done.json["violations"]] == [
        ("balance", pytest.approx(0.01))
    ]
    assert done.json["excess_cost"] == pytest.approx(3.99**2 - 9)
    assert run(f"check {UNITS} --power power.csv --tolerance 0.02").code == 0


def test_sweep_says_that_a_row_has_no_demand(run):
    Path("load.csv").write_text("time,load\n00:00,10\n01:00,\n")
    assert "row 1 of the result, which has no demand" in run("sweep units.csv --demands load.csv").err
