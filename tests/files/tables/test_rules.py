"""A column that holds a rule is read, or refused until it is skipped; and a stated measure holds."""

import re

import pytest

from pydispatch import CaseError, CaseWarning, Horizon, solve, solve_schedule
from pydispatch.files import load_case

pytestmark = pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")

HEAD = "name,pmin,pmax,marginal cost"
RTS = "GEN UID,PMax MW,PMin MW,Fuel Price $/MMBTU,HR_avg_0"


@pytest.fixture
def load(write):
    """Load two units with further columns, from their headings and each unit's cells."""
    return lambda headings, first, second, **keywords: load_case(
        write(f"{HEAD},{headings}\nAlder,0,300,20,{first}\nBirch,0,200,60,{second}\n"), demand=9, **keywords
    )


def over(case, hours):
    return case.replace(horizon=Horizon([9, 9], hours_per_period=hours))


@pytest.mark.parametrize(
    ("text", "demand", "expected"),
    [
        (
            f"{RTS},Output_pct_0,Output_pct_1,Output_pct_2,HR_incr_1,HR_incr_2\nA,200,20,2,12000,0.5,0.75,1,7000,8000",
            200,
            3900,
        ),
        (
            "name,p_mw,min_p_mw,max_p_mw,controllable,cp0_eur,cp1_eur_per_mw,cp2_eur_per_mw2\n"
            "a,0,0,200,True,5,30,0.01\nb,20,0,200,False,0,10,0",
            100,
            2669,
        ),
        ("name,Pmin,Pmax,heat rate equation,fuel cost\nAlder,20,200,100+8P+0.01P^2,2", 100, 2000),
        ("name,Pmin,Pmax,heat rate,fuel price\nAlder,20,200,100+8P+0.01P^2,2", 100, 2000),
        (
            "min_output,max_output,a,b,c,usd_per_mmbtu,kgco2_per_mmbtu\n"
            "50,300,0.001,18,600,1.5,90\n20,120,0.004,21,300,3,55",
            200,
            4594,
        ),
        ("name,kind,pmin,pmax,marginal cost\nAlder,coal,50,300,20\nDune,wind,,100,0", 200, 2000),
    ],
)
def test_an_hour_costs_what_its_table_says(write, text, demand, expected):
    assert solve(load_case(write(text), demand=demand)).cost == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "demand", "hours", "commit", "expected"),
    [
        (f"{HEAD},Ramp_max\nAlder,0,300,20,30\nBirch,0,300,60,300", [50, 150], 1, False, 6800),
        (f"{HEAD},must run\ndear,50,200,80,1\ngas,0,500,60,0", [100, 100], 1, True, 14000),
        (f"{HEAD},Ramp Rate MW/Min\nslow,0,200,10,1\nfast,0,200,50,100", [100, 160], 1 / 12, False, 400),
        (
            f"{HEAD},Min Up Time (h),initial status\nbase,0,100,10,1,5\npeak,30,80,50,1,-5",
            [150, 100, 100, 100, 100, 100],
            0.25,
            True,
            3025,
        ),
        (
            f"{RTS},Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,"
            "Start Heat Warm MBTU,Start Heat Hot MBTU,initial status\n"
            "Alder,100,0,2,5000,6,3,1,300,200,100,5\nBirch,80,20,4,10000,,,1,,,400,-5",
            [50, 150],
            1,
            True,
            5100,
        ),
    ],
)
def test_a_day_costs_what_its_table_says(write, text, demand, hours, commit, expected):
    case = load_case(write(text), demand=9, commit=commit)
    day = solve_schedule(case, demand=Horizon(demand, hours_per_period=hours), gap=1e-8)
    assert day.cost == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(
            (heading, 40)
            for heading in (
                "Hourly ramp",
                "MaxRampDn",
                "Gradient",
                "DeltaP",
                "Average ramp",
                "Fixed output",
                "Start-up (h)",
                "Annual energy limit",
                "Shut-down cost",
                "SD",
                "Csd",
            )
        ),
        *(
            (heading, 40)
            for heading in ("Must run", "Max run time", "Tg_UP", "Max energy", "Carbon tax", "Start fuel")
        ),
        *(("Ramp rate", "fast"), ("Ramp", 0.5), ("Ramp (kW/fortnight)", 9), ("Start cost ($/MWh)", 3)),
        *(("MR", 1), ("Loss factor", 0.97), ("Abschaltkosten", 40)),
        *(("Availability", 0.9), ("Controllable", "no"), ("Forbidden ranges", "50-60"), ("Forced on", "yes")),
    ],
)
def test_a_rule_is_refused_until_it_is_skipped(load, heading, cell):
    with pytest.raises(CaseError, match=rf"--column \W?skip={re.escape(heading)}\W?$"):
        load(heading, cell, "", commit=True)
    assert load(heading, cell, "", columns={"skip": heading}).features == ()


@pytest.mark.parametrize("heading", ["Shut-down cost", "SDC", "Start fuel", "Max starts", "MinUpHours"])
@pytest.mark.parametrize("keywords", [{}, {"commit": True, "one_hour": True}])
def test_a_rule_of_stops_is_only_named_where_it_cannot_bind(load, heading, keywords):
    with pytest.warns(CaseWarning, match=f"'{heading}', since it matters only in a schedule in which"):
        assert solve(load(heading, 40, 40, **keywords)).cost == pytest.approx(180)
    with pytest.raises(CaseError, match="may hold a constraint"):
        load(f"{heading},can_stop", "40,no", "40,yes")


def test_an_unread_ramp_binds_one_hour_only_beside_a_previous_output(load):
    with pytest.warns(CaseWarning, match="'Hourly ramp', since it matters only in a schedule"):
        load("Hourly ramp", 40, 40, one_hour=True)
    for headings, cells in (("Hourly ramp,Po", "40,50"), ("Carbon tax", 40), ("Starting output", 40)):
        with pytest.raises(CaseError, match="may hold a constraint"):
            load(headings, cells, cells, one_hour=True)


@pytest.mark.parametrize("heading", ["Ramp (MW/m)", "Ramp (MW/half hour)", "Min up (Std)", "Min up (months)"])
def test_an_unknown_measure_of_time_is_not_taken_for_periods(load, heading):
    with pytest.raises(CaseError, match=r"the length of .* is not known"):
        load(heading, 4, 4, commit=True)
    field = "ramp_up" if "Ramp" in heading else "min_up"
    assert getattr(over(load(heading, 4, 4, columns={field: heading}), 0.25), field).tolist() == [4, 4]


@pytest.mark.parametrize(
    ("heading", "field", "expected"),
    [
        ("Ramp (MW/0.5h)", "ramp_up", 2),
        ("Ramp (MW/period)", "ramp_up", 4),
        ("Min up hours (h)", "min_up", 16),
        ("Min up (time steps)", "min_up", 4),
        ("Initial status (+on/-off)", "initial_status", 4),
    ],
)
def test_a_measure_of_time_holds_in_quarter_hours(load, heading, field, expected):
    assert getattr(over(load(heading, 4, 4, commit=True), 0.25), field).tolist() == [expected] * 2


def test_a_blank_previous_output_does_not_say_that_the_unit_was_off(load):
    with pytest.warns(CaseWarning, match="without a p_previous, as in row 3, was on"):
        case = load("Po,start_cost,stop_ramp", "0,70,", ",500,30", commit=True)
    assert (case.initial_status > 0).tolist() == [False, True]
    assert solve_schedule(case, demand=[400]).cost == pytest.approx(300 * 20 + 100 * 60 + 70)
    assert solve_schedule(case, demand=[9]).cost == pytest.approx(9 * 20 + 70)


def test_a_unit_that_was_off_needs_no_previous_output(load):
    case = load("Po,initial_status,ramp", "50,2,20", ",-2,20", commit=True)
    assert case.p_previous.tolist() == [50, 0]


def test_a_blank_initial_status_is_pointed_out(load):
    with pytest.warns(CaseWarning, match="without an initial_status, as in row 3"):
        assert load("initial_status", -5, "").initial_status.tolist() == [-5, 1]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Shut-down cost", 0), ("Hourly ramp", "inf"), ("Availability", 1), ("Forced on", "no")),
        *(
            ("Start year", 1987),
            ("EFORd", 0.1),
            ("Forced outage rate", 0.1),
            ("Black start", "yes"),
            ("Capital cost", 9e5),
            ("t_max_up", 1000000),
        ),
    ],
)
def test_a_column_that_binds_nothing_is_only_named(load, heading, cell):
    with pytest.warns(CaseWarning, match=f"ignored column '{heading}'"):
        assert load(heading, cell, cell).features == ()


@pytest.mark.parametrize("heading", ["start cost", "min up", "emission_linear", "derating"])
def test_a_blank_number_is_pointed_out(load, heading):
    with pytest.warns(CaseWarning, match="where it has no value, as in row 3"):
        load(heading, 1, "")


def test_a_second_column_for_a_rule_is_not_dropped(load):
    with pytest.raises(CaseError, match=r"'Ramp_Dn' \(another column holds ramp_down"):
        load("DR,Ramp_Dn", "0,40", "0,50")
    assert load("DR,Ramp_Dn", "0,40", "0,50", columns={"skip": "DR"}).ramp_down.tolist() == [40, 50]


def test_an_energy_is_no_rival_of_the_capacity(write):
    assert load_case(write("Existing_Cap_MW,Existing_Cap_MWh,mc\n90,360,7\n"), demand=9).p_max == 90


def test_the_parts_of_a_start_add_up(write):
    text = "pmax,heat rate,fuel price,Start cost ($/MW),Start fuel (MMBtu)\n200,9,3,50,100\n"
    assert load_case(write(text), demand=9).start_cost == (((1, 200 * 50 + 300),),)


def test_a_unit_that_must_run_never_stops(load):
    assert load("must_run", "yes", "no", commit=True).can_stop.tolist() == [False, True]
    with pytest.warns(CaseWarning, match="every unit runs.*--commit"):
        assert not load("must_run", "yes", "no").can_stop.any()


@pytest.mark.parametrize(
    ("heading", "cell", "per_quarter"),
    [
        *(
            ("Ramp (MW/min)", 2, 30),
            ("Ramp (MW/h)", 120, 30),
            ("ramp_mw_per_hour", 120, 30),
            ("Ramp", 120, 120),
        ),
        *(
            ("Ramp (%/min)", 1, 45),
            ("Ramp (pu/h)", 0.4, 30),
            ("Ramp (MW/10 min)", 20, 30),
            ("Ramp (MW)", 8, 8),
        ),
    ],
)
def test_a_ramp_follows_its_measure(load, heading, cell, per_quarter):
    case = over(load(heading, cell, cell), 0.25)
    assert (case.ramp_up[0], case.ramp_down[0]) == pytest.approx((per_quarter, per_quarter))


@pytest.mark.parametrize(
    ("heading", "cell", "quarters"),
    [
        *(("Min Up Time Hr", 2.2, 9), ("min up (min)", 45, 3), ("min_up_minutes", 50, 4)),
        *(("min up (days)", 1, 96), ("min up", 3, 3), ("min up (periods)", 3, 3)),
    ],
)
def test_a_time_follows_its_measure(load, heading, cell, quarters):
    assert over(load(heading, cell, cell), 0.25).min_up[0] == quarters


def test_a_start_turns_cold_after_the_same_hours_in_any_period(load):
    case = load("min down (h),hot start cost,cold start cost,cold start time (h)", "2,50,90,3", "1,5,9,0")
    assert [over(case, hours).start_cost[0] for hours in (1, 0.25)] == [
        ((1, 50), (6, 90)),
        ((1, 50), (21, 90)),
    ]


def test_a_unit_that_is_only_said_to_be_on_is_free_to_stop(load):
    case = over(load("min up (h),initial status", "8,on", "8,off"), 1 / 12)
    assert case.initial_status[0] >= case.min_up[0] == 96


def test_terms_in_hours_survive_a_table(load, tmp_path):
    headings = "min down (min),hot start cost,cold start cost,cold start time (h),ramp (MW/min),time on (h)"
    case = load(headings, "90,50,90,3,1.5,0.75", "20,5,9,0,,4")
    case.save(tmp_path / "units.csv")
    assert len(case.in_hours) == 5
    assert load_case(tmp_path / "units.csv", demand=9) == case


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        *(("Pmax,Pmin,SUC,SDC,RU,RD", "200,20,900,450,50,50"), ("Pmax,C_sd", "200,45")),
        *(("Pmax,HR", "200,9.5"), ("Pmax,Incremental HR", "200,9.5"), ("Pmax,Slope (Btu/kWh)", "200,950")),
        *(
            ("Pmax,Fuel use,Fuel cost", "200,high,2"),
            ("Pmax,Rate", "200,10200"),
            ("Pmax,efficiency,additional cost", "200,0.4,3"),
        ),
        *(("Pmax,Abschaltkosten", "200,45"), ("Pmax,Coste de parada", "200,45")),
        *(("Max factor,mc", "0.9,20"), ("Largest max (%),mc", "90,20")),
    ],
)
def test_what_is_no_cost_or_capacity_is_not_offered_as_one(write, headings, cells):
    with pytest.raises(CaseError) as refusal:
        load_case(write(f"{headings}\n{cells}\n"), demand=9)
    assert set(re.findall(r"--column \W?[^=]+=(\w+)", str(refusal.value))) == {"HEADING"}
