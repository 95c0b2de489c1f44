"""Many related markets in a few arrays."""

import operator
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._model import labels, room, validate
from rmpsd._model.market import LARGEST_REVENUE, Market
from rmpsd._model.named import MOST_ITEMS, checked_counts, checked_reserves, read_only, total_count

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
            self.demands = validate.integers("demands", validate.each(demands, len(self.values)), 1)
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
            if not market._unconstrained:
                terms = "sizes" if market.has_sizes else "limits" if market._ranges is None else "rules"
                raise InputError(f"markets[{at}] has {terms}, which a MarketBatch cannot hold: use a list")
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
