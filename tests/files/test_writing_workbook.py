import gc
import json
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import rmpsd
from rmpsd import InputError, Market, Outcome, Sales, files

EXAMPLE = [Path(__file__).parents[2] / "examples" / name for name in ("advertisers.csv", "breaks.csv")]


@pytest.fixture
def book(tmp_path):
    def write(outcome, **options):
        files.write_solution(outcome, tmp_path / "p.xlsx", **options)
        return openpyxl.load_workbook(tmp_path / "p.xlsx")

    return write


def rows(sheet):
    return [[cell for cell in row if cell is not None] for row in sheet.values]


def test_it_opens_on_the_overview_and_programs_still_find_the_items_first(book, tmp_path):
    opened = book(rmpsd.solve(files.read_market(*EXAMPLE)))
    assert opened.sheetnames == ["items", "buyers", "summary", "overview"]
    assert opened.active.title == "overview"
    assert [sheet.title for sheet in opened if sheet.sheet_view.tabSelected] == ["overview"]
    assert [rows(opened[name])[0] for name in opened.sheetnames[:3]] == [
        ["item", "quality", "buyer", "price"],
        ["buyer", "value", "demand", "bundle", "payment", "utility"],
        ["revenue", "upper_bound", "gap", "status", "method", "backend", "relaxed", "format_version"],
    ]
    assert rows(opened["summary"])[1] == [89820, 89820, 0, "optimal", "exact", "c", False, 1]
    assert pd.read_excel(tmp_path / "p.xlsx", engine="openpyxl")["price"].sum() == 89820


def test_what_the_overview_says(book):
    said = rows(book(rmpsd.solve(files.read_market(*EXAMPLE)))["overview"])
    assert said[2:4] == [["Revenue", 89820], ["Status", "optimal: no envy-free prices earn more"]]
    assert ["Withheld", "2 of 10 items: Late film, Night repeats"] in said
    winners, dearest = said.index(["Winners"]), said.index(["Dearest items"])
    assert said[winners + 1 : winners + 3] == [
        ["Buyer", "Value", "Items", "Pays", "Keeps", "Gets"],
        ["Aurora Cars", 32, 2, 39390, 9250, "Cup final, Evening news"],
    ]
    assert said[dearest + 1 : dearest + 3] == [
        ["Item", "Quality", "Price", "Per unit", "Buyer"],
        ["Cup final", 900, 24175, 24175 / 900, "Aurora Cars"],
    ]


def test_tables_have_filters_widths_and_formats_and_numbers_keep_every_digit(book):
    price, name = 25742.293500000025, "=A name that is rather long"
    market = Market([1, 2], [1, 1200], [5.06, 5.1], [name, 2024], counts=[1, 1200])
    opened = book(
        Outcome.from_sales(market, Sales([0, 1], [0, 1], [1, 1200], [price, 0.1 + 0.2])), by_lot=True
    )
    sheet = opened["items"]
    assert (sheet.auto_filter.ref, sheet.freeze_panes, sheet["A1"].font.bold) == ("A1:E3", "A2", True)
    assert [cell.number_format.partition("_")[0] for cell in sheet[3]] == [
        "General",
        "#,##0.00",
        "General",
        "#,##0",
        "#,##0.000",
    ]
    assert [cell.value for cell in sheet["E"]] == ["price", price, 0.1 + 0.2]
    assert sheet.column_dimensions["C"].width > len(name)
    assert sheet.column_dimensions["E"].width > len("25,742.294")
    assert {cell.data_type for row in opened["overview"] for cell in row if cell.value == name} == {"s"}


def test_a_sheet_too_long_is_refused_before_it_is_built(tmp_path):
    nothing = Sales([], [], [])
    with pytest.raises(InputError, match="1,048,576 copies does not fit on a sheet: use --by-lot"):
        files.write_solution(
            Outcome.from_sales(Market([], [], [1], counts=[2**20]), nothing), tmp_path / "p.xlsx"
        )
    with pytest.raises(InputError, match="1,048,576 items do not fit on a sheet: write CSV"):
        files.write_solution(Outcome.from_sales(Market([], [], [1] * 2**20), nothing), tmp_path / "p.xlsx")


@pytest.mark.parametrize(("form", "count"), [("csv", 120_000), ("xlsx", 4100)])
def test_a_long_write_reports_progress(tmp_path, form, count):
    heard, path = [], tmp_path / f"p.{form}"
    outcome = Outcome.from_sales(Market([], [], [1], counts=[count]), Sales([], [], []))
    files.write_solution(outcome, path, progress=lambda *state: heard.append(state))
    done, totals = zip(*heard, strict=True)
    assert len(set(done)) > 1
    assert list(done) == sorted(done)
    assert done[-1] <= totals[-1] == pytest.approx(count, abs=2)
    assert len(pd.read_csv(path) if form == "csv" else pd.read_excel(path, engine="openpyxl")) == count


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_is_one_error_and_leaves_nothing(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        files.write_solution(rmpsd.solve(Market([1], [1], [1])), tmp_path / "p.xlsx")
    gc.collect()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["_x0041_", "_x0041_x0042_", "a_x005F_x000D_x0041_ ", "_x0041\x01", "<r>a</r>", "<r>&<</r>"]
)
def test_text_that_looks_like_an_escape_reads_back(name, tmp_path):
    files.write_solution(rmpsd.solve(Market([2], [1], [3], ["A"], [name])), tmp_path / "p.xlsx")
    assert (
        CalamineWorkbook.from_path(tmp_path / "p.xlsx")
        .get_sheet_by_name("items", load_merged_cells=False)
        .to_python()[1][0]
        == name
    )
    if name.startswith("<"):
        assert any(name in row for row in openpyxl.load_workbook(tmp_path / "p.xlsx")["overview"].values)


def test_a_cell_is_measured_in_utf_16(book):
    with pytest.raises(InputError, match="a text among the items is too long for a cell"):
        book(rmpsd.solve(Market([2], [1], [3], ["A"], ["\N{GRINNING FACE}" * 16_384])))
    names = [f"{at}" + "\N{GRINNING FACE}" * 100 for at in range(200)]
    bundle = rows(book(rmpsd.solve(Market([2], [200], [3] * 200, ["A"], names)))["buyers"])[1][3]
    assert bundle.endswith("\N{GRINNING FACE}; ... (200 items)")


def test_a_long_decimal_keeps_its_digits(book, tmp_path):
    codes = [Decimal("1234567890.1234567891"), Decimal("2.50")]
    items = pd.DataFrame({"item": ["x", "y"], "quality": [3, 2], "code": codes})
    buyers = pd.DataFrame({"buyer": ["A"], "value": [2], "demand": [2]})
    solution = rmpsd.solve(files.read_market(buyers, items, carry=["code"]))
    files.write_solution(solution, tmp_path / "p.json")
    assert [row[-1] for row in rows(book(solution)["items"])[1:]] == [str(codes[0]), 2.5]
    assert [row["code"] for row in json.loads((tmp_path / "p.json").read_text())["items"]] == [
        str(codes[0]),
        2.5,
    ]
