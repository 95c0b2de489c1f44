"""The summary of an outcome or a batch: what it earns, how sure that is, and who gets what."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rmpsd import _backend
from rmpsd._api.rounding import Rounded
from rmpsd._api.single_price import best_single_price
from rmpsd._api.withheld import withheld_by_reserves
from rmpsd._base.wording import counted, listed
from rmpsd._check import TOLERANCE
from rmpsd._model import allocation, bundles, limits
from rmpsd._model.batch_solution import BatchSolution
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import unsold_counts
from rmpsd._model.solution import Solution, relative_gap
from rmpsd._model.tables import Columns
from rmpsd._model.units import units_of
from rmpsd._report import figures, listings
from rmpsd._report.page import Column, Fact, Listing, Page

_WITHHELD_WIDTH = 60
_MOST_NAMED = 4  # withheld lots of a related market; of more, the range of qualities says more


def of_outcome(outcome: Outcome, rows: int, closing: Sequence[Fact] = (), by: Columns | None = None) -> Page:
    """With at most so many `rows` in each listing, the `closing` facts last, and groups `by` some columns."""
    made = [listings.groups(outcome, by)] if by else []
    made += [make(outcome, rows) for make in (listings.winners, listings.dearest, listings.on_offer)]
    filled = [listing for listing in made if listing.columns[0].cells]
    return Page(
        [*_facts(outcome), *closing], filled, outcome.revenue, listings.money(outcome, [outcome.revenue])
    )


def of_batch(solutions: BatchSolution, left_out: int, rows: int, closing: Sequence[Fact] = ()) -> Page:
    """The listing starts with the markets that are not proven, and goes on by revenue."""
    solved, names = solutions.solved, getattr(solutions.markets, "names", None) or range(len(solutions))
    revenue, bound = float(solutions.revenues[solved].sum()), float(solutions.upper_bounds[solved].sum())
    page = of_totals(revenue, bound, int(solved.sum()), int(solutions.optimal.sum()), left_out, closing)
    shown = np.lexsort((-solutions.revenues, solutions.optimal))[:rows]
    revenues = solutions.revenues[shown].tolist()
    statuses = [_market_status(solutions, at) for at in shown.tolist()]
    columns = [
        Column("market", [names[at] for at in shown.tolist()]),
        Column("revenue", revenues, figures.for_money(revenues)),
        Column("status", statuses),
    ]
    rest = f"and {counted(len(solutions) - len(shown), 'more market')}" if len(solutions) > len(shown) else ""
    return replace(page, listings=[Listing("Markets", columns, rest)] if len(shown) else [])


def of_totals(
    revenue: float, bound: float, solved: int, optimal: int, left_out: int, closing: Sequence[Fact] = ()
) -> Page:
    """For many markets."""
    counts = f"{solved:,} solved, {optimal:,} of them optimal, {left_out:,} left out"
    facts = [("Bound", certainty(revenue, bound)), ("Markets", counts), *closing]
    return Page(facts, (), revenue, figures.for_money([revenue]))


def rounding(outcome: Rounded) -> str:
    envy = listings.money(outcome, [outcome.largest_envy]).text_above(outcome.largest_envy)
    currency = units_of(outcome.market).currency
    lost, exact = (
        figures.money(outcome.revenue_lost, currency),
        figures.money(outcome.original.revenue, currency),
    )
    dearer = outcome.lot_prices > outcome.original.lot_prices * (1 + TOLERANCE)
    raised = ", or up at a reserve" if dearer[outcome.sales.lot].any() else ""
    return f"rounded down to {outcome.tick:g}{raised}, which loses {lost} of {exact}; " + (
        f"the largest envy is {envy}" if outcome.largest_envy else "no buyer envies"
    )


def _facts(outcome: Outcome) -> Iterator[Fact]:
    market, rounded, units = outcome.market, isinstance(outcome, Rounded), units_of(outcome.market)
    exact = outcome.original if isinstance(outcome, Rounded) else outcome
    if isinstance(outcome, Rounded):
        yield "Prices", rounding(outcome)
    if isinstance(exact, Solution):
        status = exact.status + " before rounding" * rounded
        yield "Status", f"{status}: {certainty(exact.revenue, exact.upper_bound, units.currency)}"
        if gain := _gain(exact):
            yield "Gain", gain + ", before rounding" * rounded
    sold = counted(int((allocation.held(market, outcome._blocks) // market.sizes).sum()), market._item_word)
    yield "Sold", f"{sold}, to {len(outcome.winners):,} of {counted(market.n_buyers, 'buyer')}"
    yield listings.unsold_word(outcome).capitalize(), _withheld(outcome)
    if market.has_reserves:
        yield "Reserves", _reserves(exact)
    if market._limited is not None:
        yield "Limits", _limits(market)
    if market.eligible:
        yield "Rules", _rules(market)
    if market.target_groups is not None:
        yield "Units", f"values and prices per {units.unit} count each buyer's own target group"
    elif units.per != 1 and isinstance(market, Market):
        yield (
            "Units",
            f"values are per {units.of_quality}" + ", and a price is for one item" * (not market.has_sizes),
        )
    if market.has_sizes:
        yield "Sizes", f"values, prices and reserves are for a spot of size {units.standard_size:,}"
    if isinstance(exact, Solution):
        backend = "compiled" if exact.backend == "c" else "Python"
        yield "Method", f"{exact.method}{', with relaxed demands' * exact.relaxed}, on the {backend} back end"


def certainty(revenue: float, bound: float, currency: str = "") -> str:
    """How much of the best possible revenue is certain."""
    if (gap := relative_gap(revenue, bound)) <= 0:
        return "no envy-free prices earn more"
    most = figures.for_money([revenue, bound], None, currency).text_above(bound)
    return f"{figures.share_in_words(gap)} of the best possible, which is at most {most}"


def _market_status(solutions: BatchSolution, at: int) -> str:
    if solutions.optimal[at] or not solutions.solved[at]:
        return "optimal" if solutions.optimal[at] else "unsolved"
    gap = relative_gap(solutions.revenues[at], solutions.upper_bounds[at])
    return f"feasible, {figures.share_in_words(gap)} of the best"


def _gain(solution: Solution) -> str | None:
    """The yardstick is for sharp demands."""
    backend = None if solution.backend == "c" else solution.backend
    single = None if solution.relaxed else best_single_price(solution.market, backend=backend)
    if single is None:
        return None
    units, gain = units_of(solution.market), solution.revenue - single.revenue
    (scaled,) = units.scaled(np.array([single.rate]))
    rate = figures.for_values([scaled], units.currency).text(scaled)
    rate, best = (
        f"{rate} per {units.of_quality}",
        "the best single price" + " found" * (not solution.market._unconstrained),
    )
    if abs(gain) <= TOLERANCE * single.revenue:
        return f"none: a single price of {rate} earns as much"
    if gain > single.revenue:
        times = f"{solution.revenue / single.revenue:,.1f} times"
        return f"{times} the {figures.money(single.revenue, units.currency)} that {best} earns, at {rate}"
    amount = f"{figures.money(abs(gain), units.currency)} ({figures.percent(abs(gain) / single.revenue)})"
    return f"{amount} {'more' if gain > 0 else 'less'} than {best}, {rate}"


def _limits(market: AnyMarket) -> str:
    assert market.limits is not None
    forbidden, ends, everywhere = limits.outline(market.limits, market.n_buyers * market.n_lots)
    span = " to ".join(f"{end:,}" for end in ends)
    caps = f"a buyer gets at most {span} of {'each lot' if everywhere else 'some lots'}" if ends else ""
    pairs = f"{counted(forbidden, 'pair')} of a buyer and {'a lot' if market.has_counts else 'an item'}"
    bans = f"{pairs} {'is' if forbidden == 1 else 'are'} forbidden" if forbidden else ""
    return ", and ".join(filter(None, [caps * market.has_counts, bans]))


def _rules(market: AnyMarket) -> str:
    filled = bundles.can_fill(_backend.available(), market, np.arange(market.n_buyers), market.counts)
    rules = listed("rule", [rule.name for rule in market.eligible])
    if unmet := market.n_buyers - len(filled):
        return f"under the {rules}, {counted(unmet, 'order')} could not be met at any price"
    return f"under the {rules}, each order could be met at some price"


def _withheld(outcome: Outcome) -> str:
    market, left = outcome.market, unsold_counts(outcome.market, outcome.sales)
    lots = np.flatnonzero(left)
    if not len(lots):
        return "nothing"
    if market.has_sizes:
        empty = np.count_nonzero(left[lots] == market.counts[lots])
        share = figures.percent(left.sum() / market.n_items)
        return f"{share} of the stock, in {counted(len(lots), 'lot')}, of which {empty:,} sold nothing"
    stock = counted(market.n_items, "item")
    share = f"{int(left.sum()):,} of {stock}" + ", on offer at 0" * listings.all_free(outcome)
    if isinstance(market, Market) and len(lots) > _MOST_NAMED:
        ends = [float(market.lot_qualities[lots].min()), float(market.lot_qualities[lots].max())]
        return f"{share}, of quality {' to '.join(dict.fromkeys(map(figures.measure, ends)))}"
    return f"{share}: {listings.lots_in_words(market, lots, left[lots], _WITHHELD_WIDTH)}"


def _reserves(outcome: Outcome) -> str:
    count = withheld_by_reserves(outcome)
    if not count:
        return "no item is withheld by its reserve"
    if outcome.market.has_sizes:
        return f"{figures.percent(count / outcome.market.n_items)} of the stock is withheld by its reserves"
    return (
        "1 item is withheld by its reserve"
        if count == 1
        else f"{count:,} items are withheld by their reserves"
    )
