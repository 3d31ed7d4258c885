import math

import pytest

from pydispatch.engine.incumbent import Incumbent
from pydispatch_core.solver import start_counts_after


@pytest.fixture
def early_counts():
    """Branch on counts from the root, so that fleets small enough for brute force have them."""
    before = start_counts_after(1)
    yield
    start_counts_after(before)


class Bounds(list):
    @property
    def highest(self):
        """Of the first search's own problem. It may start others, for a commitment or another objective."""
        first = self[0][0]
        return max(
            (
                bound
                for incumbent, bound in self
                if incumbent.problem == first.problem
                and incumbent.audited
                and incumbent.instance.may_run is first.instance.may_run
            ),
            default=-math.inf,
        )


@pytest.fixture
def bounds(monkeypatch):
    """Every bound that a search claims. A result's own is cut off at its objective, which hides errors."""
    claimed, prove = Bounds(), Incumbent.prove

    def record(incumbent, bound):
        claimed.append((incumbent, bound))
        prove(incumbent, bound)

    monkeypatch.setattr(Incumbent, "prove", record)
    return claimed
