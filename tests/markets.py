"""Small markets rich in ties, and what every solution must satisfy."""

from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import strategies as st
from oracles.brute_force import largest_envy

import rmpsd
from rmpsd._kernels.related import solver


@st.composite
def related(draw, buyers=4, items=6, least=0):
    top, floor = draw(st.sampled_from([3, 6, 30])), draw(st.sampled_from([0, 0, 40]))
    n, m = draw(st.integers(least, buyers)), draw(st.integers(least, items))
    return rmpsd.Market(
        _list(draw, n, floor + least, floor + top),
        _list(draw, n, 1, draw(st.sampled_from([2, 3, m + 1]))),
        _list(draw, m, least, draw(st.sampled_from([2, 5, 60]))),
    )


@st.composite
def unrelated(draw, buyers=3, items=5):
    n, m, top = draw(st.integers(1, buyers)), draw(st.integers(1, items)), draw(st.sampled_from([2, 5, 40]))
    return rmpsd.UnrelatedMarket([_list(draw, m, 0, top) for _ in range(n)], _list(draw, n, 1, 3))


@st.composite
def allocated(draw, markets):
    """A market, and an owner list in which each buyer has its demand or nothing."""
    market = draw(markets)
    free, owner = draw(st.permutations(range(market.n_items))), np.full(market.n_items, -1)
    for buyer, demand in enumerate(market.demands):
        if demand <= len(free) and draw(st.integers(0, 3)):
            owner[free[:demand]], free = buyer, free[demand:]
    return market, owner


def _list(draw, size, low, high):
    return draw(st.lists(st.integers(low, high), min_size=size, max_size=size))


def valuations(market):
    return (
        np.outer(market.values, market.qualities) if isinstance(market, rmpsd.Market) else market.valuations
    )


def assert_sound(solution):
    matrix, sold = valuations(solution.market), solution.owner >= 0
    envy = largest_envy(matrix, solution.market.demands, solution.owner, solution.prices)
    assert envy <= 1e-11 * matrix.max(initial=0)
    assert (solution.prices >= 0).all()
    assert np.array_equal(np.isfinite(solution.prices), sold)
    assert solution.revenue == pytest.approx(solution.prices[sold].sum(), rel=1e-12, abs=0)
    assert solution.revenue <= solution.upper_bound


@contextmanager
def held_by_runs():
    """Makes the kernels treat a small related market as they treat one of large lots."""
    solver.use_runs(True)
    try:
        yield
    finally:
        solver.use_runs(False)
