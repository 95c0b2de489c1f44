"""Runs the guide with the installed command, in a folder whose name has spaces and accents."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
GUIDE = (ROOT / "docs" / "guide.md").read_text("utf-8")
# Holds a file as Excel does: for writing, and others may only read it.
HOLD = """
import sys
if sys.platform == "win32":
    import _winapi as w
    share_read = 1
    held = w.CreateFile(sys.argv[1], w.GENERIC_READ | w.GENERIC_WRITE, share_read, 0, w.OPEN_EXISTING, 0, 0)
else:
    held = open(sys.argv[1], "r+b")
print("open", flush=True)
sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "Prix d'été à Łódź"
    shutil.copytree(ROOT / "examples", folder / "examples")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("RMPSD_BACKEND", "c")
    return folder


def blocks(language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE))


def rmpsd(*arguments):
    command = [shutil.which("rmpsd"), *map(str, arguments)]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")


@contextmanager
def open_elsewhere(path):
    command = [sys.executable, "-c", HOLD, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "open\n"
        yield


def test_commands():
    examples = re.split(r"^\$ rmpsd ", blocks("console").replace("\\\n", ""), flags=re.MULTILINE)[1:]
    assert examples
    for example in examples:
        command, _, expected = example.partition("\n")
        refused, done = expected.startswith("rmpsd: error"), rmpsd(*shlex.split(command))
        assert done.returncode == (2 if refused else expected.startswith("Not envy-free")), done.stderr
        shown = (done.stderr if refused else done.stdout).replace(os.sep, "/")
        assert doctest.OutputChecker().check_output(expected.strip(), shown.strip(), doctest.ELLIPSIS), shown


def test_python():
    examples = doctest.DocTestParser().get_doctest(blocks("pycon"), {}, "guide", None, 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("suffix", ["xlsx", "csv", "json", "parquet"])
def test_whole_paths_with_accents(folder, suffix):
    market = [folder / "examples" / "advertisers.csv", folder / "examples" / "breaks.csv"]
    prices, picture = folder / f"résumé des prix.{suffix}", folder / "aperçu.png"
    solved = rmpsd("solve", *market, "--output", prices, "--plot", picture)
    assert solved.returncode == 0, solved.stderr
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert rmpsd("check", *market, prices).stdout.startswith("Envy-free")


def test_a_workbook_that_is_open_elsewhere(folder):
    market, prices = ["examples/advertisers.csv", "examples/breaks.csv"], folder / "prix d'été.xlsx"
    assert rmpsd("solve", *market, "--output", prices).returncode == 0
    before, files = prices.read_bytes(), set(folder.iterdir())
    with open_elsewhere(prices):
        assert rmpsd("check", *market, prices).stdout.startswith("Envy-free")
        again = rmpsd("solve", *market, "--tick", "1000", "--output", prices)
    assert set(folder.iterdir()) == files
    if sys.platform == "win32":
        assert again.returncode == 2
        assert "open in another program" in " ".join(again.stderr.split()), again.stderr
        assert prices.read_bytes() == before
    else:
        assert again.returncode == 0, again.stderr
        assert prices.read_bytes() != before
