"""The linear program for the best prices of an allocation. It gains a row for each envy that it causes.

Its variables are the prices of the sold lots, and then each winner's threshold: a utility that its own copies
reach and no copy that it could add exceeds. Every row has the form `weights . variables <= side`.
"""

import math
from collections.abc import Callable

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._model.bundles import best_bundles
from rmpsd._model.market import AnyMarket
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.highs import Program

# HiGHS's tolerances are absolute, so the largest sold worth is scaled to about this, by a power of two.
_LARGEST_WORTH = 1e4
_TOLERANCE = 1e-9
# Devex pricing takes half the time of the default on long bundles.
_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
# A contradiction must exceed this share of its terms, which is far more than their rounding.
_MARGIN = 1e-12
# The program starts with a row for so many of each winner's next best copies.
_SPARE_SWAPS = 4
# It adds rows at most so often. A few dozen rounds are usual.
_ROUNDS = 1000


class PricingProgram:
    """Buyers and lots are the market's own. Prices come and go by lot, with `inf` for an unsold one."""

    def __init__(self, market: AnyMarket, deal: Deal, kernels: Kernels, slack: float = 0.0) -> None:
        """`slack` is added to the side of every row."""
        self._slack = slack
        self._market, self._deal, self._kernels, self._sold = market, deal, kernels, deal.sold()
        self._lots, self._winners = np.flatnonzero(self._sold), np.unique(deal.buyer)
        self._price = np.cumsum(self._sold > 0) - 1
        self._threshold = np.full(market.n_buyers, -1)
        self._threshold[self._winners] = len(self._lots) + np.arange(len(self._winners))
        self._worth, self._wanted = market.lot_worth(deal.buyer, deal.lot), market.demands * market.sizes
        self._unit = math.ldexp(1.0, math.frexp(self._worth.max() / _LARGEST_WORTH)[1])
        self._rows: list[tuple[Ints, Floats, Ints, Floats]] = []
        self._n_rows, self._swaps, self._bundles = 0, np.zeros(0, np.int64), set[bytes]()
        self._program = Program(primal_feasibility_tolerance=_TOLERANCE, **_OPTIONS)
        with np.errstate(over="ignore"):
            self._reserves = np.minimum(market.reserves[self._lots] / self._unit, 1e19)
        self._program.add_variables(self._sold[self._lots] / self._sold.max(), lower=self._reserves)
        self._program.add_variables(np.zeros(len(self._winners)), lower=-np.inf)
        self._add_bundles(deal.buyer, deal.lot, deal.quantity, 1.0)
        self.infeasible = False
        """Whether a contradiction has been found and checked."""

    def optimise(
        self, start: Floats | None, crew: Crew, each_round: Callable[[Floats], None] | None = None
    ) -> Floats | None:
        """The optimum, if it is reached. Rows are first taken where they bind at `start`."""
        if start is not None:
            self._separate(start, _SPARE_SWAPS)
        for _ in range(_ROUNDS):
            prices = self._solve(crew)
            crew.poll()
            if prices is None or not self._separate(prices):
                return prices
            if each_round:
                each_round(prices)
        return None

    def _solve(self, crew: Crew) -> Floats | None:
        """The best prices under the rows so far. None if there are none, or HiGHS was stopped or failed."""
        answer = self._program.solve(crew)
        if answer.values is None or not answer.optimal:
            weights = self._program.ray() if answer.infeasible else None
            self.infeasible = weights is not None and self._contradicts(np.abs(weights))
            return None
        prices = np.full(self._market.n_lots, np.inf)
        found = answer.values[: len(self._lots)]
        prices[self._lots] = np.where(found > _TOLERANCE / 100, found, 0) * self._unit
        return np.asarray(np.maximum(prices, self._market.reserves))

    def _separate(self, prices: Floats, spare: int = 0) -> int:
        """Add the rows that these prices break, and say how many were new.

        With `spare`, also those for each winner's next best copies, which are likely to bind.
        """
        market, deal, before = self._market, self._deal, self._n_rows
        wins = self._threshold >= 0
        best = best_bundles(self._kernels, market, prices, self._sold, demands=market.demands + spare * wins)
        buyers = np.repeat(np.arange(market.n_buyers), np.diff(best.starts))
        worst = np.full(market.n_buyers, np.inf)
        np.minimum.at(worst, deal.buyer, self._worth - prices[deal.lot])
        keys, own = buyers * market.n_lots + best.block, deal.buyer * market.n_lots + deal.lot
        at = np.minimum(np.searchsorted(own, keys), len(own) - 1)
        lures = wins[buyers] & (best.quantity > np.where(own[at] == keys, deal.quantity[at], 0))
        if not spare:
            gains = market.lot_worth(buyers, best.block) - prices[best.block] - worst[buyers]
            lures &= gains > 2 * _TOLERANCE * self._unit
        swaps = np.setdiff1d(keys[lures], self._swaps)
        # A winner's own copies bound its threshold only once that matters.
        tempted = np.isin(deal.buyer, np.setdiff1d(swaps // market.n_lots, self._swaps // market.n_lots))
        self._swaps = np.append(self._swaps, swaps)
        self._add_pairs(deal.buyer[tempted], deal.lot[tempted], 1.0)
        self._add_pairs(*np.divmod(swaps, market.n_lots), -1.0)
        envious = ~wins & (best.utilities > 2 * _TOLERANCE * self._unit * self._wanted)
        for buyer in np.flatnonzero(envious):
            cut = slice(best.starts[buyer], best.starts[buyer + 1])
            order = np.argsort(keys[cut])
            bundle = keys[cut][order].tobytes() + best.quantity[cut][order].tobytes()
            envious[buyer] = bundle not in self._bundles
            self._bundles.add(bundle)
        self._add_bundles(
            buyers[envious[buyers]], best.block[envious[buyers]], best.quantity[envious[buyers]], -1.0
        )
        return self._n_rows - before

    def _add_pairs(self, buyers: Ints, lots: Ints, sign: float) -> None:
        """A price and a threshold add up to at most the cell's worth, or with the sign -1 at least."""
        variables = np.column_stack([self._price[lots], self._threshold[buyers]]).ravel()
        sides = sign * self._market.lot_worth(buyers, lots) / self._unit
        self._add(np.arange(len(variables)) // 2, np.full(len(variables), sign), variables, sides)

    def _add_bundles(self, buyers: Ints, lots: Ints, quantities: Ints, sign: float) -> None:
        """Each buyer's bundle costs at most its worth, or with the sign -1 at least that."""
        rows, shares = (
            np.unique(buyers, return_inverse=True)[1],
            sign * quantities / self._wanted[buyers],
        )
        sides = np.bincount(rows, shares * self._market.lot_worth(buyers, lots) / self._unit)
        self._add(rows, shares, self._price[lots], sides.astype(np.float64))

    def _add(self, rows: Ints, weights: Floats, variables: Ints, sides: Floats) -> None:
        if len(sides):
            sides = np.maximum(sides + self._slack, -1e19)  # HiGHS takes more for infinite
            self._program.add_sums(len(sides), [(rows, weights, variables)], -np.inf, sides)
            self._rows.append((self._n_rows + rows, weights, variables, sides))
            self._n_rows += len(sides)

    def _contradicts(self, multipliers: Floats) -> bool:
        """Farkas's test: whether this sum of the rows fails at any prices that the winners could pay."""
        deal = self._deal
        rows, weights, variables, sides = map(np.concatenate, zip(*self._rows, strict=True))
        terms, n_variables = multipliers[rows] * weights, len(self._lots) + len(self._winners)
        sums = np.bincount(variables, terms, n_variables)
        # No price exceeds a holder's whole bundle, and a threshold can be that holder's least utility.
        wholes = np.bincount(deal.buyer, deal.quantity * self._worth) / self._unit
        dearest = np.full(len(self._lots), np.inf)
        np.minimum.at(dearest, self._price[deal.lot], wholes[deal.buyer] / deal.quantity)
        lower = np.append(self._reserves, -wholes[self._winners])
        upper = np.append(dearest, wholes[self._winners])
        least, most = sums * np.where(sums > 0, lower, upper), multipliers * sides
        scale = np.abs(terms) @ np.maximum(np.abs(lower), upper)[variables] * 1e-3 + np.abs(most).sum()
        return bool(math.fsum(least) - math.fsum(most) > _MARGIN * scale)
