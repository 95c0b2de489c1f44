"""The envy checks, each buyer's best bundle, and each lot's highest bid.

A check returns every buyer's fault (0 none, 1 envy, 2 overpays, 3 demand, 4 limit) and its gain. An outcome
comes as blocks: runs of copies with one owner and one price. Without `copies`, each is one item.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.sums import totals
from rmpsd._base.types import Floats, Ints
from rmpsd.reference._numbers import Number, plain
from rmpsd.reference.form import read

_CONTENT, _ENVY, _OVERPAYS, _DEMAND, _LIMIT = range(5)
_ONE_EACH = "need one demand per buyer, and for each item a price and a buyer or -1"

_Verdicts = tuple[list[int], list[Number]]
_Choice = tuple[Number, int, Any]  # the utility of a copy, the number of copies, and where they are


class _Buyer(NamedTuple):
    demand: int
    size: int
    cells: dict[int, tuple[Number, Number]]
    """By lot, the worth of a copy and the limit. A lot that is left out is forbidden, or of no interest."""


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
    audit = _Audit(len(values), owner, prices, tolerance, tick, relaxed, copies, lots)
    return audit.of_rows(([value * quality for quality in distinct] for value in plain(values)), demands)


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
    audit = _Audit(len(valuations), owner, prices, tolerance, tick, relaxed, copies, lots)
    return audit.of_rows(map(plain, valuations), demands)


def matrix(
    form: Form,
    owner: Ints,
    prices: Floats,
    tolerance: float,
    tick: float,
    relaxed: bool,
    copies: Ints,
    lots: Ints,
) -> _Verdicts:
    """As `unrelated`, for any market."""
    audit = _Audit(len(form.demands), owner, prices, tolerance, tick, relaxed, copies, lots)
    return audit.verdicts(_buyers(form, prices, copies, lots, audit.held, tolerance))


def best_bundles(
    form: Form, prices: Floats, relaxed: bool, copies: Ints, lots: Ints
) -> tuple[Ints, Ints, Ints, Floats]:
    """Each buyer's best bundle, gain or loss.

    Returns where each bundle starts, the block and the copies of each entry, and each bundle's utility. A
    buyer without a full bundle has no entry and a utility of 0. An item that takes its copies from several
    blocks counts for the last.
    """
    starts, entries, utilities = [0], list[tuple[int, int]](), []
    ends = lots.searchsorted(np.arange(len(form.counts) + 1)).tolist()
    blocks = list(zip(plain(prices), plain(copies), range(len(lots)), strict=True))
    for buyer in _buyers(form, prices, copies, lots, {}, 0):
        choices = {
            lot: [
                (worth - price, count, at)
                for price, count, at in blocks[ends[lot] : ends[lot + 1]]
                if price < math.inf
            ]
            for lot, (worth, _) in buyer.cells.items()
        }
        best = _best(buyer, choices, relaxed)
        entries += sorted((block, count) for _, count, block in best)
        starts.append(len(entries))
        utilities.append(_utility(best))
    block, quantity = np.array(entries, np.int64).reshape(-1, 2).T.copy()
    return np.array(starts, np.int64), block, quantity, np.array(utilities, np.float64)


def highest_bids(form: Form, kept: Floats, above: Floats, full_starts: Ints, full_lots: Ints) -> Floats:
    """For each lot the most that a buyer would pay for a copy if it must keep `kept[buyer]`, and at least 0.

    A buyer bids only for its cells that are worth more than `above[buyer]`, that it may have an item of, and
    that are not among its `full_lots`, which begin at its entry of `full_starts`.
    """
    bids = np.zeros(len(form.counts))
    for buyer, size in enumerate(form.sizes):
        lots, worth, limits = read(form, buyer)
        wanted = (worth > above[buyer]) & (limits >= 1) & (form.counts[lots] >= size)
        wanted &= ~np.isin(lots, full_lots[full_starts[buyer] : full_starts[buyer + 1]])
        np.maximum.at(bids, lots[wanted], worth[wanted] - kept[buyer])
    return bids


def _buyers(
    form: Form, prices: Floats, copies: Ints, lots: Ints, held: dict[int, Counter[Any]], tolerance: float
) -> Iterator[_Buyer]:
    """Each with the lots that it holds, and enough others to include its best items."""
    offered, cheapest = (prices < np.inf) & (copies > 0), np.full(len(form.counts), np.inf)
    np.minimum.at(cheapest, lots[offered], prices[offered])
    on_offer = totals(lots[offered], copies[offered], len(cheapest))
    for buyer, (demand, size) in enumerate(zip(plain(form.demands), plain(form.sizes), strict=True)):
        seen, worth, limits = read(form, buyer, whole=True)
        own = [lot for lot, _ in held.get(buyer, ())]
        kept, open_to = np.isin(seen, own), np.flatnonzero((limits >= 1) & (on_offer[seen] >= size))
        for doubt in {0, tolerance}:
            losses = (cheapest[seen] * (1 + doubt) - worth * (1 - doubt))[open_to]
            kept[open_to[losses.argsort(kind="stable")[: demand + len(own) if size == 1 else None]]] = True
        cells = zip(plain(worth[kept]), plain(limits[kept]), strict=True)
        yield _Buyer(demand, size, dict(zip(plain(seen[kept]), cells, strict=True)))


class _Audit:
    def __init__(
        self,
        n_buyers: int,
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
        copies = [1] * len(owner) if copies is None else copies
        if not len(owner) == len(prices) == len(lots) == len(copies):
            raise ValueError(_ONE_EACH)
        self.n_buyers, self.tolerance, self.tick, self.relaxed = n_buyers, tolerance, tick, relaxed
        self.offered: dict[int, Counter[Number]] = defaultdict(Counter)
        self.held: dict[int, Counter[tuple[int, Number]]] = defaultdict(Counter)
        for lot, buyer, price, count in zip(*map(plain, (lots, owner, prices, copies)), strict=True):
            if not -1 <= buyer < n_buyers:
                raise ValueError(_ONE_EACH)
            self.held[buyer][lot, price] += count
            if price < math.inf:
                self.offered[lot][price] += count

    def of_rows(self, rows: Iterable[list[Number]], demands: Any) -> _Verdicts:
        """Without limits. A buyer is shown what it holds, and enough lots to include its best items."""
        if len(demands) != self.n_buyers:
            raise ValueError(_ONE_EACH)
        cheapest = {lot: min(prices) for lot, prices in self.offered.items()}

        def shown(at: int, row: list[Number], demand: int) -> _Buyer:
            own = {lot for lot, _ in self.held[at]}
            lots = own.copy()
            for doubt in {0, self.tolerance}:
                losses = {
                    lot: price * (1 + doubt) - row[lot] * (1 - doubt) for lot, price in cheapest.items()
                }
                lots.update(sorted(losses, key=losses.__getitem__)[: demand + len(own)])
            return _Buyer(demand, 1, {lot: (row[lot], math.inf) for lot in sorted(lots)})

        return self.verdicts(map(shown, range(self.n_buyers), rows, plain(demands)))

    def verdicts(self, buyers: Iterable[_Buyer]) -> _Verdicts:
        listed = [self._verdict(buyer, self.held[at]) for at, buyer in enumerate(buyers)]
        return [fault for fault, _ in listed], [gain for _, gain in listed]

    def _verdict(self, buyer: _Buyer, mine: Counter[tuple[int, Number]]) -> tuple[int, Number]:
        wanted, by_lot = buyer.demand * buyer.size, Counter[int]()
        for (lot, _), count in mine.items():
            by_lot[lot] += count
        in_part = 0 < mine.total() < wanted and not self.relaxed
        if in_part or mine.total() > wanted or any(count % buyer.size for count in by_lot.values()):
            return _DEMAND, 0
        if any(lot not in buyer.cells or by_lot[lot] // buyer.size > buyer.cells[lot][1] for lot in by_lot):
            return _LIMIT, 0
        if any(price == math.inf for _, price in mine):
            return _OVERPAYS, math.inf
        own, reached = self._utilities(buyer, mine, self.tolerance, self.tick)
        if reached <= own:
            return _CONTENT, 0
        own, reached = self._utilities(buyer, mine, 0, 0)
        return _ENVY if reached > 0 or not mine else _OVERPAYS, max(reached - own, 0)

    def _utilities(
        self, buyer: _Buyer, mine: Counter[tuple[int, Number]], doubt: Number, tick: Number
    ) -> tuple[Number, Number]:
        """Of its own bundle, valued a little high, and of its best choice, with other items a little low."""
        choices: dict[int, list[_Choice]] = defaultdict(list)
        for (lot, price), count in mine.items():
            choices[lot].append((buyer.cells[lot][0] * (1 + doubt) - price * (1 - doubt), count, None))
        own = _utility(_top(buyer, choices))
        for lot, (worth, _) in buyer.cells.items():
            for price, count in self.offered[lot].items():
                utility = worth * (1 - doubt) - (price * (1 + doubt) + tick)
                choices[lot].append((utility, count - mine.get((lot, price), 0), None))
        return own, max(_utility(_best(buyer, choices, self.relaxed)), 0)


def _best(buyer: _Buyer, choices: dict[int, list[_Choice]], relaxed: bool) -> list[_Choice]:
    """A buyer's best bundle, gain or loss. It is empty if there is no full one."""
    bundle = _top(buyer, choices)
    if relaxed:
        return [choice for choice in bundle if choice[0] > 0]
    return bundle if sum(count for _, count, _ in bundle) == buyer.demand * buyer.size else []


def _top(buyer: _Buyer, choices: dict[int, list[_Choice]]) -> list[_Choice]:
    """The best items within the limits, from the best down, so that an equal bundle gives an equal sum."""
    items = []
    for lot, copies in choices.items():
        most = int(min(buyer.cells[lot][1], buyer.demand)) * buyer.size
        items += _whole_items(_first(copies, most), buyer.size)
    return _first(items, buyer.demand * buyer.size)


def _first(choices: list[_Choice], wanted: int) -> list[_Choice]:
    taken = []
    for utility, count, place in sorted(choices, key=itemgetter(0), reverse=True):
        if count := min(count, wanted):
            taken.append((utility, count, place))
            wanted -= count
    return taken


def _whole_items(copies: list[_Choice], size: int) -> list[_Choice]:
    """Of one lot. An item whose copies differ is a choice of its own, at their mean."""
    items, begun, total = [], 0, 0
    for utility, count, place in copies:
        if begun:
            added = min(count, size - begun)
            begun, count, total = begun + added, count - added, total + added * utility
            if begun < size:
                continue
            items.append((total / size, size, place))
        begun, total = count % size, count % size * utility
        items.append((utility, count - begun, place))
    return items


def _utility(bundle: list[_Choice]) -> Number:
    return sum(utility * count for utility, count, _ in bundle)
