"""The `prefix` and `exact` methods for related markets."""

import numpy as np

from rmpsd._model.market import Market
from rmpsd._solvers.run import Run


def solve(market: Market, run: Run, exact: bool) -> None:
    owner, prices, revenue, bound = run.kernels.related.solve(
        market.values, market.demands, market.qualities, exact, run.gap, run
    )
    run.offer(np.asarray(owner, np.int64), np.asarray(prices, np.float64), float(revenue))
    run.tighten(float(bound))
