"""`Rule`, and `eligible=` and `sizes=` as fields of a market."""

import pickle
from datetime import UTC, date, datetime, time

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import ruled

from rmpsd import InputError, Market, Rule, UnrelatedMarket

ALL = slice(None)
DAYS = [date(2027, 3, day) for day in (3, 1, 2)]


def market_of(*rules):
    n_buyers, n_lots = rules[0].shape
    return Market(np.ones(n_buyers), np.ones(n_buyers), np.ones(n_lots), eligible=rules)


def allowed(*rules):
    return market_of(*rules).lot_limits(ALL, ALL).tolist()


def test_rules_compile_to_the_pairs_that_they_allow():
    for seed in range(200):
        random = np.random.default_rng(seed)
        shape = random.integers(1, 30, 2)
        rules, pairs = zip(
            *(ruled.any_rule(random, *shape, 2 + seed % 9) for _ in range(1 + seed % 4)), strict=True
        )
        market, pairs = market_of(*rules), np.logical_and.reduce(pairs)
        assert (market.lot_limits(ALL, ALL) == pairs).all()
        assert market.has_limits == (not pairs.all())
        for buyer, row in enumerate(pairs):
            assert market._form.lots_of(buyer).tolist() == np.flatnonzero(row).tolist()
        assert market == market.replace(eligible=None, limits=pairs * 1)
        assert pickle.loads(pickle.dumps(market)).eligible == market.eligible == rules
        buyers = random.integers(0, shape[0], 5)
        assert (market._of_buyers(buyers).lot_limits(ALL, ALL) == pairs[buyers]).all()


@pytest.mark.parametrize("column", [list, pd.Series, pd.to_datetime, pl.Series, pa.array])
def test_dates(column):
    rule = Rule.within(column(DAYS), column([DAYS[2], None]), column([None, DAYS[2]]))
    assert allowed(rule) == [[1, 0, 1], [0, 1, 1]]


def test_a_last_day_counts_whole():
    evenings = [datetime.combine(day, time(20)) for day in DAYS]
    assert allowed(Rule.within(evenings, [None, None], [DAYS[2], datetime(2027, 3, 2, 19)])) == [
        [0, 1, 1],
        [0, 1, 0],
    ]


def test_times_of_day_wrap():
    hours = [time(23), time(1), time(12)]
    assert allowed(Rule.within(hours, [time(22)], [time(1)], wrap=True)) == [[1, 1, 0]]


def test_a_short_float_equals_the_long_one():
    assert allowed(Rule.within(np.float32([2.09, 2.1]), [2.09], [2.09])) == [[1, 0]]


@pytest.mark.parametrize("column", [list, pd.Series, pl.Series, pa.array])
def test_lists(column):
    rule = Rule.among(column(["a", "b", "c"]), column([["c", "a"], [], None]))
    assert allowed(rule) == [[1, 0, 1], [1, 1, 1], [1, 1, 1]]
    assert allowed(Rule.among(["ab", "a"], column(["ab", None, ""]))) == [[1, 0], [1, 1], [1, 1]]


def test_pandas_columns_are_matched_by_label():
    values, qualities = pd.Series({"A": 1, "B": 1}), pd.Series({"x": 1, "y": 1})
    rule = Rule.within(pd.Series({"y": 2, "x": 1}), pd.Series({"B": 2, "A": 1}), pd.Series({"A": 2, "B": 2}))
    named = Market([1, 1], [1, 1], [1, 1], ["A", "B"], ["x", "y"]).replace(eligible=rule)
    later = Market(values, values, qualities).replace(eligible=rule)
    for market in (
        Market(values, values, qualities, eligible=rule),
        later,
        named,
        named.replace(counts=[1, 1]),
    ):
        assert market.lot_limits(ALL, ALL).tolist() == [[1, 1], [0, 1]]
    assert named.replace(sizes=pd.Series({"B": 2, "A": 3})).sizes.tolist() == [3, 2]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rule.within([1], [0, 3], [1, 2], name="Flight"), r"first\[1\] is 3.0.* `last`.*'Flight'"),
        (lambda: Rule.within([1, None], [0], [1]), r"positions\[1\] is nan"),
        (lambda: Rule.within(DAYS, [0], [1]), "first has numbers, and positions has dates"),
        (lambda: Rule.within([DAYS[0], 1], [None], [None]), r"positions\[1\] is 1.0, among dates"),
        (lambda: Rule.within(["2027-03-01"], [None], [None]), r"positions\[0\] is '2027-03-01'"),
        (lambda: Rule.within([datetime(2027, 3, 1, tzinfo=UTC)], [None], [None]), "time zone"),
        (lambda: Rule.within([1], [0], [1, 2]), "last has length 2"),
        (lambda: Rule.among(["TV1"], [None, ["TV 1"]]), r"lists\[1\] has 'TV 1', which no lot has"),
        (lambda: Rule.among(["TV1", None], [None]), r"labels\[1\] is None"),
        (lambda: Market([1], [1], [1], eligible=[[True]]), "must be a Rule or a list of them, not list"),
        (lambda: Market([1], [1], [1], eligible=Rule.among([1, 2], [1])), "is for 1 buyers and 2 lots"),
        (lambda: Market([1], [1], [1], sizes=[0]), r"sizes\[0\] is 0: it must be at least 1"),
        (lambda: Market([1], [1], [1], sizes=[1.5]), r"sizes\[0\] is 1.5: it must be a whole number"),
        (lambda: Market([1], [2**40], [1], sizes=[2**40]), r"within 2\*\*53"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_space_follows_the_rules():
    random, n = np.random.default_rng(0), 60_000
    start, ones = random.integers(0, 300, n), np.ones(n)
    rule = Rule.within(random.integers(0, 360, n), start, start + 60)
    market = UnrelatedMarket.from_target_groups(ones, ones, {0: ones, 1: 2 * ones}, start % 2, eligible=rule)
    assert len(market._form.eligible.bounds) <= 600
    assert len(stored := pickle.dumps(market)) < 100 * n
    assert pickle.loads(stored) == market
