"""The compiled kernels. Each function has a twin of the same name and signature in `rmpsd.reference`."""

# In this form a missing module is reported as missing, not as a circular import.
import rmpsd._kernels.assignment as assignment
import rmpsd._kernels.auction as auction
import rmpsd._kernels.choices as choices
import rmpsd._kernels.envy as envy
import rmpsd._kernels.knapsack as knapsack
import rmpsd._kernels.ordering as ordering
import rmpsd._kernels.prefix as prefix
import rmpsd._kernels.pricing as pricing
import rmpsd._kernels.related as related
import rmpsd._kernels.rows as rows
import rmpsd._kernels.scanner as scanner
import rmpsd._kernels.simplex as simplex

__all__ = [
    "NAME",
    "assignment",
    "auction",
    "choices",
    "envy",
    "knapsack",
    "ordering",
    "prefix",
    "pricing",
    "related",
    "rows",
    "scanner",
    "simplex",
]

NAME = "c"
