"""What `solve` returns."""

from dataclasses import dataclass, field

from rmpsd._base.types import BackendName, Floats, Ints, Method, Status
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome


def relative_gap(revenue: float, upper_bound: float) -> float:
    return (upper_bound - revenue) / upper_bound if upper_bound > 0 else 0.0


@dataclass(eq=False, repr=False)
class Solution(Outcome):
    """An envy-free outcome, and how far from the best one it can be."""

    market: AnyMarket
    owner: Ints = field()  # says that the properties of `Outcome` with these names are no defaults
    prices: Floats = field()
    revenue: float = field()
    upper_bound: float
    """No envy-free outcome earns more."""
    status: Status
    """`"optimal"` if the gap is proven to be within the one asked for, else `"feasible"`."""
    method: Method
    backend: BackendName
    relaxed: bool = False

    @property
    def gap(self) -> float:
        """The share of the upper bound that the revenue falls short of."""
        return relative_gap(self.revenue, self.upper_bound)

    def _headline(self) -> str:
        return f"{self.status}: revenue {self.revenue:,.12g}, gap {self.gap:.2g}"
