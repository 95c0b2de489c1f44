"""Chooses the pairs of buyers whose envy the bound by virtual values counts. No bound's truth depends on the
choice, as long as each pair is admissible."""

from typing import NamedTuple

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd._solvers.unrelated.bound_parameters import BoundParameters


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


def count_rivals(n_buyers: int, parameters: BoundParameters) -> int:
    least, most = parameters.rivals
    return min(max(parameters.pairs // n_buyers, least), most, n_buyers)


def choose_rivals(
    cells: Cells,
    order: Ints,
    tastes: Cells,
    columns: Cells,
    kernels: Kernels,
    parameters: BoundParameters,
    clock: Clock,
) -> Rivals | None:
    """For each buyer, others with like tastes and demands who are not far behind. None if stopped.

    `tastes` has some of the lots, each scaled to a highest value of 1. `columns` has the same by lot.
    """
    buyers, rank, count = (
        np.arange(len(order))[:, None],
        np.argsort(order),
        count_rivals(len(order), parameters),
    )
    drawn = np.hstack([buyers, _draw(order, tastes, columns, parameters.draws * count)])
    # If each buyer is sold its own values, the appraisal is the product of two rows.
    lots, owners = columns.positions()
    if (products := kernels.virtual.appraise(tastes, drawn, owners, lots, columns.values, clock)) is None:
        return None
    lengths = np.sqrt(products[:, 0]) + 1e-100
    unlike = np.sqrt(np.maximum(1 - products / (lengths[buyers] * lengths[drawn]), 0))
    behind = (rank[drawn] - rank[buyers]) / len(order)
    # A flow that has reached a larger demand cannot return, so it should first stay among its like.
    larger = np.log(cells.demands[drawn] / cells.demands[buyers])
    fit = (behind > 0) & (larger >= 0) & (products > 0) & (np.diff(drawn, axis=1, prepend=-1) != 0)
    fit &= unlike <= np.where(fit, unlike, np.inf).min(axis=1, keepdims=True) + parameters.most_unlike
    by_taste = np.where(fit, parameters.taste_weight * unlike, np.inf)
    by_place = parameters.behind_weight * behind + parameters.larger_weight * larger
    best = np.argsort(by_taste + parameters.narrowness * by_place, axis=1, kind="stable")[:, :count]
    named, fit, distances = (np.take_along_axis(part, best, 1) for part in (drawn, fit, by_taste + by_place))
    if (
        allowed := kernels.virtual.admissible(cells, np.flatnonzero(fit) // count, named[fit], clock)
    ) is None:
        return None
    fit[fit.copy()] = allowed
    weights = np.hstack([np.full(buyers.shape, parameters.first_kept), np.exp(-distances) * fit])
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


def _draw_from_rows(cells: Cells, rows: Ints, random: np.random.Generator) -> Ints:
    """The column of a random cell in each of these rows, and any column for an empty row."""
    places = cells.starts[rows] + np.diff(cells.starts)[rows] * random.random(rows.shape)
    return cells.lots.take(places.astype(np.int64), mode="clip")
