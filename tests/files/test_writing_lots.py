"""Output by lot, and the stored solution of markets with lots, reserves or a sparse matrix."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rmpsd
from rmpsd import InputError, Market, Outcome, Sales, Solution, UnrelatedMarket, files
from rmpsd._model.sparse import SparseValuations, as_sparse

DATA = Path(__file__).parents[1] / "data"
FORMATS = ["csv", "tsv", "xlsx", "json", "parquet"]
NAMES = ["Ann", "Bo", "Cy"], ["Stalls", "Box", "Pit", "Gallery"]
THEATRE = Market([9, 6, 1], [2, 3, 1], [4, 5, 3, 1], *NAMES, counts=[5, 1, 0, 2])
SALES = Sales(lot=[0, 0, 1], buyer=[0, 1, 0], quantity=[1, 3, 1], price=[24, 24, 33])
SOLD = Outcome.from_sales(THEATRE, SALES, [np.inf, np.inf, np.inf, 6])
HUGE = Outcome.from_sales(
    Market([2], [10**12], [3], ["Ann"], ["Views"], counts=[3 * 10**12]), Sales([0], [0], [10**12], [6])
)


def written(outcome, path, *table, **options):
    files.write_solution(outcome, path, *table, **options)
    return path.read_text().replace('"', "").splitlines()


def test_the_tables_by_lot(tmp_path):
    assert written(SOLD, tmp_path / "p.csv", by_lot=True) == [
        "item,quality,buyer,quantity,price",
        *("Stalls,4.0,Ann,1,24.0", "Stalls,4.0,Bo,3,24.0", "Stalls,4.0,,1,"),
        *("Box,5.0,Ann,1,33.0", "Gallery,1.0,,2,6.0"),
    ]
    assert written(SOLD, tmp_path / "b.csv", "buyers", by_lot=True)[1:] == [
        "Ann,9.0,2,1 x Stalls; 1 x Box,57.0,24.0",
        "Bo,6.0,3,3 x Stalls,72.0,0.0",
        "Cy,1.0,1,,0.0,0.0",
    ]


@pytest.mark.parametrize("table", ["items", "buyers"])
def test_by_default_lots_are_written_as_their_copies(tmp_path, table):
    copies = Market(THEATRE.values, THEATRE.demands, THEATRE.qualities, THEATRE.buyers, THEATRE.items)
    expected = written(Outcome(copies, SOLD.owner, SOLD.prices), tmp_path / "copies.csv", table)
    assert written(SOLD, tmp_path / "lots.csv", table) == expected
    assert "Stalls#1" in expected[1]


def test_copies_that_were_dealt_in_turn_are_joined_and_unsold_ones_need_one_price(tmp_path):
    market = Market([1, 1], [2, 1], [1], counts=[5])
    dealt = Outcome(market, [0, -1, 1, 0, -1], [1, 2, 1, 1, 2])
    assert written(dealt, tmp_path / "p.csv", by_lot=True)[1:] == [
        "0,1.0,0,2,1.0",
        "0,1.0,1,1,1.0",
        "0,1.0,,2,2.0",
    ]
    with pytest.raises(InputError, match="unsold copies of lot 0 differ in price"):
        written(Outcome(market, dealt.owner, [1, 2, 1, 1, 3]), tmp_path / "p.csv", by_lot=True)


@pytest.mark.parametrize("form", FORMATS)
def test_too_many_copies_are_refused_with_the_other_way(tmp_path, form):
    with pytest.raises(InputError, match=r"3,000,000,000,000 .*use --by-lot \(by_lot=True"):
        files.write_solution(HUGE, tmp_path / f"p.{form}")
    assert not list(tmp_path.iterdir())


def test_the_valuations_of_too_many_copies_are_refused(tmp_path):
    market = UnrelatedMarket(np.ones((10**4, 1)), [1] * 10**4, counts=[10**6])
    with pytest.raises(InputError, match=r"valuations of every copy .*--by-lot"):
        files.write_solution(Outcome.from_sales(market, Sales([], [], [])), tmp_path / "p.json")


@st.composite
def solutions(draw):
    """Not solved but made up, since a file must hold whatever it is given."""
    n_buyers, n_lots = draw(st.integers(0, 3)), draw(st.integers(0, 3))
    random = np.random.default_rng(draw(st.integers(0, 99)))
    names = (NAMES[0][:n_buyers], NAMES[1][:n_lots]) if draw(st.booleans()) else (None, None)
    counts = random.integers(0, 4, n_lots) if draw(st.booleans()) else np.ones(n_lots, int)
    stock = {"counts": counts, "reserves": random.integers(0, 3, n_lots) / 7 * draw(st.booleans())}
    worth, demands = random.integers(0, 3, (n_buyers, n_lots)) / 3, random.integers(1, 4, n_buyers)
    kind = draw(st.sampled_from(["related", "dense", "sparse"]))
    if kind == "related":
        market = Market(random.random(n_buyers), demands, random.random(n_lots), *names, **stock)
    else:
        market = UnrelatedMarket(as_sparse(worth) if kind == "sparse" else worth, demands, *names, **stock)
    lots, owner = np.repeat(np.arange(n_lots), counts), random.integers(-1, n_buyers, counts.sum())
    sold, prices = owner >= 0, 1 + random.random(n_lots)
    sales = Sales(lots[sold], owner[sold], [1] * sold.sum(), prices[lots[sold]])
    claims = {"upper_bound": 99.0, "status": "feasible", "method": "best", "backend": "c"}
    return Solution.from_sales(
        market, sales, np.where(prices < 1.5, prices, np.inf), draw(st.booleans()), **claims
    )


def is_sparse(market):
    return isinstance(getattr(market, "lot_valuations", None), SparseValuations)


def contents(outcome):
    market = outcome.market
    stock = market, market.counts.tolist(), market.lots or None, is_sparse(market) and market.n_buyers > 0
    return type(outcome), repr(outcome), outcome.sales, outcome.unsold_prices.tolist(), outcome.relaxed, stock


@given(solutions(), st.booleans(), st.booleans())
def test_json_reads_back_exactly_in_the_oldest_version_that_holds_it(tmp_path, solution, by_lot, rounded):
    outcome, path = rmpsd.round_down(solution, 0.25) if rounded else solution, tmp_path / "s.json"
    files.write_solution(outcome, path, by_lot=by_lot)
    newer = by_lot or solution.market.has_reserves or is_sparse(solution.market)
    newer |= isinstance(solution.market, rmpsd.UnrelatedMarket) and not solution.market.counts.all()
    assert json.loads(path.read_text(), parse_constant=pytest.fail)["format_version"] == 1 + newer
    back = files.read_solution(path)
    assert contents(back) == contents(outcome)
    assert contents(back.original if rounded else back) == contents(solution)


def test_a_sparse_market_is_stored_without_its_dense_matrix(tmp_path):
    size = 25_000  # 5 GB if it were dense
    diagonal = SparseValuations.from_cells(range(size), range(size), [2.5] * size, (size, size))
    outcome = Outcome.from_sales(UnrelatedMarket(diagonal, [1] * size), Sales([7], [7], [1], [2.5]))
    files.write_solution(outcome, tmp_path / "s.json")
    assert contents(files.read_solution(tmp_path / "s.json")) == contents(outcome)


def test_edited_items_of_version_1_win_over_its_lots(tmp_path):
    stored = json.loads(written_json(SOLD, tmp_path))
    stored["items"][1]["quality"] = 4.5
    assert files.read_solution(stored).market.qualities.tolist() == [4, 4.5, 4, 4, 4, 5, 1, 1]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("quantity", 9, "the sales take 12 of lot 'Stalls'"),
        ("item", "Foyer", "'Foyer'"),
        ("buyer", None, "two rows"),
    ],
)
def test_a_damaged_json_by_lot(tmp_path, key, value, message):
    stored = json.loads(written_json(SOLD, tmp_path, by_lot=True))
    stored["items"][0][key] = value
    with pytest.raises(InputError, match=message):
        files.read_solution(stored)


def written_json(outcome, folder, **options):
    files.write_solution(outcome, folder / "s.json", **options)
    return (folder / "s.json").read_text()


@pytest.mark.parametrize(
    ("name", "reserves", "revenue", "left"),
    [
        ("v1-lots", [0, 0, 0], 129, np.inf),
        ("v2-reserves", [20, 0, 2.5], 129, np.inf),
        ("v2-by-lot", [20, 0, 2.5], 128, 6),
    ],
)
def test_the_stored_samples_open_whole(name, reserves, revenue, left):
    found = files.read_solution(DATA / f"solution-{name}.json")
    names = NAMES[0], ["Stalls", "Box", "Gallery"]
    assert found.market == Market(
        [9, 6, 1], [2, 3, 1], [4, 5, 1], *names, counts=[5, 1, 2], reserves=reserves
    )
    assert found.sales == Sales([0, 0, 1], [0, 1, 0], [1, 3, 1], [24, 24, revenue - 96])
    assert (found.market.n_lots, found.revenue, found.unsold_prices[2]) == (3, revenue, left)
    exact = getattr(found, "original", found)
    assert (exact.status, exact.revenue, exact.upper_bound) == ("optimal", 129, 129)


def test_the_stored_sparse_sample_opens_whole():
    found = files.read_solution(DATA / "solution-v2-sparse.json")
    assert found.market == UnrelatedMarket(
        [[5, 8], [4, 0]], [1, 2], ["Ann", "Bo"], NAMES[1][:2], counts=[5, 1]
    )
    assert (is_sparse(found.market), found.status) == (True, "optimal")
    assert found.sales == Sales([0, 1], [1, 0], [2, 1], [4, 7])


def test_the_stored_batch_by_lot_is_what_its_markets_still_give(tmp_path):
    then = json.loads((DATA / "batch-v2.json").read_text())
    bids = [{key: row[key] for key in ("market", "buyer", "value", "demand")} for row in then["buyers"]]
    lots = json.loads((DATA / "solution-v2-reserves.json").read_text())["lots"]
    batch = files.read_batch(bids, lots)
    for by_lot in False, True:
        files.write_batch(batch, rmpsd.solve_many(batch.markets), tmp_path / "batch.json", by_lot=by_lot)
        now = json.loads((tmp_path / "batch.json").read_text())
        assert (now["format_version"], now["items"][0]["reserve price"]) == (2, 20)
    assert now | {"reading": None} == then | {"reading": None}
