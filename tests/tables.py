"""Small tables in every format. Unless a test says otherwise, they hold `MARKET`, which earns 75."""

import csv
import io
import json
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt

from rmpsd import InputError, Market, files

BUYERS = [["buyer", "value", "demand"], ["A", 20, 1], ["B", 10, 2]]
ITEMS = [["item", "quality"], ["x", 3], ["y", 2], ["z", 1]]
MARKET = Market([20, 10], [1, 2], [3, 2, 1], ["A", "B"], ["x", "y", "z"])


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return io.BytesIO(text.getvalue().encode())


def as_json(rows):
    return io.BytesIO(json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]).encode())


def as_arrow(rows):
    columns = [[row[at] for row in rows[1:]] for at in range(len(rows[0]))]
    mixed = [len({isinstance(cell, str) for cell in cells if cell is not None}) > 1 for cells in columns]
    texts = [[None if cell is None else str(cell) for cell in cells] for cells in columns]
    return pa.table([texts[at] if mixed[at] else cells for at, cells in enumerate(columns)], names=rows[0])


def as_parquet(rows):
    pq.write_table(as_arrow(rows), data := io.BytesIO())
    return io.BytesIO(data.getvalue())


def as_xlsx(rows, hidden_row=None, hidden_column=None, merged=None):
    """Rows and columns count from 0, and `merged` is a column with its first and last row."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if hidden_row is not None:
        book.active.row_dimensions[hidden_row + 1].hidden = True
    if hidden_column is not None:
        book.active.column_dimensions["ABCDEF"[hidden_column]].hidden = True
    if merged:
        book.active.merge_cells(None, merged[1] + 1, merged[0] + 1, merged[2] + 1, merged[0] + 1)
    book.save(data := io.BytesIO())
    return io.BytesIO(data.getvalue())


def as_xls(rows, hidden_row=None, hidden_column=None, merged=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if str(cell).startswith("#"):
                sheet.row(row).set_cell_error(column, cell + "!" * (cell == "#N/A"))
            elif cell is not None:
                sheet.write(row, column, xlwt.Formula(cell[1:]) if str(cell)[:1] == "=" else cell)
    if hidden_row is not None:
        sheet.row(hidden_row).hidden = True
    if hidden_column is not None:
        sheet.col(hidden_column).hidden = True
    if merged:
        sheet.merged_ranges.append((merged[1], merged[2], merged[0], merged[0]))
    book.save(data := io.BytesIO())
    return io.BytesIO(data.getvalue())


def as_ods(rows, hidden_row=None, hidden_column=None, merged=None):
    def cell_of(row, column, cell):
        tag = "<table:table-cell"
        if merged and (column, row) == merged[:2]:
            tag += f' table:number-rows-spanned="{merged[2] - row + 1}"'
        if cell is None or str(cell)[:1] == "=":
            return tag + (
                "/>" if cell is None else f' table:formula="of:{escape(cell, {chr(34): "&quot;"})}"/>'
            )
        if str(cell)[:1] == "#":
            tag += ' office:string-value="" calcext:value-type="error"'
        kind = "string" if isinstance(cell, str) else f'float" office:value="{cell}'
        return f'{tag} office:value-type="{kind}"><text:p>{escape(str(cell))}</text:p></table:table-cell>'

    hiding = ' table:visibility="collapse"'
    xml = "".join(f"<table:table-column{hiding * (at == hidden_column)}/>" for at in range(len(rows[0])))
    for row, cells in enumerate(rows):
        inner = "".join(cell_of(row, column, cell) for column, cell in enumerate(cells))
        xml += f"<table:table-row{hiding * (row == hidden_row)}>{inner}</table:table-row>"
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="Sheet">{xml}</table:table>'
        archive.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    return io.BytesIO(data.getvalue())


SHEETS = [as_xlsx, as_ods, as_xls]
FORMATS = [as_csv, as_json, as_parquet, *SHEETS]


def read(buyers=BUYERS, items=ITEMS, **options):
    return files.read_market(buyers, items, **options)


def stop(buyers=BUYERS, items=ITEMS, **options):
    """What stops the reading, or nothing."""
    try:
        read(buyers, items, **options)
    except InputError as error:
        return str(error)
    return ""
