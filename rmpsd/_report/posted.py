"""What people read of a simulation and of a rate card, whose cells are tuples of texts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rmpsd._api.rate_card import RateCard
from rmpsd._api.simulate import Simulation
from rmpsd._base import extras
from rmpsd._base.wording import counted, listed, printable
from rmpsd._model.tables import Columns
from rmpsd._model.units import units_of
from rmpsd._report import figures
from rmpsd._report.page import Column, Fact, Listing, Page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 40  # along an axis


def of_simulation(found: Simulation, facts: Sequence[Fact], listings: Sequence[Listing] = ()) -> Page:
    market, currency = found.market, units_of(found.market).currency
    spread, sold = figures.money(found.spread, currency), found.sold @ market.counts / max(market.n_items, 1)
    own = [
        ("Runs", f"the mean of {len(found.revenues):,}, first come, first served, with a spread of {spread}"),
        (
            "Sold",
            f"{sold:.1%} of the stock, to {found.served.sum():,.1f} of {counted(market.n_buyers, 'buyer')}",
        ),
    ]
    stocked = market.counts > 0
    if unpriced := int(np.isinf(found.prices[stocked]).sum()):
        own.append(("Not on sale", f"{counted(unpriced, 'lot')} without a price"))
    if cheap := int((found.prices < market.reserves * (1 - 1e-9))[stocked].sum()):
        own.append(("Too cheap", f"{counted(cheap, 'lot')} on sale below the reserve"))
    return Page([*own, *facts], listings, found.revenue, figures.for_money([found.revenue], None, currency))


def of_card(card: RateCard, by: Sequence[str], caption: str, rows: int, facts: Sequence[Fact]) -> Page:
    currency, cells = units_of(card.simulation.market).currency, list(card.rates)[:rows]
    precision = figures.for_values([*card.rates.values(), card.single_rate], currency)
    earned = figures.money(card.single_revenue, currency)
    single = "Single rate", f"the best is {precision.text(card.single_rate)}, and earns {earned}"
    columns = [Column(heading, parts) for heading, parts in zip(by, zip(*cells, strict=True), strict=True)]
    columns.append(Column(caption, [card.rates[cell] for cell in cells], precision))
    columns.append(Column("% sold", [round(100 * card.sold[cell]) for cell in cells], figures.WHOLE))
    rest = f"and {counted(len(card.rates) - rows, 'more rate')}" * (len(card.rates) > rows)
    if names := list(map(card.simulation.market.lot_name, card.lifted.tolist())):
        facts = [("Floors", f"are higher than the card's rate for {listed('lot', names)}"), *facts]
    return of_simulation(card.simulation, [single, *facts], [Listing("Rates", columns, rest)])


def published(card: RateCard, by: Sequence[str], caption: str) -> Columns:
    """The rates and nothing else: a grid for two headings, and else a row for each cell."""
    if len(by) != 2:
        return {
            **{heading: [cell[at] for cell in card.rates] for at, heading in enumerate(by)},
            caption: [*card.rates.values()],
        }
    rows, columns = _sides(card)
    grid = {column: [card.rates.get((*row, column)) for row in rows] for column in columns}
    return {f"{by[0]} / {by[1]} ({caption})": [row[0] for row in rows], **grid}


def _sides(card: RateCard) -> tuple[list[Any], list[Any]]:
    return list({cell[:-1]: 0 for cell in card.rates}), list({cell[-1]: 0 for cell in card.rates})


def picture(card: RateCard, by: Sequence[str], caption: str) -> "Figure":
    """Each cell has its rate, by which it is shaded, and its share sold."""
    (rows, columns), currency = _sides(card), units_of(card.simulation.market).currency
    rates = np.array([[card.rates.get((*row, column), np.nan) for column in columns] for row in rows])
    size = 3 + 0.9 * min(max(len(columns), 4), _MOST_LABELS), 2 + 0.45 * min(len(rows), _MOST_LABELS)
    figure: Figure = extras.require("matplotlib.figure", "A plot").Figure(size, layout="constrained")
    ax, precision = figure.subplots(), figures.for_values(card.rates.values(), currency)
    figure.colorbar(ax.imshow(rates, cmap="Blues", alpha=0.6, aspect="auto", interpolation="nearest"))
    text: dict[str, Any] = {"parse_math": False, "usetex": False}
    sides = (ax.xaxis, columns, by[-1]), (ax.yaxis, [", ".join(row) for row in rows], ", ".join(by[:-1]))
    for axis, names, heading in sides:
        shown = range(0, len(names), (len(names) - 1) // _MOST_LABELS + 1)
        axis.set_ticks(shown, [printable(names[at], 26) for at in shown], **text)
        axis.set_label_text(printable(heading), **text)
    ax.tick_params(axis="x", labelrotation=90 * (max(map(len, columns)) > 10))
    for row, column in np.argwhere(rates >= 0) if max(rates.shape) <= _MOST_LABELS else ():
        label = f"{precision.text(rates[row, column])}\n{card.sold[(*rows[row], columns[column])]:.0%} sold"
        ax.text(column, row, label, ha="center", va="center", **text)
    ax.set_title(printable(caption[0].upper() + caption[1:]), **text)
    return figure
