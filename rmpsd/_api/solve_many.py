"""`solve_many`: a batch on a pool of threads."""

from collections.abc import Callable, Iterable
from concurrent.futures import wait
from itertools import pairwise
from threading import Event

import numpy as np

from rmpsd import _backend
from rmpsd._api.solve import Interrupted, checked_options, checked_workers, solve_on
from rmpsd._backend import Kernels
from rmpsd._base.errors import InputError
from rmpsd._base.threads import thread_pool
from rmpsd._base.types import BackendName, Method
from rmpsd._model import room
from rmpsd._model.batch import MarketBatch, offsets_of
from rmpsd._model.batch_solution import BatchSolution, gaps_of
from rmpsd._model.market import AnyMarket, is_ranked
from rmpsd._model.sales import Sales
from rmpsd._solvers.run import Run

# A share of this many buyers and items takes milliseconds: long against the GIL, short against Ctrl-C.
_SHARE_SIZE = 100_000
# Up to so many copies for each buyer and lot, listing them is quicker than a Python call for each market.
_COPIES_PER_ROW = 16
_COPY_BYTES = 24  # a quality, an owner and a price
# Windows delivers no Ctrl-C to a thread that waits without a timeout.
_WAIT_SECONDS = 0.1


def solve_many(
    markets: MarketBatch | Iterable[AnyMarket],
    method: Method = "exact",
    time_limit: float | None = 10.0,
    gap: float = 1e-6,
    backend: BackendName | None = None,
    *,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> BatchSolution:
    """Solve each market as `solve` would. `time_limit` holds for each one.

    Args:
        markets: A `MarketBatch`, or any iterable of markets of either kind.
        workers: How many threads to use. By default, one for each processor that the process may use.
            Each market is searched by one of them.
        progress: Called with the number of markets done and the number of all.

    Raises:
        Interrupted: Ctrl-C was pressed. Its `solution.solved` says which markets were done.
    """
    time_limit, gap = checked_options(method, time_limit, gap, progress)
    kernels = _backend.select(backend)
    workers = checked_workers(workers)
    listed = markets if isinstance(markets, MarketBatch) else _listed(markets)
    job = _Job(listed, method, time_limit, gap, kernels)
    try:
        job.run(workers, progress or (lambda done, total: None))
    except KeyboardInterrupt:
        raise Interrupted(job.finish()) from None
    return job.finish()


class _Job:
    """Workers write to disjoint slices of one result."""

    def __init__(
        self,
        markets: MarketBatch | list[AnyMarket],
        method: Method,
        time_limit: float | None,
        gap: float,
        kernels: Kernels,
    ) -> None:
        self.markets, self.time_limit, self.gap, self.kernels = markets, time_limit, gap, kernels
        batch = _as_batch(markets)
        if batch is not None:
            offsets, rows = batch.item_offsets, len(batch.values) + len(batch.lot_qualities)
        else:
            offsets = offsets_of([market.n_items for market in markets])
            rows = sum(market.n_buyers + market.n_lots for market in markets)
        n_items = int(offsets[-1])
        by_lot = n_items > rows and (n_items > _COPIES_PER_ROW * rows or not room.fits(n_items, _COPY_BYTES))
        # The compiled loop lists every copy, and knows no reserves.
        self.packed = None if batch is None or batch.has_reserves or by_lot or method == "best" else batch
        self.sales = [Sales([], [], [])] * len(markets) if by_lot else None
        count, solved, listed = len(markets), np.zeros(len(markets), bool), 0 if by_lot else n_items
        self.result = BatchSolution(
            markets,
            offsets,
            np.empty(listed, np.int64),
            np.empty(listed),
            np.zeros(count),
            np.zeros(count),
            solved,
            solved,
            method,
            kernels.NAME,
        )
        self.cancelled = Event()

    def run(self, workers: int, progress: Callable[[int, int], object]) -> None:
        count, done = len(self.markets), 0
        pool = thread_pool(workers)

        def complete(work: Callable[[int, int], None], shares: list[tuple[int, int]]) -> None:
            nonlocal done
            # A bounded number of futures at a time, however many markets there are.
            for first in range(0, len(shares), 1024):
                pending = [(share, pool.submit(work, *share)) for share in shares[first : first + 1024]]
                for (start, end), future in pending:
                    while not wait([future], _WAIT_SECONDS).done:
                        pass
                    future.result()
                    done += int(np.count_nonzero(self.result.solved[start:end]))
                    progress(done, count)

        try:
            if self.packed is not None:
                rows = len(self.packed.values) + len(self.packed.lot_qualities)
                _ = self.packed.qualities  # built once, before the threads read it
                size = max(min(_SHARE_SIZE, rows // workers), 1000)
                complete(self._solve_packed, shares_of(self.packed, size))
            complete(self._solve_alone, [(at, at + 1) for at in np.flatnonzero(~self.result.solved).tolist()])
        finally:
            self.cancelled.set()
            pool.shutdown(cancel_futures=True)

    def finish(self) -> BatchSolution:
        result = self.result
        if self.sales is not None:
            result._hold_sales(self.sales, offsets_of(list(map(len, self.sales))))
        elif not result.solved.all():
            unsold = np.repeat(~result.solved, np.diff(result.item_offsets))
            result.owner[unsold], result.prices[unsold] = -1, np.inf
        result.revenues[~result.solved], result.upper_bounds[~result.solved] = 0, np.inf
        result.optimal = result.solved & (gaps_of(result.revenues, result.upper_bounds) <= self.gap)
        return result

    def _solve_packed(self, start: int, end: int) -> None:
        batch, result = self.packed, self.result
        assert batch is not None
        self.kernels.related.solve_packed(
            batch.values,
            batch.demands,
            batch.qualities,
            batch.buyer_offsets[start : end + 1],
            batch.item_offsets[start : end + 1],
            result.method == "exact",
            self.gap,
            result.owner,
            result.prices,
            result.revenues[start:end],
            result.upper_bounds[start:end],
            result.solved[start:end].view(np.uint8),
            Run(self.kernels, cancelled=self.cancelled),
        )

    def _solve_alone(self, at: int, _: int) -> None:
        result, run = self.result, Run(self.kernels, self.time_limit, self.gap, cancelled=self.cancelled)
        market = self.markets[at]
        try:
            solution = solve_on(run, market, result.method, False)
        except InputError as error:
            raise InputError(f"market {at}: {error}") from None
        if self.sales is not None:
            self.sales[at] = solution.sales
        else:
            items = slice(*result.item_offsets[at : at + 2])
            result.owner[items], result.prices[items] = solution.owner, solution.prices
        result.revenues[at], result.upper_bounds[at] = solution.revenue, solution.upper_bound
        result.solved[at] = True


def _listed(markets: Iterable[AnyMarket]) -> list[AnyMarket]:
    if not isinstance(markets, Iterable):
        raise InputError(
            f"markets must be a MarketBatch or an iterable of markets, not {type(markets).__name__}"
        )
    listed = list(markets)
    for at, market in enumerate(listed):
        if not isinstance(market, AnyMarket):
            raise InputError(
                f"markets[{at}] must be a Market or an UnrelatedMarket, not {type(market).__name__}"
            )
    return listed


def _as_batch(markets: MarketBatch | list[AnyMarket]) -> MarketBatch | None:
    if isinstance(markets, MarketBatch):
        return markets
    related = [market for market in markets if is_ranked(market)]
    return MarketBatch.from_markets(related) if len(related) == len(markets) else None


def shares_of(batch: MarketBatch, size: int) -> list[tuple[int, int]]:
    """Runs of markets with about `size` buyers and lots."""
    sizes = batch.buyer_offsets + batch.lot_offsets
    cuts = np.unique([0, *np.searchsorted(sizes, range(size, int(sizes[-1]), size)), len(batch)]).tolist()
    return list(pairwise(cuts))
