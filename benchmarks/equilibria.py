"""The competitive equilibrium against a sort of its input. Every time includes `Market(...)`."""

from functools import partial

from timing import LARGE, Arrays, arrays, best_times, sort, table

import rmpsd

SEEDS = 7


def find(given: Arrays) -> rmpsd.Equilibrium:
    return rmpsd.equilibrium(rmpsd.Market(*given))


def equilibrium() -> None:
    def row(family: str) -> list[object]:
        ratios, existing = [], 0
        for seed in range(SEEDS):
            given = arrays(family, 10**6, seed)
            if outcome := find(given).outcome:
                assert rmpsd.check(outcome.market, outcome.owner, outcome.prices)
                existing += 1
            ours, base = best_times(partial(find, given), partial(sort, *given), turns=3)
            ratios.append(ours / base)
        return [family, sorted(ratios)[SEEDS // 2], max(ratios), f"{existing} of {SEEDS}"]

    table("`equilibrium` at a million, against the sort | Median | Worst | Exists", map(row, LARGE))
