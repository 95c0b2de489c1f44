# The nodes that wait to be searched: the highest bound first, or depth first while memory is short.


cdef struct Waiting:
    Node node
    Range bounds  # a decision that it adds to its parent's, if `index` is not -1
    Limit cut  # likewise, if `start` is not -1; see `Subproblem.restrict`
    void* inherited  # a copy of its parent's forms, limits and ranges, or NULL if they are a root's
    int64_t n_forms
    int64_t n_limits
    int64_t n_ranges


cdef inline int64_t size_of(const Waiting* waiting) noexcept nogil:
    return (
        waiting.n_forms * sizeof(Form) + waiting.n_limits * sizeof(Limit) + waiting.n_ranges * sizeof(Range)
    )


@cython.final
cdef class OpenNodes:
    cdef Subproblem problem  # the current node
    cdef Waiting* heap  # with the highest bound on top
    cdef int64_t n_heap
    cdef Waiting* stack  # those that found the memory full, and go first
    cdef int64_t n_stack
    cdef int64_t held  # bytes
    cdef Buffer heap_memory, stack_memory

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

    cdef int push_roots(self, int64_t first, int64_t last, double bound) except -1 nogil:
        """All the outcomes of the table's roots from the first to the last."""
        cdef const BuyerClass* classes = self.problem.market.classes
        cdef int64_t fewest = classes[self.problem.table.roots[first].group].before + 1
        cdef int64_t most = classes[self.problem.table.roots[last].group + 1].before
        cdef Waiting waiting
        waiting.node = Node(bound, first, 0, fewest, min(most, self.problem.market.n_items), 0, 0, 0)
        waiting.bounds.index = waiting.cut.start = -1
        waiting.inherited, waiting.n_forms, waiting.n_limits, waiting.n_ranges = NULL, 0, 0, 0
        return self.add(&waiting)

    cdef int push(self, Node node, const Range* bounds, const Limit* cut) except -1 nogil:
        """A child of the current node, with one more range or cut or neither. An empty one is left out."""
        cdef Waiting waiting
        waiting.node, waiting.bounds.index, waiting.cut.start, waiting.inherited = node, -1, -1, NULL
        waiting.n_forms, waiting.n_limits = self.problem.n_forms, self.problem.n_limits
        waiting.n_ranges, waiting.node.depth = self.problem.n_ranges, node.depth + 1
        if waiting.n_forms == waiting.n_limits == 1 and waiting.n_ranges == self.problem.limits[0].least == 0:
            waiting.n_forms = waiting.n_limits = 0  # a root's will do: only narrowing lowers a lone limit
        if bounds:
            waiting.bounds = bounds[0]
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
            memcpy(limits + waiting.n_limits, self.problem.ranges, waiting.n_ranges * sizeof(Range))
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
        cdef Range* ranges = <Range*>self.problem.range_memory.grow(next.n_ranges + 1, sizeof(Range))
        cdef const Form* forms = <Form*>next.inherited
        self.problem.node = next.node
        self.problem.limits, self.problem.ranges = limits, ranges
        self.problem.forms[0], limits[0] = Form(REVENUE, 1, 0, 0, 0, 0), Limit(0, 0, INT64_MAX)
        if forms:
            memcpy(self.problem.forms, forms, next.n_forms * sizeof(Form))
            memcpy(limits, forms + next.n_forms, next.n_limits * sizeof(Limit))
            memcpy(ranges, <Limit*>(forms + next.n_forms) + next.n_limits, next.n_ranges * sizeof(Range))
            free(next.inherited)
        self.problem.n_forms, self.problem.n_limits = max(next.n_forms, 1), max(next.n_limits, 1)
        self.problem.n_ranges = next.n_ranges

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
        if next.bounds.index >= 0:
            self.problem.confine(next.bounds)
        return 0

    cdef double bound(self) noexcept nogil:
        """On all that wait."""
        cdef double highest = self.heap[0].node.bound if self.n_heap else -INFINITY
        cdef int64_t at
        for at in range(self.n_stack):
            highest = max(highest, self.stack[at].node.bound)
        return highest
