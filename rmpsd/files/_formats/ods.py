"""The markup of ODS sheets. Like calamine, it relies on the usual namespace prefixes."""

import html
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial

from rmpsd.files._formats.scan import Scan, Style
from rmpsd.files._formats.sheets import Cell
from rmpsd.files._options import SHEET_COLUMNS, SHEET_ROWS

_TAG = rb"""((?:[^>"']++|"[^"]*+"|'[^']*+')*+)>"""
_CELL = re.compile(rb"<table:(?:covered-)?table-cell" + _TAG + rb"((?:[^<]++|<(?!/?table:))*+)")
_TEXT = re.compile(rb"\s*<text:p>([^<]*)")
_COMMENT = re.compile(rb"<office:annotation[\s>].*?</office:annotation>", re.S)
_STYLE = re.compile(rb'<style:style\s[^>]*?style:name="([^"]*)"((?:[^<]++|<(?!/?style:style[\s>]))*+)')
_STRUCK = re.compile(rb'text-line-through-style="(?!none)')
_RAISED = re.compile(rb'text-position="(?:su|-?[1-9])')
_STYLED = re.compile(rb'style-name="([^"]*)"')
_HIDDEN = re.compile(rb'table:visibility="(?:collapse|filter)"')
_REPEATS = re.compile(rb'table:number-(?:rows|columns)-repeated="(\d+)"')
_NOTEWORTHY = re.compile(
    rb'-(?:spanned=|type="error"|repeated="\d+"(?!/></table:table-row>))|table:formula=|<text:p>0\d'
    rb'|office:value="[^>]*><text:p>[\d.,]*+[^<]'
)
_ERROR = re.compile(rb"#[A-Z]|Err:\d")
_SUM = re.compile(rb'formula="of:=(?:SUM\(|SUBTOTAL\(\d+;)\[\.\$?([A-Z])\$?\d+:\.\$?\1\$?\d+\]\)"')


def scan(data: bytes) -> dict[str, Callable[[], Scan]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    content = _read(archive, "content.xml")
    if not content.rstrip().endswith(b"</office:document-content>"):
        raise ValueError("it is encrypted or cut short")
    sheets: dict[str, Callable[[], Scan]] = {}
    head, *tables = re.split(rb"<table:table\s", _COMMENT.sub(b"", content))
    styles = _STYLE.findall(
        (_read(archive, "styles.xml") if "styles.xml" in archive.namelist() else b"") + head
    )
    struck, raised = _having(_STRUCK, styles), _having(_RAISED, styles)
    for xml in tables:
        if name := re.search(rb"""table:name=(["'])(.*?)\1""", xml):
            sheets[html.unescape(name[2].decode())] = cache(partial(_markup, xml, struck, raised))
    return sheets


def _read(archive: zipfile.ZipFile, member: str) -> bytes:
    with archive.open(member) as file:
        return file.read(archive.getinfo(member).file_size + 1)


def _having(look: re.Pattern[bytes], styles: list[tuple[bytes, bytes]]) -> set[bytes]:
    """The styles with this look, of their own or from a parent, which is listed earlier."""
    found: set[bytes] = set()
    for name, xml in styles:
        parent = re.search(rb'parent-style-name="([^"]*)"', xml)
        if look.search(xml) or (parent and parent[1] in found and look.pattern.partition(b"=")[0] not in xml):
            found.add(name)
    return found


def _repeats(tag: bytes) -> int:
    found = _REPEATS.search(tag)
    return int(found[1]) if found else 1


def _markup(xml: bytes, struck: set[bytes], raised: set[bytes]) -> Scan:
    markup, row, column = Scan(), 0, 0
    struck_columns: set[int] = set()  # a cell without a style has that of its row, or else of its column
    head, *rows = re.split(rb"<table:table-row(?=[\s>/])", xml)
    for tag in re.findall(rb"<table:table-column(?![-s])[^>]*", head):
        columns = range(column, min(column + _repeats(tag), SHEET_COLUMNS))
        markup.hidden_columns.update(columns if _HIDDEN.search(tag) else ())
        struck_columns.update(columns if struck.intersection(_STYLED.findall(tag)) else ())
        column += _repeats(tag)
    for tag, _, cells in (text.partition(b">") for text in rows):
        end = row + _repeats(tag)
        if b"value-type=" in cells or b"table:formula=" in cells:
            markup.height, alike = end, range(row, min(end, SHEET_ROWS))
            markup.n_cells += (count := cells.count(b"table-cell"))
            if _HIDDEN.search(tag):
                markup.hidden_rows.update(alike)
            if struck or (raised and b"<text:span" in cells) or _NOTEWORTHY.search(cells):
                by_default = (
                    range(SHEET_COLUMNS) if struck.intersection(_STYLED.findall(tag)) else struck_columns
                )
                for cell, own, content in _scan_cells(cells, row, markup):
                    if (style[1] in struck) if (style := _STYLED.search(own)) else cell[1] in by_default:
                        markup.mark("struck", cell)
                    if (struck | raised).intersection(_STYLED.findall(content)):
                        markup.mark("annotated", cell)
            else:  # filled cells have two tags and empty ones one
                markup.width = max(markup.width, count - cells.count(b"</table:table-cell"))
        row = end
    return markup


def _scan_cells(cells: bytes, row: int, markup: Scan) -> Iterator[tuple[Cell, bytes, bytes]]:
    """Notes what each filled cell tells by itself, and yields it with its tag and its content."""
    end = 0
    for tag, content in _CELL.findall(cells):
        text = found[1] if (found := _TEXT.match(content)) else b""
        start, end = end, end + _repeats(tag)
        if b"value-type=" not in tag and b"table:formula=" not in tag:
            continue
        markup.width = max(markup.width, end)
        if b"-spanned=" in tag:
            spans = dict(re.findall(rb'number-(rows|columns)-spanned="(\d+)"', tag))
            last = row + int(spans.get(b"rows", 1)) - 1, start + int(spans.get(b"columns", 1)) - 1
            assert markup.merges is not None
            markup.merges.append(((row, start), last))
        padded = len(text) if re.fullmatch(rb"0\d+", text) else 0
        # Excel stores an error as the number 0, and only its text tells.
        failed = b'value-type="error"' in tag or (b'value-type="string"' not in tag and _ERROR.match(text))
        is_number = b"office:value=" in tag and not failed
        style = Style(_beside_number(tag, text) if is_number else "", padded, struck=False)
        for column in range(start, min(end, SHEET_COLUMNS)):
            yield (row, column), tag, content
            markup.style((row, column), style, is_number)
            if failed:
                markup.errors[row, column] = html.unescape(text.decode())
            # LibreOffice gives no type to an empty text that it has computed, but it does end the cell.
            computed_text = b'value-type="string"' in tag or (b"value-type=" not in tag and tag[-1:] != b"/")
            if b"table:formula=" in tag and not computed_text:
                markup.formulas.append((row, column))
        if (summed := _SUM.search(tag)) and summed[1][0] - ord("A") == start:
            markup.mark("summing", (row, start))


def _beside_number(tag: bytes, text: bytes) -> str:
    if b'value-type="percentage"' in tag:
        return "%"
    shown = re.sub(r"[\d\s.,()%+-]+", " ", html.unescape(text.decode())).strip()
    return shown or (code[1].decode() if (code := re.search(rb'office:currency="(\w+)"', tag)) else "")
