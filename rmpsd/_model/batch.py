"""Many related markets in five arrays, and their solutions in a few more."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Floats, Ints, Method, Name
from rmpsd._model import validate
from rmpsd._model.market import LARGEST_REVENUE, AnyMarket, Market
from rmpsd._model.solution import Solution


class MarketBatch:
    """Related markets, packed end to end. The arguments are copied.

    Market `k` has the buyers from `buyer_offsets[k]` up to `buyer_offsets[k + 1]`, and its items likewise.
    """

    def __init__(
        self,
        values: Any,
        demands: Any,
        qualities: Any,
        buyer_offsets: Any,
        item_offsets: Any,
        names: Iterable[Name] | None = None,
    ) -> None:
        self.buyer_offsets = _offsets("buyer_offsets", buyer_offsets)
        self.item_offsets = _offsets("item_offsets", item_offsets)
        validate.same_length(
            "item_offsets", len(self.item_offsets), "buyer_offsets", len(self.buyer_offsets)
        )
        self.names = None if names is None else validate.names("names", names, len(self), "the batch")
        try:
            self.values, value = validate.amounts("values", values)
            self.demands = validate.integers("demands", demands, 1)
            self.qualities, quality = validate.amounts("qualities", qualities)
        except InputError as error:
            if error._entry is None:
                raise
            argument, position = error._entry
            offsets = self.item_offsets if argument == "qualities" else self.buyer_offsets
            at = int(np.searchsorted(offsets, position, "right")) - 1
            raise InputError(f"{self._label(at)}: {error}" if at < len(self) else str(error)) from None
        validate.same_length("demands", len(self.demands), "values", len(self.values))
        _require_end("buyer_offsets", self.buyer_offsets, "values", len(self.values))
        _require_end("item_offsets", self.item_offsets, "qualities", len(self.qualities))
        if (value + 1) * (quality + 1) * len(self.qualities) > LARGEST_REVENUE:
            for at in range(len(self)):
                self[at]  # raises if this very market overflows

    @classmethod
    def from_markets(cls, markets: Iterable[Market], names: Iterable[Name] | None = None) -> "MarketBatch":
        """Pack related markets. Their buyers' and items' names are not kept."""
        listed = list(markets)
        for at, market in enumerate(listed):
            if not isinstance(market, Market):
                raise InputError(f"markets[{at}] must be a Market, not {type(market).__name__}")
        return cls(
            np.concatenate([np.empty(0), *(market.values for market in listed)]),
            np.concatenate([np.empty(0, np.int64), *(market.demands for market in listed)]),
            np.concatenate([np.empty(0), *(market.qualities for market in listed)]),
            offsets_of([market.n_buyers for market in listed]),
            offsets_of([market.n_items for market in listed]),
            names,
        )

    def __len__(self) -> int:
        return len(self.buyer_offsets) - 1

    def __getitem__(self, index: int) -> Market:
        at = _position(index, len(self))
        buyers, items = slice(*self.buyer_offsets[at : at + 2]), slice(*self.item_offsets[at : at + 2])
        try:
            return Market(self.values[buyers], self.demands[buyers], self.qualities[items])
        except InputError as error:
            raise InputError(f"{self._label(at)}: {error}") from None

    def __iter__(self) -> Iterator[Market]:
        return map(self.__getitem__, range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = self.values, self.demands, self.qualities, self.buyer_offsets, self.item_offsets
        return type(self), (*arrays, self.names)

    def __repr__(self) -> str:
        return (
            f"MarketBatch({len(self):,} markets, {len(self.values):,} buyers, {len(self.qualities):,} items)"
        )

    def _label(self, at: int) -> str:
        return f"market {at if self.names is None else self.names[at]!r}"


@dataclass(eq=False, repr=False)
class BatchSolution:
    """The solutions of many markets, in their order. Indexing gives one `Solution`."""

    markets: MarketBatch | Sequence[AnyMarket]
    item_offsets: Ints
    """Where each market's items lie in `owner` and `prices`."""
    owner: Ints
    """For each item the position of its buyer within its market, or -1."""
    prices: Floats
    revenues: Floats
    upper_bounds: Floats
    optimal: NDArray[np.bool_]
    """Whether each market's gap is proven to be within the one asked for."""
    solved: NDArray[np.bool_]
    """False for a market that Ctrl-C came before: it sells nothing, and its bound is `inf`."""
    method: Method
    backend: BackendName

    @property
    def gaps(self) -> Floats:
        return np.where(self.solved, gaps_of(self.revenues, self.upper_bounds), 1.0)

    @property
    def statuses(self) -> NDArray[np.str_]:
        return np.where(self.optimal, "optimal", "feasible")

    def __len__(self) -> int:
        return len(self.revenues)

    def __getitem__(self, index: int) -> Solution:
        at = _position(index, len(self))
        items = slice(*self.item_offsets[at : at + 2])
        return Solution(
            self.markets[at],
            self.owner[items].copy(),
            self.prices[items].copy(),
            float(self.revenues[at]),
            float(self.upper_bounds[at]),
            "optimal" if self.optimal[at] else "feasible",
            self.method,
            self.backend,
        )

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


def _position(index: int, count: int) -> int:
    if not -count <= operator.index(index) < count:
        raise IndexError(f"there is no market {index} among {count}")
    return operator.index(index) % count
