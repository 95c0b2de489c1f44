"""A table's cells as checked names and numbers, with errors that say where."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import PackedNames
from rmpsd._base.wording import printable
from rmpsd.files._options import ReadOptions, hint
from rmpsd.files._tables import numerals as _numerals
from rmpsd.files._tables.layout import Layout

_SUMS = ("total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "totale", "totaal")
TOTALS = {
    spelling + end
    for word in _SUMS
    for spelling in (word, word.upper(), word.title(), word.capitalize())
    for end in ("", ":")
}


def opens_like_a_sum(name: str) -> bool:
    """Such as `Total (12 bids)`. That is only suspect in the last row."""
    return name.partition(" ")[0] in TOTALS


@dataclass
class Table:
    place: str
    header: list[str]
    columns: Any
    """By position, each a list of cells, or an array of numbers."""
    locate: Callable[[int], str]
    """The file and the row of a position."""
    layout: Layout
    roles: dict[str, int]
    options: ReadOptions
    usual_decimal: str | None = None
    """What `1.200` means if nothing else settles it."""
    faults: dict[int, str] | None = None
    """If set, a bad row is noted here by position instead of raising."""
    kept: NDArray[np.bool_] = field(init=False)
    """False for the rows that the options leave out."""

    def __post_init__(self) -> None:
        used = [*self.layout.numeric(self.roles, len(self.header)), *self.roles.values()]
        self.kept = np.ones(len(self.columns[used[0]]), bool)
        self._decimal: str | None = self.options.decimal
        self._searched = False
        self._parsed: dict[str, _numerals.Numeral] = {}
        for at in used:
            if not isinstance(self.columns[at], PackedNames) and len(self.columns[at]) != len(self.kept):
                names = f"{self.header[at]!r} and {self.header[used[0]]!r}"
                raise InputError(f"{self.place}: the columns {names} differ in length")

    def cell(self, row: int, column: int) -> str:
        return f"{self.locate(row)}, column {printable(self.header[column], 60) or column + 1!r}"

    def fault(self, row: int, column: int, cause: str) -> None:
        if self.kept[row]:
            if self.faults is None:
                raise InputError(f"{self.cell(row, column)}: {cause}")
            self.faults.setdefault(row, f"{self.cell(row, column)}: {cause}")

    def texts(self, role: str) -> list[str]:
        """Without padding. An empty cell is an empty text."""
        cells = self.columns[self.roles[role]]
        if isinstance(cells, PackedNames):
            return cells.unpack()
        cells = cells.tolist() if isinstance(cells, np.ndarray) else cells
        try:
            return list(map(str.strip, cells))
        except TypeError:
            return [self._text(cell, row, self.roles[role]) for row, cell in enumerate(cells)]

    def names(self, known: Any = ()) -> list[str] | None:
        """The names of all rows, if there are any. Leaves out sums, unless they are `known` names."""
        key = self.layout.key
        if key not in self.roles:
            return None
        names = self.texts(key)
        if self.options.totals != "keep" and names:
            suspect = [
                *map(TOTALS.__contains__, names[:-1]),
                opens_like_a_sum(names[-1]) or names[-1] in TOTALS,
            ]
            for row in compress(range(len(names)), suspect):
                if names[row] in known:
                    continue
                if self.options.totals is None:
                    cause = f"{names[row]!r} may be a sum of other rows or a real {key}"
                    self.fault(
                        row, self.roles[key], f"{cause}: say which with {hint('totals', 'skip', 'keep')}"
                    )
                self.kept[row] = False
        return names

    def require_filled(self, role: str, texts: list[str]) -> None:
        for row in [row for row, text in enumerate(texts) if not text] if "" in texts else ():
            self.fault(row, self.roles[role], "the name is empty")

    def amounts(self, column: int, blank: float | None = None) -> NDArray[np.float64]:
        """Finite numbers of at least 0, and `blank`, if given, for an empty cell."""
        cells, blanks = self._numbers(column, blank is not None)
        numbers = np.array(cells, np.float64)
        for row in np.flatnonzero(~((numbers >= 0) & (numbers < np.inf))).tolist():
            if numbers[row] != blank:
                self.fault(row, column, f"{numbers[row]:g} is not a finite number of at least 0")
                numbers[row] = 0
        numbers[blanks] = blank or 0
        return numbers

    def counts(self, role: str, least: int) -> NDArray[np.int64]:
        """Whole numbers of at least `least`."""
        column = self.roles[role]
        cells, _ = self._numbers(column, False)
        if isinstance(cells, np.ndarray):
            good = (cells >= least) & (cells < 2**63) & (cells == np.floor(cells))
        else:
            good = np.array([least <= cell < 2**63 and cell == int(cell) for cell in cells], bool)
            cells = np.array(cells, object)
        for row in np.flatnonzero(~good).tolist():
            self.fault(row, column, f"{cells[row]} is not a whole number from {least} to 2**63 - 1")
        return np.asarray(cells if good.all() else np.where(good, cells, least), np.int64)

    def _numbers(self, column: int, may_be_blank: bool) -> tuple[Any, list[int]]:
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf":
            blanks = np.flatnonzero(np.isnan(cells)).tolist()
            cells = np.where(np.isnan(cells), 0, cells) if blanks else cells
        else:
            cells = [self._number(cell, row, column) for row, cell in enumerate(cells)]
            blanks = [row for row, cell in enumerate(cells) if cell is None]
            cells = [cell or 0 for cell in cells]
            self._require_one_currency(column)
        for row in () if may_be_blank else blanks:
            if self.options.empty == "skip":
                self.kept[row] = False
            elif self.options.empty is None:
                self.fault(row, column, f"the cell is empty: fill it, or use {hint('empty', 'skip', 'zero')}")
        return cells, blanks

    def _number(self, cell: Any, row: int, column: int) -> Any:
        if not self.kept[row]:
            return 1
        if isinstance(cell, str):
            if not cell.strip():
                return None
            if cell.strip().lower() in ("inf", "infinity"):
                return math.inf
            numeral = self._parse(cell)
            number = numeral.point
            if numeral.point != numeral.comma:
                number = getattr(numeral, self._settle_decimal(cell, row, column))
            if number is not None:
                return number
        elif cell is None or (isinstance(cell, Real | Decimal) and cell != cell):
            return None
        elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            return math.inf if isinstance(cell, int) and cell.bit_length() > 1023 else cell
        marked = isinstance(cell, str) and self._parse(cell)[:2] != (None, None)
        wanted = f"a number with a decimal {self._decimal}" if marked else "a number"
        self.fault(row, column, f"{printable(cell, 60)!r} is not {wanted}")
        return 1

    def _parse(self, text: str) -> _numerals.Numeral:
        if text not in self._parsed:
            self._parsed[text] = _numerals.parse(text)
        return self._parsed[text]

    def _settle_decimal(self, text: str, row: int, column: int) -> str:
        """The first number of the table that can be read in only one way settles it for all."""
        if self._decimal is None and not self._searched:
            self._searched = True
            columns = [self.columns[at] for at in self.layout.numeric(self.roles, len(self.header))]
            texts = (
                cell for cells in columns for cell in compress(cells, self.kept) if isinstance(cell, str)
            )
            clear = (n for n in map(self._parse, texts) if (n.point is None) != (n.comma is None))
            self._decimal = next(("comma" if n.point is None else "point" for n in clear), None)
        if self._decimal is None and self.usual_decimal and "," not in text:
            return self.usual_decimal
        if self._decimal is None:
            point, comma, _ = self._parse(text)
            raise InputError(
                f"{self.cell(row, column)}: {text.strip()!r} can mean {point} or {comma}, and no other "
                f"number settles it: use {hint('decimal', 'point', 'comma')}"
            )
        return self._decimal

    def _require_one_currency(self, column: int) -> None:
        first = ""
        for row, cell in enumerate(self.columns[column]):
            currency = self._parsed[cell].currency if isinstance(cell, str) and cell in self._parsed else ""
            if currency and currency != (first := first or currency):
                self.fault(row, column, f"this amount is in {currency} and an earlier one in {first}")

    def _text(self, cell: Any, row: int, column: int) -> str:
        if isinstance(cell, list | dict | bytes | np.ndarray):
            self.fault(row, column, f"a {type(cell).__name__} is not a name")
        if isinstance(cell, float):
            return "" if math.isnan(cell) else str(int(cell) if cell.is_integer() else cell)
        return "" if cell is None else str(cell).strip()
