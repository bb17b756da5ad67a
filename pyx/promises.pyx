"""The timing models of `promise`. Each has working memory, so threads must not share one."""

from libc.math cimport INFINITY, M_SQRT1_2, erfc, exp, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from cmtw._kernel.crossing cimport Crossing, crossing_of, no_pause, road_of
from cmtw._kernel.instance cimport Instance, VehicleType, Window, Windows, leg
from cmtw._kernel.risk cimport (
    Fit,
    accumulate,
    confined,
    fit_promise,
    is_uncertain,
    mean_outside,
    rough_close,
    rough_tolerance,
    sampled_close,
    side_within,
)
from cmtw._kernel.support cimport FORBIDDEN, NEVER, Owner, expect, random_bits
from cmtw._kernel.timing cimport Pause, before_pause, state_of


cdef enum:
    TRIP = 9                # doubles in a Trip
    DEPARTURE = 5
    MEMOS = 1 << 17
    WIDEST = 1 << 24


cdef double SAME_RISK = 1e-10


cdef inline double mixed(double key, double number) noexcept nogil:
    # 52 bits, so that a double holds them.
    cdef uint64_t bits
    memcpy(&bits, &number, sizeof(bits))
    bits = random_bits(&bits) ^ <uint64_t><long long>key
    return <double><long long>(random_bits(&bits) >> 12)


include "departures.pxi"


cdef class PromiseTiming(Timing):
    """Accepts the routes whose every stop can be given a promise, and charges nothing.

    `service` has a row (down, up) for each node. `delays` start with 0 and rise, as do `stands`.
    No route has more than `reloads`.
    """

    def __init__(
        self,
        Instance instance not None,
        Table least not None,
        Table greatest not None,
        service,
        widths,
        double lean,
        delays,
        bint needs_slack,
        stands=(),
        Py_ssize_t reloads=0,
    ):
        if least.metric.size != instance.nodes or greatest.metric.size != instance.nodes:
            raise ValueError("the tables must have a row for each node")
        self.weight, self.slowed_cost, self.relief = 1, 1, 0
        self.least, self.greatest, self.tables = least.metric, greatest.metric, (least, greatest)
        self.service = <Spread*>self.doubles(service, 2 * instance.nodes)
        self.widths = self.doubles(widths, instance.customers)
        self.lean, self.needs_slack = lean, needs_slack
        self.delay_count = len(delays)
        self.delays = self.doubles(delays, self.delay_count)
        self.stand_count = len(stands)
        self.stands = self.doubles(stands, self.stand_count)
        # See `reload`, for how many departures one adds.
        cdef Py_ssize_t added = self.stand_count * (self.delay_count if has_limits(instance) else 1)
        self.growth = TRIP + DEPARTURE * (self.delay_count + added)
        self.width = min(self.growth + DEPARTURE * added * reloads, WIDEST)
        if self.keeps_nodes:
            self.growth += 1
            self.width += instance.longest
            self.memo = <Memo*>self.zeros(MEMOS, sizeof(Memo))
        self.stretches = <double*>self.zeros(instance.nodes, sizeof(double))
        self.stretch([1] * instance.nodes)
        if instance.time.periods:
            self.across = <double*>self.zeros(self.width, sizeof(double))

    cdef int stretch(self, object stretches) except -1:
        for node in range(self.instance.nodes):
            self.stretches[node] = stretches[node]
        return 0

    cdef Spread spread(self, int tail, int head) noexcept nogil:
        # A leg that the tables forbid comes out as certain.
        cdef double mean = leg(&self.instance.time, tail, head)
        return Spread(
            self.stretches[head] * (mean - leg(&self.least, tail, head)),
            self.stretches[head] * (leg(&self.greatest, tail, head) - mean),
        )

    cdef int start(self, int kind, double* out) noexcept nogil:
        return self.begin(kind, self.delays, self.delay_count, out)

    cdef int begin(self, int kind, const double* delays, int count, double* out) noexcept nogil:
        cdef int node = self.instance.kind[kind].start
        cdef Window shift = self.instance.windows[node].at[0]
        cdef Trip* trip = <Trip*>out
        trip[0] = Trip(kind, 0, Moments(0, 0, 0), self.keeps_nodes, mixed(0, node), 0, 0)
        if self.keeps_nodes:
            out[TRIP] = node
        cdef Departure* departure = departures_of(trip)
        for at in range(count):
            if shift.open + delays[at] <= shift.close + self.instance.tolerance:
                departure[0] = Departure(shift.open + delays[at], 0, 0, 0, 0)
                departure += 1
        return size_up_to(trip, departure)

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        memcpy(out, state.data, state.size * sizeof(double))
        cdef Trip* trip = <Trip*>out
        cdef Departure* kept = departures_of(trip)
        cdef Departure own
        cdef bint is_start = trip.key == mixed(0, self.instance.kind[<int>trip.kind].start)
        for at in range(departure_count(state)):
            own = put_off(departures_of(trip)[at], window.open - trip.elapsed)
            if own.time + trip.elapsed > window.close + self.instance.tolerance or (
                is_start and self.is_pinned and own.standing > self.instance.tolerance
            ):
                continue
            if is_start:
                own.standing = 0
            if kept == departures_of(trip) or memcmp(kept - 1, &own, sizeof(Departure)):
                kept[0] = own
                kept += 1
        return size_up_to(trip, kept)

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        memcpy(out, state.data, state.size * sizeof(double))
        cdef Trip* trip = <Trip*>out
        cdef Window window = before_pause(self.instance, tail, head, pause, False)
        cdef bint stands = head < self.instance.customers and not self.widths[head]
        cdef double tolerance = self.instance.tolerance, start
        cdef Departure* kept = departures_of(trip)
        if self.across:
            for at in range(departure_count(state)):
                kept[0] = departures_of(trip)[at]
                kept += drive(self, trip, tail, head, &pause, kept)
            trip.driven, trip.is_across = trip.driven + leg(&self.instance.time, tail, head), 1
            return size_up_to(trip, kept)
        for at in range(departure_count(state)):
            kept[0] = departures_of(trip)[at]
            start = kept.time + trip.elapsed
            if start <= window.close + tolerance and (stands or start >= window.open - tolerance):
                if stands:
                    kept[0] = put_off(kept[0], window.open - trip.elapsed)
                kept.time += pause.duration
                kept.standing += pause.duration
                kept += 1
        return size_up_to(trip, kept)

    cdef int unite(self, State first, State second, double* out) noexcept nogil:
        if self.across:  # Breaks at other places slow a departure otherwise, so few would be twins.
            return -1
        memcpy(out, first.data, first.size * sizeof(double))
        cdef const Trip* trip = <const Trip*>out
        cdef const Departure* more = departures_of(<const Trip*>second.data)
        cdef Departure* kept = <Departure*>(out + first.size)
        cdef Departure* twin
        for at in range(departure_count(second)):
            twin = twin_of(self.instance, state_of(out, size_up_to(trip, kept)), &more[at])
            if not twin:
                kept[0] = more[at]
                kept += 1
            elif more[at].cost < twin.cost:
                twin[0] = more[at]
        return size_up_to(trip, kept)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        # Only ways to drive the very same stops compare.
        cdef const Departure* others = departures_of(<const Trip*>second.data)
        cdef const Departure* twin
        cdef double most = -INFINITY
        if memcmp(first.data, second.data, sizeof(Trip)):
            return INFINITY
        for at in range(departure_count(second)):
            twin = twin_of(self.instance, first, &others[at])
            if not twin:
                return INFINITY
            most = max(most, twin.cost - others[at].cost)
        return most

    cdef int advance(self, const Trip* trip, int tail, int head, Trip* out) noexcept nogil:
        # Writes all of the next state but its departures. 0 if no departure can get there.
        cdef double step = self.instance.service[tail] + leg(&self.instance.time, tail, head)
        cdef double longest = self.instance.kind[<int>trip.kind].max_duration
        cdef int nodes = <int>trip.nodes
        if trip.elapsed + step > longest + self.instance.tolerance:
            return 0
        if nodes >= self.instance.longest:
            return 0
        out[0] = trip[0]
        out.elapsed, out.is_across = trip.elapsed + step, 0
        out.key = mixed(trip.key, head) if self.keeps_nodes else -1
        accumulate(&out.moments, self.service[tail])
        accumulate(&out.moments, self.spread(tail, head))
        if self.keeps_nodes:
            memcpy(out + 1, trip + 1, nodes * sizeof(double))
            (<double*>(out + 1))[nodes] = head
            out.nodes = nodes + 1
        return 1

    cdef bint find_leeway(
        self, const Trip* trip, int node, double time, Leeway* out
    ) noexcept nogil:
        cdef Windows windows = self.instance.windows[node]
        cdef double tolerance = self.instance.tolerance, arrival = time + trip.elapsed
        cdef double slack = tolerance if self.needs_slack and trip.moments.up else -tolerance
        cdef Window window
        if node >= self.instance.customers:
            out[0] = Leeway(0, NEVER, windows.at[0].close - arrival, self.lean)
            return out.after >= slack
        for at in range(windows.count):
            window = windows.at[at]
            if window.close - arrival >= slack:
                out[0] = Leeway(
                    self.widths[node], arrival - window.open, window.close - arrival, self.lean
                )
                return out.before >= slack and window.close - window.open >= out.width - tolerance
        return False

    cdef double risk_of(self, const Trip* trip, int node, Leeway leeway) noexcept nogil:
        cdef Memo* memo = NULL
        cdef double key = 0, risk
        if self.needs_slack:
            if trip.moments.up == 0:
                return 0
            if leeway.width:
                # A promise holds the expected arrival, so more leeway than its width is no use.
                leeway.before = min(leeway.before, leeway.width)
                leeway.after = min(leeway.after, leeway.width)
        if self.memo:
            key = mixed(mixed(trip.key, leeway.before), leeway.after)
            memo = self.memo + (<long long>key & (MEMOS - 1))
            if memo.key == key:
                return memo.risk
        risk = self.promise(trip, leeway).risk if leeway.width else self.overrun(trip, leeway.after)
        if memo:
            memo[0] = Memo(key, risk)
        return risk

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        if self.across and not (<const Trip*>at_tail.data).is_across:
            at_tail = state_of(
                self.across, self.pause(at_tail, tail, head, no_pause(), False, self.across)
            )
            if not at_tail.size:
                return 0
        cdef Trip* trip = <Trip*>out
        cdef const Departure* offered = departures_of(<const Trip*>at_tail.data)
        cdef double scale = 1
        cdef Leeway leeway
        if not self.advance(<const Trip*>at_tail.data, tail, head, trip):
            return 0
        cdef Departure* kept = departures_of(trip)
        cdef bint is_forbidden = self.penalty and leg(&self.greatest, tail, head) > NEVER
        cdef double penalty = self.penalty if is_forbidden else 0
        if head < self.instance.customers and not self.widths[head]:
            return self.reload(at_tail, head, penalty, trip)
        cdef double spare = spare_time(self.instance, trip)
        for at in range(departure_count(at_tail)):
            if offered[at].standing <= spare and (
                self.find_leeway(trip, head, offered[at].time, &leeway)
            ):
                kept[0] = offered[at]
                if self.across and trip.moments.variance:
                    scale = sqrt(1 + kept.variance / trip.moments.variance)
                    leeway = Leeway(
                        leeway.width / scale, leeway.before / scale, leeway.after / scale, self.lean
                    )
                kept.cost += self.weight * scale * self.risk_of(trip, head, leeway) + penalty
                kept += 1
        return size_up_to(trip, kept)

    cdef int reload(self, State at_tail, int head, double penalty, Trip* trip) noexcept nogil:
        # Each departure goes on as soon as it may, and the cheapest also at each later time on
        # offer. Under `max_duration` that is the cheapest for each time of leaving the start.
        cdef const VehicleType* vehicle = self.instance.kind + <int>trip.kind
        cdef const Departure* offered = departures_of(<const Trip*>at_tail.data)
        cdef Departure* first = departures_of(trip)
        cdef Departure* kept = first
        cdef int numbers = self.width - TRIP - self.keeps_nodes * self.instance.longest
        numbers = min(numbers, DEPARTURE * departure_count(at_tail) + self.growth - TRIP - 1)
        cdef Departure* full = first + numbers // DEPARTURE
        cdef Departure* rivals
        cdef Departure own
        cdef double opens = self.instance.windows[head].at[0].open - trip.elapsed, time
        cdef double spare = spare_time(self.instance, trip), tolerance = self.instance.tolerance
        cdef int count = departure_count(at_tail), at, turn
        for at in range(count):
            kept[at] = put_off(offered[at], opens)
            kept[at].cost += penalty
        kept += count
        for turn in range(self.stand_count):
            time = self.instance.windows[vehicle.start].at[0].open + self.stands[turn]
            time -= self.instance.service[head] + trip.elapsed
            rivals = kept
            for at in range(count):
                own = put_off(first[at], time)
                if time > first[at].time + tolerance and own.standing <= spare and kept < full:
                    kept = admitted(rivals, kept, own, tolerance if spare < NEVER / 2 else INFINITY)
        return size_up_to(trip, kept)

    cdef double floor(self, State state, int kind) noexcept nogil:
        cdef const Departure* departures = departures_of(<const Trip*>state.data)
        cdef double least = INFINITY
        for at in range(departure_count(state)):
            least = min(least, departures[at].cost)
        return least

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.floor(at_end, kind)

    cdef double earliest(self, State state) noexcept nogil:
        cdef const Trip* trip = <const Trip*>state.data
        cdef double least = INFINITY
        for at in range(departure_count(state)):
            least = min(least, departures_of(trip)[at].time)
        return least + trip.elapsed

    cdef Verdict promise(self, const Trip* trip, Leeway leeway) noexcept nogil:
        return Verdict(0, confined(leeway.width / 2, leeway))

    cdef double overrun(self, const Trip* trip, double slack) noexcept nogil:
        return 0

    def floors(self, int kind, customers):
        """The least cost so far at each stop and at the end, as far as the route can be driven."""
        cdef Owner memory = Owner()
        return [
            self.floor(state_of(memory.doubles(state, len(state)), len(state)), kind)
            for state in self.walk(kind, customers, False)[1:]
            if state
        ]

    def promises(self, int kind, customers, delays, pauses=None):
        """The least risky way to drive as far along a route as can be, on leaving after one of
        these `delays`. For the start, each stop and the end: the expected start, the time from
        there to the promise's close, and the risk. Of equals it is the earliest. `pauses` has, by
        leg, the fields of a `Pause`; that of the leg past the last limits the return."""
        pauses = pauses or {}
        self.instance.require_kind(kind)
        if not 0 < len(delays) <= self.delay_count:
            raise ValueError("too many departures, or none")
        nodes = [self.instance.kind[kind].start, *customers, self.instance.kind[kind].end]
        for customer in nodes[1 : len(nodes) - 1]:
            self.instance.require_customer(customer)
        cdef Owner memory = Owner()
        cdef double* out = <double*>memory.zeros(2 * self.width, sizeof(double))
        cdef double* spare = out + self.width
        cdef State state
        cdef Pause pause
        cdef State* states = <State*>memory.zeros(len(nodes), sizeof(State))
        cdef int size = self.begin(kind, memory.doubles(delays, len(delays)), len(delays), out)
        cdef int count = 0
        while size:
            states[count] = state_of(memory.doubles(<double[:size]>out, size), size)
            count += 1
            if count == len(nodes):
                break
            state = states[count - 1]
            if count - 1 in pauses:
                pause = pause_of(pauses[count - 1])
                size = self.pause(state, nodes[count - 1], nodes[count], pause, False, spare)
                state = state_of(spare, size)
            size = size and self.forward(state, nodes[count - 1], nodes[count], out)

        return promises_along(self, nodes[:count], states, pauses)


cdef class RoughIndex(PromiseTiming):
    """The violation index, estimated in constant time a stop from the arrival's moments."""

    cdef Verdict promise(self, const Trip* trip, Leeway leeway) noexcept nogil:
        cdef double after = rough_close(trip.moments, leeway), variance = trip.moments.variance
        cdef double early = rough_tolerance(variance, trip.moments.down, leeway.width - after)
        return Verdict(early + rough_tolerance(variance, trip.moments.up, after), after)

    cdef double overrun(self, const Trip* trip, double slack) noexcept nogil:
        return rough_tolerance(trip.moments.variance, trip.moments.up, slack)


cdef class Index(PromiseTiming):
    """The violation index of every stop's promise, and of the return."""

    cdef Spread* spreads

    def __cinit__(self, Instance instance not None, *args):
        self.keeps_nodes = True
        self.spreads = <Spread*>self.zeros(2 * instance.longest, sizeof(Spread))

    cdef int gather(self, const Trip* trip) noexcept nogil:
        cdef const double* nodes = nodes_of(trip)
        cdef int count = 0, at
        for at in range(1, <int>trip.nodes):
            expect(count + 1 < 2 * self.instance.longest)
            self.spreads[count] = self.service[<int>nodes[at - 1]]
            count += is_uncertain(self.spreads[count])
            self.spreads[count] = self.spread(<int>nodes[at - 1], <int>nodes[at])
            count += is_uncertain(self.spreads[count])
        return count

    cdef Verdict promise(self, const Trip* trip, Leeway leeway) noexcept nogil:
        if trip.moments.up == 0:
            return Verdict(0, rough_close(trip.moments, leeway))
        cdef Fit fit = fit_promise(self.spreads, self.gather(trip), leeway)
        return Verdict(fit.late.tolerance + fit.early.tolerance, fit.after)

    cdef double overrun(self, const Trip* trip, double slack) noexcept nogil:
        if trip.moments.up == 0 or slack >= trip.moments.up:
            return 0
        cdef double guess = rough_tolerance(trip.moments.variance, trip.moments.up, slack)
        return side_within(self.spreads, self.gather(trip), True, slack, guess).tolerance


cdef inline double normal_excess(double deviation, double slack) noexcept nogil:
    # The mean by which a normal variable passes its own mean by more than `slack`.
    if slack >= 6 * deviation:
        return 0
    if deviation == 0:
        return -slack
    cdef double score = slack / deviation
    return deviation * (0.39894228 * exp(-score * score / 2) - score * erfc(score * M_SQRT1_2) / 2)


cdef class RoughOutside(PromiseTiming):
    """The mean time outside promises if arrivals were normal, with `tameness` times the largest
    variance that their bounds allow."""

    cdef public double tameness

    cdef Verdict promise(self, const Trip* trip, Leeway leeway) noexcept nogil:
        cdef double deviation = sqrt(self.tameness * trip.moments.variance)
        cdef double lean = leeway.lean if leeway.lean >= 0 else 0.5
        cdef double after = confined(lean * leeway.width, leeway)
        cdef double late = normal_excess(deviation, after)
        if 2 * after == leeway.width:
            return Verdict(2 * late, after)
        return Verdict(late + normal_excess(deviation, leeway.width - after), after)

    cdef double overrun(self, const Trip* trip, double slack) noexcept nogil:
        return normal_excess(sqrt(self.tameness * trip.moments.variance), slack)


cdef class Outside(PromiseTiming):
    """The mean time outside promises, and after the shift, over sampled days.

    `shapes` and `streams` are those of `Scenarios`. If legs were observed, `observed` has their
    times by origin, destination and day, and `places` each node's location there, or -1.
    """

    cdef int days
    cdef int steps
    cdef const double* shapes
    cdef const int* streams
    cdef const double* observed
    cdef const int* places
    cdef Py_ssize_t locations
    cdef double* strays         # by position on the route last summed, and day
    cdef double* summed         # that route's nodes
    cdef int summed_count
    cdef double* scratch

    def __cinit__(self, *args, **kwargs):
        self.keeps_nodes = True

    def __init__(self, *args, shapes, streams, observed, places):
        PromiseTiming.__init__(self, *args)
        cdef Py_ssize_t stops = self.instance.first_reload, days = len(shapes[0])
        cdef Py_ssize_t rows = (2 + (stops < self.instance.customers)) * stops + 1
        self.days, self.steps = days, len(shapes) - 1
        if days < 1 or self.steps < 1 or streams.min() < 0 or streams.max() >= days:
            raise ValueError("the streams must index the shapes")
        self.shapes = self.doubles(shapes, (self.steps + 1) * days)
        self.streams = self.ints(streams, rows * days)
        if observed is not None:
            self.locations = len(observed)
            if max(places) >= self.locations:
                raise ValueError("a place was not observed")
            self.observed = self.doubles(observed, self.locations * self.locations * days)
            self.places = self.ints(places, self.instance.nodes)
        self.strays = <double*>self.zeros(self.instance.longest * days, sizeof(double))
        self.summed = <double*>self.zeros(self.instance.longest, sizeof(double))
        self.scratch = <double*>self.zeros(2 * days, sizeof(double))

    cdef int stretch(self, object stretches) except -1:
        self.summed_count = 0
        return PromiseTiming.stretch(self, stretches)

    cdef void add_fitted(self, double* strays, Spread spread, int stream) noexcept nogil:
        if not is_uncertain(spread):
            return
        cdef double span = spread.down + spread.up, place = self.steps * spread.down / span
        cdef int step = min(<int>place, self.steps - 1)
        cdef double lower = span * (step + 1 - place), upper = span * (place - step)
        cdef const double* shape = self.shapes + <Py_ssize_t>step * self.days
        cdef const int* quantile = self.streams + <Py_ssize_t>stream * self.days
        for day in range(self.days):
            strays[day] += lower * shape[quantile[day]] + upper * shape[self.days + quantile[day]]

    cdef void add_leg(self, double* strays, int tail, int head) noexcept nogil:
        cdef int stops = self.instance.first_reload, stream = min(head, stops)
        if stops <= head < self.instance.customers and tail < stops:
            stream = 2 * stops + 1 + tail
        if not self.observed:
            self.add_fitted(strays, self.spread(tail, head), stream)
            return
        if self.places[tail] < 0 or self.places[head] < 0:
            return
        cdef double mean = leg(&self.instance.time, tail, head)
        cdef const double* times = (
            self.observed + (self.places[tail] * self.locations + self.places[head]) * self.days
        )
        for day in range(self.days):
            strays[day] += self.stretches[head] * (times[day] - mean)

    cdef const double* arrivals(self, const Trip* trip) noexcept nogil:
        # Searches ask about routes that begin alike, so the sums that still hold are kept.
        cdef const double* nodes = nodes_of(trip)
        cdef int count = <int>trip.nodes, same = 0, tail, at
        cdef double* row
        while same < min(count, self.summed_count) and self.summed[same] == nodes[same]:
            same += 1
        if same < count:
            memcpy(self.summed, nodes, count * sizeof(double))
            self.summed_count = count
        for at in range(max(same, 1), count):
            row, tail = self.strays + <Py_ssize_t>at * self.days, <int>nodes[at - 1]
            memcpy(row, row - self.days, self.days * sizeof(double))
            self.add_fitted(row, self.service[tail], self.instance.first_reload + 1 + tail)
            self.add_leg(row, tail, <int>nodes[at])
        return self.strays + <Py_ssize_t>(count - 1) * self.days

    cdef Verdict promise(self, const Trip* trip, Leeway leeway) noexcept nogil:
        cdef const double* arrivals = self.arrivals(trip)
        cdef double after = sampled_close(arrivals, self.days, leeway, self.scratch)
        return Verdict(mean_outside(arrivals, self.days, after - leeway.width, after), after)

    cdef double overrun(self, const Trip* trip, double slack) noexcept nogil:
        return mean_outside(self.arrivals(trip), self.days, -INFINITY, slack)
