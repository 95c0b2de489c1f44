"""The envy checks. Each returns every buyer's fault (0 none, 1 envy, 2 overpays, 3 demand) and its gain.

An outcome comes as blocks: runs of copies with one owner and one price. Without `copies`, each is one item.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise
from operator import itemgetter
from typing import Any

from rmpsd.reference._numbers import Number, plain

_CONTENT, _ENVY, _OVERPAYS, _DEMAND = range(4)
_ONE_EACH = "need one demand per buyer, and for each item a price and a buyer or -1"

_Verdicts = tuple[list[int], list[Number]]
_Listing = tuple[int, Number]  # a lot and a price
_Offer = tuple[Number, Number, int]  # the worth and the price of a copy, and the number of copies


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
    return audit.dense([value * quality for quality in distinct] for value in plain(values))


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
    return audit.dense(map(plain, valuations))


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
    lots, cells = range(n_lots) if lots is None else lots, list(zip(plain(indices), plain(data), strict=True))
    audit = _Audit(len(indptr) - 1, demands, owner, prices, tolerance, tick, relaxed, copies, lots)
    return audit.sparse(dict(cells[start:end]) for start, end in pairwise(plain(indptr)))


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
        self.offered: Counter[_Listing] = Counter()
        self.held: dict[int, Counter[_Listing]] = defaultdict(Counter)
        for lot, buyer, price, count in zip(plain(lots), owner, plain(prices), copies, strict=True):
            if not -1 <= buyer < n_buyers:
                raise ValueError(_ONE_EACH)
            self.held[buyer][lot, price] += count
            if price < math.inf:
                self.offered[lot, price] += count

    def dense(self, rows: Iterable[list[Number]]) -> _Verdicts:
        return _columns(self._verdict(buyer, row, self.offered) for buyer, row in enumerate(rows))

    def sparse(self, rows: Iterable[dict[int, Number]]) -> _Verdicts:
        by_price, by_lot = sorted(self.offered, key=itemgetter(1)), defaultdict(list)
        for listing in by_price:
            by_lot[listing[0]].append(listing)

        def verdict(buyer: int, row: dict[int, Number]) -> tuple[int, Number]:
            listings, missing = [listing for lot in row for listing in by_lot[lot]], self.demands[buyer]
            for listing in by_price:  # the cheapest copies that are worth 0 can complete a bundle
                if missing <= 0:
                    break
                if listing[0] not in row:
                    listings.append(listing)
                    missing -= self.offered[listing] - self.held[buyer][listing]
            return self._verdict(buyer, defaultdict(int, row), listings)

        return _columns(verdict(buyer, row) for buyer, row in enumerate(rows))

    def _verdict(self, buyer: int, row: Any, listings: Iterable[_Listing]) -> tuple[int, Number]:
        """`listings` include the buyer's best ones."""
        demand, mine, tolerance = self.demands[buyer], self.held[buyer], self.tolerance
        if mine.total() > demand or (0 < mine.total() < demand and not self.relaxed):
            return _DEMAND, 0
        if any(price == math.inf for _, price in mine):
            return _OVERPAYS, math.inf
        own: list[_Offer] = [(row[lot], price, count) for (lot, price), count in mine.items()]
        others = [(row[at[0]], at[1], self.offered[at] - mine.get(at, 0)) for at in listings]
        kept = [(worth * (1 + tolerance) - price * (1 - tolerance), count) for worth, price, count in own]
        taken = [
            (worth * (1 - tolerance) - (price * (1 + tolerance) + self.tick), count)
            for worth, price, count in others
        ]
        if self._best(kept + taken, demand) <= _top(kept, demand)[0]:
            return _CONTENT, 0
        reached = self._best([(worth - price, count) for worth, price, count in own + others], demand)
        gain = max(reached - sum((worth - price) * count for worth, price, count in own), 0)
        return _ENVY if reached > 0 or not own else _OVERPAYS, gain

    def _best(self, choices: list[tuple[Number, int]], demand: int) -> Number:
        if self.relaxed:
            return _top([choice for choice in choices if choice[0] > 0], demand)[0]
        utility, missing = _top(choices, demand)
        return 0 if missing else max(utility, 0)


def _top(choices: list[tuple[Number, int]], wanted: int) -> tuple[Number, int]:
    """The utility of the best copies, and how many are missing. An equal bundle gives an equal sum."""
    total: Number = 0
    for utility, count in sorted(choices, key=itemgetter(0), reverse=True):
        total, wanted = total + utility * min(count, wanted), wanted - min(count, wanted)
        if not wanted:
            break
    return total, wanted


def _columns(verdicts: Iterable[tuple[int, Number]]) -> _Verdicts:
    listed = list(verdicts)
    return [fault for fault, _ in listed], [gain for _, gain in listed]
