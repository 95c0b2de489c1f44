"""The only allocation, up to ties, that a competitive equilibrium can have: who wins, and what each gets.

Buyers come from the highest value down and lots from the best quality down, and results name them by their
rank in that order. A buyer who fits into what the higher ones leave would envy lower winners or unsold items,
so it wins. docs/equilibrium.md, under "Method", has the argument.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np

cdef enum:  # as in rmpsd._base.standing
    OUTBID = 0
    WINS = 1
    SKIPPED = 2
    CONTENDS = 3


cdef void admit_classes(
    const double* values, const int64_t* demands, int64_t n_buyers, int64_t left, int64_t n_worthless,
    uint8_t* standing
) noexcept nogil:
    """Before each class of tied buyers, the higher winners hold the best items and `left` are free."""
    cdef int64_t first = 0, end, rank, wanted
    while first < n_buyers and values[first] > 0 and left > n_worthless:
        end, wanted = first, 0
        while end < n_buyers and values[end] == values[first]:
            if 0 < demands[end] <= left and wanted <= left:  # the sum stops short of overflow
                wanted += demands[end]
            end += 1
        for rank in range(first, end):
            standing[rank] = SKIPPED if demands[rank] > left else WINS if wanted <= left else CONTENDS
        left -= wanted  # below 0 if the class contends, which ends the loop
        first = end


def admit(
    const double[::1] values not None, const int64_t[::1] demands not None, int64_t n_items,
    int64_t n_worthless
):
    """Each buyer's standing. `n_worthless` of the items have quality 0."""
    cdef int64_t n_buyers = values.shape[0]
    if demands.shape[0] != n_buyers or not 0 <= n_worthless <= n_items <= <int64_t>1 << 53:
        raise ValueError("need one demand per value, and numbers of items from 0 to 2**53")
    standing = np.zeros(n_buyers, np.uint8)
    cdef uint8_t[::1] out = standing
    if n_buyers:
        with nogil:
            admit_classes(&values[0], &demands[0], n_buyers, n_items, n_worthless, &out[0])
    return standing


def seat(const int64_t[::1] demands not None, const int64_t[::1] counts not None):
    """Serve the winners from the lots in turn, while both last. Returns rows of lot, winner and quantity."""
    # Each entry uses up a lot or a winner, so there are no more entries than both together.
    entries = np.empty((3, demands.shape[0] + counts.shape[0]), np.int64)
    cdef int64_t[:, ::1] out = entries
    cdef int64_t lot = 0, winner = 0, n_entries = 0, quantity
    cdef int64_t sold = 0, held = 0  # of the current lot, and by the current winner
    with nogil:
        while lot < counts.shape[0] and winner < demands.shape[0]:
            quantity = max(min(counts[lot] - sold, demands[winner] - held), 0)
            if quantity:
                out[0, n_entries], out[1, n_entries], out[2, n_entries] = lot, winner, quantity
                n_entries += 1
            sold += quantity
            held += quantity
            if sold >= counts[lot]:
                lot, sold = lot + 1, 0
            if held >= demands[winner]:
                winner, held = winner + 1, 0
    return entries[:, :n_entries]
