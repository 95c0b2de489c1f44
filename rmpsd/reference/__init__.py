"""The pure-Python twins of the compiled kernels: the obvious algorithms, exact on `Fraction`s."""

from . import (
    assignment,
    auction,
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
    simplex,
)

__all__ = [
    "NAME",
    "assignment",
    "auction",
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
    "simplex",
]

NAME = "python"
