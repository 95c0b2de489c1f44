"""Reads markets and price lists, and writes solutions. docs/files.md describes the formats."""

from rmpsd._base.errors import EncodingGuessWarning
from rmpsd._base.pickles import publish
from rmpsd.files._batches import NamedBatch, read_batch, write_batch
from rmpsd.files._markets import read_market
from rmpsd.files._options import ReadOptions
from rmpsd.files._price_lists import read_solution
from rmpsd.files._writing import write_market, write_solution

__all__ = [
    "EncodingGuessWarning",
    "NamedBatch",
    "ReadOptions",
    "read_batch",
    "read_market",
    "read_solution",
    "write_batch",
    "write_market",
    "write_solution",
]

publish(__name__)
