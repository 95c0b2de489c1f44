import pytest
from tables import BUYERS, FORMATS, ITEMS, MARKET, as_csv, read, stop

from rmpsd import InputError, UnrelatedMarket, files

HEAD, X, Y, Z = ITEMS
WITH_STATUS = [["status", *HEAD], *(["On", *row] for row in ITEMS[1:])]
SUMS = {
    "last": [*ITEMS, ["Total", 6]],
    "first": [HEAD, ["All slots", 6], X, Y, Z],
    "under any name": [*ITEMS, ["Whole week", 6]],
    "beside the name": [*WITH_STATUS, ["Total: account", "--", 6]],
    "beside a name": [*WITH_STATUS, ["Total", "slots", 6]],
    "below groups": [HEAD, X, Y, ["North Total", 5], Z, ["South Total", 1], ["Overall", 6]],
    "above groups": [HEAD, ["Total North", 5], X, Y, ["Total South", 1], Z, ["Overall", 6]],
    "in levels": [HEAD, X, ["a total", 3], Y, ["b total", 2], ["Total North", 5], Z, ["c total", 1]],
    "rounded": [*ITEMS, ["Total network", 6.01]],
    "without a label": [*ITEMS, [None, 6]],
    "and an average": [*ITEMS, ["Summe", 6], ["Average", 2]],
    "shortened": [HEAD, X, Y, ["Tot.", 5], Z],
    "as the mean of a pivot table": [*ITEMS, ["All", 2]],
}


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("case", SUMS)
def test_a_sum_is_asked_about_and_can_be_skipped(case, form):
    with pytest.raises(InputError, match=r"may be a sum.*--totals"):
        read(items=form(SUMS[case]))
    market = read(items=form(SUMS[case]), totals="skip")
    assert market == MARKET
    (omission,) = files.account_of(market).tables[1].left_out
    assert (omission.reason, omission.count) == ("sums", len(SUMS[case]) - len(ITEMS))


def test_a_sum_is_found_without_a_column_of_names():
    for last in ["Total", 6], [None, 6], ["North Total", 6]:
        rows = [["Slot", "quality"], X, Y, Z, last]
        assert read(items=as_csv(rows), totals="skip").qualities.tolist() == [3, 2, 1]


def test_a_sum_may_reach_back_past_smaller_sums():
    rows = [HEAD]
    for region, base in ("North", 10), ("South", 100):
        for town, quality in ("a", base), ("b", 3 * base):
            rows += [[f"{region} {town}{at}", quality + at] for at in (1, 2)]
            rows += [[f"{region} {town} total", 2 * quality + 3]]
        rows += [[f"Total {region}", 8 * base + 6]]
    assert read(items=rows, totals="skip").n_items == 8


def test_a_value_of_a_sum_may_be_empty_or_a_mean():
    for value in None, 15, 40 / 3, 30, 40:
        assert read(as_csv([*BUYERS, ["Retail total", value, 3]]), totals="skip") == MARKET


@pytest.mark.parametrize("totals", [None, "skip"])
@pytest.mark.parametrize(
    "row",
    [
        ["Total Fitness", 5, 3],
        ["Total Fitness", 30, 1],
        ["Total Fitness", 30.5, 3],
        ["Sum 41", 7, 1],
        ["Subaru Total Care", 5, 3],
    ],
    ids=str,
)
def test_a_buyer_named_like_a_sum_stays(row, totals):
    for rows in [*BUYERS, row], [BUYERS[0], row, *BUYERS[1:]], [*BUYERS[:2], [row[0], 20, 1]]:
        assert row[0] in read(as_csv(rows), totals=totals).buyers


def test_an_item_that_happens_to_equal_the_others_stays():
    assert read(items=[HEAD, ["All Stars", 3], Y, Z]).n_items == 3


def test_a_label_that_rows_share_is_a_category():
    rows = [["audience", *HEAD], *(["Total", *row] for row in ITEMS[1:])]
    assert read(items=as_csv(rows)) == MARKET
    rows[0][1] = "Slot"
    assert "--totals keep" in stop(items=as_csv(rows))
    assert read(items=as_csv(rows), totals="keep").qualities.tolist() == [3, 2, 1]


def test_a_label_that_few_of_its_rows_bear_out_is_a_category():
    rows = [["item", "quality", "audience"]]
    rows += [
        [f"s{at}", quality, "Men" if at % 3 < 2 else "Total"]
        for at, quality in enumerate([1, 2, 3, 5, 7, 4, 9, 8, 6])
    ]
    assert read(items=rows).n_items == 9


def test_a_sum_that_is_left_out_must_be_that_of_the_rows_that_are_kept():
    pivot = [HEAD, ["Evening", 5], X, Y, ["Night", 1], Z, ["Grand Total", 6]]
    assert "not the sum of the rows that are kept, from 'Evening' on" in stop(items=pivot, totals="skip")
    assert read(items=pivot, totals="skip", skip_rows={"items": "2,5"}) == MARKET
    assert "--skip-rows items=5" in stop(items=[*ITEMS, ["Total", 4]], totals="skip")
    assert read(items=[*ITEMS, ["w", 4], ["Total", 10]], totals="skip", where="item!=w") == MARKET
    assert read(items=[HEAD, X, ["Total Report", 2], Z, ["Total", 6]], totals="skip").n_items == 3


@pytest.mark.parametrize("total", [[], [["Grand Total", 460]]])
@pytest.mark.parametrize("step", [1, -1])
def test_the_groups_of_a_pivot_table_need_no_label(step, total):
    groups = [["Evening", 320], ["a", 120], ["b", 110], ["c", 90], ["Day", 125], ["d", 70], ["e", 55]]
    rows = [HEAD, *[*groups, ["Night", 15], ["f", 15]][::step], *total]
    assert "may be a sum" in stop(items=as_csv(rows))
    assert read(items=as_csv(rows), totals="skip").items == tuple("abcdef")[::step]


@pytest.mark.parametrize(
    "qualities", [[1] * 8, [3, 1, 2, 5, 5], [2, 1, 1, 4, 2, 2], [6, 1, 2, 3, 4, 2, 2, 1]]
)
def test_rows_that_add_up_by_chance_stay(qualities):
    rows = [HEAD, *([f"s{at}", quality] for at, quality in enumerate(qualities))]
    assert read(items=as_csv(rows)).qualities.tolist() == qualities


def test_the_sums_of_each_market_and_of_all():
    rows = [
        ["market", *BUYERS[0]],
        ["M", "C", 7, 7],
        ["M", "Total M", 7, 7],
        ["N", *BUYERS[1]],
        ["N", *BUYERS[2]],
    ]
    rows += [["N", "Total N", 30, 3], [None, "Total", 37, 10]]
    assert files.read_batch(rows, ITEMS, totals="skip").buyers == ["C", "A", "B"]
    assert read(rows, only_market="M", totals="skip").buyers == ("C",)


def test_the_sums_of_the_long_form():
    pairs = [["buyer", "item", "value", "demand"], ["A", "x", 5, 1], ["A", "y", 3, 1], ["B", "x", 4, 1]]
    assert "may be a sum" in stop([*pairs, ["Total", "x", 9, 2], ["Total", "y", 3, 1]], None)


def test_a_bad_cell_is_named_before_the_sum_that_it_spoils():
    assert "1. items, row 3, column 'quality'" in stop(
        items=[HEAD, X, ["y", "tbc"], Z, ["Total", 6]], totals="skip"
    )


def test_the_sums_of_a_matrix():
    rows = [["buyer", "demand", "x", "y", "North total"], ["A", 1, 5, 3, 8], ["B", 1, 4, 4, 8]]
    with pytest.raises(InputError, match="'North total' may be a sum or an item"):
        read(rows, None)
    expected = UnrelatedMarket([[5, 3], [4, 4]], [1, 1], ["A", "B"], ["x", "y"])
    assert read([*rows, ["All", 2, 9, 7, 16]], None, totals="skip") == expected
    rows[0][-1], rows[1][-1] = "Total Recall", 9
    assert read(rows, None, totals="skip").n_items == 3
