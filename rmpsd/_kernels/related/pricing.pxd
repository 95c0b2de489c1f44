from libc.stdint cimport int64_t


cdef struct LastBundle:
    const double* quality  # best first
    const double* rival  # by demand below `size`: the highest value of a loser who wants that many or fewer
    int64_t size
    double value
    double above  # the value of the next winner up


cdef double top_price(const LastBundle* bundle, double* limits, int64_t* shared) noexcept nogil
cdef double price_sale(
    double* values, const double* quality, int64_t count, const double* rival, int64_t last_size
) noexcept nogil
