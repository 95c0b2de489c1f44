"""Tables to an XLSX workbook."""

import re
from typing import IO, Any

from rmpsd._base.errors import InputError
from rmpsd._model.tables import Columns
from rmpsd.files._options import SHEET_COLUMNS, SHEET_ROWS

CELL_LENGTH = 32_767
# XML cannot hold control characters, so the format spells them `_x001B_`.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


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
