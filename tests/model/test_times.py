"""Labels become times, which set the length of a period, reveal gaps and pair series."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from pydispatch import Case, CaseError, CaseWarning, Horizon, check, load_case, solve_many, solve_schedule

UNITS = {"names": ["coal", "wind"], "p_min": 0, "p_max": [300, 100], "cost_linear": [10, 0]}
HOURS = pd.date_range("2031-05-24", periods=6, freq="h")


def labelled(labels, **keywords):
    return Horizon(np.ones(len(labels)), labels=labels, **keywords)


def wind_for(periods, labels, **keywords):
    """Which rows of a series with ``labels`` the periods get."""
    horizon = labelled(periods, p_max={"wind": pd.Series(np.arange(len(labels)), labels)}, **keywords)
    return horizon.p_max["wind"].tolist()


SPELLINGS = [
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %H:%M:%S",
    "%m/%d/%y %I:%M %p",
    "%d.%m.%Y %H:%M",
    "%d-%m-%Y, %H:%M",
    "%Y/%m/%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.000",
    "%d-%b-%y %H:%M",
    "%d%b%Y %Hh%M",
    "%B %d, %Y %I:%M%p",
    "%a %b %d %H:%M:%S %Y",
    "%H:%M %d/%m/%Y",
    "%Y%m%d%H%M",
    "%Y%m%d:%H%M",
    "%Y%m%d %H:%M",
]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("start", ["2031-05-24 23:15", "2031-05-04 23:15", "2031-12-31 23:15"])
def test_each_spelling_gives_the_same_times(spelling, start):
    times = pd.date_range(start, periods=60, freq="15min")
    labels = times.strftime(spelling)
    assert labelled(labels).hours_per_period == 0.25
    assert wind_for(labels[1:5], times[::-1]) == [58, 57, 56, 55]
    with pytest.raises(CaseError, match=f"period {times[7]} is missing"):
        labelled(labels.delete(7))


@pytest.mark.parametrize(
    ("labels", "hours"),
    [
        (["24/05/2031 23:30", "24/05/2031 24:00", "25/05/2031 00:30"], 0.5),
        (["24/05/2031 23:30", "25/05/2031", "25/05/2031 00:30"], 0.5),
        (["24.05.2031 00:00 - 24.05.2031 00:15", "24.05.2031 00:15 - 24.05.2031 00:30"], 0.25),
        (["2031-05-24 00:00-01:00", "2031-05-24 01:00-02:00", "2031-05-24 02:00-03:00"], 1),
        (["2031-05-24 04:00-05:00", "2031-05-24 05:00-05:00", "2031-05-24 06:00-05:00"], 1),
        (["00:00-00:30", "00:30-01:00"], 0.5),
        (["11:30 PM", "12:00 AM", "12:30 AM"], 0.5),
        (["10 pm", "12 am", "2 am"], 2),
        (["2031-05-24 00:59:59.997", "2031-05-24 02:00:00", "2031-05-24 03:00:00.003"], 1),
        (["11/02/2031 01:30 EDT", "11/02/2031 01:00 EST", "11/02/2031 01:30 EST"], 0.5),
        (["24/05/2031", "25/05/2031"], 24),
        ([f"2031-05-04 {period}" for period in range(1, 49)], 0.5),
        ([f"0{day}/05/2031 {period}" for day in (4, 5) for period in range(96)], 0.25),
        (pd.timedelta_range(0, periods=60, freq="30min"), 0.5),
        (["peak", "base"], 1),
    ],
)
def test_the_length_of_a_period(labels, hours):
    assert labelled(labels).hours_per_period == hours


def test_an_index_of_dates_and_periods():
    index = pd.MultiIndex.from_product([pd.date_range("2031-05-04", periods=2), range(1, 49)])
    assert Horizon(pd.Series(1, index)).hours_per_period == 0.5


@pytest.mark.parametrize(
    ("zone", "day"),
    [("Europe/London", "2031-03-30"), ("Europe/Madrid", "2031-10-26"), ("America/New_York", "2031-11-02")],
)
def test_local_times_follow_the_clocks(zone, day):
    times = pd.date_range(day, periods=60, freq="30min", tz=zone)
    local = times.strftime("%d %b %Y %H:%M")
    numbered = [f"{time.date()} {(time - time.normalize()) // pd.Timedelta('30min') + 1}" for time in times]
    for labels in (local, numbered):
        with pytest.warns(CaseWarning, match="change of the clocks"):
            horizon = labelled(labels)
        assert horizon.replace(reserve=1).hours_per_period == 0.5
        assert wind_for(labels, times.tz_localize(None), hours_per_period=0.5) == list(range(60))


def test_a_missing_hour_on_another_night_is_a_gap():
    with pytest.raises(CaseError, match="period 2031-03-23 02:00:00 is missing"):
        labelled([f"23/03/2031 0{hour}:00" for hour in (0, 1, 3, 4)])


@pytest.mark.parametrize(
    ("labels", "hours", "message"),
    [
        (["2031-W01", "2031-W02"], 1, "cannot be read as times"),
        (["45000.25", "45000.5"], 1, "cannot be read as times"),
        (["24 Mai 2031 00:00", "24 Mai 2031 00:15"], 0.25, "only the times of day"),
        (["2031-05-04 1", "2031-05-04 2"], 1, "periods of a whole day"),
        (["01/01/2031", "02/01/2031", "03/01/2031"], 24, "could change places"),
    ],
)
def test_an_assumption_is_told_once(labels, hours, message):
    with pytest.warns(CaseWarning, match=message):
        horizon = labelled(labels)
    assert horizon.replace(reserve=1).hours_per_period == hours
    assert labelled(labels, hours_per_period=2).hours_per_period == 2


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/05/2031", "02/05/2031"], "the day and the month could change places"),
        (
            ["24/05/2031 00:00", "24/05/2031 00:15", "24/05/2031 00:75", "24/05/2031 00:45"],
            "00:75' is not a time",
        ),
        (["00:00", "00:15", "later"], "'later' is not a time"),
        (["24/05/2031 00:15", "24/05/2031 00:00"], "is not later"),
    ],
)
def test_labels_that_are_refused(labels, message):
    with pytest.raises(CaseError, match=message):
        labelled(labels)


def test_series_are_paired_across_time_zones_and_may_cover_more():
    periods = HOURS.tz_localize("UTC")
    assert wind_for(periods[2:4], periods.tz_convert("Asia/Kolkata")) == [2, 3]
    assert wind_for(periods[:2], ["24/05/2031 03:00 UTC+2", "24/05/2031 02:00 UTC+2"]) == [1, 0]
    assert wind_for(["01:00", "02:00"], HOURS) == [1, 2]


def test_a_day_that_runs_to_24_is_labelled_by_its_periods_ends():
    ends, starts = (
        [f"05/24/2031 {hour}:00" for hour in range(1, 25)],
        pd.date_range("2031-05-23", "2031-05-26", freq="h"),
    )
    assert wind_for(ends, starts) == list(range(24, 48))
    assert wind_for(ends, starts[25:49]) == list(range(24))


@pytest.mark.parametrize(
    ("periods", "labels", "message"),
    [
        (HOURS, HOURS - pd.DateOffset(years=20), "other dates"),
        (HOURS, HOURS.tz_localize("UTC"), "only one has a time zone"),
        (list("abcdef"), pd.date_range("2031-05-24", periods=6, freq="15min"), "steps of 0.25 h"),
    ],
)
def test_a_pairing_in_order_is_told(periods, labels, message):
    with pytest.warns(CaseWarning, match=message):
        assert wind_for(periods, labels) == list(range(6))


@pytest.mark.parametrize(
    ("periods", "labels", "message"),
    [
        (HOURS, HOURS.shift(1), "no entry for period 2031-05-24 00:00:00"),
        (HOURS, HOURS.shift(8), "no entry for period"),
        (HOURS, HOURS + pd.Timedelta("30min"), "no entry for period"),
        (HOURS.tz_localize("UTC"), HOURS.tz_localize("Europe/Berlin"), "no entry for period"),
        (HOURS.tz_localize("UTC"), HOURS.tz_localize("Asia/Tokyo"), "no entry for period"),
        (HOURS, pd.date_range("2031-05-24", periods=24, freq="15min"), "steps of 0.25 h"),
        (HOURS, HOURS.repeat(2), "more than one entry"),
        (HOURS, pd.date_range("2011-05-24", periods=7, freq="h"), "need as many periods"),
        (HOURS, pd.date_range("2011-05-24", periods=6, freq="2h"), "of the same length"),
        (
            ["04/05/2031 00:00", "04/05/2031 01:00"],
            pd.date_range("2031-04-01", "2031-06-01", freq="h"),
            "change places",
        ),
    ],
)
def test_series_that_do_not_match(periods, labels, message):
    with pytest.raises(CaseError, match=message):
        wind_for(periods, labels)


def test_a_calls_demand_is_paired_with_the_cases_series():
    case = Case(**UNITS, horizon=labelled(HOURS, p_max={"wind": [0, 10, 20, 30, 40, 50]}))
    assert solve_schedule(case, demand=pd.Series(100, HOURS[3:5])).cost == pytest.approx(1300)
    with pytest.raises(CaseError, match="the case's p_max runs from"):
        solve_schedule(case, demand=pd.Series(100, HOURS.shift(1)))


def test_hourly_times_replace_a_shorter_period():
    case = Case(**UNITS, horizon=Horizon([1, 2], hours_per_period=0.25))
    assert solve_schedule(case, demand=pd.Series(200, HOURS)).cost == pytest.approx(6000)


def test_an_audit_and_a_sweep_pair_by_time():
    times, demand = HOURS[:3].tz_localize("UTC"), [110, 120, 130]
    elsewhere = times.tz_convert("America/Lima")[::-1]
    case = Case(**UNITS, emission_linear=[1, 0], horizon=Horizon(pd.Series(demand, times)))
    assert check(case, pd.DataFrame({"coal": demand[::-1], "wind": 0}, elsewhere)).feasible
    batch = solve_many(case, demand=pd.Series(demand, times), emission_cap=pd.Series([35, 25, 15], elsewhere))
    assert batch.status.tolist() == ["optimal"] * 3


@pytest.mark.parametrize("minutes", [(0, 15, 30), (0, 15, 45)])
def test_a_horizon_that_was_saved_as_hours_opens_so(minutes, tmp_path):
    """Release 0.2.0 took such labels as names, and stored no length."""
    horizon = labelled([f"24/05/2031 00:{minute:02}" for minute in minutes], hours_per_period=1)
    Case(**UNITS, horizon=horizon).save(path := tmp_path / "case.json")
    document = json.loads(path.read_text())
    del document["horizon"]["hours_per_period"], horizon._given["hours_per_period"]
    path.write_text(json.dumps(document))
    for reopen in (lambda: load_case(path).horizon, lambda: pickle.loads(pickle.dumps(horizon))):
        with pytest.warns(CaseWarning, match="gives no hours_per_period"):
            assert reopen().hours_per_period == 1
