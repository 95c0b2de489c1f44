"""Runs the `pycon` and `console` examples of the manual, and holds its names and links against the code."""

import doctest
import importlib
import re
import shlex
import shutil
from pathlib import Path

import pytest

from rmpsd._cli import main

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    found = {name: "\n".join(pattern.findall(page.read_text("utf-8"))) for name, page in PAGES.items()}
    return [pytest.param(text, id=name) for name, text in found.items() if text]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("text", blocks("pycon"))
def test_python_examples(text):
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "page", None, 0))
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("text", blocks("console"))
def test_command_examples(text, capsys):
    for example in re.split(r"^\$ rmpsd ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, expected = example.partition("\n")
        refused = expected.startswith("rmpsd: error")
        assert main(shlex.split(command)) == (2 if refused else expected.startswith("Not envy-free"))
        captured = capsys.readouterr()
        out = captured.err if refused else captured.out
        assert doctest.OutputChecker().check_output(expected.strip(), out.strip(), doctest.ELLIPSIS), out


@pytest.mark.parametrize("module", ["", ".files", ".plot", ".samples", ".paper", ".hardness", ".distributed"])
def test_every_public_name_is_documented(module):
    words = set(re.findall(r"`(\w+)", PAGES["api.md"].read_text("utf-8")))
    assert set(importlib.import_module("rmpsd" + module).__all__) - words <= {"__version__"}


def test_links_lead_somewhere():
    for page in *PAGES.values(), ROOT / "CONTRIBUTING.md", ROOT / "examples" / "README.md":
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.is_file(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", name.lower()).replace(" ", "-") for name in headings]
