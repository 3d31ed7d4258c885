"""Tighten the bound of a small fleet, by keeping each period's own non-convexity as well as each unit's."""

import math

from pydispatch_core.schedule import LagrangianDecomposition

from .job import Job
from .pricing import Relaxation

_MOST_UNITS, _MOST_PERIODS = 16, 200
_ROUNDS = 100
# The temperature falls between these shares of one period's part of the gap.
_HOT, _COLD = 0.2, 0.002
# With less work than this for each state, the tolls do not settle.
_WORK_FOR_A_STATE = 10_000


def tighten(job: Job, root: Relaxation) -> None:
    """Spend up to three quarters of the work that is left, if that is enough to help."""
    began, allowed = job.work, 0.75 * (job.work_limit - job.work)
    if (
        job.power is None
        or "losses" in job.case.features
        or job.units > _MOST_UNITS
        or job.count > _MOST_PERIODS
        or allowed < _WORK_FOR_A_STATE * root.core.states
        or not job.goes_on()
    ):
        return
    core, share = LagrangianDecomposition(root.core), (job.value - job.bound) / job.count
    for done in range(_ROUNDS):
        progress = max(done / _ROUNDS, (job.work - began) / allowed)
        if progress > 1 or not job.goes_on():
            break
        bound, work = core.improve(share * _HOT * (_COLD / _HOT) ** progress, job.seconds, job.stop)
        if not math.isfinite(bound):
            break
        job.prove(bound)
        job.spend(work)
