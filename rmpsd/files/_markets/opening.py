"""Decides what kind of market the sources hold, and finds its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd.files import _stored
from rmpsd.files._account import Account
from rmpsd.files._formats.source import Source, load
from rmpsd.files._options import ReadOptions, column_hint, hint
from rmpsd.files._tables import screening
from rmpsd.files._tables.finding import require, search
from rmpsd.files._tables.layout import BUYERS, DEMANDS, ITEMS, MATRIX, PAIRS, STOCK, plain, turned_off
from rmpsd.files._tables.table import Table, Tally

Carried = dict[str, dict[str, list[Any]]]


@dataclass
class Opened:
    """Tables whose headers have been found, and whose rows have not been read yet."""

    options: ReadOptions
    tables: dict[str, Table] = field(default_factory=dict)
    """By their kind: buyers and items, or a matrix or valuations with maybe some of those two."""
    whole: Source | None = None
    """In place of tables, a stored solution or the arguments of a matrix."""
    paths: tuple[str, ...] = ()

    @property
    def is_related(self) -> bool:
        return self.tables.keys() == {"buyers", "items"}

    @property
    def is_batch(self) -> bool:
        return (
            self.is_related and "market" in self.tables["buyers"].roles and self.options.only_market is None
        )

    def account(self, carried: Carried, notices: list[str], tallies: list[Tally] | None = None) -> Account:
        """Once the tables have been read. A cluster brings its own `tallies`."""
        said, tables = [], list(self.tables.values())
        for table in tables if tallies is None else ():
            table.notices += screening.notices(table)
        accounts = tuple(map(Table.account, tables, tallies or map(Table.tally, tables)))
        for table, account in zip(tables, accounts, strict=True):
            said += table.notices + screening.heading_notices(table)
            if not account.rows:
                said.append(f"{table.place} has no rows{' that are used' * bool(account.left_out)}")
        floor = None if self.options.floor is None else float(self.options.floor)
        return Account(accounts, tuple(dict.fromkeys(said + self._idle_options() + notices)), floor, carried)

    def _idle_options(self) -> list[str]:
        options = self.options
        if any("market" in table.roles for table in self.tables.values()):
            return []
        if "market" in options.columns and not turned_off("market", options):
            return [f"no table has the column {options.columns['market']!r}, so all rows are one market"]
        if options.only_market is not None:
            return [
                f"no table has a column 'market', so all rows were read: name it with {column_hint('market')}"
            ]
        return []


def open_tables(buyers: Any, items: Any, options: ReadOptions) -> Opened:
    given = {"buyers": buyers, "items": items, "buyers_table": options.buyers_table}
    if sum(isinstance(source, str) and source == "-" for source in given.values()) > 1:
        raise InputError("only one of the tables can come from standard input")
    first = load(buyers, options, "buyers")
    others = {
        name: load(given[name], options, name)
        for name in ("items", "buyers_table")
        if given[name] is not None
    }
    opened = Opened(
        options, paths=tuple(path for source in (first, *others.values()) for path in source.paths)
    )
    if not others and (_stored.is_stored(first.document) or _is_arguments(first.document)):
        opened.whole = first
    else:
        tables = _tables(first, others.get("items"), others.get("buyers_table"), options)
        opened.tables = {table.layout.kind: table for table in tables}
        require_named_columns(opened)
    if options.floor is not None and not opened.is_related:
        raise InputError(
            f"{hint('floor', 'X')} needs a table of items with qualities, and {first.place} has none"
        )
    return opened


def _is_arguments(document: Any) -> bool:
    return isinstance(document, Mapping) and all(
        isinstance(document.get(key), list) for key in ("valuations", "demands")
    )


def _tables(
    first: Source, second: Source | None, demands: Source | None, options: ReadOptions
) -> list[Table]:
    if demands is not None:
        stock = [require(second, STOCK, options)] if second else []
        return [require(first, PAIRS, options), require(demands, DEMANDS, options), *stock]
    if options.matrix:
        return [require(first, MATRIX, options), *([require(second, STOCK, options)] if second else [])]
    bids = search(first, BUYERS, options)
    if bids and (stock_table := search(second or first, ITEMS, options)):
        if (
            second is None
            and stock_table.place == bids.place
            and first.document is None
            and stock_table.size == bids.size
        ):
            raise InputError(f"{bids.place} has buyers and items in one table: give each a file or a sheet")
        _refuse_prices_by_lot(stock_table)
        return [bids, stock_table]
    if tables := _long_form([first, second] if second else [first], options):
        return tables
    if bids and second is None and len(first.sheets) == 1:
        raise InputError(
            f"{first.place} lists buyers with a value each, so a table of items is needed too. "
            "If it is a matrix with an item of that name, use --matrix (matrix= in Python)"
        )
    if not bids and (tables := _matrix(first, second, options)):
        return tables
    return [require(first, BUYERS, options), require(second or first, ITEMS, options)]


def _refuse_prices_by_lot(items: Table) -> None:
    """Its rows are sales, and not the lots that were on offer."""
    ignored = {plain(items.headings[at]) for at in items.ignored}
    if (
        ignored >= {"buyer", "quantity", "price"}
        and "count" not in items.roles
        and "count" not in items.options.columns
    ):
        raise InputError(
            f"{items.place} is a price list by lot, and not a table of items: give the market's files, or "
            f"the solution as JSON. If each row is a lot, use {column_hint('count', 'quantity')}"
        )


def _long_form(sources: list[Source], options: ReadOptions) -> list[Table]:
    """The tables of buyers and of items may be sheets beside the valuations, or in the other file."""
    for source in sources:
        if pairs := search(source, PAIRS, options):
            break
    else:
        return []
    tables = [pairs]
    rest = sorted(sources, key=lambda other: other is source)
    for layout in DEMANDS, STOCK:
        taken = [table.place for table in tables]
        found = (search(other, layout, options, taken if other is source else ()) for other in rest)
        tables += [table] if (table := next(filter(None, found), None)) else []
    for other in rest[:-1]:
        if not any(table.place == sheet.place for table in tables[1:] for sheet in other.sheets):
            raise InputError(
                f"{other.place} goes with valuations in long form, so it needs the columns 'buyer' and "
                f"'demand', or 'item'. If it has the qualities of items, use {column_hint('quality')}"
            )
    return tables


def _matrix(first: Source, second: Source | None, options: ReadOptions) -> list[Table]:
    """A table of items goes with a matrix only to give it counts or reserves."""
    if second is None:
        matrix = require(first, MATRIX, options)
        named = [sheet for sheet in first.sheets if plain(sheet.name) == "items" or options.items_sheet]
        stock = search(first, STOCK, options, [matrix.place]) if named else None
        return [matrix, stock] if stock and _adds_stock(stock) else [matrix]
    found, stock = search(first, MATRIX, options), search(second, STOCK, options)
    return (
        [found, stock]
        if found and stock and _adds_stock(stock) and not search(second, ITEMS, options)
        else []
    )


def _adds_stock(table: Table) -> bool:
    return "count" in table.roles or "reserve" in table.roles


def require_named_columns(opened: Opened) -> None:
    """A column that the user names must be in one of the tables."""
    options, tables = opened.options, list(opened.tables.values())
    for role in "count", "reserve":
        wanted = role in options.columns and not turned_off(role, options)
        able = [table for table in tables if role in table.layout.optional]
        if wanted and able and not any(role in table.roles for table in able):
            raise InputError(f"{able[-1].place}: there is no column {options.columns[role]!r}")
    headings = {plain(heading) for table in tables for heading in table.headings}
    for heading in () if isinstance(options.carry, bool | None) else options.carry:
        if plain(heading) not in headings:
            raise InputError(
                f"there is no column {heading!r} to carry in {' or '.join(t.place for t in tables)}"
            )
