"""The nodes that wait to be searched: the highest bound first, or depth first while memory is short."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from rmpsd._kernels.common.support cimport Buffer, refuse_memory
from rmpsd._kernels.related.exact.winner_sets cimport Form, Limit, Node, Share, Subproblem
from rmpsd._kernels.related.sorted_market cimport BuyerClass, total_of

cdef enum:
    HEAP_BYTES = 1 << 27  # past this, a long search stops growing


cdef inline int64_t size_of(const Waiting* waiting) noexcept nogil:
    return (
        waiting.n_forms * sizeof(Form) + waiting.n_limits * sizeof(Limit) + waiting.n_shares * sizeof(Share)
    )


@cython.final
cdef class OpenNodes:
    def __cinit__(self, Subproblem problem not None):
        self.problem, self.heap_memory, self.stack_memory = problem, Buffer(), Buffer()

    def __dealloc__(self):
        self.clear()

    cdef void clear(self) noexcept nogil:
        cdef int64_t at
        for at in range(self.n_heap):
            free(self.heap[at].inherited)
        for at in range(self.n_stack):
            free(self.stack[at].inherited)
        self.n_heap = self.n_stack = self.held = 0

    cdef int push_root(self, int64_t root) except -1 nogil:
        cdef const BuyerClass* group = self.problem.market.classes + self.problem.table.roots[root].group
        cdef int64_t most = min(group.before + total_of(group), self.problem.market.n_items)
        cdef Waiting waiting
        waiting.node.bound, waiting.node.root = self.problem.table.roots[root].bound, root
        waiting.node.fewest, waiting.node.most, waiting.node.depth = group.before + 1, most, 0
        waiting.node.cap.group = waiting.share.group = waiting.cut.start = -1
        waiting.inherited, waiting.n_forms, waiting.n_limits, waiting.n_shares = NULL, 0, 0, 0
        return self.add(&waiting)

    cdef int push(self, Node node, const Share* share, const Limit* cut) except -1 nogil:
        """A child of the current node, with one more share or cut or neither. An empty one is left out."""
        cdef Waiting waiting
        waiting.node, waiting.share.group, waiting.cut.start, waiting.inherited = node, -1, -1, NULL
        waiting.n_forms, waiting.n_limits = self.problem.n_forms, self.problem.n_limits
        waiting.n_shares, waiting.node.depth = self.problem.n_shares, node.depth + 1
        if waiting.n_forms == waiting.n_limits == 1 and waiting.n_shares == self.problem.limits[0].least == 0:
            waiting.n_forms = waiting.n_limits = 0  # a root's will do: only narrowing lowers a lone limit
        if share:
            waiting.share = share[0]
        if cut:
            waiting.cut = cut[0]
        return self.add(&waiting) if node.fewest <= node.most else 0

    cdef int add(self, Waiting* waiting) except -1 nogil:
        self.heap = <Waiting*>self.heap_memory.grow(self.n_heap + 1, sizeof(Waiting))
        if self.held > HEAP_BYTES:
            self.stack = <Waiting*>self.stack_memory.grow(self.n_stack + 1, sizeof(Waiting))
        cdef Form* forms
        cdef Limit* limits
        if waiting.n_forms:
            waiting.inherited = forms = <Form*>malloc(size_of(waiting))
            if forms == NULL:
                refuse_memory(size_of(waiting))
            limits = <Limit*>(forms + waiting.n_forms)
            memcpy(forms, self.problem.forms, waiting.n_forms * sizeof(Form))
            memcpy(limits, self.problem.limits, waiting.n_limits * sizeof(Limit))
            memcpy(limits + waiting.n_limits, self.problem.shares, waiting.n_shares * sizeof(Share))
        cdef int64_t at = self.n_heap
        if self.held > HEAP_BYTES:
            self.stack[self.n_stack] = waiting[0]
            self.n_stack += 1
            return 0
        while at and self.heap[(at - 1) // 2].node.bound < waiting.node.bound:
            self.heap[at] = self.heap[(at - 1) // 2]
            at = (at - 1) // 2
        self.heap[at] = waiting[0]
        self.n_heap, self.held = self.n_heap + 1, self.held + sizeof(Waiting) + size_of(waiting)
        return 0

    cdef int pop(self) except -1 nogil:
        """Make the next node the current one."""
        cdef Waiting next = (self.stack + self.n_stack - 1 if self.n_stack else self.heap)[0]
        cdef Limit* limits = <Limit*>self.problem.limit_memory.grow(next.n_limits + 1, sizeof(Limit))
        cdef Share* shares = <Share*>self.problem.share_memory.grow(next.n_shares + 1, sizeof(Share))
        cdef const Form* forms = <Form*>next.inherited
        self.problem.node = next.node
        self.problem.limits, self.problem.shares = limits, shares
        self.problem.forms[0], limits[0] = Form(1, 0, 0, 0, 0), Limit(0, 0, INT64_MAX)
        if forms:
            memcpy(self.problem.forms, forms, next.n_forms * sizeof(Form))
            memcpy(limits, forms + next.n_forms, next.n_limits * sizeof(Limit))
            memcpy(shares, <Limit*>(forms + next.n_forms) + next.n_limits, next.n_shares * sizeof(Share))
            free(next.inherited)
        shares[next.n_shares] = next.share
        self.problem.n_forms, self.problem.n_limits = max(next.n_forms, 1), max(next.n_limits, 1)
        self.problem.n_shares = next.n_shares + (next.share.group >= 0)

        cdef int64_t at = 0, child = 1
        if self.n_stack:
            self.n_stack -= 1
        else:
            self.n_heap, self.held = self.n_heap - 1, self.held - sizeof(Waiting) - size_of(&next)
            while child < self.n_heap:
                if child + 1 < self.n_heap and self.heap[child + 1].node.bound > self.heap[child].node.bound:
                    child += 1
                if self.heap[child].node.bound <= self.heap[self.n_heap].node.bound:
                    break
                self.heap[at] = self.heap[child]
                at, child = child, 2 * child + 1
            self.heap[at] = self.heap[self.n_heap]
        if next.cut.start >= 0:
            self.problem.restrict(next.cut)
        return 0

    cdef double bound(self) noexcept nogil:
        """On all that wait."""
        cdef double highest = self.heap[0].node.bound if self.n_heap else -INFINITY
        cdef int64_t at
        for at in range(self.n_stack):
            highest = max(highest, self.stack[at].node.bound)
        return highest
