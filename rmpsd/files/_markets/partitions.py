"""Reads a batch from Parquet in many tasks. Each piece of a table goes through the steps of a whole one."""

import os
import zlib
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd.files import _controls
from rmpsd.files._account import Account
from rmpsd.files._formats import arrow, parquet
from rmpsd.files._formats.parquet import Outline, Piece
from rmpsd.files._formats.source import Files, Source, folder_of
from rmpsd.files._markets import accounting, batches, listing
from rmpsd.files._markets.listing import Listing, Origin
from rmpsd.files._markets.opening import open_tables
from rmpsd.files._options import ReadOptions
from rmpsd.files._questions import settled
from rmpsd.files._tables import preparing
from rmpsd.files._tables.layout import Layout, Roles
from rmpsd.files._tables.names import match_key
from rmpsd.files._tables.table import Settled, Table
from rmpsd.files._tables.tally import Tally


class Tasks(Protocol):
    """What runs the work."""

    def plan(self, work: Callable[..., Any], *inputs: Any, outputs: int | None = None) -> Any:
        """A task that has not begun, or one for each of its `outputs`. `inputs` may be or list tasks."""

    def start(self, planned: list[Any]) -> list[Any]: ...

    def result(self, started: Any) -> Any: ...


class _Side(NamedTuple):
    """A table as far as it is settled. It is small enough to send to every task."""

    outline: Outline
    layout: Layout
    roles: Roles
    options: ReadOptions
    settled: Settled

    @classmethod
    def of(cls, outline: Outline, table: Table) -> "_Side":
        return cls(outline, table.layout, table.roles, table.options, deepcopy(table.settled))

    def table(self, pieces: list[Piece]) -> Table:
        table = Table(
            self.outline.place, self.outline.sheet(pieces).ways()[0], self.layout, self.roles, self.options
        )
        preparing.catch_up(table, self.settled)
        return table

    def answer(self, pieces: list[Piece], question: Callable[[Table], Any]) -> Any:
        return question(self.table(pieces))

    def deal(self, pieces: list[Piece], count: int) -> list[Any]:
        """A listing for each of `count` buckets, and then the tally. A market's rows all go to one bucket."""
        rows = listing.read(table := self.table(pieces), in_batch=True)
        if rows.markets is None:
            return [*[rows] * count, Tally.of(table)]
        markets, members = arrow.encoded(rows.markets)
        hashes = np.array([zlib.crc32(match_key(name).encode()) for name in markets], np.int64)
        buckets = hashes[members] % count
        order = np.argsort(buckets, kind="stable")
        shares = np.split(order, np.searchsorted(buckets[order], range(1, count)))
        return [*map(rows.take, shares), Tally.of(table)]


class PartitionedBatch:
    def __init__(
        self, buyers: Any, items: Any, options: ReadOptions, on_error: batches.OnError, rows_per_task: int
    ) -> None:
        """Reads only the footers of the files."""
        for name in (*_controls.PLACING, "limits_table", "buyers_table"):
            if getattr(options, name) is not None and getattr(options, name) is not False:
                raise InputError(
                    f"{name} does not go with a cluster, which reads whole tables of buyers and items"
                )
        self._options, self._on_error, self._outlines, self._shares, rows = options, on_error, [], [], 0
        for path in buyers, items:
            place = printable(os.fspath(path))
            try:
                outline, pieces = parquet.survey(Path(path).absolute(), place, by_group=True)
            except OSError as error:
                raise InputError(f"{place} cannot be read: {error.strerror or error}") from None
            self._outlines.append(outline)
            self._shares.append(_shares(pieces, rows_per_task))
            rows += sum(piece.size for piece in pieces)
        self._n_buckets = rows // rows_per_task + 1

    def read(self, tasks: Tasks) -> tuple[list[Any], dict[str, str], Account]:
        """The started tasks that each hold what `assemble` returns, the bad markets, and the account."""
        return settled(partial(self._read, tasks), self._options)

    def _read(self, tasks: Tasks, options: ReadOptions) -> tuple[list[Any], dict[str, str], Account]:
        buyers, items = (
            Source(one.place, [one.sheet([])], folder=folder_of(one.place)) for one in self._outlines
        )
        opened = open_tables(buyers, items, options, Files())
        batches.require_batch(opened, self._on_error)
        count, tables, dealt, tallies = self._n_buckets, list(opened.tables.values()), [], []
        for outline, shares, table in zip(self._outlines, self._shares, tables, strict=True):
            preparing.prepare(table, partial(_ask, tasks, outline, shares, table))
            side = _Side.of(outline, table)
            planned = [tasks.plan(partial(side.deal, share, count), outputs=count + 1) for share in shares]
            started = iter(tasks.start([part for share in planned for part in share]))
            dealt.append([[next(started) for _ in range(count + 1)] for _ in shares])
            # In this order, the error that is raised is the one of the first bad row.
            tallies.append(Tally.joined([tasks.result(share[count]) for share in dealt[-1]]))
        assemble = partial(_assemble, list(map(Origin.of, tables)), options)
        buckets = [
            tasks.plan(assemble, *([share[at] for share in side] for side in dealt)) for at in range(count)
        ]
        started = iter(tasks.start([*(tasks.plan(itemgetter(1), bucket) for bucket in buckets), *buckets]))
        roster = batches.Roster.joined([tasks.result(next(started)) for _ in buckets])
        errors = roster.require_good(self._on_error, options, tables[0].place)
        return list(started), errors, accounting.account(opened, {}, tallies)


def _shares(pieces: list[Piece], rows_per_task: int) -> list[list[Piece]]:
    shares: list[list[Piece]] = [[]]
    for piece in pieces:
        if shares[-1] and piece.first + piece.size - shares[-1][0].first > rows_per_task:
            shares.append([])
        shares[-1].append(piece)
    return shares


def _ask(
    tasks: Tasks, outline: Outline, shares: list[list[Piece]], table: Table, question: Callable[[Table], Any]
) -> list[Any]:
    side = _Side.of(outline, table)
    started = tasks.start([tasks.plan(partial(side.answer, share, question)) for share in shares])
    return list(map(tasks.result, started))


def _assemble(origins: list[Origin], options: ReadOptions, bids: list[Listing], stock: list[Listing]) -> Any:
    return batches.assemble(Listing.joined(bids), Listing.joined(stock), origins, options)
