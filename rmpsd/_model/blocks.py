"""The inner form of an outcome: a run-length code, which is as short as its lots and their buyers allow."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints, Name
from rmpsd._base.wording import listed, listed_lots
from rmpsd._model import room
from rmpsd._model.market import AnyMarket
from rmpsd._model.sales import Sales, in_order, run_starts, unsold_counts
from rmpsd._model.sparse import spans


@dataclass(slots=True)
class Blocks:
    """A block is a run of copies of one lot with one owner and one price. Blocks come in the items' order.

    No block is empty. In a market without counts, each item is a block.
    """

    lot: Ints
    owner: Ints
    """A buyer's position, or -1."""
    quantity: Ints
    price: Floats
    """For one copy: `inf` if it is not on offer."""
    start: Ints
    """The position of the block's first copy among the market's items."""

    @classmethod
    def of_copies(cls, market: AnyMarket, owner: Ints, prices: Floats) -> "Blocks":
        if not market.has_counts:
            return cls(market._lot_numbers, owner, market.counts, prices, market._lot_numbers)
        start = np.union1d(run_starts(owner, prices), market.lot_starts[:-1][market.counts > 0])
        return cls(
            market.lot_of(start), owner[start], np.diff(start, append=market.n_items), prices[start], start
        )

    @classmethod
    def of_sales(cls, market: AnyMarket, sales: Sales, unsold_prices: Floats | None = None) -> "Blocks":
        """From sales that the market can make, in any order. What is left of a lot follows them."""
        asked = np.full(market.n_lots, np.inf) if unsold_prices is None else unsold_prices.copy()
        if not market.has_counts:  # then no sort is needed
            owner, sold = np.full(market.n_lots, -1, np.int64), sales.quantity > 0
            owner[sales.lot[sold]], asked[sales.lot[sold]] = sales.buyer[sold], sales.price[sold]
            return cls.of_copies(market, owner, asked)
        sales, left = in_order(sales), unsold_counts(market, sales)
        lots = np.flatnonzero(left)
        lot = np.concatenate([sales.lot, lots])
        order = lot.argsort(kind="stable")  # merges two sorted runs
        quantity = np.concatenate([sales.quantity, left[lots]])[order]
        owner = np.concatenate([sales.buyer, np.full(len(lots), -1)])[order]
        price = np.concatenate([sales.price, asked[lots]])[order]
        return cls(lot[order], owner, quantity, price, quantity.cumsum() - quantity)

    def columns(self, market: AnyMarket) -> tuple[Ints, Floats, Ints | None]:
        """All that the market does not tell."""
        return self.owner, self.price, self.quantity if market.has_counts else None

    @classmethod
    def of_columns(cls, market: AnyMarket, owner: Ints, price: Floats, quantity: Ints | None) -> "Blocks":
        if quantity is None:
            return cls.of_copies(market, owner, price)
        start = quantity.cumsum() - quantity
        return cls(market.lot_of(start), owner, quantity, price, start)

    def __len__(self) -> int:
        return len(self.lot)

    def take(self, which: Any, quantity: Ints | None = None) -> "Blocks":
        """Some blocks, or the first `quantity` copies of each of them."""
        taken = Blocks(
            self.lot[which], self.owner[which], self.quantity[which], self.price[which], self.start[which]
        )
        return taken if quantity is None else replace(taken, quantity=quantity)

    def sales(self) -> Sales:
        sold = np.flatnonzero(self.owner >= 0)
        return in_order(Sales._of(self.lot[sold], self.owner[sold], self.quantity[sold], self.price[sold]))

    def unsold_prices(self, n_lots: int) -> Floats:
        prices, unsold = np.full(n_lots, np.inf), self.owner < 0
        np.minimum.at(prices, self.lot[unsold], self.price[unsold])
        return prices

    def per_copy(self, name: str, column: NDArray[Any]) -> NDArray[Any]:
        if (count := int(self.quantity.sum())) == len(column):
            return column
        room.require(f"`{name}`, which lists every copy,", count, "`sales`, which lists lots")
        return np.repeat(column, self.quantity)

    def sold_at(self, lot_prices: Floats) -> Floats:
        """For each block its lot's price if it is sold, and else `inf`."""
        return np.where(self.owner >= 0, lot_prices[self.lot], np.inf)

    def in_items(self, market: AnyMarket, buyer: int | None = None) -> "Blocks":
        """With quantities in the items of their owners, or of this buyer. Only their names are of use."""
        if not market.has_sizes:
            return self
        owner = self.owner if buyer is None else np.full(len(self), buyer)
        sales = replace(self, owner=owner, price=np.zeros(len(self))).sales()
        items = sales.quantity // market.sizes[sales.buyer]
        return Blocks(sales.lot, sales.buyer, items, sales.price, market.lot_starts[sales.lot])

    def item_names(self, market: AnyMarket, instead: str) -> tuple[Name, ...]:
        """The name of every copy, or with sizes of its lot. If too many, the error points to `instead`."""
        if not market.has_counts:
            return tuple(map(market.lot_name, self.lot.tolist()))
        room.require("a list that names every copy", int(self.quantity.sum()), instead, room.NAME_BYTES)
        if market.has_sizes:
            return tuple(map(market.lot_name, np.repeat(self.lot, self.quantity).tolist()))
        items = spans(self.start, self.quantity)
        if market.lots is None:
            return tuple(items.tolist())
        lots = np.repeat(self.lot, self.quantity)
        numbers = np.where(market.counts[lots] == 1, 0, items - market.lot_starts[lots] + 1).tolist()
        names = map(market.lots.__getitem__, lots.tolist())
        return tuple(
            f"{name}#{number}" if number else name for name, number in zip(names, numbers, strict=True)
        )

    def lot_quantities(self, market: AnyMarket) -> dict[Name, int]:
        """How many copies of each lot there are, by the lot's name."""
        first = run_starts(self.lot)
        quantities = np.add.reduceat(self.quantity, first).tolist()
        return dict(zip(map(market.lot_name, self.lot[first].tolist()), quantities, strict=True))

    def in_words(self, market: AnyMarket, buyer: int) -> str:
        """What a buyer has or could take, such as `items 'a' and 'b'`, or `3 of lot 'a' and 1 of lot 'b'`."""
        if market.has_counts:
            return listed_lots(self.in_items(market, buyer).lot_quantities(market), market.has_sizes)
        return listed("item", self.item_names(market, "`sales`"))


def cheapest_first(lots: Ints, prices: Floats) -> Ints | slice:
    """The order that leaves the lots, which do not fall, and sorts the blocks of each by price."""
    falls = (lots[1:] == lots[:-1]) & (prices[1:] < prices[:-1])
    return np.lexsort((prices, lots)) if falls.any() else slice(None)
