"""What `solve` hands over for counted stock and for exports with columns of their own."""

import json
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

FORMATS = ["csv", "tsv", "xlsx", "json", "parquet"]
MARKET = ["b.csv", "i.csv", "--column=reserve=none"]


@pytest.fixture
def theatre(run):
    Path("b.csv").write_text("buyer,value,demand,Agency\nAnn,9,2,=North\nBo,6,3,007\nCy,1,1,\n")
    Path("i.csv").write_text(
        "item,quality,count,Price,Opens\nStalls,4,4,30.5,2027-03-08\nBox,5,1,41,\nGallery,1,2,8,2027-03-09\n"
    )


def lines(path):
    return Path(path).read_text().replace('"', "").splitlines()


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("by_lot", [["--by-lot"], []], ids=["by lot", "per copy"])
def test_check_and_explain_read_back_all_that_is_written(run, theatre, form, by_lot):
    assert run("solve", *MARKET, "-o", f"p.{form}", *by_lot, "--list-prices", "--carry-all").err == ""
    out, err = run("check", *MARKET, f"p.{form}")
    assert (out, err) == ("Envy-free: no buyer would rather have any other bundle.\nRevenue 129.\n", "")
    asked = "--item", "Stalls", "--item", "Gallery#2", "--lot", "Box"
    answers = json.loads(run("explain", *MARKET, "--prices", f"p.{form}", *asked, "--format=json").out)
    assert [answer.get("item") or answer["lot"] for answer in answers] == list(asked[1::2])
    assert all(name in answer["text"] for name, answer in zip(asked[1::2], answers, strict=True))


def test_list_prices_and_own_columns_by_lot(run, theatre):
    run("solve", *MARKET, "-o", "p.csv", "--buyers-output=w.csv", "--by-lot", "--list-prices", "--carry-all")
    assert lines("p.csv") == [
        "item,quality,buyer,quantity,price,own Price,Opens",
        "Stalls,4.0,Ann,1,24.0,30.5,2027-03-08",
        "Stalls,4.0,Bo,3,24.0,30.5,2027-03-08",
        "Box,5.0,Ann,1,33.0,41.0,",
        "Gallery,1.0,,2,6.0,8.0,2027-03-09",
    ]
    assert [line.rpartition(",")[2] for line in lines("w.csv")] == ["Agency", "'=North", "007", ""]
    out = run("solve", *MARKET, "--format=csv", "--carry", "opens").out
    assert out.splitlines()[::7] == ["item,quality,buyer,price,Opens", "Gallery#2,1.0,,,2027-03-09"]


def test_no_own_column_is_read_back_as_one_of_ours(run, theatre):
    own = {"Quantities": [7], "Market (DMA)": ["North"], "exact_price": [float("inf")], "Status": [3]}
    pq.write_table(pa.table({"item": ["a"], "quality": [2.0], **own}), "i.parquet")
    options = "b.csv", "i.parquet", "--column=market=none", "--column=count=none"
    for form in "parquet", "json":
        run("solve", *options, "--carry-all", "-o", f"p.{form}")
        assert "Revenue 2." in run("check", *options, f"p.{form}").out
    (row,) = pq.read_table("p.parquet").to_pylist()
    assert list(row.items())[4:] == [
        ("own Quantities", 7),
        ("own Market (DMA)", "North"),
        ("own exact_price", "inf"),
        ("Status", 3),
    ]


def test_own_columns_keep_their_types(run, theatre):
    own = {
        "code": ["007", "=1+1"],
        "year": [2027, None],
        "share": [0.25, float("nan")],
        "fee": [Decimal("1.50"), Decimal("2.25")],
        "live": [True, False],
        "day": [date(2027, 3, 8), date(1850, 1, 1)],
        "at": [datetime(2027, 3, 8, 20, 15), None],
        "barcode": [10**15 + 1, 10**15 - 1],
        "zoned": [datetime(2027, 3, 8, 20, 15, tzinfo=UTC), None],
    }
    pq.write_table(pa.table({"item": ["a", "b"], "quality": [2.0, 1.0], **own}), "i.parquet")
    for form in "parquet", "xlsx", "json":
        run("solve", "b.csv", "i.parquet", "--carry-all", "-o", f"p.{form}")
    assert pq.read_table("p.parquet").select(list(own)).to_pydict() == own | {"share": [0.25, None]}
    sheet = openpyxl.load_workbook("p.xlsx")["items"]
    assert [row[4:] for row in sheet.values][1:] == [
        (
            "007",
            2027,
            0.25,
            1.5,
            True,
            datetime(2027, 3, 8),
            own["at"][0],
            "1000000000000001",
            "2027-03-08 20:15:00+00:00",
        ),
        ("=1+1", None, None, 2.25, False, "1850-01-01", None, 10**15 - 1, None),
    ]
    assert (sheet["E3"].data_type, sheet["F2"].number_format, sheet["J2"].number_format) == (
        "s",
        "General",
        "yyyy-mm-dd",
    )
    first = json.loads(Path("p.json").read_text())["items"][0]
    assert [first[key] for key in own][:7] == [
        "007",
        2027,
        0.25,
        1.5,
        True,
        "2027-03-08",
        "2027-03-08T20:15:00",
    ]


def test_a_trillion_copies_need_by_lot_and_are_refused_before_solving(run, monkeypatch):
    Path("b.csv").write_text("buyer,value,demand\nAnn,3,1000000000000\nBo,2,1000000000000\n")
    Path("i.csv").write_text("item,quality,count\nViews,2,3000000000000\n")
    Path("p.csv").write_text("item,buyer,quantity,price\nViews,Ann,1000000000000,3\nViews,,2000000000000,3\n")
    (violation,) = json.loads(run("check", *MARKET, "p.csv", "--format=json", code=1).out)["violations"]
    assert violation == {
        "kind": "envy",
        "buyer": "Bo",
        "amount": 1e12,
        "bundle": [],
        "lots": [["Views", 10**12]],
    }
    assert "Views" in run("explain", *MARKET, "p.csv", "--item", "Views").out
    monkeypatch.setattr("rmpsd._cli.solve.solve", pytest.fail)
    for options in ["-o", "q.csv"], ["--format=json"], ["--buyers-output", "q.csv"]:
        assert "use --by-lot" in run("solve", *MARKET, *options, code=2).err


def test_a_batch_by_lot_and_per_copy(run):
    Path("b.csv").write_text("market,buyer,value,demand\nn,Ann,9,2\ns,Cy,5,1\nn,Bo,8,1\n")
    Path("i.csv").write_text(
        "market,item,quality,count,Hall\ns,Box,2,3,West\nn,Pit,1,0,East\nn,Box,4,3,East\n"
    )
    run("solve", *MARKET, "--by-lot", "--carry-all", "-o", "p.csv", "--buyers-output", "w.csv")
    assert lines("p.csv") == [
        "market,item,quality,buyer,quantity,price,Hall",
        *("n,Box,4.0,Ann,2,32.0,East", "n,Box,4.0,Bo,1,32.0,East"),
        *("s,Box,2.0,Cy,1,10.0,West", "s,Box,2.0,,2,,West"),
    ]
    assert lines("w.csv")[1::2] == ["n,Ann,9.0,2,2 x Box,64.0,8.0", "s,Cy,5.0,1,1 x Box,10.0,0.0"]
    assert "Revenue 96." in run("check", *MARKET, "p.csv", "--market=n").out
    copies, lots = (
        json.loads(run("solve", *MARKET, "--format=json", *flag).out) for flag in ([], ["--by-lot"])
    )
    assert (copies["format_version"], lots["format_version"]) == (1, 2)
    assert [row["item"] for row in copies["items"]] == ["Box#1", "Box#2", "Box#3"] * 2
    assert (copies["buyers"][2]["bundle"], lots["buyers"][2]["bundle"]) == (
        ["Box#1"],
        [{"item": "Box", "quantity": 1}],
    )
    run("solve", *MARKET, "-o", "p.xlsx")
    book = openpyxl.load_workbook("p.xlsx")
    assert (book.sheetnames, book.active["B3"].value) == (["items", "buyers", "markets", "overview"], 106)


def test_what_was_read_is_in_the_summary_the_json_and_the_workbook(run, theatre):
    Path("i.csv").write_text("item,quality,Floor\nStalls,4,1\n")
    market = Path("b.csv").absolute(), "i.csv", "--ignore", "Floor"
    assert "          i.csv: 1 row" in run("solve", *map(str, market), "-o", "p.xlsx").out
    tables = json.loads(run("solve", *map(str, market), "--format=json").out)["reading"]["tables"]
    assert [(table["source"], table["ignored"]) for table in tables] == [
        ("b.csv", ["Agency"]),
        ("i.csv", ["Floor"]),
    ]
    assert ("Read", "b.csv: 3 rows (buyer, value, demand); ignored column 'Agency'") in [
        row[:2] for row in openpyxl.load_workbook("p.xlsx").active.values
    ]


def test_what_to_try_after_feasible(run):
    run("generate", "unrelated", "m.csv", "--buyers=40", "--items=60")
    out = " ".join(run("solve", "m.csv", "--time-limit=0", "--workers=1").out.split())
    assert "% of the best possible" in out
    assert "Next --time-limit 10 may earn more" in out
    assert "--gap" not in out
    for form in "csv", "json":
        assert "not proven optimal" in run("solve", "m.csv", "--time-limit=0", f"--format={form}").err
    assert "gap is a share below 1" in run("solve", "m.csv", "--gap=1", code=2).err
    assert "--method best is an approximation" in run("solve", "m.csv", "--method=best").out
    assert "workers must be" in run("solve", "m.csv", "--workers=0", code=2).err


def test_a_batch_of_too_many_copies_is_refused_before_solving(run, monkeypatch):
    Path("b.csv").write_text("market,value,demand\nn,3,1\nn,2,1\n")
    Path("i.csv").write_text("quality,count\n2,3000000000000\n")
    run("solve", *MARKET, "--markets-output", "m.csv")
    monkeypatch.setattr("rmpsd._cli.batch.solve_many", pytest.fail)
    assert "use --by-lot" in run("solve", *MARKET, "-o", "p.csv", code=2).err


def test_a_cluster_writes_by_lot_with_own_columns_and_an_empty_column_of_reserves(run):
    from distributed import LocalCluster

    pq.write_table(pa.table({"market": ["n"], "buyer": ["Ann"], "value": [3], "demand": [2]}), "b.parquet")
    stock = {
        "market": ["n"],
        "item": ["Box"],
        "quality": [2],
        "count": [2],
        "reserve price": [0],
        "Hall": ["East"],
    }
    pq.write_table(pa.table(stock), "i.parquet")
    settings = {
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        options = "--scheduler", cluster.scheduler_address, "--by-lot", "--carry-all", "-o", "priced"
        assert "Read     b.parquet: 1 row" in run("solve", "b.parquet", "i.parquet", *options).out
    (row,) = pq.read_table("priced/items").to_pylist()
    assert list(row.items())[4:] == [("quantity", 2), ("price", 6), ("reserve price", None), ("Hall", "East")]


def test_explain_takes_numbers_where_there_are_no_names(run):
    Path("b.csv").write_text("value,demand\n3,2\n")
    Path("i.csv").write_text("quality,count\n2,2\n1,2\n")
    answers = json.loads(run("explain", *MARKET, "--buyer=0", "--item=1", "--lot=1", "--format=json").out)
    assert [answer["reason"] == "no-taker" for answer in answers] == [False, False, True]


def test_a_list_for_relaxed_demands_passes_only_with_that_flag(run):
    Path("b.csv").write_text("value,demand\n3,5\n")
    Path("i.csv").write_text("quality,count\n2,2\n")
    run("solve", *MARKET, "--relaxed", "--by-lot", "-o", "p.csv")
    assert "gets 2 items and wants 5" in run("check", *MARKET, "p.csv", code=1).out
    assert "Revenue 12." in run("check", *MARKET, "p.csv", "--relaxed").out


def test_sales_are_added_up_by_columns_of_the_items(run):
    Path("b.csv").write_text("buyer,value,demand\nA,10,3\n")
    Path("i.csv").write_text(
        "item,quality,count,Channel,Part\nx,3,2,One,Late\ny,1,3,Two,Late\nz,2,1,One,Late\n"
    )
    out = run("solve", "b.csv", "i.csv", "--by", "channel+Part", "-o", "p.xlsx").out
    assert "One Late 80 26.67 10 100.0" in " ".join(out.split())
    assert list(openpyxl.load_workbook("p.xlsx")["groups"].values) == [
        ("Channel", "Part", "revenue", "price", "price per unit", "share sold"),
        ("One", "Late", 80, 80 / 3, 10, 1),
        ("Two", "Late", 0, None, None, 0),
    ]
    assert run("check", "b.csv", "i.csv", "p.xlsx").out.startswith("Envy-free")
    assert "Day" in run("solve", "b.csv", "i.csv", "--by", "Day", code=2).err
