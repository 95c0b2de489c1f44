"""The multipliers on envy, as flows from each buyer to a few poorer rivals. See docs/matrix-bounds.md."""

from typing import NamedTuple

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd._solvers.unrelated.adam import Adam, fading
from rmpsd._solvers.unrelated.bound_parameters import BoundParameters


class SoftSales(NamedTuple):
    """Fractional sales, in the order of the lots."""

    buyer: Ints
    lot: Ints
    quantity: Floats


class Rivals:
    """A buyer's demand and levy join the flow that reaches it. It keeps a share, and passes the rest on.

    The first place in each row names the buyer itself, and has the share that it keeps. Any other rival is
    admissible and comes later in the order, so no flow runs in a circle.
    """

    def __init__(self, cells: Cells, wealth: Floats, kernels: Kernels, parameters: BoundParameters) -> None:
        self._cells, self._kernels, self._parameters = cells, kernels.virtual, parameters
        self._buyers, self._demands = np.arange(len(wealth)), cells.demands.astype(np.float64)
        self._order = np.argsort(-wealth, kind="stable")
        self._by_demand = self._order[np.argsort(cells.demands[self._order], kind="stable")]
        self._rank = np.argsort(self._order)
        self._unit = wealth.max() or 1.0
        self._random = np.random.default_rng(0)
        self.named = np.repeat(self._buyers[:, None], 1 + parameters.rivals, axis=1)
        self.levies = np.zeros(len(wealth))
        self._weights = np.ones(self.named.shape)
        self._share_steps = Adam(self.named.shape, parameters)
        self._levy_steps = Adam(self.levies.shape, parameters)
        self._route()

    def _route(self) -> None:
        """Turn the weights into shares and flows. Those that would be tiny are dropped, which saves work."""
        least = self._parameters.least_share
        self._weights[:, 1:] *= self.named[:, 1:] != self.named[:, :1]
        self._weights = np.fmax(self._weights / self._weights.sum(axis=1, keepdims=True), least / 2)
        shares = self._weights * (self._weights > least)
        self._shares = shares / shares.sum(axis=1, keepdims=True)
        self._through = self._kernels.route(
            self._order, self.named, self._shares, self._demands + self.levies
        )
        self.flows = self._shares * self._through[:, None]
        self.flows[:, 0] = 0

    def begin(self, clock: Clock) -> bool:
        """Spread each flow over random rivals who are not far behind. False if stopped."""
        drawn = self._draw_near(self._parameters.candidates)
        apart = (self._rank[drawn] - self._rank[:, None]) / len(drawn)
        scores = self._likeness(drawn) * np.exp(-apart / self._parameters.first_reach)
        if (chosen := self._best_admissible(drawn, scores, self._parameters.rivals, clock)) is None:
            return False
        self.named[:, 1:] = chosen
        self._weights[:, 1:] = self._likeness(chosen)
        self._weights[:, 0] = self._parameters.first_kept
        self._route()
        return True

    def _likeness(self, rivals: Ints) -> Floats:
        """A flow that has reached a larger demand cannot return, so it should first stay among its like."""
        return np.asarray((self._demands[:, None] / self._demands[rivals]) ** self._parameters.likeness)

    def learn(self, cells: Cells, sales: SoftSales, progress: float, recruit: bool, clock: Clock) -> bool:
        """Send more flow where these sales must leave more utility to buyers. False if stopped."""
        parameters, width = self._parameters, self.named.shape[1]
        named = np.hstack([self.named, self._draw(cells, sales)]) if recruit else self.named
        if (worth := self._kernels.appraise(cells, named, *sales, clock)) is None:
            return False
        own = worth[:, 0]
        gains = (worth - own[named]) / (self._demands * self._unit)[named]
        utility = self._kernels.potentials(self._order, self.named, self._shares, gains[:, :width].copy())
        # How much more utility for each item a buyer would have from a rival's bundle, or from none.
        envy = gains + utility[named] * (named != named[:, :1]) - utility[:, None]
        if recruit:
            chosen = self._best_admissible(named[:, width:], envy[:, width:], parameters.newcomers, clock)
            if chosen is None:
                return False
        slopes = envy[:, :width] * self._weights * self._through[:, None]
        self._weights *= np.exp(fading(parameters.share_strides, progress) * self._share_steps.ascent(slopes))
        margins = own - np.bincount(sales.buyer, sales.quantity * cells.reserves[sales.lot], len(own))
        ascent = self._levy_steps.ascent(utility - margins / (self._demands * self._unit))
        levies = (
            self.levies + fading(parameters.levy_strides, progress) * (self._demands + self.levies) * ascent
        )
        self.levies = np.fmin(np.fmax(levies, 0), parameters.most_levy * self._demands)
        if recruit and chosen is not None:
            self._replace(chosen, fading(parameters.new_shares, progress))
        self._route()
        return True

    def _replace(self, chosen: Ints, share: float) -> None:
        """The newcomers take the places of rivals who get less than a newcomer would."""
        places = 1 + np.argsort(self._weights[:, 1:], axis=1, kind="stable")[:, : chosen.shape[1]]
        fresh = (chosen[:, :, None] != self.named[:, None, :]).all(axis=2)
        buyers, which = np.nonzero(fresh & (np.take_along_axis(self._weights, places, 1) < share))
        arcs = buyers, places[buyers, which]
        self.named[arcs], self._weights[arcs] = chosen[buyers, which], share
        self._share_steps.mean[arcs] = self._share_steps.square[arcs] = 0

    def _draw_near(self, count: int) -> Ints:
        """Buyers at distances of every scale behind each one, among all and within its demand."""
        size, drawn = len(self._order), np.empty((len(self._order), count), np.int64)
        for half, order in enumerate((self._order, self._by_demand)):
            ahead = ((size - self._buyers[:, None]) ** self._random.random(drawn[:, half::2].shape)).astype(
                np.int64
            )
            drawn[order, half::2] = order[np.minimum(self._buyers[:, None] + ahead, size - 1)]
        return drawn

    def _draw(self, cells: Cells, sales: SoftSales) -> Ints:
        """Candidates. Sparse rows seldom have anything in common, so there half hold a lot in the row."""
        count = self._parameters.candidates
        if cells.complete or not len(sales.lot):
            return self._draw_near(count)
        starts = np.searchsorted(sales.lot, np.arange(len(cells.counts) + 1))
        shape = len(self._order), count // 2
        places = cells.starts[:-1, None] + np.diff(cells.starts)[:, None] * self._random.random(shape)
        lots = cells.lots.take(places.astype(np.int64), mode="clip")
        places = starts[lots] + np.diff(starts)[lots] * self._random.random(shape)
        return np.hstack(
            [self._draw_near(count // 2), sales.buyer.take(places.astype(np.int64), mode="clip")]
        )

    def _best_admissible(self, drawn: Ints, scores: Floats, count: int, clock: Clock) -> Ints | None:
        """For each buyer, so many rivals with the highest scores above 0, and itself for the rest."""
        buyers, demands = self._buyers[:, None], self._cells.demands
        fit = (scores > 0) & (self._rank[drawn] > self._rank[:, None]) & (demands[drawn] >= demands[:, None])
        best = np.argsort(np.where(fit, -scores, np.inf), axis=1, kind="stable")
        drawn = np.take_along_axis(np.where(fit, drawn, buyers), best, 1)
        fit = (drawn != buyers) & (np.diff(drawn, axis=1, prepend=-1) != 0)
        # Limits take a pass over two rows for each pair, so only a few are asked about.
        rows, places = np.nonzero(fit & (fit.cumsum(axis=1) <= 2 * count))
        if (
            allowed := self._kernels.admissible(self._cells, rows.copy(), drawn[rows, places], clock)
        ) is None:
            return None
        rows, places = rows[allowed], places[allowed]
        turns = np.arange(len(rows)) - np.searchsorted(rows, rows)
        chosen = np.repeat(buyers, 2 * count, axis=1)
        chosen[rows, turns] = drawn[rows, places]
        return chosen[:, :count]
