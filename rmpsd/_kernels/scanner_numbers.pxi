# Reads cells as numbers, with either decimal mark. Each result is rounded as Python rounds it.

cdef enum:
    LONGEST_NUMBER = 40  # bytes; enough for any float that a program prints
    MOST_DIGITS = 18  # that always fit in an int64_t
    EXACT_TENS = 22  # the highest power of ten that a double holds exactly

cdef double[EXACT_TENS + 1] TENS = [float(f"1e{power}") for power in range(EXACT_TENS + 1)]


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


cdef inline double quotient(uint64_t digits, double ten) noexcept nogil:
    return long_quotient(digits, ten) if digits >> 53 else <int64_t>digits / ten


cdef inline uint64_t non_digits(uint64_t word) noexcept nogil:
    """1 in each byte that is above 9, and 0 in the others."""
    return (word | ((word & EACH_BYTE * 127) + EACH_BYTE * 118)) >> 7 & EACH_BYTE


cdef inline uint32_t joined_digits(uint64_t word) noexcept nogil:
    """The number whose eight digits are these bytes, by joining neighbours into twos, fours and eights."""
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FFULL
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFFULL
    return <uint32_t>(word * 10000 + (word >> 32))


cdef inline int64_t past_decimals(
    const uint8_t* text, int64_t at, int64_t size, uint64_t* digits
) noexcept nogil:
    """As `past_digits`, for a run that may well be long."""
    cdef uint64_t word
    while at + 8 <= size:
        word = eight_bytes(text + at) ^ EACH_BYTE * 48
        if non_digits(word):
            break
        digits[0] = digits[0] * 100000000 + joined_digits(word)
        at += 8
    return past_digits(text, at, size, digits)


cdef inline int64_t past_digits(
    const uint8_t* text, int64_t at, int64_t size, uint64_t* digits
) noexcept nogil:
    """Appends a run of digits to `digits`, which wraps around if there are too many."""
    cdef uint64_t number = digits[0]  # in a local, since a byte may alias anything
    while at < size and c"0" <= text[at] <= c"9":
        number = 10 * number + (text[at] - 48)
        at += 1
    digits[0] = number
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
        decimals = past_decimals(text, at + 1, size, &digits) - at - 1
        at += 1 + decimals
        count += decimals
    if at < size:
        return slow_number(text, size, mark, other) if is_exponent(text, at, size) else NAN
    at = 0
    while count > MOST_DIGITS and (text[at] == c"0" or text[at] == mark):
        count -= text[at] != mark  # leading zeros take no room
        at += 1
    if count <= MOST_DIGITS and decimals <= EXACT_TENS:
        number = quotient(digits, TENS[decimals])
    return number if number >= 0 else slow_number(text, size, mark, other)


cdef inline bint read_simple(const uint8_t* text, int64_t size, double* point, double* comma) noexcept nogil:
    """Both meanings in one pass, for a short number with at most one mark that cannot separate thousands."""
    cdef uint64_t digits = 0
    cdef int64_t at = past_digits(text, 0, size, &digits), decimals = size - at - 1
    cdef double number
    if at == 0 or size > MOST_DIGITS + 1 or at > MOST_DIGITS:
        return False
    if at < size and (decimals == 3 or (text[at] != c"." and text[at] != c",")):
        return False
    if at < size and past_decimals(text, at + 1, size, &digits) != size:
        return False
    number = quotient(digits, TENS[max(decimals, 0)])
    point[0] = number if at == size or text[at] == c"." else NAN
    comma[0] = number if at == size or text[at] == c"," else NAN
    return number >= 0


cdef inline bint read_short(uint64_t word, int64_t size, double* point, double* comma) noexcept nogil:
    """As `read_simple`, for the first 1 to 8 bytes of a word. No branch depends on the number of digits."""
    word = (word ^ EACH_BYTE * 48) << 64 - 8 * size  # digits by their values, after leading zeros
    cdef uint64_t marks = non_digits(word)
    if not marks:
        point[0] = comma[0] = joined_digits(word)
        return True
    cdef int at = lowest_bit(marks), decimals = 7 - (at >> 3)
    cdef uint8_t mark = <uint8_t>(word >> at) ^ 48
    if marks & (marks - 1) or decimals == 3 or decimals == size - 1 or (mark != c"." and mark != c","):
        return False
    cdef double number = joined_digits((word & (marks - 1)) << 8 | word & ~(marks * 256 - 1)) / TENS[decimals]
    point[0] = number if mark == c"." else NAN
    comma[0] = number if mark == c"," else NAN
    return True


def numbers(
    const uint8_t[::1] data not None, const int64_t[:] starts not None, const int64_t[:] ends not None
):
    """What each cell means with a decimal point, and with a decimal comma. NaN for all but plain numbers.

    If every cell is a number that means the same with both, the two arrays are one.
    """
    count_spans(starts, ends)
    points, commas = np.empty(starts.shape[0], np.float64), np.empty(starts.shape[0], np.float64)
    cdef double[::1] point = points, comma = commas
    cdef const uint8_t* text = first_byte(data)
    cdef int64_t row, size, alike = 0  # the first rows, which mean the same with either mark
    cdef double with_comma = NAN
    with nogil:
        for row in range(starts.shape[0]):
            size = span_size(starts[row], ends[row], data.shape[0])
            if 0 < size <= 8 and starts[row] + 8 <= data.shape[0] and read_short(
                eight_bytes(text + starts[row]), size, &point[row], &with_comma
            ):
                pass
            elif size == 0 or size > LONGEST_NUMBER:
                point[row] = with_comma = NAN
            elif not read_simple(text + starts[row], size, &point[row], &with_comma):
                point[row] = number_of(text + starts[row], size, c".", c",")
                with_comma = number_of(text + starts[row], size, c",", c".")
            if alike == row and point[row] == with_comma:
                alike += 1
            else:
                comma[row] = with_comma
    if alike == starts.shape[0]:
        return points, points
    commas[:alike] = points[:alike]
    return points, commas
