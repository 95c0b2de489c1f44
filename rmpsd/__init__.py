"""Revenue-maximising envy-free prices for buyers who want exactly so many items."""

from rmpsd._batch import BatchSolution, MarketBatch
from rmpsd._errors import BackendError, FallbackWarning, InputError
from rmpsd._market import Market, UnrelatedMarket
from rmpsd._solution import Solution
from rmpsd._solvers.run import Progress
from rmpsd._version import VERSION as __version__

__all__ = [
    "BackendError",
    "BatchSolution",
    "FallbackWarning",
    "InputError",
    "Market",
    "MarketBatch",
    "Progress",
    "Solution",
    "UnrelatedMarket",
    "__version__",
]
