"""What every format yields: sheets, rows that may be a header, and the columns of cells below one."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from rmpsd import _backend
from rmpsd._base.types import Floats, Ints, PackedNames

FORMULA = re.compile(r"'*[=+\-@\t\r\n]|'* +[=+\-@]")
"""Opens a text that a spreadsheet would run, or one that an apostrophe keeps from running."""


@dataclass(frozen=True)
class Unknown:
    """A cell that is not empty, but whose content the file does not hold."""

    cause: str


@dataclass(frozen=True)
class Texts:
    """A column of UTF-8 texts as spans of one buffer. A million `str` take longer to make than to read."""

    data: NDArray[np.uint8]
    starts: Ints
    ends: Ints
    guarded: bool = False
    """Whether an apostrophe before a formula is to be taken off."""
    _mentions: dict[bytes, Ints] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Texts":
        encoded = [text.encode("utf-8", "replace") for text in texts]
        bounds = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        return cls(np.frombuffer(b"".join(encoded), np.uint8), bounds[:-1], bounds[1:])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int) -> str:
        text = self.data[self.starts[row] : self.ends[row]].tobytes().decode()
        return text[1:] if self.guarded and text[:1] == "'" and FORMULA.match(text) else text

    def take(self, rows: Any) -> "Texts":
        return replace(self, starts=self.starts[rows], ends=self.ends[rows])

    def between(self, before: bytes, after: bytes) -> tuple[NDArray[np.bool_], "Texts"]:
        """Which texts open and end so, and what those hold in between. The others become empty."""
        starts, ends = self.starts.copy(), self.ends - len(after) if after else self.ends
        has = np.ones(len(self), bool)
        for at, byte in enumerate(before):
            has &= self.data[at:].take(starts, mode="clip") == byte
        starts += len(before)
        has &= starts < ends
        for at, byte in enumerate(after):
            has &= self.data[at:].take(ends, mode="clip") == byte
        if not has.all():
            starts, ends = starts * has, ends * has
        return has, replace(self, starts=starts, ends=ends)

    def tolist(self) -> list[str]:
        lines = _backend.select().scanner.names(self.data, self.starts, self.ends)[0]
        texts = lines.decode().split("\n")[:-1]
        if len(texts) > len(self):
            data, spans = self.data.data, zip(self.starts.tolist(), self.ends.tolist(), strict=True)
            texts = [str(data[start:end], "utf-8") for start, end in spans]
        if self.guarded and b"'" in lines:
            texts = [text[1:] if text[:1] == "'" and FORMULA.match(text) else text for text in texts]
        return texts

    @cached_property
    def packed(self) -> PackedNames | None:
        """None unless the texts are sure to be filled, distinct and without padding."""
        scanner, spans = _backend.select().scanner, (self.data, self.starts, self.ends)
        lines, plain = scanner.names(*spans)
        return PackedNames(lines) if plain and scanner.distinct(*spans) else None

    def numbers(self) -> tuple[Floats, Floats]:
        """With a decimal point, and with a decimal comma. NaN for all but plain numbers."""
        point, comma = _backend.select().scanner.numbers(self.data, self.starts, self.ends)
        return np.asarray(point, np.float64), np.asarray(comma, np.float64)

    def mentioning(self, words: bytes) -> Ints:
        """The rows that have one of these words."""
        if words not in self._mentions:
            found = _backend.select().scanner.mentions(self.data, self.starts, self.ends, words)
            self._mentions[words] = np.flatnonzero(found)
        return self._mentions[words]


Column = Any
"""`Texts`, an array of numbers with NaN for an empty cell, or a list of cells of any type."""


def listed_cells(column: Column) -> list[Any]:
    return column if isinstance(column, list) else list(column.tolist())


def cells_at(column: Column, rows: Ints) -> list[Any]:
    if isinstance(column, list):
        return [column[row] for row in rows.tolist()]
    return listed_cells(column.take(rows))


def filled(cell: Any) -> bool:
    if isinstance(cell, float | np.floating):
        return bool(cell == cell)
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def text_of(cell: Any) -> str:
    """A cell as a name or a heading."""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(int(cell) if float(cell).is_integer() else cell)
    return "" if cell is None or isinstance(cell, Unknown) else str(cell).strip()


class Lazy(dict[int, Any]):
    """Columns by position, each made when it is first used."""

    def __init__(self, make: Callable[[int], Any]) -> None:
        self._make = make

    def __missing__(self, at: int) -> Any:
        return self.setdefault(at, self._make(at))


@dataclass
class Body:
    """The rows below a header, counted from 0, and what the format knows of them beside their cells."""

    columns: Any
    """By position, each a `Column`."""
    locate: Callable[[int], str]
    """The file and the number of a row, as its user would find it."""
    numbers: Callable[[], Ints] | None = None
    """Those numbers for all rows, unless they run from 1."""
    usual_decimal: str | None = None
    """What `1.200` means if nothing settles it."""
    laid_out: bool = False
    """Whether people arrange it, so that empty rows and repeats of the header are to be expected."""
    delimited: bool = False
    """Whether a delimiter in a cell would shift the cells after it."""
    overflowing: Callable[[NDArray[np.bool_]], Iterable[int]] = lambda _: ()
    """Of the rows that are marked, those with cells to the right of the last heading."""
    folded: Iterable[tuple[int, list[list[str]]]] = ()
    """Each row that quotes spread over several lines, with those lines split as if there were no quotes."""
    hidden_rows: Sequence[int] = ()
    struck: Sequence[tuple[int, int]] = ()
    """The row and column of each cell that is struck out."""
    annotated: Sequence[tuple[int, int]] = ()
    """Those of each cell of which a part is raised or struck out, so that its text is not what it shows."""
    signs: Mapping[int, Mapping[str, Ints]] = field(default_factory=dict)
    """By column, the rows whose format shows each currency, or `%`."""
    totals_rows: Sequence[int] = ()
    """The rows that the file itself declares to be totals."""
    summing_cells: Sequence[tuple[int, int]] = ()
    """The row and column of each formula that adds up its own column."""
    doubts: Mapping[str, Sequence[tuple[int, int]]] = field(default_factory=dict)
    """For each reason to doubt a number, the rows and columns that it applies to."""


class Header(NamedTuple):
    """A row that may hold the headings."""

    place: str
    cells: Sequence[Any]
    body: Callable[[int], Body]
    """Takes the number of columns."""
    hidden: Collection[int] = ()
    index_columns: Collection[int] = ()
    """The columns that are the index of a data frame."""
    labels: int | None = None
    """The one among those that names the rows, if no other column does."""
    number: int = 0
    """Of its row in the file. 0 if the format keeps the headings apart from the rows."""
    transposed: bool = False
    struck: Collection[int] = ()
    """The columns whose heading is struck out."""


class Sheet(Protocol):
    name: str
    place: str
    hidden: bool
    notices: list[str]
    """What the user must hear if a table is taken from this sheet."""

    def headers(self, first: int = 1) -> Iterator[Iterable[Header]]:
        """For each way to read the sheet, such as each delimiter, some rows from the number `first` on."""

    def grids(self) -> Iterator[Any]:
        """For each way to read it, all its rows: lists of cells, or a `Grid`."""


@dataclass
class ColumnSheet:
    """From a format that knows its columns."""

    name: str
    place: str
    header: list[str]
    columns: Any
    index: Collection[int] = ()
    locate: Callable[[int], str] | None = None
    notices: list[str] = field(default_factory=list)
    hidden: bool = False
    labels: int | None = None

    def grids(self) -> Iterator[Any]:
        columns = [[heading, *listed_cells(self.columns[at])] for at, heading in enumerate(self.header)]
        yield list(map(list, zip_longest(*columns)))

    def headers(self, first: int = 1) -> Iterator[Iterable[Header]]:
        locate = self.locate or (lambda row: f"{self.place}, row {row + 1}")
        body = Body(self.columns, locate, usual_decimal="point")
        yield [Header(self.place, self.header, lambda _: body, index_columns=self.index, labels=self.labels)]
