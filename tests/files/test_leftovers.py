"""Columns, sheets and rows that could be stock, floors or sums get a notice. Ordinary ones get none."""

import numpy as np
import pytest
from tables import BUYERS, ITEMS, MARKET, as_csv, notices, read

from rmpsd import InputError, files

HEAD, X, Y, Z = ITEMS
WIDE = [["buyer", "demand", "x", "y"], ["A", 1, 5, 3], ["B", 1, 5, 1]]


def with_column(heading, cells):
    return as_csv([[*row, cell] for row, cell in zip(ITEMS, [heading, *cells], strict=True)])


@pytest.mark.parametrize(
    ("heading", "cells", "role"),
    [
        ("Capacity", [1, 2, 3], "count"),
        ("Seats", ["sold out", "3 left", "2 left"], "count"),
        ("SeatsPerRow", [3, 3, 3], "count"),
        ("Plätze", [4, 2, 2], "count"),
        ("reserve.price", [1, 1, 1], "reserve"),
        ("Reserve price, EUR", [50, 50, 50], "reserve"),
        ("Prix plancher", ["49.50", "€30", None], "reserve"),
        ("Anzahl", [2, 3, 4], "count"),
        ("Rooms per day", [3, 1, 2], "count"),
        ("Start price", [50, 50, 50], "reserve"),
        ("Day rate", [12.5, 30, 8], "reserve"),
        ("Spots/advertiser", [1, 1, 1], "limit"),
        ("limit", [1, 1, None], "limit"),
        ("Max per advertiser", [1, 2, 1], "limit"),
    ],
)
def test_a_column_that_could_count(heading, cells, role):
    assert f"--column {role}=NAME" in notices(items=with_column(heading, cells))
    assert read(items=with_column(heading, cells), columns={role: "none"}) == MARKET


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Position", [1, 2, 3]),
        ("Made", [1999, 2024, 2001]),
        ("Slot ID", [77, 12, 40]),
        ("Ref", ["007", "012", "003"]),
        ("Length (min)", [30, 15, 30]),
        ("Reserved by", ["Ann", "Bo", None]),
        ("A25-54", [41, 17, 30]),
        ("Min age", [12, 16, 18]),
        ("Floor", ["Ground", "First", "First"]),
        ("Score", [0.31, 0.25, 0.77]),
    ],
)
def test_a_column_that_could_not(heading, cells):
    assert read(items=with_column(heading, cells)) == MARKET


def test_a_column_of_the_long_form_could_count_only_if_it_goes_with_the_items():
    def pairs(*cells):
        rows = [["A", "x", 5, 1], ["B", "x", 4, 1], ["B", "y", 3, 1]]
        return [
            ["buyer", "item", "value", "demand", "Plätze"],
            *([*a, b] for a, b in zip(rows, cells, strict=True)),
        ]

    assert "count=NAME" in notices(pairs(70, 70, 90), None)
    assert not notices(pairs(70, 80, 90), None)


def test_a_most_beside_the_stock_or_among_the_buyers_could_be_a_limit():
    assert "limit=NAME" in notices(items=[[*HEAD, "count", "Max spots"], [*X, 3, 1]])
    assert "limit=NAME" in notices([[*BUYERS[0], "Max per break"], [*BUYERS[1], 1]])
    for heading in "Credit limit", "Cost per order", "Max price per spot":
        assert not notices([[*BUYERS[0], heading], [*BUYERS[1], 50]])


def test_a_column_that_names_columns_of_the_items_could_be_target_groups():
    items = [[*HEAD, "Women", "Men"], [*X, 1, 2]]
    assert "--column target='Demo'" in notices([[*BUYERS[0], "Demo"], [*BUYERS[1], "women"]], items)
    assert not notices([[*BUYERS[0], "Demo"], [*BUYERS[1], "yes"]], items)


def test_stock_or_a_floor_above_the_header():
    for row in ["Reserve price", 50], ["Spots per break", 4]:
        assert "--header-row items=2" in notices(items=as_csv([row, *ITEMS]))
        assert read(items=as_csv([row, *ITEMS]), header_row={"items": 2}) == MARKET
    assert read(items=as_csv([["Week", 12], *ITEMS])) == MARKET
    assert "'Bestand' is above the header" in notices(as_csv([["", "Bestand", 2, 1], *WIDE]), None)
    assert not notices(as_csv([["", "Week", 12, 13], *WIDE]), None)


def test_a_second_table_beside_the_first():
    def side_by_side(*names):
        return as_csv(
            [[*HEAD, "", "Slot", "count"], *([*a, "", b, 2] for a, b in zip([X, Y, Z], names, strict=True))]
        )

    assert "may belong to a second table" in notices(items=side_by_side(*"zyx"))
    assert not notices(items=side_by_side(*"xyz"))


def test_a_sheet_of_pairs_that_is_left_out():
    barred = [["Advertiser", "Break"], ["A", "x"]]
    assert "'Barred' was left out" in notices({"Bids": BUYERS, "Slots": ITEMS, "Barred": barred}, None)


def test_a_column_for_the_stock_that_no_table_has():
    assert "no table has the column 'Spots'" in notices(WIDE, None, columns={"count": "Spots"})


def test_a_sigma_marks_a_sum():
    assert read(items=[*ITEMS, ["\u03a3", 6]], totals="skip") == MARKET


def test_a_sheet_that_is_left_out():
    stock = [["item", "count"], ["x", 2], ["y", 1]]
    for sheet in stock, [["Slot", "Anzahl"], *stock[1:]], [[None, "x", "y"], ["left", 2, 1]]:
        assert "'Blatt2' was left out" in notices({"Bids": WIDE, "Blatt2": sheet}, None)
    assert read({"Bids": WIDE, "Stock": stock}, None, items_sheet="Stock").counts.tolist() == [2, 1]
    assert not read({"Bids": WIDE, "Stock": stock}, None, items_sheet="none").has_counts
    assert read({"Bids": BUYERS, "Slots": ITEMS, "Notes": [["Version", 3]]}, None) == MARKET


@pytest.mark.parametrize("row", [["Seats available", 1, 2, 1], ["Bestand", 3, 2, 1], ["Bestand", None, 2, 2]])
def test_stock_in_a_row_of_a_matrix(row):
    assert "--skip-rows matrix=4" in notices([*WIDE, row], None, empty="skip")
    assert not notices([*WIDE, ["Floor Depot", 2, 2, 1]], None)


def test_stock_in_place_of_a_buyer_is_named_in_an_error_and_in_the_long_form():
    with pytest.raises(InputError, match=r"the cell is empty.*'Supply' may be the stock"):
        read([*WIDE, ["Supply", None, 2, 1]], None)
    pairs = [["buyer", "item", "value", "demand"], ["A", "x", 5, 1], ["Stock", "x", 2, 1]]
    assert "'Stock' may be the stock" in notices(pairs, None)


def test_a_column_of_a_matrix_that_is_no_item():
    rows = [[*WIDE[0], "Week"], [*WIDE[1], 8], [*WIDE[2], 6]]
    assert "'Week' is the sum of the others" in notices(rows, None)
    rows = [[*WIDE[0], "Jahr"], [*WIDE[1], 2026], [*WIDE[2], 2027]]
    assert "'Jahr' is far larger" in notices(rows, None)
    assert read(rows, None, carry=["Jahr"]).n_items == 2
    assert "sold the column 'Limit'" in notices([[*WIDE[0], "Limit"], [*WIDE[1], 1]], None)
    assert "sold the column 'Max'" in notices([[*WIDE[0], "Max"], [*WIDE[1], 1]], None)


@pytest.mark.parametrize(
    ("header", "rows", "how"),
    [
        ("Stufe,demand,x,y", ["2,1,5,3", "1,1,5,1"], "is parted from the others"),
        ("x,y,demand,Stufe", ["5,3,1,2", "5,1,1,1"], "is parted from the others"),
        ("demand,x,y,Stufe", ["1,25.5,13,2", "1,21,11.25,1"], "has small whole numbers"),
        ("demand,Stufe,x,y", ["1,2,500,300", "1,1,450,350"], "has small whole numbers"),
        ("demand,x,y,z", ["1,50,30,2", "1,45,35,1"], None),
        ("demand,x,y,z", ["1,5.5,3.5,2", "1,4.5,3,1"], None),
    ],
)
def test_a_column_of_a_matrix_by_its_place_and_its_numbers(header, rows, how):
    cells = [line.split(",") for line in (f"buyer,{header}", f"A,{rows[0]}", f"B,{rows[1]}")]
    if how:
        assert f"'Stufe' {how}" in notices(as_csv(cells), None)
    assert read(as_csv(cells), None, **({"matrix": True} if how else {})).n_items == 3


def test_whole_numbers_beside_target_groups_in_decimals_may_be_stock():
    buyers = [["buyer", "value", "demand", "target group"], ["A", 900, 1, "Frauen"], ["B", 800, 1, "Alle"]]
    items = [["item", "Frauen", "Alle", "Plätze"], ["x", 4.5, 6.25, 3], ["y", 2.5, 3.5, 5]]
    assert "--column count=NAME" in notices(buyers, items)
    items[1][3] = 3.5
    assert read(buyers, items).n_items == 2


def test_one_name_in_two_spellings():
    items = [["item", "quality"], ["2027-03-01 20:00", 3], ["2027-03-02 20:00", 2], ["1 Mar 2027 8pm", 1]]
    assert "'2027-03-01 20:00' and '1 Mar 2027 8pm' spell one name" in notices(items=as_csv(items))
    assert read(items=as_csv(items[:3])).n_items == 2
    pairs = [["buyer", "item", "value", "demand"], ["A", "x *", 5, 1], ["B", "x", 2, 1]]
    assert "'x' and 'x *' are read as two items" in notices(pairs, None)
    assert read([pairs[0], ["A", "Inn **", 5, 1], ["B", "Inn ***", 2, 1]], None).n_items == 2


@pytest.mark.parametrize(
    ("rows", "sums"),
    [
        ([X, Y, Z, ["Whole week", 6]], "5"),
        ([["Whole week", 6], X, Y, Z], "2"),
        ([["a", 1840], ["b", 967], ["Both", 2807]], "4"),
        ([["Evening", 5], X, Y, ["Night", 1], Z], "2,5"),
        ([X, Y, ["Evening", 5], Z, ["Night", 1], ["Week", 6]], "4,6,7"),
        ([["One", 5], ["Evening", 5], X, Y, ["Two", 1], ["Night", 1], Z], "2,3,6,7"),
        ([X, Y, ["Both", 5]], "4"),
        ([["Film", 733], ["Evening", 1581], ["News", 962], ["Quiz", 619], ["Late", 208]], "3"),
    ],
)
def test_sums_without_a_label(rows, sums):
    assert f"--skip-rows items={sums} " in notices(items=[HEAD, *rows])
    assert read(items=[HEAD, *rows], skip_rows={"items": sums}).n_items == len(rows) - len(sums.split(","))
    assert read(items=[HEAD, *rows], totals="keep").n_items == len(rows)


def test_a_sum_of_buyers_without_a_label():
    assert "'Everyone' may be a sum" in notices([*BUYERS, ["Everyone", 15, 3]])
    assert not notices([*BUYERS, ["Carol", 7, 3]])


def test_ordinary_numbers_seldom_pass_for_sums():
    random = np.random.default_rng(0)
    doubted = 0
    for _ in range(200):
        qualities = np.sort(random.lognormal(5, 1, random.integers(3, 30)).round())[::-1].tolist()
        doubted += bool(
            notices(items=[HEAD, *([chr(97 + at % 26) * (2 + at), q] for at, q in enumerate(qualities))])
        )
    assert doubted <= 2


def test_rows_that_are_left_out_as_sums_are_named():
    rows = [HEAD, X, ["Total Report", 2], Z, ["Total", 6]]
    assert "left out the row 'Total Report'" in notices(items=rows, totals="skip")
    assert "'Total Wipeout'" in notices(items=[HEAD, X, Y, ["Total Wipeout", 5], Z], totals="skip")
    account = files.account_of(read(items=[*ITEMS, ["Grand total", 6]], totals="skip"))
    assert account.lines()[1].endswith("left out sums (1): 'Grand total'")
