"""CSV and its relatives."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from rmpsd import _backend
from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd.files._formats.cells import FORMULA, Body, Header, Lazy, Texts, filled
from rmpsd.files._options import HEADER_ROWS, MOST_ROWS

_DELIMITERS = ",;\t|"
_TOP_LINES = 4 * HEADER_ROWS  # headings may have line breaks
_BLOCK = 1 << 16


def guard(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text as a formula. Reading takes it off again."""
    return "'" + text if FORMULA.match(text) else text


@dataclass
class _Rows:
    """Text that has been split into cells."""

    cells: Texts
    size: int
    width: int
    odd: Ints
    """For each row that is not one line of `width` cells: its position, its cells and its lines."""

    @classmethod
    def split(cls, text: bytes, start: int, delimiter: str, width: int) -> "_Rows":
        data, ends, size, odd = _backend.select().scanner.split(text, start, delimiter.encode(), width)
        bounds = np.asarray(ends, np.int64)
        cells = Texts(np.frombuffer(data, np.uint8), bounds[:-1], bounds[1:], guarded=True)
        return cls(cells, size, width, np.asarray(odd, np.int64).reshape(-1, 3))

    def _offsets(self, usual: int, of_odd: Ints) -> Ints:
        sizes = np.full(self.size + 1, usual, np.int64)
        sizes[0], sizes[self.odd[:, 0] + 1] = 0, of_odd
        return np.cumsum(sizes, out=sizes)

    @cached_property
    def firsts(self) -> Ints:
        """Row `i` has the cells from `firsts[i]` up to `firsts[i + 1]`."""
        return self._offsets(self.width, self.odd[:, 1])

    @cached_property
    def lines(self) -> Ints:
        """It has the lines from `lines[i]` up to `lines[i + 1]`."""
        return self._offsets(1, self.odd[:, 2])

    @property
    def n_lines(self) -> int:
        return self.size - len(self.odd) + int(self.odd[:, 2].sum())

    def row(self, at: int) -> list[str]:
        return self.cells.take(slice(self.firsts[at], self.firsts[at + 1])).tolist()

    def column(self, at: int) -> Texts:
        if (self.odd[:, 1] == self.width).all():
            return self.cells.take(slice(at, None, self.width))
        column = self.cells.take(np.minimum(self.firsts[:-1] + at, len(self.cells) - 1))
        short = self.odd[self.odd[:, 1] <= at, 0]
        column.ends[short] = column.starts[short]
        return column

    def overflowing(self, among: NDArray[np.bool_]) -> Iterator[int]:
        """Those that have a filled cell past the width."""
        rows = self.odd[self.odd[:, 1] > self.width, 0]
        if len(rows := rows[among[rows]]):
            starts, ends = self.firsts[rows] + self.width, self.firsts[rows + 1] - 1
            rows = rows[self.cells.starts[starts] < self.cells.ends[ends]]
        return (row for row in map(int, rows) if any(map(filled, self.row(row)[self.width :])))


class TextSheet:
    name, hidden = "", False

    def __init__(self, text: bytes, place: str, delimiter: str | None) -> None:
        """`text` is UTF-8, with line feeds."""
        if text[-2:] == b"\n\n" or text[-1:] != b"\n":
            text = text.rstrip(b"\n") + b"\n"
        self.text, self.place = text, place
        self.notices: list[str] = []
        declared = re.match(rb'"?sep=([^"\n\x80-\xff])"?[,;\t ]*\n', text, re.IGNORECASE)
        self._delimiters = delimiter or (declared[1].decode() if declared else _DELIMITERS)
        self._n_lines = _count_lines(text)
        if self._n_lines > MOST_ROWS:
            raise InputError(f"{place} has {self._n_lines:,} rows: the limit is {MOST_ROWS:,}")

    def headers(self, first: int = 1) -> Iterator[Iterable[Header]]:
        top = self.text[self._start_of(first - 1) : self._start_of(first - 1 + _TOP_LINES)]
        for delimiter in self._delimiters_in(top) if top else ():
            yield islice(self._headers(top, first - 1, delimiter), HEADER_ROWS)

    def grids(self) -> Iterator[list[list[str]]]:
        for delimiter in self._delimiters_in(self.text[: self._start_of(_TOP_LINES)]):
            rows = _Rows.split(self.text, 0, delimiter, 1)
            if rows.n_lines == self._n_lines:
                grid: list[list[str]] = [[] for _ in range(self._n_lines)]
                for at in range(rows.size):
                    grid[rows.lines[at]] = rows.row(at)
                yield grid

    def _delimiters_in(self, top: bytes) -> list[str]:
        return [mark for at, mark in enumerate(self._delimiters) if at == 0 or mark.encode() in top]

    def _start_of(self, line: int) -> int:
        start = 0
        for _ in range(min(line, self._n_lines)):
            start = self.text.index(b"\n", start) + 1
        return start

    def _headers(self, top: bytes, above: int, delimiter: str) -> Iterator[Header]:
        rows = _Rows.split(top, 0, delimiter, 1)
        for at, (first, end) in enumerate(pairwise((above + rows.lines).tolist())):
            cells = rows.row(at)
            # With one column, a comma belongs to a number.
            alone = len(cells) == 1 and len(self._delimiters) > 1
            body = partial(self._body, first, end, ";" if alone else delimiter)
            yield Header(f"{self.place}, row {first + 1}", cells, body, number=first + 1)

    def _body(self, header_line: int, top: int, delimiter: str, width: int) -> Body:
        def locate(row: int) -> str:
            return f"{self.place}, row {(header_line if row < 0 else top + rows.lines[row]) + 1}"

        rows = _Rows.split(self.text, self._start_of(top), delimiter, width)
        if top + rows.n_lines < self._n_lines:
            raise InputError(
                f"{locate(rows.size)}: a quoted cell does not end where a cell ends. Is a quote left open?"
            )
        folds = self._n_lines > header_line + 1 + rows.size
        return Body(
            Lazy(rows.column),
            locate,
            lambda: top + 1 + rows.lines[:-1],
            usual_decimal="point" if delimiter == "," or width == 1 else None,
            laid_out=True,
            delimited=True,
            overflowing=rows.overflowing,
            folded=self._folded(np.append(header_line, top + rows.lines), delimiter) if folds else (),
        )

    def _folded(self, bounds: Ints, delimiter: str) -> Iterator[tuple[int, list[list[str]]]]:
        """The header counts as row -1."""
        lines = self.text.split(b"\n")
        for at in np.flatnonzero(np.diff(bounds) > 1).tolist():
            spanned = lines[bounds[at] : bounds[at + 1]]
            yield at - 1, [line.decode().replace('"', "").split(delimiter) for line in spanned]


def _count_lines(text: bytes) -> int:
    """Several times quicker than `bytes.count`."""
    letters = np.frombuffer(text, np.uint8)
    return sum(
        int(np.count_nonzero(letters[at : at + _BLOCK] == 10)) for at in range(0, len(letters), _BLOCK)
    )
