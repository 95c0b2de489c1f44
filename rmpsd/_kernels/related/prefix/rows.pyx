"""The row kernel of the prefix table: the best revenue so far for each number of items left unsold."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

cdef extern from "related/prefix/rows.h" nogil:
    void rmpsd_row_portable(double*, int64_t, const double*, const double*, int64_t, double, double, double)
    void rmpsd_row_vector(double*, int64_t, const double*, const double*, int64_t, double, double)
    void rmpsd_band(const double*, double*, int64_t, const double*, const double*, double*)
    bint rmpsd_has_vectors()

cdef bint vectors = rmpsd_has_vectors()


cdef void advance(
    double* row, int64_t count, const double* suffix, const double* quality, int64_t size, double value,
    double rent
) noexcept nogil:
    """Add a block of `size` consecutive items. `suffix` and `quality` point at its place without a shift."""
    if vectors and count >= 8:
        rmpsd_row_vector(row, count, suffix, quality, size, value, rent)
    else:
        rmpsd_row_portable(row, count, suffix, quality, size, value, rent, -INFINITY)


cdef bint advance_band(
    const double* row, double* out, int64_t count, const double* quality, const double* weights, double* tops
) noexcept nogil:
    """Add `BAND` single items at once, or return False where there are no vectors."""
    if vectors:
        rmpsd_band(row, out, count, quality, weights, tops)
    return vectors


def use_vectors(bint wanted):
    """Choose the vector or the portable row kernel, and say whether the vector one now runs."""
    global vectors
    vectors = wanted and rmpsd_has_vectors()
    return vectors
