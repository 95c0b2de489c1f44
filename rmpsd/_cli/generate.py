"""`rmpsd generate`."""

import argparse
import os
import shlex
from collections.abc import Callable

import numpy as np

from rmpsd import hardness, samples
from rmpsd._base.errors import InputError
from rmpsd._cli import arguments, outputs
from rmpsd._cli.terminal import Exit
from rmpsd._model.market import AnyMarket
from rmpsd.files import write_market
from rmpsd.files._options import MOST_ROWS
from rmpsd.files._questions import flags
from rmpsd.files._writing.formats import write_sheets

_FAMILIES = (*samples.FAMILIES, *samples.LOT_FAMILIES, *samples.RESERVE_FAMILIES)
_MATRICES: dict[str, Callable[..., AnyMarket]] = {"unrelated": samples.unrelated, "sparse": samples.sparse}
_REDUCTIONS = {"hard-general": hardness.general_market, "hard-proper": hardness.proper_market}
_HEADINGS = {
    "buyer": "Order",
    "value": "Max CPM",
    "demand": "Spots",
    "target": "Target group",
    "item": "Break",
    "quality": "Adults",
    "floor": "Floor CPM",
}
_READING = {
    "per": 1000,
    "limit": 1,
    "within": "Date=From..To",
    "match": ["Channel=Channels", "Daypart=Dayparts"],
}


def _declare(parser: argparse.ArgumentParser) -> None:
    add, kinds = parser.add_argument, [*_FAMILIES, *_MATRICES, "airtime", *_REDUCTIONS]
    add("kind", choices=kinds, metavar="KIND", help=", ".join(kinds))
    add(
        "buyers_file", metavar="BUYERS", help="the file to write; alone, a matrix, or .xlsx or .json for both"
    )
    add("items_file", metavar="ITEMS", nargs="?")
    add("--force", action="store_true", help="replace files that exist")
    add = parser.add_argument_group("samples").add_argument
    add("--buyers", type=int, default=10, metavar="COUNT", help="default: 10")
    add("--items", type=int, default=20, metavar="COUNT", help="copies, or lots for sparse (default: 20)")
    add("--max-demand", type=int, metavar="COUNT", help="default: the family's own")
    add("--seed", type=int, default=0, help="default: 0")
    add = parser.add_argument_group("airtime").add_argument
    add("--period", choices=["day", "week", "month"], help="default: week")
    add("--lengths", action="store_true", help="spots of 10 to 60 seconds, in breaks of so many seconds")
    add = parser.add_argument_group("hardness constructions").add_argument
    add("--numbers", type=int, nargs="+", default=[13, 12, 11, 10], metavar="N", help="default: 13 12 11 10")
    add(
        "--constrain",
        action="store_true",
        help="the numbers are any Partition instance: constrain them first",
    )
    add("--scale", type=int, help="the paper's lambda, about the number of items")


def _market(options: argparse.Namespace) -> AnyMarket:
    cells = options.buyers * options.items if options.kind == "unrelated" else 0
    rows = (
        0 if options.kind in samples.LOT_FAMILIES else options.items
    )  # a few lots hold any number of copies
    if max(options.buyers, rows, options.scale or 0, cells) > MOST_ROWS:
        raise InputError(f"that market is past the limit of {MOST_ROWS:,} rows or valuations")
    if options.kind in _REDUCTIONS:
        numbers = hardness.constrain(options.numbers) if options.constrain else options.numbers
        scale = [] if options.scale is None else [options.scale]
        return _REDUCTIONS[options.kind](numbers, *scale).market()
    given = {"seed": options.seed} | (
        {} if options.max_demand is None else {"max_demand": options.max_demand}
    )
    if options.kind in _MATRICES:
        return _MATRICES[options.kind](options.buyers, options.items, **given)
    return samples.related(options.kind, options.buyers, options.items, **given)


def _write_exports(options: argparse.Namespace) -> None:
    """They have a booking system's headings, so the command that reads them is shown."""
    exports = samples.airtime_exports(options.period or "week", lengths=options.lengths, seed=options.seed)
    sheets = {
        name: {heading: np.asarray(cells).tolist() for heading, cells in columns.items()}
        for name, columns in zip(("buyers", "items"), exports, strict=True)
    }
    write_sheets(sheets, paths := list(filter(None, (options.buyers_file, options.items_file))))
    columns = _HEADINGS | ({"size": "Length", "count": "Seconds"} if options.lengths else {"count": "Spots"})
    reading = {"columns": columns} | _READING | ({"standard_size": 30} if options.lengths else {})
    print(f"rmpsd solve {shlex.join(paths)} {flags(reading)}")


def _run(options: argparse.Namespace) -> int:
    for path in options.buyers_file, options.items_file:
        if path and os.path.lexists(path) and not options.force:
            raise InputError(f"{path} exists: choose another name, or replace it with --force")
    sized = (options.buyers, options.items, options.max_demand) != (10, 20, None)
    if sized if options.kind == "airtime" else options.period or options.lengths:
        raise InputError("airtime takes --period and --lengths, and the other kinds --buyers and --items")
    if options.kind == "airtime":
        _write_exports(options)
    else:
        with outputs.writing(options.buyers_file):
            write_market(_market(options), options.buyers_file, options.items_file)
    return Exit.DONE


COMMANDS = {
    "generate": arguments.Command(
        "write a seeded sample market, or one of the hardness constructions",
        [
            "lognormal buyers.csv items.csv --buyers 1000 --items 2000 --seed 7",
            "bulk buyers.csv items.csv --buyers 200 --items 1000000000",
            "unrelated matrix.csv --buyers 30 --items 40",
            "airtime orders.csv breaks.csv --period month --lengths",
            "hard-general hard.json --numbers 3 1 1 2 2 1 --constrain",
        ],
        _declare,
        _run,
    )
}
