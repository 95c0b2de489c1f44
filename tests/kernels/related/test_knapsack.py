import math
from itertools import compress, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rmpsd
from rmpsd import Market
from rmpsd._backend import select


@given(st.lists(st.integers(1, 70), max_size=8), st.integers(0, 200), st.sampled_from([1, 6, 10**9 + 7]))
def test_the_fullest_subset_leaves_out_the_largest_demands_it_can(backend, sizes, room, scale):
    """The largest scale is far past a bitset. There the kernel promises only the total."""
    demands = [size * scale + at * (scale > 6) for at, size in enumerate(sizes)]

    def rank(wins):
        total = sum(compress(demands, wins))
        loser = min((demand for demand, won in zip(demands, wins, strict=True) if not won), default=math.inf)
        return (total, min(loser, room * scale + 1)) if total <= room * scale else (-1, 0)

    chosen = select(backend).knapsack.fullest(np.array(demands, np.int64), room * scale)
    best = max(map(rank, product([False, True], repeat=len(demands))))
    found = rank([at in chosen for at in range(len(demands))])
    assert found == best or (backend == "c" and scale > 6 and found[0] == best[0])


def test_with_too_many_totals_to_try_the_bound_stays_true():
    demands = np.random.default_rng(0).integers(10**11, 10**12, 40)
    stock = int(demands[::2].sum())
    market = Market(np.full(40, 3), demands, [1], counts=[stock])
    solution = rmpsd.solve(market, time_limit=None, gap=0)
    assert rmpsd.check(market, solution.sales)
    assert 3 * stock * (1 - 1e-7) < solution.revenue <= 3 * stock <= solution.upper_bound
    with pytest.raises(MemoryError, match="too many totals"):
        select("c").knapsack.fullest(demands, stock + 1)


@pytest.mark.parametrize("shape", ["even", "close", "skewed", "two sizes"])
@pytest.mark.parametrize("count", [25, 33, 300])
def test_large_demands_of_a_tied_class_all_but_fill_any_stock(shape, count):
    random = np.random.default_rng(count)
    sizes = {
        "even": random.uniform(1, 2, count),
        "close": random.uniform(1, 1.2, count),
        "skewed": random.lognormal(0, 1, count),
        "two sizes": random.uniform(1, 9, count) * np.where(np.arange(count) % 10, 1000, 1),
    }[shape]
    demands = (sizes * 10**9).astype(np.int64)
    for share in 0.3, 0.5, 0.7:
        stock = int(demands[random.permutation(count)[: round(share * count)]].sum())
        market = Market(np.full(count, 3), demands, [1], counts=[stock])
        solution = rmpsd.solve(market, backend="c")
        assert rmpsd.check(market, solution.sales)
        assert solution.revenue == pytest.approx(3 * stock, rel=1e-6 if count > 32 else 1e-12)
