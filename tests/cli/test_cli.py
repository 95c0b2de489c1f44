import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import rmpsd
from rmpsd import _cli, files, samples

EXAMPLE = [str(Path(__file__).parents[2] / "examples" / name) for name in ("advertisers.csv", "breaks.csv")]
PROGRAM = [sys.executable, "-P", "-m", "rmpsd"]


@pytest.mark.parametrize("name", ["p.csv", "p.xlsx", "p.json"])
def test_from_file_to_price_list_to_check_to_explain(run, name):
    out, err = run("solve", EXAMPLE[0], "-o", name, EXAMPLE[1], "--buyers-output", "b.csv", "--plot", "p.png")
    assert ("89,820" in out, err) == (True, "")
    assert '"City Bank",24.0,1,"Soap opera",8535.0,585.0' in Path("b.csv").read_text()
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert run("check", *EXAMPLE, name).out.startswith("Envy-free")
    assert "too dear" in run("explain", *EXAMPLE, "--prices", name, "--buyer", "Eco Holidays").out


def test_json_alone_serves_check_and_explain(run):
    Path("s.json").write_text(out := run("solve", *EXAMPLE, "--format", "json", "--tick", "1000").out)
    assert {"revenue", "upper_bound", "gap", "status", "revenue_lost"} <= json.loads(out).keys()
    assert "rounded down to 1000" in run("check", "s.json").out
    assert (
        json.loads(run("explain", "s.json", "--item", "Late film", "--format", "json").out)[0]["reason"]
        == "withheld"
    )


def test_envy_has_its_own_exit_code(run):
    assert "loses" in run("solve", *EXAMPLE, "--tick", "100", "-o", "p.csv").out
    assert "would gain" in run("check", *EXAMPLE, "p.csv", code=1).out
    assert (
        json.loads(run("check", *EXAMPLE, "p.csv", "--format", "json", code=1).out)["violations"][0]["amount"]
        > 0
    )
    run("check", *EXAMPLE, "p.csv", "--tick", "100")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.csv", EXAMPLE[1]], "absent.csv cannot be read"),
        (["solve", EXAMPLE[0]], "items is needed"),
        (["solve", *EXAMPLE[::-1]], "no header has columns 'value' and 'demand'"),
        (["solve", *EXAMPLE, "-o", EXAMPLE[0]], "is an input"),
        (["solve", *EXAMPLE, "-o", "p.doc"], "must end in"),
        (["solve", *EXAMPLE, "-o", "absent/p.csv"], "folder does not exist"),
        (["solve", *EXAMPLE, "--tick", "0"], "tick must be"),
        (["solve", *EXAMPLE, "--gap", "nan"], "gap must be"),
        (["check", EXAMPLE[0]], "market is needed"),
        (["explain", *EXAMPLE, "--buyer", "nobody"], "no buyer 'nobody'"),
        (["generate", "uniform", "one.csv"], "holds one table"),
        (["generate", "uniform", *EXAMPLE], "--force"),
    ],
)
def test_bad_input_is_one_line(run, arguments, message):
    out, err = run(*arguments, code=2)
    assert (out, err.count("\n"), message in err) == ("", 1, True)
    assert not os.listdir()


@pytest.mark.parametrize(
    "arguments",
    [
        ["cents", "b.csv", "i.tsv"],
        ["unrelated", "m.csv", "--buyers=3", "--items=4"],
        ["bulk", "b.csv", "i.csv", "--items=200"],
        ["sparse", "s.xlsx", "--buyers=3", "--items=3"],
        ["hard-general", "h.xlsx"],
    ],
)
def test_generated_files_are_solved(run, arguments):
    run("generate", *arguments)
    out, err = run("solve", *[name for name in arguments if "." in name], "--cross-check")
    assert ("optimal" in out, "back ends agree" in err) == (True, True)


def test_relaxed_and_methods(run):
    def revenue(*options):
        return json.loads(run("solve", *EXAMPLE, "--format=json", *options).out)["revenue"]

    market = files.read_market(*EXAMPLE)
    assert revenue("--relaxed", "-o", "p.csv") == rmpsd.solve(market, relaxed=True).revenue
    run("check", *EXAMPLE, "p.csv", "--relaxed")
    assert revenue("--method=prefix", "--backend=python") == rmpsd.solve(market, "prefix").revenue


def test_a_batch_with_a_bad_market(run):
    Path("b.csv").write_text("market,buyer,value,demand\nn,a,20,1\ns,a,x,1\nn,b,10,2\nw,a,1,1\ne,a,2,1\n")
    Path("i.csv").write_text("market,item,quality\nn,p,3\nn,q,2\ns,p,1\nn,r,1\nw,p,4\n")
    assert "market 's': b.csv, row 3, column 'value'" in run("solve", "b.csv", "i.csv", code=2).err
    out, err = run("solve", "b.csv", "i.csv", "--on-error=skip", "--format=json", "-o", "p.csv", code=3)
    found = [(row["market"], row["revenue"], row["status"]) for row in json.loads(out)["markets"]]
    assert found == [("n", 75, "optimal"), ("w", 4, "optimal"), ("s", None, "error"), ("e", None, "error")]
    assert "market 'e': i.csv has no items" in err
    assert "Revenue 75" in run("check", "b.csv", "i.csv", "p.csv", "--market", "n").out
    assert "3 solved" in run("solve", "b.csv", EXAMPLE[1], "--on-error=skip", code=3).out


def test_ctrl_c_still_writes_the_outcome(run, monkeypatch, ctrl_c):
    def interrupted(*arguments, **options):
        return rmpsd.solve(*arguments, **options | {"progress": ctrl_c(0.1)})

    files.write_market(samples.unrelated(60, 120), "m.csv")
    monkeypatch.setattr("rmpsd._cli.solve.solve", interrupted)
    assert "feasible" in run("solve", "m.csv", "--time-limit=none", "-o", "p.csv", code=130).out
    run("check", "m.csv", "p.csv")


def test_standard_input_and_an_ascii_console():
    data, env = (
        "buyer,value,demand\nCafé\x1b[2J[red],2,1\n".encode(),
        os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    done = subprocess.run([*PROGRAM, "solve", "-", EXAMPLE[1]], input=data, capture_output=True, env=env)
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"Caf\xe9\x1b[2J[red]" in done.stdout


def test_version_help_and_a_missing_extra(run, capsys, monkeypatch):
    for option, words in ("--version", "back end: c"), ("--help", "exit codes"):
        with pytest.raises(SystemExit, match="0"):
            _cli.main([option])
        assert words in capsys.readouterr().out
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install ".[plot]"' in run("solve", *EXAMPLE, "--plot", "p.png", code=5).err


def test_check_names_every_copy_of_a_price_list_per_copy(run, monkeypatch):
    monkeypatch.setattr("rmpsd._cli.audit._MOST_COPIES_NAMED", 1)
    Path("b.csv").write_text("buyer,value,demand\nA,5,2\n")
    Path("i.csv").write_text("item,quality,count\nx,1,2\n")
    for prices, bundle in (
        ("item,buyer,price\nx#1,,1\nx#2,,1\n", ["x#1", "x#2"]),
        ("item,buyer,price,quantity\nx,,1,2\n", []),
    ):
        Path("p.csv").write_text(prices)
        for more in [], ["--relaxed"]:
            report = json.loads(run("check", "b.csv", "i.csv", "p.csv", "--format=json", *more, code=1).out)
            assert report["violations"][0]["bundle"] == bundle
