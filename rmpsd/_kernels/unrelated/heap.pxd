from libc.stdint cimport int32_t, int64_t


cdef struct Heap:
    double* keys  # for each node, also after it has left the heap. `inf` until it is reached
    int32_t* nodes
    int32_t* places  # for each node its place in `nodes`, or -1
    int64_t size


cdef int open_heap(Heap* heap, list memory, int64_t n_nodes) except -1
cdef void lower_key(Heap* heap, int32_t node, double key) noexcept nogil
cdef int32_t pop(Heap* heap) noexcept nogil
