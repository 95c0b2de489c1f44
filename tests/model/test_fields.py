"""`limits=`, `replace` and target groups, as fields of a market."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import rmpsd
from rmpsd import InputError, Market, UnrelatedMarket

INF = np.inf
RELATED = Market([5, 4], [3, 2], [3, 2, 1], ["A", "B"], ["x", "y", "z"], counts=[4, 2, 0], reserves=[0, 1, 0])
MATRIX = UnrelatedMarket(valuations=[[1, 2, 3], [4, 5, 6]], **RELATED._terms())
AUDIENCES = {"women": [3, 1, 2], "men": [1, 4, 2]}
either = pytest.mark.parametrize("market", [RELATED, MATRIX])


@either
@pytest.mark.parametrize(
    ("given", "shape", "expected"),
    [
        (1, (1, 1), [[1, 1, 0], [1, 1, 0]]),
        (np.float32(0), (1, 1), [[0, 0, 0], [0, 0, 0]]),
        (np.array(1), (1, 1), [[1, 1, 0], [1, 1, 0]]),
        ([2, INF, 7], (1, 3), [[2, 2, 0], [2, 2, 0]]),
        (pl.Series([2, 9, 7]), (1, 3), [[2, 2, 0], [2, 2, 0]]),
        ([[1], [INF]], (2, 1), [[1, 1, 0], [4, 2, 0]]),
        (np.broadcast_to([[1], [3]], (2, 3)), (2, 1), [[1, 1, 0], [3, 2, 0]]),
        ([[0, 1, 2], [10**30, 0, 5]], (2, 3), [[0, 1, 0], [4, 0, 0]]),
        (sparse.coo_array([[0, 1, 2], [INF, 0, 5]]), (2, 3), [[0, 1, 0], [4, 0, 0]]),
        (sparse.csr_array([[0, 1, 2]]), (1, 3), [[0, 1, 0], [0, 1, 0]]),
    ],
)
def test_limits_keep_their_shape_and_broadcast(market, given, shape, expected):
    limited = market.replace(limits=given)
    assert limited.has_limits
    assert limited.limits.shape == shape
    assert limited.lot_limits([[0], [1]], [0, 1, 2]).tolist() == expected
    assert limited.lot_limits(slice(None), slice(None)).tolist() == expected
    assert limited.lot_limits([0, 1], 0).tolist() == [row[0] for row in expected]
    assert limited.lot_limits(-1, 1) == expected[1][1]
    assert limited == market.replace(limits=expected) != market
    again = pickle.loads(pickle.dumps(limited))
    assert (again, again.limits.shape, repr(again)) == (limited, shape, repr(limited))


@either
@pytest.mark.parametrize(
    "given", [3, INF, [3, 2, 0], [[3], [2]], [[3, 2, 0], [2, 2, 0]], sparse.csr_array([[3, 2, 0], [2, 2, 0]])]
)
def test_limits_that_cannot_bind(market, given):
    assert not market.replace(limits=given).has_limits
    assert market.replace(limits=given) == market


@either
@pytest.mark.parametrize(
    ("given", "message"),
    [
        (-1, "limits is -1: it must be a whole number of at least 0, or inf"),
        (1.5, "limits is 1.5"),
        ("1", "limits is '1'"),
        (np.nan, "limits is nan"),
        ([1, None, 1], r"limits\[1\] is None"),
        ([1, 0.5, 1], r"limits\[1\] is 0.5"),
        ([[1, 1, 1], [1, 1, -INF]], r"limits\[1, 2\] is -inf"),
        ([1, True, 2], r"limits\[1\] is True"),
        (sparse.csr_array([[1, 0, 0], [0, 0, -2]]), r"limits\[1, 2\] is -2"),
        (rmpsd.SparseValuations.from_cells([1], [0], [0.5], (2, 3)), r"limits\[1, 0\] is 0.5"),
        ([1, 1], r"shape \(2,\).* a column for the buyers of shape \(2, 1\)"),
        (np.ones((3, 2)), r"shape \(3, 2\)"),
        (sparse.csr_array(np.ones((3, 2))), r"shape \(3, 2\)"),
        (np.ones((1, 2, 3)), "2 dimensions"),
    ],
)
def test_bad_limits(market, given, message):
    with pytest.raises(InputError, match=message):
        market.replace(limits=given)


@pytest.mark.parametrize("kind", [list, np.array, sparse.csr_array, pd.DataFrame])
def test_a_mask_forbids_and_does_not_limit(kind):
    market = rmpsd.Market([20, 9], [2, 2], [3, 2], counts=[2, 2], limits=kind([[False, True], [True, True]]))
    assert market.lot_limits(slice(None), slice(None)).tolist() == [[0, 2], [2, 2]]
    assert market.replace(limits=True).limits is None


def test_one_number_holds_for_all():
    listed = {"counts": [4, 4], "reserves": [0.5, 0.5], "sizes": [2, 2, 2]}
    numbers = {"counts": np.int8(4), "reserves": np.array(0.5), "sizes": 2}
    values = pd.Series([3, 2, 1], [*"cba"])
    assert rmpsd.Market(values, 1, [3, 2], [*"abc"], **numbers) == rmpsd.Market(
        [1, 2, 3], [1] * 3, [3, 2], [*"abc"], **listed
    )
    assert rmpsd.UnrelatedMarket(np.ones((3, 2)), 1, **numbers) == rmpsd.UnrelatedMarket(
        np.ones((3, 2)), [1] * 3, **listed
    )
    assert rmpsd.MarketBatch([1, 2], 3, [1], [0, 2], [0, 1], counts=5)[0] == rmpsd.Market(
        [1, 2], [3, 3], [1], counts=[5]
    )
    with pytest.raises(InputError, match="is True"):
        rmpsd.Market([1], True, [1])


def test_with_limits_the_grouping_into_lots_matters():
    one, two = Market([1], [3], [2], counts=[4]), Market([1], [3], [2, 2], counts=[2, 2])
    assert one == two
    assert one.replace(limits=1) != two.replace(limits=1)
    assert two.replace(limits=1) != two.replace(limits=[1, 2])


def test_pandas_limits_are_matched_by_label():
    frame = pd.DataFrame([[0, 1, 2], [3, 0, 5]], ["A", "B"], ["x", "y", "z"])
    shuffled = frame.iloc[::-1, [1, 2, 0]]
    assert UnrelatedMarket(frame, pd.Series({"A": 1, "B": 1}), limits=shuffled).limits.tolist() == [
        [0, 1, 2],
        [3, 0, 5],
    ]
    assert RELATED.replace(limits=shuffled).limits.tolist() == frame.to_numpy().tolist()
    assert RELATED.replace(limits=shuffled.loc["A"]).limits.tolist() == [[0, 1, 2]]
    assert RELATED.replace(limits=shuffled[["x"]]).limits.tolist() == [[0], [3]]
    with pytest.raises(InputError, match="limits has none to say which it follows"):
        UnrelatedMarket(frame, pd.Series({"B": 1, "A": 2}), limits=[[1], [0]])
    with pytest.raises(InputError, match="cannot be matched"):
        Market(frame["x"], [1, 1], frame.loc["A"][:2], limits=frame["x"])


@either
def test_replace_keeps_what_it_does_not_change(market):
    limited = market.replace(limits=1)
    changed = limited.replace(demands=[1, 2], reserves=None)
    assert (changed.demands.tolist(), changed.has_reserves, changed.has_limits) == ([1, 2], False, True)
    assert changed.replace(demands=[3, 2], reserves=pd.Series({"y": 1, "z": 0, "x": 0})) == limited
    with pytest.raises(InputError, match=r"no 'limit' to replace: it has .*limits"):
        market.replace(limit=1)
    with pytest.raises(InputError, match="demands has length 1"):
        market.replace(demands=[1])


@pytest.mark.parametrize("table", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_each_buyer_pays_for_its_target_group(table):
    market = UnrelatedMarket.from_target_groups(
        [20, 10], [1, 2], table(AUDIENCES), pa.array(["men", "women"]), counts=[2, 1, 1], limits=1
    )
    assert market == UnrelatedMarket([[20, 80, 40], [30, 10, 20]], [1, 2], counts=[2, 1, 1], limits=1)
    for copy in pickle.loads(pickle.dumps(market)), market.replace(reserves=[0, 0, 0]):
        assert (copy, copy.target_groups.targets) == (market, ["men", "women"])
    assert market.replace(targets=["men", "men"]).lot_valuations[1].tolist() == [10, 40, 20]
    assert market.replace(valuations=np.ones((2, 3))).target_groups is None


def test_target_groups_are_matched_by_label():
    audiences, values = pd.DataFrame(AUDIENCES, ["x", "y", "z"]), pd.Series({"A": 20, "B": 10})
    market = UnrelatedMarket.from_target_groups(
        values,
        pd.Series({"B": 2, "A": 1}),
        audiences,
        pd.Series({"B": "women", "A": "men"}),
        counts=pd.Series({"z": 3, "x": 1, "y": 2}),
    )
    assert market == UnrelatedMarket([[20, 80, 40], [30, 10, 20]], [1, 2], counts=[1, 2, 3])


@pytest.mark.parametrize(
    ("qualities", "targets", "message"),
    [
        (AUDIENCES, ["men", "kids"], r"targets\[1\] is 'kids'.* the columns 'women' and 'men'"),
        (AUDIENCES, ["men"], "targets has length 1"),
        ({"men": [1, 2], "women": [1]}, ["men", "men"], r"qualities\['women'\] has length 1"),
        ({"men": [1, -2]}, ["men", "men"], r"qualities\['men'\]\[1\] is -2"),
        ([[1, 2]], [0, 0], "a column for each target group, not list"),
        ({}, [0, 0], "has no column"),
    ],
)
def test_bad_target_groups(qualities, targets, message):
    with pytest.raises(InputError, match=message):
        UnrelatedMarket.from_target_groups([1, 2], [1, 1], qualities, targets)


def test_replace_matches_the_labels_that_the_buyers_came_with():
    values = pd.Series({"A": 20, "B": 10})
    market = Market(values, [1, 1], [3, 2]).replace(reserves=[1, 1])
    assert market.replace(values=values[::-1]).values.tolist() == [20, 10]
