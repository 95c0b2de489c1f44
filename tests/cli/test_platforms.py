"""What differs on Windows, on macOS and on a terminal, played through here."""

import errno
import io
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from rmpsd import _cli
from rmpsd._cli import terminal
from rmpsd.files._writing import atomic

EXAMPLE = [str(Path(__file__).parents[2] / "examples" / name) for name in ("advertisers.csv", "breaks.csv")]
PROGRAM = [sys.executable, "-P", "-m", "rmpsd"]


class System:
    """Stands in for `sys` in one module, since other libraries must not take this for Windows."""

    def __init__(self, platform):
        self.platform = platform

    def __getattr__(self, name):
        return getattr(sys, name)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("form", ["text", "json", "csv"])
def test_a_closed_pipe_is_silent(form):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*PROGRAM, "solve", *EXAMPLE, "--format", form], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("platform", "path", "code"), [("win32", None, 141), ("win32", "a?.csv", 2), ("linux", None, 2)]
)
def test_windows_calls_a_closed_pipe_an_invalid_argument(monkeypatch, capsys, platform, path, code):
    class Pipe(io.TextIOWrapper):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument", path)

    monkeypatch.setattr(_cli, "sys", System(platform))
    with Pipe(open("out", "wb")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert _cli.main(["solve", *EXAMPLE]) == code
    assert ("Invalid argument" in capsys.readouterr().err) == (code == 2)


def test_a_file_that_is_open_on_windows_is_refused_before_solving(monkeypatch, capsys):
    def locked(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    Path("p.xlsx").write_text("old")
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "sys", System("win32"))
        patch.setattr(Path, "open", locked)
        patch.setattr("rmpsd._cli.solve.solve", pytest.fail)
        assert _cli.main(["solve", *EXAMPLE, "-o", "p.xlsx"]) == 2
    assert "p.xlsx cannot be written: Permission denied. If it is open in" in capsys.readouterr().err
    assert (os.listdir(), Path("p.xlsx").read_text()) == (["p.xlsx"], "old")


def test_a_drive_without_permissions_can_be_written(monkeypatch):
    def unsupported(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    Path("p.csv").write_text("old")
    monkeypatch.setattr("shutil.copystat", unsupported)
    assert _cli.main(["solve", *EXAMPLE, "-o", "p.csv"]) == 0
    assert Path("p.csv").read_text().startswith("item,")


@pytest.mark.parametrize(("platform", "differ"), [("win32", False), ("darwin", False), ("linux", True)])
def test_names_that_differ_only_in_case_or_accents_may_be_one_file(monkeypatch, platform, differ):
    monkeypatch.setattr(atomic, "sys", System(platform))
    assert atomic.all_differ(["Caf\xe9.csv", "cafe\u0301.csv"]) == differ


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp437", ["Café        ", "\\u6771\\u4eac"]), ("utf-8", ["Café ", "東京 "])]
)
def test_columns_line_up_in_the_encoding_of_the_console(monkeypatch, encoding, names):
    Path("b.csv").write_text("buyer,value,demand\nCafé,2,1\n東京,2,1\n", "utf-8")
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), encoding))
    assert _cli.main(["solve", "b.csv", EXAMPLE[1]]) == 0
    shown = console.buffer.getvalue().decode(encoding)
    assert all(f"  {name}      2      1" in shown for name in names), shown


def test_a_spawned_process_does_not_run_the_command_again():
    """`multiprocessing` imports the main module under another name."""
    code = "import runpy; runpy.run_module('rmpsd', run_name='__mp_main__')"
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_long_step_shows_progress_even_if_it_reports_none(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress_bar("quick"):
        pass
    assert screen.getvalue() == ""
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0)
    with terminal.counting("writing [p].csv", "rows") as report:
        deadline = time.monotonic() + 30
        while "writing [p].csv" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        assert "writing [p].csv" in screen.getvalue()
        report(50_000, 70_000)
    assert "writing [p].csv: 50,000 of 70,000 rows" in screen.getvalue()


def test_a_step_of_unknown_length_does_not_keep_the_total_of_the_last(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    bars = []
    monkeypatch.setattr("rich.progress.Progress.refresh", lambda bar: bars.append(bar))
    with terminal.progress_bar() as update:
        update("first", 10, 10)
        update("second", 50, None)
    assert [(task.total, task.finished) for task in bars[0].tasks] == [(None, False)]
