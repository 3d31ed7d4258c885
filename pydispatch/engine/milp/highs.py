"""One run of HiGHS, under the incumbent's limits. Values here are in the objective's own unit."""

import atexit
import math
import threading
import time
from typing import Any, NamedTuple

import numpy as np

from pydispatch.engine.incumbent import Incumbent
from pydispatch.model.values import Floats

from . import parameters

_THREAD_NAME = "pydispatch-highs"
# HiGHS gets so many seconds to heed a limit, and is then left to end by itself.
_SECONDS_TO_STOP = 0.5


class Outcome(NamedTuple):
    """``solutions`` come best first. ``bound`` is infinite if there are proved to be none."""

    solutions: list[Floats]
    bound: float
    duals: Floats | None = None
    work: float = 0.0


class Limits(NamedTuple):
    """A MILP stops at a relative gap, a bound that is ``enough``, a value that is ``good``, or its work."""

    gap: float
    enough: float = math.inf
    good: float = -math.inf
    work: float = math.inf
    work_for_a_first: float = math.inf


class Run:
    """On a new thread, which leaves the caller's free for Ctrl-C. Without ``limits``, it solves the LP.

    HiGHS keeps a pool of workers for each thread that calls it, sized by the first call. On the caller's
    thread we would fix that size for their own runs, or fail on theirs.
    """

    def __init__(
        self, highs: Any, incumbent: Incumbent, limits: Limits | None, scale: float, round_work: float
    ) -> None:
        self._highs, self._incumbent, self._limits = highs, incumbent, limits
        self._scale, self._round_work = scale, round_work
        self._solutions: list[Floats] = []
        self._bound, self._work, self.is_abandoned = -math.inf, 0.0, False
        self._error: Exception | None = None
        options = {
            "threads": 1,
            "solve_relaxation": limits is None,
            "mip_rel_gap": limits.gap if limits else 0.0,
            "mip_abs_gap": 0.0,
            # An LP's limit counts all the model's runs.
            "time_limit": max(incumbent.seconds_with_grace, 0.0) + (0 if limits else highs.getRunTime()),
            "mip_heuristic_run_feasibility_jump": False,
            "mip_find_analytic_centre": False,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)

    def outcome(self) -> Outcome:
        self._wait()
        if self._error is not None:
            raise self._error
        if self.is_abandoned:
            return Outcome(self._solutions[::-1], self._bound, None, self._work)
        highs = self._highs
        status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
        if status in ("kInfeasible", "kUnboundedOrInfeasible"):
            return Outcome([], math.inf, None, self._work)
        if status == "kOptimal" and self._limits is None:
            value = info.objective_function_value / self._scale
            return Outcome([np.array(solution.col_value)], value, np.array(solution.row_dual))
        if self._limits is None or status not in ("kOptimal", "kInterrupt", "kTimeLimit"):
            return Outcome(self._solutions[::-1], -math.inf, None, self._work)
        found = [np.array(solution.col_value), *self._solutions[-2::-1]] if solution.value_valid else []
        return Outcome(found, info.mip_dual_bound / self._scale, None, self._work)

    def _wait(self) -> None:
        """HiGHS heeds no limit during some long steps. Its thread is a daemon, so the process can exit."""
        incumbent, ended = self._incumbent, threading.Event()
        thread = threading.Thread(target=self._run, args=(ended,), name=_THREAD_NAME, daemon=True)
        try:
            thread.start()
            while not ended.wait(0.1):
                incumbent.spend(0, self._bound)
                if incumbent.stop.is_set() or incumbent.seconds_with_grace < -_SECONDS_TO_STOP:
                    break
        finally:
            self.is_abandoned = not ended.is_set()
            if self.is_abandoned:
                self._highs.setOptionValue("time_limit", 0.0)

    def _run(self, ended: threading.Event) -> None:
        highs = self._highs
        try:
            highs.enableCallbacks()
            highs.cbMipInterrupt.subscribe(self._check)
            highs.cbMipImprovingSolution.subscribe(self._keep)
            highs.run()
        except Exception as error:
            self._error = error
        finally:
            highs.clearCallbacks()
            highs.disableCallbacks()
            ended.set()

    def _check(self, event: Any) -> None:
        """HiGHS checks after each round of cuts and each node, so their count is a clock that repeats."""
        assert self._limits is not None
        data, limits = event.data_out, self._limits
        self._work += self._round_work / (parameters.NODES_IN_A_ROUND if data.mip_node_count else 1)
        value, self._bound = data.mip_primal_bound / self._scale, data.mip_dual_bound / self._scale
        allowed = limits.work if value < math.inf else limits.work_for_a_first
        is_late = value < math.inf and self._incumbent.seconds <= 0
        is_done = self._bound >= limits.enough or value <= limits.good or self._work > allowed
        event.interrupt(bool(is_done or is_late or self.is_abandoned))

    def _keep(self, event: Any) -> None:
        self._solutions.append(np.array(event.data_out.mip_solution))


@atexit.register
def _let_runs_end() -> None:
    """A run that calls back while the interpreter shuts down would abort the process."""
    end = time.time() + 2 * _SECONDS_TO_STOP
    for thread in threading.enumerate():
        if thread.name == _THREAD_NAME:
            thread.join(max(end - time.time(), 0))
