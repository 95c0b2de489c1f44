"""A binary heap of nodes whose keys can fall, for Dijkstra's method. No key is below its parent's."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from rmpsd._kernels.common.support cimport zeros


cdef int open_heap(Heap* heap, list memory, int64_t n_nodes) except -1:
    cdef int64_t node
    heap.keys = <double*>zeros(memory, n_nodes, sizeof(double))
    heap.nodes = <int32_t*>zeros(memory, 2 * n_nodes, sizeof(int32_t))
    heap.places, heap.size = heap.nodes + n_nodes, 0
    for node in range(n_nodes):
        heap.keys[node], heap.places[node] = INFINITY, -1
    return 0


cdef void lower_key(Heap* heap, int32_t node, double key) noexcept nogil:
    """Or put the node in."""
    cdef int64_t place = heap.places[node]
    cdef int32_t above
    if place < 0:
        place, heap.size = heap.size, heap.size + 1
    while place and heap.keys[heap.nodes[(place - 1) // 2]] > key:
        above = heap.nodes[(place - 1) // 2]
        heap.nodes[place], heap.places[above], place = above, place, (place - 1) // 2
    heap.nodes[place], heap.places[node], heap.keys[node] = node, place, key


cdef int32_t pop(Heap* heap) noexcept nogil:
    """The node with the lowest key. There must be one."""
    cdef int32_t first = heap.nodes[0], last = heap.nodes[heap.size - 1]
    cdef int64_t place = 0, child = 1
    heap.size -= 1
    while child < heap.size:
        if child + 1 < heap.size and heap.keys[heap.nodes[child + 1]] < heap.keys[heap.nodes[child]]:
            child += 1
        if heap.keys[heap.nodes[child]] >= heap.keys[last]:
            break
        heap.nodes[place], heap.places[heap.nodes[child]] = heap.nodes[child], place
        place, child = child, 2 * child + 1
    heap.nodes[place], heap.places[last] = last, place
    heap.places[first] = -1
    return first
