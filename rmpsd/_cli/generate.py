"""`rmpsd generate`."""

import argparse
import os
from collections.abc import Callable

from rmpsd import hardness, samples
from rmpsd._base.errors import InputError
from rmpsd._cli import arguments, outputs
from rmpsd._cli.terminal import Exit
from rmpsd._model.market import AnyMarket
from rmpsd.files import write_market
from rmpsd.files._options import MOST_ROWS

_FAMILIES = (*samples.FAMILIES, *samples.LOT_FAMILIES, *samples.RESERVE_FAMILIES)
_MATRICES: dict[str, Callable[..., AnyMarket]] = {"unrelated": samples.unrelated, "sparse": samples.sparse}
_REDUCTIONS = {"hard-general": hardness.general_market, "hard-proper": hardness.proper_market}


def _declare(parser: argparse.ArgumentParser) -> None:
    add, kinds = parser.add_argument, [*_FAMILIES, *_MATRICES, *_REDUCTIONS]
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


def _run(options: argparse.Namespace) -> int:
    for path in options.buyers_file, options.items_file:
        if path and os.path.lexists(path) and not options.force:
            raise InputError(f"{path} exists: choose another name, or replace it with --force")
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
            "hard-general hard.json --numbers 3 1 1 2 2 1 --constrain",
        ],
        _declare,
        _run,
    )
}
