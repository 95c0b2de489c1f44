"""`rmpsd solve`."""

import argparse

from rmpsd._api.cross_check import cross_check
from rmpsd._api.list_prices import list_prices
from rmpsd._api.rounding import round_down
from rmpsd._api.solve import Interrupted, solve
from rmpsd._base.errors import InputError
from rmpsd._cli import advice, arguments, batch, inputs, outputs, terminal
from rmpsd._cli.terminal import Exit
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome
from rmpsd._model.solution import Solution
from rmpsd._report import figures, summary
from rmpsd._solvers.run import Progress
from rmpsd.files import NamedBatch, ReadOptions, _stored, read_solution
from rmpsd.files._formats import source
from rmpsd.files._markets import batches
from rmpsd.files._options import combined
from rmpsd.files._writing import reading


def _declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "buyers",
        metavar="BUYERS",
        help="buyer,value,demand; or a matrix; or a workbook with both; - for stdin",
    )
    add("items", metavar="ITEMS", nargs="?", help="item,quality and optionally count and reserve price")
    outputs.declare(parser)
    group = arguments.declare_solving(parser)
    group.add_argument("--start", metavar="FILE", help="go on from this JSON solution or price list")
    group.add_argument("--cross-check", action="store_true", help="compare with the pure-Python reference")
    group.add_argument(
        "--workers",
        type=int,
        metavar="COUNT",
        help="threads for a matrix or a batch (default: all processors)",
    )
    inputs.declare(parser)
    batch.declare(parser)


def _run(options: argparse.Namespace) -> int:
    arguments.solving(options)
    if options.scheduler:
        return batch.run_on_cluster(options)
    outputs.check(options)
    with inputs.reading(options) as settings:
        reading_options = ReadOptions(**combined(settings, {"carry": options.by} if options.by else {}))
        read = batches.read_market_or_batch(options.buyers, options.items, options.on_error, reading_options)
    if options.markets_output and not isinstance(read, NamedBatch):
        raise InputError("--markets-output is for files with a market column")
    return batch.run(read, options) if isinstance(read, NamedBatch) else _run_one(read, options)


def _start(market: AnyMarket, options: argparse.Namespace) -> Outcome:
    """A JSON solution is read with its own market, whose buyers and lots may since have gone."""
    with inputs.reading(options) as settings:
        stated = inputs.for_price_list(settings)
        opened = source.load(options.start, ReadOptions(**stated), "start")
        market._sources += tuple(opened.paths)
        if _stored.is_stored(opened.document):
            return read_solution(opened)
        return read_solution(opened, market, **stated)


def _run_one(market: AnyMarket, options: argparse.Namespace) -> int:
    start = _start(market, options) if options.start else None
    outputs.require_room(market, options)
    solution, code = solved(market, options, start)
    outcome = (
        solution if options.tick is None else round_down(solution, options.tick, backend=options.backend)
    )
    if options.list_prices:
        with terminal.progress_bar("finding list prices"):
            outcome = list_prices(outcome, backend=options.backend)
    outputs.write(outcome, options)
    if options.format == "text":
        _summarise(solution, outcome, options, code)
    elif solution.status != "optimal":
        terminal.tell(f"not proven optimal: {summary.certainty(solution.revenue, solution.upper_bound)}")
    if options.cross_check and code == Exit.DONE:
        limits = options.method, options.time_limit, options.gap
        agreement = cross_check(market, *limits, relaxed=options.relaxed, seed=options.seed)
        terminal.tell(str(agreement))
        return Exit.DISAGREE if agreement.differences else Exit.DONE
    return code


def solved(
    market: AnyMarket, options: argparse.Namespace, start: Outcome | None = None
) -> tuple[Solution, Exit]:
    def show(state: Progress) -> None:
        assert update is not None
        text = f"revenue {figures.money(state.revenue)}, gap {figures.percent(state.gap)}"
        update(text, state.seconds, options.time_limit)

    extra = {"relaxed": options.relaxed, "seed": options.seed, "workers": getattr(options, "workers", None)}
    extra |= arguments.solving(options)
    try:
        with terminal.progress_bar("solving") as update:
            return solve(market, **extra, start=start, progress=update and show), Exit.DONE
    except Interrupted as stop:
        terminal.tell("interrupted: this is the best outcome so far")
        return stop.solution, Exit.INTERRUPTED


def _summarise(solution: Solution, outcome: Outcome, options: argparse.Namespace, code: Exit) -> None:
    closing, groups = reading.facts(outcome.market), reading.grouping(outcome.market, options.by)
    if solution.status != "optimal":
        closing += advice.after_feasible(options, solution.gap, solution.backend, code == Exit.INTERRUPTED)
    terminal.show(summary.of_outcome(outcome, terminal.ROWS_SHOWN, closing, groups))


COMMANDS = {
    "solve": arguments.Command(
        "find the envy-free prices that earn the most",
        [
            "buyers.csv items.csv",
            "book.xlsx --tick 0.01 --output prices.xlsx --plot prices.png",
            'bids.csv slots.csv --column value="Max CPM" --column quality=Impressions --per 1000',
            "bids.csv slots.csv --where Status=Confirmed --limit 1 --save-settings weekly.toml",
            "bids.csv slots.csv --by-lot --list-prices --carry-all --output prices.xlsx",
            "bids.csv slots.csv --start yesterday.json --output today.json",
            "matrix.csv --time-limit 60 --format json",
            "buyers/ items/ --scheduler tcp://127.0.0.1:8786 --output priced/",
        ],
        _declare,
        _run,
    )
}
