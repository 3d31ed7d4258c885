"""The built-in days beside their published figures, how a run ends, and what it leaves behind."""

import math
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from commitments import judge, tiny_day
from interrupts import after_ctrl_c

from pydispatch import (
    Case,
    ConvergenceError,
    Horizon,
    Options,
    load_case,
    random_fleet,
    schedule_front,
    solve_schedule,
)

ENDLESS = Options(work_limit=math.inf)
# Of pedroso13: the best known cost, and its published bound.
BEST_KNOWN, PUBLISHED_BOUND = 465_530.93, 464_981.37


def assert_true(day):
    (cost,), _ = judge(day.case, np.where(day.running, day.power, math.nan)[None])
    assert day.cost == pytest.approx(cost, rel=1e-12)
    assert day.gap == pytest.approx(1 - day.lower_bound / day.cost, abs=1e-12)


def assert_same(one, other):
    for field in ("power", "running", "cost", "lower_bound", "marginal_price", "status"):
        np.testing.assert_array_equal(getattr(one, field), getattr(other, field), err_msg=field)


def test_kazarlis10_is_proved():
    day = solve_schedule(load_case("kazarlis10"), gap=1e-6)
    assert_true(day)
    assert (day.status, round(day.cost, 2), day.start_cost) == ("optimal", 563_937.69, 4090)
    assert day.gap <= 1e-6


@pytest.mark.slow
def test_pedroso13_ends_by_itself_between_the_published_bound_and_the_best_known():
    day = solve_schedule(load_case("pedroso13"))
    assert_true(day)
    assert PUBLISHED_BOUND <= day.cost <= BEST_KNOWN
    assert day.gap < 0.005


def test_a_run_that_its_work_ends_repeats_even_beside_another():
    def run(_):
        return solve_schedule(load_case("pedroso13"), options=Options(work_limit=3e7))

    alone = run(None)
    assert alone.status == "feasible"
    with ThreadPoolExecutor(2) as pool:
        for day in pool.map(run, range(2)):
            assert_same(day, alone)


def test_a_front_does_not_depend_on_its_threads():
    case = tiny_day(1, ["convex"], ["reserve"])
    one, two = (schedule_front(case, bands=4, workers=workers) for workers in (1, 2))
    assert len(one) > 2
    assert_same(one, two)


@pytest.mark.parametrize(
    "limit", [{"options": Options(work_limit=0)}, {"options": ENDLESS, "time_limit": 0}], ids=["work", "time"]
)
def test_a_limit_gives_a_true_schedule_and_a_true_bound(limit):
    case = load_case("pedroso13")
    day = solve_schedule(case, **limit)
    assert_true(day)
    assert day.status == "feasible"
    assert 0.99 * BEST_KNOWN < day.lower_bound < PUBLISHED_BOUND < day.cost


def test_finding_nothing_in_time_is_not_called_infeasible():
    sizes = 1.0 * np.random.default_rng(0).integers(10**6, 10**7, 40)
    demand = [sizes[::2].sum(), sizes[::3].sum(), sizes[5:25].sum()]
    case = Case(p_min=sizes, p_max=sizes, cost_linear=1, can_stop=True, horizon=Horizon(demand))
    with pytest.raises(ConvergenceError, match="though one may exist; raise time_limit"):
        solve_schedule(case, options=ENDLESS, time_limit=0)


@pytest.mark.parametrize("ramp", [None, 20])
def test_the_time_limit_ends_the_writing_of_a_large_programme(ramp):
    case = random_fleet(1000).replace(can_stop=True, min_up=3, ramp_up=ramp)
    began = time.process_time()
    with pytest.raises(ConvergenceError, match="raise time_limit"):
        solve_schedule(case, demand=np.full(200, 0.9 * case.demand), time_limit=0)
    assert time.process_time() - began < 10


INTERRUPTED = """
import signal, threading
import highspy, numpy as np, scipy.optimize
from pydispatch import *

signal.signal(signal.SIGINT, signal.default_int_handler)
small = Case(p_min=[5, 0], p_max=9, cost_linear=[1, 2], can_stop=True, horizon=Horizon([3, 8]))
solve_schedule(small)
case = load_case("pedroso13").replace(emission_linear=np.arange(13))
options = Options(work_limit=np.inf)
threading.Timer(0.5, print, ["searching"], {{"flush": True}}).start()
try:
    {call}
except KeyboardInterrupt:
    print("interrupted", round(solve_schedule(small).cost))
"""


@pytest.mark.parametrize(
    "call", ["solve_schedule(case, options=options)", "schedule_front(case, options=options, workers=2)"]
)
def test_ctrl_c_ends_an_endless_search_and_its_threads(call):
    command = [sys.executable, "-c", INTERRUPTED.format(call=call)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "searching\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "interrupted 14\n"
            assert process.returncode == 0
        finally:
            process.kill()


LARGE = """
import signal, threading, numpy as np
from pydispatch import *

def announce():
    while not any(thread.name == "pydispatch-highs" for thread in threading.enumerate()):
        threading.Event().wait(0.05)
    print("searching", flush=True)

signal.signal(signal.SIGINT, signal.default_int_handler)
case = random_fleet(1000).replace(can_stop=True, min_up=4, ramp_up=30, ramp_down=30, start_cost=900)
threading.Thread(target=announce, daemon=True).start()
try:
    solve_schedule(case, demand=case.demand * (0.7 + 0.2 * np.sin(np.arange(72) / 4)))
except KeyboardInterrupt:
    print("interrupted")
"""


def test_the_process_exits_after_ctrl_c_in_a_large_commitment():
    assert after_ctrl_c(LARGE) == "interrupted\n"


NEIGHBOURS = """
import warnings
import highspy, scipy.optimize
from pydispatch import *

def ours():
    case = Case(p_min=[5, 0], p_max=9, cost_linear=[1, 2], can_stop=True, horizon=Horizon([3, 8]))
    assert round(solve_schedule(case).cost) == 14

def theirs(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    x, y = highs.addIntegral(0, 9), highs.addIntegral(0, 9)
    highs.addConstr(2 * x + 3 * y >= 7.5)
    highs.minimize(3 * x + 4 * y)
    assert round(highs.getObjectiveValue()) == 11, highs.getModelStatus()
    warnings.filterwarnings("ignore", "Unrecognized options")
    found = scipy.optimize.milp(
        [3, 4], integrality=1, constraints=([[2, 3]], 7.5, 99), options={"threads": threads}
    )
    assert round(found.fun) == 11, found
"""


@pytest.mark.parametrize("calls", ["ours(); theirs(3); ours(); theirs(3)", "theirs(2); ours(); theirs(2)"])
def test_the_users_own_highs_keeps_its_threads(calls):
    """A new process for each order, since the first run sizes HiGHS's pool for good."""
    run = subprocess.run([sys.executable, "-c", NEIGHBOURS + calls], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
