"""Times that can be compared: the contenders take turns, and each keeps its best."""

import gc
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any

import numpy as np

from rmpsd import Market, samples

Arrays = tuple[Any, Any, Any]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = perf_counter()
    result = work()
    return perf_counter() - start, result


def best_times(*contenders: Callable[[], Any], turns: int = 5) -> list[float]:
    gc.collect()
    rounds = [[timed(work)[0] for work in contenders] for _ in range(turns)]
    return list(np.min(rounds, axis=0))


def arrays(family: str, size: int, seed: int = 0) -> Arrays:
    """`size` buyers and items, but a fifth of the buyers in a glut and twice the items in `flat`."""
    n_buyers, n_items = size // 5 if family == "glut" else size, size * 2 if family == "flat" else size
    return unpacked(samples.related(family, n_buyers, n_items, seed=seed))


def unpacked(market: Market) -> Arrays:
    return market.values.copy(), market.demands.copy(), market.qualities.copy()


def sort(values: Any, _: Any, qualities: Any) -> Any:
    """The yardstick."""
    return np.argsort(values), np.argsort(qualities)


def table(heading: str, rows: Iterable[Iterable[object]]) -> None:
    """As Markdown. The columns of `heading` are separated by bars."""
    print(f"\n| {heading} |\n|{'---|' * (heading.count('|') + 1)}")
    for row in rows:
        print("| " + " | ".join(map(_cell, row)) + " |", flush=True)


def _cell(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell)
