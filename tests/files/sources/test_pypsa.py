"""Folders laid out as PyPSA exports them. The costs are its objectives, from release 1.4 unless stated."""

import pytest

from pydispatch import CaseError, CaseWarning, solve, solve_schedule
from pydispatch.files import load_case

pytestmark = pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")

DAY = {
    "snapshots": ",snapshot,objective\n0,2030-01-01 00:00:00,2\n1,2030-01-01 02:00:00,2\n",
    "generators": "name,bus,p_nom,carrier,marginal_cost,efficiency\ngas,b,200,gas,30,0.5\nwind,b,80,wind,,\n",
    "carriers": "name,co2_emissions\ngas,0.2\nwind,0\n",
    "generators-p_max_pu": ",wind\n0,0.5\n1,0.25\n",
    "loads": "name,bus,p_set\ntown,b,0\nmill,b,10\n",
    "loads-p_set": ",town\n0,100\n1,150\n",
}
GRID = {
    "buses": "name,v_nom\na,220\nb,220\nc,220\nd,110\n",
    "generators": "name,bus,p_nom,marginal_cost\nga,a,300,10\ngb,b,300,30\ngc,c,300,50\ngd,d,300,70\n",
    "loads": "name,bus,p_set\nla,a,110\nlb,b,110\nlc,c,110\nld,d,110\n",
    "lines": "name,bus0,bus1,x,s_nom,s_max_pu\nab,a,b,10,60,1\nbc,b,c,20,100,0.7\nac,a,c,15,90,1\n",
    "transformers": "name,bus0,bus1,x,s_nom,tap_ratio\nt,c,d,0.1,80,1\nt2,a,d,0.3,50,1.05\n",
    "links": "name,bus0,bus1,p_nom\nk,a,d,20\n",
}


@pytest.fixture
def folder(write, tmp_path):
    def folder(tables):
        for name, text in tables.items():
            write(text, f"{name}.csv")
        return tmp_path

    return folder


def series(name, values):
    return f",{name}\n" + "".join(f"{row},{value}\n" for row, value in enumerate(values))


def fleet(generators, load=(100, 150, 80), version="1.4.0"):
    return {
        "network": f"name,pypsa_version\nUnnamed Network,{version}\n",
        "generators": generators,
        "loads": "name,bus\nl,a\n",
        "loads-p_set": series("l", load),
    }


def triangle(lines="x,s_nom\nab,a,b,10,500\nbc,b,c,10,500\nac,a,c,10,100", buses="", **tables):
    heading, *cells = buses.split() or [""] * 4
    rows = zip(("name,v_nom", "a,220", "b,220", "c,220"), (heading, *cells), strict=True)
    return {
        "buses": "".join(f"{row},{cell}\n" for row, cell in rows),
        "generators": "name,bus,p_nom,marginal_cost\ng,a,400,10\nh,b,400,30\nk,c,400,90\n",
        "loads": "name,bus,p_set\nl,c,200\n",
        "lines": f"name,bus0,bus1,{lines}\n",
    } | tables


def day_cost(path):
    return pytest.approx(solve_schedule(load_case(path), gap=1e-8).cost)


HEAD = "name,bus,p_nom,marginal_cost"
STOPS = f"{HEAD},p_min_pu,committable"
RESTED = f"{STOPS},start_up_cost,down_time_before\ng,a,200,10,0.1,True,1000,5\ndear,a,200,50,0,False,0,0\n"
SLOW_START = f"{STOPS},ramp_limit_start_up\ng,a,200,10,0.1,True,0.2\ndear,a,200,50,0,False,1\n"
SET = f"{HEAD},p_set\ng,a,200,10,\ndear,a,200,50,20\n"
DAYS = {
    "a share above 2": (fleet(f"{HEAD},p_max_pu\nw,a,20,1,3\ngas,a,200,10,1\nbackup,a,1e5,1000,1\n"), 1680),
    "a carrier with a space": (
        fleet(f"{HEAD},carrier\nw,a,200,1,offshore wind\ng,a,200,10,gas\n")
        | {"carriers": "name\noffshore wind\ngas\n"},
        330,
    ),
    "a carrier named as a store": (fleet(f"{HEAD},carrier\nw,a,200,1,battery\ng,a,200,10,gas\n"), 330),
    "an infinite capacity": (fleet(f"{HEAD}\ng,a,200,10\ndear,a,200,50\nshed,a,inf,1000\n"), 3300),
    "an outage": (
        fleet(f"{STOPS}\ng,a,200,10,0,False\nout,a,200,1,0.3,True\n")
        | {"generators-p_max_pu": series("out", [0, 0, 0])},
        3300,
    ),
    "one snapshot": (
        fleet(
            f"{STOPS},start_up_cost,up_time_before\ng,a,200,10,0,True,9000,0\nd,a,200,50,0,False,0,1\n", [100]
        ),
        5000,
    ),
    "time off": (fleet(RESTED), 4300),
    "time off in 0.35": (fleet(RESTED, version="0.35.1"), 3300),
    "a start ramp alone": (fleet(SLOW_START, [0, 150, 150]), 7400),
    "a start ramp alone in 0.35": (fleet(SLOW_START, [0, 150, 150], "0.35.1"), 3000),
    "a set point": (fleet(SET), 5700),
    "a set point in 0.35": (fleet(SET, version="0.35.1"), 3300),
    "islands": (fleet(f"{HEAD}\ng,b,200,10\ndear,a,200,50\n") | {"buses": "name\nb\na\n"}, 16500),
    "a series that is constant": (
        fleet(f"{HEAD}\ng,a,200,99\n") | {"generators-marginal_cost": series("g", [10, 10, 10])},
        3300,
    ),
    "a decimal comma in a remark": (fleet(f'{HEAD},remark\ng,a,200,1.250,"2,5"\n'), 412.5),
}
GRIDS = {
    "a column of zones": (triangle(buses="zone z1 z1 z2"), 4000),
    "an extended line": (
        triangle(
            "x,s_nom,s_nom_extendable,s_nom_opt\nab,a,b,10,500,False,500\nbc,b,c,10,500,False,500\n"
            "ac,a,c,10,0,True,133.33333333333334"
        ),
        2000,
    ),
    "DC lines": (
        triangle("x,r,s_nom\nab,a,b,10,1,500\nbc,b,c,10,1,500\nac,a,c,10,4,100", "carrier DC DC DC"),
        2000,
    ),
    "a limit on the angle": (
        triangle("x,s_nom,v_ang_max\nab,a,b,10,500,inf\nbc,b,c,10,500,inf\nac,a,c,10,100,1"),
        4931.563852,
    ),
    "a series of ratings": (triangle(**{"lines-s_max_pu": series("ac", [2])}), 2000),
    "no impedances": (triangle("s_nom\nab,a,b,500\nbc,b,c,500\nac,a,c,100"), 2000),
}


@pytest.mark.parametrize("name", DAYS)
def test_a_day_costs_what_it_does_in_pypsa(folder, name):
    assert day_cost(folder(DAYS[name][0])) == DAYS[name][1]


@pytest.mark.parametrize("name", GRIDS)
def test_a_grid_costs_what_it_does_in_pypsa(folder, name):
    assert solve(load_case(folder(GRIDS[name][0]), network=True)).cost == pytest.approx(GRIDS[name][1])


@pytest.mark.parametrize("attribute", ["marginal_cost_quadratic", "efficiency", "committable", "bus2"])
def test_a_link_that_is_no_plain_tie_is_refused(folder, attribute):
    links = f"name,bus0,bus1,p_nom,{attribute}\nk,a,c,40,{0.9 if attribute == 'efficiency' else 1}\n"
    with pytest.raises(CaseError, match=f"links.csv: row 2, column '{attribute}'"):
        load_case(folder(triangle(links=links)), network=True)


def test_an_inactive_line_is_left_out(folder):
    lines = "x,s_nom,active\nab,a,b,10,500,True\nbc,b,c,10,500,True\nac,a,c,10,100,False"
    path = folder(triangle(lines, network="name,pypsa_version\nold,0.35.1\n"))
    with pytest.warns(CaseWarning, match="holds equal angles across inactive lines"):
        assert solve(load_case(path, network=True)).cost == pytest.approx(2000)


def test_the_emission_has_its_own_weights(folder):
    tables = fleet(f"{HEAD},carrier,efficiency\ng,a,200,10,gas,0.5\n") | {"carriers": DAY["carriers"]}
    snapshots = ",snapshot,objective,generators\n0,0,1,3\n1,1,1,3\n2,2,1,3\n"
    day = solve_schedule(load_case(folder(tables | {"snapshots": snapshots})))
    assert (day.cost, day.emission) == pytest.approx((3300, 396))


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        (
            fleet(f"{STOPS},ramp_limit_up,ramp_limit_down\ng,a,200,10,0.1,True,0.1,0.1\n", [50, 0, 50]),
            "before a stop above ramp_limit_start_up − ramp_limit_up.*may differ: g",
        ),
        (fleet(f"{STOPS},shut_down_cost\ng,a,200,10,0.1,True,90\n"), "may differ: shut_down_cost"),
        (fleet(f"{HEAD}\ng,a,200,10\nh,a,,5\n"), "a blank p_nom is 0, as in PyPSA: h"),
        (fleet(f"{HEAD},cost\ng,a,200,10,7\n"), "does not define: cost of generators"),
        (triangle("x", loads="name,bus,p_set\nl,a,9\nm,c,9\n"), "division into 2 islands is ignored"),
        (triangle(buses="carrier AC AC heat"), r"carriers \(AC, heat\)"),
    ],
)
def test_a_rule_that_a_case_cannot_hold_is_named(folder, tables, warning):
    with pytest.warns(CaseWarning, match=warning):
        load_case(folder(tables))


def test_a_day_with_load_wind_and_carbon(folder):
    day = solve_schedule(load_case(folder(DAY)))
    burnt = 2 * (110 - 40 + 160 - 20)
    assert (day.cost, day.emission) == pytest.approx((30 * burnt, 0.4 * burnt))


def test_commitment_holds_only_for_committable_generators(folder):
    generators = (
        "name,p_nom,p_min_pu,marginal_cost,committable,start_up_cost,stand_by_cost,min_up_time,"
        "down_time_before,ramp_limit_up,ramp_limit_start_up\n"
        "gas,200,0.3,30,True,500,40,3,2,0.5,0.6\nwind,80,0,0,False,9,9,9,9,,0.1\n"
    )
    case = load_case(folder(DAY | {"generators": generators}))
    assert (case.can_stop.tolist(), case.cost_constant.tolist()) == ([True, False], [40, 0])
    assert (case.p_min[0], case.ramp_up[0], case.start_ramp[0]) == (60, 100, 120)
    assert (case.start_cost, case.min_up[0], case.initial_status[0]) == ((((1, 500),), ()), 3, -2)


def test_a_unit_that_was_off_ramps_from_nothing(folder):
    generators = (
        "name,p_nom,marginal_cost,committable,up_time_before,p_init,ramp_limit_up\n"
        "gas,200,30,True,1,90,0.5\nwind,80,0,True,0,,0.5\n"
    )
    assert load_case(folder(DAY | {"generators": generators})).p_previous.tolist() == [90, 0]


def test_only_some_units_need_an_initial_output(folder):
    generators = "name,p_nom,marginal_cost,p_init,ramp_limit_up\ncheap,200,10,20,0.1\ndear,200,50,,0.5\n"
    assert day_cost(folder(fleet(generators, [100, 100]))) == 10 * (40 + 60) + 50 * (60 + 40)
    stopping = "name,p_nom,committable,p_init,ramp_limit_shut_down\na,200,True,150,0.5\nb,200,True,,0.5\n"
    with pytest.raises(CaseError, match=r"(?s)row 2.*--column skip=p_init$"):
        load_case(path := folder(fleet(stopping)))
    assert load_case(path, columns={"skip": "p_init"}).p_previous is None


def test_a_network_costs_what_it_does_in_pypsa(folder):
    assert solve(load_case(folder(GRID), network=True)).cost == pytest.approx(8306.198347107438)
    with pytest.warns(CaseWarning, match="network is ignored; --network"):
        assert load_case(folder(GRID)).network is None


def test_what_is_not_modelled_is_named(folder):
    with pytest.warns(CaseWarning, match="optimum may differ: e_sum_max"):
        load_case(folder(DAY | {"generators": DAY["generators"].replace("efficiency", "e_sum_max")}))
    with pytest.warns(CaseWarning, match="not modelled: storage_units.csv"):
        load_case(folder(DAY | {"storage_units": "name,bus,p_nom\nlake,b,50\n"}))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("generators-marginal_cost", ",gas\n0,30\n1,35\n", "generators-marginal_cost.csv varies"),
        ("loads-p_set", ",town\n0,100\n", "loads-p_set.csv: it has 1 rows, but there are 2"),
        ("generators-p_max_pu", ",sun\n0,1\n1,1\n", "'sun' is not in generators.csv"),
        ("generators-marginal_cost-pw", "name,gas\nattribute,p_pu\n0,1\n", "piecewise curves"),
        ("generators-ramp_limit_up", ",gas\n0,0.1\n1,0.2\n", "ramp_limit_up.csv varies"),
        ("generators", "name;p_nom\ngas;200\n", "no commas"),
        ("snapshots", ",snapshot,objective\n0,a,1\n1,b,2\n", "different weights"),
    ],
)
def test_what_would_change_the_answer_is_refused(folder, name, text, message):
    with pytest.raises(CaseError, match=message):
        load_case(folder(DAY | {name: text}))


def test_the_names_need_not_come_first(folder):
    moved = {
        "generators": "p_nom,marginal_cost,name\n200,30,gas\n80,,wind\n",
        "loads": "p_set,name\n0,town\n",
    }
    assert load_case(folder(DAY | moved)).names == ("gas", "wind")


@pytest.mark.parametrize(
    ("generators", "problem"),
    [
        (DAY["generators"] + "Total,,280,,,\n", "row 4, column 'bus'"),
        ("Fleet,,,,,\n" + DAY["generators"], "no heading p_nom"),
        ("p_nom,marginal_cost\n200,30\n", "none is headed name"),
    ],
)
def test_defaults_make_no_generator_of_another_row(folder, generators, problem):
    with pytest.raises(CaseError, match=problem):
        load_case(folder(DAY | {"generators": generators}))
