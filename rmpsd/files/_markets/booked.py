"""Takes what is already sold out of a market, so that the rest is sold without undercutting it."""

from dataclasses import replace

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.wording import counted, printable
from rmpsd._model.market import AnyMarket
from rmpsd._model.units import units_of
from rmpsd.files import _stored
from rmpsd.files._account import Account, TableAccount, account_of
from rmpsd.files._formats.source import Files, Source
from rmpsd.files._markets import price_lists
from rmpsd.files._markets.opening import Opened
from rmpsd.files._options import ReadOptions
from rmpsd.files._tables import currencies, finding
from rmpsd.files._tables.layout import LITERAL, PRICES
from rmpsd.files._tables.names import Names
from rmpsd.files._tables.table import Table

_SHORTEST_SPOT = 1 / 5  # of the standard size. If no sale has more copies, they were counted in spots.


def rest(market: AnyMarket, opened: Opened) -> AnyMarket:
    counts, reserves, staying = market.counts.copy(), market.reserves.copy(), np.ones(market.n_buyers, bool)
    gone = [name for table in opened.tables.values() for name in table.names_left_out("item")]
    units, account = units_of(market), account_of(market)
    account = account or Account((), **units.stated)
    for source in opened.booked:
        sales = price_lists.rows_of(_table(source, market, opened.options), market, Names(gone))
        if (
            units.standard_size > 1
            and 0 < sales.quantities.max(initial=0) < _SHORTEST_SPOT * units.standard_size
        ):
            raise InputError(f"{source.place} must count copies, such as seconds, in a column 'quantity'")
        sold = np.bincount(sales.lots, sales.quantities, market.n_lots).astype(np.int64)
        for lot in np.flatnonzero(sold > counts).tolist():
            raise InputError(
                f"{source.place} has sold {sold[lot]:,} copies of {printable(market.lot_name(lot), 60)!r}, "
                f"and the items have {counts[lot]:,} left. They must list the stock from before the sale"
            )
        leaving = np.unique(sales.owners[sales.owners >= 0])
        counts, staying[leaving] = counts - sold, False
        np.maximum.at(reserves, sales.lots, sales.prices)
        taken = f"booked {sold.sum():,} of the copies and {counted(len(leaving), 'buyer')}"
        place = source.place.removeprefix(source.folder)
        own = TableAccount("booked", place, len(sales.lots), {}, (), (), controls=(taken,))
        account = replace(account, tables=(*account.tables, own))
    rows = np.flatnonzero(staying)
    names = list(map(market.buyer_name, rows.tolist()))  # positions too must keep their meaning
    left = market._of_buyers(rows, buyers=names, counts=counts, reserves=reserves)
    bids = {heading: [cells[at] for at in rows] for heading, cells in account.carried("buyers").items()}
    left._account = replace(account, _carried={"buyers": bids, "items": account.carried("items")})
    return left


def _table(source: Source, market: AnyMarket, options: ReadOptions) -> Table:
    """A contract holds whichever orders `--where` chooses now."""
    if not _stored.is_stored(source.document):
        return finding.require(source, PRICES, replace(options._of_price_list(), where=None))
    earlier = _stored.restore(source.document, source.place)
    _require_alike(source.place, earlier.market, market)
    sales, options = earlier.sales, ReadOptions(dates=options.dates, unknown=options.unknown)
    columns = {
        "item": [str(earlier.market.lot_name(at)) for at in sales.lot.tolist()],
        "buyer": [str(earlier.market.buyer_name(at)) for at in sales.buyer.tolist()],
        "quantity": sales.quantity,
        "price": sales.price,
        LITERAL: ["yes"] * len(sales.lot),
    }
    return finding.require(Files().load(columns, options, source.place), PRICES, options)


def _require_alike(place: str, earlier: AnyMarket, market: AnyMarket) -> None:
    def marks(one: AnyMarket) -> dict[str, object]:
        return {
            "sizes": one.has_sizes or units_of(one).standard_size > 1,
            "names for its items": one.lots is None and one.n_lots,
            "names for its buyers": one.buyers is None and one.n_buyers,
        }

    for what, mark in marks(earlier).items():
        if mark != marks(market)[what]:
            raise InputError(f"{place} does not match the market, unless each has {what}")
    theirs, ours = units_of(earlier).currency, units_of(market).currency
    if theirs and ours and not currencies.agree(theirs, ours):
        raise InputError(f"{place} is in the currency {theirs!r}, and the market in {ours!r}")
