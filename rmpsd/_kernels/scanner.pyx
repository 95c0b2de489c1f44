"""Splits CSV into cells, and reads columns of cells, without making a Python object for any cell.

A cell is the bytes `data[starts[i]:ends[i]]`. Each call checks these spans before it reads any.
What a kernel is not sure of it leaves to Python, so a kernel only ever decides how fast a file is read.
"""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

import numpy as np

cdef enum:
    LINE_FEED = 10
    SPACE = 32
    QUOTE = 34
    APOSTROPHE = 39
    LONGEST_NUMBER = 40  # bytes; enough for any float that a program prints
    MOST_DIGITS = 18  # that always fit in an int64_t
    EXACT_TENS = 22  # the highest power of ten that a double holds exactly

cdef double[EXACT_TENS + 1] TENS = [float(f"1e{power}") for power in range(EXACT_TENS + 1)]
cdef uint64_t FNV_BASIS = 14695981039346656037ULL, FNV_PRIME = 1099511628211ULL


cdef struct Splitter:
    const uint8_t* text  # ends in a line feed, which stops every inner loop
    int64_t size  # of the text
    const uint8_t* delimiter
    int64_t delimiter_size
    uint8_t* data  # the cells so far, back to back
    int64_t filled  # bytes of data
    int64_t at  # the next byte of the text
    int64_t line  # line feeds passed


cdef inline bint at_delimiter(const Splitter* s, int64_t at) noexcept nogil:
    return s.text[at] == s.delimiter[0] and (
        s.delimiter_size == 1
        or (at + s.delimiter_size <= s.size and memcmp(s.text + at, s.delimiter, s.delimiter_size) == 0)
    )


cdef inline bint copy_quoted(Splitter* s) noexcept nogil:
    """From an opening quote to just past the closing one. False if there is none."""
    s.at += 1
    while s.at < s.size:
        if s.text[s.at] == QUOTE:
            s.at += 1
            if s.text[s.at] != QUOTE:
                return True
        s.line += s.text[s.at] == LINE_FEED
        s.data[s.filled] = s.text[s.at]
        s.filled += 1
        s.at += 1
    return False


cdef inline bint copy_cell(Splitter* s) noexcept nogil:
    """Up to the next delimiter or line feed, without padding. False if a quote is left open."""
    cdef int64_t first_line = s.line, kept, at, filled
    cdef const uint8_t* text = s.text
    cdef uint8_t* data = s.data
    cdef uint8_t letter, lead = s.delimiter[0]
    while text[s.at] == SPACE and lead != SPACE:
        s.at += 1
    if text[s.at] == QUOTE and not copy_quoted(s):
        return False
    at, filled, kept = s.at, s.filled, s.filled
    while True:
        letter = text[at]
        if letter == LINE_FEED or (letter == lead and at_delimiter(s, at)):
            break
        data[filled] = letter
        filled += 1
        at += 1
    while filled > kept and data[filled - 1] == SPACE:
        filled -= 1
    s.at, s.filled = at, filled
    # Text after a quote that closes on a later line means that this quote opened another cell.
    return filled == kept or s.line == first_line


def split(bytes text not None, int64_t start, bytes delimiter not None):
    """The cells from `start` on: their bytes, their bounds in those, and each row's first cell and line.

    The last two have one more entry than there are rows, and lines count from 0. It stops before a row in
    which a quote is left open, so the last line is then not the number of line feeds.
    """
    if not (0 <= start <= len(text) and text.endswith(b"\n") and delimiter and b"\n" not in delimiter):
        raise ValueError("need a delimiter, and a start within a text that ends in a line feed")
    cdef Splitter s = Splitter(text, len(text), delimiter, len(delimiter), NULL, 0, start, 0)
    cdef int64_t at, most_rows = 0, most_cells = 0, n_rows = 0, n_cells = 0
    cdef uint8_t lead = s.delimiter[0]
    with nogil:
        for at in range(start, s.size):
            most_rows += s.text[at] == LINE_FEED
            most_cells += s.text[at] == lead
    data, bounds = np.empty(s.size - start + 1, np.uint8), np.zeros(most_cells + most_rows + 1, np.int64)
    firsts, lines = np.zeros(most_rows + 1, np.int64), np.zeros(most_rows + 1, np.int64)
    cdef uint8_t[::1] data_view = data
    cdef int64_t[::1] bound_view = bounds, first_view = firsts, line_view = lines
    s.data = &data_view[0]
    with nogil:
        while s.at < s.size and copy_cell(&s):
            n_cells += 1
            bound_view[n_cells] = s.filled
            if s.text[s.at] == LINE_FEED:
                s.at += 1
                s.line += 1
                n_rows += 1
                first_view[n_rows], line_view[n_rows] = n_cells, s.line
            else:
                s.at += s.delimiter_size
    n_cells = first_view[n_rows]
    return data[:bound_view[n_cells]], bounds[:n_cells + 1], firsts[:n_rows + 1], lines[:n_rows + 1]


cdef int64_t checked_size(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends) except -1:
    """The bytes of all cells together."""
    cdef int64_t row, size = 0
    cdef bint inside = starts.shape[0] == ends.shape[0]
    with nogil:
        for row in range(starts.shape[0] if inside else 0):
            if not 0 <= starts[row] <= ends[row] <= data.shape[0]:
                inside = False
                break
            size += ends[row] - starts[row]
    if not inside:
        raise ValueError("each cell needs a start and an end within the data")
    return size


cdef inline const uint8_t* first_byte(const uint8_t[::1] data) noexcept:
    return &data[0] if data.shape[0] else <const uint8_t*>b""


cdef double slow_number(const uint8_t* text, int64_t size, uint8_t mark, uint8_t other) noexcept nogil:
    """By Python's own conversion, for a number whose syntax has been checked."""
    cdef char[LONGEST_NUMBER + 1] copy
    cdef int64_t at, filled = 0
    for at in range(size):
        if text[at] != other:
            copy[filled] = c"." if text[at] == mark else text[at]
            filled += 1
    copy[filled] = 0
    with gil:
        return PyOS_string_to_double(copy, NULL, NULL)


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


cdef inline int64_t past_digits(
    const uint8_t* text, int64_t at, int64_t size, uint64_t* digits
) noexcept nogil:
    """Appends a run of digits to `digits`, which wraps around if there are too many."""
    while at < size and c"0" <= text[at] <= c"9":
        digits[0] = 10 * digits[0] + (text[at] - 48)
        at += 1
    return at


cdef inline bint is_exponent(const uint8_t* text, int64_t at, int64_t size) noexcept nogil:
    cdef uint64_t power = 0
    if text[at] != c"e" and text[at] != c"E":
        return False
    at += 1 + (at + 1 < size and (text[at + 1] == c"+" or text[at + 1] == c"-"))
    return 0 < size - at <= 4 and past_digits(text, at, size, &power) == size


cdef inline double number_of(const uint8_t* text, int64_t size, uint8_t mark, uint8_t other) noexcept nogil:
    """With the decimal `mark`, and maybe `other` between thousands. NaN if it is no such number."""
    cdef uint64_t digits = 0
    cdef int64_t at = past_digits(text, 0, size, &digits), count = at, decimals = 0
    cdef double number = -1
    if at == 0:
        return NAN
    if at <= 3 and text[0] != c"0":
        while at < size and text[at] == other:
            if past_digits(text, at + 1, size, &digits) != at + 4:
                return NAN
            at += 4
            count += 3
    if at < size and text[at] == mark:
        decimals = past_digits(text, at + 1, size, &digits) - at - 1
        at += 1 + decimals
        count += decimals
    if at < size:
        return slow_number(text, size, mark, other) if is_exponent(text, at, size) else NAN
    at = 0
    while count > MOST_DIGITS and (text[at] == c"0" or text[at] == mark):
        count -= text[at] != mark  # leading zeros take no room
        at += 1
    if count <= MOST_DIGITS and decimals <= EXACT_TENS:
        number = long_quotient(digits, TENS[decimals]) if digits >> 53 else <int64_t>digits / TENS[decimals]
    return number if number >= 0 else slow_number(text, size, mark, other)


def numbers(
    const uint8_t[::1] data not None, const int64_t[:] starts not None, const int64_t[:] ends not None
):
    """What each cell means with a decimal point, and with a decimal comma. NaN for all but plain numbers."""
    checked_size(data, starts, ends)
    points, commas = np.empty(starts.shape[0]), np.empty(starts.shape[0])
    cdef double[::1] point = points, comma = commas
    cdef const uint8_t* text = first_byte(data)
    cdef int64_t row, size
    with nogil:
        for row in range(starts.shape[0]):
            size = ends[row] - starts[row]
            if size > LONGEST_NUMBER:
                point[row] = comma[row] = NAN
            else:
                point[row] = number_of(text + starts[row], size, c".", c",")
                comma[row] = number_of(text + starts[row], size, c",", c".")
    return points, commas


cdef inline bint plain_edges(const uint8_t* text, int64_t size) noexcept nogil:
    """No padding, and no apostrophe that may guard a formula. Unicode's spaces open with C2, or E1 to E3."""
    if size == 0 or text[0] <= SPACE or text[0] == APOSTROPHE or text[size - 1] <= SPACE:
        return False
    if text[0] == 0xC2 or 0xE1 <= text[0] <= 0xE3:
        return False
    return not ((size > 1 and text[size - 2] == 0xC2) or (size > 2 and 0xE1 <= text[size - 3] <= 0xE3))


def names(const uint8_t[::1] data not None, const int64_t[:] starts not None, const int64_t[:] ends not None):
    """The cells a line each, their FNV-1a hashes, and whether each is one line with plain edges."""
    lines = np.empty(checked_size(data, starts, ends) + starts.shape[0], np.uint8)
    hashes = np.empty(starts.shape[0], np.uint64)
    cdef uint8_t[::1] line_view = lines
    cdef uint64_t[::1] hash_view = hashes
    cdef const uint8_t* text = first_byte(data)
    cdef int64_t row, at, filled = 0
    cdef uint64_t mixed
    cdef uint8_t letter
    cdef bint plain = True
    with nogil:
        for row in range(starts.shape[0]):
            plain &= plain_edges(text + starts[row], ends[row] - starts[row])
            mixed = FNV_BASIS
            for at in range(starts[row], ends[row]):
                letter = line_view[filled] = text[at]
                plain &= letter != LINE_FEED
                mixed = (mixed ^ letter) * FNV_PRIME
                filled += 1
            hash_view[row], line_view[filled] = mixed, LINE_FEED
            filled += 1
    return lines.tobytes(), hashes, plain


cdef inline bint is_letter(uint8_t byte) noexcept nogil:
    return <uint8_t>((byte | 32) - 97) < 26


cdef inline uint8_t lower(uint8_t byte) noexcept nogil:
    return byte | 32 if is_letter(byte) else byte


cdef inline int opening(const uint8_t* text) noexcept nogil:
    """The first two bytes as 10 bits that do not depend on the case."""
    return (text[0] & 31) << 5 | (text[1] & 31)


cdef bint opens_with_word(const uint8_t* text, int64_t size, const uint8_t* words) noexcept nogil:
    cdef int64_t at
    while words[0]:
        at = 0
        while at < size and words[at] != SPACE and words[at] == lower(text[at]):
            at += 1
        if words[at] == SPACE and (at == size or not is_letter(text[at])):
            return True
        while words[at] != SPACE:
            at += 1
        words += at + 1
    return False


def mentions(
    const uint8_t[::1] data not None, const int64_t[:] starts not None, const int64_t[:] ends not None,
    bytes words not None
):
    """Whether each cell has one of the `words` with no ASCII letter beside it, in any ASCII case.

    The words are in lower case, open with a letter, have two bytes or more, and stand between spaces.
    """
    cdef uint8_t[1024] openings = bytes(1024)
    cdef bytes word, listed = b"".join([word + b" " for word in words.split()])
    for word in words.split():
        openings[opening(word)] = 1
    checked_size(data, starts, ends)
    found = np.zeros(starts.shape[0], np.uint8)
    cdef uint8_t[::1] found_view = found
    cdef const uint8_t* text = first_byte(data)
    cdef const uint8_t* word_list = listed
    cdef int64_t row, at, start, end
    with nogil:
        for row in range(starts.shape[0]):
            start, end = starts[row], ends[row]
            for at in range(start, end - 1):
                if not openings[opening(text + at)] or (at > start and is_letter(text[at - 1])):
                    continue
                if text[at] > 64 and opens_with_word(text + at, end - at, word_list):
                    found_view[row] = 1
                    break
    return found.view(bool)
