import math
import os
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import pytest

import cmtw
from cmtw.search import errands, pool as pools
from cmtw.search.budget import Budget
from cmtw.search.pool import WorkerPool, run_workers
from cmtw.search.run import Run


def checked(problem, **options):
    plan = cmtw.solve(problem, **options)
    assert not cmtw.check(problem, plan).violations and not plan.unassigned
    return plan


@pytest.fixture(scope="module", params=[40, 300], ids=["population", "groups"])
def problem(request):
    return cmtw.generate("mixed", customers=request.param, seed=4)


class Counting(ThreadPoolExecutor):
    payloads = jobs = 0

    def submit(self, work, token, payload, *rest):
        self.payloads += payload is not None
        self.jobs += 1
        return super().submit(work, token, payload, *rest)


class Failing(ThreadPoolExecutor):
    def submit(self, *work):
        future = Future()
        future.set_exception(OSError("gone"))
        return future


def test_the_plan_depends_on_the_number_of_workers_and_not_on_where_they_run(problem):
    in_processes = checked(problem, iterations=1500, workers=2)
    with Counting(1) as threads:
        assert checked(problem, iterations=1500, executor=threads) == in_processes
    assert threads.payloads == 1 < threads.jobs
    with Failing(1) as broken:
        assert checked(problem, iterations=1500, executor=broken) == in_processes
    assert checked(problem, iterations=1500) != in_processes


def test_broken_workers_do_not_cost_the_plan_under_a_time_limit(problem, caplog):
    with Failing(2) as broken:
        checked(problem, seconds=0.3, executor=broken)
    assert caplog.messages == ["a worker was lost, and the search goes on (OSError: gone)"]


def test_other_workers_run_in_other_processes():
    found = run_workers(Process(), Run(Budget(iterations=1), workers=2))
    assert found[0] == os.getpid() != found[1]


class Process:
    def __call__(self, run):
        return os.getpid()


def test_an_error_in_a_job_is_raised():
    with (
        ThreadPoolExecutor(1) as threads,
        WorkerPool(None, 2, threads) as pool,
        pytest.raises(ZeroDivisionError),
    ):
        pool.map(lambda shared, budget, by: 1 / by, [(1,), (0,)], Budget(iterations=1))


LIMITS = pytest.mark.parametrize("limit", [{"seconds": 100}, {"iterations": 1}], ids=str)


class Unpicklable(Exception):
    def __init__(self, two, arguments):
        super().__init__(f"{two} {arguments}")


class Faulty:
    """Goes wrong in one way, and only outside the process that made it."""

    def __init__(self, way):
        self.way, self.home = way, os.getpid()

    def __setstate__(self, state):
        vars(self).update(state)
        if self.way == "unpickling" and os.getpid() != self.home:
            raise KeyError("in unpickling")

    def __call__(self, run):
        if os.getpid() == self.home:
            while run.budget.seconds < math.inf and not run.budget.spent():
                time.sleep(0.01)
            return None
        if self.way == "odd":
            raise Unpicklable("in", "odd")
        if self.way == "result":
            return threading.Lock()
        raise KeyError("in job")


@LIMITS
@pytest.mark.parametrize(
    ("way", "kind", "place"),
    [
        ("job", KeyError, "__call__"),
        ("unpickling", KeyError, "__setstate__"),
        ("odd", RuntimeError, "__call__"),
    ],
)
def test_a_workers_exception_is_raised_at_once_with_its_traceback(limit, way, kind, place):
    budget = Budget(**limit)
    with pytest.raises(kind, match=f"in {way}") as raised:
        run_workers(Faulty(way), Run(budget, workers=2))
    assert f"in {place}" in str(raised.value.__cause__)
    assert budget.elapsed < 50


def test_a_result_that_cannot_be_sent_back_is_an_error():
    with pytest.raises(TypeError, match="pickle"):
        run_workers(Faulty("result"), Run(Budget(iterations=1), workers=2))


@LIMITS
def test_an_error_in_preparing_is_raised(limit):
    with (
        pytest.raises(ZeroDivisionError),
        ThreadPoolExecutor(1) as threads,
        WorkerPool(0, 2, threads, prepare=lambda shared, budget: 1 / shared) as pool,
    ):
        pool.map(lambda shared, budget: 1, [(), ()], Budget(**limit))


@pytest.mark.parametrize("is_over", [False, True])
def test_the_error_of_a_late_job_is_raised_or_at_least_logged(is_over, caplog):
    released, budget = threading.Event(), Budget(seconds=100)

    def job(shared, budget, by):
        return 1 / (by or not released.wait(100))

    with ThreadPoolExecutor(1) as threads, WorkerPool(None, 2, threads) as pool:
        threads.submit(int).result()
        assert pool.map(job, [(1,), (0,)], budget.part(seconds=0.01)) == [1, None]
        if is_over:
            threading.Timer(0.5, released.set).start()
        else:
            released.set()
            threads.submit(int).result()
            with pytest.raises(ZeroDivisionError):
                pool.ready(budget)
    assert ("ZeroDivisionError" in caplog.text) == is_over
    assert not budget.stopped


def pid_or_death(shared, budget, dies):
    return os._exit(1) if dies else os.getpid()


def test_a_worker_that_dies_is_replaced(caplog):
    budget = Budget(seconds=100)
    with WorkerPool(None, 2) as pool:
        assert pool.map(pid_or_death, [(False,), (True,)], budget) == [os.getpid(), None]
        while pool.ready(budget) < 2 and not budget.spent():
            time.sleep(0.01)
        assert pool.map(pid_or_death, [(False,), (False,)], budget)[1] not in (None, os.getpid())
    assert len(caplog.messages) == 1 and "a worker was lost" in caplog.text


@pytest.mark.parametrize("lead", [-1e6, 1e6])
def test_a_worker_gets_the_seconds_that_are_left_whatever_its_clocks_say(lead, monkeypatch):
    wall, caller = time.time, threading.current_thread()
    monkeypatch.setattr(errands, "monotonic", lambda: time.monotonic() + lead)
    monkeypatch.setattr(
        time, "time", lambda: wall() + lead * (threading.current_thread() != caller)
    )
    with ThreadPoolExecutor(1) as threads, WorkerPool(None, 2, threads) as pool:
        granted = pool.map(lambda shared, budget: budget.seconds, [(), ()], Budget(seconds=100))
    assert 90 < granted[1] <= 100


def test_time_in_a_queue_is_taken_from_a_jobs_budget():
    with ThreadPoolExecutor(1) as threads, WorkerPool(None, 2, threads) as pool:
        threads.submit(int).result()
        threads.submit(time.sleep, 0.5)
        granted = pool.map(lambda shared, budget: budget.seconds, [(), ()], Budget(seconds=100))
    assert 90 < granted[1] < 99.8


@LIMITS
def test_an_executor_that_is_busy_for_good_is_not_waited_for(limit, monkeypatch, caplog):
    monkeypatch.setattr(pools, "_PATIENCE_SECONDS", 0.1)
    budget = Budget(**limit)
    with ThreadPoolExecutor(1) as threads:
        found = threads.submit(run_workers, Process(), Run(budget, executor=threads)).result(50)
    assert found == [os.getpid()] * (1 if "seconds" in limit else 2)
    assert caplog.messages == ["no worker has answered yet; the search goes on without them"]
