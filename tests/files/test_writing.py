import csv
import json
from pathlib import Path

import markets
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rmpsd
from rmpsd import InputError, Market, files

NAMES = ["=1+1", "+x", "-y", "@z", "'=1+1", "007", 'a,"b";=c', "é\x1b[2J", "_x0041_", "Total"]
NAMES += ["<r><t>x</t></r>", "{=1}", "https://a.example"]
MARKET = Market(np.linspace(10, 9, 13) / 3, [1] * 13, np.arange(1, 14) / 7, NAMES, NAMES)
FORMATS = ["csv", "tsv", "xlsx", "json", "parquet"]


@pytest.mark.parametrize("form", FORMATS)
def test_a_price_list_reads_back(form, tmp_path):
    solution, path = rmpsd.solve(MARKET), tmp_path / f"prices.{form}"
    files.write_solution(solution, path)
    back = files.read_solution(path, MARKET)
    assert np.array_equal(back.owner, solution.owner)
    assert np.array_equal(back.prices, solution.prices)


@pytest.mark.parametrize("form", FORMATS)
@settings(max_examples=25)
@given(
    names=st.lists(
        st.text("'=+-@\"\t\n,;|aé7 _\\", min_size=1).map(lambda text: text.strip() or "a"),
        min_size=1,
        max_size=4,
        unique=True,
    )
)
def test_any_names_read_back(form, tmp_path, names):
    ones, paths = [1] * len(names), [tmp_path / f"{side}.{form}" for side in ("buyers", "items")]
    market = Market(ones, ones, ones, names, names)
    files.write_market(market, *paths)
    assert files.read_market(*paths) == market


@pytest.mark.parametrize("table", ["items", "buyers"])
def test_no_cell_becomes_a_formula(table, tmp_path):
    for form in "csv", "xlsx":
        files.write_solution(rmpsd.solve(MARKET), tmp_path / f"out.{form}", table)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert not [
        row
        for row in rows
        for key in ("item", "buyer", "bundle")
        if row.get(key, "").startswith(tuple("=+-@"))
    ]
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")[table]
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1", "s")


@given(st.one_of(markets.related(), markets.unrelated()), st.booleans(), st.booleans())
def test_json_is_strict_and_exact(tmp_path, market, relaxed, rounded):
    solution, path = rmpsd.solve(market, "best", relaxed=relaxed), tmp_path / "solution.json"
    outcome = rmpsd.round_down(solution, 0.3) if rounded else solution
    files.write_solution(outcome, path)
    assert json.loads(path.read_text(), parse_constant=pytest.fail)["format_version"] == 1
    back = files.read_solution(path)
    assert (type(back), back.market, repr(back)) == (type(outcome), market, repr(outcome))
    exact = back.original if rounded else back
    for name in "owner", "prices", "revenue", "upper_bound", "status", "method", "backend", "relaxed":
        assert np.array_equal(getattr(exact, name), getattr(solution, name))
    assert np.array_equal(back.prices, outcome.prices)


def test_format_version_1_opens_and_a_later_one_is_refused():
    stored = json.loads((Path(__file__).parents[1] / "data" / "solution-v1.json").read_text())
    solution = files.read_solution(stored)
    assert (solution.revenue, solution.status, solution.payment("City Bank")) == (89820, "optimal", 8535)
    with pytest.raises(InputError, match="format version 5"):
        files.read_solution(stored | {"format_version": 5})
    stored["items"][0]["price"] += 1000
    assert type(files.read_solution(stored)) is rmpsd.Outcome


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["?", "+x", 1], "no item '?'"),
        (["007", "?", 1], "no buyer '?'"),
        (["007", "+x", None], "needs a price"),
    ],
)
def test_bad_price_lists(row, message):
    with pytest.raises(InputError, match=message.replace("?", r"\?")):
        files.read_solution([["item", "buyer", "price"], row], MARKET)


@given(st.lists(st.floats(0, 1e99) | st.floats(0, 1e12) | st.integers(0, 10**12).map(float), min_size=1))
def test_csv_keeps_every_digit_of_a_price(tmp_path_factory, prices):
    path, market = tmp_path_factory.mktemp("prices") / "p.csv", Market([1], [1], [1] * len(prices))
    files.write_solution(rmpsd.Outcome(market, [-1] * len(prices), prices), path)
    written = [line.rpartition(",")[2] for line in path.read_text().splitlines()[1:]]
    assert list(map(float, written)) == prices
    assert not any(map(str.isdigit, written))


def test_csv_guards_text_and_leaves_numbers_alone(tmp_path):
    items = {"item": ["a,b", 'c"d', "=e"], "quality": [3, 2, 1], "Note": [-5, "-x", 2**70]}
    market = files.read_market({"value": [1], "demand": [9]}, items, carry=True)
    files.write_solution(rmpsd.solve(market), tmp_path / "p.csv")
    lines = (tmp_path / "p.csv").read_text().splitlines()
    assert lines[1:] == ['"a,b",3.0,,,-5', '"c""d",2.0,,,\'-x', f"'=e,1.0,,,{2**70}"]
