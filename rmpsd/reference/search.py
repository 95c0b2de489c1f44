"""The twins of the matrix search.

Most follow their kernels. In place of both kinds of annealing stand auctions from random prices, which keep
the kernels' promises but not their results. A call that is stopped returns None.
"""

import math
from random import Random

import numpy as np

from rmpsd._base.matrix import Bidding, Cells, Cycle, Deal, Floors
from rmpsd._base.types import Clock, Ints
from rmpsd.reference._ascending import ascend
from rmpsd.reference._auction import Auction
from rmpsd.reference._cells import as_deal
from rmpsd.reference._filling import raise_prices
from rmpsd.reference._lot_bound import lot_by_lot
from rmpsd.reference._shortlists import asks, near, soft_demand, utilities

__all__ = [
    "anneal", "ascend", "asks", "hold_auction", "lot_by_lot", "merge", "near", "raise_prices", "reprice",
    "soft_demand", "utilities",
]  # fmt: skip

# What one cell of an auction costs here, in the kernel's units of work.
_WORK_A_CELL = 5000


def hold_auction(
    cells: Cells,
    start: Deal,
    stock: Ints,
    rule: Bidding,
    work: int,
    clock: Clock | None = None,
) -> Deal | None:
    """The deal that the auction reaches from the prices of `start`. It never gives up."""
    stock = np.minimum(stock, cells.counts)
    opening = np.where(stock > 0, np.maximum(start.prices, cells.reserves), np.inf)
    sale = Auction(cells, opening.tolist(), stock.tolist(), rule)
    sale.waiting.sort(key=set(start.buyer.tolist()).__contains__)  # the winners choose first
    if not sale.run(clock):
        return None
    return as_deal(cells, sale.bundles, sale.prices)


def reprice(
    cells: Cells, columns: Cells, deal: Deal, cycle: Cycle, clock: Clock | None = None
) -> Deal | None:
    """The best of this deal and of some auctions that open near its prices."""
    cycle = cycle._replace(heat=cycle.heat / len(deal.prices))
    return _best_auction(cells, columns, deal, cycle, Bidding.OVERPRICING, clock)


def anneal(cells: Cells, deal: Deal, floors: Floors, cycle: Cycle, clock: Clock | None = None) -> Deal | None:
    """As `reprice`, with no item overpriced unless the cycle says so."""
    return _best_auction(cells, cells.transposed(), deal, cycle, Bidding(cycle.overprice), clock)


def _best_auction(
    cells: Cells, columns: Cells, deal: Deal, cycle: Cycle, rule: Bidding, clock: Clock | None
) -> Deal | None:
    random, highest = Random(cycle.seed), np.zeros(len(deal.prices))
    np.maximum.at(highest, cells.positions()[1], cells.values)
    prices = np.where(deal.prices < np.inf, deal.prices, highest).tolist()
    for _ in range(math.ceil(cycle.work / (_WORK_A_CELL * len(cells.values) + 1))):
        opening = np.array([price * random.gauss(1 - cycle.heat, 2 * cycle.heat) for price in prices])
        found = hold_auction(cells, deal._replace(prices=opening), cells.counts, rule, 0, clock)
        if found is None or (clock is not None and clock.expired()):
            return None
        floor = (
            0 if rule == Bidding.PLAIN else -np.inf if cells.complete or cells.closed else -found.prices.min()
        )
        deal = max(deal, raise_prices(cells, columns, found, None, floor), key=lambda each: each.revenue)
    return deal


def merge(cells: Cells, deal: Deal, other: Deal, floors: Floors, clock: Clock | None = None) -> Deal | None:
    """The better of the two deals."""
    return other if other.revenue > deal.revenue else deal
