"""`rmpsd solve` on files with a `market` column, here or on a cluster."""

import argparse
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from rmpsd import distributed
from rmpsd._api.solve import Interrupted
from rmpsd._api.solve_many import solve_many
from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._base.wording import money
from rmpsd._cli import arguments, terminal
from rmpsd._cli.terminal import Exit
from rmpsd._model.solution import relative_gap
from rmpsd.files._markets import batches as _batches
from rmpsd.files._writing import batches as batch_writing
from rmpsd.files._writing import formats

_CONNECT_SECONDS = 10


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("many markets (files with a market column)").add_argument
    add("--on-error", choices=["stop", "skip"], default="stop", help="at a bad market (default: stop)")
    add("--markets-output", metavar="FILE", help="each market's revenue, bound, status or error")
    add("--workers", type=int, metavar="COUNT", help="threads (default: one for each processor)")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="of a Dask cluster; reads Parquet, and --output is a new folder",
    )


def proof(gap: float, upper_bound: float) -> str:
    if gap == 0:
        return "no envy-free prices earn more"
    return f"gap {100 * gap:.3g}%, no envy-free prices earn more than {money(upper_bound)}"


def run(options: argparse.Namespace, tables: tuple[Any, Any, tuple[str, ...]]) -> int:
    _refuse(options, ["tick", "plot", "cross_check", "relaxed"], "many markets: pick one with --market NAME")
    batch, code = _batches.batch_from(*tables, options.on_error), Exit.DONE
    try:
        with _counting("markets") as progress:
            found = solve_many(
                batch.markets, **arguments.solving(options), workers=options.workers, progress=progress
            )
    except Interrupted as stop:
        found, code = stop.solution, Exit.INTERRUPTED
        terminal.tell(f"interrupted: {found.solved.sum():,} of {len(found):,} markets were solved")
    paths = options.output, options.buyers_output, options.markets_output
    for path, table in zip(paths, batch_writing.TABLES, strict=True):
        if path:
            batch_writing.write_batch(batch, found, path, table)
    _report_errors(batch.errors, limit=None if not options.markets_output else terminal.ROWS_SHOWN)
    if options.format == "text":
        totals, top = batch_writing.totals(batch, found), slice(terminal.ROWS_SHOWN)
        counts = int(found.solved.sum()), int(found.optimal.sum())
        _summarise(
            distributed.ParquetSummary(*counts, totals["revenue"], totals["upper_bound"], batch.errors)
        )
        columns = {
            "market": list((batch.markets.names or ())[top]),
            "revenue": found.revenues[top].tolist(),
            "status": found.statuses[top].tolist(),
        }
        terminal.show_table(columns, len(found) - terminal.ROWS_SHOWN, "markets")
    else:
        batch_writing.dump_batch(batch, found, sys.stdout.buffer, options.format, "items", mark=False)
    return code or (Exit.SKIPPED if batch.errors else Exit.DONE)


def run_on_cluster(options: argparse.Namespace) -> int:
    local = [
        "tick",
        "plot",
        "cross_check",
        "relaxed",
        "buyers_output",
        "markets_output",
        "workers",
        "only_market",
    ]
    _refuse(options, local, "--scheduler")
    if not options.items or not options.output or options.format == "csv":
        raise InputError("--scheduler needs BUYERS, ITEMS and an --output folder, and prints text or JSON")
    dask = extras.require("distributed", "A cluster")
    try:
        client = dask.Client(options.scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        terminal.tell(f"error: no Dask scheduler answers at {options.scheduler}: {error}")
        return Exit.CANNOT_RUN
    paths, settings = (options.buyers, options.items, options.output), arguments.solving(options)
    try:
        with client, _counting("tasks") as progress:
            settings |= {"on_error": options.on_error, "progress": progress, **arguments.reading(options)}
            summary = distributed.solve_parquet(client, *paths, **settings)
    except (dask.KilledWorker, CancelledError, OSError) as error:
        terminal.tell(f"error: the cluster failed ({error}). What was done is in {options.output}.partial")
        return Exit.CANNOT_RUN
    _report_errors(summary.errors, terminal.ROWS_SHOWN)
    if options.format == "json":
        status = "optimal" if summary.optimal == summary.solved and not summary.errors else "feasible"
        gap = relative_gap(summary.revenue, summary.upper_bound)
        formats.dump_json(asdict(summary) | {"gap": gap, "status": status}, sys.stdout.buffer)
    else:
        _summarise(summary)
    return Exit.SKIPPED if summary.errors else Exit.DONE


def _refuse(options: argparse.Namespace, names: list[str], mode: str) -> None:
    for name in names:
        if getattr(options, name) not in (None, False):
            raise InputError(f"--{name.removeprefix('only_').replace('_', '-')} does not go with {mode}")


@contextmanager
def _counting(noun: str) -> Iterator[Callable[[int, int], None] | None]:
    with terminal.progress_bar() as update:
        yield update and (lambda done, total: update(f"{done:,} of {total:,} {noun}", done, total))


def _report_errors(errors: dict[str, str], limit: int | None) -> None:
    """Cut short only where a table of markets lists them all."""
    shown = list(errors.items())[:limit]
    for name, cause in shown:
        terminal.tell(f"left out market {name!r}: {cause}")
    if len(shown) < len(errors):
        terminal.tell(f"left out {len(errors) - len(shown):,} more: the table of markets lists them")


def _summarise(summary: distributed.ParquetSummary) -> None:
    counts = (
        f"{summary.solved:,} solved, {summary.optimal:,} of them optimal, {len(summary.errors):,} left out"
    )
    bound = proof(relative_gap(summary.revenue, summary.upper_bound), summary.upper_bound)
    terminal.show_facts([("Revenue", money(summary.revenue)), ("Bound", bound), ("Markets", counts)])
