import csv
import io
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmpsd._backend import select
from rmpsd.files._formats.cells import Texts
from rmpsd.files._formats.delimited import _Rows
from rmpsd.files._tables import numerals
from rmpsd.reference import scanner as twin

compiled = select("c").scanner


def plain(results):
    return [part if isinstance(part, bytes | int) else list(part) for part in results]


def spans(cells):
    texts = Texts.of(cells)
    return texts.data, texts.starts, texts.ends


LETTERS = st.sampled_from([*'a", \n§¢-\x0b', "longer"])


@settings(max_examples=250)
@given(st.lists(LETTERS, max_size=14).map("".join), st.sampled_from(", §"))
def test_split_and_its_twin_agree(text, delimiter):
    for times in 1, 23:  # only a long text is read in blocks
        arguments = f"{text * times}\n".encode(), 0, delimiter.encode(), 2
        data, *rest = compiled.split(*arguments)
        assert [data.tobytes(), *plain(rest)] == plain(twin.split(*arguments))


@given(st.lists(st.lists(st.text('a",;\né', min_size=1, max_size=4), min_size=1, max_size=3), min_size=1))
def test_split_undoes_the_csv_module(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    split = _Rows.split(text.getvalue().encode(), 0, ",", 2)
    assert [split.row(at) for at in range(split.size)] == rows
    assert split.column(1).tolist() == [[*row, ""][1] for row in rows]


@pytest.mark.parametrize("middle", ["x\n", '"a\nb\nc",1\n', '"open\n', '"a\n" b\n'])
@pytest.mark.parametrize("last", ["", '"open\n'])
def test_a_large_text_is_split_in_halves_with_the_same_result(middle, last):
    half = f'{"long " * 1000},"1"\nodd\n' * 110
    arguments = (half + middle + half + last).encode(), 0, b",", 2
    data, *rest = compiled.split(*arguments)
    assert [data.tobytes(), *plain(rest)] == plain(twin.split(*arguments))


PARTS = ["0", "1", "12", "345", "000", "987654321", "1234:678", "123/5678", ".", ",", "e", "E-", " "]


@settings(max_examples=150)
@given(st.lists(st.lists(st.sampled_from(PARTS), max_size=7).map("".join), max_size=8))
def test_numbers_agree_with_the_twin_and_with_the_full_grammar(cells):
    points, commas = compiled.numbers(*spans(cells))
    np.testing.assert_array_equal([points, commas], twin.numbers(*spans(cells)))
    for cell, *read in zip(cells, points, commas, strict=True):
        if not np.isnan(read).all():
            meant = [math.nan if number is None else float(number) for number in numerals.parse(cell)[:2]]
            np.testing.assert_array_equal(read, meant)


@settings(max_examples=100)
@given(
    st.lists(st.lists(st.sampled_from([*"a' \n\xa0é\u2003-", "sum", "Sum", "合計"]), max_size=4).map("".join))
)
def test_names_and_mentions_agree_with_their_twins(cells):
    lines, clean = compiled.names(*spans(cells))
    assert (lines, clean) == twin.names(*spans(cells))
    assert compiled.distinct(*spans(cells)) == twin.distinct(*spans(cells))
    assert not clean or all(cell and cell == cell.strip() for cell in cells)
    words = "sum 合計".encode()
    assert compiled.mentions(*spans(cells), words).tolist() == twin.mentions(*spans(cells), words)


@pytest.mark.parametrize(
    "pattern", ["{}", "buyer-{}", "{} of a longer name", "a long name with {:07} inside it"]
)
def test_many_similar_names_are_told_apart(pattern):
    names = list(map(pattern.format, range(50_000)))
    assert compiled.distinct(*spans(names))
    assert not compiled.distinct(*spans([*names, names[777]]))


@pytest.mark.parametrize(("starts", "ends"), [([0], [4]), ([-1], [1]), ([2], [1]), ([0], [1, 2])])
def test_spans_outside_the_data_are_refused(starts, ends):
    arguments = np.zeros(3, np.uint8), np.array(starts, np.int64), np.array(ends, np.int64)
    for call in (
        compiled.numbers,
        compiled.names,
        compiled.distinct,
        lambda *cells: compiled.mentions(*cells, b"sum"),
    ):
        with pytest.raises(ValueError, match="within the data"):
            call(*arguments)


def test_the_reference_still_scans_a_clean_body():
    assert twin.scan(b"a,1.5\n", 0, 6, 1, b"\2\1") == ([[1.5]], b"a\n", [twin.hashed(b"a")])
