"""Repeated solves leak nothing, in Python or in the core."""

import contextlib
import ctypes
import gc
import sys
import weakref

import numpy as np
import pytest

from pydispatch import InfeasibleError, Options, load_case, solve


def test_a_solved_case_is_freed_without_a_collection():
    case = load_case("basu10").replace()
    solve(case)
    alive = weakref.ref(case)
    gc.disable()
    try:
        del case
        assert alive() is None
    finally:
        gc.enable()


class _MallocInfo(ctypes.Structure):
    """glibc's ``struct mallinfo2``."""

    _fields_ = tuple(
        (name, ctypes.c_size_t)
        for name in (
            "arena", "ordblks", "smblks", "hblks", "hblkhd",
            "usmblks", "fsmblks", "uordblks", "fordblks", "keepcost",
        )
    )  # fmt: skip


def live_memory():
    """Python's objects, and the bytes that malloc has handed out and not had back.

    Resident memory would also count the pages that an allocator takes ahead of need.
    """
    gc.collect()
    library = ctypes.CDLL(None)
    if hasattr(library, "__sanitizer_get_current_allocated_bytes"):
        count = library["__sanitizer_get_current_allocated_bytes"]
        count.restype = ctypes.c_size_t
        return sys.getallocatedblocks(), count()
    if not hasattr(library, "mallinfo2"):
        pytest.skip("only glibc counts the bytes in use")
    library.mallinfo2.restype = _MallocInfo
    info = library.mallinfo2()
    return sys.getallocatedblocks(), info.uordblks + info.hblkhd


@pytest.mark.slow
def test_a_hundred_thousand_solves():
    small, branching, lossy = map(load_case, ("santos3", "sinha13", "abido6"))
    # This limit ends the search with nodes still open.
    stopped = Options(work_limit=2000)

    def solve_in_tens(rounds):
        for _ in range(rounds):
            for cap in (2180, 2200, 2220, 2240, 2260):
                solve(small, emission_cap=cap)
            solve(small.replace(demand=800), history=True)
            solve(small, search="local", start=small.p_min)
            solve(branching, options=stopped)
            solve(lossy)
            with contextlib.suppress(InfeasibleError):
                solve(small, emission_cap=0)
        return live_memory()

    # A leak grows in every stage, while a cache fills or a table is resized in few.
    stages = [solve_in_tens(300), *(solve_in_tens(1000) for _ in range(10))]
    objects, allocated = np.median(np.diff(stages, axis=0), axis=0)
    # A leak in just one of the ten solves would add 1,000 objects, or 8,000 bytes, to a stage.
    assert objects < 100
    assert allocated < 2000
