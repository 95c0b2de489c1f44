"""If all items have one size, the market is one without sizes whose lots count items, at the same prices."""

from collections.abc import Callable

from rmpsd._model.market import AnyMarket, UnrelatedMarket
from rmpsd._model.sales import Sales
from rmpsd._solvers.run import Progress, Run
from rmpsd._solvers.unrelated.rank_one import as_related
from rmpsd._solvers.unrelated.reduced import Reduced


def solve(reduced: Reduced, run: Run, solver: Callable[[AnyMarket, Run], None]) -> None:
    """`solver` gets that market, of the buyers who can earn anything."""
    buyers, size = reduced.buyers, int(reduced.form.sizes[0])
    market = reduced.market._of_buyers(buyers, buyers=None, sizes=None, counts=reduced.market.counts // size)
    if isinstance(market, UnrelatedMarket) and market._unconstrained:
        market = as_related(market) or market

    def report(progress: Progress) -> None:
        run.report(size * progress.revenue, size * progress.upper_bound)

    inner = Run(run.kernels, run.remaining(), run.gap, report, run.seed, run._cancelled, run.workers)
    if run.start is not None:
        start = reduced.deal_of(run.start)
        inner.start = Sales(
            reduced.lots[start.lot], start.buyer, start.quantity // size, start.prices[start.lot]
        )
    try:
        solver(market, inner)
    finally:  # also after Ctrl-C
        run.interrupted |= inner.interrupted
        if (sales := inner.sales_in(market)) is not None:
            in_copies = Sales._of(sales.lot, buyers[sales.buyer], size * sales.quantity, sales.price)
            run.offer_sales(in_copies, size * inner.revenue)
        run.tighten(size * inner.upper_bound)
