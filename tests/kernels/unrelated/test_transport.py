import matrices
import numpy as np
import pytest

from rmpsd import UnrelatedMarket
from rmpsd._backend import select
from rmpsd._base.matrix import Cycle, Deal, Terms
from rmpsd._base.search_parameters import SearchParameters


def drawn(seed):
    market = matrices.medium(seed, limited=seed % 3 > 0)
    return market, matrices.cells_of(market, sparse=seed % 4 > 1), np.random.default_rng(seed)


@pytest.mark.parametrize("seed", range(60))
def test_the_prices_of_a_transport_prove_that_it_has_the_most_welfare(seed, backend):
    """By weak duality, from the definition. The second solve starts from the first, on other terms."""
    market, cells, random = drawn(seed)
    (buyers, lots), deal = cells.positions(), Deal.empty(random.random(market.n_lots))
    for _ in range(2):
        stock, fees = random.integers(0, cells.counts + 1), random.integers(0, 3, market.n_lots) * 1.5
        outside = random.choice([0, 0, -2, 1, np.inf], market.n_buyers)
        deal = select(backend).search.transport(cells, Terms(stock, fees, outside), deal)
        room = np.zeros((market.n_buyers, market.n_lots), int)
        room[buyers, lots] = np.minimum(market.lot_limits(buyers, lots), stock[lots])
        assert (deal.quantity <= room[deal.buyer, deal.lot]).all()
        assert (deal.sold() <= stock).all()
        assert (np.bincount(deal.buyer, deal.quantity, market.n_buyers) <= market.demands).all()
        gains = market.lot_worth(deal.buyer, deal.lot) - fees[deal.lot] - outside[deal.buyer]
        prices = np.where(deal.prices < np.inf, deal.prices, fees)
        assert (prices >= fees - 1e-9).all()
        bound = stock @ (prices - fees)
        for buyer in np.flatnonzero(outside < np.inf):
            copies = np.repeat(market.lot_valuations[buyer] - prices - outside[buyer], room[buyer])
            bound += np.sort(copies[copies > 0])[-market.demands[buyer] :].sum()
        assert gains @ deal.quantity == pytest.approx(bound)


@pytest.mark.parametrize("seed", range(90))
def test_an_auction_is_envy_free_from_any_start(seed, backend):
    market, cells, random = drawn(seed)
    deal = Deal.empty(np.zeros(market.n_lots))
    for plain in True, False, False:
        opening = random.integers(0, 3, market.n_lots) * cells.values.max() / 4
        start, stock = deal._replace(prices=opening), random.integers(cells.counts // 2, cells.counts + 2)
        deal = select(backend).search.hold_auction(cells, cells.transposed(), start, stock, plain, 10**9)
        matrices.assert_envy_free(market, deal)
        assert (deal.prices >= opening - 1e-9).all()
        assert (deal.sold() <= stock).all()
        assert not plain or (deal.prices[deal.lot] <= market.lot_worth(deal.buyer, deal.lot) + 1e-9).all()


@pytest.mark.parametrize("seed", range(60))
def test_filling_agrees_with_its_twin_and_leaves_no_price_that_could_rise_alone(seed):
    market, cells, random = drawn(seed)
    kernel, columns = select("c").search, cells.transposed()
    top = kernel.hold_auction(cells, columns, Deal.empty(np.zeros(market.n_lots)), cells.counts, False, 10**9)
    low, cells = top._replace(prices=top.prices - 5), cells._replace(reserves=np.full(market.n_lots, -np.inf))
    for ceilings in None, random.random(market.n_lots) * cells.values.max():
        ours, theirs = (
            select(name).search.raise_prices(cells, columns, low, ceilings) for name in ("c", "python")
        )
        assert ours.prices == pytest.approx(theirs.prices, abs=1e-9)
        assert ceilings is None or (ours.prices <= ceilings)[ours.lot].all()
    for lot in set(top.lot) if cells.complete else ():
        prices = top.prices + 1e-4 * (np.arange(market.n_lots) == lot)
        with pytest.raises(AssertionError):
            matrices.assert_envy_free(
                market, top._replace(prices=prices, revenue=prices[top.lot] @ top.quantity)
            )


@pytest.mark.parametrize("seed", range(40))
def test_annealing_prices_keeps_a_deal_envy_free(seed, backend):
    market, cells, _ = drawn(seed)
    search, columns = select(backend).search, cells.transposed()
    start = search.hold_auction(
        cells, columns, Deal.empty(np.zeros(market.n_lots)), cells.counts, False, 10**9
    )
    deal = search.reprice(cells, columns, start, Cycle(seed, 400_000, 0.5, True), SearchParameters())
    matrices.assert_envy_free(market, deal)


def test_annealing_prices_finds_what_to_withhold():
    """Selling the second item leaves little of the first one's price."""
    market = UnrelatedMarket([[10, 9], [0, 1]], [1, 1])
    cells, search = matrices.cells_of(market), select("c").search
    start = search.hold_auction(
        cells, cells.transposed(), Deal.empty(np.zeros(2)), cells.counts, False, 10**9
    )
    found = search.reprice(cells, cells.transposed(), start, Cycle(0, 20_000, 0.1, True), SearchParameters())
    assert (start.revenue, found.revenue) == (3, 10)


def test_an_auction_that_takes_too_long_sells_nothing():
    market, cells, _ = drawn(3)
    start = Deal.empty(np.zeros(market.n_lots))
    deals = [
        select("c").search.hold_auction(cells, cells.transposed(), start, cells.counts, False, work)
        for work in (1, 10**9)
    ]
    assert deals[0].revenue == len(deals[0].lot) == 0 < deals[1].revenue
