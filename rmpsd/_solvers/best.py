"""The paper's `best`: only the buyer whose favourite bundle is worth most per copy wins.

Its copies all cost that average, which no other buyer would pay. Lots whose reserve is higher are withdrawn,
and the choice is made again. Under limits and sizes a favourite bundle keeps to them, and the same argument
holds. Rows are read from the most promising down, so that few are needed if time is short.
"""

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._model import rows
from rmpsd._model.allocation import Supply, capped_totals
from rmpsd._model.bundles import best_bundles, best_copies
from rmpsd._model.market import AnyMarket, is_ranked
from rmpsd._model.sales import Sales
from rmpsd._solvers.run import Run

# Each withdrawal reads the market again, and this method is the one that must always be quick.
_MOST_WITHDRAWALS = 8
# So many turns of rows are read whatever the clock says, and whether or not they can still win.
_FREE_TURNS = 4
# So many cells are read sooner than it is found out which rows matter.
_FEW_CELLS = 5000


def solve(market: AnyMarket, run: Run, relaxed: bool = False) -> None:
    favourites, counts = _Favourites(market, run), market.counts
    demands = np.minimum(market.demands, market.n_items // market.sizes) if relaxed else market.demands
    worths, buyer = favourites.among(counts, demands, relaxed)
    bound = _welfare_bound(market, np.where(worths > 0, demands * market.sizes, 0), worths)
    if relaxed:
        demands = np.minimum(demands, 1)
        buyer = favourites.among(counts, demands)[1]
    lots, quantity, worth = np.zeros(0, np.int64), np.zeros(0, np.int64), 0.0
    for _ in range(_MOST_WITHDRAWALS):
        if buyer is None:
            break
        chosen, copies = _bundle(market, run, buyer, int(demands[buyer]), counts)
        total = float((market.lot_worth(buyer, chosen) * copies).sum())
        if (market.reserves[chosen] <= total / int(copies.sum())).all():
            lots, quantity, worth = chosen, copies, total
            break
        counts = np.where(market.reserves <= total / int(copies.sum()), counts, 0)
        buyer = favourites.among(counts, demands)[1]
    price = np.full(len(lots), worth / max(int(quantity.sum()), 1))
    run.offer_sales(Sales._of(lots, np.full(len(lots), buyer or 0), quantity, price), worth)
    run.tighten(max(bound, worth))


def _bundle(market: AnyMarket, run: Run, buyer: int, demand: int, counts: Ints) -> tuple[Ints, Ints]:
    """The lots and the copies of one buyer's favourite bundle."""
    if not is_ranked(market) or market.n_lots <= max(demand, _FEW_CELLS):
        free, buyers, demands = np.zeros(market.n_lots), np.array([buyer]), np.array([demand])
        return best_bundles(run.kernels, market, free, counts, buyers=buyers, demands=demands)[1:3]
    qualities = market.lot_qualities if counts.all() else np.where(counts > 0, market.lot_qualities, -1)
    among = np.flatnonzero(qualities >= np.partition(qualities, -demand)[-demand])
    chosen, quantity = best_copies(run.kernels, qualities[among], counts[among], demand)
    return among[chosen], quantity


class _Favourites:
    def __init__(self, market: AnyMarket, run: Run) -> None:
        self.market, self.run, self.turns = market, run, 0

    def among(self, counts: Ints, demands: Ints, relaxed: bool = False) -> tuple[Floats, int | None]:
        """At least what each buyer's favourite bundle is worth, and whose is worth most per copy.

        That is nobody's if none is worth anything, or if there was no time to find out.
        """
        market, kernels, free = self.market, self.run.kernels, np.zeros(len(counts))
        wanted = demands * market.sizes
        if market.n_buyers * market.n_lots <= _FEW_CELLS:
            worths = best_bundles(kernels, market, free, counts, demands=demands, relaxed=relaxed).utilities
            return worths, int((worths / np.maximum(wanted, 1)).argmax()) if worths.any() else None
        copies = np.minimum(wanted, counts.sum()) if relaxed else np.where(wanted <= counts.sum(), wanted, 0)
        worths, unread = _ceilings(market, counts, copies)
        rates = worths / np.maximum(wanted, 1)
        unread = unread[worths[unread] > 0]
        unread = unread[np.argsort(-rates[unread])]
        known = rates.copy()
        known[unread] = 0
        for buyers in rows.in_turns(kernels, market, unread):
            self.turns += 1
            if self.turns > _FREE_TURNS and rates[buyers[0]] <= known.max():
                break
            if self.turns > _FREE_TURNS and self.run.expired():
                return worths, None
            worths[buyers] = best_bundles(
                kernels, market, free, counts, buyers=buyers, demands=demands[buyers], relaxed=relaxed
            ).utilities
            known[buyers] = worths[buyers] / wanted[buyers]
        return worths, int(known.argmax()) if known.any() else None


def _ceilings(market: AnyMarket, counts: Ints, copies: Ints) -> tuple[Floats, Ints]:
    """At least the worth of so many copies to each buyer, and the buyers for whom it may be less."""
    table, values = market._form.qualities, market._form.values
    if table.starts is None and len(table.cells) == 1:
        return values * _total_quality(table.cells[0], counts, copies), np.flatnonzero(market._constrained)
    if table.starts is None:
        highest = table.cells.max(axis=1, initial=0.0)
    else:
        highest = np.maximum.reduceat(np.append(table.cells, 0), table.starts[:-1]) * (
            np.diff(table.starts) > 0
        )
    worths, (related, others) = values * highest[table.row] * copies, rows.split(market)
    for qualities, buyers in related:
        worths[buyers] = values[buyers] * _total_quality(qualities, counts, copies[buyers])
    return worths, others


def _welfare_bound(market: AnyMarket, copies: Ints, worths: Floats) -> float:
    """A buyer who cannot pay anything wants no `copies`. Limits can only lower the welfare."""
    table, values, paying = market._form.qualities, market._form.values, copies > 0
    # By row, the highest value that is paid for it.
    top = np.zeros(len(table.cells) if table.starts is None else len(table.starts) - 1)
    np.maximum.at(top, table.row[paying], values[paying])
    if table.starts is not None and table.lots is not None:
        highest = np.zeros(market.n_lots)
        np.maximum.at(highest, table.lots, table.cells * top.repeat(np.diff(table.starts)))
    elif market.target_groups is not None or len(top) == 1:
        highest = (table.cells * top[:, None]).max(axis=0)
    else:
        highest = table.cells.max(axis=0, initial=0.0, where=top[:, None] > 0)
    # The welfare if demands could be split, and each buyer paid its share of the top for the highest worth.
    shares = np.divide(values, top[table.row], out=np.zeros(len(values)), where=paying)
    buyers = (-shares).argsort()
    steps, served = shares[buyers], capped_totals(copies[buyers], market.n_items)
    steps[:-1] -= steps[1:]
    with np.errstate(over="ignore"):
        return float(min((steps * _total_quality(highest, market.counts, served)).sum(), worths.sum()))


def _total_quality(qualities: Floats, counts: Ints, copies: Ints) -> Floats:
    """Of so many of the best copies."""
    if (counts == 1).all():  # a sort is quicker than ordering the lots
        return np.concatenate([[0.0], np.sort(qualities)[::-1].cumsum()]).take(copies)
    lots = np.argsort(-qualities)
    return Supply(qualities[lots], counts[lots]).total_quality(copies)
