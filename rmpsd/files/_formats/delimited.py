"""CSV and its relatives."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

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
    firsts: Ints
    """Row `i` has the cells from `firsts[i]` up to `firsts[i + 1]`."""
    lines: Ints
    """It has the lines from `lines[i]` up to `lines[i + 1]`."""

    @classmethod
    def split(cls, text: bytes, start: int, delimiter: str) -> "_Rows":
        data, *positions = _backend.select().scanner.split(text, start, delimiter.encode())
        bounds, firsts, lines = (np.asarray(part, np.int64) for part in positions)
        return cls(Texts(np.frombuffer(data, np.uint8), bounds[:-1], bounds[1:], guarded=True), firsts, lines)

    def row(self, at: int) -> list[str]:
        return self.cells.take(slice(self.firsts[at], self.firsts[at + 1])).tolist()

    def column(self, widths: Ints, even: bool, at: int) -> Texts:
        if even and at < widths[0]:
            return self.cells.take(slice(at, None, widths[0]))
        column = self.cells.take(np.where(at < widths, self.firsts[:-1] + at, 0))
        column.ends[at >= widths] = 0
        return column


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

    def headers(self) -> Iterator[Iterable[Header]]:
        top = self.text[: self._start_of(_TOP_LINES)]
        for at, delimiter in enumerate(self._delimiters):
            if at == 0 or delimiter.encode() in top:
                yield islice(self._headers(top, delimiter), HEADER_ROWS)

    def _start_of(self, line: int) -> int:
        start = 0
        for _ in range(min(line, self._n_lines)):
            start = self.text.index(b"\n", start) + 1
        return start

    def _headers(self, top: bytes, delimiter: str) -> Iterator[Header]:
        rows = _Rows.split(top, 0, delimiter)
        for at, (first, end) in enumerate(
            zip(rows.lines[:-1].tolist(), rows.lines[1:].tolist(), strict=True)
        ):
            cells = rows.row(at)
            # With one column, a comma belongs to a number.
            alone = len(cells) == 1 and len(self._delimiters) > 1
            body = partial(self._body, first, end, ";" if alone else delimiter)
            yield Header(f"{self.place}, row {first + 1}", cells, body)

    def _body(self, header_line: int, top: int, delimiter: str, width: int) -> Body:
        def locate(row: int) -> str:
            return f"{self.place}, row {(header_line if row < 0 else top + rows.lines[row]) + 1}"

        rows = _Rows.split(self.text, self._start_of(top), delimiter)
        widths = np.diff(rows.firsts)
        if top + rows.lines[-1] < self._n_lines:
            raise InputError(
                f"{locate(len(widths))}: a quoted cell does not end where a cell ends. Is a quote left open?"
            )
        even = len(widths) > 0 and widths.min() == widths.max()
        longer = np.flatnonzero(widths > width)
        starts, ends = rows.cells.starts, rows.cells.ends
        longer = longer[starts[rows.firsts[longer] + width] < ends[rows.firsts[longer + 1] - 1]]
        folds = self._n_lines > header_line + 1 + len(widths)
        return Body(
            Lazy(partial(rows.column, widths, bool(even))),
            locate,
            usual_decimal="point" if delimiter == "," or width == 1 else None,
            laid_out=True,
            delimited=True,
            overflowing=list(
                islice((row for row in map(int, longer) if any(map(filled, rows.row(row)[width:]))), 1)
            ),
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
