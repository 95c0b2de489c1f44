"""The envy checks, and each buyer's best bundle.

A check returns every buyer's fault (0 none, 1 envy, 2 overpays, 3 demand, 4 limit) and its gain.

An outcome comes as blocks: runs of copies with one owner and one price. Without `copies`, each is one item.
Time and memory follow the blocks and the valuations that are given, and never the copies.
"""

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from rmpsd._kernels.common.ordering cimport sort_descending
from rmpsd._kernels.common.support cimport AHEAD, Buffer, Watch, prefetch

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
include "pairs.pxi"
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
    worth, limits, const int64_t[::1] demands not None, const int64_t[::1] owner not None,
    const double[::1] prices not None, double tolerance, double tick, bint relaxed,
    const int64_t[::1] copies=None, const int64_t[::1] lots=None
):
    """`worth` is a `Pairs`, and so is `limits` unless it is None.

    `lots` gives each block's lot, in rising order. Without it there is a block for each lot. Under limits,
    the blocks of a lot come from the cheapest up.
    """
    cdef int64_t n_buyers = demands.shape[0]
    cdef MatrixAudit audit = matrix_audit(
        EnvyTest(n_buyers, tolerance, tick, relaxed), worth, limits,
        checked_blocks(owner, prices, copies, n_buyers), lots
    )
    if audit.worth.n_buyers != n_buyers:
        raise ValueError(ONE_EACH)
    if audit.blocks.count and n_buyers:
        with nogil:
            audit.judge_all(&demands[0])
    audit.test.watch.finish()
    return audit.test.results


def best_bundles(
    worth, limits, const int64_t[::1] buyers not None, const int64_t[::1] demands not None,
    const double[::1] prices not None, bint relaxed, const int64_t[::1] copies=None,
    const int64_t[::1] lots=None
):
    """The best bundle of each of `buyers`, gain or loss, if it wants its entry of `demands`.

    Returns where each bundle starts, the block and the quantity of each entry, and each bundle's utility. A
    buyer without a full bundle has no entry and a utility of 0. The other arguments are those of `matrix`.
    """
    cdef MatrixAudit audit = matrix_audit(
        EnvyTest(0, 0, 0, relaxed), worth, limits, checked_blocks(None, prices, copies, 0), lots
    )
    cdef int64_t at, entry, count, size = 0, n_buyers = buyers.shape[0]
    if demands.shape[0] != n_buyers:
        raise ValueError("need one demand per buyer")
    for at in range(n_buyers):
        if not 0 <= buyers[at] < audit.worth.n_buyers:
            raise ValueError("need the positions of buyers")
    all_starts, all_utilities = np.zeros(n_buyers + 1, np.int64), np.zeros(n_buyers)
    cdef int64_t[::1] starts = all_starts
    cdef double[::1] utilities = all_utilities
    cdef Buffer memory = Buffer()
    cdef int64_t* entries = NULL  # a block and a quantity, in turn
    with nogil:
        audit.list_blocks(False)
        for at in range(n_buyers):
            count = 0
            if demands[at] > 0 and audit.n_listings and not audit.test.watch.expired(1):
                audit.turn_to(buyers[at])
                audit.offer_others(buyers[at], demands[at], True)
                count = audit.n_offers
                audit.turn_from(buyers[at])
                count = audit.test.keep_best(demands[at], audit.offers, count)
                entries = <int64_t*>memory.grow(size + count + 1, 16)
            for entry in range(count):
                entries[2 * size] = audit.offers[entry].block
                entries[2 * size + 1] = audit.offers[entry].copies
                size += 1
            starts[at + 1], utilities[at] = size, plain_utility(audit.offers, count)
    audit.test.watch.finish()
    all_blocks, all_quantities = np.empty(size, np.int64), np.empty(size, np.int64)
    cdef int64_t[::1] blocks = all_blocks, quantities = all_quantities
    for at in range(size):
        blocks[at], quantities[at] = entries[2 * at], entries[2 * at + 1]
    return all_starts, all_blocks, all_quantities, all_utilities


cdef MatrixAudit matrix_audit(EnvyTest test, worth, limits, Blocks blocks, const int64_t[::1] lots):
    cdef RowReader most = None if limits is None else RowReader(limits)
    cdef MatrixAudit audit = MatrixAudit(test, RowReader(worth), most)
    cdef int64_t at, n_lots = audit.worth.n_lots
    if most is not None and (most.n_buyers != audit.worth.n_buyers or most.n_lots != n_lots):
        raise ValueError("need limits for the same buyers and lots")
    if blocks.count != (n_lots if lots is None else lots.shape[0]):
        raise ValueError(ONE_EACH)
    if lots is not None and blocks.count:
        audit.lots = &lots[0]
        for at in range(blocks.count):
            if not (lots[at - 1] if at else 0) <= lots[at] < n_lots:
                raise ValueError("the blocks must come in the order of their lots")
        for at in range(1, 0 if most is None else blocks.count):
            if lots[at - 1] == lots[at] and blocks.price[at - 1] > blocks.price[at]:
                raise ValueError("under limits, the blocks of a lot must come from the cheapest up")
    audit.blocks = blocks
    return audit
