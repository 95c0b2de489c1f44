import io
import re
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
import xlwt
from openpyxl.cell.rich_text import CellRichText, InlineFont, TextBlock
from tables import BUYERS, ITEMS, MARKET, SHEETS, as_ods, as_xls, as_xlsx, read, stop

from rmpsd import InputError, files

each_format = pytest.mark.parametrize("form", SHEETS)


def written(fill):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(BUYERS):
            sheet.write_row(at, 0, row)
        fill(book, sheet)
    return io.BytesIO(data.getvalue())


def edited(data, change):
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as archive:
        for name in old.namelist():
            archive.writestr(
                name,
                change(old.read(name)) if name.endswith(("sheet1.xml", "content.xml")) else old.read(name),
            )
    return io.BytesIO(new.getvalue())


@each_format
def test_hidden_rows(form):
    rows = [*BUYERS, ["Cancelled", 99, 3]]
    with pytest.raises(InputError, match=r"row 4 is hidden.*--hidden skip"):
        read(form(rows, hidden_row=3))
    assert read(form(rows, hidden_row=3), hidden="keep").n_buyers == 3
    assert read(form(rows, hidden_row=3), hidden="skip") == MARKET


@each_format
def test_hidden_columns_matter_only_if_they_are_used(form):
    rows = [["buyer", "demand", "x", "y", "z"], ["A", 1, 5, 3, 1]]
    with pytest.raises(InputError, match="column 'y' is hidden"):
        files.read_market(form(rows, hidden_column=3))
    assert read(form(rows, hidden_column=3), None, hidden="skip").items == ("x", "z")
    assert read(form([[*row, "note"] for row in BUYERS], hidden_column=3)) == MARKET


@each_format
def test_a_merged_cell_counts_for_each_row(form):
    rows = [["market", *BUYERS[0]], ["N", *BUYERS[1]], [None, *BUYERS[2]], ["S", "C", 5, 1]]
    assert read(form(rows, merged=(0, 1, 2)), only_market="N") == MARKET
    with pytest.raises(InputError, match=r"row 3, column 'demand'.*merged"):
        read(form([*BUYERS[:2], ["B", 10, None]], merged=(2, 1, 2)))
    assert read(form([*BUYERS[:2], ["B", None, 2]], merged=(1, 1, 2))).values.tolist() == [20, 20]
    assert read(form([*BUYERS[:2], [None] * 3, BUYERS[2]], merged=(0, 1, 2))) == MARKET


@each_format
def test_a_formula_without_a_result_is_refused(form):
    for row in ["C", "=2*3", 1], ['="C"', "=6", "=1"]:
        with pytest.raises(InputError, match=r"row 4.*formula has no saved result"):
            read(form([*BUYERS, row]), empty="skip")
    assert read(form([[*BUYERS[0], "cost"], *([*row, "=2*3"] for row in BUYERS[1:])])) == MARKET


@each_format
def test_an_error_is_not_an_empty_cell(form):
    with pytest.raises(InputError, match="'#REF!' is an error"):
        read(form([*BUYERS, ["C", "#REF!", 1]]), empty="zero")
    assert "'#N/A' is an error" in stop(form([*BUYERS, ["C", "#N/A", 1]]), empty="skip")
    assert "'#REF!' is an error" in stop(form([*BUYERS, ["#REF!", 1, 1]]))
    assert read(form([[*row, "#REF!"] for row in BUYERS])) == MARKET


def test_a_placeholder_is_told_from_a_result():
    with pytest.raises(InputError, match=r"row 2, column 'value'.*placeholder"):
        read(written(lambda _, sheet: sheet.write("B2", "=10*2")))
    assert read(written(lambda _, sheet: sheet.write_formula("B2", "=10*2", None, 20))) == MARKET
    mixed = written(
        lambda _, sheet: (sheet.write_formula("B2", "=10*2", None, 20), sheet.write("B3", "=5*2"))
    )
    with pytest.raises(InputError, match=r"row 3.*may be a placeholder"):
        files.read_market(mixed, ITEMS)


def test_the_totals_row_of_a_table_and_a_formula_that_sums():
    def table(_, sheet):
        columns = [{"header": "buyer"}, {"header": "value"}, {"header": "demand", "total_function": "sum"}]
        sheet.add_table("A1:C4", {"total_row": True, "columns": columns})

    with pytest.raises(InputError, match=r"row 4.*may be a sum"):
        read(written(table))
    assert read(written(table), totals="skip") == MARKET
    summed = written(lambda _, sheet: (sheet.write_row(3, 0, ["May", 1]), sheet.write("C4", "=SUM(C2:C3)")))
    assert read(summed, totals="skip") == MARKET


def test_names_are_read_as_they_are_shown():
    def names(book, sheet):
        sheet.write("A2", 7, book.add_format({"num_format": "000"}))
        sheet.write("A3", date(2025, 5, 1), book.add_format({"num_format": "yyyy-mm-dd"}))

    assert read(written(names)).buyers == ("007", "2025-05-01")


def test_a_hidden_sheet_must_be_named():
    book = openpyxl.load_workbook(as_xlsx(BUYERS))
    book.create_sheet("Cover")
    book["Sheet"].sheet_state, book.active = "hidden", 1
    book.save(data := io.BytesIO())
    with pytest.raises(InputError, match="'Sheet' is hidden"):
        files.read_market(io.BytesIO(data.getvalue()), ITEMS)
    assert read(io.BytesIO(data.getvalue()), buyers_sheet="Sheet") == MARKET


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    ],
    ids=["no positions", "a prefix"],
)
def test_markup_is_found_in_the_xml_of_other_programs(change):
    data = edited(as_xlsx([*BUYERS, ["C", "=1", 3]], hidden_row=3), change)
    assert read(data, hidden="skip") == MARKET
    with pytest.raises(InputError, match=r"row 4, column 'value'.*formula"):
        read(io.BytesIO(data.getvalue()), hidden="keep")


def test_a_far_cell_is_refused_and_a_far_style_is_not():
    def with_far(cell):
        row = b'<row r="1048576"><c r="XFD1048576"%b</row></sheetData>' % cell
        return edited(as_xlsx(BUYERS), lambda xml: xml.replace(b"</sheetData>", row))

    with pytest.raises(InputError, match="row 1,048,576 and column 16,384"):
        read(with_far(b"><v>1</v></c>"))
    assert read(with_far(b' s="0"/>')) == MARKET


def styled_xlsx(codes=(), struck=False, footnote=False):
    def fill(book, sheet):
        for row, code in enumerate(codes, 1):
            sheet.write(row, 1, BUYERS[row][1], book.add_format({"num_format": code}))
        if struck:
            sheet.write_row(3, 0, ["C", 99, 3], book.add_format({"font_strikeout": True}))
        if footnote:
            sheet.write_rich_string("B3", "10", book.add_format({"font_script": 1}), "1")

    return written(fill)


def styled_xls(codes=(), struck=False, footnote=False):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    for row, cells in enumerate(BUYERS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
        sheet.write(row, 3, f"{row}" + "aЖ"[row % 2] * 9000)  # so that the strings fill several records
    for row, code in enumerate(codes, 1):
        sheet.write(row, 1, BUYERS[row][1], xlwt.easyxf(num_format_str=code))
    for column, cell in enumerate(["C", 99, 3] * struck):
        sheet.write(3, column, cell, xlwt.easyxf("font: struck_out on"))
    if footnote:
        sheet.write_rich_text(2, 1, ["10", ("1", xlwt.easyfont("escapement superscript"))])
    book.save(data := io.BytesIO())
    return io.BytesIO(data.getvalue())


def styled_ods(codes=(), struck=False, footnote=False):
    def style(name, look):
        return f'<style:style style:name="{name}"><style:text-properties style:{look}/></style:style>'

    def change(data):
        styles = style("out", 'text-line-through-style="solid"') + style("up", 'text-position="super 58%"')
        xml = data.decode().replace("<table:table ", styles + "<table:table ")
        for number, code in zip(("20", "10"), codes, strict=False):
            kind = "percentage" if "%" in code else "float"
            shown = "".join(re.findall("[€%]|(?<!\\[)[$]", code))
            cell = f'"{kind}" office:value="{number}"><text:p>{number} {shown}'
            xml = xml.replace(f'"float" office:value="{number}"><text:p>{number}', cell)
        xml = xml.replace('office:value="99"', 'office:value="99" table:style-name="out"')
        return xml.replace("10*", '10<text:span text:style-name="up">1</text:span>').encode()

    return edited(
        as_ods([*BUYERS[:2], ["B", "10*" if footnote else 10, 2], *[["C", 99, 3]] * struck]), change
    )


each_style = pytest.mark.parametrize("styled", [styled_xlsx, styled_xls, styled_ods])


@each_style
def test_currencies_and_percentages_in_cell_formats(styled):
    euros = ["[$€-407] #,##0.00", '_-* #,##0.00\\ "€"_-;[Red]-0']
    assert files.account_of(read(styled(euros))).currency == "€"
    assert "different currencies" in stop(styled(['"$"#,##0.00', euros[0]]))
    assert "without %" in stop(styled(["0%", "0.00"]))


@pytest.mark.parametrize("styled", [styled_xlsx, styled_xls])
def test_the_locale_of_an_excel_format_tells_dollars_apart(styled):
    assert "different currencies" in stop(styled(["[$$-409]0", "[$$-1009]0"]))
    assert not stop(styled(["[$$-409]0", '"$"0']))


@each_style
def test_a_struck_out_row_is_like_a_hidden_one(styled):
    assert "row 4 is struck out" in stop(styled(struck=True))
    assert read(styled(struck=True), struck="skip") == MARKET
    assert read(styled(struck=True), struck="keep").n_buyers == 3
    assert "--struck skip" in stop(styled(struck=True), hidden="skip")


@each_style
def test_a_footnote_mark_is_no_digit(styled):
    with pytest.raises(InputError, match=r"row 3, column 'value'.*footnote"):
        read(styled(footnote=True))


def test_a_footnote_mark_in_an_inline_string():
    marked = CellRichText("10", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    with pytest.raises(InputError, match=r"row 3, column 'value'.*footnote"):
        read(as_xlsx([*BUYERS[:2], ["B", marked, 2]]))
    assert read(as_xlsx([*BUYERS[:2], [marked, 10, 2]])).n_buyers == 2


def test_the_newer_error_values():
    data = edited(as_xlsx([*BUYERS, ["C", "#REF!", 1]]), lambda xml: xml.replace(b"#REF!", b"#SPILL!"))
    with pytest.raises(InputError, match=r"row 4.*'#SPILL!' is an error"):
        read(data)


def test_a_comment_in_ods_is_no_part_of_its_cell():
    def commented(rows):
        comment = b"<office:annotation><text:p>Ask Ann</text:p></office:annotation><text:p>"
        return edited(as_ods(rows), lambda xml: xml.replace(b"<text:p>", comment))

    assert read(commented(BUYERS)) == MARKET
    with pytest.raises(InputError, match="'#REF!' is an error"):
        read(commented([*BUYERS, ["C", "#REF!", 1]]), empty="zero")


def test_an_error_that_ods_stores_as_zero():
    data = edited(as_ods([*BUYERS, ["C", 0, 1]]), lambda xml: xml.replace(b"<text:p>0<", b"<text:p>#DIV/0!<"))
    assert "'#DIV/0!' is an error" in stop(data)


def test_a_formula_that_is_typed_as_text_may_lack_its_result():
    def reserve(value):
        data = as_xlsx([[*ITEMS[0], "reserve price"], ["x", 3, "=1"]])
        return edited(
            data, lambda xml: re.sub(rb"><f>1</f><v[^c]*</c>", b' t="str"><f>1</f>%b</c>' % value, xml)
        )

    assert "no saved result" in stop(items=reserve(b""))
    assert not stop(items=reserve(b"<v></v>"))


def test_xls_with_a_class_id():
    data = as_xls(BUYERS).read()
    assert read(io.BytesIO(data[:8] + bytes(range(16)) + data[24:])) == MARKET


def test_a_row_of_the_usual_height_is_not_hidden():
    assert (
        read(edited(as_xlsx(BUYERS), lambda xml: xml.replace(b'r="3"', b'r="3" customHeight="0"'))) == MARKET
    )
    assert "is hidden" in stop(edited(as_xlsx(BUYERS), lambda xml: xml.replace(b'r="3"', b'r="3" ht="0"')))


def test_a_result_counts_as_the_sheet_shows_it():
    def fill(_, sheet):
        sheet.write_formula("B2", "=0.1*3", None, 0.1 * 3)
        sheet.write("C2", 100 * 0.07)

    market = read(written(fill))
    assert (market.values[0], market.demands[0]) == (0.3, 7)


def test_times_are_rounded_to_seconds_and_may_pass_midnight():
    def names(book, sheet):
        sheet.write("A2", 25.5 / 24, book.add_format({"num_format": "h:mm"}))
        sheet.write("A3", 0.84375 - 2e-6, book.add_format({"num_format": "[h]:mm"}))

    assert read(written(names)).buyers == ("25:30:00", "20:15:00")


@each_format
@pytest.mark.filterwarnings("error")
def test_a_workbook_draws_no_warning_from_a_library(form):
    assert read(form(BUYERS)) == MARKET
