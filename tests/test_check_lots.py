"""`check` on lots, sparse matrices and reserves."""

import numpy as np
import pytest
import stock

import rmpsd
from rmpsd import Market, Sales, SparseValuations, UnrelatedMarket, _backend, check
from rmpsd._base.form import Form, Table

THEATRE = Market([20, 15], [300, 200], [3, 2], ["ann", "bo"], ["Stalls", "Circle"], counts=[400, 600])


def found(report):
    return {(violation.kind, violation.buyer): violation.amount for violation in report.violations}


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("kind", stock.KINDS)
def test_against_the_definition(kind, relaxed, backend):
    for market, random in stock.drawn(kind, 120, lots=6):
        outcome, options = (
            stock.any_outcome(random, market, relaxed),
            {"relaxed": relaxed, "backend": backend},
        )
        by_lot = check(market, outcome.sales, outcome.unsold_prices, **options)
        assert by_lot.largest_envy == stock.largest_gain(outcome)
        assert by_lot.envy_free == (by_lot.largest_envy == 0)
        for other in market, stock.copies_of(market):
            assert found(check(other, outcome.owner, outcome.prices, **options)) == found(by_lot)
        for violation in by_lot.violations:
            if violation.kind == "envy":
                buyer, items = (
                    market.buyer_index(violation.buyer),
                    list(map(market.item_index, violation.bundle)),
                )
                utility = (market.worth(buyer, items) - outcome.prices[items]).sum()
                assert utility - outcome.utilities[buyer] == violation.amount


@pytest.mark.parametrize("options", [{}, {"tick": 0.05}, {"relaxed": True}, {"tolerance": 1e-3}])
def test_the_shortcuts_hold_for_many_lots(options):
    for seed in range(4):
        random = np.random.default_rng(seed)
        demands = np.ceil(random.lognormal(2, 1.5, 120)).astype(int)
        values, qualities, counts = (
            random.lognormal(size=120),
            random.lognormal(size=80),
            random.integers(0, 30, 80),
        )
        market = Market(values, demands, qualities, counts=counts)
        sales = rmpsd.solve(market, "prefix", relaxed="relaxed" in options).sales
        for share, noise in (0, 0), (0.05, 0.1), (1, 1e-3), (1, 0.3):
            factors = 1 + noise * random.uniform(-1, 1, 80) * (random.random(80) < share)
            moved = Sales(sales.lot, sales.buyer, sales.quantity, sales.price * factors[sales.lot])
            compiled, twin = (found(check(market, moved, backend=b, **options)) for b in ("c", "python"))
            assert compiled == pytest.approx(twin)


def test_a_cell_that_is_left_out_completes_a_bundle(backend):
    cells = SparseValuations.from_cells([0, 1], [0, 0], [10, 13], (2, 3))
    market, sales = UnrelatedMarket(cells, [1, 3], counts=[1, 1, 5]), Sales([0], [0], [1], [10])
    assert check(market, sales, [np.inf, 0, np.inf], backend=backend)
    assert check(market, sales, [np.inf, 2, 1.5], backend=backend)
    (violation,) = check(market, sales, [np.inf, 0.5, 2], backend=backend).violations
    assert (violation.buyer, violation.amount, violation.lots) == (1, 0.5, {0: 1, 1: 1, 2: 1})


def test_a_bundle_is_paid_for_by_the_copy(backend):
    # Each block is as good as the other within the tolerance. One copy gains 0.4, and nine lose 0.156 each.
    market, sales = Market([1], [10], [10, 1], counts=[1, 9]), Sales([0, 1], [0, 0], [1, 9], [10, 1.2])
    assert found(check(market, sales, tolerance=0.02, backend=backend)) == {
        ("overpays", 0): pytest.approx(1.8)
    }


def test_copies_are_never_listed(backend):
    market = Market([2, 3, 4], [2**52, 2**52, 2**63 - 1], [1], items=["unit"], counts=[2**53])
    (violation,) = check(market, Sales([0], [0], [2**52], [2]), backend=backend).violations
    assert (violation.buyer, violation.amount, violation.lots) == (1, 2**52, {"unit": 2**52})
    assert "taking 4,503,599,627,370,496 of lot 'unit'" in str(violation)
    with pytest.raises(rmpsd.InputError, match="use `lots`"):
        _ = violation.bundle


def test_prices_below_a_reserve(backend):
    market = Market([20, 10], [1, 1], [3, 2, 1], ["ann", "bo"], list("xyz"), reserves=[40, 25, 13])
    report = check(market, [0, 1, -1], [40, 20, 12], backend=backend)
    listed = [(v.kind, v.buyer, v.amount, v.bundle) for v in report.violations]
    assert listed == [("reserve", "bo", 5, ("y",)), ("reserve", None, 1, ("z",))]
    assert (bool(report), report.largest_envy) == (False, 0)
    assert str(report).splitlines() == [
        "Below a reserve: 2 violations.",
        "  item 'y' is sold to buyer 'bo' for 20, below its reserve of 25",
        "  item 'z' is on offer for 12, below its reserve of 13",
    ]
    mixed = check(market, [0, 1, -1], [50, 20, np.inf], backend=backend)
    assert [v.kind for v in mixed.violations] == ["reserve", "envy"]
    assert str(mixed).startswith("Not envy-free")
    assert check(market, [0, -1, -1], [40, np.inf, np.inf], backend=backend)
    assert not check(market, [0, -1, -1], [39.999, np.inf, np.inf], tick=0.01, backend=backend)


@pytest.mark.parametrize(
    ("sales", "prices", "message"),
    [
        (Sales([2], [0], [1], [1]), None, r"lot\[0\] is 2"),
        (Sales([0, 0], [0, 2], [1, 1], [1, 1]), None, r"buyer\[1\] is 2"),
        (Sales([0, 0], [0, 1], [300, 101], [1, 1]), None, "take 401 of lot 'Stalls', which has 400"),
        (Sales([0] * 4, [0] * 4, [2**62] * 4, [1] * 4), None, r"quantity\[1\]"),
        (Sales([0], [0], [1], [np.nan]), None, r"price\[0\]"),
        (Sales([0], [0], [1], [1]), [1], "unsold_prices has length 1"),
        ([-1] * 1000, None, "prices must be a sequence"),
    ],
)
def test_bad_sales(sales, prices, message):
    with pytest.raises(rmpsd.InputError, match=message):
        check(THEATRE, sales, prices)


@pytest.mark.parametrize(
    "change",
    [
        {0: [0, 3]},
        {1: [1, 1]},
        {1: [0, 2]},
        {2: [1.0]},
        {5: [0, 1]},
        {10: [1, 0]},
        {10: [2**53, 1]},
        {11: [1, 0]},
        {11: [0, 2]},
    ],
)
def test_the_kernel_trusts_no_index(change):
    arguments = [[0, 2], [0, 1], [1.0, 2.0], 2, [1], [0, -1], [1.0, 2.0], 0.0, 0.0, False, [1, 1], [0, 1]]

    def call(given):
        starts, lots, cells, n_lots, *rest = (np.array(a) if isinstance(a, list) else a for a in given)
        (demands, *rest), one, stock = rest, np.ones(1, np.int64), np.ones(n_lots, np.int64)
        form = Form(Table(0 * one, cells, starts, lots), 1.0 * one, demands, one, stock, 0.0 * stock)
        return _backend.select("c").envy.matrix(form, *rest)

    assert call(arguments)[0].tolist() == [0]
    with pytest.raises(ValueError, match=r"need|must"):
        call([change.get(at, argument) for at, argument in enumerate(arguments)])
