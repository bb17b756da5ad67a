import math
from collections import Counter

import pytest

import cmtw
from cmtw.search import Budget, Ruin, Task, evolution, optimise
from cmtw.search.annealing import Annealer
from cmtw.search.population import Individual, Population
from cmtw.search.settings import DEFAULTS
from cmtw.search.task import Solution
from cmtw.search.variation import mutate, srex
from tests.oracles import routing
from tests.oracles.problems import random_problem


def individual(cost, *tours, missing=0):
    return Individual(Solution([(0, tour) for tour in tours], cost, missing), 9)


def costs(population):
    return [individual.solution.cost for individual in population.individuals]


def test_similar_plans_compete_for_one_place():
    population = Population(size=3, broken_pairs=3, penalty=10)
    population.admit(individual(50, (0, 1, 2, 3, 4, 5)))
    population.admit(individual(60, (5, 4, 3, 2, 1, 0)))
    population.admit(individual(55, (0, 1, 3, 2, 4, 5)))
    assert costs(population) == [50, 60]
    population.admit(individual(45, (0, 1, 3, 2, 4, 5)))
    assert costs(population) == [45, 60]


def test_a_full_population_drops_its_least_fit_and_counts_who_is_missing():
    population = Population(size=2, broken_pairs=0, penalty=10)
    population.admit(individual(50, (0, 1, 2)))
    assert population.threshold == math.inf
    population.admit(individual(45, (1, 0), missing=1))
    assert (costs(population), population.threshold) == ([50, 45], 55)
    population.admit(individual(56, (1, 2, 0)))
    assert costs(population) == [50, 45]
    population.admit(individual(54, (2, 1, 0)))
    assert costs(population) == [50, 54]


def parents(seed):
    search, plans = Annealer(Task(random_problem(seed, 30)), seed), []
    for _ in range(2):
        search.restart(())
        search.construct(at_random=True)
        plans.append(search.routes.tours())
    return search, plans


def stops(tours):
    return sorted(customer for _, tour in tours for customer in tour)


def test_exchanged_routes_serve_nobody_twice_and_fit_the_fleet():
    mixed = 0
    for seed in range(60):
        search, (taker, giver) = parents(seed)
        for _ in range(5 if taker and giver else 0):
            child = srex(search.routes, search.rng, taker, giver, DEFAULTS.genetic)
            assert len(stops(child)) == len(set(stops(child)))
            assert 0 < len(child) <= len(taker) or len(taker) == 1
            for kind, used in Counter(kind for kind, _ in child).items():
                assert used <= (search.task.problem.vehicles[kind].count or math.inf)
            mixed += bool(set(child) & set(giver) - set(taker) and set(child) & set(taker))
    assert mixed > 30


def test_a_mutation_changes_the_plan_and_keeps_its_customers_and_vehicles():
    changed = 0
    for seed in range(60):
        search, (tours, _) = parents(seed)
        mutated = mutate(search.routes, search.rng, tours, DEFAULTS.genetic) if tours else []
        assert stops(mutated) == stops(tours)
        assert Counter(kind for kind, _ in mutated) <= Counter(kind for kind, _ in tours)
        changed += mutated != tours
    assert changed > 30


def test_a_confined_ruin_cuts_only_around_its_customers():
    problem = cmtw.Problem(
        [cmtw.Customer(str(at)) for at in range(40)],
        [cmtw.Vehicle("van")],
        locations=[(at, 0) for at in range(41)],
    )
    routes = Task(problem).routes([(0, tuple(range(40)))])
    ruin = Ruin(routes, mean_removed=1, longest_string=1)

    def ever_removed():
        removed = set()
        for _ in range(400):
            ruin.strings()
            removed.update(routes.absent_customers())
            routes.undo()
        return removed

    ruin.confine([7, 30, 7] * 20)
    assert ever_removed() == {7, 30}
    ruin.confine([])
    assert len(ever_removed()) > 35
    with pytest.raises(IndexError):
        ruin.confine([40])


@pytest.mark.parametrize("seed", range(25))
def test_an_evolved_plan_costs_what_it_says_and_beats_its_construction(seed):
    problem = random_problem(seed, 32)
    task = Task(problem)
    best = optimise(task, Budget(iterations=6000), seed)
    left_out = set(task.members).difference(stops(best.tours))
    prizes = [problem.customers[at].prize for at in left_out]
    driven = sum(routing.route_cost(problem, *tour) for tour in best.tours)
    assert best.cost == pytest.approx(driven + sum(prize or 0 for prize in prizes))
    assert best.missing == prizes.count(None)
    assert best.rank <= optimise(task, Budget(iterations=0), seed).rank


def test_plans_that_serve_few_customers_still_count_as_different(monkeypatch):
    problem = cmtw.Problem(
        [cmtw.Customer(str(at), demand=1, prize=30) for at in range(40)],
        [cmtw.Vehicle("van", count=2, capacity=5)],
        locations=[(0, 0)] + [(10 * math.cos(at), 10 * math.sin(at)) for at in range(40)],
    )
    sizes, offspring = [], evolution.offspring

    def counting(search, budget, population, education):
        sizes.append(len(population.individuals))
        return offspring(search, budget, population, education)

    monkeypatch.setattr(evolution, "offspring", counting)
    optimise(Task(problem), Budget(iterations=30_000))
    assert sizes[0] > 1
