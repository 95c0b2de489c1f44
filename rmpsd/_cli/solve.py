"""`rmpsd solve`."""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

from rmpsd import plot
from rmpsd._api.cross_check import cross_check
from rmpsd._api.rounding import Rounded, checked_tick, round_down
from rmpsd._api.solve import Interrupted, solve
from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._base.wording import money
from rmpsd._cli import arguments, batch, terminal
from rmpsd._cli.terminal import Exit
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.outcome import Outcome
from rmpsd._model.solution import Solution
from rmpsd._model.tables import items as item_columns
from rmpsd._solvers.run import Progress
from rmpsd.files import ReadOptions
from rmpsd.files._markets import single
from rmpsd.files._tables.table import Table
from rmpsd.files._writing import atomic, formats, solutions

_PICTURES = ("png", "svg", "pdf")


def _declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "buyers",
        metavar="BUYERS",
        help="buyer,value,demand; or a matrix; or a workbook with both; - for stdin",
    )
    add("items", metavar="ITEMS", nargs="?", help="item,quality and optionally count")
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
    add("--tick", type=float, metavar="STEP", help="round prices down to a multiple of this, such as 0.01")
    add("--plot", metavar="FILE", help="draw the prices and the revenue curve: .png, .svg or .pdf")
    group = arguments.declare_solving(parser)
    group.add_argument("--cross-check", action="store_true", help="compare with the pure-Python reference")
    arguments.declare_reading(parser)
    batch.declare(parser)


def _run(options: argparse.Namespace) -> int:
    arguments.solving(options)
    if options.scheduler:
        return batch.run_on_cluster(options)
    _check_outputs(options)
    tables = single.open_tables(options.buyers, options.items, ReadOptions(**arguments.reading(options)))
    if (
        isinstance(tables[0], Table)
        and tables[1]
        and "market" in tables[0].roles
        and options.only_market is None
    ):
        return batch.run(options, tables)
    if options.markets_output:
        raise InputError("--markets-output is for files with a market column")
    market = single.market_from(*tables)
    solution, code = solved(market, options)
    outcome = (
        solution if options.tick is None else round_down(solution, options.tick, backend=options.backend)
    )
    for path, table in (options.output, "items"), (options.buyers_output, "buyers"):
        if path:
            solutions.write_solution(outcome, path, table)  # type: ignore[arg-type]
    if options.plot:
        _draw(outcome, options.plot)
    if options.format == "text":
        _summarise(solution, outcome)
    else:
        solutions.dump_solution(outcome, sys.stdout.buffer, options.format, "items", mark=False)
        if options.format == "csv" and isinstance(outcome, Rounded):
            terminal.tell(_rounding(outcome))
    if options.cross_check and code == Exit.DONE:
        limits = options.method, options.time_limit, options.gap
        agreement = cross_check(market, *limits, relaxed=options.relaxed, seed=options.seed)
        terminal.tell(str(agreement))
        return Exit.DONE if agreement else Exit.DISAGREE
    return code


def solved(market: AnyMarket, options: argparse.Namespace) -> tuple[Solution, Exit]:
    def show(state: Progress) -> None:
        assert update is not None
        update(f"revenue {state.revenue:,.8g}, gap {state.gap:.2%}", state.seconds, options.time_limit)

    try:
        with terminal.progress_bar() as update:
            extra = {"progress": update and show, "relaxed": options.relaxed, "seed": options.seed}
            return solve(market, **arguments.solving(options), **extra), Exit.DONE
    except Interrupted as stop:
        terminal.tell("interrupted: this is the best outcome so far")
        return stop.solution, Exit.INTERRUPTED


def _check_outputs(options: argparse.Namespace) -> None:
    """Before the work, so that none is wasted."""
    inputs = [path for path in (options.buyers, options.items) if path]
    tables = [path for path in (options.output, options.buyers_output, options.markets_output) if path]
    paths = tables + [options.plot] * bool(options.plot)
    targets = [atomic.checked_target(path, set(inputs) - {"-"}) for path in paths]
    if len(set(targets)) < len(targets):
        raise InputError("each output needs a file of its own")
    for target in targets:
        if "-" in inputs and target.exists() and os.path.samestat(target.stat(), os.fstat(0)):
            raise InputError(f"{target} is the standard input, and is never replaced: choose another name")
    if "parquet" in [formats.format_of(path) for path in tables]:
        extras.require("pyarrow", "Parquet")
    if options.tick is not None:
        checked_tick(options.tick)
    if options.plot:
        if Path(options.plot).suffix.lower()[1:] not in _PICTURES:
            raise InputError(f"--plot {options.plot} must end in .png, .svg or .pdf")
        extras.require("matplotlib", "A plot")


def _draw(outcome: Outcome, path: str) -> None:
    from matplotlib.figure import Figure

    pictures = [plot.prices, plot.revenue_curve][: 2 if isinstance(outcome.market, Market) else 1]
    figure = Figure(figsize=(5.5 * len(pictures), 4.2), layout="constrained")
    for picture, ax in zip(pictures, figure.subplots(1, len(pictures), squeeze=False)[0], strict=True):
        picture(outcome, ax)
    with atomic.replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=110)


def _rounding(outcome: Rounded) -> str:
    return (
        f"rounded down to {outcome.tick:g}: revenue {money(outcome.revenue)}, which loses "
        f"{outcome.revenue_lost:,.6g}; largest envy {outcome.largest_envy:,.6g}"
    )


def _summarise(solution: Solution, outcome: Outcome) -> None:
    market, unsold = solution.market, np.count_nonzero(solution.owner < 0)
    facts = [
        ("Revenue", money(solution.revenue)),
        ("Status", f"{solution.status}: {batch.proof(solution.gap, solution.upper_bound)}"),
        ("Winners", f"{len(solution.winners):,} of {market.n_buyers:,} buyers"),
        ("Unsold", f"{unsold:,} of {market.n_items:,} items"),
        (
            "Method",
            f"{solution.method}, on the {'compiled' if solution.backend == 'c' else 'Python'} back end",
        ),
    ]
    terminal.show_facts([*facts, ("Prices", _rounding(outcome))] if isinstance(outcome, Rounded) else facts)
    columns = item_columns(outcome, slice(terminal.ROWS_SHOWN))
    columns["buyer"] = ["(unsold)" if buyer is None else buyer for buyer in columns["buyer"]]
    terminal.show_table(columns, market.n_items - terminal.ROWS_SHOWN, "items")


COMMANDS = {
    "solve": arguments.Command(
        "find the envy-free prices that earn the most",
        [
            "buyers.csv items.csv",
            "book.xlsx --tick 0.01 --output prices.xlsx --plot prices.png",
            'bids.csv slots.csv --column value="Max CPM" --column quality=Audience',
            "matrix.csv --time-limit 60 --format json",
            "buyers/ items/ --scheduler tcp://127.0.0.1:8786 --output priced/",
        ],
        _declare,
        _run,
    )
}
