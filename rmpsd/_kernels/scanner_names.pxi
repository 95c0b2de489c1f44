# Reads cells as names: packs them, tells whether they differ, and finds words in them.

cdef enum:
    HASHED_AT_ONCE = 64  # so that their slots are fetched from memory side by side

cdef uint64_t GOLDEN_RATIO = 0x9E3779B97F4A7C15ULL  # in 64 bits, the usual multiplier of a hash


cdef inline bint plain_edges(const uint8_t* text, int64_t size) noexcept nogil:
    """No padding, and no apostrophe that may guard a formula. Unicode's spaces open with C2, or E1 to E3."""
    if size == 0 or text[0] <= SPACE or text[0] == APOSTROPHE or text[size - 1] <= SPACE:
        return False
    if text[0] == 0xC2 or 0xE1 <= text[0] <= 0xE3:
        return False
    return not ((size > 1 and text[size - 2] == 0xC2) or (size > 2 and 0xE1 <= text[size - 3] <= 0xE3))


def names(const uint8_t[::1] data not None, const int64_t[:] starts not None, const int64_t[:] ends not None):
    """The cells a line each, and whether each is one line with plain edges."""
    cdef int64_t row, size, filled = 0, total = count_spans(starts, ends)
    with nogil:
        for row in range(starts.shape[0]):
            total += span_size(starts[row], ends[row], data.shape[0])
    lines = PyBytes_FromStringAndSize(NULL, total)
    cdef char* letters = PyBytes_AS_STRING(lines)
    rmpsd_prefer_large_pages(letters, total)
    cdef const uint8_t* text = first_byte(data)
    cdef bint plain = True
    with nogil:
        for row in range(starts.shape[0]):
            size = ends[row] - starts[row]
            plain &= plain_edges(text + starts[row], size)
            if size <= 16 and starts[row] + 16 <= data.shape[0] and filled + 16 <= total:
                memcpy(letters + filled, text + starts[row], 16)  # a fixed size needs no call
            else:
                memcpy(letters + filled, text + starts[row], size)
            letters[filled + size] = LINE_FEED
            filled += size + 1
        plain &= count_of(LINE_FEED, <const uint8_t*>letters, filled) == starts.shape[0]
    return lines, plain


cdef inline uint64_t hashed(const uint8_t* text, int64_t size) noexcept nogil:
    """Multiplies in eight bytes at a time, and folds the upper half down after each."""
    cdef uint64_t word, mixed = size
    cdef int64_t at = 0
    while True:
        if at + 8 <= size:
            memcpy(&word, text + at, 8)
        elif size >= 8:
            memcpy(&word, text + size - 8, 8)
        else:
            word = 0
            for at in range(size):
                word = word << 8 | text[at]
        mixed = (mixed * GOLDEN_RATIO ^ word) * GOLDEN_RATIO
        mixed ^= mixed >> 32
        at += 8
        if at >= size:
            return mixed * GOLDEN_RATIO


def distinct(
    const uint8_t[::1] data not None, const int64_t[:] starts not None, const int64_t[:] ends not None
):
    """Whether the cells are sure to differ. It compares hashes, so it may rarely miss that they do."""
    count_spans(starts, ends)
    cdef int bits = min(int(2 * starts.shape[0] + 1).bit_length(), 62)
    # Open addressing, at most half full; 0 is a free slot.
    cdef uint32_t[::1] slots = np.zeros(<int64_t>1 << bits, np.uint32)
    cdef uint32_t* tags = &slots[0]
    cdef const uint8_t* text = first_byte(data)
    cdef uint64_t[HASHED_AT_ONCE] hashes
    cdef uint64_t slot, last_slot = (<uint64_t>1 << bits) - 1
    cdef int64_t at, size, count, row = 0
    cdef uint32_t tag
    cdef bint sure = True
    with nogil:
        while sure and row < starts.shape[0]:
            count = min(HASHED_AT_ONCE, starts.shape[0] - row)
            for at in range(count):
                size = span_size(starts[row + at], ends[row + at], data.shape[0])
                hashes[at] = hashed(text + starts[row + at], size)
                prefetch(tags + (hashes[at] >> (64 - bits)))
            for at in range(count):
                slot, tag = hashes[at] >> (64 - bits), <uint32_t>hashes[at] | 1
                while tags[slot] != 0 and tags[slot] != tag:
                    slot = (slot + 1) & last_slot
                sure &= tags[slot] == 0
                tags[slot] = tag
            row += count
    return sure


cdef inline bint is_letter(uint8_t byte) noexcept nogil:
    return <uint8_t>((byte | 32) - 97) < 26


cdef inline uint8_t lower(uint8_t byte) noexcept nogil:
    return byte | 32 if is_letter(byte) else byte


cdef inline int opening(const uint8_t* text) noexcept nogil:
    """The first two bytes as one number, without the bit that tells the case."""
    return (text[0] << 8 | text[1]) | 0x2020


cdef inline uint64_t word_starts(uint64_t word) noexcept nogil:
    """Marks those of eight bytes that are letters or beyond ASCII, and follow no ASCII letter among them."""
    cdef uint64_t low = word & EACH_BYTE * 127 | EACH_BYTE * 32
    cdef uint64_t letters = ((low + EACH_BYTE * 31) & ~(low + EACH_BYTE * 5) & ~word) >> 7 & EACH_BYTE
    return (letters | word >> 7 & EACH_BYTE) & ~(letters << 8)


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
    table = bytearray(1 << 16)
    cdef uint8_t* openings = table
    cdef bytes word, listed = b"".join([word + b" " for word in words.split()])
    for word in words.split():
        openings[opening(word)] = 1
    count_spans(starts, ends)
    found = np.zeros(starts.shape[0], np.uint8)
    cdef uint8_t[::1] found_view = found
    cdef const uint8_t* text = first_byte(data)
    cdef const uint8_t* word_list = listed
    cdef int64_t row, at, block, start, end
    cdef uint64_t marks
    with nogil:
        for row in range(starts.shape[0]):
            block = start = starts[row]
            end = start + span_size(start, ends[row], data.shape[0])
            while block < end - 1:
                marks = EACH_BYTE
                if block + 8 <= data.shape[0]:
                    marks = word_starts(eight_bytes(text + block))
                while marks and block + (lowest_bit(marks) >> 3) < end - 1:
                    at = block + (lowest_bit(marks) >> 3)
                    if openings[opening(text + at)] and not (at > start and is_letter(text[at - 1])):
                        found_view[row] |= opens_with_word(text + at, end - at, word_list)
                    marks &= marks - 1
                block += 8
    return found.view(bool)
