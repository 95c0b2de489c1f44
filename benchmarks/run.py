"""Reproduces docs/performance.md: python benchmarks/run.py [PART ...]. Run nothing beside it."""

import argparse
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from timing import timed

# Each part is a function in the module that stands beside it.
PARTS = {
    "large": "one_market",
    "ten_million": "one_market",
    "worst_case": "one_market",
    "small": "one_market",
    "whales": "stock",
    "reserves": "stock",
    "floors": "stock",
    "simulation": "posted_prices",
    "cards": "posted_prices",
    "batch": "many_markets",
    "loading": "loading",
    "workbooks": "loading",
    "related": "against_milp",
    "shapes": "matrix_search",
    "proofs": "matrix_search",
    "noise": "agreement",
    "cents": "agreement",
    "repricing": "agreement",
    "neighbours": "neighbours",
    "calls": "calls",
}


def succeeds(part: str) -> bool:
    """In a process of its own, so that no part inherits another's heap or is lost to its failure."""
    folder, module = str(Path(__file__).parent), PARTS[part]
    code = f"import sys; sys.path[0] = {folder!r}; import {module}; {module}.{part}()"
    seconds, status = timed(lambda: subprocess.call([sys.executable, "-c", code]))
    print(f"\n`{part}` {'failed after' if status else 'took'} {seconds:.0f} s.", flush=True)
    return not status


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}")
    os.environ["RMPSD_BACKEND"] = "c"
    versions = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "pandas", "highspy"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}", end=", ")
    print(versions, flush=True)
    failed = [part for part in chosen if not succeeds(part)]
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
