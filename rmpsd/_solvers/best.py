"""The paper's `best`: only the buyer whose favourite bundle is worth most per item wins."""

import numpy as np

from rmpsd._base.types import Floats
from rmpsd._model.allocation import unit_values
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket
from rmpsd._solvers.run import Run

_CELLS_AT_ONCE = 1 << 18


def solve(market: AnyMarket, run: Run) -> None:
    worths, bound = _related(market) if isinstance(market, Market) else _unrelated(market)
    owner, prices = np.full(market.n_items, -1, np.int64), np.full(market.n_items, np.inf)
    revenue = 0.0
    if worths.any():
        buyer = int(np.argmax(worths / market.demands))
        demand, row = int(market.demands[buyer]), market.worth(buyer, slice(None))
        bundle = np.argpartition(-row, demand - 1)[:demand]
        revenue = float(row[bundle].sum())
        owner[bundle], prices[bundle] = buyer, revenue / demand
    run.offer(owner, prices, revenue)
    run.tighten(max(bound, revenue))


def _related(market: Market) -> tuple[Floats, float]:
    """What each favourite bundle is worth, and the welfare if demands could be split."""
    qualities = np.sort(market.qualities)[::-1]
    demands = np.where(market.demands <= market.n_items, market.demands, 0)
    worths = market.values * np.append(0.0, np.cumsum(qualities))[demands]
    values = unit_values(market, market.n_items)
    return worths, float((values * qualities[: len(values)]).sum())


def _unrelated(market: UnrelatedMarket) -> tuple[Floats, float]:
    """What each favourite bundle is worth, and a bound on the welfare."""
    worths, highest = np.zeros(market.n_buyers), np.zeros(market.n_items)
    step = _CELLS_AT_ONCE // (market.n_items + 1) + 1
    order = np.argsort(market.demands, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(market.demands[order])) + 1):
        if len(group) and (demand := int(market.demands[group[0]])) <= market.n_items:
            for start in range(0, len(group), step):
                rows = market.valuations[group[start : start + step]]
                np.maximum(highest, rows.max(axis=0), out=highest)
                worths[group[start : start + step]] = np.partition(rows, -demand)[:, -demand:].sum(axis=1)
    with np.errstate(over="ignore"):
        return worths, float(min(highest.sum(), worths.sum()))
