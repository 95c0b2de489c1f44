"""Simulated annealing over opening prices and stock, for items that take several copies of a lot.

Packing has no chains of swaps, so a move is a whole ascending auction from the last deal. Every state is
envy-free. A lot that offers fewer copies tempts no buyer whose items are larger, so some moves cut the stock.
"""

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.matrix import Bidding, Cycle, Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._solvers.unrelated.auctions import Auctions

# The work of a move: for each cell, and at least. It gives up after reading its cells so often.
_CELL_WORK, _LEAST_WORK, _READS = 30, 50_000, 1000
# A move changes prices by a share from this to 1, evenly in its logarithm.
_LEAST_SHARE = 0.002
# A little less than half, since an auction cannot lower a price that opens too high.
_LEFTOVER = 0.42


def usable(form: Form) -> Floats:
    """About the copies of each lot that an auction sells. Prices that clear more leave it far to climb.

    The first item that does not fit is more often a large one, and up to its size is left over.
    """
    if (form.sizes == 1).all():
        return form.counts.astype(np.float64)
    unfit = np.average(form.sizes, weights=form.demands * form.sizes.astype(np.float64))
    return np.asarray(
        np.maximum(form.counts - _LEFTOVER * (unfit - np.gcd.reduce(form.sizes)), form.counts / 2)
    )


def repack(auctions: Auctions, deal: Deal, cycle: Cycle) -> Deal:
    """The best other deal of one thermal cycle from this one. It may earn less, before its best prices."""
    random, first, best = np.random.default_rng(cycle.seed), deal, None
    for warmth in np.linspace(1, 0, 1 + cycle.work // (_CELL_WORK * auctions.size + _LEAST_WORK)):
        prices, stock = _move(auctions, deal, random)
        trial = auctions.sell(deal._replace(prices=prices), 0.02, Bidding.OVERPRICING, stock, _READS)
        if trial.revenue > first.revenue or not all(map(np.array_equal, trial[:3], first[:3])):
            best = trial if best is None or trial.revenue > best.revenue else best
        stake = cycle.heat * warmth * deal.revenue / max(len(deal.lot), 1)
        if trial.revenue >= deal.revenue - stake * random.exponential():
            deal = trial
    return best or first


def _move(auctions: Auctions, deal: Deal, random: np.random.Generator) -> tuple[Floats, Ints]:
    """Opening prices, and the copies on offer."""
    form, prices, share = auctions.form, auctions.asks(deal).copy(), _LEAST_SHARE ** random.random()
    stock, lot = form.counts.copy(), random.integers(len(prices))
    match random.integers(5):
        case 0:  # one lot gets cheaper, or some, or all
            chosen = random.random(len(prices)) < len(prices) ** -random.random()
            prices[chosen] *= 1 - share / max(chosen.sum(), 1) ** 0.25
        case 1:  # the poor lots are withheld, or brought back
            prices = (1 - 0.03 * random.random()) * prices + 0.3 * share * random.normal() * np.median(prices)
        case 2:  # a buyer's lots get cheaper
            prices[form.lots_of(int(random.integers(len(form.demands))), whole=False)] *= 1 - 0.3 * share
        case 3 if len(deal.lot):  # a winner's bundle gets dearer, and all else a little cheaper
            prices *= 1 - 0.03 * share
            prices[deal.lot[deal.buyer == random.choice(deal.buyer)]] *= 1 + 0.3 * share
        case _:  # a lot offers just too few copies for some buyer's next item
            size = random.choice(form.sizes)
            prices *= 1 - 0.1 * share
            prices[lot] *= 1 - share
            stock[lot] = min(size * random.integers(1, deal.sold()[lot] // size + 2) - 1, stock[lot])
    return prices, stock
