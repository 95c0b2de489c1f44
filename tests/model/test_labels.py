import pickle

import dask.dataframe
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas import Series

import rmpsd
from rmpsd import InputError, Market, MarketBatch, Sales, UnrelatedMarket, check

VALUES, QUALITIES = Series({"A": 20, "B": 10}), Series({"x": 3, "y": 2, "z": 1})
DEMANDS = Series({"B": 2, "A": 1})
OWNER, PRICES = Series({"z": 1, "x": 0, "y": 1}), Series({"y": 25, "z": 5, "x": 45})


def test_columns_follow_the_first():
    market = Market(VALUES, DEMANDS, QUALITIES, counts=Series({"z": 3, "x": 1, "y": 2}), reserves=PRICES)
    assert market == Market([20, 10], [1, 2], [3, 2, 1], counts=[1, 2, 3], reserves=[45, 25, 5])


@pytest.mark.parametrize("kind", [list, iter, Series, pd.Index])
def test_columns_follow_names_that_are_their_labels(kind):
    market = Market(VALUES, DEMANDS, QUALITIES, kind(["B", "A"]), kind(["z", "x", "y"]))
    assert market == Market([10, 20], [2, 1], [1, 3, 2], ["B", "A"], ["z", "x", "y"])


def test_a_matrix_is_matched_both_ways():
    frame = pd.DataFrame([[1, 2, 3], [4, 5, 6]], ["A", "B"], ["x", "y", "z"])
    market = UnrelatedMarket(frame, DEMANDS, ["B", "A"], ["z", "x", "y"], reserves=PRICES)
    assert market == UnrelatedMarket(
        [[6, 4, 5], [3, 1, 2]], [2, 1], ["B", "A"], list("zxy"), reserves=[5, 45, 25]
    )
    assert UnrelatedMarket(frame, DEMANDS) == UnrelatedMarket(frame.to_numpy(), [1, 2])


def test_the_columns_of_one_sorted_frame_go_together():
    frame = pd.DataFrame({"id": [1, 2, 0], "value": [5, 7, 6], "demand": [1, 2, 3]}).sort_values("value")
    market = Market(frame.value, frame.demand, frame.value, frame.id)
    assert market == Market([5, 6, 7], [1, 3, 2], [5, 6, 7], [1, 0, 2])
    assert rmpsd.Outcome(market, [-1] * 3, frame.demand).prices.tolist() == [1, 3, 2]
    assert Market(VALUES, Series([1, 2]), [1], ["Ann", "Bo"]) == Market([20, 10], [1, 2], [1], ["Ann", "Bo"])


@pytest.mark.parametrize("names", [None, ["x", "y", "z"]])
def test_outcomes_are_matched_with_the_market(names):
    market = Market(VALUES, DEMANDS, QUALITIES if names is None else [3, 2, 1], items=names)
    assert check(market, OWNER, PRICES)
    assert rmpsd.best_prices(market, OWNER).prices.tolist() == [45, 25, 5]
    assert rmpsd.Outcome.from_sales(market, Sales([], [], []), PRICES).prices.tolist() == [45, 25, 5]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Market(VALUES, Series({"A": 1, "C": 2}), [1]), "the label 'C' is only"),
        (lambda: Market(Series([1, 2], [1, 0]), Series([1, 2]), [1]), "labels or positions"),
        (lambda: Market(Series([1, 2, 3], list("aab")), Series([1, 2, 3], list("aba")), [1]), "repeat"),
        (lambda: Market(VALUES, DEMANDS, [1], ["Ann", "Bo"]), "buyers has none"),
        (lambda: Market(VALUES, [1, 2], [1], ["B", "A"]), "demands has none"),
        (lambda: Market(VALUES, [1, 2], [1], ["B", "C"]), r"buyers\[0\] is 'B'"),
        (
            lambda: UnrelatedMarket(np.ones((1, 3)), [1], counts=QUALITIES, reserves=PRICES),
            "valuations has none",
        ),
        (lambda: MarketBatch(VALUES, DEMANDS, [1], [0, 2], [0, 1]), "buyer_offsets has none"),
        (lambda: rmpsd.SparseValuations.from_cells(DEMANDS, [0, 0], VALUES, (3, 1)), "lots has none"),
        (lambda: Sales(VALUES, DEMANDS, [1, 1]), "quantity has none"),
        (lambda: check(Market([20, 10], [1, 2], [3, 2, 1]), OWNER, PRICES), "different labels"),
        (lambda: check(Market([1], [1], [3, 2, 1], items=list("xyw")), [-1] * 3, PRICES), "label 'z'"),
        (lambda: check(Market([1], [1], [3, 2]), [-1] * 2, Series([1, 2], [1, 0])), "labels or positions"),
    ],
)
def test_what_cannot_be_matched_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_dask_frame_is_matched_by_its_labels():
    frame = dask.dataframe.from_pandas(pd.DataFrame([[1, 2], [3, 4]], ["A", "B"], ["x", "y"]), 2)
    market = UnrelatedMarket(
        frame, pd.Series({"B": 2, "A": 1}), counts=pd.Series({"y": 5, "x": 6}), limits=frame
    )
    assert market == UnrelatedMarket([[1, 2], [3, 4]], [1, 2], counts=[6, 5], limits=[[1, 2], [3, 4]])
    with pytest.raises(InputError, match="values must have 1 dimension"):
        Market(frame, [1, 1], [1])


def test_a_dask_series_is_matched_by_its_labels():
    demands, prices = (dask.dataframe.from_pandas(one, 1, sort=False) for one in (DEMANDS, PRICES))
    market = Market(VALUES, demands, QUALITIES)
    assert market.demands.tolist() == market.replace(demands=demands).demands.tolist() == [1, 2]
    assert check(market, OWNER, prices)


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table])
def test_the_headings_of_a_table_without_an_index_must_be_in_order(kind):
    worth, bans = kind({"x": [50], "y": [3]}), kind({"y": [1], "x": [0]})
    assert rmpsd.solve(UnrelatedMarket(worth, [1], limits=bans.select(["x", "y"]))).revenue == 3
    for call in (
        lambda: UnrelatedMarket(worth, [1], limits=bans),
        lambda: UnrelatedMarket(worth, [1], items=["y", "x"]),
        lambda: UnrelatedMarket(worth, [1], counts=Series({"y": 1, "x": 2})),
        lambda: UnrelatedMarket(worth, [1]).replace(limits=bans),
        lambda: Market([1], [1], [50, 3], items=["x", "y"]).replace(limits=bans),
    ):
        with pytest.raises(InputError, match="not the market's items in their order"):
            call()


def test_replace_matches_the_labels_that_a_market_keeps():
    market, bans = (
        Market(VALUES, DEMANDS, QUALITIES),
        pd.DataFrame({"z": [1, 1], "y": [1, 1], "x": [1, 0]}, ["B", "A"]),
    )
    for one in market, pickle.loads(pickle.dumps(market)):
        assert one.replace(limits=bans).lot_limits([0, 1], 0).tolist() == [0, 1]
        assert one.replace(buyers=["Ann", "Bo"]).replace(reserves=PRICES).reserves.tolist() == [45, 25, 5]
        assert one.replace(buyers=["Ann", "Bo"], reserves=PRICES).reserves.tolist() == [45, 25, 5]
    groups = UnrelatedMarket.from_target_groups([1], [1], {"all": QUALITIES}, ["all"])
    assert groups.replace(qualities={"all": PRICES}).valuations.tolist() == [[45, 25, 5]]


@pytest.mark.parametrize("names", [pa.array(["A", "B"]), pa.chunked_array([["A"], ["B"]], pa.large_string())])
def test_arrow_strings_are_names(names):
    assert Market([1, 2], [1, 1], [1, 2], names, names).buyers == ("A", "B")
