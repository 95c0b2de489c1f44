"""Reads markets and price lists, and writes solutions. docs/files.md describes the formats."""

from rmpsd._base import pickles as _pickles
from rmpsd.files._account import Account, Omission, TableAccount, account_of
from rmpsd.files._markets.batches import NamedBatch, read_batch
from rmpsd.files._markets.price_lists import read_solution
from rmpsd.files._markets.single import read_market
from rmpsd.files._options import ReadOptions
from rmpsd.files._writing.batches import write_batch
from rmpsd.files._writing.markets import write_market
from rmpsd.files._writing.solutions import write_solution

__all__ = [
    "Account",
    "NamedBatch",
    "Omission",
    "ReadOptions",
    "TableAccount",
    "account_of",
    "read_batch",
    "read_market",
    "read_solution",
    "write_batch",
    "write_market",
    "write_solution",
]

_pickles.publish(__name__)
