"""Seeded sample markets, for trying the library and for its benchmarks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from rmpsd._base.errors import InputError
from rmpsd._model import validate
from rmpsd._model.market import Market, UnrelatedMarket

__all__ = ["FAMILIES", "related", "unrelated"]

_Draw = Callable[[Generator, int], Any]


def _uniform(random: Generator, count: int) -> Any:
    return random.uniform(1, 100, count)


def _lognormal(random: Generator, count: int) -> Any:
    return random.lognormal(size=count)


def _level_revenue(random: Generator, count: int) -> Any:
    """Values at which every number of unit-demand winners earns almost the same, and all of them most."""
    wobble = np.append(random.uniform(0, 0.5, count), 0.9)[1:]
    return (count + wobble) / np.arange(1, count + 1)


# How values and qualities are drawn, and the largest demand.
_RECIPES: dict[str, tuple[_Draw, _Draw, int]] = {
    "uniform": (_uniform, _uniform, 10),
    "unit": (_uniform, _uniform, 1),
    "lognormal": (_lognormal, _lognormal, 10),
    "glut": (lambda r, n: r.lognormal(0, 0.5, n), lambda r, m: (r.permutation(m) + 1.0) ** -0.7, 10),
    "tiers": (_lognormal, lambda r, m: r.choice([1.0, 2.0, 3.0, 5.0, 8.0, 20.0], m), 10),
    "pareto": (lambda r, n: 1 + r.pareto(1.1, n), _uniform, 10),
    "cents": (lambda r, n: np.round(r.lognormal(1, 0.5, n), 2) + 0.01, _lognormal, 10),
    "flat": (_level_revenue, _uniform, 1),
}
FAMILIES = tuple(_RECIPES)


def related(
    family: str = "lognormal",
    n_buyers: int = 10,
    n_items: int = 20,
    *,
    max_demand: int | None = None,
    seed: int = 0,
) -> Market:
    """A market from one of `FAMILIES`. Demands are uniform from 1 to `max_demand`, or the family's own."""
    if family not in FAMILIES:
        raise InputError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    values, qualities, usual = _RECIPES[family]
    random, demands = _begin(n_buyers, n_items, usual if max_demand is None else max_demand, seed)
    return Market(values(random, n_buyers), demands, qualities(random, n_items))


def unrelated(
    n_buyers: int = 10, n_items: int = 20, *, max_demand: int = 4, seed: int = 0
) -> UnrelatedMarket:
    """Valuations in cents: a buyer's budget times an item's appeal times a personal taste, all lognormal."""
    random, demands = _begin(n_buyers, n_items, max_demand, seed)
    budget, appeal = random.lognormal(0, 0.4, (n_buyers, 1)), random.lognormal(0, 0.5, n_items)
    taste = random.lognormal(0, 0.3, (n_buyers, n_items))
    return UnrelatedMarket(np.round(10 * budget * appeal * taste, 2), demands)


def _begin(n_buyers: int, n_items: int, max_demand: int, seed: int) -> tuple[Generator, Any]:
    validate.count("n_buyers", n_buyers, 0)
    validate.count("n_items", n_items, 0)
    validate.count("max_demand", max_demand, 1)
    random = np.random.default_rng(validate.count("seed", seed, 0))
    return random, random.integers(1, max_demand, n_buyers, endpoint=True)
