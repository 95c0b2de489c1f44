import pickle

import numpy as np
import pytest

import rmpsd
from rmpsd import InputError, Market, MarketBatch, samples

MARKETS = [samples.related(samples.FAMILIES[at % 8], at % 11, at % 17, seed=at) for at in range(150)]


@pytest.mark.parametrize("method", ["exact", "prefix", "best"])
@pytest.mark.parametrize("workers", [1, 3])
def test_a_batch_is_a_loop_over_solve(method, workers, backend):
    batch = pickle.loads(pickle.dumps(MarketBatch.from_markets(MARKETS)))
    counts = []
    found = rmpsd.solve_many(
        batch, method, backend=backend, workers=workers, progress=lambda *c: counts.append(c)
    )
    assert counts[-1] == (150, 150)
    for market, solution in zip(MARKETS, found, strict=True):
        alone = rmpsd.solve(market, method, backend=backend)
        assert (solution.market, solution.revenue, solution.status) == (market, alone.revenue, alone.status)
        assert np.array_equal(solution.prices, alone.prices)
        assert np.array_equal(solution.owner, alone.owner)


def test_any_iterable_of_either_kind_and_size():
    mixed = [Market([2], [1], [3], buyers=["a"]), rmpsd.UnrelatedMarket([[5, 3], [4, 4]], [1, 2])]
    found = rmpsd.solve_many(iter(mixed))
    assert (found.revenues.tolist(), found[0].bundle("a")) == ([6, 8], (0,))
    large = samples.related("lognormal", 10, 150_000)
    assert rmpsd.solve_many([MARKETS[5], large])[-1].revenue == rmpsd.solve(large).revenue
    assert len(rmpsd.solve_many([])) == 0


@pytest.mark.parametrize("offsets", [[], [1, 1, 2], [0, 3, 2], [0, 1, 3], [0, -1, 2], [0, 2], [0, 0.5, 2]])
def test_bad_offsets(offsets):
    with pytest.raises(InputError, match="buyer_offsets"):
        MarketBatch([1, 2], [1, 1], [1, 2], offsets, [0, 1, 2])


def test_a_bad_market_is_named():
    with pytest.raises(InputError, match=r"market 'b': values\[1\]"):
        MarketBatch([1, -2], [1, 1], [1, 2], [0, 1, 2], [0, 1, 2], names=["a", "b"])


@pytest.mark.parametrize("side", ["buyer_offsets", "item_offsets"])
@pytest.mark.parametrize("offset", [-1, 10**9])
def test_offsets_changed_later_are_refused(side, offset):
    batch = MarketBatch([1, 2], [1, 1], [1, 2], [0, 1, 2], [0, 1, 2])
    setattr(batch, side, np.array([0, offset, 2]))
    with pytest.raises(ValueError, match="outside the arrays"):
        rmpsd.solve_many(batch)


def test_ctrl_c_keeps_the_markets_done():
    def interrupt(done, total):
        raise KeyboardInterrupt

    slow = samples.related("flat", 200_000, 400_000)
    with pytest.raises(rmpsd.Interrupted) as stop:
        rmpsd.solve_many([*MARKETS, slow], workers=1, progress=interrupt)
    found = stop.value.solution
    assert found.solved[:150].all()
    assert (found.solved[-1], found.revenues[-1], found[-1].status) == (False, 0, "feasible")
