"""The pure-Python twins of the compiled kernels. docs/architecture.md says how each is tested."""

from . import (
    assignment,
    auction,
    bounds,
    choices,
    envy,
    equilibrium,
    knapsack,
    ordering,
    prefix,
    pricing,
    related,
    rows,
    scanner,
    search,
    simplex,
    virtual,
)

__all__ = [
    "NAME",
    "assignment",
    "auction",
    "bounds",
    "choices",
    "envy",
    "equilibrium",
    "knapsack",
    "ordering",
    "prefix",
    "pricing",
    "related",
    "rows",
    "scanner",
    "search",
    "simplex",
    "virtual",
]

NAME = "python"
