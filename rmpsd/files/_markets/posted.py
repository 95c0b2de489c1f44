"""A market together with the cells of its lots, or with prices: a plain list, a rate card or a solution."""

import re
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import listed, printable
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome
from rmpsd._model.units import units_of
from rmpsd.files import _stored
from rmpsd.files._formats import arrow
from rmpsd.files._formats.source import Files, Source
from rmpsd.files._markets import accounting, listing, pairs, price_headings, price_lists, units
from rmpsd.files._markets.opening import open_tables
from rmpsd.files._markets.single import market_from
from rmpsd.files._options import ReadOptions
from rmpsd.files._questions import settled
from rmpsd.files._tables import finding, preparing
from rmpsd.files._tables.layout import PRICES, named_by, plain
from rmpsd.files._tables.names import Names
from rmpsd.files._tables.table import Table
from rmpsd.files._tables.tally import Tally

_LIST = replace(PRICES, required=("item", "price"), optional=("market", "quantity"))
_RATE = re.compile(r"(rate|price|cpm)s?\b")
_CORNER = re.compile(r"(.*?)(?: ?\(((?:rate|price|cpm).*)\))?", re.IGNORECASE | re.DOTALL)


class Stock:
    """A market, and the table that lists its lots."""

    def __init__(self, buyers: Any, items: Any, by: str | None, options: ReadOptions, files: Files) -> None:
        opened = open_tables(buyers, items, options, files)
        self._table, self._by_name = (
            opened.tables.get("items"),
            not {"matrix", "valuations"}.isdisjoint(opened.tables),
        )
        self.by = self.columns(by) if by else ()
        if by and not self.by:
            raise InputError(f"--by {by} must name columns of a table of items, and there are {self.have}")
        if self._table and self.by:
            self._table.roles["cell"] = self.by  # so that the account does not call them ignored
        self.market: AnyMarket = market_from(opened)

    @classmethod
    def read(cls, buyers: Any, items: Any = None, by: str | None = None, **options: Any) -> "Stock":
        files = Files()
        return settled(lambda trial: cls(buyers, items, by, trial, files), ReadOptions(**options))

    @property
    def headings(self) -> list[str]:
        return self._table.headings if self._table else []

    @property
    def have(self) -> str:
        return listed("column", [printable(heading, 30) for heading in self.headings], most=12)

    def columns(self, heading: str) -> tuple[int, ...]:
        """Those of a heading such as `A+B`, or none."""
        found = named_by(heading, list(map(plain, self.headings)), True) if heading else []
        return tuple(dict.fromkeys(found[0])) if len(found) == 1 else ()

    def _rows(self) -> tuple[Table, Ints]:
        """The row of each lot."""
        table = self._table
        assert table is not None
        rows, market = np.flatnonzero(table.kept), self.market
        if self._by_name:
            names = Names(arrow.take(table.names("item"), rows).to_pylist(), order=table.options.dates)
            found = names.find_all([str(market.lot_name(lot)) for lot in range(market.n_lots)], table.place)
            if (found < 0).any():
                raise InputError(
                    f"{table.place} has no row for item {market.lot_name(int(found.argmin()))!r}"
                )
            rows = rows[found]
        return table, rows

    def labels(self, at: int) -> list[str]:
        """Each lot's text in a column. Texts that differ only in case or spacing are one."""
        table, rows = self._rows()
        texts, codes = arrow.encoded(arrow.take(table.texts(at), rows))
        first: dict[str, str] = {}
        texts = [first.setdefault(" ".join(text.casefold().split()), text) for text in texts]
        return [texts[code] for code in codes.tolist()]

    def cells(self, columns: tuple[int, ...]) -> list[tuple[str, ...]]:
        (table, rows), parts = self._rows(), list(map(self.labels, columns))
        for at, labels in zip(columns, parts, strict=True):
            if "" in labels:
                raise InputError(
                    f"{table.cell(rows[labels.index('')], at)}: the cell is empty, so no rate is for it"
                )
        return list(zip(*parts, strict=True))

    def weights(self, flat: bool) -> tuple[Floats, str]:
        """What a rate is multiplied by for a copy of each lot, and what to call such a rate."""
        (table, rows), market, unit = self._rows(), self.market, units_of(self.market)
        if not flat and "quality" in table.roles:
            quality = table.amounts(table.column("quality"))[rows] / unit.factor
            amount = "unit of" if unit.per == 1 else unit.unit
            return quality, f"rate per {amount} {table.heading('quality')}{unit.for_size}"
        if not flat and market.target_groups:
            raise InputError("say which audience a rate is for with --column quality=NAME, or use --flat")
        return np.full(market.n_lots, 1 / unit.standard_size), price_headings.FLAT + unit.for_size


def read_prices(source: Any, stock: Stock, flat: bool, **options: Any) -> tuple[Floats | Outcome, str]:
    """What `simulate` takes, and in words what the file was taken for."""

    def read(reading: ReadOptions) -> tuple[Floats | Outcome, str]:
        opened = files.load(source, reading, "prices")
        if _stored.is_stored(opened.document) or finding.search(opened, PRICES, reading):
            return price_lists.read_solution(opened, stock.market, **options), "a solution"
        if table := finding.search(opened, _LIST, reading):
            return _listed(table, stock.market), "a list, with the price of one copy"
        return _card(opened, stock, flat, reading)

    files = Files()
    return settled(read, ReadOptions(**options))


def _amounts(table: Table, market: AnyMarket, known: Names) -> Floats:
    """A row for each column of prices. An empty cell is not on sale."""
    preparing.prepare(table, known=known)
    listing.require_one_market(table)
    table.require_names("item")
    amounts = np.array([table.amounts(at, blank=np.inf) for at in table.numeric])
    table.raise_first_fault()
    accounting.require_rows_left_out([table])
    units.check({table: Tally.of(table)}, units_of(market).currency or None)
    return amounts


def _listed(table: Table, market: AnyMarket) -> Floats:
    if "quantity" in table.roles:
        raise InputError(
            f"{table.place}: a list with a 'quantity' needs a column 'buyer', which may be empty"
        )
    lots = Names(market.lots, market.n_lots, table.options.dates)
    (amounts,), rows = _amounts(table, market, lots), np.flatnonzero(table.kept)
    price_headings.question(table, market)
    found, prices = pairs.positions(table, "item", lots, "the market", ()), np.full(market.n_lots, np.inf)
    table.raise_first_fault()
    table.fault(
        np.delete(rows, np.unique(found[rows], return_index=True)[1]),
        table.column("item"),
        "it is listed twice",
    )
    table.raise_first_fault()
    prices[found[rows]] = amounts[rows]
    return prices


def _card(opened: Source, stock: Stock, flat: bool, options: ReadOptions) -> tuple[Floats, str]:
    table, columns, caption = _find_card(opened, stock, options)
    weights, unit = stock.weights(flat or price_headings.is_flat(caption))
    price_headings.require_rates(table, caption, unit, stock.market)
    cells = stock.cells(columns)
    sides = [list(dict.fromkeys(side)) for side in zip(*cells, strict=True)]
    names = [Names(side, order=options.dates) for side in sides]
    amounts, rates = _amounts(table, stock.market, names[0]), {}
    rows = np.flatnonzero(table.kept)
    for at, column in zip(table.numeric, amounts, strict=True):
        texts = [arrow.take(table.texts(key), rows).to_pylist() for key in table.roles["item"]]
        texts += [[table.headings[at]] * len(rows)] * bool(table.item_columns)
        found = [known.find_all(own, table.place).tolist() for known, own in zip(names, texts, strict=True)]
        for row, *places in zip(rows.tolist(), *found, strict=True):
            if min(places) >= 0:  # else the stock has no such cell
                if (cell := tuple(side[place] for side, place in zip(sides, places, strict=True))) in rates:
                    raise InputError(f"{table.cell(row, at)}: the cell {cell!r} has a rate already")
                rates[cell] = column[row]
    market = stock.market
    if lacking := [
        ", ".join(cell)
        for cell, count in zip(cells, market.counts.tolist(), strict=True)
        if count and cell not in rates
    ]:
        missing = listed("cell", list(dict.fromkeys(lacking)))
        raise InputError(f"{table.place} does not cover the {missing}. An empty rate keeps a cell off sale")
    asked = np.array([rates.get(cell, np.inf) for cell in cells])
    prices = np.maximum(asked * np.where(asked < np.inf, weights, 1), market.reserves)
    return prices, f"a card by {' and '.join(stock.headings[at] for at in columns)}, with a {unit}"


def _find_card(opened: Source, stock: Stock, options: ReadOptions) -> tuple[Table, tuple[int, ...], str]:
    """Its table, the columns of the items that make its cells, and what it calls its rates."""
    found = []
    for sheet in opened.sheets:
        for header in chain.from_iterable(sheet.headers()):
            table = Table(sheet.place, header, _LIST, {}, options)
            filled = [at for at, heading in enumerate(table.headings) if heading]
            if len(filled) > 1 and (
                shape := _as_rows(table, filled, stock) or _as_grid(table, filled, stock)
            ):
                found.append((table, *shape))
                break
    if len(found) != 1:
        raise InputError(
            f"{opened.place} must hold one list of 'item' and 'price', solution or rate card. A card has "
            "columns of the items and 'rate', or is a grid with 'A / B' in its corner. "
            f"The items have {stock.have}"
        )
    return found[0]


def _as_rows(table: Table, filled: list[int], stock: Stock) -> tuple[tuple[int, ...], str] | None:
    keys = [at for at in filled if len(stock.columns(table.headings[at])) == 1]
    rates = [at for at in filled if at not in keys and _RATE.match(plain(table.headings[at]))]
    if not keys or len(rates) != 1:
        return None
    table.roles = {"item": tuple(keys), "price": (rates[0],)}
    return tuple(stock.columns(table.headings[at])[0] for at in keys), table.headings[rates[0]]


def _as_grid(table: Table, filled: list[int], stock: Stock) -> tuple[tuple[int, ...], str] | None:
    corner = _CORNER.fullmatch(table.headings[filled[0]])
    assert corner is not None
    columns = stock.columns(corner[1].replace(" / ", "+")) or stock.columns(re.sub(r"[/\\]", "+", corner[1]))
    if len(columns) == 1:  # the other is the one that has these headings
        others = [at for at in range(len(stock.headings)) if at != columns[0]]
        columns += tuple(at for at in others if table.headings[filled[1]] in Names([*{*stock.labels(at)}]))
    if len(columns) != 2:
        return None
    table.roles, table.item_columns = {"item": (filled[0],)}, filled[1:]
    return columns, corner[2] or ""
