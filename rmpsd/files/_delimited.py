"""CSV and its relatives."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from rmpsd._errors import InputError
from rmpsd.files._layout import Layout
from rmpsd.files._options import HEADER_ROWS, MOST_ROWS, ReadOptions
from rmpsd.files._sheets import Row, find_header, fullest, tabulate
from rmpsd.files._table import Table

_DELIMITERS = ",;\t|"
_FORMULA = re.compile(r"'*[=+\-@\t\r\n]|'* +[=+\-@]")
_BLOCK = 1 << 20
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
            lines = self._lines()
            if found := find_header(self._rows(lines, delimiter, False), layout, options, self.place):
                headers.append((len(found[2]), len(found[1]), delimiter, lines, found))
        if not headers:
            return None
        *_, delimiter, lines, (number, header, roles) = max(headers, key=lambda found: found[:2])
        if len(header) == 1 and not options.delimiter and len(self.delimiters) > 1:
            delimiter = ";"  # with one column, a comma belongs to a number
        usual = "point" if delimiter == "," or len(header) == 1 else None
        table = None
        if delimiter == "," and options.decimal != "comma":
            table = self._clean(lines, number, header, layout, roles, options)
        if table is None:
            rows = self._rows(self._lines(), delimiter, True, number)
            table = tabulate(rows, header, roles, layout, options, self.place, ragged=False)
        table.usual_decimal = usual
        if "'" in self.text:
            table.header = list(map(_unguard, table.header))
            table.columns = [
                c if isinstance(c, np.ndarray) else list(map(_unguard, c)) for c in table.columns
            ]
        return table

    def headings(self) -> Sequence[Any]:
        tops = (
            zip(range(HEADER_ROWS), self._rows(self._lines(), d, False), strict=False)
            for d in self.delimiters
        )
        return fullest(cells for top in tops for _, (_, cells) in top)

    def _lines(self) -> Iterator[str]:
        """A block at a time, so that looking for the header does not copy the file."""
        start = 0
        while start < len(self.text):
            end = self.text.find("\n", start + _BLOCK) + 1 or len(self.text)
            yield from io.StringIO(self.text[start:end])
            start = end

    def _rows(self, lines: Iterator[str], delimiter: str, body: bool, skipped: int = 0) -> Iterator[Row]:
        """Each row with the number of its last line."""
        for _ in range(skipped):
            next(lines)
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
            if body:
                raise InputError(f"{self.place}, row {first}: {error}. Is a quote left open?") from None

    def _clean(
        self,
        lines: Iterator[str],
        number: int,
        header: list[str],
        layout: Layout,
        roles: dict[str, int],
        options: ReadOptions,
    ) -> Table | None:
        """NumPy's parser, for a file with a row on every line and plain numbers. None for any other."""
        numeric = set(layout.numeric(roles, len(header)))
        kinds = [
            float if at in numeric else object if at in roles.values() else "U1" for at in range(len(header))
        ]
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            dtype = [(str(at), kind) for at, kind in enumerate(kinds)]
            body = np.loadtxt(lines, dtype, comments=None, delimiter=",", quotechar='"', ndmin=1)
            columns = [body[name] for name, _ in dtype]
            # Past 2**53 a whole number would be rounded, and a NaN was typed, not left empty.
            exact = all(np.abs(columns[at]).max(initial=0) < 2**53 for at in numeric)
            if exact and len(body) == self.n_lines - number and self._plainly_quoted():
                columns = [column.tolist() if column.dtype == object else column for column in columns]
                place = self.place
                return Table(
                    place,
                    header,
                    columns,
                    lambda row: f"{place}, row {number + row + 1}",
                    layout,
                    roles,
                    options,
                )
        return None

    def _plainly_quoted(self) -> bool:
        return '"' not in self.text or (', "' not in self.text and self.text.count('"') % 2 == 0)
