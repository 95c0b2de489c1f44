"""The envy checks. Each returns every buyer's fault (0 none, 1 envy, 2 overpays, 3 demand) and its gain.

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
    const int64_t* copies  # at least 1 each. NULL if every block is one item.


cdef inline int64_t block_copies(const Blocks* blocks, int64_t block) noexcept nogil:
    return 1 if blocks.copies == NULL else blocks.copies[block]


include "verdict.pxi"
include "bundles.pxi"
include "related.pxi"
include "matrix.pxi"


cdef Blocks checked_blocks(
    const int64_t[::1] owner, const double[::1] prices, const int64_t[::1] copies, int64_t n_buyers
) except *:
    cdef Blocks blocks = Blocks(owner.shape[0], NULL, NULL, NULL)
    cdef int64_t at, total = 0
    cdef uint8_t valid = prices.shape[0] == blocks.count
    if valid and blocks.count:
        blocks.owner, blocks.price = &owner[0], &prices[0]
        for at in range(blocks.count):
            valid &= (blocks.owner[at] >= -1) & (blocks.owner[at] < n_buyers)
    if not valid:
        raise ValueError(ONE_EACH)
    if copies is not None:
        if copies.shape[0] != blocks.count:
            raise ValueError("need a number of copies for each block")
        for at in range(blocks.count):
            if not 1 <= copies[at] <= MOST_COPIES - total:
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


def unrelated(
    const double[:, ::1] valuations not None, const int64_t[::1] demands not None,
    const int64_t[::1] owner not None, const double[::1] prices not None, double tolerance, double tick,
    bint relaxed, const int64_t[::1] copies=None, const int64_t[::1] lots=None
):
    """`lots` gives each block's column, in rising order. Without it there is a block for each column."""
    cdef int64_t n_buyers = valuations.shape[0]
    if demands.shape[0] != n_buyers:
        raise ValueError(ONE_EACH)
    cdef MatrixAudit audit = matrix_audit(
        EnvyTest(n_buyers, tolerance, tick, relaxed), checked_blocks(owner, prices, copies, n_buyers), lots,
        n_buyers, valuations.shape[1]
    )
    if audit.blocks.count and n_buyers:
        with nogil:
            audit.judge_dense(&valuations[0, 0], &demands[0], n_buyers)
    audit.test.watch.finish()
    return audit.test.results


def sparse(
    const int64_t[::1] indptr not None, const int64_t[::1] indices not None, const double[::1] data not None,
    int64_t n_lots, const int64_t[::1] demands not None, const int64_t[::1] owner not None,
    const double[::1] prices not None, double tolerance, double tick, bint relaxed,
    const int64_t[::1] copies=None, const int64_t[::1] lots=None
):
    """As `unrelated`, for compressed sparse rows that are sorted and hold only valuations above 0."""
    cdef int64_t n_buyers = demands.shape[0]
    if not (indptr.shape[0] == n_buyers + 1 and n_lots >= 0 and canonical(indptr, indices, data, n_lots)):
        raise ValueError("need a row for each demand, with rising lots and valuations above 0")
    cdef MatrixAudit audit = matrix_audit(
        EnvyTest(n_buyers, tolerance, tick, relaxed), checked_blocks(owner, prices, copies, n_buyers), lots,
        n_buyers, n_lots
    )
    cdef const int64_t* columns = &indices[0] if indices.shape[0] else NULL
    cdef const double* cells = &data[0] if data.shape[0] else NULL
    if audit.blocks.count and n_buyers:
        with nogil:
            audit.judge_sparse(&indptr[0], columns, cells, &demands[0], n_buyers)
    audit.test.watch.finish()
    return audit.test.results


cdef MatrixAudit matrix_audit(
    EnvyTest test, Blocks blocks, const int64_t[::1] lots, int64_t n_buyers, int64_t n_lots
):
    cdef MatrixAudit audit = MatrixAudit(test)
    cdef int64_t at
    if blocks.count != (n_lots if lots is None else lots.shape[0]):
        raise ValueError(ONE_EACH)
    if lots is not None and blocks.count:
        audit.lots = &lots[0]
        for at in range(blocks.count):
            if not (lots[at - 1] if at else 0) <= lots[at] < n_lots:
                raise ValueError("the blocks must come in the order of their lots")
    audit.blocks, audit.n_lots = blocks, n_lots
    audit.index_blocks(n_buyers)
    return audit


cdef bint canonical(
    const int64_t[::1] indptr, const int64_t[::1] indices, const double[::1] data, int64_t n_lots
) noexcept:
    cdef int64_t buyer, at, lot
    if indices.shape[0] != data.shape[0]:
        return False
    for buyer in range(indptr.shape[0] - 1):
        if not 0 <= indptr[buyer] <= indptr[buyer + 1] <= indices.shape[0]:
            return False
        lot = -1
        for at in range(indptr[buyer], indptr[buyer + 1]):
            if not (lot < indices[at] < n_lots and data[at] > 0):
                return False
            lot = indices[at]
    return True
