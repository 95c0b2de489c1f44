"""The transportation problem on buyers and lots, by the primal network simplex method.

Each buyer sends its demand to the root: through lots, within its limits and their stock, or past them. The
basis is a strongly feasible tree (Cunningham, 1976): every node can send more to the root along it, so no
pivot repeats. A buyer's potential is the utility of its last copy, and a lot's is minus its price. Only a
shortlist of cells is priced between two passes over the matrix, and the last pass proves the optimum.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t

from rmpsd._kernels.common.splitmix cimport below
from rmpsd._kernels.common.support cimport Buffer, Watch, floats, integers, zeros
from rmpsd._kernels.unrelated.rows cimport (
    ROUNDING, Row, Rows, Sale, Sales, place_in, read_deal, read_rows, row_of,
)

cdef enum:
    SPARE_CELLS = 8  # in a buyer's shortlist, beyond two for each copy that it wants
    CELLS_A_SPARE = 48  # a long row gets one more for so many, which balances the passes and the pivots
    PIVOTS_A_NODE = 2000  # it gives up after so many, which only rounding could cause


cdef struct Arc:  # an arc outside the tree, from a buyer to a lot or from either to the root
    int32_t tail, head
    double gain  # for each copy
    int64_t ahead, behind  # how many more copies it can carry, and how many it carries


cdef struct Link:  # a cell that is in the tree or carries anything
    int64_t lot, copies
    int64_t next  # the buyer's next such cell, or -1


cdef struct Node:  # buyers, then lots, then the root, each with the arc to its parent
    double gain  # for each copy that goes up
    int32_t parent, n_children
    int64_t up, down  # how many more copies can go each way


cdef struct Fork:  # a node that has children. Most have none, and a pivot never visits those
    double potential
    int32_t depth, parent
    int32_t child, before, after  # among the forks: its first child and its neighbours, or -1


cdef inline Arc reverse(Arc arc) noexcept nogil:
    return Arc(arc.head, arc.tail, -arc.gain, arc.behind, arc.ahead)


@cython.final
@cython.internal
cdef class Network:
    cdef list memory
    cdef Watch watch
    cdef Rows* rows
    cdef const int64_t* stock
    cdef Node* nodes
    cdef Fork* forks  # for each node, while it is one
    cdef Buffer arc_memory, link_memory
    cdef Arc* arcs  # the shortlist, and all others outside the tree that carry anything
    cdef int64_t n_arcs, cursor  # the search for an entering arc goes on from the cursor
    cdef int32_t root
    cdef double tolerance
    cdef double* prices  # scratch for each lot: its price, or `inf` if the row being read must skip it
    cdef double* best  # scratch for each stride of that row: its best utility
    cdef int64_t* places  # and where that is
    cdef int64_t* first  # for each buyer, its first link or -1
    cdef Link* links
    cdef int64_t work

    cdef int open(self, Rows* rows, const int64_t* stock, Watch watch) except -1:
        cdef int64_t n = rows.n_buyers, m = rows.n_lots
        self.memory, self.rows, self.stock, self.watch, self.root = [], rows, stock, watch, n + m
        self.arc_memory, self.link_memory = Buffer(), Buffer()
        self.nodes = <Node*>zeros(self.memory, n + m + 1, sizeof(Node))
        self.forks = <Fork*>zeros(self.memory, n + m + 1, sizeof(Fork))
        self.prices = <double*>zeros(self.memory, 2 * m, sizeof(double))
        self.best = self.prices + m
        self.places = <int64_t*>zeros(self.memory, n + m, sizeof(int64_t))
        self.first = self.places + m
        return 0

    cdef int add(self, int32_t tail, int32_t head, double gain, int64_t room, int64_t flow) except -1 nogil:
        self.arcs = <Arc*>self.arc_memory.grow(self.n_arcs + 1, sizeof(Arc))
        self.arcs[self.n_arcs] = Arc(tail, head, gain, room - flow, flow)
        self.n_arcs += 1
        return 0

    cdef inline int64_t capacity(self, int64_t buyer, Row row, int64_t place) noexcept nogil:
        """A limit that cannot bind must not be met either, or the buyer would keep more from that lot."""
        cdef int64_t most = min(self.rows.demands[buyer], self.stock[row.lots[place]])
        return row.limits[place] if row.limits != NULL and row.limits[place] < most else INT64_MAX

    cdef inline double potential(self, int32_t at) noexcept nogil:
        return self.forks[self.nodes[at].parent].potential + self.nodes[at].gain

    cdef inline int32_t depth(self, int32_t at) noexcept nogil:
        return self.forks[self.nodes[at].parent].depth + (at != self.root)

    cdef void link(self, int32_t at) noexcept nogil:
        cdef Fork* fork = &self.forks[at]
        fork.parent, fork.potential, fork.depth = self.nodes[at].parent, self.potential(at), self.depth(at)
        fork.before, fork.after = -1, self.forks[fork.parent].child
        if fork.after >= 0:
            self.forks[fork.after].before = at
        self.forks[fork.parent].child = at

    cdef void unlink(self, int32_t at) noexcept nogil:
        cdef Fork* fork = &self.forks[at]
        if fork.before >= 0:
            self.forks[fork.before].after = fork.after
        else:
            self.forks[fork.parent].child = fork.after
        if fork.after >= 0:
            self.forks[fork.after].before = fork.before

    cdef void hang(self, int32_t at, int32_t parent, double gain, int64_t up, int64_t down) noexcept nogil:
        self.nodes[at] = Node(gain, parent, self.nodes[at].n_children, up, down)
        self.nodes[parent].n_children += 1
        if self.nodes[parent].n_children == 1:
            self.link(parent)
        if self.nodes[at].n_children:
            self.link(at)

    cdef void unhang(self, int32_t at) noexcept nogil:
        cdef int32_t parent = self.nodes[at].parent
        if self.nodes[at].n_children:
            self.unlink(at)
        self.nodes[parent].n_children -= 1
        if self.nodes[parent].n_children == 0:
            self.unlink(parent)

    cdef void relabel(self, int32_t top) noexcept nogil:
        """Set the potentials of a subtree from its parent's, so that rounding never builds up."""
        cdef int32_t at = top
        cdef Fork* forks = self.forks
        cdef int64_t size = 0
        while self.nodes[top].n_children:  # once through its forks
            forks[at].potential = forks[forks[at].parent].potential + self.nodes[at].gain
            forks[at].depth, size = forks[forks[at].parent].depth + 1, size + 1
            if forks[at].child >= 0:
                at = forks[at].child
                continue
            while at != top and forks[at].after < 0:
                at = forks[at].parent
            if at == top:
                break
            at = forks[at].after
        self.work += 2 * size

    cdef int start(self, Sales sales, const double* fees, const double* outside) except -1 nogil:
        """The flow of these sales, as far as it fits. A full lot hangs from the buyer who filled it."""
        cdef int64_t n = self.rows.n_buyers, at, buyer, lot, place, copies, room, missing, done = 0
        cdef int64_t* sold = self.places
        cdef Row row
        cdef Sale sale
        for at in range(self.root + 1):
            self.forks[at].child = self.nodes[at].parent = -1
        self.nodes[self.root] = Node(0, self.root, 1, 0, 0)  # it stays a fork
        for buyer in range(n):
            row, missing = row_of(self.rows, buyer), self.rows.demands[buyer]
            self.hang(buyer, self.root, outside[buyer], 0, 0)
            while done < sales.size and sales.entries[done].buyer == buyer:
                sale, done = sales.entries[done], done + 1
                lot, place = sale.lot, place_in(row, sale.lot)
                room = self.capacity(buyer, row, place) if place >= 0 and outside[buyer] < INFINITY else 0
                copies = min(sale.quantity, missing, self.stock[lot] - sold[lot], room)
                missing, sold[lot] = missing - copies, sold[lot] + copies
                if copies and sold[lot] == self.stock[lot]:
                    self.hang(n + lot, buyer, -row.values[place], copies, room - copies)
                elif copies:
                    self.add(buyer, n + lot, row.values[place], room, copies)
            self.nodes[buyer].up, self.nodes[buyer].down = INT64_MAX - missing, missing
        for lot in range(self.rows.n_lots):
            if self.nodes[n + lot].parent >= 0:
                self.add(n + lot, self.root, -fees[lot], sold[lot], sold[lot])
            else:
                self.hang(
                    n + lot, self.root, -fees[lot] if self.stock[lot] else -INFINITY,
                    self.stock[lot] - sold[lot], sold[lot],
                )
        return 0

    cdef int index(self) except -1 nogil:
        """Drop the shortlist, and chain each buyer's other cells. The tree's are copied after the others."""
        cdef int64_t at, copies, kept = 0, n = self.rows.n_buyers
        cdef Node* node
        for at in range(self.n_arcs):
            if self.arcs[at].behind or self.arcs[at].head == self.root:
                self.arcs[kept], kept = self.arcs[at], kept + 1
        self.n_arcs, self.cursor = kept, 0
        self.links = <Link*>self.link_memory.grow(kept + self.root, sizeof(Link))
        for at in range(n):
            self.first[at] = -1
        for at in range(kept):
            if self.arcs[at].head != self.root:
                self.chain(at, self.arcs[at].tail, self.arcs[at].head, self.arcs[at].behind)
        for at in range(self.root):
            node = &self.nodes[at]
            if node.parent != self.root:
                copies = node.down if at < n else node.up
                self.chain(kept + at, min(at, node.parent), max(at, node.parent), copies)
        self.work += 4 * (kept + self.root)
        return 0

    cdef inline void chain(self, int64_t at, int32_t buyer, int32_t node, int64_t copies) noexcept nogil:
        self.links[at], self.first[buyer] = Link(node - self.rows.n_buyers, copies, self.first[buyer]), at

    cdef void mask(self, int32_t buyer, bint hidden) noexcept nogil:
        """Hide the lots to which the buyer has an arc from its next scan, or show them again."""
        cdef int64_t at = self.first[buyer], lot
        while at >= 0:
            lot, at = self.links[at].lot, self.links[at].next
            self.prices[lot] = INFINITY if hidden else -self.potential(self.rows.n_buyers + lot)

    cdef int shortlist(self, int32_t buyer, const double* hint, double least) except -1 nogil:
        """List the best cell of each stride of the row, if one is above `least`. Returns whether one is."""
        cdef Row row = row_of(self.rows, buyer)
        cdef int64_t width = SPARE_CELLS + row.size // CELLS_A_SPARE, at, stride, room, base = 0
        width = min(width + 2 * min(self.rows.demands[buyer], row.size), row.size)
        cdef const double* prices = self.prices
        cdef double* best = self.best
        cdef double utility, top = -INFINITY
        cdef bint idle = self.first[buyer] < 0
        for stride in range(width):
            best[stride] = -INFINITY
        self.mask(buyer, True)
        while base < row.size:
            for stride in range(min(width, row.size - base)):
                at = base + stride
                utility = row.values[at] - (prices if hint == NULL else hint)[row.lots[at]]
                if utility > best[stride] and prices[row.lots[at]] < INFINITY:
                    if row.limits == NULL or row.limits[at]:
                        best[stride], self.places[stride], top = utility, at, max(top, utility)
            base += width
        self.mask(buyer, False)
        self.work += row.size // 2 + 4 * width
        for stride in range(width if top > least or not idle else 0):
            if best[stride] > -INFINITY:
                at = self.places[stride]
                room = self.capacity(buyer, row, at)
                self.add(buyer, self.rows.n_buyers + row.lots[at], row.values[at], room, 0)
        return top > least

    cdef int64_t renew(self, const double* hint, const double* outside) except -1 nogil:
        """Replace the shortlist, by the hinted prices if any. Returns how many buyers gain by it."""
        cdef int64_t at, other, n = self.rows.n_buyers, gainers = 0
        cdef uint64_t state = 0
        cdef double least
        self.index()
        for at in range(self.rows.n_lots):
            self.prices[at] = -self.potential(n + at)
        for at in range(n):
            if outside[at] < INFINITY and not self.tired():
                least = outside[at] if hint != NULL else self.potential(at) + self.tolerance
                gainers += self.shortlist(at, hint, least)
        for at in range(self.n_arcs if gainers else 0):  # so that each block compares many buyers
            other = below(&state, at + 1)
            self.arcs[at], self.arcs[other] = self.arcs[other], self.arcs[at]
        return gainers

    cdef inline bint tired(self) noexcept nogil:
        cdef int64_t work = self.work
        self.work = 0
        return self.watch.expired(work)

    cdef Arc* entering(self) noexcept nogil:
        """The arc that gains most in the next block that has one, or NULL."""
        cdef int64_t _, at = self.cursor, block = <int64_t>(sqrt(self.n_arcs) / 10) + 8, left = block
        cdef double gain, most = self.tolerance
        cdef Arc* arc
        cdef Arc* found = NULL
        for _ in range(self.n_arcs):
            arc, at, left = &self.arcs[at], at + 1 if at + 1 < self.n_arcs else 0, left - 1
            gain = arc.gain - self.potential(arc.tail) + self.potential(arc.head)
            if (gain > most and arc.ahead) or (-gain > most and arc.behind):
                most, found = fabs(gain), arc
            if left == 0:
                self.work, left = self.work + block // 2, block
                if found != NULL:
                    break
        self.cursor = at
        return found

    cdef void pivot(self, Arc* arc) noexcept nogil:
        """Send copies round the arc's cycle. The last to block after the apex leaves, and takes its slot."""
        cdef Node* nodes = self.nodes
        cdef Arc edge = arc[0]
        cdef bint forward = edge.gain - self.potential(edge.tail) + self.potential(edge.head) > 0
        if not forward:
            edge = reverse(edge)
        cdef int32_t source = edge.tail, sink = edge.head, lower = -1, upper = -1, at, parent
        cdef int64_t falling = edge.ahead, rising = INT64_MAX, copies
        cdef Node old
        cdef int32_t deeper = self.depth(source) - self.depth(sink)
        while source != sink:
            if deeper > 0:
                if nodes[source].down < falling:
                    falling, lower = nodes[source].down, source
                source, deeper = nodes[source].parent, deeper - 1
            else:
                if nodes[sink].up <= rising:
                    rising, upper = nodes[sink].up, sink
                sink, deeper = nodes[sink].parent, deeper + 1
            self.work += 1
        copies = min(falling, rising)
        if copies:
            self.send(edge.tail, source, -copies)
            self.send(edge.head, source, copies)
            edge.ahead, edge.behind = edge.ahead - copies, edge.behind + copies
        if upper >= 0 and rising <= falling:
            lower, edge = upper, reverse(edge)
        parent = edge.tail
        while lower >= 0:  # reverse the path from the entering arc up to the leaving one
            at = edge.tail
            old = nodes[at]
            self.unhang(at)
            self.hang(at, edge.head, edge.gain, edge.ahead, edge.behind)
            edge = Arc(old.parent, at, -old.gain, old.down, old.up)
            if at == lower:
                self.relabel(parent)
                break
        arc[0] = edge if edge.tail < edge.head else reverse(edge)
        self.work += 20

    cdef inline void send(self, int32_t at, int32_t apex, int64_t copies) noexcept nogil:
        while at != apex:
            self.nodes[at].up -= copies
            self.nodes[at].down += copies
            at = self.nodes[at].parent

    cdef int solve(self, const double* hint, const double* outside) except -1 nogil:
        cdef int64_t pivots_left = PIVOTS_A_NODE * (<int64_t>self.root + 1)
        cdef Arc* arc
        self.renew(hint, outside)
        while pivots_left > 0 and not self.tired():
            arc = self.entering()
            if arc != NULL:
                self.pivot(arc)
            elif not self.renew(NULL, outside):
                break
            pivots_left -= 1
        return 0

    cdef Sales result(self):
        cdef int64_t n = self.rows.n_buyers, at, buyer
        self.index()
        cdef Sales sales = Sales(self.n_arcs + self.root, self.rows.n_lots)
        for buyer in range(n):
            at = self.first[buyer]
            while at >= 0:
                if self.links[at].copies:
                    sales.append(buyer, self.links[at].lot, self.links[at].copies)
                at = self.links[at].next
        for at in range(self.rows.n_lots):
            sales.prices[at] = -self.potential(n + at)
        return sales


def transport(cells, terms, start, clock=None):
    """The sales of the most welfare on these terms, at prices that prove it. Demands may be met in part.

    The search starts from the sales of `start`, and with the cells that are best at its prices.
    """
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef Network network = Network()
    cdef int64_t at
    cdef double scale = 0
    read_rows(&rows, cells)
    cdef Sales sales = read_deal(&rows, start)
    cdef const double* fees = floats(terms.fees, rows.n_lots)
    cdef const double* outside = floats(terms.outside, rows.n_buyers)
    network.open(&rows, integers(terms.stock, rows.n_lots, 0, INT64_MAX - 1), watch)
    with nogil:
        for at in range(rows.n_cells):
            scale = rows.values[at] if rows.values[at] > scale else scale
        for at in range(rows.n_buyers):
            scale = max(scale, -outside[at])
        network.tolerance = ROUNDING * scale
        network.start(sales, fees, outside)
        network.solve(sales.prices, outside)
    watch.finish()
    return None if watch.stopped else network.result().as_deal()
