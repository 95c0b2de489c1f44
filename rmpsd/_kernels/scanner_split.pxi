# Splits CSV into cells, and copies them back to back without their quotes and padding.
# A cell never grows, so the data of a stretch of text fits in as many bytes as that has.

cdef enum:
    BLOCK = 64  # bytes in which the ends of cells are sought at once
    SHORT_CELL = 32  # bytes that are copied whatever the size of the cell, which saves a call
    TWO_CORES = 1 << 20  # bytes of text from which a second thread pays


cdef struct Splitter:
    const uint8_t* text  # ends in a line feed, which stops every inner loop
    int64_t size  # where the text ends, just after a line feed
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


cdef inline uint64_t stops_among(const uint8_t* text, uint8_t delimiter) noexcept nogil:
    """A bit for each of the next `BLOCK` bytes that is a line feed or this one."""
    cdef uint8_t[BLOCK] flags
    cdef uint64_t stops = 0
    cdef int at
    for at in range(BLOCK):  # compilers make vector compares of this
        flags[at] = (text[at] == LINE_FEED) | (text[at] == delimiter)
    for at in range(0, BLOCK, 8):  # the product gathers eight flags in its top byte
        stops |= eight_bytes(flags + at) * 0x0102040810204080ULL >> 56 << at
    return stops


cdef inline bint is_bare(const uint8_t* text, int64_t start, int64_t end) noexcept nogil:
    """Whether the cell is short, and has neither quotes nor padding to take off."""
    return end == start or (
        end - start <= SHORT_CELL and text[start] != QUOTE and text[start] != SPACE and text[end - 1] != SPACE
    )


cdef inline bint copy_quoted(Splitter* s) noexcept nogil:
    """From an opening quote to just past the closing one. False if there is none."""
    cdef int64_t at = s.at + 1, filled = s.filled, line = s.line, size = s.size
    cdef const uint8_t* text = s.text
    cdef uint8_t* data = s.data
    while at < size:
        if text[at] == QUOTE:
            at += 1
            if text[at] != QUOTE:
                s.at, s.filled, s.line = at, filled, line
                return True
        line += text[at] == LINE_FEED
        data[filled] = text[at]
        filled += 1
        at += 1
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


cdef class Stretch:
    """Whole lines of the text. It writes its rows to its own parts of the three arrays that all share."""

    cdef Splitter s
    cdef int64_t width
    cdef int64_t* ends  # where each cell ends in the data
    cdef int64_t* odd
    cdef int64_t n_cells  # of the rows that are complete
    cdef int64_t n_rows
    cdef int64_t n_odd  # entries, three for each odd row

    def run(self):
        """Whether it came to the end, and not to a quote that is left open."""
        # In locals, away from the other thread, and from bytes that may alias anything.
        cdef Splitter s = self.s
        cdef int64_t cells = 0, line = 0, n_cells = 0, n_rows = 0, width = self.width, end, block = -BLOCK
        cdef int64_t* ends = self.ends
        cdef uint64_t stops = 0  # the delimiters and line feeds in the block that are still ahead
        cdef int64_t last_block = s.size - BLOCK - SHORT_CELL if s.delimiter_size == 1 else -1
        cdef uint8_t lead = s.delimiter[0]
        with nogil:
            while s.at < s.size:
                if not stops and s.at <= last_block:
                    block, stops = s.at, stops_among(s.text + s.at, lead)
                end = block + lowest_bit(stops) if stops else s.at
                if stops and is_bare(s.text, s.at, end):
                    memcpy(s.data + s.filled, s.text + s.at, SHORT_CELL)
                    s.filled += end - s.at
                    s.at = end
                    stops &= stops - 1
                elif copy_cell(&s):
                    stops &= <uint64_t>-2 << (s.at - block) if s.at - block < BLOCK else 0
                else:
                    break
                ends[cells] = s.filled
                cells += 1
                if s.text[s.at] != LINE_FEED:
                    s.at += s.delimiter_size
                    continue
                s.at += 1
                s.line += 1
                if cells - n_cells != width or s.line - line != 1:
                    self.odd[self.n_odd], self.odd[self.n_odd + 1] = n_rows, cells - n_cells
                    self.odd[self.n_odd + 2] = s.line - line
                    self.n_odd += 3
                n_rows += 1
                n_cells, line = cells, s.line
        self.s, self.n_cells, self.n_rows = s, n_cells, n_rows
        return s.at == s.size

    cdef void append(self, Stretch later) noexcept:
        """Closes the gaps between what the two have written."""
        cdef int64_t at
        memmove(self.s.data + self.s.filled, later.s.data, later.s.filled)
        for at in range(later.n_cells):
            self.ends[self.n_cells + at] = later.ends[at] + self.s.filled
        for at in range(later.n_odd):
            self.odd[self.n_odd + at] = later.odd[at] + (self.n_rows if at % 3 == 0 else 0)
        self.n_cells += later.n_cells
        self.n_rows += later.n_rows
        self.n_odd += later.n_odd


cdef Stretch stretch(Splitter s, int64_t width, int64_t* ends, int64_t* odd):
    cdef Stretch made = Stretch.__new__(Stretch)
    made.s, made.width, made.ends, made.odd = s, width, ends, odd
    return made


def split(bytes text not None, int64_t start, bytes delimiter not None, int64_t width):
    """The cells from `start` on: their bytes, their bounds in those, the number of rows, and the odd rows.

    A row is odd unless it is one line with `width` cells. Each such gives three numbers: its position, its
    cells and its lines. It stops before a row in which a quote is left open.
    """
    if not (0 <= start <= len(text) and text.endswith(b"\n") and delimiter and b"\n" not in delimiter):
        raise ValueError("need a delimiter, and a start within a text that ends in a line feed")
    cdef const uint8_t* letters = text
    cdef int64_t end = len(text), middle = end
    if end - start >= TWO_CORES:
        middle = text.index(b"\n", (start + end) // 2) + 1
    cdef int64_t upper_rows = count_of(LINE_FEED, letters + start, middle - start)
    cdef int64_t upper_cells = upper_rows + count_of(delimiter[0], letters + start, middle - start)
    cdef int64_t lower_rows = count_of(LINE_FEED, letters + middle, end - middle)
    cdef int64_t lower_cells = lower_rows + count_of(delimiter[0], letters + middle, end - middle)
    data, bounds = np.empty(end - start + 1, np.uint8), np.empty(upper_cells + lower_cells + 1, np.int64)
    odd = np.empty(3 * (upper_rows + lower_rows) + 1, np.int64)  # pages that are never touched cost nothing
    cdef uint8_t[::1] data_view = data
    cdef int64_t[::1] bound_view = bounds, odd_view = odd
    cdef int64_t* ends = &bound_view[0] + 1
    cdef Splitter whole = Splitter(letters, end, delimiter, len(delimiter), &data_view[0], 0, start, 0)
    cdef Splitter top = whole, bottom = whole
    top.size, bottom.at, bottom.data = middle, middle, whole.data + (middle - start)
    cdef Stretch upper = stretch(top, width, ends, &odd_view[0])
    cdef Stretch lower = stretch(bottom, width, ends + upper_cells, &odd_view[0] + 3 * upper_rows)
    if middle == end:
        upper.run()
    elif side_by_side(lower.run, upper.run)[1]:
        upper.append(lower)
    else:  # the middle may be inside a quoted cell
        upper = stretch(whole, width, ends, &odd_view[0])
        upper.run()
    bound_view[0] = 0
    return data[:bound_view[upper.n_cells]], bounds[:upper.n_cells + 1], upper.n_rows, odd[:upper.n_odd]
