"""Searches on Dask clusters, which each test starts on loopback."""

import json
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import cmtw
from cmtw.search.budget import Budget
from cmtw.search.pool import WorkerPool, run_workers
from cmtw.search.run import Run

distributed = pytest.importorskip("distributed")


def local_cluster(workers, processes=False):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


def checked(problem, **options):
    plan = cmtw.solve(problem, **options)
    assert not cmtw.check(problem, plan).violations and not plan.unassigned
    return plan


def seed_of(run):
    return run.seed


def test_a_cluster_runs_the_same_search_and_survives_a_killed_worker():
    problem = cmtw.generate("mixed", customers=300, seed=4)
    with local_cluster(2, processes=True) as cluster, ThreadPoolExecutor(2) as threads:
        victims = [next(iter(cluster.workers.values())).pid]

        def kill_one(progress):
            if progress.fraction > 0.2 and victims:
                os.kill(victims.pop(), 9)

        address = cluster.scheduler_address
        plan = checked(problem, iterations=4000, workers=3, scheduler=address, on_progress=kill_one)
        assert not victims
        assert plan == checked(problem, iterations=4000, executor=threads)


def test_the_command_uses_the_whole_cluster_unless_told_otherwise(run, tmp_path, monkeypatch):
    monkeypatch.setattr("cmtw.cli.searching.cores", lambda: 2)
    problem, file = cmtw.generate("mixed", customers=300, seed=4), tmp_path / "problem.json"
    cmtw.write(problem, file)
    with local_cluster(3) as cluster, ThreadPoolExecutor(1) as threads:
        for flags, workers in ((), 4), (("--workers", 3), 3):
            flags += ("--scheduler", cluster.scheduler_address, "--iterations", 500, "--json")
            expected = cmtw.solve(problem, iterations=500, workers=workers, executor=threads)
            assert json.loads(run("solve", file, *flags).out)["cost"] == pytest.approx(
                expected.cost
            )


def test_an_empty_cluster_is_noted_and_changes_no_plan(run, tmp_path):
    problem, file = cmtw.generate("mixed", customers=40, seed=4), tmp_path / "problem.json"
    cmtw.write(problem, file)
    with local_cluster(0) as cluster, ThreadPoolExecutor(1) as threads:
        address = cluster.scheduler_address
        plan = checked(problem, iterations=500, workers=2, scheduler=address)
        assert plan == checked(problem, iterations=500, executor=threads)
        ran = run("solve", file, "--scheduler", address, "--iterations", 500)
    assert ran.status == 0
    assert ran.err.count("cmtw: note: the cluster has no workers") == 1
    assert "lost" not in ran.err


@pytest.mark.parametrize("workers", [1, 3])
def test_a_caller_that_is_done_does_not_wait_for_an_empty_cluster(workers):
    with local_cluster(0) as cluster, distributed.Client(cluster) as client:
        budget = Budget(seconds=100)
        assert run_workers(
            seed_of, Run(budget, 7, (), workers, client.get_executor(pure=False))
        ) == [7]
        assert budget.elapsed < 50


def test_a_search_follows_a_cluster_that_grows_and_empties():
    budget = Budget(seconds=100)
    with (
        local_cluster(0) as cluster,
        distributed.Client(cluster) as client,
        WorkerPool(None, executor=client.get_executor(pure=False)) as pool,
    ):
        for workers in 0, 2, 0:
            cluster.scale(workers)
            while pool.ready(budget) != 1 + workers:
                assert not budget.spent()
                time.sleep(0.02)
            jobs = [(at,) for at in range(1 + workers)]
            assert pool.map(lambda shared, budget, at: at, jobs, budget) == [at for (at,) in jobs]


def test_a_repeatable_search_outlasts_the_last_worker():
    problem = cmtw.generate("mixed", customers=300, seed=4)
    with local_cluster(1) as cluster, ThreadPoolExecutor(1) as threads:

        def dismiss(progress):
            if progress.fraction > 0.2:
                cluster.scale(0)

        address = cluster.scheduler_address
        plan = checked(problem, iterations=4000, scheduler=address, on_progress=dismiss)
        assert not cluster.worker_spec
        assert plan == checked(problem, iterations=4000, executor=threads)


def test_equal_jobs_each_run_on_dasks_default_executor():
    with (
        local_cluster(2) as cluster,
        distributed.Client(cluster) as client,
        WorkerPool(None, executor=client.get_executor()) as pool,
    ):
        drawn = pool.map(lambda shared, budget: os.urandom(8), [()] * 3, Budget(iterations=1))
    assert len(set(drawn)) == 3
