"""Solve one large fleet and print the figures. It runs in a process of its own, to measure memory."""

import json
import sys

from pydispatch import random_fleet, solve

from .timing import timed

# The same place on the front as a cap of 70,000 on santos40.
CAP_FOR_A_UNIT = 1750
GAP = 1e-5


def main(units: int, search: str) -> None:
    case = random_fleet(units)
    cap = CAP_FOR_A_UNIT * units
    seconds, best = timed(3, solve, case, emission_cap=cap, search=search, gap=GAP, history=True)
    smoothed = 0 if best.history is None else int((best.history["smoothing_width"] > 0).sum())
    with open("/proc/self/status", encoding="ascii") as status:
        peak = next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    print(
        json.dumps([seconds, peak, best.status, best.gap, smoothed, best.iterations - smoothed, best.nodes])
    )


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
