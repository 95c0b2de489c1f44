"""Reads one market, of whichever kind its tables hold."""

from typing import Any

from rmpsd._model.market import AnyMarket
from rmpsd.files import _stored
from rmpsd.files._account import account_of, announce
from rmpsd.files._markets import accounting, leftovers, limits, long_form, matrix, related, targets
from rmpsd.files._markets.opening import Opened, Read, open_tables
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
    tables, (market, carried, stated) = opened.tables, _read(opened)
    if opened.limits_argument is not None:
        market = limits.from_arguments(market, opened.limits_argument, (*opened.paths, "the arguments")[0])
    if "limits" in tables:
        others = [table for table in tables.values() if table is not tables["limits"]]
        stated.by_pair.append(limits.read_pairs(tables["limits"], market, others))
    market = limits.impose(market, stated, opened.options)
    if tables:
        market._account = accounting.account(opened, carried, list(leftovers.sheets(opened.spare, market)))
    market._sources = opened.paths
    return market


def _read(opened: Opened) -> Read:
    tables = opened.tables
    if (source := opened.whole) and _stored.is_stored(source.document):
        return Read(_stored.restore(source.document, source.place).market, {}, limits.Stated())
    if source:
        return Read(matrix.from_arguments(source.document, source.place), {}, limits.Stated())
    if "valuations" in tables:
        return long_form.read(tables["valuations"], tables.get("buyers"), tables.get("items"))
    if "matrix" in tables:
        return matrix.read(tables["matrix"], tables.get("items"))
    if "target" in tables["buyers"].roles:
        return targets.read(tables["buyers"], tables["items"])
    return related.read(tables["buyers"], tables["items"])
