"""What the account and the notices need to know of a table's rows. The tallies of its pieces add up."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd.files._account import PLACES_KEPT, Omission, TableAccount
from rmpsd.files._formats.cells import cells_at, filled, text_of
from rmpsd.files._tables import currencies, numerals
from rmpsd.files._tables.layout import MARKERS, plain
from rmpsd.files._tables.names import match_key
from rmpsd.files._tables.table import Table

_SAMPLE = 50  # rows that show what kind of cells a column has
_MONEY = ("value", "reserve", "floor", "price")
_CURRENCY = re.compile(r"(?:.* )?(?:currency|ccy|curr?\.?|währung|devise|moneda|moeda|valuta)(?: code)?")


class Profile(NamedTuple):
    """Of the numbers in a column."""

    low: float
    high: float
    size: int
    decimals: int = 0
    """0, 2 for whole cents, or 3 for more."""
    rising: bool = False

    @classmethod
    def of(cls, numbers: Floats) -> "Profile":
        cents = bool(np.allclose(numbers, numbers.round(2), rtol=1e-12, atol=0))
        decimals = 0 if (numbers == np.floor(numbers)).all() else 2 if cents else 3
        rising = bool((np.diff(numbers) > 0).all())
        return cls(float(numbers.min()), float(numbers.max()), len(numbers), decimals, rising)

    def then(self, later: "Profile") -> "Profile":
        low, high = min(self.low, later.low), max(self.high, later.high)
        rising = self.rising and later.rising and self.high < later.low
        return Profile(low, high, self.size + later.size, max(self.decimals, later.decimals), rising)


class Points(NamedTuple):
    """Of a column in which `1.200` was read with a decimal point, only because that is usual."""

    first: str
    """The place and the text of the first such number. Empty if there is none."""
    some_padded: bool
    """Whether one ends in 0, which a program would have dropped."""
    all_padded: bool
    """Whether all end in 00."""
    largest_whole: float
    """Of the numbers without a point. -1 if there is none."""

    def then(self, later: "Points") -> "Points":
        some, every = self.some_padded or later.some_padded, self.all_padded and later.all_padded
        return Points(self.first or later.first, some, every, max(self.largest_whole, later.largest_whole))

    def may_group_thousands(self) -> bool:
        beside_whole = self.largest_whole >= (0 if self.some_padded else 100)
        return bool(self.first) and (beside_whole or self.all_padded)


@dataclass
class Tally:
    rows: int = 0
    left_out: dict[str, Omission] = field(default_factory=dict)
    met: set[str] = field(default_factory=set)
    """The conditions of `where` whose value some row has."""
    profiles: dict[int, Profile] = field(default_factory=dict)
    """By column. Those with a role have only their range."""
    signs: dict[tuple[str | None, str], str] = field(default_factory=dict)
    """Where each currency first shows in each market. None stands for all markets."""
    percents: dict[tuple[int, bool], str] = field(default_factory=dict)
    """Where each column first has a percentage (True), and where a plain number (False)."""
    points: dict[int, Points] = field(default_factory=dict)
    samples: dict[int, set[str]] = field(default_factory=dict)
    """The first cells of each column that is ignored."""

    @classmethod
    def of(cls, table: Table) -> "Tally":
        """Once the table has been read."""
        tally = cls(int(np.count_nonzero(table.kept)), dict(_omissions(table)), table.met)
        if tally.rows:
            tally.profiles = dict(_profiles(table))
            tally.percents = dict(_percents(table))
            tally.points = dict(_points(table))
            tally.samples = {at: set(map(text_of, _sample(table, at))) for at in table.aligned(table.ignored)}
            for key, place in _signs(table):
                tally.signs.setdefault(key, place)
        return tally

    @classmethod
    def of_pieces(cls, tallies: Iterable["Tally"]) -> "Tally":
        whole = cls()
        for tally in tallies:
            whole.rows += tally.rows
            whole.met |= tally.met
            whole.signs = whole.signs | tally.signs | whole.signs
            whole.percents = tally.percents | whole.percents
            whole.samples = tally.samples | whole.samples
            for at, later in tally.profiles.items():
                whole.profiles[at] = whole.profiles[at].then(later) if at in whole.profiles else later
            for at, points in tally.points.items():
                whole.points[at] = whole.points[at].then(points) if at in whole.points else points
            for reason, more in tally.left_out.items():
                known = whole.left_out.get(reason, Omission(reason, 0, ()))
                places, names = (known.places + more.places)[:PLACES_KEPT], known.names + more.names
                whole.left_out[reason] = Omission(
                    reason, known.count + more.count, places, names[:PLACES_KEPT]
                )
        return whole

    def account(self, table: Table) -> TableAccount:
        order = sorted(table.roles, key=table.roles.__getitem__)
        ignored = [table.headings[at] for at in table.ignored if table.headings[at] and not table.carries(at)]
        wide = table.layout.wide
        return TableAccount(
            table.layout.kind,
            table.place,
            self.rows,
            {role: table.heading(role) for role in order if role not in MARKERS},
            tuple(ignored),
            tuple(self.left_out[reason] for reason in sorted(self.left_out)),
            len(table.item_columns) if wide else 0,
            () if wide else tuple(table.headings[at] for at in table.item_columns),
            tuple(table.controls.values()),
        )


def _omissions(table: Table) -> Iterator[tuple[str, Omission]]:
    for why, rows in table.rows_left_out.items():
        first = rows[:PLACES_KEPT].tolist()
        names = tuple(map(table.name_of, first)) if why == "sums" else ()
        yield why, Omission(why, len(rows), tuple(map(table.body.locate, first)), names)
    for why, columns in table.columns_left_out.items():
        first = columns[:PLACES_KEPT]
        places = tuple(f"{table.place}, column {at + 1}" for at in first)
        yield why, Omission(why, len(columns), places, tuple(table.headings[at] for at in first))


def _sample(table: Table, column: int) -> list[object]:
    start = int(table.kept.argmax())
    rows = start + np.flatnonzero(table.kept[start : start + _SAMPLE])
    return list(filter(filled, cells_at(table.body.columns[column], rows)))


def _profiles(table: Table) -> Iterator[tuple[int, Profile]]:
    for at in table.rates:
        numbers = table.numerals[at].read_with(table.decimal)[slice(None) if table.kept.all() else table.kept]
        yield at, Profile(float(np.fmin.reduce(numbers)), float(np.fmax.reduce(numbers)), 0)
    for at in table.aligned(table.ignored) if "count" in table.layout.optional else ():
        sample = _sample(table, at)
        coded = any(isinstance(cell, str) and re.fullmatch(r"0\d+|.*%", cell) for cell in sample)
        if coded or (sample and 2 * sum(map(numerals.is_number, sample)) < len(sample)):
            continue
        read = table.numerals[at]
        numbers = read.read_with(table.decimal)
        numbers = np.where(np.isnan(numbers), np.fmax(read.point, read.comma), numbers)
        rows = np.flatnonzero(table.kept & (np.abs(numbers) < 1e100))
        if len(rows) and (table.layout.kind != "valuations" or _describes_items(table, rows, numbers)):
            yield at, Profile.of(numbers[rows])


def _describes_items(pairs: Table, rows: Ints, numbers: Floats) -> bool:
    items = list(map(pairs.texts("item").__getitem__, rows.tolist()))
    return len(set(zip(items, numbers[rows].tolist(), strict=True))) == len(set(items))


def _signed(table: Table, column: int) -> Iterator[tuple[str, Ints]]:
    """The rows that are kept and show each sign, in their text or through their format."""
    formats = table.body.signs.get(column, {}).items()
    in_formats = [
        (text if text == "%" else currencies.in_heading(f"({text})"), rows) for text, rows in formats
    ]
    for sign, rows in [*table.numerals[column].signs.items(), *in_formats]:
        if sign and len(rows := rows if table.kept.all() else rows[table.kept[rows]]):
            yield sign, rows


def _percents(table: Table) -> Iterator[tuple[tuple[int, bool], str]]:
    for at in table.numeric:
        marked = [rows for sign, rows in _signed(table, at) if sign == "%"]
        part = slice(None if marked else int(table.kept.argmax()) + _SAMPLE)
        plain_rows = table.kept[part] & (table.numerals[at].read_with(table.decimal)[part] > 0)
        for rows in marked:
            plain_rows[rows] = False
            yield (at, True), table.cell(int(rows[0]), at)
        if plain_rows.any():
            yield (at, False), table.body.locate(int(plain_rows.argmax()))


def _points(table: Table) -> Iterator[tuple[int, Points]]:
    for at in table.numeric if table.decimal is None and table.body.usual_decimal else ():
        read = table.numerals[at]
        rows = read.ambiguous[table.kept[read.ambiguous]]
        largest = float(read.point.max(initial=-1, where=table.kept & (read.point == read.comma)))
        first = f"{table.cell(int(rows[0]), at)}: {table.body.columns[at][rows[0]]!r}" if len(rows) else ""
        grouped = read.comma[rows]
        yield at, Points(first, bool((grouped % 10 == 0).any()), bool((grouped % 100 == 0).all()), largest)


def _signs(table: Table) -> Iterator[tuple[tuple[str | None, str], str]]:
    money = [table.column(role) for role in _MONEY if role in table.roles]
    items = table.item_columns * table.layout.wide
    for at in money + [at for at in items if table.headings[at].endswith((")", "]"))]:
        heading = table.caption(at)
        sign = currencies.in_heading(table.headings[at]) or currencies.in_heading(heading)
        if sign and (at in money or currencies.is_unmistakable(sign)):
            yield (None, sign), f"{table.place}, heading {heading!r}"
    money += items
    for title in table.above if money else ():
        stated = re.search(r"\bin ([^\s)]+)\)?$", text_of(title.cells[0])) if title.cells else None
        if stated and currencies.is_unmistakable(stated[1]):
            yield (None, currencies.sign_of(stated[1])), title.place
    shown = [(at, sign, rows) for at in money for sign, rows in _signed(table, at) if sign != "%"]
    shown += [(at, *each) for at in table.aligned(table.ignored) for each in _named_currencies(table, at)]
    for at, sign, rows in shown:
        firsts: dict[str | None, int] = {None: int(rows[0])}
        if "market" in table.roles and table.options.only_market is None:
            backwards = rows[::-1].tolist()
            firsts = dict(zip(map(table.texts("market").__getitem__, backwards), backwards, strict=True))
        for market, row in sorted(firsts.items(), key=lambda entry: entry[1]):
            yield (market and match_key(market), sign), table.cell(row, at)


def _named_currencies(table: Table, column: int) -> Iterator[tuple[str, Ints]]:
    """Of a column that says which currency each row is in."""
    if not _CURRENCY.fullmatch(plain(table.headings[column])):
        sample = _sample(table, column)
        if not sample or not all(isinstance(one, str) and currencies.is_unmistakable(one) for one in sample):
            return
    rows, found = np.flatnonzero(table.kept), dict[str, list[int]]()
    for row, cell in zip(rows.tolist(), cells_at(table.body.columns[column], rows), strict=True):
        if not numerals.is_missing(cell):
            found.setdefault(currencies.sign_of(text := text_of(cell)) or text.upper(), []).append(row)
    yield from ((sign, np.array(its)) for sign, its in found.items())
