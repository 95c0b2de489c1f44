"""The envy checks, and each buyer's best bundle.

A check returns every buyer's fault (0 none, 1 envy, 2 overpays, 3 demand, 4 limit) and its gain. An outcome
comes as blocks: runs of copies with one owner and one price. Without `copies`, each is one item.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import numpy as np

from rmpsd._base.types import Floats, Ints, Pairs
from rmpsd.reference._numbers import Number, plain

_CONTENT, _ENVY, _OVERPAYS, _DEMAND, _LIMIT = range(5)
_ONE_EACH = "need one demand per buyer, and for each item a price and a buyer or -1"

_Verdicts = tuple[list[int], list[Number]]
_Row = Any  # a list with a number for each lot, or a `_SparseRow`
_Listing = tuple[Any, ...]  # a lot and a price, and perhaps a block
_Choice = tuple[Number, int, _Listing]  # the utility of a copy, the number of copies, and where they are


def related(
    values: Any,
    demands: Any,
    qualities: Any,
    owner: Any,
    prices: Any,
    tolerance: Number,
    tick: Number,
    relaxed: bool,
    copies: Any = None,
) -> _Verdicts:
    """`qualities` has an entry for each block."""
    distinct: dict[Number, int] = {}
    lots = [distinct.setdefault(quality, len(distinct)) for quality in plain(qualities)]
    audit = _Audit(len(values), demands, owner, prices, tolerance, tick, relaxed, copies, lots)
    return audit.verdicts(([value * quality for quality in distinct], None) for value in plain(values))


def unrelated(
    valuations: Any,
    demands: Any,
    owner: Any,
    prices: Any,
    tolerance: Number,
    tick: Number,
    relaxed: bool,
    copies: Any = None,
    lots: Any = None,
) -> _Verdicts:
    """`lots` gives each block's column. Without it there is a block for each column."""
    if lots is None:
        lots = range(len(valuations[0]) if len(valuations) else len(owner))
    audit = _Audit(len(valuations), demands, owner, prices, tolerance, tick, relaxed, copies, lots)
    return audit.verdicts((plain(row), None) for row in valuations)


def sparse(
    indptr: Any,
    indices: Any,
    data: Any,
    n_lots: int,
    demands: Any,
    owner: Any,
    prices: Any,
    tolerance: Number,
    tick: Number,
    relaxed: bool,
    copies: Any = None,
    lots: Any = None,
) -> _Verdicts:
    """As `unrelated`, for compressed sparse rows. A cell that is left out is 0."""
    worth = Pairs((len(indptr) - 1, n_lots), data, indptr, indices)
    return matrix(worth, None, demands, owner, prices, tolerance, tick, relaxed, copies, lots)


def matrix(
    worth: Pairs,
    limits: Pairs | None,
    demands: Any,
    owner: Any,
    prices: Any,
    tolerance: Number,
    tick: Number,
    relaxed: bool,
    copies: Any = None,
    lots: Any = None,
) -> _Verdicts:
    """As `unrelated`, for valuations and limits in any form."""
    (n_buyers, n_lots) = worth.shape
    lots = range(n_lots) if lots is None else lots
    audit = _Audit(n_buyers, demands, owner, prices, tolerance, tick, relaxed, copies, lots)
    return audit.verdicts((_row(worth, buyer), _row(limits, buyer)) for buyer in range(n_buyers))


def best_bundles(
    worth: Pairs,
    limits: Pairs | None,
    buyers: Any,
    demands: Any,
    prices: Any,
    relaxed: bool,
    copies: Any = None,
    lots: Any = None,
) -> tuple[Ints, Ints, Ints, Floats]:
    """The best bundle of each of `buyers`, gain or loss, if it wants its entry of `demands`.

    Returns where each bundle starts, the block and the quantity of each entry, and each bundle's utility. A
    buyer without a full bundle has no entry and a utility of 0.
    """
    blocks = zip(
        plain(range(len(prices)) if lots is None else lots), plain(prices), range(len(prices)), strict=True
    )
    counts = [1] * len(prices) if copies is None else plain(copies)
    offer = _Offer({block: count for block, count in zip(blocks, counts, strict=True) if block[1] < math.inf})
    starts, entries, utilities = [0], list[tuple[int, int]](), []
    for buyer, demand in zip(plain(buyers), plain(demands), strict=True):
        row, most = _row(worth, buyer), _row(limits, buyer)
        listings = offer.seen(row, most, demand, {})
        best = _best([(row[at[0]] - at[1], offer.copies[at], at) for at in listings], demand, most, relaxed)
        entries += sorted((listing[2], count) for _, count, listing in best)
        starts.append(len(entries))
        utilities.append(_utility(best))
    block, quantity = np.array(entries, np.int64).reshape(-1, 2).T.copy()
    return np.array(starts, np.int64), block, quantity, np.array(utilities, np.float64)


class _SparseRow(dict[int, Number]):
    def __missing__(self, lot: int) -> Number:
        return 0


def _row(pairs: Pairs | None, buyer: int) -> _Row:
    if pairs is None:
        return None
    scale = 1 if pairs.scales is None else pairs.scales[buyer]
    if pairs.starts is None or pairs.lots is None:
        return plain(scale * np.broadcast_to(pairs.cells, pairs.shape)[buyer])
    cells = slice(pairs.starts[buyer], pairs.starts[buyer + 1])
    return _SparseRow(zip(plain(pairs.lots[cells]), plain(scale * pairs.cells[cells]), strict=True))


class _Offer:
    """The copies on offer, by listing."""

    def __init__(self, copies: dict[_Listing, int]) -> None:
        self.copies, self.by_price = copies, sorted(copies, key=itemgetter(1))
        self.by_lot: dict[int, list[_Listing]] = defaultdict(list)
        for listing in self.by_price:
            self.by_lot[listing[0]].append(listing)

    def seen(self, row: _Row, limits: _Row, demand: int, mine: dict[_Listing, int]) -> Iterable[_Listing]:
        """Listings that include a buyer's best ones beside its own."""
        if isinstance(limits, _SparseRow):
            return [listing for lot in limits for listing in self.by_lot[lot]]
        if not isinstance(row, _SparseRow):
            return self.copies
        listings, taken = [listing for lot in row for listing in self.by_lot[lot]], Counter[int]()
        for listing in self.by_price:  # the cheapest copies that are worth 0 can complete a bundle
            if demand <= 0:
                break
            if (lot := listing[0]) not in row:
                listings.append(listing)
                room = demand if limits is None else limits[lot] - taken[lot]
                count = int(min(self.copies[listing] - mine.get(listing, 0), room))
                demand, taken[lot] = demand - count, taken[lot] + count
        return listings


class _Audit:
    def __init__(
        self,
        n_buyers: int,
        demands: Any,
        owner: Any,
        prices: Any,
        tolerance: Number,
        tick: Number,
        relaxed: bool,
        copies: Any,
        lots: Any,
    ) -> None:
        if not (0 <= tolerance < 1 and tick >= 0):
            raise ValueError("the tolerance must be from 0 to below 1, and the tick at least 0")
        self.demands, self.tolerance, self.tick, self.relaxed = plain(demands), tolerance, tick, relaxed
        owner, copies = plain(owner), [1] * len(owner) if copies is None else plain(copies)
        if len(self.demands) != n_buyers or not len(owner) == len(prices) == len(lots) == len(copies):
            raise ValueError(_ONE_EACH)
        offered: Counter[_Listing] = Counter()
        self.held: dict[int, Counter[_Listing]] = defaultdict(Counter)
        for lot, buyer, price, count in zip(plain(lots), owner, plain(prices), copies, strict=True):
            if not -1 <= buyer < n_buyers:
                raise ValueError(_ONE_EACH)
            self.held[buyer][lot, price] += count
            if price < math.inf:
                offered[lot, price] += count
        self.offer = _Offer(offered)

    def verdicts(self, rows: Iterable[tuple[_Row, _Row]]) -> _Verdicts:
        """From each buyer's valuations and limits."""
        listed = [self._verdict(buyer, *both) for buyer, both in enumerate(rows)]
        return [fault for fault, _ in listed], [gain for _, gain in listed]

    def _verdict(self, buyer: int, row: _Row, limits: _Row) -> tuple[int, Number]:
        demand, mine, tolerance = self.demands[buyer], self.held[buyer], self.tolerance
        if mine.total() > demand or (0 < mine.total() < demand and not self.relaxed):
            return _DEMAND, 0
        own = [(row[at[0]], count, at) for at, count in mine.items()]
        kept = [(worth * (1 + tolerance) - at[1] * (1 - tolerance), count, at) for worth, count, at in own]
        bundle = _top(kept, demand, limits)
        if _size(bundle) < mine.total():
            return _LIMIT, 0
        if any(price == math.inf for _, price in mine):
            return _OVERPAYS, math.inf
        offered = self.offer.copies
        others = [
            (row[at[0]], offered[at] - mine.get(at, 0), at)
            for at in self.offer.seen(row, limits, demand, mine)
        ]
        taken = [
            (worth * (1 - tolerance) - (at[1] * (1 + tolerance) + self.tick), count, at)
            for worth, count, at in others
        ]
        if max(_utility(_best(kept + taken, demand, limits, self.relaxed)), 0) <= _utility(bundle):
            return _CONTENT, 0
        choices = [(worth - at[1], count, at) for worth, count, at in own + others]
        reached = max(_utility(_best(choices, demand, limits, self.relaxed)), 0)
        return _ENVY if reached > 0 or not own else _OVERPAYS, max(reached - _utility(choices[: len(own)]), 0)


def _best(choices: list[_Choice], demand: int, limits: _Row, relaxed: bool) -> list[_Choice]:
    """A buyer's best bundle, gain or loss. It is empty if there is no full one."""
    if relaxed:
        return _top([choice for choice in choices if choice[0] > 0], demand, limits)
    bundle = _top(choices, demand, limits)
    return bundle if _size(bundle) == demand else []


def _top(choices: list[_Choice], wanted: int, limits: _Row) -> list[_Choice]:
    """The best copies within the limits, from the best down, so that an equal bundle gives an equal sum."""
    bundle, taken = [], dict[int, int]()
    for utility, count, listing in sorted(choices, key=itemgetter(0), reverse=True):
        if wanted <= 0:
            break
        count = min(count, wanted)
        if limits is not None:
            before = taken.get(listing[0], 0)
            count = int(min(count, limits[listing[0]] - before))
            taken[listing[0]] = before + count
        if count:
            bundle.append((utility, count, listing))
            wanted -= count
    return bundle


def _size(bundle: list[_Choice]) -> int:
    return sum(count for _, count, _ in bundle)


def _utility(bundle: list[_Choice]) -> Number:
    return sum(utility * count for utility, count, _ in bundle)
