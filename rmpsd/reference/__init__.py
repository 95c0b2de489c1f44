"""The pure-Python twins of the compiled kernels. docs/architecture.md says how each is tested."""

from . import (
    envy,
    equilibrium,
    knapsack,
    ordering,
    posted,
    prefix,
    pricing,
    related,
    search,
    virtual,
)

__all__ = [
    "NAME",
    "envy",
    "equilibrium",
    "knapsack",
    "ordering",
    "posted",
    "prefix",
    "pricing",
    "related",
    "search",
    "virtual",
]

NAME = "python"
