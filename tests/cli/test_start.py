"""`rmpsd solve --start`."""

import json
from pathlib import Path

import pytest

import rmpsd
from rmpsd import files, samples

NO_TIME = "--time-limit", "0", "--format", "json"


@pytest.fixture
def earlier(run):
    market = samples.unrelated(5, 8).replace(buyers=list("ABCDE"), items=list("stuvwxyz"))
    files.write_market(market, "matrix.csv")
    return rmpsd.solve(market)


@pytest.mark.parametrize("name", ["start.json", "start.csv", "start.xlsx"])
def test_the_start_is_kept_without_any_search(run, earlier, name):
    files.write_solution(earlier, name)
    assert json.loads(run("solve", "matrix.csv", *NO_TIME).out)["revenue"] < 0.999 * earlier.revenue
    found = json.loads(run("solve", "matrix.csv", "--start", name, *NO_TIME).out)
    assert found["revenue"] == pytest.approx(earlier.revenue)


def test_a_winner_of_a_json_start_may_have_gone(run, earlier):
    files.write_solution(earlier, "start.json")
    gone = earlier.market.buyers[earlier.winners[0]]
    run("solve", "matrix.csv", "--where", f"buyer!={gone}", "--start", "start.json", "-o", "next.json")
    found = files.read_solution("next.json")
    assert gone not in found.market.buyers
    assert found.revenue == pytest.approx(rmpsd.solve(found.market).revenue)


@pytest.mark.parametrize("name", ["start.json", "start.csv"])
def test_the_start_is_not_replaced(run, earlier, name):
    files.write_solution(earlier, name)
    before = Path(name).read_bytes()
    assert name in run("solve", "matrix.csv", "--start", name, "-o", name, code=2).err
    assert Path(name).read_bytes() == before


def test_a_batch_has_no_start(run):
    Path("buyers.csv").write_text("market,value,demand\na,3,1\nb,4,1\n")
    Path("items.csv").write_text("market,quality\na,1\nb,2\n")
    assert "--start" in run("solve", "buyers.csv", "items.csv", "--start", "start.json", code=2).err
