from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer


cdef struct Piece:  # items of a bundle that are alike
    double quality
    double reserve
    int64_t count
    double below  # the total quality of the bundle's later pieces, which `binding_split` fills in


cdef struct Loser:
    double value
    int64_t demand


cdef struct LastBundle:
    Piece* pieces  # from the best
    int64_t n_pieces
    int64_t size  # in items
    double value  # its owner's
    double above  # the value of the next winner up, or 0 if there is none
    const Loser* rivals  # the losers who want fewer items; values and demands both fall
    int64_t n_rivals


cdef struct Split:
    int64_t size  # how many of the bundle's worst items a rival could take
    double rival  # the highest value of a loser who wants no more than that
    double top  # the most that this lets the bundle's best item cost


cdef struct BundlePrices:
    double top  # the price at the best item's quality from which the walk goes up
    double rate  # the least price for a unit of quality
    double excess  # the most by which a reserve exceeds its item's worth to the owner


cdef double RESERVE_LEEWAY

cdef Split binding_split(const LastBundle* bundle) noexcept nogil
cdef int price_bundle(const LastBundle* bundle, BundlePrices* prices, Buffer scratch) except -1 nogil
cdef double price_in_bundle(
    const LastBundle* bundle, const BundlePrices* prices, double quality, double reserve
) noexcept nogil
cdef bint keeps_owner(const LastBundle* bundle, const BundlePrices* prices, double quality) noexcept nogil


cdef inline double with_leeway(double price) noexcept nogil:
    return price * RESERVE_LEEWAY
