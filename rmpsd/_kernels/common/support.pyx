"""What every kernel needs: a way to be stopped, a second core, memory that frees itself, and checked arrays.

A function that holds a `with gil` block takes the GIL on every call, so hot code holds none.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memset

from rmpsd._base.threads import side_by_side

cdef extern from "common/hints.h" nogil:
    void rmpsd_prefer_large_pages(void* data, size_t size)


cdef int refuse_memory(double size) except -1 nogil:
    with gil:
        raise MemoryError(f"cannot allocate {size / 2**20:,.0f} MiB")


cdef int on_two_cores(Task task, void* one, void* other) except -1 with gil:
    """Do a task for both parts at once. This runs Python code, in which Ctrl-C can strike."""
    def work(bint aside):
        with nogil:
            task(other if aside else one)

    side_by_side(lambda: work(True), lambda: work(False))
    return 0


@cython.final
cdef class Watch:
    """Counts a kernel's work, and now and then takes the GIL to look for Ctrl-C and ask the clock."""

    def __cinit__(self, clock):
        self.restart(clock)

    cdef void restart(self, clock) noexcept:
        self.clock, self.credit = clock, WORK_BETWEEN_POLLS
        self.n_polls, self.stopped, self.rationed = 0, False, False

    cdef bint expired(self, int64_t work) noexcept nogil:
        self.credit -= work
        if self.credit > 0:
            return False
        if self.rationed:
            self.stopped = True
        elif not self.stopped:
            self.poll()
        self.credit = 0 if self.stopped else WORK_BETWEEN_POLLS
        return self.stopped

    cdef void poll(self) noexcept nogil:
        self.n_polls += 1
        with gil:
            try:
                PyErr_CheckSignals()
                self.stopped = self.clock is not None and self.clock.expired()
            except BaseException as error:
                self.error, self.stopped = error, True

    cdef void ration(self, int64_t work) noexcept nogil:
        """Start afresh, and stop after this much work instead of asking the clock."""
        self.credit, self.stopped, self.rationed = work, False, True

    cdef void extend(self, int64_t work) noexcept nogil:
        """Allow this much more work whatever the clock says, to bring a result home."""
        if self.credit < work:
            self.credit = work

    cdef void report(self, double revenue, double upper_bound) noexcept nogil:
        if self.clock is not None and self.error is None:
            self.tell(revenue, upper_bound)

    cdef void tell(self, double revenue, double upper_bound) noexcept nogil:
        with gil:
            try:
                self.clock.report(revenue, upper_bound)
            except BaseException as error:
                self.error, self.stopped, self.credit = error, True, 0

    cdef int finish(self) except -1:
        """Raise what stopped the kernel. Ctrl-C goes to the clock instead, so that the result is kept."""
        error, self.error = self.error, None
        if isinstance(error, KeyboardInterrupt) and self.clock is not None:
            self.clock.interrupted = True
        elif error is not None:
            raise error
        return 0


@cython.final
cdef class Buffer:
    """A block that only grows, so that a loop over markets allocates next to nothing."""

    def __dealloc__(self):
        free(self.data)

    cdef void* reserve(self, int64_t count, size_t each) except NULL nogil:
        """Room for `count` entries. What was there is kept, but may move."""
        cdef void* moved = NULL
        cdef size_t size = <size_t>count * each
        if size <= self.size and self.data != NULL and (<uint64_t>count | each) >> 16 == 0:  # cannot wrap
            return self.data
        if 0 <= count and <double>count * each < <double>(<size_t>-1 >> 1):
            if size <= self.size and self.data != NULL:
                return self.data
            moved = realloc(self.data, size if size else 1)
        if moved == NULL:
            refuse_memory(<double>count * each)
        rmpsd_prefer_large_pages(moved, size)
        self.data, self.size = moved, size
        return moved

    cdef void* grow(self, int64_t count, size_t each) except NULL nogil:
        """As `reserve`, with room to spare for a list that is appended to."""
        if self.data != NULL and <size_t>count * each <= self.size:
            return self.data
        return self.reserve(2 * count + 8, each)


cdef const double* floats(array, int64_t size) except? NULL:
    cdef const double[::1] view = array
    if view is None or view.shape[0] != size:
        raise ValueError(f"need an array of {size} numbers")
    return &view[0] if size else NULL


cdef const int64_t* integers(array, int64_t size, int64_t least, int64_t most) except? NULL:
    cdef const int64_t[::1] view = array
    cdef int64_t at
    cdef bint outside = False
    if view is None or view.shape[0] != size:
        raise ValueError(f"need an array of {size} integers")
    with nogil:
        for at in range(size):
            outside |= (view[at] < least) | (view[at] > most)
    if outside:
        raise ValueError(f"need integers from {least} to {most}")
    return &view[0] if size else NULL


cdef void* zeros(list owners, int64_t count, size_t each) except NULL:
    """A block of zeros that lives as long as the list."""
    cdef Buffer memory = Buffer()
    owners.append(memory)
    memset(memory.reserve(count, each), 0, count * each)
    return memory.data
