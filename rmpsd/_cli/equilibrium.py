"""`rmpsd equilibrium`."""

import argparse
import sys
from dataclasses import replace
from typing import Any

from rmpsd._api.equilibrium import Equilibrium, equilibrium
from rmpsd._base.wording import printable
from rmpsd._cli import arguments, inputs, outputs, terminal
from rmpsd._cli.terminal import Exit
from rmpsd._model.market import AnyMarket
from rmpsd._report import summary
from rmpsd.files import read_market
from rmpsd.files._writing import document, formats, reading


def _declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("buyers", metavar="BUYERS", help="buyer,value,demand; or a workbook with both tables; - for stdin")
    add("items", metavar="ITEMS", nargs="?", help="item,quality and optionally count")
    add("--backend", choices=["c", "python"], help="compiled or pure Python (default: c)")
    outputs.declare(parser, repricing=False)
    inputs.declare(parser)


def _run(options: argparse.Namespace) -> int:
    outputs.check(options)
    with inputs.reading(options) as settings:
        market = read_market(options.buyers, options.items, **settings)
    outputs.require_room(market, options)
    found = equilibrium(market, backend=options.backend)
    if found.outcome is not None:
        # The JSON on standard output has more keys than a stored outcome, so it is printed below.
        form = "text" if options.format == "json" else options.format
        outputs.write(found.outcome, argparse.Namespace(**vars(options) | {"format": form}))
    if options.format == "json":
        formats.dump_json(_document(market, found, options.by_lot), sys.stdout.buffer)
    elif found.outcome is None:
        stream = sys.stdout if options.format == "text" else sys.stderr
        print(*terminal.wrapped(printable(found)), sep="\n", file=stream)
    elif options.format == "text":
        page = summary.of_outcome(found.outcome, terminal.ROWS_SHOWN, reading.facts(market))
        status = "Status", "the competitive equilibrium that earns the most"
        terminal.show(replace(page, facts=[status, *page.facts]))
    return Exit.DONE if found else Exit.ENVY


def _document(market: AnyMarket, found: Equilibrium, by_lot: bool) -> dict[str, Any]:
    verdict = {"exists": found.exists, "reason": found.reason, "buyers_in_the_way": list(found.buyers)}
    stored = {} if found.outcome is None else document.document(found.outcome, by_lot)
    return verdict | stored | reading.entry(market)


COMMANDS = {
    "equilibrium": arguments.Command(
        "find the best prices at which nothing is withheld, or why there are none",
        [
            "buyers.csv items.csv",
            "book.xlsx --output prices.xlsx",
            "buyers.csv lots.csv --by-lot --format json",
        ],
        _declare,
        _run,
    )
}
