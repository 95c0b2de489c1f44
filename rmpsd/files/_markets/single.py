"""Reads one market, of whichever kind its tables hold."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from rmpsd._model.market import AnyMarket
from rmpsd.files import _stored
from rmpsd.files._markets import accounting, booked, limits, listing, long_form, matrix, related, rules
from rmpsd.files._markets.listing import Listing
from rmpsd.files._markets.opening import Opened, Read, read_with
from rmpsd.files._options import ReadOptions
from rmpsd.files._questions import Question


def read_market(buyers: Any, items: Any = None, **options: Any) -> AnyMarket:
    """Read a market from files, streams or data frames. `"-"` is standard input.

    Where they could mean two things, an `InputError` names the options that settle it. `account_of` tells how
    the market was read.

    Args:
        buyers: A table of buyers, a valuation matrix, valuations in long form, or a workbook or JSON object
            with all the tables.
        items: A table of items. Beside valuations in long form, it may be the table of buyers instead.
        options: The fields of `ReadOptions`.
    """
    return read_with(market_from, buyers, items, ReadOptions(**options))


def market_from(opened: Opened) -> AnyMarket:
    tables, read = opened.tables, _read(opened)
    market, by_pair = read.market, list(read.by_pair)
    if opened.limits_argument is not None:
        market = limits.from_arguments(market, opened.limits_argument, opened.sources[0].place)
    if "limits" in tables:
        others = [table for table in tables.values() if table is not tables["limits"]]
        by_pair.append(limits.read_pairs(tables["limits"], market, others, read.buyers, read.items))
    _require_same_market(opened)
    most, bans = limits.terms(market, read.buyers, read.items, by_pair, opened.options)
    eligible = [*rules.read(opened, read), *bans]
    terms = {
        "limits": most,
        "eligible": [*market.eligible, *eligible] if eligible else None,
        "sizes": read.buyers.numbers.get("size"),
    }
    if terms := {name: term for name, term in terms.items() if term is not None}:
        market = listing.made(partial(market.replace, **terms), opened.sources[0].place)
    if tables:
        market._account = accounting.account(
            opened, {"buyers": read.buyers.carried, "items": read.items.carried}
        )
    if opened.booked:
        market = booked.rest(market, opened)
    market._sources = opened.paths
    return market


def _read(opened: Opened) -> Read:
    tables = opened.tables
    if source := opened.whole:
        stored, nobody = _stored.is_stored(source.document), Listing(np.zeros(0, np.int64), {})
        if stored:
            return Read(_stored.restore(source.document, source.place).market, nobody, nobody)
        return Read(matrix.from_arguments(source.document, source.place), nobody, nobody)
    if "valuations" in tables:
        return long_form.read(tables["valuations"], tables.get("buyers"), tables.get("items"))
    if "matrix" in tables:
        return matrix.read(tables["matrix"], tables.get("items"))
    return related.read(tables["buyers"], tables["items"])


def _require_same_market(opened: Opened) -> None:
    named = [(table, name) for table in opened.tables.values() for name in listing.market_of(table) if name]
    for (table, name), (other, its) in combinations(named, 2):
        if name != its:
            cause = f"{table.place} lists the market {name!r}, and {other.place} the market {its!r}"
            raise Question(f"{cause}. If they belong together", {"columns": {"market": "none"}})
