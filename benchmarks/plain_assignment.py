"""The yardstick for a matrix: what SciPy's assignment solver and shortest paths earn."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment


def plain_revenue(worth: Any, demands: Any) -> float:
    """The best of selling all items, or only the best nine, eight, down to five tenths of those wanted."""
    ranked, wanted = np.argsort(-worth.mean(axis=0)), min(worth.shape[1], demands.sum())
    return max(_revenue(worth[:, ranked[: wanted * tenths // 10]], demands) for tenths in range(5, 11))


def _revenue(worth: Any, demands: Any) -> float:
    """Assign for the most welfare, withhold what is sold in part, and take the highest prices."""
    seats = np.repeat(np.arange(len(demands)), demands)
    taken, items = linear_sum_assignment(worth[seats], maximize=True)
    owners = seats[taken]
    served = np.bincount(owners, minlength=len(demands))[owners] == demands[owners]
    owners, worth = owners[served], worth[:, items[served]]
    prices = own = worth[owners, np.arange(len(owners))]
    for _ in demands:  # Bellman-Ford
        lowered = own - (worth - prices).max(axis=1, initial=0)[owners]
        if (lowered >= prices - 1e-9).all():
            break
        prices = lowered
    return float(prices.sum())
