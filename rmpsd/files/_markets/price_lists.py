"""Tables to outcomes."""

from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import printable
from rmpsd._model import room
from rmpsd._model.market import AnyMarket, require_market
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import Sales
from rmpsd.files import _stored
from rmpsd.files._account import account_of, announce
from rmpsd.files._formats.source import load
from rmpsd.files._markets import listing, pairs, units
from rmpsd.files._options import ReadOptions, hint
from rmpsd.files._tables import currencies, finding, numerals, screening, settling
from rmpsd.files._tables.layout import PRICES
from rmpsd.files._tables.names import UNKNOWN, Names
from rmpsd.files._tables.table import Table
from rmpsd.files._tables.tally import Tally


def read_solution(source: Any, market: AnyMarket | None = None, **options: Any) -> Outcome:
    """Read what `write_solution` wrote, or any table with the columns `item`, `buyer` and `price`.

    Our JSON holds its market, and comes back as the very `Solution`. Any other form needs `market`. An item
    without a buyer is unsold, and one without a price or a row is not on offer. With a column `quantity`,
    each row is so many copies of a lot.
    """
    reading = ReadOptions(**options)
    opened = load(source, reading, "source")
    if market is not None:
        require_market(market)
    stored = _stored.restore(opened.document, opened.place) if _stored.is_stored(opened.document) else None
    for name in ("floor", "per", "limit", "limits_table", "unlisted", "where") if market is None else ():
        if getattr(reading, name) is not None:
            raise InputError(f"{hint(name, 'X')} needs the files of the market, and not only {opened.place}")
    if stored is not None and (market is None or market == stored.market):
        stored.market._sources = () if market is None else market._sources
        return stored
    if market is None:
        raise InputError(f"{opened.place} is not a solution in JSON, so the market is needed to read it")
    table = finding.require(opened, PRICES, reading)
    outcome = _outcome(table, market, stored is not None and stored.relaxed)
    empty = [f"{table.place} has no rows"] * (market.n_items > 0 and not table.kept.any())
    announce(table.notices + screening.notices(table) + empty + _of_units(table, market), stacklevel=2)
    return outcome


def _of_units(table: Table, market: AnyMarket) -> list[str]:
    tally, account = Tally.of(table), account_of(market)
    own, said = units.currency([tally])
    if own and account and account.currency and not currencies.agree(own, account.currency):
        said.append(units.two_currencies(own, table.place, account.currency, "the market"))
    return [*units.of_numbers(tally), *said]


def _outcome(table: Table, market: AnyMarket, relaxed: bool) -> Outcome:
    lots, buyers = Names(market.lots, market.n_lots), Names(market.buyers, market.n_buyers)
    stock = _Stock(market, lots, "quantity" in table.roles)
    settling.prepare(table, stock)
    listing.require_one_market(table)
    prices = table.amounts(table.column("price"), blank=np.inf)
    quantities = table.counts(table.column("quantity"), 0) if "quantity" in table.roles else None
    holders = [
        "" if text not in buyers and numerals.is_missing(text) else text for text in table.texts("buyer")
    ]
    owners = np.array([buyers.find(text) if text else UNKNOWN for text in holders], np.int64)
    sold = np.array(list(map(bool, holders)), bool)
    pairs.refuse_unknown(table, "buyer", owners, sold)
    lot, copy = np.array(list(map(stock.find, table.texts("item"))), np.int64).reshape(-1, 2).T
    pairs.refuse_unknown(table, "item", lot, table.kept)
    table.fault(np.flatnonzero(sold & (prices == np.inf)), table.column("price"), "a sold item needs a price")
    table.raise_first_fault()
    rows, owners = np.flatnonzero(table.kept), np.where(sold, owners, -1)
    if quantities is None:
        quantities = np.ones(table.size, np.int64)
    _refuse_excess(table, market, rows, lot, copy, quantities)
    if ((copy[rows] >= 0) & (quantities[rows] == 1)).all() and room.fits(market.n_items, 16):
        owner, listed = np.full(market.n_items, -1), np.full(market.n_items, np.inf)
        owner[copy[rows]], listed[copy[rows]] = owners[rows], prices[rows]
        return Outcome(market, owner, listed, relaxed)
    return _by_lot(market, lot[rows], owners[rows], quantities[rows], prices[rows], relaxed)


class _Stock:
    """Finds a lot, and the copy of it if the name says which."""

    def __init__(self, market: AnyMarket, lots: Names, by_lot: bool) -> None:
        self._market, self._lots = market, lots
        self._numbered_copies = None if by_lot or market.lots is not None else Names(None, market.n_items)

    def find(self, text: str) -> tuple[int, int]:
        market = self._market
        if not market.has_counts:
            lot = self._lots.find(text)
            return lot, lot
        if self._numbered_copies:
            copy = self._numbered_copies.find(text)
            return (int(market.lot_of(copy)) if copy >= 0 else copy), copy
        if (lot := self._lots.find(text)) != UNKNOWN:
            return lot, int(market.lot_starts[lot]) if lot >= 0 and market.counts[lot] == 1 else UNKNOWN
        stem, _, number = text.rpartition("#")
        if (lot := self._lots.find(stem)) >= 0 and listing.is_copy(number, market.counts[lot]):
            return lot, int(market.lot_starts[lot]) + int(number) - 1
        return UNKNOWN, UNKNOWN

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and self.find(text)[0] != UNKNOWN


def _refuse_excess(
    table: Table, market: AnyMarket, rows: Ints, lot: Ints, copy: Ints, quantities: Ints
) -> None:
    """No copy may be listed twice, and no lot with more copies than it has."""
    left, seen = market.counts.tolist(), set()
    for row, at, one, quantity in zip(
        *(part.tolist() for part in (rows, lot[rows], copy[rows], quantities[rows])), strict=True
    ):
        left[at] -= quantity
        twice = quantity and one >= 0 and one in seen
        if twice or left[at] < 0:
            name, count = printable(table.texts("item")[row], 60), int(market.counts[at])
            cause = (
                "is listed twice"
                if twice
                else f"is listed with {count - left[at]:,} copies by this row, and has {count:,}"
            )
            raise InputError(f"{table.cell(row, table.column('item'))}: {name!r} {cause}")
        if quantity:
            seen.add(one)


def _by_lot(
    market: AnyMarket, lot: Ints, owners: Ints, quantities: Ints, prices: Floats, relaxed: bool
) -> Outcome:
    """Of several prices for the unsold copies of a lot, the lowest counts."""
    sold, offered = owners >= 0, (owners < 0) & (quantities > 0)
    unsold_prices = np.full(market.n_lots, np.inf)
    np.minimum.at(unsold_prices, lot[offered], prices[offered])
    return Outcome.from_sales(
        market, Sales(lot[sold], owners[sold], quantities[sold], prices[sold]), unsold_prices, relaxed
    )
