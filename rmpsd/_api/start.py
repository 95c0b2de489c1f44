"""Carries an earlier outcome over to a market that may have changed."""

from collections.abc import Sequence

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.sums import totals
from rmpsd._base.types import Ints, Name
from rmpsd._check import audit_sales
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import Sales, in_order
from rmpsd._solvers.run import Run


def go_on_from(start: Outcome, market: AnyMarket, solved: AnyMarket, origin: Ints | None, run: Run) -> None:
    """Give the run the bundles that are still whole, and offer them if they are still envy-free.

    `solved` is the market with only the buyers of `origin`, if that is given.
    """
    if not isinstance(start, Outcome):
        raise InputError(f"start must be a Solution or an Outcome, not {type(start).__name__}")
    old, sales = start.market, start.sales
    buyer = _places(old.buyers, old.n_buyers, market.buyers, market.n_buyers)[sales.buyer]
    lot = _places(old.lots, old.n_lots, market.lots, market.n_lots)[sales.lot]
    if len(lot) and (buyer.max() < 0 or lot.max() < 0):
        raise InputError(
            f"start is of another market: none of its {'winners' if buyer.max() < 0 else 'lots'} is here"
        )
    if origin is not None:
        places = np.full(market.n_buyers + 1, -1)
        places[origin] = np.arange(len(origin))
        buyer = places[buyer]
    known = (buyer >= 0) & (lot >= 0)
    prices = np.zeros(market.n_lots)
    np.maximum.at(prices, lot[known], sales.price[known])
    kept = in_order(Sales._of(lot[known], buyer[known], sales.quantity[known], prices[lot[known]]))
    lot, buyer, quantity = kept.lot, kept.buyer, kept.quantity
    sizes, so_far = solved._form.sizes[buyer], np.cumsum(quantity)
    stocked = so_far - (so_far - quantity)[np.searchsorted(lot, lot)] <= solved.counts[lot]
    allowed = stocked & (quantity % sizes == 0) & (quantity // sizes <= solved.lot_limits(buyer, lot))
    items = totals(buyer, quantity // sizes, solved.n_buyers)
    whole = (items == solved.demands)[buyer] & ~np.isin(buyer, buyer[~allowed])
    run.start = kept._take(whole)
    if audit_sales(run.kernels, solved, run.start):
        run.offer_sales(run.start, run.start.revenue)


def _places(old: Sequence[Name] | None, n_old: int, new: Sequence[Name] | None, n_new: int) -> Ints:
    """Where each old buyer or lot is now, or -1."""
    if old is None or new is None:
        return np.where(np.arange(n_old) < n_new, np.arange(n_old), -1)
    # A market that was stored in a table has its names as text.
    places = {str(name): at for at, name in enumerate(new)}
    return np.array([places.get(str(name), -1) for name in old], np.int64)
