"""The yardstick for a price list: the best envy-free outcome with one price per unit of quality.

At such a rate a buyer of that very value is indifferent to everything. A higher one wants the best items on
offer, so it must win unless it wants more than are sold, and if several win, all their items must have the
highest quality on offer. The search tries each cap on the number sold that shuts out another buyer, and under
it every class of equal values as the rate, by branch and bound over the rates at which reserves are met.

Under limits the higher buyers may have to spread over many lots, and the outcome is built greedily instead.
"""

from typing import NamedTuple

import numpy as np

from rmpsd import _backend
from rmpsd._backend import Kernels
from rmpsd._base.sums import totals
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._check import TOLERANCE
from rmpsd._model.allocation import Supply, capped_totals
from rmpsd._model.bundles import best_bundles
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.sales import Sales, run_starts

# The pure-Python knapsack has a bit for every total up to its capacity, so it cannot take large lots.
_MOST_TOTALS = 1 << 16
# Under limits: the rates that are tried, the buyers served at the rate itself, and the cells read in all.
_MOST_RATES, _MOST_TIED, _MOST_CELLS = 64, 64, 50_000_000
_CALL_CELLS = 2000  # take as long as a call of the kernel


class SinglePrice(NamedTuple):
    rate: float
    """The price of a unit of quality."""
    revenue: float


def best_single_price(market: AnyMarket, *, backend: BackendName | None = None) -> SinglePrice | None:
    """For sharp demands, and under limits only the best found. None for a matrix, or if none earns."""
    if not (isinstance(market, Market) and market.n_buyers and market.n_items):
        return None
    if not market._unconstrained:
        return _under_limits(market, _backend.select(backend))
    search = _Search(market, _backend.select(backend))
    search.run()
    return search.best if search.best.revenue > 0 else None


def _under_limits(market: Market, kernels: Kernels) -> SinglePrice | None:
    """Tries the highest values, and fewer of the lower ones, until its work is spent."""
    values = np.unique(market.values)[::-1]
    ranks = np.union1d(
        np.arange(_MOST_RATES // 2), np.geomspace(1, len(values), _MOST_RATES // 2).astype(int) - 1
    )
    best, cells = None, _MOST_CELLS // (1 if kernels.NAME == "c" else 100)
    for rate in values[ranks[ranks < len(values)]].tolist():
        sales, cells = sales_at(market, rate, kernels, cells)
        if sales.revenue > (best.revenue if best else 0):
            best = SinglePrice(rate, sales.revenue)
        if cells <= 0:
            break
    return best


def sales_at(market: Market, rate: float, kernels: Kernels, cells: int) -> tuple[Sales, int]:
    """An envy-free outcome at one rate, which is empty if it takes more `cells` of work, and those left.

    Each higher buyer takes its best bundle. A lot that they would take too much of is withheld, and they
    choose again. The buyers of that very value then take the best of what is left.
    """
    prices, higher = rate * market.lot_qualities, np.flatnonzero(market.values > rate)
    stock, free = market.counts * (market.reserves * (1 - TOLERANCE) <= prices), np.zeros(market.n_lots)
    while True:  # each round withholds a lot
        if (cells := cells - (len(higher) + 1) * market.n_lots - _CALL_CELLS) < -_MOST_CELLS:
            return Sales([], [], []), 0
        chosen = best_bundles(kernels, market, free, stock, buyers=higher)
        left = stock - totals(chosen.block, chosen.quantity, market.n_lots)
        if (left >= 0).all():
            break
        if cells <= 0:
            return Sales([], [], []), 0
        stock = stock * (left >= 0)
    parts = [(chosen.block, np.repeat(higher, np.diff(chosen.starts)), chosen.quantity)]
    for buyer in np.flatnonzero(market.values == rate)[:_MOST_TIED, None]:
        _, lots, quantity, _ = best_bundles(kernels, market, free, left, buyers=buyer)
        parts.append((lots, buyer.repeat(len(lots)), quantity))
        left[lots] -= quantity
    lot, buyer, quantity = map(np.concatenate, zip(*parts, strict=True))
    return Sales(lot, buyer, quantity, prices[lot]), cells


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
    sums = np.zeros(1, np.int64)
    for demand in np.sort(demands)[::-1]:
        sums = np.union1d(sums, sums[sums <= capacity - demand] + demand)
        if sums[-1] == capacity:
            break
        if len(sums) > _MOST_TOTALS:
            sums = sums[::-2][::-1]
    return int(sums[-1])
