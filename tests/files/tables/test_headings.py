"""Tables as people head them: each gives the right fleet, or is refused with flags that do."""

import re
import shlex
import warnings

import numpy as np
import pytest

from pydispatch import CaseError, CaseWarning, solve
from pydispatch.files import load_case

pytestmark = pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")

COLUMNS = {
    "name": ["Aspen", "Rowan", "Hazel"],
    "low": [60, 40, 25],
    "high": [260, 180, 120],
    "c2": [0.0131, 0.0158, 0.0194],
    "c1": [11.2, 12.6, 14.1],
    "c0": [240, 150, 95],
    "e2": [0.0105, 0.0042, 0.0029],
    "e1": [0.42, 0.11, 0.05],
    "e0": [61, 28, 17],
    "rate": [10.2, 7.3, 11.8],
    "btu": [10200, 7300, 11800],
    "price": [2.1, 3.4, 9.5],
    "fuel": [21.42, 24.82, 112.1],
    "upkeep": [4, 3, 6],
    "whole": [25.42, 27.82, 118.1],
    "share": [0.25, 0.2, 0.1],
    "kw": [260_000, 180_000, 120_000],
    "per_kwh": [0.0112, 0.0126, 0.0141],
    "large": [900_000, 700_000, 400_000],
    "kind": ["coal", "gas", "oil"],
    "blank": ["", "", ""],
    "na": ["#N/A"] * 3,
    "curve": ["240+11.2P+0.0131P^2", "0.0158*P**2 + 12.6*P + 150", "F(P) = 95 + 14.1 P + 0.0194 P²"],
    "twice": [2, 2, 2],
    "count": [1, 1, 3],
    "amplitude": [100, 120, 90],
    "frequency": [0.04, 0.05, 0.06],
    "half": ["120+5.6P+0.00655P^2", "75+6.3P+0.0079P^2", "47.5+7.05P+0.0097P^2"],
}
LIMITS = "unit=name,Pmin=low,Pmax=high,"
# The least cost of 380 MW. The first has equal marginal costs; the others load the units in order of price.
QUADRATIC, FIXED, BURNT = 5904.3392, 4946.5, 12204.6
LINEAR = FIXED - sum(COLUMNS["c0"])


def table(layout):
    """The text of a table from pairs such as `Heading=c2`."""
    headings, keys = zip(*(pair.rsplit("=", 1) for pair in layout.split(",")), strict=True)
    rows = [headings, *zip(*(COLUMNS[key] for key in keys), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def cost(path, demand=380, **keywords):
    return pytest.approx(solve(load_case(path, demand=demand, **keywords), gap=1e-9).cost, abs=1e-4)


def offers(error):
    """The `columns` for each line of flags that a refusal ends with."""
    found = []
    for line in re.findall(r"^ +(--column .*)", str(error), re.MULTILINE):
        found.append({})
        for name, heading in (flag.split("=", 1) for flag in shlex.split(line)[1::2]):
            found[-1].setdefault(name, []).append(heading)
    return found


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        ("Pmin=low,Pmax=high,const=c0,lin=c1,quad=c2,alpha=e0,beta=e1,gamma=e2", QUADRATIC),
        (LIMITS + "marginal_cost=c1,marginal_cost_quadratic=c2,stand_by_cost=c0", QUADRATIC),
        ("name=name,min_p_mw=low,max_p_mw=high,cp0_eur=c0,cp1_eur_per_mw=c1,cp2_eur_per_mw2=c2", QUADRATIC),
        ("name=name,P min=low,P max=high,cost curve equation=curve", QUADRATIC),
        (LIMITS + "Cost=curve", QUADRATIC),
        (LIMITS + "Input-output curve (MBtu/h)=half,Fuel cost ($/MBtu)=twice", QUADRATIC),
        (LIMITS + "a=c2,b=c1,c=c0,UR=low,DR=low", QUADRATIC),
        (LIMITS + "CostCoeffA=c2,CostCoeffB=c1,CostCoeffC=c0,capital_cost=large", QUADRATIC),
        ("Unit#=name,P_{i}^{max}=high,P_{i}^{min}=low,c2=c2,c1=c1,c0=c0", QUADRATIC),
        (LIMITS + "c2=c2,c1=c1,c0=c0,fuel_price=price,Cost ($/kW)=large", QUADRATIC),
        (LIMITS + "k1 ($/h)=c0,k2 ($/MWh)=c1,Coefficient k3 ($/MW^2h)=c2", QUADRATIC),
        (LIMITS + "cost_a=c2,cost_b=c1,cost_c=c0,em_a=e2,em_b=e1,em_c=e0", QUADRATIC),
        (LIMITS + "hr_marg=c1,hr_base=c0,fuel price=twice", 2 * FIXED),
        (LIMITS + "FixedCost=c0,VarCost=c1", FIXED),
        (LIMITS + "c_var=c1,c_fix=c0", FIXED),
        (LIMITS + "Variable cost ($/MWh)=c1,No-load cost ($/h)=c0,Fixed cost ($/MW-yr)=large", FIXED),
        (LIMITS + "marginal_cost=c1,capital_cost=large,heat_rate=rate,fuel_price=price", LINEAR),
        ("name=name,type=kind,capacity_mw=high,marginal_cost=c1", 4424),
        ("Generator=name,Capacity (kW)=kw,Cost ($/kWh)=per_kwh", 4424),
        ("name=name,bus=kind,p_nom=high,p_min_pu=share,marginal_cost=c1", 4442),
        ("Resource=name,Pmax=high,Pmin=low,VarOM=upkeep,FuelCost=price,HeatRate=rate", BURNT),
        (LIMITS + "Heat Rate (Btu/kWh)=btu,Fuel Price ($/MMBtu)=price,Variable O&M ($/MWh)=upkeep", BURNT),
        (LIMITS + "heat rate (kJ/kWh)=btu,fuel price (EUR/GJ)=price,variable_cost=upkeep", BURNT),
        (LIMITS + "HR=rate,Fuel ($/MMBtu)=price,VC=upkeep", BURNT),
        (LIMITS + "Burn (Btu/kWh)=btu,Gas price ($/MMBtu)=price,VOM=upkeep", BURNT),
        (LIMITS + "Fuel cost ($/MWh)=fuel,O&M cost ($/MWh)=upkeep", BURNT),
        (LIMITS + "fuel_usd_per_mwh=fuel,vom_usd_per_mwh=upkeep,varcost_usd_per_mwh=whole", BURNT),
    ],
)
def test_common_headings_need_no_flag(write, layout, expected):
    assert cost(write(table(layout))) == expected


@pytest.mark.parametrize(
    ("layout", "unknown", "expected"),
    [
        (LIMITS + "fixed cost=c0,Brennstoff=c1", "'Brennstoff'", FIXED),
        (LIMITS + "x=c0,y=c1,z=c2,alpha=e0,beta=e1,gamma=e2", "'x', 'y', 'z'", QUADRATIC),
        (LIMITS + "marginal_cost=c1,cost_sq=c2,no_load=c0", "'cost_sq'", QUADRATIC),
        (LIMITS + "c1=c2,c2=c1,c3=c0", "", QUADRATIC),
        (LIMITS + "c1=c2,c2=c1", "", QUADRATIC - sum(COLUMNS["c0"])),
        (LIMITS + "linear=c1,P^2=c2,constant=c0", "'P^2'", QUADRATIC),
        (LIMITS + "marginal cost=c1,MC slope=c2,no load=c0", "'MC slope'", QUADRATIC),
        (LIMITS + "marginal cost=c1,base cost=c0", "'base cost'", FIXED),
        (LIMITS + "marginal cost=c1,Fixed O&M ($/h)=c0", "'Fixed O&M ($/h)'", FIXED),
        (LIMITS + "heat rate=c1,Idling (MMBtu/h)=c0,fuel price=twice", "'Idling (MMBtu/h)'", 2 * FIXED),
        (LIMITS + "fuel cost ($/MWh)=fuel,CO2 cost ($/MWh)=upkeep", "'CO2 cost ($/MWh)'", BURNT),
        (LIMITS + "c1=fuel,O&M ($/MWh)=upkeep", "", BURNT),
        ("name=name,capacity=high,least share=share,SRMC=c1", "'least share'", 4442),
        (LIMITS + "c1=c1,c0=c0,k=c2", "'k'", QUADRATIC),
        (LIMITS + "c2=c2,c1=c1,idle_cost=c0", "'idle_cost'", QUADRATIC),
        (LIMITS + "C=c1,Q=c2,R_max=low", "'C', 'Q', 'R_max'", QUADRATIC - sum(COLUMNS["c0"])),
        (LIMITS + "C_{i}=c1,C_{i}^{+}=whole,C_{i}^{-}=upkeep", "'C_{i}', 'C_{i}^{+}', 'C_{i}^{-}'", LINEAR),
        ("id=name,Qmin_MW=low,Qmax_MW=high,c1=c1", "'Qmin_MW', 'Qmax_MW'", LINEAR),
        ("id=name,floor=low,limit=high,cost=c1", "'floor', 'limit'", LINEAR),
        (LIMITS + "heat rate=rate,gas price=price,variable cost=upkeep", "'gas price'", BURNT),
        (LIMITS + "heat rate=rate,fuel=price,variable cost=upkeep", "", BURNT),
        (LIMITS + "heat_rate=btu,fuel_price=price,variable_cost=upkeep", "", BURNT),
        (LIMITS + "HeatRate=rate,FuelCost=price,VarCost=whole", "", BURNT),
        (LIMITS + "VOM=upkeep,Cost ($/MWh)=whole", "", BURNT),
        (LIMITS + "Fuel cost ($/MWh)=fuel,Other cost ($/MWh)=upkeep", "'Other cost ($/MWh)'", BURNT),
    ],
)
def test_a_cost_in_doubt_is_refused_with_flags_that_read_it(write, layout, unknown, expected):
    path = write(table(layout))
    with pytest.raises(
        CaseError, match=re.escape(f"not understood: {unknown})" * bool(unknown) or "--")
    ) as refusal:
        load_case(path, demand=380)
    assert str(refusal.value).splitlines()[-1].lstrip().startswith("--column ")
    assert cost(path, columns=offers(refusal.value)[0]) == expected


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (LIMITS + "c0=c0", "no column holds a cost that varies"),
        (LIMITS + "c2=c2,c1=blank,c0=c0", "'c1' has no value in any row"),
        (LIMITS + "c2=na,c1=c1,c0=c0", "'c2' has no value in any row"),
        (LIMITS + "heat_rate=rate,fuel_price=na,VOM=upkeep", "'fuel_price' has no value in any row"),
        (LIMITS + "heat_rate=rate,Fuel=kind,VOM=upkeep", "'VOM' may leave out the fuel"),
        (LIMITS + "VOM=upkeep,total cost=whole", "'VOM' may leave out the fuel"),
        (LIMITS + "heat rate (MMBtu/MWh)=btu,fuel_price=price", "no unit burns 10200 MMBtu/MWh"),
        (LIMITS + "efficiency=share,fuel cost=price", "each MWh of fuel or of output"),
        (LIMITS + "c1=c1,Number of units=count", "counts several units"),
        (LIMITS + "c1=c1,Qty=count", "counts several units"),
        (LIMITS + "heat rate=rate,heat rate 2=c1,fuel_price=price", "'heat rate 2' may be part of the cost"),
        ("PotMax=low,PotMax=high,mc=c1", "by its number:\\s+--column p_max=HEADING$"),
    ],
)
def test_what_cannot_be_settled_is_refused(write, layout, message):
    with pytest.raises(CaseError, match=message):
        load_case(write(table(layout)), demand=380)


@pytest.mark.parametrize("columns", ["Cost1=c1,Cost2=whole,Cost3=fuel", "Cost ($/kW)=large", "u=c1,v=whole"])
def test_a_doubtful_reading_is_not_offered(write, columns):
    with pytest.raises(CaseError) as refusal:
        load_case(write(table(LIMITS + columns)), demand=380)
    assert offers(refusal.value) == [{"cost_linear": ["HEADING"]}]


@pytest.mark.parametrize("layout", ["a=c2,b=c1,c=c0,g=%s,h=%s", "a2=c2,a1=c1,a0=c0,a3=%s,a4=%s"])
def test_a_valve_term_under_other_symbols_is_not_dropped(write, layout):
    path = write(table(LIMITS + layout % ("amplitude", "frequency")))
    with pytest.raises(CaseError) as refusal:
        load_case(path, demand=380)
    case = load_case(path, demand=380, columns=offers(refusal.value)[0])
    assert case.valve_amplitude.tolist() == COLUMNS["amplitude"]
    assert case.valve_frequency.tolist() == COLUMNS["frequency"]


@pytest.mark.parametrize("cell", ["__import__('os').getpid()", "2P^3 + P", "11.2P + 0.0131P2", "sin(P)"])
def test_a_polynomial_is_parsed_and_never_evaluated(write, cell):
    with pytest.raises(CaseError, match=r"row 2, column 'cost curve': .*(not a polynomial|cubic)"):
        load_case(write(f"p_max,cost curve\n90,{cell}\n"), demand=50)


def test_columns_maps_some_and_leaves_the_rest(write):
    path = write(table("unit=name,Pmin=low,PMax MW=kw,Size=high,c2=c2,Slope=c1,c0=c0,Notes=kind"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert (
            cost(path, columns={"p_max": "size", "cost_linear": 6, "skip": ["Notes", "PMax MW"]}) == QUADRATIC
        )
    with pytest.raises(CaseError, match="no column is headed 'Sise'; the headings are 'unit', "):
        load_case(path, demand=380, columns={"p_max": "Sise"})


@pytest.mark.parametrize(
    ("columns", "expected", "unit"),
    [
        ("heat_rate=rate,fuel_price=price,emission_factor=twice", [20.4, 14.6, 23.6], ""),
        ("Heat rate (Btu/kWh)=btu,fuel_price=price,CO2 (lb/MMBtu)=twice", [20.4, 14.6, 23.6], "lb/h"),
        ("Heat rate (GJ/MWh)=rate,fuel_price=price,CO2 (t/MWh)=share", COLUMNS["share"], "t/h"),
    ],
)
def test_emission_factors(write, columns, expected, unit):
    case = load_case(write(table(LIMITS + columns)), demand=380)
    assert (case.emission_linear.tolist(), case.emission_unit) == (pytest.approx(expected), unit)


def test_a_missing_minimum_is_zero_with_a_warning(write):
    with pytest.warns(CaseWarning, match="minimum is taken as 0"):
        assert not load_case(write(table("Pmax=high,c1=c1")), demand=380).p_min.any()


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("in_service", ["True", "True", "False"]),
        ("status", [1, 1, 0]),
        ("Status", ["Online", "Standby", "Retired"]),
        ("active", ["yes", "", "no"]),
        ("Available", ["Y", "Y", "N"]),
        ("out_of_service", ["FALSE", "FALSE", "TRUE"]),
    ],
)
def test_units_out_of_service_are_left_out(write, monkeypatch, heading, cells):
    monkeypatch.setitem(COLUMNS, "flags", cells)
    with pytest.warns(CaseWarning, match="out of service: Hazel"):
        assert cost(write(table(f"{LIMITS}c2=c2,c1=c1,c0=c0,{heading}=flags")), 200) == 3026.4429


@pytest.mark.parametrize("place", ["Plant", "Station", "bus"])
def test_rows_are_fuels_only_if_nothing_tells_them_apart(write, place):
    text = f"{place},Unit,Fuel,Pmin,Pmax,c1\nNorth,1,coal,50,300,11\nSouth,1,oil,10,50,24\n"
    assert load_case(write(text), demand=100).names == ("North 1", "South 1")
    with pytest.warns(CaseWarning, match="read as its fuels"):
        assert len(load_case(write(text.replace("South", "North")), demand=100).fuels[0]) == 2


def test_the_heat_rate_segments_of_rts_gmlc(write):
    text = (
        "GEN UID,Bus ID,Gen ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,"
        "Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,"
        "Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,"
        "HR_avg_0,HR_incr_1,HR_incr_2,VOM,Emissions CO2 Lbs/MMBTU\n"
        "1_STEAM,1,1,STEAM,100,40,3.5,8,2,12,6,2,500,400,300,10,2,0.4,0.7,1,12000,8000,9000,1,200\n"
        "1_WIND,1,2,WIND,50,0,0,0,50,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0\n"
        "1_STORAGE,1,3,STORAGE,50,0,0,0,50,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0\n"
    )
    case, burnt = load_case(write(text), demand=130), 40 * 12 + 30 * 8 + 10 * 9
    best = solve(case)
    assert case.names == ("1_STEAM", "1_WIND")
    assert (best.cost, best.emission) == pytest.approx((2 * burnt + 80, 200 * burnt))
    assert (case.min_down[0], case.min_up[0], case.ramp_up[0]) == (4, 8, 120)
    assert case.start_cost[0][1:] == ((6, 810), (12, 1010))
    assert case.start_cost[0][0][1] == 610


@pytest.mark.parametrize(
    "headings",
    [
        "min_up,min_down,start_cost_hot,start_cost_cold,cold_start_hours,initial_status",
        "min up (h),min down (h),hot start cost ($),cold start cost ($),cold start hrs (h),initial status",
        "t_min_up,t_min_down,hot_cost,cold_cost,cold_hrs,status",
        "MU,MD,HSC,CSC,CST,IS",
        "Ton,Toff,Shr,Scr,Tcold,Init",
    ],
)
def test_the_literatures_commitment_columns(write, headings):
    rows = "150,455,1000,16.19,0.00048,8,7,4500,9000,5,8\n20,130,700,16.6,0.002,5,4,550,1100,4,-5\n"
    case = load_case(write(f"Pmin,Pmax,a,b,c,{headings}\n{rows}"), demand=300)
    assert np.array([case.min_up, case.min_down, case.initial_status]).tolist() == [[8, 5], [7, 4], [8, -5]]
    assert case.start_cost == (((1, 4500), (13, 9000)), ((1, 550), (9, 1100)))
    assert not case.can_stop.any()


def test_an_initial_status_is_read_or_refused(write):
    table = "p_max,cost_linear,min_down,initial status\n260,11,2,{}\n180,12,2,{}\n"
    assert np.sign(load_case(write(table.format("on", "off")), demand=9).initial_status).tolist() == [1, -1]
    with pytest.raises(CaseError, match="cannot be read as initial_status"):
        load_case(write(table.format("8", "5-")), demand=9, commit=True)


def test_a_minimum_that_may_be_a_share_is_pointed_out(write):
    with pytest.warns(CaseWarning, match="--column p_min_pu=Pmin"):
        case = load_case(write("Pmin,Pmax,mc\n0.4,260,11\n0,180,12\n"), demand=9)
    assert case.p_min.tolist() == [0.4, 0]


@pytest.mark.parametrize("other", ["Sbase", "ploss_coeff"])
def test_a_base_or_a_loss_is_no_cost(write, other):
    case = load_case(write(f"Pmax,cost,{other}\n260,11,100\n180,12,100\n"), demand=9)
    assert case.cost_linear.tolist() == [11, 12]


def test_letters_in_money_are_not_the_emission(write):
    header = "Pmax,no-load cost,heat rate,fuel price,a ($/h),b ($/MWh),c ($/MW^2h)\n"
    with pytest.raises(CaseError, match="are in money"):
        load_case(write(header + "260,90,9.5,2,240,11.2,0.0131\n"), demand=9)
    assert load_case(write(header + "260,90,9.5,2,NaN,NaN,NaN\n"), demand=9).cost_linear.tolist() == [19]
