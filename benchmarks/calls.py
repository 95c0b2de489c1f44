"""Every public call and every command, on a small and a large market of each kind."""

import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import table, timed

import rmpsd
from rmpsd import files, plot

LIMIT, SEED, CELLS = 0.5, 41, 8
# The arguments of `rmpsd generate`.
MARKETS = {
    "Related, small": "cents buyers.csv items.csv --buyers 10 --items 20",
    "Related, large": "cents buyers.csv items.csv --buyers 100000 --items 200000",
    "Matrix, small": "unrelated matrix.csv --buyers 5 --items 10",
    "Matrix, large": "unrelated matrix.csv --buyers 500 --items 2000",
    "Rules, day": "airtime buyers.csv items.csv --period day",
    "Rules, month": "airtime buyers.csv items.csv --period month",
    "Lengths, day": "airtime buyers.csv items.csv --period day --lengths",
    "Lengths, month": "airtime buyers.csv items.csv --period month --lengths",
}
Timings = Iterator[tuple[str, float]]


def command(line: str) -> tuple[float, str]:
    words = [sys.executable, "-m", "rmpsd", *shlex.split(line)]
    seconds, done = timed(partial(subprocess.run, words, capture_output=True, text=True))
    if done.returncode and (done.returncode, words[3]) != (1, "equilibrium"):  # there may be none
        raise RuntimeError(f"rmpsd {line}: {done.stderr or done.stdout}")
    return seconds, done.stdout


def of_commands(recipe: str) -> Timings:
    """Leaves `solution.json` and `settings.toml`."""
    seconds, advice = command(f"generate {recipe} --seed {SEED}")
    yield "rmpsd generate", seconds
    related, limit = recipe.startswith("cents"), f"--time-limit {LIMIT}"
    market = advice.removeprefix("rmpsd solve") or " ".join(paths(recipe))
    if related:
        items = pd.read_csv("items.csv")
        items.assign(Daypart=items.index % CELLS).to_csv("items.csv", index=False)
    lines = {
        "solve -o JSON": f"solve {market} {limit} --by-lot -o solution.json --save-settings settings.toml",
        "solve -o XLSX": f"solve {market} {limit} --by-lot -o prices.xlsx",
        "check XLSX": f"check {market} prices.xlsx",
        "simulate JSON": f"simulate {market} solution.json -o sold.csv",
    }
    if not recipe.startswith("unrelated"):
        lines["card -o XLSX"] = f"card {market} {limit} --by Daypart -o card.xlsx"
    if related:
        lines["equilibrium"] = f"equilibrium {market}"
    for name, line in lines.items():
        yield f"rmpsd {name}", command(line)[0]
    buyer = files.read_solution("solution.json").market.buyer_name(0)
    yield "rmpsd explain JSON", command(f"explain solution.json --buyer {shlex.quote(str(buyer))}")[0]


def paths(recipe: str) -> list[str]:
    return [word for word in recipe.split() if word.endswith(".csv")]


def of_calls(recipe: str) -> Timings:
    seconds, market = timed(partial(files.read_market, *paths(recipe), settings="settings.toml"))
    yield "read_market CSV", seconds
    seconds, solution = timed(partial(rmpsd.solve, market, time_limit=LIMIT))
    yield "solve", seconds
    calls: dict[str, Callable[[], Any]] = {
        "replace": partial(market.replace, demands=market.demands),
        "check": partial(rmpsd.check, solution),
        "best_prices": partial(rmpsd.best_prices, market, solution.sales, time_limit=LIMIT),
        "explain": partial(rmpsd.explain, solution, lot=market.lot_name(0)),
        "round_down": partial(rmpsd.round_down, solution, 0.01),
        "list_prices": partial(rmpsd.list_prices, solution),
        "simulate": partial(rmpsd.simulate, market, solution),
        "rate_card": partial(rmpsd.rate_card, market, np.arange(market.n_lots) % CELLS, time_limit=LIMIT),
        "write_solution CSV": partial(files.write_solution, solution, "prices.csv", by_lot=True),
        "read_solution CSV": partial(files.read_solution, "prices.csv", market),
        "write_market JSON": partial(files.write_market, market, "market.json"),
        "plot.figure PNG": lambda: plot.figure(solution).savefig("prices.png"),
    }
    if recipe.startswith("cents"):
        calls["equilibrium"] = partial(rmpsd.equilibrium, market)
        calls["solve_many"] = partial(rmpsd.solve_many, [market] * 2, time_limit=LIMIT)
    if market.n_buyers <= 10:
        calls["cross_check"] = partial(rmpsd.cross_check, market, time_limit=LIMIT)
    for name, call in calls.items():
        yield name, timed(call)[0]


def calls(markets: dict[str, str] = MARKETS) -> None:
    found: dict[str, dict[str, float]] = defaultdict(dict)
    for kind, recipe in markets.items():
        with tempfile.TemporaryDirectory() as folder, chdir(Path(folder)):
            for name, seconds in *of_commands(recipe), *of_calls(recipe):
                found[name][kind] = 1000 * seconds
    rows = ([f"`{name}`", *(times.get(kind, nan) for kind in markets)] for name, times in found.items())
    table(" | ".join(["Milliseconds", *markets]), rows)
