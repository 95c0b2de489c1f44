"""The options that say what `rmpsd solve` writes, and the checks that come before the work."""

import argparse
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from rmpsd import plot
from rmpsd._api.rounding import checked_tick
from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._cli import terminal
from rmpsd._model.outcome import Outcome
from rmpsd.files._writing import atomic, formats

_PICTURES = ("png", "svg", "pdf")
_DOTS_PER_INCH = 110


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "--format", choices=["text", "json", "csv"], default="text", help="on standard output (default: text)"
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="the price list: .csv, .tsv, .parquet; with buyers: .xlsx, .json",
    )
    add("--buyers-output", metavar="FILE", help="each buyer's bundle, payment and utility")
    add("--by-lot", action="store_true", help="a row for each lot and buyer, not for each copy")
    add("--tick", type=float, metavar="STEP", help="round prices down to a multiple of this, such as 0.01")
    add("--plot", metavar="FILE", help="draw who pays and keeps what: .png, .svg or .pdf")


def check(options: argparse.Namespace) -> None:
    """Before the work, so that none is wasted."""
    inputs = [path for path in (options.buyers, options.items) if path]
    tables = [path for path, _ in files(options)]
    paths = tables + [options.plot] * bool(options.plot)
    targets = [atomic.checked_target(path, set(inputs) - {"-"}) for path in paths]
    if not atomic.all_differ(targets):
        raise InputError("each output needs a file of its own")
    for target in targets:
        if "-" in inputs and target.exists() and os.path.samestat(target.stat(), os.fstat(0)):
            raise InputError(f"{target} is the standard input, and is never replaced: choose another name")
    if "parquet" in [formats.format_of(path) for path in tables]:
        extras.require("pyarrow", "Parquet")
    if options.tick is not None:
        checked_tick(options.tick)
    if options.plot:
        if _suffix(options.plot) not in _PICTURES:
            raise InputError(f"--plot {options.plot} must end in .png, .svg or .pdf")
        extras.require("matplotlib", "A plot")


def files(options: argparse.Namespace) -> list[tuple[str, str]]:
    """The path of each file that was asked for, and its table."""
    paths = {"items": options.output, "buyers": options.buyers_output, "markets": options.markets_output}
    return [(path, table) for table, path in paths.items() if path]


def forms(options: argparse.Namespace) -> Iterator[tuple[str, str]]:
    """The format and the table of each file, and of standard output unless that is text."""
    yield from ((formats.format_of(path), table) for path, table in files(options))
    if options.format != "text":
        yield options.format, "items"


def writing(path: str) -> AbstractContextManager[formats.Progress | None]:
    return terminal.counting(f"writing {Path(path).name}", "rows")


def draw(outcome: Outcome, path: str) -> None:
    with writing(path), atomic.replacing(path) as file:
        plot.figure(outcome).savefig(file, format=_suffix(path), dpi=_DOTS_PER_INCH)


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()[1:]
