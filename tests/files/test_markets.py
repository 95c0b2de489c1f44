import io
import json
import pickle
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import BUYERS, FORMATS, ITEMS, MARKET, as_csv, as_xlsx, read

import rmpsd
from rmpsd import InputError, Market, UnrelatedMarket, files
from rmpsd._cli import main

each_format = pytest.mark.parametrize("form", FORMATS)
LOTS = [["item", "quality", "count", "Reserve price"], ["Stalls", 2, 3, 5], ["Box", 4, 1, None]]
PAIRS = [["buyer", "item", "value", "demand"], ["A", "y", 5, 1], ["B", "x", 4, 2], ["B", "y", 3, None]]
SPARSE = UnrelatedMarket([[5, 0], [3, 4]], [1, 2], ["A", "B"], ["y", "x"])


def in_markets(rows, *names):
    return [["market", *rows[0]], *([name, *row] for name, row in zip(names, rows[1:], strict=True))]


def test_the_account():
    rows = [["Firm", "Bid", "demand", "agency"], ["A", 20, 1, "n"], ["B", 10, 2, "s"], ["C", "NA", 1, "s"]]
    account = files.account_of(read(as_csv(rows), columns={"buyer": "firm", "value": "bid"}, empty="skip"))
    assert json.loads(json.dumps(account.as_dict()))["tables"][0] == {
        "table": "buyers",
        "source": "the buyers stream",
        "rows": 2,
        "columns": {"buyer": "Firm", "value": "Bid", "demand": "demand"},
        "ignored": ["agency"],
        "left_out": [
            {"reason": "rows with an empty number", "count": 1, "places": ["the buyers stream, row 4"]}
        ],
        "item_columns": 0,
    }
    assert files.account_of(MARKET) is None


@each_format
def test_numbers_as_people_write_them(form):
    rows = [
        ITEMS[0],
        ["x", "3M"],
        ["y", "2.0m"],
        ["z", "1000k"],
        *([word, word] for word in ("NA", "--", "null")),
    ]
    assert read(items=form(rows), empty="skip").qualities.tolist() == [3e6, 2e6, 1e6]


@each_format
def test_only_columns_with_a_role_settle_the_decimal_mark(form):
    def quality(heading, cell):
        return read(items=form([["quality", heading], ["3,000", cell]])).qualities.tolist()

    assert (quality("reserve price", "170.5"), quality("reserve price", "170,5")) == ([3000], [3])
    with pytest.raises(InputError, match="can mean 3000 or 3"):
        quality("days", "6,7")


def test_another_column_does_not_overrule_a_plain_point():
    assert read(items=io.StringIO('quality,rooms\n1.125,"1,2"\n')).qualities.tolist() == [1.125]


def test_names_from_several_columns_and_repeated_names():
    rows = [["series", "episode", "quality"], [1, 1, 3], [1, 2, 2]]
    assert read(items=as_xlsx(rows), columns={"item": "series+episode"}).items == ("1 1", "1 2")
    rows = [*BUYERS, ["A", 5, 1], ["A (2)", 5, 1]]
    with pytest.raises(InputError, match=r"row 4.*repeats the name in row 2.*--repeats number"):
        read(as_csv(rows))
    assert read(as_csv(rows), repeats="number").buyers == ("A", "B", "A (3)", "A (2)")
    assert files.read_batch(in_markets(rows, *"NSSN"), ITEMS, repeats="number").buyers == [
        "A",
        "A (2)",
        "B",
        "A",
    ]


def test_names_match_across_a_no_break_space():
    buyers, items = in_markets(BUYERS, "New York", "New\xa0York"), in_markets(ITEMS, *["New\xa0York"] * 3)
    assert files.read_batch(buyers, items).markets.names == ("New York",)
    assert read(buyers, items, only_market="New York") == MARKET
    market = Market([2], [1], [1], ["A\xa0B"], ["x y"])
    assert files.read_solution([["item", "buyer", "price"], ["x\xa0y", "A B", 2]], market).revenue == 2


def test_no_row_vanishes_for_its_market():
    rows = in_markets(BUYERS, "N", None)
    with pytest.raises(InputError, match=r"row 3, column 'market'.*empty"):
        read(rows, only_market="N")
    assert read(rows, only_market="N", empty="skip").buyers == ("A",)


def test_a_market_column_that_means_a_segment(tmp_path, capsys):
    (tmp_path / "b.csv").write_bytes(as_csv(in_markets(BUYERS, "Retail", "Auto")).read())
    (tmp_path / "i.csv").write_bytes(as_csv(ITEMS).read())
    command = ["solve", str(tmp_path / "b.csv"), str(tmp_path / "i.csv"), "--format", "json"]
    assert main(command) == 2
    assert "market=none" in capsys.readouterr().err
    assert main([*command, "--column", "market=none"]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["revenue"], err) == (75, "")
    (tmp_path / "b.csv").write_bytes(as_csv(in_markets([*BUYERS[:2], BUYERS[1]], "May", "June")).read())
    assert (main(command), capsys.readouterr().err) == (0, "")


@pytest.mark.parametrize("heading", ["Max CPM", "Gebot"])
def test_a_bid_list_is_not_taken_for_a_matrix_in_silence(heading):
    rows = [["buyer", heading, "demand"], *BUYERS[1:]]
    with pytest.raises(InputError, match="may be a list of bids"):
        files.read_market(rows)
    assert read(rows, None, matrix=True).items == (heading,)


@pytest.mark.parametrize(
    ("buyers", "items", "options", "notice"),
    [
        (BUYERS, [["quality", "Qty"], [1, 2]], {}, "--column count=Qty"),
        (BUYERS, ITEMS, {"only_market": "N"}, "no column 'market'"),
        (PAIRS[:3], [["item", "audience"], ["x", 1], ["y", 2]], {}, "--column quality=audience"),
        (
            in_markets(BUYERS, *"NN"),
            in_markets(ITEMS, *"SSS"),
            {},
            "the market 'N', and items the market 'S'",
        ),
        ([BUYERS[1], BUYERS[0], BUYERS[2]], ITEMS, {}, "row 1 .*above its header"),
    ],
)
def test_other_doubts_stop(buyers, items, options, notice):
    with pytest.raises(InputError, match=notice):
        files.read_market(buyers, items, **options)


def test_headings_without_rows():
    assert files.read_market(as_csv(BUYERS[:1]), ITEMS).n_buyers == 0


@each_format
def test_counts_and_reserves(form):
    market = read(items=form(LOTS), floor=2)
    assert (market.counts.tolist(), market.reserves.tolist()) == ([3, 1], [5, 8])
    assert market.items == ("Stalls#1", "Stalls#2", "Stalls#3", "Box")
    assert read(items=form(LOTS)).reserves.tolist() == [5, 0]


def test_lots_in_a_batch_are_not_expanded():
    buyers = in_markets(BUYERS, "N", "S")
    batch = files.read_batch(buyers, LOTS, floor=2)
    assert batch.markets[1] == Market([10], [2], [2, 4], counts=[3, 1], reserves=[5, 8])
    assert pickle.loads(pickle.dumps(batch)).items == ["Stalls#1", "Stalls#2", "Stalls#3", "Box"] * 2
    huge = files.read_batch(buyers, [LOTS[0], ["Stalls", 2, 10**12, None]])
    assert huge.lots == ["Stalls"] * 2
    with pytest.raises(InputError, match="use `lots`"):
        _ = huge.items


@pytest.mark.parametrize("heading", ["reserve", "Floor (EUR)", "minimum", "min price"])
def test_a_heading_that_may_mean_a_reserve(heading):
    rows = [["quality", heading], [3, 7]]
    with pytest.raises(InputError, match=r"--column '?reserve="):
        files.read_market(BUYERS, rows)
    assert read(items=rows, columns={"reserve": heading}).reserves.tolist() == [7]
    assert not read(items=rows, columns={"reserve": "none"}).has_reserves


@pytest.mark.parametrize(
    ("items", "options", "message"),
    [
        ([LOTS[0], ["a", 1, 1, -1]], {}, "row 2, column 'Reserve price': -1 is not"),
        ([*LOTS, ["Stalls#2", 1, 1, 0]], {}, "row 4.*a copy of the lot in row 2"),
        (ITEMS, {"columns": {"reserve": "cost"}}, "no column 'cost'"),
        ([["item", "quality", "buyer", "quantity", "price"], ["a", 1, "A", 2, 5]], {}, "a price list by lot"),
        (ITEMS, {"floor": -1}, "floor must be"),
        (ITEMS, {"carry": ["channel"]}, "no column 'channel'"),
    ],
)
def test_bad_items(items, options, message):
    with pytest.raises(InputError, match=message):
        read(items=items, **options)


@each_format
def test_long_form(form):
    market = read(form(PAIRS), None)
    assert market == SPARSE
    assert isinstance(market.lot_valuations, rmpsd.SparseValuations)


def test_long_form_with_tables_of_buyers_and_items():
    pairs, buyers = [row[:3] for row in PAIRS], [["buyer", "demand"], ["A", 1], ["B", 2]]
    assert read(pairs, buyers) == read(buyers, pairs) == SPARSE
    items = [["item", "count"], ["x", 4], ["y", 1], ["z", 2]]
    expected = UnrelatedMarket([[0, 5, 0], [4, 3, 0]], [1, 2], ["A", "B"], [*"xyz"], counts=[4, 1, 2])
    assert read(PAIRS, items) == read(pairs, items, buyers_table=buyers) == expected
    assert read({"bids": pairs, "buyers": buyers, "items": items}, None) == expected
    wide = [["buyer", "demand", *"xyz"], ["A", 1, 0, 5, 0], ["B", 2, 4, 3, 0]]
    assert read(wide, [items[0], *items[:0:-1]]) == expected


@pytest.mark.parametrize(
    ("pairs", "other", "message"),
    [
        ([*PAIRS, ["B", "x", 1, 2]], None, "row 5: .*listed twice, here and in row 3"),
        ([*PAIRS, ["A", "x", 1, 3]], None, "row 5.*demand of 3 here, and of 1 in row 2"),
        ([*PAIRS, ["C", "x", 1, None]], None, "empty in every row of buyer 'C'"),
        (PAIRS, [["buyer", "demand"], ["A", 1], ["B", 3]], "demand of 2 here, and of 3 in items, row 3"),
        (PAIRS, [["item"], ["x"]], "row 2, column 'item': items has no item 'y'"),
        ([row[:3] for row in PAIRS], None, "without demands"),
    ],
)
def test_bad_long_form(pairs, other, message):
    with pytest.raises(InputError, match=message):
        read(pairs, other)


def test_a_price_list_by_lot():
    market, head = read(items=LOTS), ["item", "buyer", "quantity", "price"]
    rows = [head, ["Stalls", "B", 2, 20], ["Stalls", None, 1, 30], ["Box", "A", 1, 60]]
    outcome = files.read_solution(rows, market)
    assert (outcome.owner.tolist(), outcome.prices.tolist()) == ([1, 1, -1, 0], [20, 20, 30, 60])
    with pytest.raises(InputError, match=r"row 5.*'Stalls' is listed with 4 copies"):
        files.read_solution([*rows, ["Stalls", "A", 1, 20]], market)
    with pytest.raises(InputError, match="'Stalls#2' is listed twice"):
        files.read_solution([["item", "buyer", "price"], *[["Stalls#2", "A", 1]] * 2], market)


@pytest.mark.parametrize("by_lot", [False, True])
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_solution_with_own_columns_reads_back(suffix, by_lot, tmp_path):
    rows = [
        [*LOTS[0], "Price", "note"],
        [*LOTS[1], 9, "Total"],
        [*LOTS[2], 9, None],
        ["Gods", 1, 5, 90, 1, "x"],
    ]
    market = read(items=rows, carry=True)
    listed = rmpsd.list_prices(rmpsd.solve(market))
    files.write_solution(listed, tmp_path / f"prices.{suffix}", by_lot=by_lot)
    back = files.read_solution(tmp_path / f"prices.{suffix}", market)
    assert back.sales == listed.sales
    np.testing.assert_allclose(back.unsold_prices, listed.unsold_prices)


@pytest.mark.parametrize("form", [as_csv, as_xlsx])
def test_own_columns_keep_their_types(form):
    rows = [["quality", "code", "day", "week"], [None, "x", None, 0], [1, "007", date(2025, 5, 1), 12]]
    heard = []
    market = read(items=form(rows), carry=True, empty="skip", progress=lambda *step: heard.append(step))
    carried = files.account_of(market).carried("items")
    assert repr(carried) == repr({"code": ["007"], "day": [date(2025, 5, 1)], "week": [12]})
    assert files.account_of(market).tables[1].ignored == ()
    assert any("the items stream" in what for what, _, _ in heard)


NAMES = st.sampled_from(
    ["a", "buyer", "item", "value", "demand", "quality", "count", "market", "reserve price", "Total", "index"]
)


@st.composite
def named_markets(draw):
    buyers, lots = (draw(st.lists(NAMES, min_size=1, max_size=3, unique=True)) for _ in range(2))

    def numbers(names, least=0):
        return draw(st.lists(st.integers(least, 3), min_size=len(names), max_size=len(names)))

    stock = {key: numbers(lots) for key in ("counts", "reserves") if draw(st.booleans())}
    if draw(st.booleans()):
        return Market(numbers(buyers), numbers(buyers, 1), numbers(lots), buyers, lots, **stock)
    return UnrelatedMarket(
        [np.array(numbers(lots)) / 2 for _ in buyers], numbers(buyers, 1), buyers, lots, **stock
    )


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json", "parquet"])
@settings(max_examples=20)
@given(named_markets(), st.booleans())
def test_whatever_is_written_reads_back_equal(tmp_path, suffix, market, apart):
    apart |= isinstance(market, Market) and suffix in ("csv", "parquet")
    paths = [tmp_path / f"{side}.{suffix}" for side in ("buyers", "items")[: 1 + apart]]
    files.write_market(market, *paths)
    back = files.read_market(*paths)
    assert (back, back.lots) == (market, market.lots)


def test_what_cannot_read_back_is_not_written(tmp_path):
    for names in [" a", "b"], [1, "1"]:
        with pytest.raises(InputError, match="name"):
            files.write_market(Market([1, 1], [1, 1], [1], names), tmp_path / "market.json")
    assert not list(tmp_path.iterdir())
    files.write_market(empty := UnrelatedMarket(np.empty((0, 1)), [], [], ["x"]), tmp_path / "market.json")
    assert files.read_market(tmp_path / "market.json") == empty
