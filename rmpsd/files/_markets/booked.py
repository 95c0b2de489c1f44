"""Takes what is already sold out of a market, so that the rest is sold without undercutting it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import counted, printable
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome
from rmpsd._model.units import Units, units_of
from rmpsd.files import _stored
from rmpsd.files._account import Account, TableAccount, account_of
from rmpsd.files._formats.source import Source
from rmpsd.files._markets import price_lists
from rmpsd.files._markets.opening import Opened
from rmpsd.files._questions import Question
from rmpsd.files._tables import currencies, finding
from rmpsd.files._tables.layout import PRICES
from rmpsd.files._tables.names import UNKNOWN, Names


class _Contracts(NamedTuple):
    """An entry for each sale. A buyer or lot that the market lacks is `UNKNOWN`."""

    lots: Ints
    buyers: Ints
    quantities: Ints
    prices: Floats


def rest(market: AnyMarket, opened: Opened) -> AnyMarket:
    counts, reserves, staying = market.counts.copy(), market.reserves.copy(), np.ones(market.n_buyers, bool)
    gone = [name for table in opened.tables.values() for name in table.names_left_out("item")]
    left_out, accounts = Names(gone, order=opened.options.dates), []
    for source in opened.booked:
        read = _of_solution if _stored.is_stored(source.document) else _of_price_list
        lots, buyers, quantities, prices = read(source, market, opened, left_out)
        known, leaving = lots >= 0, np.unique(buyers[buyers >= 0])
        sold = np.bincount(lots[known], quantities[known], market.n_lots)
        for lot in np.flatnonzero(sold > counts).tolist():
            name = printable(market.lot_name(lot), 60)
            raise InputError(
                f"{source.place} has sold {sold[lot]:,.0f} copies of {name!r}, "
                f"and the items have {counts[lot]:,} left. They must list the stock from before the sale"
            )
        counts -= sold.astype(np.int64)
        np.maximum.at(reserves, lots[known], prices[known])
        staying[leaving] = False
        taken = f"booked {sold.sum():,.0f} of the copies and {counted(len(leaving), 'buyer')}"
        place = source.place.removeprefix(source.folder)
        accounts.append(TableAccount("booked", place, int(known.sum()), {}, (), (), controls=(taken,)))
    rows = np.flatnonzero(staying)
    names: Any = [market.buyer_name(at) for at in rows.tolist()]  # positions too must keep their meaning
    left = market._of_buyers(rows, buyers=names, counts=counts, reserves=reserves)
    account = account_of(market) or Account((), **units_of(market).stated)
    bids = {heading: [cells[at] for at in rows] for heading, cells in account.carried("buyers").items()}
    carried = {"buyers": bids, "items": account.carried("items")}
    left._account = replace(account, tables=(*account.tables, *accounts), _carried=carried)
    return left


def _of_price_list(source: Source, market: AnyMarket, opened: Opened, left_out: Names) -> _Contracts:
    table = finding.require(source, PRICES, opened.options._of_price_list())
    rows = price_lists.rows_of(table, market, left_out)
    sold = rows.sold & (rows.quantities > 0)
    return _Contracts(rows.lots[sold], rows.owners[sold], rows.quantities[sold], rows.prices[sold])


def _of_solution(source: Source, market: AnyMarket, opened: Opened, left_out: Names) -> _Contracts:
    earlier: Outcome = _stored.restore(source.document, source.place)
    _require_same_units(source.place, earlier.market, market)
    sales, found = earlier.sales, []
    for noun, theirs, ours, same_count, sold in (
        ("item", earlier.market.lots, market.lots, earlier.market.n_lots == market.n_lots, sales.lot),
        (
            "buyer",
            earlier.market.buyers,
            market.buyers,
            earlier.market.n_buyers == market.n_buyers,
            sales.buyer,
        ),
    ):
        if theirs is None or ours is None:
            if theirs is not ours or not same_count:
                raise InputError(f"{source.place} and the market must both name their {noun}s, to match them")
            found.append(sold)
            continue
        distinct, codes = np.unique(sold, return_inverse=True)
        texts = [str(theirs[at]) for at in distinct.tolist()]
        positions = Names(ours, order=opened.options.dates).find_all(texts, source.place)
        for at in np.flatnonzero(positions < 0).tolist():
            start = f"{source.place} has the {noun} {printable(texts[at], 60)!r}, of which the market has"
            if positions[at] != UNKNOWN:
                raise InputError(f"{start} more than one")
            if noun == "item" and opened.options.unknown is None and texts[at] not in left_out:
                raise Question(f"{start} none. If it is no longer on sale", {"unknown": "allow"})
        found.append(positions[codes])
    return _Contracts(found[0], found[1], sales.quantity, sales.price)


def _require_same_units(place: str, earlier: AnyMarket, market: AnyMarket) -> None:
    def is_sized(one: AnyMarket, units: Units) -> bool:
        return one.has_sizes or units.standard_size > 1

    theirs, ours = units_of(earlier), units_of(market)
    if is_sized(earlier, theirs) != is_sized(market, ours):
        raise InputError(f"only one of {place} and the market has sizes, so their copies are not the same")
    if theirs.currency and ours.currency and not currencies.agree(theirs.currency, ours.currency):
        raise InputError(
            f"{place} is in the currency {theirs.currency!r}, and the market in {ours.currency!r}"
        )
