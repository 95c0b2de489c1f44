"""Flights, lists, lengths and bookings, as people write them."""

import shlex
from datetime import date, datetime, time

import numpy as np
import pandas as pd
import pytest
import ruled

import rmpsd
from rmpsd import InputError, Market, Rule, files, samples
from rmpsd._cli import main

FLIGHT, LIST = {"within": "When=From..To"}, {"match": "Channel=Channels"}
SIZED = {"columns": {"size": "Length", "count": "Seconds"}, "standard_size": 30}
MARCH = ["2027-03-12", "2027-03-13", "2027-03-14"]
HOURS = ["20:15", "23:30", "00:30"]
CHANNELS = ["One", "Two", "Kids, Teens"]


def order(**cells):
    return {"buyer": ["A"], "value": [20], "demand": [1]} | {name: [cell] for name, cell in cells.items()}


def breaks(**columns):
    return {"item": ["x", "y", "z"], "quality": [100, 10, 1]} | columns


def allowed(*tables, **options):
    market = files.read_market(*tables, **options)
    return "".join(np.array(market.lots)[market.lot_limits(0, slice(None)) > 0])


def stop(*tables, **options):
    with pytest.raises(InputError) as caught:
        files.read_market(*tables, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("when", "first", "last", "lots"),
    [
        (MARCH, "2027-03-13", "2027-03-13", "y"),
        (MARCH, "13.03.2027", None, "yz"),
        (MARCH, "13. 3. 2027", "13MAR2027", "y"),
        (MARCH, "13 Mar 27", "2027-Mar-14", "yz"),
        (MARCH, "12/Mar/2027", "2027年3月13日", "xy"),
        (MARCH, "n/a", "Sat 13 March 2027", "xy"),
        (MARCH, "3/12/2027", "3/13/27", "xy"),
        (MARCH, "01/03/2027", "13/03/2027", "xy"),
        (MARCH, date(2027, 3, 14), datetime(2027, 3, 14, 23, 59), "z"),
        ([f"{day} 20:15" for day in MARCH], "2027-03-12 21:00", "2027-03-13", "y"),
        (["2027-03-12 20:15", "2027-03-12 09:00", "2027-03-13 21:00"], "8 pm", "22:00", "xz"),
        ([f"{day} 00:30:00+01:00" for day in MARCH], MARCH[1], MARCH[1], "y"),
        (HOURS, "23:00", "01:00", "yz"),
        (HOURS, time(23), "25:00", "yz"),
        (HOURS, "06:00", "30:00", "xyz"),
        (HOURS, "20:15", "24:00", "xy"),
        (HOURS, "20:15", "20:15", "x"),
        (["20:15", "23:30", "24:30"], "23:00", "01:00", "yz"),
        (["20:15", "23:30", "24:30"], "23:00", None, "yz"),
        (["20:15", "23:30", "25:30"], None, "01:00", "xy"),
        ([9, 10, 11], "9,5", 11, "yz"),
    ],
)
def test_a_range(when, first, last, lots):
    assert allowed(order(From=first, To=last), breaks(When=when), **FLIGHT) == lots


@pytest.mark.parametrize(
    ("when", "first", "last", "cause"),
    [
        (MARCH, "02/03/2027", "03/04/2027", "--dates dmy"),
        (MARCH, MARCH[2], MARCH[0], "before the start"),
        (MARCH, "soon", None, "'soon' is no date"),
        (MARCH, "2027-02-30", None, "is no date"),
        (MARCH, "#N/A", None, "is no date"),
        (MARCH, 46458, None, "is not a date"),
        (MARCH, "20:00", None, "is not a date"),
        (MARCH, "2027-03-13 18:00", None, "only days"),
        ([*MARCH[:2], None], MARCH[0], None, "--where 'When!='"),
        ([f"{day} 00:30:00+01:00" for day in MARCH], "2027-03-13 00:00:00+00:00", None, "time zone"),
        (HOURS, "00:00", "00:00", "the whole day"),
        (HOURS, "06:00", "6 am", "the whole day"),
        ([1, 2, 3], "1,200", None, "--decimal"),
    ],
)
def test_a_range_that_stops(when, first, last, cause):
    assert cause in stop(order(From=first, To=last), breaks(When=when), **FLIGHT)


@pytest.mark.parametrize(
    ("listed", "lots"),
    [
        ("two, ONE", "xy"), ("One | Kids, Teens;", "xz"), ("One\nTwo", "xy"), ("All", "xyz"), (None, "xyz"),
        ("['Two']", "y"), (["One", "Two"], "xy"), ([], "xyz"),
    ],
)  # fmt: skip
def test_a_list(listed, lots):
    assert allowed(pd.DataFrame(order(Channels=listed)), breaks(Channel=CHANNELS), **LIST) == lots


def test_an_entry_that_no_item_has():
    items = breaks(Channel=CHANNELS)
    assert "'Tow'" in stop(order(Channels="Tow;One"), items, **LIST)
    assert allowed(order(Channels="Tow;One"), items, **LIST, unknown="allow") == "x"
    assert allowed(order(Channels="One"), items, **LIST, where="Channel=Two") == ""
    assert "one entry or several" in stop(order(Channels="A,B"), breaks(Channel=["A", "B", "A,B"]), **LIST)


def test_an_item_with_several_labels():
    items = breaks(Channel=["One", "Two; One", "Two"])
    assert "'Two; One' may be several labels" in stop(order(Channels="One"), items, **LIST)
    assert allowed(order(Channels="One"), items, **LIST, unknown="allow") == "x"


def test_what_nothing_reads_names_its_flag():
    terms = order(From=MARCH[0], To=MARCH[1], Channels="One", Length=30)
    message = stop(terms, breaks(Date=MARCH, Channel=CHANNELS))
    assert "--within Date=From..To --match Channel=Channels --column size=Length" in message
    assert allowed(order(Notes="a"), breaks(Notes=["a", "b", "c"])) == "xyz"
    assert "needs a column 'When' of the items" in stop(order(From=1, To=2), breaks(), **FLIGHT)


def test_a_matrix_and_the_long_form_take_rules_and_sizes():
    items = {"item": ["z", "y", "x"], "When": MARCH[::-1], "Seconds": ["1:00"] * 3}
    terms = {"From": MARCH[1], "To": None, "Length": ":15"}
    wide = {"buyer": "A", "demand": 1, "x": 90, "y": 60, "z": 30} | terms
    long = [{"buyer": "A", "item": name, "value": wide[name], "demand": 1} | terms for name in "xyz"]
    for rows in [wide], long:
        assert rmpsd.solve(files.read_market(pd.DataFrame(rows), items, **FLIGHT, **SIZED)).revenue == 30
    long[2]["From"] = MARCH[0]
    assert "From of 2027-03-12 here" in stop(pd.DataFrame(long), items, **FLIGHT, **SIZED)


@pytest.mark.parametrize(
    "length",
    [90, "90", ":90", "90s", "90 sec", '90"', "1:30", "00:01:30", "1m30s", "1'30\"", "0 days 00:01:30"],
)
def test_a_length(length):
    market = files.read_market(
        order(Length=length), breaks(Seconds=["2 min", 90, "0:00:45"]), **SIZED, floor=3
    )
    assert (market.sizes.tolist(), market.counts.tolist()) == ([90], [120, 90, 45])
    assert np.allclose([market.values[0], market.reserves[0]], [20 / 30, 10])


@pytest.mark.parametrize(
    ("length", "cause"),
    [
        (0, "at least 1"),
        (7.5, "whole"),
        ("7.5s", "no length"),
        ("1m", "no length"),
        ("00:30:00", "for hours"),
    ],
)
def test_a_length_that_stops(length, cause):
    assert cause in stop(order(Length=length), breaks(Seconds=[60] * 3), **SIZED)


def test_a_stock_that_a_sheet_took_for_hours():
    assert "for hours" in stop(order(Length=30), breaks(Seconds=[time(0, 30), time(2), time(1, 30)]), **SIZED)
    assert allowed(order(Length=30), breaks(Seconds=[time(0, 12)] * 3), **SIZED) == "xyz"


def test_sizes_and_stock_have_one_unit():
    def tables(size, stock):
        return order(**{size: 2}), breaks(**{stock: [8] * 3})

    for size, stock in ("Length (ms)", "Seconds"), ("Length", "Hours"), ("Minutes", "Capacity"):
        assert "give both in seconds" in stop(*tables(size, stock), columns={"size": size, "count": stock})
    assert allowed(*tables("Hours", "Capacity"), columns={"size": "Hours", "count": "Capacity"}) == "xyz"


def test_a_heading_may_name_the_standard_size():
    items, columns = breaks(Seconds=[60] * 3, **{"reserve price (per 30s)": [6] * 3}), SIZED["columns"]
    for size in None, 20:
        assert "--standard-size 30" in stop(order(Length=15), items, columns=columns, standard_size=size)
    assert files.read_market(order(Length=15), items, **SIZED).reserves.tolist() == [0.2] * 3
    by_second = breaks(Seconds=[60] * 3, **{"reserve price (per second)": [1] * 3})
    assert "a reserve is for a whole copy" in stop(order(Length=15), by_second, **SIZED)
    sold = {"item": ["x"], "buyer": ["B"], "price (per spot)": [5], "quantity": [30]}
    assert "price of one copy" in stop(order(Length=15), items, **SIZED, booked=sold)


def test_sizes_need_their_units():
    assert "needs a column of sizes" in stop(order(), breaks(), standard_size=30)
    in_spots = {"size": "Length", "count": "Spots"}
    assert "in the same unit" in stop(order(Length=30), breaks(Spots=[12] * 3), columns=in_spots)
    stock = breaks(count=[2] * 3, Seconds=[60] * 3)
    message = stop(order(Length=30), stock, columns={"size": "Length"}, per=1000)
    assert "--column count=Seconds --standard-size 30" in message


@pytest.mark.parametrize(
    ("options", "name"), [(FLIGHT, "rules"), (SIZED, "sizes"), ({"booked": order()}, "bookings")]
)
def test_a_batch_refuses_by_name(options, name):
    with pytest.raises(InputError, match=f"a batch cannot have {name}"):
        files.read_batch(order(market="m", Length=30), breaks(Seconds=[60] * 3), **options)


@pytest.mark.parametrize("name", ["m.json", "m.xlsx"])
@pytest.mark.parametrize("kind", ruled.KINDS)
def test_rules_and_sizes_are_written(kind, name, tmp_path):
    for market, *_ in ruled.drawn(kind, 6, True):
        files.write_market(market, tmp_path / name)
        back = files.read_market(tmp_path / name)
        assert back == market.replace(buyers=back.buyers, items=back.lots)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_rules_are_written_whole(suffix, tmp_path):
    rules = [
        Rule.within([date(2027, 3, 1), datetime(2027, 3, 2, 8)], [None, date(2027, 3, 2)], [None] * 2),
        Rule.within([time(23), time(1, 30)], [time(22), None], [time(2), None], wrap=True),
        Rule.within([0.125, 2.09], [-np.inf, None], [1.125, 2.09], name="=Size [cm]"),
        Rule.among(["a;b", "A;B"], [None, ["a;b", "c"]], name="Channel", allow_unknown=True),
        Rule.outside(["News", "Kids"], [None, ["Kids"]], name="Genre"),
    ]
    market = Market([2, 1], [1, 1], [2, 1], ["A", "B"], ["x", "y"], eligible=rules)
    files.write_market(market, *(paths := [tmp_path / f"{name}.{suffix}" for name in "bi"]))
    assert files.read_market(*paths).eligible == market.eligible
    with pytest.raises(InputError, match="'Pad'"):
        files.write_market(market.replace(eligible=Rule.among([" a", "a"], ["a", "a"], name="Pad")), *paths)


@pytest.mark.parametrize("name", ["sold.json", "sold.csv", "sold.xlsx"])
def test_what_is_booked_leaves(name, tmp_path):
    items = breaks(Seconds=[60] * 3, When=MARCH)
    early = order(Length=45, From=None, To=None)
    files.write_solution(rmpsd.solve(files.read_market(early, items, **SIZED, **FLIGHT)), tmp_path / name)
    late = order(Length=15, From=MARCH[1], To=None) | {"buyer": ["B"]}
    both, options = (
        {key: early[key] + late[key] for key in late},
        SIZED | FLIGHT | {"booked": tmp_path / name},
    )
    for orders in late, both:
        rest = files.read_market(orders, items, **options, carry=True)
        assert (rest.buyers, rest.counts.tolist(), rest.sizes.tolist()) == (("B",), [15, 60, 60], [15])
        assert np.allclose(rest.reserves * 30, [2000, 0, 0])
        assert files.account_of(rest).carried("buyers")["From"] == [date(2027, 3, 13)]
    with pytest.raises(InputError, match="is an input"):
        files.write_solution(rmpsd.solve(rest), tmp_path / name)
    assert files.read_market(late, items, **options, where="item!=x").counts.tolist() == [60, 60]
    assert files.read_market(both, items, **options, where="buyer=B").counts.tolist() == [15, 60, 60]
    assert "--unknown allow" in stop(late, items | {"item": ["w", "y", "z"]}, **options)
    assert "with 45 copies" in stop(late, items | {"Seconds": [30] * 3}, **options)


def test_inputs_are_never_replaced_and_settings_hold_the_rules(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(order(From=MARCH[1], To=None)).to_csv("b.toml", index=False)
    pd.DataFrame(breaks(When=MARCH)).to_csv("i.csv", index=False)
    (tmp_path / "p.csv").write_text("item,buyer,price\ny,A,200\n")
    market = ["b.toml", "i.csv", "--within", "When=From..To"]
    assert main(["check", *market, "p.csv", "--save-settings", "b.toml"]) == 2
    assert "is an input" in capsys.readouterr().err
    with pytest.raises(InputError, match="is an input"):
        files.write_solution(files.read_solution("p.csv", files.read_market(*market[:2], **FLIGHT)), "p.csv")
    (tmp_path / "more").mkdir()
    assert main(["solve", *market, "--booked", "p.csv", "--save-settings", "more/s.toml"]) == 0
    rest = files.read_market(*market[:2], settings="more/s.toml")
    assert (rest.counts.tolist(), len(rest.eligible)) == ([1, 0, 1], 1)


@pytest.mark.parametrize(("paths", "lengths"), [(["o.csv", "b.csv"], False), (["both.xlsx"], True)])
def test_generated_exports_are_the_sample(paths, lengths, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert (
        main(["generate", "airtime", *paths, "--period", "day", "--seed", "3", *["--lengths"] * lengths]) == 0
    )
    command = shlex.split(capsys.readouterr().out)[1:]
    assert main([*command, "--time-limit", "0.05", "--output", "s.json"]) == 0
    assert files.read_solution("s.json").market == samples.airtime("day", lengths=lengths, seed=3)


def test_bans_in_a_large_market_take_no_matrix():
    names = list(map(str, range(2100)))
    ones, bans = (
        [1] * len(names),
        {"buyer": ["0", "0", "1"], "item": ["0", "1", "1"], "limit per buyer": [0] * 3},
    )
    tables = {"buyer": names, "value": ones, "demand": ones}, {"item": names, "quality": ones}
    market = files.read_market(*tables, limits_table=bans)
    assert market.limits is None
    assert market.lot_limits([[0], [1], [2]], [0, 1, 2]).tolist() == [[0, 0, 1], [1, 0, 1], [1, 1, 1]]


def test_many_bans_take_space_for_each(tmp_path):
    names, ones, ends = list(range(3000)), [1] * 3000, [1500] * 3000
    bans = {"buyer": names * 2, "item": names + names[::-1], "limit per buyer": [0] * 6000}
    buyers = {"buyer": names, "value": ones, "demand": ones, "Last": ends}
    items = {"item": names, "quality": ones, "Day": names}
    market = files.read_market(buyers, items, limits_table=bans, within="Day=..Last")
    assert np.flatnonzero(market.lot_limits(7, slice(None)) == 0).tolist() == [7, *range(1501, 3000)]
    files.write_solution(rmpsd.solve(market, "best"), tmp_path / "s.json")
    assert (tmp_path / "s.json").stat().st_size < 2_000_000
    assert files.read_solution(tmp_path / "s.json").market.eligible == market.eligible


def test_a_sheet_that_took_half_of_the_dates_stops(tmp_path):
    orders = [
        order(From=first, To=None) | {"buyer": [name]}
        for name, first in (("A", date(2027, 12, 3)), ("B", "13/03/2027"))
    ]
    pd.concat(map(pd.DataFrame, orders)).to_excel(tmp_path / "o.xlsx", index=False)
    assert "swapped days and months" in stop(tmp_path / "o.xlsx", breaks(When=MARCH), **FLIGHT)


def test_bookings_in_spots_do_not_pass_for_seconds():
    sold = {"item": ["x"], "buyer": ["B"], "price": [5], "quantity": [1]}
    assert "must count copies" in stop(order(Length=30), breaks(Seconds=[60] * 3), **SIZED, booked=sold)


def booked(**columns):
    sold = {"item": ["x"], "buyer": ["B"]} | {name: [cell] for name, cell in columns.items()}
    return {"items": breaks(count=[4] * 3), "booked": pd.DataFrame(sold)}


@pytest.mark.parametrize("heading", ["Qty", "count", "Spots sold"])
def test_a_booking_of_several_copies_does_not_pass_for_one(heading):
    given = booked(price=5, **{heading: 3})
    assert "may hold the copies of each sale" in stop(order(), **given)
    for choice, left in (heading, 1), ("none", 3):
        assert files.read_market(order(), **given, columns={"quantity": choice}).counts[0] == left


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"price": 5, "Status": "Cancelled"}, "may be void"),
        ({"price": 5, "Cancelled": "yes"}, "may be void"),
        ({"price (CPM)": 5}, "price of one copy"),
        ({"price (cents)": 5}, "price of one copy"),
        ({"price (total)": 5, "quantity": 2}, "price of one copy"),
    ],
)
def test_a_booking_that_stops(columns, cause):
    assert cause in stop(order(), **booked(**columns))


def test_a_booking_may_have_columns_of_its_own(tmp_path):
    given = booked(**{"price (per ticket)": 5, "Status": "Firm", "Cancelled": "no", "Qty": 1})
    assert files.read_market(order(), **given).counts[0] == 3
    items = breaks(count=[4] * 3, Capacity=[9] * 3)
    files.write_solution(rmpsd.solve(files.read_market(order(), items, carry=True)), tmp_path / "sold.csv")
    assert files.read_market(order(), items, booked=tmp_path / "sold.csv").counts[0] == 3
