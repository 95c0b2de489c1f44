"""Simulated annealing over who wins and which items are withheld."""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

import numpy as np

from rmpsd._market import UnrelatedMarket
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import prices
from rmpsd._types import Floats, Ints

# Up to this many sold items, each candidate gets its best prices. Above, no item costs more than its worth.
_SIMPLEX_ITEMS = 128
_REPAIRS = 3
_IDLE_ROUNDS = 6
_IMPROVEMENT = 1e-11


@dataclass(slots=True)
class _Sale:
    """The sold items, in a heaviest assignment to the winners."""

    owner: Ints
    thresholds: Floats
    revenue: float = 0.0

    def copy(self) -> "_Sale":
        return _Sale(self.owner.copy(), self.thresholds.copy(), self.revenue)

    def unsold(self) -> Ints:
        return (self.owner < 0).nonzero()[0]

    def evict(self, buyer: int) -> None:
        self.owner[self.owner == buyer] = -1


class Search:
    def __init__(self, market: UnrelatedMarket, run: Run, strength: Floats) -> None:
        """`strength` ranks the buyers by how likely they are to win."""
        self.market, self.run, self.random = market, run, Random(run.seed)
        self.valuations, self.demands = market.valuations, market.demands.tolist()
        order = np.argsort(-strength, kind="stable")
        self.ranked: list[int] = order[market.demands[order] <= market.n_items].tolist()
        self.slack = prices.SLACK * self.valuations.max()
        self.plain, self.ceiling = np.empty(market.n_items), np.empty(market.n_items)
        self.empty = self.best = _Sale(np.full(market.n_items, -1, np.int64), np.zeros(market.n_buyers))

    def build(self) -> Iterator[None]:
        """Admit the buyers from the strongest down, in groups that grow while they pay."""
        sale, at, size, failures = self.empty, 0, 1, 0
        while at < len(self.ranked) and failures < 10 + 10**8 // self.valuations.size:
            trial = sale.copy()
            for buyer in self.ranked[at : at + size]:
                if buyer not in trial.owner and self.demands[buyer] <= len(trial.unsold()):
                    self._seat(trial, buyer, self.demands[buyer], trial.unsold())
            if self._settle(trial, sale.revenue + self.slack, _REPAIRS + size, evicting=False):
                sale, at, size, failures = trial, at + size, min(2 * size, at // 8 + 1), 0
            else:
                at, size, failures = at + (size == 1), max(size // 4, 1), failures + 1
            yield

    def improve(self) -> Iterator[None]:
        """Anneal in rounds, by turns from the best sale and from none, until several bring nothing."""
        moves, idle = min(2 * self.valuations.size, 20 * sum(self.valuations.shape)), 0
        while idle < _IDLE_ROUNDS:
            record, sale = self.best.revenue, self.empty if idle % 2 else self.best
            # The heat is a share of what one winner pays. A large market has no time to melt.
            heat = self.run.revenue / len(np.unique(self.best.owner)) * (0.3 if moves <= 2000 else 0.01)
            for move in range(moves):
                needed = sale.revenue - heat * 0.03 ** (move / moves) * self.random.expovariate(1)
                trial = sale.copy()
                if self._change(trial) and self._settle(trial, needed, _REPAIRS, evicting=True):
                    sale = trial
                yield
            idle = 0 if self.best.revenue > record else idle + 1

    def _change(self, sale: _Sale) -> bool:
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

    def _admit(self, sale: _Sale, buyer: int, choosy: bool) -> bool:
        """Make room for a loser and seat it. `choosy` withholds some of the unsold items."""
        demand = self.demands[buyer]
        while len(offered := sale.unsold()) < demand:
            holders = self.random.choices(sale.owner[sale.owner >= 0].tolist(), k=2)
            sale.evict(min(holders, key=sale.thresholds.__getitem__))
        return self._seat(sale, buyer, demand, self._some(offered, demand) if choosy else offered)

    def _seat(self, sale: _Sale, buyer: int, count: int, offered: Ints) -> bool:
        seat = self.run.kernels.assignment.seat
        return self.run.remaining() > 0 and seat(
            self.valuations, sale.owner, sale.thresholds, buyer, count, offered, self.run
        )

    def _settle(self, sale: _Sale, needed: float, repairs: int, evicting: bool) -> bool:
        """Price the sale, admitting envious losers. False unless it ends envy-free and earns `needed`."""
        for _ in range(repairs + 1):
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
            elif evicting or self.demands[blocker] <= len(sale.unsold()):
                self._admit(sale, blocker, choosy=False)
            else:
                break
        return False

    def _price(self, sale: _Sale, needed: float) -> tuple[Floats | None, int]:
        """Prices that earn `needed`, or else a buyer who stands in the way, if one does."""
        kernels, market = self.run.kernels, (self.valuations, self.market.demands, sale.owner)
        sale.revenue, bound = kernels.assignment.price_range(
            self.valuations, sale.owner, sale.thresholds, self.plain, self.ceiling
        )
        exact = self.market.n_items - len(sale.unsold()) <= _SIMPLEX_ITEMS
        if (bound if exact else sale.revenue) < needed:
            return None, -1
        blocker = kernels.choices.blocker(*market, self.plain, self.slack)
        if blocker < 0 and sale.revenue >= needed and (not exact or bound <= sale.revenue + self.slack):
            return self.plain, -1
        if not exact or (blocker >= 0 and kernels.choices.blocker(*market, self.ceiling, self.slack) >= 0):
            return None, blocker
        if not kernels.simplex.lower_prices(*market, self.ceiling, needed, self.slack, self.run):
            return None, blocker
        sale.revenue = float(self.ceiling[sale.owner >= 0].sum())
        return self.ceiling, -1
