"""Bounds revenue by the linear relaxation of welfare.

At any prices of at least 0, their sum plus every buyer's best utility is at least the welfare of any
allocation. That sum is always ours, so the bound does not rest on HiGHS, which only proposes prices.
"""

from collections.abc import Iterator

import numpy as np

from rmpsd._market import UnrelatedMarket
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run
from rmpsd._types import Floats, Ints

_MOST_STEPS = 300
_CONVERGED = 1e-9


class Relaxation:
    def __init__(self, market: UnrelatedMarket, run: Run) -> None:
        self.market, self.run = market, run
        self.sizes = np.where(market.demands <= market.n_items, market.demands, 0)
        self.ends = np.cumsum(self.sizes)
        self.bound, self.prices = np.inf, np.zeros(market.n_items)

    def descend(self, steps: int) -> Floats:
        """Raise the prices of contested items, and return each buyer's utility per item at the end."""
        steps = min(steps, _MOST_STEPS)
        highest = self.market.valuations.max(axis=0)
        prices, strides, trend = highest / 3, highest / 12, np.zeros(len(highest))
        for _ in range(steps):
            utilities, bundles = self._try(prices)
            excess = np.bincount(bundles[np.repeat(utilities > 0, self.sizes)], minlength=len(prices)) - 1
            trend = 0.7 * trend + 0.3 * np.minimum(excess, 3)
            prices = np.maximum(prices + strides * trend, 0)
            strides *= 0.003 ** (1 / steps)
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
                rows, worth = (
                    np.append(bundle, market.n_items + buyer),
                    market.valuations[buyer, bundle].sum(),
                )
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
            bound = float(prices.sum() + np.maximum(utilities, 0).sum())
        if bound < self.bound:
            self.bound, self.prices = bound, prices
            self.run.tighten(bound)
        return utilities, bundles
