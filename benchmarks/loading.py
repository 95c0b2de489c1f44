"""Reading files, against pandas."""

import csv
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.csv
from timing import best_times, table

from rmpsd import files, samples

SEEDS = range(3)
ITEMS = {"quality": [1]}


def _bids(size: int, seed: int, digits: int = 2) -> pd.DataFrame:
    market = samples.related("lognormal", size, 1, seed=seed)
    names = [f"buyer-{at}" for at in range(size)]
    return pd.DataFrame({"buyer": names, "value": market.values.round(digits), "demand": market.demands})


def _report(size: int, seed: int) -> pd.DataFrame:
    """With the other columns that an export has."""
    random = np.random.default_rng(seed)
    return _bids(size, seed).assign(
        agency=random.choice(["North Media", "Hill & Dale", "Direct"], size),
        campaign=[f"Spring campaign {number}" for number in random.integers(size // 10, size=size)],
        created=pd.Timestamp("2025-01-01") + pd.to_timedelta(random.integers(365, size=size), "D"),
        clicks=random.integers(10**5, size=size),
        spend=random.lognormal(5, size=size).round(2),
    )


def _row(label: str, write: Callable[[Path, int], Any], baseline: Callable[[Path], Any]) -> list[object]:
    seconds, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in SEEDS:
            write(path := Path(folder, "buyers"), seed)
            base, ours = best_times(partial(baseline, path), partial(files.read_market, path, ITEMS), turns=3)
            seconds.append(ours)
            ratios.append(ours / base)
    return [label, float(np.median(seconds)), float(np.median(ratios)), max(ratios)]


def loading() -> None:
    def row(
        label: str, make: Callable[[int], pd.DataFrame], quoting: Any = None, **dialect: Any
    ) -> list[object]:
        def write(path: Path, seed: int) -> None:
            make(seed).to_csv(path, index=False, quoting=quoting, **dialect)

        return _row(label, write, partial(pd.read_csv, **dialect))

    def firms(seed: int) -> pd.DataFrame:
        return cents(seed).assign(buyer=[f'Café "{at}", Ltd' for at in range(10**6)])

    def dollars(seed: int) -> pd.DataFrame:
        return cents(seed).assign(value=lambda bids: bids.value.map("${:.2f}".format))

    cents = partial(_bids, 10**6)
    table(
        "A million rows of CSV | Seconds | Against `pandas.read_csv` | Worst seed",
        [
            row("cents", cents),
            row("cents with a currency sign", dollars),
            row("17 digits", partial(cents, digits=17)),
            row("semicolons and decimal commas", cents, sep=";", decimal=","),
            row("quoted names with commas, quotes and accents", firms, csv.QUOTE_NONNUMERIC),
        ],
    )
    with tempfile.TemporaryDirectory() as folder:
        cents(0).to_csv(path := Path(folder, "buyers"), index=False)
        base, own = best_times(partial(pd.read_csv, path), partial(pyarrow.csv.read_csv, path), turns=3)
    table("Only parsing the first of these files | Seconds | Against pandas", [["pyarrow", own, own / base]])


def workbooks() -> None:
    def write(path: Path, seed: int) -> None:
        with path.open("wb") as file:
            _report(50_000, seed).to_excel(file, index=False, engine="xlsxwriter")

    table(
        "A workbook of 50,000 rows | Seconds | Against `pandas.read_excel` with calamine | Worst seed",
        [_row("XLSX, 8 columns", write, partial(pd.read_excel, engine="calamine"))],
    )
