"""The best prices of a large allocation, by a linear program that gains a row for each envy it causes."""

from typing import Literal

import numpy as np

from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._model.sparse import spans
from rmpsd._solvers.highs import Program
from rmpsd._solvers.unrelated.cells import with_zeros

_LARGEST_WORTH = 1e4
_TOLERANCE = 1e-9
# For each winner in one round. More rows save rounds, but make each slower.
_SWAPS_A_ROUND = 4


def best_prices(cells: Cells, deal: Deal) -> Deal | Literal[False] | None:
    """`cells` counts just the sold copies. False if there are no prices, and None if HiGHS fails."""
    unit = cells.values.max(initial=0.0) / _LARGEST_WORTH or 1.0
    listed = with_zeros(cells._replace(values=cells.values / unit), deal.buyer, deal.lot)
    n_buyers, n_lots = len(cells.demands), len(cells.counts)
    program = Program(primal_feasibility_tolerance=_TOLERANCE)
    price = program.add_variables(
        cells.counts / cells.counts.max(), lower=np.minimum(cells.reserves / unit, 1e19)
    )
    threshold = program.add_variables(
        np.zeros(n_buyers), lower=-np.inf
    )  # the utility of a winner's worst item
    buyers, lots = listed.positions()
    worth = listed.values[np.searchsorted(buyers * n_lots + lots, deal.buyer * n_lots + deal.lot)]
    shares = deal.quantity / cells.demands[deal.buyer]
    program.add_rows(len(worth), [(1, price[deal.lot]), (1, threshold[deal.buyer])], -np.inf, worth)
    affordable = np.bincount(deal.buyer, shares * worth, n_buyers)
    program.add_sums(n_buyers, [(deal.buyer, shares, price[deal.lot])], -np.inf, affordable)

    # A winner cannot envy a lot that it has to itself.
    own = (deal.buyer * n_lots + deal.lot)[deal.quantity == cells.counts[deal.lot]]
    wins = np.bincount(deal.buyer, minlength=n_buyers) > 0
    reach = np.where(wins, np.bincount(deal.buyer, minlength=n_buyers) + 1, cells.demands)
    while (answer := program.solve()).optimal:
        assert answer.values is not None
        prices, thresholds = answer.values[price], answer.values[threshold]
        if not cells.complete:
            buyers, lots = (listed := _with_cheapest(listed, prices, reach)).positions()
        gains = listed.values - prices[lots]

        lures = np.flatnonzero(wins[buyers] & (gains > thresholds[buyers] + 2 * _TOLERANCE))
        lures = lures[~np.isin(buyers[lures] * n_lots + lots[lures], own)]
        swaps, _ = _best(
            lures, buyers, gains, np.ones(len(lures), np.int64), np.full(n_buyers, _SWAPS_A_ROUND)
        )
        terms = [(1, price[lots[swaps]]), (1, threshold[buyers[swaps]])]
        program.add_rows(len(swaps), terms, listed.values[swaps], np.inf)

        tempted = np.zeros(n_buyers, bool)
        tempted[buyers[gains > 0]] = True
        offers = np.flatnonzero((tempted & ~wins & (cells.demands <= cells.counts.sum()))[buyers])
        bundles, copies = _best(offers, buyers, gains, cells.counts[lots[offers]], cells.demands)
        shares = copies / cells.demands[buyers[bundles]]
        envious = (np.bincount(buyers[bundles], shares * gains[bundles], n_buyers) > 2 * _TOLERANCE)[
            buyers[bundles]
        ]
        bundles, shares = bundles[envious], shares[envious]
        losers, rows = np.unique(buyers[bundles], return_inverse=True)
        least = np.bincount(rows, shares * listed.values[bundles])
        program.add_sums(len(losers), [(rows, shares, price[lots[bundles]])], least, np.inf)
        if not len(swaps) and not len(losers):
            prices = np.maximum(prices * unit, cells.reserves)
            return deal._replace(prices=prices, revenue=float((prices * cells.counts).sum()))
    return False if answer.infeasible else None


def _with_cheapest(cells: Cells, prices: Floats, reach: Ints) -> Cells:
    """Of the lots that a buyer does not value, only so many of the cheapest can be among its best."""
    sizes = np.minimum(reach, len(prices))
    cheapest = np.argsort(prices, kind="stable")[spans(np.zeros_like(sizes), sizes)]
    return with_zeros(cells, np.repeat(np.arange(len(sizes)), sizes), cheapest)


def _best(offers: Ints, buyers: Ints, gains: Floats, copies: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Of these cells, those that hold each buyer's best copies, and how many each holds."""
    order = np.lexsort((-gains[offers], buyers[offers]))
    offers, copies = offers[order], copies[order]
    before = np.cumsum(copies) - copies  # it may wrap around, but the differences are right
    before -= before[np.searchsorted(buyers[offers], buyers[offers])]
    taken = np.clip(wanted[buyers[offers]] - before, 0, copies)
    return offers[taken > 0], taken[taken > 0]
