"""The shapes that the pictures draw, computed by lot so that no copy is built."""

from dataclasses import dataclass

import numpy as np

from rmpsd._api import withheld
from rmpsd._base.types import Floats, Ints
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import Market
from rmpsd._model.outcome import Outcome
from rmpsd._model.units import units_of

MOST_STEPS = 80
"""More could not be told apart, and are drawn as so many bands of equal width."""


@dataclass(frozen=True)
class Steps:
    """Runs of copies, side by side. A height times a width is money.

    In a related market a width is quality, and a height is per unit of it. In a matrix it is per item.
    Both count items of the standard size.
    """

    edges: Floats
    """Step `k` reaches from `edges[k]` to `edges[k + 1]`."""
    lot: Ints
    owner: Ints
    price: Floats
    worth: Floats
    """To the owner, and 0 if there is none."""
    reserve: Floats

    def __len__(self) -> int:
        return len(self.lot)

    @property
    def width(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def banded(self, end: float) -> "Steps":
        """Those that begin before `end`. If they are too many, bands without a lot or an owner."""
        count = int(np.searchsorted(self.edges[:-1], end))
        heights = (column[:count] for column in (self.price, self.worth, self.reserve))
        edges, *means = banded(np.minimum(self.edges[: count + 1], end), *heights)
        nobody = np.full(MOST_STEPS, -1)
        lot, owner = (self.lot[:count], self.owner[:count]) if count <= MOST_STEPS else (nobody, nobody)
        return Steps(edges, lot, owner, *means)


def sold_and_withheld(outcome: Outcome) -> tuple[Steps, Steps]:
    """Each from the best item down, the withheld ones after the sold ones."""
    blocks = outcome._blocks
    sold = _steps(outcome, blocks.take(blocks.owner >= 0), 0.0)
    return sold, _steps(outcome, blocks.take(blocks.owner < 0), float(sold.edges[-1]))


def _steps(outcome: Outcome, blocks: Blocks, start: float) -> Steps:
    market = outcome.market
    unit = market.lot_qualities[blocks.lot] if isinstance(market, Market) else np.ones(len(blocks))
    blocks, unit = blocks.take(unit > 0), unit[unit > 0] / units_of(market).standard_size
    worth, owned = np.zeros(len(blocks)), blocks.owner >= 0
    worth[owned] = market.lot_worth(blocks.owner[owned], blocks.lot[owned])
    with np.errstate(over="ignore"):
        heights = [amounts / unit for amounts in (blocks.price, worth, market.reserves[blocks.lot])]
    price, worth, reserve = heights
    if isinstance(market, Market):
        order = np.lexsort((blocks.owner, -worth, -unit))
    else:
        order = np.lexsort((blocks.owner, -reserve, -worth, -price))
    edges = start + np.append(0, np.cumsum((unit * blocks.quantity)[order]))
    return Steps(edges, blocks.lot[order], blocks.owner[order], price[order], worth[order], reserve[order])


def losing_bids(outcome: Outcome, market: Market, start: float) -> tuple[Floats, Floats]:
    """Edges and values: the losers from the highest down, each over the withheld items that it would take.

    A loser who finds no full bundle among those has no step.
    """
    blocks = outcome._blocks
    left = blocks.take(blocks.owner < 0)
    lost = withheld.takers(outcome)
    lost = lost[~np.isin(lost, outcome.winners)]
    values, asked = _from_the_top(market.values[lost], (market.demands * market.sizes)[lost])
    qualities, stocked = _from_the_top(market.lot_qualities[left.lot], left.quantity)
    within = asked[:-1] < stocked[-1]
    widths = np.append(0, np.cumsum(qualities * np.diff(stocked)))
    size, count = units_of(market).standard_size, np.count_nonzero(within)
    edges, bids = banded(start + np.interp(asked[: count + 1], stocked, widths) / size, values[:count] * size)
    return edges, bids


def revenue_by_items_sold(market: Market, relaxed: bool) -> tuple[Floats, Floats]:
    """The corners of the curve: what the best so many items earn from the highest buyers, demands split.

    Selling the k-th item adds its quality times the marginal revenue `k v[k] - (k - 1) v[k - 1]`. That is
    constant until the buyer or the lot changes, so the curve is straight in between.
    """
    wanted = market.demands * market.sizes
    fits = relaxed | (wanted <= market.n_items)
    values, asked = _from_the_top(market.values[fits], wanted[fits])
    qualities, stocked = _from_the_top(market.lot_qualities, market.counts)
    corners = np.union1d(np.r_[asked, asked + 1], stocked)
    corners = corners[corners <= min(asked[-1], stocked[-1])]
    value = values[np.searchsorted(asked, corners[:-1], "right") - 1]
    quality = qualities[np.searchsorted(stocked, corners[:-1], "right") - 1]
    return corners, np.append(0, np.cumsum(quality * np.diff(value * corners[1:], prepend=0)))


def banded(edges: Floats, *heights: Floats) -> list[Floats]:
    """The edges and heights of at most `MOST_STEPS`. A band has the mean of the finite heights."""
    if len(edges) <= MOST_STEPS + 1:
        return [edges, *heights]
    bands = np.linspace(edges[0], edges[-1], MOST_STEPS + 1)

    def areas(height: Floats) -> Floats:
        before: Floats = np.interp(bands, edges, np.append(0, np.cumsum(height * np.diff(edges))))
        return np.diff(before)

    with np.errstate(invalid="ignore"):
        return [
            bands,
            *(
                areas(np.nan_to_num(one, posinf=0)) / areas((one < np.inf).astype(np.float64))
                for one in heights
            ),
        ]


def _from_the_top(amounts: Floats, quantities: Ints) -> tuple[Floats, Floats]:
    """The amounts in falling order, and the running total of their quantities from 0."""
    order = np.argsort(-amounts, kind="stable")
    return amounts[order], np.append(0, np.cumsum(quantities[order], dtype=np.float64))
