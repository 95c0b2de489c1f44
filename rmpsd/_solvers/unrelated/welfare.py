"""Bounds revenue by the linear relaxation of welfare.

At any prices of at least 0, their sum plus every buyer's best utility is at least the welfare of any
allocation. That sum is always ours, so the bound does not rest on HiGHS, which only proposes prices.
"""

from collections.abc import Iterator

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._model.allocation import unit_values
from rmpsd._model.market import Market, UnrelatedMarket
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run

_MOST_STEPS = 300
_CONVERGED = 1e-9


class Relaxation:
    def __init__(self, market: UnrelatedMarket, run: Run) -> None:
        self.market, self.run = market, run
        self.sizes = np.where(market.demands <= market.n_items, market.demands, 0)
        self.ends = np.cumsum(self.sizes)
        self.bound = self._latest = np.inf
        self.prices = np.zeros(market.n_items)

    def descend(self, nearest: Market, steps: int) -> Floats:
        """Raise the prices of contested items, and return each buyer's utility per item at the end."""
        steps = min(steps, _MOST_STEPS)
        related, strides = _clearing(self.market, nearest)
        highest, scale = self.market.valuations.max(axis=0), 0.7
        # Where tastes differ widely, items clear near their highest valuations instead.
        for short in 1, 0.5, 0.1, 0.01, 0.001:
            self._try(prices := np.maximum(highest - (highest - related) * short, 0))
            if self.prices is not prices:
                break
            scale = 0.7 * short
        prices, trend, last = self.prices, np.zeros(len(highest)), np.inf
        for _ in range(steps):
            utilities, bundles = self._try(prices)
            excess = np.bincount(bundles[np.repeat(utilities > 0, self.sizes)], minlength=len(prices)) - 1
            trend = 0.7 * trend + 0.3 * np.minimum(excess, 3)
            scale *= 0.03 ** (1 / steps) * (1.03 if self._latest < last else 0.85)
            prices, last = np.maximum(prices + scale * strides * trend, 0), self._latest
            if self.run.expired():
                break
        return self._try(self.prices)[0] / self.market.demands

    def generate_columns(self) -> Iterator[None]:
        """Solve the relaxation with a variable for each bundle that some buyer has asked for."""
        market, scale = self.market, self.market.valuations.max()
        program, known = Program(simplex_strategy=4), set()
        program.add_rows(market.n_items + market.n_buyers, [], -np.inf, 1.0)
        duals, pull = np.append(self.prices, np.zeros(market.n_buyers)), 0.8
        while True:
            # Prices between the best so far and the duals swing less than the duals alone.
            _, bundles = self._try(pull * self.prices + (1 - pull) * duals[: market.n_items])
            gains, columns = [], []
            for buyer in np.flatnonzero(self.sizes).tolist():
                bundle = np.sort(bundles[self.ends[buyer] - self.sizes[buyer] : self.ends[buyer]])
                rows = np.append(bundle, market.n_items + buyer)
                worth = market.valuations[buyer, bundle].sum()
                if worth - duals[rows].sum() > _CONVERGED * scale and rows.tobytes() not in known:
                    known.add(rows.tobytes())
                    gains.append(worth / scale)
                    columns.append(rows)
            if columns:
                program.add_columns(np.array(gains), columns)
                if (found := program.solve(self.run).duals) is None:
                    return
                duals, pull = np.abs(found) * scale, 0.8
            elif not known and duals.any():
                duals = np.zeros(len(duals))
            elif pull:
                pull = 0
            else:
                return
            yield

    def _try(self, prices: Floats) -> tuple[Floats, Ints]:
        found = self.run.kernels.choices.favourites(self.market.valuations, self.market.demands, prices)
        utilities, bundles = np.asarray(found[0], np.float64), np.asarray(found[1], np.int64)
        with np.errstate(over="ignore"):
            bound = self._latest = float(prices.sum() + np.maximum(utilities, 0).sum())
        if bound < self.bound:
            self.bound, self.prices = bound, prices
            self.run.tighten(bound)
        return utilities, bundles


def _clearing(market: UnrelatedMarket, nearest: Market) -> tuple[Floats, Floats]:
    """The prices that would clear the nearest related market, and how far each column strays from it."""
    unit, items, prices = market.valuations.max(), np.argsort(-nearest.qualities), np.empty(market.n_items)
    rivals = np.zeros(market.n_items + 1)
    values = unit_values(nearest, market.n_items + 1)
    rivals[: len(values)] = values
    drops = -np.diff(nearest.qualities[items], append=0)
    prices[items] = np.cumsum((rivals[1:] * drops)[::-1])[::-1]
    rows = slice(None, None, market.n_buyers // 100 + 1)
    errors = market.valuations[rows] / unit - np.outer(nearest.values[rows], nearest.qualities)
    return unit * prices, unit * (errors.std(axis=0) + np.abs(errors).mean())
