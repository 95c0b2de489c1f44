"""The `prefix` and `exact` methods for related markets."""

from dataclasses import dataclass

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.tuning import FIRST_GAP, RESERVE_LEEWAY, SAME_RATE, WITHDRAWALS
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd._model.market import Market
from rmpsd._model.sales import Sales
from rmpsd._solvers.run import Run


def solve(market: Market, run: Run, exact: bool, relaxed: bool = False) -> None:
    if market._reserves is not None:
        if not exact:
            raise InputError(
                "method 'prefix' knows no reserves, and this market has some: use 'exact' or 'best'"
            )
        _solve_with_reserves(_Lots(market, run, relaxed))
    elif market._counts is not None or relaxed:
        _Lots(market, run, relaxed).solve_alone(exact)
    else:
        owner, prices, revenue, bound = run.kernels.related.solve(
            market._values, market._demands, market._qualities, exact, run.gap, run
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
        self,
        clock: Clock,
        gap: float,
        counts: Ints | None = None,
        reserves: Floats | None = None,
        exact: bool = True,
    ) -> tuple[Sales, float, float]:
        """Sales, their revenue and a bound, under the floor and any reserves, with other `counts` or not."""
        market, known = self.market, 0.0 if reserves is None else self.run.revenue
        if counts is None and market.has_counts:
            counts = market.counts
        sold, prices, revenue, bound = self.run.kernels.related.solve_lots(
            market.values, market.demands, market.lot_qualities, counts, reserves, self.floor, self.relaxed,
            known, exact, gap, clock,
        )  # fmt: skip
        lot, buyer, quantity = np.asarray(sold, np.int64)
        return Sales._of(lot, buyer, quantity, np.asarray(prices, np.float64)), float(revenue), float(bound)

    def solve_alone(self, exact: bool, reserves: Floats | None = None) -> None:
        """For a call whose every outcome meets the market's reserves."""
        sales, revenue, bound = self.solve(self.run, self.run.gap, None, reserves, exact)
        self.offer(sales, revenue)
        self.run.tighten(bound)

    def offer(self, sales: Sales, revenue: float) -> None:
        if self.market.has_reserves:
            prices = np.maximum(sales.price, self.market.reserves[sales.lot])
            sales = Sales._of(sales.lot, sales.buyer, sales.quantity, prices)
        self.run.offer_sales(sales, revenue)

    def short(self, sales: Sales) -> Ints:
        """The lots whose price misses their reserve."""
        return sales.lot[sales.price * RESERVE_LEEWAY < self.market.reserves[sales.lot]]


def _solve_with_reserves(lots: _Lots) -> None:
    """The floor alone often decides. Else it gives a bound, and withdrawing gives a first outcome."""
    market, run = lots.market, lots.run
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        rates = market.reserves / market.lot_qualities
    rates = rates[market.counts > 0] if market.has_counts else rates
    lots.floor = float(np.fmin.reduce(rates, initial=np.inf))
    if float(np.fmax.reduce(rates, initial=0.0)) <= lots.floor * SAME_RATE:
        lots.solve_alone(True)
        return
    for gap in max(FIRST_GAP, run.gap), run.gap:
        sales, revenue, bound = lots.solve(_Unheard(run), gap)
        run.tighten(bound)
        if len(lots.short(sales)):
            break
        lots.offer(sales, revenue)
        if gap == run.gap or run.closed() or run.expired():
            return
    _withdraw(lots, sales)
    if not (run.closed() or run.expired()):
        lots.solve_alone(True, market.reserves)


def _withdraw(lots: _Lots, sales: Sales) -> None:
    """Withhold the lots that fall short and solve again, until none does.

    The last round also withholds the unsold lots that would fall short, which nearly always ends it.
    """
    market, counts = lots.market, lots.market.counts.copy()
    for rounds_left in reversed(range(WITHDRAWALS)):
        counts[lots.short(sales)] = 0
        if last := not rounds_left or lots.run.expired():
            sold, first = np.unique(market.lot_qualities[sales.lot], return_index=True)
            prices = np.interp(market.lot_qualities, np.append(0, sold), np.append(0, sales.price[first]))
            counts[prices * RESERVE_LEEWAY < market.reserves] = 0
        sales, revenue, _ = lots.solve(_Unheard(lots.run), FIRST_GAP, counts)
        if not len(lots.short(sales)):
            lots.offer(sales, revenue)
            return
        if last:
            return
