"""Hill climbing over the reserve prices of an auction. Every trial is envy-free, at any size."""

from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np

from rmpsd._base.types import Floats
from rmpsd._model.market import Market, UnrelatedMarket
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import prices
from rmpsd._solvers.unrelated.sale import Sale


class Auctions:
    def __init__(self, market: UnrelatedMarket, run: Run, clearing: Floats, strength: Floats) -> None:
        """`clearing` are prices at which demand about meets supply, and `strength` the utilities there."""
        self.market, self.run, self.random = market, run, np.random.default_rng(run.seed)
        self.clearing, self.strength = clearing, strength
        self.highest = market.valuations.max(axis=0)
        self.best = Sale.empty(market)

    def climb(self, nearest: Market, trials: int) -> Iterator[None]:
        """Tries the openings and then up to `trials` variations, fewer if nothing more is gained."""
        reserves, patience, idle = self.clearing, min(sum(self.market.valuations.shape), 300), 0
        for opening in chain(self._openings(nearest), repeat(None, trials)):
            tried = self._vary(reserves) if opening is None else np.maximum(opening, 0)
            sale, found = self._hold(tried, self.strength)
            idle += opening is None
            if sale.revenue > self.best.revenue and prices.offer(self.market, self.run, sale.owner, found):
                self.best, reserves, idle = sale, tried, 0
            yield
            if idle > patience:
                return

    def _openings(self, nearest: Market) -> Iterator[Floats]:
        """Around the clearing prices, and around the best prices of the nearest related market."""
        room = np.maximum(self.highest - self.clearing, 0)
        yield from (self.clearing + room * share for share in (0.3, 0.03))  # the dearer, the sooner it ends
        arrays = nearest.values, nearest.demands, nearest.qualities
        # On a run of its own, since that market's revenue and bound are not ours to report.
        aside = Run(self.run.kernels, self.run.remaining())
        related = np.asarray(self.run.kernels.related.solve(*arrays, False, 0.0, aside)[1], np.float64)
        self.run.interrupted |= aside.interrupted
        related = np.minimum(related * self.highest.max(), self.highest)
        yield from (self.clearing + room * share for share in (0, -0.1, 0.1, 1))
        yield np.maximum(related * 0.99, self.clearing)
        for factor in 0.99, 0.95, 0.8:
            yield from (self.clearing * factor, related * factor)

    def draw(self) -> Sale:
        """The sale of an auction with random reserves, and bidders in a random order."""
        share = self.random.random(len(self.highest)) ** 3
        floor = self.clearing * self.random.random()
        return self._hold(floor + (self.highest - floor) * share, self.random.random(len(self.strength)))[0]

    def _vary(self, reserves: Floats) -> Floats:
        random, size = self.random, 0.3 * 0.03 ** self.random.random()
        if (kind := random.random()) < 0.2:
            # With few winners, the outcome turns on a few reserves, and only a leap changes it.
            leap = random.normal(0.5, 1, len(reserves)) * (self.highest - self.clearing)
            return np.asarray(np.clip(self.clearing + size * leap, 0, self.highest))
        if kind < 0.4:
            # Raise or lower all, and tilt them towards the good or the poor items.
            shift = reserves * random.normal() + reserves.mean() * random.normal()
        else:
            chosen = random.random(len(reserves)) < len(reserves) ** -random.random()
            shift = chosen * random.normal(size=len(reserves)) * (reserves + self.highest / 10)
        return np.asarray(np.clip(reserves + size * shift, 0, self.highest))

    def _hold(self, reserves: Floats, priority: Floats) -> tuple[Sale, Floats]:
        market, kernels, (found, ceiling) = self.market, self.run.kernels, np.empty((2, len(reserves)))
        bidders = np.argsort(-priority, kind="stable").astype(np.int64)
        ended = kernels.auction.sell(market.valuations, market.demands, bidders, reserves, self.run)
        if ended is None:
            return Sale.empty(market), found
        sale = Sale(np.asarray(ended[0], np.int64), np.asarray(ended[1], np.float64))
        sale.revenue, _ = kernels.assignment.price_range(
            market.valuations, sale.owner, sale.thresholds, found, ceiling
        )
        return sale, found
