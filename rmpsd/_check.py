"""`check`: who envies in an outcome, which bundle, and by how much."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from rmpsd import _backend
from rmpsd._backend import Kernels
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Floats, Ints, Name
from rmpsd._base.wording import counted, listed, money
from rmpsd._model import allocation, validate
from rmpsd._model.market import AnyMarket, Market, as_owner, as_prices, require_market
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import Sales

TOLERANCE = 1e-9
Kind = Literal["envy", "overpays", "demand"]
_KINDS: dict[int, Kind] = {1: "envy", 2: "overpays", 3: "demand"}
_SHOWN = 10


class _Outcome(NamedTuple):
    market: AnyMarket
    owner: Ints
    prices: Floats
    relaxed: bool


@dataclass(frozen=True, eq=False)
class Violation:
    """One buyer's complaint."""

    kind: Kind
    """`"envy"`: it prefers another bundle. `"overpays"`: it prefers nothing. `"demand"`: wrong size."""
    buyer: Name
    amount: float
    """What it would gain. 0 for `"demand"`."""
    _position: int = field(repr=False)
    _outcome: _Outcome = field(repr=False)

    @cached_property
    def bundle(self) -> tuple[Name, ...]:
        """The items that it likes best at these prices. Empty unless the kind is `"envy"`."""
        market, _, prices, relaxed = self._outcome
        items = allocation.favourite(market, self._position, prices, relaxed) if self.kind == "envy" else []
        return tuple(map(market.item_name, items))

    def __str__(self) -> str:
        if self.kind == "demand":
            return allocation.size_complaint(self._outcome.market, self._outcome.owner, self._position)
        instead = listed("item", self.bundle) if self.kind == "envy" else "nothing"
        return f"buyer {self.buyer!r} would gain {money(self.amount)} by taking {instead}"


@dataclass(frozen=True, eq=False, repr=False)
class _Violations(Sequence[Violation]):
    """Makes each violation when it is asked for: a large market can have a million."""

    outcome: _Outcome
    buyers: Ints
    faults: Any
    gains: Floats

    def __len__(self) -> int:
        return len(self.buyers)

    @overload
    def __getitem__(self, index: int) -> Violation: ...
    @overload
    def __getitem__(self, index: slice) -> list[Violation]: ...
    def __getitem__(self, index: int | slice) -> Violation | list[Violation]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        at, kind = int(self.buyers[index]), _KINDS[self.faults[index]]
        return Violation(kind, self.outcome.market.buyer_name(at), float(self.gains[index]), at, self.outcome)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Sequence) and len(self) == len(other) == 0)

    def __repr__(self) -> str:
        return "[" + ", ".join([*map(repr, self[:_SHOWN])] + ["..."] * (len(self) > _SHOWN)) + "]"


@dataclass(frozen=True, eq=False)
class Report:
    """What `check` found. It is true if the outcome is envy-free."""

    violations: Sequence[Violation]
    """At most one for each buyer: wrong sizes first, then from the largest amount down."""
    largest_envy: float
    """The largest amount among the violations, or 0."""

    @property
    def envy_free(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.envy_free

    def __str__(self) -> str:
        if self.envy_free:
            return "Envy-free: no buyer would rather have any other bundle."
        lines = [f"  {violation}" for violation in self.violations[:_SHOWN]]
        if len(self.violations) > _SHOWN:
            lines.append(f"  and {len(self.violations) - _SHOWN:,} more")
        return "\n".join([f"Not envy-free: {counted(len(self.violations), 'violation')}.", *lines])


def check(
    market: AnyMarket,
    owner: Any,
    prices: Any,
    *,
    tolerance: float = TOLERANCE,
    tick: float = 0.0,
    relaxed: bool = False,
    backend: BackendName | None = None,
) -> Report:
    """Test any outcome for envy.

    Args:
        market: A `Market` or an `UnrelatedMarket`.
        owner: For each item the position of its buyer, or -1.
        prices: For each item at least 0. An unsold item is on offer unless its price is `inf`.
        tolerance: A gain counts only if it remains when the worth and the price of every item that the
            buyer would take or give up are off by this share, to its disadvantage.
        tick: For prices that were rounded down: each item that a buyer would take counts as this much dearer.
        relaxed: Read each demand as "up to so many items".
        backend: As for `solve`.
    """
    require_market(market)
    owner, prices = as_owner(market, owner), as_prices(market, prices)
    tolerance, tick = validate.amount("tolerance", tolerance), validate.amount("tick", tick)
    if tolerance >= 1 or tick == np.inf:
        raise InputError(f"tolerance must be below 1 and tick finite, not {tolerance!r} and {tick!r}")
    relaxed = validate.flag("relaxed", relaxed)
    return audit(_backend.select(backend), market, owner, prices, tolerance, tick, relaxed)


def audit_sales(kernels: Kernels, market: AnyMarket, sales: Sales, relaxed: bool = False) -> Report:
    """`check` on sales in any order, with every other copy withheld."""
    outcome = Outcome.from_sales(market, sales)
    return audit(kernels, market, outcome.owner, outcome.prices, relaxed=relaxed)


def audit(
    kernels: Kernels,
    market: AnyMarket,
    owner: Ints,
    prices: Floats,
    tolerance: float = TOLERANCE,
    tick: float = 0.0,
    relaxed: bool = False,
) -> Report:
    """`check` on arguments that are known to be sound."""
    outcome = owner, prices, tolerance, tick, relaxed
    if isinstance(market, Market):
        faults, gains = kernels.envy.related(market.values, market.demands, market.qualities, *outcome)
    else:
        faults, gains = kernels.envy.unrelated(market.valuations, market.demands, *outcome)
    faults, gains = np.asarray(faults, np.uint8), np.asarray(gains, np.float64)
    buyers = np.flatnonzero(faults != 0)
    buyers = buyers[np.lexsort((-gains[buyers], faults[buyers] != 3))]
    found = _Violations(_Outcome(market, owner, prices, relaxed), buyers, faults[buyers], gains[buyers])
    return Report(found, float(found.gains.max(initial=0.0)))
