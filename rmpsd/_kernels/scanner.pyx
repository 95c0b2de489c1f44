"""Splits CSV into cells, and reads columns of cells, without making a Python object for any cell.

A cell is the bytes `data[starts[i]:ends[i]]`. Each span is checked before it is read.
What a kernel is not sure of it leaves to Python, so a kernel only ever decides how fast a file is read.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memmove

import numpy as np

from rmpsd._base.threads import side_by_side

from rmpsd._kernels.common.support cimport prefetch

cdef enum:
    LINE_FEED = 10
    SPACE = 32
    QUOTE = 34
    APOSTROPHE = 39
    COUNTED_AT_ONCE = 224  # a multiple of the width of a vector, below 256

cdef extern from "common/hints.h" nogil:
    void rmpsd_prefer_large_pages(void* data, size_t size)

cdef extern from * nogil:
    """
    #include <stdint.h>
    #ifdef _MSC_VER
    #include <intrin.h>
    static int rmpsd_lowest_bit(uint64_t bits)
    {
        unsigned long at;
        if (_BitScanForward(&at, (unsigned long)bits)) return (int)at;
        _BitScanForward(&at, (unsigned long)(bits >> 32));
        return (int)at + 32;
    }
    #else
    #define rmpsd_lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit "rmpsd_lowest_bit"(uint64_t bits)  # its position; some bit must be set
    const uint64_t EACH_BYTE "0x0101010101010101ULL"

cdef str OUTSIDE = "each cell needs a start and an end within the data"


cdef int64_t count_of(uint8_t byte, const uint8_t* text, int64_t size) noexcept nogil:
    """In blocks whose counts fit in a byte, which compilers turn into wide vector compares."""
    cdef int64_t at, start = 0, count = 0
    cdef uint8_t in_block
    while start < size:
        in_block = 0
        for at in range(start, min(start + COUNTED_AT_ONCE, size)):
            in_block += text[at] == byte
        count += in_block
        start += COUNTED_AT_ONCE
    return count


cdef inline uint64_t eight_bytes(const uint8_t* text) noexcept nogil:
    """With the first as the lowest on any machine. Compilers make one load of it."""
    return (
        text[0] | <uint64_t>text[1] << 8 | <uint64_t>text[2] << 16 | <uint64_t>text[3] << 24
        | <uint64_t>text[4] << 32 | <uint64_t>text[5] << 40 | <uint64_t>text[6] << 48
        | <uint64_t>text[7] << 56
    )


cdef int64_t count_spans(const int64_t[:] starts, const int64_t[:] ends) except -1:
    if starts.shape[0] != ends.shape[0]:
        raise ValueError(OUTSIDE)
    return starts.shape[0]


cdef inline int64_t span_size(int64_t start, int64_t end, int64_t limit) except -1 nogil:
    """Checked as each cell is read, since a pass of its own would take as long as the reading."""
    if not 0 <= start <= end <= limit:
        with gil:
            raise ValueError(OUTSIDE)
    return end - start


cdef inline const uint8_t* first_byte(const uint8_t[::1] data) noexcept:
    return &data[0] if data.shape[0] else <const uint8_t*>b""


include "scanner_split.pxi"
include "scanner_numbers.pxi"
include "scanner_names.pxi"
