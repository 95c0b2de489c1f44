"""The calls of the matrix search, from the modules that hold them. One that is stopped returns None."""

from rmpsd._kernels.unrelated.annealing import anneal
from rmpsd._kernels.unrelated.auction import hold_auction
from rmpsd._kernels.unrelated.dual_simplex import best_prices
from rmpsd._kernels.unrelated.lot_bound import lot_by_lot
from rmpsd._kernels.unrelated.price_search import reprice
from rmpsd._kernels.unrelated.progressive_filling import raise_prices
from rmpsd._kernels.unrelated.shortlists import asks, near, utilities
from rmpsd._kernels.unrelated.smoothing import soft_demand
from rmpsd._kernels.unrelated.transcription import merge

__all__ = [
    "anneal", "asks", "best_prices", "hold_auction", "lot_by_lot", "merge", "near", "raise_prices", "reprice",
    "soft_demand", "utilities",
]  # fmt: skip
