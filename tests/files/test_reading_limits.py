"""Limits and target groups in tables."""

import numpy as np
import pytest
from tables import BUYERS, FORMATS, ITEMS, MARKET, read, stop

from rmpsd import InputError, SparseValuations, files

LIMIT, FREE = "limit per buyer", np.inf
LOTS = [["item", "quality", "count", LIMIT], ["x", 3, 4, 1], ["y", 2, 4, None]]
PAIRS = [["buyer", "item", "value", "demand", LIMIT], ["A", "x", 5, 3, 2], ["B", "y", 4, 3, None]]
BARRED = [["buyer", "item", LIMIT], ["B", "y", 0]]
ORDERS = [[*BUYERS[0], "Target group"], [*BUYERS[1], "women 25–54"], [*BUYERS[2], "Men"]]
BREAKS = [
    ["item", "Men (000)", "Children (000)", "Women 25-54 (000)"],
    ["x", 100, 900, 300],
    ["y", 400, 0, 100],
]


def limits(market):
    if isinstance(market.limits, SparseValuations):
        return np.where(market.limits.toarray() < 2**53, market.limits.toarray(), FREE).tolist()
    return market.limits.tolist()


@pytest.mark.parametrize("form", FORMATS)
def test_limits_keep_their_shape_and_the_lowest_holds(form):
    assert limits(read(items=form(LOTS))) == [[1, FREE]]
    assert limits(read(items=form(LOTS), limit=2)) == [[1, 2]]
    assert limits(read(items=LOTS, limits_table=form(BARRED))) == [[1, FREE], [1, 0]]
    assert limits(read(form([[*BUYERS[0], LIMIT], [*BUYERS[1], 2], [*BUYERS[2], 1]]))) == [[2], [1]]
    assert limits(read(form(PAIRS), None)) == [[2, FREE], [FREE, FREE]]


def test_limits_elsewhere():
    assert limits(read(limit=1)) == [[1]]
    assert limits(read({"buyers": BUYERS, "items": LOTS, "Limits": BARRED}, None)) == [[1, FREE], [1, 0]]
    wide = [["buyer", "demand", "y", "x"], ["A", 1, 5, 3]]
    assert limits(read(wide, [[row[0], row[3]] for row in LOTS])) == [[FREE, 1]]
    arguments = {"demands": [1], "limits": [[None, 1]]}
    for worth in {"valuations": [[5, 3]]}, {"values": [1], "qualities": [5, 3]}:
        assert limits(read(arguments | worth, None)) == [[FREE, 1]]
    assert read(items=LOTS, limits_table=BARRED, where="buyer=A").n_buyers == 1


def test_pairs_without_a_row_may_be_forbidden():
    market = read(PAIRS, None, unlisted="forbid", limit=3)
    assert isinstance(market.limits, SparseValuations)
    assert limits(market) == [[2, 0], [0, 3]]
    marked = [[*PAIRS[0], "unlisted pairs"], *([*row, "forbid"] for row in PAIRS[1:])]
    assert limits(read(marked, None)) == [[2, 0], [0, FREE]]
    allowed = [["buyer", "item"], ["A", "x"], ["B", "y"]]
    assert limits(read(items=LOTS, limits_table=allowed, unlisted="forbid")) == [[1, 0], [0, FREE]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"items": [LOTS[0], ["x", 3, 4, 1.5]]}, "row 2, column 'limit per buyer': 1.5 is not a whole"),
        ({"items": [LOTS[0], ["x", 3, 4, -1]]}, "row 2, column 'limit per buyer': -1 is not"),
        ({"limits_table": [*BARRED, ["Q", "x", 1]]}, "row 3, column 'buyer': the market has no buyer 'Q'"),
        ({"limits_table": [*BARRED, ["B", "y", 1]]}, "row 3: .*listed twice"),
        ({"buyers": PAIRS, "items": BARRED}, "--limits-table"),
        ({"unlisted": "forbid"}, "needs valuations in long form"),
        ({"columns": {"limit": "cap"}}, "no column 'cap'"),
    ],
)
def test_bad_limits(options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


def test_a_batch_drops_no_limit_and_no_target_group():
    def batch(rows, items, **options):
        return files.read_batch([["market", *rows[0]], *(["N", *row] for row in rows[1:])], items, **options)

    for items, options in (LOTS, {}), (ITEMS, {"limit": 1}), (ITEMS, {"limits_table": BARRED}):
        with pytest.raises(InputError, match="cannot have limits"):
            batch(BUYERS, items, **options)
    with pytest.raises(InputError, match="cannot have target groups"):
        batch(ORDERS, BREAKS)


@pytest.mark.parametrize("form", FORMATS)
def test_each_buyer_pays_for_its_own_group(form):
    market = read(form(ORDERS), form(BREAKS), per=100, limit=1)
    assert (market.valuations.tolist(), limits(market)) == ([[60, 20], [10, 40]], [[1]])
    assert market.target_groups.names == ("Men (000)", "Women 25-54 (000)")
    assert files.account_of(market).tables[1].target_groups == market.target_groups.names


def test_groups_under_a_common_heading():
    rows = [["item", "Audience", None, "count"], [None, "Women 25 54", "MEN", None], ["x", 3, 1, 2]]
    market = read(ORDERS, rows)
    assert (market.lots, market.counts.tolist(), market.lot_valuations.tolist()) == (
        ("x",),
        [2],
        [[60], [10]],
    )


def test_a_group_without_a_column():
    for rows in [*ORDERS, ["C", 1, 1, "Adults"]], [ORDERS[0], ["C", 1, 1, "Adults"]]:
        for breaks in BREAKS, [row[1:] for row in BREAKS]:
            with pytest.raises(InputError, match=r"'Adults'.*'Men \(000\)', 'Children"):
                read(rows, breaks)


def test_an_item_that_is_named_like_a_group():
    with pytest.raises(InputError, match="has columns 'Slot' and 'Reach'"):
        read(ORDERS, [["Slot", "Reach"], ["Men", 1], ["x", 2]], where="demand=1")


def test_target_groups_beside_a_quality():
    items = [[*ITEMS[0], "Men"], *([*row, 0.5] for row in ITEMS[1:])]
    orders = [ORDERS[0], [*BUYERS[1], None], ORDERS[2]]
    assert "target=Target group" in stop(orders, items)
    assert read(orders, items, columns={"target": "none"}) == MARKET
    market = read(orders, items, columns={"target": "Target group"}, floor=2)
    assert (market.valuations.tolist(), market.reserves.tolist()) == ([[60, 40, 20], [5, 5, 5]], [6, 4, 2])
    with pytest.raises(InputError, match="Say which the floor counts"):
        read(ORDERS, BREAKS, floor=2)
