"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._errors import InputError
from rmpsd._types import PackedNames
from rmpsd.files._layout import Layout
from rmpsd.files._options import HEADER_ROWS, MOST_ROWS, ReadOptions
from rmpsd.files._sheets import Row, find_header, fullest, tabulate
from rmpsd.files._table import TOTALS, Table
from rmpsd.reference.scanner import hashed

_DELIMITERS = ",;\t|"
_FORMULA = re.compile(r"'*[=+\-@\t\r\n]|'* +[=+\-@]")
_WIDE_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_BLOCK = 1 << 16
_END = "\0"


def guard(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text as a formula. Reading takes it off again."""
    return "'" + text if _FORMULA.match(text) else text


def _unguard(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and _FORMULA.match(cell) else cell


class TextSheet:
    name = ""

    def __init__(self, text: str, place: str) -> None:
        self.text, self.place = text, place
        declared = re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE)
        self.delimiters = declared[1] if declared and declared[1] != '"' else _DELIMITERS
        end = len(text)
        while end and text[end - 1] == "\n":
            end -= 1
        self.n_lines = text.count("\n", 0, end) + 1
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
            if "'" in self.text:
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
            end = self.text.find("\n", start + _BLOCK) + 1 or len(self.text)
            yield from io.StringIO(self.text[start:end])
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
        data, scan, columns = self.text.encode(), _backend.select().scanner.scan, {}
        if data[-2:] == b"\n\n" or data[-1:] != b"\n":
            data = data.rstrip(b"\n") + b"\n"
        start = len("".join(islice(self._lines(), number)).encode())
        for text in texts or [-1]:
            wanted = set(numeric[:1] if columns else numeric)
            kinds = bytes(2 if at == text else at in wanted for at in range(len(header)))
            if (found := scan(data, start, self.n_lines - number, kinds)) is None:
                return None
            columns |= dict(zip(sorted(wanted), np.asarray(found[0]), strict=True))
            packed = PackedNames(found[1])
            columns[text] = packed if text == name and self._settled(found[2]) else packed.unpack()
        return columns

    def _settled(self, hashes: Any) -> bool:
        """Whether names with these hashes are sure to be distinct, unpadded and no sums."""
        sums = np.array([hashed(name.encode()) for name in TOTALS], np.uint64)
        ordered = np.sort(np.append(np.asarray(hashes, np.uint64), sums))
        return bool((ordered[1:] != ordered[:-1]).all()) and (
            self.text.isascii() or not _WIDE_SPACE.search(self.text)
        )
