"""Memory for the kernel."""

import numpy as np

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdlib cimport realloc

CHECKED = IS_CHECKED


cdef int resize(void* pointer, size_t size) except -1 nogil:
    cdef void* moved = realloc((<void**>pointer)[0], size or 1)
    if moved == NULL:
        with gil:
            raise MemoryError()
    (<void**>pointer)[0] = moved
    return 0


cdef class Owner:
    """Holds arrays for as long as it lives, and hands out pointers to them."""

    def __cinit__(self):
        self.owned = []

    cdef void* zeros(self, size_t count, size_t item) except NULL:
        self.owned.append(np.zeros(count * item // 8 + 1))
        return address(self.owned[len(self.owned) - 1])

    cdef double* doubles(self, object values, Py_ssize_t count) except NULL:
        return <double*>self.copied(values, np.double, count)

    cdef int* ints(self, object values, Py_ssize_t count) except NULL:
        return <int*>self.copied(values, np.intc, count)

    cdef void* copied(self, object values, object dtype, Py_ssize_t count) except NULL:
        array = np.array(values, dtype=dtype, order="C")
        if array.size != count:
            raise ValueError(f"expected {count} numbers, not {array.size}")
        if not count:
            return self.zeros(1, 1)
        self.owned.append(array)
        return address(array)


cdef void* address(object array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* memory = view.buf
    PyBuffer_Release(&view)
    return memory
