"""Reads one market, of whichever kind its tables hold."""

from typing import Any

from rmpsd._model.market import AnyMarket
from rmpsd.files import _stored
from rmpsd.files._account import account_of, announce
from rmpsd.files._markets import long_form, matrix, related
from rmpsd.files._markets.opening import Opened, open_tables
from rmpsd.files._options import ReadOptions


def read_market(buyers: Any, items: Any = None, **options: Any) -> AnyMarket:
    """Read a market from files, streams or data frames. `"-"` is standard input.

    `account_of` tells how it was read. Whatever in that could change the result is a `ReadingNotice`.

    Args:
        buyers: A table of buyers, a valuation matrix, valuations in long form, or a workbook or JSON object
            with all the tables.
        items: A table of items. Beside valuations in long form, it may be the table of buyers instead.
        options: The fields of `ReadOptions`.
    """
    return market_from(open_tables(buyers, items, ReadOptions(**options)))


def market_from(opened: Opened) -> AnyMarket:
    market = quietly(opened)
    if account := account_of(market):
        announce(account.notices, stacklevel=3)
    return market


def quietly(opened: Opened) -> AnyMarket:
    """The notices are only in its account."""
    tables = opened.tables
    if (source := opened.whole) and _stored.is_stored(source.document):
        market = _stored.restore(source.document, source.place).market
    elif source:
        market = matrix.from_arguments(source.document, source.place)
    else:
        if "valuations" in tables:
            market, carried = long_form.read(tables["valuations"], tables.get("buyers"), tables.get("items"))
        elif "matrix" in tables:
            market, carried = matrix.read(tables["matrix"], tables.get("items"))
        else:
            market, carried = related.read(tables["buyers"], tables["items"])
        market._account = opened.account(carried, [])
    market._sources = opened.paths
    return market
