"""Reads a command's files, with progress on a terminal."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._cli import arguments, terminal
from rmpsd._model.market import AnyMarket
from rmpsd.files import read_market


def settings(options: argparse.Namespace) -> dict[str, Any]:
    """The fields of `ReadOptions`, all but `progress`."""
    return arguments.reading(options) | ({"carry": True} if getattr(options, "carry_all", False) else {})


@contextmanager
def reading(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Gives the fields of `ReadOptions`, and shows a bar."""
    with terminal.progress_bar("reading") as update:
        yield settings(options) | {"progress": update}


def market(files: list[Any], options: argparse.Namespace) -> AnyMarket:
    if len(files) > 2:
        raise InputError(f"a market is one file or two, not {len(files)}")
    with reading(options) as fields:
        return read_market(*files, **fields)
