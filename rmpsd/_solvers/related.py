"""The `prefix` and `exact` methods for related markets."""

from dataclasses import dataclass

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd._model.market import Market
from rmpsd._model.sales import Sales
from rmpsd._solvers.run import Run

# Reserves that are one rate times the qualities differ from that by a few roundings.
_SAME_RATE = 1 + 4e-15
# A price that meets its reserve in exact arithmetic must not miss it by rounding. The kernels use the same.
_LEEWAY = 1 + 1e-13
# Withdrawing lots only finds a first outcome, so it gets a few rounds. The second pass withdraws a third of
# the lots that fall short at a time, since that raises the prices of the others.
_ROUNDS, _SHARES_WITHDRAWN = 30, (1, 1 / 3)


def solve(market: Market, run: Run, exact: bool, relaxed: bool = False) -> None:
    if market.has_reserves:
        if not exact:
            raise InputError(
                "method 'prefix' knows no reserves, and this market has some: use 'exact' or 'best'"
            )
        _solve_with_reserves(_Lots(market, run, relaxed))
    elif market.has_counts or relaxed:
        _Lots(market, run, relaxed).solve_alone(exact)
    else:
        owner, prices, revenue, bound = run.kernels.related.solve(
            market.values, market.demands, market.lot_qualities, exact, run.gap, run
        )
        run.offer(np.asarray(owner, np.int64), np.asarray(prices, np.float64), float(revenue))
        run.tighten(float(bound))


@dataclass
class _Unheard:
    """The run's clock, for a solve whose revenue may not be within reach of the real market."""

    run: Run

    @property
    def interrupted(self) -> bool:
        return self.run.interrupted

    @interrupted.setter
    def interrupted(self, pressed: bool) -> None:
        self.run.interrupted = pressed

    def expired(self) -> bool:
        return self.run.expired()

    def report(self, revenue: float, upper_bound: float) -> None:
        pass


@dataclass
class _Lots:
    market: Market
    run: Run
    relaxed: bool
    floor: float = 0.0
    """The highest price for a unit of quality that every reserve implies."""

    def solve(
        self, clock: Clock, exact: bool, counts: Ints | None = None, reserves: Floats | None = None
    ) -> tuple[Sales, float, float]:
        """Sales, their revenue and a bound, under the floor and any reserves, with other `counts` or not."""
        market, known = self.market, 0.0 if reserves is None else self.run.revenue
        if counts is None and market.has_counts:
            counts = market.counts
        sold, prices, revenue, bound = self.run.kernels.related.solve_lots(
            market.values, market.demands, market.lot_qualities, counts, reserves, self.floor, self.relaxed,
            known, exact, self.run.gap, clock,
        )  # fmt: skip
        lot, buyer, quantity = np.asarray(sold, np.int64)
        return Sales._of(lot, buyer, quantity, np.asarray(prices, np.float64)), float(revenue), float(bound)

    def solve_alone(self, exact: bool, reserves: Floats | None = None) -> None:
        """For a call whose every outcome meets the market's reserves."""
        sales, revenue, bound = self.solve(self.run, exact, None, reserves)
        self.offer(sales, revenue)
        self.run.tighten(bound)

    def offer(self, sales: Sales, revenue: float) -> None:
        if self.market.has_reserves:
            prices = np.maximum(sales.price, self.market.reserves[sales.lot])
            sales = Sales._of(sales.lot, sales.buyer, sales.quantity, prices)
        self.run.offer_sales(sales, revenue)

    def short(self, sales: Sales) -> Ints:
        """The lots whose price misses their reserve, from the one that misses it by the largest share."""
        reserves = self.market.reserves[sales.lot]
        missing = np.flatnonzero(sales.price * _LEEWAY < reserves)
        lots, first = np.unique(sales.lot[missing], return_index=True)
        return lots[np.argsort(sales.price[missing[first]] / reserves[missing[first]], kind="stable")]


def _solve_with_reserves(lots: _Lots) -> None:
    """The floor alone often decides. Else it gives a bound, and withdrawing gives a first outcome."""
    market, run = lots.market, lots.run
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        rates = market.reserves / market.lot_qualities
    rates = rates[market.counts > 0] if market.has_counts else rates
    lots.floor = float(np.fmin.reduce(rates, initial=np.inf))
    if float(np.fmax.reduce(rates, initial=0.0)) <= lots.floor * _SAME_RATE:
        lots.solve_alone(True)
        return
    for exact in False, True:
        sales, revenue, bound = lots.solve(_Unheard(run), exact)
        run.tighten(bound)
        if len(short := lots.short(sales)):
            break
        lots.offer(sales, revenue)
        if exact or run.closed() or run.expired():
            return
    for share in _SHARES_WITHDRAWN:
        _withdraw(lots, short, share)
    if not (run.closed() or run.expired()):
        lots.solve_alone(True, market.reserves)


def _withdraw(lots: _Lots, short: Ints, share: float) -> None:
    """Withhold a share of the lots that fall short and solve again, until none does."""
    counts = lots.market.counts.copy()
    for _ in range(_ROUNDS):
        if lots.run.expired():
            return
        counts[short[: int(np.ceil(share * len(short)))]] = 0
        sales, revenue, _ = lots.solve(_Unheard(lots.run), False, counts)
        if not len(short := lots.short(sales)):
            lots.offer(sales, revenue)
            return
