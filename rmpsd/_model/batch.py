"""Many related markets in a few arrays, and their solutions in a few more."""

import copy
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Floats, Ints, Method, Name
from rmpsd._model import labels, room, validate
from rmpsd._model.market import LARGEST_REVENUE, AnyMarket, Market
from rmpsd._model.named import MOST_ITEMS, checked_counts, checked_reserves, read_only, total_count
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import Sales
from rmpsd._model.solution import Solution

_MOST_IN_ALL = 2**62  # items in a batch, so that their offsets fit 64 bits


class MarketBatch:
    """Related markets, packed end to end. The arguments are copied.

    Market `k` has the buyers from `buyer_offsets[k]` up to `buyer_offsets[k + 1]`. The argument
    `item_offsets` likewise cuts `qualities`, `counts` and `reserves`, which have an entry for each lot. As in
    a `Market`, the attributes `qualities` and `item_offsets` count every copy, and `lot_qualities` and
    `lot_offsets` count lots.
    """

    def __init__(
        self,
        values: Any,
        demands: Any,
        qualities: Any,
        buyer_offsets: Any,
        item_offsets: Any,
        names: Iterable[Name] | None = None,
        *,
        counts: Any = None,
        reserves: Any = None,
    ) -> None:
        if labels.any_labelled(values, demands, qualities, counts, reserves):
            # The offsets follow one order, and have no labels to say which.
            labels.match({"values": values, "demands": demands, "buyer_offsets": ()})
            labels.match({"qualities": qualities, "counts": counts, "reserves": reserves, "item_offsets": ()})
        self.buyer_offsets = _offsets("buyer_offsets", buyer_offsets)
        self.item_offsets = self.lot_offsets = _offsets("item_offsets", item_offsets)
        validate.same_length("item_offsets", len(self.lot_offsets), "buyer_offsets", len(self.buyer_offsets))
        self.names = None if names is None else validate.names("names", names, len(self), "the batch")
        try:
            self.values, value = validate.amounts("values", values)
            self.demands = validate.integers("demands", demands, 1)
            self.lot_qualities, quality = validate.amounts("qualities", qualities)
            n_lots = len(self.lot_qualities)
            self._counts = None if counts is None else checked_counts(counts, n_lots, "qualities")
            self._reserves = None if reserves is None else checked_reserves(reserves, n_lots, "qualities")
            n_items = n_lots if self._counts is None else total_count(self._counts, _MOST_IN_ALL)
        except InputError as error:
            if error._entry is None:
                raise
            argument, position = error._entry
            offsets = self.buyer_offsets if argument in ("values", "demands") else self.lot_offsets
            at = int(np.searchsorted(offsets, position, "right")) - 1
            raise InputError(f"{self._label(at)}: {error}" if at < len(self) else str(error)) from None
        validate.same_length("demands", len(self.demands), "values", len(self.values))
        _require_end("buyer_offsets", self.buyer_offsets, "values", len(self.values))
        _require_end("item_offsets", self.lot_offsets, "qualities", n_lots)
        if self._counts is not None:
            self.item_offsets = read_only(np.append(0, np.cumsum(self._counts))[self.lot_offsets])
        if n_items > MOST_ITEMS or (value + 1) * (quality + 1) * n_items > LARGEST_REVENUE:
            for at in range(len(self)):
                self[at]  # raises if this very market overflows

    @classmethod
    def from_markets(cls, markets: Iterable[Market], names: Iterable[Name] | None = None) -> "MarketBatch":
        """Pack related markets. Their buyers' and items' names are not kept."""
        listed = list(markets)
        for at, market in enumerate(listed):
            if not isinstance(market, Market):
                raise InputError(f"markets[{at}] must be a Market, not {type(market).__name__}")
        plain = not [
            market for market in listed if market._counts is not None or market._reserves is not None
        ]
        return cls(
            np.concatenate([np.empty(0), *(market._values for market in listed)]),
            np.concatenate([np.empty(0, np.int64), *(market._demands for market in listed)]),
            np.concatenate([np.empty(0), *(market._qualities for market in listed)]),
            offsets_of([len(market._demands) for market in listed]),
            offsets_of([market._n_lots for market in listed]),
            names,
            counts=None if plain else np.concatenate([market.counts for market in listed]),
            reserves=None if plain else np.concatenate([market.reserves for market in listed]),
        )

    @property
    def has_counts(self) -> bool:
        return self._counts is not None

    @property
    def has_reserves(self) -> bool:
        return self._reserves is not None

    @cached_property
    def counts(self) -> Ints:
        return read_only(np.ones(len(self.lot_qualities), np.int64)) if self._counts is None else self._counts

    @cached_property
    def reserves(self) -> Floats:
        return read_only(np.zeros(len(self.lot_qualities))) if self._reserves is None else self._reserves

    @cached_property
    def qualities(self) -> Floats:
        if self._counts is None:
            return self.lot_qualities
        room.require("`qualities`, which lists every copy,", int(self.item_offsets[-1]), "`lot_qualities`")
        return read_only(np.repeat(self.lot_qualities, self._counts))

    def __len__(self) -> int:
        return len(self.buyer_offsets) - 1

    def __getitem__(self, index: int) -> Market:
        at = position_of(index, len(self))
        arrays, stock = self._between(at, at + 1)
        try:
            return Market(*arrays, **stock)
        except InputError as error:
            raise InputError(f"{self._label(at)}: {error}") from None

    def _part(self, start: int, end: int) -> "MarketBatch":
        """These markets, without their names."""
        arrays, stock = self._between(start, end)
        buyers, lots = self.buyer_offsets[start : end + 1], self.lot_offsets[start : end + 1]
        return MarketBatch(*arrays, buyers - buyers[0], lots - lots[0], **stock)

    def _between(self, start: int, end: int) -> tuple[tuple[Floats, Ints, Floats], dict[str, Any]]:
        """The arguments and keywords that hold these markets' buyers and lots."""
        buyers = slice(self.buyer_offsets[start], self.buyer_offsets[end])
        lots, stock = slice(self.lot_offsets[start], self.lot_offsets[end]), {}
        for name, array in ("counts", self._counts), ("reserves", self._reserves):
            if array is not None:
                stock[name] = array[lots]
        return (self.values[buyers], self.demands[buyers], self.lot_qualities[lots]), stock

    def __iter__(self) -> Iterator[Market]:
        return map(self.__getitem__, range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        arrays, stock = self._between(0, len(self))
        make = partial(type(self), **stock) if stock else type(self)
        return make, (*arrays, self.buyer_offsets, self.lot_offsets, self.names)

    def __repr__(self) -> str:
        size = f"{len(self):,} markets, {len(self.values):,} buyers, {self.item_offsets[-1]:,} items"
        return f"MarketBatch({size}{f' in {len(self.lot_qualities):,} lots' * self.has_counts})"

    def _label(self, at: int) -> str:
        return f"market {at if self.names is None else self.names[at]!r}"


class _Packed:
    """The outcomes of many markets, held either per copy or by lot. The other form is built on request."""

    markets: MarketBatch | Sequence[AnyMarket]
    item_offsets: Ints
    _by_lot = False

    @cached_property
    def owner(self) -> Ints:
        return self._as_one_outcome("owner").owner

    @cached_property
    def prices(self) -> Floats:
        return self._as_one_outcome("prices").prices

    @cached_property
    def sales(self) -> Sales:
        """The sales of one market after another. Lots and buyers are positions within their market."""
        stock, lot_offsets = self._as_one_market()
        sales = Outcome._of(stock, self.owner, self.prices, False).sales
        self.sale_offsets = np.searchsorted(sales.lot, lot_offsets).astype(np.int64)
        lots = sales.lot - np.repeat(lot_offsets[:-1], np.diff(self.sale_offsets))
        return Sales._of(lots, sales.buyer, sales.quantity, sales.price)

    @cached_property
    def sale_offsets(self) -> Ints:
        """Where each market's entries lie in `sales`."""
        _ = self.sales
        offsets: Ints = vars(self)["sale_offsets"]
        return offsets

    def _as_one_market(self) -> tuple[Market, Ints]:
        """A market that has all the lots and enough buyers, and where each market's lots begin in it."""
        if isinstance(markets := self.markets, MarketBatch):
            counts, offsets, n_buyers = (
                markets.counts,
                markets.lot_offsets,
                np.diff(markets.buyer_offsets).max(initial=0),
            )
        else:
            counts = np.concatenate([np.empty(0, np.int64), *(market.counts for market in markets)])
            offsets = offsets_of([market.n_lots for market in markets])
            n_buyers = max((market.n_buyers for market in markets), default=0)
        return Market(np.zeros(n_buyers), np.ones(n_buyers), np.zeros(len(counts)), counts=counts), offsets

    def _as_one_outcome(self, wanted: str) -> Outcome:
        room.require(
            f"`{wanted}`, which lists every copy,", int(self.item_offsets[-1]), "`sales`, which lists lots"
        )
        (stock, lot_offsets), sales = self._as_one_market(), self.sales
        lots = sales.lot + np.repeat(lot_offsets[:-1], np.diff(self.sale_offsets))
        return Outcome.from_sales(stock, Sales._of(lots, sales.buyer, sales.quantity, sales.price))

    def __getstate__(self) -> dict[str, Any]:
        """Without what can be built again."""
        built = ("owner", "prices") if self._by_lot else ("sales", "sale_offsets")
        return {name: held for name, held in vars(self).items() if name not in built}


@dataclass(eq=False, repr=False)
class BatchSolution(_Packed):
    """The solutions of many markets, in their order. Indexing gives one `Solution`."""

    markets: MarketBatch | Sequence[AnyMarket]
    item_offsets: Ints
    """Where each market's items lie in `owner` and `prices`."""
    owner: Ints = field()  # says that the property with this name is no default
    """For each item the position of its buyer within its market, or -1."""
    prices: Floats = field()
    revenues: Floats
    upper_bounds: Floats
    optimal: NDArray[np.bool_]
    """Whether each market's gap is proven to be within the one asked for."""
    solved: NDArray[np.bool_]
    """False for a market that Ctrl-C came before: it sells nothing, and its bound is `inf`."""
    method: Method
    backend: BackendName

    def _hold_sales(self, parts: Sequence[Sales], offsets: Ints) -> None:
        """Hold the outcomes as these sales, one after another, in place of `owner` and `prices`."""
        columns = zip(Sales([], [], [])._arrays(), *(part._arrays() for part in parts), strict=True)
        self.sales, self.sale_offsets, self._by_lot = Sales._of(*map(np.concatenate, columns)), offsets, True
        del self.owner, self.prices

    def _without_markets(self) -> "BatchSolution":
        """What is worth sending to a process that has the markets."""
        bare = copy.copy(self)
        bare.markets = []
        return bare

    @classmethod
    def _joined(cls, batch: MarketBatch, parts: Sequence["BatchSolution"]) -> "BatchSolution":
        """From the solutions of consecutive parts of a batch, of which there is at least one."""
        by_lot = any(part._by_lot for part in parts)
        arrays: dict[str, Any] = {"owner": None, "prices": None}
        for name in ("revenues", "upper_bounds", "optimal", "solved", *(() if by_lot else arrays)):
            arrays[name] = np.concatenate([getattr(part, name) for part in parts])
        joined = cls(batch, batch.item_offsets, method=parts[0].method, backend=parts[0].backend, **arrays)
        if by_lot:
            for part, start in zip(parts, offsets_of(list(map(len, parts))), strict=False):
                part.markets = batch._part(start, start + len(part))
            sizes = np.concatenate([np.diff(part.sale_offsets) for part in parts])
            joined._hold_sales([part.sales for part in parts], np.append(0, np.cumsum(sizes)))
        return joined

    @property
    def gaps(self) -> Floats:
        return np.where(self.solved, gaps_of(self.revenues, self.upper_bounds), 1.0)

    @property
    def statuses(self) -> NDArray[np.str_]:
        return np.where(self.optimal, "optimal", "feasible")

    def __len__(self) -> int:
        return len(self.revenues)

    def __getitem__(self, index: int) -> Solution:
        at = position_of(index, len(self))
        facts: dict[str, Any] = {
            "revenue": float(self.revenues[at]),
            "upper_bound": float(self.upper_bounds[at]),
            "status": "optimal" if self.optimal[at] else "feasible",
            "method": self.method,
            "backend": self.backend,
        }
        if self._by_lot:
            sales = self.sales._take(slice(*self.sale_offsets[at : at + 2]))
            return Solution.from_sales(self.markets[at], sales, **facts)
        items = slice(*self.item_offsets[at : at + 2])
        return Solution(self.markets[at], self.owner[items].copy(), self.prices[items].copy(), **facts)

    def __iter__(self) -> Iterator[Solution]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        counts = f"{len(self):,} markets, {np.count_nonzero(self.optimal):,} optimal"
        return f"BatchSolution({counts}: revenue {self.revenues.sum():,.12g})"


def gaps_of(revenues: Floats, bounds: Floats) -> Floats:
    return np.divide(
        bounds - revenues, bounds, out=np.zeros(len(bounds)), where=(bounds > 0) & (bounds < np.inf)
    )


def offsets_of(sizes: list[int]) -> Ints:
    if sum(sizes) > _MOST_IN_ALL:
        raise InputError(f"the markets have {sum(sizes):,} items in all, and a batch holds at most 2**62")
    return np.cumsum([0, *sizes], dtype=np.int64)


def _offsets(name: str, given: Any) -> Ints:
    offsets = validate.integers(name, given, 0)
    if not len(offsets) or offsets[0] != 0:
        raise InputError(f"{name}[0] must be 0, where the first market starts")
    validate.refuse(name, offsets, np.append(False, offsets[1:] < offsets[:-1]), "at least the one before")
    return offsets


def _require_end(name: str, offsets: Ints, counted: str, length: int) -> None:
    if offsets[-1] != length:
        raise InputError(
            f"{name}[{len(offsets) - 1}] is {offsets[-1]}: it must be the length of {counted}, {length}"
        )


def position_of(index: int, count: int) -> int:
    if not -count <= operator.index(index) < count:
        raise IndexError(f"there is no market {index} among {count}")
    return operator.index(index) % count
