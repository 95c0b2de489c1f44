"""The options that say what a command writes, the checks that come before the work, and the writing."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

from rmpsd import plot
from rmpsd._api.rounding import Rounded, checked_tick
from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._cli import terminal
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome
from rmpsd._model.units import require_fine_tick
from rmpsd._report import summary
from rmpsd.files._writing import atomic, formats, reading, solutions

_PICTURES = ("png", "svg", "pdf")
_DOTS_PER_INCH = 110
_INPUTS = ("buyers", "items", "start", "settings", "buyers_table", "limits_table")


def declare(parser: argparse.ArgumentParser, repricing: bool = True) -> None:
    """`repricing` offers the options that change prices."""
    parser.set_defaults(tick=None, list_prices=False, by=[], markets_output=None)
    add = parser.add_argument_group("output (each option with a FILE may be repeated)").add_argument
    add(
        "--format", choices=["text", "json", "csv"], default="text", help="on standard output (default: text)"
    )
    add_file = partial(add, action="append", metavar="FILE")
    add_file("-o", "--output", help="the price list: .csv, .tsv, .parquet; with buyers: .xlsx, .json")
    add_file("--buyers-output", help="each buyer's bundle, payment and utility")
    add("--by-lot", action="store_true", help="a row for each lot and buyer, not for each copy")
    add(
        "--carry",
        action="append",
        metavar="HEADING",
        help="copy this column of yours to the output; may be repeated",
    )
    add("--carry-all", action="store_true", help="copy every column that has no role")
    if repricing:
        add(
            "--by",
            action="extend",
            type=reading.headings,
            metavar="A+B",
            help="add up the sales by these columns of the items",
        )
        add(
            "--tick", type=float, metavar="STEP", help="round prices down to a multiple of this, such as 0.01"
        )
        add(
            "--list-prices",
            action="store_true",
            help="give withheld items the lowest price that causes no envy",
        )
    add_file("--plot", help="draw who pays and keeps what: .png, .svg or .pdf")


def check(options: argparse.Namespace) -> None:
    """Before the work, so that none is wasted."""
    tables, pictures = [path for path, _ in files(options)], options.plot or []
    _require_free(options, _named_inputs(options))
    if options.save_settings:
        atomic.checked_target(options.save_settings, _named_inputs(options))
    if not atomic.all_differ(tables + pictures):
        raise InputError("each output needs a file of its own")
    for path in tables:
        formats.format_of(path)
    if options.tick is not None:
        checked_tick(options.tick)
    for path in pictures:
        if _suffix(path) not in _PICTURES:
            raise InputError(f"--plot {path} must end in .png, .svg or .pdf")
        extras.require("matplotlib", "A plot")


def _named_inputs(options: argparse.Namespace) -> list[str | int]:
    """`-` is standard input, which the shell may have opened on a file."""
    return [0 if path == "-" else path for name in _INPUTS if (path := getattr(options, name, None))]


def _require_free(options: argparse.Namespace, inputs: Iterable[Any]) -> None:
    for path in [path for path, _ in files(options)] + (options.plot or []):
        atomic.checked_target(path, inputs)


def files(options: argparse.Namespace) -> list[tuple[str, Any]]:
    """The path of each file that was asked for, and its table."""
    asked = {"items": options.output, "buyers": options.buyers_output, "markets": options.markets_output}
    return [(path, table) for table, paths in asked.items() for path in paths or ()]


def forms(options: argparse.Namespace) -> Iterator[tuple[str, str]]:
    """The format and the table of each file, and of standard output unless that is text."""
    yield from ((formats.format_of(path), table) for path, table in files(options))
    if options.format != "text":
        yield options.format, "items"


def writing(path: str) -> AbstractContextManager[formats.Progress | None]:
    return terminal.counting(f"writing {Path(path).name}", "rows")


def require_room(market: AnyMarket, options: argparse.Namespace) -> None:
    """Before solving. Reading may have met more inputs, in a folder or in the settings."""
    _require_free(options, market._sources)
    reading.grouping(market, options.by)
    require_fine_tick(market, options.tick or 0.0)
    for form, _ in forms(options):
        solutions.require_room(market, form, options.by_lot)


def write(outcome: Outcome, options: argparse.Namespace) -> None:
    """The files, the picture, and the data on standard output."""
    for path, table in files(options):
        with writing(path) as progress:
            solutions.write_solution(
                outcome, path, table, by_lot=options.by_lot, by=options.by, progress=progress
            )
    for path in options.plot or ():
        with writing(path), atomic.replacing(path, outcome.market._sources) as file:
            plot.figure(outcome).savefig(file, format=_suffix(path), dpi=_DOTS_PER_INCH)
    if options.format != "text":
        solutions.dump_solution(
            outcome, sys.stdout.buffer, options.format, "items", options.by_lot, mark=False
        )
    if options.format == "csv" and isinstance(outcome, Rounded):
        terminal.tell(summary.rounding(outcome))


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()[1:]
