"""The multipliers on envy, as flows from each buyer to its rivals. docs/matrix-bounds.md explains them."""

import numpy as np

from rmpsd._base.matrix import Cells
from rmpsd._base.types import Ints
from rmpsd._solvers.crew import Crew, finished
from rmpsd._solvers.unrelated.adam import Adam, fading
from rmpsd._solvers.unrelated.rivals import Rivals, SoftSales

# The first and last steps: of the logarithm of a rival's share, and of a levy as a share of it and demand.
_SHARE_STRIDES, _LEVY_STRIDES = (0.35, 0.08), (0.03, 0.003)
# The most levy for each item of a demand, and the least share of a flow that a rival gets.
_MOST_LEVY, _LEAST_SHARE = 100.0, 0.001


class Flows:
    """A buyer's demand and levy join the flow that reaches it. It keeps a share, and passes the rest on.

    The shares are learnt and not the amounts, so that one step can change a chain of any length.
    """

    def __init__(self, rivals: Rivals, demands: Ints, unit: float, crew: Crew) -> None:
        """`unit` is the highest value."""
        (self._order, self.rivals, self._weights), self._others = rivals, rivals.named != rivals.named[:, :1]
        self._demands, self._unit, self._crew, self._kernels = demands, unit, crew, crew.run.kernels.virtual
        self.levies = np.zeros(len(demands))
        self._share_steps = Adam(self.rivals.shape)
        self._levy_steps = Adam(self.levies.shape)
        self._route()

    def _route(self) -> None:
        """Turn the weights into shares and amounts. Tiny ones are dropped to save work, but can come back."""
        self._weights = np.fmax(self._weights / self._weights.sum(axis=1, keepdims=True), _LEAST_SHARE / 2)
        self._weights[:, 1:] *= self._others[:, 1:]
        shares = self._weights * (self._weights > _LEAST_SHARE)
        self._shares = shares / shares.sum(axis=1, keepdims=True)
        self._through = self._kernels.route(
            self._order, self.rivals, self._shares, self._demands + self.levies
        )
        self.amounts = self._shares * self._through[:, None] * self._others

    def learn(self, cells: Cells, sales: SoftSales, progress: float) -> None:
        """Send more flow where these sales must leave more utility to buyers."""
        rivals, scale = self.rivals, self._demands * self._unit
        worth = finished(self._kernels.appraise(cells, rivals, *sales, self._crew))
        own = worth[:, 0]
        gains = (worth - own[rivals]) / scale[rivals]
        utility = self._kernels.potentials(self._order, rivals, self._shares, gains)
        # How much more utility for each item a buyer would have from a rival's bundle, or from none.
        envy = gains + utility[rivals] * self._others - utility[:, None]
        ascent = self._share_steps.ascent(envy * self._weights * self._through[:, None])
        self._weights *= np.exp(fading(_SHARE_STRIDES, progress) * ascent)
        margins = own - np.bincount(sales.buyer, sales.quantity * cells.reserves[sales.lot], len(own))
        strides = fading(_LEVY_STRIDES, progress) * (self._demands + self.levies)
        levies = self.levies + strides * self._levy_steps.ascent(utility - margins / scale)
        self.levies = np.fmin(np.fmax(levies, 0), _MOST_LEVY * self._demands)
        self._route()
