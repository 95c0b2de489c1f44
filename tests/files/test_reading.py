import io
import json
import re
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmpsd import InputError, Market, UnrelatedMarket, files
from rmpsd.files import read_market

CLEAN = "buyer,value,demand\n007,1200.5,2\nNA,0.25,1\nCafé,3,1\n"
ITEMS = {"item": ["a", "b"], "quality": [2, 1]}
EXPECTED = Market([1200.5, 0.25, 3], [2, 1, 1], [2, 1], ["007", "NA", "Café"], ["a", "b"])
COLUMNS = {"buyer": ["007", "NA", "Café"], "value": [1200.5, 0.25, 3], "demand": [2, 1, 1]}
RECORDS = pd.DataFrame(COLUMNS).to_dict("records")


def read(data, items=ITEMS, **options):
    return read_market(io.BytesIO(data.encode() if isinstance(data, str) else data), items, **options)


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


BUYER_ROWS = [["Bids for May"], [], ["Buyer", "Value", "Demand"], *zip(*COLUMNS.values(), strict=True)]
ITEM_ROWS = [["item", "quality"], ["a", 2], ["b", "1"]]
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "thousands": CLEAN.replace("1200.5", '"1,200.50"'),
    "dotted thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200"),
    "currency": CLEAN.replace("1200.5", "$1200.5").replace(",3", ",$ 3"),
    "currency after": CLEAN.replace("1200.5", "1200.5 €"),
    "percent": CLEAN.replace("0.25", "25%").replace("1200.5", "120050%").replace(",3,", ",300%,"),
    "float demand": CLEAN.replace(",2\n", ",2.0\n"),
    "case and units": CLEAN.replace("buyer,value,demand", "BUYER,Value (EUR),Demand"),
    "padding": CLEAN.replace(",", " , "),
    "quoted": re.sub(r"[^,\n]+", r' "\g<0>"', CLEAN),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "title": "Bids, May\n\n" + CLEAN,
    "other columns": CLEAN.replace("\n", ",note\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "header again": CLEAN.replace("NA", "buyer,value,demand\nNA"),
    "records": json.dumps(RECORDS),
    "columns": json.dumps(COLUMNS),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "xlsx": workbook(May=BUYER_ROWS),
    "parquet": pd.DataFrame(COLUMNS).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(form):
    assert read(FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    "frame",
    [pd.DataFrame(COLUMNS), pd.DataFrame(COLUMNS).set_index("buyer"), pl.DataFrame(COLUMNS, strict=False)],
)
def test_frames(frame):
    assert read_market(frame, pl.DataFrame(ITEMS)) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1252", "Café"), ("cp1251", "Гиво"), ("utf-16-le", "Zoë"), ("utf-32", "Zoë")]
)
def test_any_other_encoding_must_be_named(encoding, name):
    data = CLEAN.replace("Café", name).encode(encoding)
    with pytest.raises(InputError, match=r"row \d+: .*--encoding"):
        read(data)
    market = read(data, io.BytesIO("item,quality\nÖ,1".encode()), encoding=encoding)
    assert (market.buyers[2], market.items) == (name, ("Ö",))


def test_both_tables_in_one_file():
    assert read(workbook(Stock=ITEM_ROWS, May=BUYER_ROWS), None) == EXPECTED
    assert read(json.dumps({"buyers": RECORDS, "items": ITEMS}), None) == EXPECTED
    twice = workbook(Stock=ITEM_ROWS, May=BUYER_ROWS, June=BUYER_ROWS[:-1])
    with pytest.raises(InputError, match="--buyers-sheet"):
        read(twice, None)
    assert read(twice, None, buyers_sheet="may") == EXPECTED


def test_a_matrix_counts_and_own_names():
    assert read("buyer,demand,x,y\na,1,5,\n", None, empty="zero") == UnrelatedMarket(
        [[5, 0]], [1], ["a"], ["x", "y"]
    )
    assert read(CLEAN, ITEMS | {"count": [2, 1]}).items == ("a#1", "a#2", "b")
    assert read(CLEAN.replace("value", "Max bid"), columns={"value": "max bid"}) == EXPECTED
    assert read(CLEAN.replace(",2\n", f",{2**62 + 1}\n")).demands[0] == 2**62 + 1


@pytest.mark.parametrize(
    ("rows", "place", "option", "values"),
    [
        ('a,"1,200",1', "row 2, column 'value'", {"decimal": "point"}, [1200]),
        ('a,"1,200",1', "row 2, column 'value'", {"decimal": "comma"}, [1.2]),
        ("a,1,1\nTotal,1,1", "row 3: 'Total", {"totals": "skip"}, [1]),
        ("a,1,1\nTotal (1 bid),1,1", "row 3: 'Total", {"totals": "skip"}, [1]),
        ("a,1,1\nTotal,2,1", "row 3: 'Total", {"totals": "keep"}, [1, 2]),
        ("a,1,1\n\nb,,1", "row 4, column 'value'", {"empty": "skip"}, [1]),
        ("a,1,1\n\nb,,1", "row 4, column 'value'", {"empty": "zero"}, [1, 0]),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(rows, place, option, values):
    with pytest.raises(InputError, match=f"{place}.*--{next(iter(option))}"):
        read("buyer,value,demand\n" + rows)
    assert read("buyer,value,demand\n" + rows, **option).values.tolist() == values


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN + "x,-1,1", "row 5, column 'value': -1 is not"),
        (CLEAN + "x,soon,1", "row 5, column 'value': 'soon' is not a number"),
        (CLEAN + "x,1e999,1", "row 5, column 'value': inf is not"),
        (CLEAN + "x,1,1.5", "row 5, column 'demand': 1.5 is not a whole"),
        (CLEAN + "NA,1,1", "row 5, column 'buyer': 'NA' repeats the name in row 3"),
        (CLEAN + ",1,1", "row 5, column 'buyer': the name is empty"),
        (CLEAN + "x,1,200,1", "row 5, column 4: the row has more cells"),
        (CLEAN + 'x,"1,5",1', "not a number with a decimal point"),
        (CLEAN + "x,$1,1\ny,€1,1", "'€' in the buyers stream, row 6, column 'value'"),
        (CLEAN + '"x,1,1\ny,1,1', "row 5: .* quote left open"),
        ("buyer,bid,demand\n", "--column value=bid"),
        ("value,Value,demand\n", "columns 1 and 2"),
        ("", "is empty"),
        (CLEAN + "x\0,1,1", "row 5: .* has a NUL"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not"),
        (b"PK\x03\x04 cut short", "not a readable XLSX"),
        (FORMS["parquet"][:-20], "not readable Parquet"),
        ('[{"value": 1,', "row 1, column 14: not JSON"),
        ('[{"value": true, "demand": 1}]', "'True' is not a number"),
        ('[{"value": 1, "value": 2, "demand": 1}]', "'value' is repeated"),
        ("[" * 100_000, "nested deeper"),
    ],
    ids=lambda case: ascii(case)[-30:],
)
def test_bad_files_say_where_and_why(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_numbered_buyers_do_not_pass_for_an_item():
    with pytest.raises(InputError, match="--column buyer=student"):
        read("student,demand,x\n7,1,5\n", None)
    assert read(",demand,x\n007,1,5\n", None) == UnrelatedMarket([[5]], [1], ["007"], ["x"])


def test_markets_that_differ_only_in_case():
    text = "market,value,demand\nNorth,1,1\nnorth,2,1\n"
    with pytest.raises(InputError, match="'North' and 'north'"):
        files.read_batch(io.StringIO(text), ITEMS)
    batch = files.read_batch(io.StringIO(text), ITEMS, repeats="number")
    assert batch.markets.names == ("North", "north")


def test_a_matrix_from_its_arguments_or_an_indexed_frame():
    expected = UnrelatedMarket([[5, 3]], [1], ["a"], ["x", "y"])
    assert (
        read('{"valuations": [[5, 3]], "demands": [1], "buyers": ["a"], "items": ["x", "y"]}', None)
        == expected
    )
    assert read_market(pd.DataFrame({"demand": [1], "x": [5], "y": [3]}, index=["a"])) == expected


def test_one_column_cannot_serve_twice():
    with pytest.raises(InputError, match="serve twice"):
        read(CLEAN, columns={"value": "demand"})


def test_limits(monkeypatch):
    with pytest.raises(InputError, match=r"row 1, column 'count'.*2\*\*53"):
        read(CLEAN, ITEMS | {"count": [10**16, 1]})
    monkeypatch.setattr("rmpsd.files._formats.sheets.MOST_ROWS", 2)
    with pytest.raises(InputError, match="the limit is 2"):
        read(CLEAN)
    monkeypatch.setattr("rmpsd.files._formats.archives.MOST_UNPACKED_BYTES", 1000)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    with pytest.raises(InputError, match="unpacks to 2,000"):
        read(data.getvalue())


@given(
    st.lists(st.integers(0, 10**11), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(",;\t"),
)
def test_amounts_in_any_local_style(cents, marks, delimiter):
    cells = [f"{cent / 100:,.2f}".translate(str.maketrans(",.", marks)) for cent in cents]
    text = f"value{delimiter}demand\n" + "".join(f'"{cell}"{delimiter}1\n' for cell in cells)
    assert read(text, totals="keep").values.tolist() == [cent / 100 for cent in cents]


@settings(max_examples=400)
@given(st.sampled_from(sorted(FORMS)), st.integers(0, 10**6), st.integers(0, 5), st.binary(max_size=3))
def test_a_damaged_file_is_read_or_refused(form, where, cut, junk):
    data = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    where %= len(data)
    try:
        market = read(data[:where] + junk + data[where + cut :])
    except InputError as error:
        assert "the buyers stream" in str(error)
    else:
        assert np.isfinite(market.values).all()


def test_numbers_are_rounded_as_in_python():
    random = np.random.default_rng(0)
    numbers = 10 ** random.uniform(-7, 15.9, 60_000)
    halfway = [f"{(Decimal(x) + Decimal(np.nextafter(x, 0))) / 2:.18g}" for x in numbers[:20_000]]
    cells = [*map(repr, numbers.tolist()), *halfway, *(f"{x:.2f}" for x in numbers), "4503599627370497.5"]
    market = read("value,demand\n" + "".join(f"{cell},1\n" for cell in cells))
    assert market.values.tolist() == list(map(float, cells))
