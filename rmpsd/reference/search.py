"""The twins of the matrix search.

Most follow their kernels. In place of both kinds of annealing stand auctions from random prices, which keep
the kernels' promises but not their results. A call that is stopped returns None.
"""

import math
from random import Random

import numpy as np

from rmpsd._base.matrix import Bidding, Cells, Cycle, Deal, Floors
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd.reference._auction import Auction
from rmpsd.reference._cells import as_deal
from rmpsd.reference._filling import raise_prices
from rmpsd.reference._lot_bound import lot_by_lot
from rmpsd.reference._shortlists import asks, near, soft_demand, utilities
from rmpsd.reference._simplex import exact_prices

__all__ = [
    "anneal", "asks", "best_prices", "hold_auction", "lot_by_lot", "merge", "near", "raise_prices", "reprice",
    "soft_demand", "utilities",
]  # fmt: skip

# In the kernel's units of work: what a cell of an auction costs here, and the least that a search costs.
_WORK_A_CELL, _WORK_A_SEARCH = 5000, 1000
# On more lots, fractions take longer than HiGHS does.
_FEW_LOTS = 8


def hold_auction(
    cells: Cells,
    start: Deal,
    stock: Ints,
    rule: Bidding,
    work: int,
    clock: Clock | None = None,
) -> Deal | None:
    """The deal that the auction reaches from the prices of `start`. Only with sizes can it give up."""
    stock = np.minimum(stock, cells.counts)
    opening = np.where(stock > 0, np.maximum(start.prices, cells.reserves), np.inf)
    sale = Auction(cells, opening.tolist(), stock.tolist(), rule)
    sale.waiting.sort(key=set(start.buyer.tolist()).__contains__)  # the winners choose first
    if sale.run(clock, work / _WORK_A_SEARCH if len(cells.sizes) else math.inf):
        return as_deal(cells, sale.bundles, sale.prices)
    return None if clock is not None and clock.expired() else as_deal(cells, {}, {})


def best_prices(cells: Cells, deal: Deal, clock: Clock | None = None) -> Floats | None:
    """Of a deal that sells all of the stock, or None if none are found. On many lots it gives up."""
    if len(cells.counts) > _FEW_LOTS:
        return None
    return None if (prices := exact_prices(cells, deal, clock)) is False else prices


def reprice(
    cells: Cells, columns: Cells, deal: Deal, cycle: Cycle, clock: Clock | None = None
) -> Deal | None:
    """The best of this deal and of some auctions that open near its prices."""
    cycle = cycle._replace(heat=cycle.heat / len(deal.prices))
    return _best_auction(cells, columns, deal, cycle, Bidding.OVERPRICING, clock)


def anneal(cells: Cells, deal: Deal, floors: Floors, cycle: Cycle, clock: Clock | None = None) -> Deal | None:
    """As `reprice`, with no item overpriced."""
    return _best_auction(cells, cells.transposed(), deal, cycle, Bidding.PLAIN, clock)


def _best_auction(
    cells: Cells, columns: Cells, deal: Deal, cycle: Cycle, rule: Bidding, clock: Clock | None
) -> Deal | None:
    random, highest = Random(cycle.seed), np.zeros(len(deal.prices))
    np.maximum.at(highest, cells.positions()[1], cells.values)
    prices = np.where(deal.prices < np.inf, deal.prices, highest).tolist()
    for _ in range(math.ceil(cycle.work / (_WORK_A_CELL * len(cells.values) + 1))):
        opening = np.array([price * random.gauss(1 - cycle.heat, 2 * cycle.heat) for price in prices])
        found = hold_auction(cells, deal._replace(prices=opening), cells.counts, rule, cycle.work, clock)
        if found is None or (clock is not None and clock.expired()):
            return None
        whole = cells.complete or cells.closed
        floor = 0 if rule == Bidding.PLAIN else -np.inf if whole else -found.prices.min()
        deal = max(deal, raise_prices(cells, columns, found, None, floor), key=lambda each: each.revenue)
    return deal


def merge(cells: Cells, deal: Deal, other: Deal, floors: Floors, clock: Clock | None = None) -> Deal | None:
    """The better of the two deals."""
    return other if other.revenue > deal.revenue else deal
