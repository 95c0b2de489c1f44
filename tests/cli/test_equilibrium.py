import json
from pathlib import Path

import pytest

from rmpsd import _cli

MARKET = "buyers.csv", "items.csv"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    def command(*arguments, buyers="Ann,20,1\nBo,10,1", code=0):
        Path("buyers.csv").write_text(f"buyer,value,demand\n{buyers}\n")
        assert _cli.main(list(arguments)) == code
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    Path("items.csv").write_text("item,quality,count\nBox,3,1\nStalls,2,1\nGallery,1,2\n")
    return command


@pytest.mark.parametrize("by_lot", [[], ["--by-lot"]])
@pytest.mark.parametrize("name", ["p.csv", "p.xlsx", "p.json"])
def test_check_accepts_what_it_writes(run, name, by_lot):
    out = run("equilibrium", *MARKET, "-o", name, *by_lot).out
    assert out.split()[:2] == ["Revenue", "40"]
    assert "competitive equilibrium" in out
    assert run("check", *MARKET, name).out.startswith("Envy-free")


def test_unsold_items_are_listed_at_0(run):
    rows = run("equilibrium", *MARKET, "--format", "csv").out.splitlines()[1:]
    assert [float(row.split(",")[-1]) for row in rows] == [30, 10, 0, 0]


def test_json_holds_the_verdict_and_the_outcome(run):
    Path("found.json").write_text(out := run("equilibrium", *MARKET, "--format", "json").out)
    found = json.loads(out)
    assert (found["exists"], found["buyers_in_the_way"], found["revenue"]) == (True, [], 40)
    assert run("check", "found.json").out.startswith("Envy-free")


def test_if_there_is_none_it_says_why_and_writes_nothing(run):
    def refused(form):
        options = "-o", "p.csv", "--format", form
        return run("equilibrium", *MARKET, *options, buyers="Ann,10,3\nBo,9,3", code=1)

    assert refused("text").out.startswith("No competitive equilibrium exists: buyer 'Bo' wants 3 items")
    assert refused("csv") == ("", refused("text").out)
    found = json.loads(refused("json").out)
    assert (found["exists"], found["buyers_in_the_way"], "'Ann'" in found["reason"]) == (False, ["Bo"], True)
    assert not Path("p.csv").exists()


def test_a_matrix_that_is_not_related_is_bad_input(run):
    Path("matrix.csv").write_text("buyer,demand,a,b\nAnn,1,1,2\nBo,1,2,1\n")
    assert "needs related valuations" in run("equilibrium", "matrix.csv", code=2).err
