"""An allocation with its prices, and what follows from them for each buyer."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal, Self

import numpy as np

from rmpsd._base import pickles
from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._model import allocation, tables, validate
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, in_market_order, require_market
from rmpsd._model.sales import Sales, as_sales, as_unsold_prices

_VIEWS = {"_encode", "_encoded", "owner", "prices", "sales", "unsold_prices"}
_VIEWS |= {"winners", "payments", "utilities", "bundles", "lot_prices"}


class Outcome:
    """Who gets which item at what price, envy-free or not. Arrays are in the market's order.

    It is given per copy, as `owner` and `prices`, or by lot, as `sales` and `unsold_prices`. It has all four,
    and builds each when it is asked for.
    """

    market: AnyMarket
    relaxed: bool
    """Whether demands are read as "up to so many items"."""
    _encode: Callable[[], Blocks] | None = None
    _per_copy = False
    """Whether it was given so, which shows that its copies are few enough to be listed."""

    def __init__(self, market: AnyMarket, owner: Any, prices: Any, relaxed: bool = False) -> None:
        require_market(market)
        owner, prices = in_market_order(market, owner=owner, prices=prices)
        self.market, self.owner = market, _as_owner(market, owner)
        self.prices = validate.prices("prices", prices, "the list of items", market.n_items)
        self.relaxed, self._per_copy = validate.flag("relaxed", relaxed), True

    @classmethod
    def from_sales(
        cls, market: AnyMarket, sales: Sales, unsold_prices: Any = None, relaxed: bool = False, **facts: Any
    ) -> Self:
        """An outcome that lists no copies. A lot's first copies go to its buyers, in their order.

        Args:
            market: A `Market` or an `UnrelatedMarket`.
            sales: In any order.
            unsold_prices: For each lot, the price of its unsold copies. By default they are not on offer.
            relaxed: Read each demand as "up to so many items".
            facts: The further fields of a `Solution` or a `Rounded`.
        """
        require_market(market)
        sales, relaxed = as_sales(market, sales), validate.flag("relaxed", relaxed)
        encode = partial(Blocks.of_sales, market, sales, as_unsold_prices(market, unsold_prices))
        return cls._of(market, encode, **{"revenue": sales.revenue, "relaxed": relaxed} | facts)

    @classmethod
    def _of(cls, market: AnyMarket, encode: Callable[[], Blocks], **facts: Any) -> Self:
        """From blocks that are known to be sound. They are made on first use, since a solve is as quick."""
        if odd := (facts.keys() ^ _facts_of(cls)) - {"revenue"}:
            raise TypeError(f"missing or unknown fields of {cls.__name__}: {', '.join(sorted(odd))}")
        outcome = cls.__new__(cls)
        outcome.market, outcome._encode = market, encode
        for name, fact in facts.items():
            setattr(outcome, name, fact)
        return outcome

    @classmethod
    def _like(cls, outcome: "Outcome", **facts: Any) -> Self:
        """Another outcome's allocation and prices, with the fields of this class."""
        shared = {"revenue": outcome.revenue, "relaxed": outcome.relaxed}
        like = cls._of(outcome.market, partial(replace, outcome._blocks), **shared | facts)
        like._per_copy = outcome._per_copy
        return like

    def _facts(self) -> dict[str, Any]:
        """The fields beside the market, the allocation and the prices."""
        return {name: getattr(self, name) for name in _facts_of(type(self))}

    def _repriced(self, prices: Floats) -> "Outcome":
        """The same allocation with a new price for each of its blocks."""
        encode = partial(replace, self._blocks, owner=self._blocks.owner.copy(), price=prices)
        return Outcome._of(self.market, encode, relaxed=self.relaxed)

    @property
    def _blocks(self) -> Blocks:
        """The form that the package works on. Without counts it is `owner` and `prices`, even if edited."""
        return (
            self._encoded
            if self.market.has_counts
            else Blocks.of_copies(self.market, self.owner, self.prices)
        )

    @cached_property
    def _encoded(self) -> Blocks:
        return self._encode() if self._encode else Blocks.of_copies(self.market, self.owner, self.prices)

    @cached_property
    def revenue(self) -> float:
        blocks = self._blocks
        with np.errstate(over="ignore"):
            return float((blocks.price * blocks.quantity)[blocks.owner >= 0].sum())

    @cached_property
    def owner(self) -> Ints:
        """For each item the position of its buyer, or -1 if it is unsold."""
        return self._encoded.per_copy("owner", self._encoded.owner)

    @cached_property
    def prices(self) -> Floats:
        """For each item its price, or `inf` if it is not on offer."""
        return self._encoded.per_copy("prices", self._encoded.price)

    @cached_property
    def sales(self) -> Sales:
        """One entry for each lot and buyer, in that order, or more where the copies' prices differ."""
        return self._blocks.sales()

    @cached_property
    def unsold_prices(self) -> Floats:
        """For each lot the lowest price of an unsold copy, or `inf` if none is on offer."""
        return self._blocks.unsold_prices(self.market.n_lots)

    @cached_property
    def lot_prices(self) -> Floats:
        """For each lot the lowest price of a sold copy, or else its entry in `unsold_prices`."""
        prices = self.unsold_prices.copy()
        prices[self.sales.lot] = np.inf
        np.minimum.at(prices, self.sales.lot, self.sales.price)
        return prices

    @cached_property
    def winners(self) -> Ints:
        """The positions of the buyers who get items."""
        return np.flatnonzero(np.bincount(self.sales.buyer)).astype(np.int64)

    @cached_property
    def payments(self) -> Floats:
        """What each buyer pays."""
        return self._by_buyer(self.sales.price)

    @cached_property
    def utilities(self) -> Floats:
        """What each buyer's bundle is worth to it, less what it pays."""
        sales = self.sales
        return self._by_buyer(self.market.lot_worth(sales.buyer, sales.lot) - sales.price)

    def _by_buyer(self, each: Floats) -> Floats:
        with np.errstate(over="ignore"):
            amounts = self.sales.quantity * each
        return np.bincount(self.sales.buyer, amounts, self.market.n_buyers).astype(np.float64)

    @cached_property
    def bundles(self) -> dict[Name, tuple[Name, ...]]:
        """Each winner's items, by name where there are names and else by position.

        In a market with sizes an item is called by its lot.
        """
        held: dict[int, list[Name]] = {buyer: [] for buyer in self.winners.tolist()}
        blocks = self._blocks
        sold = blocks.take(blocks.owner >= 0).in_items(self.market)
        items = sold.item_names(self.market, "`sales`")
        for item, buyer in zip(items, np.repeat(sold.owner, sold.quantity).tolist(), strict=True):
            held[buyer].append(item)
        return {self.market.buyer_name(buyer): tuple(items) for buyer, items in held.items()}

    def bundle(self, buyer: Name) -> tuple[Name, ...]:
        """The items of one buyer, given by name or position. A loser has none."""
        at = self.market.buyer_index(buyer)
        if not self.market.has_counts or "bundles" in vars(self):
            return self.bundles.get(self.market.buyer_name(at), ())
        blocks = self._blocks
        return blocks.take(blocks.owner == at).in_items(self.market).item_names(self.market, "`sales`")

    def payment(self, buyer: Name) -> float:
        """What one buyer, given by name or position, pays."""
        return float(self.payments[self.market.buyer_index(buyer)])

    def utility(self, buyer: Name) -> float:
        """The utility of one buyer, given by name or position."""
        return float(self.utilities[self.market.buyer_index(buyer)])

    def to_frames(
        self, library: Literal["pandas", "polars"] = "pandas", *, by_lot: bool = False
    ) -> tuple[Any, Any]:
        """Two data frames: each item's buyer and price, and each buyer's bundle, payment and utility.

        With `by_lot`, the first has a row with a `quantity` for each lot and buyer, and one for a lot's
        unsold copies. The second then has each buyer's `quantity` in place of its bundle. With sizes it is
        always so.
        """
        market, blocks = self.market, self._blocks
        buyers = tables.orders(market, tables.bids(market))
        if validate.flag("by_lot", by_lot) or market.has_sizes:
            items, buyers["quantity"] = tables.lots(market, blocks), allocation.held(market, blocks).tolist()
        else:
            items = tables.items(market, blocks)
            buyers["bundle"] = [list(self.bundles.get(name, ())) for name in buyers["buyer"]]
        buyers |= {"payment": tables.finite(self.payments), "utility": tables.finite(self.utilities)}
        return tables.frame(items, library), tables.frame(buyers, library)

    def _headline(self) -> str:
        return f"revenue {self.revenue:,.12g}"

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self._headline()}, "
            f"{len(self.winners):,} of {self.market.n_buyers:,} buyers win, "
            f"{self.sales.quantity.sum():,} of {self.market.n_items:,} {self.market._copies_word} sold)"
        )

    def __getstate__(self) -> dict[str, Any]:
        """In Python's and NumPy's own types, and without what can be built again."""
        state = {name: held for name, held in vars(self).items() if name not in _VIEWS}
        return state | {"_columns": self._blocks.columns(self.market)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, held in pickles.outcome_state(state).items():
            if name == "_columns":
                self._encode = partial(Blocks.of_columns, state["market"], *held)
            else:
                setattr(self, name, held)

    def _repr_html_(self) -> str:
        return tables.html(self.market, self._blocks, repr(self))


def _facts_of(kind: type) -> set[str]:
    """What an outcome of this class has beside its market, its allocation and its prices."""
    return {"revenue", "relaxed", *getattr(kind, "__dataclass_fields__", ())} - {"market", *_VIEWS}


def as_outcome(market: AnyMarket, owner: Any, prices: Any, relaxed: bool) -> Outcome:
    """From `owner` and `prices` per copy, or from a `Sales` and the prices of the unsold copies by lot."""
    if isinstance(owner, Sales):
        return Outcome.from_sales(market, owner, prices, relaxed)
    return Outcome(market, owner, prices, relaxed)


def as_allocation(market: AnyMarket, owner: Any) -> Outcome:
    """From `owner` per copy or from a `Sales`, at prices of 0."""
    require_market(market)
    if isinstance(owner, Sales):
        return Outcome.from_sales(market, Sales(owner.lot, owner.buyer, owner.quantity))
    owner = _as_owner(market, *in_market_order(market, owner=owner))
    return Outcome._of(market, partial(Blocks.of_copies, market, owner, np.zeros(len(owner))), relaxed=False)


def _as_owner(market: AnyMarket, owner: Any) -> Ints:
    array = validate.integers("owner", owner, -1)
    validate.same_length("owner", len(array), "the list of items", market.n_items)
    wanted = f"-1 or the position of one of the {market.n_buyers} buyers"
    validate.refuse("owner", array, array >= market.n_buyers, wanted)
    return array


def require_outcome(outcome: object) -> None:
    if not isinstance(outcome, Outcome):
        raise InputError(f"outcome must be a Solution or an Outcome, not {type(outcome).__name__}")
