"""Revenue-maximising envy-free prices for buyers who want exactly so many items."""

from rmpsd._batch import BatchSolution, MarketBatch
from rmpsd._check import Report, Violation, check
from rmpsd._cross_check import CrossCheck, cross_check
from rmpsd._errors import BackendError, FallbackWarning, InputError
from rmpsd._explain import Explanation, explain
from rmpsd._market import Market, UnrelatedMarket
from rmpsd._outcome import Outcome
from rmpsd._pricing import Pricing, best_prices
from rmpsd._rounding import Rounded, round_down
from rmpsd._solution import Solution
from rmpsd._solve import Interrupted, solve
from rmpsd._solve_many import solve_many
from rmpsd._solvers.run import Progress
from rmpsd._version import VERSION as __version__

__all__ = [
    "BackendError",
    "BatchSolution",
    "CrossCheck",
    "Explanation",
    "FallbackWarning",
    "InputError",
    "Interrupted",
    "Market",
    "MarketBatch",
    "Outcome",
    "Pricing",
    "Progress",
    "Report",
    "Rounded",
    "Solution",
    "UnrelatedMarket",
    "Violation",
    "__version__",
    "best_prices",
    "check",
    "cross_check",
    "explain",
    "round_down",
    "solve",
    "solve_many",
]
