from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from rmpsd._kernels.common.support cimport Buffer, Watch


cdef struct Kind:  # the buyers of one demand
    int64_t demand
    int64_t first  # where they start in `order`
    int64_t buyers  # how many there are
    int64_t chosen  # how many of them win, while `choose` runs


cdef struct Batch:  # buyers of one kind who are added as one
    int64_t total  # in grains
    int64_t kind


cdef struct Reached:
    int64_t total  # in grains
    int64_t batch  # the one that first completed it


cdef class Knapsack:
    cdef Watch watch
    cdef const int64_t* demands  # the class that it was last filled for, or NULL
    cdef int64_t count, capacity
    cdef bint complete  # whether it knows every total up to the capacity, and not only some
    cdef int64_t grain  # the greatest common divisor of the demands that fit

    cdef int64_t* order  # the buyers from the largest demand down
    cdef Kind* kinds  # likewise
    cdef int64_t n_kinds
    cdef Batch* batches  # likewise
    cdef int64_t n_batches

    # The totals: a bitset with a batch for each bit that is set, or, where `bits` is NULL, a rising list.
    cdef uint64_t* bits
    cdef int32_t* batch_of
    cdef Reached* listed
    cdef int64_t n_listed

    cdef Buffer kind_memory, total_memory, spare_memory

    cdef int fill(self, const int64_t* demands, int64_t count, int64_t capacity) except -1 nogil
    cdef int64_t largest(self, int64_t limit) noexcept nogil
    cdef int64_t largest_leaving(self, int64_t limit, int64_t sold) noexcept nogil
    cdef int64_t smallest_loser(self, int64_t total) noexcept nogil
    cdef const uint8_t* choose(self, int64_t total) except NULL nogil
    cdef int list_batches(self) except -1 nogil
    cdef int fill_bitset(self, int64_t top) except -1 nogil
    cdef int fill_list(self, int64_t top) except -1 nogil
    cdef int64_t find(self, int64_t grains) noexcept nogil
    cdef int64_t completing(self, int64_t total) noexcept nogil
