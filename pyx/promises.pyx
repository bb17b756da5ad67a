"""The timing models of `promise`. Each has working memory, so threads must not share one."""

from libc.math cimport INFINITY, M_SQRT1_2, erfc, exp, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cmtw._kernel.instance cimport Instance, Window, Windows, leg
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
from cmtw._kernel.support cimport NEVER, Owner, expect, random_bits
from cmtw._kernel.timing cimport state_of


cdef enum:
    TRIP = 7                # doubles in a Trip
    MEMOS = 1 << 17


cdef inline double mixed(double key, double number) noexcept nogil:
    # 52 bits, so that a double holds them.
    cdef uint64_t bits
    memcpy(&bits, &number, sizeof(bits))
    bits = random_bits(&bits) ^ <uint64_t><long long>key
    return <double><long long>(random_bits(&bits) >> 12)


cdef class PromiseTiming(Timing):
    """Accepts the routes whose every stop can be given a promise, and charges nothing.

    `service` has a row (down, up) for each node. `delays` start with 0 and rise.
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
    ):
        if least.metric.size != instance.nodes or greatest.metric.size != instance.nodes:
            raise ValueError("the tables must have a row for each node")
        self.weight, self.relief = 1, 0
        self.least, self.greatest, self.tables = least.metric, greatest.metric, (least, greatest)
        self.service = <Spread*>self.doubles(service, 2 * instance.nodes)
        self.widths = self.doubles(widths, instance.customers)
        self.lean, self.needs_slack = lean, needs_slack
        self.delay_count = len(delays)
        self.delays = self.doubles(delays, self.delay_count)
        self.width = self.growth = TRIP + 2 * self.delay_count
        if self.keeps_nodes:
            self.growth += 1
            self.width += instance.customers + 2
            self.memo = <Memo*>self.zeros(MEMOS, sizeof(Memo))

    cdef Spread spread(self, int tail, int head) noexcept nogil:
        # A leg that the tables forbid comes out as certain.
        cdef double mean = leg(&self.instance.time, tail, head)
        return Spread(mean - leg(&self.least, tail, head), leg(&self.greatest, tail, head) - mean)

    cdef int start(self, int kind, double* out) noexcept nogil:
        cdef int node = self.instance.kind[kind].start
        cdef Window shift = self.instance.windows[node].at[0]
        cdef Trip* trip = <Trip*>out
        trip[0] = Trip(kind, 0, Moments(0, 0, 0), self.keeps_nodes, mixed(0, node))
        if self.keeps_nodes:
            out[TRIP] = node
        cdef Departure* departure = departures_of(trip)
        for at in range(self.delay_count):
            if shift.open + self.delays[at] <= shift.close + self.instance.tolerance:
                departure[0] = Departure(shift.open + self.delays[at], 0)
                departure += 1
        return <double*>departure - out

    cdef int advance(self, const Trip* trip, int tail, int head, Trip* out) noexcept nogil:
        # Writes all of the next state but its departures. 0 if no departure can get there.
        cdef double step = self.instance.service[tail] + leg(&self.instance.time, tail, head)
        cdef double longest = self.instance.kind[<int>trip.kind].max_duration
        cdef int nodes = <int>trip.nodes
        if trip.elapsed + step > longest + self.instance.tolerance:
            return 0
        if nodes >= self.instance.customers + 2:
            return 0
        out[0] = trip[0]
        out.elapsed += step
        accumulate(&out.moments, self.service[tail])
        accumulate(&out.moments, self.spread(tail, head))
        if self.keeps_nodes:
            memcpy(out + 1, trip + 1, nodes * sizeof(double))
            (<double*>(out + 1))[nodes] = head
            out.nodes, out.key = nodes + 1, mixed(trip.key, head)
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
        cdef Trip* trip = <Trip*>out
        cdef const Departure* offered = departures_of(<const Trip*>at_tail.data)
        cdef Leeway leeway
        if not self.advance(<const Trip*>at_tail.data, tail, head, trip):
            return 0
        cdef Departure* kept = departures_of(trip)
        cdef bint is_forbidden = self.penalty and leg(&self.greatest, tail, head) > NEVER
        cdef double penalty = self.penalty if is_forbidden else 0
        for at in range(departure_count(at_tail)):
            if self.find_leeway(trip, head, offered[at].time, &leeway):
                kept[0] = offered[at]
                kept.cost += self.weight * self.risk_of(trip, head, leeway) + penalty
                kept += 1
        return 0 if kept == departures_of(trip) else <double*>kept - out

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
        return departures_of(trip).time + trip.elapsed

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

    def promises(self, int kind, customers, double departure):
        """For each stop and the end, as far as the route can be driven: the time from the
        departure to the expected arrival, that from there to the promise's close, and the risk."""
        cdef list rows = []
        cdef Owner memory = Owner()
        cdef Trip* here = <Trip*>memory.zeros(self.width, sizeof(double))
        cdef Trip* there = <Trip*>memory.zeros(self.width, sizeof(double))
        cdef Leeway leeway
        cdef Verdict verdict
        self.instance.require_kind(kind)
        nodes = [self.instance.kind[kind].start, *customers, self.instance.kind[kind].end]
        for customer in nodes[1 : len(nodes) - 1]:
            self.instance.require_customer(customer)
        self.start(kind, <double*>here)
        for at in range(1, len(nodes)):
            if not self.advance(here, nodes[at - 1], nodes[at], there):
                break
            here, there = there, here
            if not self.find_leeway(here, nodes[at], departure, &leeway):
                break
            if leeway.width:
                verdict = self.promise(here, leeway)
            else:
                verdict = Verdict(self.overrun(here, leeway.after), leeway.after)
            rows.append((here.elapsed, verdict.after, verdict.risk))
        return rows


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
        self.spreads = <Spread*>self.zeros(2 * instance.customers + 2, sizeof(Spread))

    cdef int gather(self, const Trip* trip) noexcept nogil:
        cdef const double* nodes = nodes_of(trip)
        cdef int count = 0, at
        for at in range(1, <int>trip.nodes):
            expect(count < 2 * self.instance.customers + 1)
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
        cdef Py_ssize_t customers = self.instance.customers, days = len(shapes[0])
        self.days, self.steps = days, len(shapes) - 1
        if days < 1 or self.steps < 1 or streams.min() < 0 or streams.max() >= days:
            raise ValueError("the streams must index the shapes")
        self.shapes = self.doubles(shapes, (self.steps + 1) * days)
        self.streams = self.ints(streams, (2 * customers + 1) * days)
        if observed is not None:
            self.locations = len(observed)
            if max(places) >= self.locations:
                raise ValueError("a place was not observed")
            self.observed = self.doubles(observed, self.locations * self.locations * days)
            self.places = self.ints(places, self.instance.nodes)
        self.strays = <double*>self.zeros((customers + 2) * days, sizeof(double))
        self.summed = <double*>self.zeros(customers + 2, sizeof(double))
        self.scratch = <double*>self.zeros(2 * days, sizeof(double))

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
        if not self.observed:
            self.add_fitted(strays, self.spread(tail, head), min(head, self.instance.customers))
            return
        if self.places[tail] < 0 or self.places[head] < 0:
            return
        cdef double mean = leg(&self.instance.time, tail, head)
        cdef const double* times = (
            self.observed + (self.places[tail] * self.locations + self.places[head]) * self.days
        )
        for day in range(self.days):
            strays[day] += times[day] - mean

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
            self.add_fitted(row, self.service[tail], self.instance.customers + 1 + tail)
            self.add_leg(row, tail, <int>nodes[at])
        return self.strays + <Py_ssize_t>(count - 1) * self.days

    cdef Verdict promise(self, const Trip* trip, Leeway leeway) noexcept nogil:
        cdef const double* arrivals = self.arrivals(trip)
        cdef double after = sampled_close(arrivals, self.days, leeway, self.scratch)
        return Verdict(mean_outside(arrivals, self.days, after - leeway.width, after), after)

    cdef double overrun(self, const Trip* trip, double slack) noexcept nogil:
        return mean_outside(self.arrivals(trip), self.days, -INFINITY, slack)
