from libc.stdint cimport int64_t


cdef extern from "common/hints.h" nogil:
    void prefetch "rmpsd_prefetch"(const void* address)

cdef enum:
    AHEAD = 24  # how many steps early a scattered entry is prefetched


cdef int refuse_memory(double size) except -1 nogil


cdef class Watch:
    cdef object clock
    cdef object error
    cdef int64_t credit
    cdef bint stopped, rationed
    cdef bint expired(self, int64_t work) noexcept nogil
    cdef void poll(self) noexcept nogil
    cdef void tell(self, double revenue, double upper_bound) noexcept nogil
    cdef void ration(self, int64_t work) noexcept nogil
    cdef void extend(self, int64_t work) noexcept nogil
    cdef void report(self, double revenue, double upper_bound) noexcept nogil
    cdef int finish(self) except -1


cdef class Buffer:
    cdef void* data
    cdef size_t size
    cdef void* reserve(self, int64_t count, size_t each) except NULL nogil
    cdef void* grow(self, int64_t count, size_t each) except NULL nogil
