"""Matrices that are one small step from a related market."""

import numpy as np
import pytest

import rmpsd
from rmpsd import Market, UnrelatedMarket, samples
from rmpsd._model.sparse import as_sparse
from rmpsd._solvers.unrelated import nearest_related


def related(seed, buyers=80, lots=200):
    random = np.random.default_rng(seed)
    qualities = random.lognormal(4, 0.8, lots)
    reserves = qualities * random.choice([12, 17], lots) * (seed % 2)
    counts = random.integers(1, 2 + seed % 3, lots)
    demands = random.integers(1, 9, buyers)
    return Market(random.lognormal(3, 0.25, buyers), demands, qualities, counts=counts, reserves=reserves)


@pytest.fixture
def started(openings_only):
    return lambda market: rmpsd.solve(market, time_limit=None).revenue


def in_cents(market):
    cents = np.outer(market.values, market.lot_qualities).round(2)
    cents[0, 0] += 0.01  # or whole qualities would leave it related
    return UnrelatedMarket(cents, market.demands, counts=market.counts, reserves=market.reserves)


@pytest.mark.parametrize("market", [*map(related, range(6)), related(0, 300, 900)])
def test_a_matrix_in_cents_starts_at_the_optimum_of_its_related_market(market, started):
    assert started(in_cents(market)) >= 0.999 * rmpsd.solve(market).revenue


@pytest.mark.parametrize(("first", "expected"), [(1, [1, 500]), (499, [499])])
def test_a_related_market_is_solved_again_only_if_it_was_hurried(first, expected, started, monkeypatch):
    market, rations, fit = samples.related("dayparts", 80, 1600), [], nearest_related.fit
    monkeypatch.setattr(nearest_related, "fit", lambda *given: rations.append(given[1]) or fit(*given))
    monkeypatch.setattr(nearest_related, "FEW_POLLS", first)
    assert started(in_cents(market)) >= 0.999 * rmpsd.solve(market).revenue
    assert rations == expected


@pytest.mark.parametrize("n_regions", [2, 6])
def test_regions_that_share_no_cell_are_fitted_apart(n_regions, started):
    matrix, optimum = np.zeros((40 * n_regions, 50 * n_regions)), 0
    for at in range(n_regions):
        part = related(6 * at, 40, 50).replace(demands=np.ones(40, int))
        matrix[at::n_regions, at::n_regions] = np.outer(part.values * (1 + at), part.lot_qualities).round(2)
        optimum += (1 + at) * rmpsd.solve(part).revenue
    assert started(UnrelatedMarket(as_sparse(matrix), np.ones(len(matrix), int))) >= 0.9999 * optimum


@pytest.mark.parametrize("seed", range(3))
def test_smoothed_prices_come_near_the_optimum_on_their_own(seed, started, monkeypatch):
    """There is stock for everybody, so the fees must find how much to withhold."""
    monkeypatch.setattr(nearest_related, "fit", lambda *_: None)
    random = np.random.default_rng(seed)
    market = Market(random.lognormal(3, 0.6, 400), np.ones(400, int), random.uniform(50, 100, 500))
    assert started(in_cents(market)) >= 0.98 * rmpsd.solve(market).revenue
