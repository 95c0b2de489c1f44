"""Pictures of an outcome. They need matplotlib, the `plot` extra."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rmpsd._base import extras
from rmpsd._base.wording import printable
from rmpsd._model import allocation
from rmpsd._model.market import Market, require_related
from rmpsd._model.outcome import Outcome, require_outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["prices", "revenue_curve"]

_NAMED_WINNERS = 9
_MOST_POINTS = 4000
_COLOURS = [
    f"tab:{name}" for name in ("blue", "orange", "green", "red", "purple", "brown", "pink", "olive", "cyan")
]


def prices(outcome: Outcome, ax: "Axes | None" = None) -> "Axes":
    """Price against quality, coloured by buyer, with the unsold items along the bottom.

    Without qualities, an item stands at the most that any buyer values it.
    """
    require_outcome(outcome)
    market, ax = outcome.market, _axes(ax)
    quality = market.qualities if isinstance(market, Market) else market.valuations.max(axis=0, initial=0)
    order = np.argsort(quality)
    sold, unsold = order[outcome.owner[order] >= 0], order[outcome.owner[order] < 0]
    size = float(np.clip(2500 / (len(sold) + 1), 6, 60))
    handles: list[Any] = []
    labels = []
    if len(outcome.winners) <= _NAMED_WINNERS:
        winners = outcome.winners[np.argsort(-outcome.payments[outcome.winners], kind="stable")]
        for buyer, colour in zip(winners, _COLOURS, strict=False):
            own = _thinned(sold[outcome.owner[sold] == buyer])
            handles.append(ax.scatter(quality[own], outcome.prices[own], size, colour, zorder=3))
            labels.append(printable(market.buyers[buyer] if market.buyers else f"buyer {buyer}", 28))
    else:
        shown, related = _thinned(sold), isinstance(market, Market)
        shade = (market.values if isinstance(market, Market) else outcome.payments)[outcome.owner[shown]]
        dots = ax.scatter(
            quality[shown], outcome.prices[shown], size, shade, norm=_scale(shade), linewidths=0
        )
        ax.figure.colorbar(dots, ax=ax, label="Buyer's value" if related else "Buyer's payment")
    if len(unsold):
        marks = quality[_thinned(unsold)]
        style: dict[str, Any] = {
            "marker": "x" if len(unsold) < 100 else "|",
            "linestyle": "",
            "color": "0.35",
        }
        handles += ax.plot(marks, np.full(len(marks), 0.025), transform=ax.get_xaxis_transform(), **style)
        labels.append(f"unsold ({len(unsold):,})")
    ax.set_xscale(_scale(quality))
    ax.set_yscale(_scale(outcome.prices[sold]))
    ax.margins(0.05, 0.1)
    ax.set(xlabel="Quality" if isinstance(market, Market) else "Highest valuation", ylabel="Price")
    ax.set_title(f"{len(sold):,} of {market.n_items:,} items sold")
    if handles:
        for text in ax.legend(handles, labels, loc="upper left", fontsize="small").get_texts():
            text.set(parse_math=False, usetex=False)
    return ax


def revenue_curve(outcome: Outcome, ax: "Axes | None" = None) -> "Axes":
    """What the best so many items would earn from the highest buyers, and the cut-off that was chosen.

    The curve splits demands and withholds nothing, so the outcome can lie above or below it.
    """
    require_outcome(outcome)
    market = outcome.market
    require_related(market)
    assert isinstance(market, Market)
    values = allocation.unit_values(market, market.n_items, outcome.relaxed)
    marginal = np.diff(values * np.arange(1, len(values) + 1), prepend=0)
    curve = np.append(0, np.cumsum(marginal * np.sort(market.qualities)[::-1][: len(values)]))
    counts, sold, ax = _thinned(np.arange(len(curve))), int(np.count_nonzero(outcome.owner >= 0)), _axes(ax)
    ax.plot(
        counts, curve[counts], marker="." if len(curve) < 50 else "", label="best items to highest buyers"
    )
    ax.axvline(sold, color="tab:red", linestyle=":")
    ax.plot(sold, outcome.revenue, "o", color="tab:red", label=f"chosen: {sold:,} items")
    ax.locator_params(axis="x", integer=True, nbins=6)
    ax.set(xlabel="Items sold", ylabel="Revenue", title=f"Revenue {outcome.revenue:,.10g}")
    ax.legend(loc="best", fontsize="small")
    return ax


def _axes(ax: "Axes | None") -> "Axes":
    return (
        extras.require("matplotlib.pyplot", "A plot").subplots(layout="constrained")[1] if ax is None else ax
    )


def _thinned(positions: Any) -> Any:
    """Evenly spaced, and ever denser towards both ends, where the outliers are."""
    if len(positions) <= _MOST_POINTS:
        return positions
    last = len(positions) - 1
    ends = np.geomspace(1, last, _MOST_POINTS // 4) - 1
    return positions[np.unique(np.r_[np.linspace(0, last, _MOST_POINTS // 2), ends, last - ends].astype(int))]


def _scale(numbers: Any) -> str:
    return (
        "log" if len(numbers) and numbers.min() > 0 and numbers.max() > 30 * np.median(numbers) else "linear"
    )
