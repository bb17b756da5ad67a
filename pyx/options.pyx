"""The base of rules that keep several options. See options.pxd."""

from libc.math cimport INFINITY
from libc.string cimport memmove


cdef class Options(Rule):
    @property
    def has_overflowed(self):
        return self.has_lost_options or super().has_overflowed

    cdef double excess(self, Way first, Way second, double lead) noexcept nogil:
        return INFINITY

    cdef int admit(self, double* out, int size) noexcept nogil:
        cdef Way new = Way(out, out + size)
        cdef const double* old = out + self.head
        cdef int kept = self.head, length
        while old < new.option:
            if self.excess(Way(out, old), new, 0) <= 0:
                return size
            old = after(old)
        old = out + self.head
        while old <= new.option:
            length = <int>old[0]
            if old == new.option or self.excess(new, Way(out, old), 0) > 0:
                if old > out + kept:
                    memmove(out + kept, old, length * sizeof(double))
                kept += length
            old += length
        return kept

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef double most = -INFINITY, least
        cdef Way one = Way(first.data, NULL), other = Way(second.data, second.data + self.head)
        while other.option < past(second) and most < INFINITY:
            least, one.option = INFINITY, first.data + self.head
            while one.option < past(first):
                least = min(least, self.excess(one, other, lead))
                one.option = after(one.option)
            most, other.option = max(most, least), after(other.option)
        return most

    cdef double earliest(self, State state) noexcept nogil:
        cdef double least = INFINITY
        cdef const double* option = state.data + self.head
        while option < past(state):
            least, option = min(least, self.inner.earliest(inside(self, option))), after(option)
        return least
