import io

import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import rmpsd
from rmpsd import InputError, Market, Outcome, Sales, UnrelatedMarket, plot, samples

SOLUTION = rmpsd.solve(
    Market([20, 10, 4], [1, 2, 1], [3, 2, 1, 0.5], ["$Ann^$", "Bo", "Cy"], ["a$_$", *"bcd"])
)


def drawn(picture, outcome):
    return picture(outcome, Figure().subplots())


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def tops(bars):
    return [path.vertices[:, 1].max() for path in bars.get_paths()]


def test_prices_are_per_unit_of_quality_under_the_values():
    ax = drawn(plot.prices, SOLUTION)
    paid, kept = ax.collections
    assert (tops(paid), tops(kept)) == ([15, 12.5, 5], [20, 12.5, 10])
    assert legend(ax) == [
        *("$Ann^$", "Bo", "winners pay 75", "winners keep 15", "winner's value"),
        *("withheld: 1 item", "losing bids"),
    ]
    assert (ax.get_title(), ax.get_xlim()) == ("3 of 4 items sold", (0, 6.5))


def test_a_matrix_shows_what_each_winner_pays_and_keeps():
    market = UnrelatedMarket([[5, 1, 0], [2, 4, 3]], [1, 2], ["Ann", "Bo"])
    ax = plot.figure(Outcome(market, [0, 1, 1], [4, 3, 2])).axes[1]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Bo", "Ann"]
    assert [bar.get_width() for bar in ax.patches] == [5, 4, 2, 1]


def test_a_trillion_copies_are_drawn_with_their_reserves():
    market = Market([9, 2], [10**12, 10**11], [4, 2], counts=[10**12, 10**13], reserves=[20, 6])
    left, right = plot.figure(Outcome.from_sales(market, Sales([0], [0], [10**12], [36]), [np.inf, 18])).axes
    assert {"reserve", "list price", "withheld: 10,000,000,000,000 items, not all shown"} <= set(legend(left))
    levels = [line.get_ydata()[0] for line in left.lines if len(line.get_ydata()) == 3]
    assert sorted(levels) == [3, 5, 9]
    assert right.lines[0].get_ydata().max() == 36e12


@pytest.mark.parametrize(
    "outcome",
    [
        SOLUTION,
        rmpsd.solve(Market([], [], [])),
        rmpsd.solve(Market([0], [1], [0])),
        rmpsd.solve(UnrelatedMarket([[1.0]], [2])),
        rmpsd.solve(samples.related("pareto", 500, 500)),
        rmpsd.solve(UnrelatedMarket(np.eye(30), [1] * 30)),
        Outcome(Market([1], [1], [1]), [0], [np.inf]),
    ],
    ids=["names", "empty", "worthless", "unsold", "outliers", "many winners", "no price"],
)
@pytest.mark.filterwarnings("error")
def test_any_outcome_renders(outcome):
    picture = io.BytesIO()
    plot.figure(outcome).savefig(picture, format="png", dpi=30)
    assert picture.getvalue().startswith(b"\x89PNG")


def test_a_matrix_has_no_revenue_curve():
    with pytest.raises(InputError, match="related"):
        drawn(plot.revenue_curve, rmpsd.solve(UnrelatedMarket([[1.0]], [1])))


@pytest.mark.parametrize(("reserve", "shown"), [(25, True), (1e6, False)])
def test_a_reserve_far_above_all_values_does_not_flatten_the_prices(reserve, shown):
    ax = drawn(plot.prices, rmpsd.solve(Market([10], [1], [1, 1], reserves=[0, reserve])))
    assert (ax.get_yscale(), ax.get_ylim()[1] > reserve) == ("linear", shown)


def test_names_stay_text():
    market = Market([3, 2.9, 2.9], [1, 1, 1], [2, 1, 0.9], [r"$\bad$", "_hidden", "7"], [r"$\bad$", "b", "c"])
    for picture in plot.winners, plot.prices:
        ax = drawn(picture, rmpsd.solve(market))
        ax.figure.draw_without_rendering()
    assert sorted(legend(ax)[:3]) == [r"$\bad$", "_hidden", "buyer 7"]


@pytest.mark.parametrize("size", [0, 10, 50_000])
def test_pictures_stay_light_and_show_the_cut_off(size):
    solution = rmpsd.solve(samples.related("lognormal", size // 5, size))
    left, right = plot.figure(solution).axes
    assert max(len(bars.get_paths()) for bars in left.collections) <= 80
    assert len(right.lines[0].get_xdata()) <= 2001
    assert right.lines[-1].get_xydata().tolist() == [[(solution.owner >= 0).sum(), solution.revenue]]


def test_a_name_with_a_leading_underscore_is_in_the_legend(monkeypatch):
    def as_in_3_8(ax, handles, labels, real=Axes.legend, **style):
        shown = [pair for pair in zip(handles, labels, strict=True) if not pair[1].startswith("_")]
        return real(ax, *zip(*shown, strict=True), **style)

    monkeypatch.setattr(Axes, "legend", as_in_3_8)
    assert legend(drawn(plot.prices, rmpsd.solve(Market([2], [1], [3], ["_house"]))))[0] == "_house"


def test_a_loser_whose_limits_leave_it_no_bundle_has_no_bid():
    market = Market([20, 10], [1, 2], [3, 2], counts=[1, 4])
    free, limited = (
        Outcome.from_sales(market.replace(limits=most), Sales([0], [0], [1], [60])) for most in (2, 1)
    )
    assert ["losing bids" in legend(drawn(plot.prices, one)) for one in (free, limited)] == [True, False]
    assert "ignoring limits" in legend(drawn(plot.revenue_curve, limited))[0]
    assert plot.figure(limited).axes[1].get_xlabel() == "Worth of the bundle"
