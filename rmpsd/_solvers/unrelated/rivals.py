"""Chooses the pairs of buyers whose envy the bound by virtual values counts. No bound's truth depends on the
choice, as long as each pair is admissible."""

from typing import NamedTuple

import numpy as np

from rmpsd._base.matrix import Cells
from rmpsd._base.types import Floats, Ints
from rmpsd._solvers.crew import Crew, finished

# About so many pairs in all, within the least and the most for each buyer, each the best of so many draws.
_PAIRS, _RIVALS, _DRAWS = 60_000, (5, 40), 5
# A rival's first share falls exponentially in three distances, with these weights: the root of 1 less the
# cosine between the two rows, the share of buyers between them, and the log ratio of their demands.
_TASTE_WEIGHT, _BEHIND_WEIGHT, _LARGER_WEIGHT = 20.0, 10.0, 3.0
# The last two count so much less in the choice of rivals, since noisy markets need distant ones.
_NARROWNESS = 0.2
# Flows to a rival who is this much more unlike than the nearest make the steps unstable.
_MOST_UNLIKE = 0.5
# The first weight of what a buyer keeps of its flow.
_FIRST_KEPT = 0.05


class SoftSales(NamedTuple):
    """Fractional sales, in the order of the lots."""

    buyer: Ints
    lot: Ints
    quantity: Floats


class Rivals(NamedTuple):
    order: Ints
    """The buyers, from the richest down."""
    named: Ints
    """For each buyer a row: itself, then admissible rivals who come later in the order, then itself again."""
    weights: Floats
    """A guess at how much each of them matters."""


def count_rivals(n_buyers: int) -> int:
    return min(max(_PAIRS // n_buyers, _RIVALS[0]), _RIVALS[1], n_buyers)


def choose_rivals(cells: Cells, order: Ints, tastes: Cells, columns: Cells, crew: Crew) -> Rivals:
    """For each buyer, others with like tastes and demands who are not far behind.

    `tastes` has some of the lots, each scaled to a highest value of 1. `columns` has the same by lot.
    """
    buyers, rank, count = np.arange(len(order))[:, None], np.argsort(order), count_rivals(len(order))
    kernel = crew.run.kernels.virtual
    drawn = np.hstack([buyers, _draw(order, tastes, columns, _DRAWS * count)])
    # If each buyer is sold its own values, the appraisal is the product of two rows.
    lots, owners = columns.positions()
    products = finished(kernel.appraise(tastes, drawn, owners, lots, columns.values, crew))
    lengths = np.sqrt(products[:, 0]) + 1e-100
    unlike = np.sqrt(np.maximum(1 - products / (lengths[buyers] * lengths[drawn]), 0))
    behind = (rank[drawn] - rank[buyers]) / len(order)
    # A flow that has reached a larger demand cannot return, so it should first stay among its like.
    larger = np.log(cells.demands[drawn] / cells.demands[buyers])
    fit = (behind > 0) & (larger >= 0) & (products > 0) & (np.diff(drawn, axis=1, prepend=-1) != 0)
    fit &= unlike <= np.where(fit, unlike, np.inf).min(axis=1, keepdims=True) + _MOST_UNLIKE
    by_taste = np.where(fit, _TASTE_WEIGHT * unlike, np.inf)
    by_place = _BEHIND_WEIGHT * behind + _LARGER_WEIGHT * larger
    best = np.argsort(by_taste + _NARROWNESS * by_place, axis=1, kind="stable")[:, :count]
    named, fit, distances = (np.take_along_axis(part, best, 1) for part in (drawn, fit, by_taste + by_place))
    fit[fit.copy()] = finished(kernel.admissible(cells, np.flatnonzero(fit) // count, named[fit], crew))
    weights = np.hstack([np.full(buyers.shape, _FIRST_KEPT), np.exp(-distances) * fit])
    return Rivals(order, np.hstack([buyers, np.where(fit, named, buyers)]), weights)


def _draw(order: Ints, cells: Cells, columns: Cells, count: int) -> Ints:
    """For each buyer, about so many candidates, ascending. They are the same for every seed of the search."""
    random, size = np.random.default_rng(0), len(order)
    shape, places = (size, count // (2 if cells.complete else 3) + 1), np.arange(size)[:, None]
    parts = []
    # At distances of every scale behind it: among all buyers, and among those of its demand.
    for queue in order, order[np.argsort(cells.demands[order], kind="stable")]:
        ahead = ((size - places) ** random.random(shape)).astype(np.int64)
        parts.append(queue.take(places + ahead, mode="clip")[np.argsort(queue)])
    if not cells.complete:  # where most rows have no lot in common
        lots = _draw_from_rows(cells, np.broadcast_to(places, shape), random)
        parts.append(_draw_from_rows(columns, lots, random))
    return np.sort(np.hstack(parts), axis=1)


def _draw_from_rows(cells: Cells, rows: Ints, random: "np.random.Generator") -> Ints:
    """The column of a random cell in each of these rows, and any column for an empty row."""
    places = cells.starts[rows] + np.diff(cells.starts)[rows] * random.random(rows.shape)
    return cells.lots.take(places.astype(np.int64), mode="clip")
