"""A damaged file gives a result or a CaseError, and nothing else.

PYDISPATCH_FUZZ_ROUNDS sets the length of the run.
"""

import io
import os
import random
import re
from pathlib import Path

import pytest
from scipy.io import savemat

from pydispatch import CaseError, Horizon
from pydispatch.files import (
    load_case,
    read_dispatch,
    read_horizon,
    read_schedule,
    read_series,
    with_available,
)

ROUNDS = int(os.environ.get("PYDISPATCH_FUZZ_ROUNDS", "300"))
CASE = load_case("santos3")
READERS = {
    "table": lambda path: load_case(path, demand=100),
    "columns": lambda path: load_case(path, demand=100, columns="p_min,p_max,cost_linear"),
    "case": load_case,
    "losses": lambda path: load_case("santos3", losses=path),
    "dispatch": lambda path: read_dispatch(path, CASE),
    "series": read_series,
    "horizon": read_horizon,
    "schedule": lambda path: read_schedule(path, CASE),
    "available": lambda path: with_available(CASE.replace(horizon=Horizon([800, 850])), path),
    "network": lambda path: load_case(path, network=True),
}
GRID = {
    "units": "unit,p_max,cost_linear,bus\nA,90,10,x\nB,90,30,z\n",
    "buses": "bus,load,kV\nx,0,220\ny,5,220\nz,50,110\n",
    "lines": "name,from,to,x (ohm),limit,tap,shift,status\np,x,z,4,60,1,0,1\nq,x,y,2,,2,3,1\nr,y,z,,9,,,1",
}
FOLDER = {
    "snapshots": ",snapshot,objective\n0,2030-01-01 00:00,2\n1,2030-01-01 02:00,2\n",
    "generators": "name,bus,p_nom,carrier,marginal_cost,efficiency,committable,min_up_time,ramp_limit_up\n"
    "gas,a,200,gas,30,0.5,True,2,0.5\nwind,b,80,wind,,,False,,\n",
    "generators-p_max_pu": ",wind\n0,0.5\n1,0.25\n",
    "carriers": "name,co2_emissions\ngas,0.2\nwind,0\n",
    "loads": "name,bus,p_set\ntown,b,0\nmill,a,10\n",
    "loads-p_set": ",town\n0,100\n1,150\n",
    "buses": "name,v_nom\na,220\nb,220\n",
    "lines": "name,bus0,bus1,x,s_nom\nab,a,b,10,60\n",
    "transformers": "name,bus0,bus1,x,s_nom,tap_ratio\nt,a,b,0.1,80,1\n",
    "links": "name,bus0,bus1,p_nom,p_min_pu\nk,a,b,20,-1\n",
}
MATRICES = {
    "baseMVA": [[100.0]],
    "bus": [[1, 3, 50, 0, 1, 0], [2, 1, 40, 0, 0, 0]],
    "gen": [[1, 0, 0, 0, 0, 1, 9, 1, 80, 10], [2, 0, 0, 0, 0, 1, 9, 1, 70, 0]],
    "branch": [[1, 2, 0, 0.1, 0, 30, 0, 0, 1.1, 2, 1, -30, 30]],
    "gencost": [[2, 0, 0, 3, 0.1, 2, 3, 0], [1, 0, 0, 2, 0, 0, 70, 300]],
}
SAMPLES = [
    (
        "table",
        ".csv",
        "unit,fuel,Pmin,Pmax,c1,c0,Po,UR,zones\nA,x,1,50,2,1,9,5,2-3;4-5\nA,y,50,90,3,1,,,\nB,,0,9,1,0,3,,",
    ),
    ("table", ".csv", "Title\nGen;Pmin;Pmax;a;b;c;e;f;α;β;γ\n1;10;90;0,002;8;500;30;0,04;20;-1;0,01\n"),
    ("table", ".txt", "Name   Min (MW)  Max  linear\nOld A  10        90   2.5\nB      5         80   3\n"),
    ("columns", ".txt", "10 90 2.5\n5 80 3\n"),
    (
        "case",
        ".json",
        (Path(__file__).parents[1] / "release/0.1.0/stored/version1/case.json").read_text("utf-8"),
    ),
    (
        "case",
        ".m",
        "mpc.bus = [1 3 50];\nmpc.gen = [\n1 0 0 0 0 1 9 1 80 10;\n1 0 0 0 0 1 9 1 70 0\n];\n"
        "mpc.gencost = [2 0 0 3 0.1 2 3 0 0 0; 1 0 0 3 0 0 9 20 70 300];\n"
        "k = 2; % scale\nif k\nend\nmpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / k;",
    ),
    ("losses", ".csv", ",1,2,3\n1,1e-5,0,0\n2,0,1e-5,0\n3,0,0,1e-5\nB0,0,0,0\nB00,0.5"),
    ("dispatch", ".csv", "unit,power\n1,300\n2,150\n3,400"),
    ("dispatch", ".txt", "300 150 400"),
    ("series", ".csv", "time,load,cap\n0:00,850,9\n1:00,900.5,9"),
    ("series", ".txt", "load\n850\n\n900"),
    ("table", ".csv", "unit,Pmax,cost function\nA,90,240 + 11.2 P + 0.0131 P^2\nB,80,F = 2e-3*P**2 + 8*P"),
    (
        "table",
        ".m",
        "% no a b c Pmin Pmax\n% [$] [$] [$] [MW] [MW]\nd = [...\n1 .004 5 500 20 90\n2 .006 6 400 9 80];",
    ),
    ("table", ".csv", "unit,A,B\nPmin,6,4\nPmax,260,180\nmarginal cost,11,12.5\n"),
    (
        "table",
        ".csv",
        "name,Pmax,heat rate (Btu/kWh),fuel price ($/MMBtu),VOM,CO2 (kg/MMBtu),status,type\n"
        "A,90,9500,2,3,53,1,gas\nB,80,11000,4,1,90,1,coal\n",
    ),
    (
        "table",
        ".csv",
        "Pmax,mc,can_stop,MUT,MDT,HSC,CSC,cold,initial state,ramp\n"
        "90,9,yes,2,3,40,90,4,-5,9\n80,8,no,1,1,5,9,0,8,\n",
    ),
    ("case", ".csv", "unit,Pmax,mc,start_cost\nA,90,9,1:45;14:90\nB,80,8,5\n\nhour,demand\n1,50\n2,60\n"),
    ("case", ".json", (Path(__file__).parent / "sources/samples/pglib.json").read_text("utf-8")),
    (
        "network",
        ".m",
        "".join(f"mpc.{name} = {rows};\n" for name, rows in MATRICES.items())
        .replace("], [", "; ")
        .replace("[[", "[")
        .replace("]]", "]"),
    ),
    ("horizon", ".csv", "time,load,reserve\n2030-01-01 00:00,850,9\n2030-01-01 00:30,900.5,9\n"),
    ("horizon", ".csv", "hour,bus,load\n1,a,85\n1,b,9\n2,a,90\n2,b,7\n"),
    ("schedule", ".csv", "period,P1,P2,P3\n1,300,150,400\n2,310,160,380\n"),
    ("available", ".csv", "hour,P1,P3 (pu)\n1,300,0.9\n2,310,1\n"),
]
PIECES = [
    *"\n\t ,;|\"'#%()[]{}=-./:01aé²٣\0\x0b\u2028",
    *(
        "",
        '""',
        "NA",
        "inf",
        "nan",
        "null",
        "true",
        "1e308",
        "1e-320",
        "1e30",
        "9" * 400,
        "1,234",
        "...",
        "[]",
    ),
    *("Total", "(kW)", "unit", "end", "if", "\n\n", "  "),
]


def damaged(text, rng):
    parts = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.choice((1, 1, 2, 3, 8))):
        start = rng.randrange(len(parts) + 1)
        end = start + rng.choice((0, 1, 1, 1, 2, 10, 1000))
        parts[start:end] = rng.choice(([rng.choice(PIECES)], [rng.choice(PIECES)], [], parts[start:end] * 2))
    return "".join(parts).encode(rng.choice(("utf-8",) * 6 + ("utf-16", "cp1252")), errors="replace")


def outcome(reader, path, named=None):
    try:
        READERS.get(reader, reader)(path)
    except CaseError as error:
        return "refused" if str(error).startswith(str(named or path)) else str(error)
    except Exception as error:
        error.add_note(repr(path.read_bytes()[:2000]))
        raise
    return "read"


@pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")
@pytest.mark.parametrize(("reader", "suffix", "text"), SAMPLES, ids=range(len(SAMPLES)))
def test_damaged_text(write, reader, suffix, text):
    rng = random.Random(text)
    outcomes = {outcome(reader, write(damaged(text, rng), "fuzz" + suffix)) for _ in range(ROUNDS)}
    assert outcomes == {"read", "refused"}


def test_damaged_workbooks(write, workbook):
    rng = random.Random(0)
    data = workbook(Units=[["p_min", "p_max", "cost_linear"], [1, 200, 3]]).read_bytes()
    places = (rng.randrange(len(data)) for _ in range(ROUNDS // 5))
    files = (data[:place] + rng.randbytes(1) + data[place + 1 :] for place in places)
    assert {outcome("table", write(file, "fuzz.xlsx")) for file in files} == {"read", "refused"}


@pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")
@pytest.mark.parametrize(
    ("tables", "name"), [(t, name) for t in (GRID, FOLDER) for name in t], ids=[*GRID, *FOLDER]
)
def test_one_damaged_table_of_several(write, tmp_path, tables, name):
    paths = {name: write(text, f"{name}.csv") for name, text in tables.items()}

    def read(_):
        if tables is FOLDER:
            return load_case(tmp_path, network=True)
        return load_case(paths["units"], buses=paths["buses"], lines=paths["lines"])

    rng = random.Random(name)
    files = (write(damaged(tables[name], rng), f"{name}.csv") for _ in range(ROUNDS // 3))
    assert {outcome(read, file, tmp_path) for file in files} == {"read", "refused"}


@pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")
def test_mat_files_with_odd_fields(write):
    odd = [
        "text",
        [],
        [[1]],
        [[1j, 2]],
        [[[1, 2]] * 2] * 2,
        {"gen": 1},
        [[float("nan")] * 13],
        [[-1e308] * 13],
    ]
    rng, outcomes = random.Random(0), set()
    for _ in range(ROUNDS):
        name, file = rng.choice(list(MATRICES)), io.BytesIO()
        rows = [list(row) for row in MATRICES[name]]
        rng.choice(rows)[rng.randrange(len(rows[0]))] = rng.choice(
            (0, -1, 0.5, 9, 1e308, float("inf"), float("nan"))
        )
        savemat(file, {"mpc": MATRICES | {name: rng.choice((rows, rng.choice(odd)))}})
        outcomes.add(outcome("network", write(file.getvalue(), "fuzz.mat")))
    assert outcomes == {"read", "refused"}


@pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")
def test_mat_files_with_a_damaged_type(write):
    savemat(file := io.BytesIO(), {"mpc": MATRICES})
    data = file.getvalue()
    places = (place for start in range(128, len(data), 8) for place in (start, start + 1))
    files = (data[:place] + b"\x1d" + data[place + 1 :] for place in places)
    assert {outcome("network", write(file, "fuzz.mat")) for file in files} == {"read", "refused"}
