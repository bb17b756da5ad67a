import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cmtw
from bench import quality, records
from bench.harness import Instance, Results, instances, published
from bench.peers import PEERS, run_peer
from bench.peers.scaled import Unsupported, scale
from bench.peers.yardstick import as_belhaiza

ROOT = Path(__file__).parents[2]
RECORDS = sorted((ROOT / "bench" / "records").glob("*/*.json"))


@pytest.fixture
def data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public instances are not here")
    return folder


def small(seed=0, customers=7):
    return cmtw.generate("mixed", customers=customers, seed=seed)


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_record_is_feasible_and_below_the_published_cost(data, path):
    [instance] = instances(data, [path.stem], path.parent.name)
    plan = cmtw.read_plan(path, instance.problem)
    checked = cmtw.check(instance.problem, plan, objective=path.parent.name)
    assert checked.status == "feasible"
    assert checked.cost == pytest.approx(plan.cost)
    assert round(checked.cost, 1) < round(instance.best, 1)


def test_only_a_better_plan_replaces_a_record(tmp_path):
    problem = small()
    good = cmtw.solve(problem, iterations=200)
    poor = cmtw.check(problem, cmtw.Plan([cmtw.Route("van", [c.id]) for c in problem.customers]))
    path = tmp_path / "duration" / "small.json"
    records.keep(tmp_path, Instance("small", problem, round(poor.cost, 1)), poor)
    assert not path.exists()
    for offered, kept in ((poor, poor), (good, good), (poor, good)):
        records.keep(tmp_path, Instance("small", problem, poor.cost + 1), offered)
        checked = cmtw.check(problem, cmtw.read_plan(path, problem))
        assert (checked.status, checked.cost) == ("feasible", pytest.approx(kept.cost))


def test_a_run_goes_on_where_the_last_one_stopped(tmp_path, capsys):
    path = tmp_path / "results.jsonl"
    command = [str(tmp_path), str(path), "mixed-short-5", "--seconds", "0.05"]
    assert quality.main(command) == 0
    first = path.read_text()
    assert quality.main([*command, "--seeds", "0", "1", "--stop-after", "0"]) == quality.UNFINISHED
    assert path.read_text() == first
    assert quality.main([*command, "--seeds", "0", "1"]) == 0
    assert [row["seed"] for row in Results(path)] == [0, 1]
    assert f"{json.loads(first)['cost']:.1f}" in capsys.readouterr().out


def test_means_leave_out_instances_on_which_a_solver_failed(capsys):
    runs = [("a", "x", 90, "feasible"), ("a", "y", 110, "feasible")]
    runs += [("b", "x", 100.04, "feasible"), ("b", "y", 1, "infeasible")]
    rows = [dict(zip(("instance", "solver", "cost", "status"), run, strict=True)) for run in runs]
    quality.report([row | {"best": 100, "vehicles": 1} for row in rows], ["x", "y"])
    lines = [line.split("|")[1:-1] for line in capsys.readouterr().out.splitlines()]
    table = {title.strip(): [cell.strip() for cell in cells] for title, *cells in lines}
    assert table["mean cost of 1"] == ["100.0", "90.0", "110.0"]
    assert table["at or below published"] == ["", "2 of 2", "0 of 2"]


def test_a_belhaiza_file_holds_the_same_problem():
    problem = small(customers=20)
    again = cmtw.read(as_belhaiza(problem).encode())
    assert (again.customers, again.locations) == (problem.customers, problem.locations)
    assert replace(again.vehicles[0], id="van") == problem.vehicles[0]


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_is_given_the_same_problem(peer):
    pytest.importorskip(peer)
    problem = replace(small(customers=4), objective="travel")
    found = run_peer(peer, problem, seconds=0.5, seed=0)
    assert found["status"] == "feasible"
    assert found["cost"] == pytest.approx(cmtw.solve(problem, iterations=500).cost, abs=0.02)


def test_a_rule_that_peers_would_not_be_told_is_refused():
    problem = small()
    with pytest.raises(Unsupported):
        scale(replace(problem, vehicles=[replace(problem.vehicles[0], max_duration=300)]))


def test_pyvrp_gets_a_vrplib_instance_as_its_own_reader_makes_it(data):
    pyvrp = pytest.importorskip("pyvrp")
    from bench.peers.with_pyvrp import problem_data

    [instance] = instances(data, ["R1_10_1"])
    assert instance.best == pytest.approx(53026.1)
    ours = problem_data(scale(instance.problem))
    theirs = pyvrp.read(data / "vrplib" / "R1_10_1.vrp", round_func="dimacs")
    assert np.array_equal(ours.duration_matrix(0), theirs.duration_matrix(0))
    assert ours.clients() == theirs.clients()
    assert ours.vehicle_type(0) == theirs.vehicle_type(0).replace(name="")


def test_the_published_mean(data):
    best = published(data, "duration")
    assert (len(best), round(sum(best.values()) / 48, 1)) == (48, 3178.6)
