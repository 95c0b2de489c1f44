import pickle
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest

import rmpsd
from rmpsd import InputError, Market, UnrelatedMarket

GOOD = {"values": [20, 10], "demands": [1, 2], "qualities": [3, 2, 1]}


def frozen(numbers):
    array = np.array(numbers)
    array.setflags(write=False)
    return array


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        iter,
        frozen,
        pd.Series,
        pl.Series,
        lambda x: np.repeat(x, 2)[::2],
        lambda x: map(Fraction, x),
    ]
    + [lambda x, kind=kind: np.array(x, kind) for kind in ("i1", "u8", ">i4", "f2", "f4", ">f8", "g", "O")],
)
def test_takes_any_real_sequence(convert, backend):
    market = Market(**{name: convert(numbers) for name, numbers in GOOD.items()})
    assert rmpsd.solve(market, backend=backend).prices.tolist() == [45, 25, 5]


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"values": [1, np.nan]}, "values[1]"),
        ({"values": [np.inf, 1]}, "values[0]"),
        ({"values": [1, "2"]}, "values[1]"),
        ({"values": [1, None]}, "values[1]"),
        ({"values": [1, 10**400]}, "values[1]"),
        ({"values": np.array([1j, 2])}, "values[0]"),
        ({"values": np.ma.array([1, 2], mask=[0, 1])}, "values[1]"),
        ({"qualities": [3, 2, -1]}, "qualities[2]"),
        ({"qualities": np.append(np.ones(99), np.nan)}, "qualities[99]"),
        ({"demands": [1, 1.5]}, "demands[1]"),
        ({"demands": [1, True]}, "demands[1]"),
        ({"demands": np.array([True, True])}, "demands[0]"),
        ({"demands": [0, 1]}, "demands[0]"),
        ({"demands": [1, 2**63]}, "demands[1]"),
        ({"demands": [1]}, "demands has length 1"),
        ({"buyers": ["a", "a"]}, "buyers[1] repeats"),
        ({"items": ["a"]}, "items has length 1"),
        ({"values": [1, 1e200], "qualities": [1e200]}, "values[1]"),
    ],
)
def test_bad_input_names_the_place(change, place):
    with pytest.raises(InputError, match=re.escape(place)):
        Market(**GOOD | change)


@pytest.mark.parametrize(
    "rows", [[[1, 2], [3, np.nan]], [[1, 2], [3, -1]], [[1, 2], [3]], [[1, 2], [3, "x"]]]
)
def test_a_bad_matrix_names_the_cell(rows):
    with pytest.raises(InputError, match=re.escape("valuations[1, 1]")):
        UnrelatedMarket(rows, [1, 1])


@pytest.mark.parametrize("method", ["exact", "prefix", "best"])
@pytest.mark.parametrize(
    ("market", "revenue"),
    [
        (Market([], [], [1, 2]), 0),
        (Market([1], [1], []), 0),
        (Market([0, 0], [1, 1], [1, 2]), 0),
        (Market([3], [2], [0, 0]), 0),
        (Market([3], [2], [4, 0]), 12),
        (Market([9, 9, 9, 2], [2**62, 2**62, 2**62, 1], [5]), 10),
        (UnrelatedMarket(np.empty((0, 3)), []), 0),
        (UnrelatedMarket([[], []], [1, 1]), 0),
    ],
)
def test_edge_markets(market, revenue, method, backend):
    solution = rmpsd.solve(market, method, backend=backend)
    assert (solution.revenue, solution.status) == (revenue, "optimal")
    assert rmpsd.check(market, solution.owner, solution.prices, backend=backend)


def test_the_callers_arrays_are_neither_changed_nor_kept():
    values, demands, qualities = np.array([10.0, 20]), np.array([2, 1]), np.array([1.0, 3, 2])
    market = Market(values, demands, qualities)
    assert rmpsd.solve(market).owner.tolist() == [0, 1, 0]
    assert (values.tolist(), qualities.tolist()) == ([10, 20], [1, 3, 2])
    values[:], demands[:] = np.nan, -5
    assert rmpsd.solve(market).revenue == 75


def test_names_pickling_and_printing():
    market = Market(**GOOD, buyers=["ann", "bo"], items=["x", "y", "<z>"])
    solution = pickle.loads(pickle.dumps(rmpsd.solve(market)))
    assert solution.market == market
    assert (solution.bundle("bo"), solution.payment("bo"), solution.utility("ann")) == (("y", "<z>"), 30, 15)
    assert "optimal: revenue 75" in repr(solution)
    assert "2 buyers, 3 items" in repr(market)
    assert "<td>&lt;z&gt;</td>" in solution._repr_html_()
    with pytest.raises(InputError, match="no buyer 'cy'"):
        solution.bundle("cy")


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(library):
    items, buyers = rmpsd.solve(Market([5, 1], [1, 4], [1, 2])).to_frames(library)
    assert list(items["buyer"]) == [None, 0]
    assert list(buyers["payment"]) == [10, 0]


@pytest.mark.parametrize(
    "option",
    [{"method": "x"}, {"gap": -1}, {"gap": np.nan}, {"time_limit": "1"}, {"backend": "go"}, {"progress": 3}],
)
def test_bad_options(option):
    with pytest.raises(InputError, match=next(iter(option))):
        rmpsd.solve(Market(**GOOD), **option)
