"""The markup of ODS sheets. Like calamine, it relies on the usual namespace prefixes."""

import html
import io
import re
import zipfile
from collections.abc import Callable
from functools import cache, partial

from rmpsd.files._formats.grid import Markup
from rmpsd.files._options import SHEET_COLUMNS, SHEET_ROWS

_TAG = rb"""((?:[^>"']++|"[^"]*+"|'[^']*+')*+)>"""
_CELL = re.compile(rb"<table:(?:covered-)?table-cell" + _TAG + rb"(?:\s*<text:p>([^<]*))?")
_HIDDEN = re.compile(rb'table:visibility="(?:collapse|filter)"')
_REPEATS = re.compile(rb'table:number-(?:rows|columns)-repeated="(\d+)"')
_NOTEWORTHY = re.compile(
    rb'-(?:spanned=|type="error"|repeated="\d+"(?!/></table:table-row>))|table:formula=|<text:p>0\d'
)
_SUM = re.compile(rb'formula="of:=(?:SUM\(|SUBTOTAL\(\d+;)\[\.\$?([A-Z])\$?\d+:\.\$?\1\$?\d+\]\)"')


def scan(data: bytes) -> dict[str, Callable[[], Markup]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    with archive.open("content.xml") as file:
        content = file.read(archive.getinfo("content.xml").file_size + 1)
    if not content.rstrip().endswith(b"</office:document-content>"):
        raise ValueError("it is encrypted or cut short")
    sheets: dict[str, Callable[[], Markup]] = {}
    for xml in re.split(rb"<table:table\s", content)[1:]:
        if name := re.search(rb"""table:name=(["'])(.*?)\1""", xml):
            sheets[html.unescape(name[2].decode())] = cache(partial(_markup, xml))
    return sheets


def _repeats(tag: bytes) -> int:
    found = _REPEATS.search(tag)
    return int(found[1]) if found else 1


def _markup(xml: bytes) -> Markup:
    markup, row, column = Markup(), 0, 0
    head, *rows = re.split(rb"<table:table-row(?=[\s>/])", xml)
    for tag in re.findall(rb"<table:table-column(?![-s])[^>]*", head):
        if _HIDDEN.search(tag):
            markup.hidden_columns.update(range(column, min(column + _repeats(tag), SHEET_COLUMNS)))
        column += _repeats(tag)
    for tag, _, cells in (text.partition(b">") for text in rows):
        end = row + _repeats(tag)
        if b"value-type=" in cells or b"table:formula=" in cells:
            markup.height, alike = end, range(row, min(end, SHEET_ROWS))
            markup.n_cells += (count := cells.count(b"table-cell"))
            if _HIDDEN.search(tag):
                markup.hidden_rows.update(alike)
            if _NOTEWORTHY.search(cells):
                _scan_cells(cells, row, markup)
            else:  # filled cells have two tags and empty ones one
                markup.width = max(markup.width, count - cells.count(b"</table:table-cell"))
        row = end
    return markup


def _scan_cells(cells: bytes, row: int, markup: Markup) -> None:
    end = 0
    for tag, text in _CELL.findall(cells):
        start, end = end, end + _repeats(tag)
        if b"value-type=" not in tag and b"table:formula=" not in tag:
            continue
        markup.width = max(markup.width, end)
        if b"-spanned=" in tag:
            spans = dict(re.findall(rb'number-(rows|columns)-spanned="(\d+)"', tag))
            last = row + int(spans.get(b"rows", 1)) - 1, start + int(spans.get(b"columns", 1)) - 1
            markup.merges.append(((row, start), last))
        padded = text.isdigit() and text[:1] == b"0" and b'office:value="%d"' % int(text) in tag
        for column in range(start, min(end, SHEET_COLUMNS)):
            if b'value-type="error"' in tag or (padded and len(text) > 1):
                markup.shown[row, column] = html.unescape(text.decode())
            # LibreOffice gives no type to an empty text that it has computed, but it does end the cell.
            computed_text = b'value-type="string"' in tag or (b"value-type=" not in tag and tag[-1:] != b"/")
            if b"table:formula=" in tag and not computed_text:
                markup.formulas.append((row, column))
        if (summed := _SUM.search(tag)) and summed[1][0] - ord("A") == start:
            markup.summing_cells.append((row, start))
