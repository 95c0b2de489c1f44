"""`simulate` against the same loop in NumPy, and a rate card against one rate, on a week of airtime."""

from functools import partial
from typing import Any

import numpy as np
from timing import best_times, table, timed

import rmpsd

SEEDS, RUNS, ORDERS, BREAKS, CELLS = 5, 100, 250, 2016, 20


def week(seed: int) -> tuple[rmpsd.UnrelatedMarket, Any, Any]:
    """The market, and each break's cell and audience. An order takes one spot in a break of its cells."""
    random = np.random.default_rng(seed)
    cells = random.integers(0, CELLS, BREAKS)
    audience = random.lognormal(5, 0.8, CELLS)[cells] * random.lognormal(0, 0.35, BREAKS)
    groups = {at: audience * random.lognormal(0, 0.3, CELLS)[cells] for at in range(8)}
    wanted = [random.choice(CELLS, random.integers(4, CELLS), replace=False).tolist() for _ in range(ORDERS)]
    market = rmpsd.UnrelatedMarket.from_target_groups(
        random.lognormal(3, 0.25, ORDERS),
        random.integers(10, 115, ORDERS),
        groups,
        random.integers(0, 8, ORDERS).tolist(),
        counts=random.integers(3, 9, BREAKS),
        limits=1,
        eligible=rmpsd.Rule.among(cells, wanted),
    )
    return market, cells, audience


def in_numpy(market: rmpsd.UnrelatedMarket, prices: Any) -> float:
    random, revenue = np.random.default_rng(0), 0.0
    allowed = [np.flatnonzero(market.lot_limits(buyer, slice(None))) for buyer in range(ORDERS)]
    gains = [market.lot_worth(buyer, lots) - prices[lots] for buyer, lots in enumerate(allowed)]
    for _ in range(RUNS):
        left = market.counts.copy()
        for buyer in random.permutation(ORDERS):
            there, demand = np.flatnonzero(left[allowed[buyer]]), market.demands[buyer]
            if len(there) >= demand:
                best = there[np.argpartition(gains[buyer][there], -demand)[-demand:]]
                if gains[buyer][best].sum() >= 0:
                    left[allowed[buyer][best]] -= 1
        revenue += (market.counts - left) @ prices
    return revenue / RUNS


def simulation() -> None:
    rows = []
    for seed in range(SEEDS):
        market, _, audience = week(seed)
        ours = partial(rmpsd.simulate, market, 28 * audience, RUNS)
        plain = partial(in_numpy, market, 28 * audience)
        assert abs(ours().revenue / plain() - 1) < 0.01
        both, one, base = best_times(ours, partial(ours, workers=1), plain, turns=2)
        rows.append([both, both / base, one / base])
    names = "Seconds", "Against NumPy", "On one thread, against NumPy"
    table(
        f"{RUNS} runs of `simulate` | Median | Worst",
        zip(names, np.median(rows, 0), np.max(rows, 0), strict=True),
    )


def cards() -> None:
    def row(seed: int) -> list[object]:
        seconds, card = timed(partial(rmpsd.rate_card, *week(seed)))
        return [seed, seconds, 100 * (card.revenue / card.single_revenue - 1)]

    table("`rate_card`, seed | Seconds | Percent above one rate", map(row, range(3)))
