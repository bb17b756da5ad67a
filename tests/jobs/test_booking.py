"""Offers of slots for plans with promises and for a day under way, and in the prepared form."""

from dataclasses import replace

import pytest
from pytest import approx

import cmtw
from cmtw import Plan
from tests.jobs.test_replan import DAY, JOBS, PLAN, morning
from tests.oracles.replanning import assert_follows_on, places


def booked(plan, offer):
    routes = list(plan.routes)
    if offer.route is None:
        return replace(plan, routes=[*routes, offer.timetable])
    routes[offer.route] = offer.timetable
    return replace(plan, routes=routes)


def faults(problem, plan):
    return [each for each in cmtw.check(problem, plan).violations if each.kind != "missing"]


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("seed", range(10))
def test_an_offer_keeps_every_rule_and_every_promise(seed, job):
    whole, _, plan, now = morning(seed, job)
    for moment in None, now:
        under_way = {"now": -1 if moment is None else now}
        diary = cmtw.Booking(whole, plan, now=moment)
        for id in sorted({c.id for c in whole.customers} - places(plan).keys())[:3]:
            offers = diary.insertions(id)
            assert [o.cost for o in offers] == approx(
                [o.cost for o in cmtw.insertions(whole, plan, id, now=moment)]
            )
            for offer in offers:
                after = replace(booked(plan, offer), shortest_travel=None)
                stop = after.routes[-1 if offer.route is None else offer.route].stops[
                    offer.position
                ]
                assert (stop.customer, stop.start) == (id, offer.start)
                assert offer.start >= offer.window[0] - 1e-6
                assert_follows_on(whole, plan, after, under_way["now"])
                is_idle = any(each.end is None for each in whole.vehicles)
                if moment is None or not is_idle:
                    settings = {**plan.settings, **({} if moment is None else under_way)}
                    assert not faults(whole, replace(after, settings=settings))


@pytest.mark.parametrize("seed", range(8))
def test_an_appointment_is_offered_wherever_it_fits_between_the_promises(seed):
    whole, _, plan, _ = morning(seed, "appoint")
    if whole.features.keys() - {"vehicles", "rank", "setup", "speed_factor", "profile"}:
        return
    settings = {**plan.settings, "now": -1}
    for id in sorted({c.id for c in whole.customers} - places(plan).keys())[:2]:
        fits = False
        for route in plan.routes:
            kept = [cmtw.Stop(stop.customer, promise=stop.promise) for stop in route.stops]
            for at in range(len(kept) + 1):
                longer = cmtw.Route(route.vehicle, [*kept[:at], cmtw.Stop(id), *kept[at:]])
                checked = cmtw.check(whole, Plan([longer], settings=settings))
                safe = all(
                    stop.latest <= max(old.latest, old.promise[1]) + 1e-9
                    for stop in checked.routes[0].stops
                    for old in route.stops
                    if old.customer == stop.customer
                )
                fits |= safe and all(each.kind == "missing" for each in checked.violations)
        assert bool(cmtw.insertions(whole, plan, id)) >= fits


def test_slots_that_are_past_are_not_offered():
    new = cmtw.Customer("N", [(480, 520), (620, 660), (700, 720)], 5, location=3)
    problem = replace(DAY, customers=[*DAY.customers, new])
    assert [offer.window[0] for offer in cmtw.insertions(problem, PLAN, "N")] == [480, 620, 700]
    offers = cmtw.insertions(problem, PLAN, "N", now="9:10")
    assert [(offer.start, offer.position) for offer in offers] == [(620, 3), (700, 3)]
    late = cmtw.insertions(problem, PLAN, "N", now="9:10", actual={"A": ("9:00", "9:40")})
    assert (late[0].position, late[0].timetable.stops[1].start) == (2, 590)
    with pytest.raises(cmtw.InputError, match="already on a route"):
        cmtw.Booking(problem, PLAN).insertions("A")
