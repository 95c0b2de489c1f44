"""The tables of items and buyers, per copy or by lot, for one market or a batch."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._model import room
from rmpsd._model.blocks import Blocks
from rmpsd._model.outcome import Outcome
from rmpsd._model.tables import Columns, bids, finite, orders, stock
from rmpsd._model.units import Units, units_of
from rmpsd._report.lots import audiences
from rmpsd.files._options import SHEET_ROWS
from rmpsd.files._tables.layout import RESERVE, plain, without_unit
from rmpsd.files._writing import reading
from rmpsd.files._writing.cells import CELL_LENGTH, cut, fits

BY_LOT = "--by-lot (by_lot=True in Python)"
# What a copy takes in memory while it is written. JSON makes a record of each.
_COPY_BYTES, _JSON_COPY_BYTES = 160, 600
# A user's column may not take one of these headings, which we write or read.
_OURS = {
    *("market", "item", "quality", "count", "buyer", "quantity", "price", RESERVE, "list price"),
    *("exact price", "value", "demand", "bundle", "payment", "utility", "valuations", "gap"),
}


@dataclass(frozen=True)
class Ledger:
    """Row `k` says that `quantity[k]` copies of `lot[k]` go to `owner[k]`, or are unsold if that is -1.

    The rows come in the order of the copies, and lots and owners are positions in the columns below.
    """

    lot: Ints
    owner: Ints
    quantity: Ints
    price: Floats
    lots: Columns
    """What stands before the buyer in the table of items, with an entry for each lot."""
    lot_notes: Columns
    """What stands after the price: the reserve, and the user's own columns."""
    buyers: Columns
    """What stands before the bundle in the table of buyers."""
    payments: Floats
    utilities: Floats
    buyer_notes: Columns
    copy_names: Callable[[], Sequence[Name]] | None
    """Names every copy. None if the tables are by lot."""
    row_notes: Columns = field(default_factory=dict)
    """What follows the price: each row's `spots`, and its price for the standard size."""

    @classmethod
    def of_outcome(cls, outcome: Outcome, by_lot: bool, for_people: bool = False) -> "Ledger":
        """People get values in their own unit, and each buyer's price for a unit of its target group."""
        market = outcome.market
        rows = _rows_by_lot(outcome) if by_lot else outcome._blocks
        values, notes, row_notes = bids(market), audiences(outcome) if for_people else {}, {}
        units = units_of(market) if for_people else Units()
        if "value" in values and units.factor != 1:
            heading = f"value per {units.unit}" if units.per != 1 else f"value{units.for_size}"
            values[heading] = units.scaled(np.array(values.pop("value")))
        if for_people and market.has_sizes:
            spots = rows.quantity // np.append(market.sizes, 1)[rows.owner]
            row_notes["spots"] = [count or None for count in (spots * (rows.owner >= 0)).tolist()]
        if units.for_size:
            row_notes[f"price{units.for_size}"] = finite(rows.price * units.standard_size)
        return cls(
            *(rows.lot, rows.owner, rows.quantity, rows.price),
            lots=stock(market),
            lot_notes=lot_notes(market, market.reserves if market.has_reserves else None, units, row_notes),
            buyers=(buyers := orders(market, values)),
            payments=outcome.payments,
            utilities=outcome.utilities,
            buyer_notes=notes | own_columns(market, "buyers", notes | buyers),
            copy_names=None if by_lot else lambda: market.items or range(market.n_items),
            row_notes=row_notes,
        )

    def items_table(self) -> Columns:
        lots, rows = self._spread(self.lot), self._spread(np.arange(len(self.lot)))
        table = {heading: _picked(cells, lots) for heading, cells in self.lots.items()}
        table["buyer"] = _picked([*self.buyers["buyer"], None], self.owner[rows])
        table |= {"quantity": self.quantity.tolist()} if self.copy_names is None else {"item": self._copies}
        table |= {"price": finite(self.price[rows])}
        table |= {heading: _picked(cells, rows) for heading, cells in self.row_notes.items()}
        return table | {heading: _picked(cells, lots) for heading, cells in self.lot_notes.items()}

    def buyers_table(self, as_text: bool) -> Columns:
        """A bundle is a list for JSON, and for the other formats one text."""
        owners = self._spread(self.owner)
        order = np.argsort(owners, kind="stable")[np.count_nonzero(owners < 0) :]
        parts = self._parts(order, as_text)
        ends = np.searchsorted(owners[order], np.arange(len(self.payments) + 1)).tolist()
        bundles: list[Any] = [parts[start:end] if start < end else () for start, end in pairwise(ends)]
        if as_text:
            noun = "lots" if self.copy_names is None else "items"
            bundles = [_joined(bundle, noun) if bundle else "" for bundle in bundles]
        return {
            **self.buyers,
            "bundle": bundles,
            "payment": finite(self.payments),
            "utility": finite(self.utilities),
            **self.buyer_notes,
        }

    def _parts(self, rows: Ints, as_text: bool) -> list[Any]:
        """What each of these rows adds to its owner's bundle."""
        if self.copy_names is not None:
            return _picked(self._copies, rows)
        quantities = _picked(self.row_notes.get("spots") or self.quantity.tolist(), rows)
        pairs = zip(_picked(self.lots["item"], self.lot[rows]), quantities, strict=True)
        if as_text:
            return [f"{quantity} x {name}" for name, quantity in pairs]
        return [{"item": name, "quantity": quantity} for name, quantity in pairs]

    @cached_property
    def _copies(self) -> list[Name]:
        assert self.copy_names is not None
        return list(self.copy_names())

    def _spread(self, column: Any) -> Any:
        """An entry for each row of the table."""
        return column if self.copy_names is None else np.repeat(column, self.quantity)


def require_room_for_copies(copies: int, lots: int, form: str) -> None:
    """A few lots can stand for more copies than a file of this format can be made of."""
    if copies <= lots:
        return
    if form == "xlsx" and copies >= SHEET_ROWS:
        raise InputError(f"a row for each of the {copies:,} copies does not fit on a sheet: use {BY_LOT}")
    room.require("a table of every copy", copies, BY_LOT, _JSON_COPY_BYTES if form == "json" else _COPY_BYTES)


def lot_notes(read: Any, reserves: Floats | None, units: Units, taken: Container[str] = ()) -> Columns:
    """For a market or a batch, `read`. No reserve is an empty cell."""
    quoted = [] if reserves is None else Units(standard_size=units.standard_size).scaled(reserves)
    column = {} if reserves is None else {RESERVE + units.for_size: [reserve or None for reserve in quoted]}
    return column | own_columns(read, "items", taken)


def own_columns(read: Any, side: str, taken: Container[str] = ()) -> Columns:
    """The user's columns, with `own` before each heading that could be taken for one of ours."""
    columns: Columns = {}
    for heading, cells in reading.own_columns(read, side).items():
        name = heading
        while _is_like_ours(name) or name in columns or name in taken:
            name = f"own {name}"
        columns[name] = list(map(_writable, cells))
    return columns


def _is_like_ours(heading: str) -> bool:
    """As the reader matches headings: in any case, in the plural, and with a unit in brackets."""
    word = without_unit(plain(heading))
    return not _OURS.isdisjoint([word, word.removesuffix("s"), word.removesuffix("ies") + "y"])


def _writable(cell: Any) -> Any:
    """NaN is an empty cell, and infinity is text, since neither JSON nor a workbook has them."""
    if isinstance(cell, float | Decimal) and not math.isfinite(cell):
        return None if math.isnan(cell) else str(cell)
    return cell


def _rows_by_lot(outcome: Outcome) -> Blocks:
    """One for each lot, buyer and price, however the copies of a lot were dealt."""
    market, blocks = outcome.market, outcome._blocks
    left = blocks.take(blocks.owner < 0)
    if (odd := left.price != outcome.unsold_prices[left.lot]).any():
        lot = market.lot_name(left.lot[odd.argmax()])
        raise InputError(
            f"the unsold copies of lot {lot!r} differ in price, so they cannot be written by lot"
        )
    return Blocks.of_sales(market, outcome.sales, outcome.unsold_prices)


def _picked(cells: Sequence[Any], positions: Ints) -> list[Any]:
    return list(np.fromiter(cells, object, len(cells))[positions].tolist())


def _joined(bundle: list[Any], noun: str) -> str:
    """A bundle that is too long for a cell is cut short. The table of items always has all of it."""
    text = "; ".join(map(str, bundle[:CELL_LENGTH]))
    if fits(text):
        return text
    return f"{cut(text, CELL_LENGTH - 50).rpartition('; ')[0]}; ... ({len(bundle)} {noun})"
