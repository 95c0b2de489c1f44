"""A related market with a rule, a limit or another target group for a few buyers."""

import numpy as np
import pytest

import rmpsd
from rmpsd import Market, Rule, UnrelatedMarket, _backend
from rmpsd._solvers import nearly_related
from rmpsd._solvers.run import Run


def related(seed, n_buyers, n_lots, most=1):
    random = np.random.default_rng(seed)
    values, demands = random.lognormal(0, 0.5, n_buyers), random.integers(1, 6, n_buyers)
    counts = random.integers(most // 2 + 1, most + 1, n_lots)
    return Market(values, demands, random.lognormal(0, 0.5, n_lots), counts=counts)


def started(market):
    """The revenue, checked row by row."""
    nearly_related.start(market, run := Run(_backend.select()))
    worth = market.lot_worth(np.arange(market.n_buyers)[:, None], np.arange(market.n_lots))
    assert rmpsd.check(UnrelatedMarket(worth, **market._terms()), run.sales)
    return run.revenue


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("most", [1, 4])
def test_a_buyer_who_can_fill_no_bundle_leaves_the_proof(relaxed, most):
    market = related(0, 20_000, 20_000, most)
    barred = market.values == market.values.max()
    solution = rmpsd.solve(market.replace(limits=np.where(barred, 0, np.inf)[:, None]), relaxed=relaxed)
    without = rmpsd.solve(market.replace(values=market.values * ~barred), relaxed=relaxed)
    assert (solution.status, solution.revenue) == ("optimal", pytest.approx(without.revenue, rel=2e-6))
    assert rmpsd.check(solution.market, solution.owner, solution.prices, relaxed=relaxed)
    if not relaxed:
        assert rmpsd.best_prices(solution.market, solution.sales).revenue == pytest.approx(solution.revenue)


@pytest.mark.parametrize("seed", range(3))
def test_bans_on_winners(seed):
    market = related(seed, 1000, 1000)
    free = rmpsd.solve(market)
    first, last, banned = np.full(1000, np.nan), np.full(1000, np.nan), free.sales._take(slice(3))
    first[banned.buyer], last[banned.buyer] = banned.lot + 1, banned.lot - 1
    rule = Rule.within(np.arange(1000), first, last, wrap=True)
    assert started(market.replace(eligible=rule)) > 0.98 * free.revenue


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_on_a_winner(seed):
    market = related(seed, 1000, 10, 100)
    free, limits = rmpsd.solve(market), np.full((1000, 1), np.inf)
    limits[free.sales.buyer[free.sales.quantity.argmax()]] = 1
    assert started(market.replace(limits=limits)) > 0.98 * free.revenue


@pytest.mark.parametrize("seed", range(3))
def test_a_winner_with_another_target_group(seed):
    market = related(seed, 1000, 1000)
    free, qualities = rmpsd.solve(market), market.qualities
    targets = np.where(np.arange(1000) == free.winners[0], "other", "all")
    audiences = {"all": qualities, "other": qualities * np.random.default_rng(seed).uniform(0.5, 1, 1000)}
    groups = UnrelatedMarket.from_target_groups(market.values, market.demands, audiences, targets)
    assert started(groups) > 0.98 * free.revenue
