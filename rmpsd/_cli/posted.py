"""`rmpsd card` and `rmpsd simulate`."""

import argparse
import sys
from collections.abc import Callable
from math import inf
from typing import Any

from rmpsd._api.rate_card import rate_card
from rmpsd._api.simulate import simulate
from rmpsd._api.solve import Interrupted
from rmpsd._base.errors import InputError
from rmpsd._cli import arguments, inputs, outputs, terminal
from rmpsd._cli.terminal import Exit
from rmpsd._model.tables import Columns
from rmpsd._report import figures, posted
from rmpsd._solvers.run import Progress
from rmpsd.files._markets.posted import Stock, read_prices
from rmpsd.files._writing import atomic, formats, reading

_RATES_SHOWN = 40


def _declare(parser: argparse.ArgumentParser, files: str, output: str) -> Any:
    parser.set_defaults(tick=None, plot=None, buyers_output=None, markets_output=None)
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=f"the market as for `solve`{files}")
    add("--flat", action="store_true", help="a rate is for an item, and not for a unit of its quality")
    add("--noise", type=float, default=0.0, metavar="SHARE", help="by which each buyer's values may be off")
    add("--seed", type=int, default=0, help="of the buyers' order and the noise (default: 0)")
    add("--backend", choices=["c", "python"], help="compiled or pure Python (default: c)")
    add("--workers", type=int, metavar="COUNT", help="threads (default: all processors)")
    add(
        "--format", choices=["text", "json", "csv"], default="text", help="on standard output (default: text)"
    )
    add(
        "-o",
        "--output",
        action="append",
        metavar="FILE",
        help=f"{output}: .csv, .tsv, .xlsx, .json, .parquet",
    )
    inputs.declare(parser)
    return add


def _declare_card(parser: argparse.ArgumentParser) -> None:
    add = _declare(parser, "", "the card, with rates only")
    add("--by", action="append", required=True, metavar="A+B", help="the items' columns that make the cells")
    add("--tick", type=float, metavar="STEP", help="each rate is a multiple of this (default: four digits)")
    add(
        "--time-limit",
        type=arguments.seconds,
        default=10.0,
        metavar="SECONDS",
        help="or 'none' (default: 10)",
    )
    add("--plot", action="append", metavar="FILE", help="draw the rates and shares sold: .png, .svg or .pdf")


def _declare_simulate(parser: argparse.ArgumentParser) -> None:
    add = _declare(parser, ", then item,price, a rate card or a solution", "each lot's share sold")
    add("--buyers-output", action="append", metavar="FILE", help="each buyer's chance of being served")
    add("--scale", type=float, default=1.0, metavar="FACTOR", help="for all values, such as 0.95")
    add("--runs", type=int, metavar="COUNT", help="(default: 1,000, and down to 4 on a large market)")


def _stock(files: list[str], by: str | None, options: argparse.Namespace) -> tuple[Stock, list[Any]]:
    """And the inputs, which no output may replace."""
    if not 1 <= len(files) <= 2:
        raise InputError(f"a market is one file or two, not {len(files)}")
    outputs.check(options)
    with inputs.reading(options) as settings:
        stock = Stock.read(files[0], files[1] if files[1:] else None, by, **settings)
    sources = [*stock.market._sources, *(0 if path == "-" else path for path in options.files)]
    for path in [path for path, _ in outputs.files(options)] + (options.plot or []):
        atomic.checked_target(path, sources)
    return stock, sources


def _so_far(
    call: Callable[..., Any], options: argparse.Namespace, *given: Any, **more: Any
) -> tuple[Any, Exit]:
    shared = {name: getattr(options, name) for name in ("noise", "seed", "backend", "workers")}
    try:
        return call(*given, **shared, **more), Exit.DONE
    except Interrupted as stop:
        terminal.tell("interrupted: this is the result so far")
        return stop.solution, Exit.INTERRUPTED


def _write(
    sheets: dict[str, Columns], facts: dict[str, Any], options: argparse.Namespace, sources: list[Any]
) -> None:
    first = next(iter(sheets))
    for path, table in outputs.files(options):
        name = table if table in sheets else first
        formats.write_sheets({name: sheets[name]}, [path], sources)
    if options.format == "json":
        formats.dump_json(facts | {name: formats.Records(sheets[name]) for name in sheets}, sys.stdout.buffer)
    elif options.format == "csv":
        formats.dump(sheets, sys.stdout.buffer, "csv", mark=False)


def _card(options: argparse.Namespace) -> int:
    def show(state: Progress) -> None:
        assert update is not None
        update(f"revenue {figures.money(state.revenue)}", state.seconds, options.time_limit)

    stock, sources = _stock(options.files, "+".join(options.by), options)
    (weights, caption), by = stock.weights(options.flat), [stock.headings[at] for at in stock.by]
    with terminal.progress_bar("finding rates") as update:
        limits = {"time_limit": options.time_limit, "tick": options.tick, "progress": update and show}
        card, code = _so_far(rate_card, options, stock.market, stock.cells(stock.by), weights, **limits)
    facts = {name: getattr(card, name) for name in ("revenue", "single_rate", "single_revenue")}
    _write({"rates": posted.published(card, by, caption)}, facts, options, sources)
    for path in options.plot or ():
        with atomic.replacing(path, sources) as file:
            posted.picture(card, by, caption).savefig(file, format=path.rpartition(".")[2].lower())
    if options.format == "text":
        terminal.show(posted.of_card(card, by, caption, _RATES_SHOWN, reading.facts(stock.market)))
    return code


def _simulate(options: argparse.Namespace) -> int:
    *files, source = options.files
    stock, sources = _stock(files, None, options)
    market = stock.market
    with inputs.reading(options) as settings:
        prices, kind = read_prices(source, stock, options.flat, **inputs.for_price_list(settings))
    with terminal.counting("simulating", "runs") as progress:
        found, code = _so_far(
            simulate, options, market, prices, options.runs, scale=options.scale, progress=progress
        )
    asked = [price if price < inf else None for price in found.prices.tolist()]
    lots, buyers = market.lots or range(market.n_lots), market.buyers or range(market.n_buyers)
    sheets: dict[str, Columns] = {
        "items": {"item": list(lots), "price": asked, "share sold": found.sold.tolist()},
        "buyers": {"buyer": list(buyers), "chance of being served": found.served.tolist()},
    }
    _write(
        sheets,
        {"revenue": found.revenue, "spread": found.spread, "runs": len(found.revenues)},
        options,
        sources,
    )
    if options.format == "text":
        terminal.show(posted.of_simulation(found, [("Prices", kind), *reading.facts(market)]))
    return code


COMMANDS = {
    "card": arguments.Command(
        "find the rate card that earns the most, first come, first served",
        ["orders.csv breaks.csv --by Channel+Daypart --noise 0.1 --tick 0.5 -o card.xlsx --plot card.png"],
        _declare_card,
        _card,
    ),
    "simulate": arguments.Command(
        "sell at a price list, a rate card or a solution, first come, first served",
        ["orders.csv breaks.csv card.xlsx", "buyers.csv items.csv prices.csv --scale 0.99 -o sold.csv"],
        _declare_simulate,
        _simulate,
    ),
}
