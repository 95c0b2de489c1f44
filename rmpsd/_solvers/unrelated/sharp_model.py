"""The program for any demands, limits and sizes. docs/matrix-bounds.md explains it.

Each buyer's utility is held at or above that of its best bundle, and prices and utilities together may not
exceed the welfare. That leaves every winner with a best bundle, and needs no variable for a payment. Only who
wins and what is sold must be integral, since the rest is a transportation problem. With sizes it is a
packing problem, so the items that each buyer gets of each lot are integral too.
"""

from itertools import pairwise

import numpy as np

from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._solvers.crew import finished
from rmpsd._solvers.highs import Program
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.reduced import lenient

# Beyond so many buyers times packs, HiGHS hardly gets past its first node.
_MOST_CELLS = 2500
# With more copies than this, its tolerances would blur single ones.
_MOST_COPIES = 100_000


class SharpModel:
    @staticmethod
    def fits(auctions: Auctions) -> bool:
        most_packs = _MOST_CELLS // len(auctions.form.demands)
        if len(auctions.form.counts) > most_packs:
            return False
        cells, item_sizes = auctions.whole, auctions.form.sizes
        return bool(
            (cells.complete or cells.closed or not auctions.sharp)
            and cells.counts.sum() <= _MOST_COPIES
            and 0 < len(_packs(cells.counts, _tables(cells)[1], cells.demands, item_sizes)[0]) <= most_packs
        )

    def __init__(self, auctions: Auctions) -> None:
        form, crew, cells = auctions.form, auctions.crew, auctions.whole
        afforded = finished(crew.kernel.utilities(form, lenient(form.reserves), crew))[0]
        buyers = self._buyers = np.flatnonzero(afforded >= 0)
        favourite, worst, _ = finished(crew.kernel.utilities(form, 0 * form.reserves, crew))[:, buyers]
        self._cells, self._demands, self._favourite = cells, cells.demands[buyers], favourite
        self._rest = np.where(form.demands[buyers] > 1, favourite * (1 + 1e-12) - worst, 0)
        worth, limits = _tables(cells)
        self._worth, self._limits = worth[buyers], limits[buyers]
        self._item_sizes, self._sized = form.sizes[buyers, None], auctions.sized
        self._lots, self._sizes, self._tiers = _packs(cells.counts, limits, cells.demands, form.sizes)
        self.largest_worth = float(self._worth.max(initial=0.0))

    def formulate(self, program: Program, unit: float, start: Deal) -> None:
        worth, limits = self._worth[:, self._lots] / unit, self._limits[:, self._lots]
        demands, sizes = self._demands, self._sizes
        (n_buyers, n_packs), cell = worth.shape, np.ones(worth.shape)
        favourite, rest = self._favourite[:, None] / unit, self._rest[:, None] / unit
        most = np.minimum(np.minimum(sizes, limits), demands[:, None])
        gets = program.add_variables(np.zeros(worth.shape), upper=most)
        wins = self._wins = program.add_variables(np.zeros(n_buyers), upper=1.0, integral=True)
        sold = self._sold = program.add_variables(np.zeros(n_packs), upper=1.0, integral=True)
        price = program.add_variables(sizes.astype(np.float64))  # of one copy, and 0 if unsold
        utility = program.add_variables(np.zeros(n_buyers))
        threshold = program.add_variables(np.zeros(n_buyers), lower=-rest[:, 0])
        above = program.add_variables(np.zeros(worth.shape))

        program.add_rows(n_buyers, [(1, gets), (-demands, wins)], 0, 0)
        program.add_rows(n_packs, [(1, gets.T), (-sizes, sold)], 0, 0)
        program.add_rows(1, [(worth, gets), (-sizes, price), (-1, utility)], 0, np.inf)
        # With sizes, an item is on offer once the pack that ends with its last copy is sold.
        offered = self._item_sizes * (self._tiers % self._item_sizes == 0) if self._sized else sizes
        in_reach = offered * (self._tiers <= limits)
        program.add_rows(n_buyers, [(1, utility), (-demands, threshold), (-in_reach, above)], 0, np.inf)
        # An unsold item counts as costing the buyer all that the rest of a bundle can be worth.
        terms = [(1, above), (cell, threshold[:, None]), (cell, price), (-worth - rest, sold)]
        program.add_rows(worth.size, terms, (-rest * cell).ravel(), np.inf)
        dearest = np.minimum(worth + rest, favourite)
        program.add_rows(n_packs, [(sizes, price), (-dearest.T, gets.T)], -np.inf, 0)
        dear = np.flatnonzero(reserves := self._cells.reserves[self._lots] / unit)
        program.add_rows(
            len(dear),
            [(1, price[dear]), (-np.minimum(reserves[dear], 2 * favourite.max()), sold[dear])],
            0,
            np.inf,
        )
        # Implied for integers, but it tightens the relaxation.
        program.add_rows(n_buyers, [(1, utility), (-worth, gets)], -np.inf, 0)
        for lot in np.unique(self._lots[self._tiers < self._cells.counts[self._lots]]):
            packs = np.flatnonzero(self._lots == lot)
            self._limit(program, lot, gets[:, packs], sold[packs])
            _one_price(program, price[packs], sold[packs], dearest[:, packs].max())
        chosen, choices = np.append(wins, sold), self._choices(start)
        if self._sized:
            chosen = np.append(chosen, self._in_whole_items(program, gets))
            held = np.zeros((len(self._cells.demands), len(start.prices)))
            held[start.buyer, start.lot] = start.quantity
            choices = np.append(choices, held[self._buyers] / self._item_sizes)
        program.start_from(chosen, choices)

    def _in_whole_items(self, program: Program, gets: Ints) -> Ints:
        """The variables for the items that each buyer gets of each lot."""
        most = np.minimum(self._limits, self._demands[:, None]) // self._item_sizes
        self._items = program.add_variables(np.zeros(most.shape), upper=most, integral=True)
        cell = np.arange(most.size).reshape(most.shape)
        terms = [(cell[:, self._lots], 1, gets), (cell, -self._item_sizes, self._items)]
        program.add_sums(most.size, terms, 0, 0)
        return self._items

    def _limit(self, program: Program, lot: int, gets: Ints, sold: Ints) -> None:
        """Keep buyers within their limits on a lot, and sell a tier only if the one before is sold out."""
        most = np.minimum(self._limits[:, lot], self._demands)
        program.add_rows(len(most), [(1, gets), (-most, self._wins)], -np.inf, 0)
        tier = np.unique(self._tiers[self._lots == lot], return_inverse=True)[1]
        later, earlier = np.nonzero(tier[:, None] == tier + 1)
        program.add_rows(len(later), [(1, sold[earlier]), (-1, sold[later])], 0, np.inf)

    def _choices(self, deal: Deal) -> Floats:
        """Whether each buyer wins and each pack is sold."""
        left, sold = np.bincount(deal.lot, deal.quantity, len(deal.prices)), np.zeros(len(self._lots))
        for pack in np.lexsort((-self._sizes, self._tiers)):
            sold[pack] = left[self._lots[pack]] >= self._sizes[pack]
            left[self._lots[pack]] -= sold[pack] * self._sizes[pack]
        return np.append(np.isin(self._buyers, deal.buyer), sold)

    def allocation(self, values: Floats) -> Deal | None:
        n_lots = len(self._cells.counts)
        copies = values[self._items].round() * self._item_sizes if self._sized else self._assigned(values)
        if copies is None:
            return None
        buyers, lots = np.indices(self._worth.shape).reshape(2, -1)
        return Deal.unpriced(self._buyers[buyers], lots, copies.ravel().round().astype(np.int64), n_lots)

    def _assigned(self, values: Floats) -> Floats | None:
        """The heaviest assignment of the sold copies to the winners. The simplex method makes it integral."""
        program, n_lots = Program(solver="simplex"), len(self._cells.counts)
        gets = program.add_variables(self._worth / self.largest_worth * 1e4, upper=self._limits)
        wanted = self._demands * values[self._wins].round()
        sold = np.bincount(self._lots, self._sizes * values[self._sold].round(), n_lots)
        program.add_rows(len(wanted), [(1, gets)], wanted, wanted)
        program.add_rows(n_lots, [(1, gets.T)], sold, sold)
        return program.solve().values


def _one_price(program: Program, price: Ints, sold: Ints, dearest: float) -> None:
    """Without limits, envy alone gives the sold packs of a lot one price."""
    posted = np.repeat(program.add_variables(np.zeros(1), upper=dearest), len(price))
    program.add_rows(len(price), [(1, posted), (-1, price)], 0, np.inf)
    program.add_rows(len(price), [(1, posted), (-1, price), (dearest, sold)], -np.inf, dearest)


def _tables(cells: Cells) -> tuple[Floats, Ints]:
    """The valuations and the limits as full matrices. A limit that cannot bind is the lot's count."""
    shape, (buyers, lots) = (len(cells.demands), len(cells.counts)), cells.positions()
    worth, limits = np.zeros(shape), np.zeros(shape, np.int64)
    given = cells.limits if len(cells.limits) else cells.demands[buyers]
    worth[buyers, lots] = cells.values * (given > 0)
    limits[buyers, lots] = np.where(given < cells.demands[buyers], given, cells.counts[lots])
    return worth, limits


def _packs(counts: Ints, limits: Ints, demands: Ints, item_sizes: Ints) -> tuple[Ints, Ints, Ints]:
    """The lot, the size and the tier of each pack. A pack is sold whole or not at all.

    The limits cut a lot's copies into tiers, and a tier is named by the limit at which it ends. With sizes,
    a tier is one pack, and ends at each number of copies that whole items can add up to.
    """
    sized, most = (item_sizes > 1).any(), np.minimum(limits, demands[:, None])
    packs = [
        (lot, size, end)
        for lot, count in enumerate(counts.tolist())
        for begin, end in pairwise(
            _loads(count, most[:, lot], item_sizes) if sized else sorted({0, count, *limits[:, lot].tolist()})
        )
        for size in ([end - begin] if sized else _pack_sizes(end - begin))
    ]
    lots, sizes, tiers = np.array(packs, np.int64).reshape(-1, 3).T
    return lots, sizes, tiers


def _loads(count: int, most: Ints, item_sizes: Ints) -> list[int]:
    """The numbers of copies that a lot can sell, if each buyer takes at most so many."""
    loads = np.arange(count + 1) == 0
    for copies, size in zip(most.tolist(), item_sizes.tolist(), strict=True):
        for items in _pack_sizes(min(copies, count) // size) if min(copies, count) >= size else ():
            loads[items * size :] |= loads[: -items * size].copy()
    return [*np.flatnonzero(loads).tolist()]


def _pack_sizes(count: int) -> list[int]:
    """The fewest sizes that add up to `count`, and of which some add up to any smaller number."""
    powers = [1 << bit for bit in range(count.bit_length() - 1)]
    return [*powers, count - sum(powers)]
