"""Markets that would be related but for a few buyers, who have a limit, a rule or another target group.

The related solver's outcome for the rest is often envy-free as it is, or after a few mends. Its bound says
nothing, since limits can raise the revenue, unless those buyers can take no part at all.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.sums import totals
from rmpsd._base.types import Floats, Ints
from rmpsd._check import envious
from rmpsd._model import bids, bundles, rows
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.sales import Sales
from rmpsd._solvers import related
from rmpsd._solvers.run import Run

_ROUNDS = 6  # of each kind of mend
_MOST_UNHAPPY = 500  # more would want the same lots
_GAP = 2e-5  # of each related solve, and the loss that is not worth another mend
_SHARE = 1 / 2  # of the time left
_MOST_SECONDS = 2.0  # of each related solve
_MOST_TURNS = 48  # of rows in one check, which does not ask the clock


def taking_part(market: AnyMarket, run: Run, relaxed: bool) -> Ints | None:
    """The unconstrained buyers, if none of the others can fill a bundle. Else None."""
    asked = market.replace(demands=np.minimum(market.demands, 1)) if relaxed else market
    for turn, buyers in enumerate(rows.in_turns(run.kernels, market, np.flatnonzero(market._constrained))):
        if (turn and run.expired()) or len(bundles.can_fill(run.kernels, asked, buyers, market.counts)):
            return None
    return np.flatnonzero(~market._constrained)


def start(market: AnyMarket, run: Run) -> None:
    """Offers the run what the largest related part of the market gives, if that is most of it."""
    groups, others = rows.split(market)
    if not groups or market.has_sizes or len(list(rows.in_turns(run.kernels, market, others))) > _MOST_TURNS:
        return
    qualities, members = max(groups, key=lambda group: len(group[1]))
    if 2 * len(members) > market.n_buyers:
        _Mender(market, run, qualities, members).search()


class _Mender:
    def __init__(self, market: AnyMarket, run: Run, qualities: Floats, members: Ints) -> None:
        self.market, self.run, self.qualities = market, run, qualities
        self.reserved = run.remaining() * (1 - _SHARE) if run.remaining() < np.inf else 0.0
        row = market._form.qualities.row
        self.alike = row == row[members[0]]

    def search(self) -> None:
        first = self._solve(self.alike, self.market.counts)
        if not len(unhappy := self._offer(first)):
            return
        for rounds in self._withholding(first), self._setting_aside(first, unhappy):
            for _ in islice(rounds, _ROUNDS + 1):  # each yields before its work
                if self.run.expired() or self.run.remaining() <= self.reserved:
                    return
            if self.run.revenue >= first.revenue * (1 - _GAP):
                return

    def _withholding(self, sales: Sales) -> Iterator[None]:
        """Withholds the lots that go to buyers who may not have them, and solves again."""
        market, counts = self.market, self.market.counts.copy()
        while len(over := sales.lot[sales.quantity > market.lot_limits(sales.buyer, sales.lot)]):
            yield
            counts[over] = 0
            self._offer(sales := self._solve(self.alike, counts))

    def _setting_aside(self, sales: Sales, unhappy: Ints) -> Iterator[None]:
        """Unhappy buyers take their best bundles at the last prices, and the rest is solved again."""
        market, kernels, aside = self.market, self.run.kernels, np.zeros(self.market.n_buyers, bool)
        counts, outsiders = market.counts.copy(), np.flatnonzero(~self.alike | market._constrained)
        while 0 < len(unhappy) <= _MOST_UNHAPPY:
            yield
            aside[np.intersect1d(unhappy, outsiders)] = True
            buyers, prices = np.flatnonzero(aside), np.full(market.n_lots, np.inf)
            prices[sales.lot] = sales.price
            stock = np.minimum(counts, totals(sales.lot, sales.quantity, market.n_lots))
            wish = bundles.best_bundles(kernels, market, prices, stock, buyers=buyers)
            lengths = np.diff(wish.starts)
            taken = Sales._of(wish.block, buyers.repeat(lengths), wish.quantity, prices[wish.block])
            taken = taken._take((wish.utilities > 0).repeat(lengths))
            left = counts - totals(taken.lot, taken.quantity, market.n_lots)
            if (left < 0).any():
                counts[left < 0] = 0
                continue
            sales = self._joined(self._solve(self.alike & ~aside, left), taken, aside)
            unhappy = self._offer(sales)

    def _joined(self, sales: Sales, taken: Sales, aside: NDArray[np.bool_]) -> Sales:
        """A lot that only those set aside take gets the lowest price that tempts no other winner."""
        market, kept = self.market, np.full(self.market.n_buyers, np.inf)
        np.minimum.at(kept, sales.buyer, market.lot_worth(sales.buyer, sales.lot) - sales.price)
        kept[(kept == np.inf) & (market.demands == 1) & ~aside] = 0
        prices = np.maximum(bids.highest_bids(self.run.kernels, market, kept), market.reserves)
        prices[sales.lot] = sales.price
        lot, buyer = np.append(sales.lot, taken.lot), np.append(sales.buyer, taken.buyer)
        return Sales._of(lot, buyer, np.append(sales.quantity, taken.quantity), prices[lot])

    def _solve(self, among: NDArray[np.bool_], counts: Ints) -> Sales:
        market, buyers = self.market, np.flatnonzero(among)
        values, demands = market._form.values[buyers], market.demands[buyers]
        part = Market(values, demands, self.qualities, counts=counts, reserves=market.reserves)
        seconds = min(max(self.run.remaining() - self.reserved, 0) / 2, _MOST_SECONDS)
        run = Run(self.run.kernels, seconds, max(self.run.gap, _GAP), cancelled=self.run._cancelled)
        related.solve(part, run, True)
        self.run.interrupted |= run.interrupted
        if (sales := run.sales_in(part)) is None:
            return Sales([], [], [])
        return Sales._of(sales.lot, buyers[sales.buyer], sales.quantity, sales.price)

    def _offer(self, sales: Sales) -> Ints:
        """Returns the buyers who are not content, if that is why the run does not get it."""
        unhappy = envious(self.run.kernels, self.market, Blocks.of_sales(self.market, sales), False)
        if not len(unhappy):
            self.run.offer_sales(sales, sales.revenue)
        return unhappy
