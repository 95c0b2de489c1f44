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
from rmpsd._model.units import require_fine_tick, units_of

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
    """The most that any buyer would gain from another bundle: less than a tick for each item, or two beside
    a price that was rounded up."""
    original: Outcome
    relaxed: bool = False

    def _headline(self) -> str:
        loss = f"loses {self.revenue_lost:,.6g}, largest envy {self.largest_envy:.6g}"
        return f"revenue {self.revenue:,.12g}, a tick of {self.tick:g} {loss}"


def round_down(outcome: Outcome, tick: float, *, backend: BackendName | None = None) -> Rounded:
    """Round each price down to a multiple of `tick`, such as 0.01, and measure what that costs.

    A price that would fall below its reserve is rounded up instead. If the market was read with a standard
    size, the prices for that size are rounded.
    """
    require_outcome(outcome)
    tick, market, blocks = checked_tick(tick), outcome.market, outcome._blocks
    require_fine_tick(market, tick)
    size = units_of(market).standard_size
    prices, sold = to_ticks(blocks.price, tick, size=size), np.flatnonzero(blocks.owner >= 0)
    if market.has_reserves:
        least = np.minimum(market.reserves[blocks.lot], blocks.price)
        prices = np.maximum(prices, to_ticks(least, tick, up=True, size=size))
    rounded = outcome._repriced(prices)
    envy = audit_outcome(_backend.select(backend), rounded).largest_envy
    lost = max(float(((blocks.price[sold] - prices[sold]) * blocks.quantity[sold]).sum()), 0.0)
    return Rounded._like(rounded, tick=tick, revenue_lost=lost, largest_envy=envy, original=outcome)


def to_ticks(prices: Floats, tick: float, up: bool = False, size: int = 1) -> Floats:
    """The prices below these, or above them, at which `size` copies cost a multiple of `tick`."""
    ticks, unit = Decimal(repr(tick)).as_integer_ratio()
    with np.errstate(over="ignore"):
        steps = prices * size / tick
        hair = np.minimum(steps * _HAIR, 1e-3)
        # Whole ticks over a power of ten give the float that prints as the decimal.
        whole = (np.ceil(steps - hair) if up else np.floor(steps + hair)) * float(ticks) / float(unit)
    return np.where(steps < 2.0**52, whole / size, prices)


def checked_tick(tick: object) -> float:
    size = validate.amount("tick", tick)
    if not 1e-100 <= size <= 1e100:
        raise InputError(f"tick must be from 1e-100 to 1e100, not {tick!r}")
    return size
