"""Time a piece of work."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Result = TypeVar("Result")


def timed(repeats: int, work: Callable[..., Result], /, *args: Any, **keywords: Any) -> tuple[float, Result]:
    """The least wall time of some repeats, since noise only ever adds, and the last result."""
    least = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = work(*args, **keywords)
        least = min(least, time.perf_counter() - start)
    return least, result


def in_turns(repeats: int, works: Sequence[Callable[[], Result]]) -> list[tuple[float, Result]]:
    """`timed` for several works, which take turns so that all meet the same load on the machine."""
    rounds = [[timed(1, work) for work in works] for _ in range(repeats)]
    return [min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)]
