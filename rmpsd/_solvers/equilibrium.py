"""The competitive equilibrium of a related market that earns the most, or what stands in its way.

The method is that of Chen, Deng, Goldberg and Zhang. docs/equilibrium.md, under "Method", derives each step.
"""

from dataclasses import dataclass

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.standing import CONTENDS, SKIPPED, WINS
from rmpsd._base.threads import side_by_side
from rmpsd._base.types import Floats, Ints
from rmpsd._check import TOLERANCE
from rmpsd._model.market import Market
from rmpsd._model.sales import Sales
from rmpsd._solvers.subset_sum import group_within

# A skipped buyer's gain below this share is rounding. It is well within what `check` allows.
_ROUNDING = TOLERANCE / 100
# From this many buyers and lots, a second thread for the sorts repays its start.
_TWO_CORES = 100_000


@dataclass(frozen=True)
class Deadlock:
    """Tied buyers who want more than is left, while no group of them takes all that has any worth."""

    buyers: Ints
    left: int
    """How many items the higher buyers leave."""
    worthless: int
    """How many of those have quality 0."""


@dataclass(frozen=True)
class Envy:
    """Buyers who want more than the higher ones leave, and cannot be priced out."""

    buyers: Ints
    """From the highest value down. The other fields are about the first."""
    higher: Ints
    """The winners who bid more than it does."""
    left: int
    """How many items those leave."""
    worth: float
    """What the worst items that would make up its bundle are worth to it."""
    cost: float
    """The most that those items can cost."""


class _Ranking:
    """A market's buyers from the highest value down, and its lots from the best quality down."""

    def __init__(self, market: Market, kernels: Kernels) -> None:
        def rank_buyers() -> None:
            order, values = kernels.ordering.descending(market.values)
            self.buyers, self.values = np.asarray(order, np.int64), np.asarray(values, np.float64)
            self.demands = market.demands[self.buyers]

        def rank_lots() -> None:
            order, qualities = kernels.ordering.descending(market.lot_qualities)
            self.lots, self.qualities = np.asarray(order, np.int64), np.asarray(qualities, np.float64)
            self.counts = market.counts[self.lots] if market.has_counts else market.counts

        if min(market.n_buyers, market.n_lots) >= _TWO_CORES:
            side_by_side(rank_buyers, rank_lots)
        else:
            rank_buyers()
            rank_lots()
        self.n_items = market.n_items
        self.n_worthless = int(self.counts[self.qualities == 0].sum())


def solve(market: Market, kernels: Kernels) -> Sales | Deadlock | Envy:
    """Every copy that the sales leave is on offer at 0."""
    ranked = _Ranking(market, kernels)
    standing = np.asarray(
        kernels.equilibrium.admit(ranked.values, ranked.demands, ranked.n_items, ranked.n_worthless), np.uint8
    )
    wins = standing == WINS
    if len(tied := np.flatnonzero(standing == CONTENDS)):
        left = ranked.n_items - int(ranked.demands[wins].sum())
        group = group_within(ranked.demands[tied], left - ranked.n_worthless, left, kernels)
        if group is None:
            return Deadlock(ranked.buyers[tied], left, ranked.n_worthless)
        wins[tied[group]] = True

    winners = np.flatnonzero(wins)
    lot, winner, quantity = np.asarray(
        kernels.equilibrium.seat(ranked.demands[winners], ranked.counts), np.int64
    )
    owner = winners[winner]
    price = _highest_prices(ranked, kernels, lot, owner, quantity)
    skipped = np.flatnonzero(standing == SKIPPED)
    envy = _envy(ranked, skipped[ranked.demands[skipped] <= ranked.n_items], winners, lot, price)
    return envy or Sales._of(ranked.lots[lot], ranked.buyers[owner], quantity, price)


def _highest_prices(ranked: _Ranking, kernels: Kernels, lot: Ints, owner: Ints, quantity: Ints) -> Floats:
    """For each entry of the sale. Lots and owners are ranks."""
    if not len(lot):
        return np.zeros(0)
    values, qualities = ranked.values[owner], ranked.qualities[lot]
    n_last, rivals = 0, np.zeros(0, np.int64)
    if (sold := int(quantity.sum())) < ranked.n_items:
        # The best unsold item is free, as if a buyer of value 0 held it.
        unsold = np.searchsorted(ranked.counts.cumsum(), sold, "right")
        values, qualities = np.append(values, 0.0), np.append(qualities, ranked.qualities[unsold])
        quantity = np.append(quantity, 1)
    elif (first := int(np.searchsorted(owner, owner[-1]))) and values[first - 1] > values[-1]:
        # Only a last winner who ties with no other can be overcharged for its best items.
        n_last, rivals = len(owner) - first, _rivals(ranked, int(owner[-1]), int(owner[first - 1]))
    losers = ranked.values[rivals], ranked.demands[rivals]
    prices = kernels.pricing.lot_prices(values, qualities, quantity, np.zeros(len(values)), n_last, *losers)
    return np.asarray(prices, np.float64)[: len(lot)]


def _rivals(ranked: _Ranking, last: int, above: int) -> Ints:
    """The losers who want fewer items than the last winner, but for those that another outdoes."""
    # A loser who bids more than the last winner was skipped, so it wants more items than that winner.
    demands = np.minimum(ranked.demands[above + 1 :], ranked.demands[last])
    fewest = np.minimum.accumulate(np.append(ranked.demands[last], demands))
    rivals = above + 1 + np.flatnonzero(fewest[1:] < fewest[:-1])
    return rivals[np.diff(ranked.values[rivals], append=-1) < 0]


def _envy(ranked: _Ranking, skipped: Ints, winners: Ints, lot: Ints, price: Floats) -> Envy | None:
    """A skipped buyer envies some bundle exactly if it envies the worst items of the market."""
    if not len(skipped):
        return None
    demands = ranked.demands[skipped]
    # The lots from the worst up, as far as any of these buyers can reach.
    reach = np.searchsorted(ranked.counts[::-1].cumsum(), demands.max()) + 1
    start = len(ranked.counts) - reach
    entry = np.searchsorted(lot, start)
    prices = np.zeros(reach)
    prices[lot[entry:] - start] = price[entry:]
    counts = ranked.counts[start:][::-1]
    worth = ranked.values[skipped] * _sums(ranked.qualities[start:][::-1], counts, demands)
    cost = _sums(prices[::-1], counts, demands)
    envious = np.flatnonzero(worth * (1 - _ROUNDING) > cost)
    if not len(envious):
        return None
    first = envious[0]
    higher = winners[ranked.values[winners] > ranked.values[skipped[first]]]
    left = ranked.n_items - int(ranked.demands[higher].sum())
    buyers = ranked.buyers[skipped[envious]]
    return Envy(buyers, ranked.buyers[higher], left, float(worth[first]), float(cost[first]))


def _sums(amounts: Floats, counts: Ints, sizes: Ints) -> Floats:
    """For each size, the sum over that many of the first copies."""
    ends, totals = np.append(0, counts.cumsum()), np.append(0, (amounts * counts).cumsum())
    whole = np.searchsorted(ends, sizes) - 1
    return np.asarray(totals[whole] + (sizes - ends[whole]) * amounts[whole])
