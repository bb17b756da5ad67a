# Where labels, extensions and routes are kept. Part of labeling.pyx.

cdef enum:
    PAGE = 128              # entries
    BLOCK = 1 << 16         # bytes
    STEPS_PER_LOOK = 32     # at the clock

cdef double TIE = 1e-9      # reduced costs this close are equal


cdef inline size_t label_size(Labels labels, int state_size) noexcept nogil:
    return sizeof(Label) + 8 * (labels.limits + labels.words + labels.cut_words + state_size)


cdef inline State state_at(Labels labels, Label* label) noexcept nogil:
    return state_of(timing_of(labels, label), label.size)


cdef void* allot(Labels labels, size_t size) except NULL nogil:
    # Memory that never moves, and lasts as long as the labels do.
    cdef char* block = NULL
    cdef size_t block_size
    if size > labels.block_left:
        block_size = 8 + max(size, <size_t>BLOCK)
        labels.grow_array(&block, 0, block_size)
        (<char**>block)[0] = labels.block
        labels.block, labels.block_left = block, block_size - 8
    labels.block_left -= size
    return labels.block + 8 + labels.block_left


cdef Label* keep(Labels labels, Label* trial) except NULL nogil:
    cdef size_t size = label_size(labels, trial.size)
    labels.count += 1
    return <Label*>memcpy(allot(labels, size), trial, size)


cdef int widen(Labels labels, Bucket* bucket) except -1 nogil:
    cdef int allocated = max(PAGE, 2 * bucket.allocated)
    cdef void* entries = allot(labels, allocated * sizeof(Entry))
    cdef void* since = allot(labels, allocated // PAGE * sizeof(double))
    if bucket.count:
        memcpy(entries, bucket.entries, bucket.count * sizeof(Entry))
        memcpy(since, bucket.since, bucket.count // PAGE * sizeof(double))
    bucket.entries, bucket.since, bucket.allocated = <Entry*>entries, <double*>since, allocated
    return 0


cdef inline uint64_t fold(const uint64_t* words, int count) noexcept nogil:
    cdef uint64_t folded = 0
    cdef int word
    for word in range(count):
        folded |= words[word]
    return folded


cdef inline Entry entry_of(Labels labels, Label* label) noexcept nogil:
    cdef Entry entry
    entry.key, entry.moment, entry.label = label.key, label.moment, label
    entry.load = uses_of(label)[0] if labels.limits else 0
    entry.memory = fold(memory_of(labels, label), labels.words)
    entry.cuts = cuts_of(labels, label)[0] if labels.cut_words else 0
    return entry


cdef inline bint precedes(const Item* one, const Item* other) noexcept nogil:
    return one.order < other.order or (one.order == other.order and one.tie < other.tie)


cdef int push(Labels labels, Heap* heap, Item item) except -1 nogil:
    cdef Py_ssize_t allocated = heap.allocated + heap.allocated // 2 + 256, at = heap.count
    if heap.count == heap.allocated:
        labels.grow_array(&heap.items, heap.allocated * sizeof(Item), allocated * sizeof(Item))
        heap.allocated = allocated
    while at and precedes(&item, heap.items + (at - 1) // 2):
        heap.items[at] = heap.items[(at - 1) // 2]
        at = (at - 1) // 2
    heap.items[at] = item
    heap.count += 1
    return 0


cdef Item pop(Heap* heap) noexcept nogil:
    expect(heap.count > 0)
    heap.count -= 1
    cdef Item first = heap.items[0], last = heap.items[heap.count]
    cdef Py_ssize_t at = 0, child = 1
    while child < heap.count:
        child += child + 1 < heap.count and precedes(heap.items + child + 1, heap.items + child)
        if not precedes(heap.items + child, &last):
            break
        heap.items[at] = heap.items[child]
        at, child = child, 2 * child + 1
    heap.items[at] = last
    return first


cdef inline double bar(Labels labels) noexcept nogil:
    # A route must be below this reduced cost to be collected.
    if labels.found.count and labels.found.count == labels.wanted:
        return -labels.found.items[0].order
    return labels.threshold


cdef int collect(Labels labels, double value, Label* label, Label* rest) except -1 nogil:
    if labels.wanted and value < bar(labels):
        if labels.found.count == labels.wanted:
            pop(&labels.found)
        push(labels, &labels.found, Item(-value, 0, label, rest, 0))
    return 0
