"""The envy checks, and each buyer's best bundle.

A check returns every buyer's fault (0 none, 1 envy, 2 overpays, 3 demand, 4 limit) and its gain.

An outcome comes as blocks: runs of copies with one owner and one price. Without `copies`, each is one item.
Time and memory follow the blocks and the valuations that are given, and never the copies.
"""

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from rmpsd._kernels.common.form cimport Cells, Reader, items_within
from rmpsd._kernels.common.ordering cimport sort_descending, sort_leading
from rmpsd._kernels.common.support cimport (
    AHEAD, Buffer, Watch, floats, integers, on_two_cores, prefetch, zeros
)

import numpy as np

cdef int64_t MOST_COPIES = <int64_t>1 << 53  # in all blocks, so that no sum of them overflows
cdef str ONE_EACH = "need one demand per buyer, and for each item a price and a buyer or -1"


cdef struct Blocks:
    int64_t count
    const int64_t* owner  # a buyer, or -1
    const double* price  # of one copy: infinite if it is not on offer
    const int64_t* copies  # at least 1 each in an outcome. NULL if every block is one item.


cdef inline int64_t block_copies(const Blocks* blocks, int64_t block) noexcept nogil:
    return 1 if blocks.copies == NULL else blocks.copies[block]


include "verdict.pxi"
include "bundles.pxi"
include "related.pxi"
include "matrix.pxi"


cdef Blocks checked_blocks(
    const int64_t[::1] owner, const double[::1] prices, const int64_t[::1] copies, int64_t n_buyers
) except *:
    """Without owners they are a price list, in which a block may be empty."""
    cdef Blocks blocks = Blocks(prices.shape[0], NULL, NULL, NULL)
    cdef int64_t at, total = 0, least = owner is not None
    cdef uint8_t valid = owner is None or owner.shape[0] == blocks.count
    if blocks.count:
        blocks.price = &prices[0]
    if valid and blocks.count and owner is not None:
        blocks.owner = &owner[0]
        for at in range(blocks.count):
            valid &= (blocks.owner[at] >= -1) & (blocks.owner[at] < n_buyers)
    if not valid:
        raise ValueError(ONE_EACH)
    if copies is not None:
        if copies.shape[0] != blocks.count:
            raise ValueError("need a number of copies for each block")
        for at in range(blocks.count):
            if not least <= copies[at] <= MOST_COPIES - total:
                raise ValueError("each block needs at least one copy, and all together at most 2**53")
            total += copies[at]
        blocks.copies = &copies[0] if blocks.count else NULL
    return blocks


def related(
    const double[::1] values not None, const int64_t[::1] demands not None,
    const double[::1] qualities not None, const int64_t[::1] owner not None,
    const double[::1] prices not None, double tolerance, double tick, bint relaxed,
    const int64_t[::1] copies=None
):
    """`qualities` has an entry for each block."""
    cdef RelatedAudit audit = RelatedAudit(EnvyTest(values.shape[0], tolerance, tick, relaxed))
    cdef Blocks blocks = checked_blocks(owner, prices, copies, values.shape[0])
    if demands.shape[0] != values.shape[0] or qualities.shape[0] != blocks.count:
        raise ValueError(ONE_EACH)
    if blocks.count and values.shape[0]:
        audit.n_buyers, audit.values, audit.demands = values.shape[0], &values[0], &demands[0]
        with nogil:
            audit.sort_offers(&qualities[0], blocks)
            audit.screen_winners()
            audit.judge_the_rest()
    audit.test.watch.finish()
    return audit.test.results


def matrix(
    form, const int64_t[::1] owner not None, const double[::1] prices not None, double tolerance,
    double tick, bint relaxed, const int64_t[::1] copies not None, lots
):
    """For any `Form`. The blocks come in the order of their `lots`, and in a lot from the cheapest up."""
    cdef Reader market = Reader(form)
    cdef EnvyTest test = EnvyTest(market.n_buyers, tolerance, tick, relaxed)
    cdef MatrixAudit audit = MatrixAudit(test, market, form.widths())
    audit.list_blocks(checked_blocks(owner, prices, copies, market.n_buyers), lots, True)
    with nogil:
        audit.judge_all()
    test.watch.finish()
    return test.results


def best_bundles(
    form, const double[::1] prices not None, bint relaxed, const int64_t[::1] copies not None, lots
):
    """Each buyer's best bundle, gain or loss. The arguments are those of `matrix`.

    Returns where each bundle starts, the block and the copies of each entry, and each bundle's utility. A
    buyer without a full bundle has no entry and a utility of 0. An item that takes its copies from several
    blocks counts for the last.
    """
    cdef Reader market = Reader(form)
    cdef MatrixAudit audit = MatrixAudit(EnvyTest(0, 0, 0, relaxed), market, form.widths())
    cdef int64_t buyer, at, count, size = 0
    audit.list_blocks(checked_blocks(None, prices, copies, 0), lots, False)
    all_starts, all_utilities = np.zeros(market.n_buyers + 1, np.int64), np.zeros(market.n_buyers)
    cdef int64_t[::1] starts = all_starts
    cdef double[::1] utilities = all_utilities
    cdef Buffer memory = Buffer()
    cdef int64_t* entries = NULL  # a block and a quantity, in turn
    with nogil:
        for buyer in range(market.n_buyers):
            count = 0 if audit.test.watch.expired(1) else audit.best_bundle(buyer)
            entries = <int64_t*>memory.grow(size + count + 1, 16)
            for at in range(count):
                entries[2 * size], entries[2 * size + 1] = audit.offers[at].block, audit.offers[at].copies
                size += 1
            starts[buyer + 1], utilities[buyer] = size, plain_utility(audit.offers, count)
    audit.test.watch.finish()
    all_blocks, all_quantities = np.empty(size, np.int64), np.empty(size, np.int64)
    cdef int64_t[::1] blocks = all_blocks, quantities = all_quantities
    for at in range(size):
        blocks[at], quantities[at] = entries[2 * at], entries[2 * at + 1]
    return all_starts, all_blocks, all_quantities, all_utilities


def highest_bids(form, kept, above, full_starts, full_lots):
    """For each lot the most that a buyer would pay for a copy if it must keep `kept[buyer]`, and at least 0.

    A buyer bids only for its cells that are worth more than `above[buyer]`, that it may have an item of, and
    that are not among its `full_lots`, which begin at its entry of `full_starts`.
    """
    cdef Reader market = Reader(form)
    cdef Watch watch = Watch(None)
    cdef int64_t buyer, at, lot, n = market.n_buyers, m = market.n_lots
    cdef const double* keeps = floats(kept, n)
    cdef const double* least = floats(above, n)
    cdef const int64_t* starts = integers(full_starts, n + 1, 0, len(full_lots))
    cdef const int64_t* full = integers(full_lots, len(full_lots), 0, m - 1)
    cdef int64_t* full_for = <int64_t*>zeros(market.memory, m, 8)  # by lot: a buyer, plus 1
    cdef Cells cells
    all_bids = np.zeros(m)
    cdef double[::1] bids = all_bids
    with nogil:
        for buyer in range(n):
            for at in range(starts[buyer], starts[buyer + 1]):
                full_for[full[at]] = buyer + 1
            cells = market.read(buyer)
            for at in range(cells.size):
                lot = cells.lots[at]
                if (
                    cells.worth[at] - keeps[buyer] > bids[lot] and cells.worth[at] > least[buyer]
                    and full_for[lot] != buyer + 1 and cells.limits[at * cells.limit_step] >= 1
                    and market.counts[lot] >= market.sizes[buyer]
                ):
                    bids[lot] = cells.worth[at] - keeps[buyer]
            if watch.expired(cells.size + 1):
                break
    watch.finish()
    return all_bids
