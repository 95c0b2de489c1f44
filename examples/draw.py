"""Draws the pictures of the README and the guide: python examples/draw.py, at the top of a clone."""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from shutil import copy, copytree

ROOT = Path(__file__).parents[1]


def commands() -> list[list[str]]:
    """The pages' own commands, so that no picture can differ from the text beside it."""
    readme = (ROOT / "README.md").read_text("utf-8")
    guide = (ROOT / "docs" / "guide.md").read_text("utf-8").replace("\\\n", "")
    first = re.findall(r"^\$ rmpsd (.*)", readme, re.MULTILINE)[0]
    drawing = re.findall(r"^\$ rmpsd (.*--plot .*)", guide, re.MULTILINE)
    return [shlex.split(line) for line in (f"{first} --plot example.png", *drawing)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        copytree(ROOT / "examples", Path(scratch, "examples"))
        for command in commands():
            subprocess.run([sys.executable, "-m", "rmpsd", *command], cwd=scratch, check=True)
            copy(Path(scratch, command[command.index("--plot") + 1]), ROOT / "docs")
