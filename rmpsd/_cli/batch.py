"""`rmpsd solve` on files with a `market` column, here or on a cluster."""

import argparse
import math
import sys
from concurrent.futures import CancelledError
from dataclasses import asdict

from rmpsd._api.solve import Interrupted
from rmpsd._api.solve_many import solve_many
from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._base.wording import counted
from rmpsd._cli import advice, arguments, inputs, outputs, terminal
from rmpsd._cli.terminal import Exit
from rmpsd._model.solution import relative_gap
from rmpsd._report import summary
from rmpsd.files import NamedBatch
from rmpsd.files._writing import batches as batch_writing
from rmpsd.files._writing import formats, reading

_CONNECT_SECONDS = 10
_FOR_ONE_MARKET = ["tick", "list_prices", "plot", "cross_check", "relaxed", "by", "start"]


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("many markets (files with a market column)").add_argument
    add("--on-error", choices=["stop", "skip"], default="stop", help="at a bad market (default: stop)")
    add(
        "--markets-output",
        action="append",
        metavar="FILE",
        help="each market's revenue, bound, status or error",
    )
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="of a Dask cluster; reads Parquet, and --output is a new folder",
    )


def run(batch: NamedBatch, options: argparse.Namespace) -> int:
    _refuse(options, _FOR_ONE_MARKET, "many markets: pick one with --market NAME")
    code = Exit.DONE
    for form, table in outputs.forms(options):
        batch_writing.require_room(batch, form, table, options.by_lot)
    try:
        with terminal.counting("solving", "markets") as progress:
            found = solve_many(
                batch.markets, **arguments.solving(options), workers=options.workers, progress=progress
            )
    except Interrupted as stop:
        found, code = stop.solution, Exit.INTERRUPTED
        terminal.tell(f"interrupted: {found.solved.sum():,} of {len(found):,} markets were solved")
    for path, table in outputs.files(options):
        with outputs.writing(path) as progress:
            batch_writing.write_batch(batch, found, path, table, by_lot=options.by_lot, progress=progress)
    _report_errors(batch.errors, limit=None if not options.markets_output else terminal.ROWS_SHOWN)
    if options.format == "text":
        closing = reading.facts(batch)
        if not found.optimal.all():
            closing += advice.after_feasible(
                options, found.gaps.max(), found.backend, code == Exit.INTERRUPTED
            )
        terminal.show(summary.of_batch(found, len(batch.errors), terminal.ROWS_SHOWN, closing))
    else:
        batch_writing.dump_batch(
            batch, found, sys.stdout.buffer, options.format, "items", options.by_lot, mark=False
        )
        _tell_unproven(len(found) - int(found.optimal.sum()), found.revenues.sum(), found.upper_bounds.sum())
    return code or (Exit.SKIPPED if batch.errors else Exit.DONE)


def run_on_cluster(options: argparse.Namespace) -> int:
    from rmpsd import distributed

    local = [*_FOR_ONE_MARKET, "buyers_output", "markets_output", "workers", "only_market"]
    _refuse(options, local, "--scheduler")
    if not options.items or len(options.output or ()) != 1 or options.format == "csv":
        raise InputError("--scheduler needs BUYERS, ITEMS and one --output folder, and prints text or JSON")
    dask = extras.require("distributed", "A cluster")
    try:
        client = dask.Client(options.scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        terminal.tell(f"error: no Dask scheduler answers at {options.scheduler}: {error}")
        return Exit.CANNOT_RUN
    paths, settings = (options.buyers, options.items, *options.output), arguments.solving(options)
    try:
        with client, terminal.counting("solving", "tasks") as progress:
            settings |= {"on_error": options.on_error, "by_lot": options.by_lot, "progress": progress}
            done = distributed.solve_parquet(client, *paths, **settings | inputs.settings(options))
    except (dask.KilledWorker, CancelledError, OSError) as error:
        terminal.tell(f"error: the cluster failed ({error}). What was done is in {paths[-1]}.partial")
        return Exit.CANNOT_RUN
    _report_errors(done.errors, terminal.ROWS_SHOWN)
    if options.format == "json":
        status = "optimal" if done.optimal == done.solved and not done.errors else "feasible"
        gap = relative_gap(done.revenue, done.upper_bound)
        formats.dump_json(
            asdict(done) | {"gap": gap, "status": status} | reading.entry(done), sys.stdout.buffer
        )
        _tell_unproven(done.solved - done.optimal, done.revenue, done.upper_bound)
    else:
        counts, closing = (done.solved, done.optimal, len(done.errors)), reading.facts(done)
        if done.optimal < done.solved:
            closing.append(
                ("Next", "the table of markets says which are not proven: try a longer --time-limit")
            )
        terminal.show(summary.of_totals(done.revenue, done.upper_bound, *counts, closing))
    return Exit.SKIPPED if done.errors else Exit.DONE


def _tell_unproven(count: int, revenue: float, bound: float) -> None:
    if count and bound < math.inf:  # an interruption has been told already
        terminal.tell(f"{counted(count, 'market')} not proven optimal: {summary.certainty(revenue, bound)}")


def _refuse(options: argparse.Namespace, names: list[str], mode: str) -> None:
    for name in names:
        if getattr(options, name) not in (None, False, []):
            raise InputError(f"--{name.removeprefix('only_').replace('_', '-')} does not go with {mode}")


def _report_errors(errors: dict[str, str], limit: int | None) -> None:
    """Cut short only where a table of markets lists them all."""
    shown = list(errors.items())[:limit]
    for name, cause in shown:
        terminal.tell(f"left out market {name!r}: {cause}")
    if len(shown) < len(errors):
        terminal.tell(f"left out {len(errors) - len(shown):,} more: the table of markets lists them")
