"""A table whose header has been found: its columns as names and numbers, and which of its rows count."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import counted, printable
from rmpsd._model.validate import MOST_ITEMS
from rmpsd.files._account import PLACES_KEPT, Omission
from rmpsd.files._formats import arrow, delimited, frames
from rmpsd.files._formats.arrow import Column, Mask, text_of
from rmpsd.files._formats.sheets import Body, Header
from rmpsd.files._options import ReadOptions
from rmpsd.files._questions import Answer, Question
from rmpsd.files._tables import numerals
from rmpsd.files._tables.dates import Order
from rmpsd.files._tables.layout import LITERAL, NUMERIC, Layout, Roles, is_among
from rmpsd.files._tables.names import may_repeat
from rmpsd.files._tables.numerals import Numerals

_Found = TypeVar("_Found")
_MOST_TRIED_WITHOUT = 1000  # bad rows that are skipped to find what else is open


class Ask(Protocol):
    """Puts a question to each piece of a table, in order. Only on a cluster are there several."""

    def __call__(self, question: Callable[["Table"], _Found], /) -> list[_Found]: ...


@dataclass
class Settled:
    """What only the whole table can tell. A cluster sends it to each piece."""

    orders: dict[int, tuple[Order, ...]] = field(default_factory=dict)
    """In which the dates of each column that a condition names may be written."""
    marks: dict[int, str] = field(default_factory=dict)
    """The decimal mark of each column of numbers."""
    sums: dict[int, str] = field(default_factory=dict)
    """The numbers of the rows that are left out as sums, with their labels."""


class Fault(NamedTuple):
    rows: Ints
    error: Callable[[int], InputError]


class Table:
    """Rows are counted from 0 below the header, and those that are left out keep their positions."""

    def __init__(
        self, place: str, header: Header, layout: Layout, roles: Roles, options: ReadOptions
    ) -> None:
        self.place, self.header, self.layout, self.roles, self.options = place, header, layout, roles, options
        self.item_columns: list[int] = []
        """The valuations of a matrix, or the qualities of target groups."""
        self.filled: set[str] = set(roles)
        """The roles that any table of the market has."""
        self.above: list[Header] = []
        """The rows over the header."""
        self.controls: dict[str, str] = {}
        """By option, how it placed the table."""
        self.settled = Settled()
        self.left_out: dict[str, Omission] = {}
        self.gone: dict[str, Ints] = {}
        """The rows that were left out for each reason."""
        self.gone_columns: list[int] = []
        self.met: set[str] = set()
        """The conditions whose value some row has."""
        self.faults: list[Fault] = []
        self.doubt: Question | None = None
        """Of a sum that does not add up. It waits for the cells, since a bad one may be the cause."""
        self.mentions: dict[int, Ints] = {}
        self._texts: dict[int, Column] = {}
        self._numerals: dict[int, Numerals] = {}

    @cached_property
    def body(self) -> Body:
        return self.header.body()

    @property
    def size(self) -> int:
        return len(self.body.numbers)

    @cached_property
    def kept(self) -> Mask:
        return np.ones(self.size, bool)

    @cached_property
    def headings(self) -> list[str]:
        return list(map(text_of, self.header.cells))

    @property
    def numeric(self) -> list[int]:
        return [self.column(role) for role in NUMERIC if role in self.roles] + self.item_columns

    @property
    def used(self) -> list[int]:
        return [at for columns in self.roles.values() for at in columns] + self.item_columns

    @property
    def unused(self) -> list[int]:
        return sorted(set(range(len(self.headings))).difference(self.used))

    def column(self, role: str) -> int:
        return self.roles[role][0]

    def heading(self, role: str) -> str:
        return "+".join(self.headings[at] for at in self.roles[role])

    def is_dismissed(self, at: int) -> bool:
        """Whether the user has said that the column has no role."""
        return any(is_among(self.headings[at], names) for names in (self.options.ignore, self.options.carry))

    def carries(self, at: int) -> bool:
        wanted = self.options.carry is True or is_among(self.headings[at], self.options.carry)
        return wanted and self.layout.kind not in ("prices", "limits")

    def locate(self, row: int) -> str:
        return self.body.locate(int(self.body.numbers[row]))

    def rows_numbered(self, numbers: Ints) -> Ints:
        """The rows that have these numbers in the file. Only a line break in a cell leaves a gap in those."""
        own = self.body.numbers
        return numbers - own[0] if len(own) and own[-1] - own[0] < len(own) else own.searchsorted(numbers)

    def cell(self, row: int, at: int) -> str:
        name = repr(printable(self.headings[at], 60)) if self.headings[at] else at + 1
        return f"{self.locate(row)}, {'row' if self.header.transposed else 'column'} {name}"

    def cells(self, at: int) -> Column:
        with frames.reading_arrow(f"in the column {self.headings[at]!r}", self.place):
            return arrow.whole(self.body.cells.column(at))

    def texts(self, at: int) -> Column:
        if at not in self._texts:
            with frames.reading_arrow(f"in the column {self.headings[at]!r}", self.place):
                texts = arrow.trimmed(arrow.as_text(self.cells(at)))
            self._texts[at] = delimited.unguarded(texts) if self.body.delimiter else texts
        return self._texts[at]

    def text(self, row: int, at: int) -> str:
        return text_of(arrow.as_text(arrow.whole(self.body.cells.column(at).slice(row, 1)))[0].as_py())

    def names(self, role: str) -> Column:
        first, *others = map(self.texts, self.roles[role])
        return (
            arrow.trimmed(pc.binary_join_element_wise(first, *others, arrow.scalar(" "))) if others else first
        )

    @cached_property
    def may_repeat(self) -> Ints:
        """The rows, kept or not, whose names may be another's."""
        return may_repeat(self.names(self.layout.key))

    def numerals(self, at: int) -> Numerals:
        if at not in self._numerals:
            with frames.reading_arrow(f"in the column {self.headings[at]!r}", self.place):
                self._numerals[at] = Numerals(self.cells(at))
        return self._numerals[at]

    def numbers(self, at: int) -> Floats:
        """NaN where a cell is none."""
        return self.numerals(at).read(self.settled.marks.get(at))

    def rows_among(self, rows: Any) -> Ints:
        """Of rows that the markup counts from the top of the sheet, those that are kept here."""
        own = np.unique(np.array(list(rows), np.int64)) - self.header.number
        own = own[(own >= 0) & (own < self.size)]
        return np.asarray(own[self.kept[own]])

    def marked(self, mark: str, columns: Sequence[int]) -> Iterator[tuple[int, Ints]]:
        """Each of these columns in which cells have a mark of `Markup`, with their rows that are kept."""
        found: dict[int, list[int]] = {}
        for row, at in self.header.markup.marks.get(mark, ()):
            found.setdefault(at, []).append(row)
        return ((at, rows) for at in columns if at in found and len(rows := self.rows_among(found[at])))

    @cached_property
    def literal(self) -> Mask:
        """The rows that are what they say, whatever their names and numbers."""
        if LITERAL not in self.roles:
            return np.zeros(self.size, bool)
        texts, codes = arrow.encoded(self.texts(self.column(LITERAL)))
        return np.asarray(np.array([text.lower() in ("yes", "true", "1") for text in texts], bool)[codes])

    def leave_out(self, rows: Ints, reason: str, names: Sequence[str] = ()) -> None:
        """Padding has no `reason`, and the account does not tell of it."""
        if len(rows := rows[self.kept[rows]]):
            self.kept[rows] = False
            self.gone[reason] = np.append(self.gone.get(reason, rows[:0]), rows)
            if reason:
                places = tuple(map(self.locate, rows[:PLACES_KEPT]))
                self._omit(Omission(reason, len(rows), places, tuple(names[:PLACES_KEPT])))

    def leave_out_column(self, at: int, reason: str) -> None:
        self.item_columns.remove(at)
        self.gone_columns.append(at)
        self._omit(Omission(reason, 1, (f"{self.place}, column {at + 1}",), (self.headings[at],)))

    def _omit(self, omission: Omission) -> None:
        earlier = self.left_out.get(omission.reason)
        self.left_out[omission.reason] = earlier._and(omission) if earlier else omission

    def names_left_out(self, role: str) -> list[str]:
        if role == "item" and self.layout.wide:
            return [self.headings[at] for at in self.gone_columns]
        if role not in self.roles:
            return []
        return arrow.encoded(arrow.take(self.names(role), np.flatnonzero(~self.kept)))[0]

    def skipping(self, rows: Sequence[int] | Ints) -> list[Answer]:
        """The answer that leaves these rows out, if the file shows their numbers."""
        if not self.header.number or self.header.transposed or len(rows) > _MOST_TRIED_WITHOUT:
            return []
        return [{"skip_rows": {self.layout.kind: ",".join(map(str, self.body.numbers[rows].tolist()))}}]

    def fault(self, rows: Mask | Ints, at: int, cause: str | Callable[[int], str], *answers: Answer) -> None:
        """Notes bad cells. They are raised in the order of their rows, or in a batch spoil their markets."""

        def error(row: int) -> InputError:
            text, more = (
                f"{self.cell(row, at)}: {cause if isinstance(cause, str) else cause(row)}",
                len(own) - 1,
            )
            if self.header.number and more:
                text += f" (and so in {counted(more, 'more row')})"
            if self.is_remark(row):
                return Question(f"{text}. If the row is a remark or a unit", *self.skipping([row]), *answers)
            return Question(text, *answers, trial=None if answers else next(iter(self.skipping(own)), None))

        own: Ints = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64)
        if len(own := own[self.kept[own]]):
            self.faults.append(Fault(own, error))

    def is_remark(self, row: int) -> bool:
        """Whether it has none of a table's numbers, and either no name or nothing else."""
        if not self.skipping([row]) or any(
            any(numerals.parse(self.text(row, at))[:2]) for at in self.numeric
        ):
            return False
        filled = [at for at in range(len(self.headings)) if self.text(row, at)]
        return len(filled) == 1 or set(filled).isdisjoint(self.roles.get(self.layout.key, filled))

    def raise_first_fault(self) -> None:
        open_ = [
            (int(rows[self.kept[rows]][0]), error) for rows, error in self.faults if self.kept[rows].any()
        ]
        if open_:
            row, error = min(open_, key=lambda fault: fault[0])
            raise error(row)

    def require_names(self, role: str) -> Column:
        names = self.names(role)
        empty = arrow.is_empty(names)
        if role == "market" and self.options.empty == "skip":
            self.leave_out(np.flatnonzero(empty), "rows with an empty market")
        answers = [{"empty": "skip"}] * (role == "market")
        self.fault(empty, self.column(role), "the name is empty", *answers)
        return names

    def amounts(self, at: int, blank: float | None = None, infinite: bool = False) -> Floats:
        """Numbers of at least 0. `blank` stands for an empty cell, where one has a meaning."""
        numbers = self.numbers(at)
        if not len(numbers) or (numbers.min() >= 0 and numbers.max() < np.inf):
            return numbers

        empty, mark = self.numerals(at).blank, self.settled.marks.get(at)
        for _, failed in self.marked("error", [at]):
            empty = empty & ~np.isin(np.arange(self.size), failed)

        def unreadable(row: int) -> str:
            text = self.text(row, at)
            how = f" with a decimal {mark}, as its column has" * numerals.is_number(text)
            return f"{printable(text, 60)!r} is not a number{how}"

        self.fault(np.isnan(numbers) & ~empty, at, unreadable)
        bad = (numbers < 0) | ((numbers == np.inf) & (not infinite))
        self.fault(bad, at, lambda row: f"{numbers[row]:.15g} is not a finite number of at least 0")
        if blank is not None:
            rows = np.flatnonzero(empty)
            texts, codes = arrow.encoded(arrow.as_text(arrow.take(self.cells(at), rows)))
            lost = np.array([text.strip().lower() in numerals.FAILED for text in texts], bool)[codes]
            self.fault(rows[lost], at, lambda row: f"{self.text(row, at)!r} is an error, and no empty cell")
        elif self.options.empty == "skip":
            self.leave_out(np.flatnonzero(empty), "rows with an empty number")
        elif self.options.empty is None:
            answers = [{"empty": "skip"}, {"empty": "zero"}]
            self.fault(empty, at, "the cell is empty", *answers[:: -1 if self.layout.wide else 1])
        return np.where(empty, blank or 0, np.where(bad | np.isnan(numbers), 0, numbers))

    def wholes(self, at: int, blank: float | None = None, infinite: bool = False) -> Floats:
        numbers = self.amounts(at, blank, infinite)
        if not np.array_equal(rounded := np.rint(numbers), numbers):
            with np.errstate(invalid="ignore"):  # a spreadsheet's 7 may be 7.000000000000001
                broken = abs(numbers - rounded) > 4 * np.finfo(float).eps * numbers
            self.fault(broken, at, lambda row: f"{numbers[row].item()!r} is not a whole number")
        return rounded

    def counts(self, role: str, blank: int | None = None) -> Ints:
        at, most = self.column(role), 2**63 if role == "demand" else MOST_ITEMS + 1
        if (integers := self.numerals(at).integers) is not None and integers.max() < most:
            return integers
        numbers = self.wholes(at, blank)
        counts = np.minimum(numbers, MOST_ITEMS).astype(np.int64)
        for row in np.flatnonzero(numbers >= MOST_ITEMS).tolist():  # a float has lost their last digits
            exact = int(numbers[row])
            with suppress(ValueError, pa.ArrowInvalid):
                exact = int(self.text(row, at))
            if exact < most:
                counts[row] = exact
            else:
                self.fault(np.array([row]), at, f"{exact:,} is past the limit of 2**{most.bit_length() - 1}")
        return counts

    def limits(self) -> Floats | None:
        """An empty cell is no limit."""
        return self.wholes(self.column("limit"), np.inf, infinite=True) if "limit" in self.roles else None
