"""Decide which units run in each period of a day. docs/commitment.md describes the method."""

import math
from contextlib import suppress

from pydispatch._core import StopFlag
from pydispatch._extras import progress_bar
from pydispatch.engine.settings import Settings
from pydispatch.errors import CaseError, ConvergenceError
from pydispatch.instance.problem import Problem
from pydispatch.limits import MAX_COMMITMENT_UNIT_PERIODS, check_limit
from pydispatch.model.case import Case
from pydispatch.model.values import Floats
from pydispatch.results.schedule import Schedule

from .diagnosis import cap_too_low, obvious_fault, why_infeasible
from .record import OutOfTimeError, Record
from .search import Search


def commit(
    case: Case,
    problem: Problem,
    settings: Settings,
    deadline: float,
    progress: bool,
    start: Floats | None,
    stop: StopFlag | None,
) -> Schedule:
    """The best schedule found for ``problem``, whose weights and cap are of the totals."""
    if "losses" in case.features:
        raise CaseError(
            "a schedule cannot have both losses and units that stop or start: "
            "add an estimate of the losses to the demand, or let every unit run"
        )
    if settings.local:
        raise CaseError('search="local" cannot decide which units run; leave it out, or give a larger gap')
    assert case.horizon is not None
    check_limit(
        len(case.horizon) * len(case),
        MAX_COMMITMENT_UNIT_PERIODS,
        "periods times units, where units may stop,",
    )
    with progress_bar(progress, "step", bar_format="Committing: {elapsed}{postfix}") as bar:
        record = Record(case, problem, settings, deadline, stop or StopFlag(), bar)
        if (fault := obvious_fault(record)) is not None:
            raise fault
        if start is not None:
            record.offer(start, case.running(start))
        with suppress(OutOfTimeError):
            Search(record).run()
        if (found := record.result()) is not None:
            return found
        if record.bound < math.inf:
            limit = "options.work_limit" if record.has_time else "time_limit"
            raise ConvergenceError(f"no schedule was found, though one may exist; raise {limit}")
        if problem.cap < math.inf:
            side = Problem(0.0, problem.side_cost, problem.side_emission)
            raise cap_too_low(problem, commit(case, side, settings, deadline, False, None, stop))
        raise why_infeasible(record)
