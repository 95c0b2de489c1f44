"""The building blocks of the paper by Bilò, Flammini and Monaco, corrected where docs/paper.md says so.

Its algorithms `Prefix` and `best` are `solve(market, method="prefix")` and `method="best"`.
"""

from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._model import allocation, validate
from rmpsd._model.market import Market, as_owner, require_related
from rmpsd._model.outcome import Outcome

__all__ = ["compute_prefix", "is_monotone", "is_proper", "make_proper", "scheme_prices", "useless_buyers"]


def is_monotone(market: Market, owner: Any) -> bool:
    """Whether no winner holds a better item than any of a winner with a higher value."""
    require_related(market)
    owner = as_owner(market, owner)
    return allocation.not_monotone(market, owner, allocation.sold_items(market, owner)) is None


def scheme_prices(market: Market, owner: Any, *, backend: BackendName | None = None) -> Floats:
    """The paper's prices for a monotone allocation. No winner envies at them; a skipped buyer may."""
    require_related(market)
    owner = as_owner(market, owner)
    sold = allocation.sold_items(market, owner)
    if fault := allocation.wrong_size(market, owner) or allocation.not_monotone(market, owner, sold):
        raise InputError(f"owner must be a monotone allocation, but {fault}")
    prices, pricing = np.full(market.n_items, np.inf), _backend.select(backend).pricing
    prices[sold] = pricing.walk_prices(market.values[owner[sold]], market.qualities[sold])
    return prices


def compute_prefix(market: Market, h: int, *, backend: BackendName | None = None) -> Outcome:
    """The paper's `ComputePrefix`: serve the `h` highest buyers so that its prices earn most.

    Tied buyers count in the order given. A buyer who wants more items than exist does not count.
    """
    require_related(market)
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
    order = np.argsort(-market.values, kind="stable")
    values, demands = market.values[order], np.minimum(market.demands[order], market.n_items + 1)
    higher = np.searchsorted(-values, -values)
    return np.sort(order[demands + _smaller_demands(demands, higher) > market.n_items]).astype(np.int64)


def is_proper(market: Market) -> bool:
    """Whether the market has no useless buyers. Then `prefix` earns at least half of the optimum."""
    return not len(useless_buyers(market))


def make_proper(market: Market) -> Market:
    """The market without its useless buyers. It is a different market: they may envy its outcomes."""
    useless = useless_buyers(market)
    kept = np.delete(np.arange(market.n_buyers), useless)
    names = None if market.buyers is None else [market.buyers[at] for at in kept]
    return Market(market.values[kept], market.demands[kept], market.qualities, names, market.items)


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
