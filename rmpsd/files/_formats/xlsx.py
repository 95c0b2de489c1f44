"""The markup of XLSX sheets. Their XML is searched as bytes, since parsing it would triple the time."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree

from rmpsd.files._formats.scan import BUILT_IN, Scan, Style
from rmpsd.files._formats.sheets import Cell

_YES = ("1", "true")
_CELL = rb'<c r="([A-Z]+)(\d+)"'
_FILLED = _CELL + rb"[^>/]*+>(?!</c>)"
_REFERENCE = re.compile(r"\$?([A-Z]+)\$?(\d+)")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*["']([^"']*)""")
_HIDING = re.compile(rb"""\sh(?:idden=["'](?:1|true)|t=["']0(?:\.0*)?)["']""")
_SUM = re.compile(rb"(?:SUM\(|SUBTOTAL\(\d+,) ?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")
_ANNOTATED = re.compile(rb"""<(?:\w+:)?(?:vertAlign val=.su|strike(?!\s+val=.(?:0|false))[\s/>])""")
# Below these a sheet is small however its cells are spread, so only cells past them are sought.
_NEAR_ROWS, _NEAR_COLUMNS = 9_999, 26


class _Book(NamedTuple):
    archive: zipfile.ZipFile
    stale: bool
    styles: dict[bytes, Style]
    """Those that matter."""
    annotated: set[bytes]
    """The shared strings of which a part is raised or struck out."""


def scan(data: bytes) -> dict[str, Callable[[], Scan]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    main = (_parts(archive, "", "officeDocument") or ["xl/workbook.xml"])[0]
    root, related = _tree(archive, main), _relations(archive, main)
    stale = any(settings.get("fullCalcOnLoad") in _YES for settings in root.iterfind("{*}calcPr"))
    book = _Book(archive, stale, {}, set())
    for part in _parts(archive, main, "styles")[:1]:
        book.styles.update((b"%d" % at, one) for at, one in enumerate(_styles(archive, part)) if any(one))
    for part in _parts(archive, main, "sharedStrings"):
        xml = _read(archive, part)  # also since calamine would unpack it whatever size the archive declares
        strings = re.split(rb"<(?:\w+:)?si[\s>/]", xml)[1:] if b"vertAlign" in xml or b"strike" in xml else []
        book.annotated.update(b"%d" % at for at, string in enumerate(strings) if _ANNOTATED.search(string))
    return {
        sheet.attrib["name"]: partial(_markup, book, related[target][1])
        for sheet in root.iterfind("{*}sheets/{*}sheet")
        for key, target in sheet.items()
        if key.endswith("}id") and target in related
    }


def _member(archive: zipfile.ZipFile, part: str) -> str | None:
    return next(
        (name for name in archive.namelist() if name.replace("\\", "/").lower() == part.lower()), None
    )


def _read(archive: zipfile.ZipFile, part: str) -> bytes:
    member = archive.getinfo(_member(archive, part) or part)
    with archive.open(member) as file:
        return file.read(member.file_size + 1)  # without a size, zipfile unpacks first and cuts short later


def _tree(archive: zipfile.ZipFile, part: str) -> ElementTree.Element:
    return ElementTree.fromstring(_read(archive, part))


def _relations(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """By its key, the type and the path of each part that this one refers to."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", name + ".rels")
    return {
        link.attrib["Id"]: (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, unquote(link.attrib["Target"]))).lstrip("/"),
        )
        for link in (_tree(archive, listing) if _member(archive, listing) else ())
    }


def _parts(archive: zipfile.ZipFile, part: str, kind: str) -> list[str]:
    return [
        path for its, path in _relations(archive, part).values() if its == kind and _member(archive, path)
    ]


def _styles(archive: zipfile.ZipFile, part: str) -> Iterator[Style]:
    styles = _tree(archive, part)
    codes = BUILT_IN | {
        int(form.attrib["numFmtId"]): form.get("formatCode", "") for form in styles.iterfind("{*}numFmts/*")
    }
    struck = {
        str(at)
        for at, font in enumerate(styles.iterfind("{*}fonts/*"))
        if any(strike.get("val", "1") in _YES for strike in font.iterfind("{*}strike"))
    }
    for style in styles.iterfind("{*}cellXfs/*"):
        yield Style.of(codes.get(int(style.get("numFmtId", 0)), ""), style.get("fontId") in struck)


@cache
def _column(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters))) - 1


def _cell(letters: bytes, number: bytes) -> Cell:
    return int(number) - 1, _column(letters)


def _corners(reference: str) -> list[Cell]:
    return [_cell(letters.encode(), number.encode()) for letters, number in _REFERENCE.findall(reference)]


def _attributes(tag: bytes) -> dict[str, str]:
    return {key.decode(): value.decode() for key, value in _ATTRIBUTE.findall(tag)}


def _markup(book: _Book, part: str) -> Scan:
    xml, markup = _normalised(_read(book.archive, part)), Scan(stale=book.stale)
    start = max(xml.find(b"<sheetData"), 0)
    end = max(xml.rfind(b"</sheetData"), start)
    _measure(xml, markup)
    for column in map(_attributes, re.findall(rb"<col\s[^>]*", xml[:start])):
        if column.get("hidden") in _YES or float(column.get("width", 1)) == 0:
            markup.hidden_columns.update(range(int(column["min"]) - 1, min(int(column["max"]), markup.width)))
    for number, tag in re.findall(rb'<row r="(\d+)"([^>]*\sh[^>]*)', xml):
        if _HIDING.search(tag):
            markup.hidden_rows.add(int(number) - 1)
    if b"<mergeCell" in xml[end:]:
        markup.merges = None
    for table in (_tree(book.archive, path) for path in _parts(book.archive, part, "table")):
        if int(table.get("totalsRowCount", 0)):
            (_, left), (row, right) = _corners(table.attrib["ref"])
            for at in range(left, min(right + 1, markup.width)):
                markup.mark("summing", (row, at))
    _find_formulas(xml, markup)
    _find_styled(xml, book, markup)
    return markup


def _normalised(xml: bytes) -> bytes:
    """Without a namespace prefix, and with its position as the first attribute of each row and cell."""
    if prefix := re.search(rb"<(\w+:)worksheet", xml[:4096]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    if not re.search(rb'<(?:c|row)(?! r=")[\s>/]', xml):
        return xml
    row, column = -1, -1

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given, rest = _attributes(tag[2]).get("r"), tag[2].replace(b"'", b'"')
        if tag[1] == b"row":
            row, column = int(given) - 1 if given else row + 1, -1
            return b'<row r="%d"%b' % (row + 1, rest)
        row, column = _corners(given.upper())[0] if given else (row, column + 1)
        letters, left = b"", column + 1
        while left:
            left, last = divmod(left - 1, 26)
            letters = bytes([65 + last]) + letters
        return b'<c r="%b%d"%b' % (letters, row + 1, rest)

    return re.sub(rb"<(c|row)(?=[\s>/])([^>]*)", placed, xml)


def _measure(xml: bytes, markup: Scan) -> None:
    last_row = re.compile(rb'<row r="(\d+)').match(xml, max(xml.rfind(b'<row r="'), 0))
    wide = set(re.findall(rb'<c r="([A-Z]{2,})\d+"[^>/]*+>(?!</c>)', xml))
    markup.height = max(_NEAR_ROWS, int(last_row[1]) if last_row else 0)
    markup.width = max(_NEAR_COLUMNS, max(map(_column, wide), default=0) + 1)
    markup.n_cells = xml.count(b"</c>") if markup.height * markup.width > len(xml) else len(xml)
    if markup.height * markup.width > 4 * markup.n_cells:  # such as rows that only have a colour
        cells = re.findall(_FILLED, xml)
        markup.height = max((int(number) for _, number in cells), default=0)
        markup.width = max((_column(letters) + 1 for letters, _ in cells), default=0)


def _find_formulas(xml: bytes, markup: Scan) -> None:
    if not re.search(rb"<f[\s>/]", xml):
        return
    pattern = _CELL + rb"([^>/]*+)>\s*+<f\b[^>]*+>([^<]*+)(?:</f>)?\s*+(<v(?:\s*/>|></v>))?"
    for letters, number, tag, formula, empty in re.findall(pattern, xml):
        if not (empty and b't="str"' in tag):  # some writers call every result text, also a missing one
            markup.formulas.append(_cell(letters, number))
        if formula.startswith(b"SU") and (summed := _SUM.fullmatch(formula)) and summed[1] == letters:
            markup.mark("summing", _cell(letters, number))


def _find_styled(xml: bytes, book: _Book, markup: Scan) -> None:
    if book.styles and re.search(rb's="(?:%b)"' % (styles := b"|".join(book.styles)), xml):
        styled = _CELL + rb'(?=[^>/]*?\ss="(%b)")([^>/]*+)>(?!</c>)' % styles
        for letters, number, style, tag in re.findall(styled, xml):
            markup.style(_cell(letters, number), book.styles[style], b't="' not in tag or b't="n"' in tag)
    annotated = markup.marks.setdefault("annotated", [])
    if book.annotated:
        shared = re.findall(_CELL + rb'[^>/]*?\st="s"[^>/]*+>\s*<v>(\d+)', xml)
        annotated += [_cell(letters, number) for letters, number, at in shared if at in book.annotated]
    if b"<rPr" in xml:
        inline = re.findall(_CELL + rb"[^>/]*+>\s*<is>(.*?)</is>", xml, re.S)
        annotated += [_cell(letters, number) for letters, number, runs in inline if _ANNOTATED.search(runs)]
