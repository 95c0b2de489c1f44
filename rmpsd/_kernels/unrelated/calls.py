"""The calls of the matrix search, from the modules that hold them. One that is stopped returns None."""

from rmpsd._kernels.unrelated.annealing import anneal
from rmpsd._kernels.unrelated.dual_simplex import best_prices
from rmpsd._kernels.unrelated.network_simplex import transport
from rmpsd._kernels.unrelated.price_search import hold_auction, reprice
from rmpsd._kernels.unrelated.progressive_filling import raise_prices
from rmpsd._kernels.unrelated.transcription import merge
from rmpsd._kernels.unrelated.trust_region import bids

__all__ = ["anneal", "best_prices", "bids", "hold_auction", "merge", "raise_prices", "reprice", "transport"]
