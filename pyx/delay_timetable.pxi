# The times of one route under the delay budget, traced back from its end. Part of delays.pyx.


cdef object latest_starts_of(DelayBudget model, int kind, list customers, dict pauses):
    model.instance.require_kind(kind)
    for customer in customers:
        model.instance.require_customer(customer)
    cdef const VehicleType* vehicle = model.instance.kind + kind
    cdef Owner memory = Owner()
    cdef Hop* hops = <Hop*>memory.zeros(len(customers) + len(pauses) + 1, sizeof(Hop))
    cdef Window* in_time = <Window*>memory.zeros(len(customers) + 1, sizeof(Window))
    cdef int count = 0, at
    nodes, at_nodes = [vehicle.start, *customers, vehicle.end], []
    for at in range(len(customers) + 1):
        if at in pauses:
            in_time[at] = Window(-NEVER, pauses[at][0])
            hops[count] = service_hop(model, nodes[at], in_time + at)
            count += 1
            hops[count] = leg_hop(model, nodes[at], nodes[at + 1], pauses[at][1], pauses[at][2])
        else:
            hops[count] = whole_hop(model, nodes[at], nodes[at + 1])
        count += 1
        at_nodes.append(count)

    cdef State* states = <State*>memory.zeros(count + 1, sizeof(State))
    cdef double* out = <double*>memory.zeros(model.width, sizeof(double))
    cdef int size = model.start(kind, out)
    for at in range(count + 1):
        if not size:
            return None
        states[at] = state_of(memory.doubles(<double[:size]>out, size), size)
        if at < count:
            size = model.enter(states[at], hops[at], out)
    cdef Ending ending = model.ending(states[count], kind)
    openings = [0.0] * count
    for at in range(count - 1, -1, -1):
        openings[at] = step_back(model, &ending.choice, states[at], hops[at], out)

    if model.rate[kind]:
        return driven(model, hops, openings, ending.departure)[at_nodes]
    cdef double departure = model.instance.windows[vehicle.start].at[0].open
    rows = driven(model, hops, openings, departure)
    cdef double needed = rows[count, model.delays] - vehicle.max_duration
    if needed > departure + model.instance.tolerance:
        rows = driven(model, hops, openings, needed)
    return rows[at_nodes]


cdef object driven(DelayBudget model, const Hop* hops, list openings, double departure):
    table = np.full((len(openings) + 1, model.delays + 1), departure)
    cdef double[:, ::1] rows = table
    cdef int at
    for at in range(len(openings)):
        arrive(&rows[at, 0], model.delays, &hops[at].step, openings[at], &rows[at + 1, 0])
    return table


cdef object step_back(DelayBudget model, Choice* wanted, State state, Hop hop, double* out):
    """Turn a choice after the hop into the one that it came from; returns its window's opening."""
    cdef Choice choice
    cdef Window window
    cdef double worst
    cdef int read = 0, at
    hop.step.slack = slack_of(model, state)
    state = without(state, model.trailer)
    while read < state.size:
        choice = choice_at(state, read, model.stride)
        read += choice.size
        worst = larger(arrival(choice.starts, model.delays, &hop.step), hop.earliest)
        for at in range(
            first_still_open(hop.windows, worst - model.instance.tolerance), hop.windows.count
        ):
            window = Window(larger(hop.windows.at[at].open, hop.earliest), hop.windows.at[at].close)
            if model.visit(&choice, &hop.step, window, hop.head, out) != wanted.size:
                continue
            if not memcmp(out, wanted.starts - STARTS, wanted.size * sizeof(double)):
                wanted[0] = choice
                return window.open
    raise AssertionError("a choice came from nowhere")
