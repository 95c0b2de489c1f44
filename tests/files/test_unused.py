"""What nothing reads stops the reading if its name says that it changes the market, and else passes."""

import numpy as np
import pytest
from tables import BUYERS, FORMATS, ITEMS, MARKET, as_csv, read, stop

from rmpsd import files

HEAD, X, Y, Z = ITEMS
WIDE = [["buyer", "demand", "x", "y"], ["A", 1, 5, 3], ["B", 1, 5, 1]]


def beside(rows, heading, *cells):
    return [[*row, cell] for row, cell in zip(rows, [heading, *cells], strict=True)]


@pytest.mark.parametrize(
    ("role", "headings"),
    [
        (
            "count",
            "Capacity|Seats|SeatsPerRow|Plätze|Qty|Units available|Spots left|No. of rooms|Inventory|Avails",
        ),
        (
            "reserve",
            "reserve.price|Reserve price, EUR|Prix plancher|Start price|minprice|Floor|Minimum|Mindestpreis",
        ),
        ("count", "Pcs|Unsold|Allotment|Aantal|Quantità|Quota|Seconds available|Amount left"),
        ("reserve", "Reservation price|Asking price|bidfloor|Reserved price"),
        ("floor", "Floor CPM|floor_cpm|Min CPM|Reserve per viewer"),
        ("limit", "limit|Spots/advertiser|Max per advertiser|Frequency cap"),
    ],
)
def test_a_column_of_the_items_that_would_count(role, headings):
    for heading in headings.split("|"):
        rows = beside(ITEMS, heading, 2, 1, 2)
        assert f"{role}={heading}" in stop(items=as_csv(rows))
        for settling in {"ignore": heading}, {"carry": [heading]}, {"columns": {role: "none"}}:
            assert read(items=rows, **settling) == MARKET
        assert stop(items=rows, carry=True)
        assert read(items=beside(ITEMS, heading, None, None, None)) == MARKET


@pytest.mark.parametrize(
    "heading",
    ["From", "To", "Start date", "enddate", "Valid until", "Length", "Spot length (s)",
     "Duration", "Budget", "Total budget (EUR)", "Max per break", "Max spots", "Reserve price",
     "Excluded", "Demo", "Target audience", "Dur.", "Week from", "Max total", "Withdrawn", "Deal stage",
     "Order state", "Campaign period", "Blackout dates", "Spend ceiling", "Spotlänge"],
)  # fmt: skip
def test_a_column_of_the_buyers_that_would_count(heading):
    rows = beside(BUYERS, heading, "15", "30")
    assert f"the column {heading!r}" in stop(as_csv(rows))
    assert read(rows, ignore=[heading.upper()]) == MARKET


@pytest.mark.parametrize("form", FORMATS)
def test_columns_of_the_users_own_pass(form):
    ours = "Order|Agency|Year|Credit limit|Cost per order|Max price per spot|Last year spend"
    ours += "|Account|State|Contact|Market cap|Year end|End client|Start-up"
    ours += "|Order date|Booked by|Sales target|Spots last year|Discount|Priority|Brand|Phone|Net CPM|Channel"
    theirs = (
        "Studio|Position|Slot ID|Length (min)|Reserved by|A25-54|Min age|Score|Stock code|Click count|Start"
    )
    theirs += (
        "|Date|Week|Last year price|List price|Rate card|Ad unit|Floor area|Active viewers|Unit|Duration min"
    )
    buyers, items = BUYERS, beside(ITEMS, "Floor", "Ground", "First", "First")
    for heading in ours.split("|"):
        buyers = beside(buyers, heading, 7, 12)
    for heading in theirs.split("|"):
        items = beside(items, heading, 4, 5, 9)
    market = read(form(buyers), form(items))
    assert market == MARKET
    assert files.account_of(market).tables[0].ignored == tuple(ours.split("|"))


def test_an_object_in_a_record_shows_its_keys():
    records = [{"item": "x", "quality": 3, "terms": {"reserve price": 50}}]
    assert "reserve=terms.reserve price" in stop(items=records)
    assert read(items=records, columns={"reserve": "terms.reserve price"}).reserves.tolist() == [50]


def test_a_limit_may_mean_the_number_of_an_order():
    orders, ban = (
        [["Order", "value", "demand"], [1, 20, 1], [2, 10, 2]],
        [["buyer", "item", "limit per buyer"], [1, "x", 0]],
    )
    assert "--column buyer=Order" in stop(orders, limits_table=ban)


def test_a_role_that_is_filled_leaves_nothing_open():
    items = beside(beside(ITEMS, "count", 1, 1, 1), "Capacity", 9, 9, 9)
    assert read(beside(BUYERS, "Spots", 4, 5), items) == MARKET
    assert "limit=Max spots" in stop(items=beside(items, "Max spots", 1, 1, 1))
    assert "floor=Floor CPM" in stop(
        items=beside(beside(ITEMS, "reserve price", 0, 0, 0), "Floor CPM", 1, 1, 1)
    )


def test_our_own_heading_can_be_ignored():
    assert read(items=beside(ITEMS, "count", 5, 5, 5), ignore="count") == MARKET
    assert "--ignore Cuont meets nothing" in stop(ignore="Cuont")


def test_a_status_matters_if_it_differs():
    assert read(beside(BUYERS, "Order status", "Firm", "firm")) == MARKET
    assert read(beside([*BUYERS, ["Total", 30, 3]], "Status", "Firm", "Firm", None), totals="skip") == MARKET
    assert "--where Status=Firm" in stop(beside(BUYERS, "Status", "Firm", "Lost"))
    assert "'Cancelled' has '' and 'x'" in stop(beside(BUYERS, "Cancelled", None, "x"))
    assert "--where Available=yes" in stop(items=beside(ITEMS, "Available", "yes", "no", "yes"))
    assert "--where Status=Firm" in stop(beside(WIDE, "Status", "Firm", "Lost"), None)
    assert read(beside(BUYERS, "Status", "Firm", "Option"), ignore="Status") == MARKET


def test_stock_or_a_floor_above_the_header():
    for row in ["Reserve price", 50], ["Spots per break", 4]:
        assert "--header-row items=2" in stop(items=as_csv([row, *ITEMS]))
        assert read(items=as_csv([row, *ITEMS]), header_row={"items": 2}) == MARKET
    assert read(items=as_csv([["Week", 12], ["Stock report", 2027], *ITEMS])) == MARKET
    assert "'Bestand' is above the header" in stop(as_csv([["", "Bestand", 2, 1], *WIDE]), None)


def test_a_second_table_beside_the_first():
    def side_by_side(*names):
        return as_csv(beside(beside(beside(ITEMS, "", "", "", ""), "Slot", *names), "count", 2, 2, 2))

    assert "may belong to a second table" in stop(items=side_by_side(*"zyx"))
    assert not stop(items=side_by_side(*"xyz"))


def test_a_sheet_that_is_left_out():
    stock, barred = [["item", "count"], ["x", 2], ["y", 1]], [["Advertiser", "Break"], ["A", "x"]]
    for name, sheet in ("Blatt2", stock), ("Inventory", [["Slot", "n"], *stock[1:]]), ("Floor prices", stock):
        assert f"--items-sheet {name!r}".replace("'", "") in stop({"Bids": WIDE, name: sheet}, None).replace(
            "'", ""
        )
        assert not read({"Bids": WIDE, name: sheet}, None, ignore=name).has_counts
    assert read({"Bids": WIDE, "Stock": stock}, None, items_sheet="Stock").counts.tolist() == [2, 1]
    assert "--ignore Barred" in stop({"Bids": BUYERS, "Slots": ITEMS, "Barred": barred}, None)
    assert "'floor' may be a least price" in stop({"buyers": BUYERS, "items": ITEMS, "floor": 5}, None)
    harmless = {"Notes": [["Version", 3]], "Stock photos": [["x", "x.png"]], "Limits": [], "count": 2}
    assert read({"Bids": BUYERS, "Slots": ITEMS} | harmless, None) == MARKET


def test_stock_in_place_of_a_buyer():
    for row in ["Seats available", 1, 2, 1], ["Bestand", None, 2, 2], ["Reserve price", 1, 2, 2]:
        assert "--skip-rows matrix=4" in stop([*WIDE, row], None)
    assert read([*WIDE, ["Floor Depot", 2, 2, 1], ["Budget", 1, 1, 1]], None).n_buyers == 4
    pairs = [["buyer", "item", "value", "demand"], ["A", "x", 5, 1], ["Stock", "x", 2, 1]]
    assert "'Stock' may be the number of copies" in stop(pairs, None)
    assert read(pairs, None, totals="keep").n_buyers == 2


def test_a_column_of_a_matrix_that_is_no_item():
    for heading in "Budget", "Year", "Max", "Priority", "Order no", "Length":
        rows = beside(WIDE, heading, 2026, 2027)
        assert f"the column {heading!r} of the matrix" in stop(rows, None)
        assert (read(rows, None, ignore=heading).n_items, read(rows, None, matrix=True).n_items) == (2, 3)
    for heading in "Budget Hotel", "Stock Car Racing", "Week 1", "Total Recall", "CAD", "The End Game":
        assert read(beside(WIDE, heading, 7, 2), None).items == ("x", "y", heading)
    assert read(beside(WIDE, "Agency", "North", "South"), None).n_items == 2


def test_one_name_in_two_spellings():
    items = [["item", "quality"], ["2027-03-01 20:00", 3], ["2027-03-02 20:00", 2], ["1 Mar 2027 8pm", 1]]
    assert "'2027-03-01 20:00' and '1 Mar 2027 8pm' spell one name" in stop(items=as_csv(items))
    pairs = [["buyer", "item", "value", "demand"], ["A", "x *", 5, 1], ["B", "x", 2, 1]]
    assert "'x *' and 'x' may be one item" in stop(pairs, None)
    assert read(pairs, None, repeats="number").n_items == 2
    assert read([pairs[0], ["A", "Inn **", 5, 1], ["B", "Inn ***", 2, 1]], None).n_items == 2


def test_ordinary_numbers_seldom_pass_for_sums():
    random = np.random.default_rng(0)
    lists = [random.lognormal(5, 1, random.integers(3, 30)).round().tolist() for _ in range(200)]
    assert not any(stop(items={"quality": qualities}) for qualities in lists)


def test_a_floor_that_is_noted_around_the_table():
    assert "--skip-rows items=6" in stop(items=as_csv([*ITEMS, [], ["Floor price:", 50]]))
    assert "--header-row items=2" in stop(items=as_csv([["Minimum price: $50"], *ITEMS]))
    assert not stop(items=as_csv([["Minimum price: $5"], *ITEMS]), floor=5)
    assert not stop(items=as_csv([["Floor 2"], *ITEMS, [], ["Floor", 50]]))
