"""The Lagrangian bound by lots, for buyers who want one item each, with its subgradient."""

from heapq import nlargest

import numpy as np

from rmpsd._base.matrix import Columns
from rmpsd._base.types import Clock, Floats
from rmpsd.reference._numbers import plain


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
