"""A table's cells as checked names and numbers, with errors that say where."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, PackedNames
from rmpsd._base.wording import printable
from rmpsd.files._formats.cells import Body, Header, Lazy, Texts, Unknown, filled, listed_cells, text_of
from rmpsd.files._options import ReadOptions, hint
from rmpsd.files._tables import currencies, numerals
from rmpsd.files._tables.layout import MARKERS, NAMING, Layout, Roles, plain
from rmpsd.files._tables.numerals import Numerals

_EXACT = 2**53  # up to here a float holds every whole number


class Fault(NamedTuple):
    row: int
    message: Callable[[], str]
    of_table: bool
    """Whether the whole table is in doubt, and not only the market of this row."""


class Table:
    """Bad cells are noted and not raised, since a row may yet be left out. `faults` lists those that stay."""

    def __init__(
        self, place: str, header: Header, layout: Layout, roles: Roles, options: ReadOptions
    ) -> None:
        self.place, self.header, self.layout, self.roles, self.options = place, header, layout, roles, options
        headings = list(map(text_of, header.cells))
        last = max(at for at, heading in enumerate(headings) if heading or at in header.index_columns)
        self.headings = headings[: last + 1]
        self.above: list[Header] = []
        """The rows that were passed in search of the header."""
        self.item_columns: list[int] = []
        """Of a matrix. Among items, the columns of the target groups."""
        self.first = 0
        """For a piece of a table, how many rows come before it."""
        self.decimal: str | None = options.decimal
        self.currencies: dict[int, str] = {}
        """By column, the currency that it uses first."""
        self.notices: list[str] = []
        self.controls: dict[str, str] = {}
        """What the account says of each option that placed the table or chose its rows."""
        self.met: set[str] = set()
        """The conditions of `where` whose value some row has."""
        self.numerals = Lazy(lambda at: Numerals.of(self.body.columns[at]))
        self._texts: dict[str, list[str]] = {}
        self._faults: list[tuple[Ints, int, Callable[[int], str], bool]] = []
        self.rows_left_out: dict[str, Ints] = {}
        self.columns_left_out: dict[str, list[int]] = {}

    @cached_property
    def body(self) -> Body:
        return self.header.body(len(self.headings))

    @cached_property
    def size(self) -> int:
        leading = [self.column(role) for role in self.layout.required[:1]]
        first, *others = sorted(self.used or [0], key=lambda at: at not in leading)
        for at in others:
            if len(self.body.columns[at]) != len(self.body.columns[first]):
                names = f"{self.headings[at]!r} and {self.headings[first]!r}"
                raise InputError(f"{self.place}: the columns {names} differ in length")
        return len(self.body.columns[first])

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        """False for what is no row at all, such as an empty line."""
        return np.ones(self.size, bool)

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        """False also for the rows that are left out."""
        return np.ones(self.size, bool)

    def column(self, role: str) -> int:
        return self.roles[role][0]

    def heading(self, role: str) -> str:
        return "+".join(self.headings[at] or f"column {at + 1}" for at in self.roles[role])

    def caption(self, column: int) -> str:
        """The heading, with the words above it and in a skipped row below it, where units often stand."""
        below = self.rows_left_out.get("skipped rows", ())[:1]
        cells = [self.body.columns[column][0] for row in below if row == 0]
        for row in self.above[-1:]:
            if row.number == self.header.number - 1 and any(map(filled, row.cells[1:])):  # and so no title
                cells += row.cells[column : column + 1]
        return " ".join([self.headings[column], *(text_of(c) for c in cells if not _is_amount(c))]).strip()

    @property
    def numeric(self) -> list[int]:
        own = [columns[0] for role, columns in self.roles.items() if role not in (*NAMING, *MARKERS)]
        return own + self.item_columns

    @property
    def rates(self) -> list[int]:
        """The columns of values, qualities or prices."""
        own = [self.column(role) for role in ("value", "quality", "price") if role in self.roles]
        return list(dict.fromkeys(own + self.item_columns))

    @cached_property
    def numbers(self) -> Ints:
        """Of the rows, as the file counts them."""
        return self.body.numbers() if self.body.numbers else np.arange(self.size) + self.first + 1

    @property
    def used(self) -> list[int]:
        return sorted({at for columns in self.roles.values() for at in columns}.union(self.item_columns))

    @property
    def ignored(self) -> list[int]:
        return sorted(set(range(len(self.headings))).difference(self.used))

    def carries(self, column: int) -> bool:
        """Whether the option `carry` asks for this column."""
        carry = self.options.carry
        return (
            bool(carry)
            if isinstance(carry, bool | None)
            else plain(self.headings[column]) in map(plain, carry)
        )

    def aligned(self, columns: Iterable[int]) -> list[int]:
        """Those with a cell for each row. In JSON, one object may hold the columns of two tables."""
        return [at for at in columns if len(self.body.columns[at]) == self.size]

    def cell(self, row: int, column: int) -> str:
        across = "row" if self.header.transposed else "column"
        return f"{self.body.locate(row)}, {across} {printable(self.headings[column], 60) or column + 1!r}"

    def name_of(self, row: int) -> str:
        """For a message: its name, or else its first word in a column that has no role."""
        if self.layout.key in self.roles:
            name = " ".join(text_of(self.body.columns[at][row]) for at in self.roles[self.layout.key])
            if not numerals.is_missing(name):
                return name.strip()
        cells = (self.body.columns[at][row] for at in self.aligned(self.ignored))
        return next((text_of(c) for c in cells if not (numerals.is_missing(c) or numerals.is_number(c))), "")

    def skipping(self, rows: list[int]) -> str:
        """The option that leaves out these rows."""
        if self.header.transposed:
            return hint("where", "NAME!=VALUE")
        return hint("skip_rows", f"{self.layout.kind}={','.join(map(str, self.numbers[rows].tolist()))}")

    def names_left_out(self, role: str) -> list[str]:
        """Those of the rows that are not kept. The items of a matrix are its columns."""
        if role == "item" and self.layout.wide:
            return [self.headings[at] for columns in self.columns_left_out.values() for at in columns]
        if role not in self.roles or self.kept.all():
            return []
        return [self.texts(role)[row] for row in np.flatnonzero(~self.kept).tolist()]

    def leave_out(self, rows: Any, reason: str) -> None:
        rows = np.asarray(rows, np.int64)
        if len(rows := rows[self.kept[rows]]):
            self.kept[rows] = False
            self.rows_left_out[reason] = np.sort(np.append(self.rows_left_out.get(reason, rows[:0]), rows))

    def leave_out_column(self, column: int, reason: str) -> None:
        self.item_columns.remove(column)
        self.columns_left_out.setdefault(reason, []).append(column)

    def fault(
        self, rows: Any, column: int, cause: str | Callable[[int], str], of_table: bool = False
    ) -> None:
        if len(rows):
            describe = (lambda _: cause) if isinstance(cause, str) else cause
            self._faults.append((np.asarray(rows, np.int64), column, describe, of_table))

    def faults(self) -> Iterator[Fault]:
        """Those of the rows that are kept, by row, and within a row as they were found."""
        if not self._faults:
            return
        rows = np.concatenate([rows for rows, *_ in self._faults])
        kinds = np.repeat(np.arange(len(self._faults)), [len(rows) for rows, *_ in self._faults])
        order = np.argsort(rows, kind="stable")
        for at in order[self.kept[rows[order]]]:
            row, (_, column, cause, of_table) = int(rows[at]), self._faults[kinds[at]]
            yield Fault(row, partial(self._message, row, column, cause), of_table)

    def _message(self, row: int, column: int, cause: Callable[[int], str]) -> str:
        return f"{self.cell(row, column)}: {cause(row)}{self.if_no_row(row)}"

    def if_no_row(self, row: int) -> str:
        """Advice on a row without numbers, which may be a note, units, or a part of the header."""
        if not self.body.laid_out or any(
            self.numerals[at].read_with(self.decimal)[row] > 0 for at in self.numeric
        ):
            return ""
        if self.name_of(row) and any(numerals.is_number(self.body.columns[at][row]) for at in self.numeric):
            return ""
        advice = f". If this is no row of the table, leave it out with {self.skipping([row])}"
        if row == 0 and not self.header.transposed:
            rows = f"{self.layout.kind}={self.header.number}-{self.numbers[0]}"
            advice += f", or add it to the header with --header-row {rows}"
        return advice

    def raise_first_fault(self) -> None:
        for fault in self.faults():
            raise InputError(fault.message())

    def texts(self, role: str) -> list[str]:
        """Of all rows, without padding. An empty cell is an empty text."""
        if role not in self._texts:
            parts = [self._column_texts(at) for at in self.roles[role]]
            joined = (" ".join(filter(None, cells)) for cells in zip(*parts, strict=True))
            self._texts[role] = parts[0] if len(parts) == 1 else list(joined)
        return self._texts[role]

    def _column_texts(self, column: int) -> list[str]:
        cells = listed_cells(self.body.columns[column])
        try:
            return list(map(str.strip, cells))
        except TypeError:
            odd = (list, dict, bytes, np.ndarray, Unknown)
            rows = [row for row, cell in enumerate(cells) if isinstance(cell, odd)]
            self.fault(
                rows, column, lambda row: _refusal(cells[row], f"a {type(cells[row]).__name__} is not a name")
            )
            return list(map(text_of, cells))

    def names(self, role: str) -> list[str]:
        """As `texts`, but an empty one is a fault."""
        names = self.texts(role)
        if "" in names:
            self.fault(
                [row for row, name in enumerate(names) if not name], self.column(role), "the name is empty"
            )
        return names

    def packed_names(self, role: str) -> PackedNames | None:
        """Of the rows that are kept, if the scanner can vouch for them."""
        cells = self.body.columns[self.column(role)]
        if not isinstance(cells, Texts) or len(self.roles[role]) > 1:
            return None
        return (cells if self.kept.all() else cells.take(self.kept)).packed

    def amounts(self, column: int, blank: float | None = None) -> Floats:
        """Finite numbers of at least 0, and `blank`, if given, for an empty cell."""
        numbers = self._numbers(column, blank)
        if numbers.min(initial=0) >= 0 and numbers.max(initial=0) < np.inf:
            return numbers
        good = ((numbers >= 0) & (numbers < np.inf)) | (numbers == blank)
        cause = "{:g} is not a finite number of at least 0"
        self.fault(np.flatnonzero(~good), column, lambda row: cause.format(numbers[row]))
        return np.where(good, numbers, 0)

    def counts(self, column: int, least: int, blank: int | None = None) -> Ints:
        """Whole numbers of at least `least`, and `blank`, if given, for an empty cell."""
        numbers = self._numbers(column, blank)
        with np.errstate(invalid="ignore"):
            counts = numbers.astype(np.int64)
        good = numbers == counts
        if good.all() and counts.min(initial=least) >= least and counts.max(initial=0) < _EXACT:
            return counts
        good &= (numbers >= least) & (numbers < _EXACT)
        good |= self.numerals[column].blank & (blank is not None)
        counts = np.where(good, numbers, least).astype(np.int64)
        for row in np.flatnonzero((numbers >= _EXACT) & (numbers <= 2**63)).tolist():
            if (exact := self._exact(row, column)) < 2**63 and exact == int(exact):
                counts[row], good[row] = int(exact), True
        cause = f" is not a whole number from {least} to 2**63 - 1"
        self.fault(np.flatnonzero(~good), column, lambda row: f"{numbers[row]:.15g}{cause}")
        return counts

    def limits(self) -> Floats | None:
        """Whole numbers of at least 0, and infinity for an empty cell. None without that column."""
        if "limit" not in self.roles:
            return None
        limits = self.amounts(at := self.column("limit"), blank=np.inf)
        cause = "{:g} is not a whole number"
        self.fault(np.flatnonzero(limits != np.floor(limits)), at, lambda row: cause.format(limits[row]))
        return limits

    def _exact(self, row: int, column: int) -> Any:
        cell = self.body.columns[column][row]
        if isinstance(cell, str):
            return getattr(numerals.parse(cell), self.decimal or "point")
        return cell.item() if isinstance(cell, np.generic) else cell

    def unsettled(self, column: int) -> Ints:
        """The rows whose number depends on a decimal mark that has not been found."""
        read: Numerals = self.numerals[column]
        rows = read.ambiguous
        if self.body.usual_decimal:  # then only a comma is in doubt
            rows = rows[np.abs(read.point[rows]) > np.abs(read.comma[rows])]
        return rows

    def _numbers(self, column: int, blank: float | None) -> Floats:
        """A cell that is no number is a fault, and counts as 1."""
        self.options.report(f"reading {self.place}", len(self.numerals), len(self.numeric))
        read: Numerals = self.numerals[column]
        if self.decimal is None:
            self.fault(self.unsettled(column), column, partial(self._two_meanings, column), of_table=True)
        first = self.currencies.get(column, "")
        for sign, rows in read.signs.items():
            if sign != "%" and not currencies.agree(sign, first, in_one_column=True):
                self.fault(
                    rows, column, f"this amount is in {sign} and an earlier one in {first}: mixed currencies"
                )
        marked = [row for row, at in self.body.annotated if at == column]
        self.fault(
            marked, column, "a part of the cell is raised or struck out, such as a footnote mark: remove it"
        )
        numbers = read.read_with(self.decimal)
        if not (absent := np.isnan(numbers)).any():
            return numbers
        self.fault(np.flatnonzero(absent & ~read.blank), column, partial(self._no_number, column))
        if blank is None and self.options.empty == "skip":
            self.leave_out(np.flatnonzero(read.blank), "rows with an empty number")
        elif blank is None and self.options.empty is None:
            advice = hint("empty", "skip", "zero")
            self.fault(np.flatnonzero(read.blank), column, f"the cell is empty: fill it, or use {advice}")
        return np.where(read.blank, blank or 0, np.where(absent, 1, numbers))

    def _two_meanings(self, column: int, row: int) -> str:
        point, comma, _ = numerals.parse(text := self.body.columns[column][row])
        return (
            f"{text.strip()!r} can mean {point:f} or {comma:f}, and no other number settles it: "
            f"use {hint('decimal', 'point', 'comma')}"
        )

    def _no_number(self, column: int, row: int) -> str:
        cell = self.body.columns[column][row]
        wanted = f"a number with a decimal {self.decimal}" if numerals.is_number(cell) else "a number"
        return _refusal(cell, f"{printable(cell, 60)!r} is not {wanted}")


def _is_amount(cell: Any) -> bool:
    """Unlike the unit `000`."""
    return numerals.is_number(cell) and "000" not in (text_of(cell), text_of(cell)[1:])


def _refusal(cell: Any, otherwise: str) -> str:
    return cell.cause if isinstance(cell, Unknown) else otherwise
