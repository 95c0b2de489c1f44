"""The yardstick for a price list: the best envy-free outcome with one price per unit of quality.

At such a rate a buyer of that very value is indifferent to everything. A higher one wants the best items on
offer, so it must win unless it wants more than are sold, and if several win, all their items must have the
highest quality on offer. The search tries each cap on the number sold that shuts out another buyer, and under
it every class of equal values as the rate, by branch and bound over the rates at which reserves are met.
"""

from typing import NamedTuple

import numpy as np

from rmpsd import _backend
from rmpsd._backend import Kernels
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._check import TOLERANCE
from rmpsd._model.allocation import Supply, capped_totals
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.sales import run_starts

# The pure-Python knapsack has a bit for every total up to its capacity, so it cannot take large lots.
_MOST_TOTALS = 1 << 16


class SinglePrice(NamedTuple):
    rate: float
    """The price of a unit of quality."""
    revenue: float


def best_single_price(market: AnyMarket, *, backend: BackendName | None = None) -> SinglePrice | None:
    """For sharp demands. None for a matrix, and if no such outcome earns anything."""
    if not (isinstance(market, Market) and market.n_buyers and market.n_items) or market.has_limits:
        return None
    search = _Search(market, _backend.select(backend))
    search.run()
    return search.best if search.best.revenue > 0 else None


class _Stock(NamedTuple):
    """The items that may be sold at some rate, by level of quality from the top down."""

    supply: Supply
    widest: Ints
    """The most copies of any level down to this one."""


class _Classes(NamedTuple):
    """The buyers under one cap by value, from the top down."""

    rates: Floats
    starts: Ints
    """The number of higher buyers, and that of all buyers at the end."""
    before: Ints
    """What they want together, likewise. It stops just past the cap."""
    demands: Ints
    """By buyer."""
    cap: int


class _Search:
    def __init__(self, market: Market, kernels: Kernels) -> None:
        self.market, self.kernels, self.best = market, kernels, SinglePrice(0.0, 0.0)
        lots = np.argsort(-market.lot_qualities)
        self.qualities, self.counts = market.lot_qualities[lots], market.counts[lots]
        self.reserves, self.levels = market.reserves[lots] * (1 - TOLERANCE), run_starts(self.qualities)

    def run(self) -> None:
        buyers = np.argsort(-self.market.values)
        values, demands = self.market.values[buyers], self.market.demands[buyers]
        stock = self._stock(values[0])
        cap = stock.supply.count
        while (fits := demands <= cap).any():
            values, demands = values[fits], demands[fits]
            if self.market.has_reserves:
                stock = self._stock(values[0])
            if cap > stock.supply.count:
                cap = stock.supply.count
                continue
            if values[0] * stock.supply.total_quality(np.array([cap]))[0] <= self.best.revenue:
                return
            starts = np.append(run_starts(values), len(values))
            before = np.append(0, capped_totals(demands, cap + 1))[starts]
            served = (before <= cap) & ((starts <= 1) | (before <= stock.widest[-1]))
            end = int(np.count_nonzero(served[:-1]))
            self._branch(_Classes(values[starts[:end]], starts, before, demands, cap), 0, end, stock)
            cap = int(demands[: starts[end]].max()) - 1

    def _stock(self, rate: float) -> _Stock:
        counts = np.add.reduceat(self.counts * (self.reserves <= rate * self.qualities), self.levels)
        return _Stock(Supply(self.qualities[self.levels], counts), np.maximum.accumulate(counts))

    def _branch(self, classes: _Classes, start: int, end: int, stock: _Stock) -> None:
        """Try these classes as the rate. `stock` has at least what may be sold at any of them."""
        skipped, room = self._room(classes, start, end, stock)
        sold = np.minimum(classes.before[start + 1 : end + 1], room)
        bounds = classes.rates[start:end] * stock.supply.total_quality(sold, skipped)
        bounds[classes.before[start:end] > room] = 0
        if bounds.max() <= self.best.revenue:
            return
        if self.market.has_reserves and self._stock(classes.rates[end - 1]).supply.count < stock.supply.count:
            middle = (start + end + 1) // 2
            for first, last in (start, middle), (middle, end):
                if first < last:
                    self._branch(classes, first, last, self._stock(classes.rates[first]))
            return
        for at in np.argsort(-bounds, kind="stable"):
            if bounds[at] <= self.best.revenue:
                break
            rate, size = float(classes.rates[start + at]), self._fullest(classes, start + at, int(room[at]))
            revenue = rate * float(stock.supply.total_quality(np.array([size]), skipped[at])[0])
            if revenue > self.best.revenue:
                self.best = SinglePrice(rate, revenue)

    def _room(self, classes: _Classes, start: int, end: int, stock: _Stock) -> tuple[Ints, Ints]:
        """For each class, how many of the best items must be withheld, and how many can then be sold."""
        level = np.searchsorted(stock.widest, classes.before[start:end])
        skipped = np.where(classes.starts[start:end] <= 1, 0, stock.supply.starts[level])
        return skipped, np.minimum(classes.cap, stock.supply.count - skipped)

    def _fullest(self, classes: _Classes, at: int, room: int) -> int:
        """How many items go to the higher buyers and the largest part of this class that fits."""
        if classes.before[at + 1] <= room:
            return int(classes.before[at + 1])
        demands, before = (
            classes.demands[classes.starts[at] : classes.starts[at + 1]],
            int(classes.before[at]),
        )
        demands = demands[demands <= room - before]
        if room - before > _MOST_TOTALS and self.kernels.NAME == "python":
            return before + _largest_total(demands, room - before)
        return before + int(demands[self.kernels.knapsack.fullest(demands, room - before)].sum())


def _largest_total(demands: Ints, capacity: int) -> int:
    """Subset sum by listing the totals. Where they are too many it keeps every other, and may fall short."""
    totals = np.zeros(1, np.int64)
    for demand in np.sort(demands)[::-1]:
        totals = np.union1d(totals, totals[totals <= capacity - demand] + demand)
        if totals[-1] == capacity:
            break
        if len(totals) > _MOST_TOTALS:
            totals = totals[::-2][::-1]
    return int(totals[-1])
