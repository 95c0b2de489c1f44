"""Reads a batch from Parquet in many tasks. Each piece of a table goes through the steps of a whole one."""

import os
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd.files import _controls
from rmpsd.files._account import Account
from rmpsd.files._formats import parquet
from rmpsd.files._formats.parquet import Outline, Piece
from rmpsd.files._formats.source import Source
from rmpsd.files._markets import accounting, batches, listing
from rmpsd.files._markets.listing import Listing, Origin
from rmpsd.files._markets.opening import Opened, require_named_columns
from rmpsd.files._options import ReadOptions
from rmpsd.files._tables import finding, screening, settling
from rmpsd.files._tables.layout import BUYERS, ITEMS, Layout
from rmpsd.files._tables.names import match_key
from rmpsd.files._tables.table import Table
from rmpsd.files._tables.tally import Tally


class Tasks(Protocol):
    """What runs the work."""

    def plan(self, work: Callable[..., Any], *inputs: Any, outputs: int | None = None) -> Any:
        """A task that has not begun, or one for each of its `outputs`. `inputs` may be or list tasks."""

    def start(self, planned: list[Any]) -> list[Any]: ...

    def result(self, started: Any) -> Any: ...


@dataclass(frozen=True)
class _Side:
    """Small enough to send to every task."""

    outline: Outline
    layout: Layout
    options: ReadOptions

    def table(self, pieces: list[Piece]) -> Table:
        """Without pieces it has only the header, and locates the rows of the whole table."""
        table = finding.require(
            Source(self.outline.place, [self.outline.sheet(pieces)]), self.layout, self.options
        )
        table.first = pieces[0].first if pieces else 0
        screening.screen(table)
        return table

    def answer(self, pieces: list[Piece], question: Callable[[Table], Any]) -> Any:
        return question(self.table(pieces))

    def deal(self, pieces: list[Piece], settled: settling.Settled, count: int) -> list[Any]:
        """A listing for each of `count` buckets, and then the tally. A market's rows all go to one bucket."""
        table = self.table(pieces)
        settling.apply(table, settled)
        rows = listing.read(table, in_batch=True)
        if rows.markets is None:
            return [*[rows] * count, Tally.of(table)]
        bucket_of = {name: zlib.crc32(match_key(name).encode()) % count for name in set(rows.markets)}
        buckets = np.fromiter(map(bucket_of.__getitem__, rows.markets), np.int64, len(rows.markets))
        order = np.argsort(buckets, kind="stable")
        shares = np.split(order, np.searchsorted(buckets[order], range(1, count)))
        return [*map(rows.take, shares), Tally.of(table)]


class PartitionedBatch:
    def __init__(
        self, buyers: Any, items: Any, options: ReadOptions, on_error: batches.OnError, rows_per_task: int
    ) -> None:
        """Reads only the footers of the files."""
        for name in (*_controls.PLACING, "limits_table"):
            if getattr(options, name) is not None and getattr(options, name) is not False:
                raise InputError(
                    f"{name} does not go with a cluster, which reads whole tables of buyers and items"
                )
        self._on_error, self._sides, self._shares, rows = on_error, [], [], 0
        for path, layout in (buyers, BUYERS), (items, ITEMS):
            place = printable(os.fspath(path))
            try:
                outline, pieces = parquet.survey(Path(path).absolute(), place, by_group=True)
            except OSError as error:
                raise InputError(f"{place} cannot be read: {error.strerror or error}") from None
            self._sides.append(_Side(outline, layout, options))
            self._shares.append(_shares(pieces, rows_per_task))
            rows += sum(piece.size for piece in pieces)
        self._n_buckets = rows // rows_per_task + 1
        self._opened = Opened(options, {side.layout.kind: side.table([]) for side in self._sides})
        require_named_columns(self._opened)
        batches.require_batch(self._opened, on_error)

    def read(self, tasks: Tasks) -> tuple[list[Any], dict[str, str], Account]:
        """The started tasks that each hold what `assemble` returns, the bad markets, and the account."""
        count, tables, dealt = self._n_buckets, list(self._opened.tables.values()), []
        for side, shares, table in zip(self._sides, self._shares, tables, strict=True):
            settled = settling.settle(table, partial(_ask, tasks, side, shares))
            table.notices += settled.notices
            dealt.append(
                [tasks.plan(partial(side.deal, share, settled, count), outputs=count + 1) for share in shares]
            )
        assemble = partial(_assemble, list(map(Origin.of, tables)), self._opened.options)
        buckets = [
            tasks.plan(assemble, *([share[at] for share in side] for side in dealt)) for at in range(count)
        ]
        rosters = [tasks.plan(itemgetter(1), bucket) for bucket in buckets]
        started = iter(tasks.start([*(share[count] for side in dealt for share in side), *rosters, *buckets]))
        # In this order, the error that is raised is the one of the first bad row.
        tallies = [Tally.of_pieces([tasks.result(next(started)) for _ in side]) for side in dealt]
        roster = batches.Roster.joined([tasks.result(next(started)) for _ in rosters])
        roster.require_good(self._on_error)
        return list(started), roster.errors, accounting.account(self._opened, {}, roster.notices(), tallies)


def _shares(pieces: list[Piece], rows_per_task: int) -> list[list[Piece]]:
    shares: list[list[Piece]] = [[]]
    for piece in pieces:
        if shares[-1] and piece.first + piece.size - shares[-1][0].first > rows_per_task:
            shares.append([])
        shares[-1].append(piece)
    return shares


def _ask(tasks: Tasks, side: _Side, shares: list[list[Piece]], question: Callable[[Table], Any]) -> list[Any]:
    return list(
        map(
            tasks.result, tasks.start([tasks.plan(partial(side.answer, share, question)) for share in shares])
        )
    )


def _assemble(origins: list[Origin], options: ReadOptions, bids: list[Listing], stock: list[Listing]) -> Any:
    return batches.assemble(Listing.joined(bids), Listing.joined(stock), origins, options)
