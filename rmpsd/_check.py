"""`check`: who envies in an outcome, which bundle, and by how much."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from rmpsd import _backend
from rmpsd._backend import Kernels
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Floats, Ints, Name
from rmpsd._base.wording import counted, money, told_apart
from rmpsd._model import allocation, bundles, rows, validate
from rmpsd._model.blocks import Blocks, cheapest_first
from rmpsd._model.market import AnyMarket, is_ranked
from rmpsd._model.outcome import Outcome, as_outcome
from rmpsd._model.sales import Sales
from rmpsd._model.units import require_fine_tick, units_of

TOLERANCE = 1e-9
Kind = Literal["envy", "overpays", "demand", "limit", "reserve"]
_KINDS: dict[int, Kind] = {1: "envy", 2: "overpays", 3: "demand", 4: "limit", 5: "reserve"}
_RESERVE = 5  # the others are the kernels' faults
_RANKS = np.array([4, 3, 3, 0, 1, 2], np.uint8)  # by fault, the order in a report
_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Violation:
    """One buyer's complaint, or a price below its reserve."""

    kind: Kind
    """`"envy"`: the buyer prefers another bundle. `"overpays"`: it prefers nothing. `"demand"`: its bundle
    has the wrong size. `"limit"`: it gets more of a lot than its limit or a rule allows. `"reserve"`: an item
    is sold or on offer below its reserve."""
    buyer: Name | None
    """`None` only for an unsold item that is on offer below its reserve."""
    amount: float
    """What the buyer would gain, or how far the price of one item is below its reserve. Otherwise 0."""
    _position: int = field(repr=False)  # of the buyer, or for "reserve" of the block
    _outcome: Outcome = field(repr=False)

    @cached_property
    def bundle(self) -> tuple[Name, ...]:
        """For `"envy"` the items that the buyer likes best, and for `"reserve"` those that are too cheap."""
        market, items = self._outcome.market, self._items()
        items = items.in_items(market, self._position) if self.kind == "envy" else items
        return items.item_names(market, "`lots`")

    @cached_property
    def lots(self) -> dict[Name, int]:
        """The same items, as the number of copies of each lot."""
        return self._items().lot_quantities(self._outcome.market)

    def _items(self) -> Blocks:
        outcome = self._outcome
        if self.kind == "envy":
            return bundles.favourite(
                _backend.available(), outcome.market._form, self._position, outcome._blocks, outcome.relaxed
            )
        return outcome._blocks.take([self._position] if self.kind == "reserve" else slice(0))

    def __str__(self) -> str:
        market = self._outcome.market
        if self.kind == "demand":
            return allocation.size_complaint(market, self._outcome._blocks, self._position)
        if self.kind == "limit":
            return str(allocation.over_limit(market, self._outcome._blocks, self._position))
        items = self._items()
        if self.kind == "reserve":
            terms = "on offer" if self.buyer is None else f"sold to buyer {self.buyer!r}"
            size = units_of(market).standard_size
            price, reserve = told_apart(items.price[0] * size, market.reserves[items.lot[0]] * size)
            subject = f"{market._lot_word} {market.lot_name(items.lot[0])!r}"
            return f"{subject} is {terms} for {price}, below its reserve of {reserve}"
        instead = items.in_words(market, self._position) if self.kind == "envy" else "nothing"
        return f"buyer {self.buyer!r} would gain {money(self.amount)} by taking {instead}"


@dataclass(frozen=True, eq=False, repr=False)
class _Violations(Sequence[Violation]):
    """Makes each violation when it is asked for: a large market can have a million."""

    outcome: Outcome
    buyers: Ints
    """For a reserve, the block instead."""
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
        buyer = self.outcome._blocks.owner[at] if kind == "reserve" else at
        name = None if buyer < 0 else self.outcome.market.buyer_name(buyer)
        return Violation(kind, name, float(self.gains[index]), at, self.outcome)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self[:],)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Sequence) and len(self) == len(other) == 0)

    def __repr__(self) -> str:
        return "[" + ", ".join([*map(repr, self[:_SHOWN])] + ["..."] * (len(self) > _SHOWN)) + "]"


@dataclass(frozen=True, eq=False)
class Report:
    """What `check` found. It is true if the outcome is envy-free and keeps to the limits and the reserves."""

    violations: Sequence[Violation]
    """Wrong sizes first, then limits that are exceeded, then prices below their reserves, then at most one
    complaint for each other buyer. Within each group the largest amount comes first."""
    largest_envy: float
    """The most that any buyer would gain, or 0."""

    @property
    def envy_free(self) -> bool:
        """Whether there is no violation of any kind."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.envy_free

    def __str__(self) -> str:
        if self.envy_free:
            return "Envy-free: no buyer would rather have any other bundle."
        lines = [f"  {violation}" for violation in self.violations[:_SHOWN]]
        if len(self.violations) > _SHOWN:
            lines.append(f"  and {len(self.violations) - _SHOWN:,} more")
        only_reserves = self.violations[0].kind == self.violations[-1].kind == "reserve"
        verdict = "Below a reserve" if only_reserves else "Not envy-free"
        return "\n".join([f"{verdict}: {counted(len(self.violations), 'violation')}.", *lines])


def check(
    market: AnyMarket | Outcome,
    owner: Any = None,
    prices: Any = None,
    *,
    tolerance: float = TOLERANCE,
    tick: float | None = None,
    relaxed: bool = False,
    backend: BackendName | None = None,
) -> Report:
    """Test any outcome for envy, for limits that are exceeded, and for prices below their reserves.

    Args:
        market: A `Market` or an `UnrelatedMarket`. Or an `Outcome` alone, with its own `tick` and `relaxed`.
        owner: For each item the position of its buyer, or -1. Or a `Sales`, which has its own prices.
        prices: For each item at least 0. An unsold item is on offer unless its price is `inf`. With a
            `Sales`, the price of each lot's unsold copies, which by default are not on offer.
        tolerance: A gain counts only if it remains when the worth and the price of every item that the
            buyer would take or give up are off by this share, to its disadvantage. A price may fall short
            of its reserve by the same share.
        tick: For prices that were rounded down: each item that a buyer would take counts as this much dearer.
            A price that was rounded up to its reserve counts as that reserve.
        relaxed: Read each demand as "up to so many items".
        backend: As for `solve`.
    """
    if not isinstance(market, Outcome):
        outcome = as_outcome(market, owner, prices, relaxed)
    elif owner is None and prices is None:
        outcome = Outcome._like(market, relaxed=True) if validate.flag("relaxed", relaxed) else market
    else:
        raise InputError("an outcome has its own `owner` and `prices`: give its market to check others")
    tolerance = validate.amount("tolerance", tolerance)
    tick = validate.amount("tick", getattr(market, "tick", 0.0) if tick is None else tick)
    if tolerance >= 1 or tick == np.inf:
        raise InputError(f"tolerance must be below 1 and tick finite, not {tolerance!r} and {tick!r}")
    if tick:
        require_fine_tick(outcome.market, tick)
        tick /= units_of(outcome.market).standard_size
    return audit_outcome(_backend.select(backend), outcome, tolerance, tick)


def audit_sales(kernels: Kernels, market: AnyMarket, sales: Sales, relaxed: bool = False) -> Report:
    """`check` on sales in any order, with every other copy withheld."""
    return audit_outcome(kernels, Outcome.from_sales(market, sales, None, relaxed))


def audit_outcome(
    kernels: Kernels, outcome: Outcome, tolerance: float = TOLERANCE, tick: float = 0.0
) -> Report:
    market, blocks = outcome.market, outcome._blocks
    judged = blocks
    if tick and market.has_reserves:
        above = blocks.price - market.reserves[blocks.lot]
        raised = np.where((above > 0) & (above < tick * (1 - tolerance)), above, 0)
        raised[market.reserves[blocks.lot] == 0] = 0
        judged, tick = replace(blocks, price=blocks.price - raised), tick + raised.max(initial=0)
    faults, gains = _verdicts(kernels, market, judged, tolerance, tick, outcome.relaxed)
    at = np.flatnonzero(faults != 0)
    faults, gains = faults[at], gains[at]
    largest_envy = float(gains.max(initial=0.0))
    if market.has_reserves:
        reserves, prices = market.reserves[blocks.lot], blocks.price
        short = np.flatnonzero(prices < reserves * (1 - tolerance))
        at, faults = np.append(at, short), np.append(faults, np.full(len(short), _RESERVE, np.uint8))
        gains = np.append(gains, reserves[short] - prices[short])
    if len(at) > 1:
        order = np.lexsort((-gains, _RANKS[faults]))
        at, faults, gains = at[order], faults[order], gains[order]
    return Report(_Violations(outcome, at, faults, gains), largest_envy)


def envious(
    kernels: Kernels, market: AnyMarket, blocks: Blocks, relaxed: bool, among: Ints | None = None
) -> Ints:
    """The buyers who are not content, or those `among` some."""
    faults = _verdicts(kernels, market, blocks, TOLERANCE, 0.0, relaxed, among)[0]
    return np.flatnonzero(faults) if among is None else among[faults[among] != 0]


def _verdicts(
    kernels: Kernels,
    market: AnyMarket,
    blocks: Blocks,
    tolerance: float,
    tick: float,
    relaxed: bool,
    among: Ints | None = None,
) -> tuple[NDArray[np.uint8], Floats]:
    """Each buyer's fault and gain. Only those who are not part of a related market are read row by row."""
    copies = blocks.quantity if market.has_counts else None
    if is_ranked(market):
        qualities = market.lot_qualities[blocks.lot] if market.has_counts else market.lot_qualities
        found = kernels.envy.related(
            market.values,
            market.demands,
            qualities,
            blocks.owner,
            blocks.price,
            tolerance,
            tick,
            relaxed,
            copies,
        )
        return np.asarray(found[0], np.uint8), np.asarray(found[1], np.float64)
    form, (related, others) = market._form, rows.split(market)
    faults, gains = np.zeros(market.n_buyers, np.uint8), np.zeros(market.n_buyers)
    blocks = blocks.take(cheapest_first(blocks.lot, blocks.price))

    def outcome_of(buyers: Ints) -> tuple[Ints, Floats, float, float, bool, Ints]:
        """To these buyers, what the others hold is on offer like anything unsold."""
        numbers = np.full(market.n_buyers + 1, -1)
        numbers[buyers] = np.arange(len(buyers))
        return numbers[blocks.owner], blocks.price, tolerance, tick, relaxed, blocks.quantity

    for qualities, buyers in related:
        faults[buyers], gains[buyers] = kernels.envy.related(
            form.values[buyers], form.demands[buyers], qualities[blocks.lot], *outcome_of(buyers)
        )
    if len(others := others if among is None else np.intersect1d(others, among)):
        faults[others], gains[others] = kernels.envy.matrix(
            form.of_buyers(others), *outcome_of(others), blocks.lot
        )
    return faults, gains
