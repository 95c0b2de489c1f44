"""Reproduces docs/performance.md: python benchmarks/run.py [PART ...]. Run nothing beside it."""

import argparse
import os
import platform
from importlib.metadata import version

import against_milp
import equilibria
import loading
import many_markets
import matrix_search
import numpy as np
import one_market
import stock

PARTS = {
    part.__name__: part
    for part in (
        one_market.large,
        one_market.ten_million,
        one_market.worst_case,
        one_market.small,
        stock.whales,
        stock.floors,
        equilibria.equilibrium,
        many_markets.batch,
        loading.loading,
        loading.workbooks,
        against_milp.related,
        against_milp.unrelated,
        matrix_search.shapes,
        matrix_search.proofs,
        matrix_search.workers,
        one_market.scaling,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}")
    os.environ["RMPSD_BACKEND"] = "c"
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}", end=", ")
    print(f"NumPy {np.__version__}, pandas {version('pandas')}, highspy {version('highspy')}")
    for name in chosen:
        PARTS[name]()
