"""Tables to markets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, PackedNames
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket
from rmpsd.files import _stored
from rmpsd.files._formats.source import load
from rmpsd.files._options import MOST_COPIES, ReadOptions, hint
from rmpsd.files._tables.layout import BUYERS, ITEMS, MATRIX, plain
from rmpsd.files._tables.sheets import filled
from rmpsd.files._tables.table import Table


@dataclass
class Side:
    """The buyers or the items that a table lists."""

    table: Table
    rows: Ints
    """For each its position in the table."""
    names: Any
    """A list, `PackedNames` or None."""
    amounts: Floats
    demands: Ints

    def fault_repeats(self, groups: Sequence[Any] | None = None) -> None:
        """Names must differ within each group."""
        if not isinstance(self.names, list):
            return
        keys = self.names if groups is None else list(zip(groups, self.names, strict=True))
        first: dict[Any, int] = {}
        for at, key in enumerate(keys) if len(set(keys)) < len(keys) else ():
            if first.setdefault(key, at) != at:
                earlier = self.table.locate(self.rows[first[key]]).rpartition(", ")[2]
                column = self.table.roles[self.table.layout.key]
                self.table.fault(self.rows[at], column, f"{self.names[at]!r} repeats the name in {earlier}")


def read_market(buyers: Any, items: Any = None, **options: Any) -> AnyMarket:
    """Read a market from files, streams or data frames. `"-"` is standard input.

    Args:
        buyers: A table of buyers. Alone, a valuation matrix, or a workbook or JSON object with both tables.
        items: A table of items.
        options: The fields of `ReadOptions`.
    """
    return market_from(*open_tables(buyers, items, ReadOptions(**options)))


def open_tables(buyers: Any, items: Any, options: ReadOptions) -> tuple[Any, Table | None, tuple[str, ...]]:
    """The buyers' table or a stored market, the items' table unless it is a matrix, and the paths read."""
    if isinstance(buyers, str) and isinstance(items, str) and buyers == items == "-":
        raise InputError("only one of the two tables can come from standard input")
    first = load(buyers, options, "buyers")
    if items is not None:
        table, second = first.require(BUYERS), load(items, options, "items")
        return table, second.require(ITEMS), first.paths + second.paths
    if _stored.is_stored(first.document):
        return _stored.restore(first.document, first.place).market, None, first.paths
    if (found := first.search(BUYERS)) is None:
        return first.require(MATRIX), None, first.paths
    if len(first.sheets) == 1 and not first.search(ITEMS):
        raise InputError(f"{first.place} lists buyers with a value each, so a table of items is needed too")
    stock = first.require(ITEMS)
    if stock.place == found.place and first.document is None and len(stock.kept) == len(found.kept):
        raise InputError(f"{found.place} has buyers and items in one table: give each a file or a sheet")
    return found, stock, first.paths


def market_from(buyers: Table | AnyMarket, items: Table | None, paths: tuple[str, ...]) -> AnyMarket:
    if not isinstance(buyers, Table):
        market = buyers
    elif items is None:
        market = _matrix(buyers)
    else:
        keep_one_market(buyers)
        keep_one_market(items)
        bids, stock = read_buyers(buyers), read_items(items)
        market = _made(
            lambda: Market(bids.amounts, bids.demands, stock.amounts, bids.names, stock.names), bids, stock
        )
    market._sources = paths
    return market


def keep_one_market(table: Table) -> None:
    if "market" not in table.roles:
        return
    markets, wanted = table.texts("market"), table.options.only_market
    if wanted is not None:
        table.kept &= np.array([market == str(wanted) for market in markets], bool)
        if not table.kept.any():
            raise InputError(f"{table.place} has no market {wanted!r}")
    elif len(set(markets)) > 1:
        raise InputError(
            f"{table.place} holds {len(set(markets)):,} markets: pick one with --market NAME "
            "(only_market= in Python), or read all with `read_batch`"
        )


def read_buyers(table: Table) -> Side:
    names = _names(table)
    values, demands = table.amounts(table.roles["value"]), table.counts("demand", 1)
    kept = slice(None) if table.kept.all() else table.kept
    return Side(table, np.flatnonzero(table.kept), _kept(table, names), values[kept], demands[kept])


def read_items(table: Table) -> Side:
    names, qualities = _names(table), table.amounts(table.roles["quality"])
    counts = table.counts("count", 0) if "count" in table.roles else None
    rows, names = np.flatnonzero(table.kept), _kept(table, names)
    if counts is not None:
        counts = counts[rows]
        if (past := np.cumsum(np.maximum(counts - 1, 0), dtype=np.float64) > MOST_COPIES).any():
            cell = table.cell(int(rows[past.argmax()]), table.roles["count"])
            raise InputError(f"{cell}: the counts make more copies than the limit of {MOST_COPIES:,}")
        rows = np.repeat(rows, counts)
        names = names and [
            name if count == 1 else f"{name}#{copy}"
            for name, count in zip(unpacked(names), counts.tolist(), strict=True)
            for copy in range(1, count + 1)
        ]
    return Side(table, rows, names, qualities[rows], rows[:0])


def _names(table: Table) -> Any:
    """Left packed where the scanner has already vouched for them."""
    cells = table.columns[table.roles[table.layout.key]] if table.layout.key in table.roles else None
    return cells if isinstance(cells, PackedNames) else table.names()


def unpacked(names: Any) -> Any:
    return names.unpack() if isinstance(names, PackedNames) else names


def _kept(table: Table, names: Any) -> Any:
    if names is None or (isinstance(names, PackedNames) and table.kept.all()):
        return names
    names = unpacked(names)
    table.require_filled(table.layout.key, names)
    return names if table.kept.all() else list(compress(names, table.kept))


def _matrix(table: Table) -> AnyMarket:
    if "buyer" not in table.roles and 0 not in table.roles.values():
        # Numbered buyers would pass for the valuations of an item.
        if table.header[0]:
            raise InputError(
                f"{table.place}, column 1: {table.header[0]!r} may name the buyers or be an item. Use "
                "--column buyer=NAME (columns= in Python), or put 'demand' first"
            )
        table.roles["buyer"] = 0
    keep_one_market(table)
    names, demands = _names(table), table.counts("demand", 1)
    items: dict[str, Floats] = {}
    for at in sorted(set(range(len(table.header))) - set(table.roles.values())):
        name, place = table.header[at], f"{table.place}, column {at + 1}"
        if not name and not any(map(filled, table.columns[at])):
            continue
        if plain(name) in ("total", "sum") and table.options.totals != "keep":
            if table.options.totals == "skip":
                continue
            raise InputError(
                f"{place}: {name!r} may be a sum or an item: use {hint('totals', 'skip', 'keep')}"
            )
        if not name or name in items:
            raise InputError(f"{place}: each item needs a heading of its own, and this one has {name!r}")
        items[name] = table.amounts(at)
    if not items:
        raise InputError(f"{table.place} has neither a column 'value' nor a column of valuations for an item")
    valuations = np.column_stack(list(items.values()))[table.kept]
    bids = Side(table, np.flatnonzero(table.kept), _kept(table, names), valuations, demands[table.kept])
    return _made(lambda: UnrelatedMarket(valuations, bids.demands, bids.names, list(items)), bids)


def _made(make: Callable[[], AnyMarket], *sides: Side) -> AnyMarket:
    """The market looks for repeated names anyway, so their rows are sought only if it finds any."""
    try:
        return make()
    except InputError as error:
        for side in sides:
            side.fault_repeats()
        raise InputError(f"{sides[0].table.place}: {error}") from None
