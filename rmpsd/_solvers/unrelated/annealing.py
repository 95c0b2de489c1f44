"""Simulated annealing over who wins and which items are withheld."""

from collections.abc import Iterator
from random import Random

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._model.market import UnrelatedMarket
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import prices
from rmpsd._solvers.unrelated.reserves import Auctions
from rmpsd._solvers.unrelated.sale import Sale

# Up to this many sold items, each candidate gets its best prices. Above, no item costs more than its worth.
_SIMPLEX_ITEMS = 128
_REPAIRS = 3
_MELTING_SIZE = 120
_CELLS_A_ROUND = 500_000_000
_IMPROVEMENT = 1e-11


class Annealing:
    def __init__(self, market: UnrelatedMarket, run: Run, auctions: Auctions) -> None:
        self.market, self.run, self.auctions, self.random = market, run, auctions, Random(run.seed)
        self.valuations, self.demands = market.valuations, market.demands.tolist()
        order = np.argsort(-auctions.strength, kind="stable")
        self.ranked: list[int] = order[market.demands[order] <= market.n_items].tolist()
        self.slack = prices.SLACK * self.valuations.max()
        self.plain, self.ceiling = np.empty(market.n_items), np.empty(market.n_items)
        self.best = auctions.best
        self.overpricing = market.n_items - len(self.best.unsold()) <= _SIMPLEX_ITEMS

    def improve(self) -> Iterator[None]:
        """Anneal in rounds, by turns from the best sale and from a fresh one, until many bring nothing."""
        cells, sides = self.valuations.size, sum(self.valuations.shape)
        moves, idle, polished = min(2 * cells, 10 * sides, _CELLS_A_ROUND // cells + 1), 0, None
        # A large market has no time to melt and set again.
        melting = sides <= _MELTING_SIZE
        while idle < (min(cells // 6 + 2, 40) if melting else 6):
            if polished is not self.best:
                polished = self.best
                prices.polish(self.market, self.run, self.best.owner)
            record, sale = self.best.revenue, self.auctions.draw() if melting and idle % 3 else self.best
            # The heat is a share of what one winner pays.
            heat = record / len(np.unique(self.best.owner)) * (0.15 if melting else 0.04)
            for move in range(moves):
                needed = sale.revenue - heat * 0.1 ** (move / moves) * self.random.expovariate(1)
                trial = sale.copy()
                if self._change(trial) and self._settle(trial, needed):
                    sale = trial
                yield
            idle = 0 if self.best.revenue > record else idle + 1

    def _change(self, sale: Sale) -> bool:
        """One random move. False if it cannot be made."""
        random, sold = self.random, (sale.owner >= 0).nonzero()[0]
        kind = random.random() if len(sold) else 1.0
        if kind < 0.7:
            item = sold[random.randrange(len(sold))]
            holder, offered = int(sale.owner[item]), sale.unsold()
            if kind < 0.35:
                sale.owner[item] = -1
                return len(offered) > 0 and self._seat(sale, holder, 1, self._some(offered, 1))
            sale.evict(holder)
            if kind < 0.42:
                return True
            if kind < 0.5:
                return self._admit(sale, holder, choosy=True)
        for _ in range(8):
            buyer = self.ranked[int(len(self.ranked) * random.random() ** 1.5)]
            if buyer not in sale.owner:
                return self._admit(sale, buyer, choosy=random.random() < 0.5)
        return False

    def _some(self, items: Ints, least: int) -> Ints:
        """A random part of the items, more often small than large."""
        size = int(least * ((len(items) + 1) / least) ** self.random.random())
        return items[self.random.sample(range(len(items)), min(size, len(items)))]

    def _admit(self, sale: Sale, buyer: int, choosy: bool) -> bool:
        """Make room for a loser and seat it. `choosy` withholds some of the unsold items."""
        demand = self.demands[buyer]
        while len(offered := sale.unsold()) < demand:
            holders = self.random.choices(sale.owner[sale.owner >= 0].tolist(), k=2)
            sale.evict(min(holders, key=sale.thresholds.__getitem__))
        return self._seat(sale, buyer, demand, self._some(offered, demand) if choosy else offered)

    def _seat(self, sale: Sale, buyer: int, count: int, offered: Ints) -> bool:
        seat = self.run.kernels.assignment.seat
        return self.run.remaining() > 0 and seat(
            self.valuations, sale.owner, sale.thresholds, buyer, count, offered, self.run
        )

    def _settle(self, sale: Sale, needed: float) -> bool:
        """Price the sale, admitting envious losers. False unless it ends envy-free and earns `needed`."""
        for _ in range(_REPAIRS + 1):
            if self.run.remaining() == 0:
                break
            found, blocker = self._price(sale, needed)
            if found is not None:
                if sale.revenue <= self.best.revenue * (1 + _IMPROVEMENT):
                    return True
                if prices.offer(self.market, self.run, sale.owner, found):
                    self.best = sale
                return self.best is sale
            if blocker < 0:
                break
            if blocker in sale.owner:
                sale.evict(blocker)
            else:
                self._admit(sale, blocker, choosy=False)
        return False

    def _price(self, sale: Sale, needed: float) -> tuple[Floats | None, int]:
        """Prices that earn `needed`, or else a buyer who stands in the way, if one does."""
        kernels, market = self.run.kernels, (self.valuations, self.market.demands, sale.owner)
        sale.revenue, bound = kernels.assignment.price_range(
            self.valuations, sale.owner, sale.thresholds, self.plain, self.ceiling
        )
        if (bound if self.overpricing else sale.revenue) < needed:
            return None, -1
        blocker = kernels.choices.blocker(*market, self.plain, self.slack)
        if not self.overpricing:
            return self.plain if blocker < 0 else None, blocker
        if blocker < 0 and sale.revenue >= needed and bound <= sale.revenue + self.slack:
            return self.plain, -1
        if blocker >= 0 and kernels.choices.blocker(*market, self.ceiling, self.slack) >= 0:
            return None, blocker
        if not kernels.simplex.lower_prices(*market, self.ceiling, needed, self.slack, self.run):
            return None, blocker
        sale.revenue = float(self.ceiling[sale.owner >= 0].sum())
        return self.ceiling, -1
