"""The building blocks of the paper by Bilò, Flammini and Monaco, corrected where docs/paper.md says so.

Its algorithms `Prefix` and `best` are `solve(market, method="prefix")` and `method="best"`.
"""

from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._model import allocation, room, validate
from rmpsd._model.market import Market, refuse_constraints, require_related
from rmpsd._model.outcome import Outcome, as_allocation
from rmpsd._model.sales import Sales

__all__ = ["compute_prefix", "is_monotone", "is_proper", "make_proper", "scheme_prices", "useless_buyers"]


def is_monotone(market: Market, owner: Any) -> bool:
    """Whether no winner holds a better item than any of a winner with a higher value.

    `owner` gives each item's buyer, or is a `Sales`.
    """
    require_related(market)
    blocks = as_allocation(market, owner)._blocks
    return allocation.not_monotone(market, blocks.take(allocation.ranked_sales(market, blocks))) is None


def scheme_prices(market: Market, owner: Any, *, backend: BackendName | None = None) -> Floats:
    """The paper's prices for a monotone allocation. No winner envies at them; a skipped buyer may.

    There is a price for each item, or for each lot if `owner` is a `Sales`.
    """
    _require_no_reserves(market, "scheme_prices", "best_prices")
    blocks = as_allocation(market, owner)._blocks
    sold = blocks.take(allocation.ranked_sales(market, blocks))
    if fault := allocation.wrong_size(market, blocks) or allocation.not_monotone(market, sold):
        raise InputError(f"owner must be a monotone allocation, but {fault}")
    prices, pricing = np.full(market.n_lots, np.inf), _backend.select(backend).pricing
    prices[sold.lot] = pricing.walk_prices(market.values[sold.owner], market.lot_qualities[sold.lot])
    return prices if isinstance(owner, Sales) else blocks.per_copy("prices", blocks.sold_at(prices))


def compute_prefix(market: Market, h: int, *, backend: BackendName | None = None) -> Outcome:
    """The paper's `ComputePrefix`: serve the `h` highest buyers so that its prices earn most.

    Tied buyers count in the order given. A buyer who wants more items than exist does not count.
    """
    _require_no_reserves(market, "compute_prefix", 'solve(market, "prefix")')
    room.require(
        "the table of `compute_prefix`, which lists every copy,", market.n_items, '`solve(market, "prefix")`'
    )
    h, kernels = validate.count("h", h, 0), _backend.select(backend)
    buyers = np.argsort(-market.values, kind="stable")
    buyers = buyers[market.demands[buyers] <= market.n_items]
    if h > len(buyers):
        raise InputError(f"h is {h}, but only {len(buyers)} buyers have a demand that fits")
    buyers, items = buyers[:h], np.argsort(-market.qualities, kind="stable")
    demands = market.demands[buyers]
    if demands.sum() > market.n_items:
        raise InputError(f"h is {h}, but those buyers want {demands.sum()} items of {market.n_items}")
    starts = np.asarray(
        kernels.prefix.place(market.values[buyers], demands, market.qualities[items]), np.int64
    )
    places = np.repeat(starts - (np.cumsum(demands) - demands), demands) + np.arange(demands.sum())
    owner = np.full(market.n_items, -1)
    owner[items[places]] = np.repeat(buyers, demands)
    return Outcome(market, owner, scheme_prices(market, owner, backend=backend))


def useless_buyers(market: Market) -> Ints:
    """The positions of the buyers who do not fit beside all higher buyers that want no more than they do."""
    require_related(market)
    refuse_constraints(market, "the paper's test for useless buyers")
    order = np.argsort(-market.values, kind="stable")
    values, demands = market.values[order], np.minimum(market.demands[order], market.n_items + 1)
    if len(demands) * (market.n_items + 1) >= 2**63:
        demands = demands.astype(object)  # their sums need Python's integers
    higher = np.searchsorted(-values, -values)
    return np.sort(order[demands + _smaller_demands(demands, higher) > market.n_items]).astype(np.int64)


def is_proper(market: Market) -> bool:
    """Whether the market has no useless buyers. Then `prefix` earns at least half of the optimum."""
    return not len(useless_buyers(market))


def make_proper(market: Market) -> Market:
    """The market without its useless buyers. It is a different market: they may envy its outcomes."""
    useless = useless_buyers(market)
    return market._of_buyers(np.delete(np.arange(market.n_buyers), useless))


def _require_no_reserves(market: Market, call: str, instead: str) -> None:
    require_related(market)
    refuse_constraints(market, f"the paper's `{call}`", f"`{instead}`" if "prefix" not in call else "solve")
    if market.has_reserves:
        raise InputError(f"the paper's `{call}` knows no reserves, and this market has some: use `{instead}`")


def _smaller_demands(demands: Ints, ends: Any) -> Ints:
    """For each demand, the total of those before its end that are no larger.

    All are summed together in a wavelet matrix: one linear pass for each bit of a demand's rank.
    """
    ranks = np.unique(demands, return_inverse=True)[1]
    limits, totals, starts = ranks + 1, np.zeros_like(demands), np.zeros_like(ends)
    for bit in reversed(range(int(limits.max(initial=0)).bit_length())):
        low, above = ranks >> bit & 1 == 0, limits >> bit & 1 == 1
        counts, sums = np.append(0, np.cumsum(low)), np.append(0, np.cumsum(demands * low))
        totals += above * (sums[ends] - sums[starts])
        starts, ends = (np.where(above, counts[-1] + at - counts[at], counts[at]) for at in (starts, ends))
        ranks, demands = (np.append(part[low], part[~low]) for part in (ranks, demands))
    return totals
