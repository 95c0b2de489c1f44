from random import Random

import matrices
import numpy as np
import pytest
from bounded import by_copy, limited
from oracles import brute_force

import rmpsd
from rmpsd import UnrelatedMarket, samples
from rmpsd._backend import select
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.highs import Answer, Program
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import prices, pricing_program
from rmpsd._solvers.unrelated.cells import all_cells
from rmpsd.reference._simplex import exact_prices


def allocations(market, seed):
    """Some at random, and the heaviest of their kind, since only those can have prices."""
    limits, every = market.lot_limits(*np.ogrid[: market.n_buyers, : market.n_lots]), []
    for bundles in brute_force.allocations(market.demands, list(range(market.n_items))):
        held = [
            np.bincount(market.lot_of(np.array(bundle, int)), minlength=market.n_lots) for bundle in bundles
        ]
        every += [bundles] * bool((held <= limits).all())
    heaviest = {}
    for bundles in sorted(
        every, key=lambda a: sum(market.valuations[i, list(b)].sum() for i, b in enumerate(a))
    ):
        heaviest[tuple(map(bool, bundles)), frozenset().union(*bundles)] = bundles
    return Random(seed).choices(every, k=2) + Random(seed).choices(list(heaviest.values()), k=6)


@pytest.mark.parametrize("way", ["c", "python", "large", "_by_program", "_exactly"])
@pytest.mark.parametrize("seed", range(30))
def test_best_prices_are_those_of_the_definition(seed, way, monkeypatch, request):
    if way == "large":
        request.getfixturevalue("as_if_large")
    market = matrices.remade((limited if seed % 3 else matrices.small)(seed)[0], sparse=seed % 4 > 1)
    methods = prices._Pricer.methods
    if way.startswith("_"):  # that method alone
        monkeypatch.setattr(
            prices._Pricer, "methods", lambda self: [getattr(self, way)] if len(self._lots) else methods(self)
        )
    for bundles in allocations(market, seed):
        owner = np.full(market.n_items, -1)
        for buyer, bundle in enumerate(bundles):
            owner[list(bundle)] = buyer
        best = brute_force.best_revenue(market.valuations, bundles=bundles, **by_copy(market))
        found = rmpsd.best_prices(market, owner, backend="python" if way == "python" else "c")
        assert (found.feasible, found.proven) == (best is not None, True)
        assert found.revenue == pytest.approx(best or 0)


@pytest.mark.parametrize("seed", range(40))
def test_the_simplex_kernel_agrees_with_fractions(seed):
    market = matrices.medium(seed)
    deal, form = auctioned(market), market._form
    lots, lot = np.unique(deal.lot, return_inverse=True)
    cells = all_cells(form._replace(counts=deal.sold()).of_lots(lots), Crew(Run(select("c"))))
    deal = deal._replace(lot=lot, prices=deal.prices[lots])
    found = select("c").search.best_prices(cells, deal)
    assert found @ cells.counts == pytest.approx(exact_prices(cells, deal, None) @ cells.counts)


def auctioned(market):
    return matrices.auctioned(market, matrices.auctions_of(market))


def priced(market, deal, run=None):
    return prices.best_prices(market, deal.lot, deal.buyer, deal.quantity, run or Run(select("c")))


def test_prices_that_were_cut_short_are_envy_free_and_say_so(monkeypatch):
    market = samples.unrelated(150, 300)
    deal, run = auctioned(market), Run(select("c"))
    best = priced(market, deal).prices[deal.lot] @ deal.quantity
    monkeypatch.setattr(pricing_program, "_ROUNDS", 1)
    monkeypatch.setattr(prices, "_MOST_FRACTIONS", 0)
    early = priced(market, deal, run)
    assert not early.proven
    assert rmpsd.check(market, rmpsd.Sales(deal.lot, deal.buyer, deal.quantity, early.prices[deal.lot]))
    assert deal.revenue * (1 - 1e-9) <= run.revenue < best <= run.upper_bound * (1 + 1e-9)


def test_the_prices_of_sales_are_a_start_that_is_never_lost(monkeypatch):
    market = samples.unrelated(60, 120)
    solution = rmpsd.solve(market, time_limit=0.3)
    monkeypatch.setattr(prices._Pricer, "methods", lambda self: [self._by_auction])
    assert rmpsd.best_prices(market, solution.sales).revenue >= solution.revenue * (1 - 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_items_at_their_highest_bids_have_prices(seed):
    """So many constraints are tight at once that the pivots' rounding breaks some."""
    worth = np.random.default_rng(seed).integers(1, 60, (15, 50 + 10 * seed))
    winners, owner = np.unique(worth.argmax(axis=0), return_inverse=True)
    found = rmpsd.best_prices(UnrelatedMarket(worth[winners], np.bincount(owner)), owner)
    assert (found.proven, found.revenue) == (True, pytest.approx(worth.max(axis=0).sum()))


def test_no_prices_are_denied_on_the_word_of_a_solver(monkeypatch):
    market = UnrelatedMarket([[5, 5, 1], [3, 0, 4]], [2, 1])
    monkeypatch.setattr(Program, "solve", lambda *_: Answer(None, np.inf, infeasible=True))
    monkeypatch.setattr(Program, "ray", lambda self: np.ones(self._highs.getNumRow()))
    monkeypatch.setattr(prices._Pricer, "methods", lambda self: [self._by_program])
    found = rmpsd.best_prices(market, [0, 0, 1])
    assert (found.feasible, found.proven) == (False, False)


def test_a_large_allocation_with_a_gainful_swap_is_refused_without_the_program(monkeypatch):
    market = samples.unrelated(300, 400, max_demand=1)
    deal = auctioned(market)
    monkeypatch.delattr(prices, "PricingProgram")
    assert priced(market, deal._replace(lot=np.roll(deal.lot, 1))) == (None, True)


def test_best_prices_over_many_orders_of_magnitude(backend):
    single = UnrelatedMarket([[1e9, 0, 0], [0, 3e-9, 4e-9], [0, 0, 5e-9]], [1, 1, 1])
    found = rmpsd.best_prices(single, [0, 1, 2], backend=backend)
    assert found.prices == pytest.approx([1e9, 3e-9, 5e-9], abs=0)
    pair = UnrelatedMarket([[1e9, 1e9, 0, 0], [0, 0, 3e-9, 6e-9], [0, 0, 0, 5e-9]], [2, 1, 1])
    found = rmpsd.best_prices(pair, [0, 0, 1, 2], backend=backend)
    assert found.prices[2:] == pytest.approx([2e-9, 5e-9], abs=0)


def test_a_winner_may_envy_a_cheap_item_that_it_does_not_value(as_if_large):
    """The first buyer would swap for the third item if its own were overpriced by more than 1."""
    rows = np.array([[5, 5, 0, 0], [0, 0, 1, 0], [20, 0, 0, 20]], float)
    deal = matrices.deal_of(market := UnrelatedMarket(rows, [2, 1, 1]), np.array([0, 0, 1, 2]))
    found = priced(matrices.remade(market, sparse=True), deal)
    assert found.prices.sum() == pytest.approx(
        brute_force.best_revenue(rows, [2, 1, 1], [(0, 1), (2,), (3,)])
    )
