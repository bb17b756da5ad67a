"""The rules of a day under way, read off two plans; and the best rest of a small day."""

import math
from dataclasses import replace
from itertools import permutations, product

from tests.oracles import routing

TINY = 1e-6


def customer(problem, id):
    return next((each for each in problem.customers if each.id == id), None)


def vehicle_of(problem, route):
    return next(each for each in problem.vehicles if each.id == route.vehicle)


def set_out(problem, route, now):
    """The stops that it has set out for by now, and when it finishes the last of them."""
    vehicle, stops = vehicle_of(problem, route), []
    free, here, type = route.departure, vehicle.start, vehicle.type or vehicle.id
    for position, stop in enumerate(route.stops):
        for reload in (each for each in route.reloads if each.position == position):
            free, here = reload.start + vehicle.reload_time, reload.location
        own = customer(problem, stop.customer)
        if free > now + 1e-9 or own is None:
            break
        setup = own.setup_per_type.get(type, own.setup) * (own.location != here)
        free, here = stop.start + own.service_per_type.get(type, own.service) + setup, own.location
        stops.append(stop)
    return stops, free


def trip_of(problem, route, id):
    """When the trip that serves a customer leaves."""
    position, vehicle = route.customers.index(id), vehicle_of(problem, route)
    reloads = [
        each.start + vehicle.reload_time for each in route.reloads if each.position <= position
    ]
    return [route.departure, *reloads][-1]


def places(plan):
    """By customer, its vehicle with its number, its route and its stop."""
    found, seen = {}, []
    for route in plan.routes:
        seen.append(route.vehicle)
        for stop in route.stops:
            found[stop.customer] = (route.vehicle, seen.count(route.vehicle)), route, stop
    return found


def assert_follows_on(problem, before, after, now, off=()):
    """For a day that has gone as planned."""
    old, new, fixed = places(before), places(after), set()
    for route in (route for route in before.routes if route.stops):
        stops = set_out(problem, route, now)[0]
        if old[route.customers[0]][0] in off:
            stops = [stop for stop in stops if stop.start <= now + 1e-9]
        for position, stop in enumerate(stops):
            name, kept, same = new[stop.customer]
            assert name == old[stop.customer][0] and kept.stops[position] is same
            assert abs(same.start - stop.start) < TINY and kept.departure == route.departure
            fixed.add(stop.customer)
    for id, (name, route, stop) in new.items():
        own = customer(problem, id)
        if id in old and old[id][2].promise:
            assert stop.promise == old[id][2].promise
            assert (
                after.violations or stop.promise[0] - TINY <= stop.start <= stop.promise[1] + TINY
            )
        if id in fixed:
            continue
        assert stop.start >= now - TINY and name not in off
        assert route.customers[0] in fixed or route.departure >= now - TINY
        if any(problem.demand_of(own)):
            if id in old and trip_of(problem, old[id][1], id) <= now + 1e-9:
                assert name == old[id][0]
            else:
                assert trip_of(problem, route, id) >= now - TINY


def cost_from(problem, route, now, order):
    """Of the whole day of a vehicle that has left, with no rule beyond the plain ones."""
    kind = [each.id for each in problem.vehicles].index(route.vehicle)
    stops, free = set_out(problem, route, now)
    if order and free <= now and problem.vehicles[kind].end is not None:
        return math.inf
    ids = [each.id for each in problem.customers]
    tour, vehicle = (
        [ids.index(id) for id in (*(s.customer for s in stops), *order)],
        problem.vehicles[kind],
    )
    clock, waiting, legs = route.departure, 0.0, routing.times_of(problem, kind, tour)
    for position, (at, leg) in enumerate(zip(tour, legs, strict=False)):
        own, arrival = problem.customers[at], clock + leg
        start = min((max(a, arrival) for a, b in own.open_times if b >= arrival), default=math.inf)
        waiting, clock = waiting + start - arrival, start + own.service
        clock = max(clock, now) if position == len(stops) - 1 and free <= now else clock
    deadline = min(vehicle.shift[1], route.departure + (vehicle.max_duration or math.inf))
    if order and not (routing.fits(problem, kind, tour) and clock + legs[-1] <= deadline + 1e-9):
        return math.inf
    if not order and free > now and not clock + legs[-1] <= deadline + 1e-9:
        return math.inf
    return vehicle.fixed_cost + vehicle.travel_cost * sum(legs) + vehicle.wait_cost * waiting


def best_rest(problem, plan, now, stability=0):
    """The planned and the new customers that are left out, and the least cost, with the changes."""
    left = [route for route in plan.routes if route.stops and route.departure <= now]
    old, fixed = places(plan), {s.customer for r in left for s in set_out(problem, r, now)[0]}
    ids = [each.id for each in problem.customers]
    free = [id for id in ids if id not in fixed]
    later = [
        replace(v, shift=(max(now, v.shift[0]), v.shift[1])) if v.shift[1] >= now else None
        for v in problem.vehicles
    ]
    slots = [(old[route.customers[0]][0], route) for route in left]
    for kind, vehicle in enumerate(problem.vehicles):
        taken = [name for name, _ in slots]
        names = [(vehicle.id, number + 1) for number in range(vehicle.count)]
        slots += [(name, kind) for name in names if name not in taken and later[kind]]
    idle = replace(problem, vehicles=[a or b for a, b in zip(later, problem.vehicles, strict=True)])

    def cost(name, slot, group):
        for id in group:
            is_on_board = id in old and old[id][1].departure <= now
            if any(problem.demand_of(customer(problem, id))) and (
                old[id][0] != name if is_on_board else not isinstance(slot, int)
            ):
                return math.inf
        moved = stability * sum(id in old and old[id][0] != name for id in group)
        if not isinstance(slot, int):
            return moved + min(
                cost_from(problem, slot, now, order) for order in permutations(group)
            )
        tours = ([ids.index(id) for id in order] for order in permutations(group))
        return moved + min(routing.route_cost(idle, slot, tour) for tour in tours) if group else 0

    best, known = (math.inf,), {}
    for choice in product(range(len(slots) + 1), repeat=len(free)):
        total = 0.0
        for at, slot in enumerate(slots):
            group = tuple(id for id, own in zip(free, choice, strict=True) if own == at)
            if (at, group) not in known:
                known[at, group] = cost(*slot, group)
            total += known[at, group]
        out = [id for id, own in zip(free, choice, strict=True) if own == len(slots)]
        if total < math.inf:
            best = min(best, (sum(id in old for id in out), len(out), total))
    return best
