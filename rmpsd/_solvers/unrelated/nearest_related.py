"""A start for buyers who mostly agree: what the nearest related market sells, assigned on the true matrix."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._model.market import Market
from rmpsd._solvers import related
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.cells import DENSE_SHARE

# That market is solved to this gap, or until its solver has asked the clock so often: at first, and then once
# more if that was too little.
_GAP, FEW_POLLS, MANY_POLLS = 1e-5, 40, 500
_FITTING_ROUNDS = 4
_MOST_REGIONS = 200
# A region is near its related market if a sample of its rows is off by less than this share: in a small
# market, and in one where smoothed prices are quicker to reach as much.
_MOST_MISFITS, _SAMPLED_ROWS = (0.15, 0.02), 50


class Fit(NamedTuple):
    start: Deal
    """Opening prices for an auction, with the related market's revenue and maybe its winners."""
    stock: Ints
    """What that market sells."""
    misfit: float
    hurried: bool
    """Whether more polls might sell better."""


def fit(auctions: Auctions, polls: int) -> Fit | None:
    """None unless the market is near a related one."""
    if auctions.sized or not auctions.listable:
        return None
    sold, misfit, hurried = _related_deal(
        auctions.whole, polls, _MOST_MISFITS[not auctions.small], auctions.crew
    )
    if not len(sold.lot):
        return None
    unassigned = Fit(Deal.empty(sold.prices), sold.sold(), np.inf, hurried)
    if auctions.limited:  # which the related market knows nothing of
        return unassigned
    (winners, buyer), (lots, lot) = (np.unique(side, return_inverse=True) for side in sold[:2])
    form = auctions.form._replace(counts=sold.sold()).of_buyers(winners).of_lots(lots)
    among, part = Auctions(form, auctions.crew), Deal(buyer, lot, sold.quantity, sold.prices[lots], 0.0)
    if len((best := among.reassign(part, part.prices, misfit)).lot):
        best = among.raised(best, part.prices, 0.0 if form.open else -np.inf)
    if not len(best.lot):
        return unassigned
    before, after = ((form.worth(deal.buyer, deal.lot) * deal.quantity).sum() for deal in (part, best))
    sold.prices[lots] = best.prices
    start = Deal(winners[best.buyer], lots[best.lot], best.quantity, sold.prices, sold.revenue)
    return Fit(start, sold.sold(), max(misfit, 1 - before / (after or 1)), hurried)


def _related_deal(cells: Cells, polls: int, most_misfit: float, crew: Crew) -> tuple[Deal, float, bool]:
    """What the related market nearest to each region sells, the worst misfit, and whether it was hurried."""
    hurried, worst, revenue = False, 0.0, 0.0
    prices, parts = np.full(len(cells.counts), np.inf), [np.zeros((3, 0), np.int64)]
    for buyers, lots, matrix in _regions(cells):
        run, rows = _Rationed(polls, crew), slice(None, None, len(buyers) // _SAMPLED_ROWS + 1)
        with suppress(InputError), np.errstate(all="ignore"):  # the factors may overflow
            values, qualities = factors(matrix)
            errors = np.abs(matrix[rows] - np.outer(values[rows], qualities))[matrix[rows] > 0]
            if (misfit := float(errors.sum() / matrix[rows].sum())) < most_misfit:
                stock = {"counts": cells.counts[lots], "reserves": cells.reserves[lots]}
                related.solve(market := Market(values, cells.demands[buyers], qualities, **stock), run, True)
                worst, revenue, hurried = max(worst, misfit), revenue + run.revenue, hurried or run.polls < 0
                if sales := run.sales_in(market):
                    prices[lots[sales.lot]] = sales.price
                    parts.append(np.stack([buyers[sales.buyer], lots[sales.lot], sales.quantity]))
        crew.interrupted = run.interrupted
        crew.poll()
    buyer, lot, quantity = np.hstack(parts)
    deal = Deal.unpriced(buyer, lot, quantity, len(prices))
    return deal._replace(prices=prices, revenue=revenue), worst, hurried


def _regions(cells: Cells) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The largest dense blocks that share no cell above 0: their buyers, their lots and their matrices."""
    n_buyers, n_lots = len(cells.demands), len(cells.counts)
    if cells.complete and np.count_nonzero(cells.values) > (1 - DENSE_SHARE) * len(cells.values):
        yield np.arange(n_buyers), np.arange(n_lots), cells.values.reshape(n_buyers, n_lots)
        return
    at = np.flatnonzero(cells.values)
    buyers = np.searchsorted(cells.starts, at, "right") - 1
    lots = at - buyers * n_lots if cells.complete else cells.lots[at]
    # Each takes the least label of its neighbours. Across a dense block that takes few rounds.
    homes, places = np.arange(n_buyers), np.full(n_lots, n_buyers)
    for _ in range(2):
        np.minimum.at(places, lots, homes[buyers])
        np.minimum.at(homes, buyers, places[lots])
    region = np.where(homes[buyers] == places[lots], homes[buyers], n_buyers)
    filled, heights, widths = (
        np.bincount(labels, minlength=n_buyers)[:n_buyers] for labels in (region, homes, places)
    )
    filled[(filled < DENSE_SHARE * heights * widths) | (heights < 2) | (widths < 2)] = 0
    for label in np.argsort(-filled, kind="stable")[: min(np.count_nonzero(filled), _MOST_REGIONS)]:
        rows, columns = np.flatnonzero(homes == label), np.flatnonzero(places == label)
        inside, matrix = np.flatnonzero(region == label), np.zeros((len(rows), len(columns)))
        matrix[np.searchsorted(rows, buyers[inside]), np.searchsorted(columns, lots[inside])] = cells.values[
            at[inside]
        ]
        yield rows, columns, matrix


def factors(matrix: Floats) -> tuple[Floats, Floats]:
    """Values and qualities by alternating least squares. A cell of 0 is taken to be missing, not poor."""
    unit = matrix.max()
    listed = None if matrix.all() else matrix > 0

    def fitted(factor: Floats, subscripts: str) -> Floats:
        # Unlike `@`, `einsum` starts no threads and adds in one order.
        squares = (factor**2).sum() if listed is None else np.einsum(subscripts, listed, factor**2)
        return np.asarray(np.einsum(subscripts, matrix, factor) / unit / np.maximum(squares, 1e-300))

    values = np.ones(len(matrix))
    for _ in range(_FITTING_ROUNDS):
        qualities = fitted(values, "ij,i->j")
        values = fitted(qualities, "ij,j->i")
    return values, qualities * unit


class _Rationed(Run):
    """A run that ends after so many polls, which fall at the same points of the work on any machine."""

    def __init__(self, polls: int, crew: Crew) -> None:
        super().__init__(crew.run.kernels, gap=_GAP)
        self._clock, self.polls = crew, polls

    def expired(self) -> bool:
        self.polls -= 1
        return self.polls < 0 or self.interrupted or self._clock.expired()
