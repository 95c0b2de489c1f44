"""The solutions of many markets in a few arrays."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import BackendName, Floats, Ints, Method
from rmpsd._model import room
from rmpsd._model.batch import MarketBatch, offsets_of, position_of
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import Sales
from rmpsd._model.solution import Solution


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
        sales = Blocks.of_copies(stock, self.owner, self.prices).sales()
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
