"""If all items have one size, the market is one without sizes whose lots count items, at the same prices."""

from collections.abc import Callable
from typing import Any

from rmpsd._model.market import AnyMarket, UnrelatedMarket, is_ranked
from rmpsd._model.sales import Sales
from rmpsd._solvers import best, nearly_related, related
from rmpsd._solvers.crew import Crew, Stopped
from rmpsd._solvers.run import Progress, Run
from rmpsd._solvers.unrelated import milp
from rmpsd._solvers.unrelated.rank_one import as_related
from rmpsd._solvers.unrelated.reduced import Reduced


def settle(reduced: Reduced, crew: Crew, new_search: Callable[[Reduced, Crew], Any]) -> None:
    """Solves the market and raises `Stopped`, if all buyers who can earn anything have one size above 1."""
    run, buyers, size = crew.run, reduced.buyers, int(reduced.form.sizes[0])
    if size == 1 or (reduced.form.sizes != size).any():
        return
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
        _solve(market, inner, new_search)
    finally:  # also after Ctrl-C
        run.interrupted |= inner.interrupted
        if (sales := inner.sales_in(market)) is not None:
            in_copies = Sales._of(sales.lot, buyers[sales.buyer], size * sales.quantity, sales.price)
            run.offer_sales(in_copies, size * inner.revenue)
        run.tighten(size * inner.upper_bound)
    raise Stopped


def _solve(market: AnyMarket, run: Run, new_search: Callable[[Reduced, Crew], Any]) -> None:
    if is_ranked(market):
        related.solve(market, run, True)
        return
    nearly_related.start(market, run)
    best.solve(market, run)
    with Crew(run, run.workers) as crew:
        search = new_search(reduced := Reduced(market, crew), crew)
        search.run()
        milp.solve(reduced, search.auctions, search.record)
