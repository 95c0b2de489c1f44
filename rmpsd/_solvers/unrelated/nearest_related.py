"""A start for buyers who mostly agree: what the nearest related market sells, assigned on the true matrix."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.errors import InputError
from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd._model.market import Market
from rmpsd._model.sales import Sales
from rmpsd._solvers import related
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.cells import unpriced


def related_deal(
    cells: Cells, kernels: Kernels, parameters: SearchParameters, polls: int, clock: Clock
) -> tuple[Deal, bool]:
    """What the related market nearest to each region sells, and whether more polls might sell better.

    The deal need not be envy-free in the matrix.
    """
    hurried = False
    prices, parts = np.full(len(cells.counts), np.inf), [np.zeros((3, 0), np.int64)]
    for buyers, lots, matrix in _regions(cells, parameters):
        if clock.expired():
            break
        run = _Rationed(kernels, parameters.related_gap, polls, clock)
        with suppress(InputError), np.errstate(all="ignore"):  # the factors may overflow
            values, qualities = factors(matrix, parameters.fitting_rounds)
            stock = {"counts": cells.counts[lots], "reserves": cells.reserves[lots]}
            related.solve(Market(values, cells.demands[buyers], qualities, **stock), run, exact=True)
        clock.interrupted |= run.interrupted
        hurried |= run.polls < 0
        sales = _sales_of(run)
        prices[lots[sales.lot]] = sales.price
        parts.append(np.stack([buyers[sales.buyer], lots[sales.lot], sales.quantity]))
    buyer, lot, quantity = np.hstack(parts)
    return unpriced(buyer, lot, quantity, len(prices))._replace(prices=prices), hurried


def _regions(cells: Cells, parameters: SearchParameters) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The largest dense blocks that share no cell above 0: their buyers, their lots and their matrices."""
    n_buyers, n_lots = len(cells.demands), len(cells.counts)
    if cells.complete and np.count_nonzero(cells.values) > (1 - parameters.dense_share) * len(cells.values):
        yield np.arange(n_buyers), np.arange(n_lots), cells.values.reshape(n_buyers, n_lots)
        return
    at = np.flatnonzero(cells.values)
    buyers = np.searchsorted(cells.starts, at, "right") - 1
    lots = at - buyers * n_lots if cells.complete else cells.lots[at]
    # Each takes the least label of its neighbours. Across a dense block that takes few rounds.
    homes, places = np.arange(n_buyers), np.full(n_lots, n_buyers)
    for _ in range(parameters.labelling_rounds):
        np.minimum.at(places, lots, homes[buyers])
        np.minimum.at(homes, buyers, places[lots])
    region = np.where(homes[buyers] == places[lots], homes[buyers], n_buyers)
    filled, heights, widths = (
        np.bincount(labels, minlength=n_buyers)[:n_buyers] for labels in (region, homes, places)
    )
    filled[(filled < parameters.dense_share * heights * widths) | (heights < 2) | (widths < 2)] = 0
    for label in np.argsort(-filled, kind="stable")[: min(np.count_nonzero(filled), parameters.most_regions)]:
        rows, columns = np.flatnonzero(homes == label), np.flatnonzero(places == label)
        inside, matrix = np.flatnonzero(region == label), np.zeros((len(rows), len(columns)))
        matrix[np.searchsorted(rows, buyers[inside]), np.searchsorted(columns, lots[inside])] = cells.values[
            at[inside]
        ]
        yield rows, columns, matrix


def factors(matrix: Floats, rounds: int) -> tuple[Floats, Floats]:
    """Values and qualities by alternating least squares. A cell of 0 is taken to be missing, not poor."""
    unit = matrix.max()
    listed = None if matrix.all() else matrix > 0

    def fitted(factor: Floats, subscripts: str) -> Floats:
        # Unlike `@`, `einsum` starts no threads and adds in one order.
        squares = (factor**2).sum() if listed is None else np.einsum(subscripts, listed, factor**2)
        return np.asarray(np.einsum(subscripts, matrix, factor) / unit / np.maximum(squares, 1e-300))

    values = np.ones(len(matrix))
    for _ in range(rounds):
        qualities = fitted(values, "ij,i->j")
        values = fitted(qualities, "ij,j->i")
    return values, qualities * unit


class _Rationed(Run):
    """A run that ends after so many polls, which fall at the same points of the work on any machine."""

    def __init__(self, kernels: Kernels, gap: float, polls: int, clock: Clock) -> None:
        super().__init__(kernels, gap=gap)
        self._clock, self.polls = clock, polls

    def expired(self) -> bool:
        self.polls -= 1
        return self.polls < 0 or self.interrupted or self._clock.expired()


def _sales_of(run: Run) -> Sales:
    if run.outcome is None:
        return run.sales or Sales([], [], [])
    owner, prices = run.outcome
    sold = np.flatnonzero(owner >= 0)
    return Sales(sold, owner[sold], np.ones_like(sold), prices[sold])
