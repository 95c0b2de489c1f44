"""The compiled kernels. Each function has a twin of the same name and signature in `rmpsd.reference`."""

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

NAME = "c"
