import io
import json
import math
import pickle
from dataclasses import fields

import pytest

import cmtw
from cmtw.io import schema, to_dict, to_json
from tests.oracles.problems import CASES, random_problem

TINY = '{"travel": {"time": [[0, 5], [5, 0]]}, "vehicles": [{"id": "van"}], "customers": [%s]}'


def test_a_version_1_problem_always_opens(sample):
    problem = cmtw.read(sample("problem-v1.json").encode())
    van, bike = problem.vehicles
    assert problem.customers[0].windows == ((480, 540), (840, math.inf))
    assert (van.count, van.capacity, van.end) == (None, (10, math.inf), 0)
    assert (bike.count, bike.start, bike.end) == (1, None, 1)
    assert problem.travel.time[1, 2] == math.inf
    assert json.loads(to_json(problem)) == json.loads(sample("problem-v1.json"))


@pytest.mark.parametrize("name", ["plan-v1.json", "days-v1.json"])
def test_a_version_1_plan_always_opens(sample, name):
    assert json.loads(to_json(cmtw.read_plan(sample(name).encode()))) == json.loads(sample(name))


@pytest.mark.parametrize("seed", range(25))
def test_problems_and_plans_survive_a_file_and_fit_the_schemas(seed):
    jsonschema = pytest.importorskip("jsonschema")
    problem = random_problem(seed)
    plan = cmtw.solve(problem, iterations=5)
    assert cmtw.read(to_json(problem).encode()) == problem == cmtw.read(to_dict(problem))
    assert cmtw.read_plan(to_json(plan).encode()) == plan
    for kind, value in (("problem", problem), ("plan", plan)):
        jsonschema.Draft202012Validator(schema(kind)).validate(json.loads(to_json(value)))


def test_the_schemas_take_the_samples_and_refuse_a_mistyped_key(sample):
    jsonschema = pytest.importorskip("jsonschema")
    for kind, name in (("problem", "problem"), ("plan", "plan"), ("plan", "days")):
        jsonschema.validate(json.loads(sample(f"{name}-v1.json")), schema(kind))
    with pytest.raises(jsonschema.ValidationError, match="windwos"):
        jsonschema.validate(json.loads(TINY % '{"id": "A", "windwos": []}'), schema("problem"))


def test_the_schemas_name_every_field_of_the_model():
    parts = schema("problem")["$defs"] | schema("plan")["$defs"] | {"problem": schema("problem")}
    names = "Problem Customer Vehicle Location Travel Plan Days Route Stop Unassigned Violation"
    for name in names.split():
        keys = set(parts[name.lower()]["properties"]) - {"$schema", "format", "version", "cost"}
        assert keys == {field.name.rstrip("_") for field in fields(getattr(cmtw, name))} - {"cost"}


def test_an_infinite_cost_is_strict_json():
    plan = cmtw.Plan([cmtw.Route("van", ["A"], cost=math.inf)], cost=math.inf, risk=math.inf)
    assert "Infinity" not in to_json(plan)
    assert cmtw.read_plan(to_json(plan).encode()) == plan


def test_large_clock_values_stay_exact():
    problem = cmtw.read((TINY % '{"id": 7, "windows": [[1700000000000.25, Infinity]]}').encode())
    again = cmtw.read(to_json(problem).encode())
    assert again.customers[0] == cmtw.Customer("7", [(1700000000000.25, math.inf)], location=1)


def test_a_plan_needs_only_vehicles_and_customers():
    plan = cmtw.read_plan({"routes": [{"vehicle": "van", "stops": [{"customer": "A"}, "B", 3]}]})
    assert plan.routes[0].customers == ("A", "B", "3")


def test_the_message_names_the_file_the_customer_and_the_nearest_key(refusal):
    path = CASES / "mistyped-key.json"
    assert refusal(path) == f"{path}: customer 'A': unknown key 'windwos'; did you mean 'windows'?"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TINY % '{"id": "A", "windows": [[9, 5]]}', "'A': windows[0] closes at 5"),
        (TINY % '{"id": "A", "service": NaN}', "'A': service is NaN"),
        (TINY % '{"id": "A", "service": -1}', "'A': service must not be negative"),
        (TINY % '{"id": "A", "service": 1, "service": 2}', "'service' appears twice"),
        (TINY % '{"id": "A"}, {"id": "A"}', "duplicate id 'A'"),
        (TINY % '{"id": "A"}, {"id": "B"}', "travel.time has size 2"),
        (TINY % '{"service": 1}', "customers[0]: the key 'id' is missing"),
        (TINY % '{"id": "\\ud800"}', "half a character"),
        (TINY % '{"id": "A"},', "line 1, column"),
        (TINY % f'{{"id": "A", "service": 1{"0" * 400}}}', "must be finite"),
        (TINY % '{"id": "A", "extra": {"_vroom": 1}}', "_vroom must be an object"),
        ('{"format": "cmtw-problem", "version": 2, "fleets": []}', "has version 2"),
        ('{"format": "cmtw-plan", "routes": []}', "a problem ('cmtw-problem') is needed"),
        ("// mine\n{}", "no comments"),
        ("[1, 2]", "must be an object"),
        (" \n", "is empty"),
    ],
)
def test_bad_problems_are_refused_with_place_and_cause(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"routes": [{"vehicle": "v", "stops": [{"custmer": "A"}]}]}', "routes[0].stops[0]"),
        ('{"routes": [{"stops": []}]}', "routes[0]: the key 'vehicle' is missing"),
        ('{"days": [{"routes": [], "cost": "1"}]}', "days[0]: the plan: cost must be a number"),
        ('{"version": 3, "routes": []}', "upgrade"),
        (TINY % "", "this is a problem"),
        ("id,x,y\n", "is not a plan"),
    ],
)
def test_bad_plans_are_refused_with_place_and_cause(refusal, text, message):
    assert message in refusal(text, cmtw.read_plan)


def test_a_file_cut_off_anywhere_is_refused(refusal, sample):
    text = sample("problem-v1.json").rstrip()
    for length in range(1, len(text), 7):
        assert "cut off" in refusal(text[:length])


def test_options_change_any_problem(sample):
    notes = []
    problem = cmtw.read(
        io.StringIO(sample("problem-v1.json")),
        first=0,
        vehicles=4,
        vehicle_cost=7,
        capacity="5,6",
        travel_min=0.5,
        travel_max=2,
        on_note=notes.append,
    )
    assert {(v.count, v.fixed_cost, v.capacity) for v in problem.vehicles} == {(4, 7, (5, 6))}
    assert (problem.travel.min, problem.travel.max) == (0.5, 2)
    assert problem.travel.samples.shape == (1, 2, 2)
    assert "4 of each" in notes[0]
    assert pickle.loads(pickle.dumps(problem)) == problem


@pytest.mark.parametrize(
    "option",
    [{"first": -1}, {"vehicles": 0}, {"speed": 0}, {"travel_max": 0.5}, {"shift": "8:00-9:00"}],
)
def test_a_bad_option_is_named(refusal, option):
    assert "--" + next(iter(option)).replace("_", "-") in refusal(TINY % "", **option)
