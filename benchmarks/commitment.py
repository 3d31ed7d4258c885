"""Unit commitment: days beside a plain MILP on HiGHS, a front of RTS-GMLC, and single hours."""

import statistics
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pydispatch import Case, Fuel, Horizon, check, load_case, schedule_front, solve, solve_schedule

from . import bands, plain_milp
from .days import ipopt_day
from .page import duration, table
from .timing import timed

# The plain MILP gets this long to prove a gap. With valve points it can prove none, and gets our time.
PEER_SECONDS = 120
FRONT_BANDS, FRONT_GAP = 5, 5e-3
# Each day's gap, and its best published bound.
RTS_DAYS = {"2020-07-06": (1e-3, 3_728_825.77), "2020-01-27": (1e-2, 1_230_407.98)}
# From RTS-GMLC's gen.csv, by a unit's kind and MW: its fuel's $/MMBtu, and its pounds of CO2 for each MMBtu.
RTS_FUELS = {
    ("CC", 355): (3.88722, 118),
    ("CT", 55): (3.88722, 118),
    ("CT", 20): (10.3494, 160),
    ("STEAM", 12): (10.3494, 170),
    **{("STEAM", size): (2.11399, 210) for size in (76, 155, 350)},
}
TONNES_IN_A_POUND = 0.45359237e-3


class Day(NamedTuple):
    """A cost below ``published_bound`` would mean that a rule is missing."""

    title: str
    case: Case
    gap: float
    published_bound: float = -np.inf


def report(rts_folder: Path | None = None) -> str:
    tday = ipopt_day(load_case("dynamic10"))[0]
    header = ("System", "`gap`", "Cost", "Proved gap", "Time", "In TDAY")
    parts = [
        f"TDAY is {duration(tday)}. The plain MILP has the same `gap` and at most {PEER_SECONDS} s, "
        "or our time where there are valve points. Its cost is the true one at its outputs, "
        "and its gap is its own model's.",
        table(
            (*header, "Plain MILP's cost", "Its gap", "Its time", "Ratio"),
            [beside_plain_milp(day, tday) for day in days(rts_folder)],
        ),
        "The rows of RTS-GMLC need pglib-uc's files." if rts_folder is None else rts_front(rts_folder),
        single_hours(bands.t40()),
    ]
    return "\n\n".join(parts)


def days(rts_folder: Path | None) -> Iterator[Day]:
    kazarlis = load_case("kazarlis10")
    yield Day("`kazarlis10`", kazarlis, 1e-6)
    yield Day("`kazarlis10` twice", copies(kazarlis, 2), 1e-6)
    yield Day("`kazarlis10` ten times", copies(kazarlis, 10), 1e-4)
    yield Day("`pedroso13`", load_case("pedroso13"), 1e-4, 464_981.37)
    yield Day("`pedroso40`", load_case("pedroso40"), 1e-4, 2_235_927.45)
    if rts_folder is not None:
        for date, (gap, bound) in RTS_DAYS.items():
            yield Day(f"RTS-GMLC {date}", _rts(rts_folder, date), gap, bound)


def copies(case: Case, times: int) -> Case:
    """The fleet, its demand and its reserve, several times over."""
    horizon = case.horizon
    assert horizon is not None
    assert horizon.reserve is not None
    terms: dict[str, Any] = {
        key: list(values) * times
        for key, values in case.to_dict().items()
        if key != "names" and isinstance(values, list | tuple | np.ndarray)
    }
    return Case(horizon=Horizon(times * horizon.demand, reserve=times * horizon.reserve), **terms)


def beside_plain_milp(day: Day, tday: float) -> tuple[str, ...]:
    seconds, ours = timed(1, solve_schedule, day.case, gap=day.gap)
    if not check(day.case, ours.power, time_limit=0).feasible or ours.cost < day.published_bound:
        raise RuntimeError(f"the schedule of {day.title}, at {ours.cost:,.2f}, breaks a rule")
    allowed = seconds if day.case.valve_amplitude.any() else PEER_SECONDS
    peer = plain_milp.solve(day.case, day.gap, allowed)
    stopped = peer.gap > day.gap
    return (
        *(day.title, f"{day.gap:.0e}", f"{ours.cost:,.2f}", f"{ours.gap:.1e}"),
        *(duration(seconds), f"{seconds / tday:.3g}"),
        *((f"{peer.cost:,.2f}", f"{peer.gap:.1e}") if peer.cost < np.inf else ("none found", "")),
        duration(peer.seconds) + ", stopped" * stopped,
        "" if day.case.valve_amplitude.any() else "over " * stopped + f"{peer.seconds / seconds:.1f}×",
    )


def _rts(folder: Path, date: str) -> Case:
    return load_case(folder / f"rts_gmlc_{date}.json")


def with_carbon(case: Case, periods: int = 24) -> Case:
    """The first periods of an RTS-GMLC case. Its running cost is all fuel, which gives its tonnes of CO2."""
    assert case.horizon is not None
    fuels = []
    for name, size, segments in zip(case.names, case.p_max, case.fuels, strict=True):
        price, pounds = RTS_FUELS.get((name.split("_")[1], size), (1.0, 0))
        rate = pounds * TONNES_IN_A_POUND / price
        fuels.append([_emitting(segment, rate) for segment in segments])
    whole, (low, high) = case.horizon, case.horizon.limits(case)
    assert whole.reserve is not None
    first = slice(periods)
    horizon = Horizon(whole.demand[first], reserve=whole.reserve[first], p_min=low[first], p_max=high[first])
    return case.replace(fuels=fuels, horizon=horizon)


def _emitting(fuel: Fuel, rate: float) -> Fuel:
    return replace(fuel, emission_linear=rate * fuel.cost_linear, emission_constant=rate * fuel.cost_constant)


def rts_front(folder: Path) -> str:
    date = next(iter(RTS_DAYS))
    case = with_carbon(_rts(folder, date))
    seconds, front = timed(1, schedule_front, case, bands=FRONT_BANDS, gap=FRONT_GAP, workers=2)
    rows = [(f"{p.emission:,.0f}", f"{p.cost:,.0f}", p.starts.sum(), f"{p.gap:.1e}") for p in front]
    return (
        f"The front of the first 24 hours of RTS-GMLC {date}, with {FRONT_BANDS} bands and a `gap` of "
        f"{FRONT_GAP:.0e}, takes {duration(seconds)} on two threads. CO₂ follows from each unit's fuel.\n\n"
        + table(("CO₂ (t)", "Cost", "Starts", "Proved gap"), rows)
    )


def single_hours(t40: float, count: int = 200) -> str:
    """`santos40` with every unit free to stop, from its smallest unit's least output to nearly all it has."""
    case = load_case("santos40").replace(can_stop=True)
    rows = []
    for demands in np.split(np.linspace(case.p_min.min(), 0.999 * case.p_max.sum(), count), 4):
        runs = [timed(3, solve, case.replace(demand=demand)) for demand in demands]
        times = [seconds for seconds, _ in runs]
        rows.append((
            f"{demands[0]:,.0f} to {demands[-1]:,.0f}",
            f"{sum(best.status == 'optimal' for _, best in runs)} of {len(runs)}",
            duration(statistics.median(times)), duration(max(times)), f"{max(times) / t40:.2f}",
        ))  # fmt: skip
    return f"One hour of `santos40`, with every unit free to stop. T40 is {duration(t40)}.\n\n" + table(
        ("Demand (MW)", "Proved", "Median time", "Longest", "Longest in T40"), rows
    )
