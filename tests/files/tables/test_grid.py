import math

import pytest

from pydispatch import CaseError, CaseWarning, solve
from pydispatch.files import load_case

pytestmark = pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")

UNITS = "unit,p_min,p_max,cost_linear,bus\nCheap,0,300,10,A\nDear,0,300,30,C\n"
BUSES = "bus,load\nA,0\nB,0\nC,150\n"
# Two thirds of what goes from A to C takes the direct line, so 90 MW can go.
LINES = "from,to,x,limit\nA,C,0.1,60\nA,B,0.1,\nB,C,0.1,\n"


@pytest.fixture
def load(write):
    return lambda units=UNITS, buses=BUSES, lines=LINES, **keywords: load_case(
        write(units), buses=write(buses, "buses.csv"), lines=write(lines, "lines.csv"), **keywords
    )


@pytest.mark.parametrize(
    "files",
    [
        {},
        {"lines": "Grid\n\nFrom Bus;To Bus;X (pu);Rating (MW)\nA;C;0,1;60\nA;B;0,1;999\nB;C;0,1;999\n"},
        {"lines": "name,bus0,bus1,x,s_nom,s_max_pu\np,A,C,4,120,0.5\nq,A,B,4,999,\nr,B,C,4,999,1\n"},
        {"lines": "fbus,tbus,x,rateA,ratio,status\nA,C,.1,60,0,1\nA,B,.05,0,2,1\nB,C,.1,0,0,1\nA,C,1,9,0,0"},
        {"lines": "from,to,susceptance,capacity\nA,C,10,60\nA,B,10,inf\nB,C,10,inf\n"},
        {"lines": "from,to,Y,limit\nA,C,1000,60\nA,B,1000,999\nB,C,1000,999\n"},
        {"lines": "Start_Zone,End_Zone,Line_Max_Flow_MW\nA,C,60\nA,B,30\nB,C,999\n"},
        {
            "lines": LINES.replace("from,to,x,limit", "Von,Nach,Z,Grenze"),
            "line_columns": {"line_from": "Von", "line_to": 2, "reactance": "Z", "limit": "Grenze"},
        },
        {"buses": BUSES.replace("bus,load", "Knoten,Last"), "bus_columns": {"bus": "Knoten", "load": "Last"}},
        {"lines": "from,to,limit,losses\nA,C,60,1\nA,B,30,1\nB,C,,1\n", "line_columns": {"skip": "losses"}},
        {"lines": "from,to,limit\nA,C,60\nA,B,30\nB,C,\n"},
        {"buses": "Node,Demand (MW)\nA,\nB,0\nC,100\nC,50\n"},
        {"units": UNITS.replace("bus", "area")},
    ],
)
def test_each_form_gives_the_congested_dispatch(load, files):
    best = solve(load(**files))
    assert (best.cost, best.flow.tolist()) == (pytest.approx(2700), pytest.approx([60, 30, 30]))


def test_another_demand_scales_the_loads(load):
    assert solve(load(demand=75)).cost == pytest.approx(750)


def test_ohms_become_per_unit_and_a_link_runs_one_way(load):
    buses = "name,v_nom,load\nA,200,0\nB,200,0\nC,200,150\n"
    network = load(buses=buses, lines="bus0,bus1,x,s_nom\nA,C,40,60\n").network
    assert network.line_reactance.tolist() == pytest.approx([0.1])
    network = load(lines="bus0,bus1,p_nom\nA,C,60\n").network
    assert (network.line_limit_reverse[0], math.isnan(network.line_reactance[0])) == (0, True)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"lines": LINES.replace("A,B", "A,D")}, "lines.csv: row 3, column 'to': bus D is not in"),
        ({"lines": LINES.replace("C,0.1,60", "C,0,60")}, "lines.csv: row 2, column 'x': it is 0"),
        ({"lines": LINES.replace("60", "-60")}, "row 2, column 'limit': the limit is negative"),
        ({"lines": LINES.replace("limit", "MaxTransfer")}, "'MaxTransfer' may hold the lines' limit"),
        ({"lines": LINES.replace(",x,", ",impedance,")}, "'impedance' may hold the lines' reactance"),
        ({"lines": LINES.replace("limit", "limit (kW)")}, "in kW"),
        ({"buses": BUSES.replace("load", "size")}, "buses.csv: no column holds load .*'size'"),
        ({"buses": BUSES.replace("B,0", "B,n/a")}, "row 3, column 'load': the load has no value"),
        ({"lines": LINES.replace(",x,", ",b,")}, "--line-column susceptance=b"),
        ({"lines": "from,to,limit,losses\nA,C,60,0.02\n"}, "--line-column skip=losses$"),
        ({"lines": "from,to,limit,circuits\nA,C,60,2\n"}, "--line-column skip=circuits$"),
        ({"buses": "bus,load,Gs\nA,0,0\nB,0,0\nC,150,4\n"}, "--bus-column skip=Gs$"),
        ({"line_columns": {"p_mix": "x"}}, "'p_mix' is unknown"),
        ({"buses": BUSES + "D,5\n"}, "D"),
        ({"units": UNITS.replace(",C\n", ",Z\n")}, "units.csv: row 3, .*Z"),
        ({"units": UNITS.replace("bus", "where")}, "no column holds the units' buses"),
    ],
)
def test_a_mistake_is_named(load, files, message):
    with pytest.raises(CaseError, match=message):
        load(**files)


def test_a_network_is_never_passed_over(write):
    with pytest.raises(CaseError, match="needs both tables"):
        load_case(write(UNITS), buses=write(BUSES, "buses.csv"))
    with pytest.raises(CaseError, match="holds no network"):
        load_case(write(UNITS), demand=5, network=True)
    with pytest.raises(CaseError, match="which bus each unit is at"):
        load_case("santos3", buses={"bus": ["A", "B"], "load": 425}, lines={"from": "A", "to": "B"})


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ({"lines": LINES.replace("A,B,0.1", "A,B,NA")}, "controllable tie, as in row 3"),
        ({"lines": LINES.replace("60", "")}, "the lines have no limit"),
        ({"buses": BUSES.replace("B,0", "B,")}, "load is read as 0 where it has no value, as in row 3"),
        ({"buses": "bus,load\nA,\nB,\nC,\n"}, "no bus has a load"),
    ],
)
def test_blank_cells_that_change_the_network_are_named(load, files, note):
    with pytest.warns(CaseWarning, match=note):
        load(**files)


def test_a_reactance_that_overflows_is_refused(load):
    with pytest.raises(CaseError, match="reactance"):
        load(buses="bus,load,kV\nA,0,1e-300\nB,0,9\nC,150,9\n", lines=LINES.replace(",x,", ",x (ohm),"))


def test_each_table_may_be_a_sheet_of_one_workbook(workbook):
    sheets = {"Old": UNITS.replace("30,C", "99,C"), "Units": UNITS, "Buses": BUSES, "Lines": LINES}
    path = workbook(
        **{title: [row.split(",") for row in text.splitlines()] for title, text in sheets.items()}
    )
    case = load_case(path, sheet="units", buses=f"{path}#Buses", lines=f"{path}#Lines")
    assert solve(case).cost == pytest.approx(2700)
    with pytest.raises(CaseError, match="no sheet 'New'; its sheets are 'Old', 'Units'"):
        load_case(path, sheet="New")
    with pytest.raises(CaseError, match=r"sheet 'Old' \(--sheet NAME.*holds no demand"):
        load_case(path)


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ("1/x,limit", "--line-column susceptance=1/x"),
        ("x,TTC", "--line-column line_limit=TTC"),
        ("x,MW", "--line-column line_limit=MW"),
        ("x,Imax (kA)", "--line-column line_limit=HEADING"),
        ("x,Rating (A)", "its numbers are in A"),
    ],
)
def test_a_limit_or_an_admittance_is_neither_dropped_nor_read_in_amperes(write, headings, message):
    lines = write(LINES.replace("x,limit", headings), "lines.csv")
    with pytest.raises(CaseError, match=message):
        load_case(write(UNITS), buses=write(BUSES, "buses.csv"), lines=lines)


def test_a_reactance_in_per_cent(write):
    lines = write(LINES.replace(",x,", ",x (%),").replace("0.1", "10"), "lines.csv")
    case = load_case(write(UNITS), buses=write(BUSES, "buses.csv"), lines=lines)
    assert case.network.line_reactance.tolist() == [0.1] * 3
