"""Tables to outcomes."""

from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Name
from rmpsd._model import tables
from rmpsd._model.market import AnyMarket, require_market
from rmpsd._model.outcome import Outcome
from rmpsd.files import _stored
from rmpsd.files._formats.source import load
from rmpsd.files._markets.single import keep_one_market
from rmpsd.files._options import ReadOptions
from rmpsd.files._tables.layout import PRICES
from rmpsd.files._tables.table import Table


def read_solution(source: Any, market: AnyMarket | None = None, **options: Any) -> Outcome:
    """Read what `write_solution` wrote, or any table with the columns `item`, `buyer` and `price`.

    Our JSON holds its market, and comes back as the very `Solution`. Any other form needs `market`. An item
    without a buyer is unsold, and one without a price or a row is not on offer.
    """
    opened = load(source, ReadOptions(**options), "source")
    if market is not None:
        require_market(market)
    stored = _stored.restore(opened.document, opened.place) if _stored.is_stored(opened.document) else None
    if stored is not None and (market is None or market == stored.market):
        stored.market._sources = () if market is None else market._sources
        return stored
    if market is None:
        raise InputError(f"{opened.place} is not a solution in JSON, so the market is needed to read it")
    return _outcome(opened.require(PRICES), market, stored is not None and stored.relaxed)


def _positions(names: list[Name]) -> dict[str, int]:
    """By the text of each name. -2 where two names read the same in a table."""
    positions: dict[str, int] = {}
    for at, name in enumerate(names):
        key = str(name).strip()
        positions[key] = -2 if key in positions or not key else at
    return positions


def _outcome(table: Table, market: AnyMarket, relaxed: bool) -> Outcome:
    def find(role: str, positions: dict[str, int], name: str, row: int) -> int:
        if (at := positions.get(name, -1)) < 0:
            table.fault(
                row,
                table.roles[role],
                f"the market has {'no' if at == -1 else 'more than one'} {role} {name!r}",
            )
        return at

    keep_one_market(table)
    items, buyers = _positions(tables.item_names(market)), _positions(tables.buyer_names(market))
    names, holders = table.names(items) or [], table.texts("buyer")
    listed = table.amounts(table.roles["price"], blank=np.inf).tolist()
    owner, prices, seen = [-1] * market.n_items, [np.inf] * market.n_items, set()
    for row in np.flatnonzero(table.kept).tolist():
        item = find("item", items, names[row], row)
        if item in seen:
            table.fault(row, table.roles["item"], f"{names[row]!r} is listed twice")
        seen.add(item)
        prices[item] = listed[row]
        if holders[row]:
            owner[item] = find("buyer", buyers, holders[row], row)
            if listed[row] == np.inf:
                table.fault(row, table.roles["price"], "a sold item needs a price")
    return Outcome(market, owner, prices, relaxed)
