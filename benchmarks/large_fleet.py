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
    seconds, best = timed(3, solve, case, emission_cap=CAP_FOR_A_UNIT * units, search=search, gap=GAP)
    with open("/proc/self/status", encoding="ascii") as status:
        peak = next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    print(json.dumps([seconds, peak, best.status, best.gap, best.iterations, best.nodes]))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
