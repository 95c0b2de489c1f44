"""Prices in real money."""

from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._check import check
from rmpsd._model import validate
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome, require_outcome

# A price of 0.29 is a hair under 29 ticks of 0.01 in binary, and must not lose one.
_HAIR = 1e-13


@dataclass(eq=False, repr=False)
class Rounded(Outcome):
    """An outcome whose prices are whole ticks. If the original was envy-free, it passes `check(tick=)`."""

    market: AnyMarket
    owner: Ints = field()  # no default: it is `Outcome` that builds these two from sales
    prices: Floats = field()
    revenue: float
    tick: float
    revenue_lost: float
    largest_envy: float
    """The most that any buyer would gain from another bundle: less than a tick for each item."""
    original: Outcome
    relaxed: bool = False

    def _headline(self) -> str:
        loss = f"loses {self.revenue_lost:,.6g}, largest envy {self.largest_envy:.6g}"
        return f"revenue {self.revenue:,.12g}, a tick of {self.tick:g} {loss}"


def round_down(outcome: Outcome, tick: float, *, backend: BackendName | None = None) -> Rounded:
    """Round each price down to a multiple of `tick`, such as 0.01, and measure what that costs."""
    require_outcome(outcome)
    tick = checked_tick(tick)
    ticks, unit = Decimal(repr(tick)).as_integer_ratio()
    with np.errstate(over="ignore"):
        steps = outcome.prices / tick
        # Whole ticks over a power of ten give the float that prints as the decimal.
        whole = np.floor(steps + np.minimum(steps * _HAIR, 1e-3)) * float(ticks) / float(unit)
    prices = np.where(steps < 2.0**52, whole, outcome.prices)
    market, owner, sold = outcome.market, outcome.owner.copy(), outcome.owner >= 0
    envy = check(market, owner, prices, relaxed=outcome.relaxed, backend=backend).largest_envy
    revenue = float(prices[sold].sum())
    lost = max(float((outcome.prices[sold] - prices[sold]).sum()), 0.0)
    return Rounded(market, owner, prices, revenue, tick, lost, envy, outcome, outcome.relaxed)


def checked_tick(tick: object) -> float:
    size = validate.amount("tick", tick)
    if not 1e-100 <= size <= 1e100:
        raise InputError(f"tick must be from 1e-100 to 1e100, not {tick!r}")
    return size
