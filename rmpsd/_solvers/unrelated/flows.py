"""The multipliers on envy, as flows from each buyer to its rivals. docs/matrix-bounds.md explains them."""

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells
from rmpsd._base.types import Clock, Ints
from rmpsd._solvers.unrelated.adam import Adam, fading
from rmpsd._solvers.unrelated.bound_parameters import BoundParameters
from rmpsd._solvers.unrelated.rivals import Rivals, SoftSales


class Flows:
    """A buyer's demand and levy join the flow that reaches it. It keeps a share, and passes the rest on.

    The shares are learnt and not the amounts, so that one step can change a chain of any length.
    """

    def __init__(
        self, rivals: Rivals, demands: Ints, unit: float, kernels: Kernels, parameters: BoundParameters
    ) -> None:
        """`unit` is the highest value."""
        (self._order, self.rivals, self._weights), self._others = rivals, rivals.named != rivals.named[:, :1]
        self._demands, self._unit, self._kernels, self._parameters = (
            demands,
            unit,
            kernels.virtual,
            parameters,
        )
        self.levies = np.zeros(len(demands))
        self._share_steps = Adam(self.rivals.shape, parameters)
        self._levy_steps = Adam(self.levies.shape, parameters)
        self._route()

    def _route(self) -> None:
        """Turn the weights into shares and amounts. Tiny ones are dropped to save work, but can come back."""
        least = self._parameters.least_share
        self._weights = np.fmax(self._weights / self._weights.sum(axis=1, keepdims=True), least / 2)
        self._weights[:, 1:] *= self._others[:, 1:]
        shares = self._weights * (self._weights > least)
        self._shares = shares / shares.sum(axis=1, keepdims=True)
        self._through = self._kernels.route(
            self._order, self.rivals, self._shares, self._demands + self.levies
        )
        self.amounts = self._shares * self._through[:, None] * self._others

    def learn(self, cells: Cells, sales: SoftSales, progress: float, clock: Clock) -> bool:
        """Send more flow where these sales must leave more utility to buyers. False if stopped."""
        parameters, rivals, scale = self._parameters, self.rivals, self._demands * self._unit
        if (worth := self._kernels.appraise(cells, rivals, *sales, clock)) is None:
            return False
        own = worth[:, 0]
        gains = (worth - own[rivals]) / scale[rivals]
        utility = self._kernels.potentials(self._order, rivals, self._shares, gains)
        # How much more utility for each item a buyer would have from a rival's bundle, or from none.
        envy = gains + utility[rivals] * self._others - utility[:, None]
        ascent = self._share_steps.ascent(envy * self._weights * self._through[:, None])
        self._weights *= np.exp(fading(parameters.share_strides, progress) * ascent)
        margins = own - np.bincount(sales.buyer, sales.quantity * cells.reserves[sales.lot], len(own))
        strides = fading(parameters.levy_strides, progress) * (self._demands + self.levies)
        levies = self.levies + strides * self._levy_steps.ascent(utility - margins / scale)
        self.levies = np.fmin(np.fmax(levies, 0), parameters.most_levy * self._demands)
        self._route()
        return True
