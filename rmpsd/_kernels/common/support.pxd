from libc.stdint cimport int64_t


cdef extern from "common/hints.h" nogil:
    void prefetch "rmpsd_prefetch"(const void* address)

cdef enum:
    AHEAD = 24  # how many steps early a scattered entry is prefetched
    WORK_BETWEEN_POLLS = 1 << 22  # a unit of work is about one table cell, so this is a few milliseconds


ctypedef void (*Task)(void* part) noexcept nogil


cdef int refuse_memory(double size) except -1 nogil
cdef int on_two_cores(Task task, void* one, void* other) except -1 with gil


cdef class Watch:
    cdef object clock  # a `Clock`, or None to heed only Ctrl-C
    cdef object error  # what the clock or a signal raised, until `finish`
    cdef int64_t credit  # the work left before the next poll
    cdef bint stopped  # whether the kernel should return what it has
    cdef bint rationed  # whether it stops when the credit is spent, without a poll
    cdef int64_t n_polls  # so far: a measure of the work that is the same on every machine
    cdef void restart(self, clock) noexcept
    cdef bint expired(self, int64_t work) noexcept nogil
    cdef void poll(self) noexcept nogil
    cdef void tell(self, double revenue, double upper_bound) noexcept nogil
    cdef void ration(self, int64_t work) noexcept nogil
    cdef void extend(self, int64_t work) noexcept nogil
    cdef void report(self, double revenue, double upper_bound) noexcept nogil
    cdef int finish(self) except -1


cdef class Buffer:
    cdef void* data  # NULL until something is reserved
    cdef size_t size  # in bytes
    cdef void* reserve(self, int64_t count, size_t each) except NULL nogil
    cdef void* grow(self, int64_t count, size_t each) except NULL nogil


cdef const double* floats(array, int64_t size) except? NULL
cdef const int64_t* integers(array, int64_t size, int64_t least, int64_t most) except? NULL
cdef void* zeros(list owners, int64_t count, size_t each) except NULL
