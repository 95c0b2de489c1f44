"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._base.errors import InputError
from rmpsd._base.threads import side_by_side
from rmpsd._base.types import PackedNames
from rmpsd.files._options import HEADER_ROWS, MOST_ROWS, ReadOptions
from rmpsd.files._tables.layout import Layout
from rmpsd.files._tables.sheets import Row, find_header, fullest, tabulate
from rmpsd.files._tables.table import TOTALS, Table, opens_like_a_sum
from rmpsd.reference.scanner import hashed

_DELIMITERS = ",;\t|"
_FORMULA = re.compile(r"'*[=+\-@\t\r\n]|'* +[=+\-@]")
_WIDE_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_BLOCK = 1 << 16
_TWO_CORES = 50_000
_END = "\0"


def guard(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text as a formula. Reading takes it off again."""
    return "'" + text if _FORMULA.match(text) else text


def _unguard(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and _FORMULA.match(cell) else cell


class TextSheet:
    name = ""

    def __init__(self, text: bytes, place: str) -> None:
        """`text` is UTF-8, with line feeds."""
        if text[-2:] == b"\n\n" or text[-1:] != b"\n":
            text = text.rstrip(b"\n") + b"\n"
        self.text, self.place = text, place
        declared = re.match(rb'"?sep=([^"\n\x80-\xff])"?[,;\t ]*\n', text, re.IGNORECASE)
        self.delimiters = declared[1].decode() if declared else _DELIMITERS
        self.n_lines = _count_lines(text, 0, len(text))
        if self.n_lines > MOST_ROWS:
            raise InputError(f"{place} has {self.n_lines:,} rows: the limit is {MOST_ROWS:,}")

    def find(self, layout: Layout, options: ReadOptions) -> Table | None:
        headers = []
        for delimiter in options.delimiter or self.delimiters:
            if found := find_header(self._rows(delimiter), layout, options, self.place):
                headers.append((len(found[2]), len(found[1]), delimiter, found))
        if not headers:
            return None
        *_, delimiter, (number, header, roles) = max(headers, key=lambda found: found[:2])
        if len(header) == 1 and not options.delimiter and len(self.delimiters) > 1:
            delimiter = ";"  # with one column, a comma belongs to a number
        usual = "point" if delimiter == "," or len(header) == 1 else None
        place, plain = self.place, delimiter == "," and options.decimal != "comma"
        if plain and (columns := self._clean(number, header, layout, roles)):
            table = Table(
                place, header, columns, lambda row: f"{place}, row {number + row + 1}", layout, roles, options
            )
        else:
            rows = self._rows(delimiter, number)
            table = tabulate(rows, header, roles, layout, options, place, ragged=False)
            if b"'" in self.text:
                table.columns = [list(map(_unguard, cells)) for cells in table.columns]
        table.header, table.usual_decimal = list(map(_unguard, table.header)), usual
        return table

    def headings(self) -> Sequence[Any]:
        tops = (zip(range(HEADER_ROWS), self._rows(d), strict=False) for d in self.delimiters)
        return fullest(cells for top in tops for _, (_, cells) in top)

    def _lines(self) -> Iterator[str]:
        """A block at a time, so that looking for the header does not copy the file."""
        start = 0
        while start < len(self.text):
            end = self.text.find(b"\n", start + _BLOCK) + 1 or len(self.text)
            yield from io.StringIO(self.text[start:end].decode())
            start = end

    def _rows(self, delimiter: str, skipped: int = 0) -> Iterator[Row]:
        """Each row with the number of its last line."""
        lines = islice(self._lines(), skipped, None)
        # The reader would end an open quote at the end of the file in silence, so it gets one more line.
        reader = csv.reader(
            chain(lines, ["\n", _END]), delimiter=delimiter, skipinitialspace=delimiter != " "
        )
        first = skipped + 1
        try:
            for cells in reader:
                number = skipped + reader.line_num
                if cells == [_END]:
                    return
                if number > first and cells[-1].endswith(_END):
                    raise csv.Error("the file ends inside a cell")
                yield number, cells
                first = number + 1
        except csv.Error as error:
            if skipped:  # else this may only be the wrong delimiter
                raise InputError(f"{self.place}, row {first}: {error}. Is a quote left open?") from None

    def _clean(self, number: int, header: list[str], layout: Layout, roles: dict[str, int]) -> Any:
        """The columns of a file with a row on every line and plain numbers, from a kernel. Else None."""
        numeric, name = sorted(layout.numeric(roles, len(header))), roles.get(layout.key)
        texts = sorted(set(roles.values()) - set(numeric), key=lambda at: at != name)
        if layout.wide and name is None:
            return None
        columns: dict[int, Any] = {}
        start = len("".join(islice(self._lines(), number)).encode())
        for text in texts or [-1]:
            wanted = set(numeric[:1] if columns else numeric)
            kinds = bytes(2 if at == text else at in wanted for at in range(len(header)))
            halves = self._scan(start, self.n_lines - number, kinds)
            if None in halves:
                return None
            numbers, names, hashes = zip(*halves, strict=True)
            columns |= dict(zip(sorted(wanted), np.hstack(numbers), strict=True))
            packed = PackedNames(b"".join(names))
            columns[text] = packed if text == name and self._settled(packed, hashes) else packed.unpack()
        return columns

    def _scan(self, start: int, rows: int, kinds: bytes) -> list[Any]:
        """A large file goes to two cores, in halves."""
        scan, end = partial(_backend.select().scanner.scan, self.text), len(self.text)
        middle = self.text.find(b"\n", (start + end) // 2) + 1
        if rows < _TWO_CORES or middle == end:
            return [scan(start, end, rows, kinds)]
        upper = _count_lines(self.text, start, middle)
        return side_by_side(
            partial(scan, start, middle, upper, kinds), partial(scan, middle, end, rows - upper, kinds)
        )

    def _settled(self, names: PackedNames, hashes: Sequence[Any]) -> bool:
        """Whether the names are sure to be distinct, unpadded and no sums."""
        sums = [hashed(name.encode()) for name in TOTALS]
        ordered = np.concatenate([np.asarray(part, np.uint64) for part in (*hashes, sums)])
        ordered.sort()
        padded = not names.lines.isascii() and _WIDE_SPACE.search(names.lines.decode())
        last = names.lines[names.lines.rfind(b"\n", 0, -1) + 1 :].decode()
        return not padded and not opens_like_a_sum(last) and bool((ordered[1:] != ordered[:-1]).all())


def _count_lines(text: bytes, start: int, end: int) -> int:
    """Several times quicker than `bytes.count`."""
    letters = np.frombuffer(text, np.uint8)[start:end]
    return sum(
        int(np.count_nonzero(letters[at : at + _BLOCK] == 10)) for at in range(0, len(letters), _BLOCK)
    )
