"""Prices at which withheld items can stay on a rate card.

A winner, and a buyer who takes single items, sets a floor under each lot by itself. A loser with a larger
demand may gain from a bundle that only the listed items complete, which limits the sum of their prices. For
those losers the prices come down together from infinity, as in progressive filling. When a loser becomes
indifferent, the prices of its best bundle stop, and no other item may become better than that bundle's worst.
So every price ends at a reserve, at 0, or where some buyer is indifferent.

A buyer who is at its limit for a lot can only exchange one of its copies for another, and so sets no other
floor there.
"""

import heapq
import math
from typing import NamedTuple, TypeVar

import numpy as np

from rmpsd import _backend
from rmpsd._api.rounding import Rounded, to_ticks
from rmpsd._backend import Kernels
from rmpsd._base.errors import InputError
from rmpsd._base.sums import totals
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._check import audit_outcome, envious
from rmpsd._model import allocation, bids, bundles
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market, is_ranked
from rmpsd._model.outcome import Outcome, require_outcome
from rmpsd._model.sparse import SparseValuations, spans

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
    raised = np.maximum(to_ticks(exact, outcome.tick, up=True), outcome.market.reserves[blocks.lot])
    sold_for = np.full((2, outcome.market.n_lots), np.nan)
    sold_for[:, blocks.lot[sold]] = exact[sold], blocks.price[sold]
    before, after = sold_for[:, blocks.lot]
    alike = np.isclose(exact, before, rtol=_ROUNDING, atol=0)
    return np.where(blocks.price < np.inf, blocks.price, np.where(alike, after, raised))


def _lowest_prices(outcome: Outcome, blocks: Blocks, kernels: Kernels) -> Floats:
    """A price for each block."""
    if not (report := audit_outcome(kernels, outcome)):
        raise InputError(f"only an outcome that passes `check` has list prices, but {report.violations[0]}")
    market, withheld, prices = outcome.market, blocks.price == np.inf, blocks.price.copy()
    sold, lots = blocks.take(blocks.owner >= 0), blocks.lot[withheld]
    kept = bids.least_by_buyer(market, sold, market.lot_worth(sold.owner, sold.lot) - sold.price)
    wants_more = allocation.held(market, blocks) < market.demands
    kept[wants_more & (outcome.relaxed | (market.demands == 1))] = 0
    least = market.reserves.copy()
    if market.has_limits:
        np.maximum.at(least, sold.lot, sold.price)
    prices[withheld] = np.maximum(bids.highest_bids(market, lots, kept, sold), least[lots])
    losers = envious(kernels, market, blocks, prices, outcome.relaxed)
    if is_ranked(market):
        losers = losers[allocation.undominated(market.values[losers], market.demands[losers])]
    return _Descent(kernels, market, blocks, prices, losers).finish() if len(losers) else prices


class _Stop(NamedTuple):
    """Where the descent makes one loser indifferent."""

    depth: float
    seen: Ints
    """Blocks that include its best ones."""
    bundle: Ints
    """The blocks of its best bundle, as positions in `seen`."""
    taken: Ints
    """How many copies of each."""


class _Descent:
    """At a depth, a withheld block costs the larger of its floor and its ceiling less that depth."""

    def __init__(
        self, kernels: Kernels, market: AnyMarket, blocks: Blocks, floors: Floats, losers: Ints
    ) -> None:
        self.kernels, self.market, self.blocks = kernels, market, blocks
        self.floors, self.losers = floors, losers
        cells = None if isinstance(market, Market) else market.lot_valuations
        few = len(blocks) <= _FEW_BLOCKS or (
            market.has_limits and isinstance(market.limits, SparseValuations)
        )
        self.cells = cells if isinstance(cells, SparseValuations) and not few else None
        self.is_withheld = blocks.price == np.inf
        self.withheld, priced = np.flatnonzero(self.is_withheld), np.flatnonzero(~self.is_withheld)
        self.ceilings = np.where(self.is_withheld, 0.0, -np.inf)
        if self.cells is None:
            kept = np.full(market.n_buyers, np.inf)
            kept[losers] = 0
            self.ceilings[self.withheld] = bids.highest_bids(market, blocks.lot[self.withheld], kept)
        else:
            # With equal ceilings, the order of the floors is that of the prices at every depth.
            self.priced, self.withheld = self._cheapest_first(priced), self._cheapest_first(self.withheld)

    def finish(self) -> Floats:
        """A stop only lets the others go deeper, so an outdated depth in the queue is a lower bound."""
        queue, asked, shallowest = [(-math.inf, loser) for loser in self.losers.tolist()], 0, math.inf
        while queue:
            loser = heapq.heappop(queue)[1]
            stop, asked = self._stop_of(loser), asked + 1
            if stop is not None and queue and stop.depth > queue[0][0]:
                heapq.heappush(queue, (stop.depth, loser))
                shallowest = min(shallowest, stop.depth)
            elif stop is not None:
                self._halt(loser, stop)
            if asked > _ASKED_PER_SCREEN * (1 + self.market.n_buyers / 10_000):
                queue, asked, shallowest = self._screened(queue, shallowest), 0, math.inf
        return self.floors

    def _screened(self, queue: list[tuple[float, int]], depth: float) -> list[tuple[float, int]]:
        """Ask all losers at once: those content with the floors leave, and those content at `depth` wait."""
        waiting, early = (
            set(envious(self.kernels, self.market, self.blocks, prices, False).tolist())
            for prices in (self.floors, np.maximum(self.floors, self.ceilings - depth))
        )
        later = math.nextafter(depth, math.inf)
        return sorted(
            (key if loser in early else max(key, later), loser) for key, loser in queue if loser in waiting
        )

    def _stop_of(self, loser: int) -> _Stop | None:
        """None if the floors content it. Each round backs up to where the best bundle gains nothing."""
        seen, stop = self._seen_by(loser), None
        worth, copies = self.market.lot_worth(loser, self.blocks.lot[seen]), self.blocks.quantity[seen]
        floors, ceilings = self.floors[seen], self.ceilings[seen]
        prices, demand = floors, int(self.market.demands[loser])
        while True:  # the depth falls in every round, and is that of one of finitely many bundles
            utilities = worth - prices
            allowed = bundles.within_limits(self.market, loser, self.blocks.lot[seen], prices, copies)
            bundle, taken = bundles.best_copies(self.kernels, utilities, allowed, demand)
            falling = self.is_withheld[seen[bundle]]
            if utilities[bundle] @ taken <= _ROUNDING * (worth[bundle] @ taken) or not falling.any():
                return stop
            gain = float((worth - floors)[bundle] @ taken)
            depth = _water_level((ceilings - floors)[bundle[falling]], taken[falling], gain)
            if stop is not None and depth >= stop.depth:
                return stop
            stop, prices = _Stop(depth, seen, bundle, taken), np.maximum(floors, ceilings - depth)

    def _halt(self, loser: int, stop: _Stop) -> None:
        seen, bundle = stop.seen, stop.seen[stop.bundle]
        worth = self.market.lot_worth(loser, self.blocks.lot[seen])
        prices = np.maximum(self.floors[bundle], self.ceilings[bundle] - stop.depth)
        worst = (worth[stop.bundle] - prices).min()
        least = worth - worst
        if self.market.has_limits:
            lots, at = np.unique(self.blocks.lot[seen], return_inverse=True)
            dearest = np.zeros(len(lots))
            np.maximum.at(dearest, at[stop.bundle], prices)
            full = totals(at[stop.bundle], stop.taken, len(lots)) >= self.market.lot_limits(loser, lots)
            least = np.where(full[at], dearest[at], least)
        self.floors[seen] = np.maximum(self.floors[seen], np.where(self.is_withheld[seen], least, 0))
        if self.cells is not None:
            unseen = self.withheld
            if self.market.has_limits:
                allowed = self.market.lot_limits(loser, self.blocks.lot[unseen]) > 0
                unseen = unseen[allowed & ~np.isin(unseen, seen, kind="table")]
            self.floors[unseen] = np.maximum(self.floors[unseen], -worst)
        self.floors[bundle] = prices
        if self.cells is not None:
            self.withheld = self._cheapest_first(self.withheld)

    def _seen_by(self, loser: int) -> Ints:
        """All blocks, or those it may have, or for a sparse row its own and enough of the cheapest."""
        if self.market.has_limits and isinstance(allowed := self.market.limits, SparseValuations):
            return self._blocks_of(_lots_in(allowed, loser))
        if self.cells is None:
            return np.arange(len(self.blocks))
        valued = self._blocks_of(_lots_in(self.cells, loser))
        enough = len(valued) + int(self.market.demands[loser])
        cheapest = [self._first_allowed(loser, blocks, enough) for blocks in (self.priced, self.withheld)]
        seen = np.unique(np.concatenate([valued, *cheapest]))
        return self._blocks_of(np.unique(self.blocks.lot[seen])) if self.market.has_limits else seen

    def _first_allowed(self, loser: int, blocks: Ints, enough: int) -> Ints:
        """The first blocks, with at least `enough` copies that the loser may take together, or else all."""
        count = enough
        while self.market.has_limits and count < len(blocks):
            first = self.blocks.take(blocks[:count])
            if (
                bundles.within_limits(self.market, loser, first.lot, first.price, first.quantity).sum()
                >= enough
            ):
                break
            count *= 2
        return blocks[:count]

    def _blocks_of(self, lots: Ints) -> Ints:
        starts = np.searchsorted(self.blocks.lot, lots)
        return spans(starts, np.searchsorted(self.blocks.lot, lots, "right") - starts)

    def _cheapest_first(self, blocks: Ints) -> Ints:
        return blocks[np.argsort(self.floors[blocks], kind="stable")]


def _lots_in(cells: SparseValuations, row: int) -> Ints:
    return cells.indices[cells.indptr[row] : cells.indptr[row + 1]]


def _water_level(heights: Floats, widths: Ints, volume: float) -> float:
    """The level above which columns of these heights and widths hold this volume."""
    order = np.argsort(-heights)
    return float(((np.cumsum((heights * widths)[order]) - volume) / np.cumsum(widths[order])).max())
