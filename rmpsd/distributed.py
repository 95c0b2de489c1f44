"""Batches on a Dask cluster. It needs the `dask` extra, and rmpsd on every worker.

Every task can be run again, so a worker that dies costs only time.
"""

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rmpsd._api.solve import checked_options
from rmpsd._api.solve_many import shares_of
from rmpsd._api.solve_many import solve_many as solve_here
from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Method
from rmpsd._model import validate
from rmpsd._model.batch import BatchSolution, MarketBatch
from rmpsd.files._formats.partitions import Partitions
from rmpsd.files._markets import batches as _batches
from rmpsd.files._options import ReadOptions
from rmpsd.files._tables.layout import BUYERS, ITEMS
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
    on_error: _batches.OnError = "stop",
    rows_per_task: int = 1_000_000,
    progress: _Progress | None = None,
    **options: Any,
) -> ParquetSummary:
    """Solve the markets of two Parquet files or folders, whose rows may be in any order.

    The new folder `output` gets the partitioned tables `items`, `buyers` and `markets`. Until all is done it
    is named `output.partial`, and stays so if the run stops. Every worker must see the same paths.
    `progress` counts tasks, and `options` are the fields of `files.ReadOptions`.
    """
    solving = (method, *checked_options(method, time_limit, gap, progress), backend)
    _batches.checked_on_error(on_error)
    reading, delayed = ReadOptions(**options), _delayed(client)
    sides = [
        Partitions(Path(path).absolute(), layout, reading)
        for path, layout in ((buyers, BUYERS), (items, ITEMS))
    ]
    if sides[0].market is None:
        raise InputError(f"{buyers} has no column 'market'")
    pieces = [side.pieces() for side in sides]
    count = (
        sum(size for side in pieces for *_, size in side) // validate.count("rows_per_task", rows_per_task, 1)
        + 1
    )
    target = Path(output).absolute()
    draft = _begin(target, sides)
    split = [
        [delayed(Partitions.deal, nout=count)(side, piece, count) for piece in listed]
        for side, listed in zip(sides, pieces, strict=True)
    ]
    tasks = [
        delayed(_solve_bucket)(*([piece[at] for piece in side] for side in split), sides, solving, draft, at)
        for at in range(count)
    ]
    parts = {}
    with closing(_completed(client, tasks, progress)) as completed:
        for at, part in completed:
            parts[at] = part
            if part.errors and on_error == "stop":
                raise InputError(f"{_batches.refusal(part.errors)}. What was done is in {draft}")
    for leftover in draft.glob("*/.rmpsd-*.tmp"):  # of a worker that died while writing
        leftover.unlink(missing_ok=True)
    draft.rename(target)
    done = [parts[at] for at in range(count)]
    names = "solved", "optimal", "revenue", "upper_bound"
    sums = {name: sum(getattr(part, name) for part in done) for name in names}
    return ParquetSummary(**sums, errors={name: why for part in done for name, why in part.errors.items()})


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


def _begin(target: Path, sides: list[Partitions]) -> Path:
    draft = target.with_name(target.name + ".partial")
    if any(side.root.resolve() in target.resolve().parents for side in sides):
        raise InputError(f"{target} lies inside an input: choose another place")
    for folder in target, draft:
        if folder.exists():
            raise InputError(
                f"{folder} exists already and is never replaced: remove it or choose another name"
            )
    try:
        draft.mkdir()
        for table in batch_writing.TABLES:
            (draft / table).mkdir()
    except OSError as error:
        raise InputError(f"{draft} cannot be written: {error.strerror}") from None
    return draft


def _solve_bucket(
    buyers: list[Any],
    items: list[Any],
    sides: list[Partitions],
    options: tuple[Any, ...],
    draft: Path,
    number: int,
) -> ParquetSummary:
    batch = _batches.batch_from(sides[0].gather(buyers), sides[1].gather(items), (), "skip")
    found = solve_here(batch.markets, *options, workers=1)
    for table in batch_writing.TABLES:
        batch_writing.write_batch(batch, found, draft / table / f"part-{number:05}.parquet", table)
    sums = float(found.revenues.sum()), float(found.upper_bounds.sum())
    return ParquetSummary(len(found), int(found.optimal.sum()), *sums, batch.errors)
