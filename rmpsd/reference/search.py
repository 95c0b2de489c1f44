"""A plain search for unrelated valuations: auctions from random opening prices, each priced afresh.

It keeps the kernel's promises, but not its method or its results. It needs no trust region.
"""

import math
from itertools import cycle as in_turn
from random import Random
from typing import Literal

import numpy as np

from rmpsd._base.matrix import Cells, Cycle, Deal, Floors, SearchParameters
from rmpsd._base.types import Clock, Floats
from rmpsd.reference._basis import Basis
from rmpsd.reference._bidding import Bidding
from rmpsd.reference._cells import as_deal, best_copies, bundles_in, row_of
from rmpsd.reference._numbers import Number, plain

# A gain below this share of a value is no gain.
_ROUNDING = 1e-13
# What one cell of an auction costs here, in the kernel's units of work.
_WORK_A_CELL = 5000


def auction(cells: Cells, opening: Floats, step: float, clock: Clock | None = None) -> Deal | None:
    """The deal that an ascending auction reaches from these prices."""
    bidding = Bidding(cells, plain(np.maximum(opening, cells.reserves)), step)
    while bidding.waiting:
        if clock is not None and clock.expired():
            return None
        bidding.bid(bidding.waiting.popleft())
    return as_deal(cells, bidding.bundles, bidding.prices)


def bids(cells: Cells, prices: Floats) -> tuple[Floats, Floats]:
    """Each buyer's utility from its best item or 0, and for each lot the most that anyone would switch at."""
    buyers, lots = cells.positions()
    utilities, asks = np.zeros(len(cells.demands)), np.zeros(len(prices))
    np.maximum.at(utilities, buyers, cells.values - prices[lots])
    np.maximum.at(asks, lots, cells.values - utilities[buyers])
    return utilities, asks


def anneal(
    cells: Cells,
    deal: Deal,
    floors: Floors,
    cycle: Cycle,
    parameters: SearchParameters,
    clock: Clock | None = None,
) -> Deal | None:
    """The best of this deal and of some auctions that open near its prices."""
    random, trial = Random(cycle.seed), deal
    asks = plain(np.minimum(bids(cells, deal.prices)[1], deal.prices))
    for turn in range(1 + math.ceil(cycle.work / (_WORK_A_CELL * len(cells.values) + 1))):
        if turn:
            opening = np.array([ask * random.gauss(1 - cycle.heat, 2 * cycle.heat) for ask in asks])
            trial = auction(cells, opening, parameters.opening_step, clock) or trial
        priced = (best_prices if cycle.overprice else highest_prices)(cells, trial, clock)
        if clock is not None and clock.expired():
            return None
        if priced and priced.revenue > deal.revenue:
            deal = priced
    return deal


def merge(
    cells: Cells,
    deal: Deal,
    other: Deal,
    floors: Floors,
    parameters: SearchParameters,
    clock: Clock | None = None,
) -> Deal | None:
    """The better of the two deals."""
    return other if other.revenue > deal.revenue else deal


def highest_prices(cells: Cells, deal: Deal, clock: Clock | None = None) -> Deal | None:
    """The highest prices that content the winners, with no item above its worth. None if there are none."""
    bundles = bundles_in(deal)
    rows = {buyer: row_of(cells, buyer) for buyer in bundles}
    prices, reserves = [math.inf] * len(cells.counts), plain(cells.reserves)
    for _ in range(len(bundles) + 2):  # Bellman-Ford
        lowered = False
        for buyer, row in rows.items():
            utility = max(0, *(value - prices[lot] for lot, value in row.items()))
            for lot in bundles[buyer]:
                if row[lot] * (1 + _ROUNDING) - utility < prices[lot]:
                    prices[lot], lowered = row[lot] - utility, True
                if prices[lot] + 10 * _ROUNDING * row[lot] < reserves[lot]:
                    return None
            if clock is not None and clock.expired():
                return None
        if not lowered:
            return as_deal(cells, bundles, prices)
    return None


def best_prices(cells: Cells, deal: Deal, clock: Clock | None = None) -> Deal | Literal[False] | None:
    """The deal at its best envy-free prices. False if it has none, and None if that stays undecided.

    It is exact if the values and the reserves are `Fraction`s.
    """
    lots = sorted(set(plain(deal.lot)))
    place, every_reserve = {lot: at for at, lot in enumerate(lots)}, plain(cells.reserves)
    bundles = {
        buyer: {place[lot]: quantity for lot, quantity in bundle.items()}
        for buyer, bundle in bundles_in(deal).items()
    }
    sold, ceiling, slack = [0] * len(lots), [math.inf] * len(lots), 0.0

    def worth_to(buyer: int) -> list[Number]:
        row = row_of(cells, buyer)
        return [row.get(lot, 0 * every_reserve[lot]) for lot in lots]

    for buyer, bundle in bundles.items():
        worth = worth_to(buyer)
        total = sum(worth[at] * quantity for at, quantity in bundle.items())
        for at, quantity in bundle.items():
            sold[at], ceiling[at] = sold[at] + quantity, min(ceiling[at], total / quantity)
            slack = max(slack, _ROUNDING * worth[at]) if isinstance(total, float) else 0
    basis, demands, reserves = (
        Basis(ceiling, sold),
        plain(cells.demands),
        [every_reserve[lot] for lot in lots],
    )
    content, pivots_left = 0, 200 * (len(lots) + 10)
    for buyer in in_turn(range(len(demands))):
        if content == len(demands):
            break
        if not pivots_left or (clock is not None and clock.expired()):
            return None
        gains = {at: value - basis.prices[at] for at, value in enumerate(worth_to(buyer))}
        own, content = bundles.get(buyer, {}), content + 1
        complaints = [(reserves[at] - basis.prices[at], {at: -1}) for at in own]
        for excess, weights in complaints + _complaints(gains, own, sold, demands[buyer]):
            if excess > slack * sum(map(abs, weights.values())):
                if not basis.pivot(excess, weights):
                    return False
                content, pivots_left = 0, pivots_left - 1
                break
    return as_deal(cells, bundles_in(deal), {lot: basis.prices[at] for lot, at in place.items()})


def _complaints(
    gains: dict[int, Number], own: dict[int, int], sold: list[int], demand: int
) -> list[tuple[Number, dict[int, int]]]:
    """What the buyer would gain by each change, and the weight of each price in that."""
    if not own:
        best = best_copies(gains, sold, demand)
        gain = sum(gains[at] * quantity for at, quantity in best.items())
        return [(gain, {at: -best[at] for at in best})] if sum(best.values()) == demand else []
    given = min(own, key=gains.__getitem__)
    taken = max((at for at in gains if sold[at] > own.get(at, 0)), key=gains.__getitem__, default=given)
    leaving = -sum(gains[at] * quantity for at, quantity in own.items())
    return [(leaving, own), (gains[taken] - gains[given], {given: 1, taken: -1})]
