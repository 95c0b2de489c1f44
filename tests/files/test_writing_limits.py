"""Limits, target groups and the user's units in what is written."""

import json

import limited
import openpyxl
import pytest

import rmpsd
from rmpsd import Market, Sales, Solution, UnrelatedMarket, files
from rmpsd._cli import terminal
from rmpsd._model.units import Units
from rmpsd._report import summary


def airtime():
    market = UnrelatedMarket.from_target_groups(
        [0.02, 0.0125, 0.01],
        [2, 1, 1],
        {"women": [300_000, 100_000], "men": [100_000, 400_000]},
        ["women", "men", "men"],
        ["Soap", "Beer", "Cars"],
        ["Drama", "Match"],
        counts=[2, 2],
        limits=[[1, 1], [0, 1], [1, 1]],
    )
    market._account = Units(1000, "€")
    sales, claims = (
        Sales([0, 1, 1], [0, 0, 1], [1, 1, 1], [3000, 5000, 5000]),
        {"method": "exact", "backend": "c"},
    )
    return Solution.from_sales(market, sales, upper_bound=13_000, status="optimal", **claims)


@pytest.mark.parametrize("kind", limited.KINDS)
def test_a_solution_is_stored_with_its_limits(kind, tmp_path):
    for at, (market, _) in enumerate(limited.drawn(kind, 10, reserves=True)):
        solution = rmpsd.solve(market, "best")
        files.write_solution(solution, tmp_path / "p.json", by_lot=bool(at % 2))
        back = files.read_solution(tmp_path / "p.json")
        assert (back.market, repr(back.market), back.sales) == (market, repr(market), solution.sales)
        assert (json.loads((tmp_path / "p.json").read_text())["format_version"] == 3) == (
            market.limits is not None
        )


def test_a_stored_file_that_lost_its_limits_is_refused(tmp_path):
    files.write_solution(airtime(), tmp_path / "p.json")
    stored = json.loads((tmp_path / "p.json").read_text())
    del stored["limits"]
    with pytest.raises(rmpsd.InputError, match="'limits' is missing"):
        files.read_solution(stored)


def test_the_summary_shows_the_price_of_each_buyers_own_audience(tmp_path, capsys):
    outcome = airtime()
    for _ in range(3):
        terminal.show(summary.of_outcome(outcome, 10))
        said = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
        assert said[0] == "Revenue €13,000"
        assert (
            "Limits a buyer gets at most 1 of each lot, and 1 pair of a buyer and a lot is forbidden" in said
        )
        assert "buyer group value items pays per 1,000 keeps gets" in said
        assert "Beer men €12.50 1 €5,000 €12.50 €0 Match" in said
        files.write_solution(outcome, tmp_path / "p.json")
        outcome = files.read_solution(tmp_path / "p.json")
    assert "from a value of 12.50; its value is 10." in rmpsd.explain(outcome, buyer="Cars").text


def test_the_workbook_speaks_in_the_users_unit_and_currency(tmp_path):
    files.write_solution(airtime(), tmp_path / "p.xlsx")
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    heading, soap, _, cars = book["buyers"].values
    assert dict(zip(heading, soap, strict=True)) == {
        **{"buyer": "Soap", "target group": "women", "value per 1,000": 20, "demand": 2},
        **{
            "bundle": "Drama#1; Match#1",
            "payment": 8000,
            "utility": 0,
            "audience": 400_000,
            "price per 1,000": 20,
        },
    }
    assert cars[-2:] == (0, None)
    assert book["items"]["C2"].number_format.startswith('"€"#,##0')
    assert book["overview"]["B3"].number_format == '"€"#,##0'


def test_a_code_follows_the_amount_and_the_yardstick_is_per_thousand():
    market = Market([0.02, 0.01], [1, 2], [3000, 2000, 1000])
    market._account = Units(1000, "SEK")
    facts = dict(summary.of_outcome(rmpsd.solve(market), 10).facts)
    assert (
        facts["Gain"] == "15 SEK (25.0%) more than the best single price, 20 SEK per 1,000 units of quality"
    )


def with_text_names(market):
    return market.replace(buyers=map(str, range(market.n_buyers)), items=map(str, range(market.n_lots)))


@pytest.mark.filterwarnings("error", "ignore:.*was read as a matrix of valuations")
@pytest.mark.parametrize("names", [["m.json"], ["m.xlsx"], ["m.csv"], ["b.csv", "i.parquet"]])
@pytest.mark.parametrize("kind", limited.KINDS)
def test_a_market_is_written_with_its_limits(kind, names, tmp_path):
    paths = [tmp_path / name for name in names]
    for market, _ in limited.drawn(kind, 5 if names == ["m.xlsx"] else 10, reserves=True):
        by_pair = market.limits is not None and (
            min(market.limits.shape) > 1 or hasattr(market.limits, "indptr")
        )
        if kind == "related" and (names == ["m.csv"] or (by_pair and len(names) > 1)):
            with pytest.raises(rmpsd.InputError, match="XLSX or JSON"):
                files.write_market(market, *paths)
            continue
        files.write_market(market, *paths)
        back, everything = files.read_market(*paths), (slice(None), slice(None))
        assert back == with_text_names(market)
        assert back.lot_limits(*everything).tolist() == market.lot_limits(*everything).tolist()


@pytest.mark.parametrize("name", ["m.json", "m.xlsx"])
def test_a_market_is_written_with_its_target_groups(name, tmp_path):
    market = airtime().market
    files.write_market(market, tmp_path / name)
    back = files.read_market(tmp_path / name)
    assert (back, back.target_groups.targets) == (market, ["women", "men", "men"])
    odd = market.replace(qualities={"count": [1, 2], "men": [3, 4]}, targets=["count", "men", "men"])
    with pytest.raises(rmpsd.InputError, match="not named like our headings"):
        files.write_market(odd, tmp_path / name)
