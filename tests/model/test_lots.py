"""Markets and outcomes with counts, reserves and sparse matrices."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
import stock
from scipy import sparse

import rmpsd
from rmpsd import InputError, Market, Outcome, Sales, Solution, SparseValuations, UnrelatedMarket, samples

HALL = Market(
    [20, 15], [2, 1], [3, 9, 2, 1], ["ann", "bo"], ["Stalls", "Box", "Circle", 7], counts=[2, 0, 1, 2]
)
HUGE = Market([2], [2**52], [3, 1], items=["a", "b"], counts=[2**53 - 1, 1])


def test_the_names_of_copies():
    assert HALL.items == ("Stalls#1", "Stalls#2", "Circle", "7#1", "7#2")
    assert tuple(map(HALL.item_name, range(-5, 0))) == HALL.items
    assert list(map(HALL.item_index, [*HALL.items, "Stalls", 7])) == [0, 1, 2, 3, 4, 0, 3]
    assert (HUGE.item_name(2**53 - 2), HUGE.item_index(f"a#{2**53 - 1}")) == (f"a#{2**53 - 1}", 2**53 - 2)
    for name in "Stalls#3", "Stalls#0", "Stalls#01", "Circle#1", "Box", "#1":
        with pytest.raises(InputError, match="has no item"):
            HALL.item_index(name)


@pytest.mark.parametrize("kind", stock.KINDS)
def test_a_market_is_that_of_its_copies(kind):
    for market, _ in stock.drawn(kind, 40, reserves=True):
        copies, buyers = stock.copies_of(market), np.arange(market.n_buyers)
        assert market == copies == pickle.loads(pickle.dumps(market))
        assert hash(market) == hash(copies)
        assert np.array_equal(copy.deepcopy(market).counts, market.counts)
        indices = [
            (0, slice(None)),
            (buyers[:, None], np.arange(market.n_items)),
            (-1, slice(None, None, -2)),
        ]
        if market.n_items:
            indices += [(slice(None), -1), (buyers, 0), (0, np.arange(market.n_items) % 2 == 0)]
        for index in indices:
            assert np.array_equal(market.worth(*index), copies.worth(*index))


@pytest.mark.parametrize(
    "change",
    [{"counts": [2, 1]}, {"reserves": [0, 1]}, {"items": ["a", "c"]}, {"items": None}, {"worth": [1, 3]}],
)
def test_markets_that_differ(change):
    def made(worth=(1, 2), **rest):
        rest, cells = {"counts": [1, 2], "items": ["a", "b"], **rest}, sparse.csr_array([worth])
        return (
            Market([1], [1], worth, **rest),
            UnrelatedMarket([worth], [1], **rest),
            UnrelatedMarket(cells, [1], **rest),
        )

    assert all(one != other for one in made() for other in made(**change))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counts": [1, -1]}, r"counts\[1\] is -1"),
        ({"counts": [1.5, 1]}, r"counts\[0\] is 1.5"),
        ({"counts": [1]}, "counts has length 1"),
        ({"counts": [2**53, 1]}, r"counts\[1\].*2\*\*53"),
        ({"counts": [2**63 - 1] * 2}, r"counts\[0\].*2\*\*53"),
        ({"reserves": [0, -1]}, r"reserves\[1\] is -1"),
        ({"reserves": [np.nan, 1]}, r"reserves\[0\] is nan"),
        ({"reserves": [np.inf, 1]}, r"reserves\[0\] is inf"),
        ({"reserves": [1, 2, 3]}, "reserves has length 3"),
        (
            {"counts": [2, 1], "items": ["a", "a#2"]},
            r"items\[1\] repeats the name 'a#2' of a copy of items\[0\]",
        ),
        ({"counts": [2, 2], "items": [7, "7"]}, r"items\[1\] repeats the name '7#1' of a copy of items\[0\]"),
    ],
)
def test_bad_stock(options, message):
    with pytest.raises(InputError, match=message):
        Market([1], [1], [1, 2], **options)
    with pytest.raises(InputError, match=message):
        UnrelatedMarket([[1, 2]], [1], **options)


def test_counts_can_overflow_a_revenue():
    with pytest.raises(InputError, match="overflows"):
        Market([1e300], [1], [1], counts=[10**9])
    with pytest.raises(InputError, match=r"valuations\[0, 1\]"):
        UnrelatedMarket(sparse.csr_array([[0, 1e300]]), [1], counts=[1, 10**9])


def test_what_cannot_fit_names_the_other_way():
    outcome = Outcome.from_sales(HUGE, Sales([0], [0], [2**52], [6]))
    matrix = UnrelatedMarket(sparse.csr_array((10**6, 10**6)), np.ones(10**6))
    assert (outcome.revenue, outcome.payment(0), outcome.utility(0)) == (6 * 2**52, 6 * 2**52, 0)
    assert "4,503,599,627,370,496 of 9,007,199,254,740,992 items sold" in repr(outcome)
    for holder, name, instead in [
        (HUGE, "qualities", "lot_qualities"),
        (HUGE, "items", "lots"),
        (matrix, "valuations", "lot_valuations"),
        *((outcome, name, "sales") for name in ("owner", "prices", "bundles")),
    ]:
        with pytest.raises(InputError, match=f"use `{instead}`"):
            getattr(holder, name)
    with pytest.raises(InputError, match="by_lot=True"):
        outcome.to_frames()


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
@pytest.mark.parametrize("flavour", ["array", "matrix"])
def test_every_sparse_format(form, flavour):
    dense = [[0, 2, 0], [0, 0, 0], [1, 0, 3]]
    market = UnrelatedMarket(getattr(sparse, f"{form}_{flavour}")(np.array(dense)), [1, 1, 1])
    assert market.lot_valuations == SparseValuations([0, 1, 1, 3], [1, 0, 2], [2, 1, 3], (3, 3))
    assert market.valuations.tolist() == dense


@pytest.mark.parametrize("width", [np.int32, np.int64])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.uint8])
def test_repeats_zeros_and_disorder_are_read_without_overflow(width, dtype):
    data = np.array([200.1, 0, 100.2, 1, 5]).astype(dtype)
    given = sparse.csr_array((data, np.array([2, 1, 2, 0, 1], width), np.array([0, 4, 5], width)), (2, 3))
    cells = UnrelatedMarket(given, [1, 1]).lot_valuations
    assert (given.nnz, cells.indices.tolist()) == (5, [0, 2, 1])
    assert cells.toarray().tolist() == [[1, 0, float(data[0]) + float(data[2])], [0, 5, 0]]
    if dtype == np.uint8:
        assert UnrelatedMarket(given, [1, 1], limits=given).limits == cells
    own = SparseValuations.from_cells([1, 0, 0, 0, 0], [1, 2, 1, 2, 0], [5, 3, 0, -1, 1], (2, 3))
    assert (own.indices.tolist(), own.data.tolist()) == ([0, 2, 1], [1, 2, 5])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sparse.csr_array([[1, 0], [0, -2]]), r"valuations\[1, 1\] is -2"),
        (lambda: sparse.csr_array([[1, np.nan], [0, 2]]), r"valuations\[0, 1\] is nan"),
        (lambda: sparse.csr_array([[1j, 0], [0, 2]]), "real numbers"),
        (lambda: sparse.coo_array(np.ones(2)), "2 dimensions"),
        (lambda: SparseValuations([0, 2, 1], [0], [1], (2, 2)), "indptr"),
        (lambda: SparseValuations([0, 1, 1], [2], [1], (2, 2)), r"indices\[0\] is 2"),
        (lambda: SparseValuations.from_cells([2], [0], [1], (2, 2)), r"buyers\[0\] is 2"),
        (lambda: SparseValuations.from_cells([], [], [], (2, 2**60)), "too many"),
    ],
)
def test_bad_sparse_matrices(make, message):
    with pytest.raises(InputError, match=message):
        UnrelatedMarket(make(), [1, 1])


def test_both_forms_of_an_outcome_say_the_same():
    sales = Sales([3, 0, 2, 0, 0], [0, 1, 0, 0, 1], [1, 1, 0, 1, 0], [4, 50, 9, 50, 7])
    by_lot = Outcome.from_sales(HALL, sales, [1, 1, 30, np.inf])
    by_copy = Outcome(HALL, [0, 1, -1, 0, -1], [50, 50, 30, 4, np.inf])
    for outcome in by_lot, by_copy, *pickle.loads(pickle.dumps([by_lot, by_copy])):
        assert outcome.bundle("ann") == ("Stalls#1", "7#1")
        assert outcome.bundles == {"ann": ("Stalls#1", "7#1"), "bo": ("Stalls#2",)}
        assert outcome.sales == Sales([0, 0, 3], [0, 1, 0], [1, 1, 1], [50, 50, 4])
        assert outcome.unsold_prices.tolist() == [np.inf, np.inf, 30, np.inf]
        assert (outcome.owner.tolist(), outcome.prices.tolist()) == (
            [0, 1, -1, 0, -1],
            [50, 50, 30, 4, np.inf],
        )
        assert (outcome.revenue, outcome.payments.tolist(), outcome.utilities.tolist()) == (
            104,
            [54, 50],
            [26, -5],
        )


def test_a_solution_by_lot_is_still_a_dataclass():
    facts = {"upper_bound": 100, "status": "feasible", "method": "best", "backend": "c"}
    solution = Solution.from_sales(HALL, Sales([0, 0], [0, 0], [1, 1], [40, 40]), **facts)
    changed = dataclasses.replace(solution, upper_bound=80)
    assert (solution.gap, changed.gap, changed.sales) == (0.2, 0, Sales([0], [0], [2], [40]))
    assert dataclasses.replace(solution, owner=np.full(5, -1)).winners.tolist() == []
    with pytest.raises(TypeError, match="backend, method, status"):
        Solution.from_sales(HALL, solution.sales, upper_bound=1)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_and_the_notebook_table_by_lot(library):
    outcome = Outcome.from_sales(HUGE, Sales([0], [0], [2**52], [6]))
    lots, buyers = outcome.to_frames(library, by_lot=True)
    assert list(lots.columns) == ["item", "quality", "buyer", "quantity", "price"]
    assert (list(lots["quantity"]), list(buyers["quantity"])) == ([2**52, 2**52 - 1, 1], [2**52])
    assert f"<td>a</td><td>3</td><td>0</td><td>{2**52}</td><td>6</td>" in outcome._repr_html_()


def test_reprs_show_the_stock():
    assert repr(Market([2], [1], [3], counts=[4], reserves=[5])) == (
        "Market(1 buyers, 4 items in 1 lot: values=[2], demands=[1], qualities=[3], counts=[4], reserves=[5])"
    )
    assert "2 valuations" in repr(samples.sparse(2, 50, per_buyer=1))


def test_edited_prices_are_what_the_package_reads():
    solution = rmpsd.solve(rmpsd.UnrelatedMarket([[5, 1], [2, 4]], [1, 1]))
    assert rmpsd.explain(solution, buyer=0).reason == "won"
    solution.prices = np.array([9.0, 4.0])
    assert rmpsd.explain(solution, buyer=0).reason == "envies"
