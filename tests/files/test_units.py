"""Units and currencies."""

import io

import numpy as np
import pytest
from tables import BUYERS, FORMATS, ITEMS, MARKET, as_csv, read, stop

from rmpsd import InputError, files
from rmpsd.files._formats import arrow
from rmpsd.files._tables import numerals

BIDS = [["buyer", "Max CPM", "demand"], *BUYERS[1:]]


def audience(heading, *more):
    rows = [["item", heading, *more], *([name, 1000 * size, *[12] * len(more)] for name, size in ITEMS[1:])]
    return {"items": rows, "columns": {"value": "Max CPM", "quality": heading}}


def bids(first, second):
    return as_csv([BUYERS[0], ["A", first, 1], ["B", second, 2]])


def test_values_and_floors_are_for_so_many_units():
    given = audience("Impressions", "Floor CPM")
    assert "floor=Floor CPM" in stop(BIDS, **given, per=1000)
    given["columns"]["floor"] = "Floor CPM"
    market = read(BIDS, **given, per=1000)
    assert (market.values.tolist(), market.reserves.tolist()) == ([0.02, 0.01], [36, 24, 12])
    assert read(BIDS, **given, per=1000, floor=15).reserves.tolist() == [45, 30, 15]
    assert files.account_of(market).as_dict()["per"] == 1000
    given["columns"]["reserve"] = given["columns"].pop("floor")
    assert "a reserve is for a whole copy" in stop(BIDS, **given, per=1000)
    with pytest.raises(InputError, match=r"--per.*needs a table of items"):
        read([["buyer", "demand", "x", "y"], ["A", 1, 5, 3]], None, per=1000)


@pytest.mark.parametrize(
    ("heading", "per", "advice"),
    [
        ("Impressions", None, "--per 1000"),
        ("quality", None, "--per 1000"),
        ("Viewers (millions)", None, "--per 0.001"),
        ("Audience (000)", 1000, "--per 1 ("),
        ("Audience (000)", None, None),
        ("Impressions", 1, None),
    ],
)
def test_a_bid_for_a_thousand_must_meet_thousands(heading, per, advice):
    said = stop(BIDS, **audience(heading), per=per)
    assert advice in said if advice else not said


@pytest.mark.parametrize(("unit", "per"), [("100", 100), ("million", 10**6), ("1,000,000", 10**6)])
def test_so_must_a_bid_for_another_amount(unit, per):
    rows = [["buyer", f"value (per {unit})", "demand"], *BUYERS[1:]]
    assert f"--per {per} " in stop(rows)
    assert read(rows, per=per).values.tolist() == [20 / per, 10 / per]


@pytest.mark.parametrize(
    ("bid", "heading", "sign", "per"),
    [
        ("CPP", "Rating", "%", 0.01),
        ("CPP", "Rating", "", None),
        ("Bid per impression", "Impressions (000)", "", 0.001),
        ("CPV", "Views", "", None),
        ("Bid per million", "Views (millions)", "", None),
    ],
)
def test_a_bid_for_a_point_or_a_view_must_meet_those(bid, heading, sign, per):
    items = as_csv([["item", heading], *([name, f"{size}{sign}"] for name, size in ITEMS[1:])])
    said = stop([["buyer", bid, "demand"], *BUYERS[1:]], items, columns={"value": bid, "quality": heading})
    assert f"--per {per} " in said if per else not said


def test_a_title_about_clicks_does_not_hide_a_floor_for_a_thousand():
    given = audience("Impressions", "Floor CPM") | {
        "columns": {"quality": "Impressions", "floor": "Floor CPM"}
    }
    assert "--per 1000" in stop(as_csv([["Orders of the pay per click team"], *BUYERS]), **given)


def test_bids_and_floors_are_for_the_same_amount():
    given = audience("Impressions", "Floor per impression")
    given["columns"]["floor"] = "Floor per impression"
    assert "are for different amounts" in stop(BIDS, **given, per=1000)


def test_demands_and_stock_count_alike():
    def orders(heading):
        return [["buyer", "value", heading], *BUYERS[1:]]

    def stock(heading):
        return [[*ITEMS[0], heading], *([*row, 1] for row in ITEMS[1:])]

    for demand, items in ("demand (000s)", ITEMS), ("demand", stock("count (000)")):
        assert "count in different units" in stop(orders(demand), items)
    assert read(orders("demand (000s)"), stock("count (thousands)")) == MARKET
    assert "count in different units" in stop(orders("demand (GB)"), stock("count (TB)"))
    assert read(orders("demand (GB)"), stock("count")) == MARKET
    for heading in "demand (%)", "demand (EUR)":
        assert "must count" in stop(orders(heading))


def test_a_reserve_in_percent_needs_bids_in_percent():
    items = [[*ITEMS[0], "reserve price"], *([*row, "5%"] for row in ITEMS[1:])]
    assert "money in different units" in stop(items=items)
    assert read(bids("20%", "10%"), items).reserves.tolist() == [0.05] * 3


@pytest.mark.parametrize(
    ("first", "second", "currency"),
    [
        ("Rs. 20", "Rs 10/-", "Rs"),
        ("20円", "¥10", "¥"),
        ("€20", "EUR 10", "€"),
        ("20,- kr.", "10 SEK", "kr"),
        ("$20 USD", "US$10", "US$"),
        ("R 20", "R10", "R"),
        ("20 руб.", "10 ₽", "₽"),  # noqa: RUF001
        ("20 MXN", "0.01k mxn", "MXN"),
        ("20 Ft", "10", "Ft"),
    ],
)
def test_any_usual_sign_or_code_is_read(first, second, currency):
    market = read(bids(first, second))
    assert (market, files.account_of(market).currency) == (MARKET, currency)


@pytest.mark.parametrize("cell", ["20 GRP", "20 top", "$20 EUR", "20 1", "20¹", "20*", "20 [1]", "$20%"])
def test_other_marks_are_not(cell):
    with pytest.raises(InputError, match=r"row 2.*is not a number"):
        read(bids(cell, 10))


def test_a_column_is_read_as_each_of_its_cells_would_be():
    numbers = [
        "1,200",
        "1.5",
        ".5",
        "5.",
        "1e3",
        "-3",
        "",
        "1 200",
        "2k",
        "x",
        "1,200.50",
        "0,125",
        "0.125",
        "7",
    ]
    for dress in "{}", "${}", "{} €", "Rs.{}", "kr. {}", "{}.-", "-${}", "(${})", "{}%", "${}k", "$.{}":
        cells = [dress.format(number) for number in numbers if dress != "{}.-" or number != "0,125"] + numbers
        column, alone = numerals.Numerals(arrow.from_texts(cells)), list(map(numerals.parse, cells))
        for mark in "point", "comma":
            expected = [np.nan if (number := getattr(one, mark)) is None else float(number) for one in alone]
            np.testing.assert_array_equal(column.read(mark), expected)
        by_row = {row: sign for sign, rows in column.signs.items() for row in np.flatnonzero(rows).tolist()}
        assert by_row == {row: one.sign for row, one in enumerate(alone) if one.sign}


@pytest.mark.parametrize(("late", "first"), [("€0,125", 1.2), ("€0.125", 1200), ("€10,125", None)])
def test_a_late_cell_settles_a_long_column_of_repeats(late, first):
    text = "value;demand\n" + "€1,200;1\n" * 25_000 + f"{late};1\n"
    if first is None:
        assert "--decimal" in stop(io.StringIO(text))
    else:
        assert read(io.StringIO(text)).values[[0, -1]].tolist() == [first, 0.125]


def test_two_currencies_in_a_column_are_refused():
    with pytest.raises(InputError, match=r"different currencies.*row 3"):
        read(bids("$20", "C$10"))


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("heading", ["Currency", "Paid in"])
def test_a_column_of_currencies(form, heading):
    rows = [[*BUYERS[0], heading], [*BUYERS[1], "JPY"], [*BUYERS[2], "usd"]]
    assert "different currencies" in stop(form(rows))
    assert files.account_of(read(form(rows), where=f"{heading}=JPY")).currency == "JPY"


def test_currencies_between_tables():
    for heading, cell in ("reserve price", "€1"), ("Reserve price (EUR)", 1):
        assert "different currencies" in stop(bids("$20", "$10"), [["quality", heading], [3, cell]])
    assert "different currencies" in stop([["demand", "x (EUR)", "y (USD)"], [1, 5, 3]], None)
    assert not stop(bids("$20", "$10"), [["quality", "Reserve price (CAD)"], [3, 1]])
    with pytest.raises(InputError, match="different currencies"):
        files.read_solution(io.StringIO("item,buyer,price\nx,A,£5\n"), read(bids("$20", "$10")))


def test_each_market_of_a_batch_may_have_its_own_currency():
    rows = [["market", *BUYERS[0], "ccy"], ["N", *BUYERS[1], "NOK"], ["S", *BUYERS[2], "SEK"]]
    account = files.account_of(files.read_batch(rows, ITEMS))
    assert account.currency is None
    with pytest.raises(InputError, match="different currencies"):
        files.read_batch([*rows, ["S", "C", 1, 1, "NOK"]], ITEMS)


@pytest.mark.parametrize(
    ("cells", "notice"),
    [
        (["3%", 2, 1], "without %"),
        (["3%", "2%", 0], None),
        (["1.234", 800, 400], "--decimal"),
        (["3.000", "2.500", "1.000"], "--decimal"),
        (["1.125", 2, 4], None),
        (["120.125", 300, 20], None),
        (["1.200", 800, "0.5"], None),
    ],
)
def test_numbers_that_may_be_on_another_scale(cells, notice):
    said = stop(items=as_csv([["quality"], *([cell] for cell in cells)]))
    assert notice in said if notice else not said


@pytest.mark.parametrize("heading", ["maxCPM", "bidcpm", "RPM", "Tausenderkontaktpreis"])
def test_other_spellings_of_a_price_for_a_thousand(heading):
    given = audience("Impressions")
    given["columns"]["value"] = heading
    assert "--per 1000" in stop([["buyer", heading, "demand"], *BUYERS[1:]], **given)


def test_a_unit_beside_the_heading():
    views, units = audience("quality")["items"], ["", "CPM", "spots"]
    below = [BUYERS[0], units, *BUYERS[1:]]
    assert "--per 1000" in stop(as_csv([units, *BUYERS]), views)
    assert "--per 1000" in stop(as_csv(below), views, skip_rows={"buyers": 2})
    assert "--per 1000" in stop([[*BUYERS[0], "Cost type"], [*BUYERS[1], "CPM"]], views)
    assert not stop(as_csv(below), as_csv([views[0], ["", "000"], *views[1:]]), skip_rows=2).count("--per")
    euros = [[*ITEMS[0], "reserve price (EUR)"], [*ITEMS[1], 1]]
    for row in ["", "USD", ""], ["Bids in USD"]:
        assert "different currencies" in stop(as_csv([row, *BUYERS]), euros)


@pytest.mark.parametrize("unit", ["k€", "$000", "TEUR", "in thousands", "cents", "EUR"])
def test_a_reserve_on_another_scale_than_the_values(unit):
    said = stop(items=[[*ITEMS[0], f"reserve price ({unit})"], [*ITEMS[1], 1]])
    assert ("money in different units" in said) == (unit != "EUR")


def test_money_with_marks_of_direction():
    assert read(bids("\u200f20\xa0\u200f₪", "\u200f10\xa0\u200f₪")) == MARKET


@pytest.mark.parametrize(
    ("first", "second", "mixed"),
    [("CPM", "CPP", True), ("EUR", "kEUR", True), ("CPM", "cpt", False), ("EUR", "€", False)],
)
def test_rows_in_different_units(first, second, mixed):
    rows = [["buyer", "value", "demand", "Unit"], ["a", 10, 1, first], ["b", 8, 1, second]]
    assert ("in different units" in stop(rows)) == mixed
