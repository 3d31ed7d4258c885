"""Index arithmetic for flat arrays in which each owner has a run of entries."""

from typing import Any

import numpy as np

from pydispatch.model.values import Flags, Indices


def runs(starts: Any, counts: Indices) -> tuple[Indices, Indices]:
    """For every entry of some runs of integers, its run and its value."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts + counts - counts.cumsum())[owner]


def matches(wanted: Indices, keys: Indices) -> tuple[Indices, Indices]:
    """All pairs of places in ``wanted`` and in the sorted ``keys`` that hold the same value."""
    starts = np.searchsorted(keys, wanted)
    return runs(starts, np.searchsorted(keys, wanted, "right") - starts)


def firsts(*keys: Any) -> Flags:
    """Where a run of equal keys begins."""
    begins = np.ones(len(keys[0]), bool)
    begins[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return begins


def distinct(*keys: Any) -> tuple[Indices, Indices]:
    """The first place of each distinct tuple of keys, in sorted order; and which of these each place has."""
    order = np.lexsort(keys[::-1])
    begins, kinds = firsts(*(key[order] for key in keys)), np.empty(len(order), np.intp)
    kinds[order] = begins.cumsum() - 1
    return order[begins], kinds
