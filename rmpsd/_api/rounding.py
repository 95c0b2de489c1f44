"""Prices in real money."""

from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from rmpsd import _backend
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._check import audit_outcome
from rmpsd._model import validate
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome, require_outcome

# A price of 0.29 is a hair under 29 ticks of 0.01 in binary, and must not lose one.
_HAIR = 1e-13


@dataclass(eq=False, repr=False)
class Rounded(Outcome):
    """An outcome whose prices are whole ticks. If the original was envy-free, it passes `check(tick=)`."""

    market: AnyMarket
    owner: Ints = field()  # says that the properties of `Outcome` with these names are no defaults
    prices: Floats = field()
    revenue: float = field()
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
    """Round each price down to a multiple of `tick`, such as 0.01, and measure what that costs.

    A price that would fall below its reserve becomes the reserve, even if that is no multiple.
    """
    require_outcome(outcome)
    tick, blocks = checked_tick(tick), outcome._blocks
    prices, sold = to_ticks(blocks.price, tick), np.flatnonzero(blocks.owner >= 0)
    if outcome.market.has_reserves:
        prices = np.maximum(prices, np.minimum(outcome.market.reserves[blocks.lot], blocks.price))
    rounded = outcome._repriced(prices)
    envy = audit_outcome(_backend.select(backend), rounded).largest_envy
    lost = max(float(((blocks.price[sold] - prices[sold]) * blocks.quantity[sold]).sum()), 0.0)
    return Rounded._like(rounded, tick=tick, revenue_lost=lost, largest_envy=envy, original=outcome)


def to_ticks(prices: Floats, tick: float, up: bool = False) -> Floats:
    """The multiples of `tick` below the prices, or above them."""
    ticks, unit = Decimal(repr(tick)).as_integer_ratio()
    with np.errstate(over="ignore"):
        steps = prices / tick
        hair = np.minimum(steps * _HAIR, 1e-3)
        # Whole ticks over a power of ten give the float that prints as the decimal.
        whole = (np.ceil(steps - hair) if up else np.floor(steps + hair)) * float(ticks) / float(unit)
    return np.where(steps < 2.0**52, whole, prices)


def checked_tick(tick: object) -> float:
    size = validate.amount("tick", tick)
    if not 1e-100 <= size <= 1e100:
        raise InputError(f"tick must be from 1e-100 to 1e100, not {tick!r}")
    return size
