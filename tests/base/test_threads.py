import subprocess
import sys
from threading import Barrier, Event, Semaphore, Thread

import highspy
import numpy as np
import pytest

import rmpsd
from rmpsd import samples
from rmpsd._backend import select
from rmpsd._base.threads import thread_pool
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run

LATE = """
import threading

def solve():
    threading.main_thread().join()
    import rmpsd.samples
    market = rmpsd.samples.unrelated(12, 20)
    solution = rmpsd.solve(market, time_limit=0.2, workers=2)
    print(solution.revenue > 0, len(rmpsd.solve_many([market] * 3, "best")))

threading.Thread(target=solve).start()
"""


def test_a_thread_that_outlives_the_main_one_can_solve():
    done = subprocess.run([sys.executable, "-P", "-c", LATE], capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("True 3\n", "")


def test_a_pool_runs_as_many_at_once_as_it_has_workers():
    def meet(number):
        assert seats.acquire(blocking=False)
        barrier.wait(30)
        seats.release()
        return number

    barrier, seats = Barrier(3), Semaphore(3)
    with thread_pool(3) as pool:
        assert list(pool.map(meet, range(9))) == list(range(9))
        assert isinstance(pool.submit(int, "x").exception(), ValueError)


def test_a_shutdown_waits_for_what_runs_and_cancels_the_rest():
    pool, begun, released = thread_pool(1), Event(), Event()
    running = pool.submit(lambda: begun.set() or released.wait(30))
    waiting = pool.submit(pytest.fail)
    waiting.add_done_callback(lambda _: released.set())
    begun.wait(30)
    pool.shutdown(cancel_futures=True)
    assert (running.result(0), waiting.cancelled()) == (True, True)


@pytest.fixture
def no_threads(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(Thread, "start", refuse)


def test_a_system_that_gives_no_thread_still_solves(no_threads):
    own = highspy.Highs()  # the caller's, which leaves another thread count on this thread
    own.resetThreadScheduler(True)
    own.setOptionValue("threads", 2)
    own.addVariable(0, 1)
    own.run()
    found = rmpsd.solve_many([samples.unrelated(4, 6)] * 2, workers=2)
    assert found.optimal.all()


def test_highs_hears_the_clock_without_a_thread(no_threads):
    random, program = np.random.default_rng(0), Program()
    chosen = program.add_variables(random.random(60), 0, 1, integral=True)
    program.add_rows(20, [(random.random(20), variable) for variable in chosen], 0, 10)
    assert not program.solve(Run(select("c"), time_limit=0)).optimal
