"""JSON and Python's own containers as tables, in any of their usual layouts."""

import json
import re
from collections.abc import Mapping, Sequence, Sized
from functools import cache
from itertools import chain
from statistics import mode
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd.files._formats import arrow, frames
from rmpsd.files._formats.sheets import ColumnSheet, Grid, GridSheet, Header, Sheet, named_columns, row_of
from rmpsd.files._options import MOST_NESTING

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}:'))
_SPACE = re.compile(r"\s*")
_OF_BUYERS, _OF_ITEMS = ("buyer", "value", "demand", "target"), ("item", "qualit", "count", "reserve")


def parse(text: bytes, place: str) -> Any:
    """Several documents in a row make a list."""

    def count(record: dict[str, Any]) -> dict[str, Any]:
        sizes.append(len(record))
        return record

    depth, n_keys = _structure(text)
    if depth > MOST_NESTING:
        raise InputError(f"{place} is nested deeper than the limit of {MOST_NESTING} levels")
    sizes: list[int] = []
    try:
        documents = _decoded(text, object_hook=count)
        if sum(sizes) < n_keys:  # to look at the keys of each object takes two thirds longer
            _decoded(text, object_pairs_hook=_refuse_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{place}, row {error.lineno}, column {error.colno}: not JSON: {error.msg}"
        ) from None
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    return documents[0] if len(documents) == 1 else documents


def _decoded(text: bytes, **hooks: Any) -> list[Any]:
    decoder, whole, documents, at = json.JSONDecoder(**hooks), text.decode(), [], 0
    while (space := _SPACE.match(whole, at)) and space.end() < len(whole):
        document, at = decoder.raw_decode(whole, space.end())
        documents.append(document)
    return documents


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> None:
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"the key {mode(key for key, _ in pairs)!r} is repeated")


def _structure(text: bytes) -> tuple[int, int]:
    """How deep it is nested, and how many keys it has."""
    bare = text.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in text else text
    marks = np.frombuffer(bare.translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    outside = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    brackets = outside[outside != ord(":")]
    depths = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1))
    return int(depths.max(initial=0)), len(outside) - len(brackets)


def is_single(part: Any) -> bool:
    """Whether it is one cell."""
    return isinstance(part, str | bytes) or not isinstance(part, Sized) or getattr(part, "ndim", 1) == 0


def sheets(document: Any, place: str, name: str = "") -> list[Sheet]:
    if frame := frames.from_frame(document, place):
        return [ColumnSheet.of(name, place, frame)]
    if not isinstance(document, Mapping):
        return [_from_rows(list(document), place, name)]
    if ways := _from_pandas(document, place):
        return [ColumnSheet.of(name, place, *ways)]
    # Among the arguments of a market, the limits may have any shape.
    parts = {str(key): part for key, part in document.items() if key != "limits" or "demands" not in document}
    tables = {key: part for key, part in parts.items() if _is_table(key, part)}
    columns = {key: part for key, part in parts.items() if key not in tables}
    found = [
        sheet
        for key, part in tables.items()
        for sheet in (sheets(part, f"{place}, {key!r}", key) if key and not name else ())
    ]
    if not all(map(is_single, columns.values())):
        # A table among the columns is a column too, so that its heading is seen.
        nested = {key: part for key, part in tables.items() if name and not isinstance(part, Mapping)}
        return found + _from_columns(columns | nested, place, name)
    if name and any(isinstance(part, list) for part in tables.values()):
        raise InputError(f"{place} has tables nested in it: give one flat list of records for each table")
    return found or [_from_rows([parts], place, name)]


def _is_table(key: str, part: Any) -> bool:
    if isinstance(part, Mapping) or hasattr(part, "columns") or getattr(part, "ndim", 1) > 1:
        return True
    if not isinstance(part, list | tuple):
        return False
    return not is_single(part[0]) if part else key in ("buyers", "items", "limits")


def _from_columns(columns: dict[str, Any], place: str, name: str) -> list[Sheet]:
    """A single cell holds for every row. The arguments of a market make two tables."""
    columns = {key: part for key, part in columns.items() if key != "name" or not is_single(part)}
    keys = [key.lower() for key in columns]
    if not name and all(any(key.startswith(word) for key in keys) for word in ("demand", "qualit")):
        sides = [("buyers", _OF_ITEMS), ("items", _OF_BUYERS)]
        columns = {"reserve price" if key == "reserves" else key: part for key, part in columns.items()}
        return [
            sheet
            for side, foreign in sides
            for sheet in _from_columns(_side(columns, foreign), f"{place}, {side!r}", side)
        ]
    indexes = [part.index for part in columns.values() if hasattr(part, "iloc")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(f"{place}: its series have different indexes: make a data frame of them")
    size = max((len(part) for part in columns.values() if not is_single(part)), default=1)
    cells = [[part] * size if is_single(part) else part for part in columns.values()]
    header = named_columns(place, list(columns), lambda: list(map(frames.column_of, cells)), from_cells=True)
    return [ColumnSheet.of(name, place, header)]


def _side(columns: dict[str, Any], foreign: tuple[str, ...]) -> dict[str, Any]:
    """Without the other side's columns, and those of the user's that have only the other side's length."""
    theirs = {key for key in columns if key.lower().startswith(foreign)}
    ours = {key for key in columns if key.lower().startswith(_OF_BUYERS + _OF_ITEMS)} - theirs
    sizes = {key: len(part) for key, part in columns.items() if not is_single(part)}
    other = {sizes.get(key) for key in theirs} - {sizes.get(key) for key in ours} - {None}
    return {key: part for key, part in columns.items() if key not in theirs and sizes.get(key) not in other}


def _from_rows(rows: list[Any], place: str, name: str) -> Sheet:
    if rows and not any(is_single(row) or isinstance(row, Mapping) for row in rows):
        return GridSheet(name, place, lambda: Grid(rows))
    # A stored solution is read without them.
    return ColumnSheet(name, place, cache(lambda: [_from_records(rows, place, name)]))


def _from_records(rows: list[Any], place: str, name: str) -> Header:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise InputError(f"{row_of(place, number)}: a row must be an object, not {type(row).__name__}")
    if dict in set(map(type, chain.from_iterable(row.values() for row in rows))):
        rows = list(map(_flat, rows))
    keys = list(dict.fromkeys(chain.from_iterable(rows)))
    if not rows:
        keys = {"buyers": ["value", "demand"], "items": ["quality"]}.get(name, [])
    return named_columns(
        place,
        keys,
        lambda: [arrow.from_cells([row.get(key) for row in rows]) for key in keys],
        from_cells=True,
    )


def _flat(record: Mapping[Any, Any], start: str = "") -> dict[str, Any]:
    """An object in a record makes columns such as `terms.floor`, so that their headings are seen."""
    flat: dict[str, Any] = {}
    for key, cell in record.items():
        flat |= _flat(cell, f"{start}{key}.") if isinstance(cell, dict) else {f"{start}{key}": cell}
    return flat


def _from_pandas(document: Mapping[Any, Any], place: str) -> list[Header]:
    """The layouts that pandas calls split and table, and those of columns and index, which look alike."""
    headings, rows, schema = document.get("columns"), document.get("data"), document.get("schema")
    if isinstance(headings, list) and isinstance(rows, list):
        for number, row in enumerate(rows, 1):
            if not isinstance(row, list) or len(row) != len(headings):
                raise InputError(f"{row_of(place, number)}: a row must be a list with a cell for each column")
        labels = given if isinstance(given := document.get("index"), list) else list(range(len(rows)))
        return [_indexed(place, headings, labels, lambda at: [row[at] for row in rows])]
    if isinstance(schema, dict) and isinstance(rows, list) and isinstance(schema.get("primaryKey"), list):
        header = _from_records(rows, place, "")
        index = [at for at, heading in enumerate(header.cells) if heading in schema["primaryKey"]]
        return [header._replace(frame_index=index)]
    outer, parts = list(document), list(document.values())
    if not parts or not all(
        isinstance(part, Mapping) and all(map(is_single, part.values())) for part in parts
    ):
        return []
    inner = list(dict.fromkeys(chain.from_iterable(parts)))
    return [
        _indexed(place, outer, inner, lambda at: list(map(parts[at].get, inner))),
        _indexed(place, inner, outer, lambda at: [part.get(inner[at]) for part in parts]),
    ]


def _indexed(place: str, headings: list[Any], labels: Sequence[Any], column: Any) -> Header:
    """The index comes first. JSON has made its numbers text, so only words are taken for names."""
    named = any(isinstance(label, str) and not label.isdigit() for label in labels)
    return named_columns(
        place,
        ["", *headings],
        lambda: list(map(arrow.from_cells, [labels, *map(column, range(len(headings)))])),
        frame_index=[0],
        labels=0 if named else None,
    )
