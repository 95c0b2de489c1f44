"""An allocation and its prices by lot, in as much memory as it has rows."""

from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.sums import totals
from rmpsd._base.types import Floats, Ints
from rmpsd._model import labels, validate
from rmpsd._model.market import AnyMarket, in_market_order
from rmpsd._model.named import read_only, total_count


class Sales:
    """Entry `k` says that `buyer[k]` gets `quantity[k]` copies of `lot[k]`, and pays `price[k]` for each.

    Lots and buyers are positions. The arguments are copied. `price` is 0 if it is left out.
    """

    __slots__ = ("buyer", "lot", "price", "quantity")
    lot: Ints
    buyer: Ints
    quantity: Ints
    price: Floats

    def __init__(self, lot: Any, buyer: Any, quantity: Any, price: Any = None) -> None:
        if labels.any_labelled(lot, buyer, quantity, price):
            columns = {"lot": lot, "buyer": buyer, "quantity": quantity, "price": price}
            (lot, buyer, quantity, price), _ = labels.match(columns)
        self.lot, self.buyer = validate.integers("lot", lot, 0), validate.integers("buyer", buyer, 0)
        self.quantity = validate.integers("quantity", quantity, 0)
        self.price = validate.reals("price", np.zeros(len(self.lot)) if price is None else price)
        for name in "buyer", "quantity", "price":
            validate.same_length(name, len(getattr(self, name)), "lot", len(self.lot))

    @classmethod
    def _of(cls, lot: Ints, buyer: Ints, quantity: Ints, price: Floats) -> "Sales":
        """From sound arrays, which become its own."""
        sales = cls.__new__(cls)
        sales.lot, sales.buyer, sales.quantity = read_only(lot), read_only(buyer), read_only(quantity)
        sales.price = read_only(price)
        return sales

    @property
    def revenue(self) -> float:
        with np.errstate(over="ignore"):
            return float((self.quantity * np.where(self.quantity > 0, self.price, 0)).sum())

    def _arrays(self) -> tuple[Ints, Ints, Ints, Floats]:
        return self.lot, self.buyer, self.quantity, self.price

    def _take(self, entries: Any) -> "Sales":
        return Sales._of(self.lot[entries], self.buyer[entries], self.quantity[entries], self.price[entries])

    def __len__(self) -> int:
        return len(self.lot)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arrays()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sales):
            return NotImplemented
        return all(map(np.array_equal, self._arrays(), other._arrays()))

    def __repr__(self) -> str:
        return f"Sales({len(self):,} entries, {self.quantity.sum():,} items, revenue {self.revenue:,.12g})"


def as_sales(market: AnyMarket, sales: Sales) -> Sales:
    """Sales that the market can make, in order."""
    if not isinstance(sales, Sales):
        raise InputError(f"sales must be a Sales, not {type(sales).__name__}")
    for name, positions, count in ("lot", sales.lot, market.n_lots), ("buyer", sales.buyer, market.n_buyers):
        if positions.max(initial=-1) >= count:
            validate.refuse(
                name, positions, positions >= count, f"the position of one of the {count} {name}s"
            )
    if not sales.price.min(initial=0.0) >= 0:
        validate.refuse("price", sales.price, ~(sales.price >= 0), "at least 0")
    total_count(sales.quantity, 2**62, "quantity")
    sales = in_order(sales)
    sold = totals(sales.lot, sales.quantity, market.n_lots)
    if (over := sold > market.counts).any():
        lot = int(over.argmax())
        raise InputError(
            f"the sales take {sold[lot]:,} of lot {market.lot_name(lot)!r}, which has {market.counts[lot]:,}"
        )
    return sales


def as_unsold_prices(market: AnyMarket, given: Any) -> Floats | None:
    if given is None:
        return None
    (given,) = in_market_order(market, by_lot=True, unsold_prices=given)
    return validate.prices("unsold_prices", given, "the list of lots", market.n_lots)


def unsold_counts(market: AnyMarket, sales: Sales) -> Ints:
    """How many copies of each lot are left."""
    return market.counts - totals(sales.lot, sales.quantity, market.n_lots)


def in_order(sales: Sales) -> Sales:
    """Sorted by lot, buyer and price, with equal entries joined and empty ones dropped."""
    if not sales.quantity.all():
        sales = sales._take(sales.quantity > 0)
    # Buyers and lots are listed in memory, so their product stays far below 2**63.
    keys = sales.lot * (sales.buyer.max(initial=0) + 1) + sales.buyer
    if (keys[1:] > keys[:-1]).all():
        return sales
    order = np.argsort(keys)
    if (keys[order[1:]] > keys[order[:-1]]).all():
        return sales._take(order)
    sales = sales._take(np.lexsort((sales.price, keys)))
    first = run_starts(sales.lot, sales.buyer, sales.price)
    return Sales._of(
        sales.lot[first], sales.buyer[first], np.add.reduceat(sales.quantity, first), sales.price[first]
    )


def run_starts(*columns: Any) -> Ints:
    """The rows that differ from the row before in any column."""
    starts = np.ones(len(columns[0]), bool)
    starts[1:] = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    return np.flatnonzero(starts).astype(np.int64, copy=False)
