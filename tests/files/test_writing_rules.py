import json
import pickle
from datetime import date, time
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import ruled

import rmpsd
from rmpsd import InputError, Market, Outcome, Rule, Sales, files
from rmpsd._model.units import Units, units_of

SAMPLE = Path(__file__).parents[1] / "data" / "solution-v4-rules.json"
RULES = [
    Rule.within(
        [date(2027, 3, 1), date(2027, 3, 2)],
        [None, date(2027, 3, 2)],
        [date(2027, 3, 9), None],
        name="Flight",
    ),
    Rule.within([time(23), time(1, 30)], [time(22), None], [time(2), None], name="Hours", wrap=True),
    Rule.within([0.1, 2.09], [-np.inf, None], [np.inf, 2.09]),
    Rule.among(["TV1", 2], [None, [2, "TV9"]], name="Channel", allow_unknown=True),
]


def week():
    """Values of 20 and 10 for 1,000 viewers and 30 seconds."""
    market = Market(
        np.array([20, 10]) / 30_000, [1, 1], [6000, 3000], ["A", "B"], ["x", "y"],
        counts=[45, 60], limits=1, eligible=RULES, sizes=[30, 15],
    )  # fmt: skip
    market._account = Units(1000, "€", 30)
    return market


def sold():
    return Outcome.from_sales(week(), Sales([0, 1], [0, 1], [30, 15], [3, 1]))


def test_the_sample_of_version_4_opens_whole():
    found = files.read_solution(SAMPLE)
    assert json.loads(SAMPLE.read_text("utf-8"))["format_version"] == 4
    assert (found.market, found.market.eligible, found.sales) == (week(), tuple(RULES), sold().sales)
    assert units_of(pickle.loads(pickle.dumps(found)).market) == Units(1000, "€", 30)
    assert [rule.arguments.get("wrap") for rule in found.market.eligible] == [False, True, False, None]


@pytest.mark.parametrize("sized", [False, True])
@pytest.mark.parametrize("kind", ruled.KINDS)
def test_rules_and_sizes_come_back(kind, sized, tmp_path):
    for market, *_ in ruled.drawn(kind, 12, sized):
        solution = rmpsd.round_down(rmpsd.solve(market, "best"), 2)
        files.write_solution(solution, tmp_path / "s.json")
        found = files.read_solution(tmp_path / "s.json")
        assert (found.market, found.market.eligible) == (market, market.eligible)
        assert (found.sales, found.original.sales) == (solution.sales, solution.original.sales)


def test_space_follows_the_rules_and_not_the_pairs_or_the_copies(tmp_path):
    every = np.arange(1000)
    rules = [Rule.within(every, every, every + 500), Rule.among(every, [every[1:].tolist()] * 1000)]
    market = Market(every, every + 1, every, counts=every * 10**9, eligible=rules, sizes=every + 1)
    files.write_solution(Outcome.from_sales(market, Sales([], [], [])), tmp_path / "s.json")
    assert (tmp_path / "s.json").stat().st_size < 500_000
    assert files.read_solution(tmp_path / "s.json").market == market


@pytest.mark.parametrize(
    ("at", "key", "entry"),
    [(0, "kind", "near"), (0, "first", ["soon", None]), (3, "list", [0, 9]), (3, "list", [0, -1])],
)
def test_a_damaged_rule_is_refused(at, key, entry, tmp_path):
    stored = json.loads(SAMPLE.read_text("utf-8"))
    stored["rules"][at][key] = entry
    (tmp_path / "s.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"damaged|unknown"):
        files.read_solution(tmp_path / "s.json")


def test_rules_without_a_buyer_are_not_written(tmp_path):
    market = Market([], [], [1], eligible=Rule.among(["a"], []))
    with pytest.raises(rmpsd.InputError, match="use a pickle"):
        files.write_market(market, tmp_path / "m.json")


def test_a_lot_without_copies_keeps_its_valuations(tmp_path):
    files.write_solution(
        rmpsd.solve(rmpsd.UnrelatedMarket([[2, 4]], [1], counts=[4, 0])), tmp_path / "s.json"
    )
    assert files.read_solution(tmp_path / "s.json").market.lot_valuations.tolist() == [[2, 4]]


def test_a_workbook_speaks_of_spots_and_of_the_standard_size(tmp_path):
    files.write_solution(sold(), tmp_path / "p.xlsx")
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    assert list(book["items"].values)[::3] == [
        ("item", "quality", "buyer", "quantity", "price", "spots", "price for 30"),
        ("y", 3000, "B", 15, 1, 1, 30),
    ]
    assert list(book["buyers"].values)[::2] == [
        ("buyer", "value per 1,000", "demand", "size", "bundle", "payment", "utility"),
        ("B", 10, 1, 15, "1 x y", 15, 0),
    ]
    assert list(book["lots"].values)[:2] == [
        ("item", "quality", "revenue", "price for 30", "price per 1,000", "sold", "left"),
        ("x", 6000, 90, 90, 15, 30, 15),
    ]
    assert ("Sold", "2 spots, to 2 of 2 buyers") in [row[:2] for row in book["overview"].values]
    assert (
        "1 spot (30 of its 45 copies) to buyer 'A' at 90 for a size of 30"
        in rmpsd.explain(sold(), lot="x").text
    )


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_a_price_list_with_sizes_reads_back(form, tmp_path):
    outcome = Outcome.from_sales(week().replace(reserves=0.5), sold().sales)
    files.write_solution(outcome, tmp_path / f"p.{form}")
    assert files.read_solution(tmp_path / f"p.{form}", outcome.market).sales == outcome.sales
