"""Prices at which withheld items can stay on a rate card.

A winner, and a buyer who takes single items, sets a floor under each lot by itself. A loser with a larger
demand may gain from a bundle that only the listed items complete, which limits the sum of their prices. For
those losers the prices come down together from infinity, as in progressive filling. When a loser becomes
indifferent, the prices of its best bundle stop, and no other item may become better than that bundle's worst.
So every price ends at a reserve, at 0, or where some buyer is indifferent.

A buyer who is at its limit for a lot can only exchange one of its copies for another, and so sets no other
floor there. With sizes, one item can join a lot's last priced copies with the first that are listed.
"""

import heapq
import math
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from rmpsd import _backend
from rmpsd._api.rounding import Rounded, to_ticks
from rmpsd._backend import Kernels
from rmpsd._base.errors import InputError
from rmpsd._base.sums import totals
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._check import audit_outcome, envious
from rmpsd._model import allocation, bids, bundles, rows
from rmpsd._model.blocks import Blocks, cheapest_first
from rmpsd._model.market import AnyMarket, is_ranked
from rmpsd._model.outcome import Outcome, require_outcome
from rmpsd._model.sales import run_starts
from rmpsd._model.sparse import spans
from rmpsd._model.units import units_of

# A gain below this share of a bundle's worth is rounding. It is far inside the tolerance of `check`.
_ROUNDING = 1e-12
# An envy check of 10,000 buyers costs about as much as finding the stops of so many losers one by one.
_ASKED_PER_SCREEN = 32
# Up to so many blocks a sparse row is read in full, so that prices can descend from what each lot is worth.
_FEW_BLOCKS = 4096

_Outcome = TypeVar("_Outcome", bound=Outcome)


def list_prices(outcome: _Outcome, *, backend: BackendName | None = None) -> _Outcome:
    """The same outcome with every withheld item on offer, at the lowest prices that cause no envy.

    The prices hold for all items together, none is below its reserve, and none can be lowered. They are in
    the result's `prices`, and by lot in its `unsold_prices`. For a `Rounded` outcome they are those of its
    original, rounded up to the tick, or the rounded price of a lot's sold copies if it was the same.

    Raises:
        InputError: The outcome does not pass `check`.
    """
    require_outcome(outcome)
    kernels, blocks = _backend.select(backend), outcome._blocks
    facts = outcome._facts()
    if isinstance(outcome, Rounded):
        original = list_prices(outcome.original, backend=backend)
        listed = outcome._repriced(_on_the_tick(outcome, blocks, original._blocks))
        facts |= {"original": original, "largest_envy": audit_outcome(kernels, listed).largest_envy}
    else:
        listed = outcome._repriced(_lowest_prices(outcome, blocks, kernels))
    return type(outcome)._like(listed, **facts)


def _on_the_tick(outcome: Rounded, blocks: Blocks, listed: Blocks) -> Floats:
    """A price for each block, from the original's list. Copies that cost the same there still do."""
    exact, sold = listed.price[np.searchsorted(listed.start, blocks.start, "right") - 1], blocks.owner >= 0
    raised = to_ticks(exact, outcome.tick, up=True, size=units_of(outcome.market).standard_size)
    sold_for = np.full((2, outcome.market.n_lots), np.nan)
    sold_for[:, blocks.lot[sold]] = exact[sold], blocks.price[sold]
    before, after = sold_for[:, blocks.lot]
    alike = np.isclose(exact, before, rtol=_ROUNDING, atol=0)
    return np.where(blocks.price < np.inf, blocks.price, np.where(alike, after, raised))


def _lowest_prices(outcome: Outcome, blocks: Blocks, kernels: Kernels) -> Floats:
    """A price for each block."""
    if not (report := audit_outcome(kernels, outcome)):
        raise InputError(f"only an outcome that passes `check` has list prices, but {report.violations[0]}")
    market, withheld = outcome.market, blocks.price == np.inf
    if not withheld.any():
        return blocks.price.copy()
    sold, shelf = blocks.take(blocks.owner >= 0), _shelf(blocks)
    kept = bids.least_by_buyer(market, sold, market.lot_worth(sold.owner, sold.lot) - sold.price)
    wants_more = allocation.held(market, blocks) < market.demands * market.sizes
    kept[wants_more & (outcome.relaxed | (market.demands == 1))] = 0
    least = _floors(kernels, market, shelf, sold, kept)
    floors = np.where(shelf.price == np.inf, least[shelf.lot], shelf.price)
    losers = np.flatnonzero(kept == np.inf)
    losers = envious(kernels, market, replace(shelf, price=floors), outcome.relaxed, losers)
    values = market._form.values
    for group in [losers] if is_ranked(market) else [buyers for _, buyers in rows.split(market).related]:
        alike = np.intersect1d(group, losers)
        leading = alike[allocation.undominated(values[alike], market.demands[alike])]
        losers = np.append(np.setdiff1d(losers, alike), leading)
    if len(losers):
        listed = shelf.price == np.inf
        least[shelf.lot[listed]] = _Descent(kernels, market, shelf, floors, losers).finish()[listed]
    return np.where(withheld, least[blocks.lot], blocks.price)


def _shelf(blocks: Blocks) -> Blocks:
    """The blocks as a loser sees them: one for each lot and price, from the cheapest up."""
    blocks = blocks.take(cheapest_first(blocks.lot, blocks.price))
    first = run_starts(blocks.lot, blocks.price)
    shelf = blocks.take(first, np.add.reduceat(blocks.quantity, first))
    return replace(shelf, owner=np.full(len(shelf), -1))


def _floors(kernels: Kernels, market: AnyMarket, shelf: Blocks, sold: Blocks, kept: Floats) -> Floats:
    """For each lot, the lowest price of its withheld copies at which no single item tempts a buyer."""
    least, priced = market.reserves.copy(), shelf.take(shelf.price < np.inf)
    if market.has_limits:
        np.maximum.at(least, sold.lot, sold.price)
    if not market.has_sizes:
        return np.maximum(least, bids.highest_bids(kernels, market, kept, sold))
    if (again := np.diff(priced.lot) == 0).any():
        name = market.lot_name(priced.lot[again.argmax()])
        raise InputError(f"with sizes, list prices need one price for each lot, and lot {name!r} has several")
    price, copies = np.zeros(market.n_lots), totals(priced.lot, priced.quantity, market.n_lots)
    price[priced.lot] = priced.price
    for size in np.unique(market.sizes[kept < np.inf]):
        bid = bids.highest_bids(kernels, market, np.where(market.sizes == size, kept, np.inf), sold)
        odd, gains_an_item = copies % size, market.counts // size > copies // size
        least = np.maximum(least, gains_an_item * (size * bid - odd * price) / (size - odd))
    return np.maximum(least, price)


class _Items(NamedTuple):
    """What one loser can choose from. A copy of such an item costs `fixed + share * price[block]`."""

    block: Ints
    quantity: Ints
    fixed: Floats
    share: Floats

    def prices(self, of_blocks: Floats) -> Floats:
        return self.fixed + self.share * of_blocks


class _Stop(NamedTuple):
    """Where the descent makes one loser indifferent."""

    depth: float
    bundle: Ints
    """Its best bundle, as positions among its items."""
    taken: Ints
    """How many of each."""


class _Descent:
    """At a depth, a withheld block costs the larger of its floor and its ceiling less that depth."""

    def __init__(
        self, kernels: Kernels, market: AnyMarket, blocks: Blocks, floors: Floats, losers: Ints
    ) -> None:
        self.kernels, self.market, self.blocks = kernels, market, blocks
        self.floors, self.losers = floors, losers
        self.starts = blocks.lot.searchsorted(np.arange(market.n_lots + 1))
        self.sparse = market._form.open and len(blocks) > _FEW_BLOCKS and not market.has_sizes
        self.is_withheld = blocks.price == np.inf
        self.withheld, priced = np.flatnonzero(self.is_withheld), np.flatnonzero(~self.is_withheld)
        self.ceilings = np.where(self.is_withheld, 0.0, -np.inf)
        if self.sparse:
            # With equal ceilings, the order of the floors is that of the prices at every depth.
            self.priced, self.withheld = self._cheapest_first(priced), self._cheapest_first(self.withheld)
        else:
            kept = np.full(market.n_buyers, np.inf)
            kept[losers] = 0
            self.ceilings[self.withheld] = bids.highest_bids(kernels, market, kept)[blocks.lot[self.withheld]]

    def finish(self) -> Floats:
        """A stop only lets the others go deeper, so an outdated depth in the queue is a lower bound."""
        queue, asked, shallowest = [(-math.inf, loser) for loser in self.losers.tolist()], 0, math.inf
        while queue:
            loser = heapq.heappop(queue)[1]
            items = self._items(loser)
            stop, asked = self._stop_of(loser, items), asked + 1
            if stop is not None and queue and stop.depth > queue[0][0]:
                heapq.heappush(queue, (stop.depth, loser))
                shallowest = min(shallowest, stop.depth)
            elif stop is not None:
                self._halt(loser, items, stop)
            if asked > _ASKED_PER_SCREEN * (1 + self.market.n_buyers / 10_000):
                queue, asked, shallowest = self._screened(queue, shallowest), 0, math.inf
        return self.floors

    def _screened(self, queue: list[tuple[float, int]], depth: float) -> list[tuple[float, int]]:
        """Ask all losers at once: those content with the floors leave, and those content at `depth` wait."""
        losers = np.array([loser for _, loser in queue], np.int64)
        waiting, early = (
            set(
                envious(self.kernels, self.market, replace(self.blocks, price=prices), False, losers).tolist()
            )
            for prices in (self.floors, np.maximum(self.floors, self.ceilings - depth))
        )
        later = math.nextafter(depth, math.inf)
        return sorted(
            (key if loser in early else max(key, later), loser) for key, loser in queue if loser in waiting
        )

    def _stop_of(self, loser: int, items: _Items) -> _Stop | None:
        """None if the floors content it. Each round backs up to where the best bundle gains nothing."""
        lots, stop, demand = self.blocks.lot[items.block], None, int(self.market.demands[loser])
        worth, limits = self.market.lot_worth(loser, lots), self.market.lot_limits(loser, lots)
        floors, ceilings = self.floors[items.block], self.ceilings[items.block]
        prices = lowest = items.prices(floors)
        while True:  # the depth falls in every round, and is that of one of finitely many bundles
            utilities = worth - prices
            allowed = (
                bundles.cheapest(lots, prices, items.quantity, limits)
                if self.market.has_limits
                else items.quantity
            )
            bundle, taken = bundles.best_copies(self.kernels, utilities, allowed, demand)
            falling = self.is_withheld[items.block[bundle]]
            if utilities[bundle] @ taken <= _ROUNDING * (worth[bundle] @ taken) or not falling.any():
                return stop
            gain, widths = float((worth - lowest)[bundle] @ taken), taken * items.share[bundle]
            depth = _water_level((ceilings - floors)[bundle[falling]], widths[falling], gain)
            if stop is not None and depth >= stop.depth:
                return stop
            stop, prices = _Stop(depth, bundle, taken), items.prices(np.maximum(floors, ceilings - depth))

    def _halt(self, loser: int, items: _Items, stop: _Stop) -> None:
        seen, bundle = items.block, items.block[stop.bundle]
        worth = self.market.lot_worth(loser, self.blocks.lot[seen])
        stopped = np.maximum(self.floors[seen], self.ceilings[seen] - stop.depth)
        prices = items.prices(stopped)[stop.bundle]
        worst = (worth[stop.bundle] - prices).min()
        least = worth - worst
        if self.market.has_limits:
            lots, at = np.unique(self.blocks.lot[seen], return_inverse=True)
            dearest = np.zeros(len(lots))
            np.maximum.at(dearest, at[stop.bundle], prices)
            full = totals(at[stop.bundle], stop.taken, len(lots)) >= self.market.lot_limits(loser, lots)
            least = np.where(full[at], dearest[at], least)
        np.maximum.at(self.floors, seen, self.is_withheld[seen] * (least - items.fixed) / items.share)
        if self.sparse:
            unseen = self.withheld
            if self.market.has_limits:
                allowed = self.market.lot_limits(loser, self.blocks.lot[unseen]) > 0
                unseen = unseen[allowed & ~np.isin(unseen, seen, kind="table")]
            self.floors[unseen] = np.maximum(self.floors[unseen], -worst)
        self.floors[bundle] = stopped[stop.bundle]
        if self.sparse:
            self.withheld = self._cheapest_first(self.withheld)

    def _items(self, loser: int) -> _Items:
        seen, size = self._seen_by(loser), self.market.sizes[loser]
        copies, lots = self.blocks.quantity[seen], self.blocks.lot[seen]
        if size == 1:
            return _Items(seen, copies, np.zeros(len(seen)), np.ones(len(seen)))
        # A lot has one priced block and then one that is withheld, at most. Between them lies a mixed item.
        odd = np.append(0, np.where(np.diff(lots) == 0, copies[:-1] % size, 0))[: len(seen)]
        mixed, fixed = (odd > 0) & (odd + copies >= size), odd / size * np.roll(self.floors[seen], 1)
        count = np.column_stack([mixed, (odd + copies) // size - mixed]).ravel()
        fixed, share = (
            np.column_stack(both).ravel() for both in ([fixed, 0 * fixed], [1 - odd / size, 1 + 0 * odd])
        )
        return _Items(seen.repeat(2)[count > 0], count[count > 0], fixed[count > 0], share[count > 0])

    def _seen_by(self, loser: int) -> Ints:
        """The blocks that it may have, or for a sparse row its own and enough of the cheapest."""
        seen = self._blocks_of(self.market._form.lots_of(loser, whole=not self.sparse))
        if not self.sparse:
            return seen
        enough = len(seen) + int(self.market.demands[loser])
        cheapest = [self._first_allowed(loser, blocks, enough) for blocks in (self.priced, self.withheld)]
        seen = np.unique(np.concatenate([seen, *cheapest]))
        return self._blocks_of(np.unique(self.blocks.lot[seen])) if self.market.has_limits else seen

    def _first_allowed(self, loser: int, blocks: Ints, enough: int) -> Ints:
        """The first blocks, with at least `enough` copies that the loser may take together, or else all."""
        count = enough
        while self.market.has_limits and count < len(blocks):
            first = self.blocks.take(np.sort(blocks[:count]))
            if (
                bundles.within_limits(self.market, loser, first.lot, first.price, first.quantity).sum()
                >= enough
            ):
                break
            count *= 2
        return blocks[:count]

    def _blocks_of(self, lots: Ints) -> Ints:
        return spans(self.starts[lots], self.starts[lots + 1] - self.starts[lots])

    def _cheapest_first(self, blocks: Ints) -> Ints:
        return blocks[np.argsort(self.floors[blocks], kind="stable")]


def _water_level(heights: Floats, widths: Floats, volume: float) -> float:
    """The level above which columns of these heights and widths hold this volume."""
    order = np.argsort(-heights)
    return float(((np.cumsum((heights * widths)[order]) - volume) / np.cumsum(widths[order])).max())
