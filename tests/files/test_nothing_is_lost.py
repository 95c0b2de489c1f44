"""What a write may replace, what the new file keeps of the old one, and what a failure leaves."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import rmpsd
from rmpsd import InputError, _cli, files

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links, groups and signals")
SOLUTION = rmpsd.solve(rmpsd.Market([2], [1], [3]))
INPUTS = {
    "b.csv": "buyer,value,demand\nA,20,1\nB,10,2\n",
    "i.csv": "item,quality\nx,3\ny,2\nz,1\n",
    "l.csv": "buyer,item,limit per buyer\nA,z,0\n",
    "s.toml": 'limits_table = "l.csv"\n',
}


@pytest.fixture(autouse=True)
def inputs_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    yield
    assert {name: Path(name).read_text() for name in INPUTS} == INPUTS


def new_files():
    return sorted(set(os.listdir()) - set(INPUTS))


def solve(*arguments):
    return _cli.main(["solve", "b.csv", "i.csv", *arguments])


@posix
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_never_replaced(link):
    link("i.csv", "link.csv")
    solution = rmpsd.solve(files.read_market("b.csv", "link.csv"))
    for target in "b.csv", "i.csv", "link.csv":
        with pytest.raises(InputError, match="is an input"):
            files.write_solution(solution, target)


@posix
@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize(("flag", "link"), [("-o", "p.csv"), ("--plot", "p.png")])
def test_the_command_refuses_an_input_before_solving(monkeypatch, capsys, name, flag, link):
    os.symlink(name, link)
    monkeypatch.setattr("rmpsd._cli.solve.solve", pytest.fail)
    assert solve("--settings", "s.toml", flag, link) == 2
    assert f"{link} is an input" in capsys.readouterr().err


@posix
def test_the_file_behind_standard_input_is_an_input():
    command = [sys.executable, "-P", "-m", "rmpsd", "solve", "b.csv", "i.csv", "--limits-table", "-"]
    with open("l.csv") as file:
        done = subprocess.run([*command, "-o", "l.csv"], stdin=file, capture_output=True, text=True)
    assert (done.returncode, "l.csv is an input" in done.stderr) == (2, True)


def test_settings_are_not_saved_over_those_that_were_read(capsys):
    assert solve("--settings", "s.toml", "--floor", "1", "--save-settings", "s.toml") == 2
    assert "s.toml is an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "terms"), [("sizes", {"sizes": [2]}), ("rules", {"eligible": rmpsd.Rule.among([1, 2], [2])})]
)
def test_no_file_drops_a_part_of_its_market(name, terms):
    market = rmpsd.Market([2], [1], [3, 1], counts=[2, 2], **terms)
    files.write_market(market, f"{name}.xlsx")
    assert files.read_market(f"{name}.xlsx") == market.replace(buyers=["0"], items=["0", "1"])


def test_a_read_only_file_stays(capsys):
    Path("p.csv").write_text("old")
    os.chmod("p.csv", 0o444)
    assert solve("-o", "q.csv", "-o", "p.csv") == 2
    assert "p.csv cannot be written: it is read-only" in capsys.readouterr().err
    assert (new_files(), Path("p.csv").read_text()) == (["p.csv"], "old")


def test_every_output_of_a_run_is_written(capsys):
    assert solve("-o", "p.json", "-o", "p.xlsx", "--buyers-output", "q.csv", "--buyers-output", "q.tsv") == 0
    assert new_files() == ["p.json", "p.xlsx", "q.csv", "q.tsv"]
    assert solve("-o", "r.csv", "-o", "./r.csv") == 2
    assert "each output needs a file of its own" in capsys.readouterr().err


@pytest.fixture
def shared():
    """A file of a group that a new one would not get."""
    Path("p.csv").write_text("old")
    groups = set(os.getgroups() if os.geteuid() else [1, 2]) - {os.stat("p.csv").st_gid}
    if not groups:
        pytest.skip("needs a second group")
    os.chown("p.csv", -1, min(groups))
    os.chmod("p.csv", 0o640)
    return os.stat("p.csv")


@posix
def test_a_replaced_file_keeps_its_group_and_permissions_but_not_its_age(shared):
    os.utime("p.csv", (0, 0))
    files.write_solution(SOLUTION, "p.csv")
    now = os.stat("p.csv")
    assert (now.st_gid, now.st_mode, now.st_mtime > 0) == (shared.st_gid, shared.st_mode, True)
    assert Path("p.csv").read_text().startswith("item,")


@posix
def test_the_rights_of_one_group_never_pass_to_another(shared, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr("os.chown", refuse)
    with pytest.raises(InputError, match="would lose its group"):
        files.write_solution(SOLUTION, "p.csv")
    assert (new_files(), Path("p.csv").read_text()) == (["p.csv"], "old")


def test_a_failed_write_leaves_the_old_file(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("p.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        files.write_solution(SOLUTION, "p.csv")
    assert (new_files(), Path("p.csv").read_text()) == (["p.csv"], "old")


STOPPED = """
import signal, sys, rmpsd.files
solution = rmpsd.solve(rmpsd.Market([2], [1], [3], counts=[5000]))
rmpsd.files.write_solution(solution, sys.argv[1], progress=lambda *_: signal.raise_signal(signal.SIGTERM))
"""


@posix
@pytest.mark.parametrize("name", ["p.csv", "p.xlsx"])
def test_a_stop_leaves_no_temporary_file(name, tmp_path):
    Path(name).write_text("old")
    done = subprocess.run(
        [sys.executable, "-P", "-c", STOPPED, name], env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    assert (done.returncode, new_files(), Path(name).read_text()) == (-signal.SIGTERM, [name], "old")


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_a_program_keeps_its_handler_of_stops(handler):
    before = signal.signal(signal.SIGTERM, handler)
    files.write_solution(SOLUTION, "p.csv")
    assert signal.signal(signal.SIGTERM, before) is handler
