"""The search, the program and the best prices, where an item takes several copies of a lot."""

import numpy as np
import pytest
import ruled
from bounded import reduced
from oracles import brute_force

import rmpsd
from rmpsd import Market, Sales, UnrelatedMarket
from rmpsd._base.matrix import Cycle, Deal
from rmpsd._solvers.unrelated import milp
from rmpsd._solvers.unrelated.stages import Stages

each_kind = pytest.mark.parametrize("kind", ruled.KINDS)
each_backend = pytest.mark.parametrize("backend", ["c", "python"])


def spots(seed, n_buyers, n_lots):
    random = np.random.default_rng(seed)
    worth = np.outer(random.uniform(1, 2, n_buyers), random.uniform(1, 5, n_lots))
    return UnrelatedMarket(
        worth * random.lognormal(0, 0.2, worth.shape),
        random.integers(1, 4, n_buyers),
        counts=30 * random.integers(2, 6, n_lots),
        sizes=random.choice([10, 15, 20, 30, 60], n_buyers),
        limits=1,
    )


@each_kind
def test_the_program_finds_the_optimum_and_proves_it(kind):
    for market, worth, demands, terms, _ in ruled.drawn(kind, 40, sized=True):
        optimum = brute_force.optimum(worth, demands, market.reserves[terms["lots"]], **terms)
        if not (parts := reduced(market)):
            assert optimum == 0
            continue
        milp.solve(*parts, Deal.empty(np.full(len(parts[0].lots), np.inf)))
        run = parts[1].crew.run
        assert (run.revenue, run.upper_bound) == pytest.approx((optimum, optimum), abs=1e-3)


@each_kind
@each_backend
def test_best_prices_are_those_of_the_brute_force(kind, backend):
    for market, worth, demands, terms, random in ruled.drawn(kind, 60, sized=True):
        owner = ruled.any_outcome(random, market).owner
        bundles = [np.flatnonzero(owner == buyer).tolist() for buyer in range(market.n_buyers)]
        best = brute_force.best_revenue(
            1.0 * worth, demands, bundles, market.reserves[terms["lots"]], **terms
        )
        pricing = rmpsd.best_prices(market, owner, backend=backend)
        assert pricing.status == ("infeasible" if best is None else "optimal")
        assert pricing.revenue == pytest.approx(best or 0, abs=1e-6)


@each_backend
def test_a_lot_that_sells_too_few_copies_does_not_tempt(backend):
    market = UnrelatedMarket([[10, 20], [0, 2]], [1, 1], counts=[3, 2], sizes=[3, 2])
    solution = rmpsd.solve(market.replace(counts=[3, 4], limits=[[1, 1], [0, 1]]), backend=backend)
    assert (solution.revenue, solution.status) == (pytest.approx(60), "optimal")
    pricing = rmpsd.best_prices(market.replace(counts=[3, 4]), Sales([0, 1], [0, 1], [3, 2], [0, 0]))
    assert pricing.prices.tolist() == pytest.approx([10, 2])


@each_backend
def test_a_cycle_improves_a_poor_deal_without_envy(backend):
    part, auctions = reduced(spots(0, 12, 4), backend)
    first = Deal.empty(np.full(4, np.inf))
    found = Stages(part, auctions).reprice(first, 1, Cycle(0, 3_000_000, 0.1))
    assert found.revenue > 0
    assert part.offer(auctions.crew.run, found)


@each_backend
def test_one_size_earns_what_no_size_does_with_its_proof(backend):
    random = np.random.default_rng(0)
    values, demands, qualities = random.uniform(1, 9, 60), random.integers(1, 4, 60), random.uniform(1, 9, 20)
    counts = random.integers(1, 6, 20)
    plain = rmpsd.solve(Market(values, demands, qualities, counts=counts))
    terms = {"counts": 30 * counts + 7, "sizes": np.full(60, 30)}
    for market in (
        Market(values, demands, qualities, **terms),
        UnrelatedMarket(np.outer(values, qualities), demands, **terms),
    ):
        solution = rmpsd.solve(market, backend=backend)
        assert (solution.revenue, solution.status) == (pytest.approx(30 * plain.revenue, 2e-6), "optimal")
        assert rmpsd.check(market, solution.sales)
        assert rmpsd.solve(market, time_limit=0.5, start=solution).revenue >= solution.revenue * (1 - 1e-12)


def test_any_number_of_workers_finds_the_same():
    records = []
    for workers in 1, 3:
        seen = set()

        def stop_soon(progress, seen=seen):
            seen.add(progress.revenue)
            if len(seen) > 5:
                raise KeyboardInterrupt

        with pytest.raises(rmpsd.Interrupted):
            rmpsd.solve(spots(1, 80, 20), time_limit=None, workers=workers, progress=stop_soon)
        records.append(sorted(seen)[:6])
    assert records[0] == records[1]


@pytest.mark.parametrize("counts", [[600] * 40, [120] * 400])
@pytest.mark.parametrize("noise", [0, 0.002])
def test_lots_that_tie_or_nearly_do_are_packed(counts, noise):
    """The market whose items may be split over lots shows what there is to earn."""
    random = np.random.default_rng(0)
    values, qualities = random.choice([8, 9, 14], 300), random.choice([1, 2, 4], len(counts))
    demands, sizes = random.integers(1, 9, 300), random.choice([10, 15, 30, 60], 300)
    qualities = qualities * random.lognormal(0, noise, len(counts))
    split = rmpsd.solve(Market(values, demands * sizes, qualities, counts=counts), gap=0.001)
    market = Market(values, demands, qualities, counts=counts, sizes=sizes)

    def stop_near_it(progress):
        if progress.revenue > 0.96 * split.revenue:
            raise KeyboardInterrupt

    with pytest.raises(rmpsd.Interrupted) as stop:
        rmpsd.solve(market, time_limit=60, progress=stop_near_it)
    assert rmpsd.check(market, stop.value.solution.sales)
