"""The pure-Python twins of the compiled kernels: the obvious algorithms, exact on `Fraction`s."""

from . import knapsack, ordering, prefix, pricing, related, rows

__all__ = [
    "NAME",
    "knapsack",
    "ordering",
    "prefix",
    "pricing",
    "related",
    "rows",
]

NAME = "python"
