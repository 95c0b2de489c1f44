"""Seeded markets that combine every feature, their neighbours one small step away, and what must hold.

No optimum is needed: a step carries one market's revenue over to the other, whose bound must not be lower.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

import rmpsd

# A solve this much over its time limit counts as a hang. It is not a measure of speed.
PATIENCE = 30


@dataclass(frozen=True)
class Draw:
    """A market as plain arrays. It is related or has target groups for as long as `worth` is None."""

    values: np.ndarray
    groups: np.ndarray
    audiences: np.ndarray  # a row for each group
    demands: np.ndarray
    counts: np.ndarray
    reserves: np.ndarray
    limits: np.ndarray  # a row for each buyer
    worth: np.ndarray | None = None
    sparse: bool = False
    flights: tuple[np.ndarray, np.ndarray] | None = None  # each lot's day, and each buyer's first and last
    sizes: np.ndarray | int = 1

    @property
    def size(self):
        """For each buyer."""
        return self.sizes + 0 * self.demands

    @property
    def most(self):
        """The limits, with 0 outside a flight."""
        if self.flights is None:
            return self.limits
        days, ends = self.flights
        return np.where((ends[:, :1] <= days) & (days <= ends[:, 1:]), self.limits, 0)

    @property
    def matrix(self):
        return self.values[:, None] * self.audiences[self.groups] if self.worth is None else self.worth

    def market(self):
        stock = {"counts": self.counts, "reserves": self.reserves, "sizes": self.size}
        stock["limits"] = None if np.isinf(self.limits).all() else self.limits
        stock["eligible"] = self.flights and rmpsd.Rule.within(self.flights[0], *self.flights[1].T)
        if self.worth is None and len(self.audiences) == 1:
            return rmpsd.Market(self.values, self.demands, self.audiences[0], **stock)
        if self.worth is None:
            arguments = self.values, self.demands, dict(enumerate(self.audiences)), self.groups.tolist()
            return rmpsd.UnrelatedMarket.from_target_groups(*arguments, **stock)
        cells = np.nonzero(self.worth)
        listed = rmpsd.SparseValuations.from_cells(*cells, self.worth[cells], self.worth.shape)
        return rmpsd.UnrelatedMarket(listed if self.sparse else self.worth, self.demands, **stock)

    def take(self, buyers, lots):
        """These buyers and lots, which may repeat."""
        cells = np.ix_(buyers, lots)
        by_buyer = self.values[buyers], self.groups[buyers], self.audiences[:, lots], self.demands[buyers]
        by_lot = self.counts[lots], self.reserves[lots], self.limits[cells]
        flights = self.flights and (self.flights[0][lots], self.flights[1][buyers])
        worth = None if self.worth is None else self.worth[cells]
        return Draw(*by_buyer, *by_lot, worth, self.sparse, flights, self.size[buyers])


def amounts(random, shape):
    return random.choice([
        lambda: random.lognormal(2, 0.6, shape),
        lambda: random.integers(1, 5, shape).astype(float),  # ties
        lambda: random.uniform(9, 10, shape),  # close bids
        lambda: (10 ** random.uniform(-2, 4, shape)).round(2),  # a wide range, in cents
    ])()  # fmt: skip


def drawn(seed, most_buyers):
    random = np.random.default_rng(seed)
    n, m = np.ceil(most_buyers ** random.uniform(0.3, 1, 2)).astype(int)
    counts = random.integers(0, random.choice([4, 30, 10**5]), m) + (np.arange(m) == 0)
    counts = np.ones(m, int) if random.random() < 0.35 else counts
    share = -(-2 * counts.sum() // n)
    demands = random.integers(1, random.choice([1, 3, share, share]), n, endpoint=True)
    if random.random() < 0.3:  # huge buyers, of whom some do not fit
        demands[:2] = np.ceil(counts.sum() * random.uniform(0.3, 1.05, 2))
    n_groups = random.choice([1, 1, 3])
    audiences = amounts(random, m) * random.lognormal(0, 0.1 * (n_groups > 1), (n_groups, m))
    groups, no_limits = random.integers(0, n_groups, n), np.full((n, m), np.inf)
    draw = Draw(amounts(random, n), groups, audiences, demands, counts, np.zeros(m), no_limits)
    worth = random.choice([
        lambda: None,
        lambda: None,
        lambda: draw.matrix * random.normal(1, 0.003, (n, m)),  # buyers who mostly agree
        lambda: draw.matrix * (random.random((n, m)) < 0.7),
        lambda: amounts(random, (n, m)),
        lambda: amounts(random, (n, m)) * (random.random((n, m)) < max(0.1, 2 / m)),
    ])()  # fmt: skip
    draw = replace(draw, worth=worth, sparse=random.random() < 0.5)
    floors = np.quantile(draw.matrix, random.uniform(0.2, 0.9), axis=0)
    reserves = random.choice([0, 0, 1]) * floors * random.choice([0, 0.8, 1, 1], m)
    draw = replace(draw, reserves=reserves, limits=limits_for(draw, random) if seed % 3 == 2 else no_limits)
    draw = with_flights(draw, random) if seed % 4 == 3 else draw
    return with_sizes(draw, random) if seed % 7 in (1, 5) else draw


def with_sizes(draw, random):
    """Small ones, spot lengths, or one buyer who differs. The lots grow by about the usual size."""
    choices = [[1, 2, 3], [10, 15, 20, 30, 45, 60], [4] * len(draw.demands) + [3]][random.integers(3)]
    sizes = random.choice(choices, len(draw.demands))
    usual = int(np.median(sizes))
    return replace(
        draw, sizes=sizes, counts=draw.counts * usual + random.integers(0, usual, len(draw.counts))
    )


def in_seconds(draw, random):
    """Every copy becomes thirty, with a remainder that no item fits."""
    counts = 30 * draw.counts + random.integers(0, 30, len(draw.counts))
    return replace(draw, sizes=30 * draw.size, counts=counts)


def with_flights(draw, random):
    """For most buyers or for few. The others have the whole week."""
    n, m = draw.limits.shape
    ends = np.where(
        random.random((n, 1)) < random.choice([0.1, 0.9]), np.sort(random.integers(0, 7, (n, 2))), [0, 6]
    )
    return replace(draw, flights=(random.integers(0, 7, m), ends))


def limits_for(draw, random):
    """One number, a row, a column or a matrix, near what spreads a demand over a few lots."""
    n, m = draw.limits.shape
    shape = [(1, 1), (1, m), (n, 1), (n, m)][random.integers(4)]
    spread = draw.demands[:, None] if shape[0] > 1 else np.median(draw.demands)
    limits = np.ceil(spread * random.uniform(1 / m, 0.7, shape))
    exceptions = (random.random(shape) < 0.2) & (shape[1] > 1)
    return np.where(exceptions, random.choice([0, np.inf], shape), limits) + np.zeros((n, m))


def permuted(draw, random):
    return draw.take(*map(random.permutation, draw.limits.shape))


def with_repeated_columns(draw, random):
    n, m = draw.limits.shape
    return draw.take(np.arange(n), np.append(np.arange(m), random.integers(0, m, 1 + m // 4)))


def with_repeated_buyer(draw, random):
    n, m = draw.limits.shape
    return draw.take(np.append(np.arange(n), random.integers(n)), np.arange(m))


def in_other_form(draw, _):
    return replace(draw, worth=draw.matrix, sparse=not draw.sparse)


def in_other_units(draw, _):
    worth = None if draw.worth is None else draw.worth / 1000
    return replace(draw, values=draw.values / 1000, worth=worth, reserves=draw.reserves / 1000)


def in_bulk(draw, _):
    return replace(draw, counts=draw.counts * 1000, demands=draw.demands * 1000, limits=draw.limits * 1000)


def with_idle_limits(draw, _):
    return replace(draw, limits=np.minimum(draw.limits, draw.demands[:, None]))


def with_forbidden_pair(draw, random):
    limits = draw.limits.copy()
    limits.flat[random.integers(limits.size)] = 0
    return replace(draw, limits=limits)


class Step(NamedTuple):
    take: Callable[[Draw, Any], Draw]
    factor: float | None = None  # the neighbour can earn this many times what the market does
    reversible: bool = False  # and no more
    sized: bool = True  # whether the factor holds with sizes, where more copies on offer can make up an item


STEPS = {
    "permute": Step(permuted, 1, True),
    "dense or sparse": Step(in_other_form, 1, True),
    "money in thousands": Step(in_other_units, 1e-3, True),
    "limits that cannot bind": Step(with_idle_limits, 1, True),
    "repeat columns": Step(with_repeated_columns, 1),
    "multiply the counts": Step(lambda draw, _: replace(draw, counts=draw.counts * 1000), 1),
    "multiply counts and demands": Step(in_bulk, 1000, sized=False),
    "halve the reserves": Step(lambda draw, _: replace(draw, reserves=draw.reserves / 2), 1),
    "round to cents": Step(lambda draw, _: replace(draw, worth=draw.matrix.round(2))),
    "repeat a buyer": Step(with_repeated_buyer),
    "forbid a pair": Step(with_forbidden_pair),
    "thirty times the sizes": Step(in_seconds, 30, True),
    "other sizes": Step(with_sizes),
    "other flights": Step(with_flights),
    "rules as limits": Step(lambda draw, _: replace(draw, limits=draw.most, flights=None), 1, True),
}


def require_sound(draw, sales):
    """By the definition: each buyer takes the copies on offer by falling utility, within its limits."""
    worth, most, held = draw.matrix, draw.most, np.zeros(draw.limits.shape, int)
    np.add.at(held, (sales.buyer, sales.lot), sales.quantity)
    sizes = draw.size[:, None]
    in_reach = np.minimum(most, held.sum(axis=0) // sizes) * sizes
    assert (held.sum(axis=0) <= draw.counts).all(), "sells more than there is"
    assert not (held % sizes).any(), "sells part of an item"
    assert (held <= most * sizes).all(), "exceeds a limit"
    assert ((held.sum(axis=1) == draw.demands * draw.size) | ~held.any(axis=1)).all(), (
        "serves a buyer in part"
    )
    assert (sales.price >= draw.reserves[sales.lot]).all(), "sells below a reserve"
    for buyer, demand in enumerate(draw.demands * draw.size):
        utility, left, best = worth[buyer, sales.lot] - sales.price, in_reach[buyer], 0.0
        wanted = demand
        for sale in np.argsort(-utility):
            taken = min(wanted, sales.quantity[sale], left[sales.lot[sale]])
            left[sales.lot[sale]] -= taken
            best, wanted = best + taken * utility[sale], wanted - taken
            if not wanted:
                break
        gain = (0 if wanted else max(best, 0)) - (utility * sales.quantity)[sales.buyer == buyer].sum()
        assert gain <= 1e-10 * demand * worth.max(), f"buyer {buyer} would gain {gain}"


class Solved(NamedTuple):
    draw: Draw
    solution: rmpsd.Solution
    overrun: float


def solved(draw, seconds, backend):
    market, start = draw.market(), perf_counter()
    solution = rmpsd.solve(market, time_limit=seconds, backend=backend, workers=1)
    overrun = perf_counter() - start - seconds
    assert overrun < PATIENCE, f"ends {overrun:.0f} s late"
    require_sound(draw, solution.sales)
    assert rmpsd.check(market, solution.sales, backend=backend), "fails check"
    assert np.isclose(solution.revenue, solution.sales.price @ solution.sales.quantity, 1e-9, 0)
    assert solution.status != "optimal" or solution.revenue >= solution.upper_bound * (1 - 1.001e-6)
    return Solved(draw, solution, overrun)


def repriced(found, sales, backend):
    """What the best prices of an allocation earn in the market that was solved."""
    pricing = rmpsd.best_prices(found.solution.market, sales, backend=backend)
    if pricing:
        require_sound(found.draw, pricing.sales)
    return pricing.revenue


def loss(found, known):
    """The share of a revenue, known to be possible, that a solution misses."""
    bound, rounding = found.solution.upper_bound, 1e-12 * found.draw.matrix.max()
    assert bound >= known * (1 - 1e-8) - rounding, f"the bound {bound} lies below the revenue {known}"
    return max(1 - found.solution.revenue / known, 0) if known > rounding else 0.0


def visit(seed, steps, most_buyers, seconds, backend="c"):
    """Solves a market and its neighbours. For each step, yields its name, the loss and the worse overrun."""
    name = "the market itself"
    try:
        here = solved(drawn(seed, most_buyers), seconds, backend)
        revenue, sales = here.solution.revenue, here.solution.sales
        again = repriced(here, sales, backend)
        assert again >= revenue * (1 - 1e-8), f"best_prices earns {again} where solve earns {revenue}"
        yield name, loss(here, again), here.overrun
        for name in steps:
            step = STEPS[name]
            there = solved(step.take(here.draw, np.random.default_rng(seed)), seconds, backend)
            factor = step.factor if step.sized or (here.draw.size == 1).all() else None
            lost = loss(there, revenue * factor if factor else repriced(there, sales, backend))
            if step.reversible:
                lost = max(lost, loss(here, there.solution.revenue / step.factor))
            yield name, lost, there.overrun
    except Exception as error:
        error.add_note(f"At {name!r} of neighbourhood.drawn({seed}, {most_buyers}) on {backend!r}")
        raise
