"""Two Lagrangian bounds on the revenue from unrelated valuations, with their subgradients."""

from collections.abc import Iterator
from heapq import nlargest

import numpy as np

from rmpsd._base.matrix import Cells, Columns
from rmpsd._base.types import Clock, Floats
from rmpsd.reference._cells import best_copies, row_of
from rmpsd.reference._numbers import plain


def utilities(cells: Cells, prices: Floats, clock: Clock | None = None) -> Floats | None:
    """At least each buyer's utility from a full bundle of the whole stock, and -inf if it has none."""
    found = np.empty(len(cells.demands))
    for buyer, (utility, _) in enumerate(_best_bundles(cells, prices)):
        if clock is not None and clock.expired():
            return None
        found[buyer] = utility
    return found


def welfare(cells: Cells, prices: Floats, clock: Clock | None = None) -> tuple[float, Floats] | None:
    """The prices of all copies plus each buyer's best utility, and the copies of each lot that are left."""
    left = cells.counts.astype(np.float64)
    bound = float((prices * left).sum())
    for utility, bundle in _best_bundles(cells, prices):
        if clock is not None and clock.expired():
            return None
        if utility > 0:
            bound += utility
            left[list(bundle)] -= list(bundle.values())
    return bound, left


def _best_bundles(cells: Cells, prices: Floats) -> Iterator[tuple[float, dict[int, int]]]:
    price, counts, whole = plain(prices), plain(cells.counts), cells.complete or cells.closed
    # A row with gaps is taken to have any number of items that are worth nothing and cost nothing.
    least, copies = -np.inf if whole else 0, counts.copy()
    for buyer, demand in enumerate(plain(cells.demands)):
        row = row_of(cells, buyer)
        limits = plain(cells.limits[cells.starts[buyer] : cells.starts[buyer + 1]])
        for lot, limit in zip(row, limits, strict=False):
            copies[lot] = min(counts[lot], limit)
        gains = {lot: value - price[lot] for lot, value in row.items() if value - price[lot] > least}
        bundle = best_copies(gains, copies, demand)
        utility = sum(gains[lot] * quantity for lot, quantity in bundle.items())
        yield -np.inf if whole and sum(bundle.values()) < demand else utility, bundle


def lot_by_lot(
    columns: Columns, multipliers: Floats, clock: Clock | None = None
) -> tuple[float, Floats] | None:
    """The bound for buyers who want one item each, and its slope in each multiplier."""
    n_buyers, starts, buyers, values = columns.n_buyers, *map(plain, columns[:3])
    fees, envies = plain(multipliers[:n_buyers]), plain(multipliers[n_buyers:])
    weights = plain(np.bincount(columns.buyers, multipliers[n_buyers:], n_buyers))
    bound = float(sum(fees))
    taken, utilities, lures = np.zeros(n_buyers), np.zeros(n_buyers), np.zeros(len(values))
    for lot, (count, reserve) in enumerate(zip(plain(columns.counts), plain(columns.reserves), strict=True)):
        first, end = starts[lot : lot + 2]
        most = 0.0
        choice: tuple[float, list[int]] = np.inf, []
        for price in dict.fromkeys([*values[first:end], reserve]):
            if clock is not None and clock.expired():
                return None
            surplus = {at: values[at] - price for at in range(first, end) if values[at] >= price}
            gains = {at: price - fees[buyers[at]] + weights[buyers[at]] * surplus[at] for at in surplus}
            served = [at for at in nlargest(count, gains, key=gains.__getitem__) if gains[at] > 0]
            gain = sum(gains[at] for at in served) - sum(envies[at] * surplus[at] for at in surplus)
            if gain > most:
                most, choice = gain, (price, served)
        bound += most
        lures[first:end] = np.maximum(columns.values[first:end] - choice[0], 0)
        for at in choice[1]:
            taken[buyers[at]] += 1
            utilities[buyers[at]] += lures[at]
    return bound, np.append(1 - taken, utilities[columns.buyers] - lures)
