"""The options that say where a table is, and which of its rows count."""

import io
import pickle
from datetime import date, datetime, time, timedelta

import pandas as pd
import pytest
from tables import BUYERS, FORMATS, ITEMS, MARKET, SHEETS, as_csv, as_xlsx, read, stop

from rmpsd import InputError, Market, UnrelatedMarket, files
from rmpsd.files._tables.names import match_key

laid_out = pytest.mark.parametrize("form", [as_csv, *SHEETS])
ORDERS = [[*BUYERS[0], "Status"], [*BUYERS[1], "Firm"], ["C", "tbc", 3, "Cancelled"], [*BUYERS[2], " firm."]]
WIDE = [["buyer", "demand", "x", "y"], ["A", 1, 5, 3], ["B", 1, 4, 4]]
MATRIX = UnrelatedMarket([[5, 3], [4, 4]], [1, 1], ["A", "B"], ["x", "y"])


def turned(rows):
    return list(map(list, zip(*rows, strict=True)))


def controls(market):
    return [table.controls for table in files.account_of(market).tables]


@pytest.mark.parametrize("form", FORMATS)
def test_where(form):
    assert read(form(ORDERS), where="status != cancelled") == MARKET
    market = read(form(ORDERS), where={"Status": "FIRM"})
    assert (market, controls(market)) == (MARKET, [("where Status=FIRM",), ()])


def test_conditions_on_one_column_are_choices_and_those_on_two_both_hold():
    assert read(ORDERS, where=["buyer=A", "buyer=B"]) == MARKET
    assert read(ORDERS, where=["Status=Firm", "value=10.00"]).buyers == ("B",)
    assert read([*ORDERS, ["D", 1, 1, None]], where="Status=").buyers == ("D",)


def test_a_condition_that_meets_nothing():
    assert "check its spelling" in stop(BUYERS, where="buyer!=Q")
    with pytest.raises(InputError, match="no column 'State'"):
        read(ORDERS, where="State=Firm")


def test_an_item_that_is_left_out_takes_its_valuations_along():
    stock = [["item", "count", "On sale"], ["x", 2, "yes"], ["y", 1, "no"]]
    pairs = [["buyer", "item", "value", "demand"], ["A", "x", 5, 1], ["A", "y", 3, 1], ["B", "x", 4, 1]]
    expected = UnrelatedMarket([[5], [4]], [1, 1], ["A", "B"], ["x"], counts=[2])
    assert read(WIDE, stock, where="On sale=yes") == read(pairs, stock, where="On sale=yes") == expected


@laid_out
def test_a_header_far_down(form):
    rows = [*([f"Setting {at}", "on"] for at in range(60)), *BUYERS]
    with pytest.raises(InputError, match="--header-row buyers="):
        read(form(rows))
    for choice in 61, {"buyers": "61"}:
        market = read(form(rows), form(ITEMS), header_row=choice)
        assert (market, controls(market)) == (MARKET, [("header in row 61",), ()])
    assert read(form(rows), form(ITEMS), skip_rows="1-60") == MARKET
    with pytest.raises(InputError, match="row 7: no header has"):
        read(form(rows), header_row={"buyers": 7})


@laid_out
def test_units_and_notes_are_skipped_by_their_numbers(form):
    rows = [["Stock"], ITEMS[0], [None, "millions"], *ITEMS[1:], [None], ["Source: panel", "of", "May"]]
    with pytest.raises(InputError, match=r"--skip-rows items=[38]"):
        read(items=form(rows))
    for choice in "3,8", [3, -1], "3,7-":
        assert read(items=form(rows), skip_rows={"items": choice}) == MARKET


def test_units_that_look_like_a_number():
    with pytest.raises(InputError, match="--skip-rows items=2"):
        read(items=[ITEMS[0], [None, "000"], *ITEMS[1:]])


@pytest.mark.parametrize(
    "top",
    [
        [["item", "quality", "Stock", None], [None, None, "count", "reserve price"]],
        [["item", "quality", "Stock", None], ["item", "quality", "count", "reserve price"]],
        [["item", "quality", "count", "Reserve"], [None, None, None, "price"]],
        [["item", None, "count", "Reserve"], [None, "quality", None, "price"]],
    ],
)
@pytest.mark.parametrize("form", [as_csv, as_xlsx])
def test_a_header_in_two_rows_is_read(form, top):
    market = read(items=form([*top, ["x", 3, 4, 9]]))
    assert market == Market([20, 10], [1, 2], [3], ["A", "B"], ["x"], counts=[4], reserves=[9])
    assert controls(market)[1] == ("header in two rows",)


def test_a_header_in_two_rows_is_joined_on_request():
    rows = [["buyer", "Max", "Spots"], [None, "bid", "wanted"], *BUYERS[1:]]
    assert read(rows, header_row="1-2", columns={"value": "Max bid", "demand": "Spots wanted"}) == MARKET
    rows = [[None, None, "Mon", None, "Tue"], ["buyer", "demand", "am", "pm", "am"], ["A", 1, 5, 3, 4]]
    with pytest.raises(InputError, match="--header-row"):
        read(rows, None)
    assert read(rows, None, header_row="1-2").items == ("Mon am", "Mon pm", "Tue am")


@laid_out
def test_transposed_tables(form):
    for buyers, items in (turned(WIDE), None), (turned(BUYERS), ITEMS), (BUYERS, turned(ITEMS)):
        with pytest.raises(InputError, match="--transpose"):
            read(form(buyers), items and form(items))
        assert read(form(buyers), items and form(items), transpose=True) == (MARKET if items else MATRIX)
    rows = [["May"], *turned(WIDE), ["z", "soon", 1]]
    with pytest.raises(InputError, match="column 2, row 'z': 'soon' is not"):
        read(form(rows), None, transpose="matrix")
    assert read(form(rows), None, transpose="buyers", skip_rows=6) == MATRIX


def test_items_may_be_numbers():
    assert read([["demand", 1, 2], [], [1, 5, 3]], None).items == ("1", "2")
    assert "--transpose" in stop([["buyer", "A", "B"], ["demand", 1, 2], [101, 5, 3], [102, 4, 4]], None)


def test_a_transposed_frame():
    rows = [["item", "A", "B"], *turned(WIDE)[:0:-1]]
    assert read(pd.DataFrame(rows[1:], columns=rows[0]), None, transpose=True).buyers == MATRIX.buyers


@pytest.mark.parametrize(
    "options",
    [
        {"where": "Status"},
        {"where": "value>=3"},
        {"header_row": 0},
        {"header_row": 2.5},
        {"header_row": 9},
        {"skip_rows": "9-7"},
        {"skip_rows": {"itmes": 2}},
        {"skip_rows": {"limits": 2}},
        {"transpose": True},
        {"per": 0},
        {"limit": 1.5},
    ],
    ids=str,
)
def test_a_bad_or_idle_option_is_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options)).replace("_", ".")):
        read(**options)


def test_settings(tmp_path):
    path = tmp_path / "week.toml"
    (tmp_path / "limits.csv").write_text("buyer,item,limit per buyer\nA,x,0\n")
    path.write_text('per = 10\nlimits_table = "limits.csv"\n[columns]\nvalue = "Bid"\n', "utf-8-sig")
    market = read([["Firm", "Bid", "demand"], *BUYERS[1:]], settings=path, per=5, columns={"buyer": "Firm"})
    assert (market.values.tolist(), market.limits[0, 0]) == ([4, 2], 0)
    assert pickle.loads(pickle.dumps(files.ReadOptions(settings=path))).per == 10
    for text, message in ("skip-rows = 1", "'skip_rows'"), ("per = -1", "per"), ("per =", "line 1|document"):
        path.write_text(text)
        with pytest.raises(InputError, match=f"week.toml.*({message})"):
            read(settings=path)


@pytest.mark.parametrize(
    "spellings",
    [
        [
            datetime(2027, 3, 14),
            "2027-03-14",
            "2027-03-14T00:00:00.000",
            "14.03.2027",
            "3/14/2027",
            "14/3/27",
        ],
        [date(2027, 3, 4), "4 March 2027", "Mar 4, 2027", "04-Mar-27", "2027/3/4", "4.3.2027"],
        [datetime(2027, 3, 14, 20, 15), "2027-03-14T20:15", "3/14/2027 8:15 PM"],
        [time(8), "8:00", "08:00", "8am"],
        [timedelta(hours=25, minutes=30), "25:30"],
        ["One 2027-03-14 00:00:00", "One 2027-03-14"],
    ],
)
def test_a_date_or_a_time_is_one_name(spellings):
    assert len({match_key(str(spelling)) for spelling in spellings}) == 1


def test_other_names_stay_apart():
    names = [
        "3/4/2027",
        "4/3/2027",
        "1.2.3",
        "1.02.3",
        "8am",
        "8pm",
        "2027-03-14 20:15+01:00",
        "2027-03-14 20:15",
    ]
    assert len(set(map(match_key, names))) == len(names)


def test_a_price_list_may_spell_a_date_otherwise():
    def sold(name, *days, **options):
        market = read(items=as_xlsx([ITEMS[0], *([day, 1] for day in days)]))
        return files.read_solution(
            io.StringIO(f"item,buyer,price\n{name},A,5\n"), market, **options
        ).owner.tolist()

    assert sold("3/14/2027", date(2027, 3, 5), date(2027, 3, 14)) == [-1, 0]
    assert sold("3/4/2027", date(2027, 4, 3), date(2027, 3, 4), dates="mdy") == [-1, 0]
    with pytest.raises(InputError, match="--dates"):
        sold("3/4/2027", date(2027, 3, 5), date(2027, 3, 4))
