import matrices
import numpy as np
import pytest

import rmpsd
from rmpsd import Rule, Sales, samples
from rmpsd._backend import select
from rmpsd._base.matrix import Bidding, Deal
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.auctions import Auctions

BOTH = select("c").search, select("python").search


def drawn(seed, backend="c"):
    market = matrices.medium(seed, limited=seed % 3 > 0)
    return market, matrices.auctions_of(market, seed % 4 > 1, backend), np.random.default_rng(seed)


def ruled(seed):
    """With flights, and every other one with sizes."""
    market, _, random = drawn(seed)
    first, sizes = (
        random.integers(0, 4, market.n_buyers),
        random.integers(1, 2 + 2 * (seed % 2), market.n_buyers),
    )
    flights = Rule.within(random.integers(0, 6, market.n_lots), first, first + 3)
    market = matrices.remade(market, sparse=seed % 4 > 1)
    return market.replace(eligible=flights, sizes=sizes, counts=market.counts * sizes.max()), random


@pytest.mark.parametrize("seed", range(60))
def test_an_auction_is_envy_free_from_any_start(seed, backend, request):
    if seed % 5 > 2:
        request.getfixturevalue("as_if_large")
    market, auctions, random = drawn(seed, backend)
    deal = Deal.empty(np.zeros(market.n_lots))
    for rule in Bidding.PLAIN, Bidding.OVERPRICING, Bidding.OVERPRICING:
        opening = random.integers(0, 3, market.n_lots) * market.lot_valuations.max() / 4
        stock = random.integers(market.counts // 2, market.counts + 1)
        deal = auctions.sell(deal._replace(prices=opening), 0.1, rule, stock)
        matrices.assert_envy_free(market, deal)
        assert (deal.prices >= opening - 1e-9).all()
        assert (deal.sold() <= stock).all()
        assert rule != Bidding.PLAIN or auctions.limited or (auctions.gains(deal) >= -1e-9).all()


def sold_from(market, start, backend="c"):
    deal = Auctions(market._form, Crew(Run(select(backend)))).sell(start, 1.0, Bidding.OVERPRICING)
    assert rmpsd.check(market, Sales(deal.lot, deal.buyer, deal.quantity, deal.prices[deal.lot]))
    return deal


@pytest.mark.parametrize("seed", range(60))
def test_an_auction_is_envy_free_under_rules_and_sizes(seed, backend):
    market, random = ruled(seed)
    deal = Deal.empty(np.zeros(market.n_lots))
    for turn in range(2):  # the second time from the first one's sales
        deal = sold_from(market, deal._replace(prices=turn * random.random(market.n_lots)), backend)
    assert deal.revenue > 0 or rmpsd.solve(market, "best").upper_bound < 60


def test_items_that_fit_in_sum_but_not_in_the_lots_do_not_go_round_for_ever(backend):
    market = rmpsd.Market([9, 8, 7, 6, 5], [1] * 5, [1, 1], counts=[7, 7], sizes=[4, 4, 4, 1, 1])
    assert sold_from(market, Deal.empty(np.zeros(2)), backend).buyer.tolist() == [0, 1]


@pytest.mark.parametrize("terms", [{}, {"limits": 1}, {"sizes": [1, 2, 5] * 1000}])
@pytest.mark.parametrize("digits", [-1, 0, 6])
def test_a_crowd_fills_the_stock_however_its_bids_tie(digits, terms):
    random = np.random.default_rng(0)
    worth = random.uniform(10, 60, (3000, 4)).round(digits)
    market = rmpsd.UnrelatedMarket(worth, random.integers(1, 3, 3000), counts=[500] * 4, **terms)
    assert sold_from(market, Deal.empty(np.zeros(4))).quantity.sum() > 0.98 * 2000


@pytest.mark.parametrize("shape", [(8, 8), (400, 400)])
def test_buyers_who_insist_get_the_assignment_of_the_most_welfare(shape):
    market = samples.unrelated(*shape, max_demand=1)
    best = matrices.auctions_of(market).reassign(matrices.deal_of(market, np.arange(shape[0])))
    gains = market.lot_valuations - best.prices  # by weak duality
    assert sorted(best.lot) == list(range(shape[1]))
    assert gains[best.buyer, best.lot] == pytest.approx(gains.max(axis=1))


@pytest.mark.parametrize("seed", range(60))
def test_filling_agrees_with_its_twin_and_leaves_no_price_that_could_rise_alone(seed):
    market, auctions, random = drawn(seed)
    top = matrices.auctioned(market, auctions, 0, Bidding.OVERPRICING)
    cells = auctions.whole._replace(reserves=np.full(market.n_lots, -np.inf))
    low, floor = top._replace(prices=top.prices - 5), 0 if auctions.form.open else -np.inf
    for ceilings in None, random.random(market.n_lots) * cells.values.max():
        ours, theirs = (
            kernel.raise_prices(cells, cells.transposed(), low, ceilings, floor) for kernel in BOTH
        )
        assert ours.prices == pytest.approx(theirs.prices, abs=1e-9)
        assert ceilings is None or (ours.prices <= ceilings)[ours.lot].all()
    for lot in set(top.lot) if cells.complete else ():
        prices = top.prices + 1e-4 * (np.arange(market.n_lots) == lot)
        with pytest.raises(AssertionError):
            matrices.assert_envy_free(
                market, top._replace(prices=prices, revenue=prices[top.lot] @ top.quantity)
            )


def test_an_auction_that_takes_too_long_sells_nothing():
    market, auctions, _ = drawn(3)
    start, kernel = Deal.empty(np.zeros(market.n_lots)), BOTH[0]
    for work, sells in (1, False), (10**9, True):
        assert (
            bool(kernel.hold_auction(auctions.whole, start, market.counts, Bidding.PLAIN, work).revenue)
            == sells
        )


@pytest.mark.parametrize("seed", range(40))
def test_the_passes_over_a_form_match_their_twins(seed):
    market, random = ruled(seed)
    prices, nothing = random.random(market.n_lots) * 3, (np.zeros(market.n_buyers + 1, int), np.zeros(0, int))
    for name, given in ("utilities", prices), ("asks", random.random(market.n_buyers)):
        ours, twin = (getattr(kernel, name)(market._form, given) for kernel in BOTH)
        assert ours == pytest.approx(twin)
    for given in None, prices:
        ours, twin = (kernel.near(market._form, given, 0.3, 0, 9, *nothing) for kernel in BOTH)
        assert ours[0].tolist() == twin[0].tolist()
        assert sorted(zip(*ours[1:], strict=True)) == sorted(zip(*twin[1:], strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_smoothed_demand_matches_its_twin_and_is_the_slope_of_the_utility(seed):
    market, random = ruled(seed)
    prices, heats, step = random.random((3, market.n_lots)) * [[3], [1], [1e-3]] + [[0], [0.5], [0]]

    def smoothed(kernel, prices):
        buyers = np.ones(market.n_buyers), np.zeros(market.n_buyers), np.zeros(market.n_buyers)
        return kernel.soft_demand(market._form, prices, heats, *buyers)[:2]

    (utility, demand), twin = (smoothed(kernel, prices) for kernel in BOTH)
    assert (utility, *demand) == pytest.approx((twin[0], *twin[1]), abs=0.01)
    fall = smoothed(BOTH[1], prices - step)[0] - smoothed(BOTH[1], prices + step)[0]
    assert fall == pytest.approx(2 * twin[1] @ step, rel=1e-3)
