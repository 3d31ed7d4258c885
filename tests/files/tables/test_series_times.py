"""The columns of a file that tell the time, and what may be taken for its demand."""

import datetime

import pytest

from pydispatch import Case, CaseError, CaseWarning, Horizon
from pydispatch.files import load_case, read_horizon, read_schedule, read_series, with_available

UNITS = {"names": ["coal", "wind"], "p_min": 0, "p_max": [300, 100], "cost_linear": [10, 0]}
START = datetime.datetime(2031, 5, 4)


def times(minutes, days=2):
    return [START + datetime.timedelta(minutes=step) for step in range(0, 1440 * days, minutes)]


def table(header, spelling, minutes, value="load"):
    """Two days, whose rows hold their own numbers."""
    rows = (
        spelling.format(
            t=t, n=(60 * t.hour + t.minute) // minutes + 1, he=t.hour + 1, i=t.minute // minutes + 1
        )
        for t in times(minutes)
    )
    return f"{header},{value}\n" + "".join(f"{row},{place + 2}\n" for place, row in enumerate(rows))


@pytest.mark.parametrize(
    ("header", "spelling", "minutes"),
    [
        ("Time Stamp", "{t:%m/%d/%Y %H:%M:%S}", 5),
        ("Date,Time", "{t:%d/%m/%Y},{t:%I:%M %p}", 15),
        ("Uhrzeit,Datum", "{t:%H:%M},{t:%d.%m.%Y}", 15),
        ("date,time", "{t:%Y-%m-%d} 00:00:00,{t:%H:%M:%S}", 30),
        ("Year,Month,Day,Period", "{t.year},{t.month},{t.day},{n}", 5),
        ("Year,Month,Day,Period", "{t.year},{t.month},{t.day},{n}", 60),
        ("Day,Month,Year,Hour,Minute", "{t.day},{t:%b},{t.year},{t.hour},{t.minute}", 10),
        ("SETTLEMENT_DATE,SETTLEMENT_PERIOD", "{t:%d-%b-%Y},{n}", 30),
        ("year,month,day,t", "{t.year},{t.month},{t.day},{n}", 15),
        ("date,hour", "{t:%Y%m%d},{t.hour}", 60),
        ("Date,Time Block", "{t:%d.%m.%Y},{n}", 15),
        ("Date,PTU", "{t:%d.%m.%Y},{n}", 15),
        ("Date,Hour Ending", "{t:%m/%d/%Y},{he}", 60),
        ("OperDay,HourEnding", "{t:%m/%d/%Y},{he:02}:00", 60),
        ("Hour Ending", "{t:%m/%d/%Y} {he:02}:00", 60),
        ("Date,Hour,Interval", "{t:%Y-%m-%d},{he},{i}", 5),
        ("Date,Hour,Period", "{t:%Y-%m-%d},{t.hour},{n}", 30),
        ("hour,issued,timestamp", "{t.hour},2031-05-03 12:00,{t:%Y-%m-%d %H:%M}", 30),
    ],
)
def test_each_layout_gives_the_same_times(write, header, spelling, minutes):
    horizon = read_horizon(write(table(header, spelling, minutes)))
    assert (len(horizon), horizon.hours_per_period) == (2880 // minutes, minutes / 60)
    wanted = Horizon([1, 1], labels=times(minutes)[25:27])
    case = with_available(Case(**UNITS, horizon=wanted), write(table(header, spelling, minutes, "wind")))
    assert case.horizon.p_max["wind"].tolist() == [27, 28]


def test_a_workbook_of_dates_and_times(workbook):
    rows = [[START, datetime.time(23, minute), 5] for minute in (30, 45)]
    path = workbook(Load=[["date", "time", "load"], *rows, [START, datetime.datetime(1900, 1, 1), 5]])
    assert read_horizon(path).hours_per_period == 0.25


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("hour,load\n0,5\n0.25,5\n0.5,5", 0.25),
        ("time (h),load\n0,5\n0.0833,5\n0.1667,5", 5 / 60),
        ("time (min),load\n0,5\n15,5\n30,5", 0.25),
        ("hour,load\n2,5\n4,5\n6,5", 2),
        ("hour,minute,load\n0,0,5\n0,30,5\n1,0,5", 0.5),
        ("date,hour,load\n2031-05-04,7,5\n2031-05-04,8,5", 1),
        ("time,Time Zone,load\n11/02/2031 01:00,EDT,5\n11/02/2031 01:00,EST,5\n11/02/2031 02:00,EST,5", 1),
    ],
)
def test_a_heading_gives_the_measure(write, text, hours):
    assert read_horizon(write(text)).hours_per_period == hours


@pytest.mark.parametrize("day", ["2031-05-0{}", "{}"])
@pytest.mark.parametrize("heading", [lambda n: f"h{n + 1}", lambda n: f"{n // 2}:{n % 2 * 3}0"])
def test_a_row_for_each_day(write, day, heading):
    rows = "".join(f"\n{day.format(row)}" + ",5" * 48 for row in (4, 5))
    with pytest.warns(CaseWarning) as caught:
        horizon = read_horizon(write(f"day,{','.join(map(heading, range(48)))}{rows}"))
    assert "a day of 48 periods" in str(caught[0].message)
    assert (len(horizon), horizon.hours_per_period) == (96, 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,load\n0,5\n900,5\n1800,5", "steps of 900, which set no length"),
        ("time,load\n1937347200,5\n1937348100,5", "cannot be read as times"),
        ("day,period,load\n1,47,5\n1,48,5\n2,1,5", "no column gives a date"),
        ("load,price\n5,1\n,\n5,1", "row 3 is empty"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*ignored column")
def test_what_is_taken_as_hours_is_told(write, text, message):
    with pytest.warns(CaseWarning, match=message):
        assert read_horizon(write(text)).hours_per_period == 1


@pytest.mark.parametrize("heading", ["load (MWh)", "load (gross) [MWh]", "load_mwh"])
def test_energy_in_a_period_becomes_power(write, heading):
    path = write(f"time,{heading}\n00:00,25\n00:15,30")
    with pytest.warns(CaseWarning, match="converted to MW"):
        assert read_horizon(path).demand.tolist() == read_series(path)["demand"].tolist() == [100, 120]


def test_a_zone_in_a_heading_holds(write):
    case = Case(
        **UNITS, horizon=read_horizon(write("time (UTC),load\n2031-05-24 00:00,5\n2031-05-24 01:00,5"))
    )
    wind = write("time (UTC+1),wind\n24/05/2031 00:00,10\n24/05/2031 01:00,20\n24/05/2031 02:00,30")
    assert with_available(case, wind).horizon.p_max["wind"].tolist() == [20, 30]


def test_numbered_hours_may_count_from_0_but_not_be_shifted(write):
    case = Case(**UNITS, horizon=Horizon([5, 5, 5], labels=[1, 2, 3]))
    with pytest.warns(CaseWarning, match="taken in order"):
        assert with_available(case, write("hour,wind\n0,7\n1,8\n2,9")).horizon.p_max["wind"].tolist() == [
            7,
            8,
            9,
        ]
    with pytest.raises(CaseError, match="but not period 1"):
        with_available(case, write("hour,wind\n2,7\n3,8\n4,9"))


@pytest.mark.parametrize(
    "text",
    [
        "time,wind,coal\n24/05/2031 01:00,4,3\n24/05/2031 00:00,2,1",
        "unit,24/05/2031 01:00,24/05/2031 00:00\ncoal,3,1\nwind,4,2",
        '{"power": [[3, 4], [1, 2]], "horizon": {"labels": ["24/05/2031 01:00", "24/05/2031 00:00"]}}',
    ],
)
def test_a_schedule_is_paired_by_time(write, text):
    case = Case(**UNITS, horizon=Horizon([3, 7], labels=["2031-05-24 00:00", "2031-05-24 01:00"]))
    assert read_schedule(write(text), case).tolist() == [[1, 2], [3, 4]]
    with pytest.raises(CaseError, match="no entry for period 2031-05-24 00:00"):
        read_schedule(write(text.replace("00:00", "02:00")), case)


@pytest.mark.parametrize(
    ("header", "rows", "offer"),
    [
        ("demand_spot,demand_reserve_up,demand_reserve_down", ("100,30,20", "100,30,20"), "demand_spot"),
        ("scenario,z1,z2", ("7,30,20", "7,35,20"), "z1,z2"),
        ("z1,z2,z3", ("30,20,0.4", "35,20,0.9"), "z1,z2"),
        ("Windsor,Scenic,All", ("30,20,50", "35,20,55"), "All"),
        ("Market Demand,Local Demand", ("30,28", "35,31"), None),
        ("load 1982,load 1983", ("30,28", "35,31"), None),
        ("gas,coal,consumption", ("30,28,70", "35,31,80"), None),
        ("load_actual,load_forecast,wind", ("30,31,5", "35,34,5"), "load_actual"),
        ("Scenario", ("7", "7"), None),
        ("Spin_Up_R1", ("29", "31"), None),
        ("profile", ("0.7", "0.9"), None),
    ],
)
def test_only_demand_is_offered_as_demand(write, header, rows, offer):
    with pytest.raises(CaseError, match="none is headed demand") as refusal:
        read_horizon(write(f"time,{header}\n00:00,{rows[0]}\n01:00,{rows[1]}"))
    assert str(refusal.value).partition("--demand-columns ")[2] == (offer or "")


@pytest.mark.parametrize("blank", ["", "NA", "-"])
def test_a_missing_number_is_not_added_as_0(write, blank):
    regions = write(f"time,north,south\n00:00,5,5\n01:00,5,{blank}", "regions.csv")
    long = write(f"time,bus,load\n00:00,a,5\n00:00,b,5\n01:00,a,5\n01:00,b,{blank}", "long.csv")
    whole = write("time,load\n00:00,5\n01:00,5", "whole.csv")
    for path, columns in ((regions, "north,south"), (long, None)):
        with pytest.raises(CaseError, match="period 01:00: demand is nan"):
            read_horizon(path, columns=columns)
    with pytest.warns(CaseWarning), pytest.raises(CaseError, match="period 01:00: demand is nan"):
        read_horizon([long, whole])


def test_an_empty_row_for_the_hour_that_the_clocks_skip(write):
    text = "time,load\n30.03.2031 00:00,5\n30.03.2031 01:00,6\n30.03.2031 02:00,\n30.03.2031 03:00,7"
    with pytest.warns(CaseWarning):
        horizon = read_horizon(write(text))
    case = with_available(Case(**UNITS, horizon=horizon), write(text.replace("load", "wind")))
    assert horizon.demand.tolist() == case.horizon.p_max["wind"].tolist() == [5, 6, 7]
    with pytest.raises(CaseError, match=r"period 23\.03\.2031 02:00: demand is nan"):
        read_horizon(write(text.replace("30.", "23.")))


def test_rows_for_places_under_another_heading_are_not_periods(write):
    with pytest.raises(CaseError, match="several rows for each time"):
        read_horizon(write("time,name,load\n00:00,a,5\n00:00,b,5\n01:00,a,5\n01:00,b,5"))


def test_a_frame_with_two_levels_of_headings(write):
    horizon = read_horizon(write("kind,load\nsteps,\n2031-05-24 00:00,5\n2031-05-24 00:30,6"))
    assert (horizon.demand.tolist(), horizon.hours_per_period) == ([5, 6], 0.5)


@pytest.mark.parametrize(
    "text", ["time,load\n47992,5\n47992.01042,5", "date,time,load\n47992,00:00,5\n47992,00:15,5"]
)
def test_a_spreadsheets_numbers_for_dates(write, text):
    with pytest.warns(CaseWarning, match="a spreadsheet's dates"):
        assert read_horizon(write(text)).labels == ("2031-05-24 00:00", "2031-05-24 00:15")


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("time,demand\n20310524 2345,50\n20310525 0000,70\n", 0.25),
        ("time demand\n2031-05-24 00:00 50\n2031-05-24 00:30 70\n", 0.5),
        ("Time (s),Load\n0,50\n900,70\n", 0.25),
    ],
)
def test_other_spellings_of_a_time_set_the_period(write, text, hours):
    horizon = read_horizon(write(text))
    assert (horizon.hours_per_period, horizon.demand.tolist()) == (hours, [50, 70])


@pytest.mark.parametrize(
    "text",
    [
        "time,load\n2330,5\n0000,6\n0030,7\n",
        "Date,Time,Load\n24.5.2031,0,5\n24.5.2031,30,6\n24.5.2031,100,7\n",
    ],
)
def test_hours_and_minutes_without_a_colon(write, text):
    with pytest.warns(CaseWarning, match="is read as times of day"):
        assert read_horizon(write(text)).hours_per_period == 0.5


@pytest.mark.parametrize(
    "text", ["Month,Load\nJan,5\nFeb,6\n", "Day,Load\n1,5\n2,6\n", "Period,hours,Load\n1,4,5\n2,8,6\n"]
)
def test_longer_periods_are_not_taken_as_hours_in_silence(write, text):
    with pytest.warns(CaseWarning, match="a period is taken as 1 h"):
        assert read_horizon(write(text)).hours_per_period == 1


@pytest.mark.parametrize("header", ["", "time\n", "date time\n"])
def test_times_alone_are_refused_as_such(write, header):
    with pytest.raises(CaseError, match="it holds only times"):
        read_horizon(write(f"{header}2031-05-24 00:00\n2031-05-24 01:00\n"))


def test_a_reserve_in_mwh_is_converted(write):
    with pytest.warns(CaseWarning, match="converted to MW"):
        horizon = read_horizon(write("time,load,reserve (MWh)\n00:00,100,5\n00:30,100,6\n"))
    assert horizon.reserve.tolist() == [10, 12]


def test_the_numbers_of_consumers_are_no_demand(write):
    consumers = "Demand,Utility,Size\n1,30,50\n2,20,70\n3,15,40\n"
    with pytest.raises(CaseError, match="'Demand' only numbers the rows"):
        read_horizon(write(consumers))
    units = write(f"unit,p_min,p_max,cost_linear\nA,0,100,10\nB,0,200,30\n\n{consumers}")
    with pytest.raises(CaseError, match="'Demand' only numbers the rows"):
        load_case(units)
    with pytest.warns(CaseWarning, match="is not read"):
        assert load_case(units, demand=160).horizon is None
