"""XLSX workbooks."""

import io
import re
import warnings
import zipfile
from typing import IO, Any

from rmpsd._base.errors import InputError
from rmpsd._model.tables import Columns
from rmpsd.files._options import MOST_DOCUMENT_BYTES, SHEET_COLUMNS, SHEET_ROWS
from rmpsd.files._sheets import GridSheet, Row, Sheet

CELL_LENGTH = 32_767
# XML cannot hold control characters, so the format spells them `_x001B_`.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_SPELT = re.compile(r"_x([0-9A-Fa-f]{4})_")


def read(data: bytes, place: str) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MOST_DOCUMENT_BYTES:
            raise InputError(f"{place} unpacks to {size:,} bytes: the limit is {MOST_DOCUMENT_BYTES:,}")
        # It warns of styles and extensions, none of which bears on the cells.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            places = [f"{place}, sheet {sheet.title!r}" for sheet in book.worksheets]
            return [
                GridSheet(s.title, at, _rows(s, at)) for s, at in zip(book.worksheets, places, strict=True)
            ]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook raises almost anything
        raise InputError(f"{place} is not a readable XLSX workbook: {error!r}") from None


def _rows(sheet: Any, place: str) -> list[Row]:
    rows: list[Row] = []
    sheet.reset_dimensions()  # many programs write wrong ones
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > SHEET_ROWS or len(cells) > SHEET_COLUMNS:
            raise InputError(
                f"{place} is past the limit of {SHEET_ROWS:,} rows and {SHEET_COLUMNS:,} columns"
            )
        values = list(map(_value, cells))
        while values and values[-1] is None:
            values.pop()
        if values:
            rows.append((number, values))
    return rows


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return _SPELT.sub(lambda code: chr(int(code[1], 16)), value)
    if type(value) is int and len(style := cell.number_format) > 1 and not style.strip("0"):
        return str(value).zfill(len(style))  # 7 shown as 007
    return value


def write(sheets: dict[str, Columns], file: IO[bytes]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def text(value: str) -> Any:
        cell = WriteOnlyCell(sheet, _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
        cell.data_type = "s"  # or a leading = would make it a formula
        return cell

    for title, columns in sheets.items():
        if len(columns) > SHEET_COLUMNS or any(len(cells) >= SHEET_ROWS for cells in columns.values()):
            raise InputError(f"the {title} do not fit on a sheet: write CSV or JSON instead")
        if any(
            isinstance(cell, str) and len(cell) > CELL_LENGTH for cells in columns.values() for cell in cells
        ):
            raise InputError(f"a name among the {title} is too long for a cell: write CSV or JSON instead")
    book = openpyxl.Workbook(write_only=True)
    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for at, (heading, cells) in enumerate(columns.items(), 1):
            longest = max(len(cell) if isinstance(cell, str) else 10 for cell in [heading, *cells[:200]])
            sheet.column_dimensions[get_column_letter(at)].width = min(longest + 2, 50)
        sheet.append(list(map(text, columns)))
        for row in zip(*columns.values(), strict=True):
            # A cell holds 15 digits, so a longer whole number goes in as text.
            cells = [str(cell) if type(cell) is int and abs(cell) >= 10**15 else cell for cell in row]
            sheet.append([text(cell) if isinstance(cell, str) else cell for cell in cells])
    book.save(file)
