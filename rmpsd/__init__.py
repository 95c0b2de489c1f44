"""Revenue-maximising envy-free prices for buyers who want exactly so many items."""

from rmpsd._api.best_prices import Pricing, best_prices
from rmpsd._api.cross_check import CrossCheck, cross_check
from rmpsd._api.equilibrium import Equilibrium, equilibrium
from rmpsd._api.explaining import Explanation, explain
from rmpsd._api.list_prices import list_prices
from rmpsd._api.rate_card import RateCard, rate_card
from rmpsd._api.rounding import Rounded, round_down
from rmpsd._api.simulate import Simulation, simulate
from rmpsd._api.solve import Interrupted, solve
from rmpsd._api.solve_many import solve_many
from rmpsd._base import pickles as _pickles
from rmpsd._base.errors import BackendError, FallbackWarning, InputError
from rmpsd._check import Report, Violation, check
from rmpsd._model.batch import MarketBatch
from rmpsd._model.batch_solution import BatchSolution
from rmpsd._model.market import Market, UnrelatedMarket
from rmpsd._model.outcome import Outcome
from rmpsd._model.rules import Rule
from rmpsd._model.sales import Sales
from rmpsd._model.solution import Solution
from rmpsd._model.sparse import SparseValuations
from rmpsd._solvers.run import Progress
from rmpsd._version import VERSION as __version__

__all__ = [
    "BackendError",
    "BatchSolution",
    "CrossCheck",
    "Equilibrium",
    "Explanation",
    "FallbackWarning",
    "InputError",
    "Interrupted",
    "Market",
    "MarketBatch",
    "Outcome",
    "Pricing",
    "Progress",
    "RateCard",
    "Report",
    "Rounded",
    "Rule",
    "Sales",
    "Simulation",
    "Solution",
    "SparseValuations",
    "UnrelatedMarket",
    "Violation",
    "__version__",
    "best_prices",
    "check",
    "cross_check",
    "equilibrium",
    "explain",
    "list_prices",
    "rate_card",
    "round_down",
    "simulate",
    "solve",
    "solve_many",
]

_pickles.publish(__name__)
