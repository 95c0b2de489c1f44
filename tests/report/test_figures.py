from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmpsd._report import figures


def column(precision, numbers):
    return list(map(precision(numbers).text, numbers))


@pytest.mark.parametrize(
    ("amounts", "shown"),
    [
        ([24175.0, 3015.0], ["24,175", "3,015"]),
        ([24175.000000000004, 1e-13, -1e-13], ["24,175", "0", "0"]),
        ([743.933606965, 49.8416551923], ["743.93", "49.84"]),
        ([25742.2935, 12.5], ["25,742.29", "12.50"]),
        ([12.5, 3.0], ["12.50", "3.00"]),
        ([0.31234, 0.0045678], ["0.31234", "0.00457"]),
        ([12345678.901234, 0.0001234], ["12,345,678.90", "0.00"]),
        ([1.23456e20, 5e18], ["1.235e+20", "5.000e+18"]),
        ([2.5e-9], ["2.500e-09"]),
        ([0.0, float("inf")], ["0", "inf"]),
    ],
)
def test_a_column_of_money_has_one_precision(amounts, shown):
    assert column(figures.for_money, amounts) == shown


def test_what_was_typed_and_every_tick_are_shown_whole():
    assert column(figures.for_measures, [5.06, 5.1, 5.0]) == ["5.06", "5.10", "5.00"]
    assert column(figures.for_measures, [18.0325, 4.5]) == ["18.0325", "4.5000"]
    assert column(figures.for_measures, [4.5, 2.0]) == ["4.5", "2.0"]
    assert figures.for_money([49.841], tick=0.001).text(49.841) == "49.841"
    assert figures.WHOLE.text(2**53 + 1) == "9,007,199,254,740,993"


@given(st.floats(0, 1e300))
def test_a_bound_rounds_up_by_less_than_its_last_place(bound):
    precision = figures.for_money([bound])
    shown = Decimal(precision.text_above(bound).replace(",", ""))
    assert float(shown) >= bound
    assert float(shown - Decimal(1).scaleb(shown.as_tuple().exponent)) <= bound


@pytest.mark.parametrize(
    ("gap", "words"),
    [
        (4.07e-8, "within a millionth"),
        (1e-6, "within a millionth"),
        (1.01e-6, "at least 99.99989%"),
        (0.0551, "at least 94.4%"),
        (0.91, "at least 9%"),
        (1.0, "perhaps under 1%"),
    ],
)
def test_the_certain_share_is_said_plainly_and_never_larger(gap, words):
    assert figures.share_in_words(gap) == words


def test_numbers_on_an_axis():
    assert list(map(figures.brief, [-0.0, 17.5, 250_000, 2.5e8, 1e9, 3e20])) == [
        "0",
        "17.5",
        "250,000",
        "250M",
        "1B",
        "3e+20",
    ]


def test_shares():
    assert list(map(figures.percent, [0.11674, 0.000123, 0, 25])) == ["11.7%", "0.012%", "0%", "2,500.0%"]
