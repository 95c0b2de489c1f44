"""The twins of the matrix search.

The auction, the filling and the simplex method follow their kernels. The transportation problem is solved by
shortest paths, and in place of both kinds of annealing stand fresh starts from random prices. Those keep the
kernels' promises, but not their results. A call that is stopped returns None.
"""

import math
from collections.abc import Callable
from random import Random

import numpy as np

from rmpsd._base.matrix import Cells, Cycle, Deal, Floors, Terms
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd.reference._auction import Auction
from rmpsd.reference._cells import as_deal
from rmpsd.reference._dual_simplex import best_prices
from rmpsd.reference._filling import fill, raise_prices

__all__ = ["anneal", "best_prices", "bids", "hold_auction", "merge", "raise_prices", "reprice", "transport"]

# What one cell of an auction costs here, in the kernel's units of work.
_WORK_A_CELL = 5000


def transport(cells: Cells, terms: Terms, start: Deal, clock: Clock | None = None) -> Deal | None:
    """The sales of the most welfare on these terms, at prices that prove it. Demands may be met in part."""
    sale = Auction(cells, terms.fees.tolist(), terms.stock.tolist(), terms.outside.tolist())
    if not sale.run(clock):
        return None
    sale.level()
    return as_deal(cells._replace(reserves=terms.fees), sale.bundles, sale.prices)


def hold_auction(
    cells: Cells, columns: Cells, start: Deal, stock: Ints, plain: bool, work: int, clock: Clock | None = None
) -> Deal | None:
    """The deal that the auction reaches from the prices of `start`, then raised. It never gives up."""
    stock = np.minimum(stock, cells.counts)
    opening = np.where(stock > 0, np.maximum(start.prices, cells.reserves), np.inf)
    sale = Auction(cells, opening.tolist(), stock.tolist(), plain=plain)
    sale.waiting.sort(key=set(start.buyer.tolist()).__contains__)  # the winners choose first
    if not sale.run(clock):
        return None
    return fill(cells, columns, as_deal(cells, sale.bundles, sale.prices), None, sale.floor)


def bids(cells: Cells, prices: Floats) -> tuple[Floats, Floats]:
    """Each buyer's utility from its best item or 0, and for each lot the most that anyone would switch at."""
    buyers, lots = cells.positions()
    utilities, asks = np.zeros(len(cells.demands)), np.zeros(len(prices))
    np.maximum.at(utilities, buyers, cells.values - prices[lots])
    np.maximum.at(asks, lots, cells.values - utilities[buyers])
    return utilities, asks


def reprice(
    cells: Cells,
    columns: Cells,
    deal: Deal,
    cycle: Cycle,
    parameters: SearchParameters,
    clock: Clock | None = None,
) -> Deal | None:
    """The best of this deal and of some auctions that open near its prices."""

    def attempt(opening: Floats) -> Deal | None:
        return hold_auction(
            cells, columns, deal._replace(prices=opening), cells.counts, False, cycle.work, clock
        )

    return _best_of(cells, deal, cycle._replace(heat=cycle.heat / len(deal.prices)), attempt, clock)


def anneal(
    cells: Cells,
    deal: Deal,
    floors: Floors,
    cycle: Cycle,
    parameters: SearchParameters,
    clock: Clock | None = None,
) -> Deal | None:
    """The best of this deal and of some transportation problems whose fees are near its prices."""
    columns = cells.transposed()

    def attempt(fees: Floats) -> Deal | None:
        terms = Terms(cells.counts, np.maximum(fees, cells.reserves), np.zeros(len(cells.demands)))
        if (found := transport(cells, terms, deal, clock)) is None:
            return None
        found = found.served(cells.demands)
        if cycle.overprice:
            return best_prices(cells, found, clock) or None
        return raise_prices(cells, columns, found)

    return _best_of(cells, deal, cycle, attempt, clock)


def _best_of(
    cells: Cells, deal: Deal, cycle: Cycle, attempt: Callable[[Floats], Deal | None], clock: Clock | None
) -> Deal | None:
    random, asks = Random(cycle.seed), np.minimum(bids(cells, deal.prices)[1], deal.prices).tolist()
    for _ in range(math.ceil(cycle.work / (_WORK_A_CELL * len(cells.values) + 1))):
        found = attempt(np.array([ask * random.gauss(1 - cycle.heat, 2 * cycle.heat) for ask in asks]))
        if clock is not None and clock.expired():
            return None
        if found and found.revenue > deal.revenue:
            deal = found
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
