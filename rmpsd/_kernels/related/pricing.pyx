"""The highest prices at which no winner envies, and no loser envies part of the last bundle."""

from libc.stdint cimport int64_t

import numpy as np


cdef double top_price(const LastBundle* bundle, double* limits, int64_t* shared) noexcept nogil:
    """The most that the last bundle's best item can cost. Every price above it rises with this one.

    If the worst `shared` items cost just enough to keep their rival away, and the others just enough to keep
    the winner above away, the owner's budget limits the top price. Fills `limits` for every such split.
    """
    cdef const double* quality = bundle.quality
    cdef int64_t worst, size = bundle.size
    cdef double total = 0, drop = 0
    for worst in range(size):
        limits[worst] = (bundle.value - bundle.rival[worst]) * total
        total += quality[size - 1 - worst]
    total = 0
    shared[0] = size - 1
    for worst in range(size - 1, -1, -1):
        total += quality[size - 1 - worst]
        drop += quality[0] - quality[size - 1 - worst]
        limits[worst] = (limits[worst] + bundle.value * total + bundle.above * drop) / (size - worst)
        if limits[worst] <= limits[shared[0]]:
            shared[0] = worst
    return limits[shared[0]]


cdef void price_last_bundle(const LastBundle* bundle, double* prices) noexcept nogil:
    cdef const double* quality = bundle.quality
    cdef int64_t at, worst, size = bundle.size
    cdef double top = top_price(bundle, prices, &at), rate = bundle.value, total = 0
    # What is left of the owner's budget buys the highest rate per unit of quality on the worst items.
    for worst in range(1, size):
        total += quality[size - worst]
        if total > 0:
            rate = min(rate, bundle.rival[worst] + (size - worst) * (prices[worst] - top) / total)
    for at in range(size):
        prices[at] = max(top - bundle.above * (quality[0] - quality[at]), rate * quality[at])


cdef double price_sale(
    double* values, const double* quality, int64_t count, const double* rival, int64_t last_size
) noexcept nogil:
    """Replace each sold item's owner's value by its price, and return the revenue."""
    cdef int64_t at, top = count - last_size
    cdef double revenue = 0
    cdef LastBundle bundle
    if count == 0:
        return 0
    if last_size > 1 and top > 0:
        bundle = LastBundle(quality + top, rival, last_size, values[top], values[top - 1])
        price_last_bundle(&bundle, values + top)
    else:
        top = count - 1
        values[top] *= quality[top]
    for at in range(count - 1, top - 1, -1):
        revenue += values[at]
    # The walk adds only non-negative terms, so nothing cancels.
    for at in range(top - 1, -1, -1):
        values[at] = values[at + 1] + values[at] * (quality[at] - quality[at + 1])
        revenue += values[at]
    return revenue


def walk_prices(values, qualities):
    """The paper's prices, from each sold item's owner's value and its quality, both from the top down."""
    return best_prices(values, qualities, np.zeros(min(len(values), 1)))


def best_prices(values, qualities, rivals):
    """As `walk_prices`, but overpricing the last `len(rivals)` items, which are one buyer's.

    `rivals[count]` is the highest value of a loser who wants `count` items or fewer, or 0.
    """
    prices = np.array(values, np.float64)
    cdef double[::1] out = prices
    cdef const double[::1] quality = np.ascontiguousarray(qualities, np.float64)
    cdef const double[::1] rival = np.ascontiguousarray(rivals, np.float64)
    if quality.shape[0] != out.shape[0] or not min(out.shape[0], 1) <= rival.shape[0] <= out.shape[0]:
        raise ValueError("need one value per quality, and a last bundle among them")
    if out.shape[0]:
        with nogil:
            price_sale(&out[0], &quality[0], out.shape[0], &rival[0], rival.shape[0])
    return prices
