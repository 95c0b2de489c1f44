"""Shows that mypy guards the calls into the kernels, by handing it sources with a mistake in them."""

import sys
import tempfile
from pathlib import Path

from mypy import api

SELECTOR, CALLER = "rmpsd/_backend/__init__.py", "rmpsd/_solvers/equilibrium.py"
# What is wrong; the file, a text in it and its replacement; the file in which mypy must find an error.
MISTAKES = [
    ("a wrong argument to a kernel", CALLER, "admit(ranked.values,", "admit('values',", CALLER),
    ("a twin's extra argument", "rmpsd/reference/equilibrium.py", "def seat(", "def seat(x: int, ", SELECTOR),
    (
        "a stub's wrong type",
        "rmpsd/_kernels/related/equilibrium.pyi",
        "counts: Ints",
        "counts: str",
        SELECTOR,
    ),
]


def is_caught(path: str, old: str, new: str, reported: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        shadow = Path(folder, Path(path).name)
        shadow.write_text(Path(path).read_text("utf-8").replace(old, new), "utf-8")
        report, _, _ = api.run(["--shadow-file", str(Path(path)), str(shadow)])
    errors = [line for line in report.splitlines() if line.endswith("[arg-type]")]
    return any(line.startswith(str(Path(reported))) for line in errors)


if __name__ == "__main__":
    missed = [what for what, *mistake in MISTAKES if not is_caught(*mistake)]
    print(f"mypy catches {len(MISTAKES) - len(missed)} of {len(MISTAKES)} seeded mistakes")
    sys.exit("It misses " + " and ".join(missed) if missed else 0)
