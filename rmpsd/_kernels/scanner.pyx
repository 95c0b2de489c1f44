"""Reads a clean CSV body without making a Python object for any cell."""

from cpython.conversion cimport PyOS_string_to_double
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    SKIP = 0
    NUMBER = 1
    NAME = 2
    LONGEST_NUMBER = 40

cdef double[23] TENS = [float(f"1e{power}") for power in range(23)]


cdef double slow_number(const uint8_t* text, int64_t size) noexcept nogil:
    cdef char[LONGEST_NUMBER + 1] copy
    if size > LONGEST_NUMBER:
        return -1
    memcpy(copy, text, size)
    copy[size] = 0
    with gil:
        try:
            return PyOS_string_to_double(copy, NULL, NULL)
        except ValueError:
            return -1


cdef inline double upper_half(double number) noexcept nogil:
    cdef double spread = number * 134217729.0
    return spread - (spread - number)


cdef inline double long_quotient(uint64_t digits, double ten) noexcept nogil:
    """Correctly rounded by way of an exact remainder (Dekker's product), or -1 if it is too close to call."""
    cdef double high = <double><int64_t>(digits >> 11 << 11), guess = high / ten, product = guess * ten
    cdef double a = upper_half(guess), b = upper_half(ten)
    cdef double error = ((a * b - product) + a * (ten - b) + (guess - a) * b) + (guess - a) * (ten - b)
    cdef double step = (((high - product) + <double><int64_t>(digits & 2047)) - error) / ten
    cdef double doubt = guess * 1e-26
    return guess + step if guess + (step - doubt) == guess + (step + doubt) else -1


cdef inline double number_of(const uint8_t* text, int64_t size) noexcept nogil:
    """-1 unless it is a plain number below 2**53, where every whole number is exact."""
    cdef uint64_t digits = 0
    cdef int64_t at, point = size - 1, count = 0
    cdef double number = -1
    if size == 0 or not c"0" <= text[0] <= c"9":
        return -1
    for at in range(size):
        if c"0" <= text[at] <= c"9":
            digits = 10 * digits + (text[at] - 48)
            count += count > 0 or digits > 0
        elif text[at] == c"." and point == size - 1:
            point = at
        elif text[at]:
            count = 99
        else:
            return -1
    if count <= 18 and size - 1 - point <= 22:
        if digits >> 53:
            number = long_quotient(digits, TENS[size - 1 - point])
        else:
            number = <double><int64_t>digits / TENS[size - 1 - point]
    if number < 0:
        number = slow_number(text, size)
    return number if number < 9007199254740992.0 else -1


cdef inline bint plain_edge(uint8_t letter) noexcept nogil:
    """No padding, and no apostrophe that may guard a formula."""
    return letter > 32 and letter != 39


cdef int64_t scan_rows(
    const uint8_t* text, int64_t at, int64_t end, const uint8_t* kinds, int64_t width, int64_t rows,
    double* numbers, uint8_t* names, uint64_t* hashes
) noexcept nogil:
    """Returns the size of the names, or -1. The text ends in a line feed."""
    cdef int64_t row, column, first, size, letter, filled = 0
    cdef uint64_t mixed
    cdef double* number
    cdef bint quoted
    for row in range(rows):
        number = numbers + row
        for column in range(width):
            if at >= end:
                return -1
            quoted = text[at] == 34
            first = at = at + quoted
            while text[at] != 10 and text[at] != 34 and (quoted or text[at] != 44):
                at += 1
            size = at - first
            if quoted != (text[at] == 34):
                return -1
            at += quoted
            if text[at] != (44 if column < width - 1 else 10):
                return -1
            at += 1
            if kinds[column] == NUMBER:
                number[0] = number_of(text + first, size)
                if number[0] < 0:
                    return -1
                number += rows
            elif kinds[column] == NAME:
                if not (size and plain_edge(text[first]) and text[first + size - 1] > 32):
                    return -1
                mixed = 14695981039346656037ULL
                for letter in range(size):
                    names[filled + letter] = text[first + letter]
                    mixed = (mixed ^ text[first + letter]) * 1099511628211ULL
                hashes[row], names[filled + size] = mixed, 10
                filled += size + 1
    return filled if at == end else -1


def scan(bytes text not None, int64_t start, int64_t end, int64_t rows, bytes kinds not None):
    """The numbers by column, the names a line each, and the names' FNV-1a hashes. None unless all is clean.

    There must be `rows` lines from `start` to `end`. `kinds` has for each column 0 to skip it, 1 for
    numbers, or 2 for the one column of names.
    """
    cdef int64_t size, width = len(kinds)
    if not (0 <= start < end <= len(text) and 0 < rows * <double>width <= end and text[end - 1] == 10):
        return None
    if kinds.count(NAME) > 1 or not kinds.count(NUMBER):
        raise ValueError("need a column of numbers, and at most one of names")
    numbers, hashes = np.empty((kinds.count(NUMBER), rows)), np.zeros(rows, np.uint64)
    names = np.empty(end - start, np.uint8)
    cdef double[:, ::1] number_view = numbers
    cdef uint64_t[::1] hash_view = hashes
    cdef uint8_t[::1] name_view = names
    cdef const uint8_t* letters = text
    cdef const uint8_t* kind = kinds
    with nogil:
        size = scan_rows(
            letters, start, end, kind, width, rows, &number_view[0, 0], &name_view[0], &hash_view[0]
        )
    return None if size < 0 else (numbers, names[:size].data, hashes)
