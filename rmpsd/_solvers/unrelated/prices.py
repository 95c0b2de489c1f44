"""The best prices of one allocation, and the check that stands between any prices and a user."""

from fractions import Fraction
from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._backend import Kernels
from rmpsd._base.types import Floats, Ints
from rmpsd._check import audit
from rmpsd._model.market import UnrelatedMarket
from rmpsd._solvers.run import Run

# A gain below this share of the largest valuation is rounding.
SLACK = 1e-13


def best_prices(market: UnrelatedMarket, owner: Ints, kernels: Kernels) -> Floats | None:
    """The envy-free prices that earn most, or None if there are none."""
    prices, done = _lowered(market, owner, kernels)
    if done is False:
        return None
    if done and audit(kernels, market, owner, prices):
        return prices
    # Rounding has swamped the smallest valuations, so settle it without any.
    exact: Any = np.frompyfunc(lambda number: Fraction(number) if number < np.inf else number, 1, 1)
    fractions = exact(_ceiling(market, owner))
    simplex = _backend.select("python").simplex
    done = simplex.lower_prices(exact(market.valuations), market.demands, owner, fractions, -1, 0)
    if done is None:
        raise RuntimeError("the simplex method did not finish on this allocation")
    return fractions.astype(np.float64) if done else None


def _lowered(
    market: UnrelatedMarket, owner: Ints, kernels: Kernels, run: Run | None = None
) -> tuple[Floats, bool | None]:
    """The prices that the simplex kernel reaches, unchecked, and its verdict."""
    prices, slack = _ceiling(market, owner), SLACK * market.valuations.max(initial=0.0)
    return prices, kernels.simplex.lower_prices(
        market.valuations, market.demands, owner, prices, -np.inf, slack, run
    )


def offer(market: UnrelatedMarket, run: Run, owner: Ints, prices: Floats) -> bool:
    """Hand an outcome to the run if it is envy-free, and say whether it is."""
    prices = np.maximum(prices, 0.0)
    if not audit(run.kernels, market, owner, prices):
        return False
    run.offer(owner.copy(), prices, float(prices[owner >= 0].sum()))
    return True


def polish(market: UnrelatedMarket, run: Run, owner: Ints) -> None:
    """Offer an allocation at its best prices, if it has any and they are found in time."""
    if np.count_nonzero(owner >= 0) ** 2 <= 3 * market.valuations.size + 10**6:  # the simplex's memory
        prices, done = _lowered(market, owner, run.kernels, run)
        if done:
            offer(market, run, owner, prices)


def _ceiling(market: UnrelatedMarket, owner: Ints) -> Floats:
    """No item costs more than its whole bundle is worth."""
    sold = np.flatnonzero(owner >= 0)
    worths = np.bincount(owner[sold], market.valuations[owner[sold], sold], market.n_buyers)
    return np.append(worths, np.inf)[owner]
