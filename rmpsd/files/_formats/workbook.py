"""XLSX workbooks."""

import io
import re
import warnings
import zipfile
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd.files._options import MOST_DOCUMENT_BYTES, SHEET_COLUMNS, SHEET_ROWS
from rmpsd.files._tables.sheets import GridSheet, Row, Sheet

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
