"""Tables to outcomes."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import printable
from rmpsd._model import room
from rmpsd._model.market import AnyMarket, require_market
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import Sales
from rmpsd._model.units import units_of
from rmpsd.files import _stored
from rmpsd.files._formats import arrow
from rmpsd.files._formats.source import Files
from rmpsd.files._markets import accounting, listing, pairs, price_headings, units
from rmpsd.files._options import ReadOptions, hint
from rmpsd.files._questions import settled
from rmpsd.files._tables import finding, numerals, preparing
from rmpsd.files._tables.layout import PRICES
from rmpsd.files._tables.names import UNKNOWN, Names
from rmpsd.files._tables.table import Table
from rmpsd.files._tables.tally import Tally

_OF_MARKETS = (
    "floor",
    "per",
    "limit",
    "limits_table",
    "unlisted",
    "where",
    "within",
    "match",
    "booked",
    "standard_size",
)


class Rows(NamedTuple):
    """Those of a price list that are kept. A copy or an owner that the market does not know is -1."""

    lots: Ints
    copies: Ints
    owners: Ints
    quantities: Ints
    prices: Floats


def read_solution(source: Any, market: AnyMarket | None = None, **options: Any) -> Outcome:
    """Read what `write_solution` wrote, or any table with the columns `item`, `buyer` and `price`.

    Our JSON holds its market, and comes back as the very `Solution`. Any other form needs `market`. An item
    without a buyer is unsold, and one without a price or a row is not on offer. With a column `quantity`,
    each row is so many copies of a lot.
    """
    if market is not None:
        require_market(market)
    return settled(partial(_read, Files(), source, market), ReadOptions(**options))


def _read(files: Files, source: Any, market: AnyMarket | None, reading: ReadOptions) -> Outcome:
    opened = files.load(source, reading, "source")
    stored = _stored.restore(opened.document, opened.place) if _stored.is_stored(opened.document) else None
    for name in _OF_MARKETS if market is None else ():
        if getattr(reading, name) is not None:
            raise InputError(f"{hint(name, 'X')} needs the files of the market, and not only {opened.place}")
    if stored is not None and (market is None or market == stored.market):
        # A solution may be written over its own JSON, from which nothing is lost.
        stored.market._sources = reading._files + (() if market is None else market._sources)
        return stored
    if market is None:
        raise InputError(f"{opened.place} is not a solution in JSON, so the market is needed to read it")
    rows = rows_of(finding.require(opened, PRICES, reading), market)
    market = market.replace() if opened.paths else market
    market._sources += (*opened.paths, *reading._files)
    relaxed = stored is not None and stored.relaxed
    if ((rows.copies >= 0) & (rows.quantities == 1)).all() and room.fits(market.n_items, 16):
        owner, listed = np.full(market.n_items, -1), np.full(market.n_items, np.inf)
        owner[rows.copies], listed[rows.copies] = rows.owners, rows.prices
        return Outcome(market, owner, listed, relaxed)
    # Of several prices for the unsold copies of a lot, the lowest counts.
    sold, unsold_prices = rows.owners >= 0, np.full(market.n_lots, np.inf)
    np.minimum.at(unsold_prices, rows.lots[~sold], rows.prices[~sold])
    sales = Sales(rows.lots[sold], rows.owners[sold], rows.quantities[sold], rows.prices[sold])
    return Outcome.from_sales(market, sales, unsold_prices, relaxed)


def rows_of(table: Table, market: AnyMarket, left_out: Names | None = None) -> Rows:
    """With `left_out` only the sales count, which may name those items and any buyer."""
    order = table.options.dates
    stock = _Stock(market, Names(market.lots, market.n_lots, order), "quantity" in table.roles)
    preparing.prepare(table, known=stock)
    listing.require_one_market(table)
    price_headings.question(table, market)
    prices = table.amounts(table.column("price"), blank=np.inf)
    quantities = table.counts("quantity") if "quantity" in table.roles else np.ones(table.size, np.int64)
    holders, codes = arrow.encoded(table.names("buyer"))
    owners = Names(market.buyers, market.n_buyers, order).find_all(holders, table.place)
    nobody = np.array(
        [numerals.is_missing(text) and text.lower() not in numerals.FAILED for text in holders], bool
    )
    owners, sold = owners[codes], ((owners != UNKNOWN) | ~nobody)[codes]
    strangers = (owners == UNKNOWN) & (left_out is not None and market.buyers is not None)
    pairs.refuse_unknown(table, "buyer", owners, sold & (owners < 0) & ~strangers)
    names, codes = arrow.encoded(table.names("item"))
    lot, one = (found[codes] for found in stock.find_all(names, table.place))
    if left_out is not None:
        unknown = np.unique(codes[lot == UNKNOWN]).tolist()
        gone = [at for at in unknown if names[at] in left_out or names[at].rpartition("#")[0] in left_out]
        passing = np.isin(codes, unknown if table.options.unknown == "allow" else gone)
        table.leave_out(np.flatnonzero(passing | ~sold), "")
    pairs.refuse_unknown(table, "item", lot, lot < 0, answers=[{"unknown": "allow"}] * (left_out is not None))
    table.fault(sold & (prices == np.inf), table.column("price"), "a sold item needs a price")
    if market.has_sizes and "quantity" not in table.roles:
        cause = "with sizes, a price list needs a column 'quantity' of copies, and the price of one copy"
        table.fault(sold & (one < 0), table.column("item"), cause)
    table.raise_first_fault()
    rows = np.flatnonzero(table.kept & (quantities > 0))
    _refuse_excess(table, market, rows, lot, one, quantities)
    accounting.require_rows_left_out([table])
    units.check({table: Tally.of(table)}, units_of(market).currency or None)
    return Rows(lot[rows], one[rows], np.where(sold, owners, -1)[rows], quantities[rows], prices[rows])


class _Stock:
    """Finds a lot, and the copy of it if the name says which."""

    def __init__(self, market: AnyMarket, lots: Names, by_lot: bool) -> None:
        self._market, self._lots = market, lots
        self._numbered_copies = None if by_lot or market.lots is not None else Names(None, market.n_items)

    def find_all(self, texts: list[str], place: str) -> tuple[Ints, Ints]:
        market = self._market
        if not market.has_counts:
            return (lots := self._lots.find_all(texts, place)), lots
        if self._numbered_copies:
            copies = self._numbered_copies.find_all(texts, place)
            return np.where(
                copies < 0, copies, np.searchsorted(market.lot_starts, copies, "right") - 1
            ), copies
        lots = self._lots.find_all(texts, place)
        copies = np.where((lots >= 0) & (market.counts[lots] == 1), market.lot_starts[lots], UNKNOWN)
        missed = np.flatnonzero(lots == UNKNOWN).tolist()
        parts = [texts[at].rpartition("#") for at in missed]
        stems = self._lots.find_all([stem for stem, _, _ in parts], place).tolist()
        for at, lot, (_, _, number) in zip(missed, stems, parts, strict=True):
            if lot >= 0 and listing.is_copy(number, market.counts[lot]):
                lots[at], copies[at] = lot, market.lot_starts[lot] + int(number) - 1
        return lots, copies

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and self.find_all([text], "")[0][0] != UNKNOWN


def _refuse_excess(
    table: Table, market: AnyMarket, rows: Ints, lot: Ints, copy: Ints, quantities: Ints
) -> None:
    """No copy may be listed twice, and no lot with more copies than it has."""
    # Most lots have one row that fits, and need no turn of the loop.
    listed = np.bincount(lot[rows], minlength=market.n_lots)[lot[rows]]
    rows = rows[(listed > 1) | (quantities[rows] > market.counts[lot[rows]])]
    left, seen = market.counts.tolist(), set()
    for row, at, one, quantity in zip(
        *(part.tolist() for part in (rows, lot[rows], copy[rows], quantities[rows])), strict=True
    ):
        left[at] -= quantity
        twice = one >= 0 and one in seen
        if twice or left[at] < 0:
            name, count = printable(table.names("item")[row].as_py(), 60), int(market.counts[at])
            cause = (
                "is listed twice"
                if twice
                else f"is listed with {count - left[at]:,} copies by this row, and has {count:,}"
            )
            raise InputError(f"{table.cell(row, table.column('item'))}: {name!r} {cause}")
        seen.add(one)
