"""JSON as tables: records, columns, a record a line, what pandas writes, or an object of such tables."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd.files._formats.cells import ColumnSheet, Header, Lazy, Sheet
from rmpsd.files._formats.grid import Grid, GridSheet
from rmpsd.files._options import MOST_NESTING, MOST_UNPACKED_BYTES

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def parse(text: str, place: str) -> Any:
    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            raise ValueError(f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r} is repeated")
        return record

    if len(text) > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{place} has {len(text):,} characters: the limit for JSON is {MOST_UNPACKED_BYTES:,}"
        )
    if _depth(text) > MOST_NESTING:
        raise InputError(f"{place} is nested deeper than the limit of {MOST_NESTING} levels")
    decoder, documents, at = json.JSONDecoder(object_pairs_hook=distinct), [], 0
    try:
        while (at := _skip_space(text, at)) < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{place}, row {error.lineno}, column {error.colno}: not JSON: {error.msg}"
        ) from None
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    return documents[0] if len(documents) == 1 else documents


def sheets(document: Any, place: str, name: str = "") -> list[Sheet]:
    if isinstance(document, list):
        return [_from_rows(document, place, name)]
    if sheet := _from_data_frame(document, place, name):
        return [sheet]
    found: list[Sheet] = []
    columns = {}
    for key, part in document.items():
        if key == "limits" and "demands" in document:  # an argument of the market, in any of its shapes
            continue
        if isinstance(part, list) and not (part and isinstance(part[0], dict | list)):
            columns[key] = part
        if not name and key and (isinstance(part, dict) or (isinstance(part, list) and not columns.get(key))):
            found += sheets(part, f"{place}, {key!r}", key) if part or key in ("buyers", "items") else []
    if columns:
        # Among the arguments of a market, this word can mean nothing else.
        header = ["reserve price" if key == "reserves" and "qualities" in columns else key for key in columns]
        found.append(ColumnSheet(name, place, list(map(str, header)), list(columns.values())))
    elif not found and not name:
        return sheets([dict(document)], place)
    return found


def _from_rows(rows: list[Any], place: str, name: str) -> Sheet:
    if rows and all(isinstance(row, list) for row in rows):
        return GridSheet(name, place, lambda: Grid(rows))
    for at, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise InputError(f"{place}, row {at}: a row must be an object, not {type(row).__name__}")
    keys = list(dict.fromkeys(chain.from_iterable(rows)))
    if not rows:
        keys = ["quality"] if name == "items" else ["value", "demand"] if name else []
    return ColumnSheet(
        name, place, list(map(str, keys)), Lazy(lambda at: [row.get(keys[at]) for row in rows])
    )


def _from_data_frame(document: Mapping[Any, Any], place: str, name: str) -> Sheet | None:
    """The layouts that pandas calls split, table, columns and index."""
    header, rows, schema = document.get("columns"), document.get("data"), document.get("schema")
    if isinstance(header, list) and isinstance(rows, list):
        labels = document.get("index", range(len(rows)))
        for at, row in enumerate(rows, 1):
            if not isinstance(row, list) or len(row) != len(header):
                raise InputError(f"{place}, row {at}: a row must be a list with a cell for each column")
        if isinstance(labels, list | range):
            columns = Lazy(lambda at: [row[at - 1] for row in rows] if at else list(labels))
            return _indexed(name, place, header, columns)
    if isinstance(schema, dict) and isinstance(rows, list) and isinstance(schema.get("primaryKey"), list):
        if isinstance(sheet := _from_rows(rows, place, name), ColumnSheet):
            sheet.index = [at for at, heading in enumerate(sheet.header) if heading in schema["primaryKey"]]
        return sheet
    parts = document.values()
    if parts and all(
        isinstance(part, dict) and {dict, list}.isdisjoint(map(type, part.values())) for part in parts
    ):
        return _Nested(name, place, document, [])
    return None


def _indexed(name: str, place: str, headings: list[Any], columns: Lazy) -> ColumnSheet:
    """The first column is the index. JSON has made its numbers text, so only words are taken for names."""
    labels = 0 if any(isinstance(label, str) and not label.isdigit() for label in columns[0]) else None
    return ColumnSheet(name, place, ["", *map(str, headings)], columns, index=[0], labels=labels)


@dataclass
class _Nested:
    """An object of objects. The outer keys are the headings and the inner ones the rows, or the reverse."""

    name: str
    place: str
    document: Mapping[Any, dict[Any, Any]]
    notices: list[str]
    hidden: bool = False

    def grids(self) -> Iterator[Any]:
        """None, since `headers` tries both directions."""
        return iter(())

    def headers(self, first: int = 1) -> Iterator[Iterable[Header]]:
        outer, parts = list(self.document), list(self.document.values())
        inner = list(dict.fromkeys(chain.from_iterable(parts)))
        by_column = Lazy(lambda at: list(map(parts[at - 1].get, inner)) if at else inner)
        by_row = Lazy(lambda at: [part.get(inner[at - 1]) for part in parts] if at else outer)
        for keys, columns in (outer, by_column), (inner, by_row):
            yield from _indexed(self.name, self.place, keys, columns).headers()


def _skip_space(text: str, at: int) -> int:
    while at < len(text) and text[at].isspace():
        at += 1
    return at


def _depth(text: str) -> int:
    bare = text.encode("utf-8", "replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(bare.translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    return int(np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0))
