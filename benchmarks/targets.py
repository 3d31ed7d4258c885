"""The speed targets, as ratios to Ipopt's times in the same run."""

import subprocess
import sys
import tempfile
from functools import partial

import numpy as np

from pydispatch import Batch, load_case, pareto_front, random_fleet, solve_many

from .bands import Bands
from .page import Target, duration
from .scaling import SEARCHES, Runs
from .timing import in_turns, timed

LEAST_BAND_RATIOS = {"santos3": 30, "santos6": 30, "santos10": 30, "santos19": 100, "santos40": 300}


def local_bands(systems: dict[str, Bands], large: Bands) -> list[Target]:
    def target(fleet: str, result: Bands, least: int, holds: bool = True) -> Target:
        work, measured = f"one local band, {fleet}", f"{duration(result.ours)}, {result.ratio:,.0f}×"
        return Target(work, f"{least}× Ipopt's speed", measured, holds * result.ratio / least)

    return [
        *(target(f"`{name}`", systems[name], least) for name, least in LEAST_BAND_RATIOS.items()),
        target("1,000 units, no dearer than Ipopt", large, 150, large.no_dearer == large.converged),
    ]


def santos40(t40: float) -> list[Target]:
    case, demands = load_case("santos40"), np.linspace(6000, 12_000, 8760)
    np.random.default_rng(0).shuffle(demands)
    fronts = in_turns(30, [partial(pareto_front, case, workers=workers) for workers in (1, 2)])
    sweeps = in_turns(5, [partial(solve_many, case, demand=demands, workers=workers) for workers in (1, 2)])
    gain = sweeps[0][0] / sweeps[1][0]
    return [
        _proved("proved front, `santos40`, one thread", *fronts[0], "T40", t40, 1),
        _proved("proved front, `santos40`, two threads", *fronts[1], "T40", t40, 1 / 4),
        _proved("8,760 demands, `santos40`, two threads", *sweeps[1], "T40", t40, 30),
        Target("two threads against one, on those demands", "1.7×", f"{gain:.2f}×", gain / 1.7),
    ]


def large_fronts(t1000: float) -> list[Target]:
    loose = timed(3, pareto_front, random_fleet(1000), gap=1e-5, workers=2)
    targets = [_proved("proved front, 1,000 units, gap 1e-5, two threads", *loose, "T1000", t1000, 3)]
    for units in (1000, 10_000):
        seconds, front = timed(1, pareto_front, random_fleet(units))
        measured = f"{duration(seconds)}; {_count_proved(front)}, largest gap {front.gap.max():.1e}"
        targets.append(Target(f"front, {units:,} units, default options", "60 s", measured, 60 / seconds))
    return targets


def largest_fleets(runs: Runs, t1000: float) -> list[Target]:
    capped = runs["global", 100_000]
    share = capped.seconds / t1000
    measured, margin = (
        f"{duration(capped.seconds)}, {share:.2f} T1000",
        (capped.status == "optimal") * 0.5 / share,
    )
    targets = [Target("one cap, 100,000 units, proved to 1e-5", "0.5 T1000", measured, margin)]
    for search in SEARCHES:
        run = runs[search, 1_000_000]
        growth, gigabytes = run.seconds / runs[search, 100_000].seconds, run.peak_bytes / 1e9
        targets.append(
            Target(
                f"1,000,000 units, {search} search",
                "converges; 15× the time of 100,000; 1 GB",
                f"{run.status}; {growth:.1f}×; {gigabytes:.2f} GB",
                (run.status in ("optimal", "local")) * min(15 / growth, 1 / gigabytes),
            )
        )
    return targets


def import_time() -> Target:
    def seconds(module: str) -> float:
        code = (
            f"import time; start = time.perf_counter(); import {module}; print(time.perf_counter() - start)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code], cwd=tempfile.gettempdir()))

    ours, numpy = np.min([(seconds("pydispatch"), seconds("numpy")) for _ in range(10)], axis=0)
    return Target("`import pydispatch`", "2× `import numpy`", f"{ours / numpy:.2f}×", 2 * numpy / ours)


def _proved(work: str, seconds: float, result: Batch, unit: str, peer: float, allowed: float) -> Target:
    measured = f"{duration(seconds)}, {seconds / peer:.2f} {unit}; {_count_proved(result)}"
    return Target(
        work, f"{allowed:g} {unit}", measured, all(result.status == "optimal") * allowed * peer / seconds
    )


def _count_proved(result: Batch) -> str:
    return f"{np.sum(result.status == 'optimal'):,} of {len(result):,} proved"
