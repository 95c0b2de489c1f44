"""Pictures of an outcome. They need matplotlib, the `plot` extra."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rmpsd._base import extras
from rmpsd._base.types import Floats
from rmpsd._base.wording import counted, printable
from rmpsd._model.market import Market, is_ranked, require_related
from rmpsd._model.outcome import Outcome, require_outcome
from rmpsd._model.units import units_of
from rmpsd._report import figures, listings, steps
from rmpsd._report.steps import Steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["figure", "prices", "revenue_curve", "winners"]

_COLOURS = [f"tab:{name}" for name in ("blue", "orange", "green", "purple", "brown", "pink", "olive", "cyan")]
_KEPT = 0.3  # the opacity of what a winner keeps, beside what it pays
_RESERVE = "#c00000"
_NAME_WIDTH = 26
_MOST_NAMED_BARS = 25
_POINTS = 1000  # of the revenue curve
_NARROWEST_NAMED = 1 / 40  # the share of the axis that a step needs to hold its name
_LINEAR_RANGE = 12  # values further above the average price would flatten it on a linear axis


def figure(outcome: Outcome) -> "Figure":
    """What `--plot` draws: the prices, beside the revenue curve or, for a matrix or limits, the winners."""
    require_outcome(outcome)
    drawn: Figure = extras.require("matplotlib.figure", "A plot").Figure((12, 5), layout="constrained")
    left, right = drawn.subplots(1, 2, width_ratios=[3, 2])
    prices(outcome, left)
    (revenue_curve if is_ranked(outcome.market) else winners)(outcome, right)
    return drawn


def prices(outcome: Outcome, ax: "Axes | None" = None) -> "Axes":
    """The sold items from the best down, each at its price under its winner's value, and then the withheld.

    Heights are per unit of quality and widths are quality, so areas are money: what is paid, and above it
    what the winners keep. An item of quality 0 has no width. For a matrix, heights are per item and widths
    are items. A large market is drawn as bands of equal width, at their means.
    """
    require_outcome(outcome)
    market, ax, units = outcome.market, _axes(ax), units_of(outcome.market)
    sold, withheld = steps.sold_and_withheld(outcome)
    # A glut would squeeze the sale into a sliver.
    end = (min(float(withheld.edges[-1]), 2 * sold.width) if sold.width else withheld.width) or 1.0
    bands = ", in bands" * (len(sold) > steps.MOST_STEPS)
    sold, cut, withheld = sold.banded(end), end < withheld.edges[-1], withheld.banded(end)
    key = _draw_sold(ax, outcome, sold, end) + _draw_withheld(ax, outcome, withheld, end, cut)
    tops = [sold.worth, sold.price]
    if isinstance(market, Market) and len(withheld):
        edges, bids = steps.losing_bids(outcome, market, sold.width)
        if len(bids):
            line = ax.stairs(bids, edges, baseline=None, color="0.15", linewidth=1.5, linestyle="--")
            key.append((line, "losing bids"))
            tops.append(bids)
    if market.has_reserves:
        lines = [_draw_levels(ax, part, "reserve", _RESERVE) for part in (sold, withheld)]
        key.append((lines[0], "reserve"))
    ax.set_xlim(0, end)
    if isinstance(market, Market):
        ax.set(xlabel=f"Quality, added up from the best item{bands}", ylabel=f"Price per {units.of_quality}")
    else:
        item, size = market._item_word, f" of size {units.standard_size:,}" * market.has_sizes
        ax.set(
            xlabel=f"{item.capitalize()}s{size}, from the dearest{bands}", ylabel=f"Price of one {item}{size}"
        )
        ax.locator_params(axis="x", integer=True)
    _scale_heights(ax, sold, np.concatenate(tops), np.r_[withheld.reserve, withheld.price])
    count = int(outcome.sales.quantity.sum())
    title = f"{count:,} of {counted(market.n_items, 'item')} sold"
    if market.has_sizes:
        spots = counted(int((outcome.sales.quantity // market.sizes[outcome.sales.buyer]).sum()), "spot")
        title = f"{spots} sold, which fill {figures.percent(count / max(market.n_items, 1))} of the stock"
    _finish(ax, title, key)
    if isinstance(market, Market):
        ax.yaxis.set_major_formatter(lambda number, _: figures.brief(number * units.per))
    return ax


def winners(outcome: Outcome, ax: "Axes | None" = None) -> "Axes":
    """What each winner pays and keeps, from the one who pays most."""
    require_outcome(outcome)
    market, ax = outcome.market, _axes(ax)
    buyers = outcome.winners
    buyers = buyers[np.lexsort((-outcome.utilities[buyers], -outcome.payments[buyers]))]
    paid, kept = outcome.payments[buyers], outcome.utilities[buyers]
    if len(buyers) <= _MOST_NAMED_BARS:
        rows = np.arange(len(buyers))
        ax.barh(rows, paid, color=_COLOURS[0])
        ax.barh(rows, kept, left=paid, color=_COLOURS[0], alpha=_KEPT)
        names = [_buyer(outcome, buyer) for buyer in buyers.tolist()]
        ax.set_yticks(rows, names, fontsize="small", parse_math=False, usetex=False)
        ax.set(xlabel="Worth of the bundle", ylim=(max(len(buyers), 1) - 0.4, -0.6), xlim=(0, None))
    else:
        edges, paid, kept = steps.banded(np.arange(len(buyers) + 1.0), paid, kept)
        _draw_bars(ax, edges, paid, paid + kept, _COLOURS[0])
        ax.set(xlabel="Winners, from the one who pays most", ylabel="Worth of the bundle")
        ax.set(xlim=(0, len(buyers)), ylim=(0, 1.05 * (paid + kept).max() or 1))
    title = f"Revenue {figures.money(outcome.revenue, units_of(market).currency)} from {len(buyers):,} of "
    _finish(ax, title + counted(market.n_buyers, "buyer"), _pays_and_keeps(outcome, _COLOURS[0]))
    return ax


def revenue_curve(outcome: Outcome, ax: "Axes | None" = None) -> "Axes":
    """What the best so many items would earn from the highest buyers, and the cut-off that was chosen.

    The curve splits demands, skips no item and ignores reserves and limits, so the outcome can lie above or
    below it.
    """
    require_outcome(outcome)
    market = outcome.market
    require_related(market)
    assert isinstance(market, Market)
    counts, revenues = steps.revenue_by_items_sold(market, outcome.relaxed)
    even = np.searchsorted(counts, np.linspace(0, counts[-1], _POINTS))
    shown, ax = np.unique([*even, *np.maximum(even - 1, 0), revenues.argmax()]), _axes(ax)
    sold = int(outcome.sales.quantity.sum())
    (curve,) = ax.plot(counts[shown], revenues[shown])
    ax.axvline(sold, color="0.25", linewidth=0.8)
    (chosen,) = ax.plot(sold, outcome.revenue, "o", color="black")
    ax.locator_params(axis="x", integer=True, nbins=5)
    ax.set(xlabel=f"{market._copies_word.capitalize()} sold", ylabel="Revenue")
    ignored = " and ".join(["reserves"] * market.has_reserves + ["limits"] * market.has_limits)
    key = [
        (curve, "best items to highest buyers" + f", ignoring {ignored}" * bool(ignored)),
        (chosen, f"chosen: {sold:,} sold"),
    ]
    _finish(ax, f"Revenue {figures.money(outcome.revenue, units_of(market).currency)}", key, columns=1)
    return ax


_Key = list[tuple[Any, str]]  # the entries of a legend


def _draw_sold(ax: "Axes", outcome: Outcome, sold: Steps, end: float) -> _Key:
    from matplotlib.patches import Patch

    buyers, colours = dict.fromkeys(sold.owner.tolist()), _COLOURS[:1]
    key: _Key = []
    if len(buyers) <= len(_COLOURS) and -1 not in buyers:
        of_buyer = dict(zip(buyers, _COLOURS, strict=False))
        colours = [of_buyer[buyer] for buyer in sold.owner.tolist()]
        key = [(Patch(color=colour), _buyer(outcome, buyer)) for buyer, colour in of_buyer.items()]
    _draw_bars(ax, sold.edges, sold.price, sold.worth, colours)
    key += _pays_and_keeps(outcome, "0.3" if key else _COLOURS[0])
    if len(sold):
        # A winner may overpay for one item of its bundle, and then the bar hides its value.
        line = ax.stairs(sold.worth, sold.edges, baseline=None, color="0.15", linewidth=1)
        key.append((line, "winner's value"))
    _name_lots(ax, outcome, sold, end, "white")
    return key


def _draw_withheld(ax: "Axes", outcome: Outcome, withheld: Steps, end: float, cut: bool) -> _Key:
    """A band of the full height, since any other would read as a price."""
    if not len(withheld):
        return []
    market, count = outcome.market, outcome.market.n_items - int(outcome.sales.quantity.sum())
    band = ax.axvspan(withheld.edges[0], end, facecolor="0.95", edgecolor="0.8", hatch="//", lw=0, zorder=0)
    ax.axvline(withheld.edges[0], color="0.25", linewidth=0.8)
    _name_lots(ax, outcome, withheld, end, "0.25")
    left = (
        f"{figures.percent(count / market.n_items)} of the stock"
        if market.has_sizes
        else counted(count, "item")
    )
    key: _Key = [(band, f"{listings.unsold_word(outcome)}: {left}{', not all shown' * bool(cut)}")]
    if np.isfinite(withheld.price[withheld.price > 0]).any():
        key.append((_draw_levels(ax, withheld, "price", "black"), "list price"))
    return key


def _draw_bars(ax: "Axes", edges: Floats, paid: Floats, worth: Floats, colours: Any) -> None:
    from matplotlib.collections import PolyCollection

    left, right, style = edges[:-1], edges[1:], {"edgecolors": "white", "linewidths": 0.5}
    for low, high, alpha in (np.zeros(len(paid)), paid, 1.0), (paid, np.maximum(worth, paid), _KEPT):
        corners = np.array([[left, low], [left, high], [right, high], [right, low]]).transpose(2, 0, 1)
        ax.add_collection(PolyCollection(corners, facecolors=colours, alpha=alpha, **style))  # type: ignore[arg-type]


def _draw_levels(ax: "Axes", part: Steps, height: str, colour: str) -> Any:
    """A line across each step whose `height` is finite and above 0."""
    levels = getattr(part, height)
    levels = np.where((levels > 0) & (levels < np.inf), levels, np.nan)
    across = np.column_stack([part.edges[:-1], part.edges[1:], np.full(len(part), np.nan)]).ravel()
    return ax.plot(across, np.repeat(levels, 3), color=colour, linewidth=2, solid_capstyle="projecting")[0]


def _name_lots(ax: "Axes", outcome: Outcome, part: Steps, end: float, colour: str) -> None:
    from matplotlib.patheffects import withStroke

    if outcome.market.lots is None or (part.lot < 0).any():
        return
    outline = [withStroke(linewidth=1.5, foreground="0.3")] if colour == "white" else []  # above a short bar
    edges = part.edges
    for at in np.flatnonzero(np.diff(edges) >= _NARROWEST_NAMED * end).tolist():
        name = printable(outcome.market.lot_name(part.lot[at]), _NAME_WIDTH)
        text = ax.text((edges[at] + edges[at + 1]) / 2, 0.02, name, transform=ax.get_xaxis_transform())
        text.set(rotation=90, ha="center", va="bottom", color=colour, fontsize="small")
        text.set(parse_math=False, usetex=False, clip_on=True, path_effects=outline)


def _scale_heights(ax: "Axes", sold: Steps, heights: Floats, asked: Floats) -> None:
    """To show all `heights`, and those of the withheld items' `asked` prices that are not far above."""
    top = float(heights[np.isfinite(heights)].max(initial=0))
    asked = asked[np.isfinite(asked)]
    top = max(top, float(asked[(asked <= 3 * top) | (top == 0)].max(initial=0))) or 1.0
    average = float(np.dot(sold.price, np.diff(sold.edges) / sold.width)) if sold.width else 0.0
    if 0 < average < top / _LINEAR_RANGE:
        ax.set_ylabel(f"{ax.get_ylabel()} (logarithmic)")
        ax.set(yscale="log", ylim=(min(sold.price[sold.price > 0].min(), average / 2) / 2, 1.5 * top))
        ax.locator_params(axis="y", subs=(1, 3))
    else:
        ax.set_ylim(0, 1.06 * top)


def _pays_and_keeps(outcome: Outcome, colour: str) -> _Key:
    from matplotlib.patches import Patch

    kept = float(outcome.utilities.sum())
    money = listings.money(outcome, [outcome.revenue]).text
    return [
        (Patch(color=colour), f"winners pay {money(outcome.revenue)}"),
        (Patch(facecolor=colour, alpha=_KEPT), f"winners keep {money(kept)}"),
    ]


def _buyer(outcome: Outcome, buyer: int) -> str:
    name = printable(outcome.market.buyer_name(buyer), _NAME_WIDTH)
    return f"buyer {name}" if name.isdecimal() else name


def _finish(ax: "Axes", title: str, key: _Key, columns: int = 3) -> None:
    """The legend stands below, where it hides nothing."""
    ax.set_title(title, fontsize="medium", parse_math=False, usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in ax.xaxis, ax.yaxis:
        if axis.get_label().get_text():
            axis.set_major_formatter(lambda number, _: figures.brief(number))
    style: dict[str, Any] = {"ncols": columns, "frameon": False, "fontsize": "small", "borderaxespad": 4.5}
    handles, labels = zip(*key, strict=True)
    # matplotlib 3.8 leaves out a label that starts with an underscore, so the texts are set afterwards.
    legend = ax.legend(handles, ["-"] * len(key), loc="upper center", bbox_to_anchor=(0.5, 0), **style)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False, usetex=False)


def _axes(ax: "Axes | None") -> "Axes":
    return (
        extras.require("matplotlib.pyplot", "A plot").subplots(layout="constrained")[1] if ax is None else ax
    )
