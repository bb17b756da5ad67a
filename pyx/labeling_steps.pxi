# Extending, comparing and joining labels. Part of labeling.pyx.


cdef inline int arc_between(Labels labels, int node, int onward) noexcept nogil:
    expect(0 <= onward < labels.network.size)
    if labels.is_backward:
        return onward * labels.network.size + node
    return node * labels.network.size + onward


cdef inline int place_of(Labels labels, Label* label) noexcept nogil:
    # A label's node, as the instance numbers it.
    if label.parent:
        return label.node
    return labels.network.end if labels.is_backward else labels.network.start


cdef inline double time_slack(Labels labels) noexcept nogil:
    # Each stop of a route may use up the tolerance once.
    return labels.network.size * labels.network.instance.tolerance


cdef int leave_depot(Labels labels) except -1 nogil:
    cdef Label* root = labels.trial
    cdef int kind = labels.network.kind
    root.node = labels.network.depot
    if labels.is_backward:
        root.size = labels.timing.finish(kind, timing_of(labels, root))
    else:
        root.size = labels.timing.start(kind, timing_of(labels, root))
    if root.size:
        root.moment = labels.timing.earliest(state_at(labels, root))
        find_barred(labels, root)
        expand(labels, keep(labels, root))
    return 0


cdef int settle_next(Labels labels) except -1 nogil:
    # Only an extension waits in the heap, since most of them are dominated when their time comes.
    cdef Item item = pop(&labels.pending)
    extend(labels, item.label, item.node)
    find_barred(labels, labels.trial)
    if labels.is_dominated(labels.trial):
        return 0
    cdef Label* label = keep(labels, labels.trial)
    if label.stops > labels.network.depot:
        labels.looping = label
    labels.file(label)
    if not labels.is_backward:
        return_to_depot(labels, label)
    return expand(labels, label)


cdef void find_barred(Labels labels, Label* label) noexcept nogil:
    # Those that the label remembers, and those that it is too late or too full for.
    cdef int node, at, customers = labels.network.depot
    cdef const double* deadline = labels.network.deadline[labels.is_backward]
    cdef const double* demand = labels.network.limits[0].by_node if labels.limits else deadline
    cdef double residual = labels.network.limits[0].most - uses_of(label)[0] if labels.limits else 0
    cdef uint64_t bits
    deadline += label.node * labels.network.size
    for at in range(labels.words):
        bits = 0
        for node in range(min(customers, 64 * at + 64) - 1, 64 * at - 1, -1):
            bits = 2 * bits + (
                (label.moment > deadline[node]) | ((labels.limits > 0) & (demand[node] > residual))
            )
        labels.barred[at] = bits | memory_of(labels, label)[at]


cdef int expand(Labels labels, Label* label) except -1 nogil:
    cdef int node
    cdef const Label* trial = labels.trial
    for node in range(labels.network.depot):
        if not has_bit(labels.barred, node) and is_worth_extending(labels, label, node):
            push(labels, &labels.pending, Item(trial.moment, trial.key, label, NULL, node))
    return 0


cdef inline bint is_worth_extending(Labels labels, Label* label, int node) noexcept nogil:
    cdef int arc = arc_between(labels, label.node, node)
    cdef double value = bar(labels), key = label.key + labels.graph.price[arc]
    if key == INFINITY:
        return False
    if labels.guide is None:
        if labels.dominance == BY_COST and key >= labels.buckets[node].least:
            return False
        return extend(labels, label, node)
    if key + labels.guide.buckets[node].least >= value or not extend(labels, label, node):
        return False
    cdef Item item = Item(labels.trial.moment, labels.trial.key, label, NULL, node)
    if not completion(labels, &item, labels.guide, &value, True):
        return False
    labels.is_used[arc] = True
    return True


cdef bint extend(Labels labels, Label* label, int node) noexcept nogil:
    # Writes the label one stop further to `trial`, unless that cannot be driven.
    cdef Label* trial = labels.trial
    cdef int at, arc = arc_between(labels, label.node, node), place = place_of(labels, label)
    cdef const Limit* limit
    for at in range(labels.limits):
        limit = labels.network.limits + at
        uses_of(trial)[at] = uses_of(label)[at] + limit.by_node[node]
        if limit.by_arc:
            uses_of(trial)[at] += limit.by_arc[arc]
        if uses_of(trial)[at] > limit.most:
            return False

    cdef double* out = timing_of(labels, trial)
    if labels.is_backward:
        trial.size = labels.timing.backward(state_at(labels, label), node, place, out)
    else:
        trial.size = labels.timing.forward(state_at(labels, label), place, node, out)
    if not trial.size:
        return False
    cdef State state = state_of(out, trial.size)
    trial.moment = labels.timing.earliest(state)
    if trial.moment > labels.network.deadline[labels.is_backward][
        node * labels.network.size + labels.network.depot
    ]:
        return False

    trial.parent, trial.node, trial.stops = label, node, label.stops + 1
    trial.busy = label.busy + labels.network.time[arc] + labels.network.service[node]
    trial.cost = label.cost + labels.graph.price[arc]
    cdef const uint64_t* remembers = labels.remembers + node * labels.words
    for at in range(labels.words):
        memory_of(labels, trial)[at] = memory_of(labels, label)[at] & remembers[at]
    set_bit(memory_of(labels, trial), node)
    cdef uint64_t before, members
    for at in range(labels.cut_words):
        members = labels.graph.cuts.members[node * labels.cut_words + at]
        before = cuts_of(labels, label)[at] & labels.graph.cuts.memory[node * labels.cut_words + at]
        cuts_of(labels, trial)[at] = before ^ members
        trial.cost += total(before & members, labels.graph.penalty + 64 * at)
    cdef double floor = labels.timing.floor(state, labels.network.kind)
    trial.key = trial.cost + labels.graph.weight * floor
    return floor < INFINITY


cdef int return_to_depot(Labels labels, Label* label) except -1 nogil:
    cdef int at, arc = arc_between(labels, label.node, labels.network.depot)
    if label.key + labels.graph.price[arc] >= bar(labels):
        return 0
    cdef const Limit* limit
    for at in range(labels.limits):
        limit = labels.network.limits + at
        if limit.by_arc and uses_of(label)[at] + limit.by_arc[arc] > limit.most:
            return 0
    cdef double timing_cost = walk(labels, label, NULL, label.busy + labels.network.time[arc])
    cdef double value = label.cost + labels.graph.price[arc] + labels.graph.weight * timing_cost
    if timing_cost < INFINITY and value < labels.threshold:
        labels.is_used[arc] = True
        collect(labels, value, label, NULL)
    return 0


cdef double walk(Labels labels, Label* label, Label* rest, double busy) noexcept nogil:
    # The timing cost of a forward label, followed by the stops of a backward one, if any.
    cdef State state = state_at(labels, label)
    cdef int head, tail = label.node if label.parent else labels.network.start, turn = 0
    cdef double* out
    while state.size and tail != labels.network.end:
        head = rest.node if rest and rest.parent else labels.network.end
        out = labels.states + turn * labels.timing.width
        state = state_of(out, labels.timing.forward(state, tail, head, out))
        tail, rest, turn = head, rest.parent if rest else NULL, 1 - turn
    return labels.timing.close(state, labels.network.kind, busy) if state.size else INFINITY


cdef bint dominates(Labels labels, Label* first, Label* second) noexcept nogil:
    # `barred` is the second's.
    cdef int at
    if labels.dominance == EXACT:
        for at in range(labels.words):
            if memory_of(labels, first)[at] & ~labels.barred[at]:
                return False
    for at in range(labels.limits):
        if uses_of(first)[at] > uses_of(second)[at]:
            return False
    cdef double lead = second.key - first.key + TIE, left = lead
    for at in range(labels.cut_words):
        left = spend(
            left,
            cuts_of(labels, first)[at] & ~cuts_of(labels, second)[at],
            labels.graph.penalty + 64 * at,
        )
    if left < 0:
        return False
    cdef double gap = labels.timing.gap(
        state_at(labels, first),
        state_at(labels, second),
        labels.network.kind,
        first.busy - second.busy,
    )
    cdef double handicap = lead - left + labels.graph.weight * gap
    return gap < INFINITY and first.cost + handicap <= second.cost + TIE


cdef Label* completion(
    Labels labels, const Item* extension, Labels other, double* value, bint any_will_do
) noexcept nogil:
    # The label from the other end that best completes an extension, if it brings the reduced cost
    # below `value`, which it then replaces.
    cdef Bucket* bucket = other.buckets + extension.node
    cdef Label* label = extension.label
    cdef Label* best = NULL
    cdef int page, arc = arc_between(labels, label.node, extension.node)
    cdef double joined, key = label.key + labels.graph.price[arc]
    if key + bucket.least >= value[0]:
        return NULL
    cdef double last_moment = time_slack(labels) - extension.order
    cdef Entry mine = entry_of(labels, label)
    cdef double residual = labels.network.limits[0].most - mine.load if labels.limits else 0
    cdef const double* penalty = labels.graph.penalty
    cdef uint64_t visited = mine.memory if labels.words == 1 else 0
    cdef Entry* entry
    cdef Entry* last
    for page in range((bucket.count - 1) // PAGE, -1, -1):
        if bucket.since[page] > last_moment:
            continue
        entry = bucket.entries + page * PAGE
        last = bucket.entries + min(bucket.count, (page + 1) * PAGE)
        while entry < last and key + entry.key < value[0]:
            if (
                (entry.memory & visited == 0) & (entry.load <= residual)
                & (entry.moment <= last_moment)
                and spend(value[0] - key - entry.key, entry.cuts & mine.cuts, penalty) >= 0
            ):
                joined = join(labels, label, arc, other, entry.label, value[0])
                if joined < value[0]:
                    value[0], best = joined, entry.label
                    if any_will_do:
                        return best
            entry += 1
    return best


cdef double join(
    Labels labels, Label* label, int arc, Labels other, Label* rest, double below
) noexcept nogil:
    # The reduced cost of two labels and the arc between them. Under two different timing models,
    # or once it is sure to reach `below`, a lower bound on it.
    cdef int at
    cdef const Limit* limit
    cdef double used, extra = labels.graph.price[arc]
    for at in range(labels.words):
        if memory_of(labels, label)[at] & memory_of(labels, rest)[at]:
            return INFINITY
    for at in range(labels.limits):
        limit = labels.network.limits + at
        used = uses_of(label)[at] + uses_of(rest)[at] + (limit.by_arc[arc] if limit.by_arc else 0)
        if used > limit.most:
            return INFINITY
    for at in range(labels.cut_words):
        extra += total(
            cuts_of(labels, label)[at] & cuts_of(labels, rest)[at], labels.graph.penalty + 64 * at
        )
    if other.timing is not labels.timing or label.key + extra + rest.key >= below:
        return label.key + extra + rest.key

    cdef Label* ahead = rest if labels.is_backward else label
    cdef Label* behind = label if labels.is_backward else rest
    cdef double busy = label.busy + labels.network.time[arc] + rest.busy
    cdef double timing_cost = labels.timing.join(
        state_at(labels, ahead),
        ahead.node if ahead.parent else labels.network.start,
        behind.node if behind.parent else labels.network.end,
        state_at(labels, behind),
        labels.network.kind,
        busy,
    )
    if timing_cost < 0:
        timing_cost = walk(labels, ahead, behind, busy)
    if timing_cost == INFINITY:
        return INFINITY
    return label.cost + extra + rest.cost + labels.graph.weight * timing_cost
