"""`equilibrium`: the best outcome in which nothing is withheld, or the reason why there is none."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rmpsd import _backend
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Ints, Name
from rmpsd._base.wording import counted, listed, money
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market, refuse_constraints, require_market
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import Sales
from rmpsd._solvers.equilibrium import Deadlock, Envy, solve
from rmpsd._solvers.unrelated.rank_one import as_related


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """What `equilibrium` found. It is true if a competitive equilibrium exists."""

    outcome: Outcome | None
    """The equilibrium that earns the most, in which unsold items cost 0. `None` if there is none."""
    reason: str = ""
    """Why there is none."""
    buyers: tuple[Name, ...] = ()
    """The buyers in the way: those who can be neither served nor priced out."""

    @property
    def exists(self) -> bool:
        return self.outcome is not None

    def __bool__(self) -> bool:
        return self.exists

    def __str__(self) -> str:
        if self.outcome is None:
            return f"No competitive equilibrium exists: {self.reason}."
        return f"The best competitive equilibrium earns {money(self.outcome.revenue)}."


def equilibrium(market: AnyMarket, *, backend: BackendName | None = None) -> Equilibrium:
    """Find the competitive equilibrium that earns the most, or the reason why none exists.

    A competitive equilibrium is an envy-free outcome in which every unsold item stays on offer at the price
    0. The method is from Chen, Deng, Goldberg and Zhang, *On Revenue Maximization with Sharp Multi-Unit
    Demands*.

    Args:
        market: A `Market`, or an `UnrelatedMarket` whose matrix is a value times a quality.
        backend: As for `solve`.

    Raises:
        InputError: The market has reserves, or its valuations are not related, or a tie among very large
            demands cannot be decided.
    """
    require_market(market)
    kernels = _backend.select(backend)
    refuse_constraints(market, "equilibrium")
    found = solve(_related(market), kernels)
    if isinstance(found, Sales):
        encode = partial(Blocks.of_sales, market, found, np.zeros(market.n_lots))
        return Equilibrium(Outcome._of(market, encode, relaxed=False))
    names = _names(market, found.buyers)
    reason = _deadlock(market, found, names) if isinstance(found, Deadlock) else _envy(market, found, names)
    return Equilibrium(None, reason, names)


def _related(market: AnyMarket) -> Market:
    if market.has_reserves:
        lot = int(market.reserves.argmax())
        raise InputError(
            "a competitive equilibrium leaves unsold items on offer at 0, so it cannot respect reserves, and "
            f"the reserve of {market.lot_name(lot)!r} is {money(market.reserves[lot])}: "
            "leave the reserves out, or use solve"
        )
    related = market if isinstance(market, Market) else as_related(market)
    if related is None:
        raise InputError(
            "equilibrium needs related valuations (a buyer's value times an item's quality), "
            "and this matrix is not of that form: use solve"
        )
    return related


def _names(market: AnyMarket, buyers: Ints) -> tuple[Name, ...]:
    names = market.buyers
    return tuple(buyers.tolist() if names is None else map(names.__getitem__, buyers.tolist()))


def _deadlock(market: AnyMarket, found: Deadlock, names: tuple[Name, ...]) -> str:
    wanted = sum(market.demands[found.buyers].tolist())
    supply = "in the market" if found.left == market.n_items else "that the higher bidders leave"
    needed = f"from {found.left - found.worthless:,} to" if found.worthless else "exactly"
    return (
        f"{listed('buyer', names)} bid the same and together want {wanted:,} items, more than the "
        f"{found.left:,} {supply}. No group of them wants {needed} {found.left:,}, so one who loses would "
        "envy the items that go to lower bidders or stay unsold"
    )


def _envy(market: AnyMarket, found: Envy, names: tuple[Name, ...]) -> str:
    demand = int(market.demands[found.buyers[0]])
    higher = _names(market, found.higher)
    outbid = "bids more and leaves" if len(higher) == 1 else "bid more and leave"
    others = f". The same holds for {listed('buyer', names[1:])}" if len(names) > 1 else ""
    return (
        f"buyer {names[0]!r} wants {counted(demand, 'item')} and must lose, since {listed('buyer', higher)} "
        f"{outbid} only {found.left:,}. But the {demand:,} worst items are worth {money(found.worth)} to it, "
        f"and can cost at most {money(found.cost)} without driving a winner away{others}"
    )
