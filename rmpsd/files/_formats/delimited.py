"""CSV and its kin. pyarrow wants rows of one width, so Python's `csv` finds the header and reads odd rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice, zip_longest
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd.files._formats import arrow
from rmpsd.files._formats.sheets import Body, Grid, Header, require_rows, row_of
from rmpsd.files._options import HEADER_ROWS

FORMULA = re.compile(r"'*[=+\-@\t\r\n]|'* +[=+\-@]")
"""Opens a text that a spreadsheet would run, or one that an apostrophe keeps from running."""

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(rb'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', re.I)
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+")
_NUMBER = re.compile(r'"?\W?[0-9][0-9.,]*"?')
_TOP_BYTES = 1 << 20
_SPACED_BYTES = 1 << 16  # in which a space before a quote is sought
_LARGEST_BLOCK = 1 << 30


def unguarded(texts: arrow.Column) -> arrow.Column:
    """Without the apostrophe that our writer puts before such a text."""
    offsets, data = arrow.unpacked(texts)
    if not data or ord("'") not in np.frombuffer(data, np.uint8).take(offsets, mode="clip"):
        return texts
    return pc.replace_substring_regex(texts, f"^'({FORMULA.pattern})", r"\1")


class _Record(NamedTuple):
    cells: list[str]
    first: int
    """The number of its first line."""
    last: int
    end: int
    """The offset after it."""


class TextSheet:
    name, hidden = "", False

    def __init__(self, text: bytes, place: str, delimiter: str | None) -> None:
        """`text` is UTF-8. A delimiter that is stated may be another file's, so it is only tried first."""
        self.place, self._text = place, text
        if delimiter and not delimiter.isascii():  # pyarrow takes one byte
            self._text, delimiter = text.replace(delimiter.encode(), b"\x1f"), "\x1f"
        declared = _DECLARED.match(text)
        stated = declared[1].decode("latin-1") if declared else delimiter or ""
        top = self._text[:_TOP_BYTES]
        found = [one for one in dict.fromkeys(stated + _DELIMITERS) if one.encode() in top]
        self._delimiters = found or [","]
        self._bodies: dict[tuple[str, int], Body] = {}

    def headers(self, first: int = 1) -> Iterator[Iterable[Header]]:
        for delimiter in self._delimiters:
            records = (one for one in self._records(delimiter) if one.last >= first)
            filled = islice((one for one in records if "".join(one.cells).strip()), HEADER_ROWS)
            yield map(partial(self._header, delimiter), filled)

    def grids(self) -> Iterator[Grid]:
        for delimiter in self._delimiters:
            yield Grid([_without_guards(record.cells) for record in self._records(delimiter, whole=True)])

    def _header(self, delimiter: str, record: _Record) -> Header:
        body = partial(self._body, delimiter, record)
        return Header(row_of(self.place, record.first), _without_guards(record.cells), body, record.first)

    def _records(self, delimiter: str, start: int = 0, whole: bool = False) -> Iterator[_Record]:
        """Unless the `whole` text is needed, they end at a cell that is too long for `csv`."""
        end, last = start, 0

        def lines() -> Iterator[str]:
            nonlocal end
            for line in _LINE.finditer(self._text, start):
                end = line.end()
                yield line[0].decode()

        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=delimiter != " ")
        try:
            for cells in reader:
                yield _Record(cells, last + 1, last := reader.line_num, end)
        except csv.Error as error:
            if not whole:
                return
            place = row_of(self.place, last + 1)
            raise InputError(f"{place}: a cell is too long, or has a quote left open ({error})") from None

    def _body(self, delimiter: str, header: _Record) -> Body:
        if (key := (delimiter, header.end)) not in self._bodies:
            try:
                self._bodies[key] = self._read(delimiter, header)
            except (pa.ArrowInvalid, csv.Error) as error:
                raise InputError(
                    f"{self.place} is not readable CSV, or has a quote left open: {error}"
                ) from None
        return self._bodies[key]

    def _read(self, delimiter: str, header: _Record) -> Body:
        width, text = len(header.cells), pa.py_buffer(self._text)[header.end :]
        top = [one.cells for one in islice(self._records(delimiter, header.end), HEADER_ROWS)]
        quoted = self._text.find(b'"', header.end) >= 0
        spaced = re.compile(rb'(?:^|%b) +"(?!")' % re.escape(delimiter.encode()), re.M)
        if quoted and spaced.search(self._text, header.end, header.end + _SPACED_BYTES):
            text = _without_spaces(text.to_pybytes().decode(), delimiter)
        usual = mode([len(cells) for cells in top if "".join(cells).strip()] or [width])
        columns, widths = _split(text, delimiter, usual, quoted)
        size = len(widths)
        require_rows(size, self.place)
        columns += [arrow.packed(np.zeros(size + 1, np.int64), b"")] * (width - len(columns))
        numbers = np.arange(header.last + 1, header.last + 1 + size)
        looks = partial(_holds_rows, delimiter, width)
        swallowing = [header.first] * any(map(looks, header.cells))
        if quoted:
            broken = sorted(cell for column in columns for cell in _with_line_breaks(column))
            more = np.zeros(size + 1, np.int64)
            for row, cell in broken:
                more[row + 1] += len(re.findall("\r\n?|\n", cell))
            numbers += np.cumsum(more[:-1])
            swallowing += [int(numbers[row]) for row, cell in broken if looks(cell)]
        locate, wider = partial(row_of, self.place), widths if len(columns) > width else None
        return Body(arrow.table_of(columns), numbers, locate, wider, delimiter, swallowing)


def _without_guards(cells: list[str]) -> list[str]:
    return [cell[1:] if cell[:1] == "'" and FORMULA.match(cell, 1) else cell for cell in cells]


def _without_spaces(text: str, delimiter: str) -> bytes:
    """After a space, pyarrow would take a quote for a letter."""
    rows = csv.reader(io.StringIO(text, ""), delimiter=delimiter, skipinitialspace=True)
    csv.writer(tidy := io.StringIO(), delimiter=delimiter).writerows(rows)
    return tidy.getvalue().encode()


def _split(text: Any, delimiter: str, usual: int, quoted: bool) -> tuple[list[Any], Ints]:
    """The columns, and how many cells each row has. An empty line is a row of the `usual` width."""
    names = [str(at) for at in range(usual)]
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    def read(careful: bool) -> Any:
        block = min(len(text) + 1, _LARGEST_BLOCK) if careful else max(_TOP_BYTES, 4096 * usual)
        return pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=not careful, block_size=block),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                quote_char='"' if quoted else False,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside if careful else None,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, arrow.TEXT), check_utf8=False),
        )

    if not len(text):
        return [], np.zeros(0, np.int64)
    try:
        table = read(careful=False)
    except pa.ArrowInvalid:  # only one thread knows the numbers of the rows
        table = read(careful=True)
    if not odd:
        return table.columns, np.broadcast_to(usual, len(table))
    widths = np.full(len(table) + len(odd), usual)
    rows = [next(csv.reader(io.StringIO(line, ""), delimiter=delimiter), []) for line in odd.values()]
    widths[list(odd)] = list(map(len, rows))
    order = np.argsort(np.append(np.delete(np.arange(len(widths)), list(odd)), list(odd)), kind="stable")
    filler = arrow.packed(np.zeros(len(table) + 1, np.int64), b"")
    columns = []
    for column, cells in zip_longest(table.columns, zip_longest(*rows, fillvalue="")):
        parts = [filler] if column is None else column.chunks
        columns.append(
            arrow.take(pa.concat_arrays([*parts, arrow.from_texts(cells or [""] * len(rows))]), order)
        )
    return columns, widths


def _with_line_breaks(column: Any) -> Iterator[tuple[int, str]]:
    first = 0
    for chunk in getattr(column, "chunks", [column]):
        data = arrow.unpacked(chunk)[1].to_pybytes()
        if b"\n" in data or b"\r" in data:
            rows = arrow.matching(chunk, "[\r\n]")
            yield from zip((first + rows).tolist(), arrow.take(chunk, rows).to_pylist(), strict=True)
        first += len(chunk)


def _holds_rows(delimiter: str, width: int, cell: str) -> bool:
    """Whether the cell has several lines, and one of them has cells of its own with a number among them."""
    lines = [line.split(delimiter) for line in re.split("[\r\n]", cell)]
    return len(lines) > 1 and any(
        len(cells) >= min(width, 3) and any(_NUMBER.fullmatch(part.strip()) for part in cells)
        for cells in lines
    )
