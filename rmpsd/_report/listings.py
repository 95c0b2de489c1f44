"""The short tables of a summary. They are by lot, and only the rows that are shown are ever named."""

from collections.abc import Sequence

import numpy as np

from rmpsd._api.rounding import Rounded
from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import counted, printable
from rmpsd._model import tables
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import run_starts, unsold_counts
from rmpsd._model.units import units_of
from rmpsd._report import figures
from rmpsd._report.figures import WHOLE, Precision
from rmpsd._report.lots import audiences, grouped
from rmpsd._report.page import Column, Listing

_LIST_WIDTH = 44  # of a list of lots, in characters
_NAME_WIDTH = 32
_MOST_GROUPS = 100


def winners(outcome: Outcome, rows: int) -> Listing:
    """From the one who pays most."""
    market, sales = outcome.market, outcome.sales
    buyers = outcome.winners[largest(outcome.payments[outcome.winners], rows)]
    held = [np.flatnonzero(sales.buyer == buyer) for buyer in buyers.tolist()]
    held = [entries[largest(sales.price[entries], len(entries))] for entries in held]
    sold = sales.quantity // market.sizes[sales.buyer]
    paid = outcome.payments[buyers].tolist()
    precision = money(outcome, paid)
    kept = outcome.utilities[buyers].tolist()
    columns = [
        Column("buyer", [_buyer(market, buyer) for buyer in buyers.tolist()]),
        *_bids(market, buyers),
        Column(f"{market._item_word}s", [int(sold[entries].sum()) for entries in held], WHOLE),
        *[Column("size", market.sizes[buyers].tolist(), WHOLE)] * market.has_sizes,
        Column("pays", paid, precision),
        *_audience_prices(outcome, buyers),
        Column(
            "keeps", kept, precision if precision.decimals else money(outcome, np.add(paid, kept).tolist())
        ),
        Column("gets", [lots_in_words(market, sales.lot[at], sold[at]) for at in held]),
    ]
    return Listing("Winners", columns, _rest(len(outcome.winners) - len(buyers), "winner"))


def _bids(market: AnyMarket, buyers: Ints) -> list[Column]:
    groups, units = market.target_groups, units_of(market)
    bidding = market if isinstance(market, Market) else groups
    if bidding is None:
        return []
    values = units.scaled(bidding.values[buyers])
    value = Column("value", values, figures.for_values(values, units.currency))
    if groups is None:
        return [value]
    return [Column("group", [printable(groups.names[at], _NAME_WIDTH) for at in groups.group[buyers]]), value]


def _audience_prices(outcome: Outcome, buyers: Ints) -> list[Column]:
    units = units_of(outcome.market)
    if (rates := audiences(outcome).get(f"price per {units.unit}")) is None:
        return []
    cells = [rates[buyer] for buyer in buyers.tolist()]
    return [Column(f"per {units.unit}", cells, figures.for_money(cells, None, units.currency))]


def dearest(outcome: Outcome, rows: int) -> Listing:
    """A row for each lot and price, with its buyer, or the number of its buyers."""
    market, sales = outcome.market, outcome.sales
    starts = run_starts(sales.lot, sales.price)
    ends = np.append(starts[1:], len(sales))
    shown = largest(sales.price[starts], rows)
    runs = [slice(*run) for run in zip(starts[shown].tolist(), ends[shown].tolist(), strict=True)]
    holders = [
        _buyer(market, buyers[0]) if len(buyers := sales.buyer[run]) == 1 else counted(len(buyers), "buyer")
        for run in runs
    ]
    sold = [int((sales.quantity[run] // market.sizes[sales.buyer[run]]).sum()) for run in runs]
    quantity = Column("spots" if market.has_sizes else "quantity", sold, WHOLE)
    columns = _lot_columns(outcome, sales.lot[starts[shown]], quantity, sales.price[starts[shown]], "price")
    return Listing(
        f"Dearest {market._item_word}s",
        [*columns, Column("buyer", holders)],
        _rest(len(starts) - len(shown), f"sold {market._lot_word}"),
    )


def on_offer(outcome: Outcome, rows: int) -> Listing:
    """The withheld items that have a list price, from the dearest."""
    market, prices = outcome.market, outcome.unsold_prices
    offered = np.flatnonzero(np.isfinite(prices) & (not all_free(outcome)))
    lots = offered[largest(prices[offered], rows)]
    quantity = Column("quantity", unsold_counts(market, outcome.sales)[lots].tolist(), WHOLE)
    columns = _lot_columns(outcome, lots, quantity, prices[lots], "list price")
    return Listing(
        f"{unsold_word(outcome).capitalize()} items",
        columns,
        _rest(len(offered) - len(lots), market._lot_word),
    )


def groups(outcome: Outcome, by: tables.Columns) -> Listing:
    """In the order of the user's table."""
    (names, sums), currency = grouped(outcome, by), units_of(outcome.market).currency
    rest = max(len(sums["revenue"]) - _MOST_GROUPS, 0)
    shares = [share and 100 * share for share in sums.pop("share sold")[:_MOST_GROUPS]]
    columns = [
        Column(
            printable(heading, _NAME_WIDTH), ["" if cell is None else cell for cell in cells[:_MOST_GROUPS]]
        )
        for heading, cells in names.items()
    ] + [
        Column(heading, cells[:_MOST_GROUPS], figures.for_money(cells, None, currency))
        for heading, cells in sums.items()
    ]
    return Listing("Groups", [*columns, Column("% sold", shares, Precision(1))], _rest(rest, "group"))


def all_free(outcome: Outcome) -> bool:
    """Whether every unsold item is on offer at 0, as in a competitive equilibrium."""
    return not outcome.unsold_prices[unsold_counts(outcome.market, outcome.sales) > 0].any()


def unsold_word(outcome: Outcome) -> str:
    return "unsold" if type(outcome) is Outcome and all_free(outcome) else "withheld"


def lots_in_words(market: AnyMarket, lots: Ints, quantities: Ints, width: int = _LIST_WIDTH) -> str:
    """Such as `40 x Stalls, Royal box and 3 more`: as many as fit, and at least one."""
    names: list[str] = []
    text, one_each = "", market.has_limits and (quantities == 1).all()
    for lot, quantity in zip(lots[:width].tolist(), quantities[:width].tolist(), strict=True):
        names.append(f"{quantity:,} x " * int(market.counts[lot] > 1 and not one_each) + _lot(market, lot))
        more = int(quantities[len(names) :].sum())
        longer = ", ".join(names) + f" and {more:,} more" * (more > 0)
        if text and len(longer) > width:
            break
        text = longer
    return text


def largest(amounts: Floats, count: int) -> Ints:
    """The positions of so many amounts from the top down. Of equal ones, the first comes first."""
    least = np.partition(amounts, -count)[-count] if 0 < count < len(amounts) else -np.inf
    candidates = np.flatnonzero(amounts >= least)
    return candidates[np.argsort(-amounts[candidates], kind="stable")[:count]]


def _lot_columns(
    outcome: Outcome, lots: Ints, quantity: Column, prices: Floats, heading: str
) -> list[Column]:
    market, units = outcome.market, units_of(outcome.market)
    columns = [Column("item", [_lot(market, lot) for lot in lots.tolist()])]
    qualities = tables.qualities(market, lots).values()
    columns += [Column("quality", cells, figures.for_measures(cells)) for cells in qualities]
    quoted = (prices * units.standard_size).tolist()
    columns += [
        *[quantity] * market.has_counts,
        Column(heading + units.for_size, quoted, money(outcome, quoted)),
    ]
    for cells in qualities:
        with np.errstate(all="ignore"):
            rates = tables.finite(prices / cells * units.factor)
        columns.append(Column(f"per {units.unit}", rates, figures.for_money(rates, None, units.currency)))
    if market.has_reserves:
        reserves = [reserve * units.standard_size or None for reserve in market.reserves[lots].tolist()]
        columns.append(Column("reserve", reserves, figures.for_money(reserves, None, units.currency)))
    return columns


def money(outcome: Outcome, amounts: Sequence[float]) -> Precision:
    tick = outcome.tick if isinstance(outcome, Rounded) else None
    return figures.for_money(amounts, tick, units_of(outcome.market).currency)


def _buyer(market: AnyMarket, buyer: int) -> str:
    return printable(market.buyer_name(buyer), _NAME_WIDTH)


def _lot(market: AnyMarket, lot: int) -> str:
    """A bare number would read as an amount."""
    name = printable(market.lot_name(lot), _NAME_WIDTH)
    return f"{market._lot_word} {name}" if name.isdecimal() else name


def _rest(count: int, noun: str) -> str:
    return f"and {counted(count, f'more {noun}')}" if count else ""
