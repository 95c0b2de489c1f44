import json
from pathlib import Path

import pytest

MARKET = "b.csv", "i.csv", "--per", "1000", "--column", "quality=Adults", "--column", "floor=Floor"
QUICK = "--time-limit", "0.2"
ITEMS = """item,Channel,Daypart,Week,Adults,Floor
a,One,Prime,1,3000,2
b,One,Day,1,2000,2
c,=Two,prime,2,1000,2
d,=Two,Prime,2,1000,7
"""


@pytest.fixture(autouse=True)
def market(run):
    Path("b.csv").write_text("buyer,value,demand\nAurora,20,1\nBolt,10,3\n")
    Path("i.csv").write_text(ITEMS)


def sold_at(run, text, *more):
    Path("p.csv").write_text(text)
    found = json.loads(run("simulate", *MARKET, "p.csv", "--format", "json", *more).out)
    return [row["price"] for row in found["items"]]


@pytest.mark.parametrize("form", ["csv", "xlsx", "json", "parquet"])
@pytest.mark.parametrize("by", ["Channel", "Channel+Daypart", "Daypart+Week", "Channel+Daypart+Week", "item"])
def test_a_card_reads_back_and_earns_the_same(run, by, form):
    card = json.loads(run("card", *MARKET, *QUICK, "--by", by, "-o", f"c.{form}", "--format", "json").out)
    again = json.loads(run("simulate", *MARKET, f"c.{form}", "--format", "json").out)
    assert again["revenue"] == pytest.approx(card["revenue"], rel=0.03)
    assert card["revenue"] > 60


def test_the_card_has_rates_only(run):
    Path("b.csv").write_text("buyer,value,demand\nAurora,20.3,4\n")
    out = run(
        "card", *MARKET, *QUICK, "--by", "Channel+Daypart", "--tick", "50", "-o", "c.csv", "--plot", "c.svg"
    ).out
    heading = '"Channel / Daypart (rate per 1,000 Adults)",Prime,Day'
    assert Path("c.csv").read_text().splitlines() == [heading, "One,50.0,50.0", "'=Two,50.0,"]
    assert "Single rate" in out
    assert "0% sold" in Path("c.svg").read_text()


def test_the_summary_names_a_lot_that_costs_more_than_the_card_says(run):
    Path("i.csv").write_text(ITEMS.replace("1000,7", "1000,70"))
    assert "higher than the card's rate for lot 'd'" in run("card", *MARKET, *QUICK, "--by", "Channel").out


def test_lists_and_typed_cards(run):
    assert sold_at(run, "item,price\nb,5\na,$7\nc,\n") == [7, 5, None, None]
    assert sold_at(run, "Last year\n\nchannel,CPM\none,10\n=Two,5\nThree,1\n") == [30, 20, 5, 7]
    assert sold_at(run, "Daypart,price\nPrime,10\nDay,\n") == [10, None, 10, 10]
    for heading in "Price (EUR)", "Price per spot", "Rate (per spot)":
        assert sold_at(run, f"Daypart,{heading}\nPrime,10\nDay,\n") == [10, None, 10, 10]
    assert sold_at(run, "Channel,Day,Prime\nOne,10,20\n=Two,,30\n") == [60, 20, 30, 30]
    assert sold_at(run, "Daypart / Week;1;2\nPrime;10,5;20\nDay;10;\n", "--flat") == [10.5, 10, 20, 20]


@pytest.mark.parametrize("form", ["csv", "json", "xlsx"])
def test_a_solution_sells_as_planned(run, form):
    solved = json.loads(run("solve", *MARKET, "-o", f"s.{form}", "--format", "json").out)
    out = run("simulate", *MARKET, f"s.{form}", "-o", "lots.csv", "--buyers-output", "buyers.csv").out
    assert float(out.split()[1]) == pytest.approx(solved["revenue"])
    assert Path("buyers.csv").read_text() == "buyer,chance of being served\nAurora,1.0\nBolt,1.0\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Channel,rate\nOne,10\n", "does not cover the cell '=Two'"),
        ("Channel,rate\nOne,10\nONE,11\n", "has a rate already"),
        ("Channel,rate per unit of Men\nOne,10\n=Two,5\n", "these options ask for"),
        ("Channel,Rate (per impression)\nOne,0.01\n=Two,0.005\n", "these options ask for"),
        ("Channel,Rate (cents)\nOne,1000\n=Two,500\n", "these options ask for"),
        ("item,price (CPM)\na,1\n", "price of one copy"),
        ("Channel,rate\nOne,ten\n=Two,5\n", "not a number"),
        ("item,price\na,1\nz,2\n", "has no item 'z'"),
        ("item,price\na,1\na,2\n", "listed twice"),
        ("item,price,quantity\na,1,0\n", "needs a column 'buyer'"),
        ("Region,rate\nNorth,1\n", "must hold one list"),
    ],
)
def test_bad_prices(run, text, cause):
    Path("p.csv").write_text(text)
    assert cause in run("simulate", *MARKET, "p.csv", code=2).err


def test_bad_cells_and_outputs(run):
    assert "'Daypart'" in run("card", *MARKET, "--by", "Region", code=2).err
    run("card", *MARKET, "--by", "Channel", "-o", "i.csv", code=2)
    assert Path("i.csv").read_text() == ITEMS
    Path("i.csv").write_text(ITEMS.replace("Day,", ","))
    assert "'Daypart': the cell is empty" in run("card", *MARKET, "--by", "Daypart", code=2).err


def test_a_matrix_has_a_price_for_each_item(run):
    Path("m.csv").write_text("buyer,demand,a,b\nAurora,1,9,0\nBolt,1,0,4\n")
    Path("i.csv").write_text("item,count,Zone\nb,1,Back\na,1,Front\n")
    out = run("card", "m.csv", "i.csv", "--by", "Zone", "--format", "csv").out
    assert out.splitlines() == ["Zone,price per item", "Front,9.0", "Back,4.0"]


def test_rules_sizes_and_bookings(run):
    Path("b.csv").write_text("buyer,value,demand,Length,Channels\nAurora,20,1,30,One\nBolt,10,1,15,Two\n")
    Path("i.csv").write_text("item,count,quality,Channel\na,60,2,One\nb,15,4,Two\n")
    market = [
        "b.csv",
        "i.csv",
        "--column",
        "size=Length",
        "--standard-size",
        "30",
        "--match",
        "Channel=Channels",
    ]
    assert run("card", *market, "--by", "Channel", "-o", "c.csv").out.split()[1] in ("60", "60.00")
    rows = ["Channel,rate per unit of quality for 30", "One,20.0", "Two,10.0"]
    assert Path("c.csv").read_text().splitlines() == rows
    assert float(run("simulate", *market, "c.csv").out.split()[1]) == 60
    Path("sold.csv").write_text("item,buyer,quantity,price\na,Early,30,2\n")
    out = run("card", *market, "--by", "Channel", "--booked", "sold.csv", "--format", "csv").out
    assert out.splitlines()[1:] == ["One,30.0", "Two,10.0"]


def test_a_card_for_thirty_seconds(run):
    Path("b.csv").write_text("buyer,value,demand,Length\nAurora,20,1,15\n")
    Path("i.csv").write_text("item,quality,Seconds,Daypart\na,3,60,Prime\n")
    Path("p.csv").write_text("Daypart,Price per 30s\nPrime,12\n")
    sized = "simulate", "b.csv", "i.csv", "p.csv", "--column", "size=Length", "--column", "count=Seconds"
    assert json.loads(run(*sized, "--standard-size", "30", "--format", "json").out)["revenue"] == 6
    assert "these options ask for" in run(*sized, "--standard-size", "20", code=2).err
