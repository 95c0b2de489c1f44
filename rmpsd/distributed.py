"""Batches on a Dask cluster. It needs the `dask` extra, and rmpsd on every worker.

Every task can be run again, so a worker that dies costs only time.
"""

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from rmpsd._api.solve import checked_options
from rmpsd._api.solve_many import shares_of
from rmpsd._api.solve_many import solve_many as solve_here
from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Method
from rmpsd._model import validate
from rmpsd._model.batch import MarketBatch
from rmpsd._model.batch_solution import BatchSolution
from rmpsd.files._account import Account
from rmpsd.files._markets import batches
from rmpsd.files._markets.opening import Carried
from rmpsd.files._markets.partitions import PartitionedBatch
from rmpsd.files._options import ReadOptions
from rmpsd.files._writing import batches as batch_writing

__all__ = ["ParquetSummary", "solve_many", "solve_parquet"]

_Progress = Callable[[int, int], object]


@dataclass
class ParquetSummary:
    """What `solve_parquet` wrote."""

    solved: int = 0
    optimal: int = 0
    revenue: float = 0.0
    upper_bound: float = 0.0
    errors: dict[str, str] = field(default_factory=dict)
    """For each market that was left out, what is wrong with it."""

    def __post_init__(self) -> None:
        self._account: Account | None = None

    @property
    def account(self) -> Account | None:
        """How the tables were read."""
        return getattr(self, "_account", None)


def solve_many(
    client: Any,
    batch: MarketBatch,
    method: Method = "exact",
    time_limit: float | None = 10.0,
    gap: float = 1e-6,
    backend: BackendName | None = None,
    *,
    rows_per_task: int = 1_000_000,
    progress: _Progress | None = None,
) -> BatchSolution:
    """As `rmpsd.solve_many`, on the workers of a `distributed.Client`. `progress` counts tasks."""
    options = (method, *checked_options(method, time_limit, gap, progress), backend)
    if not isinstance(batch, MarketBatch):
        raise InputError(f"batch must be a MarketBatch, not {type(batch).__name__}")
    delayed = _delayed(client)
    shares = shares_of(batch, validate.count("rows_per_task", rows_per_task, 1)) or [(0, 0)]
    tasks = [delayed(_solve_share)(batch._part(start, end), options) for start, end in shares]
    parts = [part for _, part in sorted(_completed(client, tasks, progress), key=lambda done: done[0])]
    return BatchSolution._joined(batch, parts)


def solve_parquet(
    client: Any,
    buyers: str | os.PathLike[str],
    items: str | os.PathLike[str],
    output: str | os.PathLike[str],
    method: Method = "exact",
    time_limit: float | None = 10.0,
    gap: float = 1e-6,
    backend: BackendName | None = None,
    *,
    on_error: batches.OnError = "stop",
    by_lot: bool = False,
    rows_per_task: int = 1_000_000,
    progress: _Progress | None = None,
    **options: Any,
) -> ParquetSummary:
    """Solve the markets of two Parquet files or folders, whose rows may be in any order.

    The new folder `output` gets the partitioned tables `items`, `buyers` and `markets`. Until all is done it
    is named `output.partial`, and stays so if the run stops. Every worker must see the same paths.
    The markets, the stops and the account are those of `files.read_batch`, however the rows are split.
    `by_lot` is as in `files.write_batch`, `progress` counts the tasks that solve, and `options` are the
    fields of `files.ReadOptions`.
    """
    solving = (method, *checked_options(method, time_limit, gap, progress), backend)
    validate.flag("by_lot", by_lot)
    reading, delayed = ReadOptions(**options), _delayed(client)
    tables = PartitionedBatch(
        buyers, items, reading, on_error, validate.count("rows_per_task", rows_per_task, 1)
    )
    target = Path(output).absolute()
    draft = _begin(target, [Path(buyers), Path(items)])
    buckets, errors, account = tables.read(_Cluster(client, delayed))
    solve = partial(_solve_bucket, account, solving, by_lot, draft)
    tasks = [delayed(solve)(bucket, at) for at, bucket in enumerate(buckets)]
    with closing(_completed(client, tasks, progress)) as completed:
        parts = dict(completed)
    for leftover in draft.glob("*/.rmpsd-*.tmp"):  # of a worker that died while writing
        leftover.unlink(missing_ok=True)
    draft.rename(target)
    names = "solved", "optimal", "revenue", "upper_bound"
    sums = {name: sum(getattr(parts[at], name) for at in range(len(parts))) for name in names}
    summary = ParquetSummary(**sums, errors=errors)
    summary._account = account
    return summary


@dataclass
class _Cluster:
    """Dask as the `Tasks` that reading needs."""

    client: Any
    delayed: Any

    def plan(self, work: Callable[..., Any], *inputs: Any, outputs: int | None = None) -> Any:
        return self.delayed(work, nout=outputs)(*inputs)

    def start(self, planned: list[Any]) -> list[Any]:
        return list(self.client.compute(planned))

    def result(self, started: Any) -> Any:
        return started.result()


def _delayed(client: Any) -> Any:
    if not isinstance(client, extras.require("distributed", "A cluster").Client):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
    return extras.require("dask", "A cluster").delayed


def _completed(client: Any, tasks: Iterable[Any], progress: _Progress | None) -> Any:
    distributed = extras.require("distributed", "A cluster")
    futures = client.compute(tasks)
    positions = {future.key: at for at, future in enumerate(futures)}
    try:
        for done, future in enumerate(distributed.as_completed(futures, loop=client.loop), 1):
            yield positions[future.key], future.result()
            if progress is not None:
                progress(done, len(futures))
    finally:
        client.cancel(futures)


def _solve_share(batch: MarketBatch, options: tuple[Any, ...]) -> BatchSolution:
    return solve_here(batch, *options, workers=1)._without_markets()


def _begin(target: Path, inputs: list[Path]) -> Path:
    draft = target.with_name(target.name + ".partial")
    if any(root.resolve() in target.resolve().parents for root in inputs):
        raise InputError(f"{target} lies inside an input: choose another place")
    for folder in target, draft:
        # A run that bad input stopped has left nothing in its draft.
        if folder.exists() and (
            folder == target or not folder.is_dir() or any(map(Path.is_file, folder.rglob("*")))
        ):
            raise InputError(
                f"{folder} exists already and is never replaced: remove it or choose another name"
            )
    try:
        draft.mkdir(exist_ok=True)
        for table in batch_writing.TABLES:
            (draft / table).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{draft} cannot be written: {error.strerror}") from None
    return draft


def _solve_bucket(
    account: Account,
    options: tuple[Any, ...],
    by_lot: bool,
    draft: Path,
    bucket: tuple[batches.NamedBatch, batches.Roster, Carried],
    number: int,
) -> ParquetSummary:
    batch = batches.with_account(bucket[0], replace(account, _carried=bucket[2]))
    found = solve_here(batch.markets, *options, workers=1)
    for table in batch_writing.TABLES:
        batch_writing.write_batch(
            batch, found, draft / table / f"part-{number:05}.parquet", table, by_lot=by_lot
        )
    sums = float(found.revenues.sum()), float(found.upper_bounds.sum())
    return ParquetSummary(len(found), int(found.optimal.sum()), *sums)
