import os
from concurrent.futures import Future, ThreadPoolExecutor

import pytest

import cmtw
from cmtw.search.budget import Budget
from cmtw.search.crew import Crew, run_workers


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


def test_broken_workers_do_not_cost_the_plan_under_a_time_limit(problem):
    with Failing(2) as broken:
        checked(problem, seconds=0.3, executor=broken)


def test_other_workers_run_in_other_processes():
    found = run_workers(Process(), Budget(iterations=1), workers=2)
    assert found[0] == os.getpid() != found[1]


class Process:
    def __call__(self, budget, seed):
        return os.getpid()


def test_an_error_in_a_job_is_raised():
    with (
        ThreadPoolExecutor(1) as threads,
        Crew(None, 2, threads) as crew,
        pytest.raises(ZeroDivisionError),
    ):
        crew.map(lambda shared, budget, by: 1 / by, [(1,), (0,)], Budget(iterations=1))


def test_a_cluster_runs_the_same_search_and_survives_a_killed_worker():
    distributed = pytest.importorskip("distributed")
    problem = cmtw.generate("mixed", customers=300, seed=4)
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        ThreadPoolExecutor(2) as threads,
    ):
        victims = [next(iter(cluster.workers.values())).pid]

        def kill_one(progress):
            if progress.fraction > 0.2 and victims:
                os.kill(victims.pop(), 9)

        address = cluster.scheduler_address
        plan = checked(problem, iterations=4000, workers=3, scheduler=address, on_progress=kill_one)
        assert not victims
        assert plan == checked(problem, iterations=4000, executor=threads)
